"""The text of every section, for `book/_static/search.js`, which takes the place of Sphinx's.

Sphinx finds whole pages, reads a formula as TeX, and shows no excerpt from a file.
"""

import json
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from bs4 import Tag

from ...handouts.plain import labels
from ..assets import package
from .articles import Article

_SPHINX = r'<script src="[^"]*(searchtools|language_data|searchindex)\.js"></script>'
_OURS = ("language_data", "vendor/minisearch", "search-sections", "search")
_LEFT_OUT = (
    "div.math, .feedback, button, .tag_self-check, .answer, summary, .run-it-yourself, .deck-link"
)


def _take(parts: list[Tag]) -> str:
    """Return the words of some elements, and take those out of their page."""
    return " ".join(" ".join(part.extract().get_text() for part in parts).split())


def _sections(page: str, article: Article) -> Iterator[dict[str, str]]:
    """Yield each section, glossary term and library name, last first, and so the inner first."""
    for extra in article.tree.select(_LEFT_OUT):
        extra.extract()
    chapter = "".join(title.text for title in article.tree.select("h1", limit=1))
    parts = article.tree.select("section[id], dt[id]")
    definitions = [list(part.find_next_siblings("dd", limit=1)) for part in parts]
    for part, body in zip(parts[::-1], definitions[::-1], strict=True):
        if part.name == "dt":
            title = str(part["id"]) if "sig" in part.get_attribute_list("class") else part.text
            code, text = _take([part]), _take(body)
        else:
            title = _take(part.select("h1, h2, h3, h4, h5, h6", limit=1))
            code, text = _take(part.select("pre")), _take([part])
        address = f"book/{page}#{part['id']}"
        yield {"id": address, "chapter": chapter, "title": title, "text": text, "code": code}


def _numbered(articles: dict[str, Article]) -> Iterator[dict[str, str]]:
    """Yield whatever a reader may ask for by its number, such as Theorem 6.2."""
    for item in labels().values():
        page = f"{item.page}.html"
        name = f"equation-{item.label}" if item.kind == "equation" else item.label
        found = articles[page].tree.find(id=name) if "." in item.number else None
        if not isinstance(found, Tag):
            continue
        parts = found.select(".caption-text, section, [id$=-stem], mjx-container", limit=1)
        yield {
            "id": f"book/{page}#{name}",
            "chapter": articles[page].tree.select("h1")[0].text,
            "title": f"{item.kind.title()} {item.number}",
            "text": " ".join("".join(part.text for part in parts).split())[:300],
        }


def write(site: Path, articles: dict[str, Article]) -> None:
    """Write the search. This takes the articles apart."""
    numbered = list(_numbered(articles))
    sections = [
        section
        for page, article in articles.items()
        if page != "lecture.html"  # which repeats the chapters
        for section in _sections(page, article)
    ]
    static = site / "_static"
    script = f"const bookSections = {json.dumps(sections)};\n"
    script += f"const bookNumbered = {json.dumps(numbered)};\n"
    (static / "search-sections.js").write_text(script, encoding="utf-8")
    for name, copy in {"dist/umd/index.js": "js", "LICENSE.txt": "LICENSE.txt"}.items():
        shutil.copyfile(package("minisearch") / name, static / "vendor" / f"minisearch.{copy}")
    # The search box leads to the search page, so no other needs these scripts.
    ours = "".join(f'<script defer src="_static/{name}.js"></script>' for name in _OURS)
    for path in [*site.glob("*.html"), *site.glob("book/*.html")]:
        text = re.sub(_SPHINX, "", path.read_text(encoding="utf-8"))
        if path == site / "search.html" and ours not in text:
            text = text.replace("</head>", f"{ours}</head>", 1)
        path.write_text(text, encoding="utf-8")
