"""The algebra of rates: what is constant in one, and what it is per person.

A flow is its source times a *hazard*, the rate per person. Every solver works from the hazard, and
that is what keeps a compartment from going below zero.
"""

from collections.abc import Collection, Iterable, Mapping
from math import inf, isnan, pi
from typing import NamedTuple

import numpy as np

from .expressions import COMPARISONS, PI, TIME, Tree, folded, names, operations_in, text, walk
from .operations import CODES, enclose

ANYTHING, POSITIVE = (-inf, inf), (1e-300, 1e300)  # ranges for `bounds`
_MOST_MATRICES = 32  # in the sum that a product of matrices that vary is multiplied out to


class Product(NamedTuple):
    """A rate as ``coefficient * prod(above) / prod(below)``, with a constant coefficient."""

    coefficient: Tree
    above: list[Tree]
    below: list[Tree]


def is_constant(tree: Tree, parameters: Collection[str]) -> bool:
    """Say whether a tree is constant between jumps: time may occur in it within comparisons."""
    if not isinstance(tree, tuple):
        return isinstance(tree, float) or tree in parameters
    if tree[0] in COMPARISONS:
        return all(name in parameters for name in names(tree))
    return tree != TIME and all(is_constant(operand, parameters) for operand in tree[1:])


def times(factors: Iterable[Tree], divisors: Iterable[Tree] = ()) -> Tree:
    """Return the tree of a product, divided by each of `divisors`."""
    kept = [factor for factor in factors if factor != 1.0]
    numerator = folded("*", kept) if kept else 1.0
    return folded("/", [numerator, *divisors])


def product(tree: Tree, parameters: Collection[str]) -> Product:
    """Split a rate into a constant coefficient, and the factors above and below the line.

    ``b * S * I / (1 + I)`` gives b, [S, I] and [1 + I]. `parameters` are the names that count as
    constant.
    """
    constants: list[Tree] = []
    divisors: list[Tree] = []
    above: list[Tree] = []
    below: list[Tree] = []

    def collect(node: Tree) -> None:
        match node:
            case ("*", left, right):
                collect(left)
                collect(right)
            case ("/", left, right):
                collect(left)
                if is_constant(right, parameters):
                    divisors.append(right)
                else:
                    below.append(right)
            case _ if is_constant(node, parameters):
                constants.append(node)
            case ("**", base, ("neg", power)):  # a divisor, so that 0 * 0**-1 is 0, as 0 / 0 is
                below.append(base if power == 1.0 else ("**", base, power))
            case _:
                above.append(node)

    collect(tree)
    return Product(times(constants, divisors), above, below)


def divided(tree: Tree, name: str) -> Tree | None:
    """Return a rate with one factor `name` taken out, or None if it has no such factor."""
    match tree:
        case str() if tree == name:
            return 1.0
        case ("**", base, float(power)) if base == name and power >= 1:
            return "**", base, power - 1
        case ("/", left, right) if (rest := divided(left, name)) is not None:
            return "/", rest, right
        case ("*", left, right) if (rest := divided(left, name)) is not None:
            return times([rest, right])
        case ("*", left, right) if (rest := divided(right, name)) is not None:
            return times([left, rest])
        case ("+" | "-" as sign, left, right):
            parts = divided(left, name), divided(right, name)
            return None if None in parts else (sign, *parts)
    return None


def bounds(tree: Tree, ranges: Mapping[str, tuple[float, float]]) -> tuple[float, float]:
    """Return bounds on a tree while each name is in its range, and time is positive."""
    match tree:
        case str():
            return ranges[tree]
        case float():
            return tree, tree
        case ("@", _, _):
            return ANYTHING
    if tree == PI:
        return pi, pi
    if tree == TIME:
        return 0, POSITIVE[1]

    operation, *operands = tree
    intervals = [bounds(operand, ranges) for operand in operands]
    (a, b), (c, d) = intervals[0], intervals[-1]
    with np.errstate(all="ignore"):
        if operation == "+":
            low, high = a + c, b + d
        elif operation == "-":
            low, high = a - d, b - c
        elif operation == "neg":
            low, high = -b, -a
        else:
            low, high = enclose(CODES[operation], a, b, c, d)
    return ANYTHING if isnan(low) or isnan(high) else (low, high)


