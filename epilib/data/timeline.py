"""Find what dates the rows of a table: dates, weeks, separate columns, or numbered days."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..declaration.inputs import Array
from .dates import from_serial, is_date, is_week, read_dates, refuse_doubtful_weeks
from .numerals import Cell, is_number, label
from .reshaping import days_from_fortnights, days_from_years
from .table import Column, Table

Dates = NDArray[Any]  # datetime64[D], or numbers of days

# What a header may say.
_PREFIX = r"(.*[_ .]|iso|melde|mmwr|epi)?"
_WEEK = re.compile(r"week(?![_ ]?day)|woche(?!ntag)|semaine|semana|^[km]w$|^mmwr$", re.IGNORECASE)
_FORTNIGHT = re.compile(r"(bi|two|(?<!\d)2)[-_ ]?week|fortnight", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"quarter|hour|(three|four|(?<!\d)[34])[-_ ]?week", re.IGNORECASE)
_YEAR = re.compile(rf"{_PREFIX}(year|jahr|année|año)$", re.IGNORECASE)
_MONTH = re.compile(r"(\w*[_ ])?(month|monat|mois|mes)$", re.IGNORECASE)
_DAY = re.compile(r"(\b|_)days?(\b|_)", re.IGNORECASE)
_CLOCK = re.compile(r"(\w*[_ ]|iso|melde)?(days?|time|date|datum|weeks?|woche)$|t$|[km]w$", re.I)

_SERIALS = 10_000, 80_000  # a spreadsheet's numbers for the days of 1927 to 2119
_YEARS = 1500, 2200


class Timeline(NamedTuple):
    """The columns that date the rows, the dates, and the interval if their form sets it."""

    columns: list[int]
    dates: Dates
    interval: float | None


def date_column(table: Table, date: Column | None) -> int:
    """Return the column that the caller names, or else the only one that seems to hold dates."""
    if date is not None:
        return table.find("date", date)
    filled = [j for j in range(len(table.head)) if any(table.column(j))]
    found = []
    for j in filled:
        cells = [cell for cell in table.column(j) if cell != ""][:50]
        if 2 * sum(map(is_date, cells)) > len(cells):
            found.append(j)
    for names_time in (_CLOCK.match, _WEEK.search, _FORTNIGHT.search, _MONTH.match):
        found = found or [j for j in filled if names_time(table.head[j])]
    if len(found) == 1:
        return found[0]
    names = [table.name(j) for j in found or filled][:12]
    if found:
        raise ValueError(f"several columns hold dates; name one of {names} with date=.")
    raise ValueError(
        "no column seems to hold dates such as 2022-05-19 or 2022-W20; if one of "
        f"{names} holds them, or numbers the days, name it with date=."
    )


def timeline(
    table: Table, j: int, day_first: bool | None, calendar: str | None, decimal: str | None
) -> Timeline:
    """Date the rows by column j, and by a year and a month beside it if it needs them.

    The column may hold dates, weeks, a spreadsheet's serial numbers or numbered days. `calendar` is
    the caller's weeks=, "iso" or "mmwr"; `day_first` and `decimal` are those of `read_counts`.
    """
    header = table.head[j]
    weeks = bool(_WEEK.search(header)) and not _FORTNIGHT.search(header)
    columns = [j]
    cells = table.column(j)
    if all(map(is_number, cells)) and not any(map(is_date, cells)):
        numbers = np.array(table.numbers([j], decimal or ".", counts=False))
        _refuse_other_units(table, j, numbers)
        if parts := _parts_of_date(table, j, numbers, weeks):
            columns = parts
            joint = "-W" if weeks else "-"
            cells = [joint.join(label(row[k]) for k in parts) for row in table.rows.values()]
        elif _SERIALS[0] < numbers.min() <= numbers.max() < _SERIALS[1]:
            cells = list[Cell](str(from_serial(day)) for day in numbers)
        elif numbers.min() <= _SERIALS[0] and numbers.max() < _SERIALS[1]:
            _check_numbering(numbers, table.name(j), weeks)
            if weeks:
                return Timeline(columns, 7 * numbers, 7)
            return Timeline(columns, numbers, None)
    elif calendar is not None:
        weeks = True  # so 2020-05 is a week, whatever its header
    by_row = dict(zip(table.rows, cells, strict=True))
    calendar = calendar or _named_calendar([table.head[k] for k in columns])
    if calendar is None and (weeks or any(map(is_week, cells))):
        refuse_doubtful_weeks(by_row, weeks)
    found = read_dates(by_row, j + 1, day_first, weeks, calendar or "iso")
    days = np.array(found, dtype="datetime64[D]")
    whole_weeks_apart = not (np.diff(days).view(int) % 7).any()
    weekly = all(map(is_week, cells)) or (weeks and whole_weeks_apart)
    return Timeline(columns, days, 7 if weekly else None)


def _named_calendar(headers: list[str]) -> str | None:
    """Return the calendar of weeks that the headers name, if they do."""
    text = " ".join(headers).lower()
    if "mmwr" in text:
        return "mmwr"
    if re.search(r"(\b|_)iso", text):
        return "iso"
    return None


def _beside(table: Table, j: int, pattern: re.Pattern[str]) -> list[int]:
    """Return the first column other than j whose header matches, in a list, or an empty list."""
    return [k for k, name in enumerate(table.head) if k != j and pattern.match(name)][:1]


def _parts_of_date(table: Table, j: int, numbers: Array, weeks: bool) -> list[int]:
    """Return the columns of (year, week), (year, month, day) or (year, month) that end with j.

    `numbers` are the values in column j, and `weeks` says that its header names weeks. The list is
    empty if they are not part of a date.
    """
    year = _beside(table, j, _YEAR)
    month = _beside(table, j, _MONTH)
    if not year or numbers.max() > 53:
        return []
    if weeks:
        return [*year, j]
    if month or _MONTH.match(table.head[j]):
        return [*year, *month, j]
    return []


def _refuse_other_units(table: Table, j: int, numbers: Array) -> None:
    """Refuse numbers that count fortnights, years or the like, which would pass for days."""
    header = table.head[j]
    if _FORTNIGHT.search(header):
        raise ValueError(days_from_fortnights(table, j, _beside(table, j, _YEAR), numbers))
    if _OTHER_UNIT.search(header):
        raise ValueError(
            f"the column {header!r} counts neither days nor weeks; replace it with dates, or with "
            "numbers of days under the header day."
        )
    like_years = _YEARS[0] < numbers.min() <= numbers.max() < _YEARS[1]
    if like_years and not _DAY.search(header):
        raise ValueError(days_from_years(table, j, numbers))


def _check_numbering(numbers: Array, name: Column, weeks: bool) -> None:
    """Refuse numbers that do not count days or weeks from one start.

    `name` is their column's header, or its number from 1, and `weeks` says that they count weeks.
    """
    header = str(name).lower()
    day_dot_month = "dat" in header and (numbers % 1).any()  # such as 19.05
    if _YEAR.match(header) or _MONTH.match(header) or day_dot_month:
        raise ValueError(
            f"the column {name!r} holds neither whole dates nor numbers of days; write them like "
            "2022-05-19, or like 2022-05 for a month."
        )
    changes = np.diff(numbers)
    up_and_down = (changes < 0).any() and (changes > 0).any()
    # Days that repeat are left to the check for repeats, whose advice suits them better.
    if up_and_down and (weeks or len(set(numbers)) == len(numbers)):
        raise ValueError(
            f"the numbers in the column {name!r} start again; if a new year or month begins there, "
            "add a column named year (and month, for days), and if another series does, choose "
            "one with where=. Sort the rows only if they are merely out of order."
        )
