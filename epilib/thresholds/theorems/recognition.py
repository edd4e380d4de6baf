"""Recognise one of the papers' models by its equations, whatever its names and its wording.

Each family's parameters are read off the model's numbers. The guess stands only if the family, with
those parameters, has the same drift and the same covariance of the noise.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import permutations

import numpy as np

from ...analysis.system import OUTSIDE, System
from ...declaration import families
from ...declaration.inputs import Array
from ...declaration.model import Model, parsed


class _Reading:
    """A model's numbers, with its compartments in the roles of a family's."""

    def __init__(self, system: System, roles: dict[str, str]) -> None:
        self.system = system
        self.at = {role: system.entries([name]) for role, name in roles.items()}

    def flow(self, source: str, target: str) -> Array:
        return self.system.linear[self.at[target], self.at[source]]

    def exit(self, role: str, less: Array | float = 0.0) -> Array:
        rest = -self.flow(role, role) - less
        return np.where(np.abs(rest) < 1e-12 * less, 0, rest)

    def beta(self, target: str) -> Array:
        everyone = np.ones(self.system.size)
        into = self.system.moves.T[self.at[target]]
        return np.asarray(into @ self.system.slopes(everyone, entries=self.at["I"]))

    def sigma(self, role: str, *, transmission: bool = False) -> Array:
        squares = np.zeros(self.system.size)
        for noise in self.system.noise:
            squares[noise.at] += noise.strength**2 * ((noise.partner != OUTSIDE) == transmission)
        return np.sqrt(squares[self.at[role]])


def _sis(r: _Reading) -> Model:
    (size,) = r.system.model.closed
    return families.multigroup_sis(
        size=r.system.model.parameters[size], beta=r.beta("I"), recovery=r.flow("I", "S"),
        sigma=r.sigma("I", transmission=True),
    )  # fmt: skip


def _vital_sir(r: _Reading) -> Model:
    return families.vital_sir(
        beta=r.beta("I")[0], mu=r.exit("S"), gamma=r.flow("I", "R"), sigma_s=r.sigma("S"),
        sigma_i=r.sigma("I"), sigma_r=r.sigma("R"),
    )  # fmt: skip


def _sir(r: _Reading) -> Model:
    return families.multigroup_sir(
        influx=r.system.inflow[r.at["S"]], beta=r.beta("I"), death_s=r.exit("S"),
        death_i=r.exit("I", r.flow("I", "R")), death_r=r.exit("R"), disease_death=0,
        recovery=r.flow("I", "R"), sigma=r.sigma("I", transmission=True), sigma_i=r.sigma("I"),
        sigma_r=r.sigma("R"),
    )  # fmt: skip


def _seir(r: _Reading) -> Model:
    return families.multigroup_seir(
        influx=r.system.inflow[r.at["S"]], beta=r.beta("E"), death_s=r.exit("S"),
        death_e=r.exit("E", r.flow("E", "I")), death_i=r.exit("I"), progression=r.flow("E", "I"),
        recovery=0, sigma=r.sigma("S"),
    )  # fmt: skip


#: For each family: its uninfected compartments, its infected ones, and how to read it.
_FAMILIES: dict[str, tuple[str, str, Callable[[_Reading], Model]]] = {
    "sis": ("S", "I", _sis),
    "vital_sir": ("SR", "I", _vital_sir),
    "sir": ("SR", "I", _sir),
    "seir": ("S", "EI", _seir),
}


def _law(system: System, x: Array) -> tuple[Array, Array]:
    """Return the drift, and the covariance of the noise, at one state."""
    diffusion = np.zeros((system.size + 1, len(system.model.motions)))
    for noise, intensity in zip(system.noise, system.intensities(x), strict=True):
        diffusion[[noise.at, noise.partner], noise.motion] += (
            np.array([1, -1]) * intensity * x[noise.at]
        )
    return system.drift(x), diffusion[:-1] @ diffusion[:-1].T


def _candidates(model: Model) -> Iterator[tuple[str, dict[str, str]]]:
    healthy = [name for name in model.compartments if name not in model.infected]
    for family, (uninfected, infected, _) in _FAMILIES.items():
        spare = len(healthy) - len(uninfected)  # SEIR may keep its recovered, who act on nobody
        if len(infected) == len(model.infected) and spare in (0, family == "seir"):
            for ours in permutations(healthy, len(uninfected)):
                for theirs in permutations(model.infected):
                    yield family, dict(zip(uninfected + infected, ours + theirs, strict=True))


def recognise(model: Model) -> tuple[str, Model] | None:
    """Return the family that a model belongs to, and the model as that family declares it."""
    if (
        model.calculus != "ito"
        or model.correlation_time
        or parsed(model).changing
        or parsed(model).processes
    ):
        return None
    system = System(model)
    if system.is_general or system.factors:
        return None
    x = np.random.default_rng(0).uniform(1, 2, system.size)
    drift, covariance = _law(system, x)
    found = []
    for family, roles in _candidates(model):
        with suppress(ValueError):  # the numbers do not fit the family
            guess = _FAMILIES[family][2](_Reading(system, roles))
            entries = system.entries(roles[name] for name in guess.compartments)
            ours = drift[entries], covariance[np.ix_(entries, entries)]
            if guess.groups == model.groups and bool(guess.closed) == bool(model.closed):
                theirs = _law(System(guess), x[entries])
                pairs = zip(ours, theirs, strict=True)
                if all(np.allclose(a, b, 1e-11, 1e-14 * np.abs(a).max()) for a, b in pairs):
                    found.append((family, guess))
    for family, guess in found:  # a family's own declaration keeps its parameters and its paper
        if (guess.flows, guess.noise) == (model.flows, model.noise):
            return family, model
    return found[0] if found else None
