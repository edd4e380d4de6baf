"""The state at which a population rests while nobody is infected, and the checks on it.

With linear flows it is unique, once each closed population has its size. With general flows it is
sought from a small and from a large population. `invaded_state` is the same state for a threshold,
which also needs it to attract, and to have somebody in it.
"""

import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ..declaration.inputs import Array
from ..declaration.model import Model, parsed
from .settling import downstream, finite_jacobian, settle, settle_linear, turnover
from .structure import accumulators, components, without_disease
from .system import OUTSIDE, System

#: Population sizes from 1e-9 to 1e18, ten to a decade, that miss every round number.
_SIZES = 10 ** (np.arange(-90, 180) / 10 + 0.03)


def warn(message: str) -> None:
    """Say that a result rests on a choice, or on a state, that the user may not expect."""
    warnings.warn(message, RuntimeWarning, stacklevel=4)


def susceptibles(model: Model, members: Collection[str]) -> list[str]:
    """Return those of a closed population who can be infected; failing that, the uninfected.

    `members` are the names of its compartments, and the result keeps their order.
    """
    exposed = {term.source for term in parsed(model).terms if term.target in model.infected}
    healthy = [name for name in members if name not in model.infected]
    return [name for name in healthy if name in exposed] or healthy


def wholly_susceptible(system: System, choice: Mapping[str, str]) -> Array:
    """Return the state with each closed population in one compartment, and nobody elsewhere.

    `choice` maps the name of a population's size, such as "N", to that compartment. By default it
    is the first of its `susceptibles`.
    """
    model, state = system.model, np.zeros(system.size)
    for size, members in model.closed.items():
        name = choice.get(size) or susceptibles(model, members)[0]
        state[system.entries([name])] = model.parameters[size]
    return state


def moving_entries(system: System) -> Any:
    """Return, for each entry, whether it has to come to rest: it is uninfected, and is read."""
    moving = ~accumulators(system)
    moving[system.infected] = False
    return moving


def _open_entries(system: System) -> Any:
    """Return, for each entry, whether it is uninfected and in no closed population."""
    is_open = np.ones(system.size, dtype=bool)
    is_open[system.infected] = False
    for members in system.model.closed.values():
        is_open[system.entries(members)] = False
    return is_open


def _has_births(system: System) -> Any:
    """Return, for each entry, whether a flow from outside fills it while nobody is infected."""
    born = system.births.any(axis=1) | (system.inflow > 0)
    born[system.targets[without_disease(system) & (system.sources == OUTSIDE)]] = True
    return born


def renewed(system: System) -> Any:
    """Return a mask of the uninfected entries, in no closed population, that need people in them.

    They are those that births fill, or from which people are infected. A search for the state
    without disease starts them above zero.
    """
    infecting = np.isin(system.targets, system.infected)
    exposed = np.isin(range(system.size), system.sources[infecting])
    return _open_entries(system) & (_has_births(system) | exposed)


def unfixed(name: str) -> ValueError:
    """Return the error for a population that could rest at any size."""
    return ValueError(
        f"Nothing fixes the size of {name} without disease, so there is no one disease-free state. "
        "If nobody enters or leaves, declare the population `closed`. If births replace deaths, "
        "make them a constant, such as 'mu * N' with N a parameter. If they exceed deaths, that "
        "gives a different model, whose population does not grow. To simulate it as it is, give "
        f"{name} in the start."
    )


def _unbounded(where: str = "") -> ValueError:
    return ValueError(
        f"No disease-free equilibrium was found. If a compartment{where} grows without bound, give "
        "it a death rate above zero. To simulate the model as it is, give every compartment in the "
        "start."
    )


def rest_state(system: System, matrix: Array, start: Array | None = None) -> Array:
    """Return where x' = b + matrix x settles with nobody infected and nothing accumulated.

    b is the system's `inflow`, and `matrix` its `linear` or a variant. Conserved totals are those
    of `start`, by default the wholly susceptible state. Raise ValueError if it does not settle.
    """
    state = wholly_susceptible(system, {}) if start is None else start.copy()
    moving = moving_entries(system)
    matrix = matrix * np.outer(moving, moving)
    inflow = system.inflow * moving
    for channel, _, weight in system.linear_flows:
        source = channel.source
        if source != OUTSIDE and moving[source] and channel.target in system.infected:
            matrix[source, source] += weight  # which switches this import off
    blocks = system.blocks(matrix)
    for k, block in enumerate(blocks):
        rest = settle_linear(matrix[block, block], inflow[block], state[block])
        if rest is None:
            raise _unbounded(f" of the group at index {k}" if len(blocks) > 1 else "")
        state[block] = rest
    return state


