"""Tables of records, which is how compiled code reads a list of small objects."""

from collections.abc import Iterable
from functools import cache
from typing import Any, get_type_hints

import numpy as np


def as_table(kind: type, rows: Iterable[Any]) -> Any:
    """Return named tuples of one `kind`, whose fields are int, float or bool, as a record array."""
    return np.array(list(rows), _dtype(kind))


@cache
def _dtype(kind: type) -> Any:
    """Return the NumPy record type that has the fields of a named tuple class."""
    codes = {int: "i8", float: "f8", bool: "?"}
    fields = [(name, codes[hint]) for name, hint in get_type_hints(kind).items()]
    return np.dtype(fields, align=True)


def starts_of(lists: Iterable[Any]) -> Any:
    """Return where each list begins when they are stored end to end, and where the last ends."""
    return np.cumsum([0, *map(len, lists)], dtype=np.int64)
