r"""The moment exponent: the rate at which the p-th moment of a rare infection grows.

.. math:: \Theta(p) = \lim_{t \to \infty} \frac1t \log \mathbb{E}\,|v(t)|^p,

where v is the linearised infection and :math:`|v|` its total. By the Feynman-Kac formula this is
the top eigenvalue of a generator plus a growth rate. It is computed in four cases.

* Constant rates, and white noise g that is the same in every entry: :math:`p\,s(Q) + p^2 g^2/2`.
* One entry in finitely many regimes: the top eigenvalue of a matrix.
* One entry and one Ornstein-Uhlenbeck process: that of an operator in the process's value.
* Two entries with unequal white noise: that of an operator in :math:`\log(v_1/v_2)`.

Nothing is simulated. The moment is carried by paths so rare that a sample mean misses them.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..analysis.environment import Process
from ..analysis.linearisation import linearise_at, noise_per_person
from ..analysis.orbits import state_in_season
from ..analysis.reproduction import is_irreducible, spectral_abscissa
from ..analysis.structure import check_steady, check_threshold
from ..analysis.system import System
from ..declaration.inputs import Array, numbers
from ..declaration.model import Model, frozen_rates
from ..solvers.estimates import Estimate
from .fluctuations import mean_state, random_people_felt, rows_felt
from .schroedinger import Potential, top_eigenvalue

#: A grid aims at the first error and is refused beyond the second, as shares of the model's rates.
AIM, WORST = 1e-8, 1e-3
#: A noise gap below this share of the model's rates moves the exponent by less than a grid's error.
NO_GAP = 1e-20
#: The most combinations of regimes for which the dense eigenvalue problem is solved.
MOST_REGIMES = 1024
#: The grid of an Ornstein-Uhlenbeck process lies within this many standard deviations.
FURTHEST = 100.0
#: A potential that ends this many times above the model's rates is taken to rise for ever.
UNBOUNDED = 1e6

INSTEAD = (
    "Use lyapunov_exponent for the growth of a typical path, or simulate the model and measure its "
    "troughs. Do not average v**p over simulated paths: that misses the rare ones that carry it."
)


def moment_exponent(model: Model, p: float, *, at: float | None = None) -> Estimate:
    """Return the rate at which the mean of the p-th power of a rare infection grows.

    As a function of `p` it is convex and zero at 0, where its slope is `lyapunov_exponent`. At 1
    it is the growth rate of the mean. Where it has a negative root, that root's size is the power
    that governs the depth of the troughs.

    It is exact for one infected entry (one compartment in one group) with white noise, `Switching`
    or `Regimes`, and for any number of entries with constant rates that all feel the same white
    noise, or none. It comes from a grid for two entries with unequal white noise, and for one
    entry with one `OrnsteinUhlenbeck` process or a correlation time. Then ``.stderr`` is the grid's
    estimated error. Any other model raises ValueError. A lognormal rate has an infinite exponent
    for every `p` above zero.

    Parameters
    ----------
    p
        The power: one real number, of either sign.
    at
        A time at which to freeze rates that change.

    Examples
    --------
    >>> import epilib as ep
    >>> model = ep.multigroup_sis(size=100, beta=0.02, recovery=1, sigma=0.01)
    >>> ep.moment_exponent(model, 2)
    3.0000 (exact: one group)
    """
    if numbers("p", p, signed=True).ndim:
        raise ValueError(f"p must be one number; got {p!r:.80}. Call once for each power.")
    p = float(p)
    frozen = frozen_rates(model, at)
    check_steady(frozen, "moment exponent")
    averaged = System(frozen)
    check_threshold(averaged)
    state = state_in_season(model, at)
    if state is None:
        state = mean_state(averaged)
    linearise_at(averaged, state)  # which refuses a model that has no linearisation
    system = System(frozen, correlated=True)
    felt = _processes_felt(system, state)
    if not felt:
        return _with_constant_rates(system, state, p)
    if len(system.infected) > 1:
        raise ValueError(
            "In a random environment, or with a correlation time, the moment exponent is computed "
            f"for one infected entry only; this model has {len(system.infected)}. {INSTEAD}"
        )
    if all(process.switching for process in felt):
        return _in_regimes(system, state, felt, p)
    if len(felt) > 1:
        raise ValueError(
            "The moment exponent is computed for one OrnsteinUhlenbeck process alone; this "
            f"infection feels {len(felt)} random processes. {INSTEAD}"
        )
    return _with_ornstein_uhlenbeck(system, state, felt[0], p)


def _processes_felt(system: System, state: Array) -> list[Process]:
    """Return the environment's processes on which the infected depend.

    Refuse if they also depend on uninfected people who fluctuate about the disease-free `state`.
    """
    if random := random_people_felt(system, state):
        raise ValueError(
            f"{system.name(random[0])} fluctuates even while nobody is infected, and the infection "
            f"depends on it. The moment exponent is not computed for such a model. {INSTEAD}"
        )
    rows = rows_felt(system)
    return [process for process in system.processes if process.row in rows]


def _with_constant_rates(system: System, state: Array, p: float) -> Estimate:
    """Return the exponent when white noise is the only chance that the infection feels."""
    linear = linearise_at(system, np.append(state, np.zeros(len(system.processes))))
    q, g = linear.q, linear.noise
    rate = max(np.abs(q).max(), np.sum(g**2))
    gap = np.sum((g - g[:, :1]) ** 2)
    if gap <= NO_GAP * rate:  # then v(t) is exp(tQ) v(0) times one lognormal number
        value = p * spectral_abscissa(q) + p**2 * np.sum(g[:, 0] ** 2) / 2
        method = "exact: one group" if len(q) == 1 else "exact: commuting noise"
        return Estimate(float(value), 0.0, method)
    if len(q) > 2:
        raise ValueError(
            "With unequal noise the moment exponent is computed for at most two infected entries; "
            f"this model has {len(q)}. {INSTEAD}"
        )
    if not is_irreducible(q):
        raise ValueError(
            "The two infected entries do not both feed each other, so the moment exponent depends "
            f"on where the infection starts. Declare each group as a model of its own. {INSTEAD}"
        )
    return _two_entries(q, g, p, rate)


def _two_entries(q: Array, g: Array, p: float, rate: float) -> Estimate:
    """Return the exponent of two entries that feed each other, with unequal white noise.

    With z = log(v1 / v2), Itô's formula turns v2^p f(z) into v2^p (c f''/2 + b f' + u f), where c
    is the noise gap. Writing f as psi exp(-integral of b/c) removes the first derivative, and
    leaves the potential u - b^2 / (2c) - b'/2.

    `q` is the 2 x 2 matrix Q, and `g` the noise per person, by (motions, 2). `rate` is a typical
    rate of the model, which scales the grid and its tolerance.
    """
    difference = g[:, 0] - g[:, 1]
    gap = float(difference @ difference)
    constant_drift = q[0, 0] - q[1, 1] + p * (difference @ g[:, 1])
    own_growth = p * q[1, 1] + p**2 * (g[:, 1] @ g[:, 1]) / 2

    def potential(z: Array) -> Array:
        into_first, into_second = q[0, 1] * np.exp(-z), q[1, 0] * np.exp(z)
        drift = constant_drift + into_first - into_second
        drift_slope = -into_first - into_second
        growth = own_growth + p * into_second
        return np.asarray(growth - drift**2 / (2 * gap) - drift_slope / 2)

    # Where either import is far above every other rate, the potential is a steep wall.
    wall = 1000 * (1 + abs(p)) * rate
    low, high = np.log(q[0, 1]) - np.log(wall), np.log(wall) - np.log(q[1, 0])
    return _from_grid(potential, gap / 2, (low, high), p, rate)


def _in_regimes(system: System, state: Array, felt: Sequence[Process], p: float) -> Estimate:
    """Return the top eigenvalue of the regimes' generator plus their growth rates of v^p.

    v is the one infected entry, near the disease-free `state`. `felt` are the jump processes on
    which it depends, and a regime is one combination of their values.
    """
    # A process starts from its stationary law, so a regime that it can leave for good never occurs.
    occurring = [np.flatnonzero(process.law > 0) for process in felt]
    combinations = math.prod(len(regimes) for regimes in occurring)
    if combinations > MOST_REGIMES:
        raise ValueError(
            f"The environment has {combinations} combinations of regimes, and the moment exponent "
            f"is computed for at most {MOST_REGIMES}. {INSTEAD}"
        )
    joint = np.zeros((1, 1))
    for process, regimes in zip(felt, occurring, strict=True):
        own = process.generator[np.ix_(regimes, regimes)]
        # The processes are independent, so one of them jumps at a time.
        joint = np.kron(joint, np.eye(len(own))) + np.kron(np.eye(len(joint)), own)
    values = np.array(list(product(*occurring)))
    growth = _growth_of_power(system, state, felt, values, p)
    return Estimate(spectral_abscissa(joint + np.diag(growth)), 0.0, "exact: regimes")


def _with_ornstein_uhlenbeck(system: System, state: Array, process: Process, p: float) -> Estimate:
    """Return the exponent of one entry whose rates depend on one Ornstein-Uhlenbeck process.

    The process has the generator (f'' - y f') / tau. Writing f as psi exp(y^2 / 4) removes the
    first derivative, and adds (1/2 - y^2/4) / tau to the potential.
    """

    def growth(y: Array, power: float) -> Array:
        return _growth_of_power(system, state, [process], y[:, None], power)

    def potential(y: Array) -> Array:
        return growth(y, p) + process.rate * (1 / 2 - y**2 / 4)

    if p == 0:
        return Estimate(0.0, 0.0, "exact: p = 0")
    (entry,) = system.infected
    usual_growth = growth(np.linspace(-2, 2, 9), 1)
    rate = float(max(np.abs(usual_growth).max(), abs(system.linear[entry, entry])))
    tails = _tails(potential)
    # A rate that outgrows y^2 gains more in a rare, high spell than that spell's rarity costs.
    if tails.last > UNBOUNDED * (1 + abs(p)) * (rate + process.rate):
        return Estimate(np.inf, 0.0, "infinite: the growth rate outgrows Y squared")
    result = _from_grid(potential, process.rate, (-tails.reach, tails.reach), p, rate)
    if tails.highest > result.value:  # there may be a higher eigenvalue beyond the grid
        raise _no_convergence(p)
    return result


class _Tails(NamedTuple):
    """What a potential does far from zero, on either side."""

    #: How far from zero a grid may go: `FURTHEST`, or less if the rate overflows before that.
    reach: float
    #: The highest finite value that was seen beyond that.
    highest: float
    #: The value at the furthest point at which it is finite, on the side where that is higher.
    last: float


def _tails(potential: Potential) -> _Tails:
    """Look at a potential on both sides of zero, at distances that grow by 5 % up to 10^8."""
    distances = np.geomspace(1, 1e8, 400)
    sides = np.array([potential(-distances), potential(distances)])
    finite = np.isfinite(sides)
    overflowing = distances[~finite.all(axis=0)]
    reach = min(FURTHEST, 0.9 * overflowing.min(initial=np.inf))
    highest = sides[finite & (distances > reach)].max(initial=-np.inf)
    last = -np.inf
    for heights in sides:
        last = heights[np.isfinite(heights)][-1:].max(initial=last)
    return _Tails(reach, highest, last)


def _growth_of_power(
    system: System, state: Array, felt: Sequence[Process], values: Array, p: float
) -> Array:
    """Return the growth rate of the mean of v^p, for one entry, in each of some fixed environments.

    `values` has a row for each environment, and a column for each process in `felt`.
    """
    (entry,) = system.infected
    states = np.zeros((len(values), system.width))
    states[:, : system.size] = state
    states[:, [process.row for process in felt]] = values
    own = system.moves[:, entry] != 0
    with np.errstate(all="ignore"):  # a rate may overflow in an extreme environment
        slopes = system.slopes(states, entries=[entry])[:, own, 0]
        growth = system.linear[entry, entry] + slopes @ system.moves[own, entry]
        g = noise_per_person(system, states, [entry])[:, :, 0]
        variance = np.sum(g**2, axis=1)
        if system.model.calculus == "ito":
            growth = growth - variance / 2
        return np.asarray(p * growth + p**2 * variance / 2)


def _from_grid(
    potential: Potential, diffusion: float, ends: tuple[float, float], p: float, rate: float
) -> Estimate:
    """Return the moment exponent as the top eigenvalue of ``diffusion * f'' + potential * f``.

    The grid lies between `ends`. `rate` is typical of the model, and with the power `p` it scales
    the tolerance. Raise ValueError if the grid does not converge.
    """
    if p == 0:
        return Estimate(0.0, 0.0, "exact: p = 0")
    scale = max(1, abs(p)) * rate
    value, error = top_eigenvalue(potential, diffusion, *ends, tolerance=AIM * scale)
    if not error <= WORST * max(scale, abs(value)):
        raise _no_convergence(p)
    return Estimate(value, error, "grid")


def _no_convergence(p: float) -> ValueError:
    return ValueError(
        f"The grid for the moment exponent did not converge at p = {p:g}, where the moment may be "
        f"infinite; try a p nearer to zero. {INSTEAD}"
    )
