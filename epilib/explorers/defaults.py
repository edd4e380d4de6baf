"""The sliders that an explorer has if none are asked for.

A link names its explorer's sliders, so which ones a model gets must not change. Their ranges may.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..analysis.reproduction import linearise
from ..declaration.expressions import names
from ..declaration.model import Model, frozen_rates, parsed
from ..declaration.schedule import Schedule
from ..declaration.terms import Term
from ..solvers.steps import round_down
from .dated import Dated
from .identity import as_product
from .settings import Settings
from .sliders import Slider, read_sliders

_MOST = 4


class _Roles(NamedTuple):
    """The parameters that are worth a slider, each list with the best first."""

    transmission: list[str]
    noise: list[str]
    others: list[str]


def _round_up(value: float) -> float:
    """Return `value` rounded up to one digit."""
    power: float = 10.0 ** math.floor(math.log10(value))
    return float(f"{math.ceil(value / power - 1e-9) * power:.0e}")


def _telling_noise(settings: Settings, name: str) -> float:
    """Return the noise at which Itô's correction is about as large as the rate of infection.

    That is a value of the noise parameter `name` that shows an effect, for its slider to reach. It
    is 1 if it cannot be worked out.
    """
    try:
        with warnings.catch_warnings(action="ignore"):  # only a slider's range depends on it
            model = settings.model.replace(correlation_time=0, **{name: 1})
            linear = linearise(frozen_rates(model, 0))
    except ValueError:
        return 1.0
    rate, g = linear.new_infections.max(), np.abs(linear.noise).max()
    if not (rate and g):
        return 1.0
    return float(np.sqrt(2 * rate) / g)


def _nearest_the_root(tree: Any, model: Model) -> list[str]:
    """Return, in a list, the parameter that a breadth-first search of a tree meets first.

    The tree is nested lists ``[operation, *operands]``. With no parameter in it, the list is empty.
    """
    waiting = [tree]
    for node in waiting:
        if isinstance(node, list | tuple):
            waiting += node[1:]
        elif node in model.parameters:
            return [node]
    return []


def _read_term(term: Term, model: Model) -> tuple[list[str], bool, bool]:
    """Return a term's main parameter in a list, whether it infects, and whether cases drive it."""
    product = as_product(term.declared, model)
    if product:
        parameter = _nearest_the_root(product["matrix"] or product["coefficient"], model)
        infects = product["kind"] == "contact"
        by_cases = model.compartments[product["by"]] in model.infected
        return parameter, infects, product["kind"] == "linear" and by_cases
    parameter = [name for name in names(term.rate) if name in model.parameters][:1]
    infects = term.target in model.infected and term.source not in model.infected
    return parameter, infects, term.kind == "flow" and term.source in model.infected


def _roles(model: Model) -> _Roles:
    """Sort a model's parameters by what they do, to choose its default sliders."""
    form = parsed(model)
    transmission: list[str] = []
    noise: list[str] = []
    silent_noise: list[str] = []
    passages: list[str] = []  # from an infected compartment to another; the last declared first
    deaths: list[str] = []
    for term in form.terms:
        parameter, infects, by_cases = _read_term(term, model)
        if term.motion and form.is_silent(term):
            silent_noise += parameter
        elif term.motion:
            noise += parameter
        elif infects:
            transmission += parameter
        elif by_cases and term.target is None:
            deaths += parameter
        elif by_cases:
            passages = parameter + passages

    others = list(form.schedules)
    for process in form.processes.values():
        for setting in process.settings:
            others += names(setting)
    others += passages + deaths
    is_mass_action = all(as_product(term.declared, model) for term in form.terms)
    if form.changing or form.processes or not model.infected or not is_mass_action:
        others += model.parameters  # any of them may be what such a model is about
    return _Roles(transmission, noise or silent_noise[:1], others)


def _either_side_of_zero(values: Any) -> Slider:
    reach = _round_up(2 * np.abs(values).max())
    return Slider(-reach, reach)


def _schedule_sliders(name: str, schedule: Schedule, t_end: float) -> dict[str, Slider]:
    """Return sliders for the first change: its value, its date and its end."""
    if np.ptp(schedule.values[1]):
        level = Slider(0, 2, scale=True)
    elif schedule.values.min() < 0:
        level = _either_side_of_zero(schedule.values)
    else:
        level = Slider(0, _round_up(2 * schedule.values.max() or 1))
    sliders = {f"{name}.values[1]": level}
    for i in range(1, min(3, len(schedule.times))):
        sliders[f"{name}.times[{i}]"] = Slider(0, schedule.period or t_end)
    return sliders


def _sliders_for(name: str, roles: _Roles, every: Sequence[Settings]) -> dict[str, Slider]:
    """Return the sliders for one parameter, with room for its value in all these settings.

    `every` has the explorer's own settings first. The result is by slider key, and is empty for a
    parameter that gets none, such as the size of a closed population.
    """
    base = every[0]
    values = [Dated.of(settings[name]).values for settings in every]
    stages = {len(each) for each in values}
    if name in base.model.closed or len(stages) > 1:  # a Schedule in only some presets has none
        return {}
    if stages != {1}:
        return _schedule_sliders(name, base.model.parameters[name], base.t_end)

    # Transmission and noise may be turned off. Anything else goes down to a tenth of its value.
    may_vanish = name in roles.transmission + roles.noise and not base.model.correlation_time
    least_share = 0 if may_vanish else 0.1
    if any(np.ptp(each) for each in values):  # its entries differ
        return {name: Slider(least_share, 2, scale=True)}
    if np.min(values) < 0:
        return {name: _either_side_of_zero(values)}
    low, high = least_share * float(np.min(values)), 2 * float(np.max(values))
    if name in roles.noise:
        high = max(high, _telling_noise(base, name))
    return {name: Slider(round_down(low) if low else 0, _round_up(high or 1))}


def _candidates(every: Sequence[Settings]) -> Iterator[tuple[str, Slider]]:
    """Yield the key and the range of each possible default slider, the most useful first."""
    roles = _roles(every[0].model)
    for name in dict.fromkeys([*roles.transmission[:1], *roles.noise, *roles.others]):
        yield from _sliders_for(name, roles, every).items()


def default_sliders(every: Sequence[Settings]) -> dict[str, Slider]:
    """Return sliders for transmission, noise, what changes and the ways out: four at most.

    `every` has the explorer's own settings first, and then those of its presets and menus.
    """
    sliders = {}
    for key, slider in _candidates(every):
        try:
            read_sliders({key: slider}, every[0], [])
        except ValueError:  # a share, say, that may not pass 1
            continue
        sliders[key] = slider
        if len(sliders) == _MOST:
            break
    return sliders
