"""When the rates of a model jump, and how fast they change in between.

Both are found with interval arithmetic, which bounds a rate over a whole stretch of time. So a
pulse is found however short it is, where sampling could miss it.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..declaration.expressions import TIME, Tree, evaluate, walk
from ..declaration.inputs import Array
from ..declaration.model import Model, parsed
from ..declaration.operations import SUM
from ..declaration.rates import switches
from .program import ONE, Form, Program
from .system import System

_MOST_STRETCHES = 300_000  # examined in one search
_JUMP_PRECISION = 1e-12  # of the time of a jump, relative to the end of the search
_SHORTEST_CELL = 1e-9  # relative to the end of the phase
_RANGE_SAMPLES = 32  # times at which a function is evaluated, for a first idea of its range
_HUGE = 1e30  # stands for a bound that has overflowed, as that of an exponential may


class Phase(NamedTuple):
    """A stretch of time in which no rate jumps."""

    begin: float
    end: float
    system: System


def phases(model: Model, begin: float, end: float, *, correlated: bool = False) -> list[Phase]:
    """Split the time from `begin` to `end` at the jumps. Phases that are alike share a system.

    With `correlated`, a correlation time's fluctuating rates replace the noise, as in `System`.
    """
    declaration = parsed(model)
    if not declaration.changing:
        return [Phase(begin, end, System(model, correlated=correlated))]

    # A rate jumps when a Schedule does, or when a comparison in t changes its outcome.
    tests = [test for term in declaration.terms for test in switches(term.rate, model.parameters)]
    tests = list(dict.fromkeys(tests))
    scheduled = declaration.jumps(begin, end)
    jumps = set(scheduled)
    for start, stop in pairwise([begin, *scheduled, end]):
        for test in tests:
            jumps.update(_outcome_changes(model, test, start, stop))

    found = []
    systems: dict[bytes, System] = {}
    for start, stop in pairwise([begin, *sorted(jumps - {begin, end}), end]):
        middle = (start + stop) / 2
        key = _fingerprint(model, tests, middle)
        if key not in systems:
            systems[key] = System(model, middle, correlated=correlated)
        found.append(Phase(start, stop, systems[key]))
    return found


def _fingerprint(model: Model, tests: list[Tree], at: float) -> bytes:
    """Return the Schedules' values and the tests' outcomes, which tell one phase from another.

    `tests` are the rates' comparisons in time, such as ``t < 10``. All are read at the time `at`.
    """
    declaration = parsed(model)
    values = declaration.values(at)
    scheduled = [values[name] for name in declaration.schedules]
    with np.errstate(all="ignore"):
        outcomes = [evaluate(test, values) for test in tests]
    return b"".join(np.asarray(value).tobytes() for value in (*scheduled, *outcomes))


def systems_of(parts: Iterable[Phase]) -> list[System]:
    """Return the systems of some phases, each once, in the order in which they first occur."""
    return list(dict.fromkeys(part.system for part in parts))


def _outcome_changes(model: Model, test: Tree, begin: float, end: float) -> Iterator[float]:
    """Yield the times at which a comparison changes its outcome in some group.

    No Schedule may jump between `begin` and `end`.
    """
    width = max(rows.stop for rows in parsed(model).rows.values())
    program = Program(model, (begin + end) / 2, width)
    comparison, left, right = test
    difference = _with_time(("-", left, right))
    gaps: list[Form] = []  # the left side less the right, in each group that differs
    for k in range(model.groups):
        gap = program.form(difference, k)
        if gap not in gaps:
            gaps.append(gap)

    for gap in gaps:
        is_linear_in_time = gap.keys() <= {ONE, program.time}
        if not is_linear_in_time:
            (outcome,) = program.apply(comparison, gap, {})
            yield from _crossings(program, outcome, begin, end)
        elif program.time in gap:
            root = -gap.get(ONE, 0) / gap[program.time]
            if begin < root < end:
                yield root


def _with_time(tree: Tree) -> Tree:
    """Mark as constant only the parts of a tree that hold no t, so that it can be compiled.

    `prepared` would take a comparison in t for a constant too, as it is between jumps.
    """
    if TIME not in walk(tree):
        return "const", tree
    if tree[0] == "@":
        raise ValueError("A comparison cannot hold t within a matrix product; move it outside.")
    return tree[0], *map(_with_time, tree[1:])


def _time_registers(program: Program) -> list[int]:
    """Return the registers of the instructions that read no row of the state."""
    every = range(program.first, len(program.reads))
    return [register for register in every if program.reads[register] <= {program.time}]


def _bisected(
    begin: float, end: float, is_fine: Callable[[float, float], bool]
) -> Iterator[tuple[float, float]]:
    """Halve a stretch of time until each part `is_fine`, and yield the parts in order."""
    waiting = [(begin, end)]
    for _ in range(_MOST_STRETCHES):
        if not waiting:
            return
        start, stop = waiting.pop()
        with np.errstate(all="ignore"):
            done = is_fine(start, stop)
        if done:
            yield start, stop
        else:
            middle = (start + stop) / 2
            waiting += [(middle, stop), (start, middle)]  # the earlier half is taken first
    raise ValueError(
        f"A rate changes too often between t = {begin:g} and {end:g} to be followed; shorten the "
        "run, or check the frequencies and comparisons in the rates."
    )


def _crossings(program: Program, outcome: int, begin: float, end: float) -> Iterator[float]:
    """Yield the times at which the register `outcome`, which is 0 or 1, changes.

    Time is halved until the outcome is constant in each part, or the part is too short to matter.
    """
    registers = _time_registers(program)

    def bounds(start: float, stop: float) -> tuple[float, float]:
        return program.enclose({program.time: (start, stop)}, registers)[outcome]

    def is_constant(start: float, stop: float) -> bool:
        low, high = bounds(start, stop)
        return bool(low == high or stop - start <= _JUMP_PRECISION * end)

    before = None
    for start, stop in _bisected(begin, end, is_constant):
        middle = (start + stop) / 2
        with np.errstate(all="ignore"):
            now = bounds(middle, middle)
        if before is not None and now != before:
            yield start
        before = now


class _TimeFunctions:
    """The nonlinear functions of time alone in a system's rates and noise, such as ``cos(t)``."""

    def __init__(self, system: System) -> None:
        #: Each program, its registers that depend on time alone, and those that are not sums.
        self._programs: list[tuple[Program, list[int], list[int]]] = []
        for program in (system.program, *system.factors.values()):
            registers = _time_registers(program)
            nonlinear = [r for r in registers if program.instruction(r).code != SUM]
            if nonlinear:
                self._programs.append((program, registers, nonlinear))

    def __bool__(self) -> bool:
        return bool(self._programs)

    def bounds(self, start: float, stop: float) -> list[tuple[float, float]]:
        """Return the least and the greatest value that each function can take in a stretch."""
        found = []
        for program, registers, nonlinear in self._programs:
            enclosed = program.enclose({program.time: (start, stop)}, registers)
            for register in nonlinear:
                low, high = enclosed[register]
                found.append((min(low, _HUGE), min(high, _HUGE)))
        return found


