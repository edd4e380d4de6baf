"""The key: the body of a page to print, and a CSV file."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .chapters import Assignment
from .markup import inline, plain
from .problem import MARKS, Problem, accepted
from .sheets import code, question, statement

_MARKING = (
    "Keep this private. Each number is followed by the range to accept, ends included. A sheet "
    "with another code was made from another seed or version. In (a), one mark is for the check "
    "and the rest for the number. In (b), a number out of range earns up to three marks for the "
    "method: the intermediate values show where it went wrong. In (c), one mark is for the "
    "conclusion and one for the reason."
)


def _table(head: Sequence[str], body: Iterable[Sequence[object]]) -> str:
    """Return a table with a head in Markdown, and with true minus signs in its body."""
    titles = "".join(f"<th>{inline(title)}</th>" for title in head)
    lines = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in body)
    return (
        f"<table><thead><tr>{titles}</tr></thead><tbody>{lines.replace('-', '−')}</tbody></table>"
    )


def _with_range(answer: float) -> str:
    shown, low, high = accepted(answer)
    return f"<b>{shown}</b> <small>{low} to {high}</small>"


def _rounded(value: Any) -> str:
    """Return a number, list or matrix to four figures, with a line for each row."""
    return "<br>".join(", ".join(f"{x:.4g}" for x in row) for row in np.atleast_2d(value))


def _answers(assignment: Assignment) -> str:
    head = ["Sheet", "Code"]
    head += [f"{problem.label} ({letter})" for problem in assignment.problems for letter in "ab"]
    body = []
    for student, variants in assignment.students():
        numbers = [x for variant in variants for x in (variant.check, variant.answer)]
        body.append([student, code(variants), *map(_with_range, numbers)])
    return _table(head, body)


def _solution(problem: Problem) -> str:
    parts = "".join(
        f'{question(part)}<p class="solution"><b>Key.</b> {inline(part.key)}</p>'
        for part in problem.parts
    )
    working, slips = [], []
    for student, variant in enumerate(problem.variants, 1):
        check, answer = (f"<b>{accepted(x)[0]}</b>" for x in (variant.check, variant.answer))
        working.append([student, *map(_rounded, variant.steps.values()), check, answer])
        slips.append([student, answer, *map(_rounded, variant.slips.values())])
    example = problem.variants[0]
    return (
        f"<section>{statement(problem)}{parts}"
        f"<h3>Intermediate values</h3>{_table(['Sheet', *example.steps, '(a)', '(b)'], working)}"
        f"<h3>Where the usual slips lead</h3>{_table(['Sheet', '(b)', *example.slips], slips)}"
        "</section>"
    )


def _sheets_without_parts(assignment: Assignment) -> str:
    """Return the answers to the sheets without parts whose values differ from today's."""
    body = []
    for student, variants in assignment.students():
        first = [problem.first_drawn[student - 1] for problem in assignment.problems]
        if code(first) != code(variants):
            body.append([student, code(first), *(_with_range(each.answer) for each in first)])
    if not body:
        return ""
    head = ["Sheet", "Code", *(problem.label for problem in assignment.problems)]
    return (
        '<section><h2>Sheets without parts</h2><p class="note">You need this only if you handed '
        "out sheets from an earlier version of the book, with one question in each problem. Those "
        f"below had other values in {', '.join(assignment.redrawn())}. For the rest, use the "
        f"answers to part (b).</p>{_table(head, body)}</section>"
    )


def key(assignment: Assignment) -> str:
    return (
        f'<section class="answers"><h1>Key to {plain(assignment.title)}</h1>'
        f'<p class="note">{_MARKING}</p>{_answers(assignment)}</section>'
        + "".join(map(_solution, assignment.problems))
        + _sheets_without_parts(assignment)
    )


def _as_text(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return "'" + cell if cell.startswith(("=", "+", "-", "@")) else cell


def key_csv(assignment: Assignment) -> bytes:
    """Return a row for each student and problem. `answer` is part (b), and `check` part (a)."""
    text = io.StringIO()
    write = csv.writer(text).writerow
    head = ["sheet", "code", "problem", "title", "answer", "low", "high"]
    write([*head, "check", "check_low", "check_high", *(f"marks_{letter}" for letter in MARKS)])
    for student, variants in assignment.students():
        for problem, variant in zip(assignment.problems, variants, strict=True):
            row = [student, code(variants), problem.label, _as_text(problem.title)]
            write([*row, *accepted(variant.answer), *accepted(variant.check), *MARKS.values()])
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel guesses another encoding
