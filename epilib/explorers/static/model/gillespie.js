// One path of whole people, by Gillespie's direct method: epilib/solvers/engine/schemes/gillespie.py.
//
// The wait for the next event is exponential with the sum of the rates, and the event is chosen in
// proportion to its rate. A rate that varies with time is replaced by a bound over a window of time,
// and an event that it proposes is kept with the probability rate / bound (thinning). The wait has
// no memory, so a path can stop at any time and go on from its state.

import { Uniforms } from "./brownian.js";
import { enclose } from "./operations.js";
import { OUTSIDE } from "./system.js";

const BURST = 20_000; // the most events in one call of `advance`, so that the page stays responsive
const ROUNDING = 1e-12; // a rate this far below zero counts as zero
const ENVIRONMENT = 1; // the stream of random numbers that moves the environment; people have 0

function valueOf({ operation, apply, operands, weights, offset }, x) {
  if (operation === "*") return x[operands[0]] * x[operands[1]]; // the commonest, without a call
  if (apply !== null) return apply(x[operands[0]], x[operands[operands.length - 1]]);
  let total = offset;
  for (let i = 0; i < operands.length; i++) total += weights[i] * x[operands[i]];
  return total;
}

function carryOut(code, x) {
  for (let i = 0; i < code.length; i++) x[code[i].out] = valueOf(code[i], x);
}

/** Write bounds on an instruction at the place `out`. A register that is not `timed` is as in x. */
function encloseIn({ low, high }, out, { operation, operands, weights, offset }, x, timed) {
  for (let i = 0; i < operands.length; i++) {
    const register = operands[i];
    if (!timed[register]) low[register] = high[register] = x[register];
  }
  const a = operands[0];
  const b = operands[operands.length - 1];
  if (operation === "sum") {
    low[out] = high[out] = offset;
    for (let i = 0; i < operands.length; i++) {
      const [weight, register] = [weights[i], operands[i]];
      low[out] += weight * (weight > 0 ? low : high)[register];
      high[out] += weight * (weight > 0 ? high : low)[register];
    }
  } else if (operation === "*" && low[a] > 0 && low[b] > 0) {
    low[out] = low[a] * low[b];
    high[out] = high[a] * high[b];
  } else if (operation === "*" && a === b) {
    [low[out], high[out]] = enclose("**", [low[a], high[a]], [2, 2]);
  } else {
    [low[out], high[out]] = enclose(operation, [low[a], high[a]], [low[b], high[b]]);
  }
}

/** The index in whose share of the weights' total `pick` falls. */
function choose(weights, pick) {
  let last = 0; // with a weight, in case rounding falls beyond the end
  for (let i = 0; i < weights.length; i++) {
    if (weights[i] <= 0) continue;
    if (pick < weights[i]) return i;
    pick -= weights[i];
    last = i;
  }
  return last;
}

export class Chain {
  /**
   * The path `index` of a seed. The environment has random numbers of its own, so it takes the same
   * course whatever happens to the people.
   */
  constructor(system, registers, start, seed, index) {
    this.x = new Float64Array(registers); // the state, then time, then a Program's instructions
    this.x.set(start);
    this.now = 0;
    this.events = 0;
    this.infected = system.infected.reduce((total, entry) => total + start[entry], 0);
    this.extinctionTime = this.infected ? Infinity : 0;
    this.random = new Uniforms(seed, index, 0);
    this.environment = new Uniforms(seed, index, ENVIRONMENT);
    for (const { name, row, shares } of system.processes)
      if (name) this.x[row] = choose(shares, this.environment.next());
    this.hazardToSwitch = this.environment.exponential(); // cumulative, until the next switch
    this.leaving = new Float64Array(system.processes.length); // the rate out of each one's regime
    this.rates = new Float64Array(0);
    // Those of each register over the present window of time, and of one hazard.
    this.bounds = { low: new Float64Array(registers + 1), high: new Float64Array(registers + 1) };
  }

