"""Make sense of a table as a population, with its groups down the page or across it."""

import re

import numpy as np

from ..declaration.inputs import Array
from .ages import ages, misfit
from .groups import warn
from .headers import AGE
from .labelled import Labelled
from .numerals import label
from .selection import refuse_repeats
from .table import TOTAL, Column, Table, is_index, read_labels

_SEXES = [
    re.compile(rf"(pop\w*?\W?)?({words})$", re.IGNORECASE)
    for words in (
        "m|males?|men|hommes|hombres|männer|männlich",
        "f|w|females?|women|femmes|mujeres|frauen|weiblich",
    )
]
_YEAR = re.compile(r"(19|20)\d\d$")
_SPLIT = re.compile(r"[1-9]\d*,\d{3}$")  # one count, cut in two at its thousands


def population(table: Table, column: Column | None, decimal: str | None) -> Labelled:
    """Return the people in each group, whether the groups run down the table or across it.

    `column` is the caller's choice of the column of counts, and `decimal` the decimal mark; either
    is detected if None.
    """
    corner, *years = map(label, table.top)
    headless = table.guessed and not any(table.head) and len(table.rows) > 1
    if headless and not corner and years and all(map(_YEAR.match, years)):
        table.lift()
    if column is None and (columns := _ages_across(table)):
        return _across(table, columns, decimal)
    names = _label_column(table, column, decimal)
    labels = []
    if names is not None:
        labels = table.labels(names)
        refuse_repeats(table, "label", _parts(table, labels), [names], "give each group one row")
    columns = _count_columns(table, names, column)
    cells = np.reshape(table.numbers(columns, decimal, counts=True), (-1, len(columns)))
    people = cells.sum(axis=1)
    if names is None or (table.is_counter(names) and labels[0] == "1"):
        return Labelled(people)
    groups = list(dict.fromkeys(labels))
    group_of_row = [groups.index(text) for text in labels]
    return _without_total(np.bincount(group_of_row, people).astype(float), groups)


def _across(table: Table, columns: list[int], decimal: str | None) -> Labelled:
    """Return the population of a table that has a column for each group.

    `columns` are those, from 0. Several rows are added up only if they are the sexes, or were
    listed in `where`.
    """
    refuse_repeats(table, "ages", _parts(table, [""] * len(table.rows)), columns, "keep one row")
    cells = np.reshape(table.numbers(columns, decimal, counts=True), (-1, len(columns)))
    header = _unmangled(table)
    return _without_total(cells.sum(axis=0), read_labels([header[j] for j in columns]))


def _unmangled(table: Table) -> list[str]:
    """Return the header, less the X that R puts before ages. X1, X2, ... only count columns."""
    if "X0" not in table.head:
        return list(table.head)
    return [re.sub(r"^X(\d+)$", r"\1", name) for name in table.head]


def _ages_across(table: Table) -> list[int]:
    """Return the columns that are headed by ages, if the groups run across the page."""
    text = table.columns(numeric=False)
    column_of_ages = any(all(map(ages, table.column(j))) for j in text)
    if column_of_ages or any(map(AGE.fullmatch, table.head)):
        if len(table.rows) > 3 or not any(map(ages, table.head)):
            return []
    elif text or len(table.rows) == 2:
        table.lift_ages()
    head = _unmangled(table)
    aged = [j for j, name in enumerate(head) if ages(name)]
    rows_are_places = len(set(_parts(table, [""] * len(table.rows)))) < len(table.rows)
    has_total = any(map(TOTAL.match, head))
    if len(aged) < 2 or (rows_are_places and has_total):  # then the rows are the groups
        return []
    columns = set(aged)
    for j in table.columns(numeric=True):  # keep a band whose spelling is unknown
        like_a_band = j < aged[-1] or re.search(r"\d", head[j])
        if j > aged[0] and like_a_band and not TOTAL.match(head[j]):
            columns.add(j)
    return sorted(columns)


def _parts(table: Table, labels: list[str]) -> list[str]:
    """Extend the labels to tell apart rows that add up: the sexes, and values listed in `where`.

    There is a label for each row, and "0-4" may become "0-4 male". Rows whose labels are still the
    same are true repeats.
    """
    added = list(table.several)
    male, female = _SEXES
    for j in table.columns(numeric=False):
        rows = list(zip(labels, map(str, table.column(j)), strict=True))
        men = sorted(text for text, cell in rows if male.match(cell))
        women = sorted(text for text, cell in rows if female.match(cell))
        if men == women and len(rows) == 2 * len(men):
            added.append(j)
    extended = []
    for text, row in zip(labels, table.rows.values(), strict=True):
        extended.append(" ".join([text, *(label(row[j]) for j in added)]))
    return extended


