// Thresholds of a model whose rates repeat: epilib/analysis/floquet.py. The monodromy matrix comes
// from the classical Runge-Kutta method, on samples at the ends and the middle of each step.

import { dot, fastestRate, range, spectralRadius, sum } from "./matrices.js";
import { orbit } from "./orbits.js";
import { checkPeriod } from "./periods.js";
import { Impossible } from "./program.js";
import {
  checkLinear,
  checkThreshold,
  exits,
  linearise,
  reproductionNumber,
} from "./reproduction.js";
import { cells, phases, systemsOf } from "./timeline.js";

const MOST_WORK = 3e8; // steps, times the cube of the number of infected entries
const MOST_CHECKS = 64; // times in a phase at which the rates are checked to be linear, and not negative

/** A rate that the steps must resolve, even when new infections are scaled to make R0 about 1. */
function paceOf(linear) {
  const leaving = fastestRate(exits(linear, true));
  return leaving + Math.max(leaving, fastestRate(linear.newInfections));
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
    const stride = Math.ceil(edges.length / MOST_CHECKS);
    edges.slice(1).forEach((b, i) => {
      const [a, middle] = [edges[i], (edges[i] + b) / 2];
      if (i % stride === 0) checkLinear(part.system, state(middle), middle);
      const count = 4 + Math.ceil(3 * (b - a) * paceOf(sample(middle)));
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
