// A live picture with its read-out and buttons. Each change gets a draft at once, and the full
// picture when the reader pauses. `data-state` on the view tells which is showing: waiting, draft
// or done. main.js gives it an explorer's controls, and live.js lets a page drive it.

import { drawFigure } from "../drawing/figure.js";
import { FINE, ROUGH } from "../drawing/map.js";
import { element } from "../drawing/text.js";
import { Impossible } from "../model/program.js";
import { Scene } from "../model/scene.js";
import { isLocal } from "./link.js";
import { Panel } from "./panel.js";
import { description } from "./readout.js";
import { saveData, savePicture } from "./save.js";
import { atOnce, noteChange, sleep, whenCalm } from "./slices.js";

const REPAINT = 250; // milliseconds between pictures, while more paths come in

/**
 * A subclass has the reader's `choices`, changes some with `choose(changes)`, and says in
 * `refuse(message)` that they cannot be simulated.
 */
export class Picture {
  /** `actions` are those of the buttons that only some pictures have: reset, link and edit. */
  constructor(view, spec, actions) {
    this.view = view;
    this.spec = spec;
    this.scene = null;
    this.map = null;
    this.scales = {}; // of the last drawing, so that the axes keep still while a slider moves
    this.freshScales = false; // whether the next scene may forget them
    this.stale = true; // whether the choices have changed since the scene was begun
    this.visible = false;
    this.busy = false;
    this.canvas = element("canvas", "epi-plot");
    this.canvas.setAttribute("role", "img");
    this.canvas.setAttribute("aria-label", spec.name);
    this.figure = element("div", "epi-figure", this.canvas);
    this.panel = new Panel(view, spec, this.figure, {
      set: (changes) => this.choose(changes),
      reseed: () => this.choose({ seed: (this.choices.seed + 1) % 2 ** 32 }),
      picture: () => this.save(savePicture),
      data: () => this.save(saveData),
      enlarge: () =>
        document.fullscreenElement ? document.exitFullscreen() : this.root.requestFullscreen(),
      ...actions,
    });
    view.classList.add("epi-view");
    view.dataset.state = "waiting";
  }

  get root() {
    return this.view.closest(".epi-explorer") ?? this.view;
  }

  /** Draw again after some choices have changed, and compute again unless only the view has. */
  changed(changes) {
    const keys = Object.keys(changes);
    if (keys.every((key) => key === "log" || key === "view")) this.paint();
    else this.restart();
  }

  restart() {
    this.panel.say();
    this.stale = true;
    noteChange();
    this.view.dataset.state = "waiting";
    queueMicrotask(() => this.compute());
  }

  paint() {
    const { scene, canvas } = this;
    if (!scene || !this.visible || !canvas.clientWidth) return;
    const { log, view } = this.choices;
    scene.choices = { ...scene.choices, log, view };
    drawFigure(canvas, scene, this.scales);
    this.map?.draw(scene.choices);
    this.panel.showScene(scene);
    canvas.setAttribute("aria-label", description(scene));
  }

  async compute() {
    if (this.busy) return;
    this.busy = true;
    while (this.visible && this.view.dataset.state !== "done") {
      try {
        await this.advance();
      } catch (error) {
        if (!(error instanceof Impossible)) reportError(error);
        if (this.stale) continue; // the choices that failed have been left already
        this.refuse(error instanceof Impossible ? error.message : `The explorer failed: ${error}.`);
        this.view.dataset.state = "done";
      }
    }
    this.busy = false;
  }

  /** Draw the draft of the latest choices, and then refine it unless they change. */
  async advance() {
    const { map, view } = this;
    const interrupted = () => this.stale || !this.visible;
    if (this.stale) await this.draft();
    let painted = performance.now();
    const show = () => {
      if (performance.now() < painted + REPAINT) return;
      this.paint();
      painted = performance.now();
    };
    if (map && !(await whenCalm(map.update(this.scene.choices, FINE), interrupted))) return;
    if (!(await whenCalm(this.scene.refine(show), interrupted))) return;
    this.paint();
    view.dataset.state = "done";
  }

  async draft() {
    const { spec, choices, map } = this;
    this.stale = false;
    const scene = new Scene(spec, choices);
    await atOnce(scene.draft());
    if (map) await atOnce(map.update(choices, ROUGH));
    if (this.freshScales) this.scales = {};
    this.freshScales = false;
    this.scene = scene;
    this.paint();
    if (!this.stale) this.view.dataset.state = "draft";
  }

  async save(write) {
    const { view } = this;
    while (view.isConnected && view.dataset.state !== "done") await sleep(50);
    if (this.scene) write(this.scene, this.figure, () => this.paint());
  }

  /** Copy an address, and show it in case the browser does not allow that. */
  async share(address) {
    const field = Object.assign(element("input"), {
      value: address,
      readOnly: true,
      ariaLabel: "Link to these settings",
    });
    const copied = await navigator.clipboard?.writeText(address).then(
      () => true,
      () => false,
    );
    const reach = isLocal(address) ? " (it works on this computer only)" : "";
    this.panel.say(`${copied ? "Link copied" : "Copy this link"}${reach}:`, field);
    field.select();
  }

  /**
   * Compute only while on screen, and draw again when the size or the theme changes. `onSight` is
   * called whenever it comes or goes. Return a function that stops it all.
   */
  watch(onSight = () => {}) {
    const paint = () => this.paint();
    const sight = new IntersectionObserver(
      (entries) => {
        this.visible = entries.at(-1).isIntersecting;
        if (!this.view.isConnected) return;
        onSight();
        paint();
        this.compute();
      },
      { rootMargin: "200px" },
    );
    const size = new ResizeObserver(() => requestAnimationFrame(paint));
    const theme = new MutationObserver(() => sleep(50).then(paint));
    sight.observe(this.view);
    size.observe(this.figure);
    for (const node of [document.documentElement, document.body])
      theme.observe(node, { attributeFilter: ["class", "data-theme", "data-jp-theme-name"] });
    return () => {
      this.visible = false;
      for (const observer of [sight, size, theme]) observer.disconnect();
    };
  }
}
