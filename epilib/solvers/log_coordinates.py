r"""Coordinates in which an ODE solver can follow an infection through a trough of any depth.

Between two waves an infection can fall far below the smallest floating-point number, and the depth
of that trough times the next wave. A *class* is a set of infected entries that infect one another.
One that becomes rare is written as :math:`e^L v`, with *shares* v that add up to 1, and its *level*
L is integrated in place of its size.
"""

from typing import Any

import numpy as np

from ..analysis.structure import components, imports, infection_graph
from ..analysis.system import System
from ..declaration.inputs import Array

RARE = 1e-30
_LOWEST_LEVEL = np.log(1e-200)  # at which rates are evaluated
_LINEAR_LEVEL = np.log(1e-100)  # below which every rate is linear in the infected


class Coordinates:
    """The state, followed by the level of each class in `rare`, whose entries hold shares.

    A class is a list of infected entries that infect one another. Its level is the logarithm of
    their sum, and its shares are their fractions of that sum. `members` is (rare classes, entries),
    with 1 where an entry belongs to a class.
    """

    def __init__(self, system: System, rare: list[list[int]]) -> None:
        self.system, self.rare = system, rare
        self.members = membership(system, rare)
        self.suspect = False  # whether a rate has been seen below zero

    def from_state(self, x: Array, logs: Array) -> Array:
        """Return the coordinates of the state x, whose logarithms `logs` have not underflowed."""
        if not self.rare:
            return x.copy()
        levels = np.array([np.logaddexp.reduce(logs[part]) for part in self.rare])
        return np.append(np.exp(logs - levels @ self.members), levels)

    def state(self, y: Array) -> Array:
        """Return the state that the coordinates y stand for; a rare infection may underflow.

        Along its last axis y holds the state's entries, with each rare class as shares of its size,
        and then the logarithms of those sizes.
        """
        size = self.system.size
        shares = np.abs(y[..., :size])  # the sign is rounding
        return np.asarray(shares * np.exp(y[..., size:] @ self.members))

    def logs(self, y: Array) -> Array:
        """Return the logarithms of the state at the coordinates y, free of underflow."""
        size = self.system.size
        return np.asarray(log_size(y[:size]) + y[size:] @ self.members)

    def slope(self, t: float, y: Array) -> Array:
        """Return the derivative of the coordinates.

        A rare class obeys a linear equation, so its growth per head is the same at any low level.
        For each class in turn, all levels are raised together until that one can be represented,
        which keeps the ratios between classes that feed one another.
        """
        size = self.system.size
        if not self.rare:
            return self._drift(y, t)
        shares, levels = y[:size], y[size:]
        # A row for each class, and a last one, with no lift, for the entries that are not rare.
        lifts = np.append(np.maximum(_LOWEST_LEVEL - levels, 0), 0)
        ceilings = np.maximum(levels, _LINEAR_LEVEL)
        lifted = np.minimum(levels + lifts[:, None], ceilings)
        drifts = self._drift(shares * np.exp(lifted @ self.members), t)

        per_head = drifts[:-1] * self.members * np.exp(-lifted.diagonal())[:, None]
        level_slopes = per_head.sum(axis=1) / (self.members @ shares)
        share_slopes = per_head.sum(axis=0) - shares * (level_slopes @ self.members)
        is_share = self.members.any(axis=0)
        return np.concatenate([np.where(is_share, share_slopes, drifts[-1]), level_slopes])

    def jacobian(self, t: float, y: Array) -> Array:
        """Return the derivative of `slope`, while no class is rare."""
        return self.system.jacobian(y, t)

    def _drift(self, x: Array, t: float) -> Array:
        """Return the drift, and take note of a rate that is negative or not finite.

        x is one state, or a row for each of several, of which the last is the true one.
        """
        system = self.system
        if not system.is_general:
            return np.asarray(system.drift(x, t))
        # A compartment may dip below zero by rounding, where a root or a logarithm has no value.
        rates = system.rates(np.maximum(x, 0), t)
        if not 0 <= rates.min() <= rates.max() < np.inf:
            # This may be a trial point, so a negative rate is judged once the step is accepted.
            self.suspect = True
            if np.abs(x).max() < 1e100:
                true_state = np.atleast_2d(x)[-1]
                system.check_rates(np.maximum(true_state, 0), t, slack=np.inf)
        return np.asarray(system.inflow + x @ system.linear.T + rates @ system.moves)


def log_size(x: Any) -> Any:
    """Return log |x|, which is -inf at 0."""
    with np.errstate(divide="ignore"):
        return np.log(np.abs(x))


def membership(system: System, classes: list[list[int]]) -> Array:
    """Return a row for each class, with 1 at its entries and 0 elsewhere.

    A class is a list of infected entries of the state. The shape is (classes, entries), so the
    product with a state gives each class's total.
    """
    members = np.zeros((len(classes), system.size))
    for row, part in zip(members, classes, strict=True):
        row[part] = 1
    return members


def linear_classes(system: System) -> list[list[int]]:
    """Return the classes that obey a linear equation when rare.

    One that gets imports does not. Nor does one whose hazard of leaving grows without bound as it
    empties, as with the rate sqrt(I).

    A class is a list of the state's infected entries that infect one another.
    """
    nearly_healthy = np.ones(system.size)
    nearly_healthy[system.infected] = 1e-100
    hazards = system.evaluate(system.program, nearly_healthy)
    nonlinear = {target for _, target in imports(system)} | set(system.sources[hazards > 1e8])
    classes = [[system.infected[i] for i in part] for part in components(infection_graph(system))]
    return [part for part in classes if nonlinear.isdisjoint(part)]


def is_rare(system: System, part: list[int], logs: Array, now: float) -> bool:
    """Say whether a class is rare, and the others are not about to lift it by many orders.

    `part` lists the class, a set of infected entries that infect one another. `logs` holds the
    logarithm of every entry of the state at the time `now`. An empty class is not rare.
    """
    level = np.logaddexp.reduce(logs[part])
    if not -np.inf < level < np.log(RARE):
        return False
    others = np.exp(logs)
    others[part] = 0
    inflow = system.drift(others, now)[part].sum()
    return bool(log_size(inflow) < level + 20)
