r"""The linearisation at the disease-free state, and the reproduction numbers.

While the infected compartments v are small, they obey

.. math:: dv = F v\,dt + \sum_m \operatorname{diag}(g_m)\, v\,dB_m, \qquad F = T - \Sigma,

where T holds the new infections and :math:`\Sigma` the transitions. Then
:math:`R_0 = \rho(T \Sigma^{-1})`. Itô's correction adds :math:`\frac12 \sum_m g_m^2` to each exit
rate; the same formula then gives :math:`R_0^S`, and F becomes Q.
"""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..declaration.checks import listed
from ..declaration.expressions import names
from ..declaration.inputs import Array, numbers, one_of
from ..declaration.model import Model, frozen_rates, parsed
from .environment import averaging
from .equilibria import by_compartment, disease_free_state, endemic_state
from .structure import (
    check_every_weather,
    check_linear,
    check_steady,
    check_threshold,
    components,
    imports,
)
from .system import System


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The infected block at the disease-free equilibrium, by compartment and then by group.

    Attributes
    ----------
    new_infections
        The matrix T.
    transitions
        The matrix Sigma.
    noise
        The intensities g, with a row for each Brownian motion.
    correction
        What Itô's formula takes from each growth rate: half the sum of g squared. It is zero for
        Stratonovich noise and for noise with a correlation time.
    """

    new_infections: Array
    transitions: Array
    noise: Array
    correction: Array

    @property
    def jacobian(self) -> Array:
        """The matrix F = T - Sigma."""
        return self.new_infections - self.transitions

    @property
    def q(self) -> Array:
        """The matrix Q = F - diag(correction)."""
        return self.jacobian - self.correction[..., None] * np.eye(self.correction.shape[-1])


def linearise_at(system: System, state: Array, t: Any = None) -> Linearisation:
    """Linearise the infected block at states in which nobody is infected, and at the times `t`."""
    model, infected = system.model, system.infected
    block = np.ix_(infected, infected)
    slopes = system.slopes(state, t, infected)
    if system.is_general:
        for index in list(np.ndindex(state.shape[:-1]))[:: 1 + state.size // state.shape[-1] // 16]:
            check_linear(system, state[index], slopes[index], None if t is None else t[index])
    if parsed(model).processes and state.ndim == 1:
        check_every_weather(system, state)
    moves, passing = system.moves.T[infected], np.isin(system.sources, infected)
    slopes[..., ~moves.any(axis=0), :] = 0  # those of other flows need not be finite
    new_infections = system.births[block] + (moves * ~passing) @ slopes
    transitions = (system.births - system.linear)[block] - (moves * passing) @ slopes
    noise, variance = _noise_moments(system, state, t)
    ito = model.calculus == "ito" and not model.correlation_time
    correction = ito * variance / 2
    return Linearisation(new_infections, transitions, noise, correction)


def noise_per_person(system: System, states: Array, entries: list[int], t: Any = None) -> Array:
    """Return g, with the shape (..., motions, entries). One motion's terms on an entry add up."""
    g = np.zeros((len(system.model.motions), len(entries), *states.shape[:-1]))
    intensities = system.intensities(states, t)
    for i, term in enumerate(system.noise):
        if term.at in entries:
            g[term.motion, entries.index(term.at)] += intensities[..., i]
    return np.moveaxis(g, (0, 1), (-2, -1))


def _noise_moments(system: System, state: Array, t: Any) -> tuple[Array, Array]:
    """Return the means, over the environment, of g and of the sum of its squares over motions."""
    if not (system.processes and system.factors) or state.shape[-1] == system.width:
        g = noise_per_person(system, state, system.infected, t)
        return g, (g**2).sum(axis=-2)
    mean, mean_square = 0.0, 0.0
    for values, weight in zip(
        *averaging(system.processes, [*system.factors.values()]), strict=True
    ):
        environment = np.broadcast_to(values, (*state.shape[:-1], len(values)))
        g = noise_per_person(
            system, np.concatenate([state, environment], axis=-1), system.infected, t
        )
        mean += weight * g
        mean_square += weight * (g**2).sum(axis=-2)
    return np.asarray(mean), np.asarray(mean_square)


def _linearised(model: Model, at: float | None, what: str) -> Linearisation:
    system = System(frozen_rates(model, at))
    check_steady(system.model, what, periodic=what == "R0")
    check_threshold(system)
    return linearise_at(system, disease_free_state(system))


def linearise(model: Model, *, at: float | None = None) -> Linearisation:
    """Return the linearisation of the infected block at the disease-free equilibrium.

    `at` freezes rates that change with time. In a random environment the rates are averaged.
    """
    return _linearised(model, at, "linearisation")


def generations(
    model: Model, linear: Linearisation, counted: Sequence[str] | None, stochastic: bool
) -> tuple[Array, Array, Any]:
    """Return what begins a generation, what continues it, and the entries at which one begins."""
    begins = linear.new_infections
    exits = linear.transitions + stochastic * linear.correction[..., None] * np.eye(
        begins.shape[-1]
    )
    infected = set(model.infected)
    entered = {
        term.target
        for term in parsed(model).terms
        if term.kind == "flow" and (term.source not in infected or infected & {*names(term.hazard)})
    }
    if counted is not None:
        if not listed("counted", counted, str):
            raise ValueError(f"counted is empty; choose from: {', '.join(model.infected)}.")
        for name in counted:
            one_of("counted: the infected compartment", name, model.infected)
        entered = set(counted)
    keep = np.repeat([name in entered for name in model.infected], model.groups)
    if counted is not None:
        begins = keep[:, None] * (begins - exits * ~keep)
        exits = exits + begins - linear.new_infections
    return begins, exits, keep


