"""The shortest time over which flows or noise can change the state by a factor of e.

A step must be well below it. For mass action in a population of bounded size, each rate is taken
where it is largest: at the start, at the disease-free equilibrium, or with everyone infectious. Any
other model is first solved without noise, and the rates are taken at each compartment's extremes.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.equilibria import disease_free_state
from ..analysis.structure import accumulators
from ..analysis.system import OUTSIDE, System
from ..analysis.timeline import Phase, cells, systems_of
from ..declaration.inputs import Array
from ..declaration.model import parsed
from .integrator import integrate

_PILOT_STEPS = 4000  # the most that the solution without noise may take
_EXTREME = 1.5  # standard deviations: a low or a high value of an Ornstein-Uhlenbeck process
_BUSIEST_MOMENTS = 8


def is_bounded(system: System) -> bool:
    """Say whether a model's start and its disease-free state show how fast it can ever be.

    That needs mass action with constant rates and noise strengths, no births in proportion to the
    population, and either a disease-free equilibrium or no inflow.
    """
    if system.is_general or system.factors or system.births.any() or parsed(system.model).changing:
        return False
    try:
        disease_free_state(system, warn=False)
    except ValueError:
        return not system.inflow.any()
    return True


def time_scale(system: System, start: Array, times: ArrayLike | None = None) -> float:
    """Return the time scale at one state, or the least at several, at the given times.

    The time scale is the shortest time in which flows or noise can change the state by a factor of
    e. `start` is one state, or a row for each; `times` is one time, or one for each row.
    """
    states = np.atleast_2d(start)[:, : system.size] * ~accumulators(system)
    if is_bounded(system):
        with suppress(ValueError):  # a population of no fixed size has no equilibrium
            states = np.vstack([states, disease_free_state(system, warn=False)])
        return _time_scale(system, states, np.zeros(len(states)), bounded=True)
    moments = np.broadcast_to(system.at if times is None else times, len(states))
    if not system.is_general:
        return _time_scale(system, states, moments, bounded=False)

    # A slope such as that of sqrt(I) is unbounded only where few are left, and does no harm. So the
    # time scale in nearly empty compartments counts only if it has a limit as they empty.
    peaks = np.where(states.any(axis=0), states.max(axis=0), 1e-4 * states.max())

    def with_at_least(share: float) -> float:
        """Return the time scale with each entry raised to at least this share of its peak."""
        return _time_scale(system, np.maximum(states, share * peaks), moments, bounded=False)

    usual, nearly_empty, emptier = with_at_least(1e-2), with_at_least(1e-9), with_at_least(1e-11)
    if nearly_empty <= 1.2 * emptier:
        return min(usual, nearly_empty)
    return usual


def _time_scale(system: System, states: Array, times: Array, *, bounded: bool) -> float:
    """Return 1 over the fastest rate: of the drift, a hazard, the noise or the environment.

    `states` has a row for each of `times`. With `bounded` (see `is_bounded`) the hazards are taken
    at their worst, as if each compartment held its whole group.
    """
    groups = system.model.groups
    people = states.reshape(len(states), -1, groups).sum(axis=1)
    if bounded:
        people = people.max(axis=0, keepdims=True)
    everyone = np.tile(people, system.size // groups)  # a whole group in each of its compartments
    states = _in_extreme_environments(system, states)
    crowded = _in_extreme_environments(system, everyone) if bounded else states
    with np.errstate(all="ignore"):
        jacobians = np.nan_to_num(system.jacobian(states, times), posinf=0, neginf=0)
        hazards = system.evaluate(system.program, crowded, times[: len(everyone)])
        rates = [
            _largest(np.abs(np.linalg.eigvals(jacobians))),
            _largest(hazards[..., system.sources != OUTSIDE]),
            _noise_rate(system, system.strengths(states, times), everyone),
        ]
    for process in system.processes:
        if process.name:  # the others belong to the noise
            rates.append(process.fastest_rate if process.switching else process.rate / 4)
    fastest = max(rates)
    return float(1 / fastest) if fastest else np.inf


def _largest(values: Array) -> float:
    """Return the largest size among the finite values."""
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def _in_extreme_environments(system: System, states: Array) -> Array:
    """Return the states, along a new first axis, in each regime and with each process low and high.

    The processes move together, from all low to all high.

    The shape goes from (states, entries) to (environments, states, entries + processes).
    """
    values = [
        range(process.states) if process.switching else (-_EXTREME, _EXTREME)
        for process in system.processes
    ]
    stacked = []
    for level in range(max(map(len, values), default=1)):
        environment = [own[min(level, len(own) - 1)] for own in values]
        stacked.append(np.hstack([states, np.tile(environment, (len(states), 1))]))
    return np.array(stacked)


def _noise_rate(system: System, strengths: Array, everyone: Array) -> float:
    """Return the fastest rate of the noise: half the variance that it adds to a logarithm.

    Noise with a correlation time is a fluctuating rate instead. What counts then is its size, and
    how fast it changes.

    `strengths` has the noise terms along its last axis. `everyone` holds states in which each entry
    is the size of its whole group, which bounds the S in a transmission noise.
    """
    tau = system.model.correlation_time
    rates, half_variances = [0.0], np.zeros(system.size)
    for i, noise in enumerate(system.noise):
        partners = 1 if noise.partner == OUTSIDE else everyone[..., noise.at]
        if tau:
            mean, variance = system.log_variance(noise)
            rates.append(mean * np.max(partners) * np.exp(variance / 2))
            rates.append((1 + variance) / tau / 4)
        else:
            half_variances[noise.at] += _largest(strengths[..., i] * partners) ** 2 / 2
    return float(max(*rates, half_variances.max()))


def run_time_scale(parts: Sequence[Phase], start: Array) -> float:
    """Return the shortest time scale of a run through these phases.

    That is the shortest time in which the state can change by a factor of e. Unless the state
    `start` shows it (see `is_bounded`), it is read from a rough solution without noise.
    """
    first = parts[0].system
    if is_bounded(first):
        return time_scale(first, start)
    times, states = _pilot(parts, start[: first.size])
    scales: list[float] = []
    for system in systems_of(parts):
        own = [part for part in parts if part.system is system]
        longest = max(own, key=lambda part: part.end - part.begin)
        grid = cells(longest)
        widths = np.diff(grid)
        if len(widths) > 1:  # the usual pace of the forcing; the engine cuts its steps at a pulse
            usual_width = 1 / np.average(widths**-0.5, weights=widths) ** 2
            scales.append(2 * usual_width)
        inside = np.any([(part.begin <= times) & (times <= part.end) for part in own], axis=0)
        seen = states[inside] if inside.any() else states
        scales.append(peak_time_scale(system, seen, grid[:-1] + widths / 2))
    return float(min(scales))


def _pilot(parts: Sequence[Phase], start: Array) -> tuple[Array, Array]:
    """Return the times and the states of a rough solution without noise, as far as it gets."""
    times, states = [parts[0].begin], [start]
    with suppress(ValueError):  # the simulation will report what went wrong
        for time, state in islice(integrate(parts, start, rtol=1e-3), _PILOT_STEPS):
            times.append(time)
            states.append(state)
    return np.array(times), np.array(states)


def peak_time_scale(system: System, states: Array, moments: Array) -> float:
    """Return the time scale at each compartment's extremes, at the `moments` when hazards peak.

    Of `states` (a row each), the first, the last and those where a compartment is least or greatest
    are tried. `moments` are candidate times: the first and a few at which a hazard peaks are tried.
    """
    states = states[:, : system.size]
    totals = states.reshape(len(states), -1, system.model.groups).sum(axis=-1)
    extremes = states[np.unique([0, len(states) - 1, *totals.argmax(0), *totals.argmin(0)])]

    typical = np.tile(extremes.mean(axis=0), (len(moments), 1))
    in_high_environment = _in_extreme_environments(system, typical)[-1]
    hazards = np.nan_to_num(system.evaluate(system.program, in_high_environment, moments))
    busiest = moments[np.unique([0, *hazards.argmax(axis=0)])[:_BUSIEST_MOMENTS]]

    # Every extreme state, at every one of those moments.
    return time_scale(system, np.tile(extremes, (len(busiest), 1)), busiest.repeat(len(extremes)))
