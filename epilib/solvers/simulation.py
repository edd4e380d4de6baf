"""Simulate an ensemble of paths. The schemes themselves are in `engine`."""

import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from numpy.typing import ArrayLike

from ..analysis.system import System
from ..analysis.timeline import Phase, phases, systems_of
from ..declaration.inputs import Array, numbers, one_of, whole
from ..declaration.model import Model, parsed
from .diagnostics import DomainWarning as DomainWarning
from .diagnostics import restore_totals, warn_if_lost, warn_if_outgrown
from .engine.segments import in_steps
from .results import Run
from .running import check_executor, choose_seed
from .starts import Start, beginning, first_ends, whole_people
from .steps import StepWarning as StepWarning
from .steps import save_times, step_for

SCHEMES = ("positive", "euler", "milstein", "gillespie")


def simulate(
    model: Model,
    start: Start,
    t_end: float,
    *,
    dt: float | None = None,
    paths: int | None = None,
    seed: int | None = None,
    scheme: str = "positive",
    save_at: ArrayLike | None = None,
    increments: ArrayLike | None = None,
    executor: Executor | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Run:
    """Simulate paths of a model from time 0 to `t_end`, or continue an earlier run.

    Parameters
    ----------
    start
        People by compartment, as ``{"I": [10, 20]}``. A compartment that is left out takes its
        disease-free value, or what remains of a closed population. Or an earlier `Run`, of this
        model or another: each path then goes on from its last saved time, with its tallies and
        its environment, and with fresh noise even if the seed is the same.
    dt
        The step. By default `suggest_step` up to `t_end`, and at most a hundredth of the run. A
        step in which a rate jumps is cut there.
    paths
        How many: one by default, or as many as `increments` or the earlier run holds.
    seed
        A path's noise depends on the seed and the path's index alone. By default a fresh seed is
        drawn, and kept as ``run.seed``.
    scheme
        ``"positive"`` keeps every compartment non-negative. It has weak order 2, and strong order
        1 if the noises commute (otherwise 1/2). ``"euler"`` (weak 1, strong 1/2) and
        ``"milstein"`` (weak 1, strong 1, for noises that commute) may leave the domain.
        ``"gillespie"`` simulates whole people exactly, with demographic noise in place of the
        model's; compartments left out of `start` are rounded to whole people, and the run has
        an `extinction_time`.
    save_at
        Increasing times, on or between steps. By default about 200, evenly spaced.
    increments
        The Brownian increments, with shape (paths, steps, motions); see `Model.motions`.
    executor, threads
        A `concurrent.futures.Executor` to run on, or a number of threads. The default is every
        core, or ``NUMBA_NUM_THREADS``. The result is the same.
    progress
        Whether to show a progress bar. By default one appears after two seconds, unless the
        environment has ``EPILIB_PROGRESS=0``, which also silences the note about compiling.

    Examples
    --------
    >>> import epilib as ep
    >>> model = ep.multigroup_sis(size=[100, 120], beta=0.01, recovery=1, sigma=0.002)
    >>> run = ep.simulate(model, {"I": 10}, t_end=20, paths=500, seed=1, save_at=[5, 10, 20])
    >>> run["I"].shape
    (500, 3, 2)
    """
    from .engine import dispatch  # loading numba takes a moment

    one_of("scheme", scheme, SCHEMES)
    system = System(model)
    begin, starts, t_end = beginning(system, start, t_end)
    seed = choose_seed(seed)
    if threads is not None:
        threads = whole("threads", threads)
    paths = _path_count(paths, starts)
    check_executor(executor)
    parts = phases(model, begin, t_end) if parsed(model).changing else [Phase(begin, t_end, system)]

    given = dispatch.NO_INCREMENTS
    if scheme == "gillespie":
        if dt is not None or increments is not None:
            raise ValueError("scheme 'gillespie' has no step; leave out dt and increments.")
        check_scheme(parts, scheme)
        starts = whole_people(system, start, starts)
        times = save_times(save_at, t_end, begin=begin)
        stops = np.union1d(times, t_end)  # an infection may end after the last save
    else:
        if increments is not None and dt is None:
            raise ValueError("increments need the step that they belong to; give dt.")
        check_scheme(parts, scheme)
        most_populous = starts[starts[:, : system.size].sum(axis=1).argmax()]
        step = step_for(parts, most_populous, dt, scheme)
        dt = step.dt
        if increments is not None:
            given = _increments(model, increments, paths, int(np.ceil(in_steps(t_end, dt, begin))))
        stops = times = save_times(save_at, t_end, dt, begin)
    shape = (paths or len(given) or 1, len(stops), system.width)
    _check_memory(shape)

    job = dispatch.Job(plan(parts, scheme, dt, stops), starts, given, _key(seed, start), shape)
    states, summaries = dispatch.execute(job, system, executor, threads, progress)
    states = states[:, : len(times)]
    if dt is None:
        return Run(model, times, states, scheme, dt, seed, 0, first_ends(model, start, summaries))

    left = int(np.sum((summaries < 0) | ~np.isfinite(states[:, -1]).all(axis=1)))
    if left:
        remedy = "Shorten t_end" if scheme == "positive" else "Use scheme='positive'"
        message = f"{left} of {shape[0]} paths of scheme {scheme!r} went negative or not finite."
        warnings.warn(f"{message} {remedy}.", DomainWarning, stacklevel=2)
    else:
        if scheme == "positive":
            stepped = states[:, 1:] if times[0] == begin else states
            restore_totals(system, stepped, steps=(t_end - begin) / min(dt, step.time_scale))
        if dt <= step.time_scale:  # otherwise there has been a warning
            warn_if_outgrown(parts, times, states, dt, scheme)
        warn_if_lost(parts[-1].system, times[-1], starts, states[:, -1])
    return Run(model, times, states, scheme, dt, seed, left)


def _path_count(paths: int | None, starts: Array) -> int | None:
    """Return how many paths are asked for, or go on from an earlier run; None if neither says.

    `starts` has a row for each path of the earlier run, or a single row that all paths share.
    """
    if paths is not None:
        paths = whole("paths", paths)
    if len(starts) == 1:
        return paths
    if paths not in (None, len(starts)):
        raise ValueError(f"The earlier run has {len(starts)} paths, and each goes on; omit paths.")
    return len(starts)


def _key(seed: int, start: Start) -> np.uint64:
    """Return the number from which each path's generators are seeded.

    That of a continued run depends on when it begins, so that no stretch repeats earlier noise.
    """
    spawn_key = []
    if isinstance(start, Run):
        spawn_key.append(int(np.float64(start.t[-1]).view(np.uint64)))
    sequence = np.random.SeedSequence(seed, spawn_key=spawn_key)
    return np.uint64(sequence.generate_state(1, np.uint64)[0])


def plan(parts: Sequence[Phase], scheme: str, dt: float | None, times: Array) -> Any:
    """Return the tables that the engine needs for a run through these phases.

    With no `dt` they are for Gillespie's method. `times` are the save times. Noise that has a
    correlation time is first replaced by fluctuating rates.
    """
    from .engine import events, tables

    model = parts[0].system.model
    if model.correlation_time:
        parts = phases(model, parts[0].begin, parts[-1].end, correlated=True)
    if dt is None:
        return events.build(parts, times)
    return tables.build(parts, scheme, dt, times)


def shift_plan(tables: Any, old_begin: float, begin: float, end: float) -> Any:
    """Return a `plan` that began at `old_begin`, moved to run from `begin` to `end`.

    This saves building the tables anew. The plan must have no jump of the rates, and be saved only
    at its end. The new interval must be as long as the old one, and have the same system.
    """
    from .engine.events import Events

    if isinstance(tables, Events):
        phase = tables.phases.copy()
        phase["end"] = end
        return tables._replace(begin=float(begin), times=np.array([end]), phases=phase)
    segments = tables.segments.copy()
    segments["time"] += begin - old_begin
    return tables._replace(segments=segments)


def check_scheme(parts: Sequence[Phase], scheme: str) -> None:
    """Refuse noise that a scheme cannot follow."""
    from .engine.schemes import milstein

    for system in systems_of(parts):
        if scheme == "milstein" and not system.model.correlation_time:
            milstein.check(system)
        if scheme == "gillespie" and system.noise:
            raise ValueError(
                "scheme 'gillespie' has demographic noise only, and this model has environmental "
                "noise; pass model.without_noise()."
            )
        if scheme == "gillespie" and any(p.name and not p.switching for p in system.processes):
            raise ValueError(
                "scheme 'gillespie' cannot follow an OrnsteinUhlenbeck environment exactly; use "
                "Switching, or scheme='positive'."
            )


def _increments(model: Model, increments: ArrayLike, paths: int | None, steps: int) -> Array:
    """Return the caller's Brownian increments, checked to be (paths, steps, Brownian motions)."""
    given = numbers("increments", increments, signed=True)
    if paths is None and given.ndim == 3:
        paths = len(given)
    wanted = (paths or 1, steps, len(model.motions))
    if given.shape != wanted:
        raise ValueError(
            f"increments has shape {given.shape}; give (paths, steps, motions) = {wanted}, "
            f"for the motions {', '.join(model.motions)}."
        )
    return given


def _check_memory(shape: tuple[int, int, int]) -> None:
    """Refuse a run whose saved states, of this shape (paths, saves, entries), would not fit."""
    paths, saves, width = shape
    needed = 8 * paths * (saves * width + 1)
    free = psutil.virtual_memory().available
    with suppress(OSError, ValueError):  # a container may allow less than the machine has
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    if needed > free:
        raise ValueError(
            f"paths = {paths:,} with {saves:,} save times needs {needed / 1e9:,.1f} GB of "
            f"memory, and {free / 1e9:.1f} GB is free; give fewer times in save_at, or fewer paths."
        )
