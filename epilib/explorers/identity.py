"""The name by which a link finds its explorer.

Readers keep links, so what is hashed here must never change for a model that could already be
declared. It is therefore read from the model's own text, and not from what the browser is sent.
"""

import ast
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

from ..declaration.model import Model, parsed
from ..declaration.terms import Flow, Noise
from .declaration import first_motion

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


@dataclass
class _Factors:
    """The factors of a product, sorted by their kind."""

    #: Expressions in the parameters, as text in brackets.
    multipliers: list[str] = field(default_factory=list)
    divisors: list[str] = field(default_factory=list)
    compartments: list[str] = field(default_factory=list)
    #: A factor ``matrix @ compartment``, of which there may be one.
    matrix: ast.expr | None = None
    mixed: str | None = None

    def collect(self, node: ast.expr, model: Model) -> None:
        """Add the factors of an expression, or raise _NotAProduct."""
        match node:
            case ast.BinOp(left, ast.Mult(), right):
                self.collect(left, model)
                self.collect(right, model)
            case ast.BinOp(left, ast.Div(), right) if _tree(right, model) is not None:
                self.collect(left, model)
                self.divisors.append(f"({ast.unparse(right)})")
            case ast.BinOp(left, ast.MatMult(), ast.Name(name)) if (
                _tree(left, model) is not None and name in model.compartments and not self.mixed
            ):
                self.matrix, self.mixed = left, name
            case ast.Name(name) if name in model.compartments:
                self.compartments.append(name)
            case _ if _tree(node, model) is not None:
                self.multipliers.append(f"({ast.unparse(node)})")
            case _:
                raise _NotAProduct

    @property
    def coefficient(self) -> ast.expr:
        """The multipliers over the divisors."""
        numerator = " * ".join(self.multipliers) or "1"
        return ast.parse(" / ".join([numerator, *self.divisors]), mode="eval").body


def _kind(term: Flow | Noise, compartments: list[str]) -> tuple[str, str | None]:
    """Return the kind of a product of these compartments, and the one that drives it.

    `compartments` are the factors of the term's rate. The driver of ``beta * S * I`` from S is I,
    and a constant flow has none. More than two factors raise _NotAProduct.

    Noise is told by its ends. Between two compartments, as ``sigma * S * I`` from S to I, it is
    "transmission", driven by the target. With the outside (None) at one end, as ``sigma * I``, it
    is "proportional", driven by its only compartment.
    """
    if len(compartments) > 2:
        raise _NotAProduct
    if isinstance(term, Noise):
        kind = "transmission" if term.source and term.target else "proportional"
        return kind, term.target or term.source
    if len(compartments) == 2:
        first, second = compartments
        return "contact", second if first == term.source else first
    if compartments:
        return "linear", compartments[0]
    return "constant", None


def _product(term: Flow | Noise, model: Model) -> dict[str, Any]:
    """Return the description of `as_product`, or raise _NotAProduct."""
    factors = _Factors()
    factors.collect(ast.parse(term.rate.strip(), mode="eval").body, model)
    compartments = factors.compartments
    text, matrix = ast.unparse(factors.coefficient), None
    if factors.matrix and factors.mixed:
        compartments.append(factors.mixed)
        text += f" * {ast.unparse(factors.matrix)}"
        matrix = _tree(factors.matrix, model)
    kind, driver = _kind(term, compartments)
    motion, shared = None, True
    if isinstance(term, Noise):
        shared = bool(term.shared)
        motion = first_motion(model, term.motion, shared)

    def place(compartment: str | None) -> int:
        return -1 if compartment is None else model.compartments.index(compartment)

    return {
        "kind": kind,
        "source": place(term.source),
        "target": place(term.target),
        "by": place(driver),
        "text": text,
        "coefficient": _tree(factors.coefficient, model),
        "matrix": matrix,
        "motion": motion,
        "shared": shared,
    }


def as_product(term: object, model: Model) -> dict[str, Any] | None:
    """Describe a constant, linear or mass-action term by its parts; return None for any other.

    The description (kind, ends, coefficient and so on) is hashed into an explorer's links. It must
    stay exactly as the first release wrote it, or the links that readers have kept would not open.
    """
    try:
        return _product(term, model) if isinstance(term, Flow | Noise) else None
    except (_NotAProduct, SyntaxError):
        return None


def identity(model: Model, spec: Mapping[str, Any]) -> str:
    """Return eight characters that depend on what a link refers to, but not on rounding errors.

    `spec` is the explorer's specification, from `make_plan`.
    """
    place = model.compartments.index
    form = {
        "groups": model.groups,
        "compartments": list(model.compartments),
        "infected": [place(name) for name in model.infected],
        "closed": [{"size": n, "members": list(map(place, c))} for n, c in model.closed.items()],
        "motions": len(model.motions),
        "terms": [as_product(term, model) or repr(term) for term in (*model.flows, *model.noise)],
    }
    processes, period = dict(parsed(model).processes), parsed(model).period
    if processes or period:
        form["changes"] = repr([processes, period])
    parts = ("settings", "presets", "menus", "sides", "series", "views", "map")
    slider_keys = [slider["key"] for slider in spec["sliders"]]
    text = json.dumps([form, *map(spec.get, parts), slider_keys])
    rounded = re.sub(r"\d+\.\d+", lambda match: f"{float(match[0]):.5g}", text)
    return sha256(rounded.encode()).hexdigest()[:8]
