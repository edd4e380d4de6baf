"""What a simulation in the browser is made from, and the changes that a preset makes to it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from ..analysis.equilibria import start_state
from ..analysis.structure import has_seasons_without_disease
from ..analysis.system import System
from ..analysis.timeline import phases
from ..declaration.inputs import Array, by_group, number, one_of
from ..declaration.model import Model, parsed
from ..declaration.schedule import repeats
from ..inference.counts import Counts, Reports
from ..solvers.simulation import check_scheme
from ..solvers.starts import whole_people
from .dated import Dated
from .declaration import declaration

Changes = Mapping[str, Any] | Model

SCHEMES = ("positive", "euler", "gillespie")
MOST_STEPS = 2**19
_OF_THE_RUN = ("start", "t_end", "dt", "scheme")  # the settings that the model does not hold
_OF_SCHEDULES = ("dates", "periods")  # in JSON these stand apart from the parameters' values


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
        system = System(self.model)
        state = start_state(system, self.start, warn=False)  # it may be a slider's end
        self._check_seasonal_start(system, state)
        one_of("scheme", self.scheme, SCHEMES)
        t_end = number("t_end", self.t_end)
        if self.dt is not None:
            self._check_step(t_end, number("dt", self.dt))
        if self.scheme == "gillespie":
            check_scheme(phases(self.model, 0, t_end), self.scheme)
            whole_people(system, self.start, state[None])
        if self.data is not None:
            _check_data(self.data, t_end)

    def _check_seasonal_start(self, system: System, state: Array) -> None:
        """Refuse a start that omits an uninfected compartment, if those have seasons.

        Python fills it in from the periodic state without disease, as in `state`. The browser
        cannot.
        """
        model = self.model
        if not (parsed(model).period and has_seasons_without_disease(model)):
            return
        if set(model.compartments) - {*self.start, *model.infected}:
            orbit = {name: part.round(6).tolist() for name, part in system.split(state).items()}
            raise ValueError(
                "The uninfected have seasons of their own, so an explorer needs every "
                f"compartment in the start; on their periodic orbit that is {orbit}."
            )

    def _check_step(self, t_end: float, dt: float) -> None:
        if self.scheme == "gillespie":
            raise ValueError(
                "scheme 'gillespie' has no step; leave out dt, or give it only to the presets "
                "or sides that have another scheme."
            )
        if not 1 <= t_end / dt <= MOST_STEPS:
            raise ValueError(
                f"dt = {dt:g} gives {t_end / dt:.3g} steps up to t_end = {t_end:g}; an "
                f"explorer takes from 1 to {MOST_STEPS:,}. Change dt or t_end."
            )

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """Those of the model and of the reports, each in its full shape."""
        parameters = dict(self.model.parameters)
        if self.data:
            parameters |= Reports(self.data, self.model).own
        return parameters

    def __getitem__(self, key: str) -> Any:
        """Return the value that `changed` would replace."""
        if key in self.parameters:
            return self.parameters[key]
        if key in _OF_THE_RUN:
            return getattr(self, key)
        return getattr(self.model, key)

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

        known = [*self.parameters, "calculus", "correlation_time", *_OF_THE_RUN]
        of_run, of_data, of_model = {}, {}, {}
        for key, value in changes.items():
            one_of("the setting", key, known)
            if self.data and key in self.data.parameters:
                of_data[key] = value
            elif key in _OF_THE_RUN and key not in self.parameters:
                of_run[key] = value
            elif isinstance(value, Dated):
                of_model[key] = value.schedule()
            else:
                of_model[key] = value
        data = self.data.replace(**of_data) if self.data else None
        return replace(self, model=self.model.replace(**of_model), data=data, **of_run)

    def as_json(self) -> dict[str, Any]:
        """Return the settings as the browser reads them. A matrix is flat, and so is a Schedule.

        A link hashes this, so the keys keep their order, and a new one is left out unless needed.
        """
        model = self.model
        json = {
            "parameters": {
                name: Dated.of(value).values.ravel().tolist()
                for name, value in self.parameters.items()
            },
            "start": {
                name: by_group(name, people, model.groups).tolist()
                for name, people in self.start.items()
            },
            "calculus": model.calculus,
            "correlation_time": model.correlation_time,
            "t_end": float(self.t_end),
            "dt": None if self.dt is None else float(self.dt),
            "scheme": self.scheme,
        }
        schedules = parsed(model).schedules
        if schedules:
            json["dates"] = {name: each.times.tolist() for name, each in schedules.items()}
        if periods := {name: each.period for name, each in schedules.items() if repeats(each)}:
            json["periods"] = periods
        return json


def _check_data(data: object, t_end: float) -> None:
    if not isinstance(data, Counts):
        raise ValueError(f"data must be epilib.Counts(times, values); got {data!r:.80}.")
    last = data.times[-1]
    if last > t_end:
        raise ValueError(f"data reach t = {last:g}, beyond t_end = {t_end:g}; raise t_end.")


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


def _difference(
    before: dict[str, Any], after: dict[str, Any], named: Collection[str]
) -> dict[str, Any]:
    """Return the part of some settings in JSON that differs from `before`, or is `named`.

    What is named counts even if it is the same, so that a preset can undo what a menu has done.
    A link hashes the result, so the keys keep their order.
    """

    def whole_parameter(json: dict[str, Any], name: str) -> list[Any]:
        return [json.get(key, {}).get(name) for key in ("parameters", *_OF_SCHEDULES)]

    difference = {}
    for key, value in after.items():
        if key not in _OF_SCHEDULES and (key in named or value != before[key]):
            difference[key] = value
    difference["parameters"] = parameters = {}
    for name, value in after["parameters"].items():
        if name in named or whole_parameter(after, name) != whole_parameter(before, name):
            parameters[name] = value
    for key in _OF_SCHEDULES:
        if own := {name: each for name, each in after.get(key, {}).items() if name in parameters}:
            difference[key] = own
    return difference


def read_options(argument: str, base: Settings, given: object) -> list[Option]:
    """Return an option for each entry of `given`, a dictionary from labels to changes, checked.

    An entry that is a model changes whatever differs from `base`. `argument` names the dictionary
    in a message, as "presets" does.
    """
    if not isinstance(given, Mapping):
        raise ValueError(
            f"{argument} must be a dictionary such as {{'Strong noise': {{'sigma': 0.2}}}}; "
            f"got {given!r:.80}."
        )
    before = base.as_json()
    options = []
    for label, changes in given.items():
        try:
            settings = base.changed(changes)
        except ValueError as error:
            raise ValueError(f"{argument}[{label!r}]: {error}") from None
        named = () if isinstance(changes, Model) else changes
        json = _difference(before, settings.as_json(), named)
        keys = [key for key in json if key not in ("parameters", *_OF_SCHEDULES)]
        values = {key: settings[key] for key in [*keys, *json["parameters"]]}
        options.append(Option(str(label), settings, values, json))
    return options
