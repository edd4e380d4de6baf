// The form for an explorer's model, as "Edit the model" hands it over. See docs/explorers.md.

import { settingsOf } from "../declaration/model.js";
import { isSchedule } from "../declaration/parameters.js";
import { MOST_ROWS, SYMBOL, checkedForm } from "./schema.js";
import { valueText } from "./values.js";

const line = (text) =>
  String(text ?? "")
    .replace(/\s+/g, " ")
    .trim();

/** One number for a list whose numbers are all the same. Any other value is returned as it is. */
function collapsed(value) {
  const [first, ...others] = value.flat();
  return others.every((other) => other === first) ? first : value;
}

function processRow([name, process]) {
  const { kind, shared, generator } = process;
  const [setting, off] = settingsOf(process);
  if (kind !== "Regimes") return { name, kind, shared, setting: line(setting), off: line(off) };
  const rows = generator.map((row) => `[${row.map(line).join(", ")}]`);
  return { name, kind, shared, setting: `[${rows.join(", ")}]`, off: "" };
}

/** `given` has the arguments of Model and of simulate. `sliders` are those of its specification. */
export function formOfExplorer(given, { seed = 1, log = false, sliders = [] } = {}) {
  const { compartments, infected, groups } = given;
  const rates = [...given.flows, ...given.noise].map(({ rate }) => rate).join(" ");
  const movable = sliders.filter(
    ({ field, name, scale }) =>
      field === "parameters" && !scale && Object.hasOwn(given.parameters, name),
  );

  /** A value as briefly as it can be written, with room for any slider on one of its entries. */
  const brief = (name, value) => {
    if (isSchedule(value))
      return { ...value, values: value.values.map((each) => brief(name, each)) };
    const isMatrix = Array.isArray(value[0]);
    const isSplit = movable.some(
      (each) => each.name === name && each.entries.length < value.flat().length,
    );
    const needsRows = isMatrix && (groups > 1 || !rates.includes(`(${name} @`));
    return isSplit || needsRows ? value : collapsed(value);
  };
  const values = new Map(
    Object.entries(given.parameters).map(([name, value]) => [name, brief(name, value)]),
  );
  const movesOneNumber = ({ name, entries }) =>
    entries.length === 1 || typeof values.get(name) === "number";

  const termRow = ({ source, target, rate, tally, ...others }) => ({
    ...others,
    source: line(source),
    target: line(target),
    rate: line(rate),
    tally: line(tally),
  });
  return checkedForm({
    ...given,
    version: 1,
    name: line(given.name),
    groups: line(groups),
    compartments: compartments.map((name) => ({
      name,
      infected: infected.includes(name),
      closed: Object.keys(given.closed).find((size) => given.closed[size].includes(name)) ?? "",
      start: Object.hasOwn(given.start, name) ? valueText(collapsed(given.start[name])) : "",
    })),
    flows: given.flows.map(termRow),
    moves: given.moves.map((move) => ({
      compartments: move.compartments.join(", "),
      rate: line(move.rate),
    })),
    noise: given.noise.map(termRow),
    environment: Object.entries(given.environment).map(processRow),
    values: [...values].map(([name, value]) => ({ name, text: valueText(value) })),
    sliders: movable
      .filter(movesOneNumber)
      .slice(0, MOST_ROWS.sliders)
      .map(({ name, entries, low, high, base }) => ({
        name,
        entry: entries[0],
        low,
        high,
        log: Boolean(base),
      })),
    symbols: Object.entries(given.symbols)
      .map(([name, tex]) => ({ name, tex }))
      .filter(({ tex }) => SYMBOL.test(tex)),
    period: line(given.period),
    correlation_time: line(given.correlation_time || ""),
    t_end: line(given.t_end),
    dt: line(given.dt),
    show: [infected.at(-1) ?? compartments.at(-1)],
    seed,
    log,
  });
}
