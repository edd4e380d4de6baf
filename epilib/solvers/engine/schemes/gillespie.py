"""Demographic noise: every flow moves one person at a time, by Gillespie's direct method.

The simulation is exact. The wait for the next event is exponential with the sum of the rates, and
the event is chosen in proportion to its rate. At a jump of the rates the wait starts afresh. A rate
that varies smoothly is replaced by a bound over a window of time, and an event that it proposes is
kept with the probability rate / bound (thinning).
"""

import math
from typing import Any

import numpy as np

from .. import event_rates
from ..caching import DIGEST, entry_point
from ..event_rates import Path
from ..events import CHUNK, Events
from ..functions import GOLDEN, mix
from ..parts import DONE, FOUND, STOP
from ..simd import compiled, inlined
from . import Scheme

SCHEME = Scheme("gillespie", weak_order=math.inf, strong_order={}, non_negative=True)
_REFRESH = 4096  # events, after which every register is recomputed, so that no rounding builds up
_NO_EVENT = -1


@compiled
def _uniform(stream: Any) -> tuple[Any, float]:
    """Advance a SplitMix64 stream, and return it with a number strictly inside (0, 1)."""
    stream += GOLDEN
    return stream, ((mix(stream) >> np.uint64(12)) + 0.5) / 2.0**52


@compiled
def _load(tables: Events, start: Any, stream: Any, path: Path) -> Any:
    """Load a start, and return the stream. A process that is NaN draws from its stationary law.

    `start` is one state, which goes to `path.x`. `stream` is the state of the path's random
    generator.
    """
    for row in range(tables.width):
        path.x[row] = start[row]
        if math.isnan(start[row]):
            stream, chance = _uniform(stream)
            path.x[row] = 0.0
            for k in range(tables.regime_tails.shape[1]):
                if chance < tables.regime_tails[row - tables.size, k]:
                    path.x[row] += 1
    return stream


@compiled
def _choose(chunks: int, pick: float, path: Path) -> tuple[int, float]:
    """Lay the rates end to end. Return the event in which `pick` falls, and how far into it.

    `pick` lies between 0 and the total rate. The search first skips whole chunks of CHUNK events by
    their sums; `chunks` is how many are in use. The event is an index into `path.rates`.
    """
    chunk = 0
    while chunk < chunks - 1 and pick > path.sums[chunk]:
        pick -= path.sums[chunk]
        chunk += 1
    for e in range(chunk * CHUNK, (chunk + 1) * CHUNK):
        if pick <= path.rates[e]:
            return e, pick
        pick -= path.rates[e]
    return _NO_EVENT, 0.0  # rounding fell beyond the end


@inlined
def _fire(tables: Events, phase: Any, event: Any, now: float, path: Path) -> None:
    """Carry out an event, and bring the rates up to date."""
    for entry, change in ((event.source, -1.0), (event.target, event.gain)):
        if entry >= 0:
            event_rates.change_entry(tables, phase, entry, change, path)
    for entry in (event.source, event.target):
        if entry >= 0:
            event_rates.update_rates(tables, phase, entry, now, path)
    if event.tally >= 0:
        path.x[event.tally] += 1


@compiled
def _save_before(tables: Events, time: float, save: int, path: Path, out: Any, signals: Any) -> int:
    """Save the state at each save time before `time`, from index `save` on. Return the next.

    `out` is this path's (saves, entries). Each save adds 1 to the count of progress in `signals`.
    """
    while save < len(tables.times) and tables.times[save] < time:
        for row in range(tables.width):
            out[save, row] = path.x[row]
        save += 1
        signals[DONE] += 1
    return save


@inlined
def _follow(tables: Events, stream: Any, path: Path, out: Any, signals: Any) -> float:
    """Simulate one path from the state in path.x, and save it in `out`.

    Return the first time at which nobody is infected, or inf if the last save comes first.

    `out` is (saves, entries), and `stream` the state of the path's random generator. It stops early
    if `signals[STOP]` is set, or a rate goes wrong.
    """
    now, save, saves = tables.begin, 0, len(tables.times)
    cases = 0.0
    for i in range(len(tables.infected)):
        cases += path.x[tables.infected[i]]
    extinction = now if cases == 0 else math.inf

    for index in range(len(tables.phases)):
        phase = tables.phases[index]
        chunks = (phase.event_count + CHUNK - 1) // CHUNK
        thinning = phase.timed_events < phase.timed_events_end
        is_last = index == len(tables.phases) - 1
        end = math.inf if is_last and not thinning else phase.end
        window = phase.window if thinning else math.inf
        since_refresh = _REFRESH
        for row in range(len(path.bounds)):
            path.bounds[row, 0] = math.nan

        while now < end and save < saves and not (signals[STOP] or path.fault[FOUND]):
            if since_refresh == _REFRESH:
                event_rates.recompute(tables, phase, now, path)
                since_refresh = 0
            until = min(now + window, end)
            if thinning and not event_rates.bound_rates(tables, phase, now, until, path):
                window = (until - now) / 2
                if window < 1e-13 * max(now, phase.window):  # no window is short enough
                    event_rates.report_unbounded(tables, phase, now, path)
                continue

            total = 0.0
            for chunk in range(chunks):
                total += path.sums[chunk]
            stream, wait = _uniform(stream)
            stream, pick = _uniform(stream)
            now = min(now - math.log(wait) / total, until)
            save = _save_before(tables, now, save, path, out, signals)
            if now == until or save == saves:  # nothing happened in time
                window *= 2
                continue

            e, into = _choose(chunks, pick * total, path)
            if e == _NO_EVENT:
                continue
            event = tables.events[phase.events + e]
            if event.timed:  # `into` is uniform up to the bound, so this is the test of thinning
                event_rates.set_time(tables, phase, now, path)
                if into > event_rates.rate_of(event, now, path):
                    continue
            _fire(tables, phase, event, now, path)
            since_refresh += 1
            cases += event.cases
            if cases == 0 and now < extinction:
                extinction = now
    _save_before(tables, math.inf, save, path, out, signals)
    return extinction


def _path_loop() -> Any:
    """Return the compiled loop that simulates the paths one by one.

    It returns the digest of the sources only so that numba's cache depends on that.
    """
    digest = DIGEST

    def loop(
        tables: Events, starts: Any, key: Any, first_path: int, out: Any, extinction: Any,
        signals: Any, path: Path,
    ) -> int:  # fmt: skip
        for index in range(len(out)):
            start = starts[index if len(starts) > 1 else 0]
            stream = _load(tables, start, mix(key + np.uint64(first_path + index) * GOLDEN), path)
            extinction[index] = _follow(tables, stream, path, out[index], signals)
        return digest

    return entry_point(loop, "gillespie", "Gillespie's method")


LOOP = _path_loop()


def run(
    tables: Events, starts: Any, key: Any, first_path: int, out: Any, extinction: Any, fault: Any,
    signals: Any,
) -> None:  # fmt: skip
    """Do as `kernel.run`, but give each path's extinction time, and count saves as progress.

    It fills `out` (paths, saves, entries) and `extinction` (paths), for the paths from index
    `first_path` on. `starts` has a row for each path, or one for all; `key` seeds the random
    numbers.
    """
    chunks = 1 + int(tables.phases["event_count"].max()) // CHUNK
    path = Path(
        x=np.ones(tables.registers),
        change=np.zeros(tables.registers),
        bounds=np.empty((tables.registers, 2)),
        rates=np.empty(chunks * CHUNK),
        sums=np.empty(chunks),
        fault=fault,
    )
    LOOP(tables, starts, key, first_path, out, extinction, signals, path)
