// The plane of the first two sliders, with the curves R0^S = 1 and lambda = 0.

import { diseaseFree } from "../model/disease_free.js";
import { range } from "../model/matrices.js";
import { periodOf } from "../model/periods.js";
import { Impossible } from "../model/program.js";
import { settingsFor } from "../model/settings.js";
import { withoutDisease } from "../model/structure.js";
import { Thresholds } from "../model/thresholds.js";
import { frame, linearScale } from "./axes.js";
import { Pen } from "./pen.js";
import { LAMBDA, R0, R0S, element, followed, plain } from "./text.js";

export const ROUGH = 10;
export const FINE = 64; // cells along each side
const PERIODIC = 0.4; // the share of them for a periodic model, whose points cost far more
const HUGE = 1e9; // stands for infinity, from which no curve can be interpolated

const isPeriodic = ({ declaration, settings }) => periodOf(declaration, settings) !== null;

function orNaN(find) {
  try {
    return find() ?? NaN;
  } catch (error) {
    if (error instanceof Impossible) return NaN;
    throw error;
  }
}

/**
 * Return R0^S - 1, of the averaged rates, and lambda at the corners of the cells, as [i][j]. Far from
 * their zeros only the signs hold. Yields often.
 */
export function* survey(spec, choices, wanted) {
  const { declaration } = spec;
  const periodic = isPeriodic(spec);
  const cells = periodic ? 2 * Math.ceil((PERIODIC * wanted) / 2) : wanted;
  const along = ({ low, high }) => range(cells + 1).map((i) => low + ((high - low) * i) / cells);
  let flows;
  let rest;
  const findRest = (system) => {
    // Most sliders of a map leave the disease-free state alone.
    const sizes = declaration.closed.map(({ size }) => system.settings.parameters[size]);
    const key = String([system.inflow, system.linear, sizes, system.channels.length]);
    if (key !== flows || withoutDisease(system).includes(true))
      [flows, rest] = [key, diseaseFree(system)];
    return rest;
  };
  const [xs, ys] = spec.sliders.slice(0, 2).map(along);
  const find = (i, j) => {
    const values = [xs[i], ys[j], ...choices.values.slice(2)];
    const thresholds = new Thresholds(
      declaration,
      settingsFor(spec, { ...choices, values }),
      findRest,
    );
    return [
      orNaN(() => Math.min(thresholds.averaged(true), HUGE) - 1),
      Math.max(
        orNaN(() => thresholds.exact()),
        -HUGE,
      ),
    ];
  };
  // Every second point comes first. One between them is computed only where a curve passes near.
  const found = xs.map(() => []);
  const near = (i) =>
    [-2, -1, 0, 1, 2].map((d) => i + d).filter((k) => k % 2 === 0 && k >= 0 && k <= cells);
  for (const between of [false, true]) {
    for (const i of range(cells + 1)) {
      for (const j of range(cells + 1).filter((j) => Boolean(i % 2 || j % 2) === between)) {
        const others = between ? near(i).flatMap((a) => near(j).map((b) => found[a][b])) : [];
        const alike = (pair) =>
          pair.every((value, k) => Math.sign(value) === Math.sign(others[0][k]));
        found[i][j] = between && others.every(alike) ? others[0] : find(i, j);
        if (periodic || j > cells - 2) yield;
      }
    }
  }
  const [reproduction, growth] = [0, 1].map((k) =>
    found.map((column) => column.map((pair) => pair[k])),
  );
  return { wanted, cells, reproduction, growth };
}

/** Marching squares: the polygons where `values` is positive, and the segments where it is zero. */
export function contour(values, place) {
  const polygons = [];
  const segments = [];
  const cells = range(values.length - 1);
  for (const [i, j] of cells.flatMap((i) => cells.map((j) => [i, j]))) {
    const corners = [
      [i, j],
      [i + 1, j],
      [i + 1, j + 1],
      [i, j + 1],
    ];
    const polygon = [];
    const crossings = [];
    if (corners.some(([a, b]) => Number.isNaN(values[a][b]))) continue;
    corners.forEach(([a, b], k) => {
      const [c, d] = corners[(k + 1) % 4];
      const here = values[a][b];
      const next = values[c][d];
      if (here > 0) polygon.push(place(a, b));
      if (here > 0 === next > 0) return;
      const share = here / (here - next);
      crossings.push(place(a + share * (c - a), b + share * (d - b)));
      polygon.push(crossings.at(-1));
    });
    if (polygon.length) polygons.push(polygon);
    for (let k = 0; k < crossings.length; k += 2) segments.push(crossings.slice(k, k + 2));
  }
  return { polygons, segments };
}

