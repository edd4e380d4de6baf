"""Find the rest point to which a state leads, keeping the size of each closed population.

Linear flows need one linear solve. Others are followed by pseudo-transient continuation: implicit
Euler steps along the flow, which lengthen until they are Newton's method.
"""

from typing import Any

import numpy as np

from ..declaration.inputs import Array
from .structure import components
from .system import System

_MOST_STEPS = 1500
_MOST_INVASIONS = 5
_NEGLIGIBLE = 1e-15  # the share of the largest entry below which an entry is lost in rounding
_NEWTON_STEP = 1e11  # in units of the fastest time scale: a step this long is Newton's
_LONGEST_STEP = 1e14


def settle_linear(matrix: Array, inflow: Array, start: Array) -> Array | None:
    """Return the rest point of x' = inflow + matrix x that `start` leads to, if there is one.

    A singular matrix conserves some totals, which keep the values that they have at the start.
    """
    rest = start.copy()
    if not (inflow + matrix @ start).any():
        return rest
    reached = (start > 0) | (inflow > 0)
    while (more := matrix[:, reached].any(axis=1) & ~reached).any():
        reached |= more
    block = matrix[np.ix_(reached, reached)]
    left_vectors, singular_values, _ = np.linalg.svd(block)
    largest = singular_values[0]
    conserved = left_vectors[:, singular_values <= 1e-13 * largest].T
    conserved *= largest or 1  # so that these equations weigh the same in any unit of time

    rows = np.vstack([block, conserved])
    sides = np.concatenate([-inflow[reached], conserved @ start[reached]])
    x = np.linalg.lstsq(rows, sides)[0]
    x += np.linalg.lstsq(rows, sides - rows @ x)[0]  # iterative refinement, for the last digits
    residual = np.abs(rows @ x - sides).max()
    size_of_terms = (np.abs(rows) @ np.abs(x) + np.abs(sides)).max()
    if residual > 1e-9 * size_of_terms or x.min() < -1e-9 * x.max():
        return None
    rest[reached] = np.where(x > 1e-14 * x.max(), x, 0)  # one that empties comes out as rounding
    return rest


def closed_totals(system: System) -> Array:
    """Return a row of ones and zeros for each set of entries whose sum `closed` fixes.

    A set is one closed population in one group, or in all the groups that movement joins.
    """
    groups = system.model.groups
    linked = np.zeros((system.size + 1, system.size + 1), dtype=bool)  # the last is the outside
    linear_channels = [channel for channel, _, _ in system.linear_flows]
    for channel in (*system.channels, *linear_channels):
        linked[channel.source, channel.target] = True
    closed: list[int] = []
    for members in system.model.closed.values():
        entries = system.entries(members)
        linked[entries[:-groups], entries[groups:]] = True  # each compartment to the next
        closed += entries
    parts = components(linked[np.ix_(closed, closed)], "weak")
    totals = np.zeros((len(parts), system.size))
    for row, part in zip(totals, parts, strict=True):
        row[np.take(closed, part)] = 1
    return totals


def turnover(system: System, x: Array) -> Array:
    """Return the sum of the flows into and out of each entry, beside which a drift is small."""
    total = np.abs(system.rates(x)) @ np.abs(system.moves)
    total += system.inflow + x @ system.births.T
    return np.asarray(total + x @ np.abs(system.linear - system.births).T)


def settle(system: System, start: Array, free: Any) -> Array | None:
    """Return a rest point of the `free` entries, with the others held; None if none is found.

    It is one that no empty compartment can invade: any that would grow is given a few members.
    """
    totals = closed_totals(system)
    found = _follow(system, start, free, totals)
    for _ in range(_MOST_INVASIONS):
        if found is None or not (invaders := _invaders(system, found, free)):
            break
        seeded = found.copy()
        seeded[invaders] = 1e-3 * (found.max() or 1)
        for members in totals > 0:
            seeded[members] *= found[members].sum() / (seeded[members].sum() or 1)
        if np.array_equal(seeded, found):  # they belong to a closed population of nobody
            break
        found = _follow(system, seeded, free, totals)
    return found


def finite_jacobian(system: System, x: Array, entries: Any) -> Array:
    """Return a block of the Jacobian. A slope that is not finite, as of sqrt at 0, counts as 0."""
    block = system.jacobian(x)[np.ix_(entries, entries)]
    return np.where(np.isfinite(block), block, 0)


