"""The periodic state of a population without disease, when its rates repeat."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ..declaration.inputs import Array
from ..declaration.model import frozen_rates
from .equilibria import disease_free_state, renewed, unfixed, wholly_susceptible
from .settling import closed_totals
from .structure import accumulators, has_seasons_without_disease
from .system import System
from .timeline import Phase, cells


def orbit(parts: Sequence[Phase]) -> list[Callable[[Array], Array]]:
    """Return, for each phase of one period, the state as a function of an array of times."""
    first, period = parts[0].system, parts[-1].end
    if not has_seasons_without_disease(first.model):
        rest = disease_free_state(System(frozen_rates(first.model, 0)))
        return [lambda t: np.tile(rest, (*t.shape, 1))] * len(parts)
    moving = ~np.all([accumulators(part.system) for part in parts], axis=0)
    moving[first.infected] = False
    open_ = np.any([renewed(part.system) for part in parts], axis=0) & moving
    guesses = [wholly_susceptible(first, {})]
    for at in period * np.arange(4) / 4:  # a season may have no equilibrium of its own
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            guesses.append(disease_free_state(System(frozen_rates(first.model, at))))
    guess = np.mean(guesses, axis=0)
    state = np.where(open_ & (guess == 0), 1, guess)[moving]
    totals, scale = closed_totals(first)[:, moving], state.max(initial=1e-300)
    for _ in range(100):
        end, monodromy, solutions = _one_period(parts, moving, state, scale)
        present = open_[moving] & (state > 1e-7 * scale)
        growth = np.abs(np.linalg.eigvals(monodromy[np.ix_(present, present)])).max(initial=0)
        if not np.isfinite(end).all() or end.max() > 1e30:
            break
        if np.abs(end - state).max() <= 1e-9 * max(state.max(), scale / 10):
            if abs(growth - 1) < 1e-7:
                raise unfixed(first.name(int(np.flatnonzero(moving)[present][0])))
            return [partial(_along, solution, moving) for solution in solutions]
        if growth >= 1:  # still multiplying, so Newton's method would head for the empty state
            state = end * np.where(present & (end > state), 1.5, 1)
        else:
            matrix = np.eye(len(state)) - monodromy + totals.T @ totals
            state = np.maximum(state + np.linalg.lstsq(matrix, end - state)[0], end / 10)
    raise ValueError(
        "No periodic state without disease was found; check that the population does not grow "
        "from one period to the next, or freeze the rates with at=."
    )


def _one_period(
    parts: Sequence[Phase], moving: Any, state: Array, scale: float
) -> tuple[Array, Array, list[Any]]:
    """Return where the moving entries end, the derivative of that by the start, and the way."""
    from scipy.integrate import solve_ivp

    size = len(state)

    def slope(system: System, t: float, y: Array) -> Array:
        x = np.zeros(system.size)
        x[moving] = y[:size]
        change = system.jacobian(x, t)[np.ix_(moving, moving)] @ y[size:].reshape(size, size)
        return np.concatenate([system.drift(x, t)[moving], change.ravel()])

    y, solutions = np.append(state, np.eye(size)), []
    least = np.repeat([1e-12 * scale, 1e-9], [size, size * size])
    for part in parts:
        solved = solve_ivp(
            partial(slope, part.system), (part.begin, part.end), y, "DOP853", dense_output=True,
            rtol=1e-10, atol=least, max_step=4 * np.diff(cells(part)).min(),
        )  # fmt: skip
        y = solved.y[:, -1]
        solutions.append(solved.sol)
    return y[:size], y[size:].reshape(size, size), solutions


def _along(solution: Any, moving: Any, t: Array) -> Array:
    states = np.zeros((t.size, len(moving)))
    states[:, moving] = np.abs(solution(t.ravel())[: moving.sum()].T)
    return states.reshape(*t.shape, -1)