/** Join segments that meet end to end, so that dashes run along the whole curve. */
function join(segments) {
  const meet = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) < 1e-6;
  const left = [...segments];
  const lines = [];
  while (left.length) {
    const line = [...left.pop()];
    for (let turns = 0; turns < 2;) {
      const next = left.findIndex((segment) => segment.some((end) => meet(end, line.at(-1))));
      if (next < 0) {
        line.reverse(); // and go on from its other end
        turns++;
        continue;
      }
      const [[a, b]] = left.splice(next, 1);
      line.push(meet(a, line.at(-1)) ? b : a);
    }
    lines.push(line);
  }
  return lines;
}

export class ThresholdMap {
  /** `move` sets a slider, given its index and a value; `values` returns where the sliders are. */
  constructor(spec, values, move) {
    const canvas = element("canvas", "epi-map");
    const [x, y] = spec.sliders;
    Object.assign(this, { spec, canvas });
    canvas.tabIndex = 0;
    canvas.setAttribute("role", "application");
    canvas.setAttribute(
      "aria-label",
      `Map of the thresholds over ${plain(x.label)} and ${plain(y.label)}. The arrow keys move the point.`,
    );
    const pick = ({ offsetX, offsetY }) => {
      const { left, right, top, bottom } = this.axes;
      move(0, x.low + ((x.high - x.low) * (offsetX - left)) / (right - left));
      move(1, y.low + ((y.high - y.low) * (bottom - offsetY)) / (bottom - top));
    };
    canvas.addEventListener("pointerdown", (event) => {
      const { axes } = this;
      if (!axes || event.button || event.offsetY < axes.top - 8 || event.offsetY > axes.bottom + 8)
        return;
      canvas.setPointerCapture(event.pointerId);
      pick(event);
    });
    canvas.addEventListener(
      "pointermove",
      (event) => canvas.hasPointerCapture(event.pointerId) && pick(event),
    );
    canvas.addEventListener("keydown", (event) => {
      const [i, sign] =
        { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowDown: [1, -1], ArrowUp: [1, 1] }[
          event.key
        ] ?? [];
      if (!sign) return;
      event.preventDefault();
      event.stopPropagation();
      move(i, values()[i] + sign * spec.sliders[i].step * (event.shiftKey ? 10 : 2));
    });
  }

  /** Survey the plane, unless that has been done as finely for the same other choices. */
  *update(choices, cells) {
    const key = JSON.stringify([
      choices.values.slice(2),
      choices.menus,
      this.spec.presets[choices.preset]?.changes,
    ]);
    if (key === this.key && this.field.wanted >= cells) return;
    this.field = yield* survey(this.spec, choices, cells);
    this.key = key;
  }

  draw({ values }) {
    const { canvas, field } = this;
    const [x, y] = this.spec.sliders;
    const pen = new Pen(canvas, canvas.clientWidth, canvas.clientHeight);
    const invades = { fill: true, colour: pen.colour(1), alpha: 0.2 };
    const sharp = { width: 2.4, colour: pen.colour(1) };
    const blunt = { width: 1.6, dash: [6, 4] };
    const averaged = isPeriodic(this.spec) || this.spec.declaration.processes.length > 0;
    const top = pen.legend([
      {
        label: followed(
          this.spec.white ? R0S : R0,
          `${averaged ? " of the averaged rates" : ""} = 1`,
        ),
        style: blunt,
      },
      { label: followed(LAMBDA, " = 0"), style: sharp },
      { label: followed(LAMBDA, " > 0: invades"), style: invades },
    ]);
    const scales = {
      x: linearScale(x.low, x.high),
      y: linearScale(y.low, y.high),
      xLabel: x.label,
      yLabel: y.label,
    };
    const axes = (this.axes = frame(
      pen,
      { left: 0, right: pen.width, top, bottom: pen.height },
      scales,
    ));
    const place = (i, j) => [
      axes.left + ((axes.right - axes.left) * i) / field.cells,
      axes.bottom - ((axes.bottom - axes.top) * j) / field.cells,
    ];
    const growth = contour(field.growth, place);
    const reproduction = contour(field.reproduction, place);
    pen.draw(growth.polygons, invades);
    pen.draw(join(growth.segments), sharp);
    pen.draw(join(reproduction.segments), blunt);
    if (field.growth.flat().some(Number.isNaN)) axes.note("λ has no formula in part of this plane");
    const point = [[axes.toX(values[0]), axes.toY(values[1])]];
    pen.mark(point, { shape: "dot", size: 7.5, colour: pen.paper });
    pen.mark(point, { shape: "dot", size: 5.5, colour: pen.colour(0) });
  }
}
