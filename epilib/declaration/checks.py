"""The rules for a declaration as a whole. Those for one flow or noise are in `terms`."""

import warnings
from collections.abc import Mapping, Sequence
from keyword import iskeyword
from typing import Any
from unicodedata import normalize

import numpy as np

from .chains import generators
from .expressions import TIME, Tree, names, operations_in, text, walk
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
            for _, part in operations_in(term.hazard, "const"):
                numbers(f"({text(part)})", model.constant(part, at), signed=True)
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
    settings = [model.constant(tree, at) for tree in process.settings]  # each may differ by group
    if process.switching:  # a Markov chain
        generators(model, name, at)  # called for its checks: it refuses a chain with no single law
    else:  # an Ornstein-Uhlenbeck process
        correlation_time = numbers(where, settings[0])  # which refuses a negative one
        if np.any(correlation_time == 0):
            raise ValueError(
                f"{where} has no stationary law; make its correlation time above zero."
            )
    if process.shared and any(np.ptp(setting) for setting in settings):
        raise ValueError(
            f"{where} is shared, but its settings differ by group; give them one value, or pass "
            "shared=False for a different model, in which each group has an independent process."
        )


def _mass_action(model: ParsedModel, term: Term) -> list[Tree]:
    """Return the coefficient and any matrices of a rate that is a product of compartments.

    For ``c * S * (beta @ I)`` that is ``[c, beta]``. Any other kind of rate gives an empty list, as
    does one in which these parts depend on time.
    """
    coefficient, above, below = product(term.rate, model.parameters)
    if below:
        return []
    parts = [coefficient]
    for factor in above:
        match factor:
            case ("@", matrix, str(name)) if name in model.compartments:
                parts.append(matrix)
            case _ if factor not in model.compartments:
                return []
    for part in parts:
        if TIME in walk(part) or not set(names(part)) <= model.parameters.keys():
            return []
    return parts


def _within_group_rate(model: ParsedModel, term: Term, at: float) -> Any:
    """Return each group's coefficient of source times target; 0 if the rate has another form.

    For ``S * (beta @ I)`` from S to I that is the diagonal of beta, at the time `at`.
    """
    parts = [model.constant(part, at) for part in _mass_action(model, term)]
    present = [node for node in walk(term.rate) if node in model.compartments]
    if not parts or len(term.ends) != 2 or sorted(present) != sorted(term.ends):
        return 0
    coefficient, *matrices = parts
    return coefficient * np.diag(matrices[0]) if matrices else coefficient


def _check_correlated(model: ParsedModel, at: float) -> None:
    """Refuse a correlation time unless each noise perturbs a transmission rate of its own."""
    # The flows' rates, by their ends, until a noise takes one.
    unperturbed: dict[object, Array] = {}
    for term in model.terms:
        ends = term.source, term.target
        within = _within_group_rate(model, term, at)
        if term.kind == "flow":
            unperturbed[ends] = unperturbed.get(ends, 0) + within
        elif term.kind == "noise" and not model.is_silent(term):
            parts = _mass_action(model, term)
            size = model.constant(parts[0], at) if parts else 1
            is_plain = len(parts) == 1 and np.any(within)  # a coefficient times its two ends
            perturbed_rate = unperturbed.pop(ends, 0) if is_plain else 0
            if np.any((size > 0) & (perturbed_rate == 0)):
                raise ValueError(
                    "correlation_time applies to one noise on each positive within-group "
                    f"mass-action transmission rate, and {term.declared.rate!r} is not that in "
                    "every group. Each remedy is a different model: set it to 0 there, or use "
                    "correlation_time=0, or put an OrnsteinUhlenbeck `environment` in the rate."
                )


def _check_movement(model: ParsedModel, at: float) -> None:
    """Warn if a rate takes a `closed` size for a group's, while movement changes the group."""
    if not any(term.kind == "move" for term in model.terms):
        return
    for size, members in model.closed.items():
        is_used = any(size in names(term.rate) for term in model.terms)
        if is_used and not _movement_balances(model, size, at):
            warnings.warn(
                f"Movement can change the size of each group, so {size} is its size at the start "
                f"only. For the present size, write ({' + '.join(members)}) in the rates.",
                RuntimeWarning,
                stacklevel=4,
            )


def _movement_balances(model: ParsedModel, size: str, at: float) -> bool:
    """Say whether as many arrive in each group of a closed population as leave it, in any state.

    That needs all its compartments to move at the same constant rates.

    `size` names the parameter with the groups' sizes, and `at` is the time at which it is checked.
    """
    moves = [term for term in model.terms if term.kind == "move"]
    by_compartment = [
        [move.rate[1] for move in moves if move.source == name] for name in model.closed[size]
    ]
    matrices = by_compartment[0]
    if any(others != matrices for others in by_compartment):
        return False
    if any(name not in model.parameters for matrix in matrices for name in names(matrix)):
        return False
    rates = np.zeros((model.groups, model.groups))
    for matrix in matrices:
        rates = rates + model.constant(matrix, at)
    people = model.parameters[size]
    arriving, leaving = rates @ people, rates.sum(axis=0) * people
    return bool(np.allclose(arriving, leaving, rtol=1e-9, atol=0))
