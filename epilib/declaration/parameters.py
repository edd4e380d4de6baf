"""Give each parameter its shape, one number for each group or a matrix, and check its sign."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .expressions import Tree, names, operations_in, text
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
    arrays = {name: _first_value(name, value) for name, value in given.items()}
    used = {name for tree in trees for name in names(tree)}
    for name in arrays:
        if name not in used:
            raise ValueError(f"parameters: {name} is in no rate; use it or remove it.")
    matrices = _matrices(arrays, trees)

    origin = "the model has"
    if groups is None:
        groups, origin = _count_groups(arrays, matrices)
    shaped: dict[str, Any] = {}
    for name, array in arrays.items():
        if name in matrices:
            shape, wanted = [groups, groups], f"a {groups} x {groups} matrix"
        else:
            shape, wanted = [groups], "one for each group"
        is_single = array.shape == () or (groups == 1 and array.shape == (1,))
        if not is_single and list(array.shape) != shape:
            raise ValueError(
                f"{name} has shape {array.shape}, but {origin} {groups} group(s); "
                f"give a single number, or {wanted}."
            )
        value = given[name]
        if isinstance(value, Schedule):
            values = [np.full(shape, each) for each in value.values]
            shaped[name] = Schedule(value.times, values, value.period)
        else:
            shaped[name] = read_only(np.full(shape, array))
    return groups, shaped


def _first_value(name: str, value: object) -> Array:
    """Return a parameter as an array; of a Schedule, the first value, which shows its shape."""
    if isinstance(value, Schedule):
        return np.asarray(value.values[0])
    return numbers(name, value, signed=True)


def _count_groups(arrays: Mapping[str, Array], matrices: set[str]) -> tuple[int, str]:
    """Return the number of groups: the size of the first square matrix, or else the first list.

    `matrices` names those of the parameters `arrays` that are matrices. The second result says
    where the number comes from, as "beta gives", for a message.
    """
    squares = [name for name in arrays if name in matrices and _is_square(arrays[name])]
    lists = [name for name in arrays if arrays[name].ndim == 1]
    if not squares and not lists:
        return 1, "the model has"
    name = (squares or lists)[0]
    if len(arrays[name]) == 0:
        raise ValueError(f"{name} is empty; give a number for each group.")
    return len(arrays[name]), f"{name} gives"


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

    `plain_names` are the parameters and the compartments: a sum counts only if it has no others.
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


def _matrices(arrays: Mapping[str, Array], trees: Sequence[Tree]) -> set[str]:
    """Return the parameters that are matrices.

    A matrix stands before ``@`` and nowhere else. It is either alone there, or given as rows: in
    ``(c * beta) @ I``, a single number or a list c is a factor on the columns of beta.
    """
    products = [node for tree in trees for node in operations_in(tree, "@")]
    lefts = [left for _, left, _ in products]
    rights = [right for _, _, right in products]
    before = {name for left in lefts for name in beside_matrix(left) if name in arrays}
    elsewhere = {name for tree in [*trees, *rights] for name in beside_matrix(tree)}
    matrices = {name for name in before - elsewhere if name in lefts or arrays[name].ndim >= 2}
    for left in lefts:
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
        pandas_axes = getattr(value, "axes", None)
        for labels in pandas_axes or [getattr(value, "labels", None)]:
            if labels is None:
                continue
            order = [str(label) for label in labels]
            first, expected = orders.setdefault(frozenset(order), (name, order))
            if order != expected:
                raise ValueError(
                    f"{name} lists the groups as {order!s:.80}, and {first} as {expected!s:.80}; "
                    "put them in one order, as pandas' reindex does."
                )