def _is_nonlinear(system: System) -> bool:
    """Say whether a flow that is not linear moves people while nobody is infected."""
    return bool(np.any(without_disease(system) & ~np.isin(system.targets, system.infected)))


def _rest(system: System, start: Array, given: Collection[str]) -> Array:
    """Return the disease-free state to which the closed populations in `start` lead.

    `given` names the compartments that the caller will overwrite, whose size need not be fixed.
    """
    if _is_nonlinear(system):
        return _nonlinear_rest(system, start, given)
    state = rest_state(system, system.linear, start)
    _check_fixed(system, state, given)
    return state


def _check_fixed(system: System, state: Array, given: Collection[str]) -> None:
    """Refuse a source of infection that rests empty only because it began so.

    Any number put there would last, so nothing fixes its size in the disease-free `state`. The
    compartments `given` are exempt, since the caller will overwrite them.
    """
    compartments = system.entries(system.model.compartments)
    empty = np.intersect1d(compartments, np.flatnonzero(_open_entries(system) & (state == 0)))
    flows = system.linear[np.ix_(empty, empty)]
    would_last = np.zeros(system.size, dtype=bool)
    for part in components(flows):
        block = flows[np.ix_(part, part)]
        growth = np.linalg.eigvals(block).real.max() if len(part) > 1 else block.item()
        births = system.births[np.ix_(empty[part], empty[part])]  # which deaths may cancel
        would_last[empty[part]] = growth >= -1e-13 * max(np.abs(block).max(), births.max())
    for source in _empty_sources(system, state):
        if would_last[source] and system.name(source) not in given:
            raise unfixed(system.name(source))


def _empty_sources(system: System, state: Array) -> Iterator[int]:
    """Yield the sources of the nonlinear flows into an entry, if all are empty in `state`."""
    from_inside = system.sources != OUTSIDE
    for target in dict.fromkeys(system.targets[from_inside].tolist()):
        sources = system.sources[from_inside & (system.targets == target)]
        if not state[sources].any():
            yield from sources.tolist()


def _turning_sizes(system: System, start: Array) -> Array:
    """Return the sizes of the open population at which an entry turns between growth and decline.

    They show the model's own scale: a carrying capacity is one, and so is an Allee threshold.
    """
    entries = _open_entries(system) & moving_entries(system)
    states = start + _SIZES[:, None] * entries
    with np.errstate(all="ignore"):
        drift = system.drift(states)
        signs = np.where(np.abs(drift) > 1e-12 * turnover(system, states), np.sign(drift), 0)
    turns = (signs[1:] * signs[:-1] < 0)[:, entries].any(axis=1)
    return np.asarray(_SIZES[1:][turns])


def _nonlinear_rest(system: System, start: Array, given: Collection[str]) -> Array:
    """Return the disease-free state of general flows, followed from few people and from many.

    `start` has the closed populations. If the two ends differ, outside the compartments `given`
    that the caller will overwrite, that from many is returned with a warning; or, if it does not
    attract, refused.
    """
    moving = moving_entries(system)
    seeded = renewed(system) & moving

    def rest_from(size: float) -> Array | None:
        return settle(system, start + size * seeded, moving)

    if not seeded.any():
        few = many = rest_from(0)
    elif len(sizes := _turning_sizes(system, start)):
        few, many = rest_from(sizes[0] / 100), rest_from(2 * sizes[-1])
        if many is None or not many[seeded].all():  # with life stages, a threshold may lie higher
            more = rest_from(1000 * sizes[-1])
            if more is not None and (many is None or more.sum() > 1.001 * many.sum()):
                many = more
    else:
        few, many = rest_from(1), rest_from(1e6)

    if many is None:
        if few is None:
            raise _unbounded()
        return few
    if few is None:
        return many
    differing = [system.name(entry) for entry in np.flatnonzero(_differ(few, many)).tolist()]
    if name := next((name for name in differing if name not in given), None):
        returned = settle(system, many * (1 + 0.05 * seeded), moving)
        if returned is None or _differ(returned, many).any():
            raise unfixed(name)
        warn(
            "The model has more than one disease-free state, and the one that a large population "
            f"reaches is used. For a run from another, give {name} in the start."
        )
    return many


