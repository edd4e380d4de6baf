"""Still figures of an ensemble, in one style. Each function returns its axes, to be added to.

`groups` lists the groups to draw, counting from 0 as arrays do; labels count from 1, as the
mathematics does. With no `ax`, each group gets a panel of a new figure. One `ax` takes every group,
and a list of them takes one group each.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import matplotlib.pyplot as plt
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..declaration.inputs import Array, number, numbers, whole
from .tables import table

__all__ = ["COLOURS", "cloud", "density", "matrix", "paths", "table", "use_style"]

#: Okabe and Ito's blue, vermilion, green, purple, orange, sky blue, yellow and black.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442", "#000000")

_BAND_FROM = 20  # paths, from which a median and a band are drawn

_STYLE: dict[str, dict[str, Any]] = {
    "figure": {"figsize": (7.2, 3.2), "dpi": 125, "facecolor": "white"},
    "figure.constrained_layout": {"use": True},
    "savefig": {"facecolor": "white"},
    "font": {"size": 10},
    "axes": {"prop_cycle": cycler(color=COLOURS), "facecolor": "white", "edgecolor": "0.35",
             "grid": True, "axisbelow": True, "titlesize": 10.5},
    "axes.spines": {"top": False, "right": False},
    "grid": {"color": "0.92"},
    "lines": {"linewidth": 1.6},
    "legend": {"fontsize": 9, "edgecolor": "none", "framealpha": 0.85},
}  # fmt: skip


class _Solution(Protocol):
    """What `simulate` and `solve_ode` return."""

    @property
    def t(self) -> Array: ...

    def __getitem__(self, name: str, /) -> Array: ...


def use_style() -> None:
    """Give matplotlib the book's look, with colours that colour-blind readers can tell apart."""
    plt.close(plt.figure())  # a notebook's backend sets its own defaults with its first figure
    for group, settings in _STYLE.items():
        plt.rc(group, **settings)  # type: ignore[arg-type, unused-ignore]


def paths(
    run: _Solution,
    name: str = "I",
    *,
    ode: _Solution | None = None,
    log: bool = False,
    shown: int = 3,
    groups: Sequence[int] | None = None,
    ax: Axes | Sequence[Axes] | None = None,
    legend: bool = True,
) -> list[Axes]:
    """Draw the first `shown` paths of a compartment, and the solution `ode` as a dashed line.

    From 20 paths up, a line follows the median and a band holds the middle 90 % of the values at
    each time. With `log`, a line stops where its value is zero.
    """
    values, shown = _ensemble(run, name), whole("shown", shown, least=0)
    panels = _panels(values, name, groups, ax)
    for k, axes in panels:
        colour, symbol = COLOURS[k % len(COLOURS)], _symbol(name, k, values)
        alone = _has_one_group(axes, panels)  # if not, the legend names the groups instead
        lines = axes.plot(run.t, values[:shown, :, k].T, color=colour, lw=0.7, alpha=0.6)
        if lines:
            kind = "sample paths" if len(lines) > 1 else "sample path"
            lines[0].set_label(kind if alone else symbol)
        if len(values) >= _BAND_FROM:
            low, median, high = np.quantile(values[:, :, k], [0.05, 0.5, 0.95], axis=0)
            axes.plot(run.t, median, color=colour, lw=2, label="median" if alone else None)
            label = "middle 90 %" if alone else None
            axes.fill_between(run.t, low, high, color=colour, alpha=0.16, lw=0, label=label)
        if ode is not None:
            axes.plot(ode.t, ode[name][:, k], "k--", lw=1.3, label="without noise")
        if log:
            axes.set_yscale("log", nonpositive="mask")
        axes.set(xlabel="time $t$", ylabel=symbol if alone else name)
        axes.margins(x=0)
    return _finish(panels, legend, above=ax is None)


