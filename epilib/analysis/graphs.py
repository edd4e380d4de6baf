r"""Spanning trees of a weighted graph, and the Lyapunov weights that they give.

Entry (k, j) of a matrix a is the weight of the arrow from j to k, as with transmission. The
Laplacian is :math:`L = \operatorname{diag}(a \mathbf{1}) - a`. By the matrix-tree theorem, the
cofactor :math:`c_k` of :math:`L_{kk}` is the sum, over the spanning trees that lead away from k, of
the product of their weights.
"""

from itertools import product
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from ..declaration.inputs import Array, numbers, whole

#: Each arrow of a tree, as (from, to).
Tree = tuple[tuple[int, int], ...]

_MOST_CANDIDATES = 1_000_000


def arrow_weights(weights: ArrayLike) -> Array:
    """Return a copy of a square, non-negative matrix with zeros on its diagonal."""
    array = numbers("weights", weights)
    if array.ndim != 2 or array.shape[0] != array.shape[1] or not array.size:
        raise ValueError(
            f"weights has shape {array.shape}; give a square matrix with a row for each group."
        )
    np.fill_diagonal(array, 0)
    return array


def laplacian_cofactors(weights: ArrayLike) -> Array:
    """Return the cofactors of the diagonal of the Laplacian of `weights`.

    They are all positive if `weights` is irreducible. Its diagonal plays no part.

    Examples
    --------
    >>> import epilib as ep
    >>> ep.laplacian_cofactors([[9, 2], [3, 9]])
    array([3., 2.])
    """
    a = arrow_weights(weights)
    return np.array([_cofactor(a, root) for root in range(len(a))])


def _cofactor(a: Array, root: int) -> float:
    """Return the cofactor at `root` of the Laplacian of the arrows' weights `a`.

    It is the product of the pivots when every other group is eliminated. What is left of a
    Laplacian is again a Laplacian, so each pivot is a sum of weights. Nothing is subtracted, and a
    weak link between two strong clusters keeps its digits.
    """
    order = np.roll(np.arange(len(a)), -root)
    a, logarithm = a[np.ix_(order, order)], 0.0
    for k in range(len(a) - 1, 0, -1):
        pivot = a[k, :k].sum()
        if pivot == 0:
            return 0.0
        a[:k, :k] += np.outer(a[:k, k], a[k, :k] / pivot)
        logarithm += np.log(pivot)
    if abs(logarithm) > -np.log(np.finfo(float).tiny):
        raise ValueError(
            f"A cofactor is about 1e{logarithm / np.log(10):.0f}, which a float cannot hold. "
            f"Multiply weights by {np.exp(-logarithm / (len(a) - 1)):.1g}: the ratios of the "
            "cofactors stay the same."
        )
    return float(np.exp(logarithm))


def spanning_trees(weights: ArrayLike, root: int) -> list[Tree]:
    """List the spanning trees whose arrows lead away from `root`. Groups count from 0.

    A tree is a tuple of arrows (j, k), from j to k, one for each group k but the root. Only arrows
    with ``weights[k][j] > 0`` are used. The list grows fast, so a graph with more arrows than the
    complete one on eight groups may be refused; `laplacian_cofactors` sums over the trees without
    listing them.

    Examples
    --------
    >>> import epilib as ep
    >>> ep.spanning_trees([[0, 1, 1], [1, 0, 1], [1, 1, 0]], root=0)
    [((0, 1), (0, 2)), ((0, 1), (1, 2)), ((2, 1), (0, 2))]
    """
    a, root = arrow_weights(weights), whole("root", root, least=0)
    if root >= len(a):
        raise ValueError(f"root is {root}; give the index of a group, from 0 to {len(a) - 1}.")
    others = [k for k in range(len(a)) if k != root]
    choices = [[(j, k) for j in np.flatnonzero(a[k]).tolist()] for k in others]
    if prod(map(len, choices)) > _MOST_CANDIDATES:
        raise ValueError(
            f"weights has too many arrows to list its trees: over {_MOST_CANDIDATES:,} ways to "
            "choose one into each group. Use laplacian_cofactors for their total weight."
        )
    return [arrows for arrows in product(*choices) if _spans(arrows, root)]


def _spans(arrows: Tree, root: int) -> bool:
    """Say whether arrows, one into each group but the root, reach every group from the root."""
    reached, before = {root}, 0
    while len(reached) > before:
        before = len(reached)
        reached.update([k for j, k in arrows if j in reached])
    return len(reached) > len(arrows)
