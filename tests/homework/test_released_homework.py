"""Sheets that release d7c5e88 printed can still be marked, and its folders lose nothing."""

import hashlib
import json
import re

import pytest
from bs4 import BeautifulSoup

from tools import ToolError
from tools.homework import command, folder, keys, sheets
from tools.homework.chapters import assignment

#: That release's key for the seed "otter": the code and the three answers of the first sheets.
RELEASED = {
    1: ["TLQL 1.187 0.5821 5.958", "BSFP 1.278 0.5672 0.8045"],
    2: ["JCSF 4.008 0.1555 61.49", "MMJF 6.624 0.1861 38.25"],
    3: ["BFQD 0.5703 14.20 365.7", "LKLJ 0.6123 -42.46 1102"],
    4: ["NSDF 0.2572 9.180 9.868", "HLLR 0.3785 7.224 11.23"],
    5: ["TPHB 1.082 0.2726 0.4321", "RQJJ 0.9338 0.3795 0.3703"],
    6: [
        "JFNC 1.497 -1.013 2.161",
        "CBKG 0.8168 -0.3071 1.908",
        "JRRN 1.338 -1.256 1.689",
        "GJPL 1.151 -0.1980 0.8413",
    ],
    7: ["QDGS 1.211 0.3244 16.75", "SBGR 1.626 -0.8455 11.37"],
    8: ["LMHB 1.288 0.7030 1.223", "MJCQ 2.157 0.1994 0.1307"],
    9: ["QGKB 0.3698 0.7864 -0.4722", "KCFD -0.6986 1.028 0.3624"],
    10: ["DRMP 0.6937 0.6633 168.7", "KMBG 0.9220 0.4468 14.24"],
    11: ["QDND 12.95 0.3355 1.188", "JNND 4.162 0.2801 1.487"],
    12: ["FRGC 3.130 1.454 0.4381", "SFCL 1.813 1.780 -0.5134"],
    13: ["HPPR 548.8 0.4969 0.6158", "PDCH 1156 -0.1813 0.2363"],
    14: ["FPGQ -8.650 5.099 0.7530", "NFRF -8.415 1.723 -0.1926"],
}


@pytest.fixture(scope="module")
def chapter_six():
    return assignment(6, "otter", 4)


def answers_by_code(work):
    """Read the printed key as a lecturer would, who has a sheet with one question to a problem."""
    found = {}
    for table in BeautifulSoup(keys.key(work), "html.parser")("table"):
        head = [cell.text for cell in table("th")]
        for row in table.select("tbody tr") if "Code" in head else []:
            cells = [cell.text.replace("−", "-").split()[0] for cell in row("td")]
            wanted = [x for name, x in zip(head, cells, strict=True) if "(a)" not in name]
            found[wanted[1]] = " ".join(wanted[1:])
    return found


def test_the_key_marks_every_released_sheet_and_keeps_those_that_were_sound(set_work, chapter_six):
    for chapter, released in RELEASED.items():
        work = chapter_six if chapter == 6 else set_work[f"chapter-{chapter:02}"]
        key = answers_by_code(work)
        assert [key[line[:4]] for line in released] == released
        for problem in work.problems:
            for variant, first in zip(problem.variants, problem.first_drawn, strict=True):
                assert (variant is first) == first.lesson


def released_folder(place):
    """Write chapter 6 as that release did, but for the text between the codes."""
    lines = [(n, line[:4]) for n, line in enumerate(RELEASED[6], 1)]
    files = {
        "sheets/chapter-06.html": "".join(f"<p>Sheet {n} · {code}</p>" for n, code in lines),
        "keys/chapter-06-key.html": "".join(f"<td>{n}</td><td>{code}</td>" for n, code in lines),
        "keys/chapter-06-key.csv": "".join(f"{n},{code},H6.1\r\n" for n, code in lines),
        "keys/chapter-06-moodle.txt": "a bank",
        "keys/chapter-07-key.csv": "1,BCDF,H7.1",
    }
    for name, text in files.items():
        (place / name).parent.mkdir(exist_ok=True)
        (place / name).write_bytes(text.encode())
    record = {name: hashlib.sha256(text.encode()).hexdigest() for name, text in files.items()}
    (place / "keys/.written.json").write_text(json.dumps(record))
    return {name: text.encode() for name, text in files.items()}


def contents(place):
    return {path: path.read_bytes() for path in place.rglob("*") if path.is_file()}


@pytest.mark.parametrize("edited", ["sheets/chapter-06.html", "keys/chapter-06-key.csv"])
def test_a_released_folder_loses_nothing(edited, chapter_six, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(command, "assignment", lambda *_: chapter_six)
    monkeypatch.setattr(command, "projects", lambda _: ("", ""))
    monkeypatch.setattr(command, "pages", lambda pages: {n: b.encode() for n, b in pages.items()})

    def run():
        command.write_homework("otter", "4", ["6"], str(tmp_path))
        return capsys.readouterr().out

    released = released_folder(tmp_path)
    (tmp_path / edited).write_bytes(released.pop(edited) + b"my notes")
    before = contents(tmp_path)
    with pytest.raises(ToolError, match=f"Nothing was written.*{edited}"):
        run()
    assert contents(tmp_path) == before

    (tmp_path / edited).rename(tmp_path / "keys/mine")
    said = run()
    assert re.search("other values in .*H6.2", said)
    assert re.search("do not match .* chapter-06.*earlier-1", said)
    assert (tmp_path / "keys/mine").read_bytes().endswith(b"my notes")
    for name, data in released.items():
        place = tmp_path / "keys/earlier-1" if "06" in name else tmp_path
        assert (place / name).read_bytes() == data
    assert "earlier-" not in run()


def test_sheets_are_set_aside_only_when_the_new_key_would_not_mark_them(tmp_path):
    def write(seed, students):
        work = assignment(15, seed, students)
        files = {f"sheets/chapter-15/{n}.html": x for n, x in enumerate(sheets.sheets(work))}
        files["keys/chapter-15-key.html"] = keys.key(work)
        files["sheets/projects.html"] = sheets.values(work.problems[0].variants[0].given)
        folder.write(tmp_path, {name: text.encode() for name, text in files.items()})
        aside = tmp_path.glob("keys/earlier-*/**/*.html")
        return len(list(tmp_path.glob("sheets/chapter-15/*"))), len(list(aside))

    assert write("a", 2) == (2, 0)
    assert write("a", 3) == (3, 0)
    assert write("a", 1) == (1, 4)  # three sheets and their key
    assert write("b", 1) == (1, 7)  # and now the projects too
