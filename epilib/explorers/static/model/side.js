// One model with its ODE, its paths and its read-out. A comparison has several sides. The methods
// that compute are generators, which yield often so that the page can answer the reader.

import { Chains } from "./chains.js";
import { objections } from "./disease_free.js";
import { Ensemble } from "./ensemble.js";
import { leftOut, startState } from "./equilibria.js";
import { checkWholePeople } from "./events.js";
import { range, sum } from "./matrices.js";
import { Impossible } from "./program.js";
import { logLikelihood } from "./reports.js";
import { shaded } from "./shading.js";
import { soundStep } from "./step_check.js";
import { activeMotions } from "./stepper.js";
import { FRAMES, chooseGrid, framesFor, gridOf, isBounded, stepCost, timeScales } from "./steps.js";
import { hasSeasonsWithoutDisease } from "./structure.js";
import { SEVERAL, Thresholds } from "./thresholds.js";
import { phases, systemsOf } from "./timeline.js";

export const DRAFT_PATHS = 24;
export const MOST_EVENTS = 5e7; // of Gillespie's method, for all the paths of one side together
const DRAWN = 3; // paths, which are all that a draft of whole people has unless more come cheaply
const THRESHOLDS = ["r0", "r0_stochastic", "r0_averaged", "lambda"];
const QUICK = 6; // infected entries, up to which periodic thresholds are found for the draft

/** Sentences on a start that leaves people to a disease-free state which may not be the one meant. */
function startCautions(system, { state, several }, { periodic }) {
  const missing = leftOut(system);
  if (!missing.length) return [];
  if (periodic && hasSeasonsWithoutDisease(system.declaration, system.settings))
    throw new Impossible(
      `The uninfected have seasons of their own, so the start must give ${missing.join(" and ")}.`,
    );
  const cautions = objections(system, state)
    .filter(({ name }) => missing.includes(name))
    .map(({ name, clause }) => `The start should give ${name}, since ${clause}.`);
  return several ? [...cautions, SEVERAL] : cautions;
}

export class Side {
  constructor(spec, label, settings, seed) {
    const { declaration } = spec;
    const thresholds = new Thresholds(declaration, settings);
    const { system, ...diseaseFree } = thresholds.frozenAt(0);
    const start = startState(system, diseaseFree);
    Object.assign(this, { spec, label, settings, seed, thresholds, start });
    this.startCautions = startCautions(system, diseaseFree, thresholds);

    // The run's phases, in three forms: `plain` as declared; `phases` as simulated, which differs
    // if the noise has a correlation time; and `quiet` for the ODE.
    const through = (options) => phases(declaration, settings, settings.t_end, options);
    const steady =
      !thresholds.changing && !declaration.processes.length && !settings.correlation_time;
    this.plain = steady ? [{ begin: 0, end: settings.t_end, system }] : through({});
    this.phases = settings.correlation_time ? through({ correlated: true }) : this.plain;
    this.quiet =
      steady && !system.noise.length ? this.plain : through({ averaged: true, quiet: true });

    this.whole = settings.scheme === "gillespie"; // whether the paths are of whole people
    if (this.whole) systemsOf(this.plain).forEach(checkWholePeople);
    this.noisy = this.whole || activeMotions(this.phases).length > 0;
    this.stepped = this.noisy || settings.scheme !== "positive"; // more to see than the ODE

    // What the step is chosen from.
    const rest = diseaseFree.state;
    this.cost = stepCost(this.plain);
    this.frames = framesFor(this.plain);
    this.visited = rest ? [start, rest] : [start];
    this.scales = timeScales(this.plain, this.visited);
    this.scalesHold = isBounded(this.plain, rest); // all along the run, and not just at its start
    this.soundStep = Infinity; // the longest that is accurate, once `checkStep` has found it

    this.series = spec.series.map(({ entries }) => ({ entries, weight: this.weight(entries) }));
    this.readings = {}; // by name, as from #find; or {why} it does not exist; missing until found
  }

