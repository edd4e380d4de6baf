"""Match the groups of a matrix, a population and their rates by their labels."""

import re
import sys
import warnings
from collections.abc import Sequence
from inspect import currentframe
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..declaration.inputs import Array, numbers
from .ages import ages, bands

Labels = tuple[str, ...] | None


def warn(message: str) -> None:
    """Issue a warning that points at the line which called this package."""
    frame, level = currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def is_pandas(value: object) -> bool:
    """Return whether this is a Series or a DataFrame, without importing pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def is_default(index: Any) -> bool:
    """Return whether this is the index that pandas makes up when it is given none."""
    made_up = type(index).__name__ == "RangeIndex" and not index.name
    return made_up and (index.start, index.step) == (0, 1)


def is_numbering(labels: Sequence[str]) -> bool:
    """Return whether the labels may only count the groups, as 1, 2, 3 and X1, X2, X3 do."""
    found = [re.fullmatch(r"(?:[XV]|\.\.\.)?(\d+)", text) for text in labels]
    counted = [int(match[1]) for match in found if match]
    return all(found) and bool((np.diff(counted) == 1).all())


def keys(labels: Sequence[str]) -> list[str]:
    """Return what identifies each group, however its label is spelt.

    That is its first age, or else its label in lower case, as long as the groups stay distinct.
    """
    plain = [text.strip().casefold() for text in labels]
    by_age = []
    for band, text in zip(bands(plain), plain, strict=True):
        by_age.append(f"{band.first:g}" if band else text)
    for found in (by_age, plain):
        if len(set(found)) == len(found):
            return found
    return list(labels)


def positions(labels: Sequence[str], wanted: Sequence[str]) -> list[int] | None:
    """Return the place among `labels` of each one `wanted`; None if the groups differ."""
    place = {key: k for k, key in enumerate(keys(labels))}
    sought = keys(wanted)
    if set(sought) != set(place) or not len(place) == len(labels) == len(wanted):
        return None
    return [place[key] for key in sought]


def unpack(name: str, value: Any) -> tuple[Array, Labels]:
    """Return the numbers and labels of a Labelled, a Series, a DataFrame or a plain array.

    `name` is what an error calls the value. A square DataFrame has its columns put in the order of
    its rows. The labels are None if there are none.
    """
    values = numbers(name, value)
    if not is_pandas(value):
        return values, getattr(value, "labels", None)
    axes = []
    for axis in value.axes:
        if axis.is_unique and not is_default(axis):
            axes.append(tuple(map(str, axis)))
    if len(axes) == 2 and len(axes[0]) == len(axes[1]):
        rows, columns = axes
        values = values[:, arrange(f"{name}.columns", columns, f"{name}.index", rows)]
        if is_numbering(rows) and not positions(rows, columns):
            return values, columns
    return values, axes[0] if axes else None


def arrange(name: str, ours: Labels, other: str, theirs: Labels) -> list[int] | slice:
    """Return the index that puts our groups in their order. Both have the same number of them.

    `ours` and `theirs` are the labels of the arguments that messages call `name` and `other`. If
    they cannot be matched, the index is a slice that keeps the order, or a sure mismatch is
    refused.
    """
    if ours and theirs and (order := positions(ours, theirs)):
        return order
    named = [labels for labels in (ours, theirs) if labels and not is_numbering(labels)]
    if len(named) == 2:
        fault = f"{name} has the groups {ours}, but {other} has {theirs}"
        a, b = map(keys, named)
        # Pairing by position is surely wrong if a group that both name stands in two places.
        crossed = any(key in b and key != facing for key, facing in zip(a, b, strict=True))
        every = [*named[0], *named[1]]
        if not any(map(str.isdecimal, every)) and (crossed or all(map(ages, every))):
            raise ValueError(f"{fault}; give both the same groups.")
        warn(f"{fault}, so they are paired by position. Give both the same labels.")
    elif named and all(found := bands(named[0])):
        starts = [band.first for band in found if band]
        if starts != sorted(starts) and len(set(starts)) == len(starts):
            warn(
                f"Only one of {name} and {other} names its groups, so they are paired by position, "
                f"but the ages {named[0]} are not in order. Label both, with "
                "Labelled(values, labels), or put the ages in order."
            )
    return slice(None)


def reordered(values: Array, order: list[int] | slice) -> Array:
    """Return a vector, or a matrix's rows and columns, in a new order."""
    return values[order] if values.ndim == 1 else values[order][:, order]


def matched(
    name: str, matrix: ArrayLike, size: ArrayLike, *, empty: bool = False
) -> tuple[Array, Array, Labels]:
    """Return a matrix, the sizes (which may be zero if `empty`) and the labels, in size's order.

    In that order a result, which is a plain array, can be used again with the same `size`.

    `size` is the people in each group, and `name` is what an error calls the matrix.
    """
    square, ours = unpack(name, matrix)
    people, theirs = unpack("size", size)
    square, people = np.atleast_2d(square), np.atleast_1d(people)
    if people.ndim != 1 or not people.size or square.shape != 2 * people.shape:
        raise ValueError(
            f"{name} has shape {square.shape} and size has shape {people.shape}; give a square "
            "matrix and a size for each of its rows. Labelled.pool merges age bands."
        )
    if not (empty or people.all()):
        raise ValueError(f"size[{people.argmin()}] is 0; merge that group with another.")
    order = arrange(name, ours, "size", theirs)
    labels = theirs or ours
    by_position = isinstance(order, slice)
    if by_position and ours and theirs and is_numbering(theirs) and not is_numbering(ours):
        labels = ours  # names say more than numbers
    return reordered(square, order), people, labels


def matched_contacts(contacts: ArrayLike, size: ArrayLike) -> tuple[Array, Array, Labels]:
    """Return the contact matrix, the groups' sizes and the labels, all in the order of `size`.

    Warn if the population shows the matrix to be the wrong way round.
    """
    matrix, people, labels = matched("contacts", contacts, size)
    given = _imbalance(people[:, None] * matrix)
    turned = _imbalance(people[:, None] * matrix.T)
    # Two groups make one pair of reports, which may disagree in either direction by chance.
    if len(people) > 2 and given > 0.02 and turned < given / 2:
        warn(
            "contacts seems to be the wrong way round: the totals size[k] * contacts[k][j] and "
            f"size[j] * contacts[j][k] differ by {given:.0%}, and by {turned:.0%} once it is "
            "transposed. A row must belong to the people who were asked. Read the file with the "
            "other value of transpose=, or pass contacts.T."
        )
    return matrix, people, labels


def _imbalance(totals: Array) -> float:
    """Return how far the contacts between groups are from reciprocal, as a share of them.

    ``totals[k, j]`` is all the contacts that group k reports with group j.
    """
    between = totals.sum() - totals.trace()
    return float(np.abs(totals - totals.T).sum() / between) if between > 0 else 0.0
