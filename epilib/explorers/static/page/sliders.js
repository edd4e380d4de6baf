// The ipywidgets sliders as the reader meets them: their labels, and the boxes with their values.

import { labelElement, plain, short } from "../drawing/text.js";
import { isWithin } from "../model/settings.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const THOUSANDS = /^[+-]?[1-9]\d{0,2}(,\d{3})+$/;

/** The numbers that some text may stand for. "0,05" has a decimal comma; "1,000" may have. */
function meanings(text) {
  const bare = text.trim().replaceAll("−", "-");
  const spellings = [bare.replace(",", ".")];
  if (THOUSANDS.test(bare)) spellings.push(bare.replaceAll(",", ""));
  return spellings.filter((spelling) => NUMBER.test(spelling)).map(Number);
}

/** Return the value that was typed into a slider's box, or throw an Error that says what is wrong. */
export function typedValue(slider, text) {
  const { low, high, whole, field } = slider;
  const quoted = `“${text.trim().slice(0, 30)}”`;
  const numbers = meanings(text);
  if (!numbers.length) throw new Error(`${quoted} is not a number such as 0.05 or 0,05`);
  const inside = numbers.filter((value) => isWithin(slider, value));
  if (!inside.length)
    throw new Error(`${quoted} is beyond its range, ${short(low, 6)} to ${short(high, 6)}`);
  const possible = inside.filter((value) => !whole || Number.isInteger(value));
  if (!possible.length) throw new Error(`${quoted} is not a whole number of people`);
  if (possible.length > 1)
    throw new Error(`${quoted} could be ${possible.join(" or ")}; type one of those`);
  const [value] = possible;
  if (field !== "dt") return value;
  const nearest = low * 2 ** Math.round(Math.log2(value / low));
  if (Math.abs(value / nearest - 1) > 5e-3)
    throw new Error(`the step only doubles and halves, and the nearest is ${short(nearest, 6)}`);
  return nearest;
}

/** A value as its box shows it: all of it if it is short, as one that was typed usually is. */
function shown({ base, whole }, value) {
  if (whole || Number(value.toPrecision(6)) === value) return String(value);
  return String(Number(value.toPrecision(base ? 3 : 4)));
}

const slidersIn = (root) => [...root.querySelectorAll(".widget-slider")];

/** Give the sliders typeset labels, accessible names, and values between their steps. */
export function dressSliders(root, { spec, choices }) {
  slidersIn(root).forEach((widget, i) => {
    const slider = spec.sliders[i];
    const { label } = slider;
    const caption = widget.querySelector(".widget-label");
    if (caption && !caption.querySelector("span")) caption.replaceChildren(labelElement(label));
    widget.querySelector(".noUi-handle")?.setAttribute("aria-label", plain(label));
    const box = widget.querySelector(".widget-readout");
    if (!box) return;
    box.setAttribute("role", "textbox");
    box.setAttribute("aria-label", `Value of ${plain(label)}`);
    const text = shown(slider, choices.values[i]);
    const agrees = Number(box.textContent.replace("−", "-")) === Number(text);
    if (!agrees && box !== document.activeElement) box.textContent = text;
  });
}

/**
 * Read what is typed into the sliders' boxes, ahead of ipywidgets, which would read "0,05" as 0 and
 * move a value to the nearest step or end. `say` shows a notice. Return a function that stops it.
 */
export function readTypedValues(root, controls, say) {
  const edited = new WeakSet();
  const commit = (box) => {
    if (!edited.delete(box)) return;
    const i = slidersIn(root).indexOf(box.closest(".widget-slider"));
    const slider = controls.spec.sliders[i];
    const { values } = controls.choices;
    try {
      controls.set({ values: values.with(i, typedValue(slider, box.textContent)) });
    } catch (error) {
      say(`${plain(slider.label)} stays at ${shown(slider, values[i])}: ${error.message}.`);
    }
    box.textContent = shown(slider, controls.choices.values[i]);
  };
  const listener = (event) => {
    const box = event.target;
    if (!box.matches?.(".widget-slider .widget-readout")) return;
    if (event.type === "input") edited.add(box);
    else if (event.type !== "keydown" || event.key === "Enter") {
      event.preventDefault();
      event.stopPropagation();
      commit(box);
    }
  };
  const types = ["input", "keydown", "blur", "focusout"];
  for (const type of types) root.addEventListener(type, listener, true);
  return () => types.forEach((type) => root.removeEventListener(type, listener, true));
}
