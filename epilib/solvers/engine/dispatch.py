"""Share the paths of an ensemble among threads, or among the workers of an executor.

Beside its saved states, each path has a *summary*: one number that looks between the saves too. For
a scheme with steps it is the lowest value reached, if below zero. For Gillespie's method it is the
extinction time. So it is negative just for a path that left the domain.
"""

import math
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np
from numba import config

from ...analysis.system import System
from ...declaration.inputs import Array
from ..running import ProgressBar
from . import kernel
from .events import Events
from .parts import DONE, STATE, STOP
from .schemes import gillespie
from .simd import LANES
from .tables import Tables

NO_INCREMENTS = np.empty((0, 0, 0))
_CHUNKS_PER_THREAD = 8
_CHUNKS_FOR_EXECUTOR = 64
_SIGNAL_SPACING = 16  # integers; so that two threads' signals never share a cache line


class Job(NamedTuple):
    """Paths to simulate. `shape` is (paths, saves, state), and `first` the first path's index.

    `starts` has a row for each path, or one for all. `increments` holds the caller's Brownian
    increments (paths, steps, motions), or is empty. `key` seeds the random numbers.
    """

    tables: Tables | Events
    starts: Array
    increments: Array
    key: np.uint64
    shape: tuple[int, int, int]
    first: int = 0

    @property
    def work(self) -> int:
        """What one path adds to the count of progress: its steps, or for Gillespie its saves."""
        if isinstance(self.tables, Tables):
            return int(self.tables.segments["steps"].sum())
        return self.shape[1]

    def part(self, paths: slice) -> "Job":
        """Return the job for some of the paths."""
        count = len(range(self.shape[0])[paths])
        return self._replace(
            starts=self.starts[paths] if len(self.starts) > 1 else self.starts,
            increments=self.increments[paths],
            shape=(count, *self.shape[1:]),
            first=paths.start,
        )


def _writable(value: Any) -> Any:
    """Return an array, or a named tuple of them, with a copy for any that numba would not expect.

    An array that has crossed a network may be read-only, which numba would compile anew for.
    """
    if isinstance(value, tuple):
        return type(value)(*map(_writable, value))
    if isinstance(value, np.ndarray) and not value.flags.carray:
        return value.copy()
    return value


def _fill(job: Job, out: Array, summaries: Array, fault: Array, signals: Any) -> None:
    """Run a job in the present thread, writing to these arrays.

    `out` (paths, saves, entries) gets the states, and `summaries` each path's lowest value or its
    extinction time. `fault` and `signals`, laid out in `parts`, carry the first bad rate, the count
    of progress and a request to stop.
    """
    tables, starts = _writable(job.tables), _writable(job.starts)
    results = out, summaries, fault, signals
    if isinstance(tables, Events):
        gillespie.run(tables, starts, job.key, job.first, *results)
    else:
        kernel.run(tables, starts, _writable(job.increments), job.key, job.first, *results)


def in_this_thread(job: Job) -> tuple[Array, Array, Array]:
    """Return a job's states, its summaries and any fault, as an executor's worker does.

    The states are (paths, saves, entries). A path's summary is its lowest value if below zero, or
    for Gillespie's method its extinction time. `fault[0]` is 1 if a rate went wrong; nothing is
    raised.
    """
    paths, _, width = job.shape
    out = np.empty(job.shape)
    summaries = np.zeros(paths)
    fault = np.zeros(STATE + width)
    _fill(job, out, summaries, fault, np.zeros(2, np.int64))
    return out, summaries, fault


def _watch(
    futures: dict[Future[Any], int],
    finish: Callable[[int, Any], None],
    share_done: Callable[[], float],
    progress: bool | None,
) -> None:
    """Wait in short spells, so that Ctrl-C gets through, and show a bar if the wait is long.

    `futures` maps each task to the index of its chunk of paths, and is emptied. As a task ends,
    `finish` gets that index and its result. `share_done` gives the progress, from 0 to 1.
    """
    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    bar = ProgressBar("Simulating", progress, total=1, bar_format=layout)
    try:
        while futures:
            for future in wait(futures, timeout=0.1, return_when=FIRST_COMPLETED).done:
                finish(futures.pop(future), future.result())
            if share := share_done():  # there is no bar while the loop is being compiled
                bar.update(share)
    finally:
        for future in futures:
            future.cancel()
        bar.close()


def execute(
    job: Job,
    system: System,
    executor: Executor | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> tuple[Array, Array]:
    """Return the saved states, and each path's summary.

    If a rate goes wrong, raise the error that `system`, any of the job's, has for it.

    The states are (paths, saves, entries). A summary is the path's lowest value if below zero, or
    for Gillespie's method its extinction time.
    """
    paths, _, width = job.shape
    threads = threads or config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    most_chunks = _CHUNKS_FOR_EXECUTOR if executor else _CHUNKS_PER_THREAD * threads
    size = LANES * math.ceil(paths / (LANES * most_chunks))
    chunks = [slice(begin, begin + size) for begin in range(0, paths, size)]

    out, summaries = np.empty(job.shape), np.zeros(paths)
    signals = np.zeros((len(chunks), _SIGNAL_SPACING), np.int64)
    faults = np.zeros((len(chunks), STATE + width))
    work = job.work

    def finish(index: int, result: tuple[Array, Array, Array] | None) -> None:
        if result is not None:  # an executor's worker sends it back; a thread writes in place
            out[chunks[index]], summaries[chunks[index]], faults[index] = result
            signals[index, DONE] = len(result[1]) * work

    def share_done() -> float:
        return int(signals[:, DONE].sum()) / max(paths * work, 1)

    pool = executor or ThreadPoolExecutor(threads)
    try:
        futures: dict[Future[Any], int] = {}
        for index, chunk in enumerate(chunks):
            if executor:
                futures[pool.submit(in_this_thread, job.part(chunk))] = index
            else:
                results = out[chunk], summaries[chunk], faults[index], signals[index]
                futures[pool.submit(_fill, job.part(chunk), *results)] = index
        _watch(futures, finish, share_done, progress)
    finally:
        signals[:, STOP] = 1
        if not executor:
            pool.shutdown(wait=False)
    for found, term, entry, when, value, *state in faults:
        if found:
            raise system.fault(int(term), int(entry), np.array(state), when, value)
    return out, summaries
