r"""Estimate the Lyapunov exponent by simulating an infection that is kept rare.

With the infected compartments at 1e-100 the model is its own linearisation, in which the
susceptibles fluctuate as they do without disease. So the positive scheme runs on the model itself,
and the infected are scaled back after each stretch of time.

With V the sum of the infected, :math:`\log V` is the integral of :math:`\mathcal{L} \log V` plus a
martingale, a Brownian integral of mean zero that only adds variance. Averaging
:math:`\mathcal{L} \log V` (the Furstenberg-Khasminskii formula) leaves it out. In a random
environment, and with rates that change, the growth of :math:`\log V` itself is used, and the
martingale is subtracted as a control variate: a quantity of mean zero, on which the estimate is
regressed. The Brownian integrals that drive the uninfected are controls too, and so are the
environment's first two moments.

Independent paths give the standard error. The horizon doubles, with its first half discarded,
until the estimate has stopped drifting and is precise enough. A second ensemble with twice the
step measures the error of the step, which is added in quadrature. Where the uninfected give the
growth rate a heavy tail, a sample understates its spread: without a fourth moment the error is
widened, and without a variance there is also a warning.
"""

import warnings
from typing import Any

import numpy as np

from ..analysis.linearisation import noise_per_person
from ..analysis.structure import without_disease
from ..analysis.system import System
from ..analysis.timeline import phases, systems_of
from ..declaration.inputs import Array
from ..declaration.model import parsed
from ..solvers.engine import dispatch
from ..solvers.estimates import Estimate, estimate
from ..solvers.simulation import plan
from ..solvers.steps import run_time_scale, time_scale
from .fluctuations import noise_on_uninfected
from .tails import has_finite_moment

_RARE = 1e-100  # the number of infected at the start of a stretch
_RANGE = 1e-280, 1e-30  # within which that number is still precise, and still rare
_PATHS = 128
_STEPS = 400  # in a stretch: 40 of the model's shortest time scales
_SAMPLES = 20  # of the state, in a stretch
_MOST_PROCESSES = 4  # that serve as controls, since the regression has few paths
_MOST_SKEWNESS = 3  # of the paths' growth rates, for their mean to be nearly normal
_WIDENING = 1.5  # of a standard error, where the growth rate has no fourth moment
_MOST_WORK = 3e9  # steps x paths x (entries of the tables), at which the doubling ends


