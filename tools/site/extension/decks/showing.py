"""Take a result, equation, figure, explorer, question or exercise from its built page."""

import json
from dataclasses import dataclass
from difflib import get_close_matches
from html import escape
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup, Tag

from .... import ToolError
from ....handouts.plain import labels
from ..articles import Article


@dataclass(frozen=True)
class Shown:
    """A part of a page, as typeset HTML. `notes` are for the speaker."""

    kind: str
    html: str
    notes: str = ""
    explorer: str = ""  # its name in a link


def _detached(element: Tag, page: str) -> Any:
    """Return a copy of a part of a page, with links that lead from a deck to the book."""
    part: Any = BeautifulSoup(str(element), "html.parser").contents[0]
    for tag in [part, *part.select("[id]:not(form > *)")]:
        del tag["id"]
    for section in part.select("section"):  # which reveal.js would take for a slide
        section.name = "div"
    for link in part.select("a[href]"):
        if link["href"].startswith("#"):
            link["href"] = page + link["href"]
        if ":" not in link["href"].partition("#")[0]:
            link["href"] = f"../book/{link['href']}"
        link["target"] = "book"
    return part


def _statement(box: Any) -> str:
    """Return a theorem, a definition or an exercise under its name."""
    title, *content = box.find_all(True, recursive=False)
    text = "".join(map(str, content)).replace("<em>Proved here.</em>", "").replace("<p></p>", "")
    name = f'<p class="statement-name">{title.decode_contents()}</p>'
    return f'<div class="statement">{name}{text}</div>'


def _feedback(question: Any) -> str:
    """Return every choice's verdict and feedback."""
    notes = ""
    for choice in question.select(".choice"):
        letter, verdict = choice.select_one("b"), choice.select_one(".verdict")
        notes += f"<p><b>{letter.text}. {verdict.text}</b></p>"
        notes += "".join(map(str, verdict.find_next_siblings(True)))
    return notes


class Book:
    """The built pages, as one deck uses them. `widgets` gathers the state of its explorers."""

    def __init__(self, site: Path, articles: dict[str, Article]) -> None:
        self._site, self._articles = site, articles
        self._program = ""
        self.widgets: dict[str, Any] = {}

    def show(self, label: str, caption: str, opening: dict[str, Any]) -> Shown:
        """Return the thing with this label. A figure takes a `caption` in place of its own."""
        if label not in labels():
            near = " or ".join(get_close_matches(label, labels(), 2)) or "the :label: of a box"
            raise ToolError(f"the book has no label {label!r}. Did you mean {near}?")
        item = labels()[label]
        page = f"{item.page}.html"
        if page not in self._articles:
            self._articles[page] = Article(self._site / "book" / page)
        article = self._articles[page]
        found = article.tree.find(id=f"equation-{label}" if item.kind == "equation" else label)
        if not isinstance(found, Tag):
            raise ToolError(f"{label} is not on the built page {page}. Run `make book` first.")
        part = _detached(found, page)
        if item.kind == "equation":
            return Shown("equation", article.typeset(str(part)))
        if item.kind == "question":
            form = article.typeset(str(part.form))
            return Shown("question", form, article.as_mathml(_feedback(part)))
        if item.kind == "figure":
            return self._figure(article, part, caption, opening)
        if "admonition" not in part.get_attribute_list("class"):
            raise ToolError(
                f"{label} is no box, equation, figure or question. "
                f"To mention it, write {{ref}}`{label}`."
            )
        kind = item.kind if item.kind in ("definition", "exercise") else "result"
        return Shown(kind, article.typeset(_statement(part)))

    def _figure(self, article: Article, part: Any, caption: str, opening: dict[str, Any]) -> Shown:
        own = "".join(text.decode_contents() for text in part.select(".caption-text"))
        picture = f'<img src="{escape(part.img["src"])}" alt="{escape(part.img["alt"])}">'
        if not part.script:
            caption = caption or article.typeset(own)
            html = f"<figure>{picture}<figcaption>{caption}</figcaption></figure>"
            return Shown("figure", html, article.as_mathml(f"<p>{own}</p>"))
        spec = self._adopt(article.widgets, json.loads(part.script.text)["model_id"])
        if question := opening.get("predict", spec["predict"]):  # the still would answer it
            picture = f"<p>{escape(question)}</p>"
        # An explorer's own caption may tell the result, so it goes to the speaker alone.
        html = (
            f'<figure data-opening="{escape(json.dumps(opening))}">{part.script}'
            f'<div class="still">{picture}</div><figcaption>{caption}</figcaption></figure>'
        )
        return Shown("explorer", html, article.as_mathml(f"<p>{own}</p>"), spec["id"])

    def _adopt(self, state: dict[str, Any], root: str) -> dict[str, Any]:
        """Keep the widgets of an explorer, and return its specification."""
        if root in self.widgets:
            raise ToolError("a deck can show an explorer only once.")
        name = state[root]["state"]["children"][0].removeprefix("IPY_MODEL_")
        view = state[name]["state"]
        # Every page carries the same scripts, and a deck needs them once.
        self._program = self._program or view["program"]
        state = state | {name: state[name] | {"state": view | {"program": self._program}}}
        self._keep(state, root)
        for name, widget in state.items():
            ends = json.dumps([widget["state"].get(end) for end in ("source", "target")])
            if widget["model_name"].endswith("LinkModel") and any(w in ends for w in self.widgets):
                self._keep(state, name)
        return dict(view["spec"])

    def _keep(self, state: dict[str, Any], name: str) -> None:
        """Keep a widget, with every widget that it refers to."""
        if name in self.widgets:
            return
        self.widgets[name] = state[name]
        text = json.dumps(state[name])
        for other in state:
            if other in text:
                self._keep(state, other)
