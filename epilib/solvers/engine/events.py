"""A model as the events that Gillespie's method reads, with what each event changes.

An event moves one person, so it changes two entries of the state. For each entry the tables list
the registers and the rates that depend on it, and only those are brought up to date. A force of
infection takes one addition for that, so an event's cost is linear in the number of groups.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ...analysis.program import Program
from ...analysis.system import OUTSIDE, System
from ...analysis.timeline import Phase, cells, systems_of
from ...declaration.inputs import Array
from ...declaration.operations import SUM
from .bytecode import Assembler, Bytecode
from .records import as_table, starts_of

CHUNK = 8  # events whose rates are summed together, so that a search can skip them
ANY_REGIME = -1


class Event(NamedTuple):
    """A person moves along a channel, or a process of the environment changes its regime.

    Its rate is ``weight * register[by] * register[factor]``; the register OUTSIDE holds 1.
    """

    source: int
    target: int
    tally: int
    checked: int  # as in a Channel
    by: int
    factor: int = OUTSIDE
    weight: float = 1.0
    timed: bool = False  # whether the rate depends on time
    regime: int = ANY_REGIME  # if given, the event needs the target to be in that regime
    gain: float = 1.0  # what the target gains
    cases: int = 0  # the change in the number of infected


class Update(NamedTuple):
    """Register `out` gains `weight` times the change in register `by`.

    If `by` is OUTSIDE there is no such short cut, and the `instruction` is carried out afresh.
    """

    instruction: int
    out: int
    by: int
    weight: float


class PhaseRecord(NamedTuple):
    """A phase: where its system is in each table, when it ends, and how fast its rates change."""

    system: int
    code: int
    code_end: int
    events: int
    event_count: int
    timed_code: int  # this range and the next are in the table `timed`
    timed_code_end: int
    timed_events: int
    timed_events_end: int
    end: float
    window: float  # a time over which no rate changes much


class Events(NamedTuple):
    """The tables of a run. A list for each entry is stored flat, with where each begins."""

    begin: float
    size: int
    width: int
    registers: int
    times: Array
    phases: Any
    bytecode: Bytecode
    events: Any
    infected: Any
    regime_tails: Array  # for each process and each k, the stationary chance of a regime above k
    updates: Any
    update_starts: Any  # by system, and by entry
    affected: Any  # the events whose rates an entry changes
    affected_starts: Any
    timed: Any  # for each system, the instructions that depend on time, and then the events that do


def _flow_events(system: System) -> Iterator[Event]:
    """Yield an event for each flow in each group: first the constant and linear, then the rest.

    `by` and `factor` are indices of registers. A linear flow's rate is `weight` times the entry
    `by` of the state. Any other's is its hazard, the rate per person, times the size of its source.
    """
    program = system.program
    for channel, by, weight in system.linear_flows:
        yield Event(*channel, by=by, weight=weight)
    for channel, hazard in zip(system.channels, program.outputs, strict=True):
        timed = program.time in program.reads[hazard]
        yield Event(*channel, by=hazard, factor=channel.source, timed=timed)


def _events(system: System) -> Any:
    """Return the table of a system's events: its flows, then the changes of regime."""
    infected = set(system.infected)
    events = []
    for event in _flow_events(system):
        cases = (event.target in infected) - (event.source in infected)
        events.append(event._replace(cases=cases))
    for process in system.processes:
        change = Event(source=OUTSIDE, target=process.row, tally=OUTSIDE, checked=-1, by=OUTSIDE)
        for (old, new), rate in np.ndenumerate(process.generator):
            if old != new:
                events.append(change._replace(weight=rate, regime=old, gain=new - old))
    return as_table(Event, events)


def _updates(program: Program, first: int) -> Iterator[list[Update]]:
    """Yield, for each entry of the state, the updates of the registers that depend on it.

    `first` is where the program begins in the bytecode. Registers that depend on time are left out.

    A register holds an intermediate value of the rates. A sum in which one term changes is updated
    by that change alone; anything else is computed afresh.
    """
    readers: dict[int, list[int]] = defaultdict(list)
    for register in range(program.first, len(program.reads)):
        if program.time not in program.reads[register]:
            for entry in program.reads[register]:
                readers[entry].append(register)
    weights = [dict(zip(each.operands, each.weights, strict=False)) for each in program.code]
    for entry in range(program.time):
        changed, updates = {entry}, []
        for register in readers[entry]:
            index = register - program.first
            changed_terms = changed & weights[index].keys()
            if program.code[index].code == SUM and len(changed_terms) == 1:
                by = changed_terms.pop()
                updates.append(Update(first + index, register, by, weights[index][by]))
            else:
                updates.append(Update(first + index, register, OUTSIDE, 0.0))
            changed.add(register)
        yield updates


def _affected(events: Any, entry: int, updates: list[Update]) -> Any:
    """Return the events whose rates change with an entry, but for those that depend on time.

    They are indices into the table `events`. `updates` names the intermediate values that change
    when this entry of the state does.
    """
    changed = [entry, *(update.out for update in updates)]
    reads_it = np.isin(events["by"], changed) | (events["factor"] == entry)
    changes_its_regime = (events["regime"] != ANY_REGIME) & (events["target"] == entry)
    return np.flatnonzero((reads_it | changes_its_regime) & ~events["timed"])


def _regime_tails(system: System) -> Array:
    """Return the stationary chance that process i is in a regime above k, at row i and column k."""
    most = max([1, *(process.states for process in system.processes)])
    tails = np.zeros((len(system.processes), most - 1))
    for row, process in zip(tails, system.processes, strict=True):
        row[: process.states - 1] = np.cumsum(process.law[::-1])[::-1][1:]
    return tails


def build(phases: Sequence[Phase], times: Array) -> Events:
    """Return the tables for a run through `phases`, with saves at `times`."""
    systems = systems_of(phases)
    assembler = Assembler()
    events: list[Any] = []
    updates: list[list[Update]] = []
    affected: list[Any] = []
    timed: list[int] = []
    places = {}  # for each system, the fields of a PhaseRecord but the last two
    for index, system in enumerate(systems):
        program, own_events = system.program, _events(system)
        code, _ = assembler.add(program)
        code_range = code, code + len(program.code)
        event_range = sum(map(len, events)), len(own_events)
        events.append(own_events)

        timed_code = len(timed)
        for instruction, reads in enumerate(program.reads[program.first :], code):
            if program.time in reads:
                timed.append(instruction)
        timed_events = len(timed)
        timed += np.flatnonzero(own_events["timed"]).tolist()
        timed_ranges = timed_code, timed_events, timed_events, len(timed)
        places[system] = (index, *code_range, *event_range, *timed_ranges)

        for entry, own_updates in enumerate(_updates(program, code)):
            updates.append(own_updates)
            affected.append(_affected(own_events, entry, own_updates))

    records = [(*places[phase.system], phase.end, np.diff(cells(phase)).min()) for phase in phases]
    first = systems[0]
    return Events(
        begin=float(phases[0].begin),
        size=first.size,
        width=first.width,
        registers=max(len(system.program.reads) for system in systems) + 1,  # and the outside
        times=times,
        phases=as_table(PhaseRecord, records),
        bytecode=assembler.bytecode(),
        events=np.concatenate(events),
        infected=np.array(first.infected, dtype=np.int64),
        regime_tails=_regime_tails(first),
        updates=as_table(Update, chain.from_iterable(updates)),
        update_starts=starts_of(updates),
        affected=np.concatenate(affected).astype(np.int64),
        affected_starts=starts_of(affected),
        timed=np.array(timed, dtype=np.int64),
    )
