// A system as the events that Gillespie's method reads: epilib/solvers/engine/events.py. An event
// moves one person, and lists the instructions and the rates that must then be brought up to date.

import { OPERATIONS } from "./operations.js";
import { Impossible, ONE } from "./program.js";
import { OUTSIDE } from "./system.js";

/** Refuse noise that the method cannot follow, as `simulate` does. */
export function checkWholePeople({ noise, processes, settings }) {
  if (noise.length)
    throw new Impossible("Gillespie's method has demographic noise only, and no white noise.");
  if (processes.some(({ name, switching }) => name && !switching))
    throw new Impossible("Gillespie's method cannot follow an Ornstein-Uhlenbeck environment.");
  if (settings.dt) throw new Impossible("Gillespie's method has no step.");
}

/** To the nearest whole number, and a half to the even one, as NumPy rounds. */
function nearest(value) {
  const up = Math.round(value);
  return up - value === 0.5 && up % 2 ? up - 1 : up;
}

/** The start in whole people. Only what the stated start leaves out may be rounded. */
export function wholePeople({ declaration, settings, n }, start) {
  const { compartments, closed } = declaration;
  const sizes = closed.map(({ size }) => [size, settings.parameters[size]]);
  for (const [name, values] of [...Object.entries(settings.start), ...sizes]) {
    if (!values.every(Number.isInteger))
      throw new Impossible(`${name} is ${values.join(", ")}, and people must be whole.`);
  }
  const rounded = start.map(nearest);
  for (const { members } of closed) {
    const free = members.filter((c) => !Object.hasOwn(settings.start, compartments[c]));
    for (let k = 0; k < n; k++) {
      let total = 0; // running sums are rounded, so that the population keeps its size
      for (const c of free) {
        const before = nearest(total);
        total += start[c * n + k];
        rounded[c * n + k] = nearest(total) - before;
      }
    }
  }
  return rounded;
}

/** An instruction of a Program, with the register `out` that it writes and the rows that it reads. */
function instructionOf({ operation, operands, weights, offset }, out, reads) {
  return {
    operation,
    apply: OPERATIONS[operation] ?? null,
    operands: Int32Array.from(operands),
    weights: Float64Array.from(weights),
    offset,
    out,
    reads,
  };
}

/** The rate of an event is the sum `hazard`, times the entry `people` unless that is OUTSIDE. */
function eventOf({ source, target, tally, checked = -1 }, hazard, people, reads, infected) {
  return {
    source,
    target,
    tally,
    checked,
    people,
    hazard: instructionOf(hazard, OUTSIDE, new Set([...reads, people])),
    infects: infected.includes(target) - infected.includes(source), // the change in the infected
    timed: false,
    instructions: [],
    affected: [],
  };
}

const known = new WeakMap();

/**
 * A system's `events` and the `code` of their rates. What depends on time is kept apart from the
 * rest, because it is bounded over a window of time. `mixedCode` reads both time and the state.
 */
export function eventTable(system) {
  if (known.has(system)) return known.get(system);
  const { program, infected } = system;
  const linear = system.linearFlows.map((flow) => {
    const { by, weight } = flow;
    const constant = { operation: "sum", operands: [], weights: [], offset: weight };
    const proportional = { operation: "sum", operands: [by], weights: [weight], offset: 0 };
    const hazard = by === ONE ? constant : proportional;
    return eventOf(flow, hazard, OUTSIDE, hazard.operands, infected);
  });
  const others = system.channels.map((channel, r) =>
    eventOf(channel, program.outputs[r], channel.source, program.reads.outputs[r], infected),
  );
  const events = [...linear, ...others];
  const instructions = program.code.map((instruction, i) =>
    instructionOf(instruction, program.first + i, program.reads.registers[program.first + i]),
  );
  const isTimed = ({ reads }) => reads.has(program.time);
  const code = instructions.filter((instruction) => !isTimed(instruction));
  const indices = events.map((_, e) => e);
  for (const event of events) event.timed = isTimed(event.hazard);
  for (const event of events) {
    const ends = [event.source, event.target].filter((end) => end !== OUTSIDE);
    const isChanged = ({ reads }) => ends.some((end) => reads.has(end));
    event.instructions = code.filter(isChanged);
    event.affected = indices.filter((e) => !events[e].timed && isChanged(events[e].hazard));
  }
  const table = {
    system,
    processes: system.processes.filter(({ name }) => name),
    events,
    code,
    timedCode: instructions.filter(isTimed),
    mixedCode: instructions.filter((each) => isTimed(each) && each.reads.size > 1),
    timedRegisters: Uint8Array.from(program.reads.registers, (reads) => reads.has(program.time)),
    timedEvents: indices.filter((e) => events[e].timed),
  };
  known.set(system, table);
  return table;
}
