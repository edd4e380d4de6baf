"""What is drawn: sums over compartments and groups, such as ``"E + I"`` or ``"I[0:4]"``."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..declaration.inputs import one_of
from ..declaration.model import Model, parsed
from .labels import Label, followed, group_index, plain, symbol_label
from .targets import read_indices

Show = str | Sequence[str] | Mapping[str, str]

MOST = 6  # as many as the palette has colours
_MOST_APART = 3  # groups that get a curve each, unless their sum is asked for


@dataclass(frozen=True)
class Series:
    """The sum of some entries of the state."""

    label: Label
    entries: list[int]


def _terms(model: Model, text: object) -> list[tuple[str, list[int]]]:
    """Return the compartment and the groups of each term of a sum such as "E + I[0:2]"."""
    if not isinstance(text, str):
        raise ValueError(f"show takes text such as 'I', 'I[0]' or 'E + I'; got {text!r:.80}.")
    without_sums = re.sub(r"sum\((.*?)\)", r"\1", text)  # a bare name has every group anyway
    terms = []
    for term in without_sums.split("+"):
        name, picked = read_indices(term, model.groups)
        one_of("The compartment", name, [*model.compartments, *parsed(model).tallies])
        if len(picked) > 1:
            raise ValueError(f"{text!r} has two indices; write {name}[0] or {name}[0:2].")
        groups = picked[0] if picked else list(range(model.groups))
        terms.append((name, groups))
    return terms


def _series(model: Model, terms: list[tuple[str, list[int]]], unit: str) -> Series:
    """Return the sum of some (compartment, groups), labelled with their symbols and then `unit`."""
    n, rows = model.groups, parsed(model).rows
    labels, entries = [], []
    for name, groups in terms:
        labels.append(symbol_label(model, name, group_index(groups, n)))
        entries += [rows[name].start + k for k in groups]
    label = labels[0] if len(labels) == 1 else " + ".join(map(plain, labels))
    if n > 1 and all(len(groups) == n for _, groups in terms):
        label = followed(label, ", all groups")
    return Series(followed(label, unit), entries)


def each_group(model: Model, text: str, unit: str) -> list[Series]:
    """Return a series for each group, of a sum such as "E + I"; `unit` ends each label."""
    names = [name for name, _ in _terms(model, text)]
    series = []
    for k in range(model.groups):
        in_this_group = [(name, [k]) for name in names]
        series.append(_series(model, in_this_group, unit))
    return series


def read_series(model: Model, show: Show, unit: str) -> list[Series]:
    """Return the series of `show`. With no label or index, up to three groups are kept apart."""
    series = []
    if isinstance(show, Mapping):
        for label, text in show.items():
            entries = _series(model, _terms(model, text), "").entries
            series.append(Series(f"{label}{unit}", entries))
    else:
        texts: list[Any] = list(show) if isinstance(show, list | tuple) else [show]
        for text in texts:
            terms = _terms(model, text)
            names_groups = "[" in text or "(" in text
            if model.groups <= _MOST_APART and not names_groups:
                series += each_group(model, text, unit)
            else:
                series.append(_series(model, terms, unit))
    if not 1 <= len(series) <= MOST:
        raise ValueError(
            f"show gives {len(series)} curves, and an explorer draws from 1 to {MOST}; "
            "add groups up, as in 'sum(I)' or 'I[0:2]'."
        )
    return series


def compartments_in(model: Model, series: Series) -> tuple[str, ...]:
    """Return the compartments that a series adds up, each once."""
    names = [*model.compartments, *parsed(model).tallies, "reports"]
    return tuple(dict.fromkeys(names[entry // model.groups] for entry in series.entries))
