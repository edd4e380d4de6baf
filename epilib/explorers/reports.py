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


def read_data(data: Counts, model: Model) -> dict[str, Any]:
    """Return the counts as static/model/reports.js reads them."""
    reports = Reports(data, model)
    if any(
        name in parsed(model).processes for tree in reports.trees.values() for name in names(tree)
    ):
        raise ValueError(
            "data: an explorer weighs the reports against the ODE, which has no environment; "
            "leave the environment out of the counts' expressions, or use epilib.log_likelihood."
        )
    return {
        "times": data.times.tolist(),
        "values": [[None if np.isnan(y) else y for y in row] for row in reports.counts.tolist()],
        "total": reports.total,
        "law": data.law,
        "of": reports.trees["of"],
        "second": reports.trees.get(LAWS[data.law] or ""),
    }


def report_series(data: Counts, model: Model) -> tuple[list[Series], list[list[list[float]]]]:
    """Return the expected reports, and for each the [time, count] of those that were made.

    Groups are kept apart if they fit. Otherwise their total is drawn, where none is missing.
    """
    n, counts = model.groups, data.values.reshape(len(data.times), -1)
    size = (len(model.compartments) + len(parsed(model).tallies)) * n
    apart = data.values.ndim == 2 and n <= MOST
    parts = [[k] for k in range(n)] if apart else [list(range(n))]
    columns = counts.T if apart else counts.sum(axis=1)[None]

    def label(groups: list[int]) -> Label:
        index = group_index(groups, n)
        if data.of in model.compartments and data.law != "binomial":
            return symbol_label(model, data.of, index)
        return "reports" + (f", group {index}" if index else "")

    pairs = [np.column_stack([data.times, y])[~np.isnan(y)].tolist() for y in columns]
    return [Series(label(groups), [size + k for k in groups]) for groups in parts], pairs


def with_expected(data: Counts, model: Model, t: Array, states: Array) -> Array:
    """Return (paths, times, entries) with each group's expected report after the tallies."""
    reports, people = Reports(data, model), len(model.compartments) * model.groups
    states = states[..., : people + len(parsed(model).tallies) * model.groups]
    # At a report a tally is counted since the time before, and in between that time moves in step.
    ends = np.unique([0, *data.times])
    starts = np.append(0, ends[:-1])
    since = np.interp(t, ends, starts) + np.maximum(t - ends[-1], 0)
    counted = states.copy()
    for path in counted:
        for tally in path.T[people:]:
            tally -= np.interp(since, t, tally)
    expected = np.empty((*states.shape[:2], model.groups))
    tree = reports.trees["of"]
    tree = ("*", tree, reports.trees["probability"]) if data.law == "binomial" else tree
    for i, now in enumerate(t):
        known = {name: counted[:, i, None, rows] for name, rows in reports.rows.items()}
        with np.errstate(all="ignore"):
            expected[:, i, None] = evaluate(tree, parsed(model).values(now) | reports.own | known)
    return np.concatenate([states, expected], axis=-1)
