"""Equilibria of the model without noise, and the state from which a run starts.

In a random environment they are those of the averaged rates.
"""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from ..declaration.inputs import Array, by_group, one_of
from ..declaration.model import Model, frozen_rates, parsed
from .disease_free import disease_free_state as disease_free_state
from .disease_free import susceptibles as susceptibles
from .orbits import orbit
from .settling import population_sizes, settle, turnover
from .structure import (
    accumulators,
    check_steady,
    check_threshold,
    has_seasons_without_disease,
    imports,
)
from .system import System
from .timeline import phases

#: The infected with which the search for an endemic state begins, as shares of their population.
_FIRST_INFECTED = 0.5, 1e-3


def by_compartment(system: System, state: Array) -> dict[str, Array]:
    """Return an equilibrium by name. A compartment that only fills, and does, is infinite."""
    filling = accumulators(system) & (system.drift(state) > 0)
    return system.split(np.where(filling, np.inf, state))


def disease_free_equilibrium(model: Model, *, at: float | None = None) -> dict[str, Array]:
    """Return the state at which the population rests when nobody is infected.

    A compartment that only accumulates, such as a count of deaths, is infinite if it keeps filling.
    `at` freezes rates that change with time; seasons that act on the disease alone need none. A
    population with seasons of its own lags behind this equilibrium, and `r0` allows for that.

    Examples
    --------
    >>> import epilib as ep
    >>> model = ep.multigroup_sis(size=[100, 120], beta=0.01, recovery=1)
    >>> ep.disease_free_equilibrium(model)["S"]
    array([100., 120.])
    """
    if at is None and parsed(model).period and not has_seasons_without_disease(model):
        for part in phases(model, 0, parsed(model).period or 0):
            if imports(part.system):  # in any season
                check_threshold(part.system)
        at = 0
    system = System(frozen_rates(model, at))
    if imports(system):
        check_threshold(system)
    check_steady(system.model, "disease-free equilibrium")
    return by_compartment(system, disease_free_state(system))


def endemic_state(system: System) -> Array | None:
    """Return an equilibrium with infection, if one is found.

    It is sought from a widespread infection, and then from a small one: the first may wipe out a
    population that has an Allee threshold.
    """
    free = ~accumulators(system)
    rest = start_state(system, {}, warn=False)
    units = _typical_sizes(system, rest)
    for share in _FIRST_INFECTED:
        found = settle(system, _with_infection(system, rest, share * units), free, units)
        if found is not None and found[system.infected].any() and _is_at_rest(system, found, free):
            rounding = 1e-9 * np.abs(system.jacobian(found)).max() * found.max()
            system.check_rates(found, system.at, rounding)
            return found
    return None


def _typical_sizes(system: System, rest: Array) -> Array:
    """Return a size for each entry, above zero: about that of its population."""
    people = population_sizes(system, rest).reshape(-1, system.model.groups)
    sizes = ((people + people.mean(axis=1, keepdims=True)) / 2).ravel()
    # One that only disease fills, as bacteria in water, gets what the others would sustain.
    unknown = sizes == 0
    with np.errstate(all="ignore"):
        exit_rates = -system.linear.diagonal()
        sustained = system.drift(sizes) / exit_rates
    is_usable = (sustained > 0) & np.isfinite(sustained)
    sizes[unknown] = np.where(is_usable, sustained, sizes.max() or 1)[unknown]
    return np.asarray(sizes)


def _with_infection(system: System, rest: Array, infected: Array) -> Array:
    """Return the disease-free state `rest` with an infection, and closed populations rescaled.

    `infected` is as long as the state. Each infected entry gets its number there, over the number
    of infected compartments.
    """
    model, state = system.model, rest.copy()
    state[system.infected] = infected[system.infected] / len(model.infected)
    parts = system.split(state)  # views of the state
    for size, members in model.closed.items():
        total = sum(parts[name] for name in members)
        for name in members:
            parts[name] *= model.parameters[size] / np.where(total > 0, total, 1)
    return state


def _is_at_rest(system: System, state: Array, free: Array) -> bool:
    """Say whether the flows into each entry that the mask `free` marks balance those out of it."""
    flows = turnover(system, state)[free]
    allowed = 1e-6 * flows + 1e-11 * flows.max()
    return bool(np.all(np.abs(system.drift(state)[free]) <= allowed))


def _rest_at_first(system: System, given: list[str], warn: bool) -> Array:
    """Return the state without disease at time 0: on its periodic orbit, or for the rates then.

    `given` names the compartments that the start of the run will overwrite.
    """
    model = system.model
    if not parsed(model).changing:
        return disease_free_state(system, given, warn=warn)
    period = parsed(model).period
    if period and has_seasons_without_disease(model):
        with suppress(ValueError):
            first_phase = orbit(phases(model, 0, period))[0]
            return first_phase(np.zeros(1)).ravel()
    return disease_free_state(System(frozen_rates(model, 0)), given, warn=warn)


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
    parts = system.split(state)  # views of the state
    for name, value in start.items():
        parts[name][:] = by_group(f"start[{name!r}]", value, model.groups)
    for size, members in model.closed.items():
        left_out = [name for name in members if name not in start]
        _fill_closed(model, size, left_out, parts, system.split(rest))
    return state


def _fill_closed(
    model: Model, size: str, left_out: list[str], parts: dict[str, Array], rest: dict[str, Array]
) -> None:
    """Share what remains of a closed population among the compartments left out of the start.

    `size` names the population's parameter. `parts` is the start and `rest` the disease-free state,
    each by compartment. Those `left_out` keep their proportions at rest, and are written into
    `parts`.
    """
    members, total = model.closed[size], model.parameters[size]

    def people_in(names: list[str]) -> Array:
        return sum((parts[name] for name in names), np.zeros(model.groups))

    exposed = susceptibles(model, members)
    if first := next((name for name in exposed if name in left_out), None):
        # Where the rest state has no susceptibles, a run begins before they have drained away.
        drained = (rest[exposed[0]] == 0) | (people_in(left_out) == 0)
        for name in left_out:
            parts[name][drained] = 0
        parts[first][drained] = 1

    given = people_in([name for name in members if name not in left_out])
    weight = people_in(left_out)
    too_many = given > total * (1 + 1e-12)
    too_few = (given < total * (1 - 1e-12)) & (weight == 0)
    if np.any(too_many | too_few):
        raise ValueError(
            f"start gives {given.tolist()} people, but {' + '.join(members)} must equal {size} "
            f"= {total.tolist()}; give at most that many, and leave {exposed[0]} out, or give "
            "every compartment."
        )
    remaining = np.abs(total - given)  # a negative sign is rounding
    for name in left_out:
        parts[name][:] = remaining * (parts[name] / np.where(weight > 0, weight, 1))
