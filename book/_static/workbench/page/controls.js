// The form's controls. Each is bound to one key of an object, and its text is never read as markup.

import { element } from "../../drawing/text.js";

export const withProperties = (tag, properties, ...children) =>
  Object.assign(element(tag, "", ...children), properties);

export function button(text, action, label = "") {
  const node = withProperties("button", { type: "button" }, text);
  if (label) Object.assign(node, { ariaLabel: label, title: label });
  node.addEventListener("click", action);
  return node;
}

export function textBox(owner, key, properties) {
  const plain = { type: "text", spellcheck: false, autocomplete: "off", autocapitalize: "off" };
  const node = withProperties("input", { ...plain, value: owner[key], ...properties });
  node.addEventListener("input", () => (owner[key] = node.value));
  return node;
}

export function tickBox(owner, key, properties) {
  const node = withProperties("input", { type: "checkbox", checked: owner[key], ...properties });
  node.addEventListener("input", () => (owner[key] = node.checked));
  return node;
}

/** Give a menu these [value, text] options, and choose one. */
export function setOptions(menu, options, chosen) {
  const present = [...menu.options].map(({ value, text }) => [value, text]);
  if (JSON.stringify(present) !== JSON.stringify(options))
    menu.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  menu.value = chosen;
}

export function menu(owner, key, options, properties) {
  const node = withProperties("select", properties);
  setOptions(node, options, owner[key]);
  node.addEventListener("input", () => (owner[key] = node.value));
  return node;
}

/** Mark a control as the place for messages about `field`. */
export function asField(field, control) {
  control.dataset.field = field;
  return control;
}

/** A control with a caption that can be seen. */
export function captioned(caption, control, className = "") {
  const isTick = control.type === "checkbox";
  const parts = [element("span", "", caption), control];
  return element(
    "label",
    `${isTick ? "wb-tick" : "wb-captioned"} ${className}`,
    ...(isTick ? parts.reverse() : parts),
  );
}