def beside_matrix(tree: Tree) -> list[str]:
    """Return the names in a tree, without those inside any matrix product within it.

    Of what stands before an ``@``, these are the names that could be its matrix.
    """
    if not isinstance(tree, tuple):
        return names(tree)
    if tree[0] == "@":
        return []
    return [name for operand in tree[1:] for name in beside_matrix(operand)]


def prepared(tree: Tree, parameters: Collection[str], matrices: Collection[str]) -> Tree:
    """Return a hazard in the form that is compiled.

    Each constant part is wrapped as ``("const", part)``, and comes first in a product. Only a
    constant stands before ``@``. The forms that lose a small number to rounding, ``1 - exp(x)`` and
    ``log(1 + x)``, are replaced.

    `parameters` are the names that count as constant, and `matrices` those that are matrices.
    """

    def prepare(node: Tree) -> Tree:
        if is_constant(node, parameters):
            return "const", node
        match node:
            case ("*" | "/", _, _):
                coefficient, above, below = product(node, parameters)
                factors = [prepare(factor) for factor in above] or [("const", 1.0)]
                varying = times(factors, map(prepare, below))
                return varying if coefficient == 1.0 else ("*", ("const", coefficient), varying)
            case ("@", matrix, vector):
                return prepare_mixing(matrix, vector)
            case ("-", 1.0, ("exp", power)):
                return "neg", ("expm1", prepare(power))
            case ("-", ("exp", power), 1.0):
                return "expm1", prepare(power)
            case ("log", ("+", 1.0, small) | ("+", small, 1.0)):
                return "log1p", prepare(small)
            case (operation, *operands):
                return operation, *map(prepare, operands)
        return node

    def prepare_mixing(matrix: Tree, vector: Tree) -> Tree:
        """Move whatever varies in a matrix to the vector that it multiplies."""
        summands = [
            ("@", ("const", constant), prepare(times([factor, vector])))
            for constant, factor in _constant_matrices(matrix, parameters, matrices)
        ]
        return folded("+", summands)

    match tree:
        case ("@", matrix, 1.0):  # a Move, which keeps its matrix even if all of it is constant
            return prepare_mixing(matrix, 1.0)
    return prepare(tree)


def _constant_matrices(
    tree: Tree, parameters: Collection[str], matrices: Collection[str]
) -> list[tuple[Tree, Tree]]:
    """Write a matrix as a sum of constant matrices, each times a factor on its columns.

    For ``A + B * cos(t)`` the pairs of matrix and factor are ``(A, 1)`` and ``(B, cos(t))``.
    """

    def split(node: Tree) -> list[tuple[Tree, Tree]]:
        if is_constant(node, parameters):
            return [(node, 1.0)]
        if set(beside_matrix(node)).isdisjoint(matrices):
            return [(1.0, node)]
        match node:
            case ("+", left, right):
                return split(left) + split(right)
            case ("-", left, right):
                return split(left) + split(("neg", right))
            case ("neg", operand):
                return [(("neg", matrix), factor) for matrix, factor in split(operand)]
            case ("*" | "/" as sign, left, right):
                lefts, rights = split(left), split(right)
                distributes = sign == "*" or len(rights) == 1
                if distributes and len(lefts) * len(rights) <= _MOST_MATRICES:
                    return [((sign, m, n), (sign, u, v)) for m, u in lefts for n, v in rights]
        raise ValueError(
            f"in {text(node)!r:.80} a matrix changes in a way that is not supported; write it as a "
            "short sum of constant matrices, each times a factor that varies."
        )

    return split(tree)


def switches(tree: Tree, parameters: Collection[str]) -> list[Tree]:
    """Return the comparisons in a tree whose outcome depends on time alone."""
    tests = operations_in(tree, *COMPARISONS)
    return [test for test in tests if is_constant(test, parameters) and TIME in walk(test)]
