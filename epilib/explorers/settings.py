"""What a simulation in the browser is made from, and the changes that a preset makes to it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.equilibria import start_state
from ..analysis.structure import has_seasons_without_disease
from ..analysis.system import System
from ..analysis.timeline import phases
from ..declaration.inputs import Array, by_group, number, one_of
from ..declaration.model import Model, parsed
from ..declaration.schedule import Schedule
from ..inference.counts import Counts, Reports
from ..solvers.simulation import check_scheme
from ..solvers.starts import whole_people
from .declaration import declaration

Changes = Mapping[str, Any] | Model

SCHEMES = ("positive", "euler", "gillespie")
MOST_STEPS = 2**19
_OWN = ("start", "t_end", "dt", "scheme")
_INDEX = re.compile(r"\[\s*(\d*)\s*(:?)\s*(\d*)\s*\]")


class Dated(NamedTuple):
    """A parameter's values, each from its date. Sliders may have put the dates out of order."""

    dates: Array
    values: Array

    @staticmethod
    def of(value: Any) -> "Dated":
        """Return a copy of any parameter's value in this form."""
        if isinstance(value, Schedule):
            value = value.times, value.values
        dates, values = value if isinstance(value, tuple) else ([0], [value])
        return Dated(np.array(dates, float), np.array(values, float))

    def schedule(self) -> Schedule:
        """Return the Schedule. A value that would end before it begins is never taken."""
        kept = [i for i, date in enumerate(self.dates) if np.all(date < self.dates[i + 1 :])]
        return Schedule(self.dates[kept], self.values[kept])


@dataclass(frozen=True)
class Settings:
    """A model, a start, a horizon, a step (None for an automatic one) and a scheme, all checked.

    The parameters of any `data` count among the model's.
    """

    model: Model
    start: Mapping[str, ArrayLike]
    t_end: float
    dt: float | None = None
    scheme: str = "positive"
    data: Counts | None = None

    def __post_init__(self) -> None:
        model = self.model
        system = System(model)
        state = start_state(system, self.start)
        # The browser does not start a run on a periodic orbit.
        if parsed(model).period and has_seasons_without_disease(model):
            parts = {name: part.round(6).tolist() for name, part in system.split(state).items()}
            if parts.keys() - {*self.start, *model.infected}:
                raise ValueError(
                    "The uninfected have seasons of their own, so an explorer needs every "
                    f"compartment in the start; on their periodic orbit that is {parts}."
                )
        one_of("scheme", self.scheme, SCHEMES)
        t_end = number("t_end", self.t_end)
        if self.scheme == "gillespie":
            if self.dt is not None:
                raise ValueError(
                    "scheme 'gillespie' has no step; leave out dt, or give it only to the presets "
                    "or sides that have another scheme."
                )
            check_scheme(phases(model, 0, t_end), self.scheme)
            whole_people(system, self.start, state[None])
        if self.dt is not None and not 1 <= t_end / number("dt", self.dt) <= MOST_STEPS:
            raise ValueError(
                f"dt = {self.dt:g} gives {t_end / self.dt:.3g} steps up to t_end = {t_end:g}; an "
                f"explorer takes from 1 to {MOST_STEPS:,}. Change dt or t_end."
            )

        if self.data is not None and not isinstance(self.data, Counts):
            raise ValueError(f"data must be epilib.Counts(times, values); got {self.data!r:.80}.")
        if self.data and self.data.times[-1] > t_end:
            last = self.data.times[-1]
            raise ValueError(f"data reach t = {last:g}, beyond t_end = {t_end:g}; raise t_end.")

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """Those of the model and of the reports, each in its full shape."""
        return {
            **self.model.parameters,
            **(Reports(self.data, self.model).own if self.data else {}),
        }

    def __getitem__(self, key: str) -> Any:
        """Return the value that `changed` would replace."""
        if key in self.parameters:
            return self.parameters[key]
        return getattr(self if key in _OWN else self.model, key)

    def changed(self, changes: Changes) -> "Settings":
        """Return these settings with some changed, or with another model of the same form."""
        if isinstance(changes, Model):
            if declaration(changes) != declaration(self.model):
                raise ValueError(
                    "the model has other compartments, flows, noise or groups than the explorer's; "
                    "make it with model.replace(...), or give it an explorer of its own."
                )
            return replace(self, model=changes)
        if not isinstance(changes, Mapping):
            raise ValueError(f"give a dictionary such as {{'sigma': 0.1}}; got {changes!r:.80}.")
        parameters = self.parameters
        for key in changes:
            one_of("the setting", key, [*parameters, "calculus", "correlation_time", *_OWN])
        own = {key: changes[key] for key in _OWN if key in changes and key not in parameters}
        reporting = {k: v for k, v in changes.items() if self.data and k in self.data.parameters}
        data = self.data and self.data.replace(**reporting)
        others = {
            key: value.schedule() if isinstance(value, Dated) else value
            for key, value in changes.items()
            if key not in own and key not in reporting
        }
        return replace(self, model=self.model.replace(**others), data=data, **own)

    def as_json(self) -> dict[str, Any]:
        """Return the settings as the browser reads them. A matrix is flat, and so is a Schedule."""
        model = self.model
        dates = {
            k: v.times.tolist() for k, v in model.parameters.items() if isinstance(v, Schedule)
        }
        return {
            "parameters": {
                name: Dated.of(value).values.ravel().tolist()
                for name, value in self.parameters.items()
            },
            "start": {c: by_group(c, v, model.groups).tolist() for c, v in self.start.items()},
            "calculus": model.calculus,
            "correlation_time": model.correlation_time,
            "t_end": float(self.t_end),
            "dt": None if self.dt is None else float(self.dt),
            "scheme": self.scheme,
            **({"dates": dates} if dates else {}),
        }


