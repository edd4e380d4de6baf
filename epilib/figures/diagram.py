"""A declaration as a flow diagram. `diagram_layout` decides where things go."""

import re
from collections.abc import Iterable

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import TextToPath

from ..declaration.equations import rate_tex, symbol
from ..declaration.expressions import Tree, names
from ..declaration.inputs import Array
from ..declaration.model import Model, parsed
from ..declaration.terms import Move, Term
from .diagram_layout import HALF_HEIGHT, Arrow, Box, Label, Point, arrange, corners

_INK, _INFECTED, _HEALTHY, _NOISE = "#2B2B2B", "#C24E00", "#0072B2", "#7A3E9D"
_FILL = {_INFECTED: "#FCE9DB", _HEALTHY: "#E0EFF8"}
_RATE_SIZE, _NAME_SIZE, _KEY_SIZE = 11, 15, 8.5  # points
_WIDEST = 7.4  # inches
_NOTE_HEIGHT, _NOTE_LETTER_WIDTH = 0.2, 0.07  # inches, for the lines below the diagram


def flow_diagram(model: Model, ax: Axes | None = None) -> Axes:
    """Draw a model's compartments and flows, in `ax` or in a new figure, and return the axes.

    Infected compartments are orange. A dashed line runs from a compartment to each flow that it
    drives, and a zigzag marks a flow with noise. Noise of size zero is left out. With several
    groups, the diagram is that of group k, and a line below it says who moves between them.
    """
    if not isinstance(model, Model):
        raise ValueError(f"model must be an epilib.Model; got {model!r:.80}.")
    if not isinstance(ax, Axes | None):
        raise ValueError(f"ax must be one matplotlib Axes, or None; got {ax!r:.80}.")
    k = "k" if model.groups > 1 else ""
    boxes = {c: Box(_label(symbol(model, c, k), c, _NAME_SIZE)) for c in model.compartments}
    arrows = _arrows(model, k)
    arrange(boxes, arrows)

    notes = _movement(model)
    low, high = _extent(boxes.values(), arrows, notes)
    size = high - low
    if ax is None:
        figure = plt.figure(figsize=tuple(size * min(1.15, _WIDEST / size[0])), layout="none")
        ax = figure.add_axes((0, 0, 1, 1))
    scale = float(min(np.array(ax.bbox.size) / ax.figure.dpi / size))
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()

    pen = _Pen(ax, scale)
    for name, box in boxes.items():
        pen.box(box, _INFECTED if name in model.infected else _HEALTHY)
    for arrow in arrows:
        pen.arrow(arrow)
        for driver in arrow.drivers:
            in_row = boxes[arrow.source or arrow.target or driver]
            pen.influence(boxes[driver], arrow, in_row)
    _draw_key(pen, (low[0] + 0.1, low[1] + 0.13), arrows, notes)
    return ax


def _extent(boxes: Iterable[Box], arrows: list[Arrow], notes: list[str]) -> tuple[Array, Array]:
    """Return the lower left and upper right corners of the drawing, with room for its key.

    All is in inches. `notes` are the lines of text that go below the diagram.
    """
    points = [point for arrow in arrows for point in corners(arrow)]
    for box in boxes:
        points.append((box.x - box.half, box.y - HALF_HEIGHT))
        points.append((box.x + box.half, box.y + 0.65))  # dashed curves rise above a box
    low = np.min(points, axis=0) - (0.1, 0.35)
    high = np.max(points, axis=0) + 0.1
    low[1] -= _NOTE_HEIGHT * len(notes)
    for note in notes:
        high[0] = max(high[0], low[0] + _NOTE_LETTER_WIDTH * len(note))
    return low, high


def _draw_key(pen: "_Pen", corner: Point, arrows: list[Arrow], notes: list[str]) -> None:
    """From the lower left `corner` up, write the notes, and explain any dashes and zigzags."""
    x, y = corner
    for note in notes:
        pen.text((x, y), note, _KEY_SIZE, _INK, ha="left")
        y += _NOTE_HEIGHT
    if any(arrow.drivers for arrow in arrows):
        pen.dashes(Path([(x, y), (x + 0.35, y)]))
        pen.text((x + 0.42, y), "drives", _KEY_SIZE, "0.35", ha="left")
        x += 1
    if any(label.noise for arrow in arrows for label in arrow.labels):
        pen.zigzag((x + 0.1, y), (1, 0))
        pen.text((x + 0.28, y), "noise", _KEY_SIZE, "0.35", ha="left")


