// The operations of a rate, as in epilib/declaration/operations.py: on numbers, on their
// derivatives and on intervals. A rate arrives as a tree, and is never run as text.

export const OPERATIONS = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  neg: (a) => -a,
  "*": (a, b) => a * b,
  "/": (a, b) => (a === 0 ? 0 : a / b), // a share of an empty group is no flow
  "**": Math.pow,
  min: Math.min,
  max: Math.max,
  "<": (a, b) => +(a < b),
  "<=": (a, b) => +(a <= b),
  "==": (a, b) => +(a === b),
  exp: Math.exp,
  expm1: Math.expm1,
  log: Math.log,
  log1p: Math.log1p,
  sqrt: Math.sqrt,
  sin: Math.sin,
  cos: Math.cos,
  tanh: Math.tanh,
  pi: () => Math.PI,
  const: (a) => a,
};
export const COMPARISONS = ["<", "<=", "=="];
export const KINKED = [...COMPARISONS, "min", "max"];

/** The derivatives of an operation by each operand. Those of a comparison are zero. */
export const DERIVATIVES = {
  "*": (a, b) => [b, a],
  "/": (a, b) => [1 / b, -a / b / b],
  "**": (a, b) => [b * a ** (b - 1), a === 0 ? 0 : a ** b * Math.log(a)],
  min: (a, b) => [+(a < b), +(a >= b)],
  max: (a, b) => [+(a > b), +(a <= b)],
  exp: (a) => [Math.exp(a)],
  expm1: (a) => [Math.exp(a)],
  log: (a) => [1 / a],
  log1p: (a) => [1 / (1 + a)],
  sqrt: (a) => [0.5 / Math.sqrt(a)],
  sin: (a) => [Math.cos(a)],
  cos: (a) => [-Math.sin(a)],
  tanh: (a) => [1 / Math.cosh(a) ** 2],
};

/** A tree and all the trees within it. A tree is a number, a name or [operation, ...operands]. */
export const walk = (tree) =>
  Array.isArray(tree) ? [tree, ...tree.slice(1).flatMap(walk)] : [tree];
export const isTime = (tree) => Array.isArray(tree) && tree[0] === "t";

/**
 * The value of a tree in a group. `scope` has the number of groups `n`, the time `t`, the `values`
 * by name, and the closed populations' `sizes`; it may have other `operations`. Beside a matrix,
 * the group is the column.
 */
export function evaluate(tree, scope, group, row = group) {
  if (typeof tree === "number") return tree;
  if (typeof tree === "string") {
    const values = scope.values.get(tree);
    return values[(row * scope.n + group) % values.length];
  }
  const operation = tree[0];
  if (operation === "t") return scope.t;
  if (operation === "@") {
    let total = 0;
    for (let j = 0; j < scope.n; j++)
      total += evaluate(tree[1], scope, j, group) * evaluate(tree[2], scope, j);
    return total;
  }
  const a = tree.length > 1 ? evaluate(tree[1], scope, group, row) : 0;
  const b = tree.length > 2 ? evaluate(tree[2], scope, group, row) : 0;
  if (operation === "/" && b === 0 && scope.sizes.includes(tree[2])) return 0;
  return (scope.operations ?? OPERATIONS)[operation](a, b);
}

/** Bounds on an operation of x in [a, b] and, if it takes two, of y in [c, d]. */
export function enclose(operation, [a, b], [c, d]) {
  const f = OPERATIONS[operation];
  const unknown = [-Infinity, Infinity];
  let values = [f(a, c), f(a, d), f(b, c), f(b, d)]; // enough where it is monotone in each
  if (operation === "*" || operation === "/") {
    if ((a === 0 && b === 0) || (operation === "*" && c === 0 && d === 0)) return [0, 0];
    if (operation === "/" && c <= 0 && d >= 0) return unknown;
  } else if (operation === "**" && a < 0) {
    if (c !== d || c % 1 || (c < 0 && b >= 0)) return unknown;
    if (b > 0) values.push(0 ** c);
  } else if (operation === "==") {
    values = [+(a === b && b === c && c === d), +(a <= d && c <= b)];
  } else if (operation === "sin" || operation === "cos") {
    const turn = 2 * Math.PI;
    const holds = (angle) => (((angle - a) % turn) + turn) % turn < b - a;
    const crest = operation === "sin" ? Math.PI / 2 : 0;
    if (!(b - a < turn)) return [-1, 1];
    if (holds(crest)) values.push(1);
    if (holds(crest + Math.PI)) values.push(-1);
  }
  return values.some(Number.isNaN) ? unknown : [Math.min(...values), Math.max(...values)];
}
