"""Equilibria of the model without noise, and the state from which a run starts.

In a random environment they are those of the averaged rates.
"""

import warnings
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..declaration.inputs import Array, by_group, one_of
from ..declaration.model import Model, frozen_rates, parsed
from .settling import settle, settle_linear
from .structure import (
    accumulators,
    check_steady,
    check_threshold,
    components,
    has_seasons_without_disease,
    imports,
    without_disease,
)
from .system import OUTSIDE, System
from .timeline import phases


def susceptibles(model: Model, members: Collection[str]) -> list[str]:
    """Return those of a closed population who can be infected; failing that, the uninfected."""
    exposed = {term.source for term in parsed(model).terms if term.target in model.infected}
    healthy = [name for name in members if name not in model.infected]
    return [name for name in healthy if name in exposed] or healthy


def wholly_susceptible(system: System, choice: Mapping[str, str]) -> Array:
    """Return the state with each closed population in one compartment, by default its first."""
    model, state = system.model, np.zeros(system.size)
    for size, members in model.closed.items():
        name = choice.get(size) or susceptibles(model, members)[0]
        state[system.entries([name])] = model.parameters[size]
    return state


def unfixed(name: str) -> ValueError:
    """Return the error for a population that could rest at any size."""
    return ValueError(
        f"Nothing fixes the size of {name} without disease, so there is no one disease-free state. "
        "If nobody enters or leaves, declare the population `closed`. If births replace deaths, "
        "make them a constant, such as 'mu * N' with N a parameter. To simulate it as it is, give "
        f"{name} in the start."
    )


def _unbounded(where: str) -> ValueError:
    return ValueError(
        f"No disease-free equilibrium was found. If a compartment{where} grows without bound, give "
        "it a death rate above zero. To simulate the model as it is, give every compartment in the "
        "start."
    )


def rest_state(system: System, matrix: Array, start: Array | None = None) -> Array:
    """Return where x' = b + matrix x settles with nobody infected and nothing accumulated."""
    state = wholly_susceptible(system, {}) if start is None else start.copy()
    moving = ~accumulators(system)
    moving[system.infected] = False
    matrix, inflow = matrix * np.outer(moving, moving), system.inflow * moving
    for (source, target, *_), _, weight in system.linear_flows:  # switch imports off
        if source != OUTSIDE and moving[source] and target in system.infected:
            matrix[source, source] += weight
    for k, part in enumerate(blocks := system.blocks(matrix)):
        rest = settle_linear(matrix[part, part], inflow[part], state[part])
        if rest is None:
            raise _unbounded(f" of the group at index {k}" if len(blocks) > 1 else "")
        state[part] = rest
    return state


def _rest(system: System, start: Array, given: Collection[str]) -> Array:
    """Return the disease-free state to which the closed populations in `start` lead."""
    model = system.model
    fixed = {*model.infected, *(name for members in model.closed.values() for name in members)}
    free = system.entries(name for name in model.compartments if name not in fixed)
    flowing = without_disease(system) & ~np.isin(system.targets, system.infected)
    if not flowing.any():
        state = rest_state(system, system.linear, start)
        _check_fixed(system, state, [entry for entry in free if state[entry] == 0], given)
        return state
    # With general rates, follow the flow from few people and from many: they must end alike.
    moving = ~accumulators(system)
    moving[system.infected] = False
    seed = renewed(system) & moving
    few, many = (settle(system, start + size * seed, moving) for size in (1, 1e6))
    if many is None or few is None:
        if (found := few if many is None else many) is None:
            raise _unbounded("")
        return found
    differing = [
        system.name(e)
        for e in np.flatnonzero(~np.isclose(few, many, 1e-6, 1e-9 * many.max())).tolist()
    ]
    for name in [name for name in differing if name not in given][:1]:
        again = settle(system, many * (1 + 0.05 * seed), moving)
        if again is None or not np.allclose(again, many, 1e-6, 1e-9 * many.max()):
            raise unfixed(name)
        _warn(
            f"The model has more than one disease-free state, and the one that a large population "
            f"reaches is used. For a run from another, give {name} in the start."
        )
    return many


