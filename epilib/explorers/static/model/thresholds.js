// What can be said of a model's threshold: each quantity, or else why it does not exist.

import { closedCautions, diseaseFree, objections } from "./disease_free.js";
import { cycle, periodicR0 } from "./floquet.js";
import { meanState } from "./fluctuations.js";
import { simulatedExponent } from "./invasion.js";
import { exactExponent } from "./lyapunov.js";
import { periodOf } from "./periods.js";
import { Impossible } from "./program.js";
import {
  checkEveryEnvironment,
  checkLinear,
  checkThreshold,
  isLossy,
  linearise,
  reproductionNumber,
} from "./reproduction.js";
import { hasSeasonsWithoutDisease } from "./structure.js";
import { System } from "./system.js";
import { isChanging, phases, systemsOf } from "./timeline.js";

const MOST_PHASES = 4; // that are read out one by one
export const SEVERAL = "There are several states without disease; a large population's is used.";

/** Each method throws Impossible, with the reason, if its quantity does not exist. */
export class Thresholds {
  #frozen = new Map();
  #cycle;

  /** `findRest` is `diseaseFree`, or a function that remembers its results. */
  constructor(declaration, settings, findRest = diseaseFree) {
    this.declaration = declaration;
    this.settings = settings;
    this.findRest = findRest;
    this.changing = isChanging(declaration, settings);
    this.period = this.changing ? periodOf(declaration, settings) : null;
    this.periodic = this.period !== null;
  }

  /** The averaged system with its rates frozen at one time, and what `diseaseFree` says of it. */
  frozenAt(at) {
    if (!this.#frozen.has(at)) {
      const system = new System(this.declaration, this.settings, {
        at,
        frozen: true,
        averaged: true,
      });
      this.#frozen.set(at, { system, ...this.findRest(system) });
    }
    return this.#frozen.get(at);
  }

  #linearised(at) {
    const frozen = this.frozenAt(at);
    if (frozen.linear) return frozen;
    const { declaration, settings } = this;
    const { system, state, unfixed } = frozen;
    checkThreshold(system);
    if (!state) throw new Impossible("without disease the population grows without bound");
    if (unfixed.length)
      throw new Impossible("nothing fixes the size of the population without disease");
    for (const { clause } of objections(system, state)) throw new Impossible(clause);
    checkLinear(system, state);
    if (declaration.processes.length)
      checkEveryEnvironment(new System(declaration, settings, { at, frozen: true }), state);
    frozen.linear = linearise(system, state);
    return frozen;
  }

  /** Sentences on what the thresholds rest on, where Python would warn. */
  get cautions() {
    const { system, state, several } = this.frozenAt(0);
    const seasons = hasSeasonsWithoutDisease(this.declaration, this.settings);
    if (!state || (seasons && this.periodic)) return [];
    const cautions = closedCautions(system, state);
    if (several) cautions.push(SEVERAL);
    if (seasons)
      cautions.push("The thresholds take the uninfected as at rest, though they change with time.");
    return cautions;
  }

  get cycle() {
    return (this.#cycle ??= cycle(this.declaration, this.settings, this.period));
  }

  /** R0 or R0^S of the rates averaged over a period and over the environment. */
  averaged(stochastic) {
    if (this.changing && !this.periodic) throw new Impossible("the rates change and do not repeat");
    return reproductionNumber(
      this.periodic ? this.cycle.mean : this.#linearised(0).linear,
      stochastic,
    );
  }

  /** R0 or R0^S as {values, kind}. Rates that change and do not repeat are frozen. Yields often. */
  *reproduction(stochastic) {
    const { declaration, settings } = this;
    if (this.periodic)
      return { values: [yield* periodicR0(this.cycle, stochastic)], kind: "periodic" };
    if (!this.changing) return { values: [this.averaged(stochastic)] };
    const parts = phases(declaration, settings, settings.t_end);
    const smooth = parts.some(({ system }) => system.programs.some((program) => program.isTimed));
    const each = !smooth && parts.length > 1 && parts.length <= MOST_PHASES;
    const times = each ? parts.map(({ system }) => system.at) : [0];
    const values = times.map((at) => reproductionNumber(this.#linearised(at).linear, stochastic));
    return { values, kind: each ? "phases" : "first" };
  }

  /** The phases with their environment, a typical state without disease, and the linearisation. */
  #invaded() {
    const { declaration, settings } = this;
    if (this.periodic) {
      const { period, start, mean } = this.cycle;
      return [systemsOf(phases(declaration, settings, period)), start, mean];
    }
    if (this.changing) throw new Impossible("the rates change and do not repeat");
    const { system, state, linear } = this.#linearised(0);
    const mean = meanState(system, state);
    if (!mean) throw new Impossible("without disease the mean population grows without bound");
    const whole =
      declaration.processes.length || settings.correlation_time
        ? new System(declaration, settings)
        : system;
    return [[whole], mean, mean === state ? linear : linearise(system, mean)];
  }

  /** The infection's fastest exit rate, beside which lambda may be mere rounding. */
  get rateScale() {
    const linear = this.periodic ? this.cycle.mean : this.#linearised(0).linear;
    return Math.max(...linear.transitions.map((row, i) => row[i]));
  }

  /** Lambda by a formula, or null. */
  exact() {
    return exactExponent(...this.#invaded(), this.periodic && this.cycle);
  }

  /** Lambda as {value, stderr}, by simulation. Yields often. */
  *simulated(seed) {
    const { declaration, settings, period } = this;
    const [, state] = this.#invaded();
    if (isLossy(this.frozenAt(0).system, state))
      throw new Impossible("a rate loses a very small infection to rounding");
    const estimate = yield* simulatedExponent(declaration, settings, period, state, seed);
    if (!Number.isFinite(estimate.stderr)) throw new Impossible("its simulation went out of range");
    return estimate;
  }
}
