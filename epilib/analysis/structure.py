"""What flows while nobody is infected, who infects whom, and what a threshold needs of a model."""

from itertools import compress, product
from typing import Any, Literal

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..declaration.expressions import TIME, names, walk
from ..declaration.inputs import Array
from ..declaration.model import Model, parsed
from ..declaration.schedule import repeats
from .system import OUTSIDE, STEP, System

_OCCUPIED = (1e-100, 1e100)  # the range of a compartment that is not empty, and of time
_ANY_NORMAL = (-40.0, 40.0)  # the range of a standard normal, for all that a float can tell
_RARE_NORMALS = (-4, 4)  # values that a long simulation meets


def components(matrix: Any, connection: Literal["strong", "weak"] = "strong") -> list[list[int]]:
    """Return the connected components, as lists of indices, of a matrix's non-zero entries.

    In a "strong" one each index leads to every other; a "weak" one ignores the arrows' directions.
    """
    if len(matrix) < 2:
        return [[0]] * len(matrix)
    count, labels = connected_components(matrix != 0, connection=connection)
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]


def without_disease(system: System) -> Any:
    """Return, for each channel, whether it can flow at some time while nobody is infected.

    Interval arithmetic bounds each hazard, with the infected at zero and the rest at any value.
    """
    uninfected_source = ~np.isin(system.sources, system.infected)
    if not system.is_general:  # each hazard is a sum with positive weights
        flowing = [bool(form.keys() - system.infected) for form in system.hazards.values()]
        return uninfected_source & np.array(flowing, dtype=bool)

    program = system.program
    bounds = dict.fromkeys(range(program.first), _OCCUPIED)
    bounds |= dict.fromkeys(system.infected, (0.0, 0.0))
    for process in system.processes:
        bounds[process.row] = (0.0, process.states - 1.0) if process.switching else _ANY_NORMAL
    with np.errstate(all="ignore"):
        program.enclose(bounds, range(program.first, len(program.reads)))
    flowing = [bounds[register] != (0, 0) for register in program.outputs]
    return uninfected_source & np.array(flowing, dtype=bool)


def has_seasons_without_disease(model: Model) -> bool:
    """Say whether time, or a Schedule that repeats, enters a flow that has no infected end."""
    declaration = parsed(model)
    repeating = {name for name, schedule in declaration.schedules.items() if repeats(schedule)}
    for term in declaration.terms:
        if term.kind == "noise" or not set(term.ends).isdisjoint(model.infected):
            continue
        if TIME in walk(term.rate) or not repeating.isdisjoint(names(term.rate)):
            return True
    return False


def imports(system: System) -> list[tuple[int, int]]:
    """Return the source and the target of each flow that infects while nobody is infected."""
    infected = set(system.infected)
    flowing = [channel for channel, driver, _ in system.linear_flows if driver not in infected]
    flowing += compress(system.channels, without_disease(system))
    return [(channel.source, channel.target) for channel in flowing if channel.target in infected]


def infection_graph(system: System) -> Any:
    """Return whether each infected entry (column) can feed each other (row).

    An entry feeds the target of each channel whose rate depends on it.
    """
    depends = system.reads[:, : system.size].copy()  # a row for each channel
    inside = np.flatnonzero(system.sources != OUTSIDE)
    depends[inside, system.sources[inside]] = True
    fills = system.moves.T > 0  # a column for each channel
    graph = (system.linear != 0) | (fills @ depends.astype(float) > 0)
    return graph[np.ix_(system.infected, system.infected)]


def accumulators(system: System) -> Any:
    """Return, for each entry, whether it only fills: no rate reads it, as with the dead."""
    involved = {*system.sources, *system.infected}
    for members in system.model.closed.values():
        involved.update(system.entries(members))
    for noise in system.noise:
        involved.update((noise.at, noise.partner))
    for program in system.factors.values():
        for output in program.outputs:
            involved.update(program.reads[output])

    read = system.linear.any(axis=0) | system.reads[:, : system.size].any(axis=0)
    read[[entry for entry in involved if 0 <= entry < system.size]] = True
    return ~read


