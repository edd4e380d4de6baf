// The exact cases of lambda, as in epilib/thresholds/lyapunov.py.

import { floquetExponent } from "./floquet.js";
import { covariance, fluctuating, hasExactMoments, noiseOnUninfected } from "./fluctuations.js";
import { affine, classes, dot, part, spectralAbscissa, sum } from "./matrices.js";
import { KINKED } from "./operations.js";
import { growthMatrix } from "./reproduction.js";

// What a class's growth rates and noise are while it is rare, from the easiest case on.
const [DETERMINISTIC, KNOWN_MEAN, RANDOM] = [0, 1, 2];

/** The Bessel formula, computed as the mean that it stands for. */
function twoGroupExponent(q, gap) {
  const half = Math.abs(q[0][0] - q[1][1]) / 2;
  const r = Math.sqrt(q[0][1]) * Math.sqrt(q[1][0]);
  const a = half + Math.hypot(half, r);
  const b = r * (r / a);
  const top = Math.max(q[0][0], q[1][1]) + b;
  if (gap < 1e-16 * (a + b) || b < 1e-200 * gap) return top;
  const step = Math.min(0.1, Math.sqrt(gap / (a + b)) / 4);
  let mass = 1;
  let moment = 0;
  for (const stride of [step, -step]) {
    for (let u = stride; Math.abs(u) < 700; u += stride) {
      const logDensity = (-2 * (a * (Math.expm1(u) - u) + b * (Math.expm1(-u) + u))) / gap;
      if (logDensity + Math.abs(u) < -50) break;
      mass += Math.exp(logDensity);
      moment += Math.exp(logDensity) * Math.expm1(-u);
    }
  }
  return top + (b * moment) / mass;
}

/** Whether the environment keeps one law, and no Gaussian process passes through a kink. */
function averagesAreExact(systems) {
  const lawOf = ({ processes }) =>
    String(processes.map(({ rate, generator }) => generator ?? rate));
  return systems.every((system) => {
    const gaussian = system.processes.filter(({ switching }) => !switching);
    const isRough = (program) =>
      program.code.some(({ operation }, i) => {
        const reads = program.reads.registers[program.first + i];
        return KINKED.includes(operation) && gaussian.some(({ row }) => reads.has(row));
      });
    return lawOf(system) === lawOf(systems[0]) && !system.programs.some(isRough);
  });
}

/**
 * Whether fluctuations of S change what the noise sigma S I takes from the growth of I. Itô noise
 * takes half the mean of (sigma S)². Stratonovich noise takes nothing, unless it also drives S.
 */
function feelsItsPartner(system, { partner, motion }, random) {
  if (!random.has(partner) || system.settings.correlation_time) return false;
  return Boolean(system.ito) || noiseOnUninfected(system).some((other) => other.motion === motion);
}

/** Classify the flows into and out of a class. `random` is the result of `fluctuating`. */
function flowRates(system, random, members, exactMoments) {
  const { channels, program, size, width } = system;
  let hardest = DETERMINISTIC;
  for (const [r, { source, target }] of channels.entries()) {
    const reads = [...program.reads.outputs[r]];
    const infects = members.includes(target) && reads.some((row) => members.includes(row));
    if (!infects && !members.includes(source)) continue;
    // The mean of S / (S + I), say, is not its value at the mean.
    if (reads.some((row) => row < size && random.has(row))) return RANDOM;
    const hasRandomSource = infects && random.has(source);
    if (hasRandomSource && !exactMoments) return RANDOM;
    if (hasRandomSource || reads.some((row) => row >= size && row < width)) hardest = KNOWN_MEAN;
  }
  return hardest;
}

/** Classify the intensity of one noise term on an infected entry. */
function noiseRates(system, random, noise, exactMoments) {
  if (system.settings.correlation_time) return KNOWN_MEAN;
  const program = system.factors.get(noise.motion);
  const reads = (program?.reads.outputs ?? []).flatMap((rows) => [...rows]);
  const randomRows = reads.filter((row) => random.has(row));
  if (randomRows.some((row) => row < system.size)) return RANDOM;
  const varianceSuffices = !program && system.ito && exactMoments;
  if (feelsItsPartner(system, noise, random) && !varianceSuffices) return RANDOM;
  return randomRows.length || random.has(noise.partner) ? KNOWN_MEAN : DETERMINISTIC;
}

