"""Read a rate such as ``"b * S * I / (1 + a * I)"``. The text is parsed and never executed.

The result is a tree: a number, a declared name, or a tuple ``(operation, *operands)``. Time is
``("t",)``, so it cannot be taken for a declared name ``t``.
"""

import ast
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache, reduce
from itertools import islice
from typing import Any
from unicodedata import normalize

from .inputs import one_of
from .operations import ON_ARRAYS
from .unsupported import DELAYS, reason_against

Tree = Any
TIME, PI = ("t",), ("pi",)
COMPARISONS = ("<", "<=", "==")
FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tanh", "min", "max")
LONGEST, DEEPEST = 2000, 100  # characters, and operations inside one another
FORMS = (
    "A rate is made of numbers, declared names, t and pi, with + - * / ** @, comparisons, "
    f"and {', '.join(FUNCTIONS)}."
)
_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**", ast.MatMult: "@"}
_COMPARE: dict[type, Callable[[Tree, Tree], Tree]] = {
    ast.Lt: lambda a, b: ("<", a, b),
    ast.Gt: lambda a, b: ("<", b, a),
    ast.LtE: lambda a, b: ("<=", a, b),
    ast.GtE: lambda a, b: ("<=", b, a),
    ast.Eq: lambda a, b: ("==", a, b),
    ast.NotEq: lambda a, b: ("-", 1.0, ("==", a, b)),
}
_TOO_LARGE = (
    f"the rate is too large. The limits are {LONGEST} characters, as many operations, and "
    f"{DEEPEST} inside one another; split it into several flows."
)


@lru_cache(1024)
def parse(text: str, declared: tuple[str, ...]) -> Tree:
    """Return the tree of a rate in the `declared` names, or raise ValueError."""
    if len(text) > LONGEST:
        raise ValueError(_TOO_LARGE)
    try:
        with warnings.catch_warnings(action="ignore"):
            body = ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(f"the rate cannot be read. {FORMS}") from None
    tree = _Reader(text.strip(), declared).read(body, depth=0)
    # Chained comparisons repeat a side, so a short text can have a huge tree.
    nodes = list(islice(walk(tree), LONGEST + 1))
    if len(nodes) > LONGEST:
        raise ValueError(_TOO_LARGE)
    return tree


class _Reader:
    """Turns Python's syntax tree of a rate into ours, and refuses whatever a rate may not hold."""

    def __init__(self, source: str, declared: tuple[str, ...]) -> None:
        self.source = source
        self.choices = dict.fromkeys([*declared, "t", "pi"])
        # Python's parser turns a micro sign into a Greek mu, and the like.
        self.known = {"t": TIME, "pi": PI} | {normalize("NFKC", name): name for name in declared}

    def read(self, node: ast.expr, depth: int) -> Tree:
        """Return the tree of a node that lies within `depth` operations."""
        if depth > DEEPEST:
            raise ValueError(_TOO_LARGE)
        match node:
            case ast.Constant(int() | float() as value) if not isinstance(value, bool):
                if value > 1e308:
                    raise ValueError("a number in the rate is not finite; keep it below 1e308.")
                return float(value)
            case ast.Name(name):
                if name not in self.known:
                    one_of("the name", name, self.choices)
                return self.known[name]
            case ast.UnaryOp(ast.UAdd(), operand):
                return self.read(operand, depth + 1)
            case ast.UnaryOp(ast.USub(), operand):
                return "neg", self.read(operand, depth + 1)
            case ast.BinOp(left, sign, right) if type(sign) in _SIGNS:
                return _SIGNS[type(sign)], self.read(left, depth + 1), self.read(right, depth + 1)
            case ast.BinOp(_, ast.BitXor(), _):
                raise ValueError("'^' is not supported in a rate; write a power with '**'.")
            case ast.Compare(_, signs, _) if all(type(sign) in _COMPARE for sign in signs):
                return self._comparison(node, depth)
            case ast.Call(ast.Name(name), [time]) | ast.Subscript(ast.Name(name), time) if (
                name in self.known and _is_shifted_time(time)
            ):
                raise ValueError(f"{self._quoted(node)} is a value at another time, and {DELAYS}")
            case ast.Call(ast.Name(name), [ast.Name("t")]) if name in self.known:
                raise ValueError(
                    f"write {name} for {name}(t): a name stands for its present value. To make a "
                    "parameter change, give it as a Schedule, or write its formula in t."
                )
            case ast.Call(ast.Name(name), arguments, []):
                return self._call(name, arguments, depth)
        raise ValueError(f"{self._quoted(node)} is not supported in a rate. {FORMS}")

    def _comparison(self, node: ast.Compare, depth: int) -> Tree:
        """Read ``a < b < c`` as ``(a < b) * (b < c)``."""
        sides = [self.read(s, depth + len(node.ops) + 1) for s in (node.left, *node.comparators)]
        tests = [_COMPARE[type(sign)](sides[i], sides[i + 1]) for i, sign in enumerate(node.ops)]
        return folded("*", tests)

    def _call(self, name: str, arguments: list[ast.expr], depth: int) -> Tree:
        """Return the tree of a call such as ``exp(x)``, which lies within `depth` operations."""
        if name in self.known:
            raise ValueError(
                f"{name} is no function here; if you mean a product, write '{name} * (...)', or "
                "else rename what you declared."
            )
        if reason := reason_against(name):
            raise ValueError(reason)
        one_of("the function", name, FUNCTIONS)
        takes_several = name in ("min", "max")
        if takes_several and len(arguments) < 2:
            raise ValueError(f"give {name} two or more values.")
        if not takes_several and len(arguments) != 1:
            raise ValueError(f"give {name} one value.")
        operands = [self.read(argument, depth + len(arguments)) for argument in arguments]
        return folded(name, operands) if takes_several else (name, operands[0])

    def _quoted(self, node: ast.expr) -> str:
        return f"{ast.get_source_segment(self.source, node)!r:.80}"


