"""The text of the finished pages, from which the previews, the slides and the search are made."""

import json
import re
from functools import cache
from html import escape
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, fromstring

from bs4 import BeautifulSoup

_FORMULA = re.compile(r"<mjx-container.*?</mjx-container>", re.DOTALL)
_STATE = re.compile(r'widget-state\+json">(.*?)</script>', re.DOTALL)
_EXTRAS = "script:not([type*=widget-view]), style, .headerlink, .toctree-wrapper"
_SCRIPTS = {"_": "₀₁₂₃₄₅₆₇₈₉", "^": "⁰¹²³⁴⁵⁶⁷⁸⁹"}


def _grouped(text: str) -> str:
    return text if len(text) == 1 or text.isdecimal() else f"({text})"


def _script(mark: str, text: str) -> str:
    if text.isascii() and text.isdecimal():
        return "".join(_SCRIPTS[mark][int(digit)] for digit in text)
    return mark + _grouped(text)


def _in_a_line(node: Element) -> str:
    parts = [_in_a_line(child) for child in node]
    match node.tag.rpartition("}")[2], parts:
        case "msub" | "munder", [base, low]:
            return base + _script("_", low)
        case "msup", [base, high]:
            return base + _script("^", high)
        case "msubsup" | "munderover", [base, low, high]:
            return base + _script("_", low) + _script("^", high)
        case "mfrac", [top, bottom]:
            return f"({_grouped(top)}/{_grouped(bottom)})"
        case "msqrt", _:
            return "√" + _grouped("".join(parts))
        case "mtable" | "mtr", _:
            return " ".join(parts)
    return (node.text or "") + "".join(parts)


def mathml(formula: str) -> str:
    """Return the MathML that a typeset formula carries for screen readers."""
    return formula[formula.index("<math") : formula.index("</math>")] + "</math>"


@cache
def _characters(formula: str) -> str:
    """Return a formula as a line of text, such as R₀^S."""
    return escape(_in_a_line(fromstring(formula.replace("&nbsp;", " "))))


class Article:
    """A page's article. In `tree` a formula is only its characters, which is far quicker."""

    def __init__(self, path: Path) -> None:
        page = path.read_text(encoding="utf-8")
        self._formulas: list[str] = []
        text = _FORMULA.sub(
            self._put_aside, page[page.index("<article") : page.rindex("</article")]
        )
        self.tree = BeautifulSoup(text, "html.parser")
        for extra in self.tree.select(_EXTRAS):
            extra.extract()
        saved = _STATE.search(page)
        self.widgets: dict[str, Any] = json.loads(saved[1]).get("state", {}) if saved else {}

    def _put_aside(self, formula: re.Match[str]) -> str:
        self._formulas.append(formula[0])
        characters = _characters(mathml(formula[0]))
        return f'<mjx-container n="{len(self._formulas) - 1}">{characters}</mjx-container>'

    def typeset(self, markup: str) -> str:
        """Put the formulas back into some HTML from `tree`."""
        return _FORMULA.sub(lambda found: self._formulas[int(found[0].split('"')[1])], markup)

    def as_mathml(self, markup: str) -> str:
        """Put them back as MathML, for a window that lacks the site's style sheets."""
        return _FORMULA.sub(lambda found: mathml(found[0]), self.typeset(markup))


def articles(site: Path) -> dict[str, Article]:
    """Return each page's article, by the name of its file."""
    return {path.name: Article(path) for path in sorted(site.glob("book/*.html"))}
