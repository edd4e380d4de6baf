// How a model is refused. The folder follows epilib/declaration, rule for rule. A message begins as
// Python's does, and its remedy is in the words of the form.

/** What Python refuses too. `field` says where, as "flows.2.rate" or "parameters.beta". */
export class Mistake extends Error {
  constructor(message, field) {
    super(message);
    this.field = field;
  }
}

/** What Python may take, but the page cannot check or compute. */
export class Beyond extends Mistake {}

/** Return the result of `work`. A mistake that has no field yet gets this one. */
export function at(field, work) {
  try {
    return work();
  } catch (error) {
    if (error instanceof Mistake) error.field ??= field;
    throw error;
  }
}

export const quoted = (text) => `'${text.length > 60 ? `${text.slice(0, 60)}…` : text}'`;

/** A question for a name that differs from a known one only in its capitals; or nothing. */
export function didYouMean(name, known) {
  const near = known.find((other) => other !== name && other.toLowerCase() === name.toLowerCase());
  return near ? ` Did you mean ${quoted(near)}?` : "";
}

export function oneOf(what, name, known, field) {
  if (known.includes(name)) return;
  const choices = `${didYouMean(name, known)} Choose from: ${known.join(", ")}.`;
  throw new Mistake(`${what} ${quoted(name)} is unknown.${choices}`, field);
}

/** Refuse any number that is not finite, or that is negative unless `signed`. */
export function checkNumbers(name, values, signed, field) {
  const bad = values.find((value) => !Number.isFinite(value) || (value < 0 && !signed));
  if (bad === undefined) return;
  const wanted = signed ? "a finite number" : "a finite number, zero or more";
  const shown = Number.isNaN(bad) ? "undefined" : Number(bad.toPrecision(6));
  throw new Mistake(`${name} is ${shown}; give ${wanted}.`, field);
}

export const DELAYS =
  "delays are not supported: every solver and threshold here works from the present state alone. " +
  "A chain of n compartments, each left at the rate n / delay, is a different model, with the " +
  "same mean delay and less spread as n grows.";
export const JUMPS =
  "jumps of a compartment (Lévy or Poisson noise, impulses) are not supported: the schemes and " +
  "thresholds here are for Brownian noise. A rate that jumps is a different model, and is " +
  "supported: at random times with an environment, and at known times with a Schedule.";

/** The refusal for a name that asks for a delay or a jump; else null. */
export function reasonAgainst(name) {
  if (/^(delay|delays|delayed|lag|lagged|past)$/i.test(name)) return DELAYS;
  return /^(jump|jumps|poisson|levy|lévy|impulse|dirac)$/i.test(name) ? JUMPS : null;
}
