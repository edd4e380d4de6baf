"""Figures of a fit. They are reached through the plotting methods of `Fit`."""

from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from scipy.interpolate import PchipInterpolator

from ..declaration.inputs import Array
from ..inference.counts import Counts
from ..inference.profile import Interval
from .plots import COLOURS, _finish, _panels


class _Column(NamedTuple):
    """One column of one series of counts, and where it is drawn."""

    series: int
    group: int
    name: str
    colour: str
    axes: Axes


def _columns(data: list[Counts], ax: Any) -> list[_Column]:
    """Give each column of each series a panel, or share the caller's axes among them."""
    named = []
    for series, counts in enumerate(data):
        groups = counts.values.size // len(counts.times)
        for group in range(groups):
            name = f"{counts.of}, group {group + 1}" if groups > 1 else counts.of
            named.append((series, group, name))
    panels = _panels(np.empty((1, 1, len(named))), "the counts", None, ax)
    return [_Column(*named[k], COLOURS[k % len(COLOURS)], axes) for k, axes in panels]


def reports(data: list[Counts], simulated: list[Array], shown: int, ax: Any) -> list[Axes]:
    """Draw counts as dots, over the median and the middle 90 % of simulated reports.

    `simulated` has an array for each of `data`, by (paths, times) or (paths, times, groups). The
    first `shown` paths are drawn as lines too.
    """
    columns = _columns(data, ax)
    for series, group, name, colour, axes in columns:
        t = data[series].times
        counts = data[series].values.reshape(len(t), -1)[:, group]
        paths = np.atleast_3d(simulated[series])[:, :, group]
        low, median, high = np.quantile(paths, [0.05, 0.5, 0.95], axis=0)
        axes.plot(t, counts, "ko", ms=4 if len(t) < 60 else 2, zorder=3, label="reported")
        examples = axes.plot(t, paths[:shown].T, color=colour, lw=0.7, alpha=0.6)
        if examples:
            examples[0].set_label("simulated")
        axes.plot(t, median, color=colour, lw=2, label="median")
        axes.fill_between(t, low, high, color=colour, alpha=0.16, lw=0, label="middle 90 %")
        axes.set(xlabel="time $t$", ylabel=f"reports of {name}")
    return _finish(list(enumerate(column.axes for column in columns)), True, above=ax is None)


def residuals(data: list[Counts], values: list[Array], ax: Any) -> list[Axes]:
    """Draw residuals against time, over a band of two standard deviations.

    `values` has the Pearson residuals of each of `data`, in the shape of its counts.
    """
    columns = _columns(data, ax)
    for series, group, name, colour, axes in columns:
        t = data[series].times
        residual = values[series].reshape(len(t), -1)[:, group]
        axes.plot(t, residual, "o-", color=colour, lw=0.8, ms=4 if len(t) < 60 else 2)
        axes.set(xlabel="time $t$", ylabel=f"residual of {name}")
    every = list(dict.fromkeys(column.axes for column in columns))
    for axes in every:
        axes.axhline(0, color="k", lw=0.8)
        axes.axhspan(-2, 2, color="0.5", alpha=0.15, lw=0)
    return every


def profile(
    name: str, values: Array, heights: Array, floor: float, interval: Interval, level: float,
    ax: Axes | None,
) -> Axes:  # fmt: skip
    """Draw the profile log-likelihood of the parameter `name`: `heights` at rising `values`.

    The confidence `interval`, of a `level` such as 0.95, is shaded. It is where the profile is
    above `floor`.
    """
    axes = plt.subplots(figsize=(5.4, 3.2))[1] if ax is None else ax
    if len(values) > 1:
        fine = np.geomspace(values[:-1], values[1:], 20).T.ravel()
        axes.plot(fine, PchipInterpolator(values, heights)(fine), color=COLOURS[0])
    axes.plot(values, heights, "o", ms=4, color=COLOURS[0])
    axes.axhline(floor, color="k", ls="--", lw=1)
    ends = np.clip(interval, values[0], values[-1])
    open_ends = f"{interval}".partition(")")[2]  # such as ", open below"
    label = f"{100 * level:g} % interval{open_ends}"
    axes.axvspan(ends[0], ends[1], color=COLOURS[0], alpha=0.12, lw=0, label=label)
    fall = heights.max() - floor
    axes.set(xlabel=name, ylabel="profile log-likelihood", ylim=(floor - fall, floor + 1.3 * fall))
    if interval.open_above and values[-1] > 100 * values[0]:
        axes.set_xscale("log")
    axes.legend(loc="lower center")
    return axes
