// The four views of an ensemble. Each has a `legend`, and for a panel ({side, series}) the `extent`
// of the values that its axis must hold, the `axes`, and how to `paint` it.

import { describe } from "../model/ensemble.js";
import { range, zeros } from "../model/matrices.js";
import { MOST_EVENTS } from "../model/side.js";
import { linearScale, namedScale } from "./axes.js";
import { followed, short } from "./text.js";

const PATH = { width: 0.8, alpha: 0.55 };
const MEDIAN = { width: 2.2 };
const BAND = { fill: true, alpha: 0.17 };
const MEAN = { width: 2.4, dash: [2, 2.5] };
const ODE = { width: 1.4, dash: [6, 4] };
const BAR = { fill: true, alpha: 0.55 };
const EXIT = { shape: "cross", size: 3, width: 1.3 };
const LAST_CASE = { shape: "cross", size: 2.6, width: 1.1, alpha: 0.7 };
const DOT = { shape: "dot", alpha: 0.5 };
const REPORT = { shape: "dot", size: 3.2 };
const REST = { shape: "diamond", size: 5.5 };
const SHADE = { fill: true, alpha: 0.11 };
const FOLLOWED = { width: 1.3 }; // the path whose environment is shaded
const ENOUGH = 20; // paths for a band

const most = (values) => values.reduce((a, b) => Math.max(a, b), 0);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const span = (values) => [least(values), most(values)];
const odeCurve = (side, s) => side.ode.paths[0].curves[s];
const finals = (side, s) => (side.run ?? side.ode).survivors.map((path) => path.curves[s].at(-1));
const reported = (spec, s) => spec.data?.points[s] ?? [];
const banded = (side) => side.run?.paths.length >= ENOUGH;
const isEuler = (side) => side.settings.scheme === "euler";
export const hasLastCase = (side) => side.whole && side.spec.declaration.infected.length > 0;
const atEnd = (side) => ` at t = ${short((side.run ?? side.ode).t.at(-1))}`;
const item = (wanted, label, style) => (wanted ? [{ label, style }] : []);
export const odeName = ({ declaration }) =>
  declaration.processes.length ? "averaged rates" : "without noise";

/** The paths that are drawn one by one: fewer if several series are `overlaid` in a panel. */
function samples(sides, side, overlaid) {
  const first = (count) => side.run?.paths.slice(0, count) ?? [];
  if (side.spec.shade?.random) return first(1); // the one whose environment is shaded
  if (overlaid) return first(2);
  return first(sides.some(isEuler) ? 5 : 3);
}

/** Say if paths stop before the end, and return whether that was said. */
function noteExits(axes, side) {
  if (side.run?.capped) {
    const why = side.run.cap < MOST_EVENTS ? "so far" : "at the cap on events";
    axes.note(`stopped at t = ${short(side.run.t.at(-1), 3)}, ${why}`);
    return true;
  }
  const count = side.run ? side.run.paths.length - side.run.survivors.length : 0;
  const what = isEuler(side) ? "left the domain" : "grew too large to follow";
  if (count || isEuler(side)) axes.note(`${count} of ${side.run.paths.length} paths ${what}`);
  return count || isEuler(side);
}

