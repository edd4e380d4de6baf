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
from ..analysis.timeline import Phase, phases
from ..declaration.inputs import Array, number, numbers, one_of, whole
from ..declaration.model import Model, parsed
from .diagnostics import DomainWarning as DomainWarning
from .diagnostics import StepWarning as StepWarning
from .diagnostics import restore_totals, warn_if_lost, warn_if_outgrown
from .engine.legs import in_steps
from .results import Run
from .starts import Start, beginning, whole_people
from .steps import round_down, run_time_scale, save_times, sound_step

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
        The step. By default `suggest_step`, and at most a hundredth of the run. A step in which
        a rate jumps is cut there.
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
        model's; compartments left out of `start` are rounded to whole people.
    save_at
        Increasing times, on or between steps. By default about 200, evenly spaced.
    increments
        The Brownian increments, with shape (paths, steps, motions); see `Model.motions`.
    executor, threads
        A `concurrent.futures.Executor` to run on, or a number of threads. The default is every
        core, or ``NUMBA_NUM_THREADS``. The result is the same.
    progress
        Whether to show a progress bar. By default one appears after two seconds, unless the
        environment has ``EPILIB_PROGRESS=0``.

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
    seed = int(np.random.default_rng().integers(2**63)) if seed is None else whole("seed", seed, 0)
    threads = None if threads is None else whole("threads", threads)
    paths = None if paths is None else whole("paths", paths)
    if len(starts) > 1 and paths not in (None, len(starts)):
        raise ValueError(f"The earlier run has {len(starts)} paths, and each goes on; omit paths.")
    paths = len(starts) if len(starts) > 1 else paths
    if executor is not None and not isinstance(executor, Executor):
        raise ValueError(
            f"executor must be a concurrent.futures.Executor; got {executor!r:.80}. "
            "For Dask, pass client.get_executor()."
        )
    parts = phases(model, begin, t_end) if parsed(model).changing else [Phase(begin, t_end, system)]
    given = dispatch.NO_INCREMENTS
    if scheme == "gillespie":
        if dt is not None or increments is not None:
            raise ValueError("scheme 'gillespie' has no step; leave out dt and increments.")
        check_scheme(parts, scheme)
        starts, scale = whole_people(system, start, starts), np.inf
    else:
        if increments is not None and dt is None:
            raise ValueError("increments need the step that they belong to; give dt.")
        check_scheme(parts, scheme)
        scale = run_time_scale(parts, starts[starts[:, : system.size].sum(axis=1).argmax()])
        dt = choose_step(scale, t_end - begin, dt, scheme)
        if increments is not None:
            given = _increments(model, increments, paths, int(np.ceil(in_steps(t_end, dt, begin))))
    times = save_times(save_at, t_end, dt, begin)
    shape = (paths or len(given) or 1, len(times), system.width)
    _check_memory(shape)

    # A continued run's noise depends on when it begins, so that no stretch repeats an earlier one.
    stretch = [int(np.float64(begin).view(np.uint64))] if isinstance(start, Run) else []
    key = np.random.SeedSequence(seed, spawn_key=stretch).generate_state(1, np.uint64)[0]
    job = dispatch.Job(plan(parts, scheme, dt, times), starts, given, key, shape)
    states, lowest = dispatch.execute(job, system, executor, threads, progress)

    left = int(np.sum((lowest < 0) | ~np.isfinite(states[:, -1]).all(axis=1)))
    if left:
        remedy = "Shorten t_end" if scheme == "positive" else "Use scheme='positive'"
        message = f"{left} of {shape[0]} paths of scheme {scheme!r} went negative or not finite."
        warnings.warn(f"{message} {remedy}.", DomainWarning, stacklevel=2)
    elif dt is not None:
        if scheme == "positive":
            steps = (t_end - begin) / min(dt, scale)
            restore_totals(system, states[:, 1:] if times[0] == begin else states, steps)
        if dt <= scale:
            warn_if_outgrown(parts, times, states, dt, scheme)
        warn_if_lost(parts[-1].system, times[-1], starts, states[:, -1])
    return Run(model, times, states, scheme, dt, seed, left)


def plan(parts: Sequence[Phase], scheme: str, dt: float | None, times: Array) -> Any:
    """Return the tables that the engine needs for a run through these phases."""
    from .engine import events, tables

    model = parts[0].system.model
    if model.correlation_time:
        parts = phases(model, parts[0].begin, parts[-1].end, correlated=True)
    return events.build(parts, times) if dt is None else tables.build(parts, scheme, dt, times)


def shift_plan(tables: Any, old_begin: float, begin: float, end: float) -> Any:
    """Return the `plan` of one phase that is saved only at its end, moved to another time.

    The new interval must be as long as the old one, and have the same system.
    """
    from .engine.events import Events

    if isinstance(tables, Events):
        phase = tables.phases.copy()
        phase["end"] = end
        return tables._replace(begin=float(begin), times=np.array([end]), phases=phase)
    legs = tables.legs.copy()
    legs["time"] += begin - old_begin
    return tables._replace(legs=legs)


def choose_step(scale: float, length: float, dt: float | None, scheme: str) -> float:
    """Return the step for a run of this length and time scale, and warn if it is too coarse."""
    sound = sound_step(scale, scheme)
    dt = min(sound, round_down(length / 100)) if dt is None else number("dt", dt)
    if length / dt > 1e11:
        raise ValueError(
            f"A time of {length:g} is {length / dt:.1e} steps of dt = {dt:g}, which would never "
            "finish; shorten t_end, or check the sizes of the rates and the noise, and whether "
            "solve_ode shows a compartment that grows without bound."
        )
    if dt > scale:
        message = f"dt = {dt:g} is too coarse: this model can change within a time of {scale:.2g}."
        warnings.warn(f"{message} Use dt={sound:g}.", StepWarning, stacklevel=3)
    return dt


def check_scheme(parts: Sequence[Phase], scheme: str) -> None:
    """Refuse noise that a scheme cannot follow."""
    from .engine.schemes import milstein

    for system in (part.system for part in parts):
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
    given = numbers("increments", increments, signed=True)
    wanted = (paths or (len(given) if given.ndim == 3 else 0) or 1, steps, len(model.motions))
    if given.shape != wanted:
        raise ValueError(
            f"increments has shape {given.shape}; give (paths, steps, motions) = {wanted}, "
            f"for the motions {', '.join(model.motions)}."
        )
    return given


def _check_memory(shape: tuple[int, int, int]) -> None:
    needed, free = 8 * shape[0] * (shape[1] * shape[2] + 1), psutil.virtual_memory().available
    with suppress(OSError, ValueError):  # a container may allow less than the machine has
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    if needed > free:
        raise ValueError(
            f"paths = {shape[0]:,} with {shape[1]:,} save times needs {needed / 1e9:,.1f} GB of "
            f"memory, and {free / 1e9:.1f} GB is free; give fewer times in save_at, or fewer paths."
        )
