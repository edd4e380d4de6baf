"""The name by which a link finds its explorer.

Readers keep links, so what is hashed here must never change for a model that could already be
declared. It is therefore read from the model's own text, and not from what the browser is sent.
"""

import ast
import json
import re
from collections.abc import Mapping
from hashlib import sha256
from typing import Any

from ..declaration.model import Model, parsed
from ..declaration.terms import Flow, Noise

_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}


class _NotAProduct(Exception):
    """The term is not parameters times at most two compartments, one of them perhaps mixed."""


def _tree(node: ast.expr, model: Model) -> Any:
    """Return arithmetic in the parameters as nested lists, and None for anything else."""
    match node:
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            parts = [_tree(left, model), _tree(right, model)]
            return None if None in parts else [_OPERATORS[type(operator)], *parts]
        case ast.Constant(int() | float() as value):
            return float(value)
        case ast.Name(name) if name in model.parameters:
            return name
    return None


def _product(term: Flow | Noise, model: Model) -> dict[str, Any]:
    above: list[str] = []
    below: list[str] = []
    factors: list[str] = []
    mixing: list[tuple[ast.expr, str]] = []

    def collect(node: ast.expr) -> None:
        match node:
            case ast.BinOp(left, ast.Mult(), right):
                collect(left)
                collect(right)
            case ast.BinOp(left, ast.Div(), right) if _tree(right, model) is not None:
                collect(left)
                below.append(f" / ({ast.unparse(right)})")
            case ast.BinOp(left, ast.MatMult(), ast.Name(name)) if (
                _tree(left, model) is not None and name in model.compartments and not mixing
            ):
                mixing.append((left, name))
            case ast.Name(name) if name in model.compartments:
                factors.append(name)
            case _ if _tree(node, model) is not None:
                above.append(f"({ast.unparse(node)})")
            case _:
                raise _NotAProduct

    def place(compartment: str | None) -> int:
        return -1 if compartment is None else model.compartments.index(compartment)

    collect(ast.parse(term.rate.strip(), mode="eval").body)
    present = factors + [name for _, name in mixing]
    coefficient = ast.parse((" * ".join(above) or "1") + "".join(below), mode="eval").body
    motion, shared = None, True
    if len(present) > 2:
        raise _NotAProduct
    if isinstance(term, Noise):
        kind = "transmission" if term.source and term.target else "proportional"
        by, shared = term.target or term.source, bool(term.shared)
        motion = model.motions.index(term.motion + ("" if shared else "[0]"))
    elif len(present) == 2:
        kind, by = "contact", present[1] if present[0] == term.source else present[0]
    else:
        kind, by = ("linear", present[0]) if present else ("constant", None)
    return {
        "kind": kind,
        "source": place(term.source),
        "target": place(term.target),
        "by": place(by),
        "text": " * ".join(ast.unparse(n) for n in [coefficient, *(m for m, _ in mixing)]),
        "coefficient": _tree(coefficient, model),
        "matrix": _tree(mixing[0][0], model) if mixing else None,
        "motion": motion,
        "shared": shared,
    }


def as_product(term: object, model: Model) -> dict[str, Any] | None:
    """Describe a constant, linear or mass-action term as the first release did; else None."""
    try:
        return _product(term, model) if isinstance(term, Flow | Noise) else None
    except (_NotAProduct, SyntaxError):
        return None


def identity(model: Model, spec: Mapping[str, Any]) -> str:
    """Return eight characters that depend on what a link refers to, but not on rounding errors."""
    place = model.compartments.index
    form = {
        "groups": model.groups,
        "compartments": list(model.compartments),
        "infected": [place(name) for name in model.infected],
        "closed": [{"size": n, "members": list(map(place, c))} for n, c in model.closed.items()],
        "motions": len(model.motions),
        "terms": [as_product(term, model) or repr(term) for term in (*model.flows, *model.noise)],
    }
    if parsed(model).processes or parsed(model).period:
        form["changes"] = repr([dict(parsed(model).processes), parsed(model).period])
    parts = ("settings", "presets", "menus", "sides", "series", "views", "map")
    text = json.dumps([form, *map(spec.get, parts), [slider["key"] for slider in spec["sliders"]]])
    rounded = re.sub(r"\d+\.\d+", lambda match: f"{float(match[0]):.5g}", text)
    return sha256(rounded.encode()).hexdigest()[:8]
