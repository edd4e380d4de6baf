"""What is shaded behind the paths: an intervention, or a state of the environment."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from ..declaration.expressions import COMPARISONS, TIME, Tree, evaluate, names, parse, walk
from ..declaration.model import Model, parsed
from ..declaration.rates import switches
from ..solvers.results import Solution

Shade = bool | str | Mapping[str, str | bool]

_PRINTED_TIMES = 1001  # as many as print can tell apart


def _has_jumps(model: Model) -> bool:
    """Say whether a Schedule, or a comparison in time, ever changes a rate."""
    form = parsed(model)
    compares_time = any(switches(term.rate, model.parameters) for term in form.terms)
    return compares_time or len(form.dates()) > 1


def _condition(text: str, label: object, model: Model) -> dict[str, Any]:
    """Parse a condition such as "10 <= t < 40" into the dictionary that `read_shade` returns."""
    processes = parsed(model).processes
    try:
        tree = parse(text, (*model.parameters, *processes))
    except ValueError as error:
        raise ValueError(f"shade: {error}") from None
    if not (isinstance(tree, tuple) and tree[0] in COMPARISONS):
        tree = "<", 0.0, tree  # any other expression holds where it is above zero
    random = any(name in processes for name in names(tree))
    return {"label": str(label or text), "tree": tree, "random": random}


def _first_process_above_zero(label: object, model: Model) -> dict[str, Any]:
    """Return the shading of the times when the environment's first process is above zero."""
    name, process = next(iter(parsed(model).processes.items()))
    if not label:
        label = f"{name} = 1 on that path" if process.states == 2 else f"{name} > 0 on that path"
        if model.groups > 1 and not process.shared:
            label += ", in group 1"
    return _condition(f"{name} > 0", label, model)


def read_shade(given: Shade, models: Sequence[Model]) -> dict[str, Any] | None:
    """Return the label, the condition as a tree, and whether it is random; or None for no shading.

    Without a tree, the times are shaded at which the rates are not those from before any jump.
    `models` has the explorer's own first, and then those that the reader's choices lead to.
    """
    model = models[0]
    label, condition = None, given
    if isinstance(given, Mapping) and len(given) == 1:
        ((label, condition),) = given.items()
    if isinstance(condition, str):
        return _condition(condition, label, model)
    if not isinstance(condition, bool):
        raise ValueError(
            "shade takes True, False, a condition such as '10 <= t < 40', or one with a label, as "
            f"in {{'Lockdown': '10 <= t < 40'}}; got {given!r:.80}."
        )
    if condition and any(map(_has_jumps, models)):
        return {"label": str(label or "rates changed"), "tree": None, "random": False}
    if condition and parsed(model).processes:
        return _first_process_above_zero(label, model)
    return None


def _constants(model: Model) -> list[Tree]:
    """Return the parts of the rates, and of the environment, that are constant between jumps."""
    form = parsed(model)
    constants = []
    for term in form.terms:
        for node in walk(term.hazard):
            if isinstance(node, tuple) and node[0] == "const":
                constants.append(node[1])
    for process in form.processes.values():
        constants += process.settings
    return constants


def shaded(shade: Mapping[str, Any], run: Solution) -> list[tuple[float, float]]:
    """Return the stretches of time to shade in a still. A random condition is on the first path.

    `shade` is the result of `read_shade`, and each stretch is (begin, end).
    """
    form = parsed(run.model)
    times = run.t if shade["random"] else np.linspace(0, run.t[-1], _PRINTED_TIMES)
    constants = _constants(run.model)

    def constants_for(values: dict[Any, Any]) -> list[Any]:
        return [np.asarray(evaluate(tree, values)).tolist() for tree in constants]

    just_before_start = form.values(0) | {TIME: -1e-9 * times[-1]}
    usual = constants_for(just_before_start)

    def is_shaded(i: int) -> bool:
        values = form.values(float(times[i]))
        if shade["tree"] is None:
            return constants_for(values) != usual
        if shade["random"]:
            values |= {name: run[name][0, i] for name in form.processes}
        by_group = np.ravel(evaluate(shade["tree"], values))
        return bool(by_group[0])

    stretches = []
    for holds, indices in groupby(range(len(times) - 1), is_shaded):
        if holds:
            intervals = list(indices)
            stretches.append((times[intervals[0]], times[intervals[-1] + 1]))
    return stretches