def density(
    run: _Solution,
    name: str = "I",
    times: ArrayLike | None = None,
    *,
    log: bool = False,
    bins: int = 50,
    groups: Sequence[int] | None = None,
    ax: Axes | Sequence[Axes] | None = None,
    legend: bool = True,
) -> list[Axes]:
    """Draw histograms of a compartment, or with `log` of its log10, at saved `times` (the last).

    Each has the area of the share of paths that it shows, and the legend counts any that it cannot
    show, such as zeros under `log`.
    """
    values, bins = _ensemble(run, name), whole("bins", bins)
    saved = _saved(run, times)
    panels = _panels(values, name, groups, ax)
    for place, (k, axes) in enumerate(panels):
        alone, symbol = _has_one_group(axes, panels), _symbol(name, k, values)
        samples = _scaled(values[:, saved, k], log)
        edges = np.histogram_bin_edges(samples[np.isfinite(samples)], bins)
        for order, (index, sample) in enumerate(zip(saved, samples.T, strict=True)):
            drawn = np.isfinite(sample)
            heights = np.histogram(sample[drawn], edges)[0] / (len(sample) * np.diff(edges))
            if len(saved) == 1:  # the colour tells the group
                hue = k
            elif alone:  # the time
                hue = order
            else:  # both
                hue = place * len(saved) + order
            colour = COLOURS[hue % len(COLOURS)]
            label = f"$t = {run.t[index]:g}$" + _missing(drawn)
            if not alone:
                label = f"{symbol}, {label}"
            axes.stairs(heights, edges, fill=True, color=colour, alpha=0.2)
            style = ("-", "--", ":")[order % 3]
            axes.stairs(heights, edges, color=colour, lw=1.3, ls=style, label=label)
        axes.set(xlabel=_axis_label(symbol if alone else name, log), ylabel="density")
    return _finish(panels, legend, above=False)


def cloud(
    run: _Solution,
    name: str = "I",
    time: float | None = None,
    *,
    log: bool = False,
    groups: Sequence[int] = (0, 1),
    ax: Axes | None = None,
) -> Axes:
    """Draw a dot for each path: one group against another, at a saved `time` (the last).

    With `log` the coordinates are log10 of the values. The title counts paths that have no dot.
    """
    values = _ensemble(run, name)
    pair = _groups(values, name, groups)
    if len(pair) != 2:
        raise ValueError(f"groups is {groups!r}; a cloud needs two, such as (0, 1).")
    (index,) = _saved(run, None if time is None else number("time", time, zero=True))
    points = _scaled(values[:, index, pair], log)
    drawn = np.isfinite(points).all(axis=1)
    axes = plt.subplots(figsize=(5.4, 3.8))[1] if ax is None else ax
    alpha = float(np.clip(25 / np.sqrt(len(points)), 0.1, 0.8))
    axes.scatter(points[drawn, 0], points[drawn, 1], s=5, lw=0, alpha=alpha, color=COLOURS[0])
    x, y = (_axis_label(_symbol(name, k, values), log) for k in pair)
    title = f"{len(points):,} paths at $t = {run.t[index]:g}$" + _missing(drawn)
    axes.set(xlabel=x, ylabel=y, title=title)
    return axes


@dataclass(frozen=True, repr=False)
class _Typeset:
    """Something that a notebook shows as TeX, and a terminal as text."""

    text: str
    latex: str

    def __repr__(self) -> str:
        return self.text

    def _repr_latex_(self) -> str:
        return self.latex


def matrix(values: ArrayLike, name: str = "", *, digits: int = 4) -> object:
    """Return a matrix (or a row) that a notebook typesets, after the TeX `name` and an "=".

    Examples
    --------
    >>> from epilib import plots
    >>> plots.matrix([[1.25, 2.5], [10 / 7, -1e-17]], "K", digits=2)
    K =
    1.25  2.50
    1.43  0.00
    """
    array = np.atleast_2d(numbers("values", values, signed=True))
    digits = whole("digits", digits, 0)
    if array.ndim > 2 or not array.size:
        raise ValueError(f"values has shape {array.shape}; give a row of numbers or a matrix.")
    cells = [[f"{entry:z.{digits}f}" for entry in row] for row in array]
    width = max(len(cell) for row in cells for cell in row)
    text = "\n".join("  ".join(cell.rjust(width) for cell in row) for row in cells)
    body = r" \\ ".join(" & ".join(row) for row in cells)
    left = f"{name} =" if name else ""
    latex = rf"$\displaystyle {left} \begin{{pmatrix}} {body} \end{{pmatrix}}$"
    return _Typeset(f"{left}\n{text}" if name else text, latex)


