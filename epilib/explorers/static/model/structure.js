// What flows while nobody is infected, and what only fills: epilib/analysis/structure.py.

import { range } from "./matrices.js";
import { isTime, walk } from "./operations.js";

/** For each channel, whether it can flow at some time while nobody is infected. */
export function withoutDisease({ channels, infected, program, processes, isGeneral }) {
  const healthy = (row) => !infected.includes(row);
  if (!isGeneral)
    return channels.map((c) => healthy(c.source) && [...c.hazard.keys()].some(healthy));
  const bounds = range(program.first).map((row) => (healthy(row) ? [1e-100, 1e100] : [0, 0]));
  for (const { row, shares } of processes) bounds[row] = shares ? [0, shares.length - 1] : [-40, 40];
  return program
    .enclose(bounds)
    .map(([low, high], r) => healthy(channels[r].source) && !(low === 0 && high === 0));
}

/** Whether time, or a Schedule that repeats, enters a flow that has no infected end. */
export function hasSeasonsWithoutDisease({ terms, infected }, { periods = {} }) {
  const changes = (tree) =>
    isTime(tree) || (typeof tree === "string" && Object.hasOwn(periods, tree));
  const isHealthy = ({ kind, source, target }) =>
    kind !== "noise" && !infected.includes(source) && !infected.includes(target);
  return terms.filter(isHealthy).some(({ hazard }) => walk(hazard).some(changes));
}

/** Whether some flow infects while nobody is infected. */
export function imports(system) {
  const { infected, linearFlows, channels } = system;
  const flowing = withoutDisease(system);
  return (
    linearFlows.some(({ by, target }) => infected.includes(target) && !infected.includes(by)) ||
    channels.some(({ target }, r) => flowing[r] && infected.includes(target))
  );
}

/** For each entry, whether it only fills: no rate reads it, as with a count of deaths. */
export function accumulators(system) {
  const read = new Set([
    ...system.infected,
    ...system.entries(system.declaration.closed.flatMap(({ members }) => members)),
    ...system.linearFlows.map(({ by }) => by),
    ...system.channels.map(({ source }) => source),
    ...system.noise.flatMap(({ at, partner }) => [at, partner]),
    ...system.programs.flatMap(({ code, outputs }) =>
      [...code, ...outputs].flatMap((i) => i.operands),
    ),
  ]);
  return range(system.size).map((entry) => !read.has(entry));
}

/** The entries that have a value of their own without disease. */
export function moving(system) {
  const filling = accumulators(system);
  return range(system.size).filter((entry) => !filling[entry] && !system.infected.includes(entry));
}
