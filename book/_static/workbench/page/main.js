// The workbench: a form, and beside it the picture, the sliders and the equations that follow from it.

import { element } from "../../drawing/text.js";
import { initialChoices, settingsFor } from "../../model/settings.js";
import { modelArguments } from "../../model/arguments.js";
import { isLocal } from "../../page/link.js";
import { LivePicture } from "../../page/live.js";
import { Beyond } from "../declaration/mistakes.js";
import { fieldOf } from "../form/arguments.js";
import { formOfExplorer } from "../form/explorer.js";
import { LONGEST_LINK, isLink, readLink, writeLink } from "../form/link.js";
import { Damaged } from "../form/schema.js";
import { ONLY_HERE, refusalOf, verdictOn } from "../form/verdict.js";
import { button, captioned, withProperties } from "./controls.js";
import { Editor } from "./editor.js";
import { equations } from "./equations.js";
import { Sliders } from "./sliders.js";
import { keep, recall } from "./storage.js";

const PAUSE = 250; // milliseconds after a key, before the form is judged
const PREVIOUS = "previous"; // the menu's entry for the work that an example or a link replaced
const OFFER = "Copy as Python has no such limit.";

/** The form for an explorer of the book, as it opens there. */
function formOfExample({ spec }) {
  return formOfExplorer(
    modelArguments(spec.arguments, settingsFor(spec, initialChoices(spec))),
    spec,
  );
}

const sentence = (mistake) =>
  mistake instanceof Beyond
    ? `This model is beyond the page: ${mistake.message}. ${OFFER}`
    : mistake.message;

class Workbench {
  constructor(root, examples) {
    this.examples = examples;
    this.notice = withProperties("div", { className: "wb-notice", role: "status" });
    this.status = withProperties("div", { className: "wb-status", role: "status" });
    this.figure = element("div", "wb-figure");
    this.equations = withProperties("div", {
      className: "wb-equations",
      role: "group",
      ariaLabel: "Equations",
      tabIndex: 0,
    });
    this.menu = withProperties("select", { onchange: () => this.#choose() });
    this.editor = new Editor(element("div", "wb-form"), {
      onChange: () => this.#edited(PAUSE),
      onSlider: (name) => this.#addSlider(name),
    });
    this.sliders = new Sliders(element("div", "wb-sliders"), {
      onChange: () => this.#edited(0),
      onRemove: (name) => this.editor.control(`parameters.${name}`)?.focus({ preventScroll: true }),
    });
    const tools = element(
      "div",
      "wb-tools",
      captioned("Start from", this.menu),
      button("Link", () => this.#share()),
      button("Copy as Python", () => this.#copyPython()),
    );
    const results = element(
      "div",
      "wb-results",
      this.figure,
      this.status,
      this.sliders.root,
      this.equations,
    );
    root.replaceChildren(
      tools,
      this.notice,
      element("div", "wb-columns", results, this.editor.root),
    );
    new MutationObserver(() => this.#offerPython()).observe(this.figure, {
      subtree: true,
      attributeFilter: ["data-state"],
    });

    addEventListener("hashchange", () => this.#followLink());
    if (this.#followLink()) return;
    const kept = recall("present");
    this.#open(
      kept ?? formOfExample(this.#firstExample),
      kept ? "" : examples.indexOf(this.#firstExample),
    );
    this.isKept = Boolean(kept);
  }

  get #firstExample() {
    return this.examples.find(({ first }) => first) ?? this.examples[0];
  }

  /** Open the link in the address, and return whether there was one that could be opened. */
  #followLink() {
    if (!isLink(location.hash)) return false;
    try {
      this.#open(readLink(location.hash), "");
      return true;
    } catch (error) {
      if (!(error instanceof Damaged)) throw error;
      queueMicrotask(() =>
        this.notice.replaceChildren(`The link cannot be opened, because ${error.message}.`),
      );
      return false;
    }
  }

  /** A link is not stored until it is edited, so that merely looking at one replaces no work. */
  #open(form, chosen) {
    this.form = form;
    this.isKept = false;
    this.picture?.stop();
    this.picture = this.shown = null; // another model's picture is not a stale one of this
    this.figure.replaceChildren();
    this.equations.replaceChildren();
    this.notice.replaceChildren();
    this.editor.open(form);
    this.sliders.open(form);
    this.#fillMenu(chosen);
    this.#update();
  }

  #fillMenu(chosen) {
    const chapters = [...new Set(this.examples.map(({ chapter }) => chapter))];
    const optionsOf = (label) =>
      this.examples.flatMap(({ chapter, title }, i) =>
        chapter === label ? [new Option(title, i)] : [],
      );
    this.menu.replaceChildren(
      withProperties("option", { value: "", hidden: true }, "Your model"),
      this.#earlierWork() ? new Option("Your previous model", PREVIOUS) : "",
      ...chapters.map((label) => withProperties("optgroup", { label }, ...optionsOf(label))),
    );
    this.menu.value = chosen;
  }

  /** The latest work of the reader's own that is not on the screen. */
  #earlierWork() {
    const own = new Set(
      [...this.examples.map(formOfExample), this.form].map((form) => JSON.stringify(form)),
    );
    return [recall("present"), recall(PREVIOUS)].find(
      (form) => form && !own.has(JSON.stringify(form)),
    );
  }

  #choose() {
    const chosen = this.menu.value;
    const form = chosen === PREVIOUS ? this.#earlierWork() : formOfExample(this.examples[chosen]);
    this.#open(form, chosen === PREVIOUS ? "" : chosen);
    this.#keep();
  }