def _label_column(table: Table, column: Column | None, decimal: str | None) -> int | None:
    """Return the column that names the groups, if there is one.

    It counts from 0. `column` is the caller's choice of the column of counts, by header or from 1.
    """
    numeric = table.columns(numeric=True)
    text = table.text_columns()
    row = table.doubt
    all_years = all(_YEAR.match(label(table.top[j])) for j in numeric)
    if all_years and text and not any(table.head) and not ages(table.top[text[0]]):
        row = min(table.rows)  # such as "Region,2020"
    if table.guessed and row:
        raise ValueError(
            f"row {row} may be a header or a group; give first_row={row + 1} if it is a header, "
            f"or first_row={row} if it is a group."
        )
    index = [j for j in numeric if j + 1 != column and is_index(table.column(j))]
    joined = (",".join(map(str, row)) for row in table.rows.values())
    if table.commas and column is None and not all(table.head) and all(map(_SPLIT.match, joined)):
        index = []  # 1,234 over 2,500 may be two counts
    if len(numeric) > 2:
        index.sort(key=table.is_counter)
    varied = [j for j in text if not table.is_constant(j)]
    found = table.age_columns() + varied + index + text
    if not found and len(numeric) > 1 and column is None:
        table.numbers(numeric, decimal, counts=True)  # a spoilt age hides its column: report it
    return next(iter(found), None)


def _count_columns(table: Table, names: int | None, column: Column | None) -> list[int]:
    """Return the columns of people to add up: a single one, or the men's and the women's.

    `names` is the column of the groups' labels, and `column` the caller's choice of counts, if any.
    """
    taken = [names, *table.age_columns(), *table.several]
    numeric = [j for j in table.columns(numeric=True) if j not in taken and not table.is_counter(j)]
    numeric = table.without_keys(numeric, names)
    sexes = [[j for j, name in enumerate(table.head) if sex.match(name)] for sex in _SEXES]
    totals = [j for j in numeric if TOTAL.match(table.head[j])]
    if column is None and not totals and all(len(found) == 1 for found in sexes):
        return sexes[0] + sexes[1]
    if len(numeric) == 1 and numeric[0] in sexes[0] + sexes[1]:
        numeric = []  # one sex alone is not the population, unless the caller says so
    return [table.choose(column, totals or numeric)]


def _without_total(people: Array, labels: list[str]) -> Labelled:
    """Leave out a total that goes by another name, and warn of people who may be counted twice."""
    bands = [ages(text) for text in labels]
    by_age = sum(map(bool, bands)) >= max(2, len(labels) / 2)
    from_birth = [band for band in bands if band and band.first == 0]
    for k, band in enumerate(bands):
        spans_all = band and band.first == 0 and len(from_birth) > 1 and (band.last or 99) > 80
        is_sum = np.isclose(2 * people[k], people.sum(), rtol=1e-3)
        if by_age and is_sum and (spans_all or not band):
            return _without_total(np.delete(people, k), labels[:k] + labels[k + 1 :])
    if doubt := _counted_twice(people, labels, by_age):
        warn(f"{doubt} choose the groups to keep, as in people[['0-4', '5+']] or people[:-1].")
    return Labelled(people, labels)


def _counted_twice(people: Array, labels: list[str], by_age: bool) -> str:
    """Begin a warning about a group that may hold the people of others, if there is one.

    `by_age` says that at least half of the labels are ages. With no such group, the text is empty.
    """
    for text in labels:
        if by_age and not ages(text) and text.lstrip("-").isdecimal():
            return f"The age {text} is a code, but not for the total, so it is kept;"
    for k in (0, -1):
        share = people[k] / (people.sum() or 1)
        if len(labels) > 3 and abs(2 * share - 1) < 1e-5:
            return f"The group {labels[k]!r} is the sum of the others. If it is a total,"
    if by_age and (pair := misfit(labels, gaps=False)):
        return f"The bands {pair[0]!r} and {pair[1]!r} overlap, so people count twice;"
    return ""
