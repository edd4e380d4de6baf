"""Question banks for Moodle (GIFT) and Canvas (QTI 1.2). Both hold the answers.

In neither format can one question take several numbers, so each part is a question of its own.
"""

import hashlib
import html
import re
from dataclasses import dataclass
from urllib.parse import quote

from text2qti.config import Config
from text2qti.qti import QTI
from text2qti.quiz import GroupStart, Quiz

from .chapters import Assignment
from .markup import inline, tex
from .problem import CONVENTIONS, PRECISION, Part, Problem, accepted


@dataclass(frozen=True)
class _Question:
    """Paragraphs of Markdown, and the range to accept. An essay has none."""

    name: str
    paragraphs: list[str]
    ends: tuple[str, str] | None

    @property
    def text(self) -> str:
        return "".join(f"<p>{inline(each)}</p>" for each in self.paragraphs)


def _questions(problem: Problem, part: Part) -> list[_Question]:
    """Return a numerical question for each variant of (a) or (b), or the one essay for (c)."""
    name = f"{problem.label} ({part.letter})"
    opening = problem.statement + " **This problem needs a computer.**" * problem.needs_computer
    earlier = [
        f"Part ({each.letter}) asked: {each.question}"
        for each in problem.parts
        if each.letter < part.letter
    ]
    asked = f"**Part ({part.letter}), {part.marks} marks.** {part.question}"
    if part.letter == "c":
        return [_Question(name, [opening, *earlier, f"{asked} Give your reasons."], None)]
    questions = []
    for student, variant in enumerate(problem.variants, 1):
        values = ", ".join(f"${symbol} = {tex(value)}$" for symbol, value in variant.given.items())
        paragraphs = [
            opening,
            *earlier,
            f"Values for this part: {values}.",
            asked,
            f"Enter the number alone. {CONVENTIONS} {PRECISION}",
        ]
        _, low, high = accepted(variant.check if part.letter == "a" else variant.answer)
        questions.append(_Question(f"{name} variant {student}", paragraphs, (low, high)))
    return questions


def _escaped(text: str) -> str:
    return re.sub(r"[\\~=#{}:]", r"\\\g<0>", text)


def _category(*names: str) -> str:
    """Return a path of categories. Moodle splits it at single slashes, and strips tags from it."""
    escaped = (html.escape(name, quote=False).replace("/", "//") for name in names)
    spaced = (re.sub("/$", "/ ", re.sub("^/", " /", name)) for name in escaped)
    return "$CATEGORY: " + "/".join(spaced)


def moodle(assignment: Assignment) -> bytes:
    """Return a category for each part. GIFT holds no marks, so the category's name gives them."""
    entries = []
    for problem in assignment.problems:
        for part in problem.parts:
            name = f"{problem.label} ({part.letter}) {problem.title}, {part.marks} marks"
            entries.append(_category(assignment.title, name))
            for question in _questions(problem, part):
                answer = "#{}..{}".format(*question.ends) if question.ends else ""
                entries.append(f"::{question.name}::[html]{_escaped(question.text)}{{{answer}}}")
    return ("\n\n".join(entries) + "\n").encode()


def _image(formula: re.Match[str]) -> str:
    """Return Canvas's image of a formula, with its address encoded twice.

    Canvas decodes it once and passes it on in a query, where a bare "&" would end the formula.
    """
    source = html.unescape(formula[1])
    address, shown = quote(quote(source, safe="")), html.escape(source)
    return (
        f'<img class="equation_image" title="{shown}" src="/equation_images/{address}?scale=1" '
        f'alt="LaTeX: {shown}" data-equation-content="{shown}">'
    )


def canvas(assignment: Assignment) -> bytes:
    """Return a quiz that picks one question for each part, and does not show the answers."""
    lines = [f"Quiz title: {assignment.title}", "Show correct answers: false"]
    parts = [(problem, part) for problem in assignment.problems for part in problem.parts]
    texts = {}
    for problem, part in parts:
        lines += ["GROUP", "pick: 1", f"points per question: {part.marks}"]
        for question in _questions(problem, part):
            # text2qti would encode the formulas only once, so a digest holds the place of the text.
            digest = hashlib.sha256(question.text.encode()).hexdigest()
            texts[digest] = re.sub(r"\\\((.*?)\\\)", _image, question.text)
            lines += [f"Title: {question.name}", f"Points: {part.marks}", f"1.  {digest}"]
            lines.append("= [{}, {}]".format(*question.ends) if question.ends else "____")
        lines.append("END_GROUP")
    quiz = Quiz("\n".join(lines), config=Config())
    quiz.points_possible = sum(part.marks for _, part in parts)  # text2qti adds every variant's
    groups = [each.group for each in quiz.questions_and_delims if isinstance(each, GroupStart)]
    for group, (problem, part) in zip(groups, parts, strict=True):
        group.title_xml = html.escape(f"{problem.label} ({part.letter}) {problem.title}")
        for item in group.questions:
            item.question_html_xml = html.escape(texts[item.question_raw])
    return bytes(QTI(quiz).zip_bytes())
