"""The book's Sphinx extension. `_config.yml` loads it, so `jupyter-book build .` works too."""

from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from . import (
    boxes,
    downloads,
    launch,
    mathematics,
    predictions,
    previews,
    printing,
    questions,
    search,
    slides,
    sources,
    theme,
    typography,
    widgets,
    workbench,
)
from .articles import articles


def _read_back(app: Sphinx, error: Exception | None) -> None:
    if not error and app.builder.format == "html":
        site = Path(app.outdir)
        finished = articles(site)
        previews.write(site, finished)
        slides.write_slides(site, finished, app.config.book_only)
        slides.forward_links(site, finished)
        search.write(site, finished)


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("comments_config", {}, "")  # Jupyter Book sets it, extension or none
    for module in (
        *(sources, boxes, questions, predictions, typography, widgets),
        *(theme, mathematics, downloads, launch, printing, slides, workbench),
    ):
        module.setup(app)
    app.connect("build-finished", _read_back, priority=900)  # when the formulas are typeset
    return {"parallel_read_safe": True, "parallel_write_safe": True}
