"""The decks' sources: what the book's own must satisfy, and what a mistake in one is told."""

import nbformat
import pytest

from tools import ToolError
from tools.handouts.plain import labels
from tools.notebooks import prose
from tools.notebooks.execution import code_cells
from tools.notebooks.pages import find, pages
from tools.site.extension.decks.showing import Book
from tools.site.extension.decks.slide import make_slide
from tools.site.extension.decks.source import FOLDER, find_deck, sections

OURS = ["lecture", *(page.name for page in pages() if page.number)]


@pytest.mark.parametrize("name", OURS)
def test_a_lesson_has_titles_that_differ_and_ends_in_a_summary(name):
    lesson = [section for section in sections(find_deck(name)) if not section.spare]
    titles = [section.title for section in lesson]
    assert len(set(titles)) == len(titles)
    assert titles[-1].startswith("Summary")


@pytest.mark.parametrize("name", OURS)
def test_a_number_on_a_slide_is_computed_in_a_chapter_that_it_draws_on(name):
    path = find_deck(name)
    used = {labels()[label].page for section in sections(path) for label in section.shown}
    cells = [cell for page in used for cell in code_cells(find(page).read())]
    for cell in cells:
        cell.metadata.clear()  # the captions are checked with their own page
    text = nbformat.v4.new_markdown_cell(path.read_text(encoding="utf-8"))
    assert prose.unsupported(nbformat.v4.new_notebook(cells=[text, *cells])) == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Hello\n\n# Title", "must begin with its title"),
        ("# T\n## A\n:::{show} thm-besel\n:::", "slide 'A'.*Did you mean thm-bessel"),
        ("# T\nSee {eq}`eq-none`.", "no label 'eq-none'"),
        ("# T\n:::{warning}\nNo.\n:::", "It has show, verdict"),
        ("# T\n:::{show} fig-sir-refuge\n:opening: Weak\n:::", "takes JSON"),
        ("# T\n:::{show} fig-sir-refuge\n:preset: Weak\n:::", "no option :preset:"),
        ("# T\n45\n\n% of them", "would be lost"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    path = tmp_path / "mine.md"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(ToolError, match=f"mine.md.*{message}"):
        for section in sections(path):
            make_slide(path, section, Book(tmp_path, {}))


def test_a_deck_is_found_by_its_number_or_its_name():
    assert find_deck("6") == find_deck("06-multigroup-sir.md") == FOLDER / "06-multigroup-sir.md"
    with pytest.raises(ToolError, match="one of: 01-"):
        find_deck("99")
