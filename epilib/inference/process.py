"""Carry states of a model from one report to the next. The tallies restart at each."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.system import System
from ..analysis.timeline import Phase, cells, phases
from ..declaration.inputs import Array, one_of
from ..declaration.model import Model, parsed
from ..solvers.integrator import integrate
from ..solvers.simulation import SCHEMES, check_scheme, plan, shift_plan
from ..solvers.starts import beginning, whole_people
from ..solvers.steps import round_down, sound_step, step_for
from ..solvers.time_scales import run_time_scale

_BRIEF = 1_000_000  # entries times steps, below which threads cost more than they save


class Process:
    """A model, from its start to the last of `times`. Set `dt` before advancing an SDE.

    It is `random` if its likelihood needs a filter. `tallies` is their place in a state.
    """

    def __init__(
        self, model: Model, start: Mapping[str, ArrayLike], times: Array, scheme: str
    ) -> None:
        if not isinstance(model, Model):
            raise ValueError(f"model must be an epilib.Model; got {model!r:.80}.")
        if not isinstance(start, Mapping):
            raise ValueError(f"start must be a dictionary, such as {{'I': 1}}; got {start!r:.80}.")
        one_of("scheme", scheme, SCHEMES)
        self.model = model
        self.times = times
        self.scheme = scheme
        declaration = parsed(model)
        self.parts = phases(model, 0, times[-1])
        check_scheme(self.parts, scheme)
        self._changing = declaration.changing
        self.system = System(model) if self._changing else self.parts[0].system
        _, self.start, _ = beginning(self.system, start, times[-1])
        if scheme == "gillespie":
            self.start = whole_people(self.system, start, self.start)
        noisy = declaration.processes or any(part.system.noise for part in self.parts)
        self.random = bool(noisy) or scheme == "gillespie"
        self.tallies = slice(len(model.compartments) * model.groups, self.system.size)
        self.dt: float | None = None
        self._plans: dict[tuple[int, str], Any] = {}
        self._cells: dict[float, Array] = {}

    def step(self, dt: float | None) -> float | None:
        """Return the step that `simulate` would take, and warn if a given one is too coarse."""
        if self.scheme != "gillespie":
            return step_for(self.parts, self.start[0], dt, self.scheme).dt
        if dt is not None:
            raise ValueError("scheme 'gillespie' has no step; leave out dt.")
        return None

    def untested_step(self) -> float:
        """Return the default step by its rule of thumb alone, which is quick enough to search."""
        scale = run_time_scale(self.parts, self.start[0])
        return min(sound_step(scale, self.scheme), round_down(self.times[-1] / 100))

    def advance(
        self, index: int, states: Array, key: Any, threads: int | None = None
    ) -> tuple[Array, Any]:
        """Return the states at a report, from those at the last, and which left the domain.

        `states` is (particles, entries), at the report before `times[index]` or at the start. The
        tallies count from there. `key` seeds the noise, and the second result has a flag for each
        particle.
        """
        from ..solvers.engine import dispatch  # loading numba takes a moment

        begin, end = self._before(index), self.times[index]
        if parsed(self.model).tallies:
            states = states.copy()
            states[:, self.tallies] = 0
        shape = len(states), 1, states.shape[1]
        job = dispatch.Job(self._plan(begin, end), states, dispatch.NO_INCREMENTS, key, shape)
        brief = self.dt is not None and job.work * states.size < _BRIEF
        if brief:
            moved, lowest, fault = dispatch.in_this_thread(job)
        if not brief or fault[0]:  # only `execute` turns a fault into an error with its cause
            moved, lowest = dispatch.execute(job, self.system, threads=threads, progress=False)
        lost = lowest < 0
        if not np.isfinite(moved).all():
            lost |= ~np.isfinite(moved[:, 0]).all(axis=1)
        if lost.any():  # they get no weight, and need only be harmless
            moved[lost, 0] = np.nan_to_num(states[lost])
        return moved[:, 0], lost

    def _before(self, index: int) -> float:
        """Return the time at which the interval up to a report begins."""
        return float(self.times[index - 1]) if index else 0.0

    def _between(self, begin: float, end: float) -> list[Phase]:
        """Return the phases of the model's rates, cut to an interval.

        A phase is a stretch of time in which no rate jumps. An empty interval still gets one.
        """
        inside = [part for part in self.parts if part.begin < end and begin < part.end]
        return [
            Phase(max(part.begin, begin), min(part.end, end), part.system)
            for part in inside or self.parts[:1]
        ]

    def _plan(self, begin: float, end: float) -> Any:
        """Return the solver's plan for an interval.

        Making one takes longer than following it. So intervals of the same length, under the same
        rates, share a plan that is shifted in time.
        """
        parts, dt = self._between(begin, end), self.dt
        if dt is not None and end > begin:
            steps = np.ceil((end - begin) / dt * (1 - 1e-9))
            dt = (end - begin) / steps
        if len(parts) > 1 or self._has_pulse(begin, end):
            return plan(parts, self.scheme, dt, np.array([end]))
        kind = id(parts[0].system), f"{end - begin:.11e}"
        if kind not in self._plans:
            self._plans[kind] = begin, plan(parts, self.scheme, dt, np.array([end]))
        first, tables = self._plans[kind]
        return shift_plan(tables, first, begin, end)

    def _has_pulse(self, begin: float, end: float) -> bool:
        """Say whether a rate changes so fast within an interval that it needs its own tables."""
        if not self._changing:
            return False
        part = next(part for part in self.parts if begin < part.end)
        if part.begin not in self._cells:
            self._cells[part.begin] = cells(part)
        edges = self._cells[part.begin]
        overlapping = (edges[:-1] < end) & (begin < edges[1:])
        resolved = end - begin if self.dt is None else self.dt / 2
        return bool(np.any(np.diff(edges)[overlapping] < resolved))

    def solve(self) -> Iterator[Array]:
        """Yield the state at each report, without noise: in steps of `dt`, or else exactly."""
        if self.dt is None:
            yield from self._solve_exactly()
            return
        if (solution := self._solve_at_once()) is not None:
            yield from solution
            return
        states = self.start
        for index in range(len(self.times)):
            states, _ = self.advance(index, states, np.uint64(0))
            yield states[0]

    def _solve_at_once(self) -> Array | None:
        """Take all the steps in one call, which is about twice as quick as a call for each report.

        The tallies then run on, and their differences are taken. Return None if one of those has
        lost its digits, or anything else went wrong.
        """
        from ..solvers.engine import dispatch

        tables = plan(self.parts, self.scheme, self.dt, self.times)
        shape = 1, len(self.times), self.start.shape[1]
        job = dispatch.Job(tables, self.start, dispatch.NO_INCREMENTS, np.uint64(0), shape)
        (states,), lowest, fault = dispatch.in_this_thread(job)
        if fault[0] or lowest[0] < 0 or not np.isfinite(states).all():
            return None
        running = states[:, self.tallies].copy()
        states[:, self.tallies] = np.diff(running, axis=0, prepend=self.start[:, self.tallies])
        if np.any(states[:, self.tallies] < 1e-7 * running):
            return None
        return np.asarray(states)

    def _solve_exactly(self) -> Iterator[Array]:
        """Integrate through the reports in one go, and take the differences of the tallies.

        Late in an epidemic such a difference is tiny beside the tally, and has lost its digits.
        The integration then starts again from the last report, with the tallies at zero.
        """
        last = self.start[0, : self.system.size]
        done = 0
        while done < len(self.times):
            last = last.copy()
            last[self.tallies] = 0
            parts = self._between(self._before(done), self.times[-1])
            for _, now in integrate(parts, last, self.times[done:]):
                state = now.copy()
                state[self.tallies] -= last[self.tallies]
                if np.any(state[self.tallies] < 1e-4 * last[self.tallies]):
                    break
                last = now
                done += 1
                yield state
