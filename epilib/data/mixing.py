r"""From contacts to transmission, and from transmission to the size of an epidemic.

One person in group k has :math:`C_{kj}` contacts per unit time with group j, of whom a share
:math:`I_j / N_j` is infectious. If a contact transmits with probability q, then
:math:`\beta_{kj} = q C_{kj} / N_j`. With recovery rates :math:`\gamma_j`, the shares ever infected
in a closed SIR epidemic solve

.. math:: z = 1 - e^{-M z}, \qquad M_{kj} = \beta_{kj} N_j / \gamma_j, \qquad \rho(M) = R_0.

Arguments that carry labels (a Labelled, Series or DataFrame) are matched by them. Every result is a
plain array, with the groups in the order of `size`.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.reproduction import spectral_radius
from ..declaration.inputs import Array, by_group, number
from .groups import Labels, arrange, matched, matched_contacts, unpack


def reciprocal(contacts: ArrayLike, size: ArrayLike) -> Array:
    """Return the matrix in which group k meets group j as often as j meets k.

    The two reports of each total, ``size[k] * contacts[k][j]`` and ``size[j] * contacts[j][k]``,
    are replaced by their mean. Labelled arguments are matched by label, in the order of `size`.

    Examples
    --------
    >>> import epilib as ep
    >>> ep.reciprocal([[2, 6], [1, 3]], size=[100, 400]).tolist()
    [[2.0, 5.0], [1.25, 3.0]]
    """
    matrix, people, _ = matched_contacts(contacts, size)
    totals = people[:, None] * matrix
    return (totals + totals.T) / (2 * people[:, None])


def beta_from_contacts(
    contacts: ArrayLike,
    size: ArrayLike,
    *,
    probability: float | None = None,
    r0: float | None = None,
    recovery: ArrayLike | None = None,
) -> Array:
    """Return ``beta[k][j] = probability * contacts[k][j] / size[j]``.

    Parameters
    ----------
    contacts, size
        The contacts per unit time of one person in group k with group j, and the groups' sizes.
        Labelled arguments are matched by label, and the result is in the order of `size`.
    probability
        The chance that a contact with an infectious person transmits.
    r0, recovery
        In place of `probability`: the R0 to calibrate to, and the rate at which people stop being
        infectious, deaths included. To study an intervention, calibrate once, before it.

    Examples
    --------
    >>> import epilib as ep
    >>> beta = ep.beta_from_contacts([[2, 9], [1, 3]], [100, 900], r0=1.5, recovery=0.25)
    >>> round(ep.r0(ep.multigroup_sis(size=[100, 900], beta=beta, recovery=0.25)), 6)
    1.5
    """
    matrix, people, labels = matched_contacts(contacts, size)
    if probability is not None and r0 is None and recovery is None:
        if number("probability", probability, zero=True) > 1:
            raise ValueError(f"probability is {probability}; give a number from 0 to 1.")
        return probability * matrix / people
    if probability is not None or r0 is None or recovery is None:
        raise ValueError("Give either probability=, or both r0= and recovery=.")
    radius = spectral_radius(matrix / _recovery(recovery, len(people), labels))
    if radius == 0:
        raise ValueError("contacts allows no lasting chain of infection, so R0 is 0 at any scale.")
    return number("r0", r0, zero=True) / radius * matrix / people


def final_size(*, beta: ArrayLike, size: ArrayLike, recovery: ArrayLike) -> Array:
    """Return the fraction of each group ever infected in a closed SIR epidemic without noise.

    This is the limit of a vanishingly small seed in every group, and is zero if R0 <= 1.

    Parameters
    ----------
    beta, recovery
        Transmission to group k from group j, and the recovery rates.
    size
        The susceptible people in each group. Leave out any who are immune from the start; the
        result is then a fraction of the rest. Labelled arguments are matched by label, and the
        result is in the order of `size`.

    Examples
    --------
    >>> import epilib as ep
    >>> ep.final_size(beta=0.002, size=1000, recovery=1).round(4)
    array([0.7968])
    """
    matrix, people, labels = matched("beta", beta, size, empty=True)
    exposure = matrix * people / _recovery(recovery, len(people), labels)
    if spectral_radius(exposure) <= 1 + 1e-14:
        return np.zeros(len(people))
    # The map is increasing and concave, so Newton's method descends from 1 to its largest root.
    z = np.ones(len(people))
    for _ in range(100):
        ever = -np.expm1(-exposure @ z)
        step = np.linalg.lstsq(np.eye(len(z)) - (1 - ever)[:, None] * exposure, z - ever)[0]
        z = z - step
        if np.abs(step).max() < 1e-15:
            break
    return np.asarray(-np.expm1(-exposure @ np.abs(z)))  # a spared group is a zero of either sign


def _recovery(recovery: ArrayLike, groups: int, labels: Labels) -> Array:
    """Return a recovery rate above zero for each group, reordered to `labels` if labelled."""
    rates = by_group("recovery", recovery, groups)
    if not rates.all():
        raise ValueError(f"recovery[{rates.argmin()}] is 0; give every group a rate above zero.")
    own = unpack("recovery", recovery)[1]
    return rates[arrange("recovery", own, "size", labels)] if own else rates
