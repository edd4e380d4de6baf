"""A table's header and body, and what its columns hold."""

import re
from collections.abc import Sequence
from itertools import dropwhile, pairwise
from unicodedata import normalize

from .ages import ages, unit
from .cells import Rows
from .headers import AGE, split
from .numerals import Cell, is_number, label, read_numbers

Column = str | int  # a header, or a number from 1

TOTAL = re.compile(
    r"((grand |pop\w*\W?)?total\b\D*|sum|all|all ages|both sexes|(ins)?gesamt|summe|totale|totaal"
    r"|ensemble|合计|合計|总计)$",
    re.IGNORECASE,
)
_OF_AGE = re.compile(r"(\b|_)(age|âge|alter|edad)", re.IGNORECASE)  # lower.age.limit
_BY_AGE = re.compile(r"\d|pop|count|mean|median", re.IGNORECASE)  # pop_age_5, median age
KEY = re.compile(r"(\w*[_ ])?(year|time|time_period|sex|code|id)$|locid$", re.IGNORECASE)
_COUNTER = re.compile(r"(x|id|index|row|no\.?|unnamed: 0|\.\.\.1)?$", re.IGNORECASE)


def is_index(cells: Sequence[Cell]) -> bool:
    """Return whether these could be ages or group numbers: whole, and rising from 0 or 1."""
    if cells and ages(cells[-1]) and not is_number(cells[-1]):  # such as "85+"
        cells = cells[:-1]
    texts = [label(cell) for cell in cells]
    if len(texts) < 2 or not all(map(str.isdecimal, texts)):
        return False
    values = [int(text) for text in texts]
    return values[0] <= 1 and values == sorted(set(values))


def read_labels(cells: Sequence[Cell]) -> list[str]:
    """Return cells as the names of groups."""
    labels = [label(cell) for cell in cells]
    if unknown := next((text for text in labels if "\ufffd" in text), None):
        raise ValueError(
            f"the label {unknown!r} is in a code page that the file does not name; give it, as "
            "encoding='cp1252' (Western Europe), 'cp1251' (Cyrillic) or 'gbk' (Chinese)."
        )
    return labels


