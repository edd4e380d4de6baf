"""Rows of case counts that share a date: merge them, or advise only what would be safe."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..declaration.inputs import Array
from .dates import is_date
from .numerals import label
from .selection import distinguishing, first_repeat
from .table import TOTAL, Table
from .timeline import Dates

_WHOLE = re.compile(r"world(wide)?$|global$|national$|nationwide$|overall$", re.IGNORECASE)
_REGION = re.compile(
    r"(africa|asia|europe|oceania|americas|(north|south) america"
    r"|european union\b.*|.* income\b.*)$",
    re.IGNORECASE,
)


def merge(
    table: Table,
    used: Sequence[int],
    dates: Dates,
    values: Array,
    repeats: str | None,
    *,
    totals: bool,
) -> tuple[Dates, Array]:
    """Return the dates in order, with one row of values for each.

    `used` are the columns of the dates and the values, and `totals` says that these are running.

    `values` is (rows, columns of counts). Rows of one date are added up if `repeats` is "sum"; with
    "last" the last is kept, and with None they are refused.
    """
    distinct, place = np.unique(dates, return_inverse=True)
    if len(distinct) < len(dates):
        if repeats is None:
            raise ValueError(_ask(table, used, dates, place, values))
        if repeats == "sum":
            _check_sum(table, used, distinct, place, values, totals)
    merged = np.zeros((len(distinct), values.shape[1]))
    for k, row in zip(place, values, strict=True):
        if repeats == "sum":
            merged[k] += row
        else:
            merged[k] = row
    return distinct, merged


def _ask(
    table: Table, used: Sequence[int], dates: Dates, place: NDArray[np.intp], values: Array
) -> str:
    """Name the first repeat, and those remedies that would neither drop cases nor double them.

    `dates` and `values` have an entry for each row, and `place` is its date's index among the
    distinct dates. `used` are the columns that gave them.
    """
    names = list(map(str, dates))
    fault = first_repeat(table, "date", names)
    example = distinguishing(table, names, used)
    if overlap := _overlap(table, used, place, values):
        return f"{fault}, and {overlap}."
    add = "give repeats='sum' to add such rows up, if no case is in two of them"
    keep = "repeats='last' to keep the last in the file, if it corrects the others"
    if example and all(map(is_date, example.values())):  # such as the day of publication
        return f"{fault}; {add}, or {keep}."
    if example:
        return f"{fault}; choose rows with where=, as in where={example}, or {add}."
    distinct_rows = set(zip(names, map(bytes, values), strict=True))
    if len(distinct_rows) == len(set(names)):
        return f"{fault}, with the same count; if the row was entered twice, give repeats='last'."
    return f"{fault}; {add}, or {keep}."


def _check_sum(
    table: Table,
    used: Sequence[int],
    distinct: Dates,
    place: NDArray[np.intp],
    values: Array,
    totals: bool,
) -> None:
    """Refuse a sum that would count cases twice, or that would lose a running total.

    The sum is over the rows of one date; row i has the date ``distinct[place[i]]``. `used` are the
    columns of the dates and the `values`, and `totals` says that these are running totals.
    """
    if overlap := _overlap(table, used, place, values):
        raise ValueError(f"{overlap}.")
    fewer = np.flatnonzero(np.diff(np.bincount(place)) < 0)
    if totals and len(fewer):
        raise ValueError(
            f"{distinct[fewer[0] + 1]} has fewer rows than the date before, so a sum would drop a "
            "running total there; read each series by itself, with where=."
        )


def _overlap(table: Table, used: Sequence[int], place: NDArray[np.intp], values: Array) -> str:
    """Say which rows include others, and what to choose in place of their sum; or nothing.

    Such rows, as for "World" among countries, are sought by their labels in the columns not `used`
    for dates or counts. `place` has the index of each row's date, and `values` its counts.
    """
    for j in range(len(table.head)):
        cells = [label(cell) for cell in table.column(j)]
        kinds = list(dict.fromkeys(cells))
        if j in used or len(kinds) < 2:
            continue
        name = table.name(j)
        wholes = [kind for kind in kinds if TOTAL.match(kind) or _WHOLE.match(kind)]
        wholes = wholes or _equal_to_a_sum(cells, place, values)
        if wholes:
            return (
                f"the rows for {wholes[0]!r} include others, which a sum would count twice; choose "
                f"those alone, with where={ {name: wholes[0]} }, or list the parts in where="
            )
        regions = [kind for kind in kinds if _REGION.match(kind)]
        if 0 < len(regions) < len(kinds) and j not in table.several:
            return (
                f"the rows for {regions[0]!r} may include others, which a sum would count twice; "
                f"choose rows, as in where={ {name: regions[0]} }, or list the parts in where="
            )
    return ""


def _equal_to_a_sum(cells: list[str], place: NDArray[np.intp], values: Array) -> list[str]:
    """Return the label whose counts are the sum of the others, if there is one.

    The others may hold its cases several times over, as continents and countries do.

    For each row, `cells` has its label, `place` the index of its date and `values` its counts. The
    result is a list of one label or none.
    """
    kinds, kind = np.unique(cells, return_inverse=True)
    counts = np.nansum(values, axis=1)
    by_kind = np.bincount(kind, counts)
    largest = by_kind.argmax()
    if len(kinds) < 3 or (by_kind == by_kind[largest]).sum() > 1:
        return []
    own = np.bincount(place, counts * (kind == largest))
    others = np.bincount(place, counts) - own
    levels = round(others.sum() / own.sum()) if own.sum() > 0 else 0
    agree = np.isclose(others, levels * own, rtol=0.01)[own > 0]
    if levels and len(agree) > 1 and own.sum() >= 10 and agree.mean() > 0.9:
        return [str(kinds[largest])]
    return []
