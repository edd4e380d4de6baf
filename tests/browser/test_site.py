"""The built site as files: its links, its numbers, its API page and what it ships."""

import inspect
import re
from functools import cache
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup

import epilib
from tools.notebooks.outline import outline
from tools.notebooks.pages import pages

every_page = pytest.mark.parametrize("page", pages(), ids=lambda page: page.name)


@cache
def parsed(path):
    # The inside of a formula is most of a page, and holds nothing that these tests look for.
    text = re.sub(r"<mjx-container.*?</mjx-container>", "", path.read_text("utf-8"), flags=re.S)
    return BeautifulSoup(text, "html.parser")


@cache
def identifiers(path):
    return [tag["id"] for tag in parsed(path).select("[id]")]


@every_page
def test_no_link_is_broken(site, page):
    path = site / "book" / f"{page.name}.html"
    broken = []
    for tag in parsed(path).select("[href], [src]"):
        link = urlsplit(tag.get("href") or tag.get("src") or "")
        if link.scheme:
            continue
        target = (path.parent / unquote(link.path)).resolve() if link.path else path
        name = link.fragment.removeprefix("/")  # as a slide's address has it
        if not target.is_file() or (name and name not in identifiers(target)):
            broken.append(link.geturl())
    assert broken == []


@every_page
def test_no_tex_or_myst_is_left_raw(site, page):
    document = parsed(site / "book" / f"{page.name}.html")
    quoted = ("pre", "code", "script", "style")
    text = " ".join(s for s in document.find_all(string=True) if not s.find_parent(quoted))
    assert re.findall(r".{0,30}(?:\$|\\[a-zA-Z(\[]|:::|\{[a-z:]+\}|\*\*\w).{0,30}", text) == []


@every_page
def test_the_working_copies_have_the_numbers_of_the_site(site, page):
    document = parsed(site / "book" / f"{page.name}.html")
    for item in outline(page):
        if item.label and item.number and item.kind not in ("page", "section"):
            name = f"equation-{item.label}" if item.kind == "equation" else item.label
            box = document.find(id=name.lower())
            places = {"equation": ".eqno", "question": ".admonition-title"}
            shown = box.select_one(places.get(item.kind, ".caption-number"))
            assert re.search(r"[\d.]+", shown.text)[0] == item.number, item.label


@every_page
def test_every_figure_has_a_caption_and_every_explorer_a_still(site, page):
    article = parsed(site / "book" / f"{page.name}.html").article
    for image in article.select("img"):
        assert len(image["alt"].split()) > 3
        assert image.find_parent("figure").figcaption.text.strip()
    views = article.select('script[type*="widget-view"]')
    stored = page.path.read_text(encoding="utf-8").count('"<Explorer')
    assert len(views) == len(article.select("noscript img")) == stored


def test_the_api_page_has_every_public_name(site):
    public = [n for n, x in vars(epilib).items() if n[0] != "_" and not inspect.ismodule(x)]
    wanted = {f"epilib.{name}" for name in [*public, "explorers.explore", "plots.paths"]}
    assert wanted - set(identifiers(site / "book" / "api.html")) == set()


def test_of_mathjax_there_are_only_style_sheets_and_their_fonts(site):
    folder = site / "_static" / "mathjax"
    sheets = [folder / "mathjax.css", *folder.glob("decks-*.css")]
    fonts = set(re.findall(r"MathJax_[\w-]+\.woff", "".join(s.read_text("utf-8") for s in sheets)))
    assert set(folder.iterdir()) == {*sheets, *(folder / name for name in [*fonts, "LICENSE.txt"])}
