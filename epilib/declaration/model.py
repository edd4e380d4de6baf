"""A model, declared once. Everything else in the library derives from this declaration."""

import dataclasses
from collections.abc import Mapping, Sequence
from contextlib import suppress
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .checks import (
    SETTINGS,
    check_names,
    check_populations,
    check_values,
    listed,
    mapped,
)
from .environment import OrnsteinUhlenbeck, Regimes, Switching, read_environment
from .expressions import names
from .inputs import number, one_of, whole
from .parameters import negative_parameters, shape_parameters, signed_parameters
from .parsed import ParsedModel
from .periods import check_period, period_of_schedules
from .rates import divided, prepared, product
from .schedule import Schedule
from .terms import Flow, Move, Noise, read_terms

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _is_matrix(value: Any) -> bool:
    first = value(0) if isinstance(value, Schedule) else value
    return bool(np.ndim(first) == 2)


def _tallies(declared: Sequence[Flow | Move | Noise]) -> list[str]:
    """Return the names of the tallies, each once, in the order in which they are declared."""
    tallies: list[str] = []
    for item in declared:
        if not isinstance(item, Move) and item.tally is not None and item.tally not in tallies:
            tallies.append(item.tally)
    return tallies


class Model:
    """An epidemic model in one or more groups, as an immutable value.

    Parameters
    ----------
    compartments
        Their names. Every group has them all.
    infected
        The compartments that carry the infection, latent ones and those who can relapse included.
        A model with none can be simulated, and has no threshold.
    parameters
        Numbers by name: one for each group, or a single one for all. A parameter before ``@`` in a
        rate is a matrix, and one that jumps is a `Schedule`. A rate or a size cannot be negative; a
        phase, an exponent or the a of ``1 + a * cos(t)`` can. Read them back as ``model.beta`` or
        ``model.parameters["beta"]``.
    flows, noise
        A list of `Flow` and `Move`, and a list of `Noise`.
    closed
        Populations of fixed size, as ``{"N": ["S", "I"]}``: the parameter that gives the size, and
        the compartments that add up to it. If people move between groups, it gives the groups'
        sizes at the start, and only their total is fixed.
    environment
        Random processes for use in the rates, as ``{"Y": OrnsteinUhlenbeck("tau")}``; see also
        `Switching` and `Regimes`. Read a path of one as ``run["Y"]``.
    period
        The time after which the rates repeat: a number, or a parameter's name. `r0` and
        `lyapunov_exponent` then use Floquet's theory. By default it is the longest period of a
        `Schedule`, if every rate repeats with that.
    calculus
        ``"ito"`` or ``"stratonovich"``: how the noise is read.
    correlation_time
        Above zero, transmission noise is no longer white. The rate that it perturbs becomes
        ``beta[k][k] * exp(sqrt(v) * Y - v / 2)``, with Y a stationary Ornstein-Uhlenbeck process of
        unit variance. The rate stays positive, keeps its mean, and has the variance
        ``sigma**2 / (2 * correlation_time)`` of white noise smoothed over that time.
    name, symbols
        A title, and TeX for any declared name, as ``{"death_s": "d^S"}``. For display only.
    groups
        The number of groups. By default the parameters' shapes give it.

    Examples
    --------
    >>> import epilib as ep
    >>> sis = ep.Model(
    ...     compartments=["S", "I"], infected=["I"], closed={"N": ["S", "I"]},
    ...     parameters={"beta": 0.02, "gamma": 1, "N": 100},
    ...     flows=[ep.Flow("S", "I", "S * (beta @ I)"), ep.Flow("I", "S", "gamma * I")])
    >>> round(ep.r0(sis), 6), round(ep.r0(sis.replace(gamma=4)), 6)
    (2.0, 0.5)
    """

    name: str
    compartments: tuple[str, ...]
    infected: tuple[str, ...]
    parameters: Mapping[str, Any]  # an array, or a Schedule of them
    flows: tuple[Flow | Move, ...]
    noise: tuple[Noise, ...]
    closed: Mapping[str, tuple[str, ...]]
    calculus: str
    correlation_time: float
    symbols: Mapping[str, str]
    groups: int
    _optional: Mapping[str, Any]  # period and environment; a parameter of that name comes first
    _parsed: ParsedModel

    def __init__(
        self,
        *,
        compartments: Sequence[str],
        infected: Sequence[str] = (),
        parameters: Mapping[str, ArrayLike | Schedule],
        flows: Sequence[Flow | Move],
        noise: Sequence[Noise] = (),
        closed: Mapping[str, Sequence[str]] | None = None,
        environment: Mapping[str, OrnsteinUhlenbeck | Switching | Regimes] | None = None,
        period: float | str | None = None,
        calculus: str = "ito",
        correlation_time: float = 0.0,
        name: str = "Model",
        symbols: Mapping[str, str] | None = None,
        groups: int | None = None,
    ) -> None:
        compartments = listed("compartments", compartments, str)
        infected = listed("infected", infected, str)
        flows, noise = listed("flows", flows, Flow, Move), listed("noise", noise, Noise)
        parameters, symbols = mapped("parameters", parameters), mapped("symbols", symbols)
        environment = mapped("environment", environment)
        closed = {k: listed("closed", v, str) for k, v in mapped("closed", closed).items()}
        tallies = _tallies([*flows, *noise])
        check_names([*compartments, *parameters, *environment, *tallies])
        check_populations(compartments, infected, parameters, closed)
        one_of("calculus", calculus, ("ito", "stratonovich"))

        # Parse the rates, and the settings of the environment.
        processes = read_environment(environment, tuple(parameters))
        terms = read_terms(
            [*flows, *noise],
            compartments,
            infected,
            tuple(parameters),
            tuple(environment),
            closed,
            negative_parameters(parameters),
        )
        rates = [term.rate for term in terms]
        motions = [term.motion for term in noise]
        for key in symbols:
            one_of("symbols: the name", key, [*compartments, *parameters, *environment, *motions])
        for key in environment:
            if key in motions or not any(key in names(rate) for rate in rates):
                raise ValueError(f"environment: {key} must occur in a rate, and name no motion.")
        if isinstance(period, str):
            one_of("period: the parameter", period, parameters)

        # How a parameter is used decides its shape, and whether it may be negative.
        settings = [tree for process in processes.values() for tree in process.settings]
        expressions = [*rates, *settings, *closed]
        signed = signed_parameters(parameters, expressions, compartments)
        if groups is not None:
            groups = whole("groups", groups)
        groups, shaped = shape_parameters(parameters, expressions, groups)

        # A model refuses assignment, so its attributes are put straight into its dictionary.
        vars(self).update(
            name=str(name),
            compartments=compartments,
            infected=tuple(c for c in compartments if c in infected),
            parameters=MappingProxyType(shaped),
            flows=flows,
            noise=noise,
            closed=MappingProxyType(closed),
            calculus=calculus,
            correlation_time=number("correlation_time", correlation_time, zero=True),
            symbols=MappingProxyType(symbols),
            groups=groups,
            _optional={"period": period, "environment": MappingProxyType(environment)},
        )
        matrices = {key for key, value in shaped.items() if _is_matrix(value)}
        prepared_terms = tuple(
            dataclasses.replace(term, hazard=prepared(term.hazard, shaped, matrices))
            for term in terms
        )
        declaration = ParsedModel(
            compartments=self.compartments,
            groups=groups,
            parameters=self.parameters,
            closed=self.closed,
            terms=prepared_terms,
            processes=processes,
            tallies=tuple(tallies),
            declared_period=period,
            signed=signed,
        )
        check_values(declaration, self.correlation_time)
        if length := declaration.period:
            check_period(declaration, length)
        elif implied := period_of_schedules(declaration):
            declaration = dataclasses.replace(declaration, implied_period=implied)
        vars(self)["_parsed"] = declaration

    @property
    def motions(self) -> tuple[str, ...]:
        """The scalar Brownian motions, in the order of the last axis of ``increments``.

        Those of the noise come first, and then one that drives each process of the environment.
        """
        shared = {term.motion: term.shared for term in self.noise}
        shared |= {name: process.shared for name, process in self._parsed.processes.items()}
        motions = []
        for name, is_shared in shared.items():
            if is_shared:
                motions.append(name)
            else:
                motions += [f"{name}[{k}]" for k in range(self.groups)]
        return tuple(motions)

    def replace(self, **changes: Any) -> "Model":
        """Return a copy with other parameter values, or other settings.

        The settings are `calculus`, `correlation_time`, `period` and `environment`.
        """
        arguments = self.__getstate__()
        for key, value in changes.items():
            one_of("replace: the parameter", key, [*self.parameters, *SETTINGS, *self._optional])
            if key in self.parameters:
                arguments["parameters"][key] = value
            else:
                arguments[key] = value
        return Model(**arguments)

    def without_noise(self) -> "Model":
        """Return a copy with no white noise: the parameters that multiply it alone are zero."""
        declaration = self._parsed
        others = [term.rate for term in declaration.terms if not term.motion]
        for process in declaration.processes.values():
            others += process.settings
        used_elsewhere = {name for tree in others for name in names(tree)} | set(self.closed)

        coefficients = [product(t.rate, self.parameters).coefficient for t in declaration.noises]
        own = {name for tree in coefficients for name in names(tree)} - used_elsewhere
        # If one of those is a divisor, only the ones that are factors can be zero.
        factors = {name for name in own if any(divided(tree, name) for tree in coefficients)}
        for zeroed in (own, factors):
            with suppress(ValueError):
                quiet = self.replace(**dict.fromkeys(zeroed, 0))
                if all(map(quiet._parsed.is_silent, quiet._parsed.noises)):
                    return quiet
        raise ValueError("without_noise needs each noise term to have a parameter of its own.")

    def diagram(self, ax: "Axes | None" = None) -> None:
        """Draw the flow diagram with matplotlib, in `ax` or in a new figure."""
        from ..figures.diagram import flow_diagram

        flow_diagram(self, ax)

    def _repr_latex_(self) -> str:
        from .equations import latex

        return latex(self)

    def __repr__(self) -> str:
        return f"<{self.name}: {', '.join(self.compartments)} in {self.groups} group(s)>"

    def __getattr__(self, name: str) -> Any:
        try:
            return (vars(self)["_optional"] | vars(self)["parameters"])[name]
        except KeyError:
            raise AttributeError(f"The model has no parameter or attribute {name!r}.") from None

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A model does not change; use model.replace({name}=...) for a copy.")

    def __getstate__(self) -> dict[str, Any]:
        """Return the arguments that declare this model again."""
        public = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        arguments = {**public, **self._optional}
        return {k: dict(v) if isinstance(v, Mapping) else v for k, v in arguments.items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(Model(**state)))

    def _key(self) -> tuple[object, ...]:
        """Return what two equal models have in common: all but what is for display."""
        values = frozenset(
            (name, value if isinstance(value, Schedule) else tuple(value.flat))
            for name, value in self.parameters.items()
        )
        changes = self._parsed.period, tuple(self._parsed.processes.items()), self._parsed.frozen_at
        form = (self.compartments, self.infected, self.flows, self.noise, self.groups, changes)
        return form, frozenset(self.closed.items()), self.calculus, self.correlation_time, values

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())


def parsed(model: Model) -> ParsedModel:
    """Return what the rest of the library reads from a model."""
    return model._parsed


def motion_index(model: Model, name: str, shared: bool, group: int) -> int:
    """Return the place in `Model.motions` of the motion that drives a noise or a process.

    `name` is that of the Brownian motion, or of the process. Unless it is `shared`, each `group`
    has its own.
    """
    return model.motions.index(name if shared else f"{name}[{group}]")


def frozen_rates(model: Model, at: float | None) -> Model:
    """Return the model with its rates fixed as they are at one time; with None, itself."""
    if at is None:
        return model
    fixed = dataclasses.replace(parsed(model), frozen_at=number("at", at, zero=True))
    frozen = object.__new__(Model)
    vars(frozen).update(vars(model), _parsed=fixed)
    return frozen
