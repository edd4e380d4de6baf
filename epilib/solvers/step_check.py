"""Test a step on the model without its noise, before it is used as the default.

The time scales bound the error of one step. Errors add up, though: a lightly damped cycle, as in
measles, drifts out of phase over many years. So the scheme is run without noise, at the step and at
half of it. By Richardson's extrapolation the two give the solution of the ODE, and so the error.
That takes a small part of the time that `solve_ode` would.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..analysis.environment import Process
from ..analysis.timeline import Phase
from ..declaration.inputs import Array

TOLERANCE = 0.01
ORDERS = {"positive": 2, "euler": 1, "milstein": 1}  # without noise
# The two runs are compared after every so many steps, but within these limits on how often.
_STEPS_APART = 50
_FEWEST_COMPARISONS, _MOST_COMPARISONS = 100, 3000
_LEAST_HEIGHT = 1e-4  # of a compartment's peak; no wave is taken to be lower
# A long run is tested over its first part: at most this many steps times entries of the state, but
# at least this many steps.
_MOST_WORK = 500_000
_LEAST_STEPS = 2_000


def tested_length(parts: Sequence[Phase], dt: float) -> float:
    """Return how long a stretch of a run is tested, if its step would be dt.

    `parts` are the run's stretches between jumps of the rates. The result is the run's whole
    duration, unless that takes too many steps for a model of this size.
    """
    steps = max(_MOST_WORK / parts[0].system.size, _LEAST_STEPS)
    return min(parts[-1].end - parts[0].begin, steps * dt)


def error_without_noise(
    parts: Sequence[Phase], start: Array, scheme: str, dt: float, length: float
) -> float:
    """Return the largest error of the step over a `length` of time, as a share of a wave's height.

    It is 0 if there is nothing to compare: a rate goes wrong, which the simulation will report.

    The run goes from the state `start` through `parts`, its stretches between jumps of the rates.
    The error is estimated from a second run with shorter steps; for the height see `_wave_heights`.
    """
    begin, steps = parts[0].begin, math.floor(length / dt * (1 + 1e-9))
    if not steps:
        return 0.0
    comparisons = int(np.clip(steps / _STEPS_APART, _FEWEST_COMPARISONS, _MOST_COMPARISONS))
    times = begin + dt * np.unique(np.ceil(np.linspace(0, steps, comparisons + 1)))
    parts = [part for part in parts if part.begin < times[-1]]
    parts[-1] = parts[-1]._replace(end=min(parts[-1].end, times[-1]))
    # Frequent jumps cut the steps short. It is those shorter steps that must be halved.
    divisions = 2 * math.ceil(len(parts) / steps)
    try:
        coarse = _solve(parts, start, scheme, dt, times)
        fine = _solve(parts, start, scheme, dt / divisions, times)
    except ValueError:
        return 0.0
    finite = np.isfinite(coarse).all(axis=1) & np.isfinite(fine).all(axis=1)
    coarse, fine = coarse[finite], fine[finite]
    errors = np.abs(coarse - fine) / (1 - 0.5 ** ORDERS[scheme])
    heights = _wave_heights(np.abs(fine))
    return float(np.max(errors / np.where(heights > 0, heights, np.inf)))


def _solve(parts: Sequence[Phase], start: Array, scheme: str, dt: float, times: Array) -> Array:
    """Return one path of the scheme at `times`, without noise and in a typical environment.

    `parts` are the stretches of the run between the times at which its rates jump.
    """
    from .engine import dispatch, tables  # loading numba takes a moment

    system = parts[0].system
    environment = [_typical(process) for process in system.processes]
    state = np.append(start[: system.size], environment)
    job = dispatch.Job(
        tables=tables.without_noise(tables.build(parts, scheme, dt, times)),
        starts=state[None],
        increments=dispatch.NO_INCREMENTS,
        key=np.uint64(0),  # of the random numbers; without noise any will do
        shape=(1, len(times), system.width),  # paths, saved times, entries of the state
    )
    paths, _ = dispatch.execute(job, system, threads=1, progress=False)
    return paths[0, :, : system.size]  # the people, without the environment


def _typical(process: Process) -> float:
    """Return the mean of a process; with three regimes or more, the likeliest one."""
    if process.states > 2:  # a rate may ask which regime it is, so the mean would not do
        return float(np.argmax(process.law))
    return process.mean


def _wave_heights(values: Array) -> Array:
    """Return, for each time (row) and entry, the highest value since it last rose, or later.

    An error is judged against this. Against the value itself, a long decay would count for too
    much; against the overall peak, a first large outbreak would hide the error in later waves.
    """
    highest_ahead = np.maximum.accumulate(values[::-1], axis=0)[::-1]
    rising = np.diff(values, axis=0, prepend=values[:1]) > 0
    row_numbers = np.arange(len(values))[:, None]
    last_rise = np.maximum.accumulate(np.where(rising, row_numbers, 0), axis=0)
    heights = np.take_along_axis(highest_ahead, last_rise, axis=0)
    return np.asarray(np.maximum(heights, _LEAST_HEIGHT * highest_ahead[0]))
