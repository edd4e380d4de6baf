// An explorer's choices in a web address, and back.

import { homes, initialChoices, isWithin } from "../model/settings.js";

/** A link that is made while the result is `covered` asks for a prediction too. */
export function writeLink(spec, choices, address, covered = false) {
  const url = new URL(address);
  const query = new URLSearchParams({ explorer: spec.id });
  if (spec.presets.length) query.set("preset", choices.preset);
  spec.menus.forEach((_, i) => query.set(`menu-${i}`, choices.menus[i]));
  spec.sliders.forEach(({ key }, i) => query.set(`set-${key}`, choices.values[i]));
  if (covered) query.set("predict", 1);
  query.set("view", choices.view);
  query.set("seed", choices.seed);
  query.set("axis", choices.log ? "log" : "linear"); // last, so that a link cut short is noticed
  Object.assign(url, { search: query, hash: "" });
  return url.href;
}

/** The explorer that an address is for, or null. */
export const linkedId = (address) => new URL(address).searchParams.get("explorer");

export const asksFirst = (address) => new URL(address).searchParams.has("predict");

/** Whether an address leads to a file or a server of this computer, and so nowhere from another. */
export function isLocal(address) {
  const { protocol, hostname } = new URL(address);
  const own = /^((.+\.)?localhost|127(\.\d+){3}|0\.0\.0\.0|\[::1?\])$/;
  return !/^https?:$/.test(protocol) || own.test(hostname);
}

/** Return the choices in an address, or throw an Error that names what is wrong with it. */
export function readLink(spec, address) {
  const query = new URL(address).searchParams;
  const choices = initialChoices(spec);
  const read = (key, name, convert, valid) => {
    const text = query.get(key)?.trim();
    if (!text || !valid(convert(text)))
      throw new Error(`its ${name} is ${text ? "not valid" : "missing"}`);
    return convert(text);
  };
  const index = (key, name, count) =>
    read(key, name, Number, (i) => Number.isInteger(i) && i >= 0 && i < count);
  if (spec.presets.length) choices.preset = index("preset", "preset", spec.presets.length);
  choices.menus = spec.menus.map((menu, i) => index(`menu-${i}`, menu.label, menu.options.length));
  const home = homes(spec, choices);
  choices.values = spec.sliders.map((slider, i) => {
    const value = read(`set-${slider.key}`, slider.key, Number, (v) => isWithin(slider, v));
    const isHome = Math.abs(value - home[i]) <= 1e-9 * Math.abs(home[i]); // on another machine
    return isHome ? home[i] : value;
  });
  choices.view = read("view", "view", String, (view) => spec.views.includes(view));
  choices.seed = index("seed", "seed", 2 ** 32);
  choices.log =
    read("axis", "axis", String, (axis) => axis === "log" || axis === "linear") === "log";
  return choices;
}
