"""Working copies of the notebooks: for JupyterLab, for students and for download."""

import hashlib
import json
from collections.abc import Collection, Iterator
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from .. import ToolError
from ..notebooks.execution import KERNEL, for_storage
from ..notebooks.myst import directive, parse
from ..notebooks.pages import Notebook, Page, figure_of, pages
from ..notebooks.solutions import stretches
from .citations import references
from .installing import WHEEL, instructions, wheel
from .plain import Converter

_FOLDED = {"hide-input", "hide-cell", "self-check"}
_SPHINX_ONLY = ("api", "bibliography", "lecture", "workbench")
_RECORD = ".written.json"


def _answer_cell(solution: list[Notebook]) -> Notebook:
    computed = any(cell.cell_type == "code" for cell in solution)
    return new_code_cell("# Your answer") if computed else new_markdown_cell("*Your answer*")


def without_solutions(cells: list[Notebook]) -> Iterator[Notebook]:
    """Yield the cells with an empty one in place of each solution."""
    for exercise, some in stretches(cells):
        yield from [_answer_cell(some)] if exercise else some


def _has_heading(cell: Notebook) -> bool:
    """Say whether JupyterLab would end the fold of a solution at this cell of a page."""
    nodes = parse(cell.source).children if cell.cell_type == "markdown" else []
    boxes = [box.name for node in nodes if (box := directive(node))]
    return "exercise" in boxes or any(node.tag < "h5" for node in nodes if node.type == "heading")


def _with_solutions(cells: list[Notebook], converter: Converter) -> Iterator[Notebook]:
    """Yield the cells with each solution under a heading, which folds its outputs away too."""
    folded = False
    for exercise, some in stretches(cells):
        if exercise:
            title = f"#### Solution to {converter.name_of(exercise)}"
            yield new_markdown_cell(title, metadata={"tags": ["solution"]})
        elif folded and not _has_heading(some[0]):
            yield new_markdown_cell("#### After the solution")
        folded = bool(exercise)
        yield from some


def working_copy(page: Page, linked: Collection[str] = (), solutions: bool = True) -> Notebook:
    """Return a page as a notebook that needs no extension, ready to be run."""
    converter = Converter(page, linked)
    source = page.read().cells
    figures = [id(cell) for cell in source if "caption" in figure_of(cell)]
    prefix = f"{page.number}." if page.number else ""
    cells = []
    for cell in _with_solutions(source, converter) if solutions else without_solutions(source):
        metadata = {"tags": cell.metadata.get("tags", [])}
        if cell.cell_type != "code":
            cells.append(new_markdown_cell(converter.markdown(cell.source), metadata=metadata))
            continue
        cells.append(new_code_cell(cell.source, metadata=metadata))
        if caption := (figure := figure_of(cell)).get("caption"):
            title = f"Figure {prefix}{figures.index(id(cell)) + 1}"
            anchor = f'<a id="{figure["name"]}"></a>' if "name" in figure else ""
            cells.append(new_markdown_cell(f"{anchor}**{title}** {converter.markdown(caption)}"))
    if converter.cited:
        cells.append(new_markdown_cell(references(converter.cited)))
    notebook = for_storage(new_notebook(cells=cells, metadata={"kernelspec": KERNEL}))
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        if _FOLDED.intersection(tags):
            cell.metadata.jupyter = {"source_hidden": True}
        if "solution" in tags:
            cell.metadata["jp-MarkdownHeadingCollapsed"] = True
    return notebook


def _files(solutions: bool) -> Iterator[tuple[str, bytes]]:
    """Yield the name and contents of each file. Students have no project, so theirs is complete."""
    left_out = _SPHINX_ONLY if solutions else (*_SPHINX_ONLY, "instructors")
    chosen = [page for page in pages() if page.name not in left_out]
    names = [page.name for page in chosen]
    for page in chosen:
        text = nbformat.writes(working_copy(page, names, solutions)) + "\n"
        yield f"{page.name}.ipynb", text.encode()
    if not solutions:
        yield "INSTALL.md", instructions(chosen).encode()
        yield WHEEL, wheel()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def write_copies(folder: Path, solutions: bool) -> None:
    """Write the book into a folder. A file is replaced only if it is just as we last wrote it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ToolError(
            f"Cannot make the folder {folder}: {error.strerror}. Name another."
        ) from None
    try:
        written = dict(json.loads((folder / _RECORD).read_text(encoding="utf-8")))
    except (OSError, TypeError, ValueError):
        written = {}  # then every file that is there counts as the reader's
    for name, data in _files(solutions):
        path = folder / name
        present = _digest(path.read_bytes()) if path.exists() else None
        if present in (None, _digest(data), written.get(path.name)):
            path.write_bytes(data)
            written[path.name] = _digest(data)
        else:
            newer = "" if written.get(name) == _digest(data) else " The book's version differs."
            print(f"Kept your {path.name}.{newer} For a fresh copy, rename it and run this again.")
    (folder / _RECORD).write_text(json.dumps(written, indent=1), encoding="utf-8")
    print(f"The notebooks are in {folder}", flush=True)
