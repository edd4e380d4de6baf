// A declaration and its settings, as numbers. This follows epilib/analysis/system.py: compartment c
// of group k is entry c * groups + k of the state; the tallies follow, and then the environment.

import { averagedForm, processes, processesIn } from "./environment.js";
import { affine, dot, range, zeros } from "./matrices.js";
import { evaluate } from "./operations.js";
import { Impossible, ONE, Program, combined, isNumber } from "./program.js";

export const OUTSIDE = -1;
const ROUNDING = 1e-14; // 0.3 is three periods of 0.1, though in floating point it falls just short

/** What `evaluate` needs at one time. A Schedule has the last value whose date has come. */
export function scopeAt(declaration, settings, t, frozen = false) {
  const { groups: n, compartments, tallies } = declaration;
  const values = new Map(Object.entries(settings.parameters));
  for (const [name, dates] of Object.entries(settings.dates ?? {})) {
    const length = values.get(name).length / dates.length;
    const period = settings.periods?.[name];
    const clock = period ? (t * (1 + ROUNDING)) % period : t;
    const latest = dates.findLastIndex((date) => date <= clock);
    const i = Math.max(latest, 0);
    values.set(name, values.get(name).slice(i * length, (i + 1) * length));
  }
  const rows = new Map();
  let start = 0;
  for (const name of [...compartments, ...tallies]) {
    rows.set(name, { start, count: n });
    start += n;
  }
  for (const { name, shared } of declaration.processes) {
    rows.set(name, { start, count: shared ? 1 : n });
    start += shared ? 1 : n;
  }
  return { n, t, frozen, values, rows, sizes: declaration.closed.map(({ size }) => size) };
}

const summands = (tree) => (tree[0] === "+" ? tree.slice(1).flatMap(summands) : [tree]);

export class System {
  /**
   * The numbers at the time `at`. With `frozen`, time stands still there. With `averaged`, the rates
   * are their means over the environment. With `correlated`, fluctuating rates replace the noise of
   * a model that has a correlation time, as a simulation needs. With `quiet` there is no noise.
   */
  constructor(declaration, settings, options = {}) {
    const { at = 0, frozen = false, averaged = false, correlated = false, quiet = false } = options;
    const n = declaration.groups;
    const people = n * declaration.compartments.length;
    const size = people + n * declaration.tallies.length;
    const scope = scopeAt(declaration, settings, at, frozen);
    const every = processes(declaration, settings, scope, size);
    this.declaration = declaration;
    this.settings = settings;
    this.at = at;
    this.n = n;
    this.people = people;
    this.size = size;
    this.scope = scope;
    this.infected = this.entries(declaration.infected);
    this.ito = settings.calculus === "ito" ? 1 : 0;
    this.processes = averaged ? [] : every;
    this.width = size + this.processes.length;
    this.program = new Program(scope, this.width);
    this.inflow = zeros(size);
    this.births = range(size).map(() => zeros(size)); // the part of `linear` that has no source
    this.linear = range(size).map(() => zeros(size));
    this.linearFlows = []; // {source, target, tally, by, weight}
    this.channels = []; // {source, target, tally, checked, hazard}: the other flows, by group
    this.noise = []; // {at, partner, motion, strength, tally, sign, term}
    this.factors = new Map(); // a Program for each motion whose noise varies
    this.overlaps = null; // {pairs, program}: see #addOverlaps

    const over = averaged && declaration.processes.length ? every : null;
    this.#checkSigns();
    this.#addFlows(over);
    if (!quiet) this.#addNoise(over);
    if (correlated && settings.correlation_time) this.#correlate();
    this.program.finish(this.channels.map(({ hazard }) => hazard));
    this.isGeneral = this.channels.some(({ checked }) => checked >= 0);
  }

  entries(compartments) {
    return compartments.flatMap((c) => range(this.n).map((k) => c * this.n + k));
  }

  /** The compartment or the tally of an entry. */
  nameOf(entry) {
    const { compartments, tallies } = this.declaration;
    return [...compartments, ...tallies][Math.floor(entry / this.n)];
  }