def renewed(system: System) -> Any:
    """Return, for each entry, whether it is outside `closed`, and is infected from or born into."""
    closed = system.entries(name for members in system.model.closed.values() for name in members)
    found = np.append(system.births.any(axis=1) | (system.inflow > 0), False)
    found[system.sources[np.isin(system.targets, system.infected)]] = True
    found[system.targets[without_disease(system) & (system.sources == OUTSIDE)]] = True
    found[[*closed, *system.infected]] = False
    return found[:-1]


def _check_fixed(system: System, state: Array, empty: list[int], given: Collection[str]) -> None:
    """A population that is empty at rest is either dying out, or would last with any members."""
    flows = system.linear[np.ix_(empty, empty)]
    lasting = np.zeros(system.size + 1, dtype=bool)
    for part in components(flows):
        block = flows[np.ix_(part, part)]
        growth = np.linalg.eigvals(block).real.max() if len(part) > 1 else block.item()
        lasting[np.take(empty, part)] = growth >= -1e-13 * np.abs(block).max()
    for source, target in zip(system.sources, system.targets, strict=True):
        others = system.sources[(system.targets == target) & (system.sources != OUTSIDE)]
        if lasting[source] and system.name(source) not in given and not state[others].any():
            raise unfixed(system.name(source))


def disease_free_state(
    system: System, given: Collection[str] | None = None, *, warn: bool = True
) -> Array:
    """Return the disease-free equilibrium as a state vector, with any import switched off.

    Raises ValueError if nothing fixes the number of people whom a contact can infect, unless their
    compartment is among those `given`, which the caller will overwrite.
    """
    model, for_a_start, given = system.model, given is not None, given or ()
    if system.rest is None:
        with suppress(ValueError):
            system.rest = _rest(system, wholly_susceptible(system, {}), ())
    state = (
        _rest(system, wholly_susceptible(system, {}), given)
        if system.rest is None
        else system.rest.copy()
    )
    for size, members in model.closed.items() if warn else ():
        first, *others = susceptibles(model, members)
        filled = {term.target for term in parsed(model).terms if term.kind == "flow"}
        if first not in filled and set(others) <= filled:  # the one class that nobody returns to
            others = []
        for other in (name for name in others if name not in given and first not in given):
            if not np.allclose(
                state, _rest(system, wholly_susceptible(system, {size: other}), given)
            ):
                _warn(
                    f"Nothing in the model says how {size} is shared between {first} and {other} "
                    f"without disease, and everyone is taken to begin in {first}, which `closed` "
                    "lists first. To fix the shares, add flows both ways between them, or make "
                    "them two groups; for a run, give them in the start."
                )
        sizes = sum(system.split(state)[name] for name in members)
        if not for_a_start and not np.allclose(sizes, model.parameters[size], 1e-6, 0):
            _warn(
                f"Movement takes the groups from the sizes {size} to {np.round(sizes).tolist()}, "
                f"and this result is for those. A run begins at {size}: give it those sizes, or, "
                "for an outbreak before people have moved, set the movement to 0."
            )
        if not for_a_start and _is_drained(system, state, size):
            end = max(members, key=lambda name: system.split(state)[name].sum())
            _warn(
                f"Without disease {first} empties, and in the end everyone is in {end}. This "
                "result is for that state. For an outbreak before then, use replace() to set to 0 "
                f"the rate at which people leave {first}."
            )
    return state


def _is_drained(system: System, state: Array, size: str) -> bool:
    """Say whether a closed population loses all its susceptibles to its other compartments."""
    parts, members = system.split(state), system.model.closed[size]
    first = susceptibles(system.model, members)[0]
    return bool(np.any((parts[first] == 0) & (sum(parts[name] for name in members) > 0)))


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=4)


def by_compartment(system: System, state: Array) -> dict[str, Array]:
    """Return an equilibrium by name. A compartment that only fills, and does, is infinite."""
    filling = accumulators(system) & (system.drift(state) > 0)
    return system.split(np.where(filling, np.inf, state))


