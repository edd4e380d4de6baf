"""Rescue a first guess that is wrong by orders of magnitude.

A rate written as beta * S * I, with a beta that is meant for S * I / N, is N times too fast. The
epidemic is then over before the first report, the likelihood is flat all around, and each solution
needs a great many steps.
"""

from dataclasses import replace

import numpy as np

from ..declaration.inputs import Array
from .objective import Objective
from .search import Search

_STEPS_PER_REPORT = 300  # with more, the model changes far faster than the reports could show
_SPACING = 0.5  # of a scan, in the logarithm of a parameter


def is_too_fast(f: Objective, point: Array) -> bool:
    """Say whether the model changes far faster, at a point, than the reports could show.

    A point holds the logarithms of the fitted parameters. Too fast is when the usual time between
    reports would take over `_STEPS_PER_REPORT` steps.
    """
    if f.scheme == "gillespie":
        f = replace(f, scheme="positive")
    try:
        return bool(_usual_interval(f) > _STEPS_PER_REPORT * f.usual_step(point))
    except ValueError:  # the search reports a point that is refused
        return False


def scanned(search: Search, f: Objective) -> Array:
    """Return a better first guess, from trying each parameter alone over its whole range.

    The scan solves the ODE, in coarse steps. Noise that is then still too fast is made weaker.

    The guess is a point of the log-likelihood f: the logarithms of the fitted parameters.
    """
    point = f.guess
    ode = f.without_noise()
    if ode is None:
        return point
    shared = f.shared_with(ode)
    coarse = replace(ode, dt=min(_usual_interval(f) / 20, f.times[-1] / 500))
    for _ in ode.unknowns:
        trials = _along_each_axis(point[shared], ode.box)
        best = trials[int(search.evaluate(coarse, trials, seed=1).argmax())]
        distance = np.abs(best - point[shared]).max()
        point[shared] = best
        if distance < 2:  # the wide search reaches that far by itself
            break
    if shared.all() or is_too_fast(ode, point[shared]):
        return point
    least = f.box[0]
    while is_too_fast(f, point) and (point > least)[~shared].any():
        point[~shared] = np.maximum(point - 1, least)[~shared]
    return point


def _usual_interval(f: Objective) -> float:
    """Return the median time from one report to the next."""
    return float(np.median(np.diff(np.union1d(0, f.times))))


def _along_each_axis(point: Array, box: Array) -> list[Array]:
    """Return the point, and then those of a grid that differ from it in one coordinate.

    `box` is (2, coordinates): the lower limits of the grid, and the upper.
    """
    trials = [point]
    for axis, (low, high) in enumerate(box.T):
        for value in np.arange(low, high, _SPACING):
            trial = point.copy()
            trial[axis] = value
            trials.append(trial)
    return trials
