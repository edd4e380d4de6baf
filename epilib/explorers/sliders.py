"""Sliders: what each one moves, and over what range."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from ..declaration.inputs import Array, by_group, number, numbers
from ..declaration.model import parsed
from ..solvers.steps import round_down
from .dated import Dated
from .labels import Label, followed
from .settings import Option, Settings
from .targets import read_target

_POSITIONS = 100  # the fewest that a slider has by default
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Slider:
    """A slider from `low` to `high`. The pair ``(low, high)`` will do if nothing else is needed.

    The range widens to hold the model's own value, and those of the presets. It may go below
    zero for a parameter that may be negative, such as a phase.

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
    """A slider that has been checked and tied to its numbers. The browser reads these fields."""

    key: str
    label: Label
    #: These three are as in a `Target`. A slider on several dates stands at the first of them, and
    #: moves them together.
    field: str
    name: str | None
    entries: list[int]
    low: float
    high: float
    step: float
    #: If the slider is logarithmic, the base of the logarithm that `step` is a step of.
    base: int | None
    scale: bool
    #: How many values its parameter takes in turn: one, or one for each date of a Schedule.
    stages: int | None
    #: Whether it counts people for Gillespie's method, and so stops only at whole numbers.
    whole: bool

    def _parameter(self, settings: Settings, earlier: Mapping[str, Any]) -> Dated:
        """Return a copy of its parameter, after some `earlier` changes to the settings."""
        name = str(self.name)
        dated = Dated.of(earlier.get(name, settings[name]))
        if self.stages != len(dated.dates):
            raise ValueError(
                f"it is made for {self.stages} value(s) of {name} in turn, and not for "
                f"{len(dated.dates)}; give {name} a Schedule with as many dates everywhere."
            )
        return dated

    def _numbers(self, settings: Settings, earlier: Mapping[str, Any]) -> Array:
        """Return a copy of the array that its `entries` are in, after some `earlier` changes."""
        if self.field == "parameters":
            return self._parameter(settings, earlier).values
        if self.field == "dates":
            return self._parameter(settings, earlier).dates
        if self.name is None:
            return np.array([settings[self.field]], float)
        start = earlier.get("start", settings.start)
        if self.name not in start:
            raise ValueError(f"the start does not give {self.name}; add it there.")
        return by_group(self.name, start[self.name], settings.model.groups)

    def position(self, settings: Settings) -> float:
        """Return where the slider stands for these settings."""
        values = self._numbers(settings, {}).flat[self.entries]
        if self.scale:
            return 1.0
        if self.field != "dates" and np.ptp(values) > 0:
            raise ValueError(
                f"its entries differ ({values.min():g} to {values.max():g}); give each a "
                "slider, or multiply them all with Slider(low, high, scale=True)."
            )
        return float(values[0])

    def holding(self, settings: Settings) -> "Control":
        """Return the slider, with its range widened if these settings lie outside it."""
        value = self.position(settings)
        slack = _ROUNDING * abs(value)
        if self.low - slack <= value <= self.high + slack:
            return self
        if self.base and not value > 0:
            raise ValueError(f"a logarithmic slider cannot hold {value:g}; leave out log=True.")
        return replace(self, low=min(self.low, value), high=max(self.high, value))

    def changes(
        self, settings: Settings, value: float, earlier: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Return the change that puts the slider at `value`, after some `earlier` changes.

        Both are dictionaries for `Settings.changed`. Entries that this slider does not move keep
        the values that `earlier` gave them.
        """
        if self.name is None:
            return {self.field: value}
        array = self._numbers(settings, earlier)
        own = array.flat[self.entries]
        if self.scale:
            array.flat[self.entries] = own * value
        elif self.field == "dates":
            array.flat[self.entries] = value + (own - own[0])
        else:
            array.flat[self.entries] = value

        if self.field == "start":
            start = earlier.get("start", settings.start)
            return {"start": {**start, self.name: array}}
        dated = self._parameter(settings, earlier)
        if self.field == "dates":
            return {self.name: dated._replace(dates=array)}
        if self.stages == 1:
            return {self.name: array[0]}
        return {self.name: dated._replace(values=array)}

    def moved(self, settings: Settings, value: float) -> Settings:
        """Return the settings with the slider at `value`."""
        return settings.changed(self.changes(settings, value, {}))

    def overlaps(self, other: "Control") -> bool:
        """Say whether both set one number. Any number of sliders may multiply it."""
        same_array = (self.field, self.name) == (other.field, other.name)
        multiplies = self.scale or other.scale
        return same_array and not multiplies and not set(self.entries).isdisjoint(other.entries)


def _signed_number(name: str, value: float) -> float:
    array = numbers(name, value, signed=True)
    if array.ndim:
        raise ValueError(f"{name} must be one number; got {value!r:.80}.")
    return float(array)


def _ends(slider: Slider, *, log: bool, signed: bool) -> tuple[float, float]:
    """Return a slider's ends, checked: above zero if `log`, and negative only if `signed`."""
    if signed and not log:
        low, high = _signed_number("low", slider.low), _signed_number("high", slider.high)
    else:
        low, high = number("low", slider.low, zero=not log), number("high", slider.high)
    if low >= high:
        raise ValueError(f"low = {low:g} must be below high = {high:g}.")
    return low, high


def _doublings_within(dt: float, low: float, high: float) -> tuple[float, float]:
    """Return the least and the greatest of dt times a power of two, from `low` to `high`."""
    least = math.ceil(math.log2(low / dt) - _ROUNDING)
    greatest = math.floor(math.log2(high / dt) + _ROUNDING)
    return dt * 2**least, dt * 2**greatest


def _control(key: str, given: object, base: Settings, whole_people: bool) -> Control:
    """Return the control for one entry of the argument `sliders`.

    `given` is a Slider or (low, high). `whole_people` says that some choice uses Gillespie's
    method, so that a slider on a number of people must stop at whole numbers.
    """
    slider = given
    if isinstance(given, tuple | list) and len(given) == 2:
        slider = Slider(*given)
    if not isinstance(slider, Slider):
        raise ValueError(f"give (low, high) or a Slider; got {given!r:.80}.")
    field, name, entries, label = read_target(str(key), base)
    signed = field == "parameters" and name in parsed(base.model).signed
    low, high = _ends(slider, log=slider.log or field == "dt", signed=signed)
    if slider.scale and (name is None or field == "dates"):
        raise ValueError("scale=True is for parameters and the start; leave it out.")

    log_base = 10 if slider.log else None
    if slider.step is not None:
        step = number("step", slider.step)
    elif slider.log:
        step = round_down(math.log10(high / low) / _POSITIONS)
    else:
        step = round_down((high - low) / _POSITIONS)
    if field == "dt" and base.dt:
        low, high = _doublings_within(base.dt, low, high)
        log_base, step = 2, 1

    whole = whole_people and (field == "start" or name in base.model.closed)
    if whole and slider.scale:
        raise ValueError("scheme 'gillespie' needs whole people; leave out scale=True.")
    if whole and not slider.log:
        if slider.step is not None and step % 1:
            raise ValueError("scheme 'gillespie' needs whole people; give a whole step.")
        step = max(step, 1.0)

    if slider.label is not None:
        label = str(slider.label)
    elif slider.scale:
        label = followed(label, " ×")
    stages = None
    if field in ("parameters", "dates"):
        stages = len(Dated.of(base[str(name)]).dates)
    scale = bool(slider.scale)
    return Control(
        key, label, field, name, entries, low, high, step, log_base, scale, stages, whole
    )


def read_sliders(
    given: object, base: Settings, options: Sequence[Option], whole_people: bool = False
) -> list[Control]:
    """Check each slider at both its ends, and widen it to hold the model and every option.

    `given` is the argument `sliders` of `explore`, and `options` are the presets and the menus'
    entries. `whole_people` says that some choice uses Gillespie's method.
    """
    if not isinstance(given, Mapping):
        raise ValueError(
            f"sliders must be a dictionary such as {{'beta': (0, 1)}}; got {given!r:.80}."
        )
    controls: list[Control] = []
    for key, slider in given.items():
        where = ""  # what is being checked, for the message
        try:
            asked = _control(key, slider, base, whole_people)
            for other in filter(asked.overlaps, controls):
                raise ValueError(f"{other.key!r} sets the same number; drop one of them.")
            control = asked.holding(base)
            for option in options:
                where = f" in {option.label!r}"
                control = control.holding(option.settings)
            for end in (asked.low, asked.high):
                where = f" at {end:g}"
                control.moved(base, end)
        except ValueError as error:
            raise ValueError(f"sliders[{key!r}]{where}: {error}") from None
        controls.append(control)
    return controls
