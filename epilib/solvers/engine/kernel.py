"""The time loop: for each segment of the run, draw the increments, step, and save.

It is compiled in three variants, each when a call first needs it. The papers' models need only the
smallest, which leaves out the interpreter of general rates and the environment.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from . import environment
from .caching import DIGEST, entry_point
from .functions import GENERATOR_ROWS, normals, rare_normals, seed_lanes
from .parts import DONE, FOUND, STOP, Work
from .schemes import euler, general_noise, positive
from .segments import NO_SAVE
from .simd import LANES, allocate, compiled, copy, every, load, span, store
from .subnormal import FLUSH_TO_ZERO, get_mode, set_mode
from .tables import POSITIVE, Tables
from .underflow import keep_in_range, true_values

# With M motions, motion m has three random streams: 2m for the increments of the grid, 2m + 1 for
# output steps and a process's start, and 2M + m for cuts. So none of these disturbs another.
_STREAMS = 3


class Block(NamedTuple):
    """The states of `LANES` paths."""

    x: Any
    output: Any  # the copy that takes an output step
    rescalings: Any  # see `underflow`


class Brownian(NamedTuple):
    """The Brownian motions of those paths."""

    generators: Any
    pairs: Any  # normals come in pairs, so odd steps draw none
    left: Any  # for each motion, the increment over what is left of the grid step
    step: Any  # that of the present step
    output: Any  # that of the last output step
    spare: Any  # one more pair


@compiled
def _draw_environment(tables: Tables, brownian: Brownian, x: Any) -> None:
    """Start each process of the environment from its stationary law."""
    for i in range(len(tables.environment.processes)):
        process = tables.environment.processes[i]
        rare_normals(brownian.generators, 2 * process.motion + 1, brownian.spare, 0)
        normal = load(brownian.spare, 0)
        store(x, process.row, environment.stationary_value(tables.environment, i, normal))


@compiled
def _load(tables: Tables, starts: Any, first: int, count: int, block: Block, lowest: Any) -> None:
    """Load the starts of `count` paths. A process whose start is NaN keeps the value it drew.

    They are the rows of `starts` from `first` on, or its only row, and become the columns (lanes)
    of `block.x`. `lowest`, one row with each path's lowest value so far, is reset.
    """
    for lane in range(LANES):
        # Spare lanes repeat the last path. Marked as out of the domain, they can report no fault.
        lowest[0, lane] = 0.0 if lane < count else -1.0
        path = first + lane if first + lane < len(starts) else len(starts) - 1
        for row in span(0, tables.width):
            value = starts[np.uint64(path), row]
            if row < tables.size or not math.isnan(value):
                block.x[row, lane] = value
    for row in range(len(block.rescalings)):
        store(block.rescalings, row, every(0.0))


@compiled
def _draw(tables: Tables, grid_index: int, given: Any, first: int, brownian: Brownian) -> None:
    """Fill brownian.left with the increments of a grid step: the caller's, or else new ones.

    `grid_index` numbers the step. `given` is (paths, steps, Brownian motions), or empty if the
    caller gave none, and `first` is the index in it of this block's first path.
    """
    for i in range(len(tables.active)):
        m = tables.active[i]
        if len(given):
            for lane in range(LANES):
                path = first + lane if first + lane < len(given) else len(given) - 1
                brownian.left[m, lane] = given[path, grid_index, m]
        else:
            if grid_index % 2 == 0:
                normals(brownian.generators, 2 * m, brownian.pairs, 2 * m)
            normal = load(brownian.pairs, 2 * m + grid_index % 2)
            store(brownian.left, m, math.sqrt(tables.dt) * normal)


@compiled
def _take_share(tables: Tables, segment: Any, brownian: Brownian) -> None:
    """Move a step's share of brownian.left to brownian.step, by the Brownian bridge.

    A jump of the rates may cut a step of the regular grid into parts. `brownian.left` is the
    increment over what remains of that step, and `segment.share` the fraction of that time which
    this part takes.
    """
    share = segment.share
    for i in range(len(tables.active)):
        m = tables.active[i]
        part = load(brownian.left, m)
        if share < 1:
            rare_normals(brownian.generators, 2 * tables.motion_count + m, brownian.spare, 0)
            deviation = math.sqrt(segment.time_left * share * (1 - share))
            part = share * part + deviation * load(brownian.spare, 0)
            store(brownian.left, m, load(brownian.left, m) - part)
        store(brownian.step, m, part)


@compiled
def _bridge_to_output(tables: Tables, segment: Any, brownian: Brownian) -> None:
    """Draw the increment of an output step, given the whole step's and the last output step's.

    An output step takes a copy of the state to a save time that lies inside a step. Its increment,
    from the start of that step, goes to `brownian.output`.
    """
    length = tables.step_types[segment.step_type].length
    share = (length - segment.last_output) / (segment.whole_length - segment.last_output)
    deviation = math.sqrt(share * (segment.whole_length - length))
    for i in range(len(tables.active)):
        m = tables.active[i]
        known = load(brownian.output, m) if segment.last_output > 0 else every(0.0)
        mean = known + share * (load(brownian.step, m) - known)
        rare_normals(brownian.generators, 2 * m + 1, brownian.spare, 0)
        store(brownian.output, m, mean + deviation * load(brownian.spare, 0))


@compiled
def _save(work: Work, first: int, count: int, save: int, out: Any, lowest: Any) -> None:
    """Copy the states in work.y, and the lowest values so far, to the paths' own places.

    The first `count` columns are the paths from index `first` on. `out` is (paths, saves, entries),
    `save` the index of this save time, and `lowest` has one number for each path.
    """
    for lane in span(0, count):
        path = np.uint64(first) + lane
        lowest[path] = work.lowest[0, lane]
        for row in span(0, out.shape[2]):
            out[path, np.uint64(save), row] = work.y[row, lane]


def _time_loop(name: str, purpose: str, *, is_positive: bool, general: bool) -> Any:
    """Return one variant of the loop. numba drops the branches that these constants rule out.

    `is_positive` picks the positive scheme, and not Euler's or Milstein's. `general` includes what
    goes beyond mass action with simple noise. `name` and `purpose` are for `entry_point`.
    """
    digest = DIGEST

    def loop(
        tables: Tables, starts: Any, given: Any, key: Any, first_path: int, out: Any, lowest: Any,
        signals: Any, block: Block, brownian: Brownian, work: Work,
    ) -> int:  # fmt: skip
        """Simulate the paths, LANES at a time; `run` describes the arguments.

        It returns the digest of the sources only so that numba's cache depends on that.
        """
        mode = get_mode()
        set_mode(mode | FLUSH_TO_ZERO)
        for first in range(0, len(out), LANES):
            count = LANES if first + LANES < len(out) else len(out) - first
            seed_lanes(brownian.generators, key, first_path + first)
            if general:
                _draw_environment(tables, brownian, block.x)
            _load(tables, starts, first, count, block, work.lowest)
            for index in range(len(tables.segments)):
                segment = tables.segments[index]
                x, db = block.x, brownian.step
                if segment.is_output:
                    x, db = block.output, brownian.output
                for done in range(segment.steps):
                    if signals[STOP] or work.fault[FOUND]:
                        break
                    grid_index = segment.grid_index + done
                    now = segment.time + done * tables.dt
                    if grid_index % 4 == 0:
                        keep_in_range(tables, block.x, block.rescalings)
                    if segment.draws:
                        _draw(tables, grid_index, given, first, brownian)
                    if segment.share:
                        _take_share(tables, segment, brownian)
                    if segment.is_output:
                        _bridge_to_output(tables, segment, brownian)
                        copy(block.x, block.output, tables.width)
                    if is_positive:
                        odd = grid_index % 2 == 1
                        positive.advance(tables, segment.step_type, now, odd, db, x, work, general)
                    else:
                        euler.advance(tables, segment.step_type, now, db, x, work)
                    signals[DONE] += count
                if segment.save != NO_SAVE:
                    true_values(tables, x, block.rescalings, work.y)
                    _save(work, first, count, segment.save, out, lowest)
        set_mode(mode)
        return digest

    return entry_point(loop, name, purpose)


MASS_ACTION = _time_loop("mass_action", "its simulator", is_positive=True, general=False)
GENERAL = _time_loop("general", "its simulator for general models", is_positive=True, general=True)
TEXTBOOK = _time_loop("textbook", "Euler's and Milstein's schemes", is_positive=False, general=True)


def run(
    tables: Tables, starts: Any, given: Any, key: Any, first_path: int, out: Any, lowest: Any,
    fault: Any, signals: Any,
) -> None:  # fmt: skip
    """Fill `out` (paths, saves, state) and `lowest` (paths), for the paths from `first_path` on.

    `starts` has a row for each path, or one for all. `given` holds the caller's increments, or no
    paths. The loop counts path-steps in signals[DONE]. It stops once signals[STOP] is set, or a
    rate goes wrong, which it describes in `fault`.
    """
    motions, registers = tables.motion_count, tables.registers
    block = Block(*allocate(registers, registers, len(tables.components)))
    generators, *increments = allocate(
        _STREAMS * GENERATOR_ROWS * motions, 2 * motions, motions, motions, motions, 2
    )
    brownian = Brownian(generators.view(np.uint64), *increments)
    hazards, strengths = len(tables.channels), 2 * len(tables.noise.terms)
    stages = general_noise.ROWS * tables.size
    work = Work._make([*allocate(registers, registers, hazards, strengths, stages, 1), fault])

    if tables.scheme != POSITIVE:
        loop = TEXTBOOK
    elif tables.general:
        loop = GENERAL
    else:
        loop = MASS_ACTION
    loop(tables, starts, given, key, first_path, out, lowest, signals, block, brownian, work)
