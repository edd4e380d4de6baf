"""The four views of an explorer in matplotlib, each in one panel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..declaration.inputs import Array
from ..declaration.model import parsed
from ..figures.plots import COLOURS
from ..solvers.ode import solve_ode
from ..solvers.simulation import simulate
from ..solvers.steps import suggest_step
from .labels import mathtext
from .reports import with_expected
from .settings import Settings
from .shading import shaded

_WORK = 4e7  # entries of the state, times steps, times paths
_ODE: dict[str, Any] = {"color": "k", "ls": "--", "lw": 1.2}


@dataclass
class Side:
    """States by (paths, times, entry), NaN once a path has left the domain, and the ODE's."""

    t: Array
    states: Array
    ode: Array
    stepped: bool
    left: int
    people: Array | None
    shaded: list[tuple[float, float]]

    def values(self, entries: Sequence[int]) -> tuple[Array, Array]:
        scale = 1.0
        if self.people is not None:
            scale = 100 / (self.people[list({i % len(self.people) for i in entries})].sum() or 1)
        return scale * self.states[..., entries].sum(-1), scale * self.ode[..., entries].sum(-1)


def run_side(settings: Settings, spec: dict[str, Any]) -> Side:
    model, start, t_end = settings.model, settings.start, settings.t_end
    saves = 2001 if parsed(model).changing else 801 if parsed(model).processes else 201
    ode, shade = solve_ode(model, start, t_end, np.linspace(0, t_end, saves)), spec["shade"]
    people = ode._states[0].reshape(-1, model.groups).sum(axis=0) if spec["percent"] else None

    def drawn(states: Array) -> Array:
        return with_expected(settings.data, model, ode.t, states) if settings.data else states

    solved = drawn(ode._states[None])
    noisy = parsed(model).processes or any(
        t.motion and not parsed(model).is_silent(t) for t in parsed(model).terms
    )
    if not noisy and settings.scheme == "positive":
        stretches = shaded(shade, ode) if shade else []
        return Side(ode.t, solved, solved[0], False, 0, people, stretches)
    paths = min(spec["paths"], 200)
    shortest = t_end * paths * ode._states.shape[1] / _WORK
    dt = settings.dt or min(max(2 * suggest_step(model, start, t_end=t_end), shortest), t_end / 400)
    options = {"paths": paths, "seed": spec["seed"], "scheme": settings.scheme, "progress": False}
    run = simulate(model, start, t_end, dt=dt, save_at=ode.t, **options)
    sizes = run._states[..., : len(model.compartments) * model.groups]
    inside = np.logical_and.accumulate(((sizes >= 0) & (sizes < 1e290)).all(2), axis=1)
    states = np.where(inside[..., None], run._states, np.nan)
    return Side(
        ode.t,
        drawn(states),
        solved[0],
        True,
        run.left_domain,
        people,
        shaded(shade, run) if shade else [],
    )


def _ode_name(spec: dict[str, Any]) -> str:
    return "averaged rates" if spec["declaration"]["processes"] else "without noise"


def set_scale(ax: Axes, axis: str, log: bool, values: Array) -> None:
    """Set an axis as the browser does: from zero, or over fourteen decades at most."""
    shown = values[values > 1e-250] if np.any(values > 1e-250) else np.ones(1)
    high = shown.max()
    if log:
        ax.set(
            **{f"{axis}scale": "log", f"{axis}lim": (max(shown.min() / 2, high / 1e14), 2 * high)}
        )
    else:
        ax.set(**{f"{axis}lim": (0, 1.08 * high)})


