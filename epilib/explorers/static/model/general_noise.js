// The positive scheme's step for one general motion, whose terms must move together:
// epilib/solvers/engine/noise.py and schemes/general_noise.py.
//
// A motion is general if a strength varies, or if two of its terms touch one compartment. The
// compartments between which it moves people form a pool. Let dx_k = v_k x_k dB. In a pool that keeps
// its total, the step is taken in z_k = log(x_k / x_0), for which
// dz_k = (v_k - v_0) dB - (v_k^2 - v_0^2) dt / 2. In any other, z_k = log(x_k) and v_0 = 0.

import { classes } from "./matrices.js";
import { NOBODY, boundedExp, noiseStrengths } from "./parts.js";
import { Impossible } from "./program.js";
import { OUTSIDE } from "./system.js";

// Each entry has these numbers in `work.stages`, for each lane: its volatility v, its value at the
// start of the step, the change in z gathered so far, and the two parts of Platen's supporting values.
const [VOLATILITY, START, GATHERED, DRIFT, SPREAD] = [0, 1, 2, 3, 4];
export const STAGE_ROWS = 5;

const endsOf = ({ partner, at }) => [partner, at].filter((entry) => entry !== OUTSIDE);

/** The motions that are general, in order. */
export function generalMotions({ noise, factors }) {
  const general = new Set(factors.keys());
  const touched = new Set();
  for (const term of noise) {
    for (const entry of endsOf(term)) {
      const key = `${term.motion} ${entry}`;
      if (touched.has(key)) general.add(term.motion);
      touched.add(key);
    }
  }
  return [...general].sort((a, b) => a - b);
}

/** Each tally's change as a sum of the members' changes: a list of {tally, entry, weight}. */
function tallyShares({ members, conserved }, terms) {
  const tallies = new Set(terms.map(({ tally }) => tally).filter((tally) => tally !== OUTSIDE));
  return [...tallies].flatMap((tally) => {
    // Along each term, the weight rises by what the tally counts of it.
    const rise = (term) => (term.tally === tally ? term.sign : 0);
    const weights = new Map([[conserved ? members[0] : OUTSIDE, 0]]);
    for (let round = 0; round < members.length; round++) {
      for (const term of terms) {
        const [from, to] = [weights.get(term.partner), weights.get(term.at)];
        if (from !== undefined && to === undefined) weights.set(term.at, from + rise(term));
        if (from === undefined && to !== undefined) weights.set(term.partner, to - rise(term));
      }
    }
    if (terms.some((term) => weights.get(term.at) - weights.get(term.partner) !== rise(term)))
      throw new Impossible(
        "One motion drives noise on flows that form a loop, so a tally cannot count its part.",
      );
    const counted = members.filter((entry) => weights.get(entry));
    return counted.map((entry) => ({ tally, entry, weight: weights.get(entry) }));
  });
}

/** The pools of one motion's terms, as {members, conserved, tallies}. */
export function poolsOf(terms) {
  const entries = [...new Set(terms.flatMap(endsOf))];
  const links = entries.map(() => entries.map(() => 0));
  for (const ends of terms.map(endsOf)) {
    const [i, j] = [entries.indexOf(ends[0]), entries.indexOf(ends.at(-1))];
    links[i][j] = links[j][i] = 1;
  }
  return classes(links).map((places) => {
    const members = places.map((i) => entries[i]);
    const own = terms.filter(({ at }) => members.includes(at));
    const conserved = own.every(({ partner }) => partner !== OUTSIDE);
    return { members, conserved, tallies: tallyShares({ members, conserved }, own) };
  });
}

/**
 * Take in dz = a dt + b dB at one of the three stages of Platen's step of weak order 2, and return
 * the change in z to go to next. The stages are the start, and a h ± b sqrt(h) from it.
 */
function platen(stage, h, db, a, b, stages, at) {
  const root = Math.sqrt(h);
  if (stage === 0) {
    stages[at + GATHERED] = 0.5 * (h * a + b * db);
    stages[at + DRIFT] = h * a;
    stages[at + SPREAD] = root * b;
    return h * a + root * b;
  }
  const side = (stage === 1 ? 1 : -1) / root;
  stages[at + GATHERED] += 0.25 * (h * a * (side * db + 1) + b * (side * (db * db - h) + db));
  return stage === 1 ? stages[at + DRIFT] - stages[at + SPREAD] : stages[at + GATHERED];
}

