// The rules for a model's numbers: epilib/declaration/checks.py, parsed.py and periods.py.
// `model` is as from `declare` in model.js.

import { processes } from "../../model/environment.js";
import { range, sum } from "../../model/matrices.js";
import { evaluate, isTime, walk } from "../../model/operations.js";
import { checkPeriod } from "../../model/periods.js";
import { Impossible } from "../../model/program.js";
import { scopeAt } from "../../model/system.js";
import { names, operationOf, operationsIn, text, unique } from "./expressions.js";
import { Beyond, Mistake, checkNumbers } from "./mistakes.js";
import { besideMatrix, product } from "./rates.js";
import { endsOf } from "./terms.js";

const MOST_CYCLES = 60; // of the longest period, searched for new combinations of the values
const MOST_DATES = 5000; // in that search
const PROCESS_RULES = {
  OrnsteinUhlenbeck: "Its correlation time must be above zero",
  Switching: "Its rates must be zero or more, and one above zero",
  Regimes:
    "Entry [i][j] is the rate from regime i to regime j; each row must sum to zero, and every " +
    "regime be reachable from every other",
};

/** Time 0, and each time at which the Schedules first take a new combination of values. */
export function datesToCheck({ dates, periods }) {
  const once = Object.keys(dates).filter((name) => !periods[name]);
  const starts = unique([0, ...once.flatMap((name) => dates[name])]);
  const lengths = unique(Object.values(periods));
  const span = Math.max(0, ...lengths) * (lengths.length > 1 ? MOST_CYCLES : 1);
  const times = [...starts];
  for (const [name, period] of Object.entries(periods)) {
    const cycles = Math.ceil(span / period) + 1;
    if (times.length + starts.length * cycles * dates[name].length > MOST_DATES)
      throw new Beyond("its Schedules have too many jumps to be checked", `parameters.${name}`);
    for (const start of starts) {
      const firsts = range(cycles).map((i) => (Math.floor(start / period) + i) * period);
      const jumps = firsts.flatMap((first) => dates[name].map((date) => first + date));
      times.push(...jumps.filter((time) => start < time && time < start + span));
    }
  }
  const stageAt = (name, time) => {
    const clock = periods[name] ? (time * (1 + 1e-14)) % periods[name] : time;
    return dates[name].findLastIndex((date) => date <= clock);
  };
  const combination = (time) => String(Object.keys(dates).map((name) => stageAt(name, time)));
  const latestFirst = times.sort((a, b) => b - a);
  return [...new Map(latestFirst.map((time) => [combination(time), time])).values()].sort(
    (a, b) => a - b,
  );
}

/** The values of an expression in the parameters: by group, or a matrix row by row. */
function constant({ matrices }, tree, scope) {
  const { n } = scope;
  const isMatrix = besideMatrix(tree).some((name) => matrices.includes(name));
  return range(isMatrix ? n * n : n).map((i) => evaluate(tree, scope, i % n, Math.floor(i / n)));
}

/** For c * S * (beta @ I), the trees [c, beta]. Any other kind of rate gives an empty list. */
export function massAction({ parameters, compartments }, { rate }) {
  const { coefficient, above, below } = product(rate, parameters);
  const others = above.filter((factor) => !compartments.includes(factor));
  const isMixing = (factor) => operationOf(factor) === "@" && compartments.includes(factor[2]);
  if (below.length || !others.every(isMixing)) return [];
  const parts = [coefficient, ...others.map(([, matrix]) => matrix)];
  const isFixed = (part) =>
    !walk(part).some(isTime) && names(part).every((name) => parameters.includes(name));
  return parts.every(isFixed) ? parts : [];
}

/** Whether the coefficient of a term is zero in every group, at all times. */
export function isSilent(model, { rate }) {
  const { coefficient } = product(rate, model.parameters);
  const isZero = (factor) =>
    model.scopes.every((scope) => constant(model, factor, scope).every((value) => value === 0));
  const factors = [coefficient, ...product(coefficient, []).above];
  return factors.some((factor) => !walk(factor).some(isTime) && isZero(factor));
}

/** Each group's coefficient of source times target; null if the rate has another form. */
function withinGroupRate(model, term, scope) {
  const [coefficient, matrix = 1] = massAction(model, term);
  const present = walk(term.rate).filter((node) => model.compartments.includes(node));
  const ends = endsOf(term);
  if (coefficient === undefined || ends.length !== 2) return null;
  if (String(present.sort()) !== String(ends.sort())) return null;
  return range(scope.n).map((k) => evaluate(["*", coefficient, matrix], scope, k));
}

