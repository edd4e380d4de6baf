"""What a committed notebook must satisfy, beyond running. Each guard yields the faults it finds."""

import re
import symtable
from collections.abc import Callable, Iterable, Iterator

from .execution import code_cells
from .myst import blocks, directive, directives
from .pages import Notebook, figure_of
from .prose import unsupported
from .questions import read_question
from .solutions import stretches


def _start(cell: Notebook) -> str:
    return repr(cell.source[:50])


def _texts(cell: Notebook) -> list[str]:
    return [o.get("text") or o.get("data", {}).get("text/plain", "") for o in cell.outputs]


def stored_outputs(notebook: Notebook) -> Iterator[str]:
    """nbval passes a cell that was never run, so every cell must have been, and in order."""
    for count, cell in enumerate(code_cells(notebook), 1):
        if cell.execution_count != count:
            yield f"the outputs from {_start(cell)} on are lost or out of order: run `make refresh`"
            return


def text_only(notebook: Notebook) -> Iterator[str]:
    """Images and widget state are made by the build, and would swamp the history."""
    if "widgets" in notebook.metadata:
        yield "widget state is stored: run `make refresh`"
    for cell in code_cells(notebook):
        for output in cell.outputs:
            if any(not form.startswith("text/") for form in output.get("data", {})):
                yield f"an image or a widget is stored in {_start(cell)}: run `make refresh`"
            if output.output_type == "error" or output.get("name") == "stderr":
                yield f"{_start(cell)} gives a warning or an error"


def figures(notebook: Notebook) -> Iterator[str]:
    """A figure or an explorer is its cell's only output, with a caption and alternative text."""
    for cell in code_cells(notebook):
        drawn = any(text.startswith(("<Figure", "<Explorer")) for text in _texts(cell))
        figure = figure_of(cell)
        if drawn and not (figure.get("caption") and figure.get("alt")):
            yield f"the figure of {_start(cell)} lacks a caption or alt in its mystnb metadata"
        if (drawn or figure) and len(cell.outputs) != 1:
            yield f"{_start(cell)} should show one figure and nothing else"


def _prose(notebook: Notebook) -> list[str]:
    return [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]


def checks_made(cell: Notebook) -> list[str]:
    """Return the names of the self-checks that a cell makes."""
    code = cell.source if cell.cell_type == "code" else ""
    return re.findall(r"^(\w+) *= *(?:\w+\.)?SelfCheck\(", code, re.MULTILINE)


def exercises(notebook: Notebook) -> Iterator[str]:
    """Every exercise is solved, and the solution passes the exercise's own check."""
    boxes = [box for text in _prose(notebook) for box in directives(text)]
    solved = [box.title for box in boxes if box.name in ("solution", "solution-start")]
    for box in boxes:
        if box.name in ("exercise", "exercise-start") and box.label not in solved:
            yield f"{box.label or box.title} has no solution"
    for text in _prose(notebook):
        if {"solution-start", "exercise"} <= {box.name for box in directives(text)}:
            yield f"an exercise shares the cell {text[:50]!r} with a solution"
    waiting: list[str] = []
    for inside, cells in stretches(notebook.cells):
        for cell in (cell for cell in cells if cell.cell_type == "code"):
            waiting += (made := checks_made(cell))
            if made and (inside or "self-check" not in cell.metadata.get("tags", [])):
                yield f"{made[0]} belongs before the solution, in a cell tagged self-check"
            lines = "".join(_texts(cell)).splitlines()
            if inside and "Correct." in lines and not any(s.startswith("Not yet") for s in lines):
                waiting = [name for name in waiting if not re.search(rf"\b{name}\(", cell.source)]
    for name in waiting:
        yield f'no solution calls {name} and is told "Correct."'


def _globals(scope: symtable.SymbolTable) -> Iterator[symtable.Symbol]:
    """Yield each use of a name of the notebook, in a cell and in the functions within it."""
    yield from (symbol for symbol in scope.get_symbols() if symbol.is_global())
    for inner in scope.get_children():
        yield from _globals(inner)


def self_checks_stand_alone(notebook: Notebook) -> Iterator[str]:
    """A reader may edit any other cell, so a check takes from them only what they import."""
    cells = code_cells(notebook)
    sources = [re.sub(r"^[%!].*", "", cell.source, flags=re.MULTILINE) for cell in cells]
    names = [list(_globals(symtable.symtable(source, "cell", "exec"))) for source in sources]
    for cell, own in zip(cells, names, strict=True):
        if made := checks_made(cell):
            others = [name for some in names if some is not own for name in some]
            read = {name.get_name() for name in own if name.is_referenced()}
            if borrowed := read & {name.get_name() for name in others if name.is_assigned()}:
                yield (
                    f"{made[0]} reads {', '.join(sorted(borrowed))}, which another cell sets: "
                    "build what it needs inside one function of its own cell"
                )


def markup(notebook: Notebook) -> Iterator[str]:
    """Each question is well formed, and no line of prose is lost as a comment."""
    for node in (node for text in _prose(notebook) for node in blocks(text)):
        if node.type == "myst_line_comment":
            yield f"MyST drops the line '%{node.content[:40]}': do not start a line with %"
        elif (box := directive(node)) and box.name == "question":
            try:
                read_question(box.label, box.body)
            except ValueError as fault:
                yield str(fault)


GUARDS: dict[str, Callable[[Notebook], Iterable[str]]] = {
    "stored_outputs": stored_outputs,
    "text_only": text_only,
    "figures": figures,
    "exercises": exercises,
    "self_checks_stand_alone": self_checks_stand_alone,
    "markup": markup,
    "numbers_in_prose": unsupported,
}


def faults(notebook: Notebook) -> list[str]:
    """Return every fault of a page."""
    return [fault for guard in GUARDS.values() for fault in guard(notebook)]
