// The reader's choices, kept in step with the ipywidgets controls. jslink ties slider i to the
// trait `slider_i` of the view, menu i to `menu_i`, and the list of presets to `preset`.
// Python reads the exact choices from the trait `choices`.

import { homes, initialChoices, isNear } from "../model/settings.js";

export class Controls {
  constructor(model, spec, onChange) {
    Object.assign(this, { model, spec, onChange, choices: initialChoices(spec), writing: false });
    const watch = (trait, react) => {
      const first = model.get(trait);
      model.on(`change:${trait}`, () => this.writing || react(model.get(trait)));
      return () => react(first);
    };
    const replays = [
      ...spec.menus.map((_, i) => watch(`menu_${i}`, (option) => this.chooseOption(i, option))),
      ...(spec.presets.length ? [watch("preset", (preset) => this.choosePreset(preset))] : []),
      ...spec.sliders.map((_, i) => watch(`slider_${i}`, (value) => this.slide(i, value))),
    ];
    // The controls may have moved before this view existed.
    this.catchUp = () => replays.forEach((replay) => replay());
  }

  /** Whether the sliders are where the preset puts them. */
  get atHome() {
    return homes(this.spec, this.choices).every((home, i) => home === this.choices.values[i]);
  }

  /** Make some changes, and move the controls to match. */
  set(changes) {
    const { model, spec } = this;
    const { menus, values, preset } = (this.choices = { ...this.choices, ...changes });
    this.writing = true;
    menus.forEach((option, i) => model.set(`menu_${i}`, option));
    values.forEach(
      (value, i) =>
        isNear(spec.sliders[i], model.get(`slider_${i}`), value) || model.set(`slider_${i}`, value),
    );
    if (spec.presets.length) model.set("preset", this.atHome ? preset : spec.presets.length);
    model.set("choices", this.choices);
    this.writing = false;
    model.save_changes();
    this.onChange(changes);
  }

  slide(i, value) {
    const { spec, choices } = this;
    const slider = spec.sliders[i];
    // The slider rests at the step nearest to a value that was typed, or that came from a link.
    if (isNear(slider, value, choices.values[i])) return;
    const home = homes(spec, choices)[i];
    const rounded = slider.whole ? Math.round(value) : Number(value.toPrecision(12));
    const exact = isNear(slider, value, home) ? home : rounded;
    if (Number.isFinite(exact) && exact !== choices.values[i])
      this.set({ values: choices.values.with(i, exact) });
  }

  /** Put a slider at the step nearest to a value. */
  move(i, value) {
    const { low, high, step } = this.spec.sliders[i];
    this.slide(i, Math.max(low, Math.min(high, low + step * Math.round((value - low) / step))));
  }

  choosePreset(preset) {
    if (!this.spec.presets[preset] || (preset === this.choices.preset && this.atHome)) return;
    this.set({ preset, values: homes(this.spec, { ...this.choices, preset }) });
  }

  /** A menu moves only the sliders whose own values it changes. */
  chooseOption(i, option) {
    const { spec, choices } = this;
    const menus = choices.menus.with(i, option);
    if (option === choices.menus[i]) return;
    const before = homes(spec, choices);
    const after = homes(spec, { ...choices, menus });
    this.set({
      menus,
      values: choices.values.map((value, j) => (before[j] === after[j] ? value : after[j])),
    });
  }
}
