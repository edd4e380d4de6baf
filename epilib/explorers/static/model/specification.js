// A specification for a model that was declared in the browser, with the defaults of plan.py.

import { range } from "./matrices.js";
import { COMPARISONS, isTime, walk } from "./operations.js";
import { periodOf } from "./periods.js";
import { Impossible } from "./program.js";
import { regimeCount } from "./regimes.js";
import { isChanging, phases, systemsOf } from "./timeline.js";

const MOST_APART = 3; // groups that get a curve each
const MOST_SERIES = 6;

function hasWhiteNoise(declaration, settings) {
  if (!declaration.white) return false;
  try {
    const systems = systemsOf(phases(declaration, settings, settings.t_end));
    return systems.some(({ noise }) => noise.length > 0);
  } catch (error) {
    if (error instanceof Impossible) return true; // the Scene will say what is wrong
    throw error;
  }
}

/** The thresholds that add something to R0 for this model, and the lifetime if there is one. */
function defaultReadout(declaration, settings, white) {
  if (!declaration.infected.length) return [];
  const changing = isChanging(declaration, settings);
  const periodic = changing && periodOf(declaration, settings) !== null;
  const random = white || declaration.processes.length > 0;
  const wanted = {
    r0: true,
    r0_stochastic: white,
    r0_averaged: periodic,
    lambda: periodic || (random && !changing),
    lifetime: settings.scheme === "gillespie",
  };
  return Object.keys(wanted).filter((name) => wanted[name]);
}

/** The times when a jump has changed the rates, or else when the first process is above zero. */
function defaultShade({ terms, processes, groups }, settings) {
  const isSwitchInTime = (tree) => COMPARISONS.includes(tree[0]) && walk(tree).some(isTime);
  const isConstant = (tree) => tree[0] === "const";
  const constants = terms.flatMap(({ hazard }) => walk(hazard)).filter(isConstant);
  const scheduled = Object.values(settings.dates ?? {}).some((dates) => dates.length > 1);
  if (scheduled || constants.flatMap(walk).some(isSwitchInTime))
    return { label: "rates changed", tree: null, random: false };
  if (!processes.length) return null;
  const [{ name, shared }] = processes;
  const where = shared || groups === 1 ? "" : ", in group 1";
  const label = `${name} ${regimeCount(processes[0]) === 2 ? "= 1" : "> 0"} on that path${where}`;
  return { label, tree: ["<", 0, name], random: true };
}

/** The entries of a compartment or a tally, by group. */
function entriesOf({ compartments, tallies, groups }, name) {
  const place = [...compartments, ...tallies].indexOf(name);
  if (place < 0) throw new Error(`show: ${name} is no compartment or tally`);
  return range(groups).map((k) => place * groups + k);
}

/** A curve for each name in each group if they are few, and otherwise for each name's total. */
function seriesOf(declaration, names) {
  const n = declaration.groups;
  if (names.length < 1 || names.length > MOST_SERIES)
    throw new Error(`show: give from 1 to ${MOST_SERIES} names`);
  const apart = n > 1 && n <= MOST_APART && n * names.length <= MOST_SERIES;
  return names.flatMap((name) => {
    const entries = entriesOf(declaration, name);
    if (!apart) return [{ label: [name, "", "", n > 1 ? ", all groups" : ""], entries }];
    return entries.map((entry, k) => ({ label: [name, "", `${k + 1}`, ""], entries: [entry] }));
  });
}

/**
 * `declaration` is as from declaration.py, and `settings` as from Settings.as_json. `show` lists the
 * compartments or tallies to draw. Any other key of a specification replaces its default.
 */
export function specification({ declaration, settings, show, ...others }) {
  const { compartments, infected, groups, processes } = declaration;
  const last = compartments[infected.at(-1) ?? compartments.length - 1];
  const names = show ?? [last];
  const white = hasWhiteNoise(declaration, settings);
  return {
    name: "Model",
    declaration,
    settings,
    sliders: [],
    presets: [],
    preset: 0,
    menus: [],
    sides: [{ label: "", changes: {} }],
    series: seriesOf(declaration, names),
    alike: names.length === 1,
    quantity: names.length === 1 ? names[0] : "size",
    percent: false,
    groups: {
      entries: entriesOf(declaration, last).map((entry) => [entry]),
      names: range(groups).map((k) => `${k + 1}`),
      label: last,
    },
    views: ["paths"],
    readout: defaultReadout(declaration, settings, white),
    data: null,
    reports: null,
    predict: null,
    shade: defaultShade(declaration, settings),
    white,
    noisy: white || processes.length > 0 || settings.scheme === "gillespie",
    log: false,
    mean: false,
    time_label: "time t",
    paths: 200,
    seed: 1,
    ...others,
  };
}
