// From the reader's choices to the settings of a simulation. Later layers override earlier ones:
// the model as given, the menus, the preset, the sliders, and one side of a comparison.

/** A parameter that changes takes with it the `dates` and the period of its Schedule, or has none. */
export function changed(settings, changes) {
  const bySchedule = (key) => {
    const before = Object.entries(settings[key] ?? {});
    const kept = before.filter(([name]) => !changes.parameters?.[name]);
    return { ...Object.fromEntries(kept), ...changes[key] };
  };
  const parameters = { ...settings.parameters, ...changes.parameters };
  const [dates, periods] = [bySchedule("dates"), bySchedule("periods")];
  return { ...settings, ...changes, parameters, dates, periods };
}

function beforeSliders(spec, { menus, preset }) {
  const options = [...spec.menus.map((menu, i) => menu.options[menus[i]]), spec.presets[preset]];
  const settings = options.reduce(
    (so_far, option) => changed(so_far, option?.changes ?? {}),
    spec.settings,
  );
  return { ...settings, unit: settings.dt }; // a slider may double and halve the step from here
}

/** Where the menus and the preset put each slider. */
export function homes(spec, choices) {
  const settings = beforeSliders(spec, choices);
  return spec.sliders.map(({ field, name, entries, scale }) => {
    return scale ? 1 : name === null ? settings[field] : settings[field][name][entries[0]];
  });
}

export function initialChoices(spec) {
  const choices = { menus: spec.menus.map((menu) => menu.first), preset: spec.preset };
  return {
    ...choices,
    values: homes(spec, choices),
    seed: spec.seed,
    log: spec.log,
    view: spec.views[0],
  };
}

/** A slider moves in steps, so the position nearest to a value such as 1/30 stands for it. */
export function isNear(slider, value, home) {
  const distance = slider.base ? Math.log(value / home) / Math.log(slider.base) : value - home;
  return Math.abs(distance) <= 0.500001 * slider.step;
}

/** Whether a value is in a slider's range, up to rounding. */
export function isWithin({ low, high }, value) {
  return value >= low - 1e-9 * Math.abs(low) && value <= high + 1e-9 * Math.abs(high);
}

export function settingsFor(spec, choices) {
  let settings = beforeSliders(spec, choices);
  const move = ({ field, name, entries, scale }, value) => {
    if (name === null) return { ...settings, [field]: value };
    const array = [...settings[field][name]];
    const first = array[entries[0]]; // several dates move together
    for (const i of entries)
      array[i] = scale ? array[i] * value : value + (field === "dates" ? array[i] - first : 0);
    return { ...settings, [field]: { ...settings[field], [name]: array } };
  };
  for (const multiplying of [false, true]) {
    spec.sliders.forEach((slider, i) => {
      if (slider.scale === multiplying) settings = move(slider, choices.values[i]);
    });
  }
  return settings;
}
