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

_PILOT = 4000  # the most steps of the solution without noise


def is_bounded(system: System) -> bool:
    """Say whether a model's start and its disease-free state show how fast it can ever be."""
    if system.is_general or system.factors or system.births.any() or parsed(system.model).changing:
        return False
    try:
        disease_free_state(system, warn=False)
    except ValueError:
        return not system.inflow.any()
    return True


def time_scale(system: System, start: Array, times: ArrayLike | None = None) -> float:
    """Return the time scale at one state, or the least at several, at the given times."""
    states = np.atleast_2d(start)[:, : system.size] * ~accumulators(system)
    times = np.broadcast_to(system.at if times is None else times, len(states))
    if bounded := is_bounded(system):
        with suppress(ValueError):  # a population of no fixed size has no equilibrium
            states = np.vstack([states, disease_free_state(system, warn=False)])
        times = np.zeros(len(states))
    elif system.is_general:
        # A slope such as that of sqrt(I) is unbounded only where few are left, and does no harm.
        peaks = np.where(states.any(axis=0), states.max(axis=0), 1e-4 * states.max())
        usual, low, lower = (
            _time_scale(system, np.maximum(states, share * peaks), times, bounded)
            for share in (1e-2, 1e-9, 1e-11)
        )
        return min(usual, low) if low <= 1.2 * lower else usual
    return _time_scale(system, states, times, bounded)


def _time_scale(system: System, states: Array, times: Array, bounded: bool) -> float:
    people = states.reshape(len(states), -1, system.model.groups).sum(axis=1)
    everyone = np.tile(
        people.max(axis=0) if bounded else people, system.size // system.model.groups
    )
    states = _in_all_weathers(system, states)
    with np.errstate(all="ignore"):
        jacobians = np.nan_to_num(system.jacobian(states, times), posinf=0, neginf=0)
        crowd = _in_all_weathers(system, everyone[None]) if bounded else states
        hazards = system.evaluate(system.program, crowd, times[: crowd.shape[1]])
        rates = [
            _largest(np.abs(np.linalg.eigvals(jacobians))),
            _largest(hazards[..., system.sources != OUTSIDE]),
            _noise_rate(system, system.strengths(states, times), everyone),
            *(p.rate / (1 if p.switching else 4) for p in system.processes if p.name),
        ]
    return float(1 / max(rates)) if max(rates) else np.inf


def _largest(values: Array) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def _in_all_weathers(system: System, states: Array) -> Array:
    """Return states with each switch off and on, and each other process low and high."""
    switching = np.array([process.switching for process in system.processes], dtype=bool)
    levels = [np.where(switching, z, y) for z, y in ((0, -1.5), (1, 1.5))][: 1 + len(switching)]
    return np.array([np.hstack([states, np.tile(level, (len(states), 1))]) for level in levels])


def _noise_rate(system: System, strengths: Array, everyone: Array) -> float:
    tau, rates, variances = system.model.correlation_time, [0.0], np.zeros(system.size)
    for i, noise in enumerate(system.noise):
        size = 1 if noise.partner == OUTSIDE else everyone[..., noise.at]
        if tau:
            rate, variance = system.log_variance(noise)
            rates += [rate * np.max(size) * np.exp(variance / 2), (1 + variance) / tau / 4]
        else:
            variances[noise.at] += _largest(strengths[..., i] * size) ** 2 / 2
    return float(max(*rates, variances.max()))


def run_time_scale(parts: Sequence[Phase], start: Array) -> float:
    """Return the shortest time scale of a run through these phases."""
    first = parts[0].system
    if is_bounded(first):
        return time_scale(first, start)
    visited = [(parts[0].begin, start[: first.size])]
    with suppress(ValueError):  # the simulation will report what went wrong
        for point in islice(integrate(parts, start[: first.size], rtol=1e-3), _PILOT):
            visited.append(point)
    times, states = map(np.array, zip(*visited, strict=True))
    scales: list[float] = []
    for system in systems_of(parts):
        own = [part for part in parts if part.system is system]
        inside = np.any([(part.begin <= times) & (times <= part.end) for part in own], axis=0)
        grid = cells(max(own, key=lambda part: part.end - part.begin))
        widths = np.diff(grid)
        if len(widths) > 1:  # the usual pace of the forcing; the engine cuts its steps at a pulse
            scales.append(2 / np.average(widths**-0.5, weights=widths) ** 2)
        seen = states[inside] if inside.any() else states
        scales.append(peak_time_scale(system, seen, grid[:-1] + widths / 2))
    return float(min(scales))


def peak_time_scale(system: System, states: Array, moments: Array) -> float:
    """Return the time scale at each compartment's extremes, at the `moments` when hazards peak."""
    totals = states[:, : system.size].reshape(len(states), -1, system.model.groups).sum(axis=-1)
    peaks = states[
        np.unique([0, len(states) - 1, *totals.argmax(axis=0), *totals.argmin(axis=0)]),
        : system.size,
    ]
    typical = _in_all_weathers(system, np.tile(peaks.mean(axis=0), (len(moments), 1)))[-1]
    hazards = np.nan_to_num(system.evaluate(system.program, typical, moments))
    busiest = moments[np.unique([0, *hazards.argmax(axis=0)])[:8]]
    return time_scale(system, np.tile(peaks, (len(busiest), 1)), busiest.repeat(len(peaks)))
