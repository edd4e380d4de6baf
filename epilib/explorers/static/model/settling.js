// The rest point to which a state leads, and whether it attracts: epilib/analysis/settling.py.

import { affine, dot, metzlerExponential, norm, product, solve, sum, zeros } from "./matrices.js";

/** Where x' = inflow + matrix x settles from `start`, by doubling the time; null if nowhere. */
export function settleLinear(matrix, inflow, start) {
  const first = [...start, 1]; // a last component that stays 1 carries the inflow
  const flows = [...matrix.map((row, i) => [...row, inflow[i]]), zeros(first.length)];
  const fastest = Math.max(...flows.map((row, i) => Math.abs(row[i]))) || 1;
  let map = metzlerExponential(affine(flows, 1 / fastest));
  map[start.length] = first.map((_, i) => +(i === start.length)); // free of rounding
  for (let doubling = 0, x = start; doubling < 48; doubling++, map = product(map, map)) {
    const before = x;
    x = map.slice(0, -1).map((row) => dot(row, first));
    const scale = sum(x);
    if (scale < Infinity && x.every((value, i) => Math.abs(value - before[i]) <= 1e-9 * scale))
      return x.map((value) => (value > 1e-14 * scale ? value : 0));
  }
  return null;
}

/**
 * A rest point of `field`, which gives {drift, jacobian}; null if none is found. Implicit Euler steps
 * follow the flow, and grow until they are Newton's method. One that `overshoots` is shortened.
 */
export function settle(field, x, tolerance = 1e-13, overshoots = () => false) {
  const least = Math.min(Math.max(0, ...x), 1); // so that a population can be seen to die out
  for (let count = 0, step = 0; count < 600; count++) {
    const { drift, jacobian } = field(x);
    const largest = Math.max(least, ...x) || 1;
    const fastest = Math.max(norm(jacobian), ...drift.map((value) => Math.abs(value) / largest));
    if (drift.every((value) => Math.abs(value) <= tolerance * fastest * largest))
      return x.map((value) => (value > 100 * tolerance * largest ? value : 0));
    if (!drift.every(Number.isFinite) || largest > 1e100) return null;
    step ||= 0.5 / fastest;
    const change = solve(affine(jacobian, -1, 1 / step), drift);
    const tiny = 1e-13 * largest;
    const after = x.map((value, i) => Math.abs(value + change[i]));
    const kept = x.every((value, i) => value + change[i] >= (value > tiny ? 1e-3 * value : -tiny));
    if (kept && (norm([change]) < 1e-10 * largest || !overshoots(x, after))) {
      x = after;
      step = Math.min(3 * step, 1e10 / fastest);
    } else step /= 4;
  }
  return null;
}

/**
 * Settle again from near a rest point, with each entry measured in its own size there. Hosts and
 * vectors may differ by many orders, and one scale for both would lose the smaller.
 */
export function settleFrom(near, field, tolerance, overshoots = () => false) {
  const largest = Math.max(...near) || 1;
  const units = near.map((value) => value || largest);
  const whole = (shares) => shares.map((share, i) => share * units[i]);
  const scaled = (shares) => {
    const { drift, jacobian } = field(whole(shares));
    return {
      drift: drift.map((value, i) => value / units[i]),
      jacobian: jacobian.map((row, i) => row.map((slope, j) => (slope * units[j]) / units[i])),
    };
  };
  const start = near.map((value, i) => value / units[i]);
  const found = settle(scaled, start, tolerance, (a, b) => overshoots(whole(a), whole(b)));
  return found && whole(found);
}

/**
 * Whether every small push from a rest point dies away, or else just shifts a conserved total.
 * `scale` is a rate beside which 1e-7 is rounding.
 *
 * The Cayley transform takes the eigenvalues with a negative real part into the unit circle. A high
 * power of it keeps only the others, and the Jacobian then removes those that are zero.
 */
export function isAttracting(jacobian, scale) {
  const scaled = affine(jacobian, 0.5 / scale);
  const [implicit, explicit] = [affine(scaled, -1, 1), affine(scaled, 1, 1)];
  const columns = scaled.map((_, j) => explicit.map((row) => row[j]));
  let power = columns.map((column) => solve(implicit, column)); // transposed, which does no harm
  for (let squaring = 0; squaring < 27; squaring++) power = product(power, power);
  const transposed = scaled.map((_, j) => scaled.map((row) => row[j]));
  return norm(product(power, transposed)) <= 1e-6;
}
