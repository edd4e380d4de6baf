// From the arguments of a Model to what the explorers' engine reads: epilib/declaration/model.py,
// and then epilib/explorers/declaration.py and settings.py.

import { isTime, walk } from "../../model/operations.js";
import { OUTSIDE, scopeAt } from "../../model/system.js";
import {
  checkDeclaredPeriod,
  checkValues,
  datesToCheck,
  massAction,
  movementWarnings,
} from "./checks.js";
import { names, normal, parse, unique } from "./expressions.js";
import { checkDimensions, checkWork } from "./limits.js";
import { Beyond, Mistake, at, checkNumbers, oneOf, quoted } from "./mistakes.js";
import {
  checkSchedule,
  isSchedule,
  numbersOf,
  shapeOf,
  shapeParameters,
  shapeText,
} from "./parameters.js";
import { prepared } from "./rates.js";
import { NAME } from "./syntax.js";
import { jumpWarnings, readTerms } from "./terms.js";

const KEYWORDS = (
  "False None True and as assert async await break class continue def del elif else except " +
  "finally for from global if import in is lambda nonlocal not or pass raise return try while " +
  "with yield"
).split(" ");
const MOST_STEPS = 2 ** 19;

export const talliesOf = ({ flows, noise }) =>
  unique([...flows, ...noise].map(({ tally }) => tally).filter(Boolean));

export function checkNames(every) {
  const seen = new Set(["calculus", "correlation_time"]);
  for (const name of every) {
    const refusal = (why) => new Mistake(`${quoted(name)} ${why}.`, `name.${name}`);
    if (KEYWORDS.includes(name))
      throw refusal(
        `cannot stand in a rate, since Python reserves it; use a name such as '${name}_'`,
      );
    if (!NAME.test(name)) throw refusal("cannot stand in a rate; use a Python name, such as 'I_a'");
    if (seen.has(normal(name))) throw refusal("is already taken; give it another name");
    seen.add(normal(name));
  }
}

function checkPopulations({ compartments, infected, parameters, closed }) {
  if (!compartments.length)
    throw new Mistake("compartments is empty; name at least one.", "compartments");
  for (const [size, members] of Object.entries(closed)) {
    if (members.every((name) => infected.includes(name)))
      throw new Mistake(
        `list the compartments of ${size}, the uninfected ones too.`,
        `closed.${size}`,
      );
    oneOf("the parameter", size, Object.keys(parameters), `closed.${size}`);
    if (isSchedule(parameters[size]))
      throw new Mistake(
        `${size} is a fixed size and cannot be a Schedule; empty the column Fixed total, and ` +
          "declare the flows that change the population.",
        `parameters.${size}`,
      );
  }
}

/** The settings of a process as they were written: numbers, or expressions in the parameters. */
export function settingsOf({ kind, correlation_time, on, off, generator }) {
  if (kind === "Regimes") return generator.flat();
  return kind === "Switching" ? [on, off] : [correlation_time];
}

function readProcess(name, process, parameters) {
  const { kind, generator, shared } = process;
  if (
    kind === "Regimes" &&
    (generator.length < 2 || generator.some((row) => row.length !== generator.length))
  )
    throw new Mistake(
      "generator must be a square matrix with a row for each of two or more regimes, such as " +
        "[[-1, 1], [2, -2]].",
    );
  const settings = settingsOf(process).map((setting) =>
    typeof setting === "number" ? setting : parse(setting, parameters),
  );
  if (settings.flatMap(walk).some(isTime))
    throw new Mistake(
      "a setting cannot hold t. Its parameter can be a Schedule, which changes in steps: for a " +
        "smooth change, that is a different model, and an approximation.",
    );
  return { name, switching: kind !== "OrnsteinUhlenbeck", shared, settings };
}

/** Check all that needs no values but their signs. Return the parsed `terms` and `processes`. */
export function readStructure(given) {
  const parameters = Object.keys(given.parameters);
  for (const [name, value] of Object.entries(given.parameters))
    if (isSchedule(value)) at(`parameters.${name}`, () => checkSchedule(value));
  checkNames([
    ...given.compartments,
    ...parameters,
    ...Object.keys(given.environment),
    ...talliesOf(given),
  ]);
  checkPopulations(given);
  const processes = Object.entries(given.environment).map(([name, process]) =>
    at(`process.${name}`, () => readProcess(name, process, parameters)),
  );
  const negative = parameters.filter((name) =>
    numbersOf(given.parameters[name]).some((x) => x < 0),
  );
  const terms = readTerms(given, negative);
  for (const { name } of processes) {
    if (
      terms.some(({ motion }) => motion === name) ||
      !terms.some(({ rate }) => names(rate).includes(name))
    )
      throw new Mistake(`${name} must occur in a rate, and name no motion.`, `name.${name}`);
  }
  if (typeof given.period === "string") oneOf("the parameter", given.period, parameters, "period");
  return { terms, processes };
}