const WEIGHTS = [1 / 6, 1 / 3, 1 / 3, 1 / 6];

/** Likewise for the slope b dB, at one of the four stages of the classical Runge-Kutta step. */
function rungeKutta(stage, slope, stages, at) {
  if (stage === 0) stages[at + GATHERED] = 0;
  stages[at + GATHERED] += WEIGHTS[stage] * slope;
  if (stage === 3) return stages[at + GATHERED];
  return stage === 2 ? slope : 0.5 * slope;
}

/** Padé's ratio of two positive quadratics for e^change, which will do for a stage. */
function roughExp(change) {
  const even = (change * change) / 12 + 1;
  return (even + 0.5 * change) / (even - 0.5 * change);
}

function addVolatilities({ lanes, strengths, stages }, terms, x) {
  for (let row = 0; row < terms.length; row++) {
    const at = terms[row].at * lanes;
    const partner = terms[row].partner * lanes;
    for (let p = 0; p < lanes; p++) {
      const strength = strengths[row * lanes + p];
      if (partner < 0) stages[STAGE_ROWS * (at + p) + VOLATILITY] += strength;
      else {
        stages[STAGE_ROWS * (at + p) + VOLATILITY] += strength * x[partner + p];
        stages[STAGE_ROWS * (partner + p) + VOLATILITY] -= strength * x[at + p];
      }
    }
  }
}

/** Move a pool's members to the next stage's state, or from the last stage to the step's end. */
function movePool({ lanes, ito, stages }, { members, conserved }, stage, h, db, first, x) {
  const isLast = stage === (ito ? 2 : 3);
  for (let p = 0; p < lanes; p++) {
    const reference = members[0] * lanes + p;
    const base = conserved ? stages[STAGE_ROWS * reference + VOLATILITY] : 0;
    let people = conserved ? stages[STAGE_ROWS * reference + START] : 0;
    let weights = people;
    if (conserved) x[reference] = people;
    for (let i = conserved ? 1 : 0; i < members.length; i++) {
      const place = members[i] * lanes + p;
      const at = STAGE_ROWS * place;
      const volatility = stages[at + VOLATILITY];
      const b = volatility - base;
      const change = ito
        ? platen(stage, h, db[first + p], -0.5 * b * (volatility + base), b, stages, at)
        : rungeKutta(stage, b * db[first + p], stages, at);
      x[place] = stages[at + START] * (isLast ? boundedExp(change) : roughExp(change));
      people += stages[at + START];
      weights += x[place];
    }
    if (!conserved) continue;
    const scale = weights > NOBODY ? people / weights : 0; // x has the right ratios already
    for (let i = 0; i < members.length; i++) x[members[i] * lanes + p] *= scale;
  }
}

/** Apply to x the noise of one of a step type's `general` motions. */
export function generalNoise(work, step, general, now, db, first, x) {
  const { lanes, ito, stages } = work;
  const { motion, terms, pools, members } = general;
  for (let stage = 0; stage < (ito ? 3 : 4); stage++) {
    noiseStrengths(work, step, general, now, x);
    for (const entry of members) {
      for (let place = entry * lanes; place < (entry + 1) * lanes; place++) {
        stages[STAGE_ROWS * place + VOLATILITY] = 0;
        if (stage === 0) stages[STAGE_ROWS * place + START] = x[place];
      }
    }
    addVolatilities(work, terms, x);
    for (const pool of pools)
      movePool(work, pool, stage, step.length, db, first + motion * lanes, x);
  }
  for (const pool of pools) {
    for (const { tally, entry, weight } of pool.tallies) {
      for (let p = 0; p < lanes; p++) {
        const place = entry * lanes + p;
        x[tally * lanes + p] += weight * (x[place] - stages[STAGE_ROWS * place + START]);
      }
    }
  }
}
