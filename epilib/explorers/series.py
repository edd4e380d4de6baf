"""What is drawn: sums over compartments and groups, such as ``"E + I"`` or ``"I[0:4]"``."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..declaration.inputs import one_of
from ..declaration.model import Model, parsed
from .labels import Label, group_index, plain, symbol_label
from .settings import read_indices

Show = str | Sequence[str] | Mapping[str, str]

MOST = 6  # as many as the palette has colours


@dataclass(frozen=True)
class Series:
    """The sum of some entries of the state."""

    label: Label
    entries: list[int]


def _parts(model: Model, text: object) -> list[tuple[str, list[int]]]:
    """Return the compartment and the groups of each term of a sum."""
    if not isinstance(text, str):
        raise ValueError(f"show takes text such as 'I', 'I[0]' or 'E + I'; got {text!r:.80}.")
    parts = []
    for term in re.sub(r"sum\((.*?)\)", r"\1", text).split("+"):
        name, picked = read_indices(term, model.groups)
        one_of("The compartment", name, [*model.compartments, *parsed(model).tallies])
        if len(picked) > 1:
            raise ValueError(f"{text!r} has two indices; write {name}[0] or {name}[0:2].")
        parts.append((name, picked[0] if picked else list(range(model.groups))))
    return parts


def _series(model: Model, parts: list[tuple[str, list[int]]], unit: str) -> Series:
    n = model.groups
    labels = [symbol_label(model, name, group_index(groups, n)) for name, groups in parts]
    if n > 1 and all(len(groups) == n for _, groups in parts):
        unit = ", all groups" + unit
    label = labels[0] if len(labels) == 1 else " + ".join(map(plain, labels))
    entries = [parsed(model).rows[name].start + k for name, groups in parts for k in groups]
    return Series(label + unit if isinstance(label, str) else (*label[:3], unit), entries)


def each_group(model: Model, text: str, unit: str) -> list[Series]:
    """Return a sum of compartments, once for each group."""
    names = [name for name, _ in _parts(model, text)]
    return [_series(model, [(name, [k]) for name in names], unit) for k in range(model.groups)]


def read_series(model: Model, show: Show, unit: str) -> list[Series]:
    """Return the series of `show`. With no label or index, up to three groups are kept apart."""
    series = []
    if isinstance(show, Mapping):
        for label, text in show.items():
            series.append(Series(f"{label}{unit}", _series(model, _parts(model, text), "").entries))
    else:
        texts: list[Any] = list(show) if isinstance(show, list | tuple) else [show]
        for text in texts:
            parts = _parts(model, text)
            if model.groups <= 3 and not re.search(r"[\[(]", text):
                series += each_group(model, text, unit)
            else:
                series.append(_series(model, parts, unit))
    if not 1 <= len(series) <= MOST:
        raise ValueError(
            f"show gives {len(series)} curves, and an explorer draws from 1 to {MOST}; "
            "add groups up, as in 'sum(I)' or 'I[0:2]'."
        )
    return series


def compartments_in(model: Model, series: Series) -> tuple[str, ...]:
    """Return the compartments that a series adds up."""
    names = [*model.compartments, *parsed(model).tallies, "reports"]
    return tuple(dict.fromkeys(names[i // model.groups] for i in series.entries))
