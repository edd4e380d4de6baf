"""Ask what decided the estimates: the counts, or a bound, a refusal or the search's own limits."""

import numpy as np

from ..declaration.inputs import Array
from .objective import IMPOSSIBLE, REACH, Objective
from .observations import series_of
from .search import Maximum

_NOISY_FILTER = 2  # a standard deviation of the log-likelihood that hides its maximum
_FAR = 1000  # a parameter that moved by this factor may be on its way to 0 or infinity


def why_unconverged(f: Objective, best: Maximum, value: float) -> str:
    """Return why a maximum, whose log-likelihood is `value`, cannot be trusted; or nothing.

    f is the log-likelihood as a function of a point, the logarithms of the fitted parameters.
    `value` was computed afresh at `best.point`, and so has none of the search's luck in it.
    """
    if value == -np.inf:
        return "no values that were tried explain every report; check the model and the start"
    axes = range(len(best.point))
    for axis in axes:
        if fault := _obstacle(f, best.point, axis):
            return fault
    if best.noise > _NOISY_FILTER:
        return (
            f"one filter's log-likelihood varies by {best.noise:.2g}, which hides the maximum; "
            f"raise particles from {f.particles:,}, or allow for more noise in the reports"
        )
    if not best.converged:
        return "the search was still climbing; fit again from its result, or free fewer parameters"
    for axis in axes:
        travelled = best.point[axis] - f.guess[axis]
        if abs(travelled) < np.log(REACH / 2):
            continue
        one_back = _moved(f, best.point, axis, best.point[axis] - np.sign(travelled))
        if f(one_back) < value - 1 - 3 * best.noise:
            key = f.unknowns[axis].key
            return f"{key} is far from its first guess and still moving; fit again from there"
    return ""


def _moved(f: Objective, point: Array, axis: int, to: float) -> Array:
    """Return the point with one coordinate changed, as far as the bounds allow."""
    moved = point.copy()
    moved[axis] = to
    return np.asarray(np.clip(moved, *f.box))


def _obstacle(f: Objective, point: Array, axis: int) -> str:
    """Say so if a parameter stands next to values that are refused, or has no effect at all.

    The parameter is coordinate `axis` of `point`, in logarithms. "Refused" means that the model or
    the counts raise an error there. If neither holds, the text is empty.
    """
    key = f.unknowns[axis].key
    step = 0.05 if f.particles else 1e-3
    cheap = f.rough()
    try:
        below = cheap.score(_moved(f, point, axis, point[axis] - step))
        above = cheap.score(_moved(f, point, axis, point[axis] + step))
    except ValueError as error:
        return (
            f"{key} is held at {f.values(point)[key]:.4g}, next to values that are refused "
            f"({str(error).rstrip('.')}). Remove that limit, or state it in bounds"
        )
    if below == above > IMPOSSIBLE:  # flat here; is it flat about the first guess too?
        low = _moved(f, point, axis, f.guess[axis] - 1)
        high = _moved(f, point, axis, f.guess[axis] + 1)
        if high[axis] - low[axis] > 0.1 and cheap(low) == cheap(high) == below:
            return f"{key} has no effect on the reports; leave it out of free"
    return ""


def on_bounds(f: Objective, best: Maximum) -> list[str]:
    """Return a message for each estimate that sits on one of its bounds."""
    closeness = 0.02 if f.particles else 1e-3
    messages = []
    for unknown, value in zip(f.unknowns, np.exp(best.point), strict=True):
        for side, bound in (("lower", unknown.low), ("upper", unknown.high)):
            if 0 < bound < np.inf and abs(value / bound - 1) < closeness:
                messages.append(
                    f"The estimate of {unknown.key} sits on its {side} bound, {bound:g}, so the "
                    "bound decided it, and the other estimates depend on that. If the bound is "
                    "right, check the population, the start and what the reports count."
                )
                break
    return messages


def runaways(f: Objective, best: Maximum) -> list[str]:
    """Return a message for each estimate that has run off towards zero or infinity.

    Noise that vanishes, and a dispersion that grows without bound, are not faults: they say that
    the simpler model will do.

    Such an estimate is a thousandfold from its first guess, and the search's limit on that side
    fits about as well as `best` does.
    """
    ode = f.without_noise()
    dispersions = [one.dispersion for one in series_of(f.data)]
    messages = []
    for axis, unknown in enumerate(f.unknowns):
        travelled = best.point[axis] - f.guess[axis]
        if abs(travelled) < np.log(_FAR):
            continue
        if travelled > 0:
            limit, edge = "infinity", f.box[1, axis]
            harmless = unknown.name in dispersions or unknown.high < unknown.guess * REACH
        else:
            limit, edge = "zero", f.box[0, axis]
            is_noise = ode is not None and unknown not in ode.unknowns
            harmless = is_noise or unknown.low > unknown.guess / REACH
        if harmless:  # or else it has a bound on that side, of which `on_bounds` speaks
            continue
        at_the_edge = f(_moved(f, best.point, axis, edge))
        if at_the_edge > best.value - 0.1 - 3 * best.noise:
            messages.append(
                f"The estimate of {unknown.key} has run from {unknown.guess:.3g} to "
                f"{np.exp(best.point[axis]):.3g}, and the search's limit towards {limit} fits as "
                "well. The counts may not fix it (see its interval), or the first guess, a rate or "
                "what the reports count may be wrong."
            )
    return messages
