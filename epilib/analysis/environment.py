"""The environment's processes, one for each row of the state, and averages over their law.

The "averaged rates" of a model are these averages. They are not its rates in the average
environment: with Y normal, exp(Y) averages to exp(1/2), not 1.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, product
from typing import Any

import numpy as np

from ..declaration.chains import generators, stationary_law
from ..declaration.inputs import Array
from ..declaration.model import Model, parsed
from ..declaration.operations import AT_MOST, DIVIDE, EQUAL, LESS, MAX, MIN, MULTIPLY, SUM
from .program import Program


@dataclass(frozen=True)
class Process:
    """One scalar process: a row of the state, driven by one of the model's Brownian motions.

    A process of a model's `correlation_time` has no name.
    """

    name: str
    row: int
    motion: int
    #: Whether it jumps between the values 0, 1, 2, ...; if not, it is Ornstein-Uhlenbeck.
    switching: bool
    #: The rate at which it forgets its past: the slowest, if it has several.
    rate: float
    #: The rows of its generator, as tuples, so that processes can be compared.
    generator_rows: tuple[tuple[float, ...], ...] = ()

    @property
    def states(self) -> int:
        """The number of values that it jumps between; 0 for an Ornstein-Uhlenbeck process."""
        return len(self.generator_rows)

    @property
    def generator(self) -> Array:
        """The rate of the jump from i to j at [i, j]; each row sums to zero. Empty if none."""
        return np.reshape(self.generator_rows, (self.states, self.states))

    @cached_property
    def law(self) -> Array:
        """The stationary probability of each value. Empty for an Ornstein-Uhlenbeck process."""
        return stationary_law(self.generator) if self.switching else np.zeros(0)

    @property
    def mean(self) -> float:
        """Its stationary mean."""
        return float(self.law @ np.arange(self.states))

    @property
    def fastest_rate(self) -> float:
        """The largest modulus of an eigenvalue of the generator, which a step must resolve."""
        if self.states <= 2:
            return self.rate
        return float(np.abs(np.linalg.eigvals(self.generator)).max())

    @property
    def share(self) -> float:
        """The share of the time for which it is 1."""
        return float(self.law[1]) if self.switching else 0.0

    def __iter__(self) -> Iterator[Any]:
        return iter((self.name, self.row, self.motion, self.switching, self.rate, self.share))


def processes(model: Model, at: float, first: int) -> list[Process]:
    """Return the declared processes, from the row `first` on; then those of a correlation time."""
    declaration = parsed(model)
    found: list[Process] = []
    copies = {name: 1 if p.shared else model.groups for name, p in declaration.processes.items()}
    white_motions = len(model.motions) - sum(copies.values())

    for name, process in declaration.processes.items():
        if process.switching:
            matrices = generators(declaration, name, at)
            rates = [_relaxation_rate(matrix) for matrix in matrices]
        else:
            matrices = np.zeros((model.groups, 0, 0))
            correlation_time = declaration.constant(process.settings[0], at)
            rates = np.full(model.groups, 1 / correlation_time).tolist()
        for k in range(copies[name]):
            row, motion = first + len(found), white_motions + len(found)
            rows = tuple(map(tuple, matrices[k].tolist()))
            found.append(Process(name, row, motion, process.switching, rates[k], rows))

    if model.correlation_time:
        for motion in range(white_motions):
            found.append(Process("", first + len(found), motion, False, 1 / model.correlation_time))
    return found


def _relaxation_rate(generator: Array) -> float:
    """Return the spectral gap: the slowest rate at which a chain's correlations decay."""
    if len(generator) == 2:
        return float(generator[0, 1] + generator[1, 0])
    decay_rates = np.sort(np.abs(np.linalg.eigvals(generator).real))
    return float(decay_rates[1])  # the first is the zero of the stationary law


def _finite_rule(copies: Sequence[Process]) -> tuple[Array, Array]:
    """Return values of the groups' copies of a finite process, and their probabilities.

    One uniform number u sets every copy: its value is the number of i > 0 with P(value >= i) > u.
    """
    tails = np.array([np.cumsum(process.law[:0:-1]) for process in copies])
    edges = np.unique([0, *np.minimum(tails, 1).flat, 1])
    values = (edges[:-1, None, None] < tails).sum(axis=-1)
    return values.astype(float), np.diff(edges)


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
            rules.append(_finite_rule(family))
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
