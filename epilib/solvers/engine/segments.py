"""The plan of a run's steps: a regular grid, cut where a rate jumps, and the saves along it.

A *segment* is a run of equal steps with nothing to do between them. A *step type* is a system (one
set of rates) with a length of step; whatever depends on only those two is computed once.

The Brownian increments belong to the regular grid. A step that a jump cuts shares its increment
among its parts by the Brownian bridge. A save time between steps gets an *output step*: a short
step on a copy of the state, so that saving never changes a path.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...declaration.inputs import Array
from .records import as_table

NO_SAVE = -1


class Segment(NamedTuple):
    """Some equal steps, and perhaps a save after them."""

    steps: int  # how many; with none, the segment only saves
    grid_index: int  # of the grid step in which the first one lies
    time: float  # when the first one begins
    step_type: int
    draws: bool  # whether it draws the increment of its grid step
    share: float  # of what is left of that increment, which it takes; 0 if that is taken already
    time_left: float  # of the grid step
    whole_length: float  # of the step that the path itself takes from here
    is_output: bool = False
    last_output: float = 0.0  # the length of the previous output step from the same state
    save: int = NO_SAVE  # the index of the save time at which it ends


class StepType(NamedTuple):
    """The index of a system, and a length of step."""

    system: int
    length: float


def in_steps(times: Any, dt: float, begin: float = 0.0) -> Any:
    """Return times in steps from `begin`; one that rounding has moved off the grid goes back."""
    exact = (np.asarray(times) - begin) / dt
    nearest = np.rint(exact)
    rounding = 1e-12 * exact + 1e-15 * begin / dt
    return np.where(np.abs(exact - nearest) <= rounding, nearest, exact)


def plan_segments(
    begin: float, dt: float, edges: Sequence[float], systems: Sequence[int], times: Array
) -> tuple[Any, list[StepType]]:
    """Return the segments of a run that is saved at `times`, and the step types that they use.

    From `edges[i]` to the next edge the system is `systems[i]`. The first edge is `begin`.

    A segment is a run of equal steps, perhaps with a save after it; they come as a table of
    `Segment` records. A step type is the index of a system (one set of rates) with a length of
    step.
    """
    # Every place below is measured in steps, so the grid is the whole numbers.
    saves = in_steps(times, dt, begin).tolist()
    last = np.ceil(saves[-1])
    cuts = in_steps(edges, dt, begin)
    cuts = cuts[cuts < max(last, 1)]
    # A segment ends at each cut, and at the grid points on either side of a cut or a save.
    marked = np.concatenate([cuts, saves])
    stops = np.unique([*cuts, *np.floor(marked), *np.ceil(marked)]).tolist()
    system_after = np.take(systems, np.searchsorted(cuts, stops, "right") - 1).tolist()

    step_types: dict[StepType, int] = {}

    def type_index(system: int, length: float) -> int:
        return step_types.setdefault(StepType(system, length * dt), len(step_types))

    segments: list[Segment] = []
    save = 0
    for (here, there), system in zip(pairwise([*stops, last + 1]), system_after, strict=True):
        grid_index = int(here)
        length = min(there - here, 1)
        left = grid_index + 1 - here
        common: dict[str, Any] = {
            "grid_index": grid_index,
            "time": begin + here * dt,
            "time_left": left * dt,
            "whole_length": length * dt,
        }
        increment: dict[str, Any] = {"draws": here == grid_index, "share": length / left}
        last_output = 0.0
        while save < len(saves) and saves[save] < there:
            offset = saves[save] - here
            output: dict[str, Any] = {"steps": 0, "step_type": 0}
            if offset > 0:
                output = {"steps": 1, "step_type": type_index(system, offset), "is_output": True}
            fields = common | increment | output
            segments.append(Segment(**fields, last_output=last_output * dt, save=save))
            if offset > 0:  # the output step has taken the increment, and the path will reuse it
                increment = {"draws": False, "share": 0.0}
                last_output = offset
            save += 1
        if save == len(saves):
            break
        steps = max(int(there - here), 1)
        segments.append(Segment(steps, step_type=type_index(system, length), **common, **increment))
    return as_table(Segment, segments), list(step_types) or [StepType(systems[0], dt)]
