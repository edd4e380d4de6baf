// The state without disease, and the checks on it: epilib/analysis/disease_free.py. The system here
// is frozen, and averaged over the environment.

import {
  affine,
  classes,
  embedded,
  norm,
  part,
  range,
  spectralAbscissa,
  sum,
  zeros,
} from "./matrices.js";
import { isAttracting, settle, settleFrom, settleLinear } from "./settling.js";
import { moving, withoutDisease } from "./structure.js";
import { OUTSIDE } from "./system.js";

// Population sizes from 1e-9 to 1e18, ten to a decade, that miss every round number.
const SIZES = range(270).map((k) => 10 ** ((k - 90) / 10 + 0.03));
const MOST_INVASIONS = 5;

/** Each closed population in its first susceptible compartment, or in the one that `choice` has. */
function whollySusceptible(system, choice = {}) {
  const state = zeros(system.size);
  for (const { size, susceptible } of system.declaration.closed) {
    const people = system.scope.values.get(size);
    system.entries([choice[size] ?? susceptible[0]]).forEach((at, k) => (state[at] = people[k]));
  }
  return state;
}

const withPeople = (state, entries, count) =>
  state.map((value, entry) => (entries.includes(entry) ? count : value));

/** The entries that are uninfected, and in no closed population. */
export function openEntries(system) {
  const { infected, closed } = system.declaration;
  const others = system.entries([...infected, ...closed.flatMap(({ members }) => members)]);
  return range(system.people).filter((entry) => !others.includes(entry));
}

/** The channels by which uninfected people are infected. */
const contacts = ({ channels, infected }) =>
  channels.filter(({ source, target }) => source !== OUTSIDE && infected.includes(target));

/** The entries that a flow from outside fills while nobody is infected. */
function bornInto(system) {
  const flowing = withoutDisease(system);
  const flows = [...system.linearFlows, ...system.channels.filter((_, r) => flowing[r])];
  return flows.filter(({ source }) => source === OUTSIDE).map(({ target }) => target);
}

/** The open entries that people are born into, or infected from. */
export function renewed(system) {
  const entries = [...bornInto(system), ...contacts(system).map(({ source }) => source)];
  return openEntries(system).filter((entry) => entries.includes(entry));
}

/** The open sources of the contacts into an infected entry, wherever all of those are empty. */
function emptySources(system, state) {
  const all = contacts(system);
  const isEmpty = ({ target }) =>
    all.every((other) => other.target !== target || !state[other.source]);
  const sources = all.filter(isEmpty).map(({ source }) => source);
  return openEntries(system).filter((entry) => sources.includes(entry));
}

/** Whether a flow that is not linear moves people while nobody is infected. */
function isNonlinear(system) {
  const { channels, infected } = system;
  return withoutDisease(system).some((flows, r) => flows && !infected.includes(channels[r].target));
}

/** Where linear flows with the matrix `linear` take `start`, with imports off; null if nowhere. */
function linearRest(system, linear, start) {
  const free = moving(system);
  const matrix = affine(linear, 1);
  for (const { source, target, weight } of system.linearFlows) {
    if (free.includes(source) && system.infected.includes(target)) matrix[source][source] += weight;
  }
  const state = zeros(system.size);
  for (const block of system.blocks(matrix)) {
    const own = block.filter((entry) => free.includes(entry));
    const pick = (values) => own.map((entry) => values[entry]);
    const rest = settleLinear(part(matrix, own), pick(system.inflow), pick(start));
    if (!rest) return null;
    own.forEach((entry, i) => (state[entry] = rest[i]));
  }
  return state;
}

/** The state with a few members in each empty compartment that would grow; null if none would. */
function withInvaders(system, state, free) {
  const empty = free.filter((entry) => !state[entry]);
  const jacobian = part(system.jacobian(state), empty);
  const growing = classes(jacobian)
    .filter((own) => spectralAbscissa(part(jacobian, own)) > 1e-9 * norm(part(jacobian, own)))
    .flatMap((own) => own.map((i) => empty[i]));
  if (!growing.length) return null;
  const seeded = [...state];
  for (const entry of growing) seeded[entry] = 1e-3 * (Math.max(...state) || 1);
  for (const { members } of system.declaration.closed) {
    for (let k = 0; k < system.n; k++) {
      const own = members.map((c) => c * system.n + k);
      const [before, after] = [state, seeded].map((x) => sum(own.map((entry) => x[entry])));
      for (const entry of own) seeded[entry] *= before / (after || 1);
    }
  }
  return seeded;
}

