r"""Estimate the Lyapunov exponent by simulating an infection that is kept rare.

With the infected compartments at 1e-100 the model is its own linearisation, in which the
susceptibles fluctuate as they do without disease. So the positive scheme runs on the model itself,
and the infected are scaled back after each stretch of time.

With V the sum of the infected, :math:`\log V` is the integral of :math:`\mathcal{L} \log V` plus a
martingale. Averaging :math:`\mathcal{L} \log V` (the Furstenberg-Khasminskii formula) leaves the
martingale's variance out. In a random environment, and with rates that change, the growth of
:math:`\log V` itself is used, with the environment's first two moments as control variates.

Independent paths give the standard error. The horizon doubles, with its first half discarded,
until the estimate has stopped drifting and is precise enough. A second ensemble with twice the
step measures the error of the step, which is added in quadrature.
"""

import warnings
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..analysis.structure import without_disease
from ..analysis.system import System
from ..analysis.timeline import phases
from ..declaration.inputs import Array
from ..declaration.model import parsed
from ..solvers.engine import dispatch
from ..solvers.estimates import Estimate, estimate
from ..solvers.simulation import plan
from ..solvers.steps import run_time_scale, time_scale

_RARE = 1e-100
_PATHS = 128
_STRETCH = 400  # steps; over 40 of the model's shortest time scales, the infection stays rare
_SAMPLES = 20  # in a stretch
_WORK = 3e9  # steps x paths x (entries of the tables), at which the doubling ends


def _log_drift(system: System, members: list[int], x: Array) -> Array:
    """Return L log V at the states x."""
    total = x[..., members].sum(axis=-1)
    growth = system.drift(x)[..., members].sum(axis=-1) / total
    volatility, intensities = (
        np.zeros((len(system.model.motions), *total.shape)),
        system.intensities(x),
    )
    for i, noise in enumerate(system.noise):
        if noise.at in members:
            g, share = intensities[..., i], x[..., noise.at] / total
            volatility[noise.motion] += g * share
            growth += (system.model.calculus == "stratonovich") * g**2 * share / 2
    return np.asarray(growth - (volatility**2).sum(axis=0) / 2)


def _growth_rates(
    system: System, start: Array, members: list[int], dt: float, edges: Array, seed: list[int]
) -> Iterator[Array]:
    """Yield, round after round, each path's mean growth rate and then controls of mean zero.

    A round is the stretches between `edges`: one, or as many as make up whole periods.
    """
    model, shares = system.model, np.arange(1, _SAMPLES + 1) / _SAMPLES
    plans = [
        plan(phases(model, a, b), "positive", dt, a + (b - a) * shares)
        for a, b in zip(edges[:-1], edges[1:], strict=True)
    ]
    random = np.random.default_rng(seed)
    weather = random.standard_normal((_PATHS, len(system.processes)))
    weather[:, [process.switching for process in system.processes]] = np.nan  # the engine draws it
    x = np.hstack([np.tile(start, (_PATHS, 1)), weather])
    others = np.setdiff1d(system.infected, members)
    # A few controls, since they are fitted from few paths.
    controls = [process for process in system.processes if process.motion in plans[0].active][:4]
    means = np.array([process.share for process in controls])
    gaussian = [not process.switching for process in controls]
    direct = (
        system.processes or parsed(model).changing or (system.factors and model.calculus != "ito")
    )
    while True:
        found = []
        for tables in plans:
            x[:, members] *= _RARE / x[:, members].sum(axis=1, keepdims=True)
            x[:, others] = 0
            key = random.integers(2**64, dtype=np.uint64)
            job = dispatch.Job(
                tables, x, dispatch.NO_INCREMENTS, key, (_PATHS, _SAMPLES, x.shape[1])
            )
            states = dispatch.execute(job, system, progress=False)[0]
            x = states[:, -1].copy()
            if not direct:
                found.append(_log_drift(system, members, states).mean(axis=1)[:, None])
                continue
            growth = np.log(x[:, members].sum(axis=1) / _RARE) / (edges[1] - edges[0])
            y = states[..., [process.row for process in controls]] - means
            found.append(
                np.column_stack([growth, y.mean(axis=1), (y**2 - 1).mean(axis=1)[:, gaussian]])
            )
        yield np.mean(found, axis=0)


