"""Tables of cases that are not read as they stand, and the line of pandas that makes them fit.

A message ends with that line, between backticks. In it, `frame` is the table as pandas reads it.
"""

import re
from collections.abc import Sequence
from itertools import islice, pairwise

import numpy as np

from ..declaration.inputs import Array
from .cells import Rows
from .dates import is_date
from .numerals import is_number
from .table import Table

_DAYS_IN_A_YEAR = 365.25
_OF_A_PERSON = re.compile(
    r"(\w*[_ .])?(id|age|alter|edad)([_ .](in[_ .])?(years?|yrs?))?$|(case|patient|record)(id)?$",
    re.IGNORECASE,
)
_COUNTS = re.compile(
    r"cases|count(?![ry])|confirm|death|admi|positive|incid|total|cum|value|^(n|num\w*|new\w*)$"
    r"|f(ä|ae)lle|anzahl|casos|^cas$|casi$",
    re.IGNORECASE,
)


def _advice(line: str) -> str:
    """Return the sentence that tells the user to call `read_counts` with the arguments `line`."""
    return f"With the table as a pandas DataFrame called frame, use `read_counts({line})`."


def _in_frame(table: Table, j: int) -> str:
    """Return the pandas code, for a message, that picks the table's column j out of `frame`."""
    name = table.name(j)
    return f"frame[{name!r}]" if isinstance(name, str) else f"frame.iloc[:, {j}]"


def _with_days(table: Table, days: str, replaced: Sequence[int]) -> str:
    """Return the advice to put a column of days in the place of others.

    `days` is the pandas code that computes it, and `replaced` lists the columns to drop, from 0.
    """
    names = [table.head[j] for j in replaced if isinstance(table.name(j), str)]
    line = f"frame.assign(day={days}).drop(columns={names}), date='day'"
    return _advice(line)


def days_from_fortnights(table: Table, j: int, year: Sequence[int], numbers: Array) -> str:
    """Say how to turn fortnights, which may start again each year, into days.

    `numbers` are the fortnights, from column j. `year` lists the column of years, or is empty.
    """
    fortnights = _in_frame(table, j)
    note = ""
    if year and numbers.max() <= 27:
        years = _in_frame(table, year[0])
        # Each year adds as many fortnights as it has: 26, or 27 if it has a row for that one.
        lengths = f"{fortnights}.groupby({years}).max().clip(lower=26) - 26"
        fortnights = f"(26 * ({years} - {years}.min()) + {fortnights})"
        if numbers.max() == 27:
            fortnights = f"({fortnights} + {years}.map(({lengths}).cumsum().shift(fill_value=0)))"
        note = " This takes a year to have 26 of them, unless it has a 27th."
    return (
        f"the column {table.name(j)!r} counts fortnights, and not days or weeks; turn them into "
        f"days.{note} " + _with_days(table, f"14 * {fortnights}", [j, *year])
    )


def days_from_years(table: Table, j: int, years: Array) -> str:
    """Say how to turn decimal years into days. They are rounded, so even steps are restored.

    `years` are the values in column j, such as 1950.04.
    """
    first = float(years.min())
    elapsed = f"({_in_frame(table, j)} - {first!r})"
    days = f"{_DAYS_IN_A_YEAR} * {elapsed}"
    distinct = np.unique(years)
    if len(distinct) > 1:
        spaces = np.diff(distinct)
        usual = spaces[spaces < 1.5 * spaces.min()].mean()
        step = (distinct[-1] - first) / np.rint(spaces / usual).sum()
        places = (distinct - first) / step
        if np.abs(places - np.rint(places)).max() < 0.25:
            interval = step * _DAYS_IN_A_YEAR
            for exact in (1, 7, 14):  # a day, a week or a fortnight, but for the rounding
                if abs(interval / exact - 1) < 0.03:
                    interval = exact
            days = f"{interval:.5g} * ({elapsed} / {step:.8g}).round()"
    return (
        f"the column {table.name(j)!r} seems to hold years, and so neither whole dates nor numbers "
        "of days; if they are days after all, head it day. " + _with_days(table, days, [j])
    )


def names_counts(header: str) -> bool:
    """Say whether a header shows its column to hold numbers of cases."""
    return bool(_COUNTS.search(header)) and not describes_a_person(header)


def describes_a_person(header: str) -> bool:
    """Say whether a header names an age or an identifier, whose sum would mean nothing."""
    return bool(_OF_A_PERSON.match(header))


def count_the_rows(table: Table, dating: Sequence[int], daily: bool) -> str:
    """Say how to count a line list, which has a row for each case.

    `dating` lists the columns that give the date. With `daily`, the advice includes interval=1.
    """
    names = [table.head[j] for j in dating]
    interval = ", interval=1" if daily else ""
    line = f"frame.value_counts({names}), gaps='zero', cumulative=False{interval}"
    return "If each row is one case, count the rows of each date. " + _advice(line)


def refuse_dates_across(rows: Rows, frame_width: int | None) -> None:
    """Refuse a table whose header is a row of dates, and say how to turn it.

    `frame_width` is the number of columns of a DataFrame, whose index comes before them in `rows`.
    """
    for (number, header), (_, below) in islice(pairwise(rows.items()), 10):
        dated = [j for j, cell in enumerate(header) if is_date(cell)]
        if len(dated) < 2 or any(is_date(cell) for cell in below[dated[0] :]):
            continue
        first, end = dated[0], dated[-1] + 1
        if len(dated) < end - first or not any(map(is_number, below[first:end])):
            continue
        if len(dated) == 2 and any(map(is_date, below)):  # a title that gives the period
            continue
        in_index = 0 if frame_width is None else len(header) - frame_width
        turned = f"frame.iloc[:, {first - in_index}:{end - in_index}].T"
        names = [j - in_index for j in _name_columns(rows, number, first) if j >= in_index]
        if len(names) == 1:
            turned += f".set_axis(frame.iloc[:, {names[0]}], axis=1)"
        elif names:
            joined = f"frame.iloc[:, {names}].fillna('').astype(str).agg(' '.join, axis=1)"
            turned += f".set_axis({joined}, axis=1)"
        raise ValueError(
            f"the dates run across the page, in row {number}, and must run down it; turn the "
            "table, and choose among its former rows with column=. " + _advice(turned)
        )


def _name_columns(rows: Rows, header: int, end: int) -> list[int]:
    """Return the columns before `end` that hold text below the header, and so name the rows.

    `header` is the number of the header's row, and `end` the first column of dates, from 0.
    """
    body = [row[:end] for number, row in rows.items() if number > header]
    found = set()
    for row in body:
        found |= {j for j, cell in enumerate(row) if cell != "" and not is_number(cell)}
    return sorted(found)