def _invaders(system: System, x: Array, free: Any) -> list[int]:
    """Return the empty entries that would multiply if they had a few members."""
    empty = np.flatnonzero(free & (x == 0))
    jacobian = finite_jacobian(system, x, empty)
    invaders = []
    for part in components(jacobian):
        block = jacobian[np.ix_(part, part)]
        if np.linalg.eigvals(block).real.max() > 1e-9 * np.abs(block).max():
            invaders += empty[part].tolist()
    return invaders


def _follow(system: System, start: Array, free: Any, totals: Array) -> Array | None:
    """Follow the flow from `start` to a rest point. A step that goes too far is taken again."""
    x, totals = start.copy(), totals[:, free]
    infected = np.isin(np.flatnonzero(free), system.infected)
    step = 0.0
    for _ in range(_MOST_STEPS):
        now, drift = x[free], system.drift(x)[free]
        if not np.isfinite(drift).all() or x.max() > 1e100:
            return None
        if not drift.any():
            return x
        jacobian = finite_jacobian(system, x, free)
        scale = max(x.max(), min(start.max(), 1)) or 1.0
        tiny = _NEGLIGIBLE * scale
        fastest = max(np.abs(jacobian).sum(axis=1).max(), np.abs(drift).max() / scale)
        step = step or 1 / fastest

        growth = _growth_per_head(now, drift, jacobian, infected)
        matrix, sides = np.diag(1 / step + growth) - jacobian, drift.copy()
        replaced = _redundant_equations(totals, now, growth, infected)
        matrix[replaced] = fastest * totals
        sides[replaced] = fastest * totals @ (start[free] - now)
        change = np.linalg.lstsq(matrix, sides, rcond=1e-18)[0]

        # An infection falls by at most a factor of 100 in a step, and never to zero, from which it
        # could not return.
        present = infected & (now > 0)
        after = x.copy()
        after[free] = np.where(present, np.maximum(now + change, now / 100), now + change)
        if _goes_too_far(system, x, after, free, tiny, fastest, np.abs(change).max() / scale):
            step /= 4
            continue
        is_kept = (after[free] > tiny) | (change > 0)
        x[free] = np.maximum(np.where(is_kept, after[free], 0), tiny * present)

        has_stopped = np.all(np.abs(x[free] - now) <= 1e-9 * now + 10 * tiny)
        if step * fastest > _NEWTON_STEP and has_stopped:
            is_balanced = np.abs(drift) <= 1e-7 * (np.abs(jacobian) @ (now + 1e9 * tiny))
            return np.where(x > 100 * tiny, x, 0) if is_balanced.all() else None
        step = min(3 * step, _LONGEST_STEP / fastest)
    return None


def _growth_per_head(now: Array, drift: Array, jacobian: Array, infected: Any) -> Array:
    """Return the rate at which each entry multiplies itself, or 0. The infected count as one.

    Long implicit steps are drawn to any rest point, even one that a compartment invades. Adding
    this rate to the diagonal steps such a compartment by its growth per head, which does not vanish
    there.
    """
    own_kind = np.outer(infected, infected) | np.eye(len(now), dtype=bool)
    from_own_kind = (jacobian * own_kind) @ now
    gain = np.minimum(drift, from_own_kind).clip(0)
    return np.asarray(gain / np.where(now > 0, now, 1))


def _redundant_equations(totals: Array, now: Array, growth: Array, infected: Any) -> Any:
    """Return, for each closed population, the entry whose equation gives way to the fixed total.

    It is the largest uninfected entry that is not multiplying, where rounding does least harm.
    """
    size = np.where(growth == 0, now, 0)
    candidates = (totals > 0) & ~infected
    return np.where(candidates, 1 + size, 0).argmax(axis=1)


def _goes_too_far(
    system: System, x: Array, after: Array, free: Any, tiny: float, fastest: float, moved: float
) -> bool:
    """Say whether a step all but empties an entry, or passes the cap at which a flow stops.

    `moved` is its largest change, as a share of the largest entry.
    """
    lowest = np.where(x > 100 * tiny, 1e-3 * x, -100 * tiny)
    if np.any((after < lowest)[free]):
        return True
    if not system.is_general or moved <= 1e-10:
        return False
    was_flowing = system.rates(x) > 1e3 * tiny * fastest
    return bool(np.any(was_flowing & (system.rates(after) == 0)))