class _Ensemble:
    """Paths on which one class of the infected, the `members`, is kept rare.

    They advance in rounds. A round is the stretches between `edges`: one, or as many as make up
    whole periods. Each stretch takes `steps` steps.

    `members` are indices into the state `start`, and a class is infected entries that all feed one
    another. V is their sum. `edges` are equally spaced times from 0.
    """

    def __init__(
        self, system: System, start: Array, members: list[int], edges: Array, steps: int,
        seed: list[int],
    ) -> None:  # fmt: skip
        self.system, self.start, self.members = system, start, members
        self.edges, self.steps, self.dt = edges, steps, edges[1] / steps
        self.random = np.random.default_rng(seed)
        self.plans: dict[tuple[float, int, int], Any] = {}
        #: Whether a burst of noise has taken the infection out of range, beyond exact repair.
        self.overshot = False

        environment = self.random.standard_normal((_PATHS, len(system.processes)))
        switching = [process.switching for process in system.processes]
        environment[:, switching] = np.nan  # which the engine draws from the stationary law
        self.x = np.hstack([np.tile(start, (_PATHS, 1)), environment])
        self.other_infected = np.setdiff1d(system.infected, members)

        model = system.model
        # Stratonovich noise whose intensity is random adds a drift that `_log_drift` lacks.
        hidden_drift = model.calculus != "ito" and (system.factors or noise_on_uninfected(system))
        self.uses_log_drift = not (system.processes or parsed(model).changing or hidden_drift)

        # What can serve as a control. A process needs the same known mean at all times.
        systems = systems_of(phases(model, 0, edges[-1]))
        self.noisy_uninfected = [n.at for n in noise_on_uninfected(system) if start[n.at] > 0]
        has_white_noise = any(each.noise for each in systems) and not model.correlation_time
        self.uses_increments = has_white_noise and bool(
            self.noisy_uninfected or not self.uses_log_drift
        )
        self.processes = []
        if all(each.processes == system.processes for each in systems):
            active = self._plan(0, steps, _SAMPLES).active
            chosen = [process for process in system.processes if process.motion in active]
            self.processes = chosen[:_MOST_PROCESSES]

    def growth_rates(self, rounds: int) -> Array:
        """Return each path's growth rate over the next rounds, less what the controls explain.

        A control is a quantity with the known mean zero. Regressing on it lowers the variance.
        """
        stretches = [self._stretch(begin) for _ in range(rounds) for begin in self.edges[:-1]]
        growth, *others = np.mean(stretches, axis=0)
        controls = np.transpose([other / other.std() for other in others if other.std() > 0])
        if not controls.size:
            return np.asarray(growth)
        slopes = np.linalg.lstsq(controls - controls.mean(axis=0), growth)[0]
        return np.asarray(growth - controls @ slopes)

    def _stretch(self, begin: float) -> list[Array]:
        """Advance by one stretch. Return each path's growth rate in it, and then the controls."""
        increments = None
        if self.uses_increments:
            shape = _PATHS, self.steps, len(self.system.model.motions)
            increments = self.random.normal(0, np.sqrt(self.dt), shape)
        first = self.x
        states, log_growth = self._advance(first, begin, self.steps, _SAMPLES, increments)
        self.x = states[:, -1]

        controls = self._environment_moments(states)
        if increments is not None:
            # A Brownian integral has mean zero if its integrand is taken before each increment.
            # A switch that is yet to be drawn may count as anything, so it counts as 0.
            before = np.concatenate([np.nan_to_num(first[:, None]), states[:, :-1]], axis=1)
            controls += self._brownian_integrals(before, begin, increments)
        if self.uses_log_drift:
            return [_log_drift(self.system, self.members, states).mean(axis=1), *controls]
        return [log_growth / self.edges[1], *controls]

    def _brownian_integrals(self, states: Array, begin: float, increments: Array) -> list[Array]:
        """Return the martingale in log V, and two integrals of the noise on the uninfected.

        Each has a value for each path, and the mean zero. `states` is by (paths, samples, rows), in
        the stretch from the time `begin`, and `increments` by (paths, steps, motions).
        """
        times = begin + self.edges[1] * np.arange(_SAMPLES) / _SAMPLES
        times = np.broadcast_to(times, states.shape[:-1])
        by_sample = increments.reshape(_PATHS, _SAMPLES, -1, increments.shape[-1]).sum(axis=2)

        def integral(entries: list[int], weights: Array) -> Array:
            g = noise_per_person(self.system, states, entries, times)
            return np.asarray(np.einsum("psme,psm,pse->p", g, by_sample, weights))

        integrals = []
        if not self.uses_log_drift:
            infected = states[..., self.members]
            integrals.append(integral(self.members, infected / infected.sum(-1, keepdims=True)))
        if noisy := self.noisy_uninfected:
            # One weight rises with S, but is bounded, since S may have no finite variance.
            people = states[..., noisy]
            integrals.append(integral(noisy, people / (people + 2 * self.start[noisy])))
            integrals.append(integral(noisy, np.ones_like(people)))
        return integrals

    def _environment_moments(self, states: Array) -> list[Array]:
        """Return how far the processes' time averages are from their stationary means.

        `states` is by (paths, samples, rows). Each result has a value for each path: one is for
        each process, and a further one for the square of each Gaussian process.
        """
        found = []
        for process in self.processes:
            values = states[..., process.row]
            found.append(values.mean(axis=1) - process.mean)
            if not process.switching:
                found.append((values**2).mean(axis=1) - 1)
        return found

    def _advance(
        self, x: Array, begin: float, steps: int, saves: int, increments: Array | None
    ) -> tuple[Array, Array]:
        """Return evenly spaced states over some steps from x, and the growth of log V.

        A rare burst of noise can take V out of range. Those paths then take the steps again in two
        parts, and V is scaled back between them.

        `x` is by (paths, rows) at the time `begin`, and the states by (paths, saves, rows).
        `increments` is by (paths, steps, motions); with None the engine draws its own.
        """
        x = x.copy()
        x[:, self.members] *= _RARE / x[:, self.members].sum(axis=1, keepdims=True)
        x[:, self.other_infected] = 0
        given = dispatch.NO_INCREMENTS if increments is None else np.ascontiguousarray(increments)
        key = self.random.integers(2**64, dtype=np.uint64)
        tables = self._plan(begin, steps, saves)
        job = dispatch.Job(tables, x, given, key, (len(x), saves, x.shape[1]))
        states = dispatch.execute(job, self.system, progress=False)[0]
        totals = states[..., self.members].sum(axis=-1)
        log_growth = np.log(np.clip(totals[:, -1], *_RANGE) / _RARE)
        lost = ~np.all((_RANGE[0] < totals) & (totals < _RANGE[1]), axis=1)
        if not lost.any():
            return states, log_growth

        self.overshot |= steps == 1 or increments is None
        if steps == 1:  # these paths keep the mix of the infected that they had
            entries = np.ix_(lost, self.members)
            states[:, 0][entries] = x[entries]
            return states, log_growth
        early_saves = saves // 2
        early_steps = steps * early_saves // saves or steps // 2
        early_noise = late_noise = None
        if increments is not None:
            early_noise, late_noise = np.split(increments[lost], [early_steps], axis=1)
        early, early_growth = self._advance(
            x[lost], begin, early_steps, max(early_saves, 1), early_noise
        )
        middle = begin + early_steps * self.dt
        late, late_growth = self._advance(
            early[:, -1], middle, steps - early_steps, saves - early_saves, late_noise
        )
        states[lost] = np.concatenate([early[:, :early_saves], late], axis=1)
        log_growth[lost] = early_growth + late_growth
        return states, log_growth

    def _plan(self, begin: float, steps: int, saves: int) -> Any:
        """Return the engine's tables for some steps from `begin`, with evenly spaced saves."""
        if not parsed(self.system.model).changing:
            begin = 0.0
        if (begin, steps, saves) not in self.plans:
            times = begin + steps * self.dt * np.arange(1, saves + 1) / saves
            parts = phases(self.system.model, begin, times[-1])
            self.plans[begin, steps, saves] = plan(parts, "positive", self.dt, times)
        return self.plans[begin, steps, saves]


