"""A model and a time grid, as the flat arrays that the compiled schemes read."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...analysis.structure import components, imports, infection_graph
from ...analysis.system import Channel, System
from ...analysis.timeline import Phase, cells, systems_of
from ...declaration.inputs import Array
from . import environment
from .bytecode import Assembler, Bytecode
from .environment import EnvironmentTables
from .linear import LinearMap, linear_maps
from .linear import metzler_exponential as metzler_exponential
from .noise import NoiseBuilder, NoiseTables
from .records import as_table, starts_of
from .segments import StepType, plan_segments

POSITIVE, EULER, MILSTEIN = range(3)
SCHEMES = {"positive": POSITIVE, "euler": EULER, "milstein": MILSTEIN}


class Step(NamedTuple):
    """A step type as the schemes read it: where its system is in each table, and its length."""

    code: int  # the first instruction of the hazards
    outputs: int  # the first of the last instructions, which give one hazard each
    channels: int
    channel_count: int
    terms: int  # of simple noise
    terms_end: int
    motions: int  # of general noise
    motions_end: int
    general: bool  # whether a hazard is more than mass action
    length: float


class Tables(NamedTuple):
    """What a run needs. The rows of a state are compartments, tallies and then the environment."""

    scheme: int
    general: bool  # whether it has more than mass action and simple noise, or an environment
    ito: float  # 1 for Itô noise, 0 for Stratonovich
    dt: float
    people: int  # the rows of the compartments
    size: int  # and of the tallies
    width: int  # and of the environment
    registers: int  # and of time and the instructions
    motion_count: int
    active: Any  # the motions that drive something
    segments: Any
    step_types: Any
    linear: LinearMap  # its row starts and its offsets have a row for each step type
    bytecode: Bytecode
    channels: Any
    noise: NoiseTables
    environment: EnvironmentTables
    infected: Any  # their entries, component by component; see `underflow`
    components: Any  # where each begins in `infected`, and where the last ends


def build(phases: Sequence[Phase], scheme: str, dt: float, times: Array) -> Tables:
    """Return the tables for steps of length `dt` through `phases`, with saves at `times`."""
    systems = systems_of(phases)
    first, model = systems[0], systems[0].model
    edges, system_after = _cuts(phases, systems, dt)
    segments, step_types = plan_segments(phases[0].begin, dt, edges, system_after, times)

    assembler = Assembler()
    noise = NoiseBuilder(assembler, with_pools=scheme == "positive")
    channels: list[Channel] = []
    places = []  # for each system, the fields of a Step but its length
    for system in systems:
        code = assembler.add(system.program)
        own_channels = len(channels), len(system.channels)
        channels += system.channels
        places.append((*code, *own_channels, *noise.add(system), system.is_general))
    steps = as_table(Step, [(*places[system], length) for system, length in step_types])
    noise_tables = noise.tables()
    infected, component_starts = _components(systems)

    return Tables(
        scheme=SCHEMES[scheme],
        general=bool(steps["general"].any() or len(noise_tables.motions) or first.processes),
        ito=float(model.calculus == "ito"),
        dt=float(dt),
        people=len(model.compartments) * model.groups,
        size=first.size,
        width=first.width,
        registers=assembler.registers,
        motion_count=len(model.motions),
        active=_active_motions(systems),
        segments=segments,
        step_types=steps,
        linear=_linear(systems, step_types, exact=scheme == "positive"),
        bytecode=assembler.bytecode(),
        channels=as_table(Channel, channels),
        noise=noise_tables,
        environment=environment.build(systems, step_types),
        infected=infected,
        components=component_starts,
    )


def without_noise(tables: Tables) -> Tables:
    """Return tables in which no noise acts, and the environment stays where it starts."""
    steps = tables.step_types.copy()
    steps["terms_end"] = steps["terms"]
    steps["motions_end"] = steps["motions"]
    frozen = tables.environment._replace(processes=tables.environment.processes[:0])
    return tables._replace(step_types=steps, environment=frozen, active=tables.active[:0])


def _cuts(
    phases: Sequence[Phase], systems: Sequence[System], dt: float
) -> tuple[list[float], list[int]]:
    """Return the times at which a step must end, and the index of the system after each.

    They are the jumps, and times close together within any smooth pulse shorter than a step.

    The index is a place in `systems`, the distinct sets of rates among the `phases`.
    """
    index_of = {system: index for index, system in enumerate(systems)}
    edges: list[float] = []
    system_after: list[int] = []
    for phase in phases:
        grid = cells(phase)
        brief = np.diff(grid) < dt / 2
        quarters = np.unique(np.linspace(grid[:-1][brief], grid[1:][brief], 5))
        inside = quarters[(phase.begin < quarters) & (quarters < phase.end)]
        edges += [phase.begin, *inside]
        system_after += [index_of[phase.system]] * (1 + len(inside))
    return edges, system_after


def _linear(systems: Sequence[System], step_types: list[StepType], *, exact: bool) -> LinearMap:
    """Return the linear maps of all the step types, stored end to end.

    A step type is an index into `systems` with a length of step. Its map applies the constant and
    linear flows: over half the step if `exact`, or else as a whole Euler step.
    """
    map_of: dict[StepType, LinearMap] = {}
    for index, system in enumerate(systems):
        own = [step_type for step_type in step_types if step_type.system == index]
        if own:
            lengths = np.array([step_type.length for step_type in own])
            map_of.update(zip(own, linear_maps(system, lengths, exact=exact), strict=True))
    maps = [map_of[step_type] for step_type in step_types]
    row_starts, columns, weights, offsets = zip(*maps, strict=True)
    map_starts = starts_of(columns)[:-1]
    return LinearMap(
        np.array(row_starts) + map_starts[:, None],
        np.concatenate(columns),
        np.concatenate(weights),
        np.array(offsets),
    )


def _active_motions(systems: Sequence[System]) -> Any:
    """Return the indices of the Brownian motions whose increments must be drawn.

    They drive a noise term, or a process of the environment that is saved or that a rate reads.
    """
    active: set[int] = set()
    read: set[int] = set()
    for system in systems:
        active.update(term.motion for term in system.noise)
        read.update(*system.program.reads[system.width :])
    for process in systems[0].processes:
        if process.name or process.row in read:  # a declared process is saved, even if unused
            active.add(process.motion)
    return np.array(sorted(active), dtype=np.int64)


def _components(systems: Sequence[System]) -> tuple[Any, Any]:
    """Return the connected sets of infected entries that get no imports, and where each begins.

    The sets are stored end to end in the first array. They are what `underflow` may rescale, since
    scaling one that gets no cases from outside does not change how it grows.
    """
    infected = np.array(systems[0].infected, dtype=np.int64)
    imported = [target for system in systems for _, target in imports(system)]
    graph = np.any([infection_graph(system) for system in systems], axis=0)
    parts = [infected[part] for part in components(graph, "weak")]
    parts = [part for part in parts if not np.isin(part, imported).any()]
    return np.concatenate([infected[:0], *parts]), starts_of(parts)
