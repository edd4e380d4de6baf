// Arrange a scene's panels under one legend.

import { range } from "../model/matrices.js";
import { fitScale, frame } from "./axes.js";
import { Pen } from "./pen.js";
import { VIEWS, countable } from "./views.js";

/** A panel for each side of a comparison; otherwise one for each series, if they are few. */
function panelsOf({ spec, sides }, view) {
  const all = range(spec.series.length);
  const split = !view.whole && sides.length === 1 && all.length <= 3;
  if (split) return all.map((s) => ({ side: sides[0], series: [s], label: spec.series[s].label }));
  const label = all.length > 1 ? spec.quantity : spec.series[0].label;
  return sides.map((side) => ({ side, series: all, label, title: side.label }));
}

/** `scales` keeps the axes of the last drawing, by name. */
export function drawFigure(canvas, scene, scales) {
  const { spec, choices } = scene;
  const view = VIEWS[choices.view];
  const panels = panelsOf(scene, view);
  const width = canvas.clientWidth;
  const em = parseFloat(getComputedStyle(canvas).fontSize);
  const stacked = panels.length > 1 && width < (spec.map ? 22 : 16) * em * panels.length;
  canvas.style.minHeight = stacked ? `${(panels[0].title ? 12 : 9) * panels.length + 5}em` : "";
  const pen = new Pen(canvas, width, canvas.clientHeight);

  const overlaid = !view.whole && panels[0].series.length > 1;
  const names = overlaid
    ? spec.series.map(({ label }, s) => ({ label, style: { colour: pen.colour(s), width: 4 } }))
    : [];
  const items = [
    ...names,
    ...view.legend(pen, scene, spec.series.length === 1 ? pen.colour(0) : pen.ink),
  ];
  const top = items.length ? pen.legend(items) : 0;

  const extents = panels.map((panel) => countable(panel.side, view.extent(scene, panel)));
  const together = spec.alike || scene.sides.length > 1;
  const joint = [
    Math.min(...extents.map(([low]) => low)),
    Math.max(...extents.map(([, high]) => high)),
  ];
  const oneAxis =
    stacked &&
    choices.view === "paths" &&
    new Set(scene.sides.map((side) => side.settings.t_end)).size === 1;
  const foot = oneAxis ? 2.4 * em : 0;
  const height = (pen.height - top - foot) / panels.length;
  const remarks = scene.sides.some((side) => side.settings.scheme === "euler");
  panels.forEach((panel, i) => {
    const fit = (name, extent, log) => {
      const key = `${choices.view} ${name}`;
      return (scales[key] = fitScale(...extent, log, scales[key]));
    };
    const scale = together ? fit("all", joint, choices.log) : fit(i, extents[i], choices.log);
    const last = i === panels.length - 1;
    const axes = view.axes(scene, panel, scale, (...rest) => fit(`other ${i}`, ...rest));
    const cell = stacked
      ? {
          left: 0,
          right: width,
          top: top + i * height,
          bottom: last ? pen.height : top + (i + 1) * height,
        }
      : {
          left: (width * i) / panels.length,
          right: (width * (i + 1)) / panels.length,
          top,
          bottom: pen.height,
        };
    view.paint(
      pen,
      frame(pen, cell, { ...axes, title: panel.title, bare: oneAxis && !last, remarks }),
      scene,
      panel,
      axes,
    );
  });
  return pen;
}
