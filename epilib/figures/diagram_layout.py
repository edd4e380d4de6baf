"""Where the boxes and arrows of a flow diagram go. Lengths are in inches.

Compartments that flows join make a chain, and each chain is a row. A flow to the next box is a
straight arrow; any other makes a detour along a lane, a horizontal line on the row's inner side.
Births, deaths and the labels of straight arrows use the outer side. The outer side is below, except
in the first of several rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import permutations

Point = tuple[float, float]

HALF_HEIGHT = 0.25  # of a box
_PAD = 0.08  # between an arrow and its label
_SPACING = 0.17  # of arrows that meet one side of a box
_MOST_REORDERED = 7  # a longer chain keeps its declared order
_DRIVEN_WEIGHT = 4  # how much more it matters that an infection's arrow is straight


@dataclass
class Label:
    """One line of text, with its size. Unless `math`, a dollar sign is only a dollar sign."""

    text: str
    math: bool
    width: float
    height: float
    noise: bool = False


@dataclass
class Arrow:
    """Every flow and noise from `source` to `target`, and the compartments that drive them."""

    source: str | None
    target: str | None
    labels: list[Label] = field(default_factory=list)
    drivers: list[str] = field(default_factory=list)
    route: list[Point] = field(default_factory=list)
    anchor: Point = (0, 0)  # the middle of the edge of the labels that faces the arrow
    side: int = -1  # the labels lie above (1) or below (-1) the anchor

    @property
    def width(self) -> float:
        """The width of the labels."""
        return max(label.width for label in self.labels)

    @property
    def height(self) -> float:
        """The height of the labels, one above the other."""
        return sum(label.height for label in self.labels)


@dataclass
class Box:
    """A compartment. `inner` is the side of its row, 1 or -1, that has the lanes."""

    label: Label
    x: float = 0
    y: float = 0
    inner: int = 1

    @property
    def half(self) -> float:
        """Half of the width."""
        return max(0.33, self.label.width / 2 + 0.14)


def chains(names: Sequence[str], arrows: Sequence[Arrow]) -> list[list[str]]:
    """Split the compartments into chains, each in the order that keeps its arrows shortest.

    A chain is the compartments that flows join, directly or not. It is drawn as one row.
    """
    links = [
        (arrow.source, arrow.target, _DRIVEN_WEIGHT if arrow.drivers else 1)
        for arrow in arrows
        if arrow.source and arrow.target
    ]
    connected = {name: {name} for name in names}
    for source, target, _ in links:
        joined = connected[source] | connected[target]
        connected.update(dict.fromkeys(joined, joined))

    def cost(order: Sequence[str]) -> int:
        """An arrow to the next box is free. Others cost their length, and 1 more if backward."""
        total = 0
        for source, target, weight in links:
            if source in order:
                step = order.index(target) - order.index(source)
                if step != 1:
                    total += weight * (abs(step) + (step < 0))
        return total

    rows: list[list[str]] = []
    for name in names:
        if any(name in row for row in rows):
            continue
        row = [other for other in names if other in connected[name]]
        if len(row) <= _MOST_REORDERED:
            best = min(permutations(row), key=cost)
            row = list(best)
        rows.append(row)
    return rows


def arrange(boxes: dict[str, Box], arrows: Sequence[Arrow]) -> None:
    """Give each box its place, and each arrow its route and the anchor of its labels."""
    rows = chains(list(boxes), arrows)
    arrows_by_row = [[a for a in arrows if (a.source or a.target) in row] for row in rows]

    # The rows share their columns, so a column stands as far right as any row needs.
    for column in range(1, max(map(len, rows))):
        needed = {}
        for row, own in zip(rows, arrows_by_row, strict=True):
            if column < len(row):
                needed[row[column]] = boxes[row[column - 1]].x + _pitch(row, column, boxes, own)
        for name in needed:
            boxes[name].x = max(needed.values())

    # Each row is routed on y = 0, and then lowered to lie under the row before.
    ceiling = 0.0
    for number, (row, own) in enumerate(zip(rows, arrows_by_row, strict=True)):
        inner = -1 if number == 0 and len(rows) > 1 else 1
        _route(row, boxes, own, inner)
        heights = [y for arrow in own for _, y in corners(arrow)] + [HALF_HEIGHT, -HALF_HEIGHT]
        shift = ceiling - max(heights)
        gap_below = 0.75 if number == 0 else 0.4
        ceiling = shift + min(heights) - gap_below
        for name in row:
            boxes[name].y, boxes[name].inner = shift, inner
        for arrow in own:
            arrow.route = [(x, y + shift) for x, y in arrow.route]
            arrow.anchor = arrow.anchor[0], arrow.anchor[1] + shift


def corners(arrow: Arrow) -> list[Point]:
    """Return points whose bounding box holds an arrow and its labels."""
    (x, y), half = arrow.anchor, arrow.width / 2
    return [*arrow.route, (x - half, y), (x + half, y + arrow.side * arrow.height)]


def _outside(name: str, row: Sequence[str], arrows: Sequence[Arrow]) -> list[Arrow]:
    """The arrows on a box's outer side: its inflow, unless it starts the row, and its outflow."""
    inflow, outflow = (None, name), (name, None)
    ends = [outflow] if name == row[0] else [inflow, outflow]
    return [arrow for pair in ends for arrow in arrows if (arrow.source, arrow.target) == pair]


