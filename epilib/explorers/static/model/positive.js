// The positive scheme, operation for operation as in epilib/solvers/engine/schemes/positive.py.

import { generalNoise } from "./general_noise.js";
import { NOBODY, advanceEnvironment, boundedExp, cumulativeHazards, linearFlows } from "./parts.js";

const reciprocal = (total) => (total > NOBODY ? 1 / total : 0);

/** Move people along each channel in turn. A cumulative hazard H keeps the share 1 / (1 + H + H²/2). */
function move({ lanes, hazards }, channels, x, backwards) {
  for (let i = 0; i < channels.length; i++) {
    const row = backwards ? channels.length - 1 - i : i;
    const from = channels[row].source * lanes;
    const to = channels[row].target * lanes;
    const tally = channels[row].tally * lanes;
    for (let p = 0; p < lanes; p++) {
      let moved = hazards[row * lanes + p];
      if (from >= 0) {
        const odds = 0.5 * moved * moved + moved;
        const kept = x[from + p] / (1 + odds);
        x[from + p] = kept;
        moved = kept * odds;
      }
      if (to >= 0) x[to + p] += moved;
      if (tally >= 0) x[tally + p] += moved;
    }
  }
}

/** Half a step of the flows that are not linear, with the hazards at a predicted midpoint. */
function flows(work, step, now, x, backwards) {
  const middle = work.z;
  cumulativeHazards(work, step, now, step.length / 4, x);
  middle.set(x);
  move(work, step.channels, middle, backwards);
  cumulativeHazards(work, step, now, step.length / 2, middle, true);
  move(work, step.channels, x, backwards);
}

/** Apply in turn each term of constant strength that has its compartments to itself. */
function simpleNoise({ lanes, ito }, { noise: terms, length }, db, first, x, backwards) {
  for (let index = 0; index < terms.length; index++) {
    const term = terms[backwards ? terms.length - 1 - index : index];
    const sigma = term.strength;
    const at = term.at * lanes;
    const partner = term.partner * lanes;
    const tally = term.tally * lanes;
    const motion = first + term.motion * lanes;
    const drift = (ito * sigma * sigma * length) / 2;
    for (let p = 0; p < lanes; p++) {
      const i = x[at + p];
      const noise = sigma * db[motion + p];
      if (partner < 0) x[at + p] = i * boundedExp(noise - drift);
      else {
        const s = x[partner + p];
        const n = s + i;
        let odds = i * boundedExp(n * (drift * (i - s) + noise)); // Euler's step in log(I / S)
        const after = n * ((odds - s) * reciprocal(odds + s));
        const change = 0.5 * drift * n * (after - (i - s)); // Heun's correction
        odds *= (0.5 * change + 1) * change + 1;
        const scale = reciprocal(odds + s);
        x[at + p] = n * (odds * scale);
        x[partner + p] = n * (s * scale);
      }
      if (tally >= 0) x[tally + p] += term.sign * (x[at + p] - i);
    }
  }
}

/** Apply each general motion, and the step of the environment. */
function otherNoise(work, step, now, db, first, x, backwards) {
  const { general } = step;
  if (backwards) advanceEnvironment(work, step, db, first, x);
  for (let i = 0; i < general.length; i++)
    generalNoise(work, step, general[backwards ? general.length - 1 - i : i], now, db, first, x);
  if (!backwards) advanceEnvironment(work, step, db, first, x);
}

/**
 * Advance work.x from the time `now`, by a `step` from step_types.js. The increment of motion m is
 * db[first + m * lanes + lane]. In `odd` steps the noises come in the reverse order.
 */
export function positiveStep(work, step, now, odd, db, first) {
  const { x, y } = work;
  const h = step.length;
  linearFlows(work, step, x, y);
  flows(work, step, now + h / 4, y, false);
  if (odd) otherNoise(work, step, now + h / 2, db, first, y, true);
  simpleNoise(work, step, db, first, y, odd);
  if (!odd) otherNoise(work, step, now + h / 2, db, first, y, false);
  flows(work, step, now + (3 * h) / 4, y, true);
  linearFlows(work, step, y, x);
}
