// What an explorer says in words and numbers about a scene.

import { LAMBDA, R0, R0S, fixed, followed, plain, short } from "../drawing/text.js";
import { odeName } from "../drawing/views.js";
import { MOST_EVENTS } from "../model/side.js";

const NONE = "none";
const KINDS = { periodic: "periodic", phases: "phase by phase", first: "at t = 0" };

/** The label says of which rates a reproduction number is. */
function reproduction(symbol, reading, averaged) {
  const remarks = [KINDS[reading?.kind], averaged && "averaged rates"].filter(Boolean);
  const label = remarks.length ? followed(symbol, ` (${remarks.join(", ")})`) : symbol;
  if (!reading?.values) return [label, reading ? NONE : "…"];
  return [
    label,
    reading.values.map((value) => fixed(value, reading.values.length > 1 ? 2 : 4)).join(" → "),
  ];
}

const isRandom = ({ spec }) => spec.declaration.processes.length > 0;

/** How many decimals give a number two significant digits. */
function decimalsFor(value) {
  const firstDigit = Math.floor(Math.log10(Math.abs(value) || 1));
  return Math.max(0, Math.min(20, 1 - firstDigit));
}

const QUANTITIES = {
  r0: (side) => reproduction(R0, side.readings.r0, isRandom(side)),
  r0_averaged: (side) => reproduction(R0, side.readings.r0_averaged, true),
  r0_stochastic: (side) => reproduction(R0S, side.readings.r0_stochastic, isRandom(side)),
  lambda({ readings: { lambda } }) {
    if (!lambda || lambda.why) return [LAMBDA, lambda ? NONE : "…"];
    const { value, stderr } = lambda;
    if (!stderr) return [LAMBDA, fixed(value, Math.max(3, decimalsFor(value)), true)];
    const most = Math.max(4, decimalsFor(value) + 1); // however small the error is
    const decimals = Math.max(1, Math.min(most, decimalsFor(3 * stderr)));
    const error = Math.max(stderr, 10 ** -decimals);
    return [LAMBDA, `${fixed(value, decimals, true)} ± ${fixed(error, decimals)}`];
  },
  log_likelihood({ spec, readings: { log_likelihood: reading } }) {
    const label = spec.noisy ? `log-likelihood (${odeName(spec)})` : "log-likelihood";
    return [label, reading ? fixed(reading.value, 2) : "…"];
  },
  lifetime({ readings: { lifetime } }) {
    const label = "mean lifetime";
    if (!lifetime || lifetime.why) return [label, lifetime ? NONE : "…"];
    const { mean, stderr, alive } = lifetime;
    const decimals = decimalsFor(3 * stderr);
    const number =
      stderr > 1e-9 * mean ? `${fixed(mean, decimals)} ± ${fixed(stderr, decimals)}` : short(mean);
    return [label, alive ? `over ${number}` : number];
  },
  extinct(side) {
    const { extinct, paths } = side.run ?? side.ode;
    const error = Math.sqrt((extinct * (1 - extinct)) / paths.length);
    return [
      side.run?.capped ? `died out by t = ${short(side.run.t.at(-1), 3)}` : "died out",
      `${fixed(100 * extinct, 0)}${error ? ` ± ${fixed(100 * error, 0)}` : ""} %`,
    ];
  },
};

export const MEANINGS = {
  r0: "The basic reproduction number",
  r0_averaged: "The reproduction number of the averaged rates, which does not decide invasion",
  r0_stochastic: "The reproduction number with Itô's correction",
  lambda: "The growth rate of a rare infection; simulated if it has a standard error",
  log_likelihood: "The logarithm of the probability of the reports, given the ODE",
  lifetime: "The mean time at which the last case ends; a lower bound while any path is still alive",
  extinct: "Paths whose infected total is below one millionth at the end",
};

/** Each quantity as {name, label, value}; once for each side, where the sides differ. */
export function readings({ spec, sides }) {
  return spec.readout.flatMap((name) => {
    const each = sides.map((side) => QUANTITIES[name](side));
    const [label, value] = each[0];
    if (each.every(([, other]) => other === value)) return [{ name, label, value }];
    return each.map(([, own], i) => ({
      name,
      label: followed(label, ` (${sides[i].label})`),
      value: own,
    }));
  });
}

/** Why a side's mean lifetime is only a lower bound; or nothing. */
function stillAlive({ label, run, readings: { lifetime } }) {
  if (!lifetime?.alive) return [];
  const { alive, until } = lifetime;
  const paths = `${alive} of ${run.paths.length} paths${label ? ` (${label})` : ""}`;
  return `${paths} ${alive > 1 ? "are" : "is"} still alive at t = ${short(until, 3)}`;
}

/** Why some quantities are missing or are only bounds, as a clause; or nothing. */
export function reasons({ sides }) {
  const missing = sides.flatMap(({ readings }) =>
    Object.values(readings).flatMap(({ why }) => why ?? []),
  );
  const whys = [...missing, ...sides.flatMap(stillAlive)];
  return whys.length ? `because ${[...new Set(whys)].join(", and ")}` : "";
}

/** What Python would warn of, as sentences; or nothing. */
export const cautions = ({ sides }) =>
  [...new Set(sides.flatMap((side) => side.cautions))].join(" ");

/** How the picture was made. */
export function method({ sides, choices, rough }) {
  const runs = sides.map((side) => side.run).filter(Boolean);
  const coarse = !rough && sides.some((side) => side.coarse);
  if (!runs.length) return coarse ? "No noise · coarse step" : "No noise";
  const count = Math.max(...runs.map((run) => run.paths.length));
  const parts = [`${count} path${count > 1 ? "s" : ""}`];
  const stepped = runs.filter((run) => run.scheme !== "gillespie");
  if (stepped.length) {
    const digits = sides[0].settings.dt ? 4 : 2;
    const steps = new Set(stepped.map(({ grid }) => short(grid.h, digits)));
    parts.push(`step ${[...steps].join(", ")}${coarse ? " (coarse)" : ""}`);
  }
  const whole = runs.filter((run) => run.scheme === "gillespie");
  if (whole.length) {
    const events = Math.min(MOST_EVENTS, Math.max(...whole.map((run) => run.events)));
    const used = `${short(events / 1e6, 2)} of at most ${MOST_EVENTS / 1e6} million events`;
    parts.push(rough ? "whole people" : `whole people, ${used}`);
  }
  return [...parts, `seed ${choices.seed}`].join(" · ");
}

/** The choices that made the picture. */
export function setup({ spec, choices }) {
  return [
    ...spec.menus.map((menu, i) => `${menu.label}: ${menu.options[choices.menus[i]].label}`),
    ...(spec.presets.length ? [`from the preset ${spec.presets[choices.preset].label}`] : []),
    ...spec.sliders.map(({ label }, i) => followed(label, ` = ${short(choices.values[i])}`)),
  ];
}

/** The picture, for a reader who cannot see it. */
export function description(scene) {
  const { spec, sides, choices } = scene;
  const ends = sides.flatMap((side) => {
    const run = side.run ?? side.ode;
    const left = run.paths.length - run.survivors.length;
    const where = side.label ? `${side.label}: ` : "";
    if (left) return [`${where}${left} of ${run.paths.length} paths left the domain`];
    return spec.series.map(
      ({ label }, s) =>
        `${where}${plain(label)} ends at ${side.run ? "a median of " : ""}${short(run.summary(s).median.at(-1), 3)}`,
    );
  });
  return `${spec.name}, ${choices.view} view, ${choices.log ? "logarithmic" : "linear"} scale. ${ends.join("; ")}.`;
}
