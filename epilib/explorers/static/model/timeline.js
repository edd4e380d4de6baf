// When the rates jump, and how fast they change in between, as in epilib/analysis/timeline.py.
// Interval arithmetic finds a pulse however short it is, where sampling could miss it.

import { range } from "./matrices.js";
import { COMPARISONS, evaluate, isTime, walk } from "./operations.js";
import { Impossible, Program } from "./program.js";
import { System, scopeAt } from "./system.js";

const MOST_STRETCHES = 300_000; // examined in one search
const MOST_JUMPS = 20_000; // of one Schedule in one run
const GOLDEN_SECTION = 0.6180339887; // its multiples spread evenly, in step with no period

const isTimed = (tree) => walk(tree).some(isTime);
const ascending = (times) => [...new Set(times)].sort((a, b) => a - b);

/** A tree with its parts that do not read time marked as constants, ready for a Program. */
function withTime(tree) {
  if (!isTimed(tree)) return ["const", tree];
  const [operation, ...operands] = tree;
  return [operation, ...operands.map(withTime)];
}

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
  const waiting = [end]; // the right ends of the parts still to examine, the nearest last
  for (let count = 0; waiting.length; count++) {
    if (count > MOST_STRETCHES) throw new Impossible("A rate changes too often to be followed.");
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
  const settled = (a, b) => {
    if (b - a <= 1e-14 * end) return true; // as short as rounding allows
    const { outputs } = during(program, a, b);
    return outputs.every(([low, high]) => low === high);
  };
  const edges = bisected(begin, end, settled);
  // The outcomes in all the groups in the middle of each part, as a text that can be compared.
  const outcomes = edges.slice(1).map((b, i) => String(program.run([], (edges[i] + b) / 2)));
  const changes = [];
  for (let i = 1; i < outcomes.length; i++) {
    if (outcomes[i] !== outcomes[i - 1]) changes.push(edges[i]);
  }
  return changes;
}

/** The edges, from 0 to `end`, of the stretches in which these constant trees do not jump. */
export function jumps(declaration, settings, trees, end) {
  const tests = trees
    .flatMap(walk)
    .filter((tree) => COMPARISONS.includes(tree[0]) && isTimed(tree));
  const dates = ascending([0, ...scheduledJumps(settings, end), end]);
  const found = dates.slice(1).flatMap((b, i) => {
    const scope = scopeAt(declaration, settings, dates[i]);
    return tests.flatMap((test) => crossings(scope, test, dates[i], b));
  });
  // A crossing within rounding of a date, or of the crossing before it, is the same jump.
  const apart = (t, other) => Math.abs(t - other) > 3e-14 * end;
  const crossed = ascending(found);
  const distinct = crossed.filter((t, i) => {
    const previous = crossed[i - 1] ?? 0;
    return apart(t, previous) && dates.every((date) => apart(t, date));
  });
  return ascending([...dates, ...distinct]);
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
    const system = systems.get(key);
    const previous = found.at(-1);
    const isUnchanged = previous?.system === system;
    if (isUnchanged) previous.end = b;
    else found.push({ begin: edges[i], end: b, system });
  });
  return found;
}

export const systemsOf = (parts) => [...new Set(parts.map(({ system }) => system))];

/** The registers of a program that hold a nonlinear function of time alone, such as cos(t). */
function curvesOf(program) {
  const registers = [];
  program.code.forEach(({ operation }, i) => {
    const register = program.first + i;
    if (operation !== "sum" && program.isUniform(register)) registers.push(register);
  });
  return registers;
}

/** The edges of stretches of a phase in which no function of time covers a quarter of its range. */
export function cells(phase) {
  const { begin, end, system } = phase;
  if (phase.cells) return phase.cells;
  const programs = system.programs.filter((program) => program.isTimed);
  const curves = programs.map(curvesOf);
  const capped = (bound) => Math.min(bound, 1e30); // exp may overflow
  // The [low, high] of every curve, from the time a to b.
  const bounds = (a, b) =>
    programs.flatMap((program, p) => {
      const { registers } = during(program, a, b);
      return curves[p].map((register) => registers[register].map(capped));
    });

  // A curve's range is estimated by the values seen so far: at 32 times, and then at each midpoint.
  const seen = curves.flat().map(() => ({ least: Infinity, most: -Infinity }));
  const visit = (t) =>
    bounds(t, t).forEach(([value], i) => {
      if (!Number.isFinite(value)) return;
      seen[i].least = Math.min(seen[i].least, value);
      seen[i].most = Math.max(seen[i].most, value);
    });
  for (let i = 1; i <= 32; i++) visit(begin + (end - begin) * ((i * GOLDEN_SECTION) % 1));

  const settled = (a, b) => {
    visit((a + b) / 2);
    if (b - a <= 1e-9 * end) return true;
    return bounds(a, b).every(([low, high], i) => {
      const { least, most } = seen[i];
      const wholeRange = Math.max(most - least, 0.01 * Math.abs(most)); // above 0 for a flat curve
      const isSingular = low === -Infinity && b - a < (end - begin) / 1000; // a run reports that
      return high - low <= wholeRange / 4 || isSingular;
    });
  };
  phase.cells = bisected(begin, end, settled);
  return phase.cells;
}