/** Follow general flows from `start` to a rest point that nobody can invade; null if none is found. */
function followed(system, start) {
  const free = moving(system);
  const whole = (values) => embedded(system.size, free, values);
  const field = (values) => {
    const x = whole(values);
    const drift = system.drift(x);
    return { drift: free.map((entry) => drift[entry]), jacobian: part(system.jacobian(x), free) };
  };
  // A flow that stops at a cap must be followed up to the cap, and not beyond.
  const passesCap = (before, after) => {
    const [was, is] = [system.rates(whole(before)), system.rates(whole(after))];
    return was.some((rate, r) => rate > 1e-12 * sum(before) && is[r] === 0);
  };
  let rest = null;
  for (let round = 0; start && round < MOST_INVASIONS; round++) {
    const first = free.map((entry) => start[entry]);
    const near = settle(field, first, 1e-13, passesCap);
    const values = near && (settleFrom(near, field, 1e-13, passesCap) ?? near);
    rest = values && whole(values);
    start = rest && withInvaders(system, rest, free);
  }
  return rest;
}

/**
 * The sizes of the open population at which an entry turns between growth and decline. They show the
 * model's own scale: a carrying capacity is one, and so is an Allee threshold.
 */
function turningSizes(system, start) {
  const free = moving(system);
  const entries = openEntries(system).filter((entry) => free.includes(entry));
  const signs = SIZES.map((size) => {
    const x = withPeople(start, entries, size);
    const [drift, turnover] = [system.drift(x), system.turnover(x)];
    return entries.map((i) => (Math.abs(drift[i]) > 1e-12 * turnover[i] ? Math.sign(drift[i]) : 0));
  });
  return SIZES.filter((_, k) => k && signs[k].some((sign, i) => sign * signs[k - 1][i] < 0));
}

/** The entries in which a state is not the `reference`. */
function differing(state, reference) {
  const floor = 1e-9 * Math.max(...reference);
  const differs = (i) => !(Math.abs(state[i] - reference[i]) <= 1e-6 * reference[i] + floor);
  return range(state.length).filter(differs);
}

/** Follow general flows from few people and from many. They should end alike. */
function nonlinearRest(system, start) {
  const free = moving(system);
  const seeded = renewed(system).filter((entry) => free.includes(entry));
  if (!seeded.length) return { state: followed(system, start), unfixed: [] };
  const restFrom = (size) => followed(system, withPeople(start, seeded, size));
  const sizes = turningSizes(system, start);
  const few = restFrom(sizes.length ? sizes[0] / 100 : 1);
  let many = restFrom(sizes.length ? 2 * sizes.at(-1) : 1e6);
  if (sizes.length && !(many && seeded.every((entry) => many[entry]))) {
    const more = restFrom(1000 * sizes.at(-1)); // with life stages, a threshold may lie higher
    if (more && (!many || sum(more) > 1.001 * sum(many))) many = more;
  }
  const unlike = few && many ? differing(few, many) : [];
  if (!unlike.length) return { state: many ?? few, unfixed: [] };
  const pushed = many.map((value, entry) => (seeded.includes(entry) ? 1.05 * value : value));
  const returned = followed(system, pushed);
  if (!returned || differing(returned, many).length) return { state: many, unfixed: unlike };
  return { state: many, unfixed: [], several: true };
}

/**
 * Return {state, unfixed, several}. The `state` is null if the population grows without bound. The
 * `unfixed` entries could rest at any size. If there are `several` states, a large population's is
 * given. `linear` replaces the matrix of the linear flows, and `choice` is for `whollySusceptible`.
 */
