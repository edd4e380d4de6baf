"""The committed notebooks pass every guard. nbval, run on `book/`, checks their outputs."""

import nbformat
import pytest

from tools import BOOK
from tools.notebooks import guards
from tools.notebooks.pages import contents, notebooks, pages, source_notice
from tools.notebooks.questions import questions


@pytest.mark.parametrize("page", notebooks(), ids=lambda page: page.name)
def test_notebook_passes_the_guards(page):
    assert guards.faults(page.read()) == []


def test_the_contents_list_every_page_and_no_other():
    toc = contents()
    listed = [toc["root"], *(c["file"] for part in toc["parts"] for c in part["chapters"])]
    on_disk = [f"book/{p.stem}" for p in BOOK.iterdir() if p.suffix in (".ipynb", ".md")]
    assert sorted(listed) == sorted(on_disk)


def test_chapters_have_the_numbers_in_their_names():
    numbered = {page.name: page.number for page in pages() if page.number}
    assert len(numbered) >= 12
    assert numbered == {name: int(name[:2]) for name in numbered}


@pytest.mark.parametrize("page", notebooks(), ids=lambda page: page.name)
def test_a_source_opened_raw_points_to_the_working_copies(page):
    first = nbformat.read(page.path, as_version=4).cells[0]
    assert first.source == source_notice().source, "run `make refresh`"


@pytest.mark.parametrize("page", [p for p in pages() if p.number], ids=lambda page: page.name)
def test_a_chapter_asks_three_questions(page):
    assert len(questions(page)) >= 3
