"""Each guard catches the fault that it is there for, and so does nbval."""

import json
import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from epilib import plots
from tools import ROOT, ToolError
from tools.notebooks import execution, guards
from tools.notebooks.pages import Page
from tools.notebooks.prose import unsupported

FIGURE = {"mystnb": {"figure": {"caption": "A line."}, "image": {"alt": "A line that rises."}}}


def code(source, printed=None, data=None, **metadata):
    outputs = [new_output("stream", name="stdout", text=printed)] if printed else []
    outputs += [new_output("display_data", data=data)] if data else []
    return new_code_cell(source, outputs=outputs, metadata=metadata)


def notebook(*cells):
    result = new_notebook(cells=[new_markdown_cell(c) if isinstance(c, str) else c for c in cells])
    for count, cell in enumerate(execution.code_cells(result), 1):
        cell.execution_count = count
    result.metadata.kernelspec = execution.KERNEL
    return result


NUMBERS = code("sigma = 0.15", "R0 = 2.7921, share 0.4567, rate -3.14e-05, total 1,234.5")


@pytest.mark.parametrize(
    "text",
    [
        "$R_0 = 2.7921$, or 2.79, or about 2.8.",
        r"46 % or $45.7\,\%$, with noise of 15 per cent or 0.15",
        r"$-3.1 \times 10^{-5}$ and $1{,}234.5$",
        "Theorems 2.1, 3.1 and 4.3, condition (4.1), Example 5.4 and the 90 % band",
        "10,000 paths to t = 20; doi 10.1186/s13662-015-0406-x",
    ],
)
def test_supported_numbers_pass(text):
    assert unsupported(notebook(NUMBERS, text)) == []


@pytest.mark.parametrize(
    "text",
    ["2.7922", "It is 2.80.", "2.79210001", "45 %", "0.2", r"$3.1 \times 10^{-4}$", "$f(4.1)$"],
)
def test_a_number_that_drifted_is_caught(text):
    assert len(unsupported(notebook(NUMBERS, text))) == 1


def test_captions_count_as_prose():
    drawn = code("draw()", mystnb={"figure": {"caption": "R0 is 2.9."}})
    assert "2.9 is neither" in unsupported(notebook(NUMBERS, drawn))[0]


def test_lost_outputs_are_caught():
    cleared = notebook(code("print(1)"))
    cleared.cells[0].execution_count = None
    assert "lost" in guards.faults(cleared)[0]


def test_images_and_widget_state_are_caught_and_refreshing_removes_them():
    heavy = notebook(code("draw()", data={"text/plain": "<Figure>", "image/png": "AAAA"}, **FIGURE))
    heavy.metadata.widgets = {"state": {}}
    assert len(guards.faults(heavy)) == 2
    assert guards.faults(execution.for_storage(heavy)) == []


@pytest.mark.parametrize("shown", ["<Figure size 9x4 with 1 Axes>", "<Explorer: SIR>"])
def test_a_figure_needs_a_caption_and_alternative_text(shown):
    bare = code("draw()", data={"text/plain": shown}, mystnb={"figure": {"caption": "A line."}})
    assert "lacks a caption or alt" in guards.faults(notebook(bare))[0]


@pytest.mark.parametrize(
    ("call", "printed", "faults"),
    [
        ("check(2)", "Correct.\n", 0),
        ("check(3)", "Not yet: too high.\n", 1),
        ("f()", "Correct.", 1),
    ],
)
def test_a_solution_must_pass_its_check(call, printed, faults):
    exercise = notebook(
        ":::{exercise} Two\n:label: ex-two\nFind two.\n:::",
        code("check = ep.SelfCheck(lambda: 2)", tags=["self-check"]),
        "```{solution-start} ex-two\n```",
        code(call, printed),
        "```{solution-end}\n```",
    )
    assert len(guards.faults(exercise)) == faults


def test_an_exercise_needs_a_solution():
    unsolved = notebook(":::{exercise} Two\n:label: ex-two\nFind two.\n:::")
    assert guards.faults(unsolved) == ["ex-two has no solution"]


@pytest.mark.parametrize(("stored", "status"), [("2.7921\n", 0), ("2.7922\n", 1), (None, 1)])
def test_nbval_notices_the_last_digit(tmp_path, stored, status):
    path = tmp_path / "page.ipynb"
    nbformat.write(notebook(code("print(2.7921)", stored)), path)
    command = [sys.executable, "-m", "pytest", "-c", "pyproject.toml", "-p", "no:cacheprovider"]
    assert subprocess.run([*command, path], cwd=ROOT, capture_output=True).returncode == status


UNDER_NBVAL = """
import pathlib, sys, pytest, tools.notebooks.execution, tools.notebooks.recording
tools.notebooks.recording.BOOK = folder = pathlib.Path(sys.argv[1])
tools.notebooks.execution.CACHE = folder / "cache"
plugins = ["-p", "no:cacheprovider", "-p", "tools.notebooks.recording"]
pytest.main(["-c", "pyproject.toml", *plugins, folder])
"""


