"""The form of a model, without its numbers, as the scripts in static/model/ read it."""

from typing import Any

import numpy as np

from ..analysis.equilibria import susceptibles
from ..analysis.system import OUTSIDE
from ..declaration.checks import _mass_action
from ..declaration.expressions import TIME, walk
from ..declaration.model import Model, parsed


def declaration(model: Model) -> dict[str, Any]:
    """Return the declaration as JSON. A hazard is its prepared tree, and never runs as text."""
    names, values = [*model.compartments, *parsed(model).tallies], parsed(model).values(0)

    def place(name: str | None) -> int:
        return OUTSIDE if name is None else names.index(name)

    terms = [
        {
            "kind": term.kind,
            "source": place(term.source),
            "target": place(term.target),
            "tally": place(term.tally),
            "hazard": term.hazard,
            "text": term.declared.rate.strip(),
            "motion": term.motion
            and model.motions.index(term.motion + ("" if term.shared else "[0]")),
            "shared": term.shared,
        }
        for term in parsed(model).terms
    ]
    parts = {
        part: term.declared.rate
        for term in parsed(model).terms
        for part in _mass_action(parsed(model), term)
    }
    copies = sum(
        1 if process.shared else model.groups for process in parsed(model).processes.values()
    )
    return {
        "groups": model.groups,
        "compartments": list(model.compartments),
        "tallies": list(parsed(model).tallies),
        "infected": list(map(place, model.infected)),
        "closed": [
            {
                "size": size,
                "members": list(map(place, members)),
                "susceptible": list(map(place, susceptibles(model, members))),
            }
            for size, members in model.closed.items()
        ],
        "processes": [
            {"name": name, **each._asdict()} for name, each in parsed(model).processes.items()
        ],
        "motions": len(model.motions),
        "white": len(model.motions) - copies,  # the motions of the noise, which come first
        "timed": any(TIME in walk(term.rate) for term in parsed(model).terms),
        "period": parsed(model).declared_period if _is_named(model) else parsed(model).period,
        "terms": terms,
        # What a model refuses to have negative. A lone parameter cannot be.
        "coefficients": [
            {
                "tree": part,
                "text": rate.strip(),
                "matrix": any(np.ndim(values.get(n, 0)) == 2 for n in walk(part)),
            }
            for part, rate in parts.items()
            if isinstance(part, tuple)
        ],
    }


def _is_named(model: Model) -> bool:
    return isinstance(parsed(model).declared_period, str)
