// Everything that is computed for one set of choices: first a quick draft, then the real thing.

import { Chains } from "./chains.js";
import { objections } from "./disease_free.js";
import { Ensemble } from "./ensemble.js";
import { leftOut, startState } from "./equilibria.js";
import { checkWholePeople } from "./events.js";
import { range, sum } from "./matrices.js";
import { Impossible } from "./program.js";
import { logLikelihood } from "./reports.js";
import { changed, settingsFor } from "./settings.js";
import { shaded } from "./shading.js";
import { soundStep } from "./step_check.js";
import { activeMotions } from "./stepper.js";
import { FRAMES, chooseGrid, framesFor, gridOf, isBounded, stepCost, timeScales } from "./steps.js";
import { hasSeasonsWithoutDisease } from "./structure.js";
import { SEVERAL, Thresholds } from "./thresholds.js";
import { phases, systemsOf } from "./timeline.js";

// Budgets count work (see stepCost) and not time, so that a link gives everyone the same picture.
const DRAFT = { paths: 24, budget: 1e7 };
const FINAL = { batch: 40, budget: 1.6e7 };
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

/** One model and its paths. A comparison has several. */
class Side {
  constructor(spec, label, settings, seed) {
    const { declaration } = spec;
    const through = (options) => phases(declaration, settings, settings.t_end, options);
    const thresholds = new Thresholds(declaration, settings);
    const { system, ...found } = thresholds.frozenAt(0);
    const rest = found.state;
    const start = startState(system, found);
    this.startCautions = startCautions(system, found, thresholds);
    const { n } = system;
    Object.assign(this, { spec, label, settings, seed, thresholds, start });
    const steady =
      !thresholds.changing && !declaration.processes.length && !settings.correlation_time;
    this.plain = steady ? [{ begin: 0, end: settings.t_end, system }] : through({});
    this.phases = settings.correlation_time ? through({ correlated: true }) : this.plain;
    this.quiet =
      steady && !system.noise.length ? this.plain : through({ averaged: true, quiet: true });
    this.cost = stepCost(this.plain);
    this.frames = framesFor(this.plain);
    this.whole = settings.scheme === "gillespie"; // whether the paths are of whole people
    if (this.whole) systemsOf(this.plain).forEach(checkWholePeople);
    this.noisy = this.whole || activeMotions(this.phases).length > 0;
    this.stepped = this.noisy || settings.scheme !== "positive"; // more to see than the ODE
    this.visited = rest ? [start, rest] : [start];
    this.scales = timeScales(this.plain, this.visited);
    this.soundStep = Infinity; // the longest that has passed `checkStep`
    this.measured = isBounded(this.plain, rest);
    this.people = range(n).map((k) => sum(start.filter((_, i) => i % n === k)));
    this.weight = (entries) => {
      return spec.percent
        ? 100 / (sum([...new Set(entries.map((i) => i % n))].map((k) => this.people[k])) || 1)
        : 1;
    };
    this.series = spec.series.map(({ entries }) => ({ entries, weight: this.weight(entries) }));
    this.readings = {}; // by name: {values, kind}, {value, stderr} or {why}; missing until found
  }

  /** Find the quantities that are still missing; unless `patient`, only those that come quickly. */
  *read(patient) {
    const { thresholds, readings } = this;
    if (this.spec.readout.includes("log_likelihood")) {
      const value = yield* logLikelihood(this.spec.data, this.quiet, this.start, this.odeStep);
      readings.log_likelihood = { value };
    }
    if (this.spec.readout.includes("lifetime")) {
      if (!this.whole) readings.lifetime = { why: "only whole people have a last case" };
      else if (!this.plain[0].system.infected.length)
        readings.lifetime = { why: "no compartment is infected" };
      else if (patient) readings.lifetime = this.run.lifetime;
    }
    if (!patient && thresholds.periodic && this.plain[0].system.infected.length > QUICK) return;
    for (const name of this.spec.readout.filter((name) => !readings[name])) {
      try {
        if (name === "r0_averaged") readings[name] = { values: [thresholds.averaged(false)] };
        else if (name.startsWith("r0"))
          readings[name] = yield* thresholds.reproduction(name !== "r0");
        else if (name === "lambda") {
          const value = thresholds.exact();
          const isRounding = Math.abs(value) < 5e-7 * Math.min(1, thresholds.rateScale);
          if (value !== null) readings[name] = { value: isRounding ? 0 : value, stderr: 0 };
          else if (patient) readings[name] = yield* thresholds.simulated(this.seed);
        }
      } catch (error) {
        if (!(error instanceof Impossible)) throw error;
        readings[name] = { why: error.message };
      }
    }
  }

