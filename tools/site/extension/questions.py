"""The `question` directive: a form on the site, and in print a list with its answer further on."""

from html import escape
from pathlib import Path
from typing import Any

from docutils import nodes
from docutils.parsers.rst import directives
from docutils.statemachine import StringList
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.docutils import SphinxDirective

from ...notebooks.pages import find
from ...notebooks.questions import read_question


class QuestionDirective(SphinxDirective):
    """Makes a box of a title, the stem, and for each choice its text and its feedback."""

    has_content = True
    option_spec = {"label": directives.unchanged_required}

    def _parsed(self, text: str) -> Any:
        holder = nodes.container()
        self.state.nested_parse(StringList(text.splitlines()), self.content_offset, holder)
        return holder

    def run(self) -> list[nodes.Node]:
        try:
            question = read_question(self.options.get("label", ""), "\n".join(self.content))
        except ValueError as fault:
            raise self.error(str(fault)) from None
        chapter = find(Path(self.env.docname).name).number
        count = self.env.new_serialno("question") + 1
        title = f"Question {chapter}.{count}" if chapter else f"Question {count}"
        box = nodes.admonition(classes=["question"], ids=[question.label], label=question.label)
        box += [nodes.title(title, title), self._parsed(question.stem)]
        for choice in question.choices:
            text = nodes.paragraph("", "", *self.state.inline_text(choice.text, self.lineno)[0])
            parts = text, self._parsed(choice.feedback)
            box += nodes.container("", *parts, letter=choice.letter, verdict=choice.verdict)
        labels: Any = self.env.get_domain("std")
        if question.label in labels.labels:
            raise self.error(f"The label {question.label} is used twice. Rename one.")
        labels.note_hyperlink_target(question.label, self.env.docname, question.label, title)
        return [box]


def _html(text: str) -> nodes.raw:
    return nodes.raw("", text, format="html")


def _form(label: str, stem: Any, choices: list[Any]) -> list[Any]:
    name = escape(label)
    parts = [_html(f'<form class="concept" autocomplete="off"><div id="{name}-stem">')]
    parts += [*stem, _html(f'</div><div role="radiogroup" aria-labelledby="{name}-stem">')]
    for choice in choices:
        (text, feedback), letter, verdict = choice.children, choice["letter"], choice["verdict"]
        parts += [
            _html(
                f'<div class="choice {verdict.lower()}"><label>'
                f'<input type="radio" name="{name}" value="{letter}" required><b>{letter}</b>'
            ),
            nodes.inline("", "", *text.children),
            _html('</label><div aria-live="polite"><div class="feedback">'),
            _html(f'<b class="verdict">{verdict}.</b>'),
            *feedback,
            _html("</div></div></div>"),
        ]
    return [*parts, _html("</div><button>Check</button></form>")]


def _lettered(entries: list[list[Any]]) -> nodes.enumerated_list:
    items = [nodes.list_item("", *entry) for entry in entries]
    return nodes.enumerated_list("", *items, enumtype="upperalpha", prefix="", suffix=".")


def _answer(title: str, choices: list[Any]) -> list[Any]:
    right = next(choice["letter"] for choice in choices if choice["verdict"] == "Correct")
    heading = nodes.paragraph("", "", nodes.strong("", f"{title}: the answer is {right}."))
    return [heading, _lettered([list(choice[1]) for choice in choices])]


class Questions(SphinxPostTransform):
    """Give each question the form of its medium. In print its answer ends the chapter."""

    default_priority = 300  # when references are resolved, and before the boxes are printed

    def run(self, **kwargs: Any) -> None:
        answers: dict[Any, list[Any]] = {}
        for box in list(self.document.findall(nodes.admonition)):
            if "question" not in box["classes"]:
                continue
            title, stem, *choices = box.children
            if self.app.builder.format == "html":
                box[1:] = _form(box["label"], stem, choices)
                continue
            box[1:] = [*stem, _lettered([[choice[0]] for choice in choices])]
            chapter = box.parent
            while not isinstance(chapter, nodes.section) or chapter.parent.tagname not in _PAGES:
                chapter = chapter.parent
            answers.setdefault(chapter, []).extend(_answer(title.astext(), choices))
        for chapter, entries in answers.items():
            chapter.extend([nodes.rubric("", "Answers to the questions"), *entries])


_PAGES = ("document", "start_of_file")


def setup(app: Sphinx) -> None:
    app.add_directive("question", QuestionDirective)
    app.add_post_transform(Questions)
