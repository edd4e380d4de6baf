// How fast a model can change, as in epilib/solvers/time_scales.py; what a step costs; and so which
// step to take.

import { inExtremeEnvironments } from "./environment.js";
import { generalMotions } from "./general_noise.js";
import { range, spectralRadius, sum } from "./matrices.js";
import { accumulators } from "./structure.js";
import { OUTSIDE } from "./system.js";
import { cells, systemsOf } from "./timeline.js";

export const FRAMES = 256; // about as many times are kept, unless the rates change often
const EXTREME = 1.5; // standard deviations: a low or a high value of an Ornstein-Uhlenbeck process

const largest = (values) =>
  values.reduce(
    (most, value) => (Math.abs(value) < Infinity ? Math.max(most, Math.abs(value)) : most),
    0,
  );

/** The times in a phase at which some hazard is largest. */
function busiest(phase, state) {
  const { system } = phase;
  if (!system.programs.some((program) => program.isTimed)) return [system.at];
  const edges = cells(phase).slice(0, 200);
  const x = inExtremeEnvironments(system, state, EXTREME).at(-1);
  const values = edges.map((t) =>
    [...system.program.run(x, t), ...system.strengths(x, t)].map((v) => largest([v])),
  );
  const peak = (r) =>
    edges[values.reduce((best, row, i) => (row[r] > values[best][r] ? i : best), 0)];
  return [...new Set(values[0].map((_, r) => peak(r)))].slice(0, 4);
}

/** The fastest rates of one system's flows, of an outbreak and of its noise, at some states. */
function fastest(system, given, t) {
  const { n, size, infected, channels } = system;
  const filling = accumulators(system);
  // A slope such as that of sqrt(I) is unbounded only where few are left, and does no harm.
  const floor = (i) => (system.isGeneral ? largest(given.map((x) => x[i])) / 100 : 0);
  const states = given.map((x) =>
    filling.map((fills, i) => (fills ? 0 : Math.max(x[i], floor(i)))),
  );
  const people = range(n).map((k) =>
    Math.max(...states.map((x) => sum(x.filter((_, i) => i % n === k)))),
  );
  const everyone = range(size).map((i) => people[i % n]);
  // A hazard such as 1 / S is unbounded only where few are left, and needs no short step.
  const crowded = (x) =>
    everyone.map((all, i) => (infected.includes(i) ? all : Math.max(x[i], all / 100)));
  const extremes = (some) => some.flatMap((x) => inExtremeEnvironments(system, x, EXTREME));
  const hazards = extremes(system.isGeneral ? states.map(crowded) : [everyone]).flatMap((x) =>
    system.program.run(x, t).filter((_, r) => channels[r].source !== OUTSIDE),
  );
  const strengths = extremes(states).map((x) => system.strengths(x, t));
  const rates = range(size).map(() => 0);
  system.noise.forEach((noise, i) => {
    const scale = noise.partner === OUTSIDE ? 1 : everyone[noise.at];
    const tau = system.settings.correlation_time;
    if (tau) {
      const [rate, variance] = system.logVariance(noise);
      rates.push(rate * scale * Math.exp(variance / 2), (1 + variance) / tau / 4);
    } else rates[noise.at] += (largest(strengths.map((each) => each[i])) * scale) ** 2 / 2;
  });
  for (const { name, switching, rate, fastestRate } of system.processes)
    if (name) rates.push(switching ? fastestRate : rate / 4);
  const flows = extremes(states).map((x) => spectralRadius(system.jacobian(x, t), 5));
  return { flows: largest(flows), outbreak: largest(hazards), noise: largest(rates) };
}

/** The shortest times in which the `flows`, an `outbreak` or the `noise` act, at these states. */
export function timeScales(parts, states) {
  const found = systemsOf(parts).flatMap((system) => {
    const phase = parts.find((part) => part.system === system);
    return busiest(phase, states.at(-1)).map((t) => fastest(system, states, t));
  });
  const scale = (name) => 1 / largest(found.map((rates) => rates[name]));
  // The usual pace of the forcing. A Stepper cuts its steps at a pulse.
  const pace = (edges) => {
    const roots = edges.slice(1).map((end, i) => Math.sqrt(end - edges[i]));
    const usualWidth = ((edges.at(-1) - edges[0]) / sum(roots)) ** 2;
    return 1 / (2 * usualWidth);
  };
  const paces = parts
    .map(cells)
    .filter((edges) => edges.length > 2)
    .map(pace);
  return {
    flows: Math.min(scale("flows"), 1 / largest(paces)),
    outbreak: scale("outbreak"),
    noise: scale("noise"),
  };
}

/** Whether the start and the disease-free state show how fast a run can ever be. */
export function isBounded(parts, rest) {
  const [{ system }] = parts;
  const grows =
    system.births.some((row) => row.some(Boolean)) || (!rest && system.inflow.some(Boolean));
  return parts.length === 1 && !system.isGeneral && !system.factors.size && !grows;
}

/** The work of one step of one path, in multiplications or their like. */
export function stepCost(parts) {
  const price = ({ operation, operands }) =>
    operation === "sum" ? operands.length : "*/".includes(operation) ? 2 : 10;
  const work = ({ code, outputs }) => sum([...code, ...outputs].map(price)) + 3 * outputs.length;
  const cost = (system) => {
    const { linear, size, program, factors, noise, processes } = system;
    const motions = new Set(
      [...noise, ...processes.filter(({ name }) => name)].map(({ motion }) => motion),
    );
    const general = generalMotions(system);
    const generalTerms = noise.filter(({ motion }) => general.includes(motion));
    const varying = 3 * sum([...factors.values()].map(work)) + 40 * generalTerms.length;
    const flows =
      2 * sum(linear.map((row) => row.filter(Boolean).length)) + 3 * size + 4 * work(program);
    return flows + 20 * noise.length + 20 * motions.size + varying;
  };
  return Math.max(...systemsOf(parts).map(cost));
}

/** How many times to keep, so that the picture shows every season. */
export function framesFor(parts) {
  const changes = sum(parts.map((part) => cells(part).length));
  return Math.max(FRAMES, Math.min(8 * FRAMES, 2 ** Math.ceil(Math.log2(2 * changes))));
}

/** Steps of length unit * 2^level up to `end`, with about `frames` of the times kept, as `t`. */
export function gridOf(end, unit, level, frames) {
  const h = unit * 2 ** level;
  const steps = Math.ceil((end / h) * (1 - 1e-12));
  const stride = Math.ceil(steps / frames);
  const kept = range(Math.ceil(steps / stride) + 1);
  const t = kept.map((frame) => Math.min(frame * stride, steps) * h);
  return { unit, level, h, steps, stride, t };
}

/**
 * A grid with the settings' own `dt`; or else with a fifth of the time `scale`, unless that makes
 * more steps than can be `afforded`. A step beyond the scale is `coarse`.
 */
export function chooseGrid({ t_end: end, dt, unit }, scale, afforded, frames) {
  let grid;
  if (dt) grid = gridOf(end, unit, Math.round(Math.log2(dt / unit)), frames);
  else {
    const wanted = Math.ceil(Math.log2(Math.max((5 * end) / scale, 2 * FRAMES)));
    const halvings = Math.min(wanted, Math.floor(Math.log2(afforded)));
    grid = gridOf(end, end, -Math.max(halvings, Math.log2(frames)), frames);
  }
  return { ...grid, coarse: grid.h > scale };
}