def check_steady(model: Model, what: str, *, periodic: bool = False) -> None:
    """Refuse a model whose rates change with time, unless they repeat and `periodic` will do.

    `what` names the result that is wanted, for the message.
    """
    if parsed(model).changing and not (periodic and parsed(model).period):
        repeat = " If they repeat, declare the model with period=." if periodic else ""
        raise ValueError(
            f"The rates change with time, so the model has no one {what}. Pass at= to freeze them "
            f"at one time.{repeat}"
        )


def check_threshold(system: System) -> None:
    """Refuse a model that has no disease-free state to invade."""
    if not system.infected:
        raise ValueError(
            "The model has no threshold: list the disease's compartments in `infected`."
        )
    for source, target in imports(system):
        advice = (
            "If that is an import, set it to zero with replace(): that different model, without "
            "imports, has a threshold."
        )
        if source != OUTSIDE:
            advice = (
                f"If the people in {system.name(source)} carry the infection, as the latent do and "
                f"those who can relapse, list {system.name(source)} in `infected`. {advice}"
            )
        origin = "outside" if source == OUTSIDE else system.name(source)
        raise ValueError(
            f"A flow from {origin} fills {system.name(target)} while nobody is infected, so there "
            f"is no disease-free state and no threshold. {advice}"
        )


def check_linear(system: System, state: Array, slopes: Array, t: float | None = None) -> None:
    """Refuse rates that are not close to linear in a rare infection, or that are negative there.

    `slopes` has each channel's derivative by each infected entry, at the disease-free `state`. If a
    rate is linear there, they also give its derivative in any other direction. One is tried.
    """
    direction = np.zeros(len(state))
    direction[system.infected] = np.random.default_rng(0).uniform(1, 3, len(system.infected))
    group_sizes = state[: system.size].reshape(-1, system.model.groups).sum(axis=0)
    direction[: system.size] *= np.resize(group_sizes > 0, system.size)  # no people, no cases

    found = system.rates(state + 1j * STEP * direction, t) / STEP  # the slope is its imaginary part
    expected = slopes @ direction[system.infected]
    typical_rate = np.abs(system.linear).max() + np.abs(expected[np.isfinite(expected)]).sum()
    if typical_rate == 0:  # every rate is of higher order, so take their size with a few infected
        rates = np.abs(system.rates(state + direction, t))
        typical_rate = rates[np.isfinite(rates)].sum()
    tolerance = 1e-9 * typical_rate

    of_infected = np.isin(system.targets, system.infected) | np.isin(
        system.sources, system.infected
    )
    for r in np.flatnonzero(of_infected & (system.checked >= 0)):
        flow = parsed(system.model).terms[system.checked[r]].declared
        if not abs(found[r] - 1j * expected[r]) <= tolerance:
            raise ValueError(
                f"The rate of {flow} is not proportional to the infected while they are few, so "
                "the model has no linearisation, R0 or lambda; simulate it instead."
            )
        if expected[r] < -tolerance:
            entry = max(system.sources[r], system.targets[r])
            raise system.fault(system.checked[r], entry, state, t or system.at, expected[r])


def check_every_environment(system: System, state: Array) -> None:
    """Refuse a rate that is negative in an environment that a simulation would meet.

    The rates are tried near the disease-free `state`, in each regime and far out in both tails of
    the normal processes.
    """
    rounding = 1e-12 * np.abs(system.linear).max() * state.max()
    regimes = max((process.states for process in system.processes), default=0)
    for regime, normal in product(range(max(regimes, 1)), _RARE_NORMALS):
        environment = [
            min(regime, process.states - 1) if process.switching else normal
            for process in system.processes
        ]
        x = np.append(state, environment)
        x[system.infected] = 1e-6 * state.max()
        system.check_rates(x, system.at, slack=rounding)
