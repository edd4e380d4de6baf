"""The commands themselves. They run inside the environment that `environment.py` sets up."""

import os
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

from . import ROOT, ToolError
from .environment import call, hand_over, pip_install
from .handouts.copies import write_copies
from .notebooks import execution, guards
from .notebooks.pages import Page, find, notebooks
from .site import build
from .site.pdf import pdf as make_pdf

_PYTHON = (sys.executable, "-m")


def _report(pages: list[Page]) -> bool:
    found = [f"{p.name}: {fault}" for p in pages for fault in guards.faults(p.read())]
    for fault in found:
        print(fault, flush=True)
    return bool(found)


def book(_: Namespace) -> None:
    build.book()


def pdf(_: Namespace) -> None:
    make_pdf()


def chapter(options: Namespace) -> None:
    page = find(options.page)
    if options.refresh and page.is_notebook:
        execution.refresh([page])
        _report([page])
    build.preview(page)


def slides(options: Namespace) -> None:
    build.slides(options.decks)


def refresh(options: Namespace) -> None:
    pages = [find(name) for name in options.pages] or notebooks()
    execution.refresh(pages)
    if _report([page for page in pages if page.is_notebook]):
        raise ToolError("The outputs are stored, but the faults above will fail the tests.")


def lint(_: Namespace) -> None:
    call(*_PYTHON, "ruff", "check", failure="ruff found the faults above.")
    call(*_PYTHON, "mypy", failure="mypy found the faults above.")


def _pytest(*arguments: str, **settings: str) -> "subprocess.Popen[bytes]":
    command = (*_PYTHON, "pytest", "--quiet", "-n", str(execution.WORKERS), *arguments)
    return subprocess.Popen(command, cwd=ROOT, env=os.environ | settings)


def test(_: Namespace) -> None:
    execution.compile_library()
    # The stored outputs were made with every core. With one, the notebooks must print the same.
    stages = {"the notebooks": _pytest("--dist=loadfile", "book", NUMBA_NUM_THREADS="1").wait()}
    # nbval's outputs are remembered, so the build has only the pages to write.
    with _pytest("--dist=worksteal", "tests", "--ignore=tests/browser") as library:
        build.book()
        stages["the library and tools"] = library.wait()
    browser = _pytest("--dist=worksteal", "tests/browser", BOOK_SITE=str(build.SITE))
    stages["the browser"] = browser.wait()
    if failed := [name for name, status in stages.items() if status]:
        raise ToolError(f"Tests failed in {', and in '.join(failed)}: see above.")
    print("The tests pass.")


def student(options: Namespace) -> None:
    write_copies(Path(options.folder).resolve(), solutions=False)


def homework(options: Namespace) -> None:
    from .homework.command import write_homework  # it alone needs epilib in this process

    write_homework(options.seed, options.students, options.chapters, options.folder)


def lab(options: Namespace) -> None:
    folder = Path(options.folder).resolve()
    write_copies(folder, solutions=True)
    if options.write_only:
        return
    settings = [
        f"--ServerApp.root_dir={folder}",
        "--LabApp.default_url=/lab/tree/intro.ipynb",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        settings.append("--allow-root")
    hand_over("-m", "jupyterlab", *settings, *options.rest)


def benchmark(options: Namespace) -> None:
    pip_install("--requirement", "benchmarks/requirements.txt", "--constraint", "requirements.txt")
    call(*_PYTHON, "benchmarks", *options.rest, failure="The benchmark failed: see above.")
