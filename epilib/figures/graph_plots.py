"""Pictures of a contact graph and of its spanning trees. Labels count the groups from 1."""

from collections.abc import Iterable
from math import prod

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch
from numpy.typing import ArrayLike

from ..analysis.graphs import arrow_weights, laplacian_cofactors, spanning_trees
from ..declaration.inputs import Array
from .plots import COLOURS

__all__ = ["contact_graph", "trees"]

_BEND = 0.18
_MOST_TREES = 16  # for one root: the complete graph on four groups


def contact_graph(weights: ArrayLike, *, labels: bool = True, ax: Axes | None = None) -> Axes:
    """Draw an arrow from j to k for each ``weights[k][j] > 0`` off the diagonal.

    With `labels`, each arrow shows its weight.
    """
    a = arrow_weights(weights)
    axes = plt.subplots(figsize=(3.4, 3))[1] if ax is None else ax
    _draw(axes, a, [(j, k) for k, j in np.argwhere(a).tolist()], labels, root=None)
    return axes


def trees(weights: ArrayLike) -> Figure:
    """Draw every spanning tree with its weight, starting a new row for each root."""
    a = arrow_weights(weights)
    counts = np.rint(laplacian_cofactors(1.0 * (a > 0)))
    if not 0 < counts.max() <= _MOST_TREES:
        raise ValueError(
            f"weights has at most {counts.max():.0f} spanning trees at a root, and a figure shows "
            f"from 1 to {_MOST_TREES}; give a small graph in which some group reaches all the rest."
        )
    by_root = [spanning_trees(a, root) for root in range(len(a))]
    across = min(4, max(map(len, by_root)))
    rows = []  # each is a root, and as many of its trees as fit across
    for root, own in enumerate(by_root):
        for first in range(0, len(own), across):
            rows.append((root, own[first : first + across]))
    figure = plt.figure(figsize=(1.85 * across, 1.7 * len(rows)), layout="constrained")
    for row, (root, own) in enumerate(rows):
        for column, tree in enumerate(own):
            axes = figure.add_subplot(len(rows), across, row * across + column + 1)
            _draw(axes, a, tree, labels=True, root=root)
            weight = prod(a[k, j] for j, k in tree)
            axes.set_title(f"root {root + 1}, weight {weight:.3g}", fontsize=9.5)
    return figure


def _draw(
    axes: Axes, a: Array, arrows: Iterable[tuple[int, int]], labels: bool, root: int | None
) -> None:
    """Set the groups clockwise on a circle, and bend the arrows so that opposite ones part.

    An arrow (j, k) runs from j to k, and with `labels` shows its weight ``a[k, j]``. The group
    `root` is coloured.
    """
    n = len(a)
    first_angle = 0.5 if n % 2 else 0.5 + 1 / n  # in half turns; the lowest side is then level
    angles = np.pi * (first_angle - 2 * np.arange(n) / n)
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    discs = []
    for k, (x, y) in enumerate(places):
        face, ink = (COLOURS[1], "white") if k == root else ("0.93", "black")
        discs.append(axes.add_patch(Circle((x, y), min(0.22, 2 / n), fc=face, ec="0.3", zorder=3)))
        axes.text(x, y, str(k + 1), color=ink, ha="center", va="center_baseline", zorder=4)
    for j, k in arrows:
        start, end = places[j], places[k]
        axes.add_patch(
            FancyArrowPatch(
                tuple(start), tuple(end), patchA=discs[j], patchB=discs[k], color=COLOURS[0],
                arrowstyle="-|>", mutation_scale=13, connectionstyle=f"arc3,rad={_BEND}", lw=1.3,
            )
        )  # fmt: skip
        if labels:
            dx, dy = end - start
            x, y = (start + end) / 2 + _BEND / 2 * np.array([dy, -dx])
            box = {"fc": "white", "ec": "none", "pad": 1}
            axes.text(x, y, f"{a[k, j]:.3g}", ha="center", va="center", fontsize=9, bbox=box)
    low, high = places.min(axis=0) - 0.33, places.max(axis=0) + 0.33
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()
