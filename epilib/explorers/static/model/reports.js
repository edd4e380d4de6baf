// Reported counts: what a path leads one to expect, and their log-likelihood under the model without
// noise, as in epilib/inference/counts.py. `data` is the specification's.

import { range, sum } from "./matrices.js";
import { evaluate } from "./operations.js";
import { stepType } from "./step_types.js";
import { positiveStep } from "./positive.js";
import { Impossible } from "./program.js";
import { NO_NOISE, Stepper } from "./stepper.js";
import { scopeAt } from "./system.js";
import { cells } from "./timeline.js";

/** By Stirling's series, for x above zero. */
function logGamma(x) {
  if (x < 12) return logGamma(x + 1) - Math.log(x);
  const series = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / 1680 / x ** 2) / x ** 2) / x ** 2) / x;
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series;
}

const xlogy = (x, y) => x && x * Math.log(y);

function binomial(y, n, p) {
  if (y > n) return -Infinity;
  return (
    logGamma(n + 1) - logGamma(y + 1) - logGamma(n - y + 1) + xlogy(y, p) + xlogy(n - y, 1 - p)
  );
}

/** The log-probability of the report y, given the size m and the law's second parameter. */
const LAWS = {
  poisson: (y, m) => xlogy(y, m) - m - logGamma(y + 1),
  negative_binomial: (y, m, k) =>
    xlogy(y, m / k) - (y + k) * Math.log1p(m / k) + logGamma(y + k) - logGamma(k) - logGamma(y + 1),
  binomial(y, m, p) {
    const n = Math.floor(m); // a fractional number of trials is rounded at random
    const logs = [Math.log(n + 1 - m) + binomial(y, n, p), Math.log(m - n) + binomial(y, n + 1, p)];
    const top = Math.max(...logs);
    return top === -Infinity ? top : top + Math.log(sum(logs.map((log) => Math.exp(log - top))));
  },
};

/** For each group, the size that is reported on and the law's second parameter, at one state. */
function sizes({ of, second, law }, scope, state) {
  scope.rows.forEach(({ start, count }, name) =>
    scope.values.set(name, state.slice(start, start + count)),
  );
  return range(scope.n).map((k) => {
    const [size, other] = [evaluate(of, scope, k), evaluate(second ?? 1, scope, k)];
    const fits =
      law === "binomial" ? other >= 0 && other <= 1 + 1e-9 : other > 0 && other < Infinity;
    if (!Number.isFinite(size) || !fits)
      throw new Impossible("These settings leave the reports without a law.");
    return [size, law === "binomial" ? Math.min(other, 1) : other];
  });
}

/** When the count that ends at t began. At a report it is the time before; in between, in step. */
function countedSince(times, t) {
  const i = times.findIndex((time) => time >= t);
  if (i < 0) return t - (times.at(-1) - (times.at(-2) ?? 0));
  const [earlier, before] = [times[i - 2] ?? 0, times[i - 1] ?? 0];
  return i ? earlier + ((before - earlier) * (t - before)) / (times[i] - before) : 0;
}

/** Each group's expected report at the last of a path's `states`, which are at the times `t`. */
export function expectedReports(data, { declaration, settings, people }, t, states) {
  const frame = states.length - 1;
  const since = countedSince(data.times, t[frame]);
  const i = Math.max(0, Math.min(frame - 1, Math.floor(since / t[1])));
  const share = frame && (since - t[i]) / (t[i + 1] - t[i]);
  const earlier = (row) =>
    states[i][row] + (share && share * (states[i + 1][row] - states[i][row]));
  const state = states[frame].map((value, row) => (row < people ? value : value - earlier(row)));
  return sizes(data, scopeAt(declaration, settings, t[frame]), state).map(
    ([size, other]) => size * (data.law === "binomial" ? other : 1),
  );
}

/**
 * The state at each time of the reports, with each tally counted since the time before. Each stretch
 * takes `split` times as many steps as a step of h would need.
 */
function* statesAt(times, parts, start, h, split) {
  const { people, size } = parts[0].system;
  const edges = [...new Set([...times, ...parts.flatMap(cells)])].sort((a, b) => a - b);
  const work = new Stepper(parts, start, h, "positive", 1);
  const states = [];
  for (const [i, begin] of edges.entries()) {
    if (begin === times[states.length]) {
      states.push([...work.x.subarray(0, size)]);
      work.x.fill(0, people, size);
    }
    if (states.length === times.length) return states;
    const { system } = parts.findLast((part) => part.begin <= begin);
    const count = split * Math.max(2, Math.ceil((edges[i + 1] - begin) / h));
    const tables = stepType(system, (edges[i + 1] - begin) / count, "positive");
    for (let step = 0; step < count; step++) {
      positiveStep(work, tables, begin + step * tables.length, false, NO_NOISE, 0);
      if (step % 256 === 0) yield;
    }
  }
}

/** The log-likelihood of the ODE, whose solution is extrapolated from steps of h and h / 2. */
export function* logLikelihood(data, parts, start, h) {
  const { declaration, settings } = parts[0].system;
  const coarse = yield* statesAt(data.times, parts, start, h, 1);
  const fine = yield* statesAt(data.times, parts, start, h, 2);
  const logs = data.times.flatMap((t, i) => {
    const state = fine[i].map(
      (value, row) => value && value * Math.cbrt(value / (coarse[i][row] || value)),
    );
    const each = sizes(data, scopeAt(declaration, settings, t), state);
    const columns = data.total ? [[sum(each.map(([size]) => size)), each[0][1]]] : each;
    return columns.map(([size, other], k) =>
      data.values[i][k] === null ? 0 : LAWS[data.law](data.values[i][k], Math.max(size, 0), other),
    );
  });
  return sum(logs);
}