def _is_shifted_time(node: ast.expr) -> bool:
    """Say whether a node is t with something added or subtracted, as in ``t - 5``."""
    match node:
        case ast.BinOp(ast.Name("t"), ast.Add() | ast.Sub(), _):
            return True
        case ast.BinOp(_, ast.Add(), ast.Name("t")):
            return True
        case ast.BinOp(left, ast.Add() | ast.Sub(), _):
            return _is_shifted_time(left)
    return False


def folded(operation: str, operands: Iterable[Tree]) -> Tree:
    """Return the tree that joins the operands from the left, as in ``(a * b) * c``."""
    return reduce(lambda left, right: (operation, left, right), operands)


def walk(tree: Tree) -> Iterator[Tree]:
    """Yield a tree and all the trees within it, in the order in which they are written."""
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        yield node
        if isinstance(node, tuple):
            waiting.extend(reversed(node[1:]))


def operations_in(tree: Tree, *wanted: str) -> list[Tree]:
    """Return the trees within a tree, itself included, whose operation is one of the `wanted`."""
    return [node for node in walk(tree) if isinstance(node, tuple) and node[0] in wanted]


def names(tree: Tree) -> list[str]:
    """Return the declared names in a tree, each once."""
    return list(dict.fromkeys(node for node in walk(tree) if isinstance(node, str)))


def evaluate(
    tree: Tree, values: Mapping[Any, Any], operations: Mapping[str, Callable[..., Any]] = ON_ARRAYS
) -> Any:
    """Return the value of a tree, given those of its names and of `TIME`.

    The last axis of a value is the group. Beside a matrix it is the column, the group that acts.
    """
    if isinstance(tree, float):
        return operations.get("number", float)(tree)
    if isinstance(tree, str) or tree == TIME:
        return values[tree]
    operation = tree[0]
    operands = [evaluate(operand, values, operations) for operand in tree[1:]]
    if operation == "@" and "@" not in operations:
        return _matrix_product(*operands)
    return operations[operation](*operands)


def _matrix_product(matrix: Any, vector: Any) -> Any:
    """Return ``matrix @ vector``, keeping any leading axes in the form (..., 1, groups)."""
    sums = (matrix * vector).sum(axis=-1)
    return sums[..., None, :] if sums.ndim > 1 else sums


def text(tree: Tree, inner: bool = False) -> str:
    """Return a tree as it could be written, for a message. An `inner` operation is bracketed."""
    match tree:
        case float():
            return f"{tree:g}"
        case str(name) | (name,):
            return str(name)
        case ("neg", operand):
            return f"-{text(operand, inner=True)}"
        case (name, *operands) if name.isalpha():
            return f"{name}({', '.join(map(text, operands))})"
    sign, left, right = tree
    written = f"{text(left, inner=True)} {sign} {text(right, inner=True)}"
    return f"({written})" if inner else written
