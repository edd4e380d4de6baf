"""Make sense of a table as a series of reports, each of which counts the cases since the last."""

from collections.abc import Sequence

import numpy as np

from .dates import is_date
from .numerals import is_number
from .repeats import merge
from .reshaping import count_the_rows, describes_a_person, names_counts
from .spacing import Reports as Reports  # stored results name it here
from .spacing import are_months, on_schedule
from .table import Column, Table
from .timeline import Timeline, date_column, timeline
from .totals import ask_if_running, from_totals, without_falls


def reports(
    table: Table,
    wanted: Sequence[Column] | None,
    *,
    date: Column | None,
    day_first: bool | None,
    weeks: str | None,
    cumulative: bool | None,
    falls: str | None,
    repeats: str | None,
    gaps: str | None,
    interval: float | None,
    decimal: str | None,
) -> Reports:
    """Return the reports in the `wanted` columns. The other arguments are `read_counts`'s."""
    dated_by = date_column(table, date)
    _drop_blank_end(table, dated_by, wanted)
    when = timeline(table, dated_by, day_first, weeks, decimal)
    _refuse_line_list(table, wanted, when, repeats)
    columns = _count_columns(table, wanted, when.columns)
    names = [str(table.name(j)) for j in columns]
    cells = table.numbers(columns, decimal, counts=True, reports=True)
    values = np.reshape(cells, (-1, len(columns)))
    used = when.columns + columns
    dates, values = merge(table, used, when.dates, values, repeats, totals=bool(cumulative))
    if cumulative is None:
        ask_if_running(names, values)
    if cumulative:
        gaps = "carried"
    found = on_schedule(dates, values, interval or when.interval, gaps)
    found = _until_last_entry(found, table, columns, when)
    if cumulative:
        found = from_totals(found, names)
    return without_falls(found, falls)


def _numeric_columns(table: Table, dating: Sequence[int]) -> list[int]:
    """Return the columns that hold a number, and that neither date nor number the rows.

    `dating` lists the columns that give the date, such as a year and a week. All count from 0.
    """
    found = []
    for j in range(len(table.head)):
        if j not in dating and any(map(is_number, table.column(j))) and not table.is_counter(j):
            found.append(j)
    return found


def _count_columns(
    table: Table, wanted: Sequence[Column] | None, dating: Sequence[int]
) -> list[int]:
    """Return the columns that the caller names, or the only one that could hold counts.

    `wanted` has headers or numbers from 1. `dating`, the columns that give the date, and the result
    count from 0.
    """
    if wanted is None:
        return [table.choose(None, table.without_keys(_numeric_columns(table, dating), dating[0]))]
    chosen = [table.choose(column, []) for column in wanted]
    if not chosen or len(set(chosen) - set(dating)) < len(chosen):
        raise ValueError("column= must name columns of counts, each once, and not the dates.")
    return chosen


def _drop_blank_end(table: Table, dated_by: int, wanted: Sequence[Column] | None) -> None:
    """Leave out rows at the end that have no date and no count, whatever else they hold.

    They are deleted from `table`. `dated_by` is the column of dates, from 0, and `wanted` the
    caller's columns of counts; with None, every numeric column is looked at.
    """
    if wanted is None:
        columns = [j for j in table.columns(numeric=True) if not table.is_counter(j)]
    else:
        columns = [table.choose(column, []) for column in wanted]
    for number in reversed(list(table.rows)[1:]):
        row = table.rows[number]
        has_date = is_date(row[dated_by]) or is_number(row[dated_by])
        if has_date or any(row[j] != "" for j in columns if j != dated_by):
            return
        del table.rows[number]


def _until_last_entry(found: Reports, table: Table, columns: list[int], when: Timeline) -> Reports:
    """Leave out the dates after the last one with an entry: a sheet often lists days to come.

    Blank dates at the beginning stay, so that the columns of one file share a clock.

    `found` was read from the table's `columns` of counts, and `when` has the date of each of its
    rows.
    """
    has_entry = [any(row[j] != "" for j in columns) for row in table.rows.values()]
    if not any(has_entry):
        raise ValueError(f"the column {table.name(columns[0])!r} is empty; choose another.")
    last = when.dates[has_entry].max()
    kept = (found.dates <= last) | np.isclose((found.dates - last).astype(float), 0)
    return Reports(*(part[kept] for part in found))


def _refuse_line_list(
    table: Table, wanted: Sequence[Column] | None, when: Timeline, repeats: str | None
) -> None:
    """Refuse what seems to have a row for each case, whose ages would be taken for counts.

    `wanted` and `repeats` are the caller's column= and repeats=, and `when` has the rows' dates.
    """
    if wanted is None:
        columns = table.without_keys(_numeric_columns(table, when.columns), when.columns[0])
    else:
        columns = [table.choose(column, []) for column in wanted]
        if not columns or set(columns) & set(when.columns):
            return  # a fault that `_count_columns` reports
    headers = [table.head[j] for j in columns]
    repeated = len(np.unique(when.dates)) < len(when.dates)
    unexplained = repeated and repeats is None
    could_count = [header for header in headers if not describes_a_person(header)]
    if wanted is not None:
        is_doubtful = not could_count and repeated
    elif not could_count:
        is_doubtful = True
    else:
        is_doubtful = unexplained and all(headers) and not any(map(names_counts, headers))
    if not is_doubtful:
        return
    daily = when.interval is None and not are_months(np.unique(when.dates))
    fault = "no column holds counts of cases"
    if could_count:
        fault = (
            f"dates repeat, and it is unclear whether {could_count[0]!r} counts cases; if a column "
            "does, name it with column="
        )
    raise ValueError(f"{fault}. {count_the_rows(table, when.columns, daily)}")
