"""The rules for a declaration as a whole. Those for one flow or noise are in `terms`."""

import warnings
from collections.abc import Mapping, Sequence
from keyword import iskeyword
from typing import Any
from unicodedata import normalize

import numpy as np

from .expressions import COMPARISONS, TIME, Tree, evaluate, names, text, walk
from .inputs import Array, numbers, one_of
from .operations import ON_ARRAYS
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
        for name, process in model.processes.items():
            where = f"environment[{name!r}]"
            values = [numbers(where, model.constant(tree, at)) for tree in process.settings]
            if not np.all(sum(values)):
                what = "one of its rates" if process.switching else "its correlation time"
                raise ValueError(f"{where} has no stationary law; make {what} above zero.")
            if process.shared and any(np.ptp(value) for value in values):
                raise ValueError(
                    f"{where} is shared, but its settings differ by group; pass shared=False."
                )
        if correlation_time:
            _check_correlated(model, at)
        _check_movement(model, at)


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


def check_period(model: ParsedModel, period: float) -> None:
    """Refuse a period that the rates do not have."""
    remedy = "leave `period` out, and freeze the rates with at= where you need a threshold."
    for name, value in model.parameters.items():
        if isinstance(value, Schedule) and np.ptp(value.values, axis=0).any():
            raise ValueError(
                f"period: {name} is a Schedule, which does not repeat; write a repeating jump as "
                f"a comparison, such as '(cos(2 * pi * t / {period:g}) > 0)', or {remedy}"
            )
    random = np.random.default_rng(0)
    state = [*model.compartments, *model.processes]
    values = model.values(0) | {name: random.uniform(0.2, 0.8, model.groups) for name in state}
    times = period * random.random((64, 1, 1))
    # A comparison is softened, so that even a brief pulse shows at every time.
    soft = ON_ARRAYS | dict.fromkeys(COMPARISONS, lambda a, b: 0.5 + np.arctan(b - a) / 4)
    soft |= {"min": lambda a, b: (2 * a + b) / 3, "max": lambda a, b: (a + 2 * b) / 3}
    for term in model.terms:
        if TIME not in walk(term.rate):
            continue
        with np.errstate(all="ignore"):
            now, later = (
                evaluate(term.rate, values | {TIME: times + s}, soft) for s in (0, period)
            )
            slack = 1e-9 * np.abs(now[np.isfinite(now)]).max(initial=0)
        if _drifts(term.rate) or not np.allclose(now, later, 1e-9, slack, equal_nan=True):
            raise ValueError(
                f"period: the rate of {term.declared} does not repeat after {period:g}; give the "
                f"period that it has, or {remedy}"
            )


def _drifts(tree: Tree) -> bool:
    """Say whether time occurs outside every sine and cosine."""
    if not isinstance(tree, tuple) or tree[0] in ("sin", "cos"):
        return False
    return tree == TIME or any(map(_drifts, tree[1:]))
