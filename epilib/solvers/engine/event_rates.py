"""The rates of one path's events, kept up to date as Gillespie's method changes its state."""

import math
from typing import Any, NamedTuple

from ...declaration.operations import MULTIPLY, POWER, SUM, enclose
from .bytecode import one_value
from .events import ANY_REGIME, CHUNK, Events
from .parts import ENTRY, FOUND, STATE, TERM, VALUE, WHEN
from .simd import compiled, inlined, subroutine

_enclose = subroutine(enclose)


class Path(NamedTuple):
    """The working arrays of one path."""

    x: Any  # the registers; the last is the outside, and holds 1
    change: Any  # of each register, in the latest update
    bounds: Any  # over the present window, of the registers that depend on time; NaN for the others
    rates: Any  # of each event; if it depends on time, its bound over the window
    sums: Any  # of each chunk of rates
    fault: Any


@subroutine
def report(event: Any, rate: float, now: float, x: Any, fault: Any) -> None:
    """Record a rate that is out of range as a fault, unless its source is empty or it is tiny.

    `fault` keeps only the first: its term, entry, time and value, and the path's state from x.
    After the run, `dispatch.execute` turns it into an error.
    """
    if x[event.factor] == 0 or -1e-12 < rate < 0 or fault[FOUND]:
        return
    fault[FOUND] = 1
    fault[TERM] = event.checked
    fault[ENTRY] = event.source if event.source >= 0 else event.target
    fault[WHEN] = now
    fault[VALUE] = rate
    for i in range(len(fault) - STATE):
        fault[STATE + i] = x[i]


@compiled
def rate_of(event: Any, now: float, path: Path) -> float:
    """Return an event's rate, or 0 if it is negative or not finite."""
    if event.regime != ANY_REGIME and path.x[event.target] != event.regime:
        return 0.0
    rate: float = event.weight * path.x[event.by] * path.x[event.factor]
    if event.checked >= 0 and not 0 <= rate < math.inf:
        report(event, rate, now, path.x, path.fault)
        return 0.0
    return rate


@compiled
def _sum_chunk(chunk: int, path: Path) -> None:
    """Add up a chunk's eight rates, in pairs so that the processor can overlap the additions."""
    r, i = path.rates, chunk * CHUNK
    first_half = (r[i] + r[i + 1]) + (r[i + 2] + r[i + 3])
    second_half = (r[i + 4] + r[i + 5]) + (r[i + 6] + r[i + 7])
    path.sums[chunk] = first_half + second_half


@compiled
def _carry_out(tables: Events, index: int, path: Path) -> None:
    """Compute the instruction with this index, and store its value in the path's registers."""
    instruction = tables.bytecode.instructions[index]
    path.x[instruction.out] = one_value(instruction, tables.bytecode.terms, path.x)


@compiled
def recompute(tables: Events, phase: Any, now: float, path: Path) -> None:
    """Compute every register and every rate.

    The registers, `path.x`, are the state, the time and the values that the rates are made of.
    `phase` is the record of the present stretch between jumps of the rates.
    """
    path.x[tables.width] = now
    for i in range(phase.code, phase.code_end):
        _carry_out(tables, i, path)
    for e in range(phase.event_count):
        path.rates[e] = rate_of(tables.events[phase.events + e], now, path)
    for e in range(phase.event_count, len(path.rates)):
        path.rates[e] = 0.0
    for chunk in range(len(path.sums)):
        _sum_chunk(chunk, path)


@compiled
def set_time(tables: Events, phase: Any, now: float, path: Path) -> None:
    """Set the path's time to `now`, and compute the intermediate values that depend on it."""
    path.x[tables.width] = now
    for i in range(phase.timed_code, phase.timed_code_end):
        _carry_out(tables, tables.timed[i], path)


@compiled
def change_entry(tables: Events, phase: Any, entry: int, change: float, path: Path) -> None:
    """Change one entry of the state, and the registers that depend on it.

    The registers are the intermediate values of the rates, kept after the state in `path.x`. Those
    that also depend on time are left to `set_time`, and the rates themselves to `update_rates`.
    """
    x, row = path.x, phase.system * tables.width + entry
    x[entry] += change
    path.change[entry] = change
    for i in range(tables.update_starts[row], tables.update_starts[row + 1]):
        update = tables.updates[i]
        before = x[update.out]
        gain = update.weight * path.change[update.by]
        after = before + gain
        # If the gain nearly cancels the sum, what is left may be rounding: add it up afresh.
        if update.by < 0 or not 1e-3 * abs(gain) < abs(after) < math.inf:
            instruction = tables.bytecode.instructions[update.instruction]
            after = one_value(instruction, tables.bytecode.terms, x)
            gain = after - before
        x[update.out] = after
        path.change[update.out] = gain