  #entry(compartment, k) {
    return compartment < 0 ? OUTSIDE : compartment * this.n + k;
  }

  #checkSigns() {
    for (const { tree, text, matrix } of this.declaration.coefficients) {
      for (let i = 0; i < this.n * (matrix ? this.n : 1); i++) {
        const value = evaluate(tree, this.scope, i % this.n, Math.floor(i / this.n));
        if (!(value >= 0 && value < Infinity))
          throw new Impossible(`These settings make the rate ${text} negative or infinite.`);
      }
    }
  }

  /** `over` has the processes to average over, or is null. */
  #addFlows(over) {
    const { program, n, size } = this;
    const form = (tree, k) => (over ? averagedForm(program, tree, k, over) : program.form(tree, k));
    const add = (source, target, tally, hazard, index) => {
      if (!hazard.size) return;
      // A sum of compartments with positive weights cannot go wrong. Any other hazard is checked as
      // a run goes, and `checked` then has its term's index, for the message.
      let checked = -1;
      for (const [row, weight] of hazard)
        if (!(row < size && weight > 0 && weight < Infinity)) checked = index;
      if (checked < 0 && (source === OUTSIDE || isNumber(hazard)))
        return this.#addLinear(source, target, tally, hazard);
      const same = this.#channel(source, target, tally, checked);
      if (same)
        same.hazard = combined([
          [1, same.hazard],
          [1, hazard],
        ]);
      else this.channels.push({ source, target, tally, checked, hazard });
    };
    this.declaration.terms.forEach((term, index) => {
      for (let k = 0; k < n && term.kind !== "noise"; k++) {
        const source = this.#entry(term.source, k);
        if (term.kind === "flow") {
          add(
            source,
            this.#entry(term.target, k),
            this.#entry(term.tally, k),
            form(term.hazard, k),
            index,
          );
          continue;
        }
        const parts = summands(term.hazard).map(([, matrix, factor]) => [matrix, form(factor, k)]);
        for (const to of range(n).filter((to) => to !== k)) {
          const hazard = combined(
            parts.map(([matrix, factor]) => [program.constant(matrix, k, to), factor]),
          );
          add(source, source - k + to, OUTSIDE, hazard, index);
        }
      }
    });
  }

  #channel(source, target, tally, checked) {
    return this.channels.find(
      (c) =>
        c.source === source && c.target === target && c.tally === tally && c.checked === checked,
    );
  }

  #addLinear(source, target, tally, hazard) {
    hazard.forEach((weight, row) => {
      const by = source === OUTSIDE ? row : source;
      const gain = (end, amount) => {
        if (end === OUTSIDE) return;
        if (by === ONE) this.inflow[end] += amount;
        else this.linear[end][by] += amount;
      };
      this.linearFlows.push({ source, target, tally, by, weight });
      gain(source, -weight);
      gain(target, weight);
      gain(tally, weight);
      if (source === OUTSIDE && by !== ONE) this.births[target][by] += weight;
    });
  }

  /** Averaged over the environment, a factor is its root mean square, which Itô's correction needs. */
  #addNoise(over) {
    const programs = [];
    const factors = [];
    this.declaration.terms.forEach(({ kind, source, target, hazard, ...rest }, term) => {
      for (let k = 0; k < this.n && kind === "noise"; k++) {
        const motion = rest.motion + (rest.shared ? 0 : k);
        const program = (programs[motion] ??= new Program(this.scope, this.width));
        const factor =
          over && processesIn(hazard, k, this.scope, over).length
            ? program.apply("sqrt", averagedForm(program, ["*", hazard, hazard], k, over))
            : program.form(hazard, k);
        if (!factor.size) continue;
        const sign = target < 0 ? -1 : 1;
        const at = this.#entry(target < 0 ? source : target, k);
        const partner = target < 0 ? OUTSIDE : this.#entry(source, k);
        const tally = this.#entry(rest.tally, k);
        this.noise.push({ at, partner, motion, strength: sign, tally, sign, term });
        factors.push(factor);
      }
    });
    programs.forEach((program, motion) => {
      const own = factors.filter((_, i) => this.noise[i].motion === motion);
      if (!own.every(isNumber)) this.factors.set(motion, program.finish(own));
    });
    this.noise.forEach((noise, i) => {
      if (!this.factors.has(noise.motion)) noise.strength *= factors[i].get(ONE);
    });
    if (over) this.#addOverlaps(over);
  }

  /**
   * Where two terms of one motion act on one entry, Itô's correction needs the mean product of their
   * factors too. `pairs` has their places in `noise`, and `program` those means.
   */
  #addOverlaps(over) {
    const hazardOf = ({ term }) => this.declaration.terms[term].hazard;
    const program = new Program(this.scope, this.width);
    const [pairs, means] = [[], []];
    this.noise.forEach((second, j) => {
      this.noise.slice(0, j).forEach((first, i) => {
        if (first.motion !== second.motion || first.at !== second.at) return;
        const product = ["*", hazardOf(first), hazardOf(second)];
        pairs.push([i, j]);
        means.push(averagedForm(program, product, first.at % this.n, over));
      });
    });
    if (pairs.length) this.overlaps = { pairs, program: program.finish(means) };
  }

  /** The rate that a noise with a correlation time perturbs, and the variance of its logarithm. */
  logVariance({ partner, at, tally, strength }) {
    const rate = this.#channel(partner, at, tally, -1)?.hazard.get(at);
    if (!rate || this.factors.size)
      throw new Impossible(
        "Noise with a correlation time needs a transmission rate above zero to perturb.",
      );
    return [rate, Math.log1p((strength / rate) ** 2 / this.settings.correlation_time / 2)];
  }

  /** Give the part of each force of infection that a noise perturbs a channel of its own. */
  #correlate() {
    for (const noise of this.noise.splice(0)) {
      const { partner: source, at: target, tally, motion } = noise;
      const [rate, variance] = this.logVariance(noise);
      const { row } = this.processes.find((process) => process.motion === motion);
      const factor = this.program.apply(
        "exp",
        new Map([
          [row, Math.sqrt(variance)],
          [ONE, -variance / 2],
        ]),
      );
      const hazard = this.program.apply("*", new Map([[target, rate]]), factor);
      this.#channel(source, target, tally, -1).hazard.delete(target);
      this.channels.push({ source, target, tally, checked: -2, hazard });
    }
  }

  get programs() {
    return [this.program, ...this.factors.values()];
  }

  /** The sets of entries that a matrix keeps apart: the groups, or else all. */
  blocks(matrix = this.linear) {
    const { n, size } = this;
    if (matrix.some((row, i) => row.some((value, j) => value && (i - j) % n))) return [range(size)];
    return range(n).map((k) => range(size / n).map((c) => c * n + k));
  }

  /** The people per unit time in each channel. */
  rates(x, t = this.at) {
    return this.program.run(x, t).map((hazard, r) => {
      const people = x[this.channels[r].source] ?? 1;
      return people && people * hazard;
    });
  }

  /** The derivative of each channel's rate along some entries. */
  slopes(x, t, entries) {
    const hazards = this.program.run(x, t);
    return this.program.slopes(x, t, entries).map((gradient, r) => {
      const { source } = this.channels[r];
      const people = x[source] ?? 1;
      return gradient.map(
        (slope, j) => (people && people * slope) + (entries[j] === source ? hazards[r] : 0),
      );
    });
  }

  /** Call `gain` with each entry that a channel changes, the sign, and the channel's index. */
  #moves(gain) {
    this.channels.forEach(({ source, target, tally }, r) => {
      if (source !== OUTSIDE) gain(source, -1, r);
      if (target !== OUTSIDE) gain(target, 1, r);
      if (tally !== OUTSIDE) gain(tally, 1, r);
    });
  }

  drift(x, t = this.at) {
    const drift = this.linear.map((row, i) => this.inflow[i] + dot(row, x));
    const rates = this.rates(x, t);
    this.#moves((end, sign, r) => (drift[end] += sign * rates[r]));
    return drift;
  }

  /** The sum of the flows into and out of each entry, beside which a drift may be small. */
  turnover(x) {
    const total = zeros(this.size);
    for (const { source, target, by, weight } of this.linearFlows) {
      const rate = by === ONE ? weight : weight * x[by];
      for (const end of [source, target]) if (end !== OUTSIDE) total[end] += rate;
    }
    const rates = this.rates(x);
    this.#moves((end, _, r) => (total[end] += Math.abs(rates[r])));
    return total;
  }

  /** The derivative of the drift, with 0 where it is not finite. */
  jacobian(x, t = this.at) {
    const matrix = affine(this.linear, 1);
    const slopes = this.slopes(x, t, range(this.size));
    this.#moves((end, sign, r) =>
      slopes[r].forEach((slope, j) => Number.isFinite(slope) && (matrix[end][j] += sign * slope)),
    );
    return matrix;
  }

  /** Each noise term's strength with its factor. */
  strengths(x, t = this.at) {
    const factors = new Map(
      [...this.factors].map(([motion, program]) => [motion, program.run(x, t)]),
    );
    return this.noise.map(({ strength, motion }) => strength * (factors.get(motion)?.shift() ?? 1));
  }

  /** The error for a term whose rate has turned negative or not finite. */
  fault(term, t, rate) {
    const what = rate < 0 && rate > -Infinity ? "negative" : "not finite";
    const { text } = this.declaration.terms[term];
    return new Impossible(`The rate ${text} is ${what} at t = ${Number(t.toPrecision(4))}.`);
  }
}