@dataclass(frozen=True)
class Option:
    """A preset, an entry of a menu, or a side of a comparison."""

    label: str
    settings: Settings
    changes: dict[str, Any]  # for Settings.changed
    json: dict[str, Any]  # the same, for the browser

    def as_json(self) -> dict[str, Any]:
        """Return what the browser needs."""
        return {"label": self.label, "changes": self.json}


def read_options(argument: str, base: Settings, given: object) -> list[Option]:
    """Check a dictionary from labels to changes. A model changes what differs from the base."""
    if not isinstance(given, Mapping):
        raise ValueError(
            f"{argument} must be a dictionary such as {{'Strong noise': {{'sigma': 0.2}}}}; "
            f"got {given!r:.80}."
        )
    before, options = base.as_json(), []
    for label, changes in given.items():
        try:
            settings = base.changed(changes)
        except ValueError as error:
            raise ValueError(f"{argument}[{label!r}]: {error}") from None
        after, named = settings.as_json(), () if isinstance(changes, Model) else changes
        dates, earlier = after.pop("dates", {}), before.get("dates", {})
        different = {k: v for k, v in after.items() if k in named or v != before[k]}
        different["parameters"] = {
            k: v
            for k, v in after["parameters"].items()
            if k in named or (v, dates.get(k)) != (before["parameters"][k], earlier.get(k))
        }
        own = {k: settings[k] for k in [*different, *different["parameters"]] if k != "parameters"}
        if dates := {k: v for k, v in dates.items() if k in different["parameters"]}:
            different["dates"] = dates
        options.append(Option(str(label), settings, own, different))
    return options


def read_indices(text: str, groups: int) -> tuple[str, list[list[int]]]:
    """Split ``"beta[1][0:2]"`` into a name and, for each bracket, the groups that it picks."""
    name, picked = _INDEX.sub("", text).strip(), []
    for first, colon, last in _INDEX.findall(text):
        begin = int(first or 0)
        end = int(last or groups) if colon else begin + 1
        if not (first or colon) or (last and not colon) or not begin < end <= groups:
            raise ValueError(f"{text!r} picks no group; groups count from 0 to {groups - 1}.")
        picked.append(list(range(begin, end)))
    return name, picked
