// The sliders under the picture. Each moves one number in the text of a parameter's value.

import { element, short } from "../../drawing/text.js";
import { Mistake } from "../declaration/mistakes.js";
import { numbersOf } from "../declaration/parameters.js";
import { parametersOf } from "../form/arguments.js";
import { MOST_ROWS, setValue, valueOf } from "../form/schema.js";
import { indicesOf, readNumber, readValue, valueText, withNumber } from "../form/values.js";
import { button, setOptions, textBox, withProperties } from "./controls.js";

const STEPS = 200;

/** The result of reading some text, or null if it cannot be read. */
function attempt(read) {
  try {
    return read();
  } catch (error) {
    if (error instanceof Mistake) return null;
    throw error;
  }
}

/** A range with round ends that holds twice the value. */
function rangeFor(value) {
  const size = 2 * Math.abs(value) || 1;
  const power = Math.floor(Math.log10(size));
  const high = [1, 2, 5, 10].map((digit) => Number(`${digit}e${power}`)).find((end) => end >= size);
  return { low: value < 0 ? -high : 0, high };
}

/** All of a number that is short, as one that was typed usually is; else four digits. */
const boxText = (number) => short(number, Number(number.toPrecision(6)) === number ? 6 : 4);

const isLogarithmic = ({ log, low }) => log && low > 0;

function valueAt(slider, position) {
  const { low, high } = slider;
  const share = position / STEPS;
  if (isLogarithmic(slider)) return Number((low * (high / low) ** share).toPrecision(3));
  return Number(((low * (STEPS - position) + high * position) / STEPS).toPrecision(10));
}

function positionOf(slider, value) {
  const { low, high } = slider;
  const share = isLogarithmic(slider)
    ? Math.log(value / low) / Math.log(high / low)
    : (value - low) / (high - low);
  return Math.round(STEPS * share);
}

export class Sliders {
  #rows = new Map(); // by slider
  #typingIn = null; // a box whose number has not been entered yet

  /** `onChange()` follows each move, and `onRemove(name)` the removal of a slider. */
  constructor(root, { onChange, onRemove }) {
    Object.assign(this, { root, onChange, onRemove });
  }

  open(form) {
    this.form = form;
    this.#rows.clear();
    this.root.replaceChildren();
    this.refresh();
  }

