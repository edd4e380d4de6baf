"""Running totals: notice them, take their differences, and deal with those that fall."""

import re
from collections.abc import Sequence

import numpy as np

from ..declaration.inputs import Array
from .groups import warn
from .spacing import Reports

_CUMULATIVE = re.compile(  # cumulative, cum_cases and cumCases, but not Cumbria
    r"[ck]umul|(?<![a-z])[ck]um(?![a-z])|cum(case|death)|running[_ ]total|to[_ ]date", re.IGNORECASE
)
_TOTAL = re.compile(r"cum|total|gesamt", re.IGNORECASE)  # may as well be a total over places
# Corrections make a running total fall, by a share of all its rises.
_HARDLY_FALLS = 0.02
_SELDOM_FALLS = 0.15
# New cases seldom fall while an epidemic grows, so fewer rises than this get only a warning.
_LONGER_THAN_A_WAVE = 40


def ask_if_running(names: Sequence[str], values: Array) -> None:
    """Ask about a column whose header or whose steady rise suggests running totals.

    To ask is to raise an error that calls for cumulative=, or on weak evidence to warn. `values` is
    (dates, columns), and `names` has the columns' headers.
    """
    remedy = "give cumulative=True if it holds them, or cumulative=False if it does not."
    for name, column in zip(names, values.T, strict=True):
        if _CUMULATIVE.search(name):
            raise ValueError(f"the header {name!r} suggests running totals; {remedy}")
        changes = np.diff(column[~np.isnan(column)])
        rises = changes[changes > 0]
        if not len(rises):
            continue
        fallen = -changes[changes < 0].sum() / rises.sum()
        if fallen > _SELDOM_FALLS:
            continue
        doubt = f"column {name!r} keeps rising, as running totals do"
        enough = 4 if fallen <= _HARDLY_FALLS else _LONGER_THAN_A_WAVE
        if _TOTAL.search(name) or len(rises) >= enough:
            raise ValueError(f"the {doubt}; {remedy}")
        if len(rises) >= 4:
            warn(f"The {doubt}, and is read as new cases; {remedy}")


def from_totals(reports: Reports, names: Sequence[str]) -> Reports:
    """Turn running totals into new cases. The report after a gap holds the cases of the gap.

    All the columns share their times. So a date is left out if any column has a gap there, between
    its first total and its last, and every column's cases then go to the next date that is kept.
    """
    known = ~np.isnan(reports.values)
    begun = np.logical_or.accumulate(known)
    unfinished = np.logical_or.accumulate(known[::-1])[::-1]
    in_gap = (begun & unfinished & ~known).any(axis=1)
    kept = np.asarray(~in_gap & (known.any(axis=1) | ~begun.any(axis=1)))
    apart = "read each column by itself; Counts may be fitted together, each with its own times"
    for name, totals in zip(names, reports.values.T, strict=True):
        if _ends(totals[kept]) != _ends(totals):
            raise ValueError(
                f"the first or last total of {name!r} has a date on which another column has "
                f"none, so cases would be lost; {apart}."
            )
    dated = np.asarray(known.any(axis=1))
    if 2 * kept[dated].sum() < dated.sum():
        warn(
            f"Only {kept[dated].sum()} of {dated.sum()} dates have a total in every column, and "
            f"the cases of the others are added to those. To keep every date, {apart}."
        )
    totals = reports.values[kept]
    new = np.diff(totals, axis=0, prepend=np.nan)  # nobody knows when the first total began
    new[0, totals[0] == 0] = 0
    return Reports(reports.times[kept], new, reports.dates[kept])


def _ends(totals: Array) -> list[float]:
    """Return the first and the last total that are known, if any is."""
    known = totals[~np.isnan(totals)]
    return [*known[:1], *known[-1:]]


def without_falls(reports: Reports, falls: str | None) -> Reports:
    """Deal with negative counts, which are corrections to earlier reports.

    With `falls` "missing" they become NaN. With "backdate" they become 0, and the cases are taken
    off the latest reports before them. With None they are refused.
    """
    values = reports.values.copy()
    negative = np.argwhere(values < 0)
    if falls == "backdate":
        for k in range(len(values) - 1, 0, -1):
            owed = values[k] < 0
            values[k - 1, owed] += values[k, owed]
            values[k, owed] = 0
        if (values[0] < 0).any():
            raise ValueError("more cases are taken back than were reported; give falls='missing'.")
    elif falls == "missing":
        values[values < 0] = np.nan
    elif len(negative):
        k, j = negative[0]
        raise ValueError(
            f"the total falls {len(negative)} time(s), first by {-values[k, j]:g} on "
            f"{reports.dates[k]}; give falls='backdate' to take the cases off the reports before, "
            "which keeps the sum right, or falls='missing' to treat those reports as unknown, "
            f"which leaves {-values[values < 0].sum():g} withdrawn case(s) in the others."
        )
    return reports._replace(values=values)
