// A step type is a system with a length of step, as the tables that the schemes read:
// epilib/solvers/engine/tables.py.

import { regimeThresholds } from "./environment.js";
import { generalMotions, poolsOf } from "./general_noise.js";
import { affine, metzlerExponential, part, zeros } from "./matrices.js";
import { OPERATIONS } from "./operations.js";

const known = new WeakMap();

const packed = ({ operands, weights, offset }) => ({
  columns: Int32Array.from(operands),
  weights: Float64Array.from(weights),
  offset,
});

/** Half a step of the linear flows, exactly; or a whole Euler step. */
function linearRows(system, h, scheme) {
  const rows = [];
  for (const block of system.blocks()) {
    // A last component that stays 1 carries the inflow.
    const flows = part(system.linear, block).map((row, i) => [...row, system.inflow[block[i]]]);
    flows.push(zeros(block.length + 1));
    const map =
      scheme === "positive" ? metzlerExponential(affine(flows, h / 2)) : affine(flows, h, 1);
    block.forEach((entry, i) => {
      const operands = block.filter((_, j) => map[i][j] !== 0);
      const weights = map[i].slice(0, -1).filter((weight) => weight !== 0);
      rows[entry] = packed({ operands, weights, offset: map[i].at(-1) });
    });
  }
  return rows;
}

/** An `external` instruction reads only time and the environment; a `uniform` one, only time. */
function bytecode(program, size) {
  const code = program.code.map((instruction, i) => ({
    operation: instruction.operation,
    apply: OPERATIONS[instruction.operation],
    out: program.first + i,
    a: instruction.operands[0],
    b: instruction.operands.at(-1),
    uniform: program.isUniform(program.first + i),
    external: [...program.reads.registers[program.first + i]].every((row) => row >= size),
    sum: packed(instruction),
  }));
  return { code, outputs: program.outputs.map(packed), time: program.isTimed ? program.time : -1 };
}

/**
 * A process's law over a step. An Ornstein-Uhlenbeck process y becomes memory * y + gain * dB. One
 * with regimes has `thresholds` for dB, by its present regime.
 */
function lawOverStep({ row, motion, switching, rate, generator }, h) {
  if (!switching) {
    const gain = Math.sqrt(-Math.expm1(-2 * rate * h) / h);
    return { row, motion, memory: Math.exp(-rate * h), gain, thresholds: null };
  }
  const chances = metzlerExponential(generator.map((rates) => Array.from(rates, (q) => q * h)));
  const thresholds = chances.map((from) => regimeThresholds(from).map((z) => Math.sqrt(h) * z));
  return { row, motion, memory: 0, gain: 0, thresholds };
}

/** The terms of a general motion, with the `program` of their strengths if those vary. */
function generalMotion(system, motion, scheme) {
  const terms = system.noise.filter((term) => term.motion === motion);
  const program = system.factors.get(motion);
  const pools = scheme === "positive" ? poolsOf(terms) : [];
  const members = pools.flatMap((pool) => pool.members);
  return { motion, terms, pools, members, program: program && bytecode(program, system.size) };
}

/** The tables for steps of one `length` in one system. */
export function stepType(system, length, scheme) {
  if (!known.has(system)) known.set(system, new Map());
  const types = known.get(system);
  const key = `${scheme} ${length}`;
  if (!types.has(key)) {
    const general = generalMotions(system);
    types.set(key, {
      system,
      length,
      linear: linearRows(system, length, scheme),
      program: bytecode(system.program, system.size),
      channels: system.channels,
      noise: system.noise.filter(({ motion }) => !general.includes(motion)),
      general: general.map((motion) => generalMotion(system, motion, scheme)),
      processes: system.processes.map((process) => lawOverStep(process, length)),
    });
  }
  return types.get(key);
}
