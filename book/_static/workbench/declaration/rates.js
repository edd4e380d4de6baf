// The algebra of rates: epilib/declaration/rates.py. `parameters` and `matrices` list names.

import { COMPARISONS, enclose } from "../../model/operations.js";
import { folded, names, operationOf, text } from "./expressions.js";
import { Mistake, quoted } from "./mistakes.js";

export const ANYTHING = [-Infinity, Infinity];
export const POSITIVE = [1e-300, 1e300];
const MOST_MATRICES = 32; // in the sum that a product of matrices that vary is multiplied out to

/** Whether a tree is constant between jumps: time may occur in it within comparisons. */
export function isConstant(tree, parameters) {
  if (!Array.isArray(tree)) return typeof tree === "number" || parameters.includes(tree);
  if (COMPARISONS.includes(tree[0])) return names(tree).every((name) => parameters.includes(name));
  return tree[0] !== "t" && tree.slice(1).every((operand) => isConstant(operand, parameters));
}

/** The tree of a product, divided by each of `divisors`. */
function times(factors, divisors = []) {
  const kept = factors.filter((factor) => factor !== 1);
  return folded("/", [kept.length ? folded("*", kept) : 1, ...divisors]);
}

/** Split a rate into a constant `coefficient`, and the factors `above` and `below` the line. */
export function product(tree, parameters) {
  const [constants, divisors, above, below] = [[], [], [], []];
  const collect = (node) => {
    const operation = operationOf(node);
    if (operation === "*") node.slice(1).forEach(collect);
    else if (operation === "/") {
      collect(node[1]);
      (isConstant(node[2], parameters) ? divisors : below).push(node[2]);
    } else (isConstant(node, parameters) ? constants : above).push(node);
  };
  collect(tree);
  return { coefficient: times(constants, divisors), above, below };
}

/** A rate with one factor `name` taken out, or null if it has no such factor. */
export function divided(tree, name) {
  if (!Array.isArray(tree)) return tree === name ? 1 : null;
  const [operation, left, right] = tree;
  if (operation === "**")
    return left === name && typeof right === "number" && right >= 1
      ? ["**", left, right - 1]
      : null;
  if (!["*", "/", "+", "-"].includes(operation)) return null;
  const first = divided(left, name);
  if (operation === "/") return first === null ? null : ["/", first, right];
  if (operation === "*" && first !== null) return times([first, right]);
  const second = divided(right, name);
  if (second === null) return null;
  if (operation === "*") return times([left, second]);
  return first === null ? null : [operation, first, second];
}

/** Bounds on a tree while each name is in `rangeOf(name)`, and time is positive. */
export function bounds(tree, rangeOf) {
  if (typeof tree === "string") return rangeOf(tree);
  if (typeof tree === "number") return [tree, tree];
  const [operation, ...operands] = tree;
  if (operation === "@") return ANYTHING;
  if (operation === "pi") return [Math.PI, Math.PI];
  if (operation === "t") return [0, POSITIVE[1]];
  const intervals = operands.map((operand) => bounds(operand, rangeOf));
  const [[a, b], [c, d]] = [intervals[0], intervals.at(-1)];
  const linear = { "+": [a + c, b + d], "-": [a - d, b - c], neg: [-b, -a] };
  const found = linear[operation] ?? enclose(operation, [a, b], [c, d]);
  return found.some(Number.isNaN) ? ANYTHING : found;
}

/** The names in a tree, without those inside any matrix product within it. */
export function besideMatrix(tree) {
  if (!Array.isArray(tree)) return names(tree);
  return tree[0] === "@" ? [] : tree.slice(1).flatMap(besideMatrix);
}

/** Write a matrix as a sum of constant matrices, each times a factor on its columns. */
function constantMatrices(tree, parameters, matrices) {
  const split = (node) => {
    if (isConstant(node, parameters)) return [[node, 1]];
    if (!besideMatrix(node).some((name) => matrices.includes(name))) return [[1, node]];
    const [sign, left, right] = node;
    if (sign === "+") return [...split(left), ...split(right)];
    if (sign === "-") return [...split(left), ...split(["neg", right])];
    if (sign === "neg") return split(left).map(([matrix, factor]) => [["neg", matrix], factor]);
    if (sign === "*" || sign === "/") {
      const [lefts, rights] = [split(left), split(right)];
      const distributes = sign === "*" || rights.length === 1;
      const joined = (first, second) => first.map((part, i) => [sign, part, second[i]]);
      if (distributes && lefts.length * rights.length <= MOST_MATRICES)
        return lefts.flatMap((first) => rights.map((second) => joined(first, second)));
    }
    throw new Mistake(
      `in ${quoted(text(node))} a matrix changes in a way that is not supported; write it as a ` +
        "short sum of constant matrices, each times a factor that varies.",
    );
  };
  return split(tree);
}

/** A hazard in the form that is compiled, with each constant part wrapped as ["const", part]. */
export function prepared(tree, parameters, matrices) {
  const known = new Map(); // a sum of matrices repeats its vector, which is prepared once
  const prepare = (node) => {
    if (!known.has(node)) known.set(node, afresh(node));
    return known.get(node);
  };
  const mixing = (matrix, vector) => {
    const summand = ([constant, factor]) => [
      "@",
      ["const", constant],
      prepare(times([factor, vector])),
    ];
    return folded("+", constantMatrices(matrix, parameters, matrices).map(summand));
  };
  const afresh = (node) => {
    if (isConstant(node, parameters)) return ["const", node];
    if (!Array.isArray(node)) return node;
    const [operation, left, right] = node;
    if (operation === "*" || operation === "/") {
      const { coefficient, above, below } = product(node, parameters);
      const varying = times(above.length ? above.map(prepare) : [["const", 1]], below.map(prepare));
      return coefficient === 1 ? varying : ["*", ["const", coefficient], varying];
    }
    if (operation === "@") return mixing(left, right);
    // 1 - exp(x) and log(1 + x) would lose a small number to rounding.
    if (operation === "-" && left === 1 && operationOf(right) === "exp")
      return ["neg", ["expm1", prepare(right[1])]];
    if (operation === "-" && right === 1 && operationOf(left) === "exp")
      return ["expm1", prepare(left[1])];
    if (operation === "log" && operationOf(left) === "+" && left.includes(1))
      return ["log1p", prepare(left[1] === 1 ? left[2] : left[1])];
    return [operation, ...node.slice(1).map(prepare)];
  };
  const isMove = operationOf(tree) === "@" && tree[2] === 1;
  return isMove ? mixing(tree[1], 1) : prepare(tree);
}