def test_a_notebook_that_passes_nbval_is_remembered_as_the_build_would_run_it(tmp_path):
    cells = [
        code("import os, ipywidgets\nprint(os.listdir(), flush=True)\nprint(2)"),
        code("ipywidgets.IntSlider(7)"),
        code("import epilib\ncheck = epilib.SelfCheck(lambda: print('noise') or [1, 2.5])"),
    ]
    built = execution.run("good", notebook(*cells))
    nbformat.write(execution.for_storage(built), tmp_path / "good.ipynb")
    nbformat.write(notebook(code("print(1)", "2\n"), code("pass")), tmp_path / "bad.ipynb")
    subprocess.run([sys.executable, "-c", UNDER_NBVAL, tmp_path], cwd=ROOT, check=True)
    (record,) = (tmp_path / "cache").iterdir()
    kept = nbformat.from_dict(json.loads(record.read_text(encoding="utf-8")))
    assert record.name.startswith("good.")
    assert kept.cells[0].outputs[0].text == "[]\n2\n"
    assert execution.for_storage(kept).cells == execution.for_storage(built).cells
    assert kept.metadata.self_checks == built.metadata.self_checks
    assert kept.metadata.self_checks["check"]["values"] == ["1.0", "2.5"]
    view = kept.cells[1].outputs[0].data["application/vnd.jupyter.widget-view+json"]
    (saved,) = kept.metadata.widgets.values()
    assert saved["state"][view["model_id"]]["state"]["value"] == 7


def test_outputs_are_remembered_until_the_code_or_the_library_changes(tmp_path, monkeypatch):
    library = tmp_path / "library"
    library.mkdir()
    monkeypatch.setattr(execution, "CACHE", tmp_path / "cache")
    monkeypatch.setattr(execution, "library_digest", lambda: execution.digest_of(library))
    page = Page(tmp_path / "page.ipynb")

    def printed(*cells):
        nbformat.write(notebook(*cells), page.path)
        return execution.executed(page).cells[-1].outputs[0].text

    token = "import uuid; print(uuid.uuid4())"
    first = printed(code(token))
    assert printed("New prose.", code(token, **FIGURE)) == first
    (library / "draw.js").write_text("// an edit")
    second = printed(code(token))
    assert second != first
    assert printed(code(token + " # an edit")) != second


def test_a_cell_that_fails_stops_the_build():
    with pytest.raises(ToolError, match="(?s)page failed.*ZeroDivisionError"):
        execution.run("page", notebook(code("1 / 0")))


@pytest.mark.parametrize(
    ("check", "borrowed"),
    [
        ("check = ep.SelfCheck(lambda: model.beta * np.pi)", "model"),
        ("check = ep.SelfCheck(lambda model=model: helper(model))", "helper, model"),
        ("check = ep.SelfCheck(lambda: [k * model for k in range(2)])", "model"),
        ("later = 1\ncheck = ep.SelfCheck(lambda: later)", "later"),  # a solution sets it again
        ("def f():\n    model = np.ones(2)\n    return model\ncheck = ep.SelfCheck(f)", ""),
    ],
)
def test_a_self_check_takes_only_imports_from_other_cells(check, borrowed):
    before = code("import numpy as np, epilib as ep\nmodel, k = 1, 2\ndef helper(x): pass")
    faults = guards.self_checks_stand_alone(notebook(before, code(check), code("later = 2")))
    said = [fault.partition(", which")[0] for fault in faults]
    assert said == ([f"check reads {borrowed}"] if borrowed else [])


def test_a_lost_line_and_a_faulty_question_are_caught():
    lost, faulty = guards.markup(notebook("Half, or 50\n% of them.", ":::{question}\nWhy?\n:::"))
    assert "drops the line '% of them.'" in lost and ":label:" in faulty


def test_nbval_notices_the_last_digit_of_a_table_in_either_form(tmp_path):
    source = "from epilib import plots\nplots.table([{'R0': -2.7921}], 4)"
    table = plots.table([{"R0": -2.7921}], 4)
    right = {"text/plain": repr(table), "text/markdown": table._repr_markdown_()}
    stored = [right, *(right | {form: right[form].replace("7921", "7922")} for form in right)]
    cells = [new_code_cell(source, outputs=[new_output("execute_result", x)]) for x in stored]
    nbformat.write(notebook(*cells), tmp_path / "page.ipynb")
    command = [sys.executable, "-m", "pytest", "-c", "pyproject.toml", "-p", "no:cacheprovider"]
    done = subprocess.run([*command, tmp_path], cwd=ROOT, capture_output=True, text=True)
    assert " .FF " in done.stdout


def test_refreshing_adds_one_notice_that_only_a_raw_reader_sees(tmp_path, monkeypatch):
    page = Page(tmp_path / "page.ipynb")
    nbformat.write(notebook("# Title"), page.path)
    monkeypatch.setattr(execution, "execute_all", lambda pages: None)
    monkeypatch.setattr(execution, "executed", Page.read)
    for _ in range(2):
        execution.refresh([page])
    notice, title = nbformat.read(page.path, as_version=4).cells
    assert "`make lab`" in notice.source and page.read().cells == [title]
