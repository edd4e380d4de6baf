"""What a problem is, and how each student gets a variant of it.

A problem is a function from a `Draw` to a `Variant`. Its docstring has five paragraphs: the
title, in plain text and followed by "Needs a computer." if it does; then, in Markdown, the
statement and the parts (a), (b) and (c), each with its solution after "Key:".
"""

import inspect
import json
import math
import random
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from .. import ToolError

#: The marks of the parts: check the hypotheses, compute, interpret.
MARKS = {"a": 3, "b": 5, "c": 2}
#: The relative error that is accepted. Rounding to three figures uses up to half of it.
TOLERANCE = 0.01
#: A known slip misses the answer by at least this share of it.
SEPARATION = 0.03
#: The least size of an answer. A Canvas bank holds four decimals, and 1 % must show in them.
SMALLEST = 0.05
PRECISION = (
    f"Give each number to three significant figures. It is accepted within {TOLERANCE:.0%}, so "
    "keep at least six figures in your working. The values given are exact."
).replace("%", "\N{NO-BREAK SPACE}%")
CONVENTIONS = (
    "The notation is the book's. A list has an entry for each group, unless the problem says "
    "otherwise, and a matrix has its entry $kj$ in row $k$."
)
_Drawn = TypeVar("_Drawn")


class Unsuitable(Exception):
    """These numbers make a poor problem, so others are drawn."""


def require(*conditions: Any) -> None:
    """Draw again unless every condition holds, in every entry."""
    if not all(np.all(condition) for condition in conditions):
        raise Unsuitable


def clear_rate(rate: Any) -> float:
    """Return a growth rate, if it is well away from the threshold 0."""
    require(abs(float(rate)) >= 0.1)
    return float(rate)


def clear_number(number: float) -> float:
    """Return a reproduction number, if it is well away from the threshold 1."""
    require(abs(number - 1) >= 0.05)
    return number


def spreads(r0: float) -> bool:
    """Say whether R0 is plainly above 1. If it is not, noise has no verdict to change."""
    return r0 > 1 + 2 * TOLERANCE


def tidy(value: Any) -> Any:
    """Round a number or an array to two significant figures, so that it can be printed exactly."""
    rounded = np.reshape([float(f"{x:.2g}") for x in np.ravel(value)], np.shape(value))
    return rounded if rounded.ndim else float(rounded)


class Draw:
    """Random parameters that depend on the given labels alone, in every version of Python."""

    def __init__(self, *labels: str | int) -> None:
        self._uniform = random.Random(json.dumps(labels)).random

    def __call__(self, low: Any, high: Any, *shape: int) -> Any:
        """Return tidy numbers between the bounds, in their shape or in the one given."""
        size = shape or np.broadcast(low, high).shape
        share = np.reshape([self._uniform() for _ in range(math.prod(size))], size)
        return tidy(low + share * np.subtract(high, low))

    def whole(self, low: int, high: int) -> int:
        """Return a whole number from `low` to `high`, inclusive."""
        return low + int(self._uniform() * (high - low + 1))


def accepted(answer: float) -> tuple[str, str, str]:
    """Return an answer and the two ends of its accepted range, which are rounded outwards."""
    places = min(4, max(0, 3 - math.floor(math.log10(abs(answer)))))
    scale, margin = 10**places, TOLERANCE * abs(answer)
    low = math.floor((answer - margin) * scale) / scale
    high = math.ceil((answer + margin) * scale) / scale
    return f"{answer:.{places}f}", f"{low:.{places}f}", f"{high:.{places}f}"


@dataclass(frozen=True)
class Variant:
    """One student's values, and what follows from them."""

    #: The printed values, by their symbols in TeX.
    given: Mapping[str, Any]
    #: The numbers that parts (a) and (b) ask for.
    check: float
    answer: float
    #: Intermediate values, and where known slips in (b) lead, by their names in Markdown.
    steps: Mapping[str, Any]
    slips: Mapping[str, float]
    #: Whether these values show what the problem is meant to teach.
    lesson: bool = True


Recipe = Callable[[Draw], Variant]


@dataclass(frozen=True)
class Part:
    """A question and its key, in Markdown."""

    letter: str
    marks: int
    question: str
    key: str


@dataclass(frozen=True)
class Problem:
    """One problem, with a variant for each student. Its title is plain text."""

    label: str
    title: str
    needs_computer: bool
    statement: str
    parts: list[Part]
    variants: list[Variant]
    #: Each student's first suitable variant, with or without the lesson. Sheets that have no parts
    #: were printed with these, and the key can still mark them.
    first_drawn: list[Variant]

    @property
    def heading(self) -> str:
        return f"{self.label} · {self.title}" + " (needs a computer)" * self.needs_computer


def suitable(recipe: Callable[[Draw], _Drawn], draw: Draw) -> _Drawn:
    """Return the first result that meets what the recipe requires."""
    for _ in range(1000):
        with suppress(Unsuitable):
            return recipe(draw)
    raise ToolError(
        f"The problem {recipe.__name__} ran out of suitable numbers. Widen its ranges in "
        "tools/homework, or set it for fewer students."
    )


def _variants(recipe: Recipe, seed: str, students: int) -> tuple[list[Variant], list[Variant]]:
    """Return each student's variant, and the first that was drawn for them.

    Only a variant that lacks the lesson is replaced, so the others keep their values for a seed.
    """
    used_first: set[str] = set()
    used: set[str] = set()

    def markable(draw: Draw) -> Variant:
        variant = recipe(draw)
        size = abs(variant.answer)
        misses = [abs(slip - variant.answer) for slip in variant.slips.values()]
        require(size >= SMALLEST, np.greater(misses, SEPARATION * size))
        return variant

    def will_do(variant: Variant) -> bool:
        return variant.lesson and abs(variant.check) >= SMALLEST and repr(variant.given) not in used

    @wraps(recipe)
    def first(draw: Draw) -> Variant:
        variant = markable(draw)
        require(repr(variant.given) not in used_first)
        return variant

    @wraps(recipe)
    def replacement(draw: Draw) -> Variant:
        variant = markable(draw)
        require(will_do(variant))
        return variant

    variants, first_drawn = [], []
    for student in range(1, students + 1):
        draw = Draw(seed, recipe.__name__, student)
        variant = suitable(first, draw)
        first_drawn.append(variant)
        used_first.add(repr(variant.given))
        if not will_do(variant):
            variant = suitable(replacement, draw)
        variants.append(variant)
        used.add(repr(variant.given))
    return variants, first_drawn


def set_problem(label: str, recipe: Recipe, seed: str, students: int) -> Problem:
    """Return a problem for a class. No student's variant depends on those who come later."""
    paragraphs = [" ".join(each.split()) for each in (inspect.getdoc(recipe) or "").split("\n\n")]
    found = [re.fullmatch(r"\((.)\) (.*) Key: (.*)", each) for each in paragraphs[2:]]
    if [match and match[1] for match in found] != list(MARKS):
        raise ToolError(
            f"The docstring of {recipe.__name__} needs a title, a statement and the parts (a), (b) "
            'and (c), as five paragraphs. Each part ends with "Key:" and its solution.'
        )
    parts = [Part(match[1], MARKS[match[1]], match[2], match[3]) for match in found if match]
    title, computer, _ = paragraphs[0].partition(" Needs a computer.")
    variants, first_drawn = _variants(recipe, seed, students)
    return Problem(
        label, title.removesuffix("."), bool(computer), paragraphs[1], parts, variants, first_drawn
    )
