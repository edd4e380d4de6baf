// A cell of Python that declares the same model. Whatever was typed goes in as a number or a string.

import { isSchedule } from "../declaration/parameters.js";

const WIDTH = 96;

/** A string literal. Characters that cannot be seen, or that reorder text, are spelled out. */
function string(text) {
  const spelled = (character) => `\\U${character.codePointAt(0).toString(16).padStart(8, "0")}`;
  return `"${text.replace(/["\\]/g, "\\$&").replace(/[\p{C}\p{Zl}\p{Zp}]/gu, spelled)}"`;
}

function literal(value) {
  if (value === null) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value === "string") return string(value);
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  if (!Number.isFinite(value)) return `float("${value}")`;
  return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
}

/** A call, without the keywords that have their default, which is given second. */
function call(name, values, keywords = {}) {
  const named = Object.entries(keywords)
    .filter(([, [value, usual]]) => value !== usual)
    .map(([key, [value]]) => `${key}=${literal(value)}`);
  return `ep.${name}(${[...values.map(literal), ...named].join(", ")})`;
}

/** Items in brackets, on one line if they fit. */
function bracketed([open, close], items) {
  const line = `${open}${items.join(", ")}${close}`;
  if (line.length <= WIDTH - 16) return line;
  return `${open}\n${items.map((item) => `        ${item},\n`).join("")}    ${close}`;
}

const dictionary = (object, write = literal) =>
  bracketed(
    "{}",
    Object.entries(object).map(([key, value]) => `${string(key)}: ${write(value)}`),
  );

const parameter = (value) =>
  isSchedule(value)
    ? call("Schedule", [value.times, value.values], { period: [value.period, null] })
    : literal(value);

function process({ kind, shared, ...settings }) {
  return call(kind, Object.values(settings), { shared: [shared, true] });
}

function modelCode(given) {
  const flows = given.flows.map(({ source, target, rate, tally }) =>
    call("Flow", [source, target, rate], { tally: [tally, null] }),
  );
  const moves = given.moves.map(({ compartments, rate }) => call("Move", [compartments, rate]));
  const noise = given.noise.map(({ source, target, rate, motion, shared, tally }) =>
    call("Noise", [source, target, rate], {
      motion: [motion, "B"],
      shared: [shared, true],
      tally: [tally, null],
    }),
  );
  const keywords = [
    ["name", literal(given.name), '"Model"'],
    ["compartments", literal(given.compartments)],
    ["infected", literal(given.infected)],
    ["closed", dictionary(given.closed), "{}"],
    ["groups", literal(given.groups)],
    ["parameters", dictionary(given.parameters, parameter)],
    ["flows", bracketed("[]", [...flows, ...moves])],
    ["noise", bracketed("[]", noise), "[]"],
    ["environment", dictionary(given.environment, process), "{}"],
    ["period", literal(given.period), "None"],
    ["calculus", literal(given.calculus), '"ito"'],
    ["correlation_time", literal(given.correlation_time), "0"],
    ["symbols", dictionary(given.symbols), "{}"],
  ];
  const lines = keywords
    .filter(([, code, usual]) => code !== usual)
    .map(([key, code]) => `    ${key}=${code},\n`);
  return `model = ep.Model(\n${lines.join("")})`;
}

const THRESHOLDS = `for threshold in (ep.r0, ep.r0_stochastic, ep.lyapunov_exponent):
    try:
        print(f"{threshold.__name__} = {threshold(model)}")
    except ValueError as reason:
        print(f"{threshold.__name__}: {reason}")`;

const frozenThresholds = (
  times,
) => `for at in ${literal(times)}:  # the rates change, so they are frozen at these times
    for threshold in (ep.r0, ep.r0_stochastic):
        try:
            print(f"{threshold.__name__} at t = {at:g} is {threshold(model, at=at)}")
        except ValueError as reason:
            print(f"{threshold.__name__} at t = {at:g}: {reason}")`;

/** `given` is from `argumentsOf`. `frozenAt` lists the times of thresholds whose rates do not repeat. */
export function pythonOf(given, { show, seed, frozenAt = null }) {
  const options = {
    t_end: [given.t_end],
    scheme: [given.scheme, "positive"],
    dt: [given.dt, null],
  };
  const simulate = call("simulate", [], { ...options, paths: [200], seed: [seed] });
  return [
    "import epilib as ep\nfrom epilib import plots",
    modelCode(given),
    frozenAt ? frozenThresholds(frozenAt) : THRESHOLDS,
    [
      `start = ${dictionary(given.start)}`,
      `run = ${simulate.replace("(", "(model, start, ")}`,
      `for name in ${literal(show)}:\n    plots.paths(run, name)\n`,
    ].join("\n"),
  ].join("\n\n");
}
