"""The random environment in a scheme with steps: its tables, and its step, which is exact in law.

Each process has a Brownian motion. An Ornstein-Uhlenbeck process is linear in the increment. A
process with regimes (a switch has two) picks its next regime by inversion: the regime is the number
of thresholds that lie above the increment.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from ...analysis.system import System
from ...declaration.inputs import Array
from .linear import metzler_exponential
from .records import as_table
from .segments import StepType
from .simd import Lanes, compiled, every, if_above, load, store


class Process(NamedTuple):
    """One process. An Ornstein-Uhlenbeck process has no regimes."""

    row: int
    motion: int
    regimes: int


class EnvironmentTables(NamedTuple):
    """The processes, and their law over a step of each type."""

    processes: Any
    #: By step type and process. An Ornstein-Uhlenbeck process y becomes memory * y + gain * dB.
    memory: Array
    gain: Array
    #: By step type, process and present regime.
    thresholds: Array
    #: By process, for a standard normal in place of the increment.
    start_thresholds: Array


def build(systems: Sequence[System], step_types: Sequence[StepType]) -> EnvironmentTables:
    """Return the law of each process of the environment, over a step of each type.

    A step type is an index into `systems` with a length of step.
    """
    processes = [Process(each.row, each.motion, each.states) for each in systems[0].processes]
    most = max([1, *(process.regimes for process in processes)])
    shape = len(step_types), len(processes)
    memory, gain = np.zeros(shape), np.zeros(shape)
    thresholds = np.zeros((*shape, most, most - 1))
    start_thresholds = np.zeros((len(processes), most - 1))

    system_of, lengths = map(np.array, zip(*step_types, strict=True))
    for index in np.unique(system_of):
        own = system_of == index
        h = lengths[own]
        for i, process in enumerate(systems[index].processes):
            if process.switching:
                n = process.states
                chances = metzler_exponential(h[:, None, None] * process.generator)
                thresholds[own, i, :n, : n - 1] = np.sqrt(h)[:, None, None] * _quantiles(chances)
            else:
                memory[own, i] = np.exp(-process.rate * h)
                gain[own, i] = np.sqrt(-np.expm1(-2 * process.rate * h) / h)
    for i, process in enumerate(systems[0].processes):
        if process.switching:
            start_thresholds[i, : process.states - 1] = _quantiles(process.law)
    table = as_table(Process, processes)
    return EnvironmentTables(table, memory, gain, thresholds, start_thresholds)


def _quantiles(chances: Array) -> Array:
    """Return for each k the number below which a standard normal has the chance P(regime > k).

    `chances` holds the probabilities of n regimes along its last axis, where the result has n - 1.
    """
    at_most = np.cumsum(chances, axis=-1)[..., :-1]
    above = np.cumsum(chances[..., ::-1], axis=-1)[..., ::-1][..., 1:]
    # The smaller of the two tails is the one that has all its digits.
    return np.where(above < at_most, ndtri(above), -ndtri(at_most))


@compiled
def stationary_value(tables: EnvironmentTables, i: int, normal: Lanes) -> Lanes:
    """Turn a standard normal into a value from the stationary law of process i."""
    regimes = tables.processes[i].regimes
    if not regimes:
        return normal
    regime = every(0.0)
    for k in range(regimes - 1):
        regime = regime + if_above(tables.start_thresholds[i, k], normal, 1.0, 0.0)
    return regime


@compiled
def advance(tables: EnvironmentTables, step_type: int, db: Any, x: Any) -> None:
    """Move each process over one step.

    x is changed in place. `db` has a row of increments for each Brownian motion; in both, a column
    is a path. `step_type` indexes the tables, by the rates in force and the length of the step.
    """
    for i in range(len(tables.processes)):
        process = tables.processes[i]
        old = load(x, process.row)
        increment = load(db, process.motion)
        # With regimes the memory and the gain are 0, and without them the loop is empty.
        new = tables.memory[step_type, i] * old + tables.gain[step_type, i] * increment
        for k in range(process.regimes - 1):
            threshold = every(tables.thresholds[step_type, i, 0, k])
            for regime in range(1, process.regimes):  # each lane keeps that of its own regime
                candidate = tables.thresholds[step_type, i, regime, k]
                threshold = if_above(old, regime - 0.5, candidate, threshold)
            new = new + if_above(threshold, increment, 1.0, 0.0)
        store(x, process.row, new)
