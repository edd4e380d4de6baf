// A model at some settings, as plain JSON in the shape of the arguments of epilib.Model.

import { range } from "./matrices.js";

/** A flat list cut into `count` lists of one length. */
function cut(flat, count) {
  const length = flat.length / count;
  return range(count).map((i) => flat.slice(i * length, (i + 1) * length));
}

/** `declared` is from arguments.py. The result shares nothing with it or with the settings. */
export function modelArguments(declared, settings) {
  const { parameters: dimensions, ...form } = declared;
  const parameter = (name) => {
    const shaped = (flat) => (dimensions[name] === 2 ? cut(flat, form.groups) : flat);
    const dates = settings.dates?.[name];
    if (!dates) return shaped(settings.parameters[name]);
    const values = cut(settings.parameters[name], dates.length).map(shaped);
    const period = settings.periods?.[name] ?? null;
    // A slider may have moved a date past a later one, and then its value is never taken.
    const ends = [...dates, period ?? Infinity];
    const isTaken = (_, i) => ends.slice(i + 1).every((later) => dates[i] < later);
    return { times: dates.filter(isTaken), values: values.filter(isTaken), period };
  };
  const { calculus, correlation_time, start, t_end, scheme, dt } = settings;
  const parameters = Object.fromEntries(
    Object.keys(dimensions).map((name) => [name, parameter(name)]),
  );
  const run = { start, t_end, scheme, dt };
  return structuredClone({ ...form, parameters, calculus, correlation_time, ...run });
}
