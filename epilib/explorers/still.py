"""An explorer's first picture, from Python's simulator, for print and for pages without scripts."""

import textwrap
import warnings
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from scipy.interpolate import RectBivariateSpline

from ..analysis.floquet import cycle
from ..analysis.reproduction import linearise, spectral_abscissa
from ..declaration.model import Model, parsed
from ..figures.plots import COLOURS
from ..thresholds.lyapunov import lyapunov_exponent
from .labels import mathtext
from .plan import Plan
from .sketches import draw_cloud, draw_groups, draw_histogram, draw_paths, run_side, set_scale

_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
}


def _averaged_abscissa(model: Model) -> float:
    """Return s(Q) for the rates averaged over the environment, and over a period."""
    if not parsed(model).changing:
        return spectral_abscissa(linearise(model).q)
    steps, linear, _ = cycle(model)
    return spectral_abscissa(np.average(linear.q.mean(axis=1), 0, steps))


def _map(ax: Axes, plan: Plan) -> None:
    """R0^S = 1 is s(Q) = 0. That and lambda are smooth, so splines through a few points do."""
    base, (across, up) = plan.sides[0].settings, plan.controls[:2]
    x, y = (c.low + (c.high - c.low) * np.linspace(0, 1, 10) ** 1.5 for c in (across, up))
    models = [
        [up.moved(column, b).model for b in y] for column in (across.moved(base, a) for a in x)
    ]
    fine = np.linspace(x[0], x[-1], 100), np.linspace(y[0], y[-1], 100)
    exponents = [[lyapunov_exponent(m, tolerance=1e9).value for m in column] for column in models]
    abscissas = [[_averaged_abscissa(m) for m in column] for column in models]
    growth, abscissa = (RectBivariateSpline(x, y, z)(*fine).T for z in (exponents, abscissas))
    ax.contourf(*fine, growth, [0, np.inf], colors=COLOURS[1], alpha=0.2)
    name = "$R_0^S$" if plan.spec["white"] else "$R_0$"
    name += (
        " of the averaged rates"
        if parsed(base.model).changing or parsed(base.model).processes
        else ""
    )
    for values, colour, line, label in (
        (abscissa, "k", "-.", f"{name} = 1"),
        (growth, COLOURS[1], "-", "λ = 0"),
    ):
        ax.contour(*fine, values, [0], colors=colour, linestyles=line)
        ax.plot([], [], line, color=colour, label=label)
    ax.plot(across.position(base), up.position(base), "o", color=COLOURS[0], clip_on=False)
    ax.set(xlabel=mathtext(across.label), ylabel=mathtext(up.label))


def _draw(figure: Figure | SubFigure, plan: Plan) -> None:
    spec, view = plan.spec, plan.spec["views"][0]
    series, mapped = dict(enumerate(spec["series"])), "map" in spec
    sides = [(side.label, run_side(side.settings, spec)) for side in plan.sides]
    split = view in ("paths", "histogram") and len(sides) == 1 and len(series) <= 3
    parts = [{s: one} for s, one in series.items()] if split else [series]
    panels = [(title, side, part) for title, side in sides for part in parts]
    places = [str(i) for i in range(len(panels))]
    mosaic: Any = [["map", place] for place in places] if mapped else [places]
    named = figure.subplot_mosaic(mosaic)
    axes = [named[place] for place in places]
    if mapped:
        _map(named["map"], plan)
    seen = {}
    for ax, (title, side, part) in zip(axes, panels, strict=True):
        left = f"\n{side.left} of {len(side.states)} paths left the domain" if side.left else ""
        ax.set_title((mathtext(title) + left).strip(), fontsize=9)
        ax.set_ylabel(
            mathtext(next(iter(part.values()))["label"]) if len(part) == 1 else spec["quantity"]
        )
        if view == "histogram":
            draw_histogram(ax, side, part, spec)
        elif view == "cloud":
            draw_cloud(ax, side, spec)
        else:
            seen[ax] = (
                draw_paths(ax, side, part, spec) if view == "paths" else draw_groups(ax, side, spec)
            )
    for ax in axes[:-1] if mapped else ():
        ax.set(xlabel="", xticklabels=[])
    for ax, own in seen.items():
        together = spec["alike"] or len(sides) > 1
        set_scale(ax, "y", spec["log"], np.concatenate(list(seen.values())) if together else own)
    pairs = [
        pair for ax in figure.axes for pair in zip(*ax.get_legend_handles_labels(), strict=True)
    ]
    if legend := {label: next(h for h, name in pairs if name == label) for _, label in pairs}:
        columns = len(legend) if len(legend) <= 6 else 4
        figure.legend(
            legend.values(), list(legend), loc="outside upper center", ncols=columns, frameon=False
        )
    values = (f"{mathtext(slider['label'])} = {slider['value']:.4g}" for slider in spec["sliders"])
    figure.supxlabel(",    ".join(values), fontsize=9, color="0.3")


def still(plan: Plan) -> bytes:
    """Return the picture as a PNG file."""
    with rc_context(_STYLE), warnings.catch_warnings():
        # A coarse step and paths that leave the domain may be what the explorer is about.
        warnings.simplefilter("ignore")
        figure = Figure(
            figsize=(7.2, 3.6 if "map" in plan.spec else 3.1),
            layout="constrained",
            facecolor="white",
        )
        if question := plan.spec["predict"]:  # paper cannot hide the answer, but it can ask first
            lines = textwrap.wrap(f"Predict before you look: {question}", 95)
            strip = 0.1 + 0.17 * len(lines)
            figure.set_figheight(figure.get_figheight() + strip)
            grid = figure.add_gridspec(2, height_ratios=[strip, figure.get_figheight() - strip])
            head, body = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
            head.text(0.5, 0.5, mathtext("\n".join(lines)), ha="center", va="center", weight="bold")
            _draw(body, plan)
        else:
            _draw(figure, plan)
        file = BytesIO()
        figure.savefig(file, format="png", dpi=125)
    return file.getvalue()
