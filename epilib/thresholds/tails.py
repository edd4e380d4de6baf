r"""How heavy a tail the growth rate of a rare infection inherits from the uninfected.

Proportional noise gives a compartment a power-law tail. If :math:`dx = (b - a x)\,dt + c x\,dB`,
then x has a finite p-th moment just when :math:`(p - 1)\,c^2/2 < a`. A growth rate that rises like
:math:`x^k` has a finite n-th moment just when x has one of the order nk. Both a and k are read at
large states, since only those make the tail. For one compartment with steady rates the test is
exact. For several that exchange people, or with rates that change, it is a rule of thumb.
"""

from typing import Any

import numpy as np

from ..analysis.linearisation import noise_per_person
from ..analysis.structure import components
from ..analysis.system import System
from ..declaration.inputs import Array
from .fluctuations import noise_on_uninfected

_LARGE = 1e3  # a large state is this many times the mean, and a huge one its square


def has_finite_moment(system: System, state: Array, members: list[int], order: int) -> bool:
    """Say whether the growth rate of a class has a moment of this order, about the mean `state`.

    `members` are the class's infected entries. Its growth rate is random since it depends on the
    uninfected, whose noise can give it a heavy tail. The module's docstring has the test.
    """
    noisy = {noise.at for noise in noise_on_uninfected(system) if state[noise.at] > 0}
    if not noisy:
        return True
    links = system.jacobian(state) != 0
    links[system.infected] = False
    for part in components(links):
        if noisy.isdisjoint(part):
            continue
        swollen = _downstream(links, part)
        large = np.where(swollen, _LARGE * state, state)
        huge = np.where(swollen, _LARGE * large, state)
        with np.errstate(all="ignore"):  # a rate may overflow there, which settles nothing
            rise = _growth_scale(system, huge, members) / _growth_scale(system, large, members)
            degree = np.round(np.log(rise) / np.log(_LARGE), 1)
            drift = system.jacobian(huge)[np.ix_(part, part)]
            variances = _variances(system, huge, part)
        if not 0 < degree < np.inf:
            continue
        power = order * degree
        weight = power - 1 if system.model.calculus == "ito" else power
        if _abscissa(drift + np.diag(weight * variances / 2)) >= 0:
            return False
    return True


def _downstream(links: Any, part: list[int]) -> Any:
    """Return a mask of the entries in `part` or fed from it; j feeds i if ``links[i, j]``."""
    reached = np.isin(range(len(links)), part)
    while (more := links[:, reached].any(axis=1) & ~reached).any():
        reached |= more
    return reached


def _growth_scale(system: System, state: Array, members: list[int]) -> Any:
    """Return the size of a class's growth rate, or of the Itô correction that all of it feels.

    `members` are its infected entries. The larger of the two is taken, at `state`.
    """
    size = np.abs(_abscissa(system.jacobian(state)[np.ix_(members, members)]))
    if system.model.calculus == "ito":
        size = np.maximum(size, _variances(system, state, members).min() / 2)
    return size


def _variances(system: System, state: Array, entries: list[int]) -> Array:
    """Return the squared noise on one person of each entry, with the environment at 0."""
    whole = np.append(state, np.zeros(system.width - len(state)))
    return np.asarray((noise_per_person(system, whole, entries) ** 2).sum(axis=0))


def _abscissa(matrix: Array) -> float:
    """Return the largest real part of an eigenvalue, or nan if an entry is not finite."""
    if not np.isfinite(matrix).all():
        return np.nan
    return float(np.linalg.eigvals(matrix).real.max())
