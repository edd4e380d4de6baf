// Save the picture, with its settings written under it, and the numbers behind it.

import { Pen } from "../drawing/pen.js";
import { element, followed, plain } from "../drawing/text.js";
import { byGroup, hasLastCase, odeName } from "../drawing/views.js";
import { cautions, method, readings, reasons, setup } from "./readout.js";

function download(blob, name) {
  const link = Object.assign(element("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

const fileName = ({ spec, choices }, ending) => {
  return `${spec.name.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-")}-${choices.view}-seed-${choices.seed}.${ending}`;
};

export function savePicture(scene, figure, paint) {
  figure.style.setProperty("--epi-sharpness", 3); // fine enough for print
  paint();
  const whole = figure.getBoundingClientRect();
  const canvas = figure.appendChild(element("canvas"));
  const margin = 12;
  const em = parseFloat(getComputedStyle(canvas).fontSize);
  const pen = new Pen(canvas, whole.width + 2 * margin, whole.height + 2 * margin + 3.4 * em);
  canvas.remove();
  pen.box(0, 0, pen.width + 1, pen.height + 1, { fill: true, colour: pen.paper });
  for (const part of figure.querySelectorAll("canvas")) {
    const { left, top, width, height } = part.getBoundingClientRect();
    pen.context.drawImage(
      part,
      margin + left - whole.left,
      margin + top - whole.top,
      width,
      height,
    );
  }
  const results = [
    ...readings(scene).map(({ label, value }) => followed(label, ` = ${value}`)),
    ...[reasons(scene), cautions(scene), method(scene)].filter(Boolean),
  ];
  [setup(scene), results].forEach((labels, row) => {
    const widths = labels.map((label) => pen.typeset(label).width + 1.2 * em);
    const shrink = Math.min(1, whole.width / widths.reduce((a, b) => a + b, 0));
    let x = margin;
    labels.forEach((label, i) => {
      pen.write(label, x, margin + whole.height + (1.2 + 1.5 * row) * em, {
        room: shrink * (widths[i] - 1.2 * em),
      });
      x += shrink * widths[i];
    });
  });
  canvas.toBlob((blob) => download(blob, fileName(scene, "png")));
  figure.style.removeProperty("--epi-sharpness");
  paint();
}

/** The numbers of one side in the present view, as rows of series, curve, time and value. */
function numbers({ spec, choices }, side) {
  const { run, ode } = side;
  if (choices.view === "groups") {
    return byGroup(spec, side).flatMap(({ rest, low, median, high }, k) => {
      const curves = { [odeName(spec)]: rest, ...(run && { "5 %": low, median, "95 %": high }) };
      const name = spec.groups.names[k];
      return Object.entries(curves).map(([curve, value]) => [name, curve, ode.t.at(-1), value]);
    });
  }
  const rows = [];
  spec.series.forEach(({ label }, s) => {
    const add = (name, t, curve) =>
      curve.forEach((value, i) => {
        if (choices.view === "paths" || i === t.length - 1)
          rows.push([plain(label), name, t[i], value]);
      });
    add(odeName(spec), ode.t, ode.paths[0].curves[s]);
    for (const [t, count] of (choices.view === "paths" && spec.data?.points[s]) || [])
      rows.push([plain(label), "reports", t, count]);
    if (!run) return;
    const { low, median, high, mean } = run.summary(s);
    for (const [name, curve] of Object.entries({ "5 %": low, median, "95 %": high, mean }))
      add(name, run.t, curve);
    run.paths.forEach(({ curves }, p) => add(`path ${p + 1}`, run.t, curves[s]));
  });
  // Each path's lifetime: the value is 1 if its last case ended at t, and 0 if it was alive then.
  for (const [p, { extinctionTime }] of hasLastCase(side) ? run.paths.entries() : []) {
    const until = Math.min(extinctionTime, run.t.at(-1));
    rows.push(["died out", `path ${p + 1}`, until, Number(extinctionTime < Infinity)]);
  }
  return rows;
}

/** All that made the numbers of one side. */
function record({ spec, choices }, { settings: all, run, ode, whole }) {
  const named = (items, pair) => Object.fromEntries(items.map(pair));
  const { unit, ...settings } = all;
  return {
    model: spec.name,
    preset: spec.presets[choices.preset]?.label,
    menus: named(spec.menus, ({ label, options }, i) => [label, options[choices.menus[i]].label]),
    sliders: named(spec.sliders, ({ key }, i) => [key, choices.values[i]]),
    seed: choices.seed,
    paths: run?.paths.length ?? 0,
    ...settings,
    dt: whole ? null : (run ?? ode).grid.h,
    ...(whole && { events: run.events, capped: run.capped }),
  };
}

/** The first row of each panel has its settings, as JSON, so that every row is a row of data. */
export function table(scene) {
  const rows = scene.sides.flatMap((side) => {
    const settings = JSON.stringify(record(scene, side));
    return numbers(scene, side).map((row, i) => [side.label, ...row, i ? "" : settings]);
  });
  return [["panel", "series", "curve", "t", "value", "settings"]].concat(rows);
}

/**
 * A spreadsheet would run text that begins like a formula, so such text gets an apostrophe. So does
 * text after a semicolon, a tab or a line break, where some spreadsheets begin a new cell.
 */
export function csv(rows) {
  const quoted = (text) => (/[",;\t\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const cell = (value) =>
    typeof value === "number"
      ? Number(value.toPrecision(8))
      : quoted(value.replace(/(^|[;\t\n\r])(?=[\s"]*[=+\-@])/g, "$1'"));
  return rows.map((row) => `${row.map(cell).join(",")}\n`).join("");
}

export function saveData(scene) {
  download(new Blob(["\ufeff", csv(table(scene))], { type: "text/csv" }), fileName(scene, "csv"));
}