def _ensemble(run: _Solution, name: str) -> Array:
    """Return a compartment's values, by path, time and group."""
    values = np.asarray(run[name], dtype=float)
    if values.ndim != 3:
        raise ValueError(
            f"run[{name!r}] has shape {values.shape}, not (paths, times, groups); give the result "
            "of simulate. A solution without noise goes in the argument ode of paths."
        )
    return values


def _groups(values: Array, name: str, groups: Sequence[int] | None) -> list[int]:
    """Return the chosen groups, checked, or all those of `values`: (paths, times, groups)."""
    count = values.shape[2]
    chosen = list(range(count)) if groups is None else np.ravel(groups).tolist()
    if not chosen or not all(isinstance(k, int) and 0 <= k < count for k in chosen):
        raise ValueError(
            f"groups is {groups!r}, but {name} has {count} group(s); "
            f"give a list of whole numbers from 0 to {count - 1}."
        )
    return chosen


def _panels(
    values: Array, name: str, groups: Sequence[int] | None, ax: Axes | Sequence[Axes] | None
) -> list[tuple[int, Axes]]:
    """Pair each chosen group with the axes that it is drawn in.

    Only the shape of `values`, (paths, times, groups), is read; `name` is for a message. With no
    `ax` a new figure is made, and a single one takes every group.
    """
    chosen = _groups(values, name, groups)
    if ax is None:
        across, down = min(len(chosen), 2), (len(chosen) + 1) // 2
        figure = plt.figure(figsize=(7.2, 0.9 + 2.2 * down))
        ax = [figure.add_subplot(down, across, place + 1) for place in range(len(chosen))]
    axes = [ax] * len(chosen) if isinstance(ax, Axes) else list(ax)
    if len(axes) != len(chosen):
        raise ValueError(
            f"ax holds {len(axes)} axes for {len(chosen)} group(s); give one for each, or just one."
        )
    return list(zip(chosen, axes, strict=True))


def _has_one_group(axes: Axes, panels: list[tuple[int, Axes]]) -> bool:
    """Say whether just one of the (group, axes) pairs in `panels` is drawn in these axes."""
    return sum(other is axes for _, other in panels) == 1


def _finish(panels: list[tuple[int, Axes]], legend: bool, above: bool) -> list[Axes]:
    """Add a legend with no repeats: one above the figure, or one in each panel.

    `panels` are (group, axes) pairs. Return their axes, each once.
    """
    every = list(dict.fromkeys(axes for _, axes in panels))
    if not legend:
        return every
    for axes in every[:1] if above else every:
        handles, labels = axes.get_legend_handles_labels()
        entries = dict(zip(labels, handles, strict=True))
        if entries and above:
            axes.figure.legend(entries.values(), entries, loc="outside upper center", ncols=4)
        elif entries:
            axes.legend(entries.values(), entries)
    return every


def _saved(run: _Solution, times: ArrayLike | None) -> list[int]:
    """Return the index of each time among those that the run saved; by default, of the last."""
    wanted = run.t[-1:] if times is None else numbers("times", times).ravel()
    nearest = [int(np.abs(run.t - time).argmin()) for time in wanted]
    if not nearest:
        raise ValueError("times is empty; give at least one time that the run saved.")
    for time, index in zip(wanted, nearest, strict=True):
        if not np.isclose(run.t[index], time, rtol=1e-9, atol=0):
            raise ValueError(
                f"The run did not save t = {time:g}; the nearest saved time is {run.t[index]:g}. "
                "Use that, or add the time to save_at in simulate."
            )
    return nearest


def _scaled(values: Array, log: bool) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log10(values) if log else values


def _missing(drawn: Any) -> str:
    """Return a remark that counts the paths left out, if any; `drawn` has a flag for each path."""
    return "" if drawn.all() else f" ({np.count_nonzero(~drawn):,} off the scale)"


def _axis_label(label: str, log: bool) -> str:
    return rf"$\log_{{10}}$ {label}" if log else label


def _symbol(name: str, k: int, values: Array) -> str:
    """Return the label of a compartment in group k. Only a single letter is set as mathematics.

    `values`, by (paths, times, groups), only tells whether there are several groups to number.
    """
    index = f"_{{{k + 1}}}" if values.shape[2] > 1 else ""
    if len(name) == 1:
        return f"${name}{index}$"
    return f"{name}, group {k + 1}" if index else name
