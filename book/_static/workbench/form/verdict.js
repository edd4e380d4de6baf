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
const AVERAGED =
  "The reproduction numbers are those of the rates averaged over the environment. They do not " +
  "decide invasion there; λ does.";
/** The engine's words for what only the browser cannot do. */
export const ONLY_HERE = /\bhere\b|too often|too many|seasons of their own|reach the cap/;

/** One of the engine's refusals, as a Mistake in the field that is most likely at fault. */
export function refusalOf(message, { given, terms }) {
  if (ONLY_HERE.test(message))
    return new Beyond(
      message.replace(/\.$/, "").replace(/^(The|A|These) /, (word) => word.toLowerCase()),
      "t_end",
    );
  const term = terms.find(({ text }) =>
    message.toLowerCase().includes(`the rate ${text} `.toLowerCase()),
  );
  if (term) return new Mistake(message, `${term.field}.rate`);
  if (/white noise/.test(message))
    return new Mistake(`${message} Set the noise to 0, or choose another scheme.`, "scheme");
  if (/must be whole/.test(message)) {
    const [name] = message.split(" ");
    return new Mistake(
      message,
      given.compartments.includes(name) ? `start.${name}` : `parameters.${name}`,
    );
  }
  if (/Gillespie/.test(message)) return new Mistake(message, "scheme");
  if (!/start/.test(message)) return new Mistake(message, "t_end");
  const named = /must give (\S+)\./.exec(message)?.[1] ?? /size of (\S+),/.exec(message)?.[1];
  const name = given.compartments.includes(named)
    ? named
    : (Object.keys(given.start).at(-1) ?? given.compartments[0]);
  let remedy = "";
  if (/not fit/.test(message))
    remedy = " Give at most that many, and leave the start of the susceptible empty.";
  if (/without bound/.test(message))
    remedy = " Add deaths, or give a start for each uninfected compartment.";
  if (/Nothing fixes/.test(message))
    remedy = " If nobody enters or leaves, give the compartments a fixed total instead.";
  return new Mistake(message + remedy, `start.${name}`);
}

/** Whatever goes wrong, the picture must be marked as out of date, and the Python offered. */
function mistakeOf(error, model) {
  if (error instanceof Mistake) return error;
  if (error instanceof Impossible && model) return refusalOf(error.message, model);
  return new Beyond(`checking it failed (${error})`, "compartments");
}

/** What Python warns of, as {message, field}: when the model is declared, and when R0 is asked for. */
function warningsOn({ warnings, given, declaration: { processes } }) {
  if (!processes.length || !given.infected.length) return warnings;
  return [...warnings, { message: AVERAGED, field: `process.${processes[0].name}` }];
}

/** What the picture is to show. The engine sets it up once here, to hear of any refusal at once. */
function pictureOf(model, form) {
  const { given, declaration, settings } = model;
  const picture = { name: given.name, declaration, settings, show: drawn(form) };
  const spec = specification(picture);
  const [side] = new Scene(spec, initialChoices(spec)).sides;
  if (side.whole) wholePeople(side.plain[0].system, side.start);
  const { changing, periodic } = side.thresholds;
  const wanted = {
    r0: true,
    r0_stochastic: true,
    r0_averaged: periodic,
    lambda: true,
    lifetime: side.whole,
  };
  picture.readout = Object.keys(wanted).filter((name) => wanted[name]);
  if (!changing || periodic) return { picture };
  const systems = side.plain.map(({ system }) => system);
  const isSmooth = systems.some(({ programs }) => programs.some(({ isTimed }) => isTimed));
  const isByPhase = !isSmooth && systems.length > 1 && systems.length <= MOST_PHASES;
  return { picture, frozenAt: isByPhase ? systems.map(({ at }) => at) : [0] };
}

/**
 * Return as much of {python, model, warnings, picture} as the form allows, and the `mistake` that stops the
 * rest. `python` needs only that each value can be read, so it is there for a model beyond the page.
 */
export function verdictOn(form) {
  const verdict = { warnings: [] };
  try {
    verdict.given = argumentsOf(form);
    verdict.model = declare(verdict.given);
    for (const { message, field } of warningsOn(verdict.model))
      verdict.warnings.push({ message, field: fieldOf(form, field) });
    Object.assign(verdict, pictureOf(verdict.model, form));
  } catch (error) {
    const mistake = mistakeOf(error, verdict.model);
    verdict.mistake = Object.assign(mistake, { field: fieldOf(form, mistake.field) });
  }
  const { given, frozenAt } = verdict;
  if (given) verdict.python = pythonOf(given, { show: drawn(form), seed: form.seed, frozenAt });
  return verdict;
}
