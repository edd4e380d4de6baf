// An explorer on the page: a Picture with ipywidgets controls, a link, and perhaps a question.

import { ThresholdMap } from "../drawing/map.js";
import { element } from "../drawing/text.js";
import { modelArguments } from "../model/arguments.js";
import { settingsFor } from "../model/settings.js";
import { Controls } from "./controls.js";
import { asksFirst, linkedId, readLink, writeLink } from "./link.js";
import { readOpening } from "./opening.js";
import { Picture } from "./picture.js";
import { Prediction } from "./prediction.js";
import { sleep } from "./slices.js";
import { dressSliders, readTypedValues } from "./sliders.js";

const mounted = [];

class Explorer extends Picture {
  constructor(model, view) {
    const spec = model.get("spec");
    const link = () => writeLink(spec, this.choices, location.href, this.prediction?.covered);
    const edit = () => {
      const declared = modelArguments(spec.arguments, settingsFor(spec, this.choices));
      const { seed, log } = this.choices;
      globalThis.epilibEditModel(declared, { seed, log, sliders: structuredClone(spec.sliders) });
    };
    super(view, spec, {
      reset: () => this.choose(this.opening.choices),
      link: () => this.share(link()),
      edit: spec.declaration.infected.length ? edit : null,
    });
    this.controls = new Controls(model, spec, (changes) => this.changed(changes));
    if (spec.map) {
      const move = (i, value) => this.controls.move(i, value);
      this.map = new ThresholdMap(spec, () => this.choices.values, move);
      this.figure.prepend(this.map.canvas);
    }
    // The note that a notebook shows in place of an explorer that is not running: see widget.py.
    view.append(element("style", "", `.epi-asleep-${model.get("note")} { display: none }`));
    this.controls.catchUp();
    this.open(view.closest("[data-opening]")?.dataset.opening);
    this.panel.showChoices(this.choices, this.controls.atHome);
  }

  get choices() {
    return this.controls.choices;
  }

  choose(changes) {
    this.controls.set(changes);
  }

  changed(changes) {
    dressSliders(this.root, this.controls);
    this.panel.showChoices(this.choices, this.controls.atHome);
    this.freshScales ||= "preset" in changes || "menus" in changes;
    super.changed(changes);
  }

  refuse(message) {
    this.scene = null;
    this.canvas.width = 0;
    this.panel.showScene(null);
    this.panel.say(`${message} Move a slider back, or press Reset.`);
  }

  /** Begin as the page's attribute `data-opening` asks, if it has one. */
  open(text) {
    const { spec, view } = this;
    this.opening = readOpening(spec);
    try {
      if (text) {
        this.opening = readOpening(spec, text);
        this.choose(this.opening.choices);
      }
    } catch (error) {
      this.panel.say(`The page's data-opening is wrong: ${error.message}.`);
      reportError(error);
    }
    const { hide_presets, predict } = this.opening;
    view.classList.toggle("epi-presets", spec.presets.length > 0);
    view.classList.toggle("epi-no-presets", hide_presets);
    if (predict) this.prediction = new Prediction(predict, view, this.figure, () => this.paint());
  }

  /** Take the choices from the page's address, if it is meant for this explorer. */
  follow(address) {
    const id = linkedId(address);
    const claimed = () => mounted.some((other) => other.spec.id === id);
    const warn = (problem) => {
      this.panel.say(
        `This link is damaged or out of date: ${problem}. The default settings are shown.`,
      );
    };
    const reveal = () => this.root.scrollIntoView({ block: "center", behavior: "instant" });
    if (id === this.spec.id && !claimed()) {
      try {
        this.choose(readLink(this.spec, address));
        if (!asksFirst(address)) this.prediction?.reveal();
      } catch (error) {
        warn(error.message);
      }
      for (const delay of [100, 700]) sleep(delay).then(reveal); // again as the page settles
    } else if (id !== null && !mounted.length) {
      // The page's first explorer speaks up if none has claimed the link in time.
      sleep(2000).then(() => {
        if (claimed()) return;
        warn("it names no explorer on this page");
        reveal();
      });
    }
    mounted.push(this);
  }
}

/** Bring an explorer to life in `view`, and return a function that stops it. */
export function mount(model, view) {
  const explorer = new Explorer(model, view);
  const { controls, panel } = explorer;
  const { appendix } = panel;
  const dress = () => dressSliders(explorer.root, controls);
  const siblings = new MutationObserver(dress); // the controls are drawn by ipywidgets, and later
  let stopTyping = null;
  const stopWatching = explorer.watch(() => {
    const { root } = explorer;
    dress();
    siblings.observe(root, { childList: true, subtree: true });
    stopTyping ??= readTypedValues(root, controls, (message) => panel.say(message));
    if (appendix && !appendix.isConnected) root.append(appendix); // below the controls
  });
  explorer.follow(location.href);
  return () => {
    stopWatching();
    stopTyping?.();
    siblings.disconnect();
    appendix?.remove();
  };
}