def _differ(state: Array, reference: Array) -> Any:
    return ~np.isclose(state, reference, rtol=1e-6, atol=1e-12 * reference.max())


def unsettled_entries(system: System, state: Array) -> list[int]:
    """Return the entries that do not return to this rest point after a small push.

    They move away from it, or circle it for ever. A zero eigenvalue is no fault: it belongs to a
    total that is conserved. Linear flows between compartments cannot do either.
    """
    if not _is_nonlinear(system):
        return []
    moving = np.flatnonzero(moving_entries(system) & (state > 0))
    jacobian = finite_jacobian(system, state, moving)
    rates_per_head = turnover(system, state)[moving] / state[moving]
    unsettled = []
    for part in components(jacobian):
        eigenvalues = np.linalg.eigvals(jacobian[np.ix_(part, part)])
        rounding = 1e-7 * max(np.abs(eigenvalues).max(), rates_per_head[part].max())
        moves_away = eigenvalues.real > rounding
        is_undamped = eigenvalues.real > -1e-7 * np.abs(eigenvalues)
        if np.any(moves_away | (is_undamped & (np.abs(eigenvalues.imag) > rounding))):
            unsettled += moving[part].tolist()
    return unsettled


def _dying_out(system: System, state: Array) -> list[int]:
    """Return the sources of infection that are empty because an open population dies out.

    One group with no influx is simply an empty group, and does not count. Nor does a compartment
    that the living would fill, as those who recover from one strain and can catch another do.
    """
    is_open, has_births = _open_entries(system), _has_births(system)
    infecting = np.isin(system.targets, system.infected)
    can_fill = downstream(system, state > 0)
    dying = []
    for source in _empty_sources(system, state):
        if is_open[source] and source in system.sources[infecting]:
            everywhere = not state[system.entries([system.name(source)])].any()
            if has_births[source] or (everywhere and not can_fill[source]):
                dying.append(source)
    return dying


def _cached_rest(system: System, given: Collection[str]) -> Array:
    """Return the disease-free state. It is kept with the system, unless it depends on `given`."""
    start = wholly_susceptible(system, {})
    if system.rest is None and not given:
        system.rest = _rest(system, start, ())
    if system.rest is None:
        with suppress(ValueError):
            system.rest = _rest(system, start, ())
    if system.rest is None:
        return _rest(system, start, given)
    return system.rest.copy()


def disease_free_state(
    system: System, given: Collection[str] | None = None, *, warn: bool = True
) -> Array:
    """Return the disease-free equilibrium as a state vector, with any import switched off.

    For the start of a run, `given` names the compartments that the caller will overwrite. Raises
    ValueError if nothing fixes the number of people whom a contact can infect, unless they are
    among those.
    """
    state = _cached_rest(system, given or ())
    if warn:
        _warn_of_open_populations(system, state, given or ())
        _warn_of_closed_populations(system, state, given)
    return state


def invaded_state(system: System, *, shaken: Any = None) -> Array:
    """Return the disease-free equilibrium, if it is where a rare infection finds the population.

    `shaken` marks the entries that noise keeps away from it in any case.
    """
    state = _cached_rest(system, ())
    for entry in unsettled_entries(system, state):
        if shaken is None or not shaken[entry]:
            raise not_attracting(system.name(entry))
    if dying := _dying_out(system, state):
        _check_vanishing_shares(system, state, dying)
        warn(
            f"Without disease {system.name(dying[0])} dies out, and this result is for the time "
            "when it is empty. If it should not, check its births and deaths."
        )
    _warn_of_closed_populations(system, state, None)
    return state


def not_attracting(name: str) -> ValueError:
    """Return the error for a population that cycles, or moves away from where it could rest."""
    return ValueError(
        f"Without disease {name} does not settle: it cycles around its disease-free state or moves "
        "away from it, so R0 and lambda at that state do not decide invasion. To measure the "
        "growth rate, run solve_ode or simulate from a start with every compartment and a tiny "
        "infection, such as 1e-100, and take the slope of its logarithm."
    )


