"""The generator of a process that jumps between finitely many values, and its stationary law."""

import numpy as np

from .environment import Process
from .inputs import Array, numbers
from .parsed import ParsedModel

_ROW_SUM_TOLERANCE = 1e-9  # relative to the rate of leaving the regime


def generators(model: ParsedModel, name: str, at: float) -> Array:
    """Return the generator of a finite process in each group: (groups, states, states).

    Raise ValueError unless it is a generator with exactly one stationary law.
    """
    process = model.processes[name]
    where = f"environment[{name!r}]"
    matrices = np.zeros((model.groups, process.states, process.states))
    for (i, j), tree in process.jump_rates.items():
        entry = f"{where}: the rate from {i} to {j}"
        matrices[:, i, j] = numbers(entry, model.constant(tree, at))
    leaving = matrices.sum(axis=2)

    if process.has_generator:
        _check_diagonal(model, process, at, leaving, where)
        for matrix in matrices:
            _check_irreducible(matrix, where)
    elif not leaving.any(axis=1).all():
        raise ValueError(f"{where} has no stationary law; make one of its rates above zero.")

    states = np.arange(process.states)
    matrices[:, states, states] = -leaving
    return matrices


def _check_diagonal(
    model: ParsedModel, process: Process, at: float, leaving: Array, where: str
) -> None:
    """Refuse a diagonal entry that is not minus the rate of `leaving` that regime.

    `leaving` is by (groups, regimes), at the time `at`. `where` names the process, for the message.
    """
    diagonal = process.settings[:: process.states + 1]
    for i, tree in enumerate(diagonal):
        declared = np.full(model.groups, model.constant(tree, at))
        for entry, rate in zip(declared, leaving[:, i], strict=True):
            if not abs(entry + rate) <= _ROW_SUM_TOLERANCE * rate:
                raise ValueError(
                    f"{where}: row {i} of the generator sums to {entry + rate:.6g}, not to zero. "
                    "Entry [i][j] is a rate, not a probability, and leads from regime i to regime "
                    f"j; make generator[{i}][{i}] minus the sum of the rest of its row, here "
                    f"{-rate:.12g}, as an expression if that row holds parameters."
                )


def _check_irreducible(rates: Array, where: str) -> None:
    """Refuse a chain in which some regime cannot be reached from another.

    ``rates[i, j]`` is that of the jump from i to j. `where` names the process, for the message.
    """
    reaches = (rates > 0) | np.eye(len(rates), dtype=bool)
    for via in range(len(rates)):  # Warshall's transitive closure
        reaches |= np.outer(reaches[:, via], reaches[via])
    if not reaches.all():
        start, goal = np.argwhere(~reaches)[0]
        raise ValueError(
            f"{where}: the generator is reducible, since regime {goal} is never reached from "
            f"regime {start}, so no stationary law visits every regime. Check its zeros. A change "
            "that happens once, at a known time, is a different model: declare it as a Schedule."
        )


def stationary_law(generator: Array) -> Array:
    """Return the probabilities p with p @ generator = 0.

    Two states have a formula, which allows one rate to be zero. More are removed one at a time, by
    the algorithm of Grassmann, Taksar and Heyman. It never subtracts, so the probability of a rare
    regime keeps its digits.
    """
    if len(generator) == 2:
        on, off = generator[0, 1], generator[1, 0]
        return np.array([off, on]) / float(on + off)
    rates = generator.copy()
    for last in range(len(rates) - 1, 0, -1):
        rates[:last, last] /= rates[last, :last].sum()
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    weights = np.ones(len(rates))
    for state in range(1, len(rates)):
        weights[state] = weights[:state] @ rates[:state, state]
    return np.asarray(weights / weights.sum())
