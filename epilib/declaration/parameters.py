"""Give each parameter its shape: one number for each group, or a matrix."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .expressions import Tree, names, text, walk
from .inputs import Array, numbers, read_only
from .rates import beside_matrix
from .schedule import Schedule


def shape_parameters(
    given: Mapping[str, object], trees: Sequence[Tree], groups: int | None
) -> tuple[int, dict[str, Any]]:
    """Return the number of groups, and each parameter with a read-only value of its full shape.

    `trees` are all the expressions of the model.
    """
    _check_labels(given)
    arrays = {
        name: value.values[0] if isinstance(value, Schedule) else numbers(name, value, signed=True)
        for name, value in given.items()
    }
    used = {name for tree in trees for name in names(tree)}
    for name in arrays.keys() - used:
        raise ValueError(f"parameters: {name} is in no rate; use it or remove it.")
    matrices = _matrices(arrays, trees)

    origin = "the model has"
    if groups is None:
        square = [name for name in arrays if name in matrices and _is_square(arrays[name])]
        listed = square or [name for name in arrays if arrays[name].ndim == 1]
        groups = len(arrays[listed[0]]) if listed else 1
        origin = f"{listed[0]} gives" if listed else origin
        if groups == 0:
            raise ValueError(f"{listed[0]} is empty; give a number for each group.")
    shaped: dict[str, Any] = {}
    for name, array in arrays.items():
        shape = (groups, groups) if name in matrices else (groups,)
        if array.shape not in ((), shape) and not (groups == 1 and array.shape == (1,)):
            wanted = f"a {groups} x {groups} matrix" if name in matrices else "one for each group"
            raise ValueError(
                f"{name} has shape {array.shape}, but {origin} {groups} group(s); "
                f"give a single number, or {wanted}."
            )
        if isinstance(value := given[name], Schedule):
            shaped[name] = Schedule(
                value.times, [np.full(shape, each) for each in value.values], value.period
            )
        else:
            shaped[name] = read_only(np.full(shape, array))
    return groups, shaped


def negative_parameters(given: Mapping[str, object]) -> list[str]:
    """Return the parameters that have a negative value, in some group or at some time."""
    return [name for name, value in given.items() if np.any(_every_value(name, value) < 0)]


def signed_parameters(
    given: Mapping[str, object], trees: Iterable[Tree], compartments: Iterable[str]
) -> frozenset[str]:
    """Return the parameters that may be negative, and refuse a negative value of any other.

    `trees` are all the expressions of the model that must not be negative.
    """
    plain_names = {*given, *compartments}
    unsigned = {name for tree in trees for name in _rates_and_sizes(tree, plain_names)}
    for name, value in given.items():
        if name in unsigned:
            label = f"{name}.values" if isinstance(value, Schedule) else name
            numbers(label, _every_value(name, value))
    return frozenset(given.keys() - unsigned)


def _every_value(name: str, value: object) -> Array:
    if isinstance(value, Schedule):
        return value.values
    return numbers(name, value, signed=True)


def _rates_and_sizes(tree: Tree, plain_names: set[str]) -> list[str]:
    """Return the names that stand in an expression as a rate or a size does.

    They are its factors and divisors, and those of a sum such as ``mu + gamma`` or ``K + S``. That
    leaves out a phase, an exponent, a threshold, and the a of ``1 + a * cos(t)`` or ``b + a * Y``.
    Such a number can still make a rate negative, and a solver stops if it does.
    """
    match tree:
        case str():
            return [tree]
        case ("+", _, _) if not _is_plain(tree, plain_names):
            return []
        case ("+" | "*" | "/" | "@" | "min", left, right):
            return _rates_and_sizes(left, plain_names) + _rates_and_sizes(right, plain_names)
    return []


def _is_plain(tree: Tree, plain_names: set[str]) -> bool:
    """Say whether a tree only adds, multiplies and divides these names."""
    if isinstance(tree, tuple) and tree[0] in ("+", "*", "/", "@"):
        return all(_is_plain(operand, plain_names) for operand in tree[1:])
    return tree in plain_names


def _matrices(arrays: Mapping[str, Array], trees: Iterable[Tree]) -> set[str]:
    """Return the parameters that stand before ``@`` only, and alone there or given as rows."""
    products = [n for tree in trees for n in walk(tree) if isinstance(n, tuple) and n[0] == "@"]
    vectors = {name for tree in [*trees, *(p[2] for p in products)] for name in beside_matrix(tree)}
    mixing = [left for _, left, _ in products]
    beside = {name for left in mixing for name in beside_matrix(left)} & arrays.keys()
    matrices = {name for name in beside - vectors if name in mixing or arrays[name].ndim >= 2}
    for left in mixing:
        if not matrices & set(beside_matrix(left)):
            raise ValueError(
                f"{text(left)!r} stands before '@', or in a Move, but holds no matrix; give one of "
                "its parameters as a list of rows, and use that one as a matrix only."
            )
    return matrices


def _is_square(array: Array) -> bool:
    return array.ndim == 2 and array.shape[0] == array.shape[1]


def _check_labels(given: Mapping[str, object]) -> None:
    """Groups are matched by position, so labelled values must list them in one order."""
    orders: dict[frozenset[str], tuple[str, list[str]]] = {}
    for name, value in given.items():
        for labels in getattr(value, "axes", None) or [getattr(value, "labels", None)]:
            order = [] if labels is None else [str(label) for label in labels]
            first, expected = orders.setdefault(frozenset(order), (name, order))
            if order != expected:
                raise ValueError(
                    f"{name} lists the groups as {order!s:.80}, and {first} as {expected!s:.80}; "
                    "put them in one order, as pandas' reindex does."
                )