  /** What a sum of entries is multiplied by: 1, or else 100 over the people in their groups. */
  weight(entries) {
    if (!this.spec.percent) return 1;
    const n = this.spec.declaration.groups;
    const groups = new Set(entries.map((entry) => entry % n));
    const people = sum(this.start.filter((_, entry) => groups.has(entry % n)));
    return 100 / (people || 1);
  }

  /** Find the quantities that are still missing; unless `patient`, only those that come quickly. */
  *read(patient) {
    const { spec, readings } = this;
    if (spec.data) {
      const value = yield* logLikelihood(spec.data, this.quiet, this.start, this.odeStep);
      readings.log_likelihood = { value };
    }
    for (const name of spec.readout.filter((name) => !readings[name])) {
      try {
        const reading = yield* this.#find(name, patient);
        if (reading?.values?.includes(Infinity))
          throw new Impossible("some infected people never stop being infected");
        if (reading) readings[name] = reading;
      } catch (error) {
        if (!(error instanceof Impossible)) throw error;
        readings[name] = { why: error.message };
      }
    }
  }

  /** One quantity, as {values, kind}, {value, stderr} or a lifetime; or null if it must wait. */
  *#find(name, patient) {
    const { thresholds } = this;
    const { infected } = this.plain[0].system;
    if (name === "lifetime") {
      if (!this.whole) throw new Impossible("only whole people have a last case");
      if (!infected.length) throw new Impossible("no compartment is infected");
      return patient ? this.run.lifetime : null;
    }
    if (!THRESHOLDS.includes(name)) return null;
    if (!patient && thresholds.periodic && infected.length > QUICK) return null;
    if (name === "r0_averaged") return { values: [thresholds.averaged(false)] };
    if (name !== "lambda") return yield* thresholds.reproduction(name === "r0_stochastic");
    const value = thresholds.exact();
    if (value === null) return patient ? yield* thresholds.simulated(this.seed) : null;
    const isRounding = Math.abs(value) < 5e-7 * Math.min(1, thresholds.rateScale);
    return { value: isRounding ? 0 : value, stderr: 0 };
  }

  /** The path without noise on a grid. Given a list of `states`, it fills that too. */
  *#odeOn(grid, states = null) {
    const { quiet, start, series, spec } = this;
    const ode = new Ensemble(quiet, start, grid, series, 0, "positive", spec.data);
    ode.states = states;
    yield* ode.add(1);
    return ode;
  }

  /** Solve the ODE. Where that may go faster than the start shows, it sets the time scales. */
  *solve(budget) {
    const shortest = () => Math.min(this.scales.flows, this.scales.outbreak);
    const before = shortest();
    const scale = Math.min(before, 5 * this.soundStep) / 2; // half the step that paths would take
    const afforded = budget / stepCost(this.quiet);
    const grid = chooseGrid({ t_end: this.settings.t_end }, scale, afforded, this.frames);
    this.ode = yield* this.#odeOn(grid, this.scalesHold ? null : []);
    this.odeStep = grid.h;
    if (this.scalesHold) return;
    this.scalesHold = true;
    this.scales = timeScales(this.plain, [...this.visited, ...peaks(this.ode)]);
    if (shortest() < before / 2) yield* this.solve(budget);
  }

  /** Solve the ODE, and again with a shorter step for as long as that helps and is afforded. */
  *checkStep(budget) {
    const { quiet, settings } = this;
    yield* this.solve(budget);
    for (;;) {
      const fine = this.ode;
      const { unit, level, h } = fine.grid;
      const grid = gridOf(settings.t_end, unit, level + 1, this.frames);
      const sound = soundStep(fine, yield* this.#odeOn(grid));
      this.soundStep = sound;
      if (sound >= 2 * h || 2 * fine.grid.steps * stepCost(quiet) > budget) return;
      yield* this.solve(budget);
    }
  }

  /** Whether the step of the paths, or else of the ODE, is too long to be trusted. */
  get coarse() {
    if (this.whole) return false;
    const { h, coarse } = (this.run ?? this.ode).grid;
    const { flows, outbreak } = this.scales;
    if (!this.run) return h > Math.min(flows, outbreak, this.soundStep);
    return coarse || (!this.settings.dt && h > this.soundStep);
  }

  /** An Ensemble with no paths yet, whose step makes each cost at most the `budget`. */
  ensemble(budget, dt = this.settings.dt) {
    const scale = Math.min(...Object.values(this.scales), dt ? Infinity : 5 * this.soundStep);
    const grid = chooseGrid({ ...this.settings, dt }, scale, budget / this.cost, this.frames);
    return new Ensemble(
      this.phases,
      this.start,
      grid,
      this.series,
      this.seed,
      this.settings.scheme,
      this.spec.data,
    );
  }

  /** A few paths, with a longer step if need be, unless the step is what the explorer is about. */
  *draftPaths(budget) {
    const { spec, settings, cost } = this;
    const isAboutStep =
      settings.scheme !== "positive" || spec.sliders.some(({ field }) => field === "dt");
    const mostSteps = Math.max(FRAMES, budget / DRAFT_PATHS / cost);
    let { dt } = settings;
    while (dt && !isAboutStep && settings.t_end / dt > mostSteps) dt *= 2;
    this.run = this.ensemble(budget / DRAFT_PATHS, dt);
    const afforded = Math.floor(budget / this.run.grid.steps / cost);
    const count = Math.max(1, Math.min(afforded, DRAFT_PATHS, spec.paths));
    yield* this.run.add(this.noisy ? count : 1);
  }

  /** Simulate whole people, with at most `cap` events. */
  *chains(count, cap) {
    const { plain, start, series, seed, spec } = this;
    const frames = Math.max(2 * FRAMES, this.frames);
    const run = new Chains(plain, start, frames, series, seed, spec.data, cap);
    yield* run.add(count);
    return run;
  }

  /** Show a run of whole people. If the cap stopped it early, the ODE beside it stops there too. */
  *adopt(run) {
    const end = run.t.at(-1);
    const { ode } = this;
    if (run.capped && end > 0) {
      const grid = chooseGrid({ t_end: end }, 5 * ode.grid.h, ode.grid.steps, this.frames);
      this.ode = yield* this.#odeOn(grid);
    }
    this.run = run;
  }

  /** The paths that are drawn, and enough for a band if their events show that those are cheap. */
  *draftChains(budget) {
    const cap = budget / this.cost;
    const few = Math.min(DRAWN, this.spec.paths);
    const more = Math.min(DRAFT_PATHS, this.spec.paths);
    let run = yield* this.chains(few, cap);
    if ((run.events / few) * more < cap / 2) {
      const larger = yield* this.chains(more, cap);
      if (!larger.capped) run = larger;
    }
    yield* this.adopt(run);
  }

  *refineChains(budget) {
    const run = yield* this.chains(this.spec.paths, MOST_EVENTS);
    if (run.t.length === 1)
      throw new Impossible(
        `These settings reach the cap of ${MOST_EVENTS / 1e6} million events at once.`,
      );
    yield* this.checkStep(budget);
    yield* this.adopt(run);
  }

  /** What Python would warn of, for the start and for the thresholds that are shown. */
  get cautions() {
    const isShown = (name) => this.readings[name] && !this.readings[name].why;
    if (!THRESHOLDS.some(isShown)) return this.startCautions;
    this.thresholdCautions ??= this.thresholds.cautions;
    const cautions = [...this.startCautions, ...this.thresholdCautions];
    if (this.readings.lambda?.doubtful)
      cautions.push("The simulation of λ has not settled, and may be off by more than its error.");
    return cautions;
  }

  /** The stretches of time to shade, kept with the run that they are of. */
  get shaded() {
    return ((this.run ?? this.ode).shaded ??= shaded(this.spec, this));
  }
}

/** The states of a path at which some compartment peaks. */
function peaks({ states, system: { n, people } }) {
  const peak = (c) => {
    const totals = states.map((x) => sum(x.slice(c * n, c * n + n)));
    return states[totals.indexOf(Math.max(...totals))];
  };
  return [...new Set(range(people / n).map(peak))];
}