def draw_paths(ax: Axes, side: Side, series: dict[int, Any], spec: dict[str, Any]) -> Array:
    seen, alone = [], len(series) == 1
    random = spec["shade"] and spec["shade"]["random"]  # then only the shaded path is drawn
    for begin, end in side.shaded:
        ax.axvspan(begin, end, color="k", alpha=0.1, lw=0, label=mathtext(spec["shade"]["label"]))
    for s, one in series.items():
        (values, ode), colour = side.values(one["entries"]), COLOURS[s]
        name = None if alone else mathtext(one["label"])
        for points in spec["data"]["points"][s : s + 1] if spec["data"] else ():
            t, counts = np.reshape(points, (-1, 2)).T
            dots: dict[str, Any] = {
                "ms": 4,
                "zorder": 3,
                "clip_on": spec["log"],
                "label": "reports",
            }
            ax.plot(t, counts, "o", color="k" if alone else colour, **dots)
            seen.append(counts)
        if not side.stepped:
            ax.plot(side.t, ode, color=colour, lw=2, label=name)
            seen.append(ode)
            continue
        if random:
            ax.plot(side.t, values[0], color=colour, lw=1.1, label=name or "one path")
        else:
            lines = ax.plot(side.t, values[:3].T, color=colour, lw=0.6, alpha=0.6)
            lines[0].set_label(name or "sample paths")
        low, median, high = np.quantile(values, [0.05, 0.5, 0.95], axis=0)
        ax.plot(side.t, median, color=colour, lw=1.8, alpha=0.45 if random else 1, label="median")
        ax.fill_between(side.t, low, high, color=colour, alpha=0.17, lw=0, label="middle 90 %")
        if spec["mean"]:
            ax.plot(side.t, values.mean(axis=0), ":", color=COLOURS[3], lw=2, label="mean")
        ax.plot(side.t, ode, label=_ode_name(spec), **_ODE)
        seen += [ode, low, 1.2 * high]
    ax.set(xlabel=mathtext(spec["time_label"]), xlim=(0, side.t[-1]))
    return np.concatenate(seen)


def draw_histogram(ax: Axes, side: Side, series: dict[int, Any], spec: dict[str, Any]) -> None:
    ends = {s: side.values(one["entries"]) for s, one in series.items()}
    set_scale(
        ax, "x", spec["log"], np.concatenate([np.append(v[:, -1], o[-1]) for v, o in ends.values()])
    )
    edges = (np.geomspace if spec["log"] else np.linspace)(*ax.get_xlim(), 31).tolist()
    for s, (values, ode) in ends.items():
        weights = np.full(len(values), 100 / len(values))
        ax.hist(
            np.maximum(values[:, -1], edges[0]),
            edges,
            weights=weights,
            color=COLOURS[s],
            alpha=0.55,
        )
        ax.axvline(ode[-1], label=_ode_name(spec), **_ODE)
    ax.set(xlabel=f"{ax.get_ylabel()} at t = {side.t[-1]:g}", ylabel="% of paths")


def draw_cloud(ax: Axes, side: Side, spec: dict[str, Any]) -> None:
    points = []
    for axis, one in zip("xy", spec["series"], strict=False):
        values, ode = side.values(one["entries"])
        ends = np.append(values[:, -1], ode[-1])
        set_scale(ax, axis, spec["log"], ends)
        ax.set(**{f"{axis}label": mathtext(one["label"])})
        points.append(np.maximum(ends, getattr(ax, f"get_{axis}lim")()[0]))
    x, y = points
    ax.plot(x[:-1], y[:-1], ".", color=COLOURS[0], alpha=0.5, label=f"paths at t = {side.t[-1]:g}")
    ax.plot(x[-1], y[-1], "kD", label=_ode_name(spec))


def draw_groups(ax: Axes, side: Side, spec: dict[str, Any]) -> Array:
    groups = spec["groups"]
    ends = np.array([side.values(entries)[0][:, -1] for entries in groups["entries"]])
    low, median, high = np.nanquantile(ends, [0.05, 0.5, 0.95], axis=1)
    places = np.arange(len(ends))
    ax.bar(places, median, color=COLOURS[0], alpha=0.55, label="median" if side.stepped else None)
    if side.stepped:
        ax.vlines(places, low, high, color="k", lw=1.2, label="middle 90 %")
    every = -(-len(places) * len(ax.figure.axes) // 10)
    ax.set_xticks(places[::every], [mathtext(name) for name in groups["names"][::every]])
    ax.set(xlabel="group", ylabel=f"{groups['label']} at t = {side.t[-1]:g}")
    return np.concatenate([low, high, [100 / 1.08] * (spec["percent"] and not spec["log"])])
