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
from .steps import sound_step
from .time_scales import is_bounded, peak_time_scale


class StepWarning(RuntimeWarning):
    """The step is too coarse for the model."""


class DomainWarning(RuntimeWarning):
    """Paths went negative, or beyond the range of floating-point numbers."""


def population(system: System, states: Array, size: str) -> tuple[Array, Array]:
    """Return a closed population's size, and what it should be: by group, unless people move."""
    model, members = system.model, system.model.closed[size]
    total = np.sum([system.split(states)[name] for name in members], axis=0)
    if any(term.kind == "move" and term.source in members for term in parsed(model).terms):
        return total.sum(axis=-1, keepdims=True), model.parameters[size].sum()
    return total, model.parameters[size]


def restore_totals(system: System, states: Array, steps: float) -> None:
    """Remove the rounding error from the size of each closed population, and allow no more."""
    model, parts = system.model, system.split(states)
    for size, members in model.closed.items():
        total, wanted = population(system, states, size)
        if np.any(np.abs(total - wanted) > (2e-12 + 2e-14 * steps) * wanted):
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
    """Warn if noise has carried a tenth of the paths to where the step is too coarse."""
    system = parts[0].system
    if not (system.noise or system.processes) or is_bounded(system):
        return
    totals = np.stack([part.sum(axis=-1) for part in system.split(states).values()], axis=-1)
    paths = np.argsort(totals.max(axis=1), axis=0)[int(0.9 * len(totals))]
    saves = totals[paths, :, np.arange(len(paths))].argmax(axis=1)
    scale = np.inf
    for path, save in set(zip(paths, saves, strict=True)):
        system = next((part.system for part in parts if times[save] < part.end), parts[-1].system)
        seen = states[path, [max(save - 1, 0), save]]
        scale = min(scale, peak_time_scale(system, seen, times[[save]]))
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
    """Warn where an infection is too small to be saved, although it is set to grow."""
    infected = np.array(system.infected, dtype=int)
    if after[:, infected].all():
        return
    noisy = [n for n in system.noise if n.partner == OUTSIDE and n.at not in system.infected]
    for part in components(infection_graph(system)):
        entries = infected[part]
        lost = before[:, entries].any(axis=1) & ~after[:, entries].any(axis=1)
        if not lost.any():
            continue
        state = after[lost, : system.size].mean(axis=0)
        try:
            linear = linearise_at(
                system, state * ~np.isin(range(system.size), infected), np.array(t)
            )
        except ValueError:  # with no linearisation, an infection can truly end
            continue
        # Noise on the susceptibles, or an environment, may undo what their averages promise.
        changing = parsed(system.model).period and parsed(system.model).changing
        sure = len(part) == 1 or not (noisy or parsed(system.model).processes)
        if spectral_abscissa(linear.q[np.ix_(part, part)]) > 0 and sure and not changing:
            what = (
                "It starts at 0 there, and stays so. To follow it, simulate the whole time in one"
            )
            if not continuing:
                what = "That is not extinction. To see it return, give a later t_end in one"
            warnings.warn(
                f"In {lost.sum()} of {len(after)} paths the infection is below 1e-308 at "
                f"t = {t:g}, and is saved as 0, but it would grow again. {what} call; for whole "
                "people, who do die out, use scheme='gillespie'.",
                DomainWarning,
                stacklevel=3 + continuing,
            )
            return
