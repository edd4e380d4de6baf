"""Turn a page's MyST into the Markdown and HTML that every notebook front end shows.

JupyterLab cannot number a theorem or follow a reference into another notebook, so the numbers are
written out here.
"""

import re
from collections.abc import Collection
from functools import cache
from html import escape
from textwrap import indent

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from ..notebooks.inclusions import included_code, with_verdicts
from ..notebooks.myst import Directive, Node, directive, glossary, parse, parser
from ..notebooks.outline import Item, numbered_kind, outline, term_label
from ..notebooks.pages import Page, pages
from ..notebooks.prose import bind_per_cent
from ..notebooks.questions import read_question
from .citations import cite

_COLOURS = {
    **dict.fromkeys(["theorem", "lemma", "proposition", "corollary"], "#0072b2"),
    **dict.fromkeys(["definition", "tip", "route"], "#009e73"),
    **{"erratum": "#d55e00", "exercise": "#cc79a7", "question": "#e69f00"},
}
_RULES = {"text-align:left": ":--", "text-align:right": "--:", "text-align:center": ":-:"}

#: For a summary, in which a notebook reads formulas but no Markdown.
_HTML = MarkdownIt().use(dollarmath_plugin)
_HTML.add_render_rule("math_inline", lambda _, tokens, i, *rest: f"${tokens[i].content}$")


@cache
def labels() -> dict[str, Item]:
    """Return everything in the book that has a label."""
    return {item.label: item for page in pages() for item in outline(page) if item.label}


def _anchor(label: str) -> str:
    return f'<a id="{escape(label)}"></a>'


def _fold(summary: str, body: str, attributes: str) -> str:
    summary = _HTML.renderInline(summary)
    return f"<details {attributes}><summary>{summary}</summary>\n\n{body}\n\n</details>"


def _box(title: str, body: str, kinds: list[str], anchor: str = "") -> str:
    colour = next((_COLOURS[kind] for kind in kinds if kind in _COLOURS), "#8a8a8a")
    start = f'style="border-left: 4px solid {colour}; padding: 0.1em 1em; margin: 1em 0"'
    if anchor:
        start += f' id="{anchor}"'
    if "dropdown" in kinds and body:
        return _fold(f"**{title}**", body, start)
    # JupyterLab folds a solution as far as the next heading, so an exercise has one.
    heading = f"### {title}" if "exercise" in kinds else f"**{title}**"
    return f"<div {start}>\n\n{heading}\n\n{body}\n\n</div>"


def _hanging(marker: str, text: str) -> str:
    return marker + indent(text, " " * len(marker))[len(marker) :]


