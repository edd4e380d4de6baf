"""Turn the source of one slide into HTML, in which the deck's own formulas are still TeX."""

import json
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

from markdown_it.tree import SyntaxTreeNode as Node
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers.python import PythonLexer

from .... import ToolError
from ....handouts.plain import Converter, labels
from ....notebooks.inclusions import included_code
from ....notebooks.myst import Directive, directive
from ....notebooks.pages import Page
from ....notebooks.prose import bind_per_cent
from .showing import Book
from .source import PAUSE, Section, markdown


def _inline_formula(_: Any, tokens: Any, i: int, *rest: Any) -> str:
    return rf'<span class="math notranslate">\({escape(tokens[i].content)}\)</span>'


def _displayed_formula(_: Any, tokens: Any, i: int, *rest: Any) -> str:
    return rf'<div class="math notranslate">\[{escape(tokens[i].content)}\]</div>'


def _role(_: Any, tokens: Any, i: int, options: Any, deck: dict[str, Any]) -> str:
    """Write a reference out, as a working copy does."""
    role, content = tokens[i].meta["name"], tokens[i].content
    target = content.rpartition("<")[2].removesuffix(">")
    if role in ("ref", "prf:ref", "numref", "eq") and target not in labels():
        raise ToolError(f"the book has no label {target!r}.")
    return str(_MARKDOWN.renderInline(deck["converter"].role(role, content), deck))


def _text(_: Any, tokens: Any, i: int, *rest: Any) -> str:
    return escape(bind_per_cent(tokens[i].content))


_MARKDOWN = markdown()
_MARKDOWN.add_render_rule("math_inline", _inline_formula)
_MARKDOWN.add_render_rule("math_block", _displayed_formula)
_MARKDOWN.add_render_rule("math_block_label", _displayed_formula)
_MARKDOWN.add_render_rule("myst_role", _role)
_MARKDOWN.add_render_rule("text", _text)


@dataclass
class Slide:
    """A slide, as HTML. The first of its `names` is its address, and the others lead to it too."""

    title: str
    spare: bool
    names: list[str] = field(default_factory=list)
    kind: str = "text"
    body: str = ""
    notes: str = ""
    explorer: str = ""


def _opening(box: Directive) -> dict[str, Any]:
    try:
        return dict(json.loads(box.options.get("opening", "{}")))
    except (TypeError, ValueError):
        raise ToolError(':opening: takes JSON, such as {"preset": "Weak noise"}.') from None


def _directive(box: Directive, slide: Slide, book: Book, deck: dict[str, Any]) -> str:
    """Return what a directive puts on the screen, and give the slide any notes."""
    if unknown := box.options.keys() - {"opening", "pyobject"}:
        raise ToolError(f"{{{box.name}}} has no option :{min(unknown)}:.")
    text = f"{box.title}\n{box.body}"
    if box.name == "notes":
        slide.notes = _MARKDOWN.render(text, deck) + slide.notes
        return ""
    if box.name == "answer":
        return f'<div class="fragment answer-step">{_MARKDOWN.render(text, deck)}</div>'
    if box.name == "literalinclude":
        return str(highlight(included_code(box), PythonLexer(), HtmlFormatter()))
    if box.name != "show":
        raise ToolError(
            f"a deck has no {{{box.name}}}. It has show, verdict, literalinclude, answer and notes."
        )
    shown = book.show(box.title, _MARKDOWN.renderInline(box.body, deck), _opening(box))
    if shown.explorer and slide.explorer:
        raise ToolError("a slide has room for one explorer. Give the second a heading of its own.")
    if slide.kind in ("text", "equation") or shown.explorer:
        slide.kind = shown.kind
    slide.explorer = slide.explorer or shown.explorer
    slide.notes += shown.notes
    return shown.html


def _is_pause(node: Node) -> bool:
    return node.type == "paragraph" and node.children[0].content == PAUSE


def make_slide(path: Path, section: Section, book: Book) -> Slide:
    """Return a slide. Whatever follows a pause waits for the next key press."""
    deck = {"converter": Converter(Page(path), linked=())}
    steps = [""]
    try:
        slide = Slide(_MARKDOWN.renderInline(section.title, deck), section.spare)
        for node in section.blocks:
            if _is_pause(node):
                steps.append("")
            elif box := directive(node):
                steps[-1] += _directive(box, slide, book, deck)
            else:
                steps[-1] += _MARKDOWN.renderer.render(node.to_tokens(), _MARKDOWN.options, deck)
    except ToolError as error:
        raise ToolError(f"{path.name}, slide '{section.title}': {error}") from None
    slide.body = steps[0] + "".join(f'<div class="fragment">{s}</div>' for s in steps[1:] if s)
    return slide
