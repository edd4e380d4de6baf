"""The form of a model, without its numbers, as the scripts in static/model/ read it."""

from typing import Any

import numpy as np

from ..analysis.equilibria import susceptibles
from ..analysis.system import OUTSIDE
from ..declaration.checks import _mass_action
from ..declaration.expressions import TIME, walk
from ..declaration.model import Model, parsed
from ..declaration.terms import Term


def has_white_noise(model: Model) -> bool:
    """Say whether any noise term is other than zero."""
    form = parsed(model)
    return any(term.motion and not form.is_silent(term) for term in form.terms)


def first_motion(model: Model, name: str, shared: bool) -> int:
    """Return the place of the Brownian motion `name` in `Model.motions`.

    Unless it is `shared`, each group has its own, and this is the place of the first group's.
    """
    return model.motions.index(name if shared else f"{name}[0]")


def _place(model: Model, name: str | None) -> int:
    """Return the place of a name among the compartments and then the tallies."""
    if name is None:
        return OUTSIDE
    return [*model.compartments, *parsed(model).tallies].index(name)


def _term(model: Model, term: Term) -> dict[str, Any]:
    """Return a flow, a movement or a noise as JSON, with compartments and motion as indices."""
    return {
        "kind": term.kind,
        "source": _place(model, term.source),
        "target": _place(model, term.target),
        "tally": _place(model, term.tally),
        "hazard": term.hazard,
        "text": term.declared.rate.strip(),
        "motion": first_motion(model, term.motion, term.shared) if term.motion else None,
        "shared": term.shared,
    }


def _closed_population(model: Model, size: str) -> dict[str, Any]:
    """Return, as JSON, the compartments whose total is fixed by the parameter named `size`."""
    members = model.closed[size]
    return {
        "size": size,
        "members": [_place(model, name) for name in members],
        "susceptible": [_place(model, name) for name in susceptibles(model, members)],
    }


def _coefficients(model: Model) -> list[dict[str, Any]]:
    """Return the expressions that `Model` refuses to have negative, as sliders could make them.

    A lone parameter is left out, since the ends of its slider have been checked.
    """
    form = parsed(model)
    matrices = {name for name, value in form.values(0).items() if np.ndim(value) == 2}
    found = {}
    for term in form.terms:
        for tree in _mass_action(form, term):
            if isinstance(tree, tuple):
                is_matrix = not matrices.isdisjoint(walk(tree))
                text = term.declared.rate.strip()
                found[tree] = {"tree": tree, "text": text, "matrix": is_matrix}
    return list(found.values())


def declaration(model: Model) -> dict[str, Any]:
    """Return the declaration as JSON. A hazard is its prepared tree, and never runs as text."""
    form = parsed(model)
    environment_motions = sum(1 if p.shared else model.groups for p in form.processes.values())
    period = form.declared_period  # the browser finds the one that Schedules imply by itself
    if not isinstance(period, str | None):
        period = form.period
    return {
        "groups": model.groups,
        "compartments": list(model.compartments),
        "tallies": list(form.tallies),
        "infected": [_place(model, name) for name in model.infected],
        "closed": [_closed_population(model, size) for size in model.closed],
        "processes": [{"name": name, **each._asdict()} for name, each in form.processes.items()],
        "motions": len(model.motions),
        "white": len(model.motions) - environment_motions,  # those of the noise, which come first
        "timed": any(TIME in walk(term.rate) for term in form.terms),
        "period": period,
        "terms": [_term(model, term) for term in form.terms],
        "coefficients": _coefficients(model),
    }
