// The largest model that the page takes. Python has no such limits; these keep the page responsive.

import { Beyond } from "./mistakes.js";
import { names } from "./expressions.js";

export const MOST_GROUPS = 20;
const MOST_ENTRIES = 100; // compartments and tallies, times groups
const MOST_REGIMES = 8;
const MOST_WORK = 400_000; // operations to go through every rate once, in every group and phase
const NODES = 40; // at which the engine evaluates a rate, to average it over a Gaussian process

export function checkDimensions({ groups, compartments, parameters, environment }, tallies) {
  if (groups > MOST_GROUPS) throw new Beyond(`it has more than ${MOST_GROUPS} groups`, "groups");
  if (groups * (compartments.length + tallies.length) > MOST_ENTRIES)
    throw new Beyond(`its groups have more than ${MOST_ENTRIES} compartments in all`, "groups");
  for (const [name, { generator = [] }] of Object.entries(environment)) {
    if (generator.length > MOST_REGIMES)
      throw new Beyond(`${name} has more than ${MOST_REGIMES} regimes`, `process.${name}`);
  }
  // The engine keeps its settings in plain objects, which have these names already.
  const taken = Object.keys(parameters).find((name) => name in Object.prototype);
  if (taken) throw new Beyond(`the browser reserves the name ${taken}`, `name.${taken}`);
}

/** The operations to evaluate a tree in one group. Each matrix product multiplies them. */
function workOf(tree, groups, known = new Map()) {
  if (!Array.isArray(tree)) return 1;
  if (!known.has(tree)) {
    const inner = tree.slice(1).reduce((total, operand) => total + workOf(operand, groups, known), 1);
    known.set(tree, tree[0] === "@" ? groups * inner : inner);
  }
  return known.get(tree);
}

/** `expressions` has a {tree, hazard, field} for each rate or setting; a setting has no hazard. */
export function checkWork({ groups, environment }, expressions, phases) {
  const valuesOf = (name) => {
    if (!Object.hasOwn(environment, name)) return 1;
    const { kind, generator } = environment[name];
    return kind === "OrnsteinUhlenbeck" ? NODES : (generator?.length ?? 2);
  };
  let work = 0;
  for (const { tree, hazard = tree, field } of expressions) {
    const environments = names(tree).reduce((count, name) => count * valuesOf(name), 1);
    work += workOf(hazard, groups) * groups * environments * phases;
    if (work > MOST_WORK) throw new Beyond("its rates take too long to compute", field);
  }
}
