"""The four views of an explorer in matplotlib, each in one panel.

`side` has the paths to draw, and `spec` is the specification from `make_plan`. `series` holds the
curves that a panel draws, by their place in the specification, which sets their colour.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..declaration.inputs import Array
from ..figures.plots import COLOURS
from .labels import mathtext
from .runs import DRAWN_PATHS, Side

_ODE: dict[str, Any] = {"color": "k", "ls": "--", "lw": 1.2}
_QUANTILES = [0.05, 0.5, 0.95]
_NEGLIGIBLE = 1e-250
_DECADES = 14  # the most that a logarithmic axis shows
_HEADROOM = 1.08  # the end of a linear axis, over the largest value
_BINS = 30
_MOST_NAMES = 10  # of groups, across the whole figure


def _ode_name(spec: dict[str, Any]) -> str:
    """Return the legend's name for the ODE, which in a random environment has averaged rates."""
    return "averaged rates" if spec["declaration"]["processes"] else "without noise"


def set_scale(ax: Axes, axis: str, log: bool, values: Array) -> None:
    """Set the axis "x" or "y" as the browser does: from zero, or over fourteen decades at most.

    The limits are chosen to hold `values`.
    """
    shown = values[values > _NEGLIGIBLE]
    if not len(shown):
        shown = np.ones(1)
    high = shown.max()
    if log:
        low = max(shown.min() / 2, high / 10**_DECADES)
        ax.set(**{f"{axis}scale": "log", f"{axis}lim": (low, 2 * high)})
    else:
        ax.set(**{f"{axis}lim": (0, _HEADROOM * high)})


def _draw_ensemble(
    ax: Axes, t: Array, values: Array, colour: str, name: str | None, spec: dict[str, Any]
) -> list[Array]:
    """Draw a few paths over the median and the band; return the values that the axis must hold.

    `values` is by (paths, times). `name` labels the paths, if the panel has several curves.
    """
    # Where the shading is one path's environment, only that path is drawn.
    follows_one = spec["shade"] and spec["shade"]["random"]
    if follows_one:
        ax.plot(t, values[0], color=colour, lw=1.1, label=name or "one path")
    else:
        lines = ax.plot(t, values[:DRAWN_PATHS].T, color=colour, lw=0.6, alpha=0.6)
        lines[0].set_label(name or "sample paths")
    low, median, high = np.quantile(values, _QUANTILES, axis=0)
    ax.plot(t, median, color=colour, lw=1.8, alpha=0.45 if follows_one else 1, label="median")
    ax.fill_between(t, low, high, color=colour, alpha=0.17, lw=0, label="middle 90 %")
    if spec["mean"]:
        ax.plot(t, values.mean(axis=0), ":", color=COLOURS[3], lw=2, label="mean")
    return [low, 1.2 * high]


def draw_paths(ax: Axes, side: Side, series: dict[int, Any], spec: dict[str, Any]) -> Array:
    """Draw the curves against time, and return the values that the vertical axis must hold."""
    for begin, end in side.shaded:
        ax.axvspan(begin, end, color="k", alpha=0.1, lw=0, label=mathtext(spec["shade"]["label"]))
    reports = spec["data"]["points"] if spec["data"] else []  # those of the first few series
    alone = len(series) == 1
    held = []
    for index, curve in series.items():
        values, ode = side.values(curve["entries"])
        colour = COLOURS[index]
        name = None if alone else mathtext(curve["label"])
        if index < len(reports):
            t, counts = np.reshape(reports[index], (-1, 2)).T
            ink = "k" if alone else colour
            ax.plot(t, counts, "o", color=ink, ms=4, zorder=3, clip_on=spec["log"], label="reports")
            held.append(counts)
        held.append(ode)
        if side.stepped:
            held += _draw_ensemble(ax, side.t, values, colour, name, spec)
            ax.plot(side.t, ode, label=_ode_name(spec), **_ODE)
        else:
            ax.plot(side.t, ode, color=colour, lw=2, label=name)
        if side.whole:
            held.append(values[:DRAWN_PATHS].ravel())
    ends = side.extinction_times[np.isfinite(side.extinction_times)]
    if len(ends):
        ax.plot(
            ends, np.zeros_like(ends), "x", color=COLOURS[1], ms=4, alpha=0.7, clip_on=False,
            transform=ax.get_xaxis_transform(), label="last case ends",
        )  # fmt: skip
    ax.set(xlabel=mathtext(spec["time_label"]), xlim=(0, side.t[-1]))
    return np.concatenate(held)


def _final_values(side: Side, curve: dict[str, Any]) -> Array:
    """Return each path's last value of a curve, and after them the ODE's."""
    values, ode = side.values(curve["entries"])
    return np.append(values[:, -1], ode[-1])


def draw_histogram(ax: Axes, side: Side, series: dict[int, Any], spec: dict[str, Any]) -> None:
    """Draw the spread of the final values. The first bar includes all smaller ones."""
    finals = {index: _final_values(side, curve) for index, curve in series.items()}
    set_scale(ax, "x", spec["log"], np.concatenate(list(finals.values())))
    spaced = np.geomspace if spec["log"] else np.linspace
    edges = spaced(*ax.get_xlim(), _BINS + 1).tolist()
    for index, values in finals.items():
        paths, ode = np.maximum(values[:-1], edges[0]), values[-1]
        weights = np.full(len(paths), 100 / len(paths))
        ax.hist(paths, edges, weights=weights, color=COLOURS[index], alpha=0.55)
        ax.axvline(ode, label=_ode_name(spec), **_ODE)
    ax.set(xlabel=f"{ax.get_ylabel()} at t = {side.t[-1]:g}", ylabel="% of paths")


def draw_cloud(ax: Axes, side: Side, spec: dict[str, Any]) -> None:
    """Draw the second series' final values against the first's. Small ones lie on the axes."""
    across, up = spec["series"][:2]
    x, y = _final_values(side, across), _final_values(side, up)
    set_scale(ax, "x", spec["log"], x)
    set_scale(ax, "y", spec["log"], y)
    ax.set(xlabel=mathtext(across["label"]), ylabel=mathtext(up["label"]))
    x = np.maximum(x, ax.get_xlim()[0])
    y = np.maximum(y, ax.get_ylim()[0])
    ax.plot(x[:-1], y[:-1], ".", color=COLOURS[0], alpha=0.5, label=f"paths at t = {side.t[-1]:g}")
    ax.plot(x[-1], y[-1], "kD", label=_ode_name(spec))


def draw_groups(ax: Axes, side: Side, spec: dict[str, Any]) -> Array:
    """Draw a bar for each group's final value; return the values that the axis must hold."""
    groups = spec["groups"]
    finals = []
    for entries in groups["entries"]:
        values, _ = side.values(entries)
        finals.append(values[:, -1])
    low, median, high = np.nanquantile(finals, _QUANTILES, axis=1)
    places = np.arange(len(finals))
    ax.bar(places, median, color=COLOURS[0], alpha=0.55, label="median" if side.stepped else None)
    if side.stepped:
        ax.vlines(places, low, high, color="k", lw=1.2, label="middle 90 %")
    stride = int(np.ceil(len(places) * len(ax.figure.axes) / _MOST_NAMES))
    ax.set_xticks(places[::stride], [mathtext(name) for name in groups["names"][::stride]])
    ax.set(xlabel="group", ylabel=f"{groups['label']} at t = {side.t[-1]:g}")
    held = np.concatenate([low, high])
    if spec["percent"] and not spec["log"]:  # so that the axis ends at 100
        held = np.append(held, 100 / _HEADROOM)
    return held
