r"""The top Lyapunov exponent: the rate at which a rare infection grows along almost every path.

The infected block splits into classes that infect one another, and :math:`\lambda` is the largest
of their exponents. With :math:`c = \sum_m (g_{mk} - g_{mj})^2` for the noise gap, a class has

* :math:`\lambda = s(Q)` if it has one member, or if no two members have a gap;
* :math:`\lambda = Q_{11} + r K_{p-1}(\omega)/K_p(\omega)` if it has two, where
  :math:`r = \sqrt{F_{12} F_{21}}`, :math:`p = 2 (Q_{11} - Q_{22})/c` and :math:`\omega = 4r/c`.

These need the class's rates to be constant. For one member alone they may be random: its logarithm
has the drift :math:`F - \frac12 \sum_m g_m^2`, and :math:`\lambda` is the stationary mean of that,
over the environment and over a fluctuating S. Periodic rates with no gap have the Floquet exponent
of Q(t). Any other class is simulated, by `invasion`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

from ..analysis.environment import is_smooth
from ..analysis.floquet import cycle, floquet_exponent, mean_over_period
from ..analysis.linearisation import Linearisation, linearise_at
from ..analysis.orbits import state_in_season, warn_of_frozen_population
from ..analysis.reproduction import spectral_abscissa
from ..analysis.structure import check_steady, check_threshold, components, infection_graph
from ..analysis.system import NoiseTerm, System
from ..analysis.timeline import phases, systems_of
from ..declaration.inputs import Array, number, one_of, whole
from ..declaration.model import Model, frozen_rates, parsed
from ..solvers.estimates import Estimate
from .fluctuations import (
    covariance,
    fluctuating,
    has_exact_moments,
    mean_state,
    noise_on_uninfected,
    random_people_felt,
)

_NEGLIGIBLE_LOG_DENSITY = -50  # where the tails of a quadrature are cut off


class _Rates(IntEnum):
    """What a class's growth rates and noise are while it is rare, from the easiest case on."""

    DETERMINISTIC = 0
    RANDOM_WITH_KNOWN_MEAN = 1
    RANDOM = 2


def two_group_exponent(q: Array, gap: float) -> float:
    r"""Return the Bessel formula, for a 2 x 2 matrix Q and a noise gap c above zero.

    The Bessel functions overflow for a small gap, so their ratio is computed as the mean that it
    stands for. With u the distance of log(v1/v2) from its mode, the stationary density is
    proportional to exp(-2 (a (e^u - 1 - u) + b (e^-u - 1 + u)) / c), where a = s(Q) - Q22 and
    b = s(Q) - Q11, and lambda = s(Q) + b E[e^-u - 1]. The trapezoidal rule converges geometrically.

    The gap is the sum, over the Brownian motions, of the squared difference between the noise per
    person on the two infected entries v1 and v2. Both off-diagonal entries of Q must be positive.
    """
    half_difference = abs(q[0, 0] - q[1, 1]) / 2  # number the groups so that Q11 >= Q22
    r = np.sqrt(q[0, 1]) * np.sqrt(q[1, 0])
    a = half_difference + np.hypot(half_difference, r)
    b = r * (r / a)
    abscissa = max(q[0, 0], q[1, 1]) + b
    if gap < 1e-16 * (a + b) or b < 1e-200 * gap:  # lambda - s(Q) is then lost in rounding
        return float(abscissa)

    def log_density(u: Array) -> Array:
        return np.asarray(-2 * (a * (np.expm1(u) - u) + b * (np.expm1(-u) + u)) / gap)

    # Widen the range of u until the integrand is negligible at both ends.
    step = min(0.1, np.sqrt(gap / (a + b)) / 4)
    ends = np.array([-step, step])
    while np.any(too_near := log_density(ends) + np.abs(ends) > _NEGLIGIBLE_LOG_DENSITY):
        ends[too_near] += np.clip(ends[too_near], -2, 2)
    u = np.arange(ends[0], ends[1], step)
    return float(abscissa + b * np.average(np.expm1(-u), weights=np.exp(log_density(u))))


def feels_its_partner(system: System, noise: NoiseTerm, random: Any) -> bool:
    """Say whether fluctuations of S change what the noise sigma S I takes from the growth of I.

    Itô noise takes half the mean of (sigma S)^2. Stratonovich noise takes nothing, unless its
    motion also drives the uninfected. `random` is the result of `fluctuating`.
    """
    if not random[noise.partner] or system.model.correlation_time:
        return False
    if system.model.calculus == "ito":
        return True
    return any(other.motion == noise.motion for other in noise_on_uninfected(system))


