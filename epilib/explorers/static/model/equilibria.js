// The start of a run: epilib/analysis/equilibria.py.

import { range, sum } from "./matrices.js";
import { Impossible } from "./program.js";

/** The uninfected compartments that the settings' start leaves out, by name. */
export function leftOut({ declaration: { compartments, infected }, settings }) {
  return compartments.filter(
    (name, c) => !infected.includes(c) && !Object.hasOwn(settings.start, name),
  );
}

/** The state for the settings' start. What it leaves out comes from `rest`, as from `diseaseFree`. */
export function startState(system, { state: rest, unfixed }) {
  const { n, declaration, settings } = system;
  const { compartments, closed } = declaration;
  const stated = compartments.map((name) => Object.hasOwn(settings.start, name));
  const missing = leftOut(system);
  if (!rest && missing.length)
    throw new Impossible(
      "The population grows without bound, so there is no disease-free state to start from.",
    );
  const loose = unfixed.map((entry) => system.nameOf(entry)).find((name) => missing.includes(name));
  if (loose) throw new Impossible(`Nothing fixes the size of ${loose}, so the start must give it.`);
  const state = range(system.size).map((entry) => {
    const c = Math.floor(entry / n);
    return stated[c] ? settings.start[compartments[c]][entry % n] : (rest?.[entry] ?? 0);
  });
  for (const { size, members, susceptible } of closed) {
    const free = members.filter((c) => !stated[c]);
    const first = susceptible.find((c) => !stated[c]);
    for (let k = 0; k < n; k++) {
      const people = (which) => sum(which.map((c) => state[c * n + k]));
      // Where the rest state has no susceptibles, a run begins before they have drained away.
      if (first !== undefined && !(rest?.[susceptible[0] * n + k] && people(free)))
        for (const c of free) state[c * n + k] = +(c === first);
      const total = system.scope.values.get(size)[k];
      const [given, room] = [people(members.filter((c) => stated[c])), people(free)];
      if (given > total * (1 + 1e-12) || (given < total * (1 - 1e-12) && room === 0))
        throw new Impossible(`The start does not fit a population of ${total}.`);
      for (const c of free) if (room > 0) state[c * n + k] *= Math.abs(total - given) / room;
    }
  }
  return state;
}