  #value(name) {
    return attempt(() => readValue(valueOf(this.form, name), Number(this.form.groups)));
  }

  /** Add a slider for the first number of a parameter that has none. Return why not, if it cannot. */
  add(name) {
    const { form } = this;
    const numbers = numbersOf(this.#value(name) ?? []);
    if (!numbers.length || !numbers.every((number) => Math.abs(number) < 1e300))
      return `Give ${name} a value first.`;
    const present = parametersOf(form);
    form.sliders = form.sliders.filter((slider) => present.has(slider.name));
    const own = form.sliders.filter((slider) => slider.name === name);
    const entry = numbers.findIndex((_, i) => !own.some((slider) => slider.entry === i));
    if (entry >= 0 && form.sliders.length >= MOST_ROWS.sliders)
      return `The page takes ${MOST_ROWS.sliders} sliders; remove one first.`;
    if (entry >= 0) form.sliders.push({ name, entry, ...rangeFor(numbers[entry]), log: false });
    this.refresh();
    const first = own.find((slider) => slider.entry === 0);
    this.#rows.get(entry >= 0 ? form.sliders.at(-1) : first).range.focus();
    this.onChange();
    return null;
  }

  #set(slider, number) {
    const value = this.#value(slider.name);
    if (value === null) return;
    setValue(this.form, slider.name, valueText(withNumber(value, slider.entry, number)));
    this.onChange();
  }

  #row(slider) {
    const { form } = this;
    const range = withProperties("input", { type: "range", min: 0, max: STEPS });
    range.addEventListener("input", () => {
      const isPeople =
        form.scheme === "gillespie" &&
        form.compartments.some(({ closed }) => closed === slider.name);
      const number = valueAt(slider, range.valueAsNumber);
      this.#set(slider, isPeople ? Math.round(number) : number);
    });
    /** A box whose number counts once it is entered. `take` may say why it will not do. */
    const box = (className, take) => {
      const node = textBox({ text: "" }, "text", { className, maxLength: 30 });
      node.addEventListener("input", () => {
        this.#typingIn = node;
        node.setCustomValidity("");
      });
      node.addEventListener("blur", () => (this.#typingIn = null));
      node.addEventListener("change", () => {
        this.#typingIn = null;
        const number = attempt(() => readNumber(node.value));
        const refusal = Number.isFinite(number) ? take(number) : "Write a number such as 0.05.";
        node.setCustomValidity(refusal ?? "");
        if (refusal) node.reportValidity();
      });
      return node;
    };
    const end = (key) =>
      box("wb-end", (number) => {
        const { low, high } = { ...slider, [key]: number };
        if (low >= high) return "The lower end must be below the upper one.";
        Object.assign(slider, { low, high });
        const now = numbersOf(this.#value(slider.name) ?? [])[slider.entry];
        this.#set(slider, Math.max(low, Math.min(high, now)));
      });
    const entries = element("select");
    entries.addEventListener("input", () => {
      slider.entry = Number(entries.value);
      this.onChange();
    });
    const remove = button("×", () => {
      form.sliders = form.sliders.filter((other) => other !== slider);
      this.onChange();
      this.onRemove(slider.name);
    });
    remove.className = "wb-remove";
    const value = box("wb-now", (number) => this.#set(slider, number));
    const parts = {
      label: element("span", "", slider.name),
      entries,
      low: end("low"),
      range,
      high: end("high"),
      value,
      remove,
    };
    return { ...parts, node: element("div", "wb-slider", ...Object.values(parts)) };
  }

  /** Show each slider at its parameter's value, and widen its range if that lies outside. */
  refresh() {
    const present = parametersOf(this.form);
    for (const [slider, { node }] of this.#rows) {
      if (this.form.sliders.includes(slider)) continue;
      node.remove();
      this.#rows.delete(slider);
    }
    for (const slider of this.form.sliders) {
      if (!this.#rows.has(slider))
        this.root.append(this.#rows.set(slider, this.#row(slider)).get(slider).node);
      this.#show(slider, present.has(slider.name));
    }
  }

  /** A slider whose parameter or entry has gone is hidden, and comes back with it. */
  #show(slider, isPresent) {
    const { node, label, entries, low, range, high, value, remove } = this.#rows.get(slider);
    const whole = this.#value(slider.name) ?? [];
    const [numbers, indices] = [numbersOf(whole), indicesOf(whole)];
    node.hidden = !isPresent || (numbers.length > 0 && slider.entry >= numbers.length);
    const now = numbers[slider.entry];
    const name = slider.name + (numbers.length > 1 ? indices[slider.entry] : "");
    label.hidden = numbers.length > 1;
    entries.hidden = !label.hidden;
    setOptions(
      entries,
      indices.map((index, i) => [String(i), slider.name + index]),
      slider.entry,
    );
    range.ariaLabel = name;
    entries.ariaLabel = `Which number of ${slider.name} to move`;
    remove.ariaLabel = remove.title = `Remove the slider for ${name}`;
    for (const control of [low, range, high, value]) control.disabled = !Number.isFinite(now);
    if (Number.isFinite(now))
      Object.assign(slider, { low: Math.min(slider.low, now), high: Math.max(slider.high, now) });
    const boxes = [
      [low, slider.low, `Lower end for ${name}`],
      [high, slider.high, `Upper end for ${name}`],
      [value, now, `Present value of ${name}`],
    ];
    for (const [box, number, description] of boxes) {
      if (this.#typingIn === box) continue;
      box.setCustomValidity("");
      Object.assign(box, {
        value: Number.isFinite(number) ? boxText(number) : "",
        ariaLabel: description,
        title: description,
      });
    }
    // A slider of whole people stays where it is, or it could never leave a rounded value.
    if (range !== document.activeElement) range.value = positionOf(slider, now);
    range.ariaValueText = value.value;
  }
}
