"""An answer box for each self-check. `book/_static/questions.js` gives its verdicts."""

import json
from html import escape
from typing import Any

import nbformat

from ...notebooks.guards import checks_made
from ...notebooks.pages import Notebook


def _wanted(shape: list[int]) -> str:
    if not shape:
        return "one number"
    if len(shape) == 1:
        return f"{shape[0]} numbers, separated by commas or semicolons"
    return f"a {' × '.join(map(str, shape))} array, as in [[1, 2], [3, 4]]"


def answer_box(name: str, check: dict[str, Any], named: bool = False) -> str:
    """Return the form for a check, on one line. `check` is what `SelfCheck._as_data` gives."""
    purpose = f" for <code>{escape(name)}</code>" if named else ""
    return (
        f'<form class="answer" autocomplete="off" data-name="{escape(name)}" '
        f'data-check="{escape(json.dumps(check))}">'
        f"<label><span>Your answer{purpose} ({_wanted(check['shape'])})</span>"
        '<input type="text" spellcheck="false" autocapitalize="off"></label> '
        "<button>Check</button><output></output></form>"
    )


def add_answer_boxes(notebook: Notebook) -> None:
    """Put the boxes of an executed notebook between each exercise and its folded self-check."""
    checks, cells = notebook.metadata.pop("self_checks", {}), []
    for cell in notebook.cells:
        names = [name for name in checks_made(cell) if name in checks]
        boxes = [answer_box(name, checks[name], named=len(names) > 1) for name in names]
        cells += [*map(nbformat.v4.new_markdown_cell, boxes), cell]
    notebook.cells = cells
