"""What the commands say when they cannot do their work."""

import os
import subprocess
import sys
from importlib.metadata import metadata

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from tools import ROOT, ToolError, environment
from tools.site.extension.mathematics import typeset


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["pdf"], "apt install latexmk texlive-xetex"),
        (["chapter", "99"], "There is no page '99'. Give a chapter's number or one of: intro, "),
        (["book", "--fast"], "unrecognised arguments: --fast"),
    ],
)
def test_a_failure_names_its_remedy(arguments, said, tmp_path):
    env = os.environ | {"PATH": str(tmp_path), "BOOK_NO_VENV": "1"}
    command = [sys.executable, "-m", "tools", *arguments]
    done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True)
    assert done.returncode != 0
    assert said in done.stderr
    assert "Traceback" not in done.stderr


def test_any_command_can_print_any_letter_to_a_windows_pipe():
    code = "from tools.__main__ import main\ntry: main()\nfinally: print(chr(955))"
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    said = subprocess.check_output([sys.executable, "-c", code, "--help"], cwd=ROOT, env=env)
    assert rb"\u03bb" in said


def test_set_up_needs_only_the_standard_library():
    command = [sys.executable, "-S", "-m", "tools", "--help"]
    assert "student" in subprocess.check_output(command, cwd=ROOT, text=True)


def test_a_tex_mistake_is_marked():
    (good, bad), _ = typeset([(r"\boldsymbol{\beta}", False), (r"\bta", True)])
    assert "data-mjx-error" not in good
    assert "data-mjx-error" in bad


MISSING = "ERROR: Could not find x==2 (from versions: {})\nERROR: No matching distribution found"
RETRYING = "WARNING: Retrying after connection broken by 'NewConnectionError(...)'\n"


@pytest.mark.parametrize(
    ("complaint", "said"),
    [
        (RETRYING + MISSING.format("none"), "Check the network"),
        (RETRYING + MISSING.format("1.0, 1.1"), "The pins need Python 3.11"),
        ("ERROR: Package 'x' requires a different Python: 3.11.2", "The pins need"),
        ("ERROR: Failed building wheel for llvmlite", "Apple silicon"),
        ("OSError: [Errno 28] No space left on device", "The disk is full"),
        ("ERROR: ResolutionImpossible", "Mend that"),
    ],
)
def test_the_network_is_blamed_only_when_pip_blames_it(complaint, said):
    remedy = environment.pip_remedy(complaint)
    assert said in remedy and ("network" in remedy) == ("network" in said)


def test_a_real_failure_of_pip_is_shown_and_explained(capsys):
    with pytest.raises(ToolError, match="no build of a pinned package"):
        environment.pip_install("--no-index", "soupsieve==0")
    assert "soupsieve==0" in capsys.readouterr().err


def test_every_pin_accepts_each_supported_python():
    lines = (ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines()
    pins = [Requirement(text) for line in lines if (text := line.partition("#")[0].strip())]
    for pin in (pin for pin in pins if not pin.marker or pin.marker.evaluate()):
        accepted = SpecifierSet(metadata(pin.name).get("Requires-Python", ""))
        assert all(python in accepted for python in ("3.11.0", "3.12", "3.13", "3.14")), pin