const paths = {
  legend(pen, { spec, sides }, colour) {
    const stepped = sides.some((side) => side.stepped);
    const random = spec.shade?.random;
    const many = sides.some((side) => side.noisy) && spec.paths >= ENOUGH;
    return [
      ...item(stepped && !random, "sample paths", { ...PATH, colour, alpha: 0.8 }),
      ...item(stepped && random, "one path", { ...FOLLOWED, colour }),
      ...item(spec.shade, spec.shade?.label, { ...SHADE, alpha: 0.16 }),
      ...item(many, "median", { ...MEDIAN, colour, alpha: random ? 0.45 : 1 }),
      ...item(many && spec.mean, "mean", { ...MEAN, colour: pen.colour(3) }),
      ...item(many, "middle 90 %", {
        ...BAND,
        colour: spec.shade ? pen.colour(0) : colour,
        alpha: 0.25,
      }),
      ...item(stepped, odeName(spec), ODE),
      ...item(spec.data, "reports", REPORT),
      ...item(sides.some(isEuler), "leaves the domain", { ...EXIT, colour: pen.colour(1) }),
      ...item(sides.some(hasLastCase), "last case ends", { ...LAST_CASE, colour: pen.colour(1) }),
    ];
  },
  extent({ spec, sides }, { side, series }) {
    const solid = [];
    const loose = [];
    for (const s of series) {
      const summary = banded(side) ? side.run.summary(s) : null;
      solid.push(odeCurve(side, s), ...(summary ? [summary.median, summary.high] : []));
      solid.push(
        reported(spec, s)
          .map(([, count]) => count)
          .filter(Boolean),
      );
      if (summary && spec.mean) solid.push(summary.mean);
      loose.push(
        ...samples(sides, side, series.length > 1).map((path) => path.curves[s]),
        summary?.low ?? [],
      );
    }
    const high = most(solid.map(most));
    const reach = banded(side) || isEuler(side) ? 1.6 * high : Infinity;
    const low = least(
      [...solid, ...loose].map((curve) => least(curve[0] === 0 ? curve.filter(Boolean) : curve)),
    );
    return [low, Math.max(high, Math.min(reach, most(loose.map(most))))];
  },
  axes: ({ spec }, { side, label }, scale) => ({
    x: linearScale(0, side.settings.t_end),
    y: scale,
    xLabel: spec.time_label,
    yLabel: label,
  }),
  paint(pen, axes, { spec, sides }, { side, series }) {
    const line = (t, curve) => curve.map((value, i) => [axes.toX(t[i]), axes.toY(value)]);
    const { run, ode } = side;
    const random = spec.shade?.random;
    axes.clipped(() => {
      for (const [from, to, strength] of side.shaded)
        pen.box(axes.toX(from), axes.top, axes.toX(to), axes.bottom, {
          ...SHADE,
          alpha: SHADE.alpha * strength,
        });
      for (const s of series) {
        const colour = pen.colour(s);
        const summary = banded(side) && run.summary(s);
        if (summary)
          pen.draw([[...line(run.t, summary.high), ...line(run.t, summary.low).reverse()]], {
            ...BAND,
            colour,
          });
        for (const { curves, exit } of samples(sides, side, series.length > 1)) {
          const end = exit === null || !isEuler(side) ? [] : [[axes.toX(exit), axes.bottom]];
          pen.draw([[...line(run.t, curves[s]), ...end]], {
            ...(random ? FOLLOWED : side.noisy ? PATH : MEDIAN),
            colour,
          });
        }
        if (summary)
          pen.draw([line(run.t, summary.median)], { ...MEDIAN, colour, alpha: random ? 0.45 : 1 });
        if (summary && spec.mean)
          pen.draw([line(run.t, summary.mean)], {
            ...MEAN,
            colour: series.length > 1 ? colour : pen.colour(3),
          });
      }
      for (const s of series)
        pen.draw(
          [line(ode.t, odeCurve(side, s))],
          run ? ODE : { ...MEDIAN, colour: pen.colour(s) },
        );
    });
    for (const s of series) {
      const points = reported(spec, s).map(([t, count]) => [
        axes.toX(t),
        Math.min(axes.bottom, axes.toY(count)),
      ]);
      pen.mark(points, { ...REPORT, colour: series.length > 1 ? pen.colour(s) : pen.ink });
    }
    const exits = isEuler(side) ? run.paths.filter((path) => path.exit !== null) : [];
    pen.mark(
      exits.map(({ exit }) => [Math.min(axes.toX(exit), axes.right), axes.bottom]),
      { ...EXIT, colour: pen.colour(1) },
    );
    const ends = hasLastCase(side) ? run.paths.map((path) => path.extinctionTime) : [];
    pen.mark(
      ends.filter(Number.isFinite).map((time) => [axes.toX(time), axes.bottom]),
      { ...LAST_CASE, colour: pen.colour(1) },
    );
    noteExits(axes, side);
  },
};

/** An extent for an axis. With whole people a logarithmic one need not go far below one person. */
export function countable(side, [low, high]) {
  if (!side.whole) return [low, high];
  const person = least(side.series.map(({ weight }) => weight));
  return [Math.max(low, person / 2), high];
}

const endExtent = (side, s) => span([...finals(side, s), odeCurve(side, s).at(-1)]);

/** The percentage of the paths in each of 30 bins. The first also takes what is off the axis. */
function bins(side, s, scale) {
  const shares = zeros(30);
  const each = 100 / (side.run ?? side.ode).paths.length;
  for (const value of finals(side, s))
    shares[Math.max(0, Math.min(29, Math.floor(30 * scale.share(value))))] += each;
  return shares;
}

