r"""Thresholds of a model whose rates repeat.

Without disease the population settles on a periodic orbit, and along it a rare infection obeys
:math:`v' = (T(t) - \Sigma(t))\,v`. One period multiplies v by the monodromy matrix, and the Floquet
exponent is the logarithm of its spectral radius, over the period. The periodic :math:`R_0` is the
number by which T must be divided to make that zero (Bacaër and Guernaoui 2006; Wang and Zhao 2008).

The monodromy matrix is a product of exponentials, two for each step: the commutator-free Magnus
method of order four.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from ..declaration.inputs import Array
from ..declaration.model import Model, parsed
from .orbits import orbit
from .reproduction import Linearisation, generations, linearise_at, never_ending
from .structure import check_threshold
from .timeline import cells, phases

_NODES = 0.5 + np.array([-1, 1]) * np.sqrt(3) / 6
_WEIGHTS = 0.25 + np.array([[1, -1], [-1, 1]]) * np.sqrt(3) / 6


class Cycle(NamedTuple):
    """One period: its steps, the linearisation at two nodes of each, and the state at time 0."""

    steps: Array
    linear: Linearisation
    start: Array


def cycle(model: Model) -> Cycle:
    """Return the linearisation of a periodic model, sampled over one period."""
    parts = phases(model, 0, parsed(model).period or 0)
    for part in parts:
        check_threshold(part.system)
    states, steps, samples = orbit(parts), [], []
    for part, state in zip(parts, states, strict=True):
        edges = cells(part)
        middles = (edges[:-1] + edges[1:]) / 2
        rough = linearise_at(part.system, state(middles), middles)
        sizes = np.abs(rough.new_infections) + np.abs(rough.q - rough.new_infections)
        counts = 4 + np.ceil(2 * np.diff(edges) * sizes.sum(axis=-1).max(axis=-1)).astype(int)
        if counts.sum() * sizes[0].size > 3e7:
            raise ValueError(
                "The period is too long beside the model's fastest rates for Floquet's method; "
                "use lyapunov_exponent(model, method='simulation'), or freeze the rates with at=."
            )
        for (a, b), count in zip(pairwise(edges), counts, strict=True):
            times = a + (b - a) / count * (np.arange(count)[:, None] + _NODES)
            steps += [(b - a) / count] * count
            samples.append(vars(linearise_at(part.system, state(times), times)).values())
    linear = Linearisation(*map(np.concatenate, zip(*samples, strict=True)))
    return Cycle(np.array(steps), linear, states[0](np.zeros(1))[0])


def floquet_exponent(steps: Array, matrices: Array) -> float:
    """Return the growth rate of v' = A(t) v, from A at the two nodes of each step."""
    exponents = np.einsum("s,ij,sjab->siab", steps, _WEIGHTS, matrices)
    exponents = exponents.reshape(-1, *matrices.shape[2:])
    shifts = exponents.diagonal(axis1=1, axis2=2).max(axis=1)
    factors = expm(exponents - shifts[:, None, None] * np.eye(matrices.shape[-1]))
    growth = shifts.sum()
    while len(factors) > 1:  # multiply neighbours, and keep the products within range
        pairs = factors[1::2] @ factors[: len(factors) - 1 : 2]
        factors = np.concatenate([pairs, factors[2 * len(pairs) :]])
        sizes = np.abs(factors).max(axis=(1, 2))
        factors, growth = factors / sizes[:, None, None], growth + np.log(sizes).sum()
    return float((growth + np.log(np.abs(np.linalg.eigvals(factors[0])).max())) / steps.sum())


def periodic_r0(model: Model, counted: Sequence[str] | None, stochastic: bool) -> float:
    """Return the number by which new infections must be divided to make the exponent zero."""
    from scipy.optimize import brentq

    steps, linear, _ = cycle(model)
    begins, exits, _ = generations(model, linear, counted, stochastic)
    if floquet_exponent(steps, -exits) > -1e-13 * np.abs(exits).max(initial=1e-300):
        raise never_ending(counted)
    mean = [np.average(matrix.mean(axis=1), 0, steps) for matrix in (exits, begins)]
    averaged = np.abs(np.linalg.eigvals(np.linalg.solve(*mean))).max()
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
