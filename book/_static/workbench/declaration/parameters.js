// The shape and the sign of each parameter: epilib/declaration/parameters.py and schedule.py.
// A value is a number, a list by group, a list of rows, or a Schedule {times, values, period}.

import { operationOf, operationsIn, text } from "./expressions.js";
import { Mistake, at, checkNumbers, quoted } from "./mistakes.js";
import { besideMatrix } from "./rates.js";

export const isSchedule = (value) => typeof value === "object" && !Array.isArray(value);
const stages = (value) => (isSchedule(value) ? value.values : [value]);
/** Every number of a value, in the order in which it is written, but for a Schedule's times. */
export const numbersOf = (value) => stages(value).flat(Infinity);

/** The lengths along each axis, as NumPy gives them. */
export function shapeOf(name, value) {
  if (!Array.isArray(value)) return [];
  const [first = [], ...others] = value.map((part) => shapeOf(name, part));
  if (others.some((shape) => String(shape) !== String(first)))
    throw new Mistake(
      `${name} must be a real number, a list of them, or a list of rows of equal length.`,
    );
  return [value.length, ...first];
}

export const shapeText = (shape) => `(${shape.join(", ")}${shape.length === 1 ? "," : ""})`;

export function checkSchedule({ times, values, period }) {
  const increases = (time, i) => Number.isFinite(time) && (i ? time > times[i - 1] : time === 0);
  if (!times.length || !times.every(increases))
    throw new Mistake("Schedule: times must start at 0 and increase, as [0, 10, 40] does.");
  const shapes = new Set(
    values.filter(Array.isArray).map((each) => String(shapeOf("values", each))),
  );
  if (values.length !== times.length || shapes.size > 1)
    throw new Mistake(
      `Schedule: give one value for each of the ${times.length} times, all of one shape or single ` +
        `numbers; got ${values.length} value(s).`,
    );
  if (period === null) return;
  if (!(Number.isFinite(period) && period > 0))
    throw new Mistake("Schedule: period must be one number, above zero.");
  if (period <= times.at(-1))
    throw new Mistake(
      `Schedule: the period, ${period}, must be later than the last time, ${times.at(-1)}; list ` +
        "the jumps of one period only, without its end.",
    );
}

/** Check one value by itself, and return its shape. */
function valueShape(name, value) {
  checkNumbers(name, numbersOf(value), true);
  return shapeOf(name, stages(value).find(Array.isArray));
}

/** Whether a tree only adds, multiplies and divides these names. */
function isPlain(tree, plainNames) {
  if (!["+", "*", "/", "@"].includes(operationOf(tree))) return plainNames.includes(tree);
  return tree.slice(1).every((operand) => isPlain(operand, plainNames));
}

/** The names that stand in an expression as a rate or a size does, and so cannot be negative. */
function ratesAndSizes(tree, plainNames) {
  if (typeof tree === "string") return [tree];
  const operation = operationOf(tree);
  if (operation === "+" && !isPlain(tree, plainNames)) return [];
  if (!["+", "*", "/", "@", "min"].includes(operation)) return [];
  return tree.slice(1).flatMap((operand) => ratesAndSizes(operand, plainNames));
}

/** A matrix stands before @ and nowhere else. It is either alone there, or given as rows. */
function matricesIn(shapes, expressions) {
  const products = expressions.flatMap(({ tree, field }) =>
    operationsIn(tree, "@").map(([, left, right]) => ({ left, right, field })),
  );
  const lefts = products.map(({ left }) => left);
  const before = lefts.flatMap(besideMatrix);
  const others = [...expressions.map(({ tree }) => tree), ...products.map(({ right }) => right)];
  const elsewhere = others.flatMap(besideMatrix);
  const matrices = [...shapes.keys()]
    .filter((name) => before.includes(name) && !elsewhere.includes(name))
    .filter((name) => lefts.includes(name) || shapes.get(name).length >= 2);
  for (const { left, field } of products) {
    if (!besideMatrix(left).some((name) => matrices.includes(name)))
      throw new Mistake(
        `${quoted(text(left))} stands before '@', or in a movement, but holds no matrix; give one ` +
          "of its parameters as a list of rows, and use that one as a matrix only.",
        field,
      );
  }
  return matrices;
}

/** A value's numbers in full, one after another, with a single number repeated. */
function flattened(name, value, shape, isMatrix, groups) {
  const wanted = isMatrix ? [groups, groups] : [groups];
  const isSingle = !shape.length || (groups === 1 && String(shape) === "1");
  if (!isSingle && String(shape) !== String(wanted))
    throw new Mistake(
      `${name} has shape ${shapeText(shape)}, but the model has ${groups} group(s); give a single ` +
        `number, or ${isMatrix ? `a ${groups} x ${groups} matrix` : "one for each group"}.`,
    );
  const count = isMatrix ? groups * groups : groups;
  return stages(value).flatMap((each) =>
    Array.isArray(each) ? each.flat() : Array(count).fill(each),
  );
}

/**
 * Return the names of the `matrices`, and the `parameters`, `dates` and `periods` of the engine's
 * settings. `expressions` has a {tree, field} for each rate, setting of a process and fixed total.
 */
export function shapeParameters({ parameters, compartments, groups }, expressions) {
  const entries = Object.entries(parameters);
  const each = (work) =>
    entries.map(([name, value]) => [name, at(`parameters.${name}`, () => work(name, value))]);
  const shapes = new Map(each(valueShape));

  const plainNames = [...shapes.keys(), ...compartments];
  const unsigned = expressions.flatMap(({ tree }) => ratesAndSizes(tree, plainNames));
  each((name, value) => checkNumbers(name, numbersOf(value), !unsigned.includes(name)));

  const matrices = matricesIn(shapes, expressions);
  const flat = each((name, value) =>
    flattened(name, value, shapes.get(name), matrices.includes(name), groups),
  );
  const schedules = entries.filter(([, value]) => isSchedule(value));
  const repeating = schedules.filter(
    ([, { times, period }]) => period !== null && times.length > 1,
  );
  return {
    matrices,
    parameters: Object.fromEntries(flat),
    dates: Object.fromEntries(schedules.map(([name, { times }]) => [name, times])),
    periods: Object.fromEntries(repeating.map(([name, { period }]) => [name, period])),
  };
}
