"""Recognise one of the papers' models by its terms, whatever its names and its wording.

Each family's parameters are read off the model's coefficients. The guess stands only if the family,
with those parameters, has the same terms in its drift and in the covariance of its noise. They are
compared one by one, so a small term cannot hide beside a large one.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import permutations, product
from math import isclose
from typing import Any

import numpy as np

from ...analysis.program import ONE
from ...analysis.system import OUTSIDE, System
from ...declaration import families
from ...declaration.inputs import Array
from ...declaration.model import Model, parsed


class _Reading:
    """A model's coefficients, with its compartments in the roles of a family's.

    A role is the family's letter for a compartment: `roles` might map "I" to the user's "Sick".
    """

    def __init__(self, system: System, roles: dict[str, str]) -> None:
        self.system = system
        self.at = {role: system.entries([name]) for role, name in roles.items()}

    def flow(self, source: str, target: str) -> Array:
        """Return each group's rate per person of the linear flow between two roles."""
        return self.system.linear[self.at[target], self.at[source]]

    def exit(self, role: str, less: Array | float = 0.0) -> Array:
        """Return the rate at which people leave a role, `less` that of a flow already read."""
        rest = -self.flow(role, role) - less
        return np.where(np.abs(rest) < 1e-12 * less, 0, rest)

    def beta(self, target: str) -> Array:
        """Return the matrix of the coefficients of S_k I_j, at [k, j], in the flow into a role."""
        one_of_each = np.ones(self.system.size)
        into = self.system.moves.T[self.at[target]]
        return np.asarray(into @ self.system.slopes(one_of_each, entries=self.at["I"]))

    def sigma(self, role: str, *, transmission: bool = False) -> Array:
        """Return the strength of the proportional noise on a role, or of its transmission noise."""
        by_motion = np.zeros((len(self.system.model.motions), self.system.size))
        for noise in self.system.noise:
            if (noise.partner != OUTSIDE) == transmission:
                by_motion[noise.motion, noise.at] += noise.strength
        return np.asarray(np.linalg.norm(by_motion[:, self.at[role]], axis=0))


def _sis(reading: _Reading) -> Model:
    """Return the SIS model that has this model's coefficients, for `recognise` to compare with it.

    Raise ValueError unless the model has exactly one closed population.
    """
    model = reading.system.model
    (size_name,) = model.closed  # the parameter that holds the groups' sizes, such as N
    return families.multigroup_sis(
        size=model.parameters[size_name],
        beta=reading.beta("I"),
        recovery=reading.flow("I", "S"),
        sigma=reading.sigma("I", transmission=True),
    )


def _vital_sir(reading: _Reading) -> Model:
    """Return the one-group SIR model with births and deaths that has this model's coefficients."""
    return families.vital_sir(
        beta=reading.beta("I")[0],
        mu=reading.exit("S"),
        gamma=reading.flow("I", "R"),
        sigma_s=reading.sigma("S"),
        sigma_i=reading.sigma("I"),
        sigma_r=reading.sigma("R"),
    )


def _sir(reading: _Reading) -> Model:
    """Return the multigroup SIR model that has this model's coefficients."""
    return families.multigroup_sir(
        influx=reading.system.inflow[reading.at["S"]],
        beta=reading.beta("I"),
        death_s=reading.exit("S"),
        death_i=reading.exit("I", reading.flow("I", "R")),
        death_r=reading.exit("R"),
        disease_death=0,  # death_i holds every way out of I but recovery
        recovery=reading.flow("I", "R"),
        sigma=reading.sigma("I", transmission=True),
        sigma_i=reading.sigma("I"),
        sigma_r=reading.sigma("R"),
    )


def _seir(reading: _Reading) -> Model:
    """Return the multigroup SEIR model that has this model's coefficients."""
    return families.multigroup_seir(
        influx=reading.system.inflow[reading.at["S"]],
        beta=reading.beta("E"),
        death_s=reading.exit("S"),
        death_e=reading.exit("E", reading.flow("E", "I")),
        death_i=reading.exit("I"),
        progression=reading.flow("E", "I"),
        recovery=0,  # death_i holds every way out of I
        sigma=reading.sigma("S"),
    )


#: For each family: its uninfected compartments, its infected ones, and how to read it.
_FAMILIES: dict[str, tuple[str, str, Callable[[_Reading], Model]]] = {
    "sis": ("S", "I", _sis),
    "vital_sir": ("SR", "I", _vital_sir),
    "sir": ("SR", "I", _sir),
    "seir": ("S", "EI", _seir),
}