def _label(tex: str, plain: str, size: float, noise: bool = False) -> Label:
    """Return a label with its size in inches: `tex`, or `plain` if matplotlib cannot set that.

    `size` is the font's, in points. `noise` marks the caption of a noise, which has its own colour.
    """
    measure, font = TextToPath().get_text_width_height_descent, FontProperties(size=size)
    text, math = (plain, False) if "$" in tex else (f"${tex}$", True)
    try:
        width, height, _ = measure(text, font, math)
    except ValueError:
        text, math = plain, False
        width, height, _ = measure(text, font, math)
    return Label(text, math, width / 72, max(height, size) / 72 + 0.05, noise)


def _arrows(model: Model, k: str) -> list[Arrow]:
    """Gather the flows by their two ends. A noise joins the flow between its ends, if any.

    The arrows have labels, but no route yet. `k` is the group's subscript: "k", or "" if only one.
    """
    declaration = parsed(model)
    arrows: dict[tuple[str | None, str | None], Arrow] = {}
    for term in declaration.terms:
        is_noise = term.kind == "noise"
        if term.kind == "move" or (is_noise and declaration.is_silent(term)):
            continue
        ends = term.source, term.target
        if is_noise and len(term.ends) == 1:  # noise on one compartment joins its outflow
            ends = term.ends[0], None
        arrow = arrows.setdefault(ends, Arrow(*ends))

        tex, plain = _caption(model, term, k)
        if arrow.labels and not is_noise:
            tex, plain = f"+ {tex}", f"+ {plain}"
        tex = tex.replace(r"\sum_j", r"\,\Sigma_j\,")  # matplotlib has only the tall display sum
        tex = re.sub(r"(?<=[\w}]) (?=\\mathrm)", r"\\ ", tex)  # keep whole words apart
        arrow.labels.append(_label(tex, plain, _RATE_SIZE, is_noise))
        if not is_noise:
            arrow.drivers = list(dict.fromkeys(arrow.drivers + _drivers(model, term)))
    return list(arrows.values())


def _caption(model: Model, term: Term, k: str) -> tuple[str, str]:
    """Return what is written beside the arrow of a flow or a noise: as TeX, and as plain text.

    A flow shows its rate, and any tally that counts those who pass. White noise shows as
    "± sigma S I dB". `k` is the subscript of the group: "k", or "" if there is only one.
    """
    tex, plain = rate_tex(model, term), term.declared.rate
    if term.motion:  # a noise, and this is the name of its Brownian motion
        if model.correlation_time:  # the noise is not white, so there is no dB to show
            return r"\mathrm{fluctuating\ rate}", "fluctuating rate"
        subscript = "" if term.shared else k  # one motion for all groups, or one for each
        motion_tex = symbol(model, term.motion, subscript)
        return rf"\pm {tex}\,d{motion_tex}", f"± {plain} d{term.motion}"
    if term.tally:
        tex += rf"\;\;[\mathrm{{to\ }}{symbol(model, term.tally, k)}]"
        plain += f"  [to {term.tally}]"
    return tex, plain


def _drivers(model: Model, flow: Term) -> list[str]:
    """Return the infected compartments that drive a flow, as I drives S to E in ``beta * S * I``.

    They are those in the numerator of its rate per person. Births do not count their own target.
    """
    drivers = [name for name in _numerator(flow.hazard) if name in model.infected]
    if flow.source is None:
        return [name for name in drivers if name != flow.target]
    return drivers


def _numerator(tree: Tree) -> list[str]:
    """Return the names in a tree, without those that only divide."""
    if not isinstance(tree, tuple):
        return names(tree)
    operation, *operands = tree
    if operation == "/":
        return _numerator(operands[0])
    return [name for operand in operands for name in _numerator(operand)]


def _movement(model: Model) -> list[str]:
    """Return a line for each Move, which has no arrow within one group."""
    moves = [flow for flow in model.flows if isinstance(flow, Move)]
    return [f"{', '.join(m.compartments)} move between groups at the rates {m.rate}" for m in moves]


def _along(arrow: Arrow, share: float) -> tuple[Point, Point]:
    """Return a point on the labelled stretch of an arrow, and the direction of that stretch.

    `share` runs from 0 at the stretch's start to 1 at its end. The direction is (±1, 0) or (0, ±1).
    """
    start, end = np.array(arrow.route[1:3] if len(arrow.route) > 2 else arrow.route)
    point, direction = start + share * (end - start), np.sign(end - start)
    return (point[0], point[1]), (direction[0], direction[1])