def _log_drift(system: System, members: list[int], x: Array) -> Array:
    """Return L log V at the states x: the drift of V over V, less half its squared volatility.

    V is the sum of the infected entries `members`, and L the generator, so this is the expected
    growth rate of log V. The last axis of `x` is the state.
    """
    total = x[..., members].sum(axis=-1)
    shares = x[..., members] / total[..., None]
    g = noise_per_person(system, x, members)
    growth = system.drift(x)[..., members].sum(axis=-1) / total
    if system.model.calculus == "stratonovich":
        growth += np.einsum("...me,...me,...e->...", g, g, shares) / 2
    volatilities = np.einsum("...me,...e->...m", g, shares)
    return np.asarray(growth - (volatilities**2).sum(axis=-1) / 2)


def _check_rounding(system: System, start: Array, members: list[int]) -> None:
    """Refuse a rate whose formula loses a rare infection to rounding.

    `members` are the infected entries of the state `start`. Scaled down by `_RARE`, their drift
    must be the linearised one. It is not if a formula adds them to a number near 1.
    """
    rare, disease_free = start.copy(), start.copy()
    rare[members] *= _RARE
    disease_free[members] = 0
    jacobian = system.jacobian(disease_free)[np.ix_(members, members)]
    linearised_drift = jacobian @ start[members]
    computed_drift = system.drift(rare)[members] / _RARE
    fastest_linear_rate = np.abs(system.linear).max()
    typical_drift = fastest_linear_rate * start[members].max()
    if not np.allclose(computed_drift, linearised_drift, rtol=1e-6, atol=1e-9 * typical_drift):
        raise ValueError(
            "A rate loses a very small infection to rounding, as '1 - (1 - p)**I' does, so lambda "
            "cannot be simulated; write it with '1 - exp(...)' or 'log(1 + ...)', which are safe."
        )