@compiled
def update_rates(tables: Events, phase: Any, entry: int, now: float, path: Path) -> None:
    """Compute the rates that an entry affects, and the sums of their chunks.

    `entry` is the place in the state that has just changed. A chunk is CHUNK consecutive events,
    whose sum speeds up the choice of the next. Rates that depend on time are left to `bound_rates`.
    """
    row = phase.system * tables.width + entry
    begin, end = tables.affected_starts[row], tables.affected_starts[row + 1]
    for i in range(begin, end):
        e = tables.affected[i]
        path.rates[e] = rate_of(tables.events[phase.events + e], now, path)
    last_chunk = -1
    for i in range(begin, end):
        chunk = tables.affected[i] // CHUNK
        if chunk != last_chunk:
            _sum_chunk(chunk, path)
            last_chunk = chunk


@compiled
def _interval(register: int, path: Path) -> tuple[float, float]:
    """Return the bounds of a register over the window: its value, if time does not change it.

    A register is a place in `path.x`. The window is the time ahead over which rates are being
    bounded.
    """
    low, high = path.bounds[register, 0], path.bounds[register, 1]
    if math.isnan(low):
        return path.x[register], path.x[register]
    return low, high


@inlined
def _bound_registers(tables: Events, phase: Any, now: float, until: float, path: Path) -> None:
    """Bound each register that depends on time, from now until then, by interval arithmetic.

    A register is an intermediate value of the rates. Its row of `path.bounds` gets (low, high).
    """
    path.bounds[tables.width, 0] = now
    path.bounds[tables.width, 1] = until
    for i in range(phase.timed_code, phase.timed_code_end):
        instruction = tables.bytecode.instructions[tables.timed[i]]
        code, a, b = instruction.code, instruction.a, instruction.b
        if code == SUM:
            low = high = instruction.offset
            for j in range(a, b):
                term = tables.bytecode.terms[j]
                least, most = _interval(term.register, path)
                low += min(term.weight * least, term.weight * most)
                high += max(term.weight * least, term.weight * most)
        elif code == MULTIPLY and a == b:  # a square is never negative, as a product might be
            low, high = _enclose(POWER, *_interval(a, path), 2.0, 2.0)
        else:
            low, high = _enclose(code, *_interval(a, path), *_interval(b, path))
        if not low <= high:  # NaN
            low, high = -math.inf, math.inf
        path.bounds[instruction.out, 0] = low
        path.bounds[instruction.out, 1] = high


@compiled
def bound_rates(tables: Events, phase: Any, now: float, until: float, path: Path) -> bool:
    """Give each rate that depends on time its bound until then. Say whether the bounds will do.

    They must be finite. Over more than the phase's own window, they must also show that no rate is
    negative, and be so close that less than one proposed event is likely to be rejected.

    The bounds go to `path.rates`: events are proposed at those rates, and then thinned.
    """
    _bound_registers(tables, phase, now, until, path)
    finite, may_be_negative, rejections = True, False, 0.0
    for i in range(phase.timed_events, phase.timed_events_end):
        e = tables.timed[i]
        event = tables.events[phase.events + e]
        people = path.x[event.factor]
        low, high = _interval(event.by, path)
        if low < 0 < people:
            if not may_be_negative:
                set_time(tables, phase, now, path)
            may_be_negative = True
            rate_of(event, now, path)  # which reports it, if it is negative now
        path.rates[e] = 0.0
        if people:
            path.rates[e] = max(high, 0.0) * people
            rejections += (high - low) * people * (until - now)
        finite &= path.rates[e] < math.inf
        _sum_chunk(e // CHUNK, path)
    if until - now <= phase.window:
        return finite
    return finite and rejections < 1 and not may_be_negative


@compiled
def report_unbounded(tables: Events, phase: Any, now: float, path: Path) -> None:
    """Report the rates for which `bound_rates` has just found no finite bound."""
    for i in range(phase.timed_events, phase.timed_events_end):
        e = tables.timed[i]
        if not path.rates[e] < math.inf:
            report(tables.events[phase.events + e], math.inf, now, path.x, path.fault)
