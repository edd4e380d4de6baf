"""Put dated counts on a model's clock, and account for the dates that are absent."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..declaration.inputs import Array
from .groups import warn
from .timeline import Dates

MAX_REPORTS = 1_000_000


class Reports(NamedTuple):
    """What `read_counts` returns. It unpacks as ``times, values, dates``.

    Attributes
    ----------
    times
        The end of each report's period, in days. The first period starts at 0.
    values
        The cases since the previous time, or NaN if unknown. A column for each group, if the
        columns were given as a list.
    dates
        Each report's date as ``datetime64[D]``, or a number of days if the file only numbers them.
    """

    times: Array
    values: Array
    dates: Dates


def on_schedule(dates: Dates, values: Array, interval: float | None, gaps: str | None) -> Reports:
    """Return the reports, with one for each absent date unless its cases are carried.

    `dates` are distinct and in order, and `values` is (dates, columns). `interval` and `gaps` are
    those of `read_counts`: the days that a report covers, and what an absent date means.
    """
    if interval is None and are_months(dates):
        return _monthly(dates, values, gaps)
    by_calendar = dates.dtype.kind == "M"
    elapsed = (dates - dates[0]).astype(float)
    step = interval or _least_space(elapsed)
    if by_calendar and step % 1:
        raise ValueError(f"interval is {step}; with dates, give a whole number of days.")
    elapsed, values = _fill_gaps(dates, elapsed, values, step, gaps)
    offsets = elapsed.astype(int) if by_calendar else elapsed
    return Reports(elapsed + step, values, dates[0] + offsets)


def are_months(dates: Dates) -> bool:
    """Say whether the dates are all the first days of months, or all the last."""
    return dates.dtype.kind == "M" and (_first_of_months(dates) or _first_of_months(dates + 1))


def _first_of_months(dates: Dates) -> bool:
    return len(dates) > 1 and bool((dates == dates.astype("datetime64[M]")).all())


def _monthly(dates: Dates, values: Array, gaps: str | None) -> Reports:
    """Do as `on_schedule`, in months. A month's last day closes its period; its first opens it."""
    closing = int(_first_of_months(dates + 1))
    months = (dates + closing).astype("datetime64[M]")
    elapsed = (months - months[0]).astype(float)
    step = int(_least_space(elapsed))
    elapsed, values = _fill_gaps(dates, elapsed, values, step, gaps)
    months = months[0] + elapsed.astype(int)
    starts = months - step * closing
    ends = (starts + step).astype("datetime64[D]")
    times = (ends - starts[0].astype("datetime64[D]")).astype(float)
    return Reports(times, values, months.astype("datetime64[D]") - closing)


def _least_space(elapsed: Array) -> float:
    """Return the shortest time between two consecutive reports, or 1 if there is only one."""
    return float(np.diff(elapsed).min()) if len(elapsed) > 1 else 1.0


def _fill_gaps(
    dates: Dates, elapsed: Array, values: Array, step: float, gaps: str | None
) -> tuple[Array, Array]:
    """Return the elapsed times and the values, at every multiple of the step.

    `elapsed` is each date's time since the first, in the unit of `step`. An added row of `values`
    is NaN, or 0 if `gaps` is "zero"; if it is "carried", none is added.
    """
    if gaps == "carried":
        return elapsed, values
    place = np.rint(elapsed / step).astype(int)
    off_schedule = ~np.isclose(place, elapsed / step, rtol=0, atol=1e-6)
    if off_schedule.any():
        raise ValueError(
            f"the reports are not evenly spaced, from {dates[off_schedule][0]} on; give "
            "cumulative=True if they are running totals, gaps='carried' if each counts only the "
            "new cases since the one before, or interval=, the days that each covers, if some are "
            "absent."
        )
    if place[-1] >= MAX_REPORTS:
        raise ValueError(f"{dates[0]} to {dates[-1]} is over {MAX_REPORTS:,} reports; check both.")
    if gaps is None:
        _doubt_gaps(dates, place)
    full = np.full((place[-1] + 1, values.shape[1]), 0.0 if gaps == "zero" else np.nan)
    full[place] = values
    return step * np.arange(len(full), dtype=float), full


def _doubt_gaps(dates: Dates, place: NDArray[np.int_]) -> None:
    """Warn of gaps that look like a mistyped year, every weekend, or a change to weekly reports.

    `place` has, for each date, the number of reporting intervals since the first.
    """
    spaces = np.diff(place)
    after_gap = np.flatnonzero(spaces > 1) + 1
    if not len(after_gap):
        return
    if spaces.max() > max(100, 0.9 * place[-1]):
        k = spaces.argmax()
        warn(
            f"No report lies between {dates[k]} and {dates[k + 1]}. Check both dates, and give "
            "gaps='missing' if they are right."
        )
        return
    equal_gaps = []  # the reports at which three gaps of one length begin
    for k in after_gap:
        if k + 1 < len(spaces) and spaces[k - 1] == spaces[k] == spaces[k + 1]:
            equal_gaps.append(k)
    on_one_weekday = np.bincount(place[after_gap] % 7).max()
    weekends = len(after_gap) > 2 and on_one_weekday > 0.8 * len(after_gap)
    if equal_gaps or weekends:
        first = equal_gaps[0] if equal_gaps else after_gap[0]
        warn(
            f"Dates are absent in a regular pattern, as before {dates[first]}, and are read as "
            "unknown. Give gaps='carried' if the next report includes their cases, gaps='zero' if "
            "there were none, or gaps='missing' if they are indeed unknown."
        )