/** Classify a class by the hardest of its terms, in any phase of the period. */
function classRates(systems, state, members, periodic) {
  const found = systems.flatMap((system) => {
    const random = fluctuating(system, state);
    if (!random.size) return DETERMINISTIC;
    const exactMoments = !periodic && hasExactMoments(system);
    const own = system.noise.filter(({ at }) => members.includes(at));
    return [
      flowRates(system, random, members, exactMoments),
      ...own.map((noise) => noiseRates(system, random, noise, exactMoments)),
    ];
  });
  const hardest = Math.max(...found);
  return hardest === KNOWN_MEAN && !averagesAreExact(systems) ? RANDOM : hardest;
}

/**
 * The mean growth rate of a class of one, from its Q at the mean state; or null. Itô's correction is
 * quadratic in S, so a fluctuating S takes a further sigma² Var(S) / 2.
 */
function oneMemberExponent(system, state, member, q) {
  const random = fluctuating(system, state);
  const terms = system.noise.filter(
    (noise) => noise.at === member && feelsItsPartner(system, noise, random),
  );
  if (!terms.length) return q;
  const partners = terms.map(({ partner }) => partner);
  const between = covariance(system, state, partners);
  if (!between) return null;
  if (between(partners[0], partners[0]) === Infinity) return -Infinity;
  let variance = 0;
  for (const a of terms)
    for (const b of terms.filter(({ motion }) => motion === a.motion))
      variance += a.strength * b.strength * between(a.partner, b.partner);
  return q - variance / 2;
}

/** The largest noise gap between members of a class; 0 if each motion acts alike on them all. */
function noiseGap({ noise }, places) {
  const first = noise[places[0]];
  const gap = Math.max(...places.map((i) => sum(noise[i].map((g, m) => (g - first[m]) ** 2))));
  return gap <= 1e-24 * dot(first, first) ? 0 : gap;
}

/** Who infects whom. A general rate may vanish at the mean state, but not around it. */
function linksOf(systems, state, q) {
  const { infected } = systems[0];
  const links = affine(q, 1);
  for (const system of systems.filter(({ isGeneral }) => isGeneral)) {
    if (![...fluctuating(system, state)].some((row) => row < system.size)) continue;
    system.channels.forEach(({ source, target }, r) => {
      if (!infected.includes(target)) return;
      infected.forEach((entry, j) => {
        if (entry === source || system.program.reads.outputs[r].has(entry))
          links[infected.indexOf(target)][j] = 1;
      });
    });
  }
  return links;
}

/**
 * Lambda, or null where no formula gives it. `systems` are the phases, with their environment, and
 * `linear` is the mean linearisation at `state`. A periodic model has a `cycle`.
 */
export function exactExponent(systems, state, linear, cycle) {
  const [first] = systems;
  const whole = growthMatrix(linear);
  const exponents = classes(linksOf(systems, state, whole)).map((places) => {
    const members = places.map((i) => first.infected[i]);
    const rates = classRates(systems, state, members, Boolean(cycle));
    if (rates === RANDOM || (rates === KNOWN_MEAN && members.length > 1)) return null;
    if (cycle) {
      const commutes = cycle.steps.every(({ samples }) => !noiseGap(samples[1], places));
      return commutes ? floquetExponent(cycle, true, 1, places) : null;
    }
    const q = part(whole, places);
    if (members.length === 1) return oneMemberExponent(first, state, members[0], q[0][0]);
    const gap = noiseGap(linear, places);
    if (!gap) return spectralAbscissa(q);
    return members.length === 2 ? twoGroupExponent(q, gap) : null;
  });
  return exponents.includes(null) ? null : Math.max(...exponents);
}