def _pitch(row: Sequence[str], place: int, boxes: dict[str, Box], arrows: Sequence[Arrow]) -> float:
    """Return how far the centre of box `row[place]` must be from that of the box before it.

    The distance leaves room for every label between them. `arrows` are those of this row.
    """
    pair = row[place - 1], row[place]
    gap = 0.85  # between the boxes' edges, for the labels of the arrows that pass
    spread = 0.25  # between their centres, for the labels on their outer side
    for arrow in arrows:
        if arrow.source and arrow.target:
            first, last = sorted((row.index(arrow.source), row.index(arrow.target)))
            if first < place <= last:
                gap = max(gap, (arrow.width + 0.3) / (last - first))
    for name in pair:
        widths = [arrow.width for arrow in _outside(name, row, arrows)] or [0]
        spread += max(widths) / 2 if len(widths) == 1 else max(widths) + 0.1
    return max(spread, gap + sum(boxes[name].half for name in pair))


def _route(row: Sequence[str], boxes: dict[str, Box], arrows: Sequence[Arrow], inner: int) -> None:
    """Set the route and the labels' place of each arrow of a row whose boxes lie on y = 0.

    An arrow to the next box is straight. Others between boxes detour on the side `inner`, above (1)
    or below (-1), and births and deaths take the other side. Only births into the first box come
    straight, from the left.
    """
    detours: list[tuple[str, str, Arrow]] = []
    reach = HALF_HEIGHT + 0.42  # of births and deaths, which must clear the straight arrows' labels
    for arrow in arrows:
        source, target = arrow.source, arrow.target
        if target is None or (source is None and target != row[0]):
            continue
        end = boxes[target].x - boxes[target].half
        if source is None:
            start = end - max(0.6, arrow.width + 0.2)
        elif row.index(target) == row.index(source) + 1:
            start = boxes[source].x + boxes[source].half
        else:
            detours.append((source, target, arrow))
            continue
        arrow.route, arrow.side = [(start, 0), (end, 0)], -inner
        arrow.anchor = (start + end) / 2, -inner * _PAD
        reach = max(reach, arrow.height + _PAD)

    for name in row:
        _route_outside(boxes[name], _outside(name, row, arrows), -inner, reach)
    # A dashed curve joins a compartment to each flow that it drives, and detours leave it room.
    has_dashes = any(set(arrow.drivers) & set(row) for arrow in arrows)
    _route_detours(detours, boxes, inner, lowest=HALF_HEIGHT + (0.5 if has_dashes else 0.25))


def _route_outside(box: Box, arrows: Sequence[Arrow], side: int, reach: float) -> None:
    """Route a box's births and deaths at right angles to its row; side by side if it has both.

    They run above (`side` 1) or below (-1) the row, out to the distance `reach` from its middle.
    """
    offsets = [-1, 1] if len(arrows) == 2 else [0] * len(arrows)
    for arrow, offset in zip(arrows, offsets, strict=True):
        x = box.x + _SPACING * offset
        outward = [(x, side * HALF_HEIGHT), (x, side * reach)]
        arrow.route = outward if arrow.source else outward[::-1]
        arrow.side = side
        arrow.anchor = x + offset * max(0, arrow.width / 2 - 0.09), side * (reach + 0.02)


def _route_detours(
    detours: list[tuple[str, str, Arrow]], boxes: dict[str, Box], inner: int, lowest: float
) -> None:
    """Give each detour, the shortest first, the nearest lane that clears those before it.

    A detour is (source, target, arrow), and its lane is the horizontal line that it follows: above
    (`inner` 1) or below (-1) the row, and at least `lowest` from its middle.
    """
    detours = sorted(detours, key=lambda detour: abs(boxes[detour[0]].x - boxes[detour[1]].x))

    def attachment(name: str, arrow: Arrow) -> float:
        """Return where an arrow meets a box: the longer, the nearer the middle, so they nest."""
        here = boxes[name].x
        leftward: list[Arrow] = []
        rightward: list[Arrow] = []
        for source, target, other in detours:
            if name in (source, target):
                far_end = target if source == name else source
                (leftward if boxes[far_end].x < here else rightward).append(other)
        order = leftward + rightward[::-1]
        index = next(i for i, other in enumerate(order) if other is arrow)
        return here + (index - (len(order) - 1) / 2) * min(_SPACING, 0.4 / len(order))

    lanes: list[tuple[float, float, float]] = []  # from, to, and the top of the labels
    for source, target, arrow in detours:
        start, end = attachment(source, arrow), attachment(target, arrow)
        left, right = sorted((start, end))
        overlapped = [top for a, b, top in lanes if a < right and left < b]
        height = max([lowest, *(top + 0.1 for top in overlapped)])
        lanes.append((left, right, height + _PAD + arrow.height))
        edge, y = inner * HALF_HEIGHT, inner * height
        arrow.route, arrow.side = [(start, edge), (start, y), (end, y), (end, edge)], inner
        arrow.anchor = (start + end) / 2, y + inner * _PAD
