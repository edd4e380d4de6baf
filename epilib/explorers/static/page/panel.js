// The parts of an explorer round its picture: read-out, switches, buttons and notices.

import { element, labelElement } from "../drawing/text.js";
import { MEANINGS, cautions, method, readings, reasons } from "./readout.js";

const VIEW_NAMES = { paths: "Paths", cloud: "Cloud", histogram: "Histogram", groups: "By group" };

function button(text, title, action) {
  const node = Object.assign(element("button", "", text), { type: "button", title });
  node.addEventListener("click", action);
  return node;
}

function group(className, name, buttons) {
  const node = element("div", className, ...buttons);
  node.setAttribute("role", "group");
  node.setAttribute("aria-label", name);
  return node;
}

export class Panel {
  /** `actions` holds what each button does, if it is wanted; `actions.set` changes a choice. */
  constructor(view, spec, figure, actions) {
    const option = (key, value, text, title) => ({
      key,
      value,
      node: button(text, title, () => actions.set({ [key]: value })),
    });
    const views = spec.views.map((name) => option("view", name, VIEW_NAMES[name], ""));
    const scales = [
      option("log", false, "Linear", "Linear scale"),
      option("log", true, "Log", "Logarithmic scale"),
    ];
    const switches = [
      ["View", views],
      ["Scale", scales],
    ].filter(([, options]) => options.length > 1);
    const action = (text, title, act, className = "") =>
      act && Object.assign(button(text, title, act), { className });
    this.reseed = action("New noise", "Draw other random paths", actions.reseed);
    this.reseed.hidden = !spec.noisy;
    this.edit = action("Edit the model", "Change its flows and noise", actions.edit, "epi-edit");
    const enlarge = document.fullscreenEnabled && actions.enlarge;
    const buttons = [
      this.reseed,
      action("Reset", "Go back to the first settings", actions.reset),
      this.edit,
      action("Link", "Copy a link to these settings", actions.link, "epi-link"),
      action("Picture", "Save the picture (PNG)", actions.picture, "epi-save"),
      action("Data", "Save the numbers and the settings (CSV)", actions.data, "epi-save"),
      action("Full screen", "Enter or leave full screen", enlarge),
    ].filter(Boolean);
    this.offerEditing();
    Object.assign(this, {
      spec,
      options: [...views, ...scales],
      readout: element("div", "epi-readout"),
      method: element("span", "epi-method"),
      notice: element("div", "epi-notice"),
      theorems: element("div", "epi-report"),
    });
    for (const node of [this.readout, this.notice]) node.setAttribute("role", "status");
    const groups = switches.map(([name, options]) =>
      group(
        "epi-switch",
        name,
        options.map(({ node }) => node),
      ),
    );
    this.head = element("div", "epi-bar", this.readout, element("div", "epi-switches", ...groups));
    view.append(
      this.head,
      this.notice,
      figure,
      element("div", "epi-bar", this.method, group("epi-actions", "Actions", buttons)),
    );
    const question = element("summary", "", "Which theorems apply?");
    this.appendix = spec.reports && element("details", "epi-theorems", question, this.theorems);
  }

  /** The button shows only on a page that can edit a model, which it may learn late. */
  offerEditing() {
    if (this.edit) this.edit.hidden = typeof globalThis.epilibEditModel !== "function";
  }

  say(...content) {
    this.notice.replaceChildren(...content);
  }

  showChoices(choices, atHome) {
    for (const { key, value, node } of this.options)
      node.setAttribute("aria-pressed", choices[key] === value);
    if (!this.spec.reports) return;
    const known = atHome && this.spec.menus.every((menu, i) => menu.first === choices.menus[i]);
    const row = (tag, ...cells) =>
      element(
        "tr",
        "",
        ...cells.map((labels) => {
          const cell = element(tag, "", ...labels.map(labelElement));
          return Object.assign(cell, { colSpan: 3 / cells.length });
        }),
      );
    const rows = (known ? this.spec.reports[choices.preset] : []).flatMap(
      ({ name, hypotheses, outcome }) => [
        row("th", [name]),
        ...hypotheses.map((cells) => row("td", ...cells)),
        row("td", outcome),
      ],
    );
    const otherwise = known
      ? "No theorem of the five papers is about this model."
      : "Choose a preset, or press Reset, to see its table. For other settings, call epilib.check_theorems in Python.";
    this.theorems.replaceChildren(
      rows.length ? element("table", "", element("tbody", "", ...rows)) : otherwise,
    );
  }

  /** Without a scene, there is nothing to read. */
  showScene(scene) {
    const remarks = scene ? [reasons(scene), cautions(scene)].filter(Boolean) : [];
    if (scene) this.reseed.hidden = !scene.spec.noisy;
    this.offerEditing();
    this.readout.setAttribute("aria-busy", Boolean(scene?.rough));
    this.readout.replaceChildren(
      ...(scene ? readings(scene) : []).map(({ name, label, value }) => {
        const reading = element(
          "span",
          "",
          labelElement(label),
          ["extinct", "lifetime"].includes(name) ? ": " : " = ",
          element("b", "", value),
        );
        return Object.assign(reading, { title: MEANINGS[name] });
      }),
      ...remarks.map((remark) => element("small", "", remark)),
    );
    this.method.textContent = scene ? method(scene) : "";
    // Numbers that need a second line keep it, so that the sliders do not jump during a drag.
    const { head } = this;
    if (head.offsetWidth !== this.width) head.style.minHeight = "";
    this.width = head.offsetWidth;
    head.style.minHeight = `${head.getBoundingClientRect().height}px`;
  }
}
