"""The step, and the times at which a run is saved."""

import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.equilibria import start_state
from ..analysis.system import System
from ..analysis.timeline import Phase, phases
from ..declaration.inputs import Array, number, numbers, one_of
from ..declaration.model import Model, parsed
from .step_check import ORDERS, TOLERANCE, error_without_noise, tested_length
from .time_scales import run_time_scale as run_time_scale
from .time_scales import time_scale as time_scale

_SAVES = 200
_FEWEST_STEPS = 100  # of a run with the default step
_MOST_STEPS = 1e11
_MOST_REFINEMENT = 100  # the factor by which the test may shorten the default step


class StepWarning(RuntimeWarning):
    """The step is too coarse for the model."""


class Step(NamedTuple):
    """The step of a run, and the shortest time scale that it has to resolve."""

    dt: float
    time_scale: float


def round_down(value: float) -> float:
    """Return the largest of 1, 2 or 5 times a power of ten that is at most `value`."""
    digits, power = f"{value:.9e}".split("e")
    leading = max(d for d in (1, 2, 5) if d <= float(digits))
    return float(f"{leading}e{power}")


def sound_step(scale: float, scheme: str) -> float:
    """Return the step for a time scale, untested. The first-order schemes need a tenth as much.

    `scale` is the shortest time in which the state can change by a factor of e; inf if it never
    does.
    """
    if not np.isfinite(scale):
        return 1.0
    steps_per_scale = 10 if scheme == "positive" else 100
    return round_down(scale / steps_per_scale)


def tested_step(parts: Sequence[Phase], start: Array, scheme: str, dt: float) -> float:
    """Return dt if it follows the model without noise to 1 %, and else a shorter step that does.

    The test runs from the state `start` through `parts`, the stretches between jumps of the rates.
    If even a hundredth of dt fails, that is returned with a warning.
    """
    length = tested_length(parts, dt)
    shortest = round_down(dt / _MOST_REFINEMENT)
    while (error := error_without_noise(parts, start, scheme, dt, length)) > TOLERANCE:
        if dt <= shortest:
            warnings.warn(
                f"Even with dt = {dt:g}, the path without noise is off by {error:.0%} before t = "
                f"{parts[0].begin + length:g}. The model may be chaotic, or a rate may switch with "
                "the state. Give a shorter t_end, or give dt, and halve it to check each result.",
                StepWarning,
                stacklevel=4,
            )
            break
        enough = dt * (TOLERANCE / error) ** (1 / ORDERS[scheme])
        dt = max(round_down(min(enough, dt / 2)), shortest)
    return dt


def step_for(parts: Sequence[Phase], start: Array, dt: float | None, scheme: str) -> Step:
    """Return the step of a run: the default, or else the caller's, with a warning if too coarse.

    The run goes from the state `start` through `parts`, its stretches between jumps of the rates.
    """
    length = parts[-1].end - parts[0].begin
    scale = run_time_scale(parts, start)
    sound = sound_step(scale, scheme)
    if dt is None:
        untested = min(sound, round_down(length / _FEWEST_STEPS))
        _check_step_count(length, untested)
        return Step(tested_step(parts, start, scheme, untested), scale)
    dt = number("dt", dt)
    _check_step_count(length, dt)
    if dt > scale:
        warnings.warn(
            f"dt = {dt:g} is too coarse: this model can change within a time of {scale:.2g}. "
            f"Use dt={tested_step(parts, start, scheme, sound):g}.",
            StepWarning,
            stacklevel=3,
        )
    return Step(dt, scale)


def _check_step_count(length: float, dt: float) -> None:
    if length / dt > _MOST_STEPS:
        raise ValueError(
            f"A time of {length:g} is {length / dt:.1e} steps of dt = {dt:g}, which would never "
            "finish; shorten t_end, or check the sizes of the rates and the noise, and whether "
            "solve_ode shows a compartment that grows without bound."
        )


def suggest_step(
    model: Model,
    start: Mapping[str, ArrayLike],
    scheme: str = "positive",
    *,
    t_end: float | None = None,
) -> float:
    """Return a sound step for `simulate`, from the model's rates and noise.

    It is a tenth of the model's shortest time scale (a hundredth for ``"euler"`` and
    ``"milstein"``), rounded down. It is then tested on the model without noise, up to `t_end`, and
    shortened until each compartment is right to 1 % of the height of its waves. The error that
    noise adds is not tested: halve the step to check a result.

    By default `t_end` is a hundred time scales of the start, or beyond the last date of a
    `Schedule`, or one period. Errors add up, so give it for a longer run.
    """
    one_of("scheme", scheme, tuple(ORDERS))
    system = System(model)
    state = start_state(system, start)
    if t_end is None:
        declared = parsed(model)
        t_end = max(
            100 * min(time_scale(system, state), 1e6),
            2 * declared.dates()[-1],
            declared.period or 0,
            *declared.schedule_periods,
        )
    parts = phases(model, 0, number("t_end", t_end))
    return tested_step(parts, state, scheme, sound_step(run_time_scale(parts, state), scheme))


def save_times(
    save_at: ArrayLike | None, t_end: float, dt: float | None = None, begin: float = 0.0
) -> Array:
    """Return `save_at`, checked; by default about 200 even intervals, of whole steps if any."""
    if save_at is None:
        if dt is None:
            return np.linspace(begin, t_end, _SAVES + 1)
        steps = (t_end - begin) / dt * (1 - 1e-9)  # so that t_end is not saved twice
        saved_steps = np.arange(0, steps, np.ceil(steps / _SAVES))
        return np.append(begin + saved_steps * dt, t_end)
    times = np.atleast_1d(numbers("save_at", save_at))
    if times.ndim != 1 or not len(times) or np.any(np.diff(times) <= 0):
        raise ValueError(f"save_at must be a list of increasing times; got {save_at!r:.80}.")
    if times[-1] > t_end * (1 + 1e-12):
        raise ValueError(f"save_at reaches {times[-1]}, beyond t_end = {t_end}; raise t_end.")
    if times[0] < begin:
        raise ValueError(f"save_at begins at {times[0]}, before the run does; start it at {begin}.")
    return times
