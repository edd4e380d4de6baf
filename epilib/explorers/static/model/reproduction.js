// The linearisation without disease, and R0: epilib/analysis/linearisation.py and reproduction.py.

import { inExtremeEnvironments } from "./environment.js";
import { dot, inverse, norm, product, spectralRadius, sum, zeros } from "./matrices.js";
import { Impossible } from "./program.js";
import { imports } from "./structure.js";
import { OUTSIDE } from "./system.js";

/** Refuse a model that has no disease-free state to invade. */
export function checkThreshold(system) {
  if (!system.infected.length) throw new Impossible("no compartment is infected");
  if (imports(system))
    throw new Impossible("infection is imported, so there is no state without it");
}

/** A state with a few infected people. Each `mix` shares them out in another way. */
function seeded({ infected }, state, size, mix) {
  const x = [...state];
  infected.forEach((entry, i) => (x[entry] = size * (1 + 2 * (((i + 1) * mix) % 1))));
  return x;
}

const touches = ({ infected }, { source, target }) =>
  infected.includes(source) || infected.includes(target);

/** Refuse rates that are not close to linear in a rare infection, or that are negative there. */
export function checkLinear(system, state, t = system.at) {
  if (!system.isGeneral) return;
  const [x, y] = [seeded(system, state, 1e-100, 0.618), seeded(system, state, 1e-120, 0.29)];
  const [slopes, others] = [x, y].map((each) => system.slopes(each, t, system.infected));
  system.rates(x, t).forEach((rate, r) => {
    if (!touches(system, system.channels[r])) return;
    const slack = 1e-9 * (1e-6 + sum(others[r].map(Math.abs)));
    if (!(
      Math.abs(rate) < 1e-80 &&
      slopes[r].every((slope, j) => Math.abs(slope - others[r][j]) <= slack)
    ))
      throw new Impossible("a rate is not proportional to the infected while they are few");
    if (sum(slopes[r]) < -slack)
      throw new Impossible("a rate is negative while the infected are few");
  });
}

/** Refuse a rate that is negative in an environment that a simulation would meet. */
export function checkEveryEnvironment(system, state) {
  const most = Math.max(...state);
  const few = state.map((value, entry) => (system.infected.includes(entry) ? 1e-6 * most : value));
  const slack = 1e-12 * most * norm(system.linear);
  for (const x of inExtremeEnvironments(system, few, 4)) {
    if (system.rates(x).some((rate) => !(rate >= -slack && rate < Infinity)))
      throw new Impossible("a rate is negative or infinite in some state of the environment");
  }
}

/** Whether a rate's formula loses a rare infection to rounding, as 1 - (1 - p)**I does. */
export function isLossy(system, state) {
  const x = seeded(system, state, 1e-100, 0.618);
  const few = system.infected.map((entry) => x[entry]);
  const slopes = system.slopes(x, system.at, system.infected);
  return system.rates(x).some((rate, r) => {
    const expected = dot(slopes[r], few);
    return (
      touches(system, system.channels[r]) && Math.abs(rate - expected) > 1e-6 * expected + 1e-130
    );
  });
}

/** The infected block at a state without disease: T, Sigma, the noise g and Itô's correction. */
export function linearise(system, state, t = system.at) {
  const { infected, births, linear } = system;
  const newInfections = infected.map((i) => infected.map((j) => births[i][j]));
  const transitions = infected.map((i) => infected.map((j) => births[i][j] - linear[i][j]));
  // A general hazard may be 0 / 0 with nobody infected, so it is taken with almost nobody.
  const x = system.isGeneral ? seeded(system, state, 1e-100, 0.618) : state;
  system.slopes(x, t, infected).forEach((slopes, r) => {
    const { source, target } = system.channels[r];
    const [from, to] = [infected.indexOf(source), infected.indexOf(target)];
    slopes.forEach((slope, j) => {
      if (system.isGeneral && Math.abs(slope) < 1e-40) return;
      if (from >= 0) transitions[from][j] += slope;
      if (to >= 0 && from >= 0) transitions[to][j] -= slope;
      else if (to >= 0) newInfections[to][j] += slope;
    });
  });
  const noise = infected.map(() => zeros(system.declaration.white));
  const strengths = system.strengths(state, t);
  const partners = system.noise.map(({ partner }) => (partner === OUTSIDE ? 1 : state[partner]));
  system.noise.forEach(({ at, motion }, i) => {
    if (partners[i] && infected.includes(at))
      noise[infected.indexOf(at)][motion] += strengths[i] * partners[i];
  });
  const variances = noise.map((g) => dot(g, g));
  system.overlaps?.program.run(state, t).forEach((meanProduct, pair) => {
    const [i, j] = system.overlaps.pairs[pair];
    const [first, second] = [system.noise[i], system.noise[j]];
    const missed = first.sign * second.sign * meanProduct - strengths[i] * strengths[j];
    if (partners[i] && partners[j] && infected.includes(first.at))
      variances[infected.indexOf(first.at)] += 2 * missed * partners[i] * partners[j];
  });
  const ito = system.settings.correlation_time ? 0 : system.ito;
  return { newInfections, transitions, noise, correction: variances.map((v) => (ito * v) / 2) };
}

/** Sigma, with Itô's correction added to each exit rate if `stochastic`. */
export const exits = ({ transitions, correction }, stochastic) =>
  transitions.map((row, i) =>
    row.map((value, j) => value + (stochastic && i === j ? correction[i] : 0)),
  );

/** T / divisor - Sigma. With Itô's correction and a divisor of 1 that is Q. */
export const growthMatrix = (linear, stochastic = true, divisor = 1) =>
  exits(linear, stochastic).map((row, i) =>
    row.map((value, j) => linear.newInfections[i][j] / divisor - value),
  );

/** R0, or R0^S if `stochastic`. It is infinite if some infected people stay so for ever. */
export function reproductionNumber(linear, stochastic) {
  const stay = inverse(exits(linear, stochastic));
  return stay ? spectralRadius(product(linear.newInfections, stay)) : Infinity;
}
