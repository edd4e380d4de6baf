"""Find the rest point to which a state leads, keeping the size of each closed population.

Linear flows need one linear solve. Others are followed by pseudo-transient continuation: implicit
Euler steps along the flow, which lengthen until they are Newton's method.
"""

from typing import Any

import numpy as np

from ..declaration.inputs import Array
from .structure import components
from .system import OUTSIDE, System

_MOST_STEPS = 1500
_MOST_INVASIONS = 5
_SEED_SHARE = 1e-3  # of the largest entry: what an empty compartment is given, to invade with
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


def _links(system: System) -> Any:
    """Return whether a flow, or a closed population, leads from each entry (row) to each other."""
    linked = np.zeros((system.size + 1, system.size + 1), dtype=bool)  # the last is the outside
    linear_channels = [channel for channel, _, _ in system.linear_flows]
    for channel in (*system.channels, *linear_channels):
        linked[channel.source, channel.target] = True
    groups = system.model.groups
    for members in system.model.closed.values():
        entries = system.entries(members)
        linked[entries[:-groups], entries[groups:]] = True  # each compartment to the next
    return linked[:-1, :-1]


def population_sizes(system: System, state: Array) -> Array:
    """Return, for each entry, the size in its group of the population that it belongs to.

    A population is compartments that flows join, so people, mosquitoes and the bacteria in a well
    are three. Their numbers may differ by many orders, and each needs tolerances of its own.
    """
    groups = system.model.groups
    count = system.size // groups
    linked = _links(system).reshape(count, groups, count, groups).any(axis=(1, 3))
    people = state.reshape(count, groups)
    sizes = np.zeros_like(people)
    for population in components(linked, "weak"):
        sizes[population] = people[population].sum(axis=0)
    return sizes.ravel()


def downstream(system: System, entries: Any) -> Any:
    """Return a mask of the entries in the mask `entries`, and of those that flows lead to."""
    linked, reached = _links(system), entries.copy()
    while (more := linked[reached].any(axis=0) & ~reached).any():
        reached |= more
    return reached


def closed_totals(system: System) -> Array:
    """Return a row of ones and zeros for each set of entries whose sum `closed` fixes.

    A set is one closed population in one group, or in all the groups that movement joins.
    """
    closed = system.entries(name for members in system.model.closed.values() for name in members)
    parts = components(_links(system)[np.ix_(closed, closed)], "weak")
    totals = np.zeros((len(parts), system.size))
    for row, part in zip(totals, parts, strict=True):
        row[np.take(closed, part)] = 1
    return totals


def turnover(system: System, x: Array) -> Array:
    """Return the sum of the flows into and out of each entry, beside which a drift is small."""
    total = np.abs(system.rates(x)) @ np.abs(system.moves)
    total += system.inflow + x @ system.births.T
    return np.asarray(total + x @ np.abs(system.linear - system.births).T)


def finite_jacobian(system: System, x: Array, entries: Any) -> Array:
    """Return a block of the Jacobian. A slope that is not finite, as of sqrt at 0, counts as 0."""
    block = system.jacobian(x)[np.ix_(entries, entries)]
    return np.where(np.isfinite(block), block, 0)


class _Flow:
    """A system's ODE, with each entry divided by its typical size in `units`.

    Every state x here is in those units. `free` is a mask of the entries that may move.
    """

    def __init__(self, system: System, free: Any, units: Array) -> None:
        self.system, self.free, self.units = system, free, units
        totals = closed_totals(system) * units
        #: A row of weights for each closed population; `weights @ x` is in proportion to its size.
        self.totals = totals / totals.max(axis=1, keepdims=True)

    def drift(self, x: Array) -> Array:
        return np.asarray(self.system.drift(x * self.units) / self.units)

    def jacobian(self, x: Array, entries: Any) -> Array:
        units = self.units[entries]
        block = finite_jacobian(self.system, x * self.units, entries)
        return np.asarray(block * units / units[:, None])

    def rates(self, x: Array) -> Array:
        """Return each channel's rate, in the unit of its source; of its target, if from outside."""
        sources, targets = self.system.sources, self.system.targets
        ends = np.where(sources == OUTSIDE, targets, sources)
        return np.asarray(self.system.rates(x * self.units) / self.units[ends])


