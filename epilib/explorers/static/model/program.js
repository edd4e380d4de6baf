// Hazards as register bytecode, as in epilib/analysis/program.py. The registers are the rows of the
// state, then time, then one for each instruction. While a hazard is compiled its value is a form:
// a Map from registers to weights, with the constant under the key ONE.

import { range, zeros } from "./matrices.js";
import { DERIVATIVES, OPERATIONS, enclose, evaluate } from "./operations.js";

export const ONE = -1;

/** Settings that cannot be simulated, or a quantity that they lack. The message is for the reader. */
export class Impossible extends Error {}

/** The form of a constant. Zero is the empty form. */
export const number = (value) => (value === 0 ? new Map() : new Map().set(ONE, value));
export const isNumber = (form) => form.size === (form.has(ONE) ? 1 : 0);
/** The form of one register times a weight. */
const single = (register, weight = 1) => new Map().set(register, weight);

/** The sum of some [weight, form] pairs, without the terms that are zero. */
export function combined(parts) {
  const total = new Map();
  for (const [weight, form] of parts) {
    for (const [register, value] of form) {
      const sumSoFar = total.get(register) ?? 0;
      total.set(register, sumSoFar + weight * value);
    }
  }
  for (const [register, value] of total) {
    if (value === 0) total.delete(register);
  }
  return total;
}

/** The instruction that computes a form. */
function weightedSum(form) {
  const operands = [...form.keys()].filter((register) => register !== ONE).sort((a, b) => a - b);
  const weights = operands.map((register) => form.get(register));
  return { operation: "sum", operands, weights, offset: form.get(ONE) ?? 0 };
}

export class Program {
  /** `scope` is as for `evaluate`, with the `rows` of each name, and whether time is `frozen`. */
  constructor(scope, width) {
    this.scope = scope;
    this.time = width; // the register that holds time
    this.first = width + 1; // the register of the first instruction
    this.code = [];
    this.outputs = []; // sums, which follow the code
    this.registers = new Map(); // of each instruction, by its text
  }

  constant(tree, group, row = group) {
    const value = evaluate(tree, this.scope, group, row);
    if (!Number.isFinite(value)) throw new Impossible("These settings make a rate infinite.");
    return value;
  }

  /** Compile a prepared hazard in group k. `inner` compiles its operands. */
  form(tree, k, inner = (operand, j) => this.form(operand, j)) {
    const { scope } = this;
    if (typeof tree === "string") {
      if (scope.values.has(tree)) return number(evaluate(tree, scope, k));
      const { start, count } = scope.rows.get(tree);
      return single(start + (k % count));
    }
    const [operation, left, right] = tree;
    if (operation === "t") return scope.frozen ? number(scope.t) : single(this.time);
    if (operation === "const") return number(this.constant(left, k));
    if (operation === "@") {
      const row = range(scope.n).map((j) => this.constant(left, j, k));
      const parts = [];
      row.forEach((weight, j) => {
        if (weight) parts.push([weight, inner(right, j)]);
      });
      return combined(parts);
    }
    const a = inner(left, k);
    if (operation === "neg") return combined([[-1, a]]);
    if (tree.length === 2) return this.apply(operation, a);
    const leftIsZero = a.size === 0;
    if (leftIsZero && (operation === "*" || operation === "/")) return a;
    const b = inner(right, k);
    if (operation !== "+" && operation !== "-") return this.apply(operation, a, b);
    return combined([
      [1, a],
      [operation === "+" ? 1 : -1, b],
    ]);
  }

  /** The form of an operation, with as few new instructions as will do. */
  apply(operation, ...operands) {
    const a = operands[0];
    const b = operands.at(-1); // a again, for a function of one argument
    if (isNumber(b)) {
      const value = b.get(ONE) ?? 0;
      if (isNumber(a)) return number(OPERATIONS[operation](a.get(ONE) ?? 0, value));
      if (operation === "*") return combined([[value, a]]);
      if (operation === "/" && value) return combined([[1 / value, a]]);
      if (operation === "**" && value === 0) return number(1);
      if (operation === "**" && value === 1) return a;
      if (operation === "**" && value === 2) return this.apply("*", a, a);
    }
    if (operation === "*" && isNumber(a)) return this.apply("*", b, a);
    let scale = 1;
    if ((operation === "*" || operation === "/") && a.size === 1 && !isNumber(a)) {
      const [[register, weight]] = a; // c x / y is c (x / y)
      operands = [single(register), b];
      scale = weight;
    }
    const registers = operands.map((form) => this.registerOf(form));
    const result = this.add({ operation, operands: registers, weights: [], offset: 0 });
    return single(result, scale);
  }