class Table:
    """A header (empty names if the file has none), and body rows padded to the same width.

    The rows of a `dated` table start with dates where others start with groups. Columns are
    numbered j from 0, and rows keep their numbers in the file.

    Attributes
    ----------
    commas
        Whether commas separate the cells.
    guessed
        Whether the first row of the body was found here, and not given by the caller.
    several
        The columns in which the caller's `where` chose several values.
    doubt
        The row that was taken for the header, if it could as well be a group.
    """

    def __init__(
        self, rows: Rows, separator: str, first_row: int | None, *, dated: bool = False
    ) -> None:
        self.commas = separator == ","
        self.guessed = first_row is None
        self.several: list[int] = []
        self.head, self.rows, self.doubt = split(rows, first_row, commas=self.commas, dated=dated)

    @property
    def top(self) -> list[Cell]:
        """The first row of the body."""
        return self.rows[min(self.rows)]

    def name(self, j: int) -> Column:
        """Return what the caller would call a column: its header if that is unique, or a number."""
        header = self.head[j]
        return header if header and self.head.count(header) == 1 else j + 1

    def column(self, j: int) -> list[Cell]:
        """Return the body of a column."""
        return [row[j] for row in self.rows.values()]

    def columns(self, *, numeric: bool) -> list[int]:
        """Return the columns that hold mostly numbers, or else those that hold mostly text."""
        found = []
        for j in range(len(self.head)):
            filled = [cell for cell in self.column(j) if cell != ""]
            mostly_numbers = 2 * sum(map(is_number, filled)) >= len(filled)
            if filled and mostly_numbers == numeric:
                found.append(j)
        return found

    def text_columns(self) -> list[int]:
        """Return the columns of text, with the likeliest to name the groups first."""

        def rank(j: int) -> tuple[bool, bool]:
            has_repeats = len(set(self.column(j))) < len(self.rows)
            return not self._mostly_ages(j), has_repeats

        return sorted(self.columns(numeric=False), key=rank)

    def _mostly_ages(self, j: int) -> bool:
        return 2 * sum(bool(ages(cell)) for cell in self.column(j)) > len(self.rows)

    def age_columns(self) -> list[int]:
        """Return the columns that their headers show to hold ages, the likeliest labels first."""
        found = []
        for j, name in enumerate(self.head):
            mentions_age = _OF_AGE.search(name) and not _BY_AGE.search(name)
            if AGE.match(name) or (mentions_age and self._mostly_ages(j)):
                found.append(j)
        return sorted(found, key=self.is_constant)

    def labels(self, j: int) -> list[str]:
        """Return a column as the names of groups, with any unit of age that its header gives."""
        labels = read_labels(self.column(j))
        years = unit(self.head[j].replace(".", " ")) or 1.0  # the length of the unit
        if years == 1 or j not in self.age_columns() or "year" in self.head[j].lower():
            return labels
        word = {12: "months", 52: "weeks", 365: "days"}[round(1 / years)]
        bare = re.compile(r"[^a-zA-Z]+")
        return [f"{text} {word}" if bare.fullmatch(text) else text for text in labels]

    def is_constant(self, j: int) -> bool:
        """Return whether a column says the same in each of several rows."""
        return len(self.rows) > 1 and len(set(self.column(j))) == 1

    def is_counter(self, j: int) -> bool:
        """Return whether a column numbers the rows, as R and pandas do when they save a table.

        It must be the first, hold whole numbers, and have a header such as "X", "id" or a blank.
        The numbers rise by 1, unless rows were filtered or sorted. Other numbers may be the groups'
        names, so they count only if a column of text or of ages can name the groups instead.
        """
        if j or not any(self.head) or not _COUNTER.match(self.head[0]):
            return False
        cells = [label(cell) for cell in self.column(0)]
        if not all(map(str.isdecimal, cells)):
            return False
        if {int(b) - int(a) for a, b in pairwise(cells)} == {1}:
            return True
        return bool(self.text_columns() or self.age_columns())

    def without_keys(self, columns: Sequence[int], names: int | None) -> list[int]:
        """Leave out the columns, such as the year, that only say which table this is.

        Such a column is constant, and has the header of a key or stands before the column `names`.
        """
        kept = []
        for j in columns:
            like_a_key = j < (names or 0) or KEY.match(self.head[j])
            if not (like_a_key and self.is_constant(j)):
                kept.append(j)
        return kept or list(columns)

    def lift_ages(self) -> None:
        """Take the first row for the header if there is none, and it ends in ages rising from 0."""
        if not self.guessed or any(self.head) or len(self.rows) < 2:
            return
        ending = list(dropwhile(lambda cell: not is_number(cell), self.top))
        from_zero = len(ending) > 2 and label(ending[0]) == "0"
        if from_zero and is_index(ending) and all(map(ages, ending)):
            self.lift()

    def lift(self) -> None:
        """Take the first row of the body for the header."""
        self.head = [label(cell) for cell in self.rows.pop(min(self.rows))]

    def find(self, argument: str, column: Column) -> int:
        """Return the column that an argument names.

        `column` is a header or a number from 1, and the result counts from 0. `argument` is the
        keyword that an error names, such as "date".
        """
        if len(found := self._called(column)) != 1:
            names = [self.name(j) for j in range(min(len(self.head), 12))]
            raise ValueError(
                f"{argument}= names {column!r}, which is no single column; give a header or a "
                f"number from 1, such as {names}."
            )
        return found[0]

    def _called(self, column: Column) -> list[int]:
        """Return the columns, from 0, that match a header or a number from 1."""
        if isinstance(column, str):
            return [j for j, name in enumerate(self.head) if plain(name) == plain(column)]
        return [j for j in range(len(self.head)) if j + 1 == column]

    def choose(self, column: Column | None, candidates: Sequence[int]) -> int:
        """Return the column that the caller names, by header or from 1, or the only candidate."""
        found = list(candidates) if column is None else self._called(column)
        if len(found) != 1:
            names = [self.head[j] or j + 1 for j in self.columns(numeric=True)[:12]]
            fault = f"{column=} matches no single column"
            if column is None:
                fault = "several columns may be meant" if found else "a column seems to be missing"
            raise ValueError(
                f"{fault}; those with numbers are {names}. Name one with column=, by its header "
                "or its number from 1, or give separator= if the cells are split wrongly."
            )
        return found[0]

    def numbers(
        self, columns: Sequence[int], decimal: str | None, *, counts: bool, reports: bool = False
    ) -> list[float]:
        """Return the numbers in these columns, row by row.

        The list is flat. `counts` allows thousands separators, and `reports` allows negative
        numbers and missing ones, which are NaN. `decimal` is the decimal mark, or None to detect
        it.
        """
        cells = {}
        for k, row in self.rows.items():
            for j in columns:
                cells[k, j + 1] = row[j]
        return read_numbers(cells, decimal, counts=counts, commas=self.commas, reports=reports)


def plain(value: object) -> str:
    """Return a header or a cell in the form in which it is compared with an argument."""
    return normalize("NFKC", " ".join(label(str(value)).split())).casefold()
