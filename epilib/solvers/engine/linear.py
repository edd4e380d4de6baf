"""The constant and linear flows, dx/dt = b + A x, as the map that one step applies."""

from typing import Any, NamedTuple

import numpy as np

from ...analysis.system import System
from ...declaration.inputs import Array

_TERMS = 24  # of the exponential series; at a rate of 2, the rest is below 1e-17


class LinearMap(NamedTuple):
    """The map x -> offsets + W x, with the sparse matrix W stored row by row."""

    row_starts: Any
    columns: Any
    weights: Array
    offsets: Array


def metzler_exponential(matrices: Array) -> Array:
    """Return exp(M) for a stack of matrices that are non-negative off the diagonal.

    The method is scaling and squaring. M + cI is non-negative, so its series involves no
    subtraction, and not even rounding can make an entry negative.
    """
    identity = np.eye(matrices.shape[-1])
    rate = _fastest_rate(matrices)[..., None, None]
    halvings = np.ceil(np.log2(np.maximum(rate, 1)))
    shift = rate / 2**halvings
    shifted = matrices / 2**halvings + shift * identity
    total = identity
    for order in range(_TERMS, 0, -1):
        total = identity + shifted @ total / order
    total = total * np.exp(-shift)
    for done in range(int(halvings.max())):
        total = np.where(done < halvings, total @ total, total)
    return np.asarray(total)


def _fastest_rate(matrices: Array) -> Array:
    """Return for each matrix a bound on its diagonal, and on how fast its powers grow.

    Each squaring doubles the rounding error, so the bound should be tight. A norm is not: an inflow
    of 1e9 people a day makes it huge, though nothing happens any faster. The spectral radius of the
    entries' sizes does not depend on the unit of any compartment.
    """
    sizes = np.abs(matrices)
    rate = np.array(sizes.sum(axis=-1).max(axis=-1))
    large = rate > 1  # otherwise there is no squaring, and the norm will do
    if large.any():
        radius = np.abs(np.linalg.eigvals(sizes[large])).max(axis=-1)
        diagonal = sizes[large].diagonal(axis1=-2, axis2=-1).max(axis=-1)
        rate[large] = np.maximum(radius, diagonal)  # in case rounding has lowered the radius
    return rate


def linear_maps(system: System, lengths: Array, *, exact: bool) -> list[LinearMap]:
    """Return a map for each length of step: half a step if `exact`, or else a whole Euler step."""
    # Groups between which nobody moves are separate blocks, each with a small matrix of its own.
    entries = np.array([np.arange(system.size)[part] for part in system.blocks(system.linear)])
    blocks, size = entries.shape
    flows = np.zeros((blocks, size + 1, size + 1))  # a last entry that stays 1 carries the inflow
    flows[:, :size, :size] = system.linear[entries[:, :, None], entries[:, None]]
    flows[:, :size, size] = system.inflow[entries]

    scaled = lengths[:, None, None, None] * flows
    maps = metzler_exponential(scaled / 2) if exact else np.eye(size + 1) + scaled

    # Entry i of block k is entry i * blocks + k of the state.
    by_row = maps[:, :, :size].swapaxes(1, 2).reshape(len(lengths), system.size, size + 1)
    rows, places = np.nonzero(by_row[:, :, :size].any(axis=0))
    columns = places * blocks + rows % blocks
    row_starts = np.searchsorted(rows, np.arange(system.size + 1))
    return [LinearMap(row_starts, columns, each[rows, places], each[:, size]) for each in by_row]
