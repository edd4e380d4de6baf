"""When the rates of a model jump, and how fast they change in between.

Both are found with interval arithmetic, which bounds a rate over a whole stretch of time. So a
pulse is found however short it is, where sampling could miss it.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..declaration.expressions import TIME, Tree, evaluate, walk
from ..declaration.inputs import Array
from ..declaration.model import Model, parsed
from ..declaration.operations import SUM
from ..declaration.rates import switches
from ..declaration.schedule import Schedule
from .program import ONE, Form, Program
from .system import System

_MOST = 300_000  # stretches examined in one search


class Phase(NamedTuple):
    """A stretch of time in which no rate jumps."""

    begin: float
    end: float
    system: System


def phases(model: Model, begin: float, end: float, *, correlated: bool = False) -> list[Phase]:
    """Split the time from `begin` to `end` at the jumps. Phases that are alike share a system."""
    if not parsed(model).changing:
        return [Phase(begin, end, System(model, correlated=correlated))]
    tests = list(
        {s: 0 for term in parsed(model).terms for s in switches(term.rate, model.parameters)}
    )
    edges = [begin, *parsed(model).jumps(begin, end), end]
    jumps = {t for a, b in pairwise(edges) for test in tests for t in _jumps(model, test, a, b)}
    found, systems = [], dict[bytes, System]()
    for a, b in pairwise([begin, *sorted({*edges, *jumps} - {begin, end}), end]):
        values = parsed(model).values((a + b) / 2)
        dated = [values[k] for k, value in model.parameters.items() if isinstance(value, Schedule)]
        with np.errstate(all="ignore"):
            outcomes = [evaluate(test, values) for test in tests]
        key = b"".join(np.asarray(value).tobytes() for value in (*dated, *outcomes))
        if key not in systems:
            systems[key] = System(model, (a + b) / 2, correlated=correlated)
        found.append(Phase(a, b, systems[key]))
    return found


def systems_of(parts: Iterable[Phase]) -> list[System]:
    """Return the systems of some phases, each once, in the order in which they first occur."""
    return list(dict.fromkeys(part.system for part in parts))


def _jumps(model: Model, test: Tree, begin: float, end: float) -> Iterator[float]:
    """Yield the times at which a comparison changes its outcome in some group."""
    program = Program(model, begin, max(rows.stop for rows in parsed(model).rows.values()))
    difference = _with_time(("-", *test[1:]))
    gaps = {tuple(program.form(difference, k).items()): 0 for k in range(model.groups)}
    for gap in map(dict, gaps):
        if gap.keys() <= {ONE, program.time}:
            root = -gap.get(ONE, 0) / gap[program.time] if program.time in gap else begin
            yield from [root] if begin < root < end else []
        else:
            yield from _crossings(program, program.apply(test[0], gap, {}), begin, end)


def _with_time(tree: Tree) -> Tree:
    """Prepare a tree so that its comparisons are compiled, and not taken as constants."""
    if TIME not in walk(tree):
        return "const", tree
    if tree[0] == "@":
        raise ValueError("A comparison cannot hold t within a matrix product; move it outside.")
    return tree[0], *map(_with_time, tree[1:])


def _of_time(program: Program) -> list[int]:
    """Return the registers of the instructions that read no row of the state."""
    every = range(program.first, len(program.reads))
    return [register for register in every if program.reads[register] <= {program.time}]


def _bisected(begin: float, end: float, settled: Any) -> Iterator[tuple[float, float]]:
    """Halve a stretch of time until each part is `settled`, and yield the parts in order."""
    waiting = [(begin, end)]
    for _ in range(_MOST):
        if not waiting:
            return
        a, b = waiting.pop()
        with np.errstate(all="ignore"):
            done = settled(a, b)
        if done:
            yield a, b
        else:
            waiting += [((a + b) / 2, b), (a, (a + b) / 2)]
    raise ValueError(
        f"A rate changes too often between t = {begin:g} and {end:g} to be followed; shorten the "
        "run, or check the frequencies and comparisons in the rates."
    )


def _crossings(program: Program, outcome: Form, begin: float, end: float) -> Iterator[float]:
    (register,), registers = outcome, _of_time(program)

    def bounds(a: float, b: float) -> Any:
        return program.enclose({program.time: (a, b)}, registers)[register]

    def settled(a: float, b: float) -> bool:
        low, high = bounds(a, b)
        return bool(low == high or b - a <= 1e-12 * end)

    before = None
    for a, b in _bisected(begin, end, settled):
        with np.errstate(all="ignore"):
            now = bounds((a + b) / 2, (a + b) / 2)
        yield from [a] if before not in (None, now) else []
        before = now


def cells(phase: Phase) -> Array:
    """Return the edges of stretches in which no function of time covers a quarter of its range."""
    begin, end, system = phase
    programs = [(p, _of_time(p)) for p in (system.program, *system.factors.values())]
    curved = [[r for r in timed if p.code[r - p.first].code != SUM] for p, timed in programs]
    if not any(curved) or begin == end:
        return np.array([begin, end])

    def bounds(a: float, b: float) -> list[tuple[float, float]]:
        found = [p.enclose({p.time: (a, b)}, timed) for p, timed in programs]
        pairs = [each[r] for each, registers in zip(found, curved, strict=True) for r in registers]
        return [(min(low, 1e30), min(high, 1e30)) for low, high in pairs]  # exp may overflow

    with np.errstate(all="ignore"):
        times = begin + (end - begin) * np.random.default_rng(0).random(32)
        samples = np.nan_to_num([bounds(t, t) for t in times.tolist()], posinf=0, neginf=0)
    least, most = samples.min(axis=(0, 2)).tolist(), samples.max(axis=(0, 2)).tolist()

    def settled(a: float, b: float) -> bool:
        fine, middle = True, bounds((a + b) / 2, (a + b) / 2)
        for i, ((low, high), (value, _)) in enumerate(zip(bounds(a, b), middle, strict=True)):
            if np.isfinite(value):
                least[i], most[i] = min(least[i], value), max(most[i], value)
            allowed = max(most[i] - least[i], 0.01 * abs(most[i])) / 4
            singular = low == -np.inf and b - a < (end - begin) / 1000  # a solver reports it
            fine &= bool(high - low <= allowed or singular)
        return fine or b - a <= 1e-9 * end

    return np.array([begin, *(b for _, b in _bisected(begin, end, settled))])