def _check_rounding(system: System, start: Array, members: list[int]) -> None:
    """Refuse a rate whose formula loses a rare infection to rounding."""
    state = start.copy()
    state[members] *= _RARE
    free = np.where(np.isin(range(system.size), members), 0, state)
    expected = system.jacobian(free)[np.ix_(members, members)] @ start[members]
    scale = np.abs(system.linear).max() * start[members].max()
    if not np.allclose(system.drift(state)[members] / _RARE, expected, 1e-6, 1e-9 * scale):
        raise ValueError(
            "A rate loses a very small infection to rounding, as '1 - (1 - p)**I' does, so lambda "
            "cannot be simulated; write it with '1 - exp(...)' or 'log(1 + ...)', which are safe."
        )


def _controlled(stretches: Iterator[Array], count: int) -> Array:
    """Return each path's growth rate over the next stretches, less what the controls explain."""
    means = np.mean(list(islice(stretches, count)), axis=0)
    growth, controls = means[:, 0], means[:, 1:]
    weights = np.linalg.lstsq(controls - controls.mean(axis=0), growth)[0]
    return np.asarray(growth - controls @ weights)


def simulated_exponent(
    system: System, state: Array, members: list[int], q: Array, seed: int, tolerance: float
) -> Estimate:
    """Return the exponent of the class `members` of the state, whose matrix is `q`."""
    values, vectors = np.linalg.eig(q)
    start = state.copy()
    start[members] = np.abs(vectors[:, values.real.argmax()]) + 1e-30
    if system.is_general:
        _check_rounding(system, start, members)
    model, dt = system.model, min(time_scale(system, state), 1e6) / 10
    edges = np.array([0, _STRETCH * dt])
    if parsed(model).changing and (period := parsed(model).period):
        dt = min(run_time_scale(phases(model, 0, period), state), period) / 10
        length = period * max(1, _STRETCH * dt // period)
        edges = np.linspace(0, length, 1 + int(np.ceil(length / (_STRETCH * dt))))
        dt = edges[1] / _STRETCH
    fine = _growth_rates(system, start, members, dt, edges, [seed, 1])
    coarse = _growth_rates(system, start, members, 2 * dt, edges, [seed, 2])

    # The first estimate must already span the slowest relaxation: of the mix of the infected, of
    # the susceptibles, and of the environment.
    healthy = np.setdiff1d(np.arange(system.size), system.infected)
    shaken = any(noise.at in healthy for noise in system.noise) or without_disease(system).any()
    decays = -np.linalg.eigvals(system.jacobian(state)[np.ix_(healthy, healthy)]).real * shaken
    rates = [*(values.real.max() - np.sort(values.real)[-2:-1]), *decays]
    rates += [process.rate for process in system.processes]
    slowest = max([0, *(1 / r for r in rates if r * dt > 1e-12)])
    terms = sum(len(instruction.operands) for instruction in system.program.code)
    cost = (len(edges) - 1) * _STRETCH * _PATHS * (terms + 20 * system.size)
    most = max(2, int(_WORK / cost))
    stretches = int(np.clip(np.ceil(3 * slowest / edges[-1]), 1, most // 2))

    previous, _ = _controlled(fine, stretches), _controlled(coarse, stretches)
    while True:
        now, check = _controlled(fine, stretches), _controlled(coarse, stretches)
        result, drift, bias = estimate(now), estimate(now - previous), estimate(now - check)
        error = np.hypot(result.stderr, bias.value / 3)  # the scheme has weak order 2
        settled = abs(drift.value) <= 3 * drift.stderr + 1e-3 * tolerance
        if (settled and max(2 * result.stderr, error) <= tolerance) or 2 * stretches > most:
            break
        previous, stretches = now, 2 * stretches
    if abs(drift.value) > 5 * drift.stderr + 1e-3 * tolerance or stretches * edges[-1] < slowest:
        error = np.hypot(error, drift.value)
        warnings.warn(
            "The model mixes too slowly for the simulated exponent to settle, and its error may be "
            "understated; check whether some groups are only very weakly coupled.",
            RuntimeWarning,
            stacklevel=3,
        )
    return Estimate(result.value, float(error), "simulation")
