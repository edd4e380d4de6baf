"""Find the table among a file's rows: skip titles and footnotes, and tell header from body."""

import re
from statistics import multimode

from ..declaration.inputs import whole
from .ages import ages
from .cells import Rows, with_numbers
from .dates import is_date
from .numerals import Cell, is_number, label

AGE = re.compile(r"(age|âge|alter|edad|età|idade)\D*$", re.IGNORECASE)
_WHEN = re.compile(r"(\b|_)(date|day|week|time)(\b|_)|datum|fecha", re.IGNORECASE)
_MISSING = re.compile(r"n/?a|nan|null|-?inf(inity)?|#.*", re.IGNORECASE)
_UNIT = re.compile(r"\W*|[(\[].*[)\]]")  # nothing, a sign such as %, or words in brackets
_FOOTNOTE = re.compile(r"(source|note)s?\b|[*©]", re.IGNORECASE)


class _Typical:
    """What a file's rows of numbers are mostly like. Other rows are judged against that.

    `width` is their usual number of cells, and `numbers` that of numeric cells. `dated` says that
    the rows are dates, and not groups.
    """

    def __init__(self, rows: Rows, dated: bool) -> None:
        numeric = with_numbers(rows)
        if not numeric:
            raise ValueError("no numbers were found; check the file, or give separator=.")
        self.dated = dated
        self.width = max(multimode(map(len, numeric)))
        self.numbers = max(multimode(sum(map(is_number, row)) for row in numeric))
        self.band_columns = _band_columns(numeric[len(numeric) // 2])
        self.counted_from_one = [label(row[0]) for row in numeric[:3]] == ["1", "2", "3"]

    def is_data(self, row: list[Cell]) -> bool:
        """Say whether a row belongs to the body, even if its numbers are spoilt."""
        if len(row) > 1 and self.band_columns and _band_columns(row) == self.band_columns:
            return True  # it is labelled like the rest
        nearly_full = len(row) >= self.width - 1
        if self.dated and any(map(is_date, row)) and (nearly_full or is_date(row[0])):
            return True
        numbers = sum(is_number(cell) or bool(_MISSING.fullmatch(str(cell))) for cell in row)
        if ages(row[0]):
            # Without numbers, a row that starts with an age may be a header that lists the groups.
            second_is_age = len(row) > 1 and ages(row[1])
            many_words = len(row) > 3 and all(row)
            if numbers or not (second_is_age or many_words):
                return True
        return 2 * numbers >= self.numbers and (len(row) == self.width or is_number(row[0]))

    def could_be_header(self, row: list[Cell]) -> bool:
        """Say whether a row is wide enough for a header, and is not a row of units."""
        only_units = all(_UNIT.fullmatch(str(cell)) and not ages(cell) for cell in row[1:])
        return self.width == 1 or (not only_units and len(row) >= self.width - 1)

    def names_the_rows(self, row: list[Cell]) -> bool:
        """Say whether a row heads the column of ages or of dates, whatever else it holds."""
        if not self.dated:
            return len(row) == self.width > 1 and bool(AGE.match(str(row[0])))
        words = row[:1] if any(map(is_number, row)) else row
        return not any(map(is_date, row)) and any(_WHEN.search(str(cell)) for cell in words)


def _band_columns(row: list[Cell]) -> list[int]:
    """Return the places, in a row, of the cells that are age bands such as 5-9."""
    return [j for j, cell in enumerate(row) if not is_number(cell) and ages(cell)]


def split(
    rows: Rows, first_row: int | None, *, commas: bool, dated: bool
) -> tuple[list[str], Rows, int | None]:
    """Return the header, the body, and the header's row if that could as well be a group.

    `first_row` is the caller's number for the body's first row, or None to find it. `commas` says
    that commas separate the cells, and `dated` that the rows are dates, and not groups.
    """
    typical = _Typical(rows, dated)
    above, start = _locate(rows, first_row, typical)
    head = []
    doubt = None
    if above:
        header_row = above[-1]
        head = [label(cell) for cell in rows[header_row]]
        # Under a full header, a second row of words may be a group whose number is spoilt.
        stacked = header_row - 1 in above and len(rows[header_row - 1]) == typical.width
        if stacked and head[0] and not any(map(AGE.match, head)):
            doubt = header_row
    row_numbers = typical.counted_from_one and not commas
    if head and len(head) == typical.width - 1 and (row_numbers or not AGE.match(head[0])):
        head.insert(0, "")  # R leaves out the corner
    if not (head and AGE.match(head[0])):  # a header that starts with the ages is complete
        head += [""] * (typical.width - len(head))
    return head, _body(rows, start, len(head), typical), doubt


def _locate(rows: Rows, first_row: int | None, typical: _Typical) -> tuple[list[int], int]:
    """Return the numbers of the rows that could be the header, and that of the body's first row.

    The last of those rows is the one to take. `first_row` is the caller's choice of the body's
    first, if any, and `typical` describes the file's usual row of numbers.
    """
    if first_row is not None and whole("first_row", first_row) not in rows:
        raise ValueError(f"first_row={first_row!r} is not a row with data; count from 1.")
    start = first_row or next((k for k in rows if typical.is_data(rows[k])), max(rows))
    above = [k for k in rows if k < start and typical.could_be_header(rows[k])]
    if first_row is not None:
        return above, start
    for k in list(rows)[:-1]:  # a header that holds numbers, such as years, has passed for data
        is_near = start <= k <= start + 3
        if is_near and typical.could_be_header(rows[k]) and typical.names_the_rows(rows[k]):
            above.append(k)
    if above:  # nothing between the header and the numbers is dropped, except a row of units
        for k, row in rows.items():
            if k > above[-1] and not all(_UNIT.fullmatch(str(cell)) for cell in row):
                return above, k
    return above, start


def _body(rows: Rows, start: int, width: int, typical: _Typical) -> Rows:
    """Return the rows from `start` to the first footnote, padded to the width."""
    body = {}
    for k, row in rows.items():
        if k < start:
            continue
        if k > start and _FOOTNOTE.match(str(row[0])) and not typical.is_data(row):
            break
        if len(row) > width:
            raise ValueError(
                f"row {k} has {len(row)} cells, but the table has {width} columns; put quotes "
                "round a cell that holds the separator, or give first_row=."
            )
        body[k] = row + [""] * (width - len(row))
    return body
