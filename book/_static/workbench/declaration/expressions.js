// From the text of a rate to its tree: epilib/declaration/expressions.py.

import { walk } from "../../model/operations.js";
import { DELAYS, Mistake, oneOf, reasonAgainst } from "./mistakes.js";
import { NAME, syntaxOf } from "./syntax.js";

export const FUNCTIONS = ["exp", "log", "sqrt", "sin", "cos", "tanh", "min", "max"];
export const LONGEST = 2000; // characters, and operations
const DEEPEST = 100; // operations inside one another
const FORMS =
  "A rate is made of numbers, names, t and pi, with + - * / ** @, comparisons, " +
  `and ${FUNCTIONS.join(", ")}. Write * for every product.`;
const TOO_LARGE =
  `the rate is too large. The limits are ${LONGEST} characters, as many operations, and ` +
  `${DEEPEST} inside one another; split it into several flows.`;
const SIGNS = ["+", "-", "*", "/", "**", "@"];
const COMPARE = new Map([
  ["<", (a, b) => ["<", a, b]],
  [">", (a, b) => ["<", b, a]],
  ["<=", (a, b) => ["<=", a, b]],
  [">=", (a, b) => ["<=", b, a]],
  ["==", (a, b) => ["==", a, b]],
  ["!=", (a, b) => ["-", 1, ["==", a, b]]],
]);

export const unique = (items) => [...new Set(items)];
export const normal = (name) => name.normalize("NFKC"); // Python reads a micro sign as a Greek mu
export const operationOf = (tree) => (Array.isArray(tree) ? tree[0] : null);
export const names = (tree) => unique(walk(tree).filter((node) => typeof node === "string"));
export const operationsIn = (tree, wanted) =>
  walk(tree).filter((node) => operationOf(node) === wanted);
export const folded = (operation, operands) =>
  operands.reduce((left, right) => [operation, left, right]);

const unreadable = () => new Mistake(`the rate cannot be read. ${FORMS}`);
const unsupported = (what) => new Mistake(`${what} is not supported in a rate. ${FORMS}`);
const bare = (node) => (node.type === "Group" ? bare(node.inner) : node);
const isT = (node) => bare(node).name === "t";

/** Whether a node is t with something added or subtracted, as in t - 5. */
function isShiftedTime(node) {
  const { type, operator, left, right } = bare(node);
  if (type !== "BinaryExpression" || !["+", "-"].includes(operator)) return false;
  return isT(left) || (operator === "+" && isT(right)) || isShiftedTime(left);
}

/** Turns jsep's syntax tree into ours, and refuses whatever a rate may not hold. */
export class Reader {
  constructor(declared) {
    this.choices = unique([...declared, "t", "pi"]);
    this.known = new Map([
      ["t", ["t"]],
      ["pi", ["pi"]],
      ...declared.map((name) => [normal(name), name]),
    ]);
  }

  read(written, depth = 0) {
    if (depth > DEEPEST) throw new Mistake(TOO_LARGE);
    const node = bare(written);
    switch (node.type) {
      case "Literal":
        if (typeof node.value !== "number") throw unsupported("text in quotes");
        if (node.value <= 1e308) return node.value;
        throw new Mistake("a number in the rate is not finite; keep it below 1e308.");
      case "Identifier":
        if (!NAME.test(node.name)) throw unreadable();
        return this.known.get(normal(node.name)) ?? oneOf("the name", node.name, this.choices);
      case "UnaryExpression": {
        if (node.operator === "~") throw unsupported("'~'");
        const operand = this.read(node.argument, depth + 1);
        return node.operator === "-" ? ["neg", operand] : operand;
      }
      case "BinaryExpression":
        return this.#binary(node, depth);
      case "CallExpression":
        return this.#call(bare(node.callee), node.arguments, depth);
      case "MemberExpression":
        if (node.computed) this.#refuseDelay(bare(node.object), node.property);
        throw unsupported(node.computed ? "an index" : "a dot after a name");
      case "ArrayExpression":
        throw unsupported("a list");
      default:
        throw unreadable();
    }
  }

