"""The rules for a declaration as a whole. Those for one flow or noise are in `terms`."""

import warnings
from collections.abc import Mapping, Sequence
from keyword import iskeyword
from typing import Any
from unicodedata import normalize

import numpy as np

from .chains import generators
from .expressions import TIME, Tree, names, text, walk
from .inputs import Array, numbers, one_of
from .parsed import ParsedModel
from .rates import product
from .schedule import Schedule
from .terms import Term

SETTINGS = ("calculus", "correlation_time")  # what `replace` takes besides parameters


def listed(name: str, items: Any, *kinds: type) -> tuple[Any, ...]:
    """Return an argument that must be a list of these kinds of thing."""
    if not isinstance(items, list | tuple) or not all(isinstance(item, kinds) for item in items):
        wanted = " and ".join(kind.__name__ for kind in kinds)
        raise ValueError(f"{name} must be a list of {wanted}; got {items!r:.80}.")
    return tuple(items)


def mapped(name: str, items: Any) -> dict[str, Any]:
    """Return a copy of an argument that must be a dictionary."""
    if not isinstance(items, Mapping | None):
        raise ValueError(f"{name} must be a dictionary keyed by name; got {items!r:.80}.")
    return dict(items or {})


def check_names(every: Sequence[object]) -> None:
    """Refuse names that are taken or unusable."""
    seen = set(SETTINGS)
    for name in every:
        if not isinstance(name, str) or not name.isidentifier() or iskeyword(name):
            raise ValueError(f"{name!r} cannot stand in a rate; use a Python name, such as 'I_a'.")
        if normalize("NFKC", name) in seen:
            raise ValueError(f"{name!r} is already taken; give it another name.")
        seen.add(normalize("NFKC", name))


def check_populations(
    compartments: Sequence[str],
    infected: Sequence[str],
    parameters: Mapping[str, object],
    closed: Mapping[str, Sequence[str]],
) -> None:
    """Refuse an `infected` or a `closed` that does not fit the compartments."""
    if not compartments:
        raise ValueError("compartments is empty; name at least one.")
    for name in infected:
        one_of("infected: the compartment", name, compartments)
    members = [name for group in closed.values() for name in group]
    for size, group in closed.items():
        one_of("closed: the parameter", size, parameters)
        for name in group:
            one_of("closed: the compartment", name, compartments)
        if set(group) <= set(infected) or any(members.count(name) > 1 for name in group):
            raise ValueError(
                f"closed: list the compartments of {size} once each, the uninfected ones too."
            )
        if isinstance(parameters[size], Schedule):
            raise ValueError(
                f"closed: {size} is a fixed size and cannot be a Schedule; drop `closed`, and "
                "declare the flows that change the population."
            )


def check_values(model: ParsedModel, correlation_time: float) -> None:
    """Refuse numbers that make a rate negative or not finite, whatever the state."""
    for at in model.dates():
        for term in model.terms:
            for node in walk(term.hazard):
                if isinstance(node, tuple) and node[0] == "const":
                    numbers(f"({text(node[1])})", model.constant(node[1], at), signed=True)
            for part in _mass_action(model, term):
                numbers(f"({text(part)})", model.constant(part, at))
        for name in model.processes:
            _check_process(model, name, at)
        if correlation_time:
            _check_correlated(model, at)
        _check_movement(model, at)


def _check_process(model: ParsedModel, name: str, at: float) -> None:
    """Refuse a process that has no stationary law, or is shared by groups that disagree on it."""
    process, where = model.processes[name], f"environment[{name!r}]"
    values = [model.constant(tree, at) for tree in process.settings]
    if process.switching:
        generators(model, name, at)
    elif not np.all(numbers(where, values[0])):
        raise ValueError(f"{where} has no stationary law; make its correlation time above zero.")
    if process.shared and any(np.ptp(value) for value in values):
        raise ValueError(f"{where} is shared, but its settings differ by group; pass shared=False.")


def _mass_action(model: ParsedModel, term: Term) -> list[Tree]:
    """Return the coefficient and any matrix of a product of compartments; else nothing."""
    coefficient, above, below = product(term.rate, model.parameters)
    parts = [coefficient]
    for factor in above:
        match factor:
            case ("@", matrix, str(name)) if name in model.compartments:
                parts.append(matrix)
            case _ if factor not in model.compartments:
                return []
    steady = all(name in model.parameters for part in parts for name in names(part))
    return parts if steady and not below and not any(TIME in walk(p) for p in parts) else []


def _check_correlated(model: ParsedModel, at: float) -> None:
    """A correlation time needs each noise to perturb a transmission rate of its own."""
    rates: dict[object, Array] = {}
    for term in model.terms:
        parts = [model.constant(part, at) for part in _mass_action(model, term)]
        present = [n for n in walk(term.rate) if isinstance(n, str) and n in model.compartments]
        within: Any = 0
        if parts and len(term.ends) == 2 and sorted(present) == sorted(term.ends):
            within = parts[0] * (np.diag(parts[1]) if len(parts) > 1 else 1)
        key = term.source, term.target
        if term.kind == "flow":
            rates[key] = rates.get(key, 0) + within
        elif term.kind == "noise" and not model.is_silent(term):
            perturbed = rates.pop(key, 0) * np.any(within) if len(parts) == 1 else 0
            if np.any(((parts[0] if parts else 1) > 0) & (perturbed == 0)):
                raise ValueError(
                    "correlation_time applies to one noise on each positive within-group "
                    f"mass-action transmission rate, and {term.declared.rate!r} is not that in "
                    "every group; set it to 0 there, or use correlation_time=0, or put an "
                    "OrnsteinUhlenbeck `environment` in the rate."
                )


def _check_movement(model: ParsedModel, at: float) -> None:
    """Warn if a rate takes a `closed` size for a group's, while movement changes the group."""
    moves = [term for term in model.terms if term.kind == "move"]
    for size, members in model.closed.items() if moves else ():
        if not any(size in names(term.rate) for term in model.terms):
            continue
        matrices = [[term.rate[1] for term in moves if term.source == name] for name in members]
        people = model.parameters[size]
        steady = all(each == matrices[0] for each in matrices)
        if steady and all(name in model.parameters for m in matrices[0] for name in names(m)):
            matrix = sum((model.constant(m, at) for m in matrices[0]), np.diag(0 * people))
            if np.allclose(matrix @ people, matrix.sum(axis=0) * people, rtol=1e-9, atol=0):
                continue
        warnings.warn(
            f"Movement can change the size of each group, so {size} is its size at the start only. "
            f"For the present size, write ({' + '.join(members)}) in the rates.",
            RuntimeWarning,
            stacklevel=4,
        )