def disease_free_equilibrium(model: Model, *, at: float | None = None) -> dict[str, Array]:
    """Return the state at which the population rests when nobody is infected.

    A compartment that only accumulates, such as a count of deaths, is infinite if it keeps filling.
    `at` freezes rates that change with time.

    Examples
    --------
    >>> import epilib as ep
    >>> model = ep.multigroup_sis(size=[100, 120], beta=0.01, recovery=1)
    >>> ep.disease_free_equilibrium(model)["S"]
    array([100., 120.])
    """
    system = System(frozen_rates(model, at))
    if imports(system):
        check_threshold(system)
    check_steady(system.model, "disease-free equilibrium")
    return by_compartment(system, disease_free_state(system))


def endemic_state(system: System) -> Array | None:
    """Return the equilibrium that is reached from a widespread infection, if it has any."""
    model = system.model
    state = start_state(system, {}, warn=False)
    parts = system.split(state)
    people = np.sum(list(parts.values()), axis=0) if state.any() else np.ones(model.groups)
    for name in model.infected:
        parts[name][:] = (people + people.mean()) / 4 / len(model.infected)
    for size, members in model.closed.items():
        total = sum(parts[name] for name in members)
        for name in members:
            parts[name] *= model.parameters[size] / np.where(total > 0, total, 1)
    found = settle(system, state, ~accumulators(system))
    if found is None or not found[system.infected].any():
        return None
    system.check_rates(found, system.at, 1e-9 * np.abs(system.jacobian(found)).max() * found.max())
    return found


def _rest_at_first(system: System, given: list[str], warn: bool) -> Array:
    """Return the state without disease at time 0: on its periodic orbit, or for the rates then."""
    model = system.model
    if not parsed(model).changing:
        return disease_free_state(system, given, warn=warn)
    if parsed(model).period and has_seasons_without_disease(model):
        from .orbits import orbit

        with suppress(ValueError):
            return orbit(phases(model, 0, parsed(model).period))[0](np.zeros(1)).ravel()
    state = disease_free_state(System(frozen_rates(model, 0)), given, warn=warn)
    exposed = {str(term.source) for term in parsed(model).terms if term.target in model.infected}
    closed = {name for members in model.closed.values() for name in members}
    for name in sorted(exposed & set(model.compartments) - {*given, *closed, *model.infected}):
        if warn and not system.split(state)[name].any():
            _warn(
                f"At the rates of t = 0, {name} rests empty, and starts so; give it in the start."
            )
    return state


def start_state(system: System, start: Mapping[str, ArrayLike], *, warn: bool = True) -> Array:
    """Return the state vector for `start`, with the compartments that it leaves out filled in."""
    model = system.model
    if not isinstance(start, Mapping):
        raise ValueError(f"start must be a dictionary, such as {{'I': 10}}; got {start!r:.80}.")
    for name in start:
        one_of("start: the compartment", name, model.compartments)
    rest = np.zeros(system.size)
    if set(model.compartments) - {*start, *model.infected}:
        rest = _rest_at_first(system, list(start), warn)
    state = rest.copy()
    parts = system.split(state)
    for name, value in start.items():
        parts[name][:] = by_group(f"start[{name!r}]", value, model.groups)
    for size, members in model.closed.items():
        total, free = model.parameters[size], [name for name in members if name not in start]
        given = sum((parts[name] for name in members if name in start), 0 * total)
        exposed = susceptibles(model, members)
        for name in [name for name in exposed if name in free][:1]:
            # Where the rest state has no susceptibles, a run begins before they have drained away.
            empty = system.split(rest)[exposed[0]] == 0
            empty |= sum(parts[other] for other in free) == 0
            for other in free:
                parts[other][empty] = other == name
        room = sum((parts[name] for name in free), 0 * total)
        if np.any(given > total * (1 + 1e-12)) or np.any(
            (given < total * (1 - 1e-12)) & (room == 0)
        ):
            raise ValueError(
                f"start gives {given.tolist()} people, but {' + '.join(members)} must equal {size} "
                f"= {total.tolist()}; give at most that many, and leave {exposed[0]} out, or give "
                "every compartment."
            )
        for name in free:
            parts[name][:] = np.abs(total - given) * (parts[name] / np.where(room > 0, room, 1))
    return state