/** The form of the model, without its numbers. */
function declarationOf(model, processes) {
  const { given, terms, compartments, tallies, matrices } = model;
  const { groups, infected } = given;
  const place = (name) => (name === null ? OUTSIDE : [...compartments, ...tallies].indexOf(name));
  const firstMotions = new Map();
  let white = 0;
  for (const { motion, shared } of terms) {
    if (motion === null || firstMotions.has(motion)) continue;
    firstMotions.set(motion, white);
    white += shared ? 1 : groups;
  }
  const closed = Object.entries(given.closed).map(([size, members]) => {
    const healthy = members.filter((name) => !infected.includes(name));
    const exposed = healthy.filter((name) =>
      terms.some(({ source, target }) => source === name && infected.includes(target)),
    );
    const susceptible = exposed.length ? exposed : healthy;
    return { size, members: members.map(place), susceptible: susceptible.map(place) };
  });
  const coefficients = new Map();
  for (const term of terms) {
    for (const tree of massAction(model, term).filter(Array.isArray)) {
      const matrix = names(tree).some((name) => matrices.includes(name));
      coefficients.set(JSON.stringify(tree), { tree, text: term.text, matrix });
    }
  }
  return {
    groups,
    compartments,
    tallies,
    infected: infected.map(place),
    closed,
    processes,
    motions: processes.reduce((count, { shared }) => count + (shared ? 1 : groups), white),
    white,
    timed: terms.some(({ rate }) => walk(rate).some(isTime)),
    period: given.period,
    terms: terms.map(({ kind, source, target, tally, hazard, text, motion, shared }) => ({
      kind,
      source: place(source),
      target: place(target),
      tally: place(tally),
      hazard,
      text,
      motion: firstMotions.get(motion) ?? null,
      shared,
    })),
    coefficients: [...coefficients.values()],
  };
}

function startOf(name, people, groups) {
  const label = `the start of ${name}`;
  const shape = shapeOf(label, people);
  checkNumbers(label, [people].flat(Infinity), false);
  if (!shape.length) return Array(groups).fill(people);
  if (String(shape) === String(groups)) return people;
  throw new Mistake(
    `${label} has shape ${shapeText(shape)}, but the model has ${groups} group(s); give one number ` +
      "for each group, or a single number for all.",
  );
}

const isAboveZero = (value) => Number.isFinite(value) && value > 0;

/** The settings that `simulate` takes. */
function runOf({ start, groups, t_end, dt, scheme }) {
  if (!isAboveZero(t_end)) throw new Mistake("the end must be one number, above zero.", "t_end");
  if (dt !== null) {
    if (!isAboveZero(dt)) throw new Mistake("the step must be one number, above zero.", "dt");
    if (scheme === "gillespie")
      throw new Mistake("Gillespie's method has no step; leave it empty.", "dt");
    if (dt > t_end || t_end / dt > MOST_STEPS)
      throw new Beyond(`a run here takes from 1 to ${MOST_STEPS.toLocaleString("en")} steps`, "dt");
  }
  const people = Object.entries(start).map(([name, value]) => [
    name,
    at(`start.${name}`, () => startOf(name, value, groups)),
  ]);
  return { start: Object.fromEntries(people), t_end, dt, scheme };
}

/**
 * Check a model as Python does, or throw a Mistake. `given` is as "Edit the model" hands it over,
 * with a `field` on each flow, move and noise. The result has the engine's `declaration` and
 * `settings`, the parsed `terms`, and Python's `warnings` as {message, field}.
 */
export function declare(given) {
  if (!Number.isInteger(given.groups) || given.groups < 1)
    throw new Mistake("groups must be a whole number, 1 or more.", "groups");
  const { terms: parsed, processes } = readStructure(given);
  const tallies = talliesOf(given);
  checkDimensions(given, tallies);

  const rates = (terms) =>
    terms.map(({ rate, hazard, kind, field }) => ({
      tree: rate,
      hazard,
      kind,
      field: `${field}.rate`,
    }));
  const others = [
    ...processes.flatMap(({ name, settings }) =>
      settings.map((tree) => ({ tree, field: `process.${name}` })),
    ),
    ...Object.keys(given.closed).map((size) => ({ tree: size, field: `closed.${size}` })),
  ];
  const { matrices, ...values } = shapeParameters(given, [...rates(parsed), ...others]);
  const used = [...rates(parsed), ...others].flatMap(({ tree }) => names(tree));
  const parameters = Object.keys(given.parameters);
  const unused = parameters.find((name) => !used.includes(name));
  if (unused) throw new Mistake(`${unused} is in no rate; use it or remove it.`, `name.${unused}`);

  const terms = parsed.map((term) => ({
    ...term,
    hazard: at(`${term.field}.rate`, () => prepared(term.hazard, parameters, matrices)),
  }));
  const { calculus, correlation_time } = given;
  if (correlation_time !== 0 && !isAboveZero(correlation_time))
    throw new Mistake("the correlation time must be one number, zero or more.", "correlation_time");
  const settings = { ...values, calculus, correlation_time };
  const dates = datesToCheck(settings);
  checkWork(given, [...rates(terms), ...others], dates.length);

  const model = {
    given,
    compartments: given.compartments,
    tallies,
    parameters,
    matrices,
    terms,
    settings,
  };
  model.declaration = declarationOf(model, processes);
  model.scopes = dates.map((date) => scopeAt(model.declaration, settings, date));
  checkValues(model);
  checkDeclaredPeriod(model);
  Object.assign(settings, runOf(given));
  model.warnings = [...terms.flatMap(jumpWarnings), ...movementWarnings(model)];
  return model;
}
