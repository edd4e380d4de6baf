// The environment's processes, and averages over their law, as in epilib/analysis/environment.py.

import { range, sum } from "./matrices.js";
import { KINKED, evaluate, isTime, walk } from "./operations.js";
import { Impossible, combined, number } from "./program.js";
import { regimesOf } from "./regimes.js";

const MOST_NODES = 70_000;

/** The law of a declared process in one group, from the values of its settings there. */
function lawOf({ name, switching }, values) {
  if (switching) return regimesOf(name, values);
  const [correlationTime] = values;
  if (!(correlationTime > 0 && correlationTime < Infinity))
    throw new Impossible(`With these settings ${name} has no stationary law.`);
  return { rate: 1 / correlationTime };
}

/** The declared processes, from the row `first` on; then those of a correlation time. */
export function processes(declaration, settings, scope, first) {
  const found = [];
  const add = (process) => found.push({ row: first + found.length, ...process });
  for (const declared of declaration.processes) {
    const { name, switching, shared, settings: trees } = declared;
    const byGroup = range(scope.n).map((k) => trees.map((tree) => evaluate(tree, scope, k)));
    if (shared && new Set(byGroup.map(String)).size > 1)
      throw new Impossible(`${name} is shared, but its settings differ by group.`);
    for (const values of shared ? byGroup.slice(0, 1) : byGroup) {
      const motion = declaration.white + found.length;
      add({ name, motion, switching, ...lawOf(declared, values) });
    }
  }
  for (let motion = 0; settings.correlation_time && motion < declaration.white; motion++)
    add({ name: "", motion, switching: false, rate: 1 / settings.correlation_time });
  return found;
}

/**
 * A state in each regime, and with each other process `reach` standard deviations low and high. The
 * processes move together, from all low to all high.
 */
export function inExtremeEnvironments({ processes }, state, reach) {
  const values = processes.map(({ name, switching, shares }) => {
    if (switching) return range(shares.length);
    return name ? [-reach, reach] : [0];
  });
  const levels = Math.max(1, ...values.map((own) => own.length));
  return range(levels).map((level) => [...state, ...values.map((own) => own[level] ?? own.at(-1))]);
}

/** The inverse of the normal distribution function, by bisection on its series. */
export function normalQuantile(p) {
  if (p <= 0 || p >= 1) return p <= 0 ? -Infinity : Infinity;
  let [low, high] = [-8, 8];
  while (high - low > 1e-12) {
    const x = (low + high) / 2;
    let total = 0;
    for (let i = 3, term = x; total + term !== total; term *= (x * x) / i, i += 2) total += term;
    if (0.5 + (total * Math.exp((-x * x) / 2)) / Math.sqrt(2 * Math.PI) < p) low = x;
    else high = x;
  }
  return low;
}

/** For each k, the number below which a standard normal has the chance P(regime > k). */
export function regimeThresholds(chances) {
  return range(chances.length - 1).map((k) => {
    const [atMost, above] = [sum(chances.slice(0, k + 1)), sum(chances.slice(k + 1))];
    // The smaller of the two tails is the one that has all its digits.
    return above < atMost ? normalQuantile(above) : -normalQuantile(atMost);
  });
}

/** Values of one process with their weights. The midpoint rule converges geometrically. */
function nodes({ switching, shares }, count) {
  if (switching) return [...shares.entries()].filter(([, weight]) => weight);
  const reach = Math.min(8.5, Math.sqrt(Math.PI * count));
  const values = range(count).map((i) => reach * ((2 * i + 1) / count - 1));
  const weights = values.map((y) => Math.exp((-y * y) / 2));
  const total = sum(weights);
  return values.map((y, i) => [y, weights[i] / total]);
}

/** The processes that a prepared hazard reads in group k. */
export function processesIn(tree, k, scope, every) {
  if (typeof tree === "string") {
    const { start, count } = scope.rows.get(tree);
    return every.filter(({ name, row }) => name === tree && row === start + (k % count));
  }
  if (tree[0] === "const") return [];
  const read =
    tree[0] === "@"
      ? range(scope.n).flatMap((j) => processesIn(tree[2], j, scope, every))
      : tree.slice(1).flatMap((operand) => processesIn(operand, k, scope, every));
  return [...new Set(read)];
}

/** Compile the mean of a prepared hazard over the environment. It is not its value at the mean. */
export function averagedForm(program, tree, k, every) {
  const { scope } = program;
  const read = processesIn(tree, k, scope, every);
  if (!read.length) return program.form(tree, k);
  const [operation, left, right] = Array.isArray(tree) ? tree : [];
  const count = (operand) => processesIn(operand, k, scope, every).length;
  const separates =
    ["+", "-", "neg", "@"].includes(operation) ||
    (operation === "*" && count(left) + count(right) === read.length) ||
    (operation === "/" && !count(right));
  if (separates) return program.form(tree, k, (part, j) => averagedForm(program, part, j, every));

  const parts = walk(tree);
  const names = [...new Set(read.map(({ name }) => name))];
  const varies = parts.some(
    (part) => isTime(part) || (scope.rows.has(part) && !names.includes(part)),
  );
  const kinked = parts.some((part) => Array.isArray(part) && KINKED.includes(part[0]));
  const gaussian = read.filter(({ switching }) => !switching).length;
  const regimes = read.reduce((count, { shares }) => count * (shares?.length ?? 1), 1);
  const room = (MOST_NODES / regimes) ** (1 / Math.max(gaussian, 1));
  if (room < (gaussian ? 12 : 1))
    throw new Impossible("A rate holds too many processes of the environment to be averaged.");
  const each = 2 * Math.floor(Math.min(room, !kinked ? 40 : varies ? 400 : 60_000) / 2);
  const rules = read.map((process) => nodes(process, each));
  const terms = [];
  let total = 0;
  const visit = (i, weight) => {
    if (i === read.length) {
      if (varies) terms.push([weight, program.form(tree, k)]);
      else total += weight * evaluate(tree, scope, k);
      return;
    }
    const { name, row } = read[i];
    for (const [value, share] of rules[i]) {
      scope.values.get(name)[row - scope.rows.get(name).start] = value;
      visit(i + 1, weight * share);
    }
  };
  for (const name of names) scope.values.set(name, new Float64Array(scope.rows.get(name).count));
  visit(0, 1);
  for (const name of names) scope.values.delete(name);
  return varies ? combined(terms) : number(total);
}
