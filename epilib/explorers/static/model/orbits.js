// The periodic state of a population without disease: epilib/analysis/orbits.py. It is the rest point
// of the map that takes a state to the state one period later.

import { diseaseFree, objections, renewed } from "./disease_free.js";
import { affine, embedded, part, range, spectralRadius, sum } from "./matrices.js";
import { Impossible } from "./program.js";
import { settleFrom } from "./settling.js";
import { Stepper } from "./stepper.js";
import { timeScales } from "./steps.js";
import { moving } from "./structure.js";
import { System } from "./system.js";
import { cells, phases, systemsOf } from "./timeline.js";

const NEUTRAL = 1e-7; // a Floquet multiplier this close to 1 neither attracts nor repels
const NOT_FOUND = "no periodic state without disease was found";

/** The frozen systems of four seasons, each with its equilibrium, if it has one. */
function seasonsOf(declaration, settings, period) {
  const seasons = range(4).map((i) => {
    const options = { at: (period * i) / 4, frozen: true, averaged: true };
    const system = new System(declaration, settings, options);
    return { system, ...diseaseFree(system) };
  });
  return seasons.filter(({ state, unfixed }) => state && !unfixed.length);
}

/** Whether the `free` entries stay at `state` through the whole period. */
function isStill(parts, free, state) {
  const period = parts.at(-1).end;
  return parts.every((phase) => {
    const turnover = phase.system.turnover(state);
    const slack = (entry) => 1e-9 * (state[entry] / period + turnover[entry]);
    return cells(phase).every((t) => {
      const drift = phase.system.drift(state, t);
      return free.every((entry) => Math.abs(drift[entry]) <= slack(entry));
    });
  });
}

/**
 * Follow the `values` of the `free` entries for one period. Return their `path`, their change as
 * `drift`, and its `jacobian`, which comes from a neighbouring path along each entry, a small share
 * of its `typical` size away.
 */
function onePeriod(parts, free, values, steps, typical) {
  const [{ system }] = parts;
  const lanes = free.length + 1;
  const nudges = typical.map((size) => 1e-5 * (size || Math.max(...typical)));
  const start = embedded(system.size, free, values);
  const stepper = new Stepper(parts, start, parts.at(-1).end / steps, "positive", lanes);
  const read = (lane) => free.map((entry) => stepper.x[entry * lanes + lane]);
  free.forEach((entry, i) => (stepper.x[entry * lanes + i + 1] += nudges[i]));
  const path = [values];
  for (let step = 0; step < steps; step++) {
    stepper.step(step);
    path.push(read(0));
  }
  const [end, ...neighbours] = range(lanes).map(read);
  const monodromy = end.map((value, i) =>
    neighbours.map((other, j) => (other[i] - value) / nudges[j]),
  );
  const drift = end.map((value, i) => value - values[i]);
  return { path, drift, jacobian: affine(monodromy, 1, -1) };
}

/** Refuse an orbit that the open population does not stay on. `open` are places in its states. */
function checkAttracts({ path: [values], jacobian }, open, typical) {
  const present = open.filter((place) => values[place] > 1e-7 * typical[place]);
  if (open.length && !present.length)
    throw new Impossible("without disease the population dies out");
  if (present.length && spectralRadius(part(affine(jacobian, 1, 1), present)) > 1 - NEUTRAL)
    throw new Impossible("without disease the population does not settle to its seasons");
}

/** The periodic state without disease, as a function of time. */
export function orbit(declaration, settings, period) {
  const parts = phases(declaration, settings, period, { averaged: true, quiet: true });
  const systems = systemsOf(parts);
  const { size } = systems[0];
  const seasons = seasonsOf(declaration, settings, period);
  if (!seasons.length) throw new Impossible(NOT_FOUND);
  const guess = range(size).map((i) => sum(seasons.map(({ state }) => state[i])) / seasons.length);
  const free = [...new Set(systems.flatMap(moving))];
  const open = systems.flatMap(renewed);
  // A population with a breeding season may be empty at rest in each of the seasons that were tried.
  for (const entry of open) guess[entry] ||= 1;
  if (isStill(parts, free, guess)) {
    for (const { clause } of objections(seasons[0].system, guess)) throw new Impossible(clause);
    return () => guess;
  }

  const wanted = (20 * period) / timeScales(parts, [guess]).flows;
  const steps = Math.ceil(Math.min(2 ** 15, Math.max(2048, wanted)));
  let last;
  const first = free.map((entry) => guess[entry]);
  const field = (values) => {
    const typical = values.map((value, i) => Math.max(value, 1e-3 * first[i]));
    return (last = onePeriod(parts, free, values, steps, typical));
  };
  if (!settleFrom(first, field, 1e-9)) throw new Impossible(NOT_FOUND);
  const places = range(free.length).filter((place) => open.includes(free[place]));
  checkAttracts(last, places, first);
  return (t) => {
    const place = Math.min((t / period) * steps, steps - 1e-9);
    const [before, after] = [last.path[Math.floor(place)], last.path[Math.floor(place) + 1]];
    const between = before.map((value, i) => value + (place % 1) * (after[i] - value));
    return embedded(size, free, between);
  };
}
