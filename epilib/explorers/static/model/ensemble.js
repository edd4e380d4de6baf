// Simulate paths, and keep the curves that the figure shows. The work is done in generators, which
// yield often, so that the page can answer the reader in between.

import { Noise } from "./brownian.js";
import { range, sum } from "./matrices.js";
import { expectedReports } from "./reports.js";
import { Stepper } from "./stepper.js";
import { imports } from "./structure.js";
import { systemsOf } from "./timeline.js";

const NEGLIGIBLE = 1e-280; // counted as zero: arithmetic on subnormal numbers is very slow
const LIFT = 1e80;
const EXTINCT = 1e-6;

/**
 * An infection that underflowed to zero could never return. So a very rare one is lifted, to where
 * the model is still linear in it, and `rescalings` counts how often.
 */
function keepInRange({ x, lanes }, infected, rescalings) {
  for (let p = 0; p < lanes; p++) {
    let total = 0;
    for (const row of infected) total += x[row * lanes + p];
    let change = 0;
    if (total > 0 && total < 1e-200) change = 1;
    else if (rescalings[p] && total > 1e-100) change = -1;
    if (change) for (const row of infected) x[row * lanes + p] *= LIFT ** change;
    rescalings[p] += change;
  }
}

/**
 * Each of `series` is a weighted sum of the state's entries: {entries, weight}. With `data`, each
 * group's expected report follows the state as a further entry.
 */
export class Ensemble {
  constructor(parts, start, grid, series, seed, scheme, data) {
    const [{ system }] = parts;
    Object.assign(this, { parts, system, start, grid, series, seed, scheme, data, t: grid.t });
    this.paths = []; // {curves, last, exit}. A path stops at `exit` if it leaves the domain.
    this.states = null; // given a list, it takes the first path's state at each of the times t
    this.environment = null; // the first path's environment at the start of each step
  }

  /** Simulate some more paths, one in each of the `lanes`. */
  *add(lanes) {
    const { system, grid, series, scheme } = this;
    const { people, size, width } = system;
    const stepper = new Stepper(this.parts, this.start, grid.h, scheme, lanes);
    const { x, lost } = stepper;
    const noise = new Noise(stepper, this.seed, this.paths.length, grid.unit, grid.level);
    const paths = range(lanes).map(() => ({
      curves: series.map(() => []),
      last: null,
      exit: null,
    }));
    const lifted = systemsOf(this.parts).some(imports) ? [] : system.infected;
    const rescalings = new Int32Array(lanes);
    const value = (row, p) =>
      x[row * lanes + p] / (rescalings[p] && lifted.includes(row) ? LIFT ** rescalings[p] : 1);
    const state = (p) => range(size).map((row) => value(row, p));
    // A path that is negative or too large has left the domain, and stops.
    const checkRange = (time) => {
      for (let i = 0; i < people * lanes; i++) {
        if (x[i] >= 0 && x[i] < 1e290) continue;
        paths[i % lanes].exit ??= time;
        lost[i % lanes] = 1;
        for (let j = i % lanes; j < size * lanes; j += lanes) x[j] = 0;
      }
    };
    const histories = range(this.data ? lanes : 0).map(() => []);
    const record = () => {
      keepInRange(stepper, lifted, rescalings);
      for (let i = 0; i < people * lanes; i++) if (x[i] < NEGLIGIBLE) x[i] = 0;
      const expected = histories.map((states, p) => {
        states.push(state(p));
        return lost[p] ? [] : expectedReports(this.data, system, grid.t, states);
      });
      series.forEach(({ entries, weight }, s) => {
        for (let p = 0; p < lanes; p++) {
          let total = 0;
          for (const row of entries) total += row < size ? value(row, p) : expected[p][row - size];
          if (!lost[p]) paths[p].curves[s].push(weight * total);
        }
      });
      this.states?.push(state(0));
    };
    const hasFirstPath = !this.paths.length;
    const count = hasFirstPath && system.declaration.processes.length ? width - size : 0;
    if (count) this.environment = new Float64Array(grid.steps * count);
    record();
    for (let step = 1; step <= grid.steps; step++) {
      for (let i = 0; i < count; i++)
        this.environment[(step - 1) * count + i] = x[(size + i) * lanes];
      stepper.step(step - 1, noise.db, noise.at(step - 1), noise);
      const due = step % grid.stride === 0 || step === grid.steps;
      if (due || scheme !== "positive") checkRange(step * grid.h);
      if (due) record();
      if (step % 64 === 0) yield;
    }
    paths.forEach((path, p) => (path.last = state(p)));
    this.paths.push(...paths);
    this.summaries = [];
  }

  get survivors() {
    return this.paths.filter((path) => path.exit === null);
  }

  /** The share of the paths whose infected total has all but vanished by the end. */
  get extinct() {
    const gone = ({ last }) => sum(this.system.infected.map((i) => last[i])) < EXTINCT;
    return this.survivors.filter(gone).length / this.paths.length;
  }

  /** The curves `low`, `median`, `high` and `mean` of a series, until the first path leaves. */
  summary(s) {
    if (!this.summaries[s]) {
      const curves = this.paths.map((path) => path.curves[s]);
      const values = new Float64Array(curves.length);
      const frames = range(Math.min(...curves.map((curve) => curve.length))).map((frame) => {
        for (let p = 0; p < curves.length; p++) values[p] = curves[p][frame];
        return describe(values);
      });
      const curve = (name) => [name, frames.map((frame) => frame[name])];
      this.summaries[s] = Object.fromEntries(["low", "median", "high", "mean"].map(curve));
    }
    return this.summaries[s];
  }
}

/** The mean, the median and the ends of the middle 90 % of a Float64Array, which gets sorted. */
export function describe(values) {
  values.sort();
  const quantile = (share) => {
    const place = share * (values.length - 1);
    const below = Math.floor(place);
    return values[below] + (place - below) * (values[Math.ceil(place)] - values[below]);
  };
  return {
    low: quantile(0.05),
    median: quantile(0.5),
    high: quantile(0.95),
    mean: sum(values) / values.length,
  };
}
