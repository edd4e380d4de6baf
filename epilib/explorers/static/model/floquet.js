// Thresholds of a model whose rates repeat: epilib/analysis/floquet.py. The monodromy matrix comes
// from the classical Runge-Kutta method, on samples at the ends and the middle of each step.

import { diseaseFree, embedded, settle } from "./equilibria.js";
import { dot, norm, range, spectralRadius, sum } from "./matrices.js";
import { checkPeriod } from "./periods.js";
import { Impossible } from "./program.js";
import {
  checkLinear,
  checkThreshold,
  growthMatrix,
  linearise,
  reproductionNumber,
} from "./reproduction.js";
import { Stepper } from "./stepper.js";
import { timeScales } from "./steps.js";
import { moving } from "./structure.js";
import { System } from "./system.js";
import { cells, phases, systemsOf } from "./timeline.js";

const MOST_WORK = 3e8; // steps, times the cube of the number of infected entries

/** The periodic state without disease, as a function of time. */
function orbit(declaration, settings, period) {
  const parts = phases(declaration, settings, period, { averaged: true, quiet: true });
  const { size } = parts[0].system;
  const guesses = range(4) // a season may have no equilibrium of its own
    .map((i) =>
      diseaseFree(
        new System(declaration, settings, { at: (period * i) / 4, frozen: true, averaged: true }),
      ),
    )
    .filter(({ state, fixed }) => state && fixed);
  const lost = new Impossible("no periodic state without disease was found");
  if (!guesses.length) throw lost;
  const guess = range(size).map((i) => sum(guesses.map(({ state }) => state[i])) / guesses.length);
  // A population with a breeding season may be empty at rest in each of the seasons that were tried.
  const closed = parts[0].system.entries(declaration.closed.flatMap(({ members }) => members));
  for (const { channels, infected } of systemsOf(parts)) {
    for (const { source, target } of channels) {
      const open = source >= 0 && !closed.includes(source) && !infected.includes(source);
      if (open && infected.includes(target)) guess[source] ||= 1;
    }
  }
  const free = [...new Set(systemsOf(parts).flatMap(moving))];
  const isStill = (part) =>
    cells(part).every((t) => {
      const drift = part.system.drift(guess, t);
      return free.every((entry) => Math.abs(drift[entry]) * period <= 1e-9 * Math.max(...guess));
    });
  if (parts.every(isStill)) return () => guess;

  const steps = Math.ceil(
    Math.min(2 ** 15, Math.max(2048, (20 * period) / timeScales(parts, [guess]).flows)),
  );
  const lanes = free.length + 1; // the state, and then a neighbour along each entry
  let path;
  const field = (values) => {
    const nudge = 1e-5 * Math.max(...values);
    const stepper = new Stepper(
      parts,
      embedded(size, free, values),
      period / steps,
      "positive",
      lanes,
    );
    const read = (lane) => free.map((entry) => stepper.x[entry * lanes + lane]);
    free.forEach((entry, i) => (stepper.x[entry * lanes + i + 1] += nudge));
    path = [values, ...range(steps).map((step) => (stepper.step(step), read(0)))];
    const [end, ...others] = range(lanes).map(read);
    return {
      drift: end.map((value, i) => value - values[i]),
      jacobian: end.map((value, i) =>
        others.map((other, j) => (other[i] - value) / nudge - +(i === j)),
      ),
    };
  };
  if (
    !settle(
      field,
      free.map((entry) => guess[entry]),
      1e-9,
    )
  )
    throw lost;
  return (t) => {
    const place = Math.min((t / period) * steps, steps - 1e-9);
    const [before, after] = [path[Math.floor(place)], path[Math.floor(place) + 1]];
    return embedded(
      size,
      free,
      before.map((value, i) => value + (place % 1) * (after[i] - value)),
    );
  };
}