export function diseaseFree(system, linear = system.linear, choice = {}) {
  const start = whollySusceptible(system, choice);
  if (isNonlinear(system)) return nonlinearRest(system, start);
  const state = linearRest(system, linear, start);
  const empty = state ? emptySources(system, state) : [];
  if (!empty.length) return { state, unfixed: [] };
  // A source of infection may rest empty only because it began so.
  const later = linearRest(system, linear, withPeople(start, empty, 1));
  return { state, unfixed: empty.filter((entry) => !(later?.[entry] < 1e-6)) };
}

/** The entries that move away from this rest point after a small push, or circle it for ever. */
function unsettled(system, state) {
  if (!isNonlinear(system)) return [];
  const entries = moving(system).filter((entry) => state[entry] > 0);
  const [whole, turnover] = [system.jacobian(state), system.turnover(state)];
  // In relative changes, so that compartments of very different sizes count alike.
  const jacobian = entries.map((i) => entries.map((j) => (whole[i][j] * state[j]) / state[i]));
  return classes(jacobian).flatMap((places) => {
    const block = part(jacobian, places);
    const own = places.map((place) => entries[place]);
    const scale = Math.max(norm(block), ...own.map((entry) => turnover[entry] / state[entry]));
    return !scale || isAttracting(block, scale) ? [] : own;
  });
}

/** The entries that hold people at `state`, and those that flows lead to from them. */
function downstream(system, state) {
  const flows = [...system.linearFlows, ...system.channels];
  const reached = new Set(range(system.size).filter((entry) => state[entry] > 0));
  // A Set's loop also visits what is added to it on the way.
  for (const entry of reached) {
    for (const { source, target } of flows) {
      if (source === entry && target !== OUTSIDE) reached.add(target);
    }
  }
  return reached;
}

/**
 * The sources of infection that die out. One group with no influx is simply empty, and is none. Nor
 * is a compartment that the living would fill, as those who recover from one strain of two do.
 */
function dyingOut(system, state) {
  const born = bornInto(system);
  const canFill = downstream(system, state);
  const isEmptyEverywhere = (entry) =>
    system.entries([Math.floor(entry / system.n)]).every((other) => !state[other]);
  return emptySources(system, state).filter(
    (entry) => born.includes(entry) || (isEmptyEverywhere(entry) && !canFill.has(entry)),
  );
}

/** Why a rare infection would not find the population at `state`: a list of {name, clause}. */
export function objections(system, state) {
  const say = (entries, what) =>
    entries.map((entry) => {
      const name = system.nameOf(entry);
      return { name, clause: `without disease ${name} ${what}` };
    });
  return [
    ...say(unsettled(system, state), "does not settle"),
    ...say(dyingOut(system, state), "dies out"),
  ];
}

/** Whether a closed population would rest elsewhere, had it begun in another compartment. */
function orderMatters(system, state, { size, susceptible: [first, ...others] }) {
  const flows = system.declaration.terms.filter(({ kind }) => kind === "flow");
  const isFilled = (compartment) => flows.some(({ target }) => target === compartment);
  if (!isFilled(first) && others.every(isFilled)) return false; // it is the natural start
  return others.some((other) => {
    const elsewhere = diseaseFree(system, system.linear, { [size]: other }).state;
    return elsewhere && differing(elsewhere, state).length > 0;
  });
}

/** Sentences on where a closed population rests otherwise than its declaration suggests. */
export function closedCautions(system, state) {
  const { n, declaration, scope } = system;
  const cautions = [];
  for (const population of declaration.closed) {
    const { size, members, susceptible } = population;
    const first = declaration.compartments[susceptible[0]];
    const sizes = range(n).map((k) => sum(members.map((c) => state[c * n + k])));
    if (orderMatters(system, state, population))
      cautions.push(`Nothing says how ${size} is shared out, so all begin in ${first}.`);
    if (differing(sizes, scope.values.get(size)).length)
      cautions.push(`The thresholds are for the groups' sizes after movement, not for ${size}.`);
    if (sizes.some((people, k) => people > 0 && !state[susceptible[0] * n + k]))
      cautions.push(`Without disease ${first} empties, and the thresholds are for that state.`);
  }
  return cautions;
}
