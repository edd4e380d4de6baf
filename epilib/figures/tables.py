"""A table of results, which a notebook typesets and a terminal prints."""

import re
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..declaration.inputs import one_of
from ..solvers.estimates import Estimate

Digits = int | str

_NUMBERS_ONLY = re.compile(r"[-+\d.,()e%± ]*")
#: As in Pandoc: no space just inside either dollar sign, and no digit after, so "$5 or $6" is text.
_FORMULA = re.compile(r"(\$[^$\s](?:[^$]*[^$\s])?\$(?!\d))")
_MARKDOWN_SIGN = re.compile(r"([\\`*_{}\[\]<>&$|~#])")


def _text(value: Any, digits: Digits) -> str:
    """Return what a cell of the table shows for a value, on one line.

    `digits` is a number of decimals, or a format such as ".0%".
    """
    if isinstance(value, np.ndarray):
        value = value.item() if value.size == 1 else value.tolist()
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return f"({', '.join(_text(item, digits) for item in value)})"
    if isinstance(value, Integral) and isinstance(digits, int):
        return str(value)
    if isinstance(value, Real | Estimate):
        return format(value, f".{digits}f" if isinstance(digits, int) else digits)
    return "" if value is None else " ".join(str(value).split())


def _markdown(text: str) -> str:
    """Keep formulas between dollar signs, and make every other character stand for itself."""
    if _NUMBERS_ONLY.fullmatch(text):  # true minus signs, and spaces that never break
        return text.replace("-", "−").replace(" ± ", "\xa0±\xa0").replace("%", "\xa0%")
    parts = []
    for index, part in enumerate(_FORMULA.split(text)):  # text and formulas alternate
        if index % 2 == 0:
            parts.append(_MARKDOWN_SIGN.sub(r"\\\1", part))
        else:  # a bar would end the cell
            parts.append(part.replace(r"\|", r"\Vert ").replace("|", r"\vert "))
    return "".join(parts)


class _Table:
    """Lines of cells, the heads first. Columns of text are aligned left, and the others right."""

    def __init__(self, lines: list[list[str]], is_text: list[bool]) -> None:
        self._lines, self._is_text = lines, is_text

    def __repr__(self) -> str:
        columns = []
        for column, is_text in zip(zip(*self._lines, strict=True), self._is_text, strict=True):
            width = max(map(len, column))
            pad = str.ljust if is_text else str.rjust
            columns.append([pad(cell, width) for cell in column])
        return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))

    def _repr_markdown_(self) -> str:
        head, *body = ([_markdown(cell) for cell in line] for line in self._lines)
        rule = [":--" if is_text else "--:" for is_text in self._is_text]
        return "\n".join(f"| {' | '.join(line)} |" for line in [head, rule, *body])


def table(rows: Iterable[Mapping[str, Any]], digits: Digits | Mapping[str, Digits] = 3) -> _Table:
    r"""Return a table with a row for each dictionary, whose keys head the columns.

    A cell is text, a number, a list of numbers or an `Estimate`. Text may hold TeX between dollar
    signs. `digits` is a number of decimals or a format such as ``".0%"``: one for the whole table,
    or a dictionary by column, with 3 for those left out.

    Examples
    --------
    >>> from epilib import plots
    >>> plots.table([{"noise": s, "growth": 1 - s**2 / 2} for s in (0.5, 2.0)], {"noise": 1})
    noise  growth
      0.5   0.875
      2.0  -1.000
    """
    rows = list(rows)
    if not rows or not all(isinstance(row, Mapping) and row for row in rows):
        raise ValueError("rows must be a list of dictionaries, such as [{'R0': 2.5}, {'R0': 3}].")
    heads = list(dict.fromkeys(head for row in rows for head in row))
    chosen = digits if isinstance(digits, Mapping) else dict.fromkeys(heads, digits)
    for head in chosen:
        one_of("digits: the column", str(head), map(str, heads))
    body = [[_text(row.get(head), chosen.get(head, 3)) for head in heads] for row in rows]
    is_text = [all(isinstance(row.get(head), str | None) for row in rows) for head in heads]
    return _Table([[_text(str(head), 0) for head in heads], *body], is_text)
