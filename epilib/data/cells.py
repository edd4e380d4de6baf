"""Turn a text file, a workbook or a pandas table into numbered rows of cells."""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from itertools import islice
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias
from zipfile import BadZipFile, ZipFile

from .dates import is_date
from .groups import is_default, is_pandas
from .numerals import Cell, is_number

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | PathLike[str] | IO[str] | IO[bytes] | pd.DataFrame | pd.Series[Any]"
Rows = dict[int, list[Cell]]  # keyed by the row's number in the file
MAX_BYTES, MAX_CELLS = 10_000_000, 1_000_000
TOO_BIG = (
    f"the file is over the limit of {MAX_BYTES // 10**6} MB (ten times that for a workbook, "
    f"unpacked) or {MAX_CELLS:,} cells; choose the rows with pandas and pass the DataFrame."
)
COMMENT = re.compile(r"```|sep=|#(?![A-Z/]{3}|#+$)")  # but not a spreadsheet's #N/A or ####
_WIDE = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # East Asian full-width signs


def read_rows(
    source: Source, sheet: str | None, separator: str | None, encoding: str | None
) -> tuple[Rows, str]:
    """Return the rows that are neither blank nor comments, and the separator between cells.

    The rows are keyed by their numbers in the file, from 1. A workbook or a pandas table has the
    separator "". An argument that is None is detected.
    """
    if is_pandas(source):
        if sheet is not None:
            raise ValueError(f"a pandas table has no sheets; leave out sheet={sheet!r}.")
        return _frame(source), ""
    raw = _contents(source)
    if isinstance(raw, str):
        raw, encoding = raw.encode(errors="replace"), "utf-8"
    if len(raw) > MAX_BYTES:
        raise ValueError(TOO_BIG)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(raw, sheet), ""
    if sheet is not None:
        raise ValueError(f"a text file has no sheets; leave out sheet={sheet!r}.")
    if separator is not None and not (isinstance(separator, str) and len(separator) == 1):
        raise ValueError(f"separator must be one character, such as ';'; got {separator!r}.")
    text = _decode(raw, encoding)
    try:
        separator = separator or max("\t;, ", key=lambda mark: _merit(text, mark))
        return _tidy(_split(text, separator)), separator
    except csv.Error as error:
        raise ValueError(f"{error}; look for a quotation mark that is never closed.") from None


def with_numbers(rows: Rows) -> list[list[Cell]]:
    """Return the rows that hold a number."""
    return [row for row in rows.values() if any(map(is_number, row))]


def _contents(source: Any) -> str | bytes:
    """Return what a path or an open file holds, but stop just past the limit on its size."""
    if isinstance(source, str | PathLike):
        with Path(source).expanduser().open("rb") as file:
            return file.read(MAX_BYTES + 1)
    if not hasattr(source, "read"):
        raise TypeError(
            f"Give a path, an open file, a DataFrame or a Series; got {type(source).__name__}."
        )
    try:
        raw: str | bytes = source.read(MAX_BYTES + 1)
    except UnicodeError:
        raise ValueError("the file was opened in the wrong encoding; open it with 'rb'.") from None
    if not raw:
        raise ValueError("the open file is empty or was read already; rewind it with seek(0).")
    return raw


def _frame(table: Any) -> Rows:
    """Lay out a pandas table as a file would hold it, with the header in row 1."""
    frame = table.to_frame(table.name or "value") if table.ndim == 1 else table
    if frame.columns.nlevels > 1:
        raise ValueError("the columns have several levels; choose one, as in frame['cases'].")
    head = [""] * frame.shape[1] if is_default(frame.columns) else list(frame.columns)
    index = frame.index
    # An unnamed index of whole numbers holds the ages of a Series. In a DataFrame, unless it starts
    # at 0 or 1, it is what is left of the row numbers after a filter.
    numbered = index.dtype.kind in "iu" and not index.name and set(index) != set(frame.columns)
    left_over = numbered and table.ndim == 2 and index.min() > 1
    if not (is_default(index) or left_over):
        unnamed = "age" if numbered and table.ndim == 1 else ""
        names = [name or unnamed for name in index.names]
        head = names + head
        frame = frame.reset_index(names=[object() for _ in names])
    missing = "NaN" if frame.shape[1] == 1 else None  # alone, it would pass for a blank row
    cells = frame.astype(object).where(frame.notna(), missing)
    return _tidy([head, *cells.itertuples(index=False, name=None)])


