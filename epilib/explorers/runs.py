"""The paths in a still picture, from Python's solvers, with a limit on the work."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..analysis.program import ONE
from ..analysis.timeline import phases
from ..declaration.inputs import Array
from ..declaration.model import parsed
from ..solvers.ode import solve_ode
from ..solvers.results import Run, Solution
from ..solvers.simulation import simulate
from ..solvers.steps import suggest_step
from .declaration import has_white_noise
from .reports import with_expected
from .settings import Settings
from .shading import shaded

_MOST_PATHS = 200
_MOST_WORK = 4e7  # entries of the state, times steps, times paths
_MOST_EVENTS = 3e7  # of Gillespie's method, for all the paths together
_FEWEST_STEPS = 400
_TOO_LARGE = 1e290  # a path counts as having left the domain from here on
DRAWN_PATHS = 3


@dataclass
class Side:
    """What one side of a comparison draws."""

    t: Array
    #: The states by (paths, times, entries). They are NaN once a path has left the domain.
    states: Array
    #: The states without noise, by (times, entries).
    ode: Array
    #: Each group's population at the start, if percentages are drawn.
    people: Array | None
    #: The stretches of time to shade.
    shaded: list[tuple[float, float]]
    #: Whether `states` are simulated paths, and not just the ODE's solution.
    stepped: bool = False
    #: Whether they are of whole people, and then when each path's last case ended.
    whole: bool = False
    extinction_times: Array = field(default_factory=lambda: np.empty(0))
    #: A line for the panel's title, about the paths that stop or do not.
    remark: str = ""

    def values(self, entries: Sequence[int]) -> tuple[Array, Array]:
        """Return the sum of some entries: on the paths, by (paths, times), and in the ODE.

        If `people` is set, it is a percentage of the starting population of the groups concerned.
        """
        scale = 1.0
        if self.people is not None:
            groups = list({entry % len(self.people) for entry in entries})
            scale = 100 / (self.people[groups].sum() or 1)
        return scale * self.states[..., entries].sum(-1), scale * self.ode[..., entries].sum(-1)


def _save_count(settings: Settings) -> int:
    """Return at how many times to save, so that seasons and switches show."""
    form = parsed(settings.model)
    if form.changing:
        return 2001
    if form.processes or settings.scheme == "gillespie":
        return 801
    return 201


def _expected_events(ode: Solution) -> Array:
    """Return about how many events a path of whole people has had by each time of the solution."""
    rates = np.zeros(len(ode.t))
    for phase in phases(ode.model, 0, ode.t[-1]):
        system = phase.system
        during = (phase.begin <= ode.t) & (ode.t <= phase.end)
        if not during.any():
            continue
        states = ode._states[during]
        total = system.rates(states, ode.t[during]).sum(axis=-1)
        for _, by, weight in system.linear_flows:
            total += weight if by == ONE else weight * states[:, by]
        rates[during] = total + sum(process.rate for process in system.processes)
    return np.cumsum(rates * np.diff(ode.t, prepend=0))


def _whole_people(settings: Settings, ode: Solution, paths: int, seed: int) -> Run:
    """Return Gillespie's paths: fewer if they have many events, and then cut short if need be.

    `ode` is the solution without noise, from which the number of events is foreseen.
    """
    events = _expected_events(ode)
    afforded = int(_MOST_EVENTS / max(events[-1], 1))
    paths = min(paths, max(afforded, DRAWN_PATHS))
    times = ode.t[events * paths <= _MOST_EVENTS]
    if len(times) < 2:
        times = ode.t[:2] * _MOST_EVENTS / (events[1] * paths)
    return simulate(
        settings.model, settings.start, times[-1], scheme="gillespie", paths=paths, seed=seed,
        save_at=np.linspace(0, times[-1], len(ode.t)), progress=False,
    )  # fmt: skip


def _stepped(settings: Settings, ode: Solution, paths: int, seed: int) -> Run:
    """Return paths of the SDE. Print needs less accuracy than `suggest_step` gives.

    They are saved at the times of `ode`, the solution without noise.
    """
    model, start, t_end = settings.model, settings.start, settings.t_end
    dt = settings.dt
    if dt is None:
        shortest = t_end * paths * ode._states.shape[1] / _MOST_WORK
        dt = max(2 * suggest_step(model, start, t_end=t_end), shortest)
        dt = min(dt, t_end / _FEWEST_STEPS)
    return simulate(
        model, start, t_end, dt=dt, scheme=settings.scheme, paths=paths, seed=seed, save_at=ode.t,
        progress=False,
    )  # fmt: skip


def _states_in_domain(run: Run) -> Array:
    """Return the states, with NaN from when a path first has a negative or a huge compartment."""
    model = run.model
    people = run._states[..., : len(model.compartments) * model.groups]
    inside = ((people >= 0) & (people < _TOO_LARGE)).all(axis=2)
    always_inside = np.logical_and.accumulate(inside, axis=1)
    return np.where(always_inside[..., None], run._states, np.nan)


def _lifetime_remark(times: Array, until: float) -> str:
    """Return the mean lifetime if every path has ended, and otherwise how many have not.

    `times` has when each path's last case ended: infinite if it had not by the time `until`.
    """
    alive = np.isinf(times).sum()
    if alive or len(times) < 2:
        return f"{alive} of {len(times)} paths still alive at t = {until:.3g}"
    stderr = times.std(ddof=1) / np.sqrt(len(times))
    return f"mean lifetime of {len(times)} paths: {times.mean():.3g} ± {stderr:.2g}"


def run_side(settings: Settings, spec: dict[str, Any]) -> Side:
    """Solve the ODE for one side, and simulate its paths if they differ from that.

    A side is one entry of `compare`, or the whole explorer. `spec` is from `make_plan`.
    """
    model, start, t_end = settings.model, settings.start, settings.t_end
    ode = solve_ode(model, start, t_end, np.linspace(0, t_end, _save_count(settings)))
    paths = min(spec["paths"], _MOST_PATHS)
    run = None
    if settings.scheme == "gillespie":
        run = _whole_people(settings, ode, paths, spec["seed"])
        if run.t[-1] < t_end:
            ode = solve_ode(model, start, run.t[-1], run.t)
    elif settings.scheme != "positive" or parsed(model).processes or has_white_noise(model):
        run = _stepped(settings, ode, paths, spec["seed"])

    def with_reports(states: Array) -> Array:
        if settings.data is None:
            return states
        return with_expected(settings.data, model, ode.t, states)

    people = None
    if spec["percent"]:
        people = ode._states[0].reshape(-1, model.groups).sum(axis=0)
    stretches = shaded(spec["shade"], run or ode) if spec["shade"] else []
    solved = with_reports(ode._states[None])
    side = Side(ode.t, solved, solved[0], people, stretches)
    if run is None:
        return side
    side.states = with_reports(_states_in_domain(run))
    side.stepped = True
    side.whole = run.scheme == "gillespie"
    if side.whole and model.infected:
        side.extinction_times = run.extinction_time
        side.remark = _lifetime_remark(run.extinction_time, run.t[-1])
    if run.left_domain:
        side.remark = f"{run.left_domain} of {paths} paths left the domain"
    return side
