"""A model's declaration after parsing: what the rest of the library reads from a `Model`.

These members cannot be attributes of `Model`, where they would hide a user's parameter of the same
name. `model.parsed(model)` returns them. They are not public.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .environment import Process
from .expressions import TIME, Tree, evaluate, walk
from .inputs import number
from .operations import ON_ARRAYS
from .rates import product
from .schedule import Schedule, index_at, jump_times, repeats
from .terms import Term

_MOST_CYCLES = 60  # of the longest period, searched for new combinations of the Schedules' values


@dataclass(frozen=True, eq=False)
class ParsedModel:
    """The terms of a model, the layout of its state, and its parameters at any time."""

    compartments: tuple[str, ...]
    groups: int
    parameters: Mapping[str, Any]
    closed: Mapping[str, tuple[str, ...]]
    #: Every flow, movement and noise, with its rate as a tree.
    terms: tuple[Term, ...]
    #: The random processes of the environment, by name.
    processes: Mapping[str, Process]
    #: The names of the running totals of flows.
    tallies: tuple[str, ...]
    #: The period as the user gave it: a number, a parameter's name or None.
    declared_period: float | str | None
    #: The parameters that are no rate and no size, and so may be negative.
    signed: frozenset[str] = frozenset()
    #: Where no period is declared: that of the Schedules, if every rate repeats with it.
    implied_period: float | None = None
    #: The time at which the rates are held fixed, if they are.
    frozen_at: float | None = None

    @property
    def period(self) -> float | None:
        """The time after which the rates repeat, if it is declared or a Schedule gives it."""
        period: Any = self.declared_period
        if period is None:
            return self.implied_period
        if isinstance(period, str):
            period = np.unique(self.values(0)[period]).squeeze()
        return number("period", period)

    @property
    def changing(self) -> bool:
        """Whether a rate depends on time."""
        if self.frozen_at is not None:
            return False
        has_jumps = any(len(schedule.times) > 1 for schedule in self.schedules.values())
        return has_jumps or any(TIME in walk(term.rate) for term in self.terms)

    @property
    def rows(self) -> dict[str, slice]:
        """Where each compartment, tally and process is in the state, which holds them in turn."""
        widths = dict.fromkeys([*self.compartments, *self.tallies], self.groups)
        for name, process in self.processes.items():
            widths[name] = 1 if process.shared else self.groups
        rows, start = {}, 0
        for name, width in widths.items():
            rows[name] = slice(start, start + width)
            start += width
        return rows

    @property
    def noises(self) -> list[Term]:
        """The terms that are white noise."""
        return [term for term in self.terms if term.kind == "noise"]

    @property
    def schedules(self) -> dict[str, Schedule]:
        """The parameters that are Schedules, by name."""
        return {k: value for k, value in self.parameters.items() if isinstance(value, Schedule)}

    @property
    def schedule_periods(self) -> set[float]:
        """The periods of the Schedules that repeat."""
        return {s.period for s in self.schedules.values() if s.period is not None and repeats(s)}

    def jumps(self, begin: float, end: float) -> list[float]:
        """Return, in order, the times strictly between `begin` and `end` when a Schedule jumps."""
        times: set[float] = set()
        for schedule in self.schedules.values():
            times.update(jump_times(schedule, begin, end).tolist())
        return sorted(times)

    def dates(self) -> list[float]:
        """Return 0, and each time at which the Schedules first take a new combination of values.

        These are the times at which to check a model. If no Schedule repeats they are all of its
        jumps; `jumps` gives those of any Schedule.
        """
        periods = self.schedule_periods
        if not periods:
            return [0.0, *self.jumps(0, np.inf)]
        schedules = self.schedules.values()
        once = [schedule.times for schedule in schedules if not repeats(schedule)]
        starts = np.unique(np.concatenate([[0.0], *once]))
        span = max(periods) * (1 if len(periods) == 1 else _MOST_CYCLES)
        candidates = {*starts.tolist()}
        for start in starts:
            candidates.update(self.jumps(start, start + span))
        times = np.array(sorted(candidates))
        combinations = np.column_stack([index_at(schedule, times) for schedule in schedules])
        _, first_seen = np.unique(combinations, axis=0, return_index=True)
        return sorted(times[first_seen].tolist())

    def values(self, at: float) -> dict[Any, Any]:
        """Return the parameters, and time itself, at one time."""
        if self.frozen_at is not None:
            at = self.frozen_at
        values: dict[Any, Any] = {}
        for name, value in self.parameters.items():
            values[name] = value(at) if isinstance(value, Schedule) else value
        values[TIME] = at
        return values

    def constant(self, tree: Tree, at: float) -> Any:
        """Return the value of an expression in the parameters.

        A division by the size of an empty group gives 0: nobody there has a share of anything.
        """
        values = self.values(at)

        def divide(numerator: Any, denominator: Any) -> Any:
            if any(denominator is values[size] for size in self.closed):
                denominator = np.where(denominator > 0, denominator, np.inf)
            return ON_ARRAYS["/"](numerator, denominator)

        with np.errstate(all="ignore"):
            return evaluate(tree, values, ON_ARRAYS | {"/": divide})

    def is_silent(self, term: Term) -> bool:
        """Say whether the coefficient of a term is zero in every group, at all times."""
        coefficient = product(term.rate, self.parameters).coefficient
        for factor in [coefficient, *product(coefficient, ()).above]:
            if TIME in walk(factor):
                continue
            if not any(np.any(self.constant(factor, at)) for at in self.dates()):
                return True
        return False
