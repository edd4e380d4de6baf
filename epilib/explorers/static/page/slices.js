// Long computations are generators, which run in short slices so that the page can answer the reader.

const PAUSE = 150; // milliseconds without a change, after which the reader counts as having paused
const SLICE = 12;
const DRAFT_SLICE = 40;
let changedAt = -Infinity; // when any explorer on the page was last moved

export const sleep = (time) => new Promise((resolve) => setTimeout(resolve, time));

/** Hold back all work that can wait, on the whole page. */
export function noteChange() {
  changedAt = performance.now();
}

/** Run a generator for some milliseconds, and return whether it has finished. */
function slice(task, time) {
  const end = performance.now() + time;
  while (performance.now() < end) if (task.next().done) return true;
  return false;
}

/** Run a generator to its end, whatever the reader does. */
export async function atOnce(task) {
  while (!slice(task, DRAFT_SLICE)) await sleep(0);
}

/** Run a generator while no slider is moving. Return whether it finished before `stop`. */
export async function whenCalm(task, stop) {
  for (await sleep(0); !stop(); await sleep(0)) {
    if (performance.now() > changedAt + PAUSE && slice(task, SLICE)) return true;
  }
  return false;
}
