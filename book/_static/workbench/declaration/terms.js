// Flows, movement and noise, and the rules that each obeys: epilib/declaration/terms.py.
// A term is {kind, source, target, tally, text, rate, hazard, motion, shared, field}.

import { isTime } from "../../model/operations.js";
import { names, operationsIn, parse, unique } from "./expressions.js";
import { JUMPS, Mistake, at, oneOf, reasonAgainst } from "./mistakes.js";
import { ANYTHING, POSITIVE, bounds, divided } from "./rates.js";

const SQUARE_ROOT_NOISE =
  "square-root (demographic) noise is not supported: per person it grows without bound as a " +
  "compartment empties, so a step could drain an empty compartment. Leave it out and simulate " +
  "whole people. That is a different model: the one that square-root noise approximates.";
const RANDOM_RATE =
  "A rate that depends on an environment is a different model, with coloured noise, and stays " +
  "positive: add an Ornstein–Uhlenbeck process Y, and multiply the flow's rate by " +
  "'exp(s * Y - s**2 / 2)'.";

/** The source and the target, without the outside. */
export const endsOf = ({ source, target }) => [source, target].filter((end) => end !== null);

function checkEnds(ends, compartments) {
  if (!ends.length) throw new Mistake("give a list of compartments, such as S, I.");
  for (const end of ends) if (end !== null) oneOf("the compartment", end, compartments);
  if (unique(ends).length < ends.length)
    throw new Mistake("two of its compartments are the same; change one of them.");
}

function checkStaysClosed({ source, target }, closed) {
  for (const [size, members] of Object.entries(closed)) {
    if (members.includes(source) !== members.includes(target))
      throw new Mistake(
        `it changes ${members.join(" + ")}, whose total is fixed at ${size}; if that total does ` +
          "change, empty the column Fixed total, and if not, keep the term within those compartments.",
      );
  }
}

/** The rate per person. The `signed` names may be negative. */
function flowHazard({ source, rate: written }, rate, signed) {
  if (source === null) return rate;
  const hazard = divided(rate, source);
  if (hazard !== null) return hazard;
  const usual = (name) => (signed.includes(name) ? ANYTHING : POSITIVE);
  const [, highest] = bounds(rate, (name) => (name === source ? [0, 0] : usual(name)));
  if (highest <= 0) return ["/", rate, source];
  const remedy =
    written.includes("@") && names(rate).includes(source)
      ? `put the matrix product in brackets, as in '${source} * (beta @ I)'`
      : `multiply it by ${source} if it is a rate per person. A cap, as in ` +
        `'min(..., k * ${source})', gives a different model while ${source} is small`;
  throw new Mistake(
    `the rate need not be zero when ${source} is, so it could drain an empty compartment; ${remedy}.`,
  );
}

/** Whether a rate holds a square root, or a power below 1, of one of the `ends`. */
function hasRootOf(rate, ends) {
  const radicands = operationsIn(rate, "sqrt").map(([, operand]) => operand);
  for (const [, base, power] of operationsIn(rate, "**")) {
    if (names(power).length) continue;
    const [, highest] = bounds(power);
    if (highest > 0 && highest < 1) radicands.push(base);
  }
  return radicands.flatMap(names).some((name) => ends.includes(name));
}

/** Whether a factor that is finite elsewhere is not when `end` is empty. */
function isSingular(factor, end) {
  const present = names(factor);
  if (!present.includes(end)) return false;
  // Arbitrary values, all different so that no difference of two names is zero.
  const point = (name) => Array(2).fill(0.3 + present.indexOf(name) / 997);
  const usually = bounds(factor, point);
  const whenEmpty = bounds(factor, (name) => (name === end ? [0, 0] : point(name)));
  return usually.every(Number.isFinite) && !whenEmpty.every(Number.isFinite);
}