def _flow_rates(system: System, random: Any, members: list[int]) -> _Rates:
    """Say how random the flows into and out of the infected entries `members` are, while rare.

    `random` marks the rows of the state that fluctuate without disease: see `fluctuating`.
    """
    infecting = np.isin(system.targets, members) & system.reads[:, members].any(axis=1)
    leaving = np.isin(system.sources, members)
    read_by_hazards = system.reads[infecting | leaving, :-1].any(axis=0)
    if (read_by_hazards & random[:-1])[: system.size].any():
        return _Rates.RANDOM  # such as S / (S + I), whose mean is not its value at the mean
    has_random_source = random[system.sources[infecting]].any()
    if has_random_source and not has_exact_moments(system):
        return _Rates.RANDOM
    if has_random_source or read_by_hazards[system.size :].any():
        return _Rates.RANDOM_WITH_KNOWN_MEAN
    return _Rates.DETERMINISTIC


def _noise_rates(system: System, random: Any, noise: NoiseTerm) -> _Rates:
    """Say how random the intensity of one noise term on an infected entry is, while that is rare.

    `random` marks the rows of the state that fluctuate without disease: see `fluctuating`.
    """
    if system.model.correlation_time:
        return _Rates.RANDOM_WITH_KNOWN_MEAN
    random_rows = []  # those that the motion's factors read
    if program := system.factors.get(noise.motion):
        read = {row for output in program.outputs for row in program.reads[output]}
        random_rows = [row for row in read if row < system.width and random[row]]
    if any(row < system.size for row in random_rows):
        return _Rates.RANDOM
    variance_suffices = not program and system.model.calculus == "ito" and has_exact_moments(system)
    if feels_its_partner(system, noise, random) and not variance_suffices:
        return _Rates.RANDOM
    if random_rows or random[noise.partner]:
        return _Rates.RANDOM_WITH_KNOWN_MEAN
    return _Rates.DETERMINISTIC


def _class_rates(systems: Sequence[System], state: Array, members: list[int]) -> _Rates:
    """Say how random the rates of the infected entries `members` are: as their most random term.

    `systems` has one for each kind of phase of the period, and `state` is without disease.
    """
    found = []
    for system in systems:
        random = fluctuating(system, state)
        found.append(_flow_rates(system, random, members))
        found += [_noise_rates(system, random, n) for n in system.noise if n.at in members]
    hardest = max(found)
    if hardest == _Rates.RANDOM_WITH_KNOWN_MEAN and not _averages_are_exact(systems):
        return _Rates.RANDOM
    return hardest


def _averages_are_exact(systems: Sequence[System]) -> bool:
    """Say whether the environment keeps one law, over which the quadrature is exact."""
    for system in systems:
        if system.processes != systems[0].processes:
            return False
        gaussian = [process.row for process in system.processes if not process.switching]
        if not is_smooth(gaussian, [system.program, *system.factors.values()]):
            return False
    return True


def _one_member_exponent(system: System, state: Array, member: int, q: float) -> float | None:
    """Return the mean growth rate of a class of one, from its Q at the mean state.

    Itô's correction is quadratic in S, so a fluctuating S takes a further sigma^2 Var(S) / 2.

    `member` is its index in `state`. The result is None if that variance is too much work to find.
    """
    random = fluctuating(system, state)
    own = [noise for noise in system.noise if noise.at == member]
    terms = [noise for noise in own if feels_its_partner(system, noise, random)]
    if not terms:
        return q
    spread = covariance(system, state, [noise.partner for noise in terms])
    if spread is None:
        return None
    strengths = np.array([noise.strength for noise in terms])
    motions = np.array([noise.motion for noise in terms])
    same_motion = motions[:, None] == motions
    return q - float((np.outer(strengths, strengths) * spread)[same_motion].sum()) / 2


def _commutes(g: Array) -> bool:
    """Say whether each Brownian motion acts alike on every member of a class.

    `g` is the noise per person, by (..., motions, members). Such noise only rescales the infection.
    """
    return bool(np.abs(g - g[..., :1]).max(initial=0) <= 1e-12 * np.abs(g).max(initial=0))


