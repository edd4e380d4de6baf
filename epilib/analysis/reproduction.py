r"""The reproduction numbers, and the endemic equilibrium that they announce.

With T the new infections and :math:`\Sigma` the transitions of the `linearisation`,
:math:`R_0 = \rho(T \Sigma^{-1})`. In one group that is :math:`\beta S^0 / m`. :math:`R_0^S` adds
Itô's correction to each exit rate m. For rates that repeat, see `floquet`.
"""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..declaration.inputs import Array, numbers
from ..declaration.model import Model, frozen_rates, parsed
from .disease_free import disease_free_state, invaded_state
from .equilibria import by_compartment, endemic_state
from .floquet import periodic_r0
from .linearisation import Linearisation as Linearisation
from .linearisation import generations, never_ending
from .linearisation import linearise_at as linearise_at
from .orbits import state_in_season
from .structure import check_steady, check_threshold, components, imports
from .system import System


def _linearised(model: Model, at: float | None, what: str) -> Linearisation:
    """Return the linearisation at the time `at`. `what` names the result wanted, for a message."""
    system = System(frozen_rates(model, at))
    check_steady(system.model, what, periodic=what == "R0")
    check_threshold(system)
    state = state_in_season(model, at)
    if state is None:
        state = invaded_state(system)
    return linearise_at(system, state)


def linearise(model: Model, *, at: float | None = None) -> Linearisation:
    """Return the linearisation of the infected block at the disease-free equilibrium.

    `at` freezes rates that change with time. In a random environment the rates are averaged.
    """
    return _linearised(model, at, "linearisation")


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
    """Return K = T Sigma^-1. `what` names the result that is wanted, for a message."""
    linear = _linearised(model, at, what)
    begins, exits, is_counted = generations(model, linear, counted, stochastic)
    if spectral_abscissa(-exits) > -1e-14 * np.abs(exits).max(initial=1e-300):
        raise never_ending(counted)
    whole = np.linalg.solve(exits.T, begins.T).T
    return np.asarray(whole[np.ix_(is_counted, is_counted)])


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


def _reproduction_number(
    model: Model, at: float | None, counted: Sequence[str] | None, stochastic: bool
) -> float:
    """Return R0, or with `stochastic` R0^S; by Floquet's method if the rates repeat, unfrozen."""
    if at is None and parsed(model).changing and parsed(model).period:
        value = periodic_r0(model, counted, stochastic)
    else:
        value = spectral_radius(_next_generation(model, at, counted, stochastic, "R0"))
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
        A time at which to freeze rates that change. The population is still the disease-free one,
        with the numbers that its own seasons give it at that time.

    Examples
    --------
    >>> import epilib as ep
    >>> round(ep.r0(ep.vital_sir(beta=2, mu=0.6, gamma=0.2)), 6)
    2.5
    """
    return _reproduction_number(model, at, counted, stochastic=False)


def r0_stochastic(
    model: Model, *, counted: Sequence[str] | None = None, at: float | None = None
) -> float:
    """Return the papers' R0^S. It is not a sharp threshold: see `lyapunov_exponent`."""
    return _reproduction_number(model, at, counted, stochastic=True)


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
    state = endemic_state(system)
    # At R0 = 1 the search creeps towards the disease-free state, and stops with a trace left.
    if state is None or state[system.infected].sum() < 1e-5 * state.sum():
        _refuse_below_threshold(system.model)
    if state is None:
        raise ValueError(
            "No endemic equilibrium was found. If nothing renews the susceptibles, the epidemic "
            "burns out and there is none; follow it with solve_ode."
        )
    return by_compartment(system, state)


def _refuse_below_threshold(model: Model) -> None:
    """Raise ValueError if R0 <= 1, to explain why no endemic equilibrium was found."""
    try:
        value = spectral_radius(next_generation_matrix(model))
    except ValueError:  # there may be no R0
        return
    if value <= 1 + 1e-12:
        raise ValueError(
            f"R0 = {value:.6g} <= 1, and no endemic equilibrium was found; use "
            "disease_free_equilibrium, or raise the transmission."
        )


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