def settle(system: System, start: Array, free: Any, units: Array | None = None) -> Array | None:
    """Return a rest point of the `free` entries, with the others held; None if none is found.

    `free` is a mask over the state, and `units` are the entries' typical sizes, where known. The
    ODE is followed from `start`. If it comes to rest with an empty compartment that would grow,
    that is given a few members and the ODE is followed again, up to `_MOST_INVASIONS` times.
    """
    if units is None:
        units = np.ones(system.size)
    flow = _Flow(system, free, units)
    found = _follow(flow, start / units)
    for _ in range(_MOST_INVASIONS):
        if found is None:
            break
        invaders = _invaders(flow, found)
        if not invaders:
            break
        seeded = found.copy()
        seeded[invaders] = _SEED_SHARE * (found.max() or 1)
        # Scale each closed population back to its size, which the new members have raised.
        for weights in flow.totals:
            size, raised_size = weights @ found, weights @ seeded
            seeded[weights > 0] *= size / (raised_size or 1)
        if np.array_equal(seeded, found):  # they belong to a closed population of nobody
            break
        found = _follow(flow, seeded)
    return None if found is None else found * units


def _invaders(flow: _Flow, x: Array) -> list[int]:
    """Return the empty entries that would multiply if they had a few members."""
    empty = np.flatnonzero(flow.free & (x == 0))
    jacobian = flow.jacobian(x, empty)
    invaders = []
    for part in components(jacobian):
        block = jacobian[np.ix_(part, part)]
        if np.linalg.eigvals(block).real.max() > 1e-9 * np.abs(block).max():
            invaders += empty[part].tolist()
    return invaders


def _follow(flow: _Flow, start: Array) -> Array | None:
    """Follow the ODE from `start` to a rest point, or return None. Both are in the flow's units.

    The steps are implicit, and lengthen until they are Newton's. One that goes too far is taken
    again, shorter.
    """
    x, free = start.copy(), flow.free
    totals = flow.totals[:, free]
    infected = np.isin(np.flatnonzero(free), flow.system.infected)
    step = 0.0
    for _ in range(_MOST_STEPS):
        now, drift = x[free], flow.drift(x)[free]
        if not np.isfinite(drift).all() or x.max() > 1e100:
            return None
        if not drift.any():
            return x
        jacobian = flow.jacobian(x, free)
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
        if _goes_too_far(flow, x, after, tiny, fastest, np.abs(change).max() / scale):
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

    The arguments cover the free entries: their values `now`, and a mask of the `infected`.
    """
    own_kind = np.outer(infected, infected) | np.eye(len(now), dtype=bool)
    from_own_kind = (jacobian * own_kind) @ now
    gain = np.minimum(drift, from_own_kind).clip(0)
    return np.asarray(gain / np.where(now > 0, now, 1))


def _redundant_equations(totals: Array, now: Array, growth: Array, infected: Any) -> Any:
    """Return, for each closed population, the entry whose equation gives way to the fixed total.

    It is the largest uninfected entry that is not multiplying, where rounding does least harm.

    `totals` has a row of weights for each population. Like the values `now`, the `growth` per head
    and the mask `infected`, it covers the free entries only.
    """
    size = np.where(growth == 0, now, 0)
    candidates = (totals > 0) & ~infected
    return np.where(candidates, 1 + size, 0).argmax(axis=1)


def _goes_too_far(
    flow: _Flow, x: Array, after: Array, tiny: float, fastest: float, moved: float
) -> bool:
    """Say whether a step all but empties an entry, or passes the cap at which a flow stops.

    The step is from `x` to `after`, and `moved` is its largest change, as a share of the largest
    entry. `tiny` is an amount lost in rounding, and `fastest` is the ODE's fastest rate.
    """
    lowest = np.where(x > 100 * tiny, 1e-3 * x, -100 * tiny)
    if np.any((after < lowest)[flow.free]):
        return True
    if not flow.system.is_general or moved <= 1e-10:
        return False
    was_flowing = flow.rates(x) > 1e3 * tiny * fastest
    return bool(np.any(was_flowing & (flow.rates(after) == 0)))
