"""Whether the rates of a model repeat, and after what time."""

from collections.abc import Callable
from math import isclose
from typing import Any

import numpy as np

from .expressions import COMPARISONS, TIME, Tree, evaluate, walk
from .operations import ON_ARRAYS
from .parsed import ParsedModel
from .terms import Term

_SAMPLES = 64  # times at which a rate is compared with itself one period later
_TOLERANCE = 1e-9

#: A comparison, a minimum and a maximum hide changes in their operands, so a brief pulse could fall
#: between the samples. These stand-ins hide nothing.
_REVEALING: dict[str, Callable[..., Any]] = {
    **ON_ARRAYS,
    **dict.fromkeys(COMPARISONS, lambda a, b: 0.5 + np.arctan(b - a) / 4),
    "min": lambda a, b: (2 * a + b) / 3,
    "max": lambda a, b: (a + 2 * b) / 3,
}


def check_period(model: ParsedModel, period: float) -> None:
    """Refuse a period that the rates do not have."""
    objection = _objection(model, period)
    if objection:
        raise ValueError(
            f"period: {objection}, or leave `period` out, and freeze the rates with at= where you "
            "need a threshold."
        )


def period_of_schedules(model: ParsedModel) -> float | None:
    """Return the longest period of a Schedule, if every rate repeats after it; else None."""
    longest = max(model.schedule_periods, default=None)
    if longest is None or _objection(model, longest):
        return None
    return longest


def _objection(model: ParsedModel, period: float) -> str | None:
    """Say what does not repeat after `period`, with a remedy; None if everything does."""
    for name, schedule in model.schedules.items():
        if not np.ptp(schedule.values, axis=0).any():
            continue
        if schedule.period is None:
            return (
                f"{name} is a Schedule that does not repeat; if it should, declare it as "
                f"Schedule(times, values, period={period:g})"
            )
        cycles = period / schedule.period
        if not isclose(cycles, round(cycles), rel_tol=1e-12):
            return (
                f"{name} repeats after {schedule.period:g}, and {period:g} is not a whole number "
                "of such periods; give a common multiple"
            )
    for term in model.terms:
        if TIME in walk(term.rate) and not _rate_repeats(model, term, period):
            return (
                f"the rate of {term.declared} does not repeat after {period:g}; give the period "
                "that it has"
            )
    return None


def _rate_repeats(model: ParsedModel, term: Term, period: float) -> bool:
    """Compare a rate with itself one period later, at random times and an arbitrary state.

    A Schedule may hold an amplitude or a frequency, so each of its values is tried.
    """
    if _has_trend(term.rate):
        return False
    random = np.random.default_rng(0)
    variables = [*model.compartments, *model.processes]
    state = {name: random.uniform(0.2, 0.8, model.groups) for name in variables}
    times = period * random.random((_SAMPLES, 1, 1))
    for date in model.dates():
        values = model.values(date) | state
        with np.errstate(all="ignore"):
            now = evaluate(term.rate, values | {TIME: times}, _REVEALING)
            later = evaluate(term.rate, values | {TIME: times + period}, _REVEALING)
        largest = np.abs(now[np.isfinite(now)]).max(initial=0)
        if not np.allclose(now, later, _TOLERANCE, _TOLERANCE * largest, equal_nan=True):
            return False
    return True


def _has_trend(tree: Tree) -> bool:
    """Say whether time occurs outside every sine and cosine."""
    if not isinstance(tree, tuple) or tree[0] in ("sin", "cos"):
        return False
    return tree == TIME or any(map(_has_trend, tree[1:]))
