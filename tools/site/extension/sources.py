"""Give Sphinx each notebook executed, in place of the file with its stored text outputs."""

from pathlib import Path

import nbformat
from sphinx.application import Sphinx

from ...notebooks.execution import KERNEL, code_cells, executed, library_digest
from ...notebooks.inclusions import with_verdicts
from ...notebooks.outline import skeleton
from ...notebooks.pages import Notebook, find
from .answers import add_answer_boxes
from .predictions import mark_predictions
from .slides import explorer_list

# What a folded cell holds, by its tag. Any other is "the code".
_FOLDS = {"hide-cell": "the check", "self-check": "the self-check, which may give the answer away"}


def _size_pictures(notebook: Notebook, medium: str) -> None:
    """A figure has twice the pixels that it shows. A page needs its width, and TeX no size."""
    for cell in code_cells(notebook):
        for output in cell.outputs:
            size = output.get("metadata", {}).get("image/png", {})
            size.pop("height", None)
            if medium != "html":
                size.pop("width", None)


def _read(app: Sphinx, docname: str, source: list[str]) -> None:
    page = find(Path(docname).name)
    if app.config.book_only not in ("", page.name):
        source[0] = skeleton(page)
        if page.name == "bibliography":
            source[0] += "\n\n```{bibliography}\n:all:\n```"
        if page.is_notebook:
            cells = [nbformat.v4.new_markdown_cell(source[0])]
            notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": KERNEL})
            source[0] = nbformat.writes(notebook)
    elif page.name == "lecture":
        source[0] += explorer_list()
    elif page.is_notebook:
        notebook = executed(page)
        add_answer_boxes(notebook)
        _size_pictures(notebook, app.builder.format)
        mark_predictions(notebook)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = with_verdicts(cell.source)
            for tag in _FOLDS.keys() & cell.metadata.get("tags", []):
                cell.metadata.setdefault("mystnb", {}).update(
                    code_prompt_show=f"Show {_FOLDS[tag]}", code_prompt_hide=f"Hide {_FOLDS[tag]}"
                )
        source[0] = nbformat.writes(notebook)


def setup(app: Sphinx) -> None:
    app.add_config_value("book_only", "", "env")  # the one page of a preview
    app.add_config_value("book_library", library_digest(), "env")  # a change rereads every page
    app.connect("source-read", _read)