def _drift_terms(system: System) -> Iterator[tuple[int, tuple[int, ...], float]]:
    """Yield the entry that each term changes, those that it multiplies, and its coefficient.

    A term of the drift is a coefficient times up to two entries of the state, as ``beta * S * I``.
    """
    for entry in np.flatnonzero(system.inflow).tolist():
        yield entry, (), system.inflow[entry]
    for entry, factor in np.argwhere(system.linear).tolist():
        yield entry, (factor,), system.linear[entry, factor]
    for channel, hazard in system.hazards.items():
        for row, weight in hazard.items():
            factors = (channel.source,) if row == ONE else (channel.source, row)
            yield channel.source, factors, -weight
            yield channel.target, factors, weight


def _terms(system: System, entries: list[int]) -> dict[Any, float]:
    """Return the coefficient of each term that acts on these entries, which are numbered in order.

    The noise enters by the covariance of each pair of its terms, so that the names of the Brownian
    motions do not matter. Any other entry has the number -2, which no family's has.
    """
    place = defaultdict(lambda: -2, {entry: i for i, entry in enumerate(entries)})
    place[OUTSIDE] = OUTSIDE
    terms: dict[Any, float] = defaultdict(float)
    for entry, factors, coefficient in _drift_terms(system):
        if place[entry] >= 0:
            terms["drift", place[entry], *sorted(place[f] for f in factors)] += coefficient
    by_motion = defaultdict(list)
    for noise in system.noise:
        ends = place[noise.at], place[noise.partner]
        if max(ends) >= 0:
            by_motion[noise.motion].append((ends, noise.strength))
    for noises in by_motion.values():
        for (ends, strength), (other_ends, other_strength) in product(noises, repeat=2):
            terms["noise", ends, other_ends] += strength * other_strength
    return terms


def _are_equal(ours: Mapping[Any, float], theirs: Mapping[Any, float]) -> bool:
    """Say whether two results of `_terms` agree up to rounding. A missing term counts as zero."""
    every = ours.keys() | theirs.keys()
    return all(isclose(ours.get(term, 0), theirs.get(term, 0), rel_tol=1e-11) for term in every)


def _candidates(model: Model) -> Iterator[tuple[str, dict[str, str]]]:
    """Yield each family that has as many compartments, with each way to give out its roles.

    The roles map the family's letters to the model's compartments, as ``{"I": "Sick", ...}``.
    """
    healthy = [name for name in model.compartments if name not in model.infected]
    for family, (healthy_roles, infected_roles, _) in _FAMILIES.items():
        spare = len(healthy) - len(healthy_roles)
        most_spare = 1 if family == "seir" else 0  # it may keep its recovered, who act on nobody
        if len(infected_roles) != len(model.infected) or not 0 <= spare <= most_spare:
            continue
        for first in permutations(healthy, len(healthy_roles)):
            for second in permutations(model.infected):
                yield family, dict(zip(healthy_roles + infected_roles, first + second, strict=True))


def _with_sizes_named(model: Model) -> Model:
    """Return a closed SIS model with N for each (S + I), which makes S I / (S + I) mass action."""
    if len(model.compartments) != 2 or len(model.closed) != 1:
        return model
    if any(term.kind == "move" for term in parsed(model).terms):  # which changes the sizes
        return model
    (size,) = model.closed
    a, b = map(re.escape, model.compartments)
    total = re.compile(rf"\(\s*({a}\s*\+\s*{b}|{b}\s*\+\s*{a})\s*\)")  # (a + b) or (b + a)

    def renamed(items: tuple[Any, ...]) -> list[Any]:
        return [replace(item, rate=total.sub(f"({size})", item.rate)) for item in items]

    return Model(
        compartments=model.compartments, infected=model.infected, closed=model.closed,
        parameters=model.parameters, groups=model.groups, flows=renamed(model.flows),
        noise=renamed(model.noise),
    )  # fmt: skip


def recognise(model: Model) -> tuple[str, Model] | None:
    """Return the family that a model belongs to, and the model as that family declares it.

    A family is one of the papers' four models, by its key in `_FAMILIES`. None if it is in none.
    """
    has_white_ito_noise = model.calculus == "ito" and not model.correlation_time
    if not has_white_ito_noise or parsed(model).changing or parsed(model).processes:
        return None
    system = System(model)
    if system.is_general or system.factors:
        with suppress(ValueError):
            system = System(_with_sizes_named(model))
    if system.is_general or system.factors:
        return None

    found = []
    for family, roles in _candidates(model):
        _, _, read = _FAMILIES[family]
        try:
            guess = read(_Reading(system, roles))
        except ValueError:  # the numbers do not fit the family
            continue
        if guess.groups != model.groups or bool(guess.closed) != bool(model.closed):
            continue
        entries = system.entries(roles[name] for name in guess.compartments)
        if _are_equal(_terms(system, entries), _terms(System(guess), list(range(len(entries))))):
            found.append((family, guess))
    for family, guess in found:  # a family's own declaration keeps its parameters and its paper
        if (guess.flows, guess.noise) == (model.flows, model.noise):
            return family, model
    return found[0] if found else None
