"""What the pages do for a lecture: link to the decks, and list the explorers."""

import json
import re
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging

from ... import ToolError
from ...notebooks.outline import outline
from ...notebooks.pages import explorer_cells, figure_of, find, pages
from .articles import Article
from .decks.source import FOLDER, deck_files
from .decks.writing import write_decks

_LOGGER = logging.getLogger(__name__)


def explorer_list() -> str:
    """Return the rest of the lecture page: a link to each explorer, under its chapter's title."""
    lines = []
    for page in pages():
        figures = [figure_of(cell) for cell in explorer_cells(page)]
        if figures:
            title = next(item.title for item in outline(page) if item.kind == "page")
            lines.append(f"\n## {page.number}. {title}\n" if page.number else "\n## Introduction\n")
        for figure in figures:
            first_sentence = re.split(r"(?<=\.)\s+(?=[A-Z$])", figure["caption"])[0]
            number = f"{{numref}}`{figure['name']}`. " if "name" in figure else ""
            lines.append(f"- {number}{first_sentence}")
    return "\n".join(lines)


def forward_links(site: Path, articles: dict[str, Article]) -> None:
    """Make a link to an explorer of the lecture page lead to that explorer in its chapter."""
    homes: dict[str, str] = {}
    for page, article in articles.items():
        for widget in article.widgets.values():
            if spec := widget["state"].get("spec"):
                homes.setdefault(spec["id"], page)
    script = f"""<script>{{
      const homes = new Map(Object.entries({json.dumps(homes)}));
      const home = homes.get(new URLSearchParams(location.search).get("explorer"));
      if (home) location.replace(home + location.search);
    }}</script>"""
    path = site / "book" / "lecture.html"
    if path.exists():
        text = path.read_text(encoding="utf-8")
        path.write_text(text.replace("</head>", f"{script}</head>", 1), encoding="utf-8")


def write_slides(site: Path, articles: dict[str, Article], only: str) -> None:
    """Write the decks, or for a preview that of the page `only`. A fault is a warning."""
    paths = [path for path in deck_files() if only in ("", path.stem)]
    try:
        if paths:
            write_decks(site, paths, articles)
    except ToolError as error:
        _LOGGER.warning("%s", error)


def _link(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    if app.builder.format != "html":
        return
    page = find(Path(docname).name)
    if page.number and (FOLDER / f"{page.name}.md").exists():
        address = f"../slides/{page.name}.html"
        link = f'<p class="deck-link"><a href="{address}">Slides for this chapter</a></p>'
        title = next(doctree.findall(nodes.title))
        title.parent.insert(title.parent.index(title) + 1, nodes.raw("", link, format="html"))


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _link)
