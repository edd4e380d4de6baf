"""Where a run begins: at a stated start, or at the end of an earlier run."""

import warnings
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.equilibria import start_state
from ..analysis.system import System
from ..declaration.inputs import Array, number
from ..declaration.model import parsed
from .diagnostics import population, warn_if_lost
from .results import Run, Solution

Start = Mapping[str, ArrayLike] | Solution


def beginning(system: System, start: Start, t_end: float) -> tuple[float, Array, float]:
    """Return when a run begins, its paths' states then, and when it ends.

    A process of the environment that has no value yet is NaN.
    """
    t_end = number("t_end", t_end)
    if not isinstance(start, Solution):
        unknown = np.full(len(system.processes), np.nan)
        return 0.0, np.append(start_state(system, start), unknown)[None], t_end
    begin = float(start.t[-1])
    if t_end <= begin:
        raise ValueError(
            f"The earlier run ends at t = {begin:g}, and t_end = {t_end:g} is a time on the same "
            "clock; give a later one."
        )
    states = _carried_over(system, start)
    if getattr(start, "scheme", None) != "gillespie":
        at_end = System(system.model, begin)
        warn_if_lost(at_end, begin, _carried_over(system, start, 0), states, continuing=True)
    return begin, states, t_end


def _carried_over(system: System, earlier: Solution, index: int = -1) -> Array:
    """Return an earlier run's states, matched by name. What is new in the model starts at 0."""
    model, old = system.model, earlier.model
    if old.groups != model.groups:
        raise ValueError(
            f"The earlier run has {old.groups} group(s), and this model {model.groups}; give the "
            "start as a dictionary."
        )
    last = np.atleast_2d(earlier._states[..., index, :])
    states = np.zeros((len(last), system.width))
    states[:, system.size :] = np.nan
    for name, rows in earlier._rows.items():
        kinds = [
            parsed(each).processes[name][:2] if name in parsed(each).processes else ()
            for each in (old, model)
        ]
        if name in parsed(model).rows and kinds[0] == kinds[1]:
            states[:, parsed(model).rows[name]] = last[:, rows]
        elif name in parsed(model).rows:
            raise ValueError(f"{name} is of another kind in the earlier run; give it a new name.")
        elif name in old.compartments and last[:, rows].any():
            raise ValueError(
                f"The earlier run has people in {name}, which this model lacks; add it."
            )
    hidden = sum(not process.name for process in system.processes)  # those of a correlation time
    if (
        hidden
        and old.correlation_time
        and old.motions == model.motions
        and isinstance(earlier, Run)
    ):
        if last.shape[1] > max(rows.stop for rows in old._rows.values()):
            states[:, -hidden:] = last[:, -hidden:]
        elif index == -1:
            message = "The earlier run did not save its fluctuating rates, so they start afresh."
            warnings.warn(message, RuntimeWarning, stacklevel=4)
    if index == -1:
        _check(system, states)
    return states


def _check(system: System, states: Array) -> None:
    model = system.model
    people = states[:, : len(model.compartments) * model.groups]
    if not np.all(np.isfinite(people) & (people >= 0)):
        raise ValueError(
            "Some earlier paths end negative or not finite; run them with scheme='positive'."
        )
    for size, members in model.closed.items():
        found, wanted = population(system, states, size)
        if not np.allclose(found, wanted, rtol=1e-7, atol=0):
            raise ValueError(
                f"The earlier run's {' + '.join(members)} is not the size {size} of "
                "this model; use that size, keep any Move (at a rate of 0), or drop `closed`."
            )


def whole_people(system: System, start: Start, states: Array) -> Array:
    """Return the starts in whole people. Only what a stated start leaves out may be rounded."""
    model, rounded = system.model, np.rint(states)
    exact = system.split(states)
    given = model.compartments if isinstance(start, Solution) else start
    stated = {f"start[{name!r}]": exact[name] for name in given}
    for name, values in (stated | {size: model.parameters[size] for size in model.closed}).items():
        if np.any(values % 1):
            shown = np.atleast_2d(values)[0].tolist()
            raise ValueError(f"{name} is {shown}; scheme 'gillespie' needs whole people.")
    parts = system.split(rounded)
    for members in model.closed.values():  # round running sums, so that the total stands
        free = [name for name in members if name not in given]
        sums = np.rint(np.cumsum([0 * exact[members[0]], *(exact[name] for name in free)], axis=0))
        for name, count in zip(free, np.diff(sums, axis=0), strict=True):
            parts[name][:] = count
    return rounded