  /** The path without noise. Where that may go faster than the start shows, it sets the scales. */
  *solve(budget) {
    const { flows, outbreak } = this.scales;
    const settings = { ...this.settings, dt: null };
    const grid = chooseGrid(
      settings,
      Math.min(flows, outbreak, 5 * this.soundStep) / 2,
      budget / stepCost(this.quiet),
      this.frames,
    );
    const ode = new Ensemble(
      this.quiet,
      this.start,
      grid,
      this.series,
      0,
      "positive",
      this.spec.data,
    );
    ode.states = this.measured ? null : [];
    yield* ode.add(1);
    this.ode = ode;
    this.odeStep = grid.h;
    if (this.measured) return;
    this.measured = true;
    this.scales = timeScales(this.plain, [...this.visited, ...peaks(ode)]);
    if (Math.min(this.scales.flows, this.scales.outbreak) < Math.min(flows, outbreak) / 2)
      yield* this.solve(budget);
  }

  /** Solve the ODE, and again with a shorter step for as long as that helps and is afforded. */
  *checkStep(budget) {
    const { quiet, start, series, spec, settings } = this;
    yield* this.solve(budget);
    for (;;) {
      const fine = this.ode;
      const { unit, level, h } = fine.grid;
      const grid = gridOf(settings.t_end, unit, level + 1, this.frames);
      const coarse = new Ensemble(quiet, start, grid, series, 0, "positive", spec.data);
      yield* coarse.add(1);
      const sound = soundStep(fine, coarse);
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
    const { quiet, start, series, spec, ode } = this;
    if (run.capped && end > 0) {
      const grid = chooseGrid({ t_end: end }, 5 * ode.grid.h, ode.grid.steps, this.frames);
      const shorter = new Ensemble(quiet, start, grid, series, 0, "positive", spec.data);
      yield* shorter.add(1);
      this.ode = shorter;
    }
    this.run = run;
  }

  *draftChains(budget) {
    const cap = budget / this.cost;
    const few = Math.min(DRAWN, this.spec.paths);
    const more = Math.min(DRAFT.paths, this.spec.paths);
    let run = yield* this.chains(few, cap);
    if ((run.events / few) * more < cap / 2) {
      const larger = yield* this.chains(more, cap);
      if (!larger.capped) run = larger;
    }
    yield* this.adopt(run);
  }

  *refineChains() {
    const run = yield* this.chains(this.spec.paths, MOST_EVENTS);
    if (run.t.length === 1)
      throw new Impossible(
        `These settings reach the cap of ${MOST_EVENTS / 1e6} million events at once.`,
      );
    yield* this.checkStep(FINAL.budget);
    yield* this.adopt(run);
  }

  /** What Python would warn of, for the start and for the thresholds that are shown. */
  get cautions() {
    const isShown = (name) => this.readings[name] && !this.readings[name].why;
    if (!THRESHOLDS.some(isShown)) return this.startCautions;
    this.thresholdCautions ??= this.thresholds.cautions;
    return [...this.startCautions, ...this.thresholdCautions];
  }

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

export class Scene {
  constructor(spec, choices) {
    const settings = settingsFor(spec, choices);
    Object.assign(this, { spec, choices, rough: true });
    this.sides = spec.sides.map(
      ({ label, changes }) => new Side(spec, label, changed(settings, changes), choices.seed),
    );
  }

  /** A few paths, with a longer step if need be, unless the step is what the explorer is about. */
  *draft() {
    const budget = DRAFT.budget / this.sides.length;
    for (const side of this.sides) {
      const seasonal = !side.stepped && side.frames > FRAMES; // a long run, and the only one
      yield* side.solve(seasonal ? budget / 3 : budget / DRAFT.paths / 4);
      yield* side.read(false);
      if (side.whole) yield* side.draftChains(2 * budget);
      if (side.whole || !side.stepped) continue;
      let { dt, t_end: end, scheme } = side.settings;
      const kept = scheme !== "positive" || this.spec.sliders.some(({ field }) => field === "dt");
      const most = Math.max(256, budget / DRAFT.paths / side.cost);
      while (dt && !kept && end / dt > most) dt *= 2;
      side.run = side.ensemble(budget / DRAFT.paths, dt);
      const afforded = Math.floor(budget / side.run.grid.steps / side.cost);
      yield* side.run.add(
        side.noisy ? Math.max(1, Math.min(afforded, DRAFT.paths, this.spec.paths)) : 1,
      );
    }
  }

  /** All the paths, on the same Brownian motions. Calls `show` whenever there is more to see. */
  *refine(show) {
    const continuous = this.sides.filter((side) => !side.whole);
    for (const side of continuous) yield* side.checkStep(FINAL.budget);
    const runs = continuous.map((side) => side.stepped && side.ensemble(FINAL.budget));
    for (let done = 0; done < this.spec.paths; done += FINAL.batch) {
      for (const [i, side] of continuous.entries()) {
        const missing = side.stepped ? (side.noisy ? this.spec.paths : 1) - done : 0;
        if (missing > 0) yield* runs[i].add(Math.min(missing, FINAL.batch));
      }
      continuous.forEach((side, i) => (side.run = runs[i] || undefined));
      show();
    }
    for (const side of this.sides.filter((side) => side.whole)) {
      yield* side.refineChains();
      show();
    }
    this.rough = false;
    for (const side of this.sides) yield* side.read(true);
  }
}
