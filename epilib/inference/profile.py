r"""The profile likelihood of one parameter, and the interval that it gives.

The profile is the greatest log-likelihood with the parameter held fixed. Twice its fall from the
maximum is roughly :math:`\chi^2_1` at the true value. The root of that is nearly linear in the
parameter's logarithm, so it is what the walk outwards steers by and interpolates.
"""

from typing import Any, NamedTuple

import numpy as np

from ..declaration.inputs import Array
from .objective import Objective
from .search import Maximum, Search


class _Ends(NamedTuple):
    low: float
    high: float


class Interval(_Ends):
    """The pair ``(low, high)``.

    An end is open if the profile never falls far enough on that side. `open_below` or `open_above`
    then says so, and the end is the parameter's bound: by default 0 or infinity.
    """

    open_below = open_above = False

    def __format__(self, spec: str) -> str:
        sides = [side for side in ("below", "above") if getattr(self, f"open_{side}")]
        note = f", open {' and '.join(sides)}" if sides else ""
        return f"({self.low:{spec or '.4g'}}, {self.high:{spec or '.4g'}}){note}"

    def __repr__(self) -> str:
        return f"{self}"


class Side(NamedTuple):
    """The profile on one side of the fit, and the interval's end there; None if it is open."""

    maxima: list[Maximum]
    end: float | None


def walk(
    search: Search, f: Objective, maxima: list[Maximum], axis: int, sign: int, cut: float
) -> Side:
    """Follow the profile from the first of `maxima`, until the root of twice its fall is `cut`.

    The walk goes outwards along `axis`, in the direction `sign`, and maximises over the other
    coordinates at each step. Once a point lies beyond the cut, it narrows the bracket between the
    last point `inside` the interval and the nearest one `outside`, by linear interpolation.

    f is the log-likelihood in the parameters' logarithms, and `axis` the one that is profiled.
    `maxima` are the fit's, best first. `cut` is a normal quantile: 1.96 for a 95 % interval.
    """
    best = maxima[0]
    rivals = [rival.point for rival in maxima[1:] if rival.value > best.value - cut**2]
    others = np.delete(np.arange(len(best.point)), axis)
    edge = f.box[1 if sign > 0 else 0, axis]
    limit = abs(edge - best.point[axis])
    tolerance = 0.25 if f.particles else 0.01
    step, direction, shape = _first_step(best, axis, sign)

    def distance(maximum: Maximum) -> float:
        return float(abs(maximum.point[axis] - best.point[axis]))

    def root(maximum: Maximum) -> float:
        return float(np.sqrt(2 * max(best.value - maximum.value, 0)))

    visited: list[Maximum] = []
    inside = best
    outside: Maximum | None = None
    for _ in range(40):
        if outside is None:
            if distance(inside) >= limit - 1e-9:
                return Side(visited, None)
            step = min(step, limit - distance(inside))
        else:
            gap = distance(outside) - distance(inside)
            share = (cut - root(inside)) / (root(outside) - root(inside))
            close = min(cut - root(inside), root(outside) - cut) < tolerance
            if close or gap < 1e-6 + distance(outside) * tolerance / 5:
                return Side(visited, float(inside.point[axis] + sign * share * gap))
            step = gap * np.clip(share, 0.15, 0.85)
        point = inside.point + direction * step
        point[axis] = inside.point[axis] + sign * step
        found = search.climb(f, np.clip(point, *f.box), others, shape, final=False)
        if root(found) >= cut:
            if outside:
                starts = [outside.point]
            else:
                starts = [*rivals, *search.other_starts(f, found, others)]
            found = _highest_ridge(search, f, found, starts, others)
        visited.append(found)
        if root(found) >= cut:
            outside = found
            continue
        if f.particles:  # the last move is mostly noise, and no guide to the next
            direction = np.zeros(len(point))
        else:
            direction = (found.point - inside.point) / step
        # Aim at a rise of 0.8 in the root, but lengthen the step with care near the cut.
        rise = max(root(found) - root(inside), 1e-9)
        greatest_factor = 2.5 if root(found) < 1 else 1.5
        step *= min(0.8 / rise, greatest_factor)
        inside, shape = found, found.shape
    return Side([*visited, inside._replace(converged=False)], float(inside.point[axis]))


def _first_step(best: Maximum, axis: int, sign: int) -> tuple[float, Array, Array | None]:
    """Return the first step, how the point moves per unit of it, and an ellipsoid for the rest.

    A noisy search leaves an ellipsoid, which is read like the covariance of a normal law: the other
    coordinates move by their regression on this one, and keep their conditional covariance.

    The walk leaves the fit, `best`, along the coordinate `axis`: upwards if `sign` is 1, and
    downwards if it is -1.
    """
    if best.shape is None:
        return 0.05, np.zeros(len(best.point)), None
    covariance = best.shape @ best.shape.T
    step = np.sqrt(covariance[axis, axis])
    direction = sign * covariance[axis] / covariance[axis, axis]
    conditional = covariance - np.outer(direction, direction) * step**2
    others = np.delete(np.arange(len(best.point)), axis)
    return step, direction, np.linalg.cholesky(conditional[np.ix_(others, others)])


def _highest_ridge(
    search: Search, f: Objective, found: Maximum, starts: list[Array], others: Any
) -> Maximum:
    """Climb again in the coordinates `others`, from each start that is distinct. Return the best.

    Much noise and little noise can explain the same counts, on separate ridges of the likelihood.
    So before the profile is taken to have fallen, other ridges are tried.

    `found` is the best point so far with the profiled parameter held fixed, and `others` indexes
    the remaining parameters. Only those coordinates of each start are used.
    """
    for start in starts:
        point = found.point.copy()
        point[others] = start[others]
        if np.abs(point - found.point).max() > 0.3:
            other = search.climb(f, np.clip(point, *f.box), others, final=False)
            found = max(found, other, key=lambda maximum: maximum.value)
    return found
