// Lambda by simulation, where no formula gives it.
//
// The model itself is run with so few infected people that it is linear in them, and they are
// scaled back every few steps. The martingale part of their growth has mean zero, so taking it
// away leaves the estimate unbiased and removes most of its variance. The motions that drive the
// uninfected and the environment have mean zero too, and serve as control variates.

import { Noise } from "./brownian.js";
import { fluctuating, noiseOnUninfected } from "./fluctuations.js";
import { dot, solve, sum, zeros } from "./matrices.js";
import { noiseStrengths } from "./parts.js";
import { Impossible } from "./program.js";
import { Stepper } from "./stepper.js";
import { stepCost, timeScales } from "./steps.js";
import { OUTSIDE } from "./system.js";
import { phases } from "./timeline.js";

const RARE = 1e-100;
const LANES = 32;
const BUDGET = 6e6;
const RESCALE = 4; // steps, after which the infected are scaled back
const MOST_SKEWNESS = 3; // of the paths' growth rates, for their mean to be nearly normal
const MOST_CONTROLS = 3; // since the regression has few paths

/** The longest time in which the environment, and the uninfected if random, forget their start. */
function relaxationTimes(system, state) {
  const longest = (rates) =>
    Math.max(0, ...rates.filter((rate) => rate > 0).map((rate) => 1 / rate));
  const jacobian = system.jacobian(state);
  const random = [...fluctuating(system, state)].filter((row) => row < system.size);
  return {
    environment: longest(system.processes.filter(({ name }) => name).map(({ rate }) => rate)),
    uninfected: longest(random.map((entry) => -jacobian[entry][entry])),
  };
}

/**
 * Yields often, and returns {value, stderr, doubtful}. The error includes that of the step. It is
 * `doubtful` if a few paths dominate, or the uninfected had too little time to forget their start.
 */
export function* simulatedExponent(declaration, settings, period, state, seed) {
  const plain = phases(declaration, settings, period ?? 1);
  const parts = phases(declaration, settings, period ?? 1, { correlated: true });
  const { flows, noise } = timeScales(plain, [state]);
  let unit = Math.min(flows, noise) / 5;
  // A run is made of rounds, of a period if there is one, and its eighths have whole rounds.
  let round = 2 * RESCALE;
  if (period) {
    round *= Math.ceil(period / unit / round);
    unit = period / round;
  }
  const afforded = BUDGET / stepCost(plain);
  const eighth = round * Math.max(Math.ceil(256 / round), Math.round(afforded / 8 / round));
  const { environment, uninfected } = relaxationTimes(plain[0].system, state);
  if (eighth > Math.max(afforded, 2048) || eighth * unit < environment)
    throw new Impossible(
      "the rates change too slowly beside the infection for it to be simulated here",
    );
  // The first eighths are left out: three relaxation times, but at most half of the run.
  const leftOut = eighth * Math.max(1, Math.min(4, Math.ceil((3 * uninfected) / (eighth * unit))));
  const run = (level) =>
    growthRate(parts, state, seed, unit, level, {
      steps: (8 * eighth) >> level,
      warming: leftOut >> level,
      round: period ? round >> level : Infinity,
    });
  const fine = yield* run(0);
  const coarse = yield* run(1);
  const stderr = Math.hypot(fine.stderr, (coarse.value - fine.value) / 3);
  const bursts = fine.skewness > MOST_SKEWNESS && fine.stderr > 1e-4 * Math.abs(fine.value);
  return { value: fine.value, stderr, doubtful: bursts || leftOut * unit < uninfected };
}

/** The intercept of a least-squares fit: the values' mean, less what controls of mean zero explain. */
function intercept(values, controls) {
  const columns = [values.map(() => 1), ...controls];
  const gram = columns.map((a) => columns.map((b) => dot(a, b)));
  const moments = columns.map((column) => dot(column, values));
  return solve(gram, moments)[0];
}

/** That intercept by the jackknife, which takes out its bias and gives its standard error. */
function controlledMean(values, controls) {
  const count = values.length;
  const whole = intercept(values, controls);
  const pseudoValues = values.map((_, p) => {
    const without = (column) => column.toSpliced(p, 1);
    return count * whole - (count - 1) * intercept(without(values), controls.map(without));
  });
  const value = sum(pseudoValues) / count;
  const squares = sum(pseudoValues.map((each) => (each - value) ** 2));
  return { value, stderr: Math.sqrt(squares / (count - 1) / count) };
}

function skewness(values) {
  const mean = sum(values) / values.length;
  const moment = (power) => sum(values.map((value) => (value - mean) ** power)) / values.length;
  return Math.abs(moment(3)) / moment(2) ** 1.5;
}

/** Fill `exposure` with the volatility that each motion gives the logarithm of the infected total. */
function findExposure(exposure, stepper, step, now) {
  const { x, system, strengths } = stepper;
  const add = ({ at, partner, motion }, strengthIn) => {
    if (!system.infected.includes(at)) return;
    for (let p = 0; p < LANES; p++) {
      const partners = partner === OUTSIDE ? 1 : x[partner * LANES + p];
      exposure[motion * LANES + p] += (strengthIn(p) * partners * x[at * LANES + p]) / RARE;
    }
  };
  exposure.fill(0);
  for (const term of step.noise) add(term, () => term.strength);
  for (const general of step.general) {
    noiseStrengths(stepper, step, general, now, x);
    general.terms.forEach((term, row) => add(term, (p) => strengths[row * LANES + p]));
  }
}

/** The growth rate over `steps` of unit * 2^level, less the `warming`. Rates repeat after a `round`. */
function* growthRate(parts, state, seed, unit, level, { steps, warming, round }) {
  const [{ system }] = parts;
  const { infected } = system;
  const h = unit * 2 ** level;
  const start = state.map((value, i) => (infected.includes(i) ? RARE / infected.length : value));
  const stepper = new Stepper(parts, start, h, "positive", LANES);
  const { x, active } = stepper;
  const noise = new Noise(stepper, seed, 0, unit, level);
  const { db } = noise;
  const growth = zeros(LANES);
  const exposure = new Float64Array(noise.width); // any multiple of dB known before it has mean zero
  const drivers = [...noiseOnUninfected(system), ...system.processes].map(({ motion }) => motion);
  const controlling = active.filter((motion) => drivers.includes(motion)).slice(0, MOST_CONTROLS);
  const totals = new Float64Array(noise.width); // of each motion's increments
  for (let step = 0; step < steps; step++) {
    if (step === warming) for (const sums of [growth, totals]) sums.fill(0);
    const first = noise.at(step);
    for (const motion of active) {
      for (let p = 0, place = motion * LANES; p < LANES; p++, place++) {
        growth[p] -= exposure[place] * db[first + place];
        totals[place] += db[first + place];
      }
    }
    const inRound = step < round ? step : step % round;
    stepper.step(inRound, db, first, noise);
    if ((step + 1) % RESCALE) continue;
    for (let p = 0; p < LANES; p++) {
      let total = 0;
      for (const i of infected) total += x[i * LANES + p] / RARE;
      for (const i of infected) x[i * LANES + p] /= total;
      growth[p] += Math.log(total);
    }
    findExposure(exposure, stepper, stepper.wholeStep, (inRound + 0.5) * h);
    if ((step + 1) % 64 === 0) yield;
  }
  const rates = growth.map((total) => total / ((steps - warming) * h));
  const controls = controlling.map((m) => [...totals.subarray(m * LANES, (m + 1) * LANES)]);
  return { ...controlledMean(rates, controls), skewness: skewness(rates) };
}
