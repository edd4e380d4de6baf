"""Let a reader take a chapter away: a notebook that stands alone, and the wheel that it needs."""

from pathlib import Path

import nbformat
from docutils import nodes
from sphinx.application import Sphinx

from ...handouts.copies import working_copy
from ...handouts.installing import WHEEL, install_command, wheel
from ...notebooks.pages import find, notebooks


def _offer(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    page = find(Path(docname).name) if app.builder.format == "html" else None
    if page and page.is_notebook:
        text = (
            '<details class="run-it-yourself"><summary>Run this page yourself</summary><p>'
            f'Download <a href="../_sources/{docname}.ipynb" download>its notebook</a> and '
            f'<a href="../_downloads/{WHEEL}" download>the library</a> into one folder. There, run '
            f"<code>{install_command(page)}</code> and then <code>jupyter lab</code>. "
            "The sliders on this page need none of that.</p></details>"
        )
        title = next(doctree.findall(nodes.title))
        title.parent.insert(title.parent.index(title) + 1, nodes.raw(text=text, format="html"))


def _write(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    folder = Path(app.outdir, "_downloads")
    folder.mkdir(exist_ok=True)
    (folder / WHEEL).write_bytes(wheel())
    for page in notebooks():
        if app.config.book_only in ("", page.name):
            notebook = working_copy(page)
            note = (
                f"This notebook is a page of *{app.config.project}*. It needs Python 3.11 or later "
                f"and the file `{WHEEL}`, which is offered at the top of that page. Install with"
                f"\n\n```\n{install_command(page)}\n```"
            )
            notebook.cells.insert(0, nbformat.v4.new_markdown_cell(note, id="install"))
            nbformat.write(notebook, Path(app.outdir, "_sources", "book", page.path.name))


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _offer)
    app.connect("build-finished", _write)
