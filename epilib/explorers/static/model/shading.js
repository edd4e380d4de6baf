// The stretches of time that are shaded behind the paths, as [from, to, strength].

import { range } from "./matrices.js";
import { evaluate } from "./operations.js";
import { scopeAt } from "./system.js";
import { constantsAt, constantsOf, jumps } from "./timeline.js";

/** Without a `tree`, the times at which the rates are not those from before any change. */
function ofTime(declaration, settings, tree) {
  const edges = jumps(
    declaration,
    settings,
    tree ? [tree] : constantsOf(declaration),
    settings.t_end,
  );
  const usual = constantsAt(declaration, settings, -1e-9 * settings.t_end);
  const holds = (t) =>
    tree
      ? evaluate(tree, scopeAt(declaration, settings, t), 0)
      : constantsAt(declaration, settings, t) !== usual;
  return edges.slice(1).flatMap((b, i) => (holds((edges[i] + b) / 2) ? [[edges[i], b, 1]] : []));
}

/** The first path's environment. Where it changes within a frame, the strength is the share. */
function ofEnvironment(declaration, settings, tree, { grid, environment, system }) {
  const count = system.processes.length;
  const shares = range(grid.t.length - 1).map((frame) => {
    const scope = scopeAt(declaration, settings, grid.t[frame]);
    const steps = range(Math.min(grid.stride, grid.steps - frame * grid.stride));
    const holds = (i) => {
      const step = frame * grid.stride + i;
      scope.t = step * grid.h;
      for (const { name } of declaration.processes) {
        const rows = scope.rows.get(name);
        const at = step * count + rows.start - system.size;
        scope.values.set(name, environment.subarray(at, at + rows.count));
      }
      return evaluate(tree, scope, 0);
    };
    return steps.filter(holds).length / steps.length;
  });
  const stretches = [];
  shares.forEach((share, frame) => {
    if (share && share === shares[frame - 1]) stretches.at(-1)[1] = grid.t[frame + 1];
    else if (share) stretches.push([grid.t[frame], grid.t[frame + 1], share]);
  });
  return stretches;
}

export function shaded({ declaration, shade }, { settings, run }) {
  if (!shade?.random) return shade ? ofTime(declaration, settings, shade.tree) : [];
  return run ? ofEnvironment(declaration, settings, shade.tree, run) : [];
}
