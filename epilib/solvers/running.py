"""What every long computation shares: its seed, its executor and its progress bar."""

import os
import time
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ..declaration.inputs import whole

_PATIENCE = 2.0  # seconds before a bar that nobody asked for appears


def choose_seed(seed: int | None) -> int:
    """Return the caller's seed, checked, or else a fresh one."""
    if seed is None:
        return int(np.random.default_rng().integers(2**63))
    return whole("seed", seed, 0)


def check_executor(executor: object) -> None:
    """Refuse anything but an executor or None."""
    if executor is not None and not isinstance(executor, Executor):
        raise ValueError(
            f"executor must be a concurrent.futures.Executor; got {executor!r:.80}. "
            "For Dask, pass client.get_executor()."
        )


def is_quiet(progress: bool | None = None) -> bool:
    """Say whether to keep off the screen. A call's own `progress` outranks EPILIB_PROGRESS."""
    if progress is None:
        return os.environ.get("EPILIB_PROGRESS") == "0"
    return not progress


class ProgressBar:
    """A bar that appears at once if `progress` is true, and by default only if the wait is long.

    The `options` are tqdm's.
    """

    def __init__(self, label: str, progress: bool | None, **options: Any) -> None:
        self._options = {"desc": label, "leave": False, **options}
        self._bar: Any = None
        self._show_from = time.monotonic()
        if is_quiet(progress):
            self._show_from = np.inf
        elif progress is None:
            self._show_from += _PATIENCE

    def update(self, done: float, note: str = "") -> None:
        """Show how much is `done` in all, with a note after it."""
        if time.monotonic() < self._show_from:
            return
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(**self._options)
        self._bar.set_postfix_str(note, refresh=False)
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        """Take the bar off the screen."""
        if self._bar is not None:
            self._bar.close()
