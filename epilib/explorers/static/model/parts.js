// What the schemes share, as in epilib/solvers/engine/parts.py and bytecode.py. Several paths move
// together: row r of lane p is x[r * lanes + p]. `work` is the Stepper, which has the room.

const HUGE = 1e100; // a cumulative hazard that empties its source, and whose square is a number
export const NOBODY = 1e-305; // fewer people than this cannot be divided by

/** An exponential that neither overflows nor vanishes. */
export const boundedExp = (x) => Math.exp(x > 300 ? 300 : x > -300 ? x : -300);

/** Write to y the image of x under the linear flows. */
export function linearFlows({ lanes }, { linear, system }, x, y) {
  for (let row = 0; row < linear.length; row++) combine(linear[row], 1, x, y, row, lanes);
  for (let i = system.size * lanes; i < system.width * lanes; i++) y[i] = x[i];
}

/** Carry out the instructions that come before a program's outputs. */
function interpret({ code, time }, now, x, lanes, again) {
  if (time >= 0) x.fill(now, time * lanes, (time + 1) * lanes);
  for (let i = 0; i < code.length; i++) {
    if (again && code[i].external) continue;
    const { operation, apply, uniform, sum } = code[i];
    const out = code[i].out * lanes;
    const a = code[i].a * lanes;
    const b = code[i].b * lanes;
    if (operation === "sum") combine(sum, 1, x, x, code[i].out, lanes);
    else if (uniform) x.fill(apply(x[a], x[b]), out, out + lanes);
    else if (operation === "*") for (let p = 0; p < lanes; p++) x[out + p] = x[a + p] * x[b + p];
    else if (operation === "/")
      for (let p = 0; p < lanes; p++) x[out + p] = x[a + p] === 0 ? 0 : x[a + p] / x[b + p];
    else if (operation === "exp") for (let p = 0; p < lanes; p++) x[out + p] = Math.exp(x[a + p]);
    else for (let p = 0; p < lanes; p++) x[out + p] = apply(x[a + p], x[b + p]);
  }
}

/** Fill `work.hazards` with h times each hazard. If `again`, only the people have changed in x. */
export function cumulativeHazards(work, { program, channels, system }, now, h, x, again = false) {
  const { lanes, hazards } = work;
  interpret(program, now, x, lanes, again);
  for (let row = 0; row < channels.length; row++) {
    combine(program.outputs[row], h, x, hazards, row, lanes);
    const { source, target, checked } = channels[row];
    for (let p = 0; checked >= 0 && p < lanes; p++) {
      const hazard = hazards[row * lanes + p];
      if (hazard >= 0 && hazard <= HUGE) continue;
      // Nothing leaves an empty source, and a value just below zero is rounding.
      const idle = work.lost[p] || (source >= 0 && x[source * lanes + p] === 0);
      const rounding = 1e-12 * (source >= 0 ? 1 : x[target * lanes + p]);
      if (!idle && !(hazard >= -rounding && hazard < Infinity))
        throw system.fault(checked, now, hazard);
      hazards[row * lanes + p] = idle || hazard < 0 ? 0 : HUGE;
    }
  }
}

/** Fill `work.strengths` with the strength, at x, of each noise term of one motion. */
export function noiseStrengths(work, { system }, { program, terms }, now, x) {
  const { lanes, strengths } = work;
  if (!program) {
    terms.forEach(({ strength }, row) => strengths.fill(strength, row * lanes, (row + 1) * lanes));
    return;
  }
  interpret(program, now, x, lanes, false);
  for (let row = 0; row < terms.length; row++) {
    combine(program.outputs[row], terms[row].strength, x, strengths, row, lanes);
    for (let p = 0; p < lanes; p++) {
      if (Math.abs(strengths[row * lanes + p]) < Infinity) continue;
      if (!work.lost[p] && x[terms[row].at * lanes + p] !== 0)
        throw system.fault(terms[row].term, now, NaN);
      strengths[row * lanes + p] = 0;
    }
  }
}

/** A regime is drawn by inversion: it is the number of thresholds above a normal number. */
export function regimeFor(thresholds, normal) {
  let regime = 0;
  for (let k = 0; k < thresholds.length; k++) if (thresholds[k] > normal) regime++;
  return regime;
}

/** Move each process of the environment over one step, exactly in law. */
export function advanceEnvironment({ lanes }, { processes }, db, first, x) {
  for (let i = 0; i < processes.length; i++) {
    const { row, motion, memory, gain, thresholds } = processes[i];
    const [at, from] = [row * lanes, first + motion * lanes];
    if (thresholds)
      for (let p = 0; p < lanes; p++) x[at + p] = regimeFor(thresholds[x[at + p]], db[from + p]);
    else for (let p = 0; p < lanes; p++) x[at + p] = memory * x[at + p] + gain * db[from + p];
  }
}

/** Set one row of `out` to scale * (offset + weights · x). */
function combine({ columns, weights, offset }, scale, x, out, row, lanes) {
  const to = row * lanes;
  for (let p = 0; p < lanes; p++) out[to + p] = scale * offset;
  let i = 0;
  for (; i + 4 <= columns.length; i += 4) {
    // Four terms at a time make a large contact matrix cheaper.
    const a = scale * weights[i];
    const b = scale * weights[i + 1];
    const c = scale * weights[i + 2];
    const d = scale * weights[i + 3];
    const j = columns[i] * lanes;
    const k = columns[i + 1] * lanes;
    const l = columns[i + 2] * lanes;
    const m = columns[i + 3] * lanes;
    for (let p = 0; p < lanes; p++)
      out[to + p] += a * x[j + p] + b * x[k + p] + c * x[l + p] + d * x[m + p];
  }
  for (; i < columns.length; i++) {
    const weight = scale * weights[i];
    const from = columns[i] * lanes;
    for (let p = 0; p < lanes; p++) out[to + p] += weight * x[from + p];
  }
}
