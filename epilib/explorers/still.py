"""An explorer's first picture, from Python's simulator, for print and for pages without scripts."""

import math
import textwrap
import warnings
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from scipy.interpolate import RectBivariateSpline

from ..analysis.floquet import cycle
from ..analysis.reproduction import linearise, spectral_abscissa
from ..declaration.inputs import Array
from ..declaration.model import Model, parsed
from ..figures.plots import COLOURS
from ..thresholds.lyapunov import lyapunov_exponent
from .labels import mathtext
from .plan import Plan
from .runs import Side, run_side
from .sketches import draw_cloud, draw_groups, draw_histogram, draw_paths, set_scale

_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
}
_MOST_PANELS = 3
_LEGEND_WIDTH = 105  # characters


class _Panel(NamedTuple):
    title: str
    side: Side
    series: dict[int, Any]  # by their place in the specification


def _averaged_abscissa(model: Model) -> float:
    """Return s(Q) for the rates averaged over the environment, and over a period.

    s(Q), the largest real part of an eigenvalue of the linearisation's Q, has the sign of R0^S - 1.
    """
    if not parsed(model).changing:
        return spectral_abscissa(linearise(model).q)
    steps, linear, _ = cycle(model)
    return spectral_abscissa(np.average(linear.q.mean(axis=1), 0, steps))


def _survey(plan: Plan) -> tuple[Array, Array, Array, Array]:
    """Return a fine grid x, y over the first two sliders, with lambda and s(Q) on it, by (y, x).

    s(Q) has the sign of R0^S - 1. Both are smooth, so they are computed at a few points and joined
    by splines.
    """
    across, up = plan.controls[:2]
    shares = np.linspace(0, 1, 10) ** 1.5  # closer near the low ends, where the curves bend most
    x = across.low + shares * (across.high - across.low)
    y = up.low + shares * (up.high - up.low)
    exponents, abscissas = np.empty((2, len(x), len(y)))
    for i in range(len(x)):
        column = across.moved(plan.sides[0].settings, x[i])
        for j in range(len(y)):
            model = up.moved(column, y[j]).model
            exponents[i, j] = lyapunov_exponent(model, tolerance=1e9).value
            abscissas[i, j] = _averaged_abscissa(model)
    fine_x = np.linspace(x[0], x[-1], 100)
    fine_y = np.linspace(y[0], y[-1], 100)

    def joined(values: Array) -> Array:
        return np.asarray(RectBivariateSpline(x, y, values)(fine_x, fine_y).T)

    return fine_x, fine_y, joined(exponents), joined(abscissas)


def _draw_map(ax: Axes, plan: Plan) -> None:
    """Draw the curves lambda = 0 and R0^S = 1, which is s(Q) = 0, and the sliders' point."""
    base = plan.sides[0].settings
    form = parsed(base.model)
    name = "$R_0^S$" if plan.spec["white"] else "$R_0$"
    if form.changing or form.processes:
        name += " of the averaged rates"
    x, y, exponent, abscissa = _survey(plan)
    ax.contourf(x, y, exponent, [0, np.inf], colors=COLOURS[1], alpha=0.2)
    curves = [(abscissa, "k", "-.", f"{name} = 1"), (exponent, COLOURS[1], "-", "λ = 0")]
    for values, colour, line, label in curves:
        ax.contour(x, y, values, [0], colors=colour, linestyles=line)
        ax.plot([], [], line, color=colour, label=label)  # a contour has no entry in a legend
    across, up = plan.controls[:2]
    ax.plot(across.position(base), up.position(base), "o", color=COLOURS[0], clip_on=False)
    ax.set(xlabel=mathtext(across.label), ylabel=mathtext(up.label))


def _panels(plan: Plan) -> list[_Panel]:
    """Return a panel for each side of a comparison; otherwise one for each series, if few."""
    spec = plan.spec
    series = dict(enumerate(spec["series"]))
    panels = [_Panel(side.label, run_side(side.settings, spec), series) for side in plan.sides]
    separable = spec["views"][0] in ("paths", "histogram")
    if separable and len(panels) == 1 and len(series) <= _MOST_PANELS:
        return [panels[0]._replace(series={index: curve}) for index, curve in series.items()]
    return panels


