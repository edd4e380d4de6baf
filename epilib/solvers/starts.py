"""Where a run begins: at a stated start, or at the end of an earlier run."""

import warnings
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.equilibria import start_state
from ..analysis.system import System
from ..declaration.inputs import Array, number
from ..declaration.model import Model, parsed
from .diagnostics import population, warn_if_lost
from .results import Run, Solution

Start = Mapping[str, ArrayLike] | Solution


def beginning(system: System, start: Start, t_end: float) -> tuple[float, Array, float]:
    """Return when a run begins, its paths' states then, and when it ends.

    A process of the environment that has no value yet is NaN.

    The states are (paths, entries), with a single row if `start` is a dictionary.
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
    states = _carried_over(system, start, -1)
    _carry_fluctuations(system, start, states)
    _check(system, states)
    if getattr(start, "scheme", None) != "gillespie":
        first_states = _carried_over(system, start, 0)
        warn_if_lost(System(system.model, begin), begin, first_states, states, continuing=True)
    return begin, states, t_end


def _carried_over(system: System, earlier: Solution, save: int) -> Array:
    """Return an earlier run's states at one save, matched by name. New compartments start at 0.

    `save` indexes its save times. The result is (paths, entries), laid out for `system`, with NaN
    for a process of the environment that has no value yet.
    """
    model, old = system.model, earlier.model
    if old.groups != model.groups:
        raise ValueError(
            f"The earlier run has {old.groups} group(s), and this model {model.groups}; give the "
            "start as a dictionary."
        )
    saved = np.atleast_2d(earlier._states[..., save, :])
    states = np.zeros((len(saved), system.width))
    states[:, system.size :] = np.nan
    new_rows = parsed(model).rows
    for name, rows in earlier._rows.items():
        if name in new_rows:
            if _kind(old, name) != _kind(model, name):
                raise ValueError(
                    f"{name} is of another kind in the earlier run; give it a new name."
                )
            states[:, new_rows[name]] = saved[:, rows]
        elif name in old.compartments and saved[:, rows].any():
            raise ValueError(
                f"The earlier run has people in {name}, which this model lacks; add it."
            )
    return states


def _kind(model: Model, name: str) -> tuple[bool, bool] | None:
    """Return whether a process switches, and whether it is shared; None for any other name."""
    process = parsed(model).processes.get(name)
    if process is None:
        return None
    return process.switching, process.shared


def _carry_fluctuations(system: System, earlier: Solution, states: Array) -> None:
    """Copy into `states` the unnamed processes of a correlation time, if both runs have them.

    Under a correlation time, hidden processes make the rates fluctuate in place of white noise.
    They are the last columns of `states` (paths, entries), and cannot be matched by name.
    """
    old = earlier.model
    count = sum(not process.name for process in system.processes)
    alike = old.correlation_time and old.motions == system.model.motions
    if not (count and alike and isinstance(earlier, Run)):
        return
    named_width = max(rows.stop for rows in parsed(old).rows.values())
    if earlier._states.shape[-1] > named_width:
        states[:, -count:] = earlier._states[:, -1, -count:]
    else:
        message = "The earlier run did not save its fluctuating rates, so they start afresh."
        warnings.warn(message, RuntimeWarning, stacklevel=4)


def _check(system: System, states: Array) -> None:
    """Refuse an earlier run's last states (paths, entries) if this model cannot go on from them."""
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
    for process in system.processes:
        if process.switching and np.any(states[:, process.row] >= process.states):
            raise ValueError(
                f"Some earlier paths end in a regime of {process.name} that this model lacks; give "
                "the process a new name, so that it starts afresh."
            )


def first_ends(model: Model, start: Start, found: Array) -> Array:
    """Return the extinction times `found` by a run, or those of the run that it continues.

    There is one for each path. A path whose infection had already ended in `start` keeps that time,
    or gets NaN if it was not recorded.
    """
    if not (isinstance(start, Run) and start.scheme == "gillespie"):
        return found
    begin, earlier = start.t[-1], start._extinction_time
    if earlier is None or set(start.model.infected) != set(model.infected):
        return np.where(found > begin, found, np.nan)  # the others ended at some unknown time
    # The earlier run may have looked beyond its last save, from where the paths now go on afresh.
    return np.where(np.isnan(earlier) | (earlier <= begin), earlier, found)


def whole_people(system: System, start: Start, states: Array) -> Array:
    """Return the starts in whole people. Only what a stated start leaves out may be rounded.

    `states` (paths, entries) was made from the caller's `start`. A fraction that the caller gave is
    refused, and a closed population keeps its size.
    """
    model, exact = system.model, system.split(states)
    given = model.compartments if isinstance(start, Solution) else start
    stated = {f"start[{name!r}]": exact[name] for name in given}
    sizes = {size: model.parameters[size] for size in model.closed}
    for name, values in (stated | sizes).items():
        if np.any(values % 1):
            shown = np.atleast_2d(values)[0].tolist()
            raise ValueError(f"{name} is {shown}; scheme 'gillespie' needs whole people.")

    rounded = np.rint(states)
    parts = system.split(rounded)
    for members in model.closed.values():  # round running sums, so that the total stands
        total = np.zeros_like(exact[members[0]])
        for name in members:
            if name not in given:
                before = np.rint(total)
                total = total + exact[name]
                parts[name][:] = np.rint(total) - before
    return rounded
