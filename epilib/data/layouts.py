"""Make sense of a table as a contact matrix, square or in long form."""

import re
from itertools import combinations, product

import numpy as np

from ..declaration.inputs import Array
from .ages import ages
from .groups import positions
from .headers import AGE
from .labelled import Labelled
from .numerals import label
from .selection import refuse_repeats
from .table import KEY, TOTAL, Column, Table, is_index, read_labels

_PARTICIPANT = re.compile(r"contactor|part|respond|ego|(\b|_)(from|row|i)\b", re.IGNORECASE)
_CONTACT = re.compile(r"contact(?!or)|cnt|(\b|_)(to|col|column|j)\b", re.IGNORECASE)


def contacts(table: Table, column: Column | None, decimal: str | None) -> Labelled:
    """Return the matrix that the table holds.

    The table is square, or in long form, with a row for each pair of groups. Only then may `column`
    name the column of rates. `decimal` is the decimal mark, or None to detect it.
    """
    if any(AGE.match(str(cell)) for cell in table.top):
        table.lift_ages()
    if pair := _pair_columns(table):
        return _long(table, pair, column, decimal)
    if column is not None:
        raise ValueError("column= is for a file with a row for each pair of groups; omit it.")
    return _square(table, decimal)


def _pair_columns(table: Table) -> tuple[int, int] | None:
    """In long form, return the columns of the person and of the contact.

    They hold the same labels, and each label many times over.

    Long form has a row for each pair of groups. For any other table the result is None.
    """
    height, width = len(table.rows), len(table.head)
    if height < 4 or not 2 < width <= min(height + 2, 12):
        return None
    tall = height > width + 1
    named = any(_PARTICIPANT.search(name) or _CONTACT.search(name) for name in table.head)
    if not (tall or named or width == 3):  # it could as well be a small square matrix
        return None
    labels = [set(map(label, table.column(j))) - {""} for j in range(width)]
    for a, b in combinations(range(width), 2):
        shared, either = labels[a] & labels[b], labels[a] | labels[b]
        if len(shared) > 1 and 2 * len(either) <= height + tall:
            if _like_participant(table.head[b]) > _like_participant(table.head[a]):
                return b, a
            return a, b
    return None


def _like_participant(header: str) -> int:
    """Return 1 if a header names the person who was asked, -1 if the contact, and else 0."""
    return bool(_PARTICIPANT.search(header)) - bool(_CONTACT.search(header))


def _long(
    table: Table, pair: tuple[int, int], column: Column | None, decimal: str | None
) -> Labelled:
    """Return the matrix of a table with a row for each pair of groups.

    `pair` is the columns, from 0, of the person's group and of the contact's. `column` is the
    caller's choice of the column of rates, if any.
    """
    others = [j for j in table.columns(numeric=True) if j not in pair and not table.is_counter(j)]
    others = [j for j in others if not is_index(table.column(j))] or others
    people, met = (table.labels(j) for j in pair)
    pairs = list(zip(people, met, strict=True))
    rates = [j for j in others if j > min(pair) and not KEY.match(table.head[j])]
    refuse_repeats(table, "pair", pairs, [*pair, *rates], "give each pair one row")
    chosen = table.choose(column, table.without_keys(others, min(pair)))
    found = dict(zip(pairs, table.numbers([chosen], decimal, counts=False), strict=True))
    labels = list(dict.fromkeys(people + met))
    if all(map(ages, labels)):
        labels.sort(key=lambda text: (ages(text) or (0,))[0])
    if absent := next((key for key in product(labels, labels) if key not in found), None):
        raise ValueError(f"the pair {absent} has no row; add one, with 0 if they never meet.")
    return Labelled([[found[k, j] for j in labels] for k in labels], labels)


def _square(table: Table, decimal: str | None) -> Labelled:
    """Return the matrix of a table with a row and a column for each group."""
    columns, names = _matrix_columns(table)
    if table.guessed and columns:
        _lift_numeric_header(table, columns)
    n = len(table.rows)
    # Labels that are numbers look like data, so they are taken only where they make a square.
    if len(columns) > n + (names is None) and table.is_counter(columns[0]):
        columns.pop(0)
    if len(columns) == n + 1 and is_index(table.column(columns[0])):
        index = columns.pop(0)
        if names is None:
            names = index
    values = table.numbers(columns, decimal, counts=False)
    if len(columns) != n:
        raise ValueError(
            f"from row {min(table.rows)} there are {n} row(s) and {len(columns)} column(s) of "
            "numbers, but a contact matrix is square; look for a missing row or column, or give "
            "first_row= or separator=."
        )
    matrix = np.reshape(values, (n, n))
    headers = [table.head[j] for j in columns]
    if names is None:
        headers_are_labels = len(set(headers) - {""}) == n == sum(map(bool, table.head))
        return Labelled(matrix, read_labels(headers) if headers_are_labels else None)
    labels = table.labels(names)
    if order := positions(headers, labels):
        matrix = matrix[:, order]
    if _ends_in_totals(matrix, labels):
        return Labelled(matrix[:-1, :-1], labels[:-1])
    return Labelled(matrix, labels)


def _matrix_columns(table: Table) -> tuple[list[int], int | None]:
    """Return the columns that may hold a square matrix, and that of its labels if there is one."""
    columns = [j for j in table.columns(numeric=True) if not TOTAL.match(table.head[j])]
    is_square = len(columns) == len(table.rows)
    texts = [j for j in table.text_columns() if not table.is_constant(j)]
    candidates = []  # for the labels, the likeliest first
    for j in texts:
        last = table.column(j)[-1]
        if ages(last) or last in table.head:
            candidates.append(j)
    if not is_square:
        candidates += [j for j in table.age_columns() if j in columns]
    names = next(iter(candidates + texts), None)
    if is_square:
        return columns, names
    if names is not None and len(table.rows) > len(columns):
        refuse_repeats(table, "label", table.labels(names), [names], "give each group one row")
    return [j for j in table.without_keys(columns, names) if j != names], names


def _lift_numeric_header(table: Table, columns: list[int]) -> None:
    """Take the first row for the header if it only numbers the groups.

    `columns` are those that may hold the matrix. A header such as 0, 5, 10 looks like data, and
    shows itself by making one row too many, or by repeating the first column.
    """
    first, n = min(table.rows), len(table.rows)
    across = [table.top[j] for j in columns]
    down = table.column(columns[0])[1:]
    if n == len(columns) + 1 and is_index(across):
        table.lift()
    elif n == len(columns) and is_index(down) and list(map(label, across[1:])) == read_labels(down):
        corner_is_number = label(across[0]).replace(".", "").isdecimal()
        if corner_is_number:
            raise ValueError(
                f"row {first} may hold labels or contacts; give first_row={first + 1} if it "
                f"holds labels, or first_row={first} if it holds contacts."
            )
        table.lift()


def _ends_in_totals(matrix: Array, labels: list[str]) -> bool:
    """Say whether, after age bands, the last row and column are their sums under any name."""
    if len(labels) < 3 or not all(map(ages, labels[:-1])) or ages(labels[-1]):
        return False
    inner = matrix[:-1, :-1]
    last_row_adds_up = np.allclose(matrix[-1, :-1], inner.sum(axis=0), rtol=1e-2)
    return last_row_adds_up and np.allclose(matrix[:-1, -1], inner.sum(axis=1), rtol=1e-2)
