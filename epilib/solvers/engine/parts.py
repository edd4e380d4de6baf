"""What the schemes share: the linear flows, the hazards, the noise's strengths and their checks."""

import math
from typing import Any, NamedTuple

from .bytecode import Bytecode, interpret, weighted_sum
from .simd import (
    LANES,
    all_between,
    compiled,
    every,
    fma,
    load,
    span,
    store,
    subroutine,
)
from .tables import Tables

HUGE = 1e100  # a cumulative hazard that empties its source, and whose square is still a number
# The places in a `fault`, which describes the first rate that went wrong: whether there is one, its
# term, its entry, the time and its value. The state follows.
FOUND, TERM, ENTRY, WHEN, VALUE, STATE = range(6)
# The places in `signals`, through which the caller's thread and the loop talk.
STOP, DONE = range(2)


class Work(NamedTuple):
    """Room for a step, with a column for each path."""

    y: Any  # two more states, with their registers
    z: Any
    hazards: Any  # each channel's cumulative hazard: its hazard times a length of time
    strengths: Any  # of the terms of a general motion, with room for as many rows again
    stages: Any  # for the positive scheme's step of a general motion
    lowest: Any  # the lowest value so far, if below zero
    fault: Any


@compiled
def linear(tables: Tables, step_type: int, x: Any, y: Any) -> None:
    """Write to y the image of x under the linear flows.

    x and y are states, with a column for each path. `step_type` picks the map, which covers half a
    step of the positive scheme or a whole one of Euler's. The environment's rows are copied.
    """
    maps = tables.linear
    for row in range(tables.size):
        total = every(maps.offsets[step_type, row])
        for i in span(maps.row_starts[step_type, row], maps.row_starts[step_type, row + 1]):
            total = fma(maps.weights[i], load(x, maps.columns[i]), total)
        store(y, row, total)
    for row in range(tables.size, tables.width):
        store(y, row, load(x, row))


@subroutine
def check_range(
    values: Any, row: int, least: float, term: int, source: int, entry: int, now: float, x: Any,
    lowest: Any, fault: Any,
) -> None:  # fmt: skip
    """Go through a row of values, lane by lane, of which some are not between `least` and HUGE.

    Nothing leaves an empty source, and a hazard just below zero is rounding: both become 0. Any
    other negative hazard, or a value that is not finite, is written to `fault` as the fault of the
    `term` at the `entry`, unless its path has already left the domain.

    A lane is a column: one path. `least` is 0 for a hazard and -HUGE for a noise's strength.
    `source` is the row of the state x that the flow leaves, or -1; `lowest` is negative for a path
    that has left the domain.
    """
    signed = least < 0
    for lane in range(LANES):
        value = values[row, lane]
        rounding = 1e-12
        if source < 0:  # a flow from outside is in people, and not per person
            rounding *= x[entry, lane]
        if source >= 0 and x[source, lane] == 0:
            values[row, lane] = 0.0
        elif math.isfinite(value) and (signed or value >= -rounding):
            values[row, lane] = min(max(value, least), HUGE)
        elif lowest[0, lane] >= 0 and not fault[FOUND]:
            fault[FOUND] = 1
            fault[TERM] = term
            fault[ENTRY] = entry
            fault[WHEN] = now
            fault[VALUE] = value
            for i in range(len(fault) - STATE):
                fault[STATE + i] = x[i, lane]


@compiled
def mass_action_hazards(tables: Tables, step: Any, h: float, x: Any, work: Work) -> None:
    """Write h times each channel's last instruction, which for mass action is its whole hazard.

    A channel is one flow in one group, and gets a row of `work.hazards`. `step` is the `Step`
    record that locates the channels, h a length of time, and x the state, with a column for each
    path.
    """
    bytecode = tables.bytecode
    for row in range(step.channel_count):
        hazard = weighted_sum(bytecode.instructions[step.outputs + row], bytecode.terms, x)
        store(work.hazards, row, h * hazard)


@compiled
def cumulative_hazards(tables: Tables, step: Any, now: float, h: float, x: Any, work: Work) -> None:
    """Write h times each channel's hazard, at the state x and the time `now`, and check them.

    A channel is one flow in one group, and gets a row of `work.hazards`, with a column for each
    path. `step` is the `Step` record that locates them. A bad hazard is recorded in `work.fault`.
    """
    if step.general:
        store(x, tables.width, every(now))
        interpret(tables.bytecode, step.code, step.outputs, x)
    mass_action_hazards(tables, step, h, x, work)
    if not step.general:
        return
    for row in range(step.channel_count):
        channel = tables.channels[step.channels + row]
        if channel.checked >= 0 and not all_between(0.0, load(work.hazards, row), HUGE):
            entry = channel.source if channel.source >= 0 else channel.target
            check_range(
                work.hazards, row, 0.0, channel.checked, channel.source, entry, now, x,
                work.lowest, work.fault,
            )  # fmt: skip


@subroutine
def noise_strengths(
    bytecode: Bytecode, motion: Any, terms: Any, now: float, x: Any, out: Any, lowest: Any,
    fault: Any,
) -> None:  # fmt: skip
    """Write to the first rows of `out` the strength, at x, of each term of a general motion.

    `motion` is the `Motion` record of a Brownian motion whose noise `terms` must be stepped
    together. x and `out` have a column for each path. For `lowest` and `fault` see `check_range`.
    """
    interpret(bytecode, motion.code, motion.outputs, x)
    for row in range(motion.terms_end - motion.terms):
        term = terms[motion.terms + row]
        factor = weighted_sum(bytecode.instructions[motion.outputs + row], bytecode.terms, x)
        strength = term.strength * factor
        store(out, row, strength)
        if not all_between(-HUGE, strength, HUGE):
            check_range(out, row, -HUGE, term.term, term.at, term.at, now, x, lowest, fault)
