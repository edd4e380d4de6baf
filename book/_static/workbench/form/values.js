// The text of a value, and back: 0.5, 1/30, [1, 2], [[1, 2], [3, 4]] or Schedule([0, 10], [1, 2]).

import { OPERATIONS, evaluate, isTime, walk } from "../../model/operations.js";
import { Reader, checkSize, operationOf } from "../declaration/expressions.js";
import { Mistake, quoted } from "../declaration/mistakes.js";
import { isSchedule } from "../declaration/parameters.js";
import { syntaxOf } from "../declaration/syntax.js";

const ARITHMETIC = { operations: { ...OPERATIONS, "/": (a, b) => a / b }, sizes: [] };
const MOST_LISTS = 3; // inside one another: a Schedule of matrices
const SCHEDULE = "write Schedule([0, 10, 40], [0.5, 0.2, 0.5]), with period=52 if it repeats.";

function numberIn(node) {
  const tree = checkSize(new Reader([]).read(node));
  if (walk(tree).some((part) => isTime(part) || operationOf(part) === "@")) throw new Mistake();
  return evaluate(tree, ARITHMETIC, 0);
}

function arrayIn(node, depth = 0) {
  if (!node || depth > MOST_LISTS) throw new Mistake();
  if (node.type !== "ArrayExpression") return numberIn(node);
  return node.elements.map((element) => arrayIn(element, depth + 1));
}

function scheduleIn([times, values, last, ...more]) {
  const period = last?.operator === "=" && last.left.name === "period" ? last.right : last;
  const schedule = {
    times: arrayIn(times),
    values: arrayIn(values),
    period: last ? numberIn(period) : null,
  };
  if (more.length || !Array.isArray(schedule.times) || !Array.isArray(schedule.values))
    throw new Mistake();
  return schedule;
}

/** "0,05" has a decimal comma, unless it could be thousands or a number for each group. */
function withDecimalPoint(text, groups) {
  if (!/^[+-]?\d*,\d+$/.test(text)) return text;
  const couldBeThousands = /^[+-]?[1-9]\d{0,2},\d{3}$/.test(text);
  return couldBeThousands || groups > 1 ? text : text.replace(",", ".");
}

/** The number, list, matrix or Schedule that a text stands for. */
export function readValue(text, groups = 1) {
  const written = withDecimalPoint(text.trim().replaceAll("−", "-"), groups);
  const isCall = /^(ep\.)?Schedule\b/.test(written);
  try {
    const node = syntaxOf(written.replace(/^ep\./, ""));
    if (isCall && node?.callee?.name === "Schedule") return scheduleIn(node.arguments);
    return arrayIn(node);
  } catch (error) {
    if (!(error instanceof Mistake)) throw error;
    const lists =
      groups > 1 ? ", [1, 2] for one in each group, or [[1, 2], [3, 4]] for a matrix" : "";
    const remedy = isCall ? SCHEDULE : `write a number such as 0.05, 1000 or 1/30${lists}.`;
    throw new Mistake(`${quoted(text.trim())} is not a value; ${remedy}`);
  }
}

export function readNumber(text) {
  const value = readValue(text);
  if (typeof value === "number") return value;
  throw new Mistake(`${quoted(text.trim())} must be one number.`);
}

/** Text that reads back as exactly this number: a fraction, if its decimals are long. */
function numberText(number) {
  const decimal = String(number);
  for (let below = 3; decimal.length > 14 && below <= 1000; below++) {
    const above = Math.round(number * below);
    if (Math.abs(above) < 1e5 && above / below === number) return `${above}/${below}`;
  }
  return decimal;
}

export function valueText(value) {
  if (typeof value === "number") return numberText(value);
  if (!isSchedule(value)) return `[${value.map(valueText).join(", ")}]`;
  const period = value.period === null ? "" : `, period=${numberText(value.period)}`;
  return `Schedule(${valueText(value.times)}, ${valueText(value.values)}${period})`;
}

/** The index of each of a value's numbers, as Python writes it: "", "[1][0]" or ".values[2]". */
export function indicesOf(value) {
  if (typeof value === "number") return [""];
  if (isSchedule(value)) return indicesOf(value.values).map((index) => `.values${index}`);
  return value.flatMap((part, i) => indicesOf(part).map((index) => `[${i}]${index}`));
}

/** A value with one of its numbers replaced. They are counted in the order in which they are written. */
export function withNumber(value, entry, number) {
  let count = 0;
  const copy = (part) => {
    if (Array.isArray(part)) return part.map(copy);
    return count++ === entry ? number : part;
  };
  return isSchedule(value) ? { ...value, values: copy(value.values) } : copy(value);
}
