"""Read numbers as people write them."""

import math
import re
from collections.abc import Mapping

Cell = str | float  # a float is a number that a workbook stored as one


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    """Return the form of a number with this decimal mark. The `other` mark may group thousands."""
    # One `gap` throughout, with groups of three digits, or of two as in India.
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '\u2019])(\d{{2,3}}(?P=gap))*\d{{3}}"
    decimals = rf"[{mark}]\d*(?<!,)"  # "3." is a number, and "3," is not
    unsigned = rf"({grouped}|\d+)({decimals})?|[{mark}]\d+"
    return re.compile(rf"[-+]?({unsigned})([eE][-+]?\d+)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_UNKNOWN = re.compile(r"n/?a|nan|null|none|#n/a|missing|[-.:?\u2013\u2014\u2026]*", re.IGNORECASE)


def _value(cell: Cell, mark: str, grouping: bool = True) -> float:
    """Return the cell's value with this decimal mark, or NaN.

    Without `grouping`, a number with thousands separators is NaN too.
    """
    if isinstance(cell, float):
        return cell
    match = _NUMBER[mark].fullmatch(cell)
    if not match or (match["gap"] and not grouping):
        return math.nan
    return float(cell.replace(match["gap"] or " ", "").replace(mark, "."))


def is_number(cell: Cell) -> bool:
    """Return whether the cell is a number with either decimal mark."""
    return isinstance(cell, float) or any(form.fullmatch(cell) for form in _NUMBER.values())


def label(cell: Cell) -> str:
    """Return a cell as text, with no decimals on a whole number."""
    value = _value(cell, ".", grouping=False)
    return str(int(value)) if value.is_integer() else str(cell)


def read_numbers(
    cells: Mapping[tuple[int, int], Cell],
    decimal: str | None,
    *,
    counts: bool,
    commas: bool,
    reports: bool = False,
) -> list[float]:
    """Read cells, keyed by row and column, with the one decimal mark that suits them all.

    Thousands separators are expected in `counts`; in rates they need an explicit `decimal`.
    `commas` says that commas separate the cells, so that "1,234" is a count in thousands.
    `reports` may be negative, and may be missing, which gives NaN.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ','; got {decimal!r}.")
    places = list(cells)
    if reports:
        cells = {place: cell for place, cell in cells.items() if not _UNKNOWN.fullmatch(str(cell))}

    grouping = counts or bool(decimal)
    readings = [_values(cells, mark, grouping) for mark in decimal or ".,"]
    values = min(readings, key=lambda reading: sum(map(math.isnan, reading)))
    for ((row, column), cell), value in zip(cells.items(), values, strict=True):
        if not (math.isfinite(value) and (reports or value >= 0)):
            raise ValueError(f"row {row}, column {column} {_fault(cell, value, reports)}.")
    if not decimal:
        _refuse_ambiguity(cells, counts=counts, commas=commas)
    known = dict(zip(cells, values, strict=True))
    return [known.get(place, math.nan) for place in places]


def _values(cells: Mapping[tuple[int, int], Cell], mark: str, grouping: bool) -> list[float]:
    return [_value(cell, mark, grouping) for cell in cells.values()]


def _fault(cell: Cell, value: float, reports: bool) -> str:
    """Say what is wrong with a cell, and what to do.

    `value` is what it was read as, or NaN. `reports` says that it is a case count, which may be
    empty.
    """
    if is_number(cell) and math.isnan(value):
        remedy = "use one decimal mark throughout, and name it: decimal='.' or decimal=','"
    elif reports:
        remedy = "write a number there, or leave the cell empty if it is unknown"
    else:
        remedy = "write a finite number there, zero or more, or start the row with # to skip it"
    found = "is empty" if cell == "" else f"holds {cell!r:.60}"
    return f"{found}; {remedy}"


def _refuse_ambiguity(cells: Mapping[tuple[int, int], Cell], *, counts: bool, commas: bool) -> None:
    """Ask for the decimal mark if either suits every cell, and it matters to one.

    `cells` is keyed by row and column. `counts` says that they are numbers of people, and not
    rates; `commas`, that commas separate the file's cells.
    """
    with_point, with_comma = _values(cells, ".", True), _values(cells, ",", True)
    if any(map(math.isnan, with_point + with_comma)):
        return
    for ((row, column), cell), a, b in zip(cells.items(), with_point, with_comma, strict=True):
        if "," in str(cell):
            settled = counts and commas  # "1,234" among commas is a count
        else:
            settled = not counts  # 1.234 as a rate has a decimal point
        if a != b and not settled:
            raise ValueError(
                f"row {row}, column {column} holds {cell!r}, which may be {a:g} or {b:g}; "
                "give decimal='.' for the first or decimal=',' for the second."
            )
