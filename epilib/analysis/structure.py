"""What flows while nobody is infected, who infects whom, and what a threshold needs of a model."""

from itertools import product
from typing import Any, Literal

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..declaration.expressions import TIME, names, walk
from ..declaration.inputs import Array
from ..declaration.model import Model, parsed
from ..declaration.schedule import repeats
from .system import OUTSIDE, STEP, System


def components(matrix: Any, connection: Literal["strong", "weak"] = "strong") -> list[list[int]]:
    """Return the classes of the graph of a matrix's non-zero entries."""
    if len(matrix) < 2:
        return [[0]] * len(matrix)
    count, labels = connected_components(matrix != 0, connection=connection)
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]


def without_disease(system: System) -> Any:
    """Return, for each channel, whether it can flow at some time while nobody is infected."""
    program, healthy = system.program, ~np.isin(system.sources, system.infected)
    if not system.is_general:  # each hazard is a sum with positive weights
        others = [form.keys() - system.infected for form in system.hazards.values()]
        return healthy & np.array([bool(keys) for keys in others], dtype=bool)
    bounds = dict.fromkeys(range(program.first), (1e-100, 1e100))
    bounds |= {
        p.row: (0.0, p.states - 1.0) if p.switching else (-40.0, 40.0) for p in system.processes
    }
    bounds |= dict.fromkeys(system.infected, (0.0, 0.0))
    with np.errstate(all="ignore"):
        program.enclose(bounds, range(program.first, len(program.reads)))
    flowing = np.array([bounds[register] != (0, 0) for register in program.outputs], dtype=bool)
    return flowing & healthy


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
    linear = [channel for channel, by, _ in system.linear_flows if by not in infected]
    general = [
        c for c, flows in zip(system.channels, without_disease(system), strict=True) if flows
    ]
    return [(c.source, c.target) for c in (*linear, *general) if c.target in infected]


def infection_graph(system: System) -> Any:
    """Return whether each infected entry (column) can feed each other (row)."""
    feeds = np.hstack([system.reads[:, : system.size], np.zeros((len(system.channels), 1), bool)])
    feeds[np.arange(len(feeds)), system.sources] = True
    graph = (system.linear != 0) | ((system.moves.T > 0) @ (1.0 * feeds[:, :-1]) > 0)
    return graph[np.ix_(system.infected, system.infected)]


def accumulators(system: System) -> Any:
    """Return, for each entry, whether it only fills: no rate reads it, as with the dead."""
    read = system.linear.any(axis=0) | system.reads[:, : system.size].any(axis=0)
    noisy = [end for noise in system.noise for end in (noise.at, noise.partner)]
    closed = system.entries(name for members in system.model.closed.values() for name in members)
    read[[e for e in (*system.sources, *noisy, *closed, *system.infected) if e != OUTSIDE]] = True
    for program in system.factors.values():
        read[[r for output in program.outputs for r in program.reads[output] if r < len(read)]] = (
            True
        )
    return ~read


def check_steady(model: Model, what: str, *, periodic: bool = False) -> None:
    """Refuse a model whose rates change with time, unless they repeat and `periodic` will do."""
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
        advice = "If that is an import, set it to zero with replace() to get the threshold."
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
    """Refuse rates that are not close to linear in a rare infection, or that are negative there."""
    rare = np.zeros(len(state))
    rare[system.infected] = np.random.default_rng(0).uniform(1, 3, len(system.infected))
    people = state[: system.size].reshape(-1, system.model.groups).sum(axis=0)
    rare[: system.size] *= np.resize(people > 0, system.size)  # an empty group has no cases
    own = np.isin(system.targets, system.infected) | np.isin(system.sources, system.infected)
    found, expected = (
        system.rates(state + 1j * STEP * rare, t) / STEP,
        slopes @ rare[system.infected],
    )
    scale = 1e-9 * (np.abs(system.linear).max() + np.abs(expected[np.isfinite(expected)]).sum())
    for r in np.flatnonzero(own & (system.checked >= 0)):
        flow = parsed(system.model).terms[system.checked[r]].declared
        if not abs(found[r] - 1j * expected[r]) <= scale:
            raise ValueError(
                f"The rate of {flow} is not proportional to the infected while they are few, so "
                "the model has no linearisation, R0 or lambda; simulate it instead."
            )
        if expected[r] < -scale:
            entry = max(system.sources[r], system.targets[r])
            raise system.fault(system.checked[r], entry, state, t or system.at, expected[r])


def check_every_weather(system: System, state: Array) -> None:
    """Refuse a rate that is negative in an environment that a simulation would meet."""
    regimes = max([2, *(process.states for process in system.processes)])
    for switch, normal in product(range(regimes), (-4, 4)):
        weather = [
            min(switch, process.states - 1) if process.switching else normal
            for process in system.processes
        ]
        x = np.append(state, weather)
        x[system.infected] = 1e-6 * state.max()
        system.check_rates(x, system.at, 1e-12 * np.abs(system.linear).max() * state.max())
