r"""Thresholds of a model whose rates repeat.

Without disease the population settles on a periodic orbit, and along it a rare infection obeys
:math:`v' = (T(t) - \Sigma(t))\,v`. One period multiplies v by the monodromy matrix, and the Floquet
exponent is the logarithm of its spectral radius, over the period. The periodic :math:`R_0` is the
number by which T must be divided to make that zero (Bacaër and Guernaoui 2006; Wang and Zhao 2008).

The monodromy matrix is a product of exponentials, two for each step: the commutator-free Magnus
method of order four.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, matrix_balance

from ..declaration.inputs import Array
from ..declaration.model import Model, parsed
from .linearisation import Linearisation, generations, linearise_at, never_ending
from .orbits import orbit
from .structure import check_threshold
from .timeline import Phase, cells, phases

# Gauss's two nodes in a step, and their weights in each of the step's two exponentials.
_NODES = 0.5 + np.array([-1, 1]) * np.sqrt(3) / 6
_WEIGHTS = 0.25 + np.array([[1, -1], [-1, 1]]) * np.sqrt(3) / 6
_MOST_NUMBERS = 3e7  # in the matrices of one phase


class Cycle(NamedTuple):
    """One period: its steps, the linearisation at two nodes of each, and the state at time 0.

    `steps` has their lengths. Each array of `linear` begins with the axes (steps, 2).
    """

    steps: Array
    linear: Linearisation
    start: Array


def cycle(model: Model, *, rough: bool = False) -> Cycle:
    """Return the linearisation of a periodic model, sampled over one period.

    `rough` samples follow the seasons, which serves for a mean, but not the model's fastest rates.
    """
    parts = phases(model, 0, parsed(model).period or 0)
    for part in parts:
        check_threshold(part.system)
    states = orbit(parts)
    steps: list[float] = []
    samples = []
    for part, state in zip(parts, states, strict=True):
        edges = cells(part)
        counts = [1] * (len(edges) - 1) if rough else _step_counts(part, state, edges)
        for (begin, end), count in zip(pairwise(edges), counts, strict=True):
            step = (end - begin) / count
            times = begin + step * (np.arange(count)[:, None] + _NODES)
            steps += [step] * count
            samples.append(linearise_at(part.system, state(times), times))
    linear = Linearisation(
        np.concatenate([sample.new_infections for sample in samples]),
        np.concatenate([sample.transitions for sample in samples]),
        np.concatenate([sample.noise for sample in samples]),
        np.concatenate([sample.correction for sample in samples]),
    )
    return Cycle(np.array(steps), linear, states[0](np.zeros(1))[0])


def _step_counts(part: Phase, state: Callable[[Array], Array], edges: Array) -> list[int]:
    """Return how many steps each stretch between `edges` needs: four, plus two per time scale.

    `edges` are times in the phase `part`, and `state` gives the disease-free states at some times.
    """
    middles = (edges[:-1] + edges[1:]) / 2
    linear = linearise_at(part.system, state(middles), middles)
    rates = _balanced(np.abs(linear.new_infections) + np.abs(linear.q - linear.new_infections))
    fastest = rates.sum(axis=-1).max(axis=-1)
    counts = 4 + np.ceil(2 * np.diff(edges) * fastest)
    if counts.sum() * rates[0].size > _MOST_NUMBERS:
        raise ValueError(
            "The period is too long beside the model's fastest rates for Floquet's method; "
            "use lyapunov_exponent(model, method='simulation'), or freeze the rates with at=."
        )
    return [int(count) for count in counts]


def _balanced(matrices: Array) -> Array:
    """Return a stack of matrices in units that make their rows and columns alike in size.

    A change of units leaves every growth rate alone. Without it, a case that sheds 1e9 bacteria a
    day would look like a rate of 1e9.
    """
    largest = np.abs(matrices).max(axis=0)
    _, (units, _) = matrix_balance(largest, permute=False, separate=True)
    return np.asarray(matrices * units / units[:, None])


def floquet_exponent(steps: Array, matrices: Array) -> float:
    """Return the growth rate of v' = A(t) v, from A at the two nodes of each step.

    The monodromy matrix could overflow, so each factor's size is taken out and kept as a logarithm.

    `steps` has the lengths of one period's steps, and `matrices` is A by (steps, 2, n, n).
    """
    size = matrices.shape[-1]
    exponents = np.einsum("s,ij,sjab->siab", steps, _WEIGHTS, matrices)
    exponents = _balanced(exponents.reshape(-1, size, size))
    shifts = exponents.diagonal(axis1=1, axis2=2).max(axis=1)
    factors = expm(exponents - shifts[:, None, None] * np.eye(size))
    log_size = shifts.sum()
    while len(factors) > 1:  # multiply neighbours, the later on the left
        pairs = len(factors) // 2
        products = factors[1 : 2 * pairs : 2] @ factors[0 : 2 * pairs : 2]
        factors = np.concatenate([products, factors[2 * pairs :]])
        sizes = np.abs(factors).max(axis=(1, 2))
        factors = factors / sizes[:, None, None]
        log_size += np.log(sizes).sum()
    radius = np.abs(np.linalg.eigvals(factors[0])).max()
    return float((log_size + np.log(radius)) / steps.sum())


def mean_over_period(steps: Array, matrices: Array) -> Array:
    """Return the time average of a matrix that is given at the two nodes of each step.

    `steps` has the steps' lengths, and `matrices` is by (steps, 2, n, n).
    """
    return np.asarray(np.average(matrices.mean(axis=1), axis=0, weights=steps))


def periodic_r0(model: Model, counted: Sequence[str] | None, stochastic: bool) -> float:
    """Return the number by which new infections must be divided to make the exponent zero.

    That is the Floquet exponent. `counted` is as in `r0`, and `stochastic` adds Itô's correction to
    the exit rates, for R0^S.
    """
    from scipy.optimize import brentq

    steps, linear, _ = cycle(model)
    begins, exits, _ = generations(model, linear, counted, stochastic)
    if floquet_exponent(steps, -exits) > -1e-13 * np.abs(exits).max(initial=1e-300):
        raise never_ending(counted)
    # The search is in log R0, and begins at the R0 of the averaged rates.
    mean_exits, mean_begins = mean_over_period(steps, exits), mean_over_period(steps, begins)
    averaged = np.abs(np.linalg.eigvals(np.linalg.solve(mean_exits, mean_begins))).max()
    if averaged <= 1e-300:
        return 0.0

    def exponent(log_r0: float) -> float:
        return floquet_exponent(steps, begins / np.exp(log_r0) - exits)

    low, high = np.log(averaged) - 0.5, np.log(averaged) + 0.5
    while exponent(high) > 0:
        low, high = high, high + 1
    while exponent(low) < 0:
        if low < np.log(averaged) - 25:  # the seasons never let a chain of infections close
            return 0.0
        low, high = low - 1, low
    return float(np.exp(brentq(exponent, low, high, xtol=1e-11)))
