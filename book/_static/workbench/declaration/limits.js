// The largest model that the page takes. Python has no such limits; these keep the page responsive.

import { KINKED, isTime, walk } from "../../model/operations.js";
import { names, operationOf, operationsIn } from "./expressions.js";
import { Beyond } from "./mistakes.js";

export const MOST_GROUPS = 20;
const MOST_ENTRIES = 100; // compartments and tallies, times groups
const MOST_REGIMES = 8;
const MOST_WORK = 400_000; // operations to go through every rate once, in every group and phase
const MOST_NODES = 70_000; // of an average over the environment, as in the engine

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
    const inner = tree
      .slice(1)
      .reduce((total, operand) => total + workOf(operand, groups, known), 1);
    known.set(tree, tree[0] === "@" ? groups * inner : inner);
  }
  return known.get(tree);
}

/** The work of averaging a hazard over the environment, as `averagedForm` in the engine does it. */
function averagingWork(tree, given) {
  const { groups, environment, compartments } = given;
  const processesIn = (part) => names(part).filter((name) => Object.hasOwn(environment, name));
  const read = processesIn(tree);
  if (!read.length || !Array.isArray(tree)) return 0;
  const [operation, ...operands] = tree;
  const [left, right] = operands.map((operand) => processesIn(operand).length);
  const separates =
    ["+", "-", "neg", "@"].includes(operation) ||
    (operation === "*" && left + right === read.length) ||
    (operation === "/" && !right);
  if (separates) {
    const work = operands.reduce((total, operand) => total + averagingWork(operand, given), 0);
    return operation === "@" ? groups * work : work;
  }
  const parts = walk(tree);
  const varies = parts.some((part) => isTime(part) || compartments.includes(part));
  const kinked = parts.some((part) => KINKED.includes(operationOf(part)));
  const mixed = operationsIn(tree, "@").flatMap(processesIn);
  const nodesOf = (name) => {
    const { kind, generator, shared } = environment[name];
    const gaussian = kinked ? (varies ? 400 : 60_000) : 40;
    const each = kind === "OrnsteinUhlenbeck" ? gaussian : (generator?.length ?? 2);
    return !shared && mixed.includes(name) ? each ** groups : each;
  };
  const nodes = Math.min(
    MOST_NODES,
    read.reduce((count, name) => count * nodesOf(name), 1),
  );
  // An average that varies with the state is taken at every step, and a constant one only once.
  return nodes * workOf(tree, groups) * (varies ? 10 : 0.1);
}

/** `expressions` has a {tree, hazard, kind, field} for each rate; a setting has no hazard. */
export function checkWork(given, expressions, phases) {
  const { groups } = given;
  let work = 0;
  for (const { tree, hazard = tree, kind, field } of expressions) {
    const add = (operations) => {
      work += operations * groups * phases;
      if (work > MOST_WORK) throw new Beyond("its rates take too long to compute", field);
    };
    add(workOf(hazard, groups)); // first, since only then is the tree known to be small
    add(averagingWork(kind === "noise" ? ["*", hazard, hazard] : hazard, given));
  }
}
