"""The Concordance lists all that the papers number, and the chapters give its verdicts."""

import re

import nbformat
import pytest

from tools.notebooks import prose
from tools.notebooks.inclusions import verdict
from tools.notebooks.pages import figure_of, find, pages

ITEMS = {
    "wu2016": {"Theorem": "1 2", "Figure": "1"},
    "fu2015": {"Theorem": "2.1 3.1 4.1", "Lemma": "4.1", "Remark": "2.1 2.2 3.1 4.1"},
    "zhong2016threshold": {"Theorem": "1 2 3", "Remark": "1 2", "Figure": "1 2 3 4 5 6 7 8 9"},
    "zhong-recurrence": {
        "Theorem": "2.1 3.1 4.3",
        "Definition": "4.1",
        "Lemma": "4.2",
        "Remark": "3.2",
        "Example": "3.3 5.4",
        "Figure": "1 2 3 4",
    },
    "seir2014": {
        "Theorem": "1 2 7",
        "Lemma": "5",
        "Remark": "3 6",
        "Example": "4 8",
        "Figure": "1 2 3 4",
    },
}
CHAPTERS = {
    "wu2016": "04-one-group-sir",
    "fu2015": "05-multigroup-sis",
    "zhong2016threshold": "06-multigroup-sir",
    "zhong-recurrence": "07-three-noises",
    "seir2014": "08-multigroup-seir",
}
STATUSES = {"reproduced", "reproduced after a correction", "does not hold"}


def rows_of(markdown):
    lines = [line for line in markdown.splitlines() if line.startswith("|")][2:]
    return [[entry.strip() for entry in line.split("|")[1:-1]] for line in lines]


def table(paper):
    """The rows of a paper's full table, and the code cell beneath it."""
    cells = find("concordance").read().cells
    (index,) = (i for i, cell in enumerate(cells) if f"`{paper}`" in cell.source.split("\n")[0])
    return rows_of(cells[index].source.split("<!-- end -->")[1]), cells[index + 1]


def prose_of(paper):
    cells = find(CHAPTERS[paper]).read().cells
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


@pytest.fixture(scope="module")
def labels():
    found = set()
    for cell in (cell for page in pages() for cell in page.read().cells):
        found.update(re.findall(r"^(?::label: |\()([\w-]+)(?:\)=)?$", cell.source, re.MULTILINE))
        found.add(figure_of(cell).get("name"))
    return found


@pytest.mark.parametrize("paper", ITEMS)
def test_every_numbered_item_has_a_row(paper):
    names = "\n".join(row[0] for row in table(paper)[0])
    for kind, numbers in ITEMS[paper].items():
        for number in numbers.split():
            assert re.search(rf"{kind} {re.escape(number)}\b", names), f"{kind} {number}"


@pytest.mark.parametrize("paper", ITEMS)
def test_every_row_has_a_status_and_a_link_into_the_book(paper, labels):
    for item, place, status, _, _ in table(paper)[0]:
        targets = re.findall(r"\}`(?:[^`<]*<)?([\w-]+)>?`", place)
        assert status in STATUSES and targets and set(targets) <= labels, item


@pytest.mark.parametrize("paper", ITEMS)
def test_the_recomputed_values_come_from_the_cell_beneath_their_table(paper):
    rows, cell = table(paper)
    column = nbformat.v4.new_markdown_cell("\n".join(row[4] for row in rows))
    assert prose.unsupported(nbformat.v4.new_notebook(cells=[column, cell])) == []


@pytest.mark.parametrize("paper", ITEMS)
def test_the_verdict_judges_every_theorem_as_the_full_table_does(paper):
    statuses = {row[0]: row[2] for row in table(paper)[0]}
    judged = set()
    for claim, answer, _ in rows_of(verdict(paper)):
        if found := re.match(r"Its (Theorem ([\d.]+)(?:\(\d\))?):", claim):
            judged.add(found[2])
            assert (answer == "Yes") == (statuses[found[1]] == "reproduced"), claim
    assert judged == set(ITEMS[paper]["Theorem"].split())


@pytest.mark.parametrize("paper", ITEMS)
def test_a_chapter_gives_the_verdict_in_its_opening_and_its_summary(paper):
    text = prose_of(paper)
    assert f":::{{verdict}} {paper}" in text.split("\n## ")[0]
    first_point = text.split("## Summary")[1].split("\n- ")[1]
    assert set(re.findall(r"\d+(?:\.\d+)?", first_point)) >= set(ITEMS[paper]["Theorem"].split())


@pytest.mark.parametrize("paper", ITEMS)
def test_a_number_that_is_not_a_link_is_marked_as_the_papers(paper):
    text = re.sub(r"\*Theorem 2 applies\*", "", prose_of(paper))  # the name of a preset
    numbered = r"(\S+)\s+((?:Theorem|Lemma|Remark|Definition|Example|Figure)s?\s+\d)"
    for before, name in re.findall(numbered, text):
        assert before.lower() in ("paper's", "its"), (before, name)
