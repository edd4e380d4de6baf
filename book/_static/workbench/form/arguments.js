// From the text of the form to the arguments of a Model, and from a mistake back to its field.

import { FUNCTIONS, normal, unique } from "../declaration/expressions.js";
import { Beyond, Mistake, at, didYouMean, reasonAgainst } from "../declaration/mistakes.js";
import { checkNames, readStructure } from "../declaration/model.js";
import { NAME, depths } from "../declaration/syntax.js";
import { LONGEST_NAME, valueOf } from "./schema.js";
import { readNumber, readValue } from "./values.js";

export const MOST_PARAMETERS = 100;
// A name that is no part of a number such as 1e5, and any bracket that makes it a call.
const WORD = /(?<![\p{XID_Continue}.])([\p{XID_Start}_]\p{XID_Continue}*)(\s*\()?/gu;

/** The rows that are filled in, with their text trimmed and their `field`. A blank row is nothing yet. */
function filled(form, list, key) {
  const trimmed = ([part, value]) => [part, typeof value === "string" ? value.trim() : value];
  return form[list]
    .map((row, i) => ({
      ...Object.fromEntries(Object.entries(row).map(trimmed)),
      field: `${list}.${i}`,
    }))
    .filter((row) => row[key]);
}

/** The {text, field} of each place where a name is declared. */
function declaredNames(form) {
  const column = (list, key) =>
    filled(form, list, key).map((row) => ({ text: row[key], field: `${row.field}.${key}` }));
  return [
    ...column("compartments", "name"),
    ...column("environment", "name"),
    ...column("flows", "tally"),
    ...column("noise", "tally"),
  ];
}

/** The {text, field} of each place where a parameter may stand. */
function expressions(form) {
  const column = (rows, key) =>
    rows.map((row) => ({ text: row[key], field: `${row.field}.${key}` }));
  const processes = filled(form, "environment", "name");
  const switches = processes.filter(({ kind }) => kind === "Switching");
  return [
    ...column(filled(form, "compartments", "name"), "closed"),
    ...["flows", "moves", "noise"].flatMap((list) => column(filled(form, list, "rate"), "rate")),
    ...column(processes, "setting"),
    ...column(switches, "off"),
  ];
}

/** Each name in the rates that is declared nowhere, with its first field. A rate may be half typed. */
export function parametersOf(form) {
  const seen = new Set(declaredNames(form).map(({ text }) => normal(text)));
  const found = new Map();
  for (const { text, field } of expressions(form)) {
    for (const [, name, call] of text.matchAll(WORD)) {
      const isBuiltIn = call || name === "t" || name === "pi";
      const isFunction = call && (FUNCTIONS.includes(name) || reasonAgainst(name));
      if (seen.has(normal(name)) || isFunction || (isBuiltIn && !valueOf(form, name))) continue;
      seen.add(normal(name));
      found.set(name, field);
    }
  }
  return found;
}

export const compartmentsOf = (form) =>
  unique(filled(form, "compartments", "name").map(({ name }) => name));

/** The compartments and the tallies. */
export function drawable(form) {
  const terms = [...filled(form, "flows", "rate"), ...filled(form, "noise", "rate")];
  return unique([...compartmentsOf(form), ...terms.map(({ tally }) => tally).filter(Boolean)]);
}

/** Those that are drawn: the ones that are ticked, or else the last infected compartment. */
export function drawn(form) {
  const ticked = drawable(form).filter((name) => form.show.includes(name));
  const rows = filled(form, "compartments", "name");
  const last = rows.findLast(({ infected }) => infected) ?? rows.at(-1);
  return ticked.length || !last ? ticked : [last.name];
}

/** The items of "[a, min(b, c)]", as text; none if it is no list. */
function itemsOf(list) {
  if (!/^\[.*\]$/.test(list)) return [];
  const depth = depths(list);
  const marked = list.slice(1, -1).replace(/,/g, (comma, i) => (depth[i + 1] === 1 ? "\n" : comma));
  return marked.split("\n").map((item) => item.trim());
}

function processOf({ kind, shared, setting, off, field }) {
  const read = (text) => (/^-?(0|[1-9]\d{0,14})(\.\d+)?$/.test(text) ? Number(text) : text);
  const needed = (text, key) => {
    if (text) return read(text);
    throw new Mistake("give a number, or an expression in the parameters.", `${field}.${key}`);
  };
  if (kind === "Regimes")
    return { kind, generator: itemsOf(setting).map((row) => itemsOf(row).map(read)), shared };
  if (kind === "Switching")
    return { kind, on: needed(setting, "setting"), off: needed(off, "off"), shared };
  return { kind, correlation_time: needed(setting, "setting"), shared };
}

/** All but the numbers. Each parameter is 1 for now. */
function structureOf(form, parameters) {
  const compartments = filled(form, "compartments", "name");
  const namesOf = (rows) => rows.map(({ name }) => name);
  const sizes = unique(compartments.map(({ closed }) => closed).filter(Boolean));
  const numeric = sizes.find((size) => !NAME.test(size));
  if (numeric)
    throw new Mistake(
      "give the total a name, such as N, and its value among the parameters.",
      `closed.${numeric}`,
    );
  const processes = filled(form, "environment", "name");
  checkNames(namesOf(processes));
  const term = (row) => ({
    ...row,
    source: row.source || null,
    target: row.target || null,
    tally: row.tally || null,
  });
  const period = form.period.trim();
  const known = [...namesOf(compartments), ...parameters, ...namesOf(processes)];
  return {
    name: form.name.trim() || "Model",
    compartments: namesOf(compartments),
    infected: namesOf(compartments.filter(({ infected }) => infected)),
    closed: Object.fromEntries(
      sizes.map((size) => [size, namesOf(compartments.filter(({ closed }) => closed === size))]),
    ),
    parameters: Object.fromEntries(parameters.map((name) => [name, 1])),
    flows: filled(form, "flows", "rate").map(term),
    moves: filled(form, "moves", "rate").map((move) => ({
      ...move,
      compartments: move.compartments.split(/[\s,]+/).filter(Boolean),
    })),
    noise: filled(form, "noise", "rate").map(term),
    environment: Object.fromEntries(processes.map((row) => [row.name, processOf(row)])),
    period: NAME.test(period) && period !== "pi" ? period : optionalNumber(form, "period", null),
    calculus: form.calculus,
    scheme: form.scheme,
    symbols: Object.fromEntries(
      form.symbols.filter(({ name }) => known.includes(name)).map(({ name, tex }) => [name, tex]),
    ),
  };
}

const optionalNumber = (form, key, otherwise) =>
  form[key].trim() ? at(key, () => readNumber(form[key])) : otherwise;

/** The arguments of Model and simulate, for `declare` and for Python. Unreadable text is a Mistake. */
export function argumentsOf(form) {
  const found = parametersOf(form);
  const parameters = [...found.keys()];
  const long = parameters.find((name) => name.length > LONGEST_NAME);
  if (long)
    throw new Mistake(`give each name at most ${LONGEST_NAME} characters.`, found.get(long));
  if (parameters.length > MOST_PARAMETERS)
    throw new Beyond(
      `it has more than ${MOST_PARAMETERS} parameters`,
      found.get(parameters.at(-1)),
    );
  const structure = structureOf(form, parameters);

  const missing = parameters.find((name) => !valueOf(form, name).trim());
  if (missing) {
    readStructure(structure); // a rate that is half typed says so first
    const hint = didYouMean(missing, [...structure.compartments, ...parameters]);
    throw new Mistake(
      `${missing} is a new parameter; give it a value.${hint}`,
      `parameters.${missing}`,
    );
  }
  const groups = optionalNumber(form, "groups", 0);
  const read = (field, text) => at(field, () => readValue(text, groups));
  const starts = filled(form, "compartments", "name").filter(({ start }) => start);
  const start = starts.map(({ name, start: text, field }) => {
    const people = read(`${field}.start`, text);
    if (people.times)
      throw new Mistake("a start cannot be a Schedule; give a number.", `${field}.start`);
    return [name, people];
  });
  return {
    ...structure,
    groups,
    parameters: Object.fromEntries(
      parameters.map((name) => [name, read(`parameters.${name}`, valueOf(form, name))]),
    ),
    correlation_time: optionalNumber(form, "correlation_time", 0),
    start: Object.fromEntries(start),
    t_end: optionalNumber(form, "t_end", 0),
    dt: optionalNumber(form, "dt", null),
  };
}

/** The field of the form for a mistake's, which may be "name.X", "start.X", "closed.X" or "process.X". */
export function fieldOf(form, field = "") {
  const [, kind, name] = /^(name|start|closed|process)\.(.*)$/s.exec(field) ?? [];
  const rowWith = (list, key) => filled(form, list, key).find((row) => row[key] === name)?.field;
  if (kind === "start") return `${rowWith("compartments", "name")}.start`;
  if (kind === "closed") return `${rowWith("compartments", "closed")}.closed`;
  if (kind === "process") return `${rowWith("environment", "name")}.setting`;
  if (kind !== "name") return field;
  return (
    declaredNames(form).findLast(({ text }) => text === name)?.field ?? parametersOf(form).get(name)
  );
}