class Converter:
    """Convert the cells of one page, in order. References to the pages in `linked` become links."""

    def __init__(self, page: Page, linked: Collection[str]) -> None:
        self.page, self.linked = page, linked
        self.cited: set[str] = set()
        self._items = outline(page)

    def _next_number(self, kind: str) -> str:
        """Return the number of the page's next theorem, section or other item of this kind."""
        item = next(item for item in self._items if item.kind == kind)
        self._items.remove(item)
        return item.number

    def markdown(self, source: str) -> str:
        source = with_verdicts(source)
        return self._blocks(parse(source), source.splitlines())

    def inline(self, source: str) -> str:
        """Convert a title or some other part of a paragraph."""
        return self._inline(Node(parser().parseInline(source)).children[0])

    def _blocks(self, parent: Node, lines: list[str], gap: str = "\n\n") -> str:
        return gap.join(filter(None, (self._block(node, lines) for node in parent.children)))

    def _block(self, node: Node, lines: list[str]) -> str:
        if box := directive(node):
            return self._directive(box)
        match node.type:
            case "inline":
                return self._inline(node)
            case "paragraph" | "dl" | "dd":
                return self._blocks(node, lines)
            case "dt":
                return f"**{self._blocks(node, lines)}**"
            case "heading":
                return self._heading(int(node.tag[1]), self._blocks(node, lines))
            case "blockquote":
                return indent(self._blocks(node, lines), "> ", lambda _: True)
            case "bullet_list" | "ordered_list":
                return self._list(node, lines)
            case "table":
                return self._table(node)
            case "math_block" | "math_block_label" | "amsmath":
                return self._equation(node.content, node.info)
            case "myst_target":
                return _anchor(node.content)
            case "myst_line_comment" | "myst_block_break":
                return ""
            case "fence":
                return f"{node.markup}{node.info}\n{node.content}{node.markup}"
            case "html_block":
                return node.content.rstrip()
        return "\n".join(lines[slice(*node.map or (0, 0))])

    def _heading(self, level: int, title: str) -> str:
        if self.page.number and level <= 2:
            title = f"{self.page.number if level == 1 else self._next_number('section')}. {title}"
        return f"{'#' * level} {title}"

    def _list(self, node: Node, lines: list[str]) -> str:
        parts = [part for item in node.children for part in item.children]
        tight = all(part.hidden for part in parts if part.type == "paragraph")
        items = [
            _hanging(f"{item.info}{item.markup} ", self._blocks(item, lines))
            for item in node.children
        ]
        return ("\n" if tight else "\n\n").join(items)

    def _table(self, node: Node) -> str:
        rows = [row.children for part in node.children for row in part.children]
        head, *body = (
            [self._inline(cell.children[0]).replace("|", r"\|") for cell in row] for row in rows
        )
        rule = [_RULES.get(str(cell.attrs.get("style")), "---") for cell in rows[0]]
        return "\n".join(f"| {' | '.join(row)} |" for row in [head, rule, *body])

    def _equation(self, tex: str, label: str) -> str:
        tag = f" \\tag{{{labels()[label].number}}}" if label else ""
        body = "\n".join(line.strip() for line in tex.strip().splitlines())
        return f"$$\n{body}{tag}\n$$"

    def _inline(self, node: Node) -> str:
        text = node.content
        for role in reversed([part for part in node.walk() if part.type == "myst_role"]):
            start, end = role.meta["span"]
            text = text[:start] + self.role(role.meta["name"], role.content) + text[end:]
        return bind_per_cent(text)

    def _directive(self, box: Directive) -> str:
        kind = box.name.removeprefix("prf:").removesuffix("-start")
        title, body = self.inline(box.title), box.body
        if kind.endswith("-end"):
            return "---"
        if kind == "math":
            return self._equation(f"{box.title}\n{body}", box.label)
        if kind == "literalinclude":
            return f"```python\n{included_code(box)}\n```"
        if kind == "glossary":
            return "\n\n".join(self._definition(*entry) for entry in glossary(body))
        if kind == "proof":
            title = f"Proof {title}".strip()
        elif kind == "solution":
            title = f"Solution to {self.name_of(box.title)}"
        elif box.name.startswith("prf:") or kind in ("exercise", "question"):
            number = self._next_number(kind) if numbered_kind(box) else ""
            title = " · ".join(filter(None, [f"{kind.title()} {number}".strip(), title]))
        elif kind not in ("admonition", "dropdown", "table"):
            title, body = kind.title(), f"{box.title}\n{body}"
        text = self._question(box) if kind == "question" else self.markdown(body)
        return _box(title, text, [*box.options.get("class", "").split(), kind], box.label)

    def _definition(self, terms: list[str], definition: str) -> str:
        anchors = "".join(_anchor(term_label(term)) for term in terms)
        return f"{anchors}**{self.inline(', '.join(terms))}**\n\n{self.markdown(definition)}"

    def _question(self, box: Directive) -> str:
        """Each choice is a fold over its feedback, which needs neither a script nor a kernel."""
        question = read_question(box.label, box.body)
        parts = [self.markdown(question.stem), "*Decide, then open your choice.*"]
        for choice in question.choices:
            summary = f"**{choice.letter}.** {self.inline(choice.text)}"
            feedback = f"**{choice.verdict}.**\n\n{self.markdown(choice.feedback)}"
            parts.append(_fold(summary, feedback, 'style="margin: 0.5em 0"'))
        return "\n\n".join(parts)

    def name_of(self, label: str) -> str:
        """Return what a reference to a label says, such as "Theorem 2.1"."""
        if (item := labels().get(label)) is None:
            return label  # the build reports it
        if item.kind in ("page", "section") or not item.number:
            return self.inline(item.title)
        return (
            f"({item.number})" if item.kind == "equation" else f"{item.kind.title()} {item.number}"
        )

    def role(self, role: str, content: str) -> str:
        """Return what a reference or a citation says, in plain Markdown."""
        if role.startswith("cite"):
            note = re.findall(r"\{(.*?)\}", content)
            keys = [key.strip() for key in re.sub(r"\{.*?\}", "", content).split(",")]
            self.cited.update(keys)
            return ", ".join([cite(keys, textual=role.startswith("cite:t")), *note])
        if role == "math":
            return f"${content}$"
        text, target = "", content
        if content.endswith(">") and "<" in content:
            text, _, target = (part.strip() for part in content[:-1].rpartition("<"))
        if role == "term":
            text, target = text or target, term_label(target)
        if role not in ("ref", "prf:ref", "numref", "eq", "term") or target not in labels():
            return text or f"`{target.lstrip('~')}`"
        item = labels()[target]
        text = (text or self.name_of(target)).replace("%s", item.number)
        text = text.replace("{number}", item.number)
        here = item.page == self.page.name
        if item.kind == "equation" or not (here or item.page in self.linked):
            return text
        return f"[{text}]({'' if here else item.page + '.ipynb'}#{target})"
