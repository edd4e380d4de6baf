"""Read contact matrices, populations and case counts from the files that people have."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from ..declaration.inputs import number, one_of
from . import counts
from .cells import Source, read_rows
from .counts import Reports
from .dates import CALENDARS
from .groups import is_pandas
from .labelled import Labelled
from .layouts import contacts
from .populations import population
from .reshaping import refuse_dates_across
from .selection import Where, select
from .table import Column, Table


def read_contacts(
    path: Source,
    sheet: str | None = None,
    *,
    transpose: bool = False,
    where: Where | None = None,
    column: Column | None = None,
    first_row: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Labelled:
    """Read a contact matrix: entry (k, j) is the contacts of one person in group k with group j.

    The file holds a square table, with or without labels, or a row for each pair of groups. It is
    text or .xlsx, of at most 10 MB and 1,000,000 cells. The numbers are never rescaled.

    Parameters
    ----------
    path, sheet
        A path, an open file or a DataFrame, and the sheet's name if a workbook has several.
    transpose
        True if the file has a column, not a row, for the people who report the contacts.
    where
        The rows to read, if the file holds several tables: ``{"country": "BE", "year": 2008}``, or
        just the values, as ``"BE"`` or ``["BE", "home"]``.
    column
        In a file with a row for each pair, the column of rates: its header, or its number from 1.
    first_row, separator, decimal, encoding
        The first row of numbers (from 1), the character between cells, the decimal mark and the
        text encoding. Each is detected; where a file is ambiguous, the error names the one to give.

    Examples
    --------
    >>> import pathlib, tempfile, epilib as ep
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "contacts.csv")
    ...     _ = path.write_text("age;0-19;20+\\n0-19;7,5;4,5\\n20+;1,5;8\\n")
    ...     ep.read_contacts(path)
    Labelled([[7.5, 4.5], [1.5, 8.0]], labels=('0-19', '20+'))
    """
    with _table(path, sheet, where, first_row, separator, encoding) as table:
        found = contacts(table, column, decimal)
        return found.T if transpose else found


def read_population(
    path: Source,
    sheet: str | None = None,
    *,
    where: Where | None = None,
    column: Column | None = None,
    first_row: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Labelled:
    """Read the number of people in each group, from a file with a row or a column for each.

    Males and females are added up, and a total is left out. The numbers are never rescaled.

    Parameters
    ----------
    column
        The column of counts, if there are several: its header, or its number from 1.
    path, sheet, where, first_row, separator, decimal, encoding
        As in `read_contacts`.

    Examples
    --------
    >>> import pathlib, tempfile, epilib as ep
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "people.csv")
    ...     _ = path.write_text("Age,M,F\\n0-19,120,110\\n20+,380,390\\nTotal,500,500\\n")
    ...     ep.read_population(path)
    Labelled([230.0, 770.0], labels=('0-19', '20+'))
    """
    with _table(path, sheet, where, first_row, separator, encoding) as table:
        return population(table, column, decimal)


def read_counts(
    path: Source,
    sheet: str | None = None,
    *,
    column: Column | Sequence[Column] | None = None,
    where: Where | None = None,
    date: Column | None = None,
    day_first: bool | None = None,
    weeks: str | None = None,
    cumulative: bool | None = None,
    falls: str | None = None,
    repeats: str | None = None,
    gaps: str | None = None,
    interval: float | None = None,
    first_row: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Reports:
    """Read reported cases from a file with a row for each date: ``times, values, dates``.

    Times are in days, and the first is one reporting interval after 0. Each value counts the cases
    since the time before it. An absent date or an empty cell gives NaN, never zero. Where a file
    could mean two things, the error names the argument to give.

    Parameters
    ----------
    column, date
        The columns of counts and of dates, by header or number from 1, if there are several. A
        list of columns gives values with a column for each group.
    day_first
        True if 01/02/2024 is in February, and False if it is in January.
    weeks
        How weeks are numbered: ``"mmwr"``, from Sunday as in the United States, or ``"iso"``, from
        Monday. A header that says MMWR or ISO needs neither.
    cumulative
        True for running totals, whose differences are returned. The first is NaN unless the total
        is 0. A date that lacks a total, in any of the columns, is left out, since the next
        difference includes its cases.
    falls
        For a falling total or a negative count: ``"missing"`` makes that report NaN, and
        ``"backdate"`` takes the cases off the latest reports before it.
    repeats
        For rows with the same date: ``"sum"`` or ``"last"``.
    gaps
        What an absent date means: its cases are ``"missing"`` (the default), ``"zero"``, or
        ``"carried"`` into the next report, in which case the dates may be uneven.
    interval
        The days that a report covers. By default, the least time between two dates.
    path, sheet, where, first_row, separator, decimal, encoding
        As in `read_contacts`.

    Examples
    --------
    >>> import io
    >>> from epilib.data import read_counts
    >>> file = io.StringIO("date,cases\\n2022-05-19,3\\n2022-05-20,8\\n2022-05-22,5\\n")
    >>> times, values, dates = read_counts(file, column="cases")
    >>> times.tolist(), values.tolist()
    ([1.0, 2.0, 3.0, 4.0], [3.0, 8.0, nan, 5.0])
    """
    for name, choice, known in (
        ("weeks", weeks, tuple(CALENDARS)),
        ("falls", falls, ("missing", "backdate")),
        ("repeats", repeats, ("sum", "last")),
        ("gaps", gaps, ("missing", "zero", "carried")),
    ):
        if choice is not None:
            one_of(f"{name} =", choice, known)
    for name, flag in (("day_first", day_first), ("cumulative", cumulative)):
        if flag not in (None, True, False):
            raise ValueError(f"{name} must be True or False; got {flag!r}.")
    if cumulative and gaps not in (None, "carried"):
        raise ValueError("A running total carries the cases of an absent date; leave out gaps=.")
    if interval is not None:
        interval = number("interval", interval)
    wanted = [column] if isinstance(column, str | int) else column
    with _table(path, sheet, where, first_row, separator, encoding, dated=True) as table:
        found = counts.reports(
            table, None if wanted is None else list(wanted), date=date, day_first=day_first,
            weeks=weeks, cumulative=cumulative, falls=falls, repeats=repeats, gaps=gaps,
            interval=interval, decimal=decimal,
        )  # fmt: skip
    if column is None or isinstance(column, str | int):
        return found._replace(values=found.values[:, 0])
    return found


@contextmanager
def _table(
    source: Source,
    sheet: str | None,
    where: Where | None,
    first_row: int | None,
    separator: str | None,
    encoding: str | None,
    *,
    dated: bool = False,
) -> Iterator[Table]:
    """Find the table in a source, and put the file's name before any error in reading it.

    It yields the table with only the rows that `where` chooses. `dated` says that its rows are
    dates, and not groups. The other arguments are those of `read_contacts`.
    """
    try:
        rows, separator = read_rows(source, sheet, separator, encoding)
        if dated:
            shape: Sequence[int] = getattr(source, "shape", [])
            refuse_dates_across(rows, shape[1] if len(shape) == 2 else None)
        if is_pandas(source) and first_row is None:  # its header is row 1
            first_row = next((k for k in rows if k > 1), None)
        table = Table(rows, separator, first_row, dated=dated)
        select(table, where)
        yield table
    except ValueError as error:
        name = None if is_pandas(source) else getattr(source, "name", source)
        title = Path(name).name if isinstance(name, str | PathLike) else type(source).__name__
        raise ValueError(f"{title}: {error}") from None
