// Brownian paths that stay the same when the step is halved.
//
// Lévy's construction splits the increment over an interval with one new normal number. Each such
// number is a hash of the seed, the path, the motion and the interval, so that any stretch of any
// path can be had at any step, in any order.

import { regimeThresholds } from "./environment.js";
import { range } from "./matrices.js";
import { regimeFor } from "./parts.js";

export const BLOCK = 256; // steps whose increments are made together
const ROOT = 24; // the whole path is 2^ROOT units of time long

function mix(z) {
  z = Math.imul(z ^ (z >>> 16), 0x21f0aaad);
  z = Math.imul(z ^ (z >>> 15), 0x735a2d97);
  return z ^ (z >>> 15);
}

const join = (key, value) => mix(key ^ mix(value + 0x3c6ef372));

/** A standard normal, by Marsaglia's polar method. */
function normal(key, index) {
  for (let z = join(key, index); ; z = (z + 0x3c6ef372) | 0) {
    const a = mix(z ^ key);
    const u = (a + 0.5) / 2 ** 31;
    const v = (mix(a + z) + 0.5) / 2 ** 31;
    const square = u * u + v * v;
    if (square < 1) return u * Math.sqrt((-2 * Math.log(square)) / square);
  }
}

export const stream = (seed, path, motion) => join(join(mix(seed), path), motion);

/** Uniform numbers in turn, for Gillespie's method, by Doty-Humphrey's generator sfc32. */
export class Uniforms {
  constructor(seed, path, purpose) {
    const key = stream(seed, path, purpose);
    this.words = Int32Array.of(join(key, 0), join(key, 1), join(key, 2), 1);
  }

  /** A number strictly between 0 and 1. */
  next() {
    const { words } = this;
    const [b, c] = [words[1], words[2]];
    const result = (words[0] + b + words[3]++) | 0;
    words[0] = b ^ (b >>> 9);
    words[1] = c + (c << 3);
    words[2] = ((c << 21) | (c >>> 11)) + result;
    return ((result >>> 0) + 0.5) / 2 ** 32;
  }

  /** An exponential number with mean 1. */
  exponential() {
    return -Math.log(this.next());
  }
}

/** Fill `out` with the increments of one block of steps, each of length unit * 2^level. */
export function increments(key, unit, level, block, out) {
  const top = level + Math.log2(BLOCK);
  const deviation = (j) => Math.sqrt(unit * 2 ** j);
  let whole = deviation(ROOT) * normal(join(key, ROOT + 1), 0);
  for (let j = ROOT; j > top; j--) {
    const half = Math.floor(block / 2 ** (j - 1 - top));
    whole = whole / 2 + (half % 2 ? -0.5 : 0.5) * deviation(j) * normal(join(key, j), half >> 1);
  }
  out[0] = whole;
  for (let j = top, count = 1; j > level; j--, count *= 2) {
    const levelKey = join(key, j);
    const spread = deviation(j) / 2;
    for (let i = count - 1; i >= 0; i--) {
      const mean = out[i] / 2;
      const gap = spread * normal(levelKey, block * count + i);
      out[2 * i] = mean + gap;
      out[2 * i + 1] = mean - gap;
    }
  }
}

/** The noise of the paths from `first` on, laid out for a Stepper, whose environment it starts. */
export class Noise {
  constructor(stepper, seed, first, unit, level) {
    const { lanes, active, system, x } = stepper;
    this.unit = unit;
    this.level = level;
    this.width = system.declaration.motions * lanes;
    this.db = new Float64Array(BLOCK * this.width);
    this.spare = new Float64Array(BLOCK);
    this.keys = Int32Array.from({ length: this.width }, (_, place) =>
      stream(seed, first + (place % lanes), Math.floor(place / lanes)),
    );
    this.places = active.flatMap((motion) => range(lanes).map((p) => motion * lanes + p));
    this.cuts = new Int32Array(this.width); // how many times each has been cut
    for (const { row, motion, switching, shares } of system.processes) {
      const thresholds = switching && regimeThresholds(shares);
      for (let p = 0; p < lanes; p++) {
        const z = normal(join(this.keys[motion * lanes + p], ROOT + 2), 0);
        x[row * lanes + p] = switching ? regimeFor(thresholds, z) : z;
      }
    }
  }

  /** Return where a step's increments begin in `db`. Steps must be asked for in order. */
  at(step) {
    const { db, spare, width } = this;
    if (step % BLOCK === 0) {
      for (const place of this.places) {
        increments(this.keys[place], this.unit, this.level, step / BLOCK, spare);
        for (let i = 0; i < BLOCK; i++) db[i * width + place] = spare[i];
      }
    }
    return (step % BLOCK) * width;
  }

  /** A standard normal that is independent of the increments, for a step that is cut. */
  bridge(place) {
    return normal(join(this.keys[place], ROOT + 3), this.cuts[place]++);
  }
}