/** What is left of a noise's rate after dividing by each end. */
function noiseFactor(noise, rate, infected) {
  const { source, target } = noise;
  const ends = endsOf(noise);
  const factor = ends.reduce(divided, rate);
  const proportional = factor !== null && !ends.some((end) => isSingular(factor, end));
  if (!proportional && hasRootOf(rate, ends)) throw new Mistake(SQUARE_ROOT_NOISE);
  if (ends.length === 2 && (infected.includes(source) || !infected.includes(target)))
    throw new Mistake(
      "white noise between two compartments must go from an uninfected to an infected one. " +
        `${RANDOM_RATE} Noise on ${source} alone is a different model too, in which ${target} ` +
        `gains nothing: lead it from ${source} to the outside, with the rate 'sigma * ${source}'.`,
    );
  if (proportional) return factor;
  const byOthers = names(rate).some((name) => infected.includes(name) && !ends.includes(name));
  if (ends.length === 2 && (byOthers || noise.rate.includes("@")))
    throw new Mistake(
      `white noise from ${source} to ${target} that other infected compartments or groups drive is ` +
        `not supported: it does not vanish when ${target} is empty, so it could drain an empty ` +
        `compartment and make ${target} negative. ${RANDOM_RATE}`,
    );
  throw new Mistake(
    "noise moves people both ways, so it could drain an empty compartment unless it is " +
      "proportional to each end. For such noise, which is a different model, write " +
      `'sigma * ${ends.join(" * ")}', with any further factor that stays finite.`,
  );
}

function checkMotion(noise, noises) {
  const field = `${noise.field}.motion`;
  if (!noise.motion) throw new Mistake("motion must be a name, such as 'B'.", field);
  if (noises.find(({ motion }) => motion === noise.motion).shared !== noise.shared)
    throw new Mistake(`motion '${noise.motion}' is both shared and not; choose one.`, field);
}

/** Let a noise with no tally of its own count towards that of the flows that it perturbs. */
function withTally(noise, flows) {
  if (noise.tally !== null) return noise;
  const alike = flows.filter(
    ({ source, target }) => source === noise.source && target === noise.target,
  );
  const tallies = unique(alike.map(({ tally }) => tally));
  if (tallies.length > 1)
    throw new Mistake(
      "the flows with these ends do not share one tally, so it is not clear where the people " +
        "whom it moves are counted; give the noise a tally of its own.",
      `${noise.field}.tally`,
    );
  return { ...noise, tally: tallies[0] ?? null };
}

/** Parse every term of a model's arguments. `negative` lists the parameters that have such a value. */
export function readTerms(given, negative) {
  const { compartments, infected, closed } = given;
  const environment = Object.keys(given.environment);
  const declared = [...compartments, ...Object.keys(given.parameters), ...environment];
  const plain = { tally: null, motion: null, shared: true };

  const read = (kind, item, hazardOf) =>
    at(`${item.field}.rate`, () => {
      at(`${item.field}.target`, () => checkEnds([item.source, item.target], compartments));
      const rate = parse(item.rate, declared);
      checkStaysClosed(item, closed);
      return { ...plain, ...item, kind, text: item.rate.trim(), rate, hazard: hazardOf(rate) };
    });
  const flows = given.flows.map((flow) =>
    read("flow", flow, (rate) => flowHazard(flow, rate, [...environment, ...negative])),
  );
  const moves = given.moves.flatMap(({ compartments: movers, rate: written, field }) => {
    at(`${field}.compartments`, () => checkEnds(movers, compartments));
    const rate = ["@", at(`${field}.rate`, () => parse(written, declared)), 1];
    const move = { ...plain, kind: "move", text: written.trim(), rate, hazard: rate, field };
    return movers.map((name) => ({ ...move, source: name, target: name }));
  });
  const noises = given.noise.map((noise) =>
    read("noise", noise, (rate) => noiseFactor(noise, rate, infected)),
  );
  for (const noise of noises) checkMotion(noise, noises);
  return [...flows, ...moves, ...noises.map((noise) => withTally(noise, flows))];
}

/** Warnings on a term that is valid, but was probably meant to make a compartment jump. */
export function jumpWarnings({ motion, rate, field }) {
  const warning = (finding, part) => [
    { message: `${finding}; ${JUMPS}`, field: `${field}.${part}` },
  ];
  if (motion && reasonAgainst(motion) === JUMPS)
    return warning(`'${motion}' is only a name, and the motion is Brownian`, "motion");
  if (operationsIn(rate, "==").some((test) => test.some(isTime)))
    return warning("t equals a value for one instant only, in which a rate moves nobody", "rate");
  return [];
}
