"""Sliders: what each one moves, and over what range."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from ..declaration.inputs import Array, by_group, number, one_of
from ..declaration.schedule import Schedule
from ..solvers.steps import round_down
from .labels import Label, followed, group_index, symbol_label
from .settings import Dated, Option, Settings, read_indices


@dataclass(frozen=True)
class Slider:
    """A slider from `low` to `high`. The pair ``(low, high)`` will do if nothing else is needed.

    The range widens to hold the model's own value, and those of the presets.

    Parameters
    ----------
    step
        How far one press of an arrow key moves it; with `log`, in decades. By default there are
        100 to 250 positions.
    label
        Plain text. By default the symbol that the model's equations use.
    log
        Whether equal distances are equal ratios.
    scale
        Whether the slider multiplies its parameter, starting from 1, instead of setting it.
    """

    low: float
    high: float
    _: KW_ONLY
    step: float | None = None
    label: str | None = None
    log: bool = False
    scale: bool = False


Sliders = Mapping[str, Slider | tuple[float, float]]


@dataclass(frozen=True)
class Control:
    """A slider, tied to `entries` of ``settings[field][name]``, or to ``settings[field]`` itself.

    On a logarithmic slider, `step` is a step of the logarithm to the `base`. A slider on
    several `dates` stands at the first, and moves them together. A parameter's entries are
    those of its `stages` in turn: one, or one for each date of a Schedule. A `whole` slider
    counts people for Gillespie's method, and stops only at whole numbers.
    """

    key: str
    label: Label
    field: str
    name: str | None
    entries: list[int]
    low: float
    high: float
    step: float
    base: int | None
    scale: bool
    stages: int | None
    whole: bool

    def _dated(self, settings: Settings, earlier: Mapping[str, Any]) -> Dated:
        dated = Dated.of(earlier.get(str(self.name), settings[str(self.name)]))
        if self.stages not in (None, len(dated.dates)):
            raise ValueError(
                f"it is made for {self.stages} value(s) of {self.name} in turn, and not for "
                f"{len(dated.dates)}; give {self.name} a Schedule with as many dates everywhere."
            )
        return dated

    def _numbers(self, settings: Settings, earlier: Mapping[str, Any]) -> Array:
        if self.field in ("parameters", "dates"):
            return self._dated(settings, earlier)[self.field == "parameters"]
        value = earlier.get(self.field, settings[self.field])
        if self.name is None:
            return np.array([value], float)
        if self.name not in value:
            raise ValueError(f"the start does not give {self.name}; add it there.")
        return by_group(self.name, value[self.name], settings.model.groups)

    def position(self, settings: Settings) -> float:
        """Return where the slider stands for these settings."""
        values = self._numbers(settings, {}).ravel()[self.entries]
        if not self.scale and self.field != "dates" and np.ptp(values) > 0:
            raise ValueError(
                f"its entries differ ({values.min():g} to {values.max():g}); give each a "
                "slider, or multiply them all with Slider(low, high, scale=True)."
            )
        return 1.0 if self.scale else float(values[0])

    def holding(self, settings: Settings) -> "Control":
        """Return the slider, with its range widened if these settings lie outside it."""
        value = self.position(settings)
        if self.low * (1 - 1e-9) <= value <= self.high * (1 + 1e-9):
            return self
        if self.base and not value > 0:
            raise ValueError(f"a logarithmic slider cannot hold {value:g}; leave out log=True.")
        return replace(self, low=min(self.low, value), high=max(self.high, value))

    def changes(
        self, settings: Settings, value: float, earlier: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Return the change that puts the slider at `value`, after some `earlier` changes."""
        if self.name is None:
            return {self.field: value}
        array = self._numbers(settings, earlier)
        own = array.flat[self.entries]
        gaps = own - own[0] if self.field == "dates" else 0
        array.flat[self.entries] = own * value if self.scale else value + gaps
        if self.field == "start":
            return {"start": {**earlier.get("start", settings.start), self.name: array}}
        dates, values = self._dated(settings, earlier)
        if self.field == "dates":
            return {self.name: Dated(array, values)}
        return {self.name: Dated(dates, array) if len(dates) > 1 else array[0]}

    def moved(self, settings: Settings, value: float) -> Settings:
        """Return the settings with the slider at `value`."""
        return settings.changed(self.changes(settings, value, {}))


def _stages(key: str, base: Settings) -> tuple[str, str, list[int]]:
    """Split ``"b.values[1][0]"`` into ``"b[0]"``, ``"values"`` and the stages that it picks."""
    found = re.fullmatch(r"\s*(\w+)\.(times|values)(\[[^]]*\])?(.*)", key)
    if not found or found[1] not in base.model.parameters:
        return key, "", []
    name, part, index, rest = found.groups("")
    if not isinstance(schedule := base.model.parameters[name], Schedule):
        raise ValueError(f"{name} is not a Schedule; write {name}, or make it one.")
    count, least = len(schedule.times), int(part == "times")
    try:
        (stages,) = read_indices(index, count)[1]
    except ValueError:
        stages = [-1]
    if stages[0] < least or (least and rest):
        raise ValueError(f"write {name}.{part}[i], with i from {least} to {count - 1}.")
    return name + rest, part, stages


