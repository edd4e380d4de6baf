"""The environment's processes, one for each row of the state, and averages over their law.

The "averaged rates" of a model are these averages. They are not its rates in the average
environment: with Y normal, exp(Y) averages to exp(1/2), not 1.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from ..declaration.inputs import Array
from ..declaration.model import Model, parsed
from ..declaration.operations import AT_MOST, DIVIDE, EQUAL, LESS, MAX, MIN, MULTIPLY, SUM
from .program import Program


class Process(NamedTuple):
    """One scalar process. It forgets its past at the `rate`; a switch is 1 for the `share`."""

    name: str
    row: int
    motion: int
    switching: bool
    rate: float
    share: float = 0.0


def processes(model: Model, at: float, first: int) -> list[Process]:
    """Return the declared processes, from the row `first` on; then those of a correlation time."""
    found: list[Process] = []
    count = sum(
        1 if process.shared else model.groups for process in parsed(model).processes.values()
    )
    white = len(model.motions) - count
    for name, process in parsed(model).processes.items():
        settings = [
            np.full(model.groups, parsed(model).constant(tree, at)) for tree in process.settings
        ]
        for k in range(1 if process.shared else model.groups):
            total = float(sum(setting[k] for setting in settings))
            law = (total, settings[0][k] / total) if process.switching else (1 / total, 0.0)
            place = first + len(found), white + len(found)
            found.append(Process(name, *place, process.switching, *law))
    for motion in range(white if model.correlation_time else 0):
        found.append(Process("", first + len(found), motion, False, 1 / model.correlation_time))
    return found


def _kinks(rows: Sequence[int], programs: Sequence[Program]) -> Iterator[tuple[Program, int]]:
    """Yield the register of each comparison, minimum or maximum that reads one of these rows."""
    for program in programs:
        for register, instruction in enumerate(program.code, program.first):
            is_kink = instruction.code in (MIN, MAX, LESS, AT_MOST, EQUAL)
            if is_kink and not program.reads[register].isdisjoint(rows):
                yield program, register


def is_smooth(rows: Sequence[int], programs: Sequence[Program]) -> bool:
    """Say whether these rows of the state pass through no comparison, minimum or maximum."""
    return not any(_kinks(rows, programs))


def _normal_rule(rows: Sequence[int], programs: Sequence[Program]) -> tuple[Array, Array]:
    """Return Gauss's nodes and weights for a standard normal; in panels between any kinks."""
    from scipy.optimize import brentq

    if is_smooth(rows, programs):
        return np.polynomial.hermite_e.hermegauss(40)
    edges, grid = {*np.linspace(-10, 10, 11)}, np.linspace(-10, 10, 201)
    for program, kink in _kinks(rows, programs):
        if len(reads := program.reads[kink]) > 1:  # its place moves with the state
            edges |= {*grid}
            continue
        needed = [r for r in range(program.first, kink) if program.reads[r] <= reads]

        def gap(y: float, program: Program = program, kink: int = kink) -> float:
            bounds = program.enclose(dict.fromkeys(program.reads[kink], (y, y)), needed)  # noqa: B023
            left, right = program.code[kink - program.first].operands
            return bounds[left][0] - bounds[right][0]

        with np.errstate(all="ignore"):
            signs = np.sign([gap(y) for y in grid])
            edges |= {
                brentq(gap, grid[i], grid[i + 1])
                for i in np.flatnonzero(signs[1:] * signs[:-1] < 0)
            }
        edges |= {*grid[1:-1][(signs[1:-1] == 0) & (signs[2:] != signs[:-2])]}
    ends = np.array(sorted(edges))
    nodes, weights = np.polynomial.legendre.leggauss(8 if len(ends) < 100 else 2)
    values = ends[:-1, None] + np.diff(ends)[:, None] * (nodes + 1) / 2
    return values.ravel(), (np.diff(ends)[:, None] * weights * np.exp(-(values**2) / 2)).ravel()


def averaging(every: Sequence[Process], programs: Sequence[Program]) -> tuple[Array, Array]:
    """Return values of the processes, and weights, for an average over their stationary law.

    The groups' copies of one process move together here. That is exact unless a rate multiplies
    different groups' copies, which is refused.
    """
    read = frozenset().union(*(reads for p in programs for reads in p.reads[p.first :]))
    families = [list(copies) for _, copies in groupby(every, lambda process: process.name)]
    rules = []
    for family in families:
        rows = [process.row for process in family]
        _check_independent(family[0].name, frozenset(rows), programs)
        if family[0].switching:
            shares = np.array([process.share for process in family])
            edges = np.unique([0, *shares, 1])
            rules.append((1.0 * (edges[:-1, None] < shares), np.diff(edges)))
            continue
        used = not read.isdisjoint(rows)
        values, weights = _normal_rule(rows, programs) if used else (np.zeros(1), np.ones(1))
        rules.append((np.repeat(values[:, None], len(rows), axis=1), weights / weights.sum()))
    if np.prod([len(weights) for _, weights in rules], dtype=float) > 1e5:
        raise ValueError(
            "The environment has too many processes to average over; use at most three "
            "OrnsteinUhlenbeck processes. A sum of several with one correlation time is one."
        )
    nodes = [np.concatenate(parts) for parts in product(*(values for values, _ in rules))]
    return np.array(nodes), np.array([*map(np.prod, product(*(weights for _, weights in rules)))])


def _check_independent(name: str, rows: frozenset[int], programs: Sequence[Program]) -> None:
    for program in programs if len(rows) > 1 and name else ():
        for instruction in program.code:
            seen = [program.reads[operand] & rows for operand in instruction.operands]
            linear = instruction.code == SUM or (
                (instruction.code == MULTIPLY and not all(seen))
                or (instruction.code == DIVIDE and not seen[1])
            )
            if not linear and len(frozenset().union(*seen)) > 1:
                raise ValueError(
                    f"A rate multiplies different groups' values of {name}, so it cannot be "
                    "averaged here; declare one process for each factor, or use shared=True."
                )
