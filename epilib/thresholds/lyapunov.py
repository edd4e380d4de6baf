r"""The top Lyapunov exponent: the rate at which a rare infection grows along almost every path.

The infected block splits into classes that infect one another, and :math:`\lambda` is the largest
of their exponents. With :math:`c = \sum_m (g_{mk} - g_{mj})^2` for the noise gap, a class has

* :math:`\lambda = s(Q)` if it has one member, or if no two members have a gap;
* :math:`\lambda = Q_{11} + r K_{p-1}(\omega)/K_p(\omega)` if it has two, where
  :math:`r = \sqrt{F_{12} F_{21}}`, :math:`p = 2 (Q_{11} - Q_{22})/c` and :math:`\omega = 4r/c`.

These need the class's rates to be constant. One member alone may also feel the environment, or be
linear in a fluctuating S, since then only the mean matters. Periodic rates with no gap have the
Floquet exponent of Q(t). Any other class is simulated, by `invasion`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..analysis.environment import is_smooth
from ..analysis.equilibria import disease_free_state, rest_state
from ..analysis.floquet import cycle, floquet_exponent
from ..analysis.reproduction import classes, linearise_at, spectral_abscissa
from ..analysis.structure import check_steady, check_threshold, infection_graph, without_disease
from ..analysis.system import OUTSIDE, System
from ..analysis.timeline import phases
from ..declaration.inputs import Array, number, one_of, whole
from ..declaration.model import Model, frozen_rates, parsed
from ..solvers.estimates import Estimate


def two_group_exponent(q: Array, gap: float) -> float:
    r"""Return the Bessel formula, for a 2 x 2 matrix Q and a noise gap c above zero.

    The Bessel functions overflow for a small gap, so their ratio is computed as the mean that it
    stands for. With u the distance of log(v1/v2) from its mode, the stationary density is
    proportional to exp(-2 (a (e^u - 1 - u) + b (e^-u - 1 + u)) / c), where a = s(Q) - Q22 and
    b = s(Q) - Q11, and lambda = s(Q) + b E[e^-u - 1]. The trapezoidal rule converges geometrically.
    """
    half, r = abs(q[0, 0] - q[1, 1]) / 2, np.sqrt(q[0, 1]) * np.sqrt(q[1, 0])
    a = half + np.hypot(half, r)  # number the groups so that Q11 >= Q22
    b = r * (r / a)
    top = max(q[0, 0], q[1, 1]) + b
    if gap < 1e-16 * (a + b) or b < 1e-200 * gap:  # lambda - s(Q) is then lost in rounding
        return float(top)

    def log_density(u: Array) -> Array:
        return np.asarray(-2 * (a * (np.expm1(u) - u) + b * (np.expm1(-u) + u)) / gap)

    step = min(0.1, np.sqrt(gap / (a + b)) / 4)
    ends = np.array([-step, step])
    while np.any(short := log_density(ends) + np.abs(ends) > -50):
        ends[short] += np.sign(ends[short]) * np.minimum(np.abs(ends[short]), 2)
    u = np.arange(ends[0], ends[1], step)
    return float(top + b * np.average(np.expm1(-u), weights=np.exp(log_density(u))))


def mean_state(system: System) -> Array:
    """Return the time average of the state without disease. Stratonovich noise shifts it.

    It is exact only where the flows without disease are linear, and is otherwise a place to start.
    """
    state = disease_free_state(system)  # which refuses a population of no fixed size
    if system.model.calculus == "ito" or system.factors or without_disease(system).any():
        return state
    matrix = system.linear.copy()
    for noise in system.noise:
        if noise.partner == OUTSIDE:
            matrix[noise.at, noise.at] += noise.strength**2 / 2
    return rest_state(system, matrix)


def fluctuating(system: System, state: Array) -> Any:
    """Return, for each row of the state, whether it is random while nobody is infected."""
    random = np.arange(system.width + 1) >= system.size  # the last stands for the outside
    random[OUTSIDE] = False
    for noise in system.noise:
        random[noise.at] |= noise.partner == OUTSIDE and state[noise.at] > 0
    flowing, count = without_disease(system), 0
    while count < (count := random.sum()):
        random[: system.size] |= system.linear[:, random[: system.size]].any(axis=1)
        moved = flowing & (random[system.sources] | (system.reads[:, :-1] @ random[:-1]))
        random[: system.size] |= system.moves[moved].any(axis=0)
        random[system.infected] = False
    return random


def _formula(systems: Sequence[System], state: Array, members: list[int]) -> str:
    """Return what formulas can serve a class: "any", those for "one" member, or none, ""."""
    verdict = "any"
    for system in systems:
        random, rows = fluctuating(system, state), np.arange(system.width)
        people = random[:-1] & (rows < system.size)
        own = [noise for noise in system.noise if noise.at in members]
        white = not system.model.correlation_time
        for noise in own:
            program = system.factors.get(noise.motion)
            read = [r for o in program.outputs for r in program.reads[o]] if program else []
            if white and any(random[r] for r in (noise.partner, *read) if r < system.width):
                return ""
        feeding = np.isin(system.targets, members) & system.reads[:, members].any(axis=1)
        involved = feeding | np.isin(system.sources, members)
        reads = system.reads[involved, :-1].any(axis=0)
        by_source, by_environment = (
            random[system.sources[feeding]].any(),
            reads[system.size :].any(),
        )
        # A mean serves a rate that is linear in what fluctuates, if that mean is itself exact.
        mean_is_exact = not (
            without_disease(system).any() or system.factors or parsed(system.model).changing
        )
        if (reads & people).any() or (by_source and (by_environment or not mean_is_exact)):
            return ""
        if by_environment and not is_smooth(
            [p.row for p in system.processes if not p.switching], [system.program]
        ):
            return ""
        if by_source or by_environment or (own and not white):
            verdict = "one"
    return verdict


def _commutes(g: Array) -> bool:
    """Say whether each motion acts alike on every member of a class."""
    return bool(np.abs(g - g[..., :1]).max(initial=0) <= 1e-12 * np.abs(g).max(initial=0))


def _exact(formula: str, q: Array, g: Array, steps: Array | None) -> Estimate | None:
    """Return the exponent of one class, if a formula applies. A periodic one has `steps`."""
    size = q.shape[-1]
    if not formula or (formula == "one" and size > 1):
        return None
    if steps is not None:
        return Estimate(floquet_exponent(steps, q), 0.0, "exact: Floquet") if _commutes(g) else None
    if size == 1:
        return Estimate(float(q[0, 0]), 0.0, "exact: one group")
    if _commutes(g):
        return Estimate(spectral_abscissa(q), 0.0, "exact: commuting noise")
    if size == 2:
        gap = float(np.sum((g[:, 0] - g[:, 1]) ** 2))
        return Estimate(two_group_exponent(q, gap), 0.0, "exact: Bessel formula")
    return None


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
        is limited, so read ``.stderr`` for what was reached.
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
    seed, tolerance = whole("seed", seed, 0), number("tolerance", tolerance)
    model = frozen_rates(model, at)
    check_steady(model, "Lyapunov exponent", periodic=True)
    systems = [phase.system for phase in phases(model, 0, parsed(model).period or 1)]
    if parsed(model).changing:
        steps, linear, state = cycle(model)
        mean = np.average(linear.q.mean(axis=1), 0, steps)
    else:
        check_threshold(systems[0])
        steps, state = None, mean_state(systems[0])
        mean = (linear := linearise_at(systems[0], state)).q
    found = []
    for part in classes(np.abs(mean) + _may_feed(systems, state)):
        members = [systems[0].infected[i] for i in part]
        q = linear.q[..., part, :][..., part]
        result = _exact(_formula(systems, state, members), q, linear.noise[..., part], steps)
        if result is None or method == "simulation":
            from .invasion import simulated_exponent  # loading numba takes a moment

            q = mean[np.ix_(part, part)]
            result = simulated_exponent(systems[0], state, members, q, seed, tolerance)
        found.append(result)
    top = max(found, key=float)
    # A simulated class just below an exact one might really be the larger.
    close = [other.stderr for other in found if other.value + 3 * other.stderr >= top.value]
    return top if max(close) == top.stderr else Estimate(top.value, max(close), "simulation")


def _may_feed(systems: Sequence[System], state: Array) -> Any:
    """Return links that the mean state lacks, but that a general rate has when it fluctuates."""
    shaken = [s for s in systems if s.is_general and fluctuating(s, state)[: s.size].any()]
    return np.any([infection_graph(system) for system in shaken], axis=0)