def _target(key: str, base: Settings) -> tuple[str, str | None, list[int], Label]:
    """Return the field, the name, the entries and the label that a slider's key stands for."""
    model = base.model
    key, part, stages = _stages(key, base)
    name, picked = read_indices(key, model.groups)
    starts = [f"start.{compartment}" for compartment in model.compartments]
    one_of("the name", name, [*base.parameters, *starts, "correlation_time", "dt"])
    count, shape = 1, (model.groups,) * (name in starts)
    if name in base.parameters:
        count, shape = len(values := Dated.of(base[name]).values), values.shape[1:]
    if part == "times":
        return "dates", name, stages, followed(symbol_label(model, name), f", date {stages[0]}")
    if picked and len(picked) != len(shape):
        forms = f"{name}{'[0]' * len(shape)}, or {name} for all" if shape else name
        raise ValueError(f"write {forms}.")
    if name == "dt" and not shape and base.dt is None:
        raise ValueError("it doubles and halves a step that you give; pass dt= as well.")
    if not shape:
        return name, None, [0], ("Step h" if name == "dt" else "Correlation time τ")
    every = np.arange(count * math.prod(shape)).reshape(count, *shape)
    entries = every[np.ix_(stages or range(count), *picked)].ravel().tolist()
    parts = [group_index(groups, model.groups) for groups in picked]
    joint = "" if all(len(part) == 1 for part in parts) else ","
    index = joint.join(part or "·" for part in parts) if any(parts) else ""
    if name in starts:
        name = name.removeprefix("start.")
        return "start", name, entries, symbol_label(model, name, index, "(0)")
    tail = "" if not stages else f" from date {stages[0]}" if stages[0] else " at first"
    return "parameters", name, entries, symbol_label(model, name, index, tail)


def _control(key: str, given: object, base: Settings, whole_people: bool) -> Control:
    slider = Slider(*given) if isinstance(given, tuple | list) and len(given) == 2 else given
    if not isinstance(slider, Slider):
        raise ValueError(f"give (low, high) or a Slider; got {given!r:.80}.")
    field, name, entries, label = _target(str(key), base)
    log = 2 if field == "dt" else 10 if slider.log else None
    low, high = number("low", slider.low, zero=not log), number("high", slider.high)
    if low >= high:
        raise ValueError(f"low = {low:g} must be below high = {high:g}.")
    if slider.scale and (name is None or field == "dates"):
        raise ValueError("scale=True is for parameters and the start; leave it out.")
    step = round_down((math.log10(high / low) if log else high - low) / 100)
    step = step if slider.step is None else number("step", slider.step)
    whole = whole_people and (field == "start" or name in base.model.closed)
    if whole and slider.scale:
        raise ValueError("scheme 'gillespie' needs whole people; leave out scale=True.")
    if whole and not log:
        if slider.step is not None and step % 1:
            raise ValueError("scheme 'gillespie' needs whole people; give a whole step.")
        step = max(step, 1.0)
    if field == "dt" and base.dt:  # the doublings of dt that lie within the range
        low = base.dt * 2 ** math.ceil(math.log2(low / base.dt) - 1e-9)
        high, step = base.dt * 2 ** math.floor(math.log2(high / base.dt) + 1e-9), 1
    if slider.scale:
        label = followed(label, " ×")
    label = label if slider.label is None else str(slider.label)
    stages = len(Dated.of(base[str(name)]).dates) if field in ("parameters", "dates") else None
    return Control(
        key, label, field, name, entries, low, high, step, log, bool(slider.scale), stages, whole
    )


def read_sliders(
    given: object, base: Settings, options: Sequence[Option], whole_people: bool = False
) -> list[Control]:
    """Check each slider at both its ends, and widen it to hold the model and every option."""
    if not isinstance(given, Mapping):
        raise ValueError(
            f"sliders must be a dictionary such as {{'beta': (0, 1)}}; got {given!r:.80}."
        )
    controls: list[Control] = []
    for key, slider in given.items():
        where = ""
        try:
            control = _control(key, slider, base, whole_people)
            for other in controls:
                same = (other.field, other.name, other.scale) == (
                    control.field,
                    control.name,
                    control.scale,
                )
                if same and not control.scale and set(other.entries) & set(control.entries):
                    raise ValueError(f"{other.key!r} sets the same number; drop one of them.")
            ends, control = (control.low, control.high), control.holding(base)
            for option in options:
                where = f" in {option.label!r}"
                control = control.holding(option.settings)
            for end in ends:
                where = f" at {end:g}"
                control.moved(base, end)
        except ValueError as error:
            raise ValueError(f"sliders[{key!r}]{where}: {error}") from None
        controls.append(control)
    return controls
