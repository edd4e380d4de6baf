// Steps on a regular grid through a run's phases. A step in which a rate jumps is cut there, and its
// increment is shared out by the Brownian bridge, as in epilib/solvers/engine/segments.py.

import { eulerStep } from "./euler.js";
import { STAGE_ROWS } from "./general_noise.js";
import { positiveStep } from "./positive.js";
import { stepType } from "./step_types.js";
import { cells, systemsOf } from "./timeline.js";

export const NO_NOISE = new Float64Array(0);

/**
 * Where steps are cut, as {place, system}: at the start of each phase, and within any pulse that is
 * shorter than half a step. A place counts steps from the start of the run.
 */
function cutsOf(parts, h) {
  const cuts = [];
  for (const phase of parts) {
    const times = [phase.begin];
    const edges = cells(phase);
    for (let i = 1; i < edges.length; i++) {
      const width = edges[i] - edges[i - 1];
      if (width >= h / 2) continue;
      const quarters = [0, 1, 2, 3, 4].map((k) => edges[i - 1] + (width * k) / 4);
      times.push(...quarters.filter((t) => t > phase.begin && t < phase.end * (1 - 1e-15)));
    }
    for (const t of times) {
      const nearest = Math.round(t / h);
      const place = Math.abs(t / h - nearest) < 1e-8 ? nearest : t / h;
      cuts.push({ place, system: phase.system, whole: null }); // `whole` will be an uncut step's type
    }
  }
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

/** Several paths in step, one in each of the `lanes`. It is the `work` that the schemes take. */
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
    this.y = rows(registers); // x is the state, with its registers; the rest is room to work in
    this.z = rows(registers);
    this.hazards = rows(({ channels }) => channels.length);
    this.strengths = rows(({ noise }) => noise.length);
    this.stages = rows(({ noise, size }) => noise.length && STAGE_ROWS * size + noise.length);
    this.lost = new Uint8Array(lanes); // lanes that have left the domain, and can have no fault
  }

  /** The type of a whole step in the phase that the last step began in. */
  get wholeStep() {
    const cut = this.cuts[this.cut];
    return (cut.whole ??= stepType(cut.system, this.h, this.scheme));
  }

  /**
   * Take the step `index`. The increment of motion m in lane p is db[first + m * lanes + p], and
   * `noise.bridge(m * lanes + p)` gives a fresh normal number for it.
   */
  step(index, db = NO_NOISE, first = 0, noise = null) {
    const { cuts, h } = this;
    if (cuts[this.cut].place > index) this.cut = 0;
    while (cuts[this.cut + 1].place <= index) this.cut++;
    const odd = index % 2 === 1;
    if (cuts[this.cut + 1].place < index + 1) this.#cutStep(index, odd, db, first, noise);
    else this.advance(this, this.wholeStep, index * h, odd, db, first);
  }

  /** Take a step in parts. Each takes its share of what is `left` of the increments. */
  #cutStep(index, odd, db, first, noise) {
    const { cuts, h, lanes, scheme } = this;
    const count = this.system.declaration.motions * lanes;
    const left = Float64Array.from(db.slice(first, first + count));
    for (let here = index, i = this.cut; here < index + 1; i++) {
      const there = Math.min(cuts[i + 1].place, index + 1);
      if (there <= here) continue;
      const length = (there - here) * h;
      const share = (there - here) / (index + 1 - here);
      const deviation = Math.sqrt(length * (1 - share));
      const taken = left.map((all, place) => share * all + deviation * (noise?.bridge(place) ?? 0));
      taken.forEach((part, place) => (left[place] -= part));
      this.advance(this, stepType(cuts[i].system, length, scheme), here * h, odd, taken, 0);
      here = there;
    }
  }
}
