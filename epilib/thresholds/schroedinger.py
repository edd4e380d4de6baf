r"""The top eigenvalue of the operator :math:`D\,\psi'' + V(x)\,\psi` on the line, from a grid.

This is a Schrödinger operator, with the diffusion constant D and the potential V. Where V falls
steeply on both sides, the top eigenfunction is positive and vanishes quickly outside an interval.
Second differences on that interval give a symmetric tridiagonal matrix.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal

from ..declaration.inputs import Array

Potential = Callable[[Array], Array]

#: The cells of the grid that looks for the eigenfunction.
SEARCH_CELLS = 2048
#: The cells of the successive grids for the eigenvalue. Each has half the spacing of the last.
REFINEMENTS = [2**k for k in range(7, 17)]
#: The eigenfunction counts as zero below this share of its peak. The error is about its square.
NEGLIGIBLE = 1e-8
#: A potential this far below its peak, in units of D / spacing^2, already acts as a solid wall.
WALL = 1e6


def top_eigenvalue(
    potential: Potential, diffusion: float, low: float, high: float, tolerance: float
) -> tuple[float, float]:
    """Return the top eigenvalue and an estimate of its error.

    The grid is refined until the error is within `tolerance`, or until rounding or the limit on
    the work stops it. The error is infinite if the eigenfunction does not vanish between `low`
    and `high`.

    The operator is ``diffusion * f''(x) + potential(x) * f(x)``.
    """
    support = _support(potential, diffusion, low, high)
    if support is None:
        return np.nan, np.inf
    low, high = support
    values: list[float] = []
    extrapolated: list[float] = []
    best = (np.nan, np.inf)
    for cells in REFINEMENTS:
        values.append(_solve(potential, diffusion, low, high, cells)[0])
        if len(values) > 1:
            # Richardson's extrapolation removes the error that goes as the spacing squared.
            extrapolated.append((4 * values[-1] - values[-2]) / 3)
        if len(extrapolated) < 3:
            continue
        # Two changes are used, since a potential with a kink can make one small by chance.
        change = np.abs(np.diff(extrapolated[-3:])).max()
        spacing = (high - low) / cells
        rounding = np.finfo(float).eps * (4 * diffusion / spacing**2 + abs(values[-1]))
        error = float(change + rounding)
        if error < best[1]:
            best = (extrapolated[-1], error)
        if error <= tolerance or rounding > change:
            break
    return best


def _support(
    potential: Potential, diffusion: float, low: float, high: float
) -> tuple[float, float] | None:
    """Return an interval outside which the eigenfunction is negligible, or None if there is none.

    A narrow eigenfunction may fall between two points of a grid. So the search is repeated on
    each interval that it finds, until that no longer halves.
    """
    first = True
    while True:
        _, points, eigenfunction = _solve(potential, diffusion, low, high, SEARCH_CELLS)
        present = np.abs(eigenfunction) > NEGLIGIBLE * np.abs(eigenfunction).max()
        if first and (present[0] or present[-1]):
            return None
        first = False
        width = high - low
        margin = 4 * width / SEARCH_CELLS
        low, high = points[present][0] - margin, points[present][-1] + margin
        if high - low > width / 2:
            return low, high


def _solve(
    potential: Potential, diffusion: float, low: float, high: float, cells: int
) -> tuple[float, Array, Array]:
    """Return the top eigenvalue on one grid, its inner points, and the eigenvector there.

    The operator is ``diffusion * f'' + potential * f``, with f zero at `low` and at `high`.
    """
    points = np.linspace(low, high, cells + 1)[1:-1]
    coupling = diffusion / ((high - low) / cells) ** 2
    heights = potential(points)
    peak = heights.max()
    # Walls of 1e100 would swamp the solver's rounding, and hold the eigenvector no better.
    depths = np.maximum((heights - peak) / coupling, -WALL)
    last = len(points) - 1
    values, vectors = eigh_tridiagonal(
        depths - 2,
        np.ones(last),
        select="i",
        select_range=(last, last),
        tol=np.finfo(float).eps,
    )
    return float(peak + coupling * values[0]), points, np.asarray(vectors[:, 0], dtype=float)
