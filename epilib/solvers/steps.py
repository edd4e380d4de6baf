"""The step, and the times at which a run is saved."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.equilibria import start_state
from ..analysis.system import System
from ..analysis.timeline import phases
from ..declaration.inputs import Array, number, numbers, one_of
from ..declaration.model import Model, parsed
from .time_scales import run_time_scale as run_time_scale
from .time_scales import time_scale as time_scale


def round_down(value: float) -> float:
    """Return the largest of 1, 2 or 5 times a power of ten that is at most `value`."""
    digits, power = f"{value:.9e}".split("e")
    return float(f"{max(d for d in (1, 2, 5) if d <= float(digits))}e{power}")


def sound_step(scale: float, scheme: str) -> float:
    """Return the default step for a time scale. The first-order schemes need a tenth as much."""
    return round_down(scale / (10 if scheme == "positive" else 100)) if np.isfinite(scale) else 1.0


def suggest_step(
    model: Model,
    start: Mapping[str, ArrayLike],
    scheme: str = "positive",
    *,
    t_end: float | None = None,
) -> float:
    """Return a sound step for `simulate`, from the model's rates and noise.

    It is a tenth of the model's shortest time scale (a hundredth for ``"euler"`` and
    ``"milstein"``), rounded down. Where the population can grow, or the rates are general or
    change, they are taken along the path without noise, up to `t_end`. By default that is a
    hundred time scales of the start, or beyond the last date of a `Schedule`, or one period. The
    step is a rule of thumb: halve it to check a result.
    """
    one_of("scheme", scheme, ("positive", "euler", "milstein"))
    system = System(model)
    state = start_state(system, start)
    if t_end is None:
        t_end = max(
            100 * min(time_scale(system, state), 1e6),
            2 * parsed(model).dates()[-1],
            parsed(model).period or 0,
        )
    return sound_step(run_time_scale(phases(model, 0, number("t_end", t_end)), state), scheme)


def save_times(
    save_at: ArrayLike | None, t_end: float, dt: float | None = None, begin: float = 0.0
) -> Array:
    """Return `save_at`, checked; by default about 200 even intervals, of whole steps if any."""
    if save_at is None:
        if dt is None:
            return np.linspace(begin, t_end, 201)
        steps = (t_end - begin) / dt * (1 - 1e-9)
        return np.append(begin + np.arange(0, steps, np.ceil(steps / 200)) * dt, t_end)
    times = np.atleast_1d(numbers("save_at", save_at))
    if times.ndim != 1 or not len(times) or np.any(np.diff(times) <= 0):
        raise ValueError(f"save_at must be a list of increasing times; got {save_at!r:.80}.")
    if times[-1] > t_end * (1 + 1e-12):
        raise ValueError(f"save_at reaches {times[-1]}, beyond t_end = {t_end}; raise t_end.")
    if times[0] < begin:
        raise ValueError(f"save_at begins at {times[0]}, before the run does; start it at {begin}.")
    return times