  #keep() {
    if (!this.isKept) {
      const earlier = this.#earlierWork();
      if (earlier) keep(PREVIOUS, earlier);
    }
    this.isKept = true;
    if (!keep("present", this.form))
      history.replaceState(null, "", writeLink(this.form, location.href));
    else if (isLink(location.hash)) history.replaceState(null, "", location.href.split("#")[0]);
  }

  #edited(pause) {
    this.menu.value = "";
    this.notice.replaceChildren();
    this.#keep();
    clearTimeout(this.timer);
    this.status.dataset.waiting = "";
    this.timer = setTimeout(() => this.#update(), pause);
  }

  #update() {
    clearTimeout(this.timer);
    delete this.status.dataset.waiting;
    this.editor.refresh();
    this.sliders.refresh();
    const { model, picture, mistake } = (this.verdict = verdictOn(this.form));
    if (model) this.equations.replaceChildren(...equations(model));
    this.equations.classList.toggle("wb-stale", !model);
    if (picture) this.#draw(picture);
    this.#report(mistake);
  }

  #draw(given) {
    const { form } = this;
    const key = JSON.stringify(given);
    if (key === this.shown) return;
    this.shown = key;
    if (this.picture) return this.picture.show(given);
    const options = {
      onChoices: ({ seed, log }) => {
        Object.assign(form, { seed, log });
        this.#keep();
      },
      onRefusal: (message) => {
        const { model, mistake } = this.verdict;
        if (!mistake) this.#report(refusalOf(message, model));
      },
    };
    const root = this.figure.appendChild(element("div"));
    this.picture = new LivePicture(root, { ...given, seed: form.seed, log: form.log }, options);
  }

  /** Show Python's warnings, and any mistake: beside its field, and under the picture. */
  #report(mistake) {
    const warnings = this.verdict.warnings.map((warning) => ({ ...warning, isWarning: true }));
    const field = fieldOf(this.form, mistake?.field);
    this.editor.showMessages(
      mistake ? [{ message: sentence(mistake), field }, ...warnings] : warnings,
    );
    const [first] = mistake ? [{ message: sentence(mistake), field }] : warnings;
    this.status.replaceChildren();
    if (mistake) {
      this.shown = null;
      this.picture?.markOutdated("Out of date: this is the last model that could be drawn.");
    }
    if (!first) return this.#offerPython();
    const className = `wb-message ${mistake ? "" : "wb-warning"}`;
    const show = button("Go to the field", () => this.editor.control(first.field)?.focus());
    const python =
      mistake instanceof Beyond ? button("Copy as Python", () => this.#copyPython()) : "";
    this.status.append(element("p", className, first.message, " ", show, " ", python));
  }

  /** Say so if a threshold is missing only because the browser cannot find it. */
  #offerPython() {
    const readings = Object.values(this.picture?.scene?.sides[0].readings ?? {});
    const isBeyond = readings.some(({ why }) => why && ONLY_HERE.test(why));
    this.status.querySelector(".wb-offer")?.remove();
    if (!isBeyond || this.picture.outdated) return;
    const python = button("Copy as Python", () => this.#copyPython());
    this.status.append(
      element(
        "p",
        "wb-message wb-warning wb-offer",
        "A threshold of this model is beyond the page. ",
        python,
      ),
    );
  }

  #addSlider(name) {
    const refusal = this.sliders.add(name);
    if (refusal) this.editor.showMessages([{ message: refusal, field: `parameters.${name}` }]);
  }

  /** Copy some text, and show it in case the browser does not allow that. */
  async #copy(what, remark, box) {
    const copied = await navigator.clipboard?.writeText(box.value).then(
      () => true,
      () => false,
    );
    const close = button("Close", () => {
      this.notice.replaceChildren();
      this.menu.focus();
    });
    this.notice.replaceChildren(
      element("p", "", `${copied ? `Copied the ${what}` : `Copy this ${what}`}${remark}. `, close),
      box,
    );
    box.focus();
    box.setSelectionRange(0, box.value.length, "backward");
    box.scrollTo(0, 0);
  }

  #share() {
    const value = writeLink(this.form, location.href);
    if (new URL(value).hash.length > LONGEST_LINK)
      return this.notice.replaceChildren(`This model is too large for a link. ${OFFER}`);
    const reach = isLocal(value) ? " (it works on this computer only)" : "";
    return this.#copy(
      "link",
      reach,
      withProperties("input", { value, readOnly: true, ariaLabel: "Link to this model" }),
    );
  }

  #copyPython() {
    if ("waiting" in this.status.dataset) this.#update();
    const { python: value, mistake } = verdictOn(this.form);
    if (!value) return this.notice.replaceChildren(`There is no Python yet: ${mistake.message}`);
    const isRefused = mistake && !(mistake instanceof Beyond);
    const remark = isRefused
      ? ", with the form's mistake in it"
      : ", for a notebook that has epilib";
    return this.#copy(
      "Python",
      remark,
      withProperties("textarea", {
        value,
        readOnly: true,
        rows: 14,
        wrap: "off",
        ariaLabel: "Python",
      }),
    );
  }
}

/** `examples` has a {chapter, title, first, spec} for each explorer in the menu. */
export const mount = (root, examples) => new Workbench(root, examples);
