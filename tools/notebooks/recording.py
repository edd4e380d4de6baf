"""A pytest plugin that remembers what the notebooks show under nbval, for the build to use.

nbval keeps neither figures nor widgets. So the kernel's messages also go to nbclient, which puts
them together as it does in the build.
"""

from collections.abc import Generator
from contextlib import suppress
from copy import deepcopy
from tempfile import TemporaryDirectory
from typing import Any

import pytest
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionComplete
from nbval.plugin import IPyNbCell, coalesce_streams

from .. import BOOK
from .execution import REPORT_CHECKS, SHARP_FIGURES, checks_in, code_cells, library_digest, remember


class _Recording:
    """One run of a notebook, in an empty folder as in the build."""

    def __init__(self, file: Any) -> None:
        library_digest()  # fixed now, so that an edit during the run cannot claim these outputs
        self.name, self.kernel = file.path.stem, file.kernel.kc
        self.client = NotebookClient(deepcopy(file.nb), record_timing=False)
        self.client.clear_before_next_output = False  # which its own run would set
        self.cells = code_cells(self.client.nb)
        self.passed = 0
        for cell in self.cells:
            cell.outputs = []
        folder = TemporaryDirectory(ignore_cleanup_errors=True)
        file.addfinalizer(folder.cleanup)
        self.kernel.execute(f"__import__('os').chdir({folder.name!r})", silent=True)
        self.kernel.execute(SHARP_FIGURES, silent=True)
        self.receive, file.get_kernel_message = file.get_kernel_message, self.listen

    def listen(self, **options: Any) -> Any:
        message = self.receive(**options)
        with suppress(CellExecutionComplete):
            self.client.process_message(message, self.cells[self.passed], self.passed)
        return message

    def note_pass(self, number: int) -> None:
        """Count a cell. Once all have passed, in order and with none left out, keep the outputs."""
        if number != self.passed:
            return
        cell = self.cells[number]
        cell.outputs = coalesce_streams(cell.outputs)
        self.passed += 1
        for counted in (cell, *(out for out in cell.outputs if "execution_count" in out)):
            counted.execution_count = self.passed
        if self.passed == len(self.cells):
            self.client.set_widgets_metadata()
            messages: list[Any] = []
            self.kernel.execute_interactive(REPORT_CHECKS, output_hook=messages.append, timeout=600)
            self.client.nb.metadata.self_checks = checks_in([m["content"] for m in messages])
            remember(self.name, self.client.nb)


_RECORDING = pytest.StashKey[_Recording]()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: Any) -> Generator[None, None, None]:
    if not isinstance(item, IPyNbCell) or item.path.parent != BOOK:
        return (yield)
    if _RECORDING not in item.parent.stash:
        item.parent.stash[_RECORDING] = _Recording(item.parent)
    yield  # raises if the cell fails
    item.parent.stash[_RECORDING].note_pass(item.cell_num)
