"""Choose the rows of one table among many, and say how to when the caller has not."""

from collections import Counter
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from .numerals import label
from .table import KEY, TOTAL, Column, Table, plain, read_labels

Where = Mapping[Any, object] | Sequence[object] | str | int


def select(table: Table, where: Where | None) -> None:
    """Keep the rows that the caller chooses, and leave out rows of totals.

    `table` is changed in place. `where` maps columns to values, or gives bare values, whose columns
    are then looked for.
    """
    if where is not None:
        table.lift_ages()
        if isinstance(where, Mapping):
            named_below = set(table.top) - set(table.head)
            if table.guessed and named_below & set(where):
                table.lift()  # a header that holds years was taken for data
            chosen = [(table.find("where", key), value) for key, value in where.items()]
        else:
            values = where if isinstance(where, list | tuple) else [where]
            chosen = [(_holding(table, value), value) for value in values]
        for j, value in chosen:
            _keep(table, j, value)
    totals = []
    for k, row in table.rows.items():
        if any(TOTAL.match(str(cell)) for cell in row):
            totals.append(k)
    if len(totals) <= 3 and len(totals) < len(table.rows):  # in many rows, "all" is a setting
        table.rows = {k: row for k, row in table.rows.items() if k not in totals}


def _holding(table: Table, value: object) -> int:
    """Return the column that holds a value, or else the one with the nearest spelling."""
    texts = [set(map(plain, table.column(j))) for j in range(len(table.head))]
    found = [j for j, column in enumerate(texts) if plain(value) in column]
    if len(found) > 1:
        names = [table.name(j) for j in found]
        raise ValueError(
            f"{value!r} is in the columns {names}; name one, as where={ {names[0]: value} }."
        )
    words = table.columns(numeric=False) or [0]
    near = [j for j in words if get_close_matches(plain(value), texts[j])]
    return (found + near + words)[0]


def _keep(table: Table, j: int, value: object) -> None:
    """Keep the rows that hold the value, or one of a list of them, in a column.

    If one value is chosen, column j is then blanked. If several are, it is noted in
    `table.several`.
    """
    values = value if isinstance(value, list | tuple | set | range) else [value]
    held = {plain(cell): label(cell) for cell in table.column(j)}
    for one in values or [values]:  # an empty list is reported like a value that no row has
        if plain(one) not in held:
            if not str(one).isascii():
                read_labels(list(held.values()))  # the cause may be the file's code page
            near = get_close_matches(plain(one), held, 5) or list(held)[:8]
            raise ValueError(
                f"no row has {one!r} in the column {table.name(j)!r}; give where= one of its "
                f"{len(held)} values, such as {[held[text] for text in near]}."
            )
    wanted = set(map(plain, values))
    table.rows = {k: row for k, row in table.rows.items() if plain(row[j]) in wanted}
    if len(wanted) > 1:
        table.several.append(j)
    else:  # the column has no more to say
        table.head[j] = ""
        for row in table.rows.values():
            row[j] = ""


def refuse_repeats(
    table: Table, what: str, names: Sequence[object], used: Sequence[int], remedy: str
) -> None:
    """Refuse two rows of one name. Suggest a `where` that tells them apart, or else the remedy.

    `names` has one for each row, and `what` is the message's word for it, such as "label". `used`
    lists the columns that are being read, which a `where` should not name.
    """
    if fault := first_repeat(table, what, names):
        if example := distinguishing(table, names, used):
            remedy = f"choose rows with where=, as in where={example}"
        raise ValueError(f"{fault}; {remedy}.")


def first_repeat(table: Table, what: str, names: Sequence[object]) -> str:
    """Say which row is the first to repeat the name of another, if any is.

    `names` has one for each row, and `what` is the message's word for it, such as "date".
    """
    first_row: dict[object, int] = {}
    for row, name in zip(table.rows, names, strict=True):
        if name in first_row:
            shown = f" {name!r}" if name else ""
            return f"row {row} repeats the {what}{shown} of row {first_row[name]}"
        first_row[name] = row
    return ""


def distinguishing(table: Table, names: Sequence[object], used: Sequence[int]) -> dict[Column, str]:
    """Return the columns that tell apart rows of one name, each with its first value.

    A column of numbers will do only if it looks like a key: by its header, or since every value in
    it recurs.

    The result is an example of `where` for a message. `names` has one for each row, and the columns
    in `used`, which are being read, are passed over.
    """
    identities: list[object] = list(names)
    text = table.columns(numeric=False)
    example = {}
    for j in range(len(table.head)):
        cells = [label(cell) for cell in table.column(j)]
        is_key = j in text or KEY.match(table.head[j]) or min(Counter(cells).values()) > 1
        finer: list[object] = list(zip(identities, cells, strict=True))
        if is_key and j not in used and len(set(finer)) > len(set(identities)):
            identities = finer
            example[table.name(j)] = cells[0]
    return example
