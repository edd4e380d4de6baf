// An ensemble of paths of whole people, and how long their infections last.
//
// The paths go forward together, one frame at a time. If they reach the cap on events they all stop
// at the last whole frame, so that the cap does not single out the paths with the most events.

import { Ensemble } from "./ensemble.js";
import { eventTable, wholePeople } from "./events.js";
import { Chain } from "./gillespie.js";
import { range, sum } from "./matrices.js";
import { expectedReports } from "./reports.js";
import { cells, systemsOf } from "./timeline.js";

const BETWEEN_YIELDS = 10_000; // events, or their like

/** The stretches {end, table} in which no rate jumps, and none changes by much. */
function windowsOf(parts) {
  return parts.flatMap((part) => {
    const table = eventTable(part.system);
    const ends = cells(part).slice(1);
    return ends.map((end) => ({ end, table }));
  });
}

/** It is read as an Ensemble is. Each path has an `extinctionTime` too, which is Infinity if alive. */
export class Chains extends Ensemble {
  /** `cap` is the most events for all the paths together. */
  constructor(parts, start, frames, series, seed, data, cap) {
    const { end, system } = parts.at(-1);
    const t = range(frames + 1).map((frame) => (frame / frames) * end);
    const grid = { h: end / frames, steps: frames, stride: 1, t };
    super(parts, wholePeople(system, start), grid, series, seed, "gillespie", data);
    this.cap = cap;
    this.capped = false;
    this.events = 0;
  }

  /** Simulate all the paths. Call it once. */
  *add(count) {
    const { system, parts, start, seed, grid } = this;
    const registers = Math.max(
      ...systemsOf(parts).map(({ program }) => program.first + program.code.length),
    );
    const chains = range(count).map((index) => new Chain(system, registers, start, seed, index));
    const windows = windowsOf(parts);
    const histories = chains.map(() => []);
    this.paths = chains.map(() => ({ curves: this.series.map(() => []), last: null, exit: null }));
    this.environment = [];
    let frame = 0;
    do {
      chains.forEach((chain, p) => this.#record(this.paths[p], chain, histories[p]));
      this.environment.push(...chains[0].x.subarray(system.size, system.width));
      frame++;
    } while (frame < grid.t.length && (yield* this.#advance(chains, windows, grid.t[frame])));
    this.t = grid.t = grid.t.slice(0, frame);
    this.environment = Float64Array.from(this.environment);
    this.summaries = [];
  }

  /** Take every path to the time `until`. Return whether they got there within the cap. */
  *#advance(chains, windows, until) {
    let work = 0;
    for (let now = chains[0].now; now < until; ) {
      while (windows[0].end <= now) windows.shift();
      const { end, table } = windows[0];
      now = Math.min(end, until);
      for (const chain of chains) {
        while (chain.now < now) {
          const before = chain.events;
          chain.advance(table, now);
          this.events += chain.events - before;
          this.capped = this.events > this.cap;
          if (this.capped) return false;
          work += chain.events - before + 10;
          if (work < BETWEEN_YIELDS) continue;
          work = 0;
          yield;
        }
      }
    }
    yield;
    return true;
  }

  #record(path, { x, extinctionTime }, history) {
    const { system, data, grid } = this;
    const state = Array.from(x.subarray(0, system.size));
    let drawn = state;
    if (data) {
      history.push(state);
      drawn = [...state, ...expectedReports(data, system, grid.t, history)];
    }
    this.series.forEach(({ entries, weight }, s) =>
      path.curves[s].push(weight * sum(entries.map((entry) => drawn[entry]))),
    );
    path.last = state;
    path.extinctionTime = extinctionTime;
  }

  /**
   * {mean, stderr, alive, until}: the mean time for which the paths' infections lasted up to `until`,
   * when the run stopped. It is the mean lifetime only if none is `alive` then; else that is larger.
   */
  get lifetime() {
    const until = this.t.at(-1);
    const times = this.paths.map(({ extinctionTime }) => Math.min(extinctionTime, until));
    const alive = this.paths.filter(({ extinctionTime }) => extinctionTime === Infinity).length;
    const mean = sum(times) / times.length;
    const squares = sum(times.map((time) => (time - mean) ** 2));
    const stderr = Math.sqrt(squares / Math.max(1, times.length - 1) / times.length);
    return { mean, stderr, alive, until };
  }
}
