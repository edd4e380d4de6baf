"""What a key such as ``"beta[1][0]"``, ``"start.I"`` or ``"b.times[1]"`` stands for."""

import math
import re
from typing import NamedTuple

import numpy as np

from ..declaration.inputs import one_of
from ..declaration.schedule import Schedule
from .dated import Dated
from .labels import Label, followed, group_index, symbol_label
from .settings import Settings

_INDEX = re.compile(r"\[\s*(\d*)\s*(:?)\s*(\d*)\s*\]")  # [1], [0:2], [2:], [:2] or [:]
_SCHEDULE_KEY = re.compile(r"\s*(\w+)\.(times|values)(\[[^]]*\])?(.*)")
_LONE_NUMBERS = {"correlation_time": "Correlation time τ", "dt": "Step h"}


class Target(NamedTuple):
    """The numbers that a slider moves, as they stand in `Settings.as_json`.

    They are the `entries` of the flat list ``settings[field][name]``, where the field is
    "parameters", "dates" or "start". Without a name, ``settings[field]`` is itself the number.
    """

    field: str
    name: str | None
    entries: list[int]
    label: Label


def read_indices(text: str, groups: int) -> tuple[str, list[list[int]]]:
    """Split ``"beta[1][0:2]"`` into a name and, for each bracket, the groups that it picks."""
    picked = []
    for first, colon, last in _INDEX.findall(text):
        begin = int(first or 0)
        if colon:
            end = int(last or groups)
        elif first and not last:
            end = begin + 1
        else:
            end = begin  # "[]" and "[1 2]" pick nothing
        if not begin < end <= groups:
            raise ValueError(f"{text!r} picks no group; groups count from 0 to {groups - 1}.")
        picked.append(list(range(begin, end)))
    return _INDEX.sub("", text).strip(), picked


def _split_schedule_key(key: str, base: Settings) -> tuple[str, str, list[int]]:
    """Split ``"b.values[1][0]"`` into ``"b[0]"``, ``"values"`` and the stages [1].

    A *stage* is the time from one date of a Schedule to the next. Any other key comes back whole.
    """
    found = _SCHEDULE_KEY.fullmatch(key)
    if not found or found[1] not in base.model.parameters:
        return key, "", []
    name, part, index, group_indices = found.groups("")
    schedule = base.model.parameters[name]
    if not isinstance(schedule, Schedule):
        raise ValueError(f"{name} is not a Schedule; write {name}, or make it one.")
    count = len(schedule.times)
    least = 1 if part == "times" else 0  # the first date is always 0
    mistake = ValueError(f"write {name}.{part}[i], with i from {least} to {count - 1}.")
    try:
        _, (stages,) = read_indices(index, count)
    except ValueError:
        raise mistake from None
    if stages[0] < least or (part == "times" and group_indices):
        raise mistake
    return name + group_indices, part, stages


def _flat_entries(
    name: str, shape: tuple[int, ...], stages: list[int], picked: list[list[int]]
) -> list[int]:
    """Return the flat places of some stages and groups, in an array of (stages, groups...).

    A stage is one of a Schedule's values. `picked` lists the groups for each further axis. An empty
    list means all, and `name` is for a message.
    """
    dimensions = len(shape) - 1
    if picked and len(picked) != dimensions:
        raise ValueError(f"write {name}{'[0]' * dimensions}, or {name} for all.")
    places = np.arange(math.prod(shape)).reshape(shape)
    return list(places[np.ix_(stages or range(shape[0]), *picked)].ravel().tolist())


def _subscript(picked: list[list[int]], groups: int) -> str:
    """Return "21" for [1][0], and "1–2,·" for [0:2][:]; nothing if every group is picked."""
    parts = [group_index(some, groups) for some in picked]
    if not any(parts):
        return ""
    separator = "" if all(len(part) == 1 for part in parts) else ","
    return separator.join(part or "·" for part in parts)


def read_target(key: str, base: Settings) -> Target:
    """Return what a slider's key stands for, or raise ValueError saying how to write it."""
    model = base.model
    key, part, stages = _split_schedule_key(key, base)
    name, picked = read_indices(key, model.groups)
    starts = [f"start.{compartment}" for compartment in model.compartments]
    one_of("the name", name, [*base.parameters, *starts, *_LONE_NUMBERS])
    subscript = _subscript(picked, model.groups)

    if part == "times":
        label = followed(symbol_label(model, name), f", date {stages[0]}")
        return Target("dates", name, stages, label)
    if name in base.parameters:
        entries = _flat_entries(name, Dated.of(base[name]).values.shape, stages, picked)
        when = ""
        if stages:
            when = f" from date {stages[0]}" if stages[0] else " at first"
        return Target("parameters", name, entries, symbol_label(model, name, subscript, when))
    if name in starts:
        entries = _flat_entries(name, (1, model.groups), [], picked)
        compartment = name.removeprefix("start.")
        label = symbol_label(model, compartment, subscript, "(0)")
        return Target("start", compartment, entries, label)
    if picked:
        raise ValueError(f"write {name}.")
    if name == "dt" and base.dt is None:
        raise ValueError("it doubles and halves a step that you give; pass dt= as well.")
    return Target(name, None, [0], _LONE_NUMBERS[name])
