// Everything that is computed for one set of choices: first a quick draft, then the real thing.

import { changed, settingsFor } from "./settings.js";
import { DRAFT_PATHS, Side } from "./side.js";
import { FRAMES } from "./steps.js";

// Budgets count work (see stepCost) and not time, so that a link gives everyone the same picture.
const DRAFT_BUDGET = 1e7; // for the whole scene
const FINAL_BUDGET = 1.6e7; // for one path
const BATCH = 40; // paths, after which there is more to see

export class Scene {
  constructor(spec, choices) {
    const settings = settingsFor(spec, choices);
    this.spec = spec;
    this.choices = choices;
    this.rough = true; // until the paths have been refined
    this.sides = spec.sides.map(
      ({ label, changes }) => new Side(spec, label, changed(settings, changes), choices.seed),
    );
  }

  /** The ODE, the quantities that come quickly, and a few paths. */
  *draft() {
    const budget = DRAFT_BUDGET / this.sides.length;
    for (const side of this.sides) {
      const seasonal = !side.stepped && side.frames > FRAMES; // a long run, and the only one
      yield* side.solve(seasonal ? budget / 3 : budget / DRAFT_PATHS / 4);
      yield* side.read(false);
      if (side.whole) yield* side.draftChains(2 * budget);
      else if (side.stepped) yield* side.draftPaths(budget);
    }
  }

  /** All the paths, on the same noise. Calls `show` whenever there is more to see. */
  *refine(show) {
    const continuous = this.sides.filter((side) => !side.whole);
    for (const side of continuous) yield* side.checkStep(FINAL_BUDGET);
    const stepped = continuous.filter((side) => side.stepped);
    const runs = stepped.map((side) => side.ensemble(FINAL_BUDGET));
    for (let done = 0; done < this.spec.paths; done += BATCH) {
      for (const [i, side] of stepped.entries()) {
        const missing = (side.noisy ? this.spec.paths : 1) - done;
        if (missing > 0) yield* runs[i].add(Math.min(missing, BATCH));
      }
      stepped.forEach((side, i) => (side.run = runs[i]));
      show();
    }
    for (const side of this.sides.filter((side) => side.whole)) {
      yield* side.refineChains(FINAL_BUDGET);
      show();
    }
    this.rough = false;
    for (const side of this.sides) yield* side.read(true);
  }
}
