"""The environment's processes, one for each row of the state, and averages over their law.

The "averaged rates" of a model are these averages. They are not its rates in the average
environment: with Y normal, exp(Y) averages to exp(1/2), not 1.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, product
from math import prod

import numpy as np

from ..declaration.chains import generators, stationary_law
from ..declaration.inputs import Array
from ..declaration.model import Model, parsed
from ..declaration.operations import AT_MOST, DIVIDE, EQUAL, LESS, MAX, MIN, MULTIPLY, SUM
from .program import Instruction, Program

_HERMITE_NODES = 40
_REACH = 10  # standard deviations, beyond which a normal variable is ignored
_MOST_NODES = 100_000  # in an average over all the processes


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


def processes(model: Model, at: float, first: int) -> list[Process]:
    """Return the environment's scalar processes, with their settings at the time `at`.

    They take the rows of the state from `first` on. The declared ones come first, one for each
    group unless shared. With a correlation time, one follows for each Brownian motion of the noise.
    """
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

    The values are by (nodes, copies), with a probability for each node.
    """
    tails = np.array([np.cumsum(process.law[:0:-1]) for process in copies])
    edges = np.unique([0, *np.minimum(tails, 1).flat, 1])
    values = (edges[:-1, None, None] < tails).sum(axis=-1)
    return values.astype(float), np.diff(edges)


def _kinks(rows: Sequence[int], programs: Sequence[Program]) -> Iterator[tuple[Program, int]]:
    """Yield the register of each comparison, minimum or maximum that reads one of these rows.

    `rows` are rows of the state. A rate is not smooth in them there, which quadrature must heed.
    """
    for program in programs:
        for register, instruction in enumerate(program.code, program.first):
            is_kink = instruction.code in (MIN, MAX, LESS, AT_MOST, EQUAL)
            if is_kink and not program.reads[register].isdisjoint(rows):
                yield program, register


def is_smooth(rows: Sequence[int], programs: Sequence[Program]) -> bool:
    """Say whether these rows of the state pass through no comparison, minimum or maximum."""
    return not any(_kinks(rows, programs))


def _normal_rule(rows: Sequence[int], programs: Sequence[Program]) -> tuple[Array, Array]:
    """Return nodes and unnormalised weights for an average over a standard normal in these rows.

    Smooth rates get the Gauss-Hermite rule. That converges slowly at a kink, so otherwise the line
    is cut into panels at the kinks, and each panel gets a Gauss-Legendre rule.
    """
    if is_smooth(rows, programs):
        return np.polynomial.hermite_e.hermegauss(_HERMITE_NODES)
    fine_grid = np.linspace(-_REACH, _REACH, 201)
    cuts = {*np.linspace(-_REACH, _REACH, 11)}
    for program, kink in _kinks(rows, programs):
        moves_with_state = len(program.reads[kink]) > 1
        cuts.update(fine_grid if moves_with_state else _kink_places(program, kink, fine_grid))

    edges = np.array(sorted(cuts))
    nodes_per_panel = 8 if len(edges) < 100 else 2
    nodes, weights = np.polynomial.legendre.leggauss(nodes_per_panel)
    starts, widths = edges[:-1, None], np.diff(edges)[:, None]
    values = starts + widths * (nodes + 1) / 2
    density = np.exp(-(values**2) / 2)
    return values.ravel(), (widths * weights * density).ravel()


def _kink_places(program: Program, kink: int, grid: Array) -> list[float]:
    """Return the values of a process at which the two operands of the register `kink` cross.

    `kink` holds a comparison, a minimum or a maximum that reads that one process alone. Crossings
    are sought on the `grid` of its values and between neighbouring points.
    """
    from scipy.optimize import brentq

    (row,) = program.reads[kink]
    needed = [r for r in range(program.first, kink) if program.reads[r] <= {row}]
    left, right = program.instruction(kink).operands

    def gap(y: float) -> float:
        bounds = program.enclose({row: (y, y)}, needed)
        return bounds[left][0] - bounds[right][0]

    with np.errstate(all="ignore"):
        signs = np.sign([gap(y) for y in grid])
        brackets = np.flatnonzero(signs[1:] * signs[:-1] < 0)
        between_nodes = [brentq(gap, grid[i], grid[i + 1]) for i in brackets]
    on_nodes = grid[1:-1][(signs[1:-1] == 0) & (signs[2:] != signs[:-2])]
    return [*between_nodes, *on_nodes]


def averaging(every: Sequence[Process], programs: Sequence[Program]) -> tuple[Array, Array]:
    """Return values of the processes, and weights, for an average over their stationary law.

    The values have a row for each node, and a column for each process. The groups' copies of one
    process move together here. That is exact unless a rate multiplies different groups' copies,
    which is refused.
    """
    value_sets, weight_sets = [], []
    for _, copies in groupby(every, lambda process: process.name):
        values, weights = _rule(list(copies), programs)
        value_sets.append(values)
        weight_sets.append(weights)
    if prod(map(len, weight_sets)) > _MOST_NODES:
        raise ValueError(
            "The environment has too many processes to average over: at most three can be "
            "OrnsteinUhlenbeck. A sum of several with one correlation time is one such process, "
            "scaled; any other way to have fewer gives a different model."
        )
    # Processes with different names are independent, so their rules multiply.
    nodes = [np.concatenate(parts) for parts in product(*value_sets)]
    return np.array(nodes), np.array([prod(parts) for parts in product(*weight_sets)])


def _rule(copies: Sequence[Process], programs: Sequence[Program]) -> tuple[Array, Array]:
    """Return a quadrature rule for one process: values by (nodes, copies), and their weights.

    `copies` has the process of each group, or the one that they share. `programs` compute the rates
    that will be averaged.
    """
    name, rows = copies[0].name, [process.row for process in copies]
    if name and len(rows) > 1:
        _check_linear_in_copies(name, frozenset(rows), programs)
    if copies[0].switching:
        return _finite_rule(copies)
    is_read = any(
        not reads.isdisjoint(rows)
        for program in programs
        for reads in program.reads[program.first :]
    )
    if not is_read:
        return np.zeros((1, len(rows))), np.ones(1)
    values, weights = _normal_rule(rows, programs)
    return np.repeat(values[:, None], len(rows), axis=1), weights / weights.sum()


def _check_linear_in_copies(name: str, rows: frozenset[int], programs: Sequence[Program]) -> None:
    """Refuse a rate in which different groups' copies of a process meet other than in a sum.

    `rows` are the copies' rows of the state. `averaging` moves them together although they are
    independent, which gives the right mean only for a sum.
    """
    for program in programs:
        for instruction in program.code:
            copies_read = [program.reads[operand] & rows for operand in instruction.operands]
            several = len(frozenset().union(*copies_read)) > 1
            if several and not _is_linear(instruction, copies_read):
                raise ValueError(
                    f"A rate multiplies different groups' values of {name}, so it cannot be "
                    "averaged here; simulate the model instead. With shared=True it can be, but "
                    "that is a different model, in which the groups share one process."
                )


def _is_linear(instruction: Instruction, copies_read: list[frozenset[int]]) -> bool:
    """Say whether an instruction is linear in the operands that read a process.

    `copies_read` has, for each operand, the rows of that process on which it depends.
    """
    if instruction.code == MULTIPLY:
        return not all(copies_read)
    if instruction.code == DIVIDE:
        return not copies_read[1]
    return instruction.code == SUM