def _draw_panel(ax: Axes, panel: _Panel, spec: dict[str, Any]) -> Array | None:
    """Draw the first view. If it leaves the vertical axis unset, return what that must hold."""
    title, side, series = panel
    ax.set_title(f"{mathtext(title)}\n{side.remark}".strip(), fontsize=9)
    if len(series) == 1:
        (curve,) = series.values()
        ax.set_ylabel(mathtext(curve["label"]))
    else:
        ax.set_ylabel(spec["quantity"])
    match spec["views"][0]:
        case "paths":
            return draw_paths(ax, side, series, spec)
        case "groups":
            return draw_groups(ax, side, spec)
        case "histogram":
            draw_histogram(ax, side, series, spec)
        case "cloud":
            draw_cloud(ax, side, spec)
    return None


def _draw_legend(figure: Figure | SubFigure) -> None:
    """Put one legend above all the panels, with each label once."""
    handles: dict[str, Any] = {}
    for ax in figure.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            handles.setdefault(label, handle)
    if handles:
        width = sum(len(label) + 8 for label in handles)  # in characters, with each one's swatch
        rows = math.ceil(width / _LEGEND_WIDTH)
        columns = math.ceil(len(handles) / rows)
        place: Any = "outside upper center"
        figure.legend(handles.values(), list(handles), loc=place, ncols=columns, frameon=False)


def _draw(figure: Figure | SubFigure, plan: Plan) -> None:
    """Draw the panels in a row, or beside a map in a column, over the sliders' values."""
    spec, panels = plan.spec, _panels(plan)
    places = [str(i) for i in range(len(panels))]
    mosaic: Any = [["map", place] for place in places] if "map" in spec else [places]
    named = figure.subplot_mosaic(mosaic)
    axes = [named[place] for place in places]
    held = {}
    for ax, panel in zip(axes, panels, strict=True):
        values = _draw_panel(ax, panel, spec)
        if values is not None:
            held[ax] = values
    one_scale = spec["alike"] or len(plan.sides) > 1
    for ax, own in held.items():
        set_scale(ax, "y", spec["log"], np.concatenate(list(held.values())) if one_scale else own)
    if "map" in spec:
        _draw_map(named["map"], plan)
        for ax in axes[:-1]:
            ax.set(xlabel="", xticklabels=[])
    _draw_legend(figure)
    labels = [f"{mathtext(slider['label'])} = {slider['value']:.4g}" for slider in spec["sliders"]]
    figure.supxlabel(",    ".join(labels), fontsize=9, color="0.3")


def _below_question(figure: Figure, question: str) -> SubFigure:
    """Add a strip with the question, and return the rest. Paper cannot hide the answer."""
    lines = textwrap.wrap(question, 95)
    picture, strip = figure.get_figheight(), 0.1 + 0.17 * len(lines)  # inches
    figure.set_figheight(strip + picture)
    grid = figure.add_gridspec(2, height_ratios=[strip, picture])
    head = figure.add_subfigure(grid[0])
    head.text(0.5, 0.5, mathtext("\n".join(lines)), ha="center", va="center", weight="bold")
    return figure.add_subfigure(grid[1])


def still(plan: Plan) -> bytes:
    """Return the picture as a PNG file."""
    with rc_context(_STYLE), warnings.catch_warnings():
        # A coarse step and paths that leave the domain may be what the explorer is about.
        warnings.simplefilter("ignore")
        height = 3.6 if "map" in plan.spec else 3.1
        figure = Figure(figsize=(7.2, height), layout="constrained", facecolor="white")
        question = plan.spec["predict"]
        _draw(_below_question(figure, question) if question else figure, plan)
        file = BytesIO()
        figure.savefig(file, format="png", dpi=125)
    return file.getvalue()
