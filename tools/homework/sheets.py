"""The students' sheets, as the bodies of pages.

The given values are plain text, so a large class has no more formulas to typeset than a small one.
"""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .chapters import Assignment
from .markup import inline, plain, rows, tex
from .problem import CONVENTIONS, PRECISION, Part, Problem, Variant


def _value(value: Any) -> str:
    if np.ndim(value) < 2:
        return f"<span>{tex(value).replace('-', '−')}</span>"
    cells = "".join(f"<span>{entry}</span>" for row in rows(value) for entry in row)
    return f'<span class="matrix" style="--columns: {len(value[0])}">{cells}</span>'


def values(given: Mapping[str, Any]) -> str:
    items = (f"<li>{inline(f'${name}$')} = {_value(value)}</li>" for name, value in given.items())
    return f'<ul class="values">{"".join(items)}</ul>'


def code(variants: Iterable[Variant]) -> str:
    """Return four letters that sum up the values printed on a sheet."""
    printed = " ".join(tex(value) for variant in variants for value in variant.given.values())
    digest = hashlib.sha256(printed.encode()).digest()
    # Consonants alone: a spreadsheet cannot take the code for a number or a date.
    return "".join("BCDFGHJKLMNPQRST"[byte % 16] for byte in digest[:4])


def statement(problem: Problem) -> str:
    return f"<h2>{plain(problem.heading)}</h2><p>{inline(problem.statement)}</p>"


def question(part: Part, blank: bool = False) -> str:
    line = '<span class="blank"></span>' * blank
    return (
        f'<p class="part"><span>({part.letter})</span><span>{inline(part.question)}</span>'
        f"{line}<span>[{part.marks}]</span></p>"
    )


def sheets(assignment: Assignment) -> list[str]:
    """Return a sheet for each student."""
    total = sum(part.marks for problem in assignment.problems for part in problem.parts)
    note = (
        f"{CONVENTIONS} {PRECISION} Write the numbers here, and attach your checks and working. "
        f"Give reasons in each part (c). Marks are in brackets, {total} in all."
    )
    pages = []
    for student, variants in assignment.students():
        problems = ""
        for problem, variant in zip(assignment.problems, variants, strict=True):
            problems += statement(problem) + values(variant.given)
            problems += "".join(question(part, blank=part.letter != "c") for part in problem.parts)
        pages.append(
            f'<section class="sheet"><h1>{plain(assignment.title)}</h1>'
            f'<header><p class="blank">Name</p><p>Sheet {student} · {code(variants)}</p></header>'
            f'<p class="note">{inline(note)}</p>{problems}</section>'
        )
    return pages