/** Refuse a correlation time unless each noise perturbs a transmission rate of its own. */
function checkCorrelated(model, scope) {
  const none = Array(scope.n).fill(0);
  const unperturbed = new Map(); // the flows' rates, by their ends, until a noise takes one
  for (const term of model.terms) {
    const ends = String([term.source, term.target]);
    const within = withinGroupRate(model, term, scope) ?? none;
    const before = unperturbed.get(ends) ?? none;
    if (term.kind === "flow")
      unperturbed.set(
        ends,
        range(scope.n).map((k) => before[k] + within[k]),
      );
    if (term.kind !== "noise" || isSilent(model, term)) continue;
    const parts = massAction(model, term);
    const isPlain = parts.length === 1 && within.some(Boolean); // a coefficient times its two ends
    if (isPlain) unperturbed.delete(ends);
    if (
      constant(model, parts[0] ?? 1, scope).some((size, k) => size > 0 && !(isPlain && before[k]))
    )
      throw new Mistake(
        "a correlation time applies to one noise on each positive within-group mass-action " +
          `transmission rate, and '${term.text}' is not that in every group. Each remedy is a ` +
          "different model: set it to 0 there, or empty the correlation time, or put an " +
          "Ornstein–Uhlenbeck environment in the rate.",
        "correlation_time",
      );
  }
}

/** The engine has these rules already, and is asked about one process at a time. */
function checkProcess({ declaration, settings, given }, process, scope) {
  try {
    processes({ ...declaration, processes: [process] }, settings, scope, 0);
  } catch (error) {
    if (!(error instanceof Impossible)) throw error;
    const rule = /shared/.test(error.message)
      ? "Give them one value, or untick Shared for a different model, with a process for each group"
      : PROCESS_RULES[given.environment[process.name].kind];
    throw new Mistake(`${error.message} ${rule}.`, `process.${process.name}`);
  }
}

/** Refuse numbers that make a rate negative or not finite, whatever the state. */
export function checkValues(model) {
  for (const scope of model.scopes) {
    for (const term of model.terms) {
      const check = (part, signed) =>
        checkNumbers(`(${text(part)})`, constant(model, part, scope), signed, `${term.field}.rate`);
      for (const [, part] of operationsIn(term.hazard, "const")) check(part, true);
      for (const part of massAction(model, term)) check(part, false);
    }
    for (const process of model.declaration.processes) checkProcess(model, process, scope);
    if (model.settings.correlation_time) checkCorrelated(model, scope);
  }
}

/** Refuse a declared period that is no number above zero, or that the rates do not have. */
export function checkDeclaredPeriod({ declaration, settings }) {
  const { period: declared, terms } = declaration;
  if (declared === null) return;
  const isName = typeof declared === "string";
  const [period, ...others] = isName
    ? scopeAt(declaration, settings, 0).values.get(declared)
    : [declared];
  if (!(Number.isFinite(period) && period > 0) || others.some((other) => other !== period))
    throw new Mistake("period must be one number, above zero.", "period");
  const refuseUnless = (some, dates, objection) => {
    try {
      checkPeriod({ ...declaration, terms: some }, { ...settings, dates }, period);
    } catch (error) {
      if (!(error instanceof Impossible)) throw error;
      throw new Mistake(`${objection}, or leave the period empty.`, "period");
    }
  };
  for (const [name, times] of Object.entries(settings.dates)) {
    const own = settings.periods[name];
    const objection = own
      ? `${name} repeats after ${own}, and ${period} is not a whole number of such periods; give a common multiple`
      : `${name} is a Schedule that does not repeat; if it should, write Schedule(times, values, period=${period})`;
    refuseUnless([], { [name]: times }, objection);
  }
  for (const term of terms) {
    const objection = `the rate '${term.text}' does not repeat after ${period}; give the period that it has`;
    refuseUnless([term], settings.dates, objection);
  }
}

/** Whether as many arrive in each group of a closed population as leave it, in any state. */
function movementBalances(model, size, members, scope) {
  const matricesOf = (name) =>
    model.terms
      .filter(({ kind, source }) => kind === "move" && source === name)
      .map(({ rate }) => rate[1]);
  const matrices = matricesOf(members[0]);
  if (members.some((name) => JSON.stringify(matricesOf(name)) !== JSON.stringify(matrices)))
    return false;
  if (matrices.flatMap(names).some((name) => !model.parameters.includes(name))) return false;
  const people = scope.values.get(size);
  const moving = (to, from) =>
    people[from] * sum(matrices.map((matrix) => evaluate(matrix, scope, from, to)));
  return range(scope.n).every((k) => {
    const arriving = sum(range(scope.n).map((j) => moving(k, j)));
    const leaving = sum(range(scope.n).map((j) => moving(j, k)));
    return Math.abs(arriving - leaving) <= 1e-9 * Math.abs(leaving);
  });
}

/** Warnings on a rate that takes a fixed total for a group's size, while movement changes that. */
export function movementWarnings(model) {
  const move = model.terms.find(({ kind }) => kind === "move");
  if (!move) return [];
  return Object.entries(model.given.closed)
    .filter(([size]) => model.terms.some(({ rate }) => names(rate).includes(size)))
    .filter(([size, members]) =>
      model.scopes.some((scope) => !movementBalances(model, size, members, scope)),
    )
    .map(([size, members]) => ({
      message:
        `Movement can change the size of each group, so ${size} is its size at the start only. ` +
        `For the present size, write (${members.join(" + ")}) in the rates.`,
      field: `${move.field}.rate`,
    }));
}
