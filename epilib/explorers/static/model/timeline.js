// When the rates jump, and how fast they change in between, as in epilib/analysis/timeline.py.
// Interval arithmetic finds a pulse however short it is, where sampling could miss it.

import { range } from "./matrices.js";
import { COMPARISONS, evaluate, isTime, walk } from "./operations.js";
import { Impossible, Program } from "./program.js";
import { System, scopeAt } from "./system.js";

const MOST = 300_000; // stretches examined in one search
const MOST_JUMPS = 20_000; // of one Schedule in one run

const isTimed = (tree) => walk(tree).some(isTime);
const withTime = (tree) =>
  isTimed(tree) ? [tree[0], ...tree.slice(1).map(withTime)] : ["const", tree];

export const isChanging = (declaration, settings) =>
  declaration.timed || Object.values(settings.dates ?? {}).some((dates) => dates.some(Boolean));

/** The times before `end` at which a Schedule jumps. A date beyond its period never comes. */
function scheduledJumps(settings, end) {
  return Object.entries(settings.dates ?? {}).flatMap(([name, dates]) => {
    const period = settings.periods?.[name];
    if (!period) return dates.filter((date) => date < end);
    const cycles = Math.ceil(end / period);
    if (cycles * dates.length > MOST_JUMPS)
      throw new Impossible(`${name} jumps too often to be followed here.`);
    const inPeriod = dates.filter((date) => date < period);
    const times = range(cycles).flatMap((cycle) => inPeriod.map((date) => cycle * period + date));
    return times.filter((time) => time < end * (1 - 1e-14));
  });
}

/** Halve a stretch of time until each part is `settled`, and return the edges of the parts. */
function bisected(begin, end, settled) {
  const edges = [begin];
  const waiting = [end];
  for (let count = 0; waiting.length; count++) {
    if (count > MOST) throw new Impossible("A rate changes too often to be followed.");
    const [a, b] = [edges.at(-1), waiting.at(-1)];
    if (settled(a, b)) edges.push(waiting.pop());
    else waiting.push((a + b) / 2);
  }
  return edges;
}

/** Bounds on a program's registers and outputs from a to b, where they depend on time alone. */
function during(program, a, b) {
  const registers = range(program.first).map((row) => (row === program.time ? [a, b] : [1, 1]));
  return { outputs: program.enclose(registers), registers };
}

/** The times at which a comparison changes its outcome in some group. */
function crossings(scope, test, begin, end) {
  const program = new Program(scope, 0);
  const forms = range(scope.n).map((k) => program.form(withTime(test), k));
  program.finish(forms);
  const settled = (a, b) =>
    b - a <= 1e-14 * end || during(program, a, b).outputs.every(([low, high]) => low === high);
  const edges = bisected(begin, end, settled);
  const outcomes = edges.slice(1).map((b, i) => String(program.run([], (edges[i] + b) / 2)));
  return edges.filter((_, i) => i && i < outcomes.length && outcomes[i] !== outcomes[i - 1]);
}

/** The edges, from 0 to `end`, of the stretches in which these constant trees do not jump. */
export function jumps(declaration, settings, trees, end) {
  const tests = trees
    .flatMap(walk)
    .filter((tree) => COMPARISONS.includes(tree[0]) && isTimed(tree));
  const sorted = (times) => [...new Set(times)].sort((a, b) => a - b);
  const dates = sorted([0, ...scheduledJumps(settings, end), end]);
  const found = dates.slice(1).flatMap((b, i) => {
    const scope = scopeAt(declaration, settings, dates[i]);
    return tests.flatMap((test) => crossings(scope, test, dates[i], b));
  });
  const apart = (t, other) => Math.abs(t - other) > 3e-14 * end;
  const inner = sorted(found).filter((t, i, all) =>
    [all[i - 1] ?? 0, ...dates].every((o) => apart(t, o)),
  );
  return sorted([...dates, ...inner]);
}

/** The parts of the rates that are constant between jumps. */
export function constantsOf({ terms, processes }) {
  const parts = terms.flatMap(({ hazard }) => walk(hazard)).filter((tree) => tree[0] === "const");
  return [...parts, ...processes.flatMap(({ settings }) => settings)];
}

/** A text that is the same at two times if the constants are. */
export function constantsAt(declaration, settings, t) {
  const scope = scopeAt(declaration, settings, t);
  const { n } = scope;
  const entries = (tree) =>
    range(n * n).map((i) => evaluate(tree, scope, i % n, Math.floor(i / n)));
  return String(constantsOf(declaration).map(entries));
}

/** Split the time up to `end` at the jumps, into {begin, end, system}. `options` go to System. */
export function phases(declaration, settings, end, options = {}) {
  if (options.frozen || !isChanging(declaration, settings))
    return [{ begin: 0, end, system: new System(declaration, settings, options) }];
  const edges = jumps(declaration, settings, constantsOf(declaration), end);
  const systems = new Map();
  const found = [];
  edges.slice(1).forEach((b, i) => {
    const at = (edges[i] + b) / 2;
    const key = constantsAt(declaration, settings, at);
    if (!systems.has(key)) systems.set(key, new System(declaration, settings, { ...options, at }));
    if (found.at(-1)?.system === systems.get(key)) found.at(-1).end = b;
    else found.push({ begin: edges[i], end: b, system: systems.get(key) });
  });
  return found;
}

export const systemsOf = (parts) => [...new Set(parts.map(({ system }) => system))];

/** The edges of stretches of a phase in which no function of time covers a quarter of its range. */
export function cells(phase) {
  const { begin, end, system } = phase;
  if (phase.cells) return phase.cells;
  const programs = system.programs.filter((program) => program.isTimed);
  const curved = programs.map(({ code, first }, p) =>
    range(code.length).filter(
      (i) => code[i].operation !== "sum" && programs[p].isUniform(first + i),
    ),
  );
  const bounds = (a, b) =>
    programs.flatMap((program, p) => {
      const { registers } = during(program, a, b);
      const finite = (end) => Math.min(end, 1e30); // exp may overflow
      return curved[p].map((i) => registers[program.first + i].map(finite));
    });
  const seen = curved.flat().map(() => [Infinity, -Infinity]);
  const visit = (t) =>
    bounds(t, t).forEach(([value], i) => {
      if (Number.isFinite(value))
        seen[i] = [Math.min(seen[i][0], value), Math.max(seen[i][1], value)];
    });
  for (let i = 1; i <= 32; i++) visit(begin + (end - begin) * ((i * 0.6180339887) % 1));
  const settled = (a, b) => {
    visit((a + b) / 2);
    const fine = ([low, high], i) =>
      high - low <= Math.max(seen[i][1] - seen[i][0], 0.01 * Math.abs(seen[i][1])) / 4 ||
      (low === -Infinity && b - a < (end - begin) / 1000); // a singularity, which a run reports
    return b - a <= 1e-9 * end || bounds(a, b).every(fine);
  };
  return (phase.cells = bisected(begin, end, settled));
}
