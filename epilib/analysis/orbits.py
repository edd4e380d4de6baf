"""The periodic state of a population without disease, when its rates repeat.

It is found by shooting: Newton's method on the map that takes a state to the state one period
later. That map's derivative is the monodromy matrix, which is integrated along with it.
"""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ..declaration.inputs import Array
from ..declaration.model import Model, frozen_rates, parsed
from .disease_free import (
    disease_free_state,
    invaded_state,
    moving_entries,
    not_attracting,
    renewed,
    unfixed,
    warn,
    wholly_susceptible,
)
from .settling import closed_totals, population_sizes
from .structure import has_seasons_without_disease
from .system import System
from .timeline import Phase, cells, phases

_MOST_PERIODS = 100
_NEUTRAL = 1e-7  # a Floquet multiplier this close to 1 neither attracts nor repels
_MOST_STIFF_ENTRIES = 30  # an implicit solver's matrix grows as the fourth power of their number


def orbit(parts: Sequence[Phase]) -> list[Callable[[Array], Array]]:
    """Return, for each phase of one period, the state without disease as a function of time.

    Each function takes an array of times within its phase, and adds a last axis for the state.
    """
    first = parts[0].system
    if not has_seasons_without_disease(first.model):
        rest = invaded_state(System(frozen_rates(first.model, 0)))
        return [lambda t: np.tile(rest, (*t.shape, 1))] * len(parts)
    moving = np.any([moving_entries(part.system) for part in parts], axis=0)
    is_open = np.any([renewed(part.system) for part in parts], axis=0)[moving]
    names = np.array([first.name(entry) for entry in np.flatnonzero(moving).tolist()])
    guess = _first_guess(first, parts[-1].end)
    open_but_empty = np.flatnonzero(moving)[is_open & (guess[moving] == 0)]
    guess[open_but_empty] = 1  # so that they can grow
    sizes = population_sizes(first, guess)[moving]
    units = np.where(sizes > 0, sizes, 1)  # in which the search measures each entry
    state = guess[moving] / units
    totals = closed_totals(first)[:, moving] * units
    totals /= totals.max(axis=1, keepdims=True, initial=1e-300)

    for _ in range(_MOST_PERIODS):
        end, monodromy, solutions = _one_period(parts, moving, state, units)
        if not np.isfinite(end).all() or end.max() > 1e30:
            break
        present = is_open & (state > 1e-7)
        multipliers = np.linalg.eigvals(monodromy[np.ix_(present, present)])
        growth = np.abs(multipliers).max(initial=0)
        if np.abs(end - state).max() <= 1e-9 * max(state.max(), 0.1):
            if abs(growth - 1) < _NEUTRAL:
                raise unfixed(names[present][0])
            if growth > 1:
                raise not_attracting(names[present][0])
            if is_open.any() and not present.any():
                warn(
                    f"Without disease {names[is_open][0]} dies out from one period to the next, "
                    "and this result is for the time when it is all but empty. If it should not, "
                    "check its births and deaths; for a run, give it in the start."
                )
            return [partial(_along, solution, moving, units) for solution in solutions]
        if growth >= 1:  # still multiplying, so Newton's method would head for the empty state
            state = end * np.where(present & (end > state), 1.5, 1)
        else:
            matrix = np.eye(len(state)) - monodromy + totals.T @ totals  # which keeps the totals
            newton = state + np.linalg.lstsq(matrix, end - state)[0]
            state = np.maximum(newton, end / 10)
    raise ValueError(
        "No periodic state without disease was found; check that the population does not grow "
        "from one period to the next, or freeze the rates with at=."
    )


def _first_guess(system: System, period: float) -> Array:
    """Return a state from which to search for the periodic one, which it need only be near.

    It is the mean of up to five states: the disease-free equilibrium with the rates frozen at each
    quarter of the period, and the wholly susceptible state, which exists even if none of those do.
    """
    guesses = [wholly_susceptible(system, choice={})]
    for at in period * np.arange(4) / 4:
        # A season may have no equilibrium of its own.
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            season = System(frozen_rates(system.model, at))
            guesses.append(disease_free_state(season, warn=False))
    return np.asarray(np.mean(guesses, axis=0))


