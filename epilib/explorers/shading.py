"""What is shaded behind the paths: an intervention, or a state of the environment."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from ..declaration.expressions import COMPARISONS, TIME, Tree, evaluate, names, parse, walk
from ..declaration.inputs import Array
from ..declaration.model import Model, parsed
from ..declaration.rates import switches
from ..solvers.results import Solution

Shade = bool | str | Mapping[str, str | bool]


def read_shade(given: Shade, models: Sequence[Model]) -> dict[str, Any] | None:
    """Return the label, the condition and whether it is random. No condition means any change."""
    model = models[0]
    label, condition = None, given
    if isinstance(given, Mapping) and len(given) == 1:
        ((label, condition),) = given.items()
    if not isinstance(condition, bool | str):
        raise ValueError(
            "shade takes True, False, a condition such as '10 <= t < 40', or one with a label, as "
            f"in {{'Lockdown': '10 <= t < 40'}}; got {given!r:.80}."
        )
    jumps = any(switches(term.rate, model.parameters) for term in parsed(model).terms)
    if condition is True and (jumps or any(len(parsed(each).dates()) > 1 for each in models)):
        return {"label": str(label or "rates changed"), "tree": None, "random": False}
    if condition is True and parsed(model).processes:
        name, process = next(iter(parsed(model).processes.items()))
        condition = f"{name} > 0"
        where = "" if process.shared or model.groups == 1 else ", in group 1"
        label = label or f"{name} {'= 1' if process.switching else '> 0'} on that path{where}"
    if isinstance(condition, bool):
        return None
    try:
        tree = parse(condition, (*model.parameters, *parsed(model).processes))
    except ValueError as error:
        raise ValueError(f"shade: {error}") from None
    if not (isinstance(tree, tuple) and tree[0] in COMPARISONS):
        tree = "<", 0.0, tree
    random = not parsed(model).processes.keys().isdisjoint(names(tree))
    return {"label": str(label or condition), "tree": tree, "random": random}


def _constants(model: Model) -> list[Tree]:
    parts = [
        node
        for term in parsed(model).terms
        for node in walk(term.hazard)
        if isinstance(node, tuple)
    ]
    settings = [tree for process in parsed(model).processes.values() for tree in process.settings]
    return [node[1] for node in parts if node[0] == "const"] + settings


def shaded(shade: Mapping[str, Any], run: Solution) -> list[tuple[float, float]]:
    """Return the stretches of a still to shade, as finely as print shows. The run is its paths."""
    model = run.model
    times = run.t if shade["random"] else np.linspace(0, run.t[-1], 1001)
    constants = _constants(model)

    def numbers(values: dict[Any, Any]) -> list[Array]:
        return [np.asarray(evaluate(tree, values)).tolist() for tree in constants]

    def holds(i: int) -> bool:
        values = parsed(model).values(float(times[i]))
        if shade["tree"] is None:
            return numbers(values) != usual
        values |= {name: run[name][0, i] for name in parsed(model).processes if shade["random"]}
        return bool(np.ravel(evaluate(shade["tree"], values))[0])

    usual = numbers(parsed(model).values(0) | {TIME: -1e-9 * times[-1]})
    stretches = [list(some) for on, some in groupby(range(len(times) - 1), holds) if on]
    return [(times[some[0]], times[some[-1] + 1]) for some in stretches]