@dataclass(frozen=True)
class _RareInfection:
    """The linearisation at a `state` without disease.

    With rates that repeat, there is a system for each kind of phase, and `linear` is sampled in
    each of the `steps` of a period.
    """

    systems: Sequence[System]
    state: Array
    linear: Linearisation
    steps: Array | None = None

    @property
    def mean_q(self) -> Array:
        """The matrix Q, averaged over any period."""
        if self.steps is None:
            return self.linear.q
        return mean_over_period(self.steps, self.linear.q)

    def classes(self) -> list[list[int]]:
        """Return the classes that infect one another, as places in the infected block."""
        links = self.mean_q != 0
        for system in self.systems:
            # A general rate may vanish at the mean state, and yet not around it.
            if system.is_general and fluctuating(system, self.state)[: system.size].any():
                links |= infection_graph(system)
        return components(links)

    def has_formula(self) -> bool:
        """Say whether every class has one."""
        return all(self.by_formula(part) is not None for part in self.classes())

    def exponent(self, method: str, seed: int, tolerance: float) -> Estimate:
        """Return the largest of the classes' exponents."""
        exponents = []
        for part in self.classes():
            exact = self.by_formula(part) if method == "auto" else None
            exponents.append(exact or self.by_simulation(part, seed, tolerance))
        top = _largest(exponents)
        rounding = 1e-13 * np.abs(self.linear.transitions).max()
        if not top.stderr and abs(top.value) < rounding:  # at the threshold, rounding has no sign
            return replace(top, value=0.0)
        return top

    def by_formula(self, part: list[int]) -> Estimate | None:
        """Return the exponent of one class, or None if no formula applies.

        `part` is one of `classes`: places among the infected entries, not in the whole state.
        """
        first = self.systems[0]
        members = [first.infected[i] for i in part]
        q, g = self.linear.q[..., part, :][..., part], self.linear.noise[..., part]
        rates = _class_rates(self.systems, self.state, members)
        if rates == _Rates.RANDOM or (rates == _Rates.RANDOM_WITH_KNOWN_MEAN and len(part) > 1):
            return None
        if self.steps is not None:
            if not _commutes(g):
                return None
            return Estimate(floquet_exponent(self.steps, q), 0.0, "exact: Floquet")
        if len(part) == 1:
            value = _one_member_exponent(first, self.state, members[0], float(q[0, 0]))
            return None if value is None else Estimate(value, 0.0, "exact: one group")
        if _commutes(g):
            return Estimate(spectral_abscissa(q), 0.0, "exact: commuting noise")
        if len(part) == 2:
            gap = float(np.sum((g[:, 0] - g[:, 1]) ** 2))
            return Estimate(two_group_exponent(q, gap), 0.0, "exact: Bessel formula")
        return None

    def by_simulation(self, part: list[int], seed: int, tolerance: float) -> Estimate:
        """Return an estimate of the exponent of `part`, which is one of `classes`."""
        from .invasion import simulated_exponent  # loading numba takes a moment

        first = self.systems[0]
        members = [first.infected[i] for i in part]
        q = self.mean_q[np.ix_(part, part)]
        return simulated_exponent(first, self.state, members, q, seed, tolerance)


def _largest(exponents: Sequence[Estimate]) -> Estimate:
    """Return the largest exponent, with the error of any simulated one that might exceed it."""
    top = max(exponents, key=float)
    rivals = [other for other in exponents if other.value + 3 * other.stderr >= top.value]
    error = max(rival.stderr for rival in rivals)
    return top if error == top.stderr else Estimate(top.value, error, "simulation")


def lyapunov_exponent(
    model: Model,
    *,
    seed: int = 1,
    method: str = "auto",
    tolerance: float = 0.01,
    at: float | None = None,
) -> Estimate:
    """Return lambda: a rare infection dies out if it is negative, and invades if it is positive.

    Parameters
    ----------
    seed
        For the simulation, where one is needed.
    method
        ``"auto"`` uses a formula wherever one applies; ``"simulation"`` never does.
    tolerance
        The standard error at which a simulation stops. It includes the error of the step. The work
        is limited, so read ``.stderr`` for what was reached. Where noise on the uninfected gives
        the growth rate a heavy tail, the error is widened by half; with an infinite variance
        there is also a warning.
    at
        A time at which to freeze rates that change. Without it they need a `period`.

    Examples
    --------
    >>> import epilib as ep
    >>> model = ep.multigroup_sis(size=100, beta=[[0.009, 0.002], [0.002, 0.009]], recovery=1,
    ...                           sigma=0.009)
    >>> ep.lyapunov_exponent(model)
    -0.1449 (exact: Bessel formula)
    """
    one_of("method", method, ("auto", "simulation"))
    seed = whole("seed", seed, 0)
    tolerance = number("tolerance", tolerance)
    frozen = frozen_rates(model, at)
    check_steady(frozen, "Lyapunov exponent", periodic=True)
    systems = systems_of(phases(frozen, 0, parsed(frozen).period or 1))
    first = systems[0]
    check_threshold(first)
    if parsed(frozen).changing:
        steps, linear, state = cycle(frozen, rough=method == "simulation")
        infection = _RareInfection(systems, state, linear, steps)
        return infection.exponent(method, seed, tolerance)

    state_then = state_in_season(model, at)
    if at is not None and state_then is not None:
        # A simulation would not keep the uninfected at these numbers, so only a formula will do.
        infection = _RareInfection(systems, state_then, linearise_at(first, state_then))
        is_known = not random_people_felt(first, state_then)
        if method == "auto" and is_known and infection.has_formula():
            return infection.exponent(method, seed, tolerance)
        warn_of_frozen_population(at, "Leave out at= for the exponent over the whole period.")
    state = mean_state(first)
    infection = _RareInfection(systems, state, linearise_at(first, state))
    return infection.exponent(method, seed, tolerance)