  /** Go on towards the time `end`, which the rates of `table` hold until. It may stop short. */
  advance(table, end) {
    const { x } = this;
    const { processes } = table;
    const { leaving } = this;
    let total = 0;
    for (let i = 0; i < processes.length; i++) {
      const regime = x[processes[i].row] | 0;
      total += leaving[i] = -processes[i].generator[regime][regime];
    }
    const begin = this.now;
    const switchTime = total > 0 ? begin + this.hazardToSwitch / total : Infinity;
    this.#movePeople(table, Math.min(end, switchTime));
    if (this.now < switchTime) {
      this.hazardToSwitch = Math.max(0, this.hazardToSwitch - total * (this.now - begin));
      return;
    }
    const which = choose(leaving, total * this.environment.next());
    const { row, generator } = processes[which];
    x[row] = choose(generator[x[row]], leaving[which] * this.environment.next());
    this.hazardToSwitch = this.environment.exponential();
    this.events++;
  }

  /** The events up to `end`, while the environment stands still. */
  #movePeople(table, end) {
    const { x, random } = this;
    const { events } = table;
    if (this.rates.length !== events.length) this.rates = new Float64Array(events.length);
    const { rates } = this;
    carryOut(table.code, x);
    for (let e = 0; e < events.length; e++)
      if (!events[e].timed) rates[e] = this.#rate(table, events[e]);
    const timed = table.timedEvents.length > 0;
    const until = timed ? this.#openWindow(table, end) : end;
    for (let count = 0; count < BURST; count++) {
      let total = 0;
      for (let e = 0; e < rates.length; e++) total += rates[e];
      const next = this.now + random.exponential() / total;
      if (next >= until) {
        this.now = until;
        return;
      }
      this.now = next;
      this.events++;
      const e = choose(rates, total * random.next());
      const event = events[e];
      if (event.timed && rates[e] * random.next() >= this.#timedRate(table, event)) continue;
      this.#fire(event);
      carryOut(event.instructions, x);
      const { affected } = event;
      for (let i = 0; i < affected.length; i++)
        rates[affected[i]] = this.#rate(table, events[affected[i]]);
      // If a bound is lost, the next call opens a shorter window.
      if (timed && this.#boundRates(table, table.mixedCode)) return;
    }
  }

  #fire({ source, target, tally, infects }) {
    const { x } = this;
    if (source !== OUTSIDE) x[source]--;
    if (target !== OUTSIDE) x[target]++;
    if (tally !== OUTSIDE) x[tally]++;
    this.infected += infects;
    if (infects < 0 && this.infected === 0)
      this.extinctionTime = Math.min(this.extinctionTime, this.now);
  }

  #rate({ system }, { hazard, people, checked }) {
    const count = people === OUTSIDE ? 1 : this.x[people];
    if (count === 0) return 0;
    const rate = count * valueOf(hazard, this.x);
    if (rate >= 0 && rate < Infinity) return rate;
    if (rate < 0 && rate > -ROUNDING) return 0;
    throw system.fault(checked, this.now, rate);
  }

  #timedRate(table, event) {
    this.x[table.system.program.time] = this.now;
    carryOut(table.timedCode, this.x);
    return this.#rate(table, event);
  }

  /**
   * Give each rate that depends on time its bound, after carrying out `code` on intervals. Return an
   * event whose bound is not finite, or null.
   */
  #boundRates(table, code) {
    const { x, bounds, rates } = this;
    const { events, timedEvents, timedRegisters } = table;
    const hazard = x.length; // a spare place in `bounds`
    for (let i = 0; i < code.length; i++)
      encloseIn(bounds, code[i].out, code[i], x, timedRegisters);
    for (let i = 0; i < timedEvents.length; i++) {
      const e = timedEvents[i];
      const event = events[e];
      const count = event.people === OUTSIDE ? 1 : x[event.people];
      rates[e] = 0;
      if (count === 0) continue;
      encloseIn(bounds, hazard, event.hazard, x, timedRegisters);
      if (!(bounds.low[hazard] >= 0)) this.#timedRate(table, event); // refuses it if negative now
      rates[e] = count * Math.max(bounds.high[hazard], 0);
      if (!(rates[e] < Infinity)) return event;
    }
    return null;
  }

  /** Bound the rates from now to `end`, or as far as their bounds are finite; return how far. */
  #openWindow(table, end) {
    const { system, timedCode } = table;
    for (let until = end; ; until = (this.now + until) / 2) {
      this.bounds.low[system.program.time] = this.now;
      this.bounds.high[system.program.time] = until;
      const unbounded = this.#boundRates(table, timedCode);
      if (!unbounded) return until;
      if (until - this.now <= 1e-13 * end) throw system.fault(unbounded.checked, this.now, NaN);
    }
  }
}
