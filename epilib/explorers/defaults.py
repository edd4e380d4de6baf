"""The sliders that an explorer has if none are asked for."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..analysis.reproduction import linearise
from ..declaration.expressions import names
from ..declaration.model import Model, parsed
from ..declaration.schedule import Schedule
from ..solvers.steps import round_down
from .identity import as_product
from .settings import Dated, Settings
from .sliders import Slider, read_sliders


def _nice(value: float) -> float:
    """Return `value` rounded up to one digit."""
    power: float = 10.0 ** math.floor(math.log10(value))
    return float(f"{math.ceil(value / power - 1e-9) * power:.0e}")


def _telling_noise(settings: Settings, name: str) -> float:
    """Return the noise at which Itô's correction is about as large as the rate of infection."""
    try:
        linear = linearise(settings.model.replace(correlation_time=0, **{name: 1}), at=0)
    except ValueError:
        return 1.0
    rate, g = linear.new_infections.max(), np.abs(linear.noise).max()
    return float(np.sqrt(2 * rate) / g) if rate and g else 1.0


def _leading(tree: Any, model: Model) -> list[str]:
    """Return the parameter nearest the root of a tree, if it has one."""
    waiting = [tree]
    for node in waiting:
        if isinstance(node, str) and node in model.parameters:
            return [node]
        waiting += node[1:] if isinstance(node, list | tuple) else []
    return []


def _roles(model: Model) -> tuple[list[str], list[str], list[str]]:
    """Return the parameters of transmission, those of the noise, and the others worth a slider.

    A link names its sliders, so for a model of mass action and linear flows this must not change.
    """
    contacts: list[str] = []
    noises: list[str] = []
    silent: list[str] = []
    exits: list[list[str]] = []
    general = parsed(model).changing or bool(parsed(model).processes) or not model.infected
    for term in parsed(model).terms:
        plain = as_product(term.declared, model)
        general |= plain is None
        own = [name for name in names(term.rate) if name in model.parameters][:1]
        infects = term.target in model.infected and term.source not in model.infected
        leaves = term.kind == "flow" and term.source in model.infected
        if plain:
            own = _leading(plain["matrix"] or plain["coefficient"], model)
            infects = plain["kind"] == "contact"
            leaves = plain["kind"] == "linear" and model.compartments[plain["by"]] in model.infected
        if term.motion:
            (silent if parsed(model).is_silent(term) else noises).extend(own)
        elif infects:
            contacts += own
        elif leaves:
            exits.insert(len(exits) if term.target is None else 0, own)
    changing = [name for name, value in model.parameters.items() if isinstance(value, Schedule)]
    changing += [
        n for each in parsed(model).processes.values() for s in each.settings for n in names(s)
    ]
    others = [*changing, *(name for some in exits for name in some)]
    return contacts, noises or silent[:1], [*others, *(model.parameters if general else ())]


def _schedule_sliders(name: str, schedule: Schedule, t_end: float) -> dict[str, Slider]:
    """Return sliders for the first change: its value, its date and its end."""
    value, dates = schedule.values[1], range(1, min(3, len(schedule.times)))
    level = (
        Slider(0, 2, scale=True)
        if np.ptp(value)
        else Slider(0, _nice(2 * schedule.values.max() or 1))
    )
    return {f"{name}.values[1]": level} | {f"{name}.times[{i}]": Slider(0, t_end) for i in dates}


def default_sliders(every: Sequence[Settings]) -> dict[str, Any]:
    """Return sliders for transmission, noise, what changes and the ways out: four at most."""
    model = every[0].model
    contacts, noises, others = _roles(model)
    sliders: dict[str, Any] = {}
    for name in dict.fromkeys([*contacts[:1], *noises, *others]):
        if name in model.closed:
            continue
        values = [Dated.of(settings[name]).values for settings in every]
        if len({len(value) for value in values}) > 1:  # a Schedule in some presets only
            continue
        most = max(float(value.max()) for value in values)
        most = max(2 * most, _telling_noise(every[0], name)) if name in noises else 2 * most
        low = 0 if name in contacts + noises and not model.correlation_time else 0.1
        if len(values[0]) > 1:
            offered = _schedule_sliders(name, model.parameters[name], every[0].t_end)
        elif any(np.ptp(value) for value in values):
            offered = {name: Slider(low, 2, scale=True)}
        else:
            least = min(float(value.min()) for value in values)
            offered = {name: Slider(low and least and round_down(low * least), _nice(most or 1))}
        for key, slider in offered.items():
            with suppress(ValueError):  # a share, say, that may not pass 1
                if len(sliders) < 4 and read_sliders({key: slider}, every[0], []):
                    sliders[key] = slider
    return sliders