/** One period: its `steps`, each {length, samples} of the linearisation; their `mean`; the `start`. */
export function cycle(declaration, settings, period) {
  checkPeriod(declaration, settings, period);
  const parts = phases(declaration, settings, period, { averaged: true });
  systemsOf(parts).forEach(checkThreshold);
  const state = orbit(declaration, settings, period);
  const steps = [];
  for (const part of parts) {
    const sample = (t) => linearise(part.system, state(t), t);
    const edges = cells(part);
    edges.slice(1).forEach((b, i) => {
      const [a, middle] = [edges[i], (edges[i] + b) / 2];
      if (i % 8 === 0) checkLinear(part.system, state(middle), middle);
      const rough = sample(middle);
      const leaving = norm(growthMatrix(rough, true, Infinity));
      const count =
        4 + Math.ceil(3 * (b - a) * (leaving + Math.max(leaving, norm(rough.newInfections))));
      if (!((steps.length + count) * (part.system.infected.length ** 3 + 3000) < MOST_WORK))
        throw new Impossible("the period is too long beside the fastest rates to be followed here");
      const samples = range(2 * count + 1).map((j) => sample(a + ((b - a) * j) / (2 * count)));
      for (let j = 0; j < count; j++)
        steps.push({ length: (b - a) / count, samples: samples.slice(2 * j, 2 * j + 3) });
    });
  }
  const mean = (read) =>
    sum(steps.map(({ length, samples }) => length * simpson(samples.map(read)))) / period;
  const [first] = steps[0].samples;
  const matrix = (name) =>
    first[name].map((row, i) => row.map((_, j) => mean((each) => each[name][i][j])));
  const correction = first.correction.map((_, i) => mean((each) => each.correction[i]));
  const averages = {
    newInfections: matrix("newInfections"),
    transitions: matrix("transitions"),
    correction,
  };
  return { period, steps, mean: averages, start: state(0) };
}

const simpson = (values) => dot(values, [1 / 6, 4 / 6, 1 / 6]);

/** The growth rate of v' = (T / divisor - Sigma) v, on some `places` of the infected block. */
export function floquetExponent(
  { period, steps, mean },
  stochastic,
  divisor = 1,
  places = range(mean.correction.length),
) {
  const m = places.length;
  const [v, y, slope, total, ...matrices] = range(7).map(() => new Float64Array(m * m));
  for (let i = 0; i < m; i++) v[i * m + i] = 1;
  /** Fill `a` with a sample's matrix less the mean of its diagonal, which is returned. */
  const load = ({ newInfections, transitions, correction }, a) => {
    let shift = 0;
    places.forEach((row, i) => {
      places.forEach(
        (column, j) =>
          (a[i * m + j] = newInfections[row][column] / divisor - transitions[row][column]),
      );
      if (stochastic) a[i * m + i] -= correction[row];
      shift += a[i * m + i] / m;
    });
    for (let i = 0; i < m; i++) a[i * m + i] -= shift;
    return shift;
  };
  let growth = 0;
  for (const { length: h, samples } of steps) {
    growth += h * simpson(samples.map((sample, i) => load(sample, matrices[i])));
    y.set(v);
    total.set(v);
    for (let stage = 0; stage < 4; stage++) {
      const a = matrices[(stage + 1) >> 1];
      slope.fill(0);
      for (let i = 0; i < m; i++)
        for (let k = 0; k < m; k++)
          for (let j = 0; j < m; j++) slope[i * m + j] += a[i * m + k] * y[k * m + j];
      for (let i = 0; i < m * m; i++) {
        total[i] += (h / (stage % 3 ? 3 : 6)) * slope[i];
        y[i] = v[i] + (stage < 2 ? h / 2 : h) * slope[i];
      }
    }
    const size = total.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    for (let i = 0; i < m * m; i++) v[i] = total[i] / size;
    growth += Math.log(size);
  }
  const monodromy = range(m).map((i) => [...v.subarray(i * m, (i + 1) * m)]);
  return (growth + Math.log(spectralRadius(monodromy))) / period;
}

/** The number by which new infections must be divided to make the exponent zero. Yields often. */
export function* periodicR0(cycle, stochastic) {
  const averaged = reproductionNumber(cycle.mean, stochastic);
  if (averaged === 0 || averaged === Infinity) return averaged;
  const at = (log) => [log, floquetExponent(cycle, stochastic, averaged * Math.exp(log))];
  let [low, high] = [at(-0.1), at(0.1)];
  for (; high[1] > 0; yield) [low, high] = [high, at(high[0] + 0.5)];
  for (; low[1] < 0; yield) {
    if (low[0] < -3)
      throw new Impossible("it is too far below that of the averaged rates to be found here");
    [low, high] = [at(low[0] - 0.5), low];
  }
  for (let count = 0; count < 60 && Math.abs(high[0] - low[0]) > 1e-8 && high[1]; count++, yield) {
    const next = at((low[0] * high[1] - high[0] * low[1]) / (high[1] - low[1])); // the Illinois method
    [low, high] = [next[1] * high[1] < 0 ? high : [low[0], low[1] / 2], next];
  }
  return averaged * Math.exp(high[0]);
}
