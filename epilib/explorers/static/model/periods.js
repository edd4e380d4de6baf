// Whether the rates repeat, and after what time: epilib/declaration/periods.py.

import { range } from "./matrices.js";
import { COMPARISONS, OPERATIONS, evaluate, isTime, walk } from "./operations.js";
import { Impossible } from "./program.js";
import { scopeAt } from "./system.js";

const SAMPLES = 8; // times at which a rate is compared with itself one period later
const GOLDEN = 0.6180339887; // its multiples spread evenly round a circle

// A comparison, a minimum and a maximum hide changes in their operands. These stand-ins do not.
const REVEALING = {
  ...OPERATIONS,
  ...Object.fromEntries(COMPARISONS.map((name) => [name, (a, b) => 0.5 + Math.atan(b - a) / 4])),
  min: (a, b) => (2 * a + b) / 3,
  max: (a, b) => (a + 2 * b) / 3,
};

/** Whether time occurs outside every sine and cosine. */
function hasTrend(tree) {
  if (!Array.isArray(tree) || tree[0] === "sin" || tree[0] === "cos") return false;
  return isTime(tree) || tree.slice(1).some(hasTrend);
}

function schedulesRepeat({ parameters, dates = {}, periods = {} }, period) {
  return Object.keys(dates).every((name) => {
    const values = parameters[name];
    const length = values.length / dates[name].length;
    if (values.every((value, i) => value === values[i % length])) return true;
    const cycles = period / periods[name];
    return Math.abs(cycles - Math.round(cycles)) <= 1e-12 * cycles;
  });
}

/** Compare a hazard with itself one period later, at an arbitrary state. */
function hazardRepeats(hazard, scope, period) {
  const valueAt = (t, k) => evaluate(hazard, { ...scope, t, operations: REVEALING }, k);
  const pairs = range(SAMPLES).flatMap((i) => {
    const t = period * (((i + 1) * GOLDEN) % 1);
    return range(scope.n).map((k) => [valueAt(t, k), valueAt(t + period, k)]);
  });
  const largest = Math.max(...pairs.flat().filter(Number.isFinite).map(Math.abs));
  return !pairs.some(([now, later]) => Math.abs(now - later) > 2e-9 * largest);
}

function ratesRepeat(declaration, settings, period) {
  if (!schedulesRepeat(settings, period)) return false;
  const timed = declaration.terms.map(({ hazard }) => hazard).filter((h) => walk(h).some(isTime));
  if (timed.some(hasTrend)) return false;
  // A Schedule may hold an amplitude or a frequency, so each of its values is tried.
  const dates = new Set([0, ...Object.values(settings.dates ?? {}).flat()]);
  return [...dates].every((date) => {
    const scope = scopeAt(declaration, settings, date);
    scope.rows.forEach(({ start, count }, name) => {
      const state = range(count).map((k) => 0.2 + 0.6 * (((start + k + 1) * GOLDEN) % 1));
      scope.values.set(name, state);
    });
    return timed.every((hazard) => hazardRepeats(hazard, scope, period));
  });
}

/** The declared period; or else the longest of a Schedule, if all rates repeat with it; or null. */
export function periodOf(declaration, settings) {
  const { period } = declaration;
  if (period !== null) return typeof period === "string" ? settings.parameters[period][0] : period;
  const longest = Math.max(0, ...Object.values(settings.periods ?? {}));
  return longest && ratesRepeat(declaration, settings, longest) ? longest : null;
}

/** A slider may have taken the period away from the rates. */
export function checkPeriod(declaration, settings, period) {
  if (!(period > 0)) throw new Impossible("the period is zero");
  if (!ratesRepeat(declaration, settings, period))
    throw new Impossible("the rates do not have the declared period");
}
