"""The command's arguments, and where it will and will not write."""

import io
import json
import os
import shutil
import subprocess
import sys

import pytest
import yaml

from tools import ROOT, ToolError
from tools.__main__ import main, parser
from tools.homework import command, folder

FILES = {"sheets/a.html": b"sheet", "keys/a.csv": b"key"}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run the command with the problems left out, and return what it asked for."""
    asked = []
    monkeypatch.setattr(command, "files", lambda *arguments: asked.append(arguments) or FILES)

    def run(seed="s", students="2", chapters=(), where=tmp_path):
        command.write_homework(seed, students, chapters, str(where))
        return asked[-1]

    return run


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"seed": " "}, "Give a seed"),
        *(({"students": n}, "from 1 to 1000") for n in ("", "0", "-3", "2.5", "1001", "ten")),
        *(({"chapters": [n]}, "There is no chapter") for n in ("0", "16", "3-5", "intro")),
    ],
)
def test_bad_arguments_are_refused_with_a_remedy(run, arguments, said, tmp_path):
    with pytest.raises(ToolError, match=said):
        run(**arguments)
    assert not list(tmp_path.iterdir())


def test_spellings_of_the_same_request_agree(run):
    assert run(" e\N{COMBINING ACUTE ACCENT}", "3", ["7,6", "6"]) == ("é", 3, [6, 7])
    assert run()[2] == [*range(1, 16)]


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_make_passes_any_seed_on_unchanged(tmp_path):
    seed, echo = '-it\'s $HOME `a` "é" $(error no) #1; \\n', tmp_path / "echo.py"
    echo.write_text("import json, sys; print(json.dumps(sys.argv[3:]))")
    settings = [f"PYTHON={sys.executable} -S {echo}", f"SEED={seed}", "STUDENTS=3", "N=6 7"]
    said = subprocess.check_output(["make", "-s", "homework", *settings], cwd=ROOT)
    options = parser().parse_args(json.loads(said))
    assert (options.seed, options.students, options.chapters) == (seed, "3", ["6", "7"])


@pytest.mark.parametrize("inside", ["_build/html/x", "book/_static", "book", "epilib", "student/x"])
def test_a_folder_that_is_published_is_refused(run, inside, tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "ROOT", tmp_path)
    with pytest.raises(ToolError, match="published or handed out"):
        run(where=tmp_path / "docs" / ".." / inside)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege")
@pytest.mark.parametrize("marks", [("objects.inv", "_static"), ("INSTALL.md", "epilib-1.whl")])
def test_so_is_a_copy_of_the_site_or_of_the_handout_and_a_link_to_one(run, marks, tmp_path):
    (tmp_path / "www").mkdir()
    for name in marks:
        (tmp_path / "www" / name).touch()
    (tmp_path / "keys").symlink_to(tmp_path / "www")
    for where in (tmp_path / "www" / "week 1", tmp_path):
        with pytest.raises(ToolError, match="published or handed out"):
            run(where=where)


def test_the_site_is_made_only_from_folders_that_are_refused():
    config = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))["sphinx"]["config"]
    for key in ("include_patterns", "html_static_path", "html_extra_path"):
        for source in config.get(key, ["."] * (key == "include_patterns")):
            with pytest.raises(ToolError):
                folder.check_private(ROOT / source.rstrip("*"))
    folder.check_private(ROOT / parser().parse_args(["homework"]).folder)


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_git_sees_nothing_in_any_repository(run, tmp_path):
    subprocess.run(["git", "init", "-q"], cwd=tmp_path, check=True)
    (tmp_path / "notes.txt").touch()
    (tmp_path / "keys").mkdir()
    (tmp_path / "keys" / ".gitignore").write_text("*.bak")
    run()
    run(where=tmp_path / "week 2")
    status = subprocess.check_output(["git", "status", "--porcelain", "-uall"], cwd=tmp_path)
    assert status.decode().splitlines() == ["?? notes.txt"]
    assert "*.bak" in (tmp_path / "keys" / ".gitignore").read_text()


def test_a_changed_file_is_never_replaced(tmp_path, capsys):
    newer = {name: b"new " + data for name, data in FILES.items()}
    folder.write(tmp_path, newer)
    folder.write(tmp_path, FILES)
    (tmp_path / "keys/a.csv").write_bytes(b"marks")
    folder.write(tmp_path, FILES)
    assert "Kept your keys/a.csv" in capsys.readouterr().out
    with pytest.raises(ToolError, match="Nothing was written.*keys/a.csv"):
        folder.write(tmp_path, newer)
    assert [(tmp_path / name).read_bytes() for name in FILES] == [b"sheet", b"marks"]
    (tmp_path / "keys/a.csv").rename(tmp_path / "keys/marks.csv")
    folder.write(tmp_path, newer)
    assert {name: (tmp_path / name).read_bytes() for name in FILES} == newer
    (tmp_path / "keys/.written.json").write_text("[")
    with pytest.raises(ToolError, match="Nothing was written"):
        folder.write(tmp_path, FILES)


def test_what_is_printed_can_be_read_in_the_encoding_of_windows(tmp_path, set_work, monkeypatch):
    output = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")  # as PYTHONIOENCODING makes it
    asked = ["--seed", "λ", "--students", "2", "--chapters", "1,2,6", "--folder", f"{tmp_path}/λ"]
    monkeypatch.setattr(sys, "stdout", output)
    monkeypatch.setattr(sys, "argv", ["tools", "homework", *asked])
    monkeypatch.setenv("BOOK_NO_VENV", "1")
    monkeypatch.setattr(command, "assignment", lambda n, *_: set_work[f"chapter-{n:02}"])
    monkeypatch.setattr(command, "projects", lambda _: ("", ""))
    monkeypatch.setattr(command, "pages", lambda pages: {n: b.encode() for n, b in pages.items()})
    main()
    output.flush()
    assert output.buffer.getvalue().decode("cp1252").splitlines()[:3] == [
        "Homework 1: Groups and R0",
        "Homework 2: Itô calculus for epidemics",
        "Homework 6: Multigroup SIR and R0s",
    ]
    assert (tmp_path / "λ/sheets/chapter-06/sheet-002.html").exists()


def test_a_file_in_place_of_the_folder_is_reported(run, tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(ToolError, match="Cannot write .*taken.*another --folder"):
        run(where=tmp_path / "taken")