def _stretch_edges(system: System, state: Array) -> Array:
    """Return the times that divide one round into stretches of equal length.

    A rare infection is scaled back after each stretch. A round is one stretch, or whole periods if
    the rates repeat. The model's time scale at `state` sets the length.
    """
    period = parsed(system.model).period if parsed(system.model).changing else None
    if not period:
        scale = time_scale(system, state)
        return np.array([0, _STEPS * (scale if np.isfinite(scale) else 1.0) / 10])
    scale = min(run_time_scale(phases(system.model, 0, period), state), period)
    longest = _STEPS * scale / 10
    length = period * max(1, longest // period)
    return np.linspace(0, length, 1 + int(np.ceil(length / longest)))


def _relaxation_time(system: System, state: Array, eigenvalues: Array, dt: float) -> float:
    """Return the longest time that the paths take to forget their start.

    That is for the mix of the infected, for the uninfected if they fluctuate, or for the
    environment. A rate that is zero but for rounding belongs to a total that is conserved.

    `eigenvalues` are those of the infected's matrix Q. The step `dt` tells what counts as zero.
    """
    growth_rates = np.sort(eigenvalues.real)
    rates = [*np.diff(growth_rates[-2:]), *(process.rate for process in system.processes)]
    if noise_on_uninfected(system) or without_disease(system).any():
        uninfected = np.setdiff1d(np.arange(system.size), system.infected)
        jacobian = system.jacobian(state)[np.ix_(uninfected, uninfected)]
        rates += list(-np.linalg.eigvals(jacobian).real)
    return max((1 / rate for rate in rates if rate * dt > 1e-12), default=0)


def _most_rounds(system: System, edges: Array) -> int:
    """Return how many rounds, each from time 0 to ``edges[-1]``, the limit on work allows."""
    operations = sum(len(instruction.operands) for instruction in system.program.code)
    work_of_a_round = (len(edges) - 1) * _STEPS * _PATHS * (operations + 20 * system.size)
    return max(2, int(_MOST_WORK / work_of_a_round))


def _skewness(samples: Array) -> float:
    return float(abs(np.mean((samples - samples.mean()) ** 3)) / samples.std() ** 3)


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=6)


def simulated_exponent(
    system: System, state: Array, members: list[int], q: Array, seed: int, tolerance: float
) -> Estimate:
    """Estimate the Lyapunov exponent of the infected entries `members`, which feed one another.

    `state` is the disease-free state, and `q` their block of the matrix Q, averaged over any
    period. The run lengthens until the standard error is within `tolerance`, or the limit on work
    is met.
    """
    eigenvalues, vectors = np.linalg.eig(q)
    start = state.copy()
    start[members] = np.abs(vectors[:, eigenvalues.real.argmax()]) + 1e-30
    if system.is_general:
        _check_rounding(system, start, members)
    edges = _stretch_edges(system, state)
    fine = _Ensemble(system, start, members, edges, _STEPS, [seed, 1])
    coarse = _Ensemble(system, start, members, edges, _STEPS // 2, [seed, 2])

    widening = 1 if has_finite_moment(system, state, members, 4) else _WIDENING
    relaxation = _relaxation_time(system, state, eigenvalues, fine.dt)
    most = _most_rounds(system, edges)
    rounds = int(np.clip(np.ceil(3 * relaxation / edges[-1]), 1, most // 2))
    earlier = fine.growth_rates(rounds)
    coarse.growth_rates(rounds)
    while True:
        latest = fine.growth_rates(rounds)
        result = estimate(latest)
        drift = estimate(latest - earlier)
        step_error = (result.value - coarse.growth_rates(rounds).mean()) / 3  # by weak order 2
        error = np.hypot(widening * result.stderr, step_error)
        has_settled = abs(drift.value) <= 3 * drift.stderr + 1e-3 * tolerance
        is_precise = max(2 * result.stderr, error) <= tolerance
        if (has_settled and is_precise) or 2 * rounds > most:
            break
        earlier, rounds = latest, 2 * rounds

    if abs(drift.value) > 5 * drift.stderr + 1e-3 * tolerance or rounds * edges[-1] < relaxation:
        error = np.hypot(error, drift.value)
        _warn(
            "The model mixes too slowly for the simulated exponent to settle, and its error may be "
            "understated; check whether some groups are only very weakly coupled."
        )
    if not has_finite_moment(system, state, members, 2):
        _warn(
            "The uninfected have rare, large bursts that give the growth rate an infinite "
            "variance, so the simulated exponent may be off by several times its error, to the "
            "same side for most seeds. A smaller tolerance narrows that slowly; weaker noise on "
            "the uninfected removes it."
        )
    elif fine.overshot or (result.stderr > 0.01 * tolerance and _skewness(latest) > _MOST_SKEWNESS):
        _warn(
            "A few paths with rare, large bursts of noise dominate the simulated exponent, so it "
            "may be off by more than its error; compare several seeds."
        )
    return Estimate(result.value, float(error), "simulation")
