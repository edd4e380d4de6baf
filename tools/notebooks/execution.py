"""Execute notebooks, and remember the results for as long as nothing they depend on changes."""

import copy
import hashlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from .. import BUILD, KERNEL_ENVIRONMENT, ROOT, ToolError
from .pages import Notebook, Page, source_notice

CACHE = BUILD / "executed"
WORKERS = min(os.cpu_count() or 1, 4)
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}

_COMPILE = """
import epilib as ep
model = ep.multigroup_sis(size=[10], beta=[[0.1]], recovery=1, sigma=0.01)
ep.simulate(model, {"I": 1}, t_end=0.1, seed=1)
ep.simulate(model.without_noise(), {"I": 1}, t_end=0.1, seed=1, scheme="gillespie")
ep.simulate(model, {"I": 1}, t_end=0.1, seed=1, scheme="euler")
ep.simulate(model.replace(correlation_time=1), {"I": 1}, t_end=0.1, seed=1)
"""
#: Run before a notebook's first cell. Figures get twice the pixels, which a projector needs.
SHARP_FIGURES = "get_ipython().config.InlineBackend.figure_formats = {'retina'}"
#: Run after a notebook's last cell. It prints the computed answers, for the site's answer boxes.
REPORT_CHECKS = """
print(__import__("json").dumps({
    name: value._as_data() for name, value in globals().items()
    if type(value).__name__ == "SelfCheck"
}))
"""


def digest_of(folder: Path) -> str:
    """Return a digest of a package's source files and of the installed versions of all others."""
    digest = hashlib.sha256(sys.version.encode())
    digest.update(repr(sorted({(d.name, d.version) for d in distributions()})).encode())
    for path in sorted(folder.rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.relative_to(folder).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


@cache
def library_digest() -> str:
    return digest_of(ROOT / "epilib")


def code_cells(notebook: Notebook) -> list[Notebook]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def _record(name: str, notebook: Notebook) -> Path:
    code = json.dumps([library_digest(), [cell.source for cell in code_cells(notebook)]])
    return CACHE / f"{name}.{hashlib.sha256(code.encode()).hexdigest()[:16]}.json"


def checks_in(outputs: list[Any]) -> Any:
    """Return what `REPORT_CHECKS` printed, which follows anything that a reference prints."""
    printed = "".join(output["text"] for output in outputs if output.get("name") == "stdout")
    return json.loads(printed.splitlines()[-1])


def run(name: str, notebook: Notebook) -> Notebook:
    """Execute a copy of a notebook in an empty folder, where it can read no file of the project."""
    notebook = copy.deepcopy(notebook)
    notebook.metadata.pop("widgets", None)
    notebook.cells.append(nbformat.v4.new_code_cell(REPORT_CHECKS))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        client = NotebookClient(
            notebook, kernel_name="python3", timeout=600, record_timing=False, coalesce_streams=True
        )
        client.extra_arguments = [
            "--IPKernelApp.log_level=ERROR",
            f"--IPKernelApp.exec_lines={SHARP_FIGURES}",
        ]
        try:
            client.execute(cwd=folder, env=os.environ | KERNEL_ENVIRONMENT)
        except CellExecutionError as error:
            plain = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
            raise ToolError(f"{name} failed. {plain}") from None
    notebook.metadata.self_checks = checks_in(notebook.cells.pop().outputs)
    return notebook


def remember(name: str, result: Notebook) -> None:
    """Keep an executed notebook, in place of any earlier one of that name."""
    record = _record(name, result)
    CACHE.mkdir(parents=True, exist_ok=True)
    for old in CACHE.glob(f"{name}.*.json"):
        old.unlink(missing_ok=True)
    partial = record.with_suffix(f".{os.getpid()}")
    partial.write_text(json.dumps(result), encoding="utf-8")
    partial.replace(record)


def executed(page: Page) -> Notebook:
    """Return a page with all its outputs: those remembered, or else new ones."""
    notebook = page.read()
    record = _record(page.name, notebook)
    if record.exists():
        result = nbformat.from_dict(json.loads(record.read_text(encoding="utf-8")))
    else:
        began = time.perf_counter()
        result = run(page.name, notebook)
        print(f"Executed {page.name} in {time.perf_counter() - began:.0f} s", flush=True)
        remember(page.name, result)
    for cell, done in zip(code_cells(notebook), code_cells(result), strict=True):
        cell.outputs, cell.execution_count = done.outputs, done.execution_count
    notebook.metadata = nbformat.from_dict(
        {
            "kernelspec": KERNEL,
            "language_info": {"name": "python", "pygments_lexer": "ipython3"},
            "widgets": result.metadata.get("widgets", {}),
            "self_checks": result.metadata.get("self_checks", {}),
        }
    )
    return notebook


def compile_library() -> None:
    """Fill numba's cache once, so that notebooks running side by side do not each compile."""
    done = subprocess.run([sys.executable, "-c", _COMPILE], cwd=ROOT, capture_output=True)
    if done.returncode:
        raise ToolError(f"epilib cannot simulate:\n{done.stderr.decode(errors='replace')}")


def execute_all(pages: Sequence[Page]) -> None:
    """Bring the remembered outputs of these pages up to date, several at a time."""
    stale = [p for p in pages if p.is_notebook and not _record(p.name, p.read()).exists()]
    if len(stale) > 1:
        compile_library()
    with ThreadPoolExecutor(WORKERS) as pool:
        jobs = [pool.submit(executed, page) for page in stale]
        try:
            for job in jobs:
                job.result()
        finally:
            pool.shutdown(cancel_futures=True)


def for_storage(notebook: Notebook) -> Notebook:
    """Return a notebook as it is committed: text outputs only, and the same bytes every time."""
    notebook = copy.deepcopy(notebook)
    for made in ("widgets", "self_checks"):
        notebook.metadata.pop(made, None)
    notebook.nbformat_minor = 5
    seen: Counter[str] = Counter()
    for cell in notebook.cells:
        seen[cell.source] += 1
        cell.id = hashlib.sha256(f"{seen[cell.source]}{cell.source}".encode()).hexdigest()[:8]
        kept = {key: value for key, value in cell.metadata.items() if key in ("mystnb", "tags")}
        cell.metadata = nbformat.from_dict({key: value for key, value in kept.items() if value})
        for output in cell.get("outputs", []):
            if "data" in output:
                output.data = {k: v for k, v in output.data.items() if k.startswith("text/")}
                output.metadata = {}
    return notebook


def refresh(pages: Sequence[Page]) -> None:
    """Store the current text outputs in these notebooks, under the notice for a raw reader."""
    execute_all(pages)
    for page in pages:
        if page.is_notebook:
            notebook = executed(page)
            notebook.cells.insert(0, source_notice())
            text = nbformat.writes(for_storage(notebook)) + "\n"
            if text != page.path.read_text(encoding="utf-8"):
                page.path.write_text(text, encoding="utf-8", newline="\n")
                print(f"Refreshed {page.path.name}")
