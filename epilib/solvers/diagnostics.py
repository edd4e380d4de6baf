"""What a finished run is checked for."""

import warnings
from collections.abc import Sequence

import numpy as np

from ..analysis.reproduction import linearise_at, spectral_abscissa
from ..analysis.structure import components, infection_graph
from ..analysis.system import OUTSIDE, System
from ..analysis.timeline import Phase
from ..declaration.inputs import Array
from ..declaration.model import parsed
from .steps import StepWarning as StepWarning
from .steps import sound_step
from .time_scales import is_bounded, peak_time_scale


class DomainWarning(RuntimeWarning):
    """Paths went negative, or beyond the range of floating-point numbers."""


def population(system: System, states: Array, size: str) -> tuple[Array, Array]:
    """Return a closed population's size, and what it should be: by group, unless people move.

    `size` is the name of the parameter that fixes it, such as "N". The last axis of `states` runs
    over a state's entries; in the total it runs over the groups, or has length 1 if people move.
    """
    model = system.model
    members, parts = model.closed[size], system.split(states)
    total = np.sum([parts[name] for name in members], axis=0)
    if any(term.kind == "move" and term.source in members for term in parsed(model).terms):
        return total.sum(axis=-1, keepdims=True), model.parameters[size].sum()
    return total, model.parameters[size]


def restore_totals(system: System, states: Array, steps: float) -> None:
    """Remove the rounding error from the size of each closed population, and allow no more.

    `states` (paths, saves, entries) is rescaled in place. The error that may pass for rounding
    grows with `steps`, the number taken; a larger one raises RuntimeError.
    """
    parts = system.split(states)
    rounding = 2e-12 + 2e-14 * steps
    for size, members in system.model.closed.items():
        total, wanted = population(system, states, size)
        if np.any(np.abs(total - wanted) > rounding * wanted):
            raise RuntimeError(
                f"The simulator has not kept the population {size} at its size. That is a fault in "
                "epilib, and not in your model; scheme='euler' does not share the code."
            )
        for name in members:
            np.divide(parts[name], total, out=parts[name], where=total > 0)
            parts[name] *= wanted


def warn_if_outgrown(
    parts: Sequence[Phase], times: Array, states: Array, dt: float, scheme: str
) -> None:
    """Warn if noise has carried a tenth of the paths to where the step is too coarse.

    The step was chosen without knowing how far noise would take the paths. `parts` are the run's
    stretches between jumps of the rates, and `states` is (paths, times, entries).
    """
    system = parts[0].system
    if not (system.noise or system.processes) or is_bounded(system):
        return
    # For each compartment, the path whose peak only a tenth of the paths exceed, and when it peaks.
    peaks = set()
    for compartment in system.split(states).values():
        totals = compartment.sum(axis=-1)
        path = np.argsort(totals.max(axis=1))[int(0.9 * len(totals))]
        peaks.add((path, totals[path].argmax()))
    scale = np.inf
    for path, save in peaks:
        phase = next((part for part in parts if times[save] < part.end), parts[-1])
        near_peak = states[path, [max(save - 1, 0), save]]
        scale = min(scale, peak_time_scale(phase.system, near_peak, times[[save]]))
    if dt > scale:
        warnings.warn(
            f"dt = {dt:g} is too coarse: some paths grew to where this model can change within a "
            f"time of {scale:.2g}. Use dt={sound_step(scale, scheme):g}.",
            StepWarning,
            stacklevel=3,
        )


def warn_if_lost(
    system: System, t: float, before: Array, after: Array, *, continuing: bool = False
) -> None:
    """Warn where an infection is too small to be saved, although it is set to grow.

    `before` and `after` are the paths' states at the start of a run, and at its end, the time t.

    Both are (paths, entries). `continuing` says that a new run is about to start from `after`.
    """
    infected = np.array(system.infected, dtype=int)
    if after[:, infected].all():
        return
    for part in components(infection_graph(system)):
        entries = infected[part]
        lost = before[:, entries].any(axis=1) & ~after[:, entries].any(axis=1)
        if not lost.any() or not _would_grow(system, t, after[lost], part):
            continue
        if continuing:
            advice = "It starts at 0 there, and stays so. To follow it, simulate the whole time in"
        else:
            advice = "That is not extinction. To see it return, give a later t_end in"
        warnings.warn(
            f"In {lost.sum()} of {len(after)} paths the infection is below 1e-308 at t = {t:g}, "
            f"and is saved as 0, but it would grow again. {advice} one call; for whole people, who "
            "do die out, use scheme='gillespie'.",
            DomainWarning,
            stacklevel=4 if continuing else 3,
        )
        return


def _would_grow(system: System, t: float, states: Array, part: list[int]) -> bool:
    """Say whether some infected entries, if rare, are sure to grow at the mean of these states.

    `part` lists entries that infect one another, by their places in `system.infected`. `states` is
    (paths, entries). Where the linearisation at the time t cannot settle it, the answer is False.
    """
    declared = parsed(system.model)
    if declared.period and declared.changing:  # a good season says nothing about the year
        return False
    # With several entries, an environment or noise on the healthy may undo what averages promise.
    noise_on_healthy = any(
        noise.partner == OUTSIDE and noise.at not in system.infected for noise in system.noise
    )
    if len(part) > 1 and (noise_on_healthy or declared.processes):
        return False
    state = states[:, : system.size].mean(axis=0)
    state[system.infected] = 0
    try:
        linear = linearise_at(system, state, np.array(t))
    except ValueError:  # with no linearisation, an infection can truly end
        return False
    return bool(spectral_abscissa(linear.q[np.ix_(part, part)]) > 0)
