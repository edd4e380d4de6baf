"""A model as its author wrote it, in JSON, for the button "Edit the model"."""

import json
from dataclasses import asdict
from typing import Any

from ..declaration.model import Model
from ..declaration.terms import Flow, Move
from .dated import Dated


def model_arguments(model: Model) -> dict[str, Any]:
    """Return the arguments of `Model` that no slider, preset or menu changes.

    In place of its value each parameter has its number of dimensions: 2 for a matrix, and else 1.
    static/model/arguments.js puts in the values that the reader has chosen.
    """
    given = model.__getstate__()  # `model.period` could be a parameter of that name
    dimensions = {name: Dated.of(value).values.ndim - 1 for name, value in model.parameters.items()}
    environment = {
        name: {"kind": type(process).__name__, **asdict(process)}
        for name, process in given["environment"].items()
    }
    arguments = {
        "name": model.name,
        "compartments": list(model.compartments),
        "infected": list(model.infected),
        "groups": model.groups,
        "parameters": dimensions,
        "flows": [asdict(flow) for flow in model.flows if isinstance(flow, Flow)],
        "moves": [asdict(move) for move in model.flows if isinstance(move, Move)],
        "noise": [asdict(noise) for noise in model.noise],
        "closed": {size: list(members) for size, members in model.closed.items()},
        "environment": environment,
        "period": given["period"],
        "symbols": dict(model.symbols),
    }
    text = json.dumps(arguments, default=lambda array: array.tolist())  # NumPy's numbers too
    return dict(json.loads(text))