def _check_vanishing_shares(system: System, state: Array, dying: list[int]) -> None:
    """Refuse contacts such as S I / (S + I + R), which go on at full strength as S dies out.

    `dying` are the entries that `_dying_out` found in the disease-free `state`.
    """
    few = state.copy()
    few[dying] = 1e-40
    infecting = np.isin(system.targets, system.infected) & np.isin(system.sources, dying)
    slopes = system.slopes(few, entries=system.infected)[infecting]
    fewer = system.slopes(np.where(state > 0, state, few / 1e10), entries=system.infected)
    if np.any((slopes > 0) & (fewer[infecting] > 0.5 * slopes)):
        name = system.name(dying[0])
        raise ValueError(
            f"Without disease {name} dies out, while infection depends on its share of the "
            "population, so there is no disease-free state to invade. For the threshold of a "
            "slightly different model, whose population keeps its size, make the births a "
            "constant that balances the deaths, such as 'mu * N' with N a parameter. To simulate "
            f"the model as it is, give {name} in the start."
        )


def _warn_of_open_populations(system: System, state: Array, given: Collection[str]) -> None:
    """Warn of a rest point that nobody is left in, or that the population does not stay at.

    Nothing is said of the compartments `given`, which the start of a run will overwrite.
    """
    for entry in _dying_out(system, state):
        if (name := system.name(entry)) not in given:
            warn(f"Without disease {name} dies out, so it rests empty; give it in the start.")
            break
    unsettled = [system.name(entry) for entry in unsettled_entries(system, state)]
    if unsettled and set(unsettled).isdisjoint(given):
        warn(
            f"Without disease {unsettled[0]} does not settle: it cycles around this equilibrium or "
            "moves away from it. For a run from elsewhere, give it in the start."
        )


def _warn_of_closed_populations(
    system: System, state: Array, given: Collection[str] | None
) -> None:
    """Warn where a closed population rests otherwise than its declaration suggests.

    `given` names the compartments in the start of a run, and is None if `state` is not for a run.
    """
    model, people = system.model, system.split(state)
    for size, members in model.closed.items():
        _warn_if_order_matters(system, state, size, given or ())
        if given is not None:  # a run begins before people have moved or drained away
            continue
        first = susceptibles(model, members)[0]
        sizes = np.sum([people[name] for name in members], axis=0)
        if not np.allclose(sizes, model.parameters[size], rtol=1e-6, atol=0):
            warn(
                f"Movement takes the groups from the sizes {size} to {np.round(sizes).tolist()}, "
                f"and this result is for those. A run begins at {size}: give it those sizes, or, "
                "for an outbreak before people have moved, set the movement to 0."
            )
        if np.any((people[first] == 0) & (sizes > 0)):
            fullest = max(members, key=lambda name: people[name].sum())
            warn(
                f"Without disease {first} empties, and in the end everyone is in {fullest}. This "
                "result is for that state. For an outbreak before then, use replace() to set to 0 "
                f"the rate at which people leave {first}."
            )


def _warn_if_order_matters(system: System, state: Array, size: str, given: Collection[str]) -> None:
    """Warn if a closed population would rest elsewhere, had it begun in another compartment.

    `size` names its parameter, and `state` is where it rests from its first susceptible
    compartment. The compartments `given` in the start of a run are not tried.
    """
    model = system.model
    first, *others = susceptibles(model, model.closed[size])
    filled = {term.target for term in parsed(model).terms if term.kind == "flow"}
    is_the_natural_start = first not in filled and set(others) <= filled  # nobody returns to it
    if is_the_natural_start or first in given:
        return
    for other in others:
        if other in given:
            continue
        elsewhere = _rest(system, wholly_susceptible(system, {size: other}), given)
        if _differ(elsewhere, state).any():
            warn(
                f"Nothing in the model says how {size} is shared between {first} and {other} "
                f"without disease, and everyone is taken to begin in {first}, which `closed` "
                "lists first. To fix the shares, add flows both ways between them, or make "
                "them two groups; for a run, give them in the start."
            )