  #binary(node, depth) {
    const { operator, left, right } = node;
    if (SIGNS.includes(operator))
      return [operator, this.read(left, depth + 1), this.read(right, depth + 1)];
    if (COMPARE.has(operator)) return this.#comparison(node, depth);
    if (operator === "^")
      throw new Mistake("'^' is not supported in a rate; write a power with '**'.");
    throw operator === "=" ? unreadable() : unsupported(`'${operator}'`);
  }

  /** Read a < b < c as (a < b) * (b < c). */
  #comparison(node, depth) {
    const chain = [node];
    while (COMPARE.has(chain[0].left.operator)) chain.unshift(chain[0].left);
    const written = [chain[0].left, ...chain.map(({ right }) => right)];
    const sides = written.map((side) => this.read(side, depth + chain.length + 1));
    const tests = chain.map(({ operator }, i) => COMPARE.get(operator)(sides[i], sides[i + 1]));
    return folded("*", tests);
  }

  #isKnown({ type, name }) {
    return type === "Identifier" && this.known.has(normal(name));
  }

  #refuseDelay(owner, time) {
    if (this.#isKnown(owner) && isShiftedTime(time))
      throw new Mistake(`that is a value of ${owner.name} at another time, and ${DELAYS}`);
  }

  #call(callee, operands, depth) {
    const { name } = callee;
    if (callee.type !== "Identifier") throw unsupported("a bracket straight after a value");
    if (operands.length === 1) this.#refuseDelay(callee, operands[0]);
    if (this.#isKnown(callee) && operands.length === 1 && isT(operands[0]))
      throw new Mistake(
        `write ${name} for ${name}(t): a name stands for its present value. To make a parameter ` +
          "change, give it as a Schedule, or write its formula in t.",
      );
    if (this.#isKnown(callee))
      throw new Mistake(
        `${name} is no function here; if you mean a product, write '${name} * (...)'.`,
      );
    if (reasonAgainst(name)) throw new Mistake(reasonAgainst(name));
    if (!FUNCTIONS.includes(name))
      throw new Mistake(
        `the function '${name}' is unknown. Choose from: ${FUNCTIONS.join(", ")}. ` +
          `If you mean a product, write '${name} * (...)'.`,
      );
    const takesSeveral = name === "min" || name === "max";
    if (takesSeveral && operands.length < 2) throw new Mistake(`give ${name} two or more values.`);
    if (!takesSeveral && operands.length !== 1) throw new Mistake(`give ${name} one value.`);
    const trees = operands.map((operand) => this.read(operand, depth + operands.length));
    return takesSeveral ? folded(name, trees) : [name, trees[0]];
  }
}

/** Chained comparisons repeat a side, so a short text can have a huge tree. Count no further. */
export function checkSize(tree) {
  const waiting = [tree];
  for (let count = 1; waiting.length; count++) {
    if (count > LONGEST) throw new Mistake(TOO_LARGE);
    const node = waiting.pop();
    if (Array.isArray(node)) waiting.push(...node.slice(1));
  }
  return tree;
}

/** The tree of a rate in the `declared` names: a number, a name or [operation, ...operands]. */
export function parse(written, declared) {
  if (written.length > LONGEST) throw new Mistake(TOO_LARGE);
  const syntax = syntaxOf(written.trim());
  if (!syntax) throw unreadable();
  return checkSize(new Reader(declared).read(syntax));
}

/** A tree as it could be written, for a message. An `inner` operation is bracketed. */
export function text(tree, inner = false) {
  if (!Array.isArray(tree)) return String(tree);
  const [operation, ...operands] = tree;
  if (!operands.length) return operation;
  if (operation === "neg") return `-${text(operands[0], true)}`;
  if (FUNCTIONS.includes(operation))
    return `${operation}(${operands.map((operand) => text(operand)).join(", ")})`;
  const written = operands.map((operand) => text(operand, true)).join(` ${operation} `);
  return inner ? `(${written})` : written;
}
