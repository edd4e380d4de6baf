// How the uninfected fluctuate while nobody is infected: epilib/thresholds/fluctuations.py. With
// linear flows and proportional noise, dx = (b + A x) dt + sum over m of diag(c_m) x dB_m.

import { diseaseFree } from "./disease_free.js";
import { affine, dot, inverse, range, zeros } from "./matrices.js";
import { withoutDisease } from "./structure.js";
import { OUTSIDE } from "./system.js";

const MOST_ENTRIES = 10; // for a covariance, whose equations number the square of this

/** The noise terms that still act when nobody is infected. */
export const noiseOnUninfected = ({ noise, infected }) =>
  noise.filter(({ at }) => !infected.includes(at));

/** Whether the uninfected obey the linear equation above. */
export function hasExactMoments(system) {
  const varies = noiseOnUninfected(system).some(({ motion }) => system.factors.has(motion));
  return !varies && !withoutDisease(system).includes(true);
}

/** The numbers c, with a row for each entry and a column for each motion. */
function strengthsOf(system) {
  const strengths = range(system.size).map(() => zeros(system.declaration.white));
  for (const { at, motion, strength } of noiseOnUninfected(system))
    strengths[at][motion] += strength;
  return strengths;
}

/** The time average of the state without disease, which Stratonovich noise shifts from `rest`. */
export function meanState(system, rest) {
  if (system.ito || !noiseOnUninfected(system).length || !hasExactMoments(system)) return rest;
  const matrix = affine(system.linear, 1);
  strengthsOf(system).forEach((c, i) => (matrix[i][i] += dot(c, c) / 2));
  return diseaseFree(system, matrix).state;
}

/** The set of the rows of the state that are random while nobody is infected. */
export function fluctuating(system, state) {
  const { infected, channels, program } = system;
  const random = new Set(system.processes.map(({ row }) => row));
  for (const { at, partner } of system.noise)
    if (partner === OUTSIDE && state[at] > 0) random.add(at);
  if (!random.size) return random;
  const flowing = withoutDisease(system);
  const add = (entry) => {
    if (entry !== OUTSIDE && !infected.includes(entry)) random.add(entry);
  };
  let count = 0;
  while (count < random.size) {
    count = random.size;
    system.linear.forEach((row, i) => {
      if (row.some((weight, j) => weight && random.has(j))) add(i);
    });
    channels.forEach(({ source, target, tally }, r) => {
      if (flowing[r] && [source, ...program.reads.outputs[r]].some((row) => random.has(row)))
        [source, target, tally].forEach(add);
    });
  }
  return random;
}

/**
 * The stationary covariance of some random `entries` under Itô noise, as a function of two of them;
 * null if it is too much work. It solves A C + C A' + (c' c) ∘ (C + mean mean') = 0, and is infinite
 * if the noise widens the law faster than the flows narrow it.
 */
export function covariance(system, mean, entries) {
  const { linear } = system;
  const random = fluctuating(system, mean);
  const needed = new Set(entries); // and, as the loop goes on, all that is random upstream of them
  for (const i of needed) for (const j of random) if (linear[i][j]) needed.add(j);
  if (needed.size > MOST_ENTRIES) return null;
  const c = strengthsOf(system);
  const pairs = [...needed].flatMap((i) => [...needed].map((j) => [i, j]));
  const narrowing = pairs.map(([i, j]) =>
    pairs.map(([k, l]) => {
      const flows = (j === l ? linear[i][k] : 0) + (i === k ? linear[j][l] : 0);
      return -flows - (i === k && j === l ? dot(c[i], c[j]) : 0);
    }),
  );
  const solution = inverse(narrowing);
  if (!solution) return () => Infinity;
  const source = pairs.map(([i, j]) => dot(c[i], c[j]) * mean[i] * mean[j]);
  return (a, b) => dot(solution[pairs.findIndex(([i, j]) => i === a && j === b)], source);
}
