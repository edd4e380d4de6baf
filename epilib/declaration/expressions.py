"""Read a rate such as ``"b * S * I / (1 + a * I)"``. The text is parsed and never executed.

The result is a tree: a number, a declared name, or a tuple ``(operation, *operands)``. Time is
``("t",)``, so it cannot be taken for a declared name ``t``.
"""

import ast
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, reduce
from itertools import islice
from typing import Any
from unicodedata import normalize

from .inputs import one_of
from .operations import ON_ARRAYS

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
    # Python's parser turns a micro sign into a Greek mu, and the like.
    known = {"t": TIME, "pi": PI} | {normalize("NFKC", name): name for name in declared}

    def read(node: ast.expr, depth: int) -> Tree:
        if depth > DEEPEST:
            raise ValueError(_TOO_LARGE)
        match node:
            case ast.Constant(int() | float() as value) if not isinstance(value, bool):
                if value > 1e308:
                    raise ValueError("a number in the rate is not finite; keep it below 1e308.")
                return float(value)
            case ast.Name(name):
                if name not in known:
                    one_of("the name", name, dict.fromkeys([*declared, "t", "pi"]))
                return known[name]
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                inner = read(operand, depth + 1)
                return ("neg", inner) if isinstance(sign, ast.USub) else inner
            case ast.BinOp(left, sign, right) if type(sign) in _SIGNS:
                return _SIGNS[type(sign)], read(left, depth + 1), read(right, depth + 1)
            case ast.BinOp(_, ast.BitXor(), _):
                raise ValueError("'^' is not supported in a rate; write a power with '**'.")
            case ast.Compare(left, signs, rest) if all(type(sign) in _COMPARE for sign in signs):
                sides = [read(side, depth + len(signs) + 1) for side in (left, *rest)]
                tests = [_COMPARE[type(sign)](*sides[i : i + 2]) for i, sign in enumerate(signs)]
                return reduce(lambda a, b: ("*", a, b), tests)
            case ast.Call(ast.Name(name), arguments, []):
                if name in known:
                    raise ValueError(
                        f"{name} is no function here; write '{name} * (...)' for a product, or "
                        "rename what you declared."
                    )
                one_of("the function", name, FUNCTIONS)
                several = name in ("min", "max")
                if not arguments or (len(arguments) > 1) != several:
                    raise ValueError(f"give {name} {'two or more values' if several else 'one'}.")
                first, *others = (read(each, depth + len(arguments)) for each in arguments)
                return reduce(lambda a, b: (name, a, b), others, first) if others else (name, first)
        piece = ast.get_source_segment(text.strip(), node)
        raise ValueError(f"{piece!r:.80} is not supported in a rate. {FORMS}")

    tree = read(body, 0)
    if any(True for _ in islice(walk(tree), LONGEST, None)):  # chained comparisons repeat a side
        raise ValueError(_TOO_LARGE)
    return tree


def walk(tree: Tree) -> Iterator[Tree]:
    """Yield a tree and all the trees within it."""
    waiting = [tree]
    while waiting:
        yield (tree := waiting.pop())
        if isinstance(tree, tuple):
            waiting += tree[:0:-1]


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
    operands = [evaluate(operand, values, operations) for operand in tree[1:]]
    if tree[0] != "@" or "@" in operations:
        return operations[tree[0]](*operands)
    rows = (operands[0] * operands[1]).sum(axis=-1)
    return rows[..., None, :] if rows.ndim > 1 else rows


def text(tree: Tree, inner: bool = False) -> str:
    """Return a tree as it could be written, for a message."""
    match tree:
        case float():
            return f"{tree:g}"
        case str(name) | (name,):
            return str(name)
        case ("neg", operand):
            return f"-{text(operand, True)}"
        case (name, *operands) if name.isalpha():
            return f"{name}({', '.join(map(text, operands))})"
    written = f"{text(tree[1], True)} {tree[0]} {text(tree[2], True)}"
    return f"({written})" if inner else written
