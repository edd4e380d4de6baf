// The Euler-Maruyama scheme, as in epilib/solvers/engine/schemes/euler.py. It may leave the domain.

import { advanceEnvironment, cumulativeHazards, linearFlows, noiseStrengths } from "./parts.js";

/** The product of a noise term's compartments in lane p. */
const ends = ({ at, partner }, x, lanes, p) =>
  x[at * lanes + p] * (partner < 0 ? 1 : x[partner * lanes + p]);

function transfer({ at, partner, tally, sign }, amount, y, lanes, p) {
  y[at * lanes + p] += amount;
  if (partner >= 0) y[partner * lanes + p] -= amount;
  if (tally >= 0) y[tally * lanes + p] += sign * amount;
}

/** Stratonovich noise adds half its derivative along itself to the drift. */
function simpleNoise({ lanes, ito, x, y }, { noise, length }, db, first) {
  for (const term of noise) {
    const { at, partner, motion, strength } = term;
    const stratonovich = ((1 - ito) * length * strength) / 2;
    for (let p = 0; p < lanes; p++) {
      const slope = partner < 0 ? 1 : x[partner * lanes + p] - x[at * lanes + p];
      const push = db[first + motion * lanes + p] + stratonovich * slope;
      transfer(term, strength * ends(term, x, lanes, p) * push, y, lanes, p);
    }
  }
}

/** The noise of one general motion, whose derivative along itself is a difference. */
function generalNoise(work, step, motion, now, db, first) {
  const { lanes, x, y, z, stages: field } = work;
  const each = (act) =>
    motion.terms.forEach((term, row) => {
      for (let p = 0; p < lanes; p++) act(term, row * lanes + p, p);
    });
  noiseStrengths(work, step, motion, now, x);
  each((term, i, p) => {
    field[i] = work.strengths[i] * ends(term, x, lanes, p);
    transfer(term, field[i] * db[first + term.motion * lanes + p], y, lanes, p);
  });
  const nudge = 1e-4 * Math.sqrt(step.length);
  for (const side of work.ito ? [] : [-1, 1]) {
    const weight = (side / (4 * nudge)) * step.length;
    z.set(x);
    each((term, i, p) => transfer(term, side * nudge * field[i], z, lanes, p));
    noiseStrengths(work, step, motion, now, z);
    each((term, i, p) =>
      transfer(term, weight * work.strengths[i] * ends(term, z, lanes, p), y, lanes, p),
    );
  }
}

export function eulerStep(work, step, now, odd, db, first) {
  const { lanes, x, y } = work;
  linearFlows(work, step, x, y);
  cumulativeHazards(work, step, now, step.length, x);
  for (let row = 0; row < step.channels.length; row++) {
    const { source, target, tally } = step.channels[row];
    for (let p = 0; p < lanes; p++) {
      const amount = work.hazards[row * lanes + p] * (source < 0 ? 1 : x[source * lanes + p]);
      if (source >= 0) y[source * lanes + p] -= amount;
      if (target >= 0) y[target * lanes + p] += amount;
      if (tally >= 0) y[tally * lanes + p] += amount;
    }
  }
  simpleNoise(work, step, db, first);
  for (const motion of step.general) generalNoise(work, step, motion, now, db, first);
  advanceEnvironment(work, step, db, first, y);
  x.set(y);
}