def cells(phase: Phase) -> Array:
    """Return the edges of stretches in which no function of time covers a quarter of its range.

    A solver that stops at these edges cannot step over a peak, however narrow.

    The edges run from the phase's beginning to its end. The functions are the nonlinear ones of
    time alone in its rates and noise, such as ``cos(t)``.
    """
    begin, end, system = phase
    functions = _TimeFunctions(system)
    if not functions or begin == end:
        return np.array([begin, end])

    # The range of each function starts from a sample, and widens as the search meets new values.
    times = begin + (end - begin) * np.random.default_rng(0).random(_RANGE_SAMPLES)
    with np.errstate(all="ignore"):
        sampled = [functions.bounds(t, t) for t in times.tolist()]
    samples = np.nan_to_num(sampled, posinf=0, neginf=0)
    least, most = samples.min(axis=(0, 2)).tolist(), samples.max(axis=(0, 2)).tolist()

    def is_fine(start: float, stop: float) -> bool:
        middle = (start + stop) / 2
        at_middle = functions.bounds(middle, middle)
        is_short = stop - start < (end - begin) / 1000
        fine = True
        for i, (low, high) in enumerate(functions.bounds(start, stop)):
            value, _ = at_middle[i]
            if np.isfinite(value):
                least[i], most[i] = min(least[i], value), max(most[i], value)
            spread = max(most[i] - least[i], 0.01 * abs(most[i]))  # at least 1 % of its size
            is_singular = low == -np.inf and is_short  # left for a solver to report
            if not (high - low <= spread / 4 or is_singular):
                fine = False
        return fine or stop - start <= _SHORTEST_CELL * end

    stops = [stop for _, stop in _bisected(begin, end, is_fine)]
    return np.array([begin, *stops])