def _decode(raw: bytes, encoding: str | None) -> str:
    """Return the text. UTF-16 shows itself by its byte-order mark, or by a zero in two bytes."""
    if encoding is None and raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif encoding is None and 0 in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise ValueError(f"{error}; give the file's encoding, as encoding='cp1252'.") from None
        # Some code page. Windows-125x agree on these three signs; other signs are marked unknown,
        # which matters only if they stand in a label.
        agreed = {"\xa0": " ", "\x92": "'", "\x96": "\N{EN DASH}"}
        text = re.sub("[\x80-\xff]", lambda m: agreed.get(m[0], "\ufffd"), raw.decode("latin-1"))
    if "\0" in text:
        raise ValueError("this is neither text nor a workbook; save the table as .csv or .xlsx.")
    return text.lstrip("\ufeff")


def _split(text: str, separator: str) -> Iterator[list[str]]:
    """Return the cells of each line. With " " as the separator, any run of blanks is one."""
    lines: Iterable[str] = io.StringIO(text, newline=None)
    if separator == " ":
        lines = (line.expandtabs().strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _merit(text: str, separator: str) -> tuple[int, bool, int]:
    """Rank a separator by the start of a file.

    What counts first is the number of rows in which it lays bare a number or a date; then, whether
    it splits most of them; and last, how few scraps of other text it leaves.
    """
    sample = text[:50_000]
    rows = _tidy(islice(_split(sample, separator), 200)).values()
    widths = []
    scraps = 0
    for row in rows:
        readable = sum(is_number(cell) or is_date(cell) for cell in row)
        if readable:
            widths.append(len(row))
            scraps += len(row) - readable
    if separator == ",":  # beside semicolons or tabs, a comma is more likely a decimal mark
        scraps += sum(map(len, re.findall(r"(?m)^[^,\n]*[;\t] *\d+(?=,\d)", sample)))
    splits = 2 * sum(width > 1 for width in widths) > len(widths)
    if splits and separator != " ":  # uneven rows still count: they are reported, not re-read
        return len(widths), splits, -scraps
    of_the_usual_width = max(map(widths.count, widths), default=0)
    return of_the_usual_width, splits, -scraps


def _workbook(raw: bytes, sheet: str | None) -> Rows:
    """Return the rows of the named sheet, or else of the only one that holds numbers."""
    try:
        import openpyxl
    except ImportError:
        raise ImportError("Reading a workbook needs openpyxl: pip install openpyxl") from None
    try:
        if sum(part.file_size for part in ZipFile(io.BytesIO(raw)).infolist()) > 10 * MAX_BYTES:
            raise ValueError(TOO_BIG)
        with warnings.catch_warnings(action="ignore"):  # they concern styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            for page in pages.values():
                page.reset_dimensions()  # the stated size may be wrong
            if sheet is None:
                tables = (_tidy(page.values) for page in pages.values())
                used = list(islice(filter(with_numbers, tables), 2))
                if len(used) < 2:
                    return used[0] if used else {}
            elif sheet in pages:
                return _tidy(pages[sheet].values)
    except (BadZipFile, KeyError, OSError, SyntaxError):
        raise ValueError(
            "the workbook is damaged, encrypted or not .xlsx; save it again as .xlsx or .csv."
        ) from None
    lower = {name.lower(): name for name in pages}
    near = [lower[name] for name in get_close_matches(str(sheet or "").lower(), lower, 5, 0.5)]
    fault = "the workbook has several sheets" if sheet is None else f"there is no sheet {sheet!r}"
    names = ", ".join(map(repr, near or list(pages)[:8]))
    raise ValueError(f"{fault}; choose one of its {len(pages)} with sheet=, such as {names}.")


def _tidy(records: Iterable[Sequence[object]]) -> Rows:
    """Number the rows from 1, trim their empty ends, and leave out blank rows and comments."""
    rows = {}
    count = 0
    for number, record in enumerate(records, 1):
        count += max(len(record), 1)
        if count > MAX_CELLS:
            raise ValueError(TOO_BIG)
        row = [_cell(value) for value in record]
        while row and row[-1] == "":
            row.pop()
        if row and not COMMENT.match(str(row[0])):
            rows[number] = row
    return rows


def _cell(value: object) -> Cell:
    """Return a number as a float, and anything else as text with single spaces; None is ""."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    value = getattr(value, "start_time", value)  # a pandas Period
    return "" if value is None else " ".join(str(value).translate(_WIDE).split())
