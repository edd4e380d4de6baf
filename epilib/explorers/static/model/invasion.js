// Lambda by simulation, where no formula gives it.
//
// The model itself is run with so few infected people that it is linear in them, and they are
// scaled back every few steps. The martingale part of their growth has mean zero, so taking it
// away leaves the estimate unbiased and removes most of its variance. The motions that drive the
// uninfected and the environment have mean zero too, and serve as control variates.

import { Noise } from "./brownian.js";
import { noiseOnUninfected } from "./fluctuations.js";
import { dot, embedded, solve, sum, zeros } from "./matrices.js";
import { noiseStrengths } from "./parts.js";
import { Impossible } from "./program.js";
import { stepType } from "./step_types.js";
import { Stepper } from "./stepper.js";
import { stepCost, timeScales } from "./steps.js";
import { OUTSIDE } from "./system.js";
import { phases } from "./timeline.js";

const RARE = 1e-100;
const LANES = 32;
const BUDGET = 6e6;
const RESCALE = 4; // steps, after which the infected are scaled back
const MOST_CONTROLS = 3; // since the regression has few paths

/** Yields often, and returns {value, stderr}. The error includes that of the step. */
export function* simulatedExponent(declaration, settings, period, state, seed) {
  const plain = phases(declaration, settings, period ?? 1);
  const parts = phases(declaration, settings, period ?? 1, { correlated: true });
  const { flows, noise } = timeScales(plain, [state]);
  let unit = Math.min(flows, noise) / 5;
  // A run is made of rounds: of a period, if there is one. The first eighth is left out.
  const round = period ? 2 * RESCALE * Math.ceil(period / unit / 2 / RESCALE) : 8;
  if (period) unit = period / round;
  const afforded = BUDGET / stepCost(plain);
  const steps = 8 * round * Math.max(Math.ceil(256 / round), Math.round(afforded / 8 / round));
  const slowest = Math.max(
    0,
    ...plain[0].system.processes.map(({ name, rate }) => (name ? 1 / rate : 0)),
  );
  if (steps > 8 * Math.max(afforded, 2048) || steps * unit < 8 * slowest)
    throw new Impossible(
      "the rates change too slowly beside the infection for it to be simulated here",
    );
  const run = (level) =>
    growthRate(parts, state, seed, unit, level, steps >> level, period ? round >> level : Infinity);
  const fine = yield* run(0);
  const coarse = yield* run(1);
  return { value: fine.value, stderr: Math.hypot(fine.stderr, (coarse.value - fine.value) / 3) };
}

/** The mean of some values and its standard error, less what `controls` of mean zero explain. */
function controlledMean(values, controls) {
  const columns = [values.map(() => 1), ...controls]; // least squares, whose intercept is the mean
  const gram = columns.map((a) => columns.map((b) => dot(a, b)));
  const moments = columns.map((column) => dot(column, values));
  const fitted = solve(gram, moments);
  const predicted = (p) => sum(columns.map((column, i) => fitted[i] * column[p]));
  const squares = sum(values.map((value, p) => (value - predicted(p)) ** 2));
  const variance = squares / (values.length - columns.length);
  const [leverage] = solve(gram, embedded(columns.length, [0], [1]));
  return { value: fitted[0], stderr: Math.sqrt(variance * leverage) };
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

/** The growth rate over `steps` of unit * 2^level. The rates repeat after `round` of them. */
function* growthRate(parts, state, seed, unit, level, steps, round) {
  const [{ system }] = parts;
  const { infected } = system;
  const h = unit * 2 ** level;
  const start = state.map((value, i) => (infected.includes(i) ? RARE / infected.length : value));
  const stepper = new Stepper(parts, start, h, "positive", LANES);
  const { x, active } = stepper;
  const noise = new Noise(stepper, seed, 0, unit, level);
  const { db } = noise;
  const growth = zeros(LANES);
  const warming = steps / 8;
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
    const present = stepper.cuts[stepper.cut];
    present.whole ??= stepType(present.system, h, "positive");
    findExposure(exposure, stepper, present.whole, (inRound + 0.5) * h);
    if ((step + 1) % 64 === 0) yield;
  }
  const rates = growth.map((total) => total / ((steps - warming) * h));
  const controls = controlling.map((m) => [...totals.subarray(m * LANES, (m + 1) * LANES)]);
  return controlledMean(rates, controls);
}