const histogram = {
  legend: (pen, { spec }, colour) => [
    ...item(true, "paths", { ...BAR, colour }),
    ...item(true, odeName(spec), ODE),
  ],
  extent: (scene, { side, series }) => span(series.flatMap((s) => endExtent(side, s))),
  axes: (scene, { side, series, label }, scale, fit) => ({
    x: scale,
    y: fit([0, most(series.map((s) => most(bins(side, s, scale))))], false),
    xLabel: followed(label, atEnd(side)),
    yLabel: "% of paths",
  }),
  paint(pen, axes, scene, { side, series }, { x }) {
    const edge = (i) => axes.left + ((axes.right - axes.left) * i) / 30;
    for (const s of series) {
      const style = { ...BAR, colour: pen.colour(s) };
      const rest = Math.max(axes.left, axes.toX(odeCurve(side, s).at(-1)));
      bins(side, s, x).forEach((share, i) =>
        pen.box(edge(i) + 0.5, axes.toY(share), edge(i + 1) - 0.5, axes.bottom, style),
      );
      pen.draw(
        [
          [
            [rest, axes.top],
            [rest, axes.bottom],
          ],
        ],
        ODE,
      );
    }
    const below = series.some((s) => finals(side, s).some((value) => value < x.low));
    if (!noteExits(axes, side) && below) axes.note("the first bar includes all smaller values");
  },
};

const cloud = {
  whole: true, // one panel takes every series
  legend: (pen, { spec, sides }) => [
    ...item(true, `paths${atEnd(sides[0])}`, { ...DOT, colour: pen.colour(0), alpha: 0.8 }),
    ...item(true, odeName(spec), REST),
  ],
  extent: (scene, { side }) => endExtent(side, 1),
  axes: ({ spec, sides, choices }, panel, scale, fit) => ({
    x: fit(span(sides.flatMap((side) => countable(side, endExtent(side, 0)))), choices.log),
    y: scale,
    xLabel: spec.series[0].label,
    yLabel: spec.series[1].label,
  }),
  paint(pen, axes, scene, { side }, { x, y }) {
    const place = (a, b) => [Math.max(axes.left, axes.toX(a)), Math.min(axes.bottom, axes.toY(b))];
    const first = finals(side, 0);
    const second = finals(side, 1);
    pen.mark(
      first.map((value, p) => place(value, second[p])),
      { ...DOT, colour: pen.colour(0) },
    );
    const rest = [place(odeCurve(side, 0).at(-1), odeCurve(side, 1).at(-1))];
    pen.mark(rest, { ...REST, size: 7.5, colour: pen.paper });
    pen.mark(rest, REST);
    const off = first.filter((value, p) => value < x.low || second[p] < y.low).length;
    if (!noteExits(axes, side) && off) axes.note(`${off} smaller values are drawn on the axes`);
  },
};

/** For each group, the final value without noise, and the spread of the paths' final values. */
export function byGroup(spec, side) {
  return spec.groups.entries.map((entries) => {
    const value = ({ last }) =>
      side.weight(entries) * entries.reduce((total, i) => total + last[i], 0);
    const rest = value(side.ode.paths[0]);
    const kept = side.run?.survivors ?? [];
    return { rest, ...describe(Float64Array.from(kept.length ? kept.map(value) : [rest])) };
  });
}

const groups = {
  whole: true,
  legend(pen, { spec, sides }) {
    const stepped = sides.some((side) => side.stepped);
    return [
      ...item(stepped, "median", { ...BAR, colour: pen.colour(0) }),
      ...item(stepped, "middle 90 %", { width: 1.3 }),
      ...item(stepped, odeName(spec), { ...REST, size: 4 }),
    ];
  },
  extent: ({ spec }, { side }) =>
    span(byGroup(spec, side).flatMap(({ rest, low, high }) => [rest, low, high])),
  axes: ({ spec }, { side }, scale) => ({
    x: namedScale(spec.groups.names),
    y:
      spec.percent && !scale.log && groups.extent({ spec }, { side })[1] <= 100.001
        ? linearScale(0, 100)
        : scale,
    xLabel: "group",
    yLabel: followed(spec.groups.label, atEnd(side)),
  }),
  paint(pen, axes, { spec }, { side }) {
    axes.clipped(() =>
      byGroup(spec, side).forEach(({ rest, low, median, high }, k) => {
        pen.box(axes.toX(k - 0.38), axes.toY(median), axes.toX(k + 0.38), axes.bottom, {
          ...BAR,
          colour: pen.colour(0),
        });
        if (!side.stepped) return;
        const cap = (value) =>
          range(2).map((end) => [axes.toX(k + 0.24 * (end - 0.5)), axes.toY(value)]);
        pen.draw(
          [[low, high].map((value) => [axes.toX(k), axes.toY(value)]), cap(low), cap(high)],
          { width: 1.3 },
        );
        pen.mark([[axes.toX(k), axes.toY(rest)]], { ...REST, size: 4 });
      }),
    );
    noteExits(axes, side);
  },
};

export const VIEWS = { paths, cloud, histogram, groups };
