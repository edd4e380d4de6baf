// A live picture that a page drives by itself, with no ipywidgets. See docs/explorers.md.

import { element } from "../drawing/text.js";
import { initialChoices } from "../model/settings.js";
import { specification } from "../model/specification.js";
import { Picture } from "./picture.js";

export class LivePicture extends Picture {
  /**
   * Fill `root` with a picture of what is `given`, which is as for `specification`. `link()` returns
   * the address for the button Link, which is left out without it. `onChoices(choices)` hears of the
   * reader's seed, scale and view, and `onRefusal(message)` of a model that cannot be simulated.
   */
  constructor(root, given, { link, onChoices, onRefusal } = {}) {
    const spec = specification(given);
    const view = element("div");
    root.classList.add("epi-explorer", "jupyter-widgets");
    root.append(view);
    super(view, spec, { link: link && (() => this.share(link())) });
    this.onChoices = onChoices;
    this.onRefusal = onRefusal;
    this.choices = initialChoices(spec);
    this.panel.showChoices(this.choices);
    this.stop = this.watch();
  }

  /** Show another model or other settings. The reader's seed, scale and view stay. */
  show(given) {
    const spec = specification({ ...given, views: this.spec.views });
    this.freshScales ||= JSON.stringify(spec.series) !== JSON.stringify(this.spec.series);
    this.spec = spec;
    this.outdated = false;
    this.restart();
  }

  /** Dim the last picture, and say why it is no longer of what the reader has asked for. */
  markOutdated(message) {
    this.outdated = true;
    this.view.classList.add("epi-outdated");
    this.panel.say(message);
  }

  choose(changes) {
    const notice = this.panel.notice.textContent;
    this.choices = { ...this.choices, ...changes };
    this.panel.showChoices(this.choices);
    this.changed(changes);
    if (this.outdated) this.panel.say(notice);
    this.onChoices?.(this.choices);
  }

  async draft() {
    await super.draft();
    if (!this.outdated) this.view.classList.remove("epi-outdated");
  }

  refuse(message) {
    this.markOutdated(this.scene ? `${message} The picture is out of date.` : message);
    this.onRefusal?.(message);
  }
}
