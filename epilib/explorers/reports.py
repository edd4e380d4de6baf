"""Reported counts in an explorer: what the browser needs of them, and the curves beside them.

Each group's expected report follows the state, as a further entry that a series can add up.
"""

from typing import Any

import numpy as np

from ..declaration.expressions import evaluate, names
from ..declaration.inputs import Array
from ..declaration.model import Model, parsed
from ..inference.counts import LAWS, Counts, Reports
from .labels import Label, group_index, symbol_label
from .series import MOST, Series


def _state_size(model: Model) -> int:
    """Return the number of entries of the compartments and the tallies."""
    return (len(model.compartments) + len(parsed(model).tallies)) * model.groups


def read_data(data: Counts, model: Model) -> dict[str, Any]:
    """Return the counts as static/model/reports.js reads them."""
    reports = Reports(data, model)
    read = {name for tree in reports.trees.values() for name in names(tree)}
    if not read.isdisjoint(parsed(model).processes):
        raise ValueError(
            "data: an explorer weighs the reports against the ODE, which has no environment; "
            "leave the environment out of the counts' expressions, or use epilib.log_likelihood."
        )
    counts = reports.counts.astype(object)
    counts[np.isnan(reports.counts)] = None  # JSON has no NaN
    return {
        "times": data.times.tolist(),
        "values": counts.tolist(),
        "total": reports.total,
        "law": data.law,
        "of": reports.trees["of"],
        "second": reports.trees.get(LAWS[data.law] or ""),  # the law's second parameter, if any
    }


def _label(data: Counts, model: Model, groups: list[int]) -> Label:
    index = group_index(groups, model.groups)
    if data.of in model.compartments and data.law != "binomial":
        return symbol_label(model, data.of, index)
    return f"reports, group {index}" if index else "reports"


def report_series(data: Counts, model: Model) -> tuple[list[Series], list[list[list[float]]]]:
    """Return the expected reports, and for each the [time, count] of those that were made.

    Groups are kept apart if they fit. Otherwise their total is drawn, where none is missing.
    """
    counts = data.values.reshape(len(data.times), -1)
    if data.values.ndim == 2 and model.groups <= MOST:
        curves = [([k], counts[:, k]) for k in range(model.groups)]
    else:
        curves = [(list(range(model.groups)), counts.sum(axis=1))]
    series, points = [], []
    for groups, column in curves:
        entries = [_state_size(model) + k for k in groups]
        series.append(Series(_label(data, model, groups), entries))
        made = ~np.isnan(column)
        points.append(np.column_stack([data.times[made], column[made]]).tolist())
    return series, points


def _counted_since(report_times: Array, t: Array) -> Array:
    """Return, for each time in `t`, the start of the reporting interval that would end then.

    At a report that is the time of the report before. In between it is interpolated, so that the
    curve of expected reports has no jumps.
    """
    ends = np.unique([0, *report_times])
    starts = np.append(0, ends[:-1])
    beyond_the_last = np.maximum(t - ends[-1], 0)
    return np.asarray(np.interp(t, ends, starts) + beyond_the_last)


def with_expected(data: Counts, model: Model, t: Array, states: Array) -> Array:
    """Return `states` with each group's expected report added as further entries.

    Both are by (paths, times, entries), at the times `t`. The environment's entries are dropped, so
    the reports follow the tallies.
    """
    form, reports = parsed(model), Reports(data, model)
    states = states[..., : _state_size(model)]

    # A report reads each tally's rise since its count began, and not the tally's total.
    since = _counted_since(data.times, t)
    first_tally = len(model.compartments) * model.groups
    counted = states.copy()
    for path in counted:
        for tally in path.T[first_tally:]:
            tally -= np.interp(since, t, tally)

    mean = reports.trees["of"]
    if data.law == "binomial":
        mean = "*", mean, reports.trees["probability"]
    expected = np.empty((*states.shape[:2], model.groups))
    for i, now in enumerate(t):
        state = {name: counted[:, i, None, rows] for name, rows in reports.rows.items()}
        with np.errstate(all="ignore"):
            expected[:, i, None] = evaluate(mean, form.values(now) | reports.own | state)
    return np.concatenate([states, expected], axis=-1)