  /** The register with a form's value. A sum fills it, unless the form is one register. */
  registerOf(form) {
    if (form.size === 1) {
      const [[register, weight]] = form;
      if (weight === 1 && register !== ONE) return register;
    }
    return this.add(weightedSum(form));
  }

  /** The register of an instruction, which is added to the code unless it is there already. */
  add(instruction) {
    const key = Object.values(instruction).join(";");
    if (!this.registers.has(key)) {
      this.registers.set(key, this.first + this.code.length);
      this.code.push(instruction);
    }
    return this.registers.get(key);
  }

  finish(forms) {
    this.outputs = forms.map(weightedSum);
    return this;
  }

  /** Go through the code and the outputs, adding to `values`; return those of the outputs. */
  #carryOut(values, act) {
    for (const instruction of this.code) values.push(act(instruction, values));
    return this.outputs.map((instruction) => act(instruction, values));
  }

  /** For each register, and for each output, the set of the rows that it reads, time among them. */
  get reads() {
    if (!this.known) {
      const registers = range(this.first).map((row) => new Set([row]));
      const union = ({ operands }) => new Set(operands.flatMap((r) => [...registers[r]]));
      this.known = { registers, outputs: this.#carryOut(registers, union) };
    }
    return this.known;
  }

  get isTimed() {
    return [...this.code, ...this.outputs].some(({ operands }) => operands.includes(this.time));
  }

  /** Whether a register depends on time alone. */
  isUniform(register) {
    return [...this.reads.registers[register]].every((row) => row === this.time);
  }

  #load(x, t) {
    return range(this.first).map((row) => (row === this.time ? t : (x[row] ?? 0)));
  }

  /** The outputs at one state and time. */
  run(x, t) {
    return this.#carryOut(this.#load(x, t), valueOf);
  }

  /** The derivatives of each output along some `entries` of the state, by the chain rule. */
  slopes(x, t, entries) {
    const values = this.#load(x, t);
    // An entry of the state has the derivative 1 along itself, and 0 along the others.
    const gradients = values.map((_, row) => entries.map((entry) => Number(entry === row)));
    this.#carryOut(values, valueOf);
    return this.#carryOut(gradients, (instruction) => {
      const gradient = zeros(entries.length);
      partialsOf(instruction, values).forEach((partial, i) => {
        const ofOperand = gradients[instruction.operands[i]];
        ofOperand.forEach((slope, j) => {
          if (slope && partial) gradient[j] += partial * slope; // 0 times infinity counts as 0
        });
      });
      return gradient;
    });
  }

  /** Given bounds on the state and on time, add those of the code; return those of the outputs. */
  enclose(bounds) {
    return this.#carryOut(bounds, boundsOf);
  }
}

/** The derivatives of an instruction by each of its operands. A step function has none. */
function partialsOf({ operation, operands, weights }, values) {
  if (operation === "sum") return weights;
  const derivatives = DERIVATIVES[operation];
  if (!derivatives) return [];
  return derivatives(...operands.map((register) => values[register]));
}

/** The [low, high] of an instruction, from those of the registers, by interval arithmetic. */
function boundsOf({ operation, operands, weights, offset }, bounds) {
  const isSquare = operation === "*" && operands[0] === operands[1]; // which cannot be negative
  if (isSquare) return enclose("**", bounds[operands[0]], [2, 2]);
  if (operation !== "sum") return enclose(operation, bounds[operands[0]], bounds[operands.at(-1)]);
  let low = offset;
  let high = offset;
  weights.forEach((weight, i) => {
    const [least, most] = bounds[operands[i]];
    low += weight * (weight > 0 ? least : most);
    high += weight * (weight > 0 ? most : least);
  });
  return [low, high];
}

/** The value of an instruction, from those of the registers. */
function valueOf({ operation, operands, weights, offset }, values) {
  if (operation !== "sum")
    return OPERATIONS[operation](values[operands[0]], values[operands.at(-1)]);
  return weights.reduce((total, weight, i) => total + weight * values[operands[i]], offset);
}
