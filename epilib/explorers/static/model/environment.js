// The environment's processes, and averages over their law, as in epilib/analysis/environment.py.

import { range, sum } from "./matrices.js";
import { KINKED, evaluate, isTime, walk } from "./operations.js";
import { Impossible, combined, number } from "./program.js";

const MOST_NODES = 70_000;

/** A switch as a Markov chain on 0 and 1. It forgets its past at the `rate`. */
function switchLaw(on, off) {
  const rate = on + off;
  const generator = [
    Float64Array.of(-on, on),
    Float64Array.of(off, -off),
  ];
  const shares = Float64Array.of(off / rate, on / rate);
  return { rate, share: on / rate, shares, generator };
}

/** The declared processes, from the row `first` on; then those of a correlation time. */
export function processes(declaration, settings, scope, first) {
  const found = [];
  const add = (process) => found.push({ row: first + found.length, share: 0, ...process });
  for (const { name, switching, shared, settings: trees } of declaration.processes) {
    for (let k = 0; k < (shared ? 1 : scope.n); k++) {
      const values = trees.map((tree) => evaluate(tree, scope, k));
      const total = sum(values);
      if (!(total > 0 && total < Infinity && Math.min(...values) >= 0))
        throw new Impossible(`With these settings ${name} has no stationary law.`);
      const law = switching ? switchLaw(...values) : { rate: 1 / total };
      add({ name, motion: declaration.white + found.length, switching, ...law });
    }
  }
  for (let motion = 0; settings.correlation_time && motion < declaration.white; motion++)
    add({ name: "", motion, switching: false, rate: 1 / settings.correlation_time });
  return found;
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

/** Values of one process with their weights. The midpoint rule converges geometrically. */
function nodes({ switching, share }, count) {
  if (switching)
    return [
      [0, 1 - share],
      [1, share],
    ].filter(([, weight]) => weight);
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
  const room = (MOST_NODES / 2 ** (read.length - gaussian)) ** (1 / Math.max(gaussian, 1));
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
