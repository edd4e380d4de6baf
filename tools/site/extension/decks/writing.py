"""Write the site's `slides/`: a deck for each Markdown file of `book/slides`, and a list of them.

A slide that is too long is split by `book/_static/slides.js`, since only a browser can measure it.
"""

import hashlib
import shutil
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from jinja2 import Environment, FileSystemLoader

from .... import ToolError
from ....notebooks.pages import pages
from ...assets import package
from ..articles import Article
from ..mathematics import Formulas
from .showing import Book
from .slide import Slide, make_slide
from .source import FOLDER, Section, deck_files, sections

_TEMPLATES = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True)
_REVEAL = {
    "dist/reveal.js": "reveal.js",
    "dist/reveal.css": "reveal.css",
    "dist/plugin/notes.js": "reveal-notes.js",
    "LICENSE": "reveal.LICENSE.txt",
}


def _name(path: Path, slides: list[Slide], sources: list[Section]) -> None:
    """Give each slide its labels, those of what it is the first to show, or else its title."""
    written = [label for source in sources for label in source.labels]
    if repeated := {label for label in written if written.count(label) > 1}:
        raise ToolError(f"{path.name}: two slides have the label {min(repeated)}. Rename one.")
    taken = set(written)
    for slide, source in zip(slides, sources, strict=True):
        shown = [label for label in dict.fromkeys(source.shown) if label not in taken]
        slide.names = [*source.labels, *shown]
        taken.update(shown)
    for slide, source in zip(slides, sources, strict=True):
        if not slide.names:
            stem = f"slide-{source.slug}" if source.slug[0].isdigit() else source.slug
            numbered = (f"{stem}-{number}" for number in count(2))
            name = stem
            while name in taken:
                name = next(numbered)
            slide.names = [name]
            taken.add(name)


def _page_of(path: Path) -> str:
    """Return the page of the book that a deck leads back to."""
    names = [page.name for page in pages() if page.number]
    return f"{path.stem}.html" if path.stem in names else "intro.html"


def write_decks(site: Path, paths: Sequence[Path], articles: dict[str, Article]) -> None:
    """Write these decks into a built site. Pages that `articles` lacks are read as need be."""
    folder = site / "slides"
    shutil.copytree(FOLDER, folder, ignore=shutil.ignore_patterns("*.md", ".*"), dirs_exist_ok=True)
    for name, copy in _REVEAL.items():
        shutil.copyfile(package("reveal") / name, site / "_static" / "vendor" / copy)
    decks, texts = {}, {}
    for path in paths:
        if path.stem == "index":
            raise ToolError("index.md: that is the name of the list of decks. Rename the file.")
        book, sources = Book(site, articles), sections(path)
        slides = [make_slide(path, source, book) for source in sources]
        _name(path, slides, sources)
        decks[path] = sources[0].title, slides, book.widgets
        texts[path.name] = "".join(slide.title + slide.body + slide.notes for slide in slides)

    formulas = Formulas(texts)
    if formulas.faults:
        raise ToolError("\n".join(formulas.faults))
    sheet = f"decks-{hashlib.sha256(formulas.css.encode()).hexdigest()[:8]}"
    formulas.write_style(site / "_static" / "mathjax" / f"{sheet}.css")
    for path, (title, slides, widgets) in decks.items():
        for slide in slides:
            slide.title, slide.body = formulas.fill(slide.title), formulas.fill(slide.body)
            slide.notes = formulas.fill_mathml(slide.notes)
        state = widgets and {"version_major": 2, "version_minor": 0, "state": widgets}
        text = _TEMPLATES.get_template("deck.html").render(
            title=title, page=_page_of(path), slides=slides, state=state, sheet=sheet
        )
        (folder / f"{path.stem}.html").write_text(text, encoding="utf-8")

    built = [path for path in deck_files() if (folder / f"{path.stem}.html").exists()]
    titles = {f"{path.stem}.html": sections(path)[0].title for path in built}
    index = _TEMPLATES.get_template("index.html").render(titles=titles)
    (folder / "index.html").write_text(index, encoding="utf-8")
