// What the form holds: the text of each field as it was typed, mistakes included. A link and the
// browser's storage hold just this, so its keys and their meanings must stay. A stranger may have
// written it, so `checkedForm` lets through only these keys, types and sizes.

import { LONGEST } from "../declaration/expressions.js";

export const LONGEST_NAME = 60;
export const LONGEST_VALUE = 20_000;
export const MOST_ROWS = {
  compartments: 20,
  flows: 60,
  moves: 10,
  noise: 20,
  environment: 4,
  values: 200,
  sliders: 12,
  symbols: 100,
  show: 6,
};
/** A letter or a Greek letter's command, with scripts of the same kind. No other TeX is taken. */
export const SYMBOL = /^(\\?[A-Za-z]+)(?:([_^])(\\?[A-Za-z]+|\d|\{\\?[A-Za-z\d]+\}))?$/;

/** A link, or a stored form, that cannot be opened. The message completes "because". */
export class Damaged extends Error {}

const rule = (isValid, what) => (value, key) => {
  if (isValid(value)) return value;
  throw new Damaged(`its ${key} is not ${what}`);
};
const text = (longest) =>
  rule(
    (value) => typeof value === "string" && value.length <= longest && !/[\0\n\r]/.test(value),
    `one line of at most ${longest.toLocaleString("en")} characters`,
  );
const choice = (...options) => rule((value) => options.includes(value), options.join(" or "));
const count = (most) =>
  rule((value) => Number.isInteger(value) && value >= 0 && value < most, "a whole number in range");
const number = rule(Number.isFinite, "a number");
const [name, rate, value, flag] = [
  text(LONGEST_NAME),
  text(LONGEST),
  text(LONGEST_VALUE),
  choice(true, false),
];

const record = (rules) => (given, key) => {
  if (typeof given !== "object" || !given) throw new Damaged(`its ${key} is missing`);
  return Object.fromEntries(
    Object.entries(rules).map(([part, check]) => [part, check(given[part], part)]),
  );
};
const list = (check) => (given, key) => {
  if (Array.isArray(given) && given.length <= MOST_ROWS[key])
    return given.map((row) => check(row, key));
  throw new Damaged(`its ${key} are not a list of at most ${MOST_ROWS[key]} rows`);
};
const rows = (rules) => list(record(rules));

const FORM = record({
  version: choice(1),
  name: text(200),
  groups: name,
  compartments: rows({ name, infected: flag, closed: name, start: value }),
  flows: rows({ source: name, target: name, rate, tally: name }), // an empty end is the outside
  moves: rows({ compartments: rate, rate }),
  noise: rows({ source: name, target: name, rate, motion: name, shared: flag, tally: name }),
  environment: rows({
    name,
    kind: choice("OrnsteinUhlenbeck", "Switching", "Regimes"),
    setting: rate, // the correlation time, the rate of switching on, or the generator
    off: rate,
    shared: flag,
  }),
  values: rows({ name, text: value }), // also of parameters that have left the rates, and may return
  sliders: rows({ name, entry: count(LONGEST_VALUE), low: number, high: number, log: flag }),
  symbols: rows({ name, tex: rule((tex) => SYMBOL.test(name(tex, "symbol")), "a simple symbol") }),
  period: name,
  calculus: choice("ito", "stratonovich"),
  correlation_time: name,
  t_end: name,
  dt: name,
  scheme: choice("positive", "euler", "gillespie"),
  show: list(name),
  seed: count(2 ** 32),
  log: flag,
});

/** A copy of a form with nothing else in it, or Damaged. */
export const checkedForm = (given) => FORM(given, "model");

export const valueOf = (form, parameter) =>
  form.values.find((each) => each.name === parameter)?.text ?? "";

export function setValue(form, parameter, typed) {
  const others = form.values.filter((each) => each.name !== parameter);
  form.values = [...others, { name: parameter, text: typed }].slice(-MOST_ROWS.values);
}