class _Pen:
    """Draws in `ax`, where an inch of the layout takes `scale` inches of the page."""

    def __init__(self, ax: Axes, scale: float) -> None:
        self.ax, self.scale = ax, scale

    def text(
        self, at: Point, text: str, size: float, colour: str, math: bool = False, ha: str = "center"
    ) -> Text:
        """Write at a point. `size` is in points, before scaling; `math` reads dollars as TeX."""
        size *= self.scale
        return self.ax.text(*at, text, size=size, color=colour, parse_math=math, ha=ha, va="center")

    def box(self, box: Box, colour: str) -> None:
        corner, style = (box.x - box.half, box.y - HALF_HEIGHT), "round,pad=0,rounding_size=0.09"
        patch = FancyBboxPatch(corner, 2 * box.half, 2 * HALF_HEIGHT, style, zorder=2.5)
        patch.set(facecolor=_FILL[colour], edgecolor=colour, linewidth=1.5 * self.scale)
        self.ax.add_patch(patch)
        self.text((box.x, box.y), box.label.text, _NAME_SIZE, _INK, box.label.math)

    def line(self, path: Path, style: str, colour: str) -> FancyArrowPatch:
        """Draw a path with the heads of matplotlib's arrow `style`, such as "-|>"."""
        patch = FancyArrowPatch(path=path, arrowstyle=style, mutation_scale=13 * self.scale)
        patch.set(color=colour, linewidth=1.3 * self.scale, joinstyle="miter")
        self.ax.add_patch(patch)
        return patch

    def dashes(self, path: Path) -> None:
        self.line(path, "-", _INFECTED).set(linestyle=(0, (3, 2.2)), capstyle="butt", zorder=0.9)

    def zigzag(self, at: Point, direction: Point) -> None:
        """Blank out a short stretch of an arrow, and draw the sign of noise in its place."""
        along, across = np.linspace(-0.09, 0.09, 7), 0.045 * np.array([0, 1, -1, 1, -1, 1, 0])
        (x, y), (u, v) = at, direction
        xs, ys = x + u * along - v * across, y + v * along + u * across
        self.ax.plot(xs[[0, -1]], ys[[0, -1]], "w", lw=3 * self.scale, solid_capstyle="butt")
        self.ax.plot(xs, ys, color=_NOISE, lw=1.3 * self.scale)

    def arrow(self, arrow: Arrow) -> None:
        """Draw an arrow with rounded corners, and its labels. Noise alone has two heads."""
        points = np.array(arrow.route)
        vertices, codes = [points[0]], [Path.MOVETO]
        for before, corner, after in zip(points, points[1:], points[2:], strict=False):
            into, onward = 0.12 * np.sign(corner - before), 0.12 * np.sign(after - corner)
            vertices += [corner - into, corner, corner + onward]
            codes += [Path.LINETO, Path.CURVE3, Path.CURVE3]
        path = Path([*vertices, points[-1]], [*codes, Path.LINETO])
        noisy = [label.noise for label in arrow.labels]
        if all(noisy):
            self.line(path, "<|-|>", _NOISE)
        else:
            self.line(path, "-|>", _INK)
            if any(noisy):  # clear of the middle, where a dashed curve may end
                self.zigzag(*_along(arrow, 0.22 if arrow.drivers else 0.4))
        x, y = arrow.anchor
        if arrow.side > 0:  # the labels are written from the top down
            y += arrow.height
        for label in arrow.labels:
            colour = _NOISE if label.noise else _INK
            text = self.text((x, y - label.height / 2), label.text, _RATE_SIZE, colour, label.math)
            text.set_bbox({"facecolor": "white", "linewidth": 0, "pad": 0.5})  # hides dashed lines
            y -= label.height

    def influence(self, driver: Box, arrow: Arrow, in_row: Box) -> None:
        """Draw the dashed curve that shows a compartment, `driver`, driving the flow of an arrow.

        It runs from the box's inner side (see `diagram_layout`) to the arrow's unlabelled side.
        `in_row` is any box of the arrow's row.
        """
        (x, y), _ = _along(arrow, 0.5)
        start = driver.x + np.copysign(driver.half - 0.1, x - driver.x)
        edge = driver.y + driver.inner * HALF_HEIGHT
        bends = [(start, edge + driver.inner * 0.4), (x, y - arrow.side * 0.65)]
        if len(arrow.route) > 2 and in_row.y == driver.y:  # a lane: rise straight towards it
            bends = [(start, (edge + y) / 2), (x, (edge + y) / 2)]
        self.dashes(Path([(start, edge), *bends, (x, y)], [Path.MOVETO, *[Path.CURVE4] * 3]))
        self.ax.plot(x, y, "o", color=_INFECTED, markersize=4.5 * self.scale)
