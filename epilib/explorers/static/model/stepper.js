// Steps on a regular grid through a run's phases. A step in which a rate jumps is cut there, and its
// increment is shared out by the Brownian bridge, as in epilib/solvers/engine/segments.py.

import { eulerStep } from "./euler.js";
import { STAGE_ROWS } from "./general_noise.js";
import { positiveStep } from "./positive.js";
import { stepType } from "./step_types.js";
import { cells, systemsOf } from "./timeline.js";

export const NO_NOISE = new Float64Array(0);

/** Where each phase begins, in steps. A pulse that is shorter than a step is cut into parts. */
function cutsOf(parts, h) {
  const cuts = parts.flatMap((part) => {
    const edges = cells(part);
    const quarters = (a, b) =>
      b - a < h / 2 ? [0, 1, 2, 3, 4].map((i) => a + ((b - a) * i) / 4) : [];
    const inside = edges.slice(1).flatMap((b, i) => quarters(edges[i], b));
    const times = [
      part.begin,
      ...inside.filter((t) => t > part.begin && t < part.end * (1 - 1e-15)),
    ];
    return times.map((t) => {
      const place = Math.abs(t / h - Math.round(t / h)) < 1e-8 ? Math.round(t / h) : t / h;
      return { place, system: part.system, whole: null };
    });
  });
  return [...cuts, { place: Infinity, system: null, whole: null }];
}

/** The motions that drive something. */
export function activeMotions(parts) {
  const driven = systemsOf(parts).flatMap(({ noise, processes, program }) => {
    const isRead = ({ name, row }) => name || program.reads.outputs.some((reads) => reads.has(row));
    return [...noise, ...processes.filter(isRead)];
  });
  return [...new Set(driven.map(({ motion }) => motion))];
}

export class Stepper {
  constructor(parts, start, h, scheme, lanes) {
    const systems = systemsOf(parts);
    const rows = (count) => new Float64Array(Math.max(...systems.map(count)) * lanes);
    const registers = ({ programs }) =>
      Math.max(...programs.map(({ first, code }) => first + code.length));
    this.system = systems[0];
    this.h = h;
    this.scheme = scheme;
    this.lanes = lanes;
    this.ito = this.system.ito;
    this.active = activeMotions(parts);
    this.cuts = cutsOf(parts, h);
    this.cut = 0;
    this.advance = scheme === "positive" ? positiveStep : eulerStep;
    this.x = rows(registers).map((_, i) => start[Math.floor(i / lanes)] ?? 0);
    this.y = rows(registers);
    this.z = rows(registers);
    this.hazards = rows(({ channels }) => channels.length);
    this.strengths = rows(({ noise }) => noise.length);
    this.stages = rows(({ noise, size }) => noise.length && STAGE_ROWS * size + noise.length);
    this.lost = new Uint8Array(lanes); // lanes that have left the domain, and can have no fault
  }

  /**
   * Take the step `index`. The increment of motion m in lane p is db[first + m * lanes + p], and
   * `noise.bridge(m * lanes + p)` gives a fresh normal number for it.
   */
  step(index, db = NO_NOISE, first = 0, noise = null) {
    const { cuts, h, lanes, scheme } = this;
    if (cuts[this.cut].place > index) this.cut = 0;
    while (cuts[this.cut + 1].place <= index) this.cut++;
    const odd = index % 2 === 1;
    if (cuts[this.cut + 1].place >= index + 1) {
      const cut = cuts[this.cut];
      return this.advance(
        this,
        (cut.whole ??= stepType(cut.system, h, scheme)),
        index * h,
        odd,
        db,
        first,
      );
    }
    const rest = Float64Array.from(
      db.slice(first, first + this.system.declaration.motions * lanes),
    );
    for (let here = index, i = this.cut; here < index + 1; i++) {
      const there = Math.min(cuts[i + 1].place, index + 1);
      if (there <= here) continue;
      const takes = (there - here) / (index + 1 - here);
      const deviation = Math.sqrt((there - here) * h * (1 - takes));
      const taken = rest.map(
        (left, place) => takes * left + deviation * (noise?.bridge(place) ?? 0),
      );
      taken.forEach((part, place) => (rest[place] -= part));
      this.advance(
        this,
        stepType(cuts[i].system, (there - here) * h, scheme),
        here * h,
        odd,
        taken,
        0,
      );
      here = there;
    }
  }
}
