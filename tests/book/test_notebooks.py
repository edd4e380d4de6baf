"""The committed notebooks pass every guard. nbval, run on `book/`, checks their outputs."""

import re

import nbformat
import pytest

from tools import BOOK, ROOT
from tools.handouts.plain import labels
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


#: The equations that the small library's docstrings cite, by the numbers that they give.
CITED = {
    "1.1": "groups-sir", "1.2": "groups-sis", "1.3": "groups-linear", "1.4": "groups-worth",
    "1.5": "groups-fixed-point", "1.6": "groups-laplacian", "3.2": "simulation-euler",
    "3.3": "simulation-milstein", "3.4": "simulation-odds", "3.5": "simulation-splitting",
    "4.2": "one-model", "4.9": "one-lambda", "5.1": "sis-model", "5.3": "sis-price",
    "5.4": "sis-tilde", "6.1": "sir-model", "6.5": "sir-explicit", "7.1": "three-model",
    "8.1": "seir-model", "8.3": "seir-free", "8.6": "seir-r0s", "8.7": "seir-lambda",
    "9.2": "threshold-log", "9.5": "threshold-bessel", "9.6": "threshold-density",
    "9.18": "threshold-average",
}  # fmt: skip


def test_the_small_library_cites_equations_by_their_present_numbers():
    source = (ROOT / "epilib" / "reference.py").read_text(encoding="utf-8")
    assert set(re.findall(r"\((\d+\.\d+)\)", source)) == set(CITED)
    assert {labels()[f"eq-{name}"].number: name for name in CITED.values()} == CITED
