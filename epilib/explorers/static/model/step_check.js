// Test a step on the model without its noise, as in epilib/solvers/step_check.py. The time scales
// bound the error of one step, but errors add up: a cycle, as in measles, drifts out of phase.

const TOLERANCE = 0.01;
const LEAST_HEIGHT = 1e-4; // of a curve's peak; no wave is taken to be lower

/** For each time, the highest value since the curve last rose, or later. */
function waveHeights(curve) {
  const highestAhead = [...curve];
  for (let i = curve.length - 2; i >= 0; i--)
    highestAhead[i] = Math.max(curve[i], highestAhead[i + 1]);
  let lastRise = 0;
  return curve.map((value, i) => {
    if (value > curve[i - 1]) lastRise = i;
    return Math.max(highestAhead[lastRise], LEAST_HEIGHT * highestAhead[0]);
  });
}

/**
 * The longest step whose error is about 1 % of a wave's height, from two solutions of the ODE. The
 * step of `coarse` is twice that of `fine`, and the scheme has order 2.
 */
export function soundStep(fine, coarse) {
  const stride = (fine.t.length - 1) / (coarse.t.length - 1);
  let error = 0; // of `coarse`, by Richardson's extrapolation
  fine.paths[0].curves.forEach((curve, s) => {
    const heights = waveHeights(curve);
    coarse.paths[0].curves[s].forEach((value, frame) => {
      const i = frame * stride;
      if (heights[i] > 0) error = Math.max(error, Math.abs(value - curve[i]) / heights[i] / 0.75);
    });
  });
  return coarse.grid.h * Math.sqrt(TOLERANCE / error);
}
