// All that the page knows about a form before anything is simulated.

import { wholePeople } from "../../model/events.js";
import { Impossible } from "../../model/program.js";
import { Scene } from "../../model/scene.js";
import { initialChoices } from "../../model/settings.js";
import { specification } from "../../model/specification.js";
import { Beyond, Mistake } from "../declaration/mistakes.js";
import { declare } from "../declaration/model.js";
import { argumentsOf, drawn, fieldOf } from "./arguments.js";
import { pythonOf } from "./python.js";

const MOST_PHASES = 4; // that the read-out gives one by one
/** The engine's words for what only the browser cannot do. */
export const ONLY_HERE = /\bhere\b|too often|too many|seasons of their own|reach the cap/;

/** One of the engine's refusals, as a Mistake in the field that is most likely at fault. */
export function refusalOf(message, { given, terms }) {
  if (ONLY_HERE.test(message)) return new Beyond(message.replace(/\.$/, "").replace(/^(The|A|These) /, (word) => word.toLowerCase()), "t_end");
  const term = terms.find(({ text }) => message.toLowerCase().includes(`the rate ${text} `.toLowerCase()));
  if (term) return new Mistake(message, `${term.field}.rate`);
  if (/white noise/.test(message))
    return new Mistake(`${message} Set the noise to 0, or choose another scheme.`, "scheme");
  if (/Gillespie/.test(message)) return new Mistake(message, "scheme");
  if (!/start/.test(message)) return new Mistake(message, "t_end");
  const named = /must give (\S+)\./.exec(message)?.[1] ?? /size of (\S+),/.exec(message)?.[1];
  const name = given.compartments.includes(named) ? named : (Object.keys(given.start).at(-1) ?? given.compartments[0]);
  const remedy = /not fit/.test(message)
    ? " Give at most that many, and leave the start of the susceptible empty."
    : " Give a start for each uninfected compartment.";
  return new Mistake(message + remedy, `start.${name}`);
}

/** What the picture is to show. The engine sets it up once here, to hear of any refusal at once. */
function pictureOf(model, form) {
  const { given, declaration, settings } = model;
  const picture = { name: given.name, declaration, settings, show: drawn(form) };
  const spec = specification(picture);
  const [side] = new Scene(spec, initialChoices(spec)).sides;
  if (side.whole) wholePeople(side.plain[0].system, side.start);
  const { changing, periodic } = side.thresholds;
  const wanted = { r0: true, r0_stochastic: true, r0_averaged: periodic, lambda: true, lifetime: side.whole };
  picture.readout = Object.keys(wanted).filter((name) => wanted[name]);
  if (!changing || periodic) return { picture };
  const systems = side.plain.map(({ system }) => system);
  const isSmooth = systems.some(({ programs }) => programs.some(({ isTimed }) => isTimed));
  const isByPhase = !isSmooth && systems.length > 1 && systems.length <= MOST_PHASES;
  return { picture, frozenAt: isByPhase ? systems.map(({ at }) => at) : [0] };
}

/**
 * Return as much of {python, model, picture} as the form allows, and the `mistake` that stops the
 * rest. `python` needs only that each value can be read, so it is there for a model beyond the page.
 */
export function verdictOn(form) {
  const verdict = {};
  try {
    verdict.given = argumentsOf(form);
    verdict.model = declare(verdict.given);
    Object.assign(verdict, pictureOf(verdict.model, form));
  } catch (error) {
    const mistake = error instanceof Impossible ? refusalOf(error.message, verdict.model) : error;
    if (!(mistake instanceof Mistake)) throw mistake;
    verdict.mistake = Object.assign(mistake, { field: fieldOf(form, mistake.field) });
  }
  const { given, frozenAt } = verdict;
  if (given) verdict.python = pythonOf(given, { show: drawn(form), seed: form.seed, frozenAt });
  return verdict;
}
