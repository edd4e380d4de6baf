"""The pages of the book, in the order of `_toc.yml`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
import yaml

from .. import ROOT, ToolError

Notebook = Any  # nbformat's nodes are dictionaries with attributes
_NOTICE = "source-notice"


def source_notice() -> Notebook:
    """Return the cell that opens each notebook in `book/`, and is on no page and in no copy."""
    text = (
        "> This is the source of a page, in markup that a notebook does not show properly. To read "
        "and run it, use `make lab` in the project's folder (on Windows, `py -m tools lab`)."
    )
    return nbformat.v4.new_markdown_cell(text, metadata={"tags": [_NOTICE]})


@dataclass(frozen=True)
class Page:
    """A source file, and its number if it is a chapter."""

    path: Path
    number: int | None = None

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def is_notebook(self) -> bool:
        return self.path.suffix == ".ipynb"

    def read(self) -> Notebook:
        """Return the page as a notebook, without its notice. A Markdown file becomes one cell."""
        text = self.path.read_text(encoding="utf-8")
        if self.is_notebook:
            notebook = nbformat.reads(text, as_version=4)
            cells = notebook.cells
            notebook.cells = [c for c in cells if _NOTICE not in c.metadata.get("tags", [])]
            return notebook
        return nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)])


def contents() -> dict[str, Any]:
    """Return `_toc.yml` as it is written."""
    return dict(yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8")))


def pages() -> list[Page]:
    """Return the pages that exist. Sphinx reports any that `_toc.yml` lists in vain."""
    toc = contents()
    entries: list[tuple[str, int | None]] = [(toc["root"], None)]
    count = 0
    for part in toc["parts"]:
        for chapter in part["chapters"]:
            count += "numbered" in part
            entries.append((chapter["file"], count if "numbered" in part else None))
    return [
        Page(path, number)
        for name, number in entries
        for path in (ROOT / f"{name}.ipynb", ROOT / f"{name}.md")
        if path.exists()
    ]


def notebooks() -> list[Page]:
    return [page for page in pages() if page.is_notebook]


def find(name: str) -> Page:
    """Return the page with this chapter number, name or path."""
    for page in pages():
        if page.name == Path(name).stem or (name.isdecimal() and page.number == int(name)):
            return page
    known = ", ".join(page.name for page in pages())
    raise ToolError(f"There is no page {name!r}. Give a chapter's number or one of: {known}.")


def figure_of(cell: Notebook) -> dict[str, str]:
    """Return the caption, name and alternative text that a cell's metadata gives its figure."""
    options = cell.metadata.get("mystnb", {})
    return {**options.get("figure", {}), **options.get("image", {})}


def explorer_cells(page: Page) -> list[Notebook]:
    """Return the cells of a page that show an explorer, going by their stored outputs."""
    found = []
    for cell in page.read().cells:
        texts = [output.get("data", {}).get("text/plain", "") for output in cell.get("outputs", [])]
        if any(text.startswith("<Explorer") for text in texts):
            found.append(cell)
    return found