def never_ending(counted: Sequence[str] | None) -> ValueError:
    """Return the error for a generation that need not end."""
    other = "" if counted is None else ", and count every compartment that can sustain the disease"
    return ValueError(
        "Some infected people never stop being infected, so the reproduction number is not "
        f"finite; give every group a recovery or death rate above zero{other}."
    )


def warn_if_averaged(model: Model) -> None:
    """Say that a reproduction number ignores the fluctuations of the environment."""
    if parsed(model).processes:
        warnings.warn(
            "This is the reproduction number of the rates averaged over the environment. It does "
            "not decide invasion there; lyapunov_exponent does.",
            RuntimeWarning,
            stacklevel=4,
        )


def _next_generation(
    model: Model, at: float | None, counted: Sequence[str] | None, stochastic: bool, what: str
) -> Array:
    begins, exits, keep = generations(model, _linearised(model, at, what), counted, stochastic)
    if spectral_abscissa(-exits) > -1e-14 * np.abs(exits).max(initial=1e-300):
        raise never_ending(counted)
    return np.asarray(np.linalg.solve(exits.T, begins.T).T[np.ix_(keep, keep)])


def next_generation_matrix(
    model: Model,
    *,
    stochastic: bool = False,
    counted: Sequence[str] | None = None,
    at: float | None = None,
) -> Array:
    """Return K = T Sigma^-1, on the compartments that people enter when they are infected.

    Entry (k, j) counts the infections in group k that one new case in group j causes. With
    `stochastic`, Itô's correction is added to the exit rates. For the rest, see `r0`.
    """
    return _next_generation(model, at, counted, stochastic, "next-generation matrix")


def _number(model: Model, at: float | None, counted: Sequence[str] | None, noisy: bool) -> float:
    if at is None and parsed(model).changing and parsed(model).period:
        from .floquet import periodic_r0

        value = periodic_r0(model, counted, noisy)
    else:
        value = spectral_radius(_next_generation(model, at, counted, noisy, "R0"))
    warn_if_averaged(model)
    return value


def r0(model: Model, *, counted: Sequence[str] | None = None, at: float | None = None) -> float:
    """Return the basic reproduction number, the spectral radius of the next-generation matrix.

    With a `period` it is the number by which new infections must be divided to stop all growth. In
    a random environment it is that of the averaged rates, and a warning says so.

    Parameters
    ----------
    counted
        The infected compartments on entering which a generation ends. By default every flow into
        the infected compartments from elsewhere ends one: the bite that infects a mosquito does,
        and so does shedding into water. ``counted=["I"]`` goes from person to person instead. The
        choice changes the number, but not whether it exceeds 1.
    at
        A time at which to freeze rates that change. The population is still the disease-free one.

    Examples
    --------
    >>> import epilib as ep
    >>> round(ep.r0(ep.vital_sir(beta=2, mu=0.6, gamma=0.2)), 6)
    2.5
    """
    return _number(model, at, counted, False)


def r0_stochastic(
    model: Model, *, counted: Sequence[str] | None = None, at: float | None = None
) -> float:
    """Return the papers' R0^S. It is not a sharp threshold: see `lyapunov_exponent`."""
    return _number(model, at, counted, True)


def endemic_equilibrium(model: Model, *, at: float | None = None) -> dict[str, Array]:
    """Return the equilibrium of the model without noise in which the disease is present.

    Raises ValueError if none is found, as is usual for R0 <= 1. There may be several, and this is
    the one reached from a widespread infection; with reducible contacts it has the disease in every
    group that can sustain or import it. A limit cycle may surround it. A compartment that only
    accumulates, such as a count of deaths, is infinite. `at` freezes rates that change with time.

    Examples
    --------
    >>> import epilib as ep
    >>> ep.endemic_equilibrium(ep.vital_sir(beta=2, mu=0.6, gamma=0.2))["I"].round(6)
    array([0.45])
    """
    system = System(frozen_rates(model, at))
    check_steady(system.model, "endemic equilibrium")
    if not system.infected:
        check_threshold(system)
    if not imports(system):
        disease_free_state(system)  # which refuses a population of no fixed size
    state, value = endemic_state(system), np.inf
    if state is None or state[system.infected].sum() < 1e-5 * state.sum():
        with suppress(ValueError):  # there may be no R0
            value = spectral_radius(next_generation_matrix(model, at=at))
    if value <= 1 + 1e-12:
        raise ValueError(
            f"R0 = {value:.6g} <= 1, and no endemic equilibrium was found; use "
            "disease_free_equilibrium, or raise the transmission."
        )
    if state is None:
        raise ValueError(
            "No endemic equilibrium was found. If nothing renews the susceptibles, the epidemic "
            "burns out and there is none; follow it with solve_ode."
        )
    return by_compartment(system, state)


def _square(matrix: ArrayLike) -> Array:
    array = numbers("matrix", matrix, signed=True)
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise ValueError(f"matrix has shape {array.shape}; give a square one.")
    return array


def spectral_radius(matrix: ArrayLike) -> float:
    """Return the largest modulus of an eigenvalue."""
    return float(np.abs(np.linalg.eigvals(_square(matrix))).max(initial=0))


def spectral_abscissa(matrix: ArrayLike) -> float:
    """Return the largest real part of an eigenvalue."""
    return float(np.linalg.eigvals(_square(matrix)).real.max())


def classes(matrix: ArrayLike) -> list[list[int]]:
    """Return the strongly connected classes of the graph of a matrix's non-zero entries."""
    return components(_square(matrix))


def is_irreducible(matrix: ArrayLike) -> bool:
    """Return whether a chain of non-zero entries leads from every group to every other."""
    return len(classes(matrix)) == 1