def state_in_season(model: Model, at: float | None) -> Array | None:
    """Return the state without disease at the time `at`, if changing rates move it; else None.

    It lags behind the equilibrium of that moment's rates. Without a periodic state to say how far,
    the caller is left with that equilibrium, and the user gets a warning.
    """
    if at is None or not parsed(model).changing or not has_seasons_without_disease(model):
        return None
    remedy = "If the rates repeat, declare the model with period=."
    if period := parsed(model).period:
        remedy = "They have no periodic state; follow them with solve_ode."
        parts, time = phases(model, 0, period), at % period
        with suppress(ValueError):
            for part, state in zip(parts, orbit(parts), strict=True):
                if time <= part.end:
                    return np.asarray(state(np.array([time]))[0])
    warn_of_frozen_population(at, remedy)
    return None


def warn_of_frozen_population(at: float, remedy: str) -> None:
    """Say that a result is for the equilibrium of frozen rates, which the population lags."""
    warn(
        "The uninfected change with time, and this result is for the numbers at which they would "
        f"rest if the rates stayed as at t = {at:g}, not for their numbers then. {remedy}"
    )


def _one_period(
    parts: Sequence[Phase], moving: Any, state: Array, units: Array
) -> tuple[Array, Array, list[Any]]:
    """Return where the moving entries end, the monodromy matrix, and each phase's solution.

    `moving` is a mask over the whole state. `state` has those entries at time 0, each divided by
    its typical size in `units`, and so have the results. The matrix is the end's derivative by
    `state`.
    """
    from scipy.integrate import solve_ivp
    from scipy.linalg import block_diag

    size = len(state)

    def whole_state(y: Array) -> Array:
        x = np.zeros(len(moving))
        x[moving] = y[:size] * units
        return x

    def jacobian(system: System, t: float, y: Array) -> Array:
        block = system.jacobian(whole_state(y), t)[np.ix_(moving, moving)]
        return np.asarray(block * units / units[:, None])

    def slope(system: System, t: float, y: Array) -> Array:
        drift = system.drift(whole_state(y), t)[moving] / units
        derivative = y[size:].reshape(size, size)
        return np.append(drift, jacobian(system, t, y) @ derivative)

    def jacobian_of_slope(system: System, t: float, y: Array) -> Array:
        """Leave out second derivatives, which an implicit solver's iteration can do without."""
        block = jacobian(system, t, y)
        return np.asarray(block_diag(block, np.kron(block, np.eye(size))))

    y, solutions = np.append(state, np.eye(size)), []
    tolerances = np.repeat([1e-12, 1e-9], [size, size * size])
    for part in parts:
        longest_step = 4 * np.diff(cells(part)).min()  # which cannot miss a pulse
        solver: dict[str, Any] = {"method": "DOP853", "rtol": 1e-10}
        if size <= _MOST_STIFF_ENTRIES:  # larvae settle within hours, and seasons take a year
            jac = partial(jacobian_of_slope, part.system)
            solver = {"method": "LSODA", "rtol": 1e-11, "jac": jac}
        solved = solve_ivp(
            partial(slope, part.system), (part.begin, part.end), y, dense_output=True,
            atol=tolerances, max_step=longest_step, **solver,
        )  # fmt: skip
        y = solved.y[:, -1]
        solutions.append(solved.sol)
    return y[:size], y[size:].reshape(size, size), solutions


def _along(solution: Any, moving: Any, units: Array, t: Array) -> Array:
    """Return whole states at the times `t`, from a solution for the moving entries.

    `moving` is a mask over the state, and the others are zero. `solution` is one from
    `_one_period`, which measures each entry in its `units`.
    """
    states = np.zeros((t.size, len(moving)))
    values = solution(t.ravel())[: moving.sum()].T
    states[:, moving] = np.abs(values) * units  # a negative sign is rounding
    return states.reshape(*t.shape, -1)
