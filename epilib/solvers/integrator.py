"""Integrate the drift with LSODA, through jumps, brief pulses and troughs of any depth.

The solver starts afresh wherever it could go astray: at a jump of the rates, where their pace
changes, and when an infection becomes rare or common again (see `log_coordinates`).
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..analysis.system import OUTSIDE
from ..analysis.timeline import Phase, cells
from ..declaration.inputs import Array
from .log_coordinates import RARE, Coordinates, is_rare, linear_classes, log_size, membership

_STEPS_BETWEEN_CHECKS = 20_000  # that the solver is still getting anywhere


def integrate(
    parts: Sequence[Phase], start: Array, times: Array | None = None, rtol: float = 1e-10
) -> Iterator[tuple[float, Array]]:
    """Yield a time and its state: at each of `times`, or else after each step.

    `parts` are the consecutive stretches of time between jumps of the rates. `start`, like each
    state, is a vector of the compartments and tallies, without the environment.
    """
    done = 0
    if times is not None and times[0] <= parts[0].begin:
        yield times[0], start
        done = 1
    for solver, space in _all_steps(parts, start, rtol):
        if times is None:
            yield solver.t, space.state(solver.y)
        elif done < len(times) and times[done] <= solver.t:
            due = times[done : np.searchsorted(times, solver.t, "right")]
            interpolated = solver.dense_output()(due).T
            yield from zip(due, space.state(interpolated), strict=True)
            done += len(due)


def _stretches(phase: Phase) -> Iterator[tuple[float, float, float]]:
    """Split a phase where the pace of its rates changes eightfold.

    Yield each stretch's begin and end, and the longest step that cannot miss a pulse in it.
    """
    edges = cells(phase)
    widths = np.diff(edges)
    if len(widths) == 1:
        yield edges[0], edges[1], np.inf
        return
    first = 0
    for last in range(1, len(widths) + 1):
        if last == len(widths) or not 1 / 8 < widths[last] / widths[first] < 8:
            yield edges[first], edges[last], 2 * widths[first:last].min()
            first = last


def _all_steps(parts: Sequence[Phase], x: Array, rtol: float) -> Iterator[tuple[Any, Coordinates]]:
    """Yield the solver after each step, with the coordinates in which it works.

    It runs from the state x through `parts`, the stretches between jumps of the rates. A *class* is
    a set of infected entries that infect one another; a new solver takes over when one becomes rare
    or common, or when nothing moves but the *levels*, the logarithms of the rare ones' sizes.
    """
    size = len(x)
    logs = log_size(x)  # unlike x, these carry a deep trough from one solver to the next
    for phase in parts:
        system = phase.system
        classes = linear_classes(system)
        members = membership(system, classes)
        for now, end, longest in _stretches(phase):
            at_rest = False
            while now < end:
                rare = [part for part in classes if is_rare(system, part, logs, now)]
                space = Coordinates(system, rare)
                y = space.from_state(x, logs)
                atol = _absolute_tolerances(space, members, x, y, rtol)
                solver = _solver(
                    space, now, y, end, at_rest, max_step=longest, rtol=rtol, atol=atol
                )
                were_common = members @ x >= RARE
                for count in _steps(solver, space):
                    yield solver, space
                    x = space.state(solver.y) if rare else solver.y
                    if (were_common != (members @ x >= RARE)).any():
                        break
                    if rare and not at_rest and count % 100 == 0:
                        at_rest = np.allclose(solver.y[:size], y[:size], rtol=1e-8, atol=1e-105)
                        if at_rest:
                            break
                        y = solver.y.copy()
                now, x, logs = solver.t, space.state(solver.y), space.logs(solver.y)


def _absolute_tolerances(
    space: Coordinates, members: Array, x: Array, y: Array, rtol: float
) -> Array:
    """Return the error that each coordinate may have, beside its relative error.

    As a rule that is next to nothing. But a general flow can begin or end at once, which no error
    relative to zero follows; so with one, all but the classes that have cases get a little room.
    A level is a logarithm, so its absolute error is a relative one.

    x is the state, and y the same in the coordinates of `space`. `members` is (classes, entries),
    with 1 where an entry belongs to a class: a set of infected entries that infect one another.
    """
    size = space.system.size
    tolerances = np.full(len(y), rtol)
    tolerances[:size] = 1e-110
    if space.system.is_general:
        has_cases = members @ y[:size] > 0
        others = ~members[has_cases].any(axis=0)
        unit = min(x.max() or 1, 1)  # one person, unless the compartments are shares
        tolerances[:size][others] += 1e-4 * rtol * unit
    return tolerances


def _solver(
    space: Coordinates, begin: float, y: Array, end: float, at_rest: bool, **options: Any
) -> Any:
    """Return a SciPy solver that goes from the coordinates y at `begin` to the time `end`.

    `at_rest` says that only the logarithms of rare infections still move. LSODA then keeps to short
    steps, so BDF is used.
    """
    from scipy.integrate import BDF, LSODA

    if not (space.rare or space.system.is_general):
        options["jac"] = space.jacobian
    method = BDF if at_rest else LSODA
    return method(space.slope, begin, y, end, first_step=min(1e-12 * end, end - begin), **options)


def _steps(solver: Any, space: Coordinates) -> Iterator[int]:
    """Step a solver to its end, and yield the count. Raise an error if it cannot get there.

    The count is of the steps so far. If `space` has met a negative rate during a step, the rates
    are checked at the point where the step ended.
    """
    length = solver.t_bound - solver.t
    first_size = 1 + np.abs(solver.y).max()
    count, last_checked = 0, solver.t
    while solver.status == "running":
        with np.errstate(over="ignore", invalid="ignore"):
            solver.step()
        count += 1
        stuck = False
        if count % _STEPS_BETWEEN_CHECKS == 0:
            stuck = solver.t - last_checked < 1e-4 * length
            last_checked = solver.t
        if solver.status == "failed" or stuck or not np.isfinite(solver.y).all():
            raise _failure(solver.t, exploded=not np.abs(solver.y).max() < 1e9 * first_size)
        if space.suspect:
            space.suspect = False
            _check_rates(space, solver, length)
        yield count


def _failure(t: float, *, exploded: bool) -> ValueError:
    """Return the error for a solver that stopped at t; `exploded` if the state had become huge."""
    remedy = (
        "if a rate switches with the state, as in 'nu * (S > 0)', make it continuous, as in "
        "'min(nu, 100 * S)'."
    )
    if exploded:
        remedy = "a compartment grows without bound there, so give an earlier t_end."
    return ValueError(f"The solution could not be followed beyond t = {t:.6g}; {remedy}")


def _check_rates(space: Coordinates, solver: Any, length: float) -> None:
    """Refuse a negative rate, unless in this length of time it would move under a millionth.

    That is a millionth of the people in the flow's source, or in its target if it comes from
    outside. The rates are taken at the solver's present point.
    """
    system, x = space.system, space.state(solver.y)
    people = x[np.where(system.sources == OUTSIDE, system.targets, system.sources)]
    system.check_rates(x, solver.t, slack=1e-6 * people / length + 1e-100)
