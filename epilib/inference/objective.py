"""The log-likelihood as a function of a point: the logarithms of the free parameters."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..declaration.checks import mapped
from ..declaration.inputs import Array, by_group, one_of
from ..declaration.model import Model, parsed
from ..declaration.schedule import Schedule
from .filtering import follow, prepare, run_filters
from .observations import Data, all_times, reporting_parameters, series_of, with_parameters

REACH = 1e6  # the factor by which a parameter may differ from its first guess
IMPOSSIBLE = -1e15  # the score of each report that cannot be reached or explained
_MOST_STEPS = 200_000  # of one solution of the ODE
_KEY = re.compile(r"((?:start\.)?\w+(?:\.values)?)((?:\[\d+\])*)")


class Unknown(NamedTuple):
    """A free parameter: the entries `place` of the array `name`, which share one value.

    `key` is what the caller wrote in `free`, and `low` and `high` are its bounds.
    """

    key: str
    name: str
    place: tuple[int, ...]
    guess: float
    low: float
    high: float


@dataclass(frozen=True)
class Objective:
    """A function to maximise. It can be sent to another process.

    Without noise it has no `particles`, and then no `dt` means the exact solution. `given_dt` is
    the caller's step, `dt` the one in use, and `finest` the least that `near` may choose.
    """

    model: Model
    start: Mapping[str, ArrayLike]
    data: Data
    scheme: str
    particles: int
    given_dt: float | None
    unknowns: tuple[Unknown, ...] = ()
    dt: float | None = None
    finest: float = 0.0

    def freeing(self, free: Sequence[str], bounds: Mapping[str, Any] | None) -> "Objective":
        """Return the objective as a function of the parameters that `free` names, checked.

        `free` and `bounds` are those of `fit`, such as ``["b", "start.I"]`` and ``{"b": (0, 1)}``.
        """
        keys = [free] if isinstance(free, str) else free
        ranges = mapped("bounds", bounds)
        if not isinstance(keys, list | tuple) or not keys:
            raise ValueError(f"free must list names, such as ['b', 'start.I']; got {free!r:.80}.")
        unknowns = [self._unknown(str(key), ranges.get(key)) for key in keys]
        for key in ranges:
            one_of("bounds: the free parameter", key, keys)
        for i, one in enumerate(unknowns):
            for other in unknowns[:i]:
                common = min(len(one.place), len(other.place))
                if one.name == other.name and one.place[:common] == other.place[:common]:
                    raise ValueError(f"free: {other.key} and {one.key} overlap; leave one out.")
        return replace(self, unknowns=tuple(unknowns))

    def _arrays(self) -> dict[str, Array]:
        """Return a copy of every array that could be fitted.

        Each is under the name that `fit` takes for it, such as "beta", "b.values" or "start.I".
        """
        arrays = {}
        for name, value in self.model.parameters.items():
            if isinstance(value, Schedule):
                arrays[f"{name}.values"] = np.array(value.values)
            else:
                arrays[name] = np.array(value)
        if self.model.correlation_time:
            arrays["correlation_time"] = np.array(self.model.correlation_time)
        starts = {f"start.{name}": value for name, value in self.start.items()}
        for name, value in {**starts, **reporting_parameters(self.data)}.items():
            arrays[name] = by_group(name, value, self.model.groups)
        return arrays

    def _unknown(self, key: str, bounds: Any) -> Unknown:
        """Return the parameter that a key such as ``"beta[1][0]"`` names, checked.

        `bounds` is the caller's (low, high) for it, or None. Its present value is the first guess.
        """
        arrays = self._arrays()
        match = _KEY.fullmatch(key.replace(" ", "").replace(",", "]["))
        name, subscripts = match.groups() if match else (key, "")
        one_of("free: the parameter", name, arrays)
        index = tuple(map(int, re.findall(r"\d+", subscripts)))
        try:
            entries = arrays[name][index]
        except IndexError:
            shape = arrays[name].shape
            raise ValueError(f"free: {key} is outside the shape {shape}; count from 0.") from None
        if np.ptp(entries):
            first = key + "[0]" * entries.ndim
            raise ValueError(
                f"free: the entries of {key} differ; free each by itself, as '{first}', or make "
                "them equal to fit one value for all."
            )
        if self.scheme == "gillespie" and (name.startswith("start.") or name in self.model.closed):
            raise ValueError(
                f"free: {key} is a whole number under scheme 'gillespie'; fit the others for each "
                "value of it, and compare the log-likelihoods."
            )
        guess = float(entries.max())
        is_probability = any(name == one.probability for one in series_of(self.data))
        most = 1 if is_probability else np.inf
        try:
            low, high = map(float, (0, most) if bounds is None else bounds)
        except (TypeError, ValueError):
            raise ValueError(
                f"bounds: give {key} two numbers, as in (0, 1) or (2, np.inf); got {bounds!r:.80}."
            ) from None
        if guess < 0:
            raise ValueError(
                f"free: {key} starts at {guess:g}, and a free parameter stays above zero; put the "
                "minus sign in the rate, or write it there as a difference, such as (a - 1)."
            )
        if not (0 <= low <= guess <= high and low < high and guess > 0):
            raise ValueError(
                f"free: {key} starts at {guess:g}, with the bounds ({low:g}, {high:g}); give it a "
                "first guess above zero, between bounds that are not negative."
            )
        return Unknown(key, name, index, guess, low, min(high, most))

    @property
    def box(self) -> Array:
        """The search's limits on the parameters' logarithms: a row of lows, and one of highs."""
        least = [max(unknown.low, unknown.guess / REACH) for unknown in self.unknowns]
        greatest = [min(unknown.high, unknown.guess * REACH) for unknown in self.unknowns]
        return np.log([least, greatest])

    @property
    def guess(self) -> Array:
        """The logarithms of the caller's first guesses, one for each free parameter."""
        return np.log([unknown.guess for unknown in self.unknowns])

    @property
    def times(self) -> Array:
        """The times of the reports."""
        return all_times(self.data)

    def values(self, point: Array) -> dict[str, float]:
        """Return the parameters at a point.

        They are rounded, because a filter would magnify a difference between two machines in the
        last bit of a parameter.

        A point holds their logarithms, in the order of `unknowns`.
        """
        digits = 4 if self.particles else 12
        values = {}
        for unknown, value in zip(self.unknowns, np.exp(point), strict=True):
            rounded = float(f"{value:.{digits}e}")
            values[unknown.key] = min(max(rounded, unknown.low), unknown.high)
        return values

    def at(self, point: Array) -> tuple[Model, dict[str, ArrayLike], Data]:
        """Return the model, the start and the counts, with the free parameters at exp(point)."""
        arrays, start = self._arrays(), dict(self.start)
        for unknown, value in zip(self.unknowns, self.values(point).values(), strict=True):
            arrays[unknown.name][unknown.place] = value
        changes: dict[str, Any] = {}
        reporting = {}
        for name in {unknown.name for unknown in self.unknowns}:
            if name.startswith("start."):
                start[name.removeprefix("start.")] = arrays[name]
            elif name.endswith(".values"):
                parameter = name.removesuffix(".values")
                old = self.model.parameters[parameter]
                changes[parameter] = Schedule(old.times, arrays[name], period=old.period)
            elif name in reporting_parameters(self.data):
                reporting[name] = arrays[name].squeeze()
            else:
                changes[name] = arrays[name]
        model = self.model.replace(**changes) if changes else self.model
        return model, start, with_parameters(self.data, reporting)

    def usual_step(self, point: Array) -> float:
        """Return the default step in time, untested, with the free parameters at exp(point)."""
        process, _ = prepare(*self.at(point), self.scheme)
        return process.untested_step()

    def near(self, point: Array) -> "Objective":
        """Return the objective with a time step that suits a point, and stays put around it.

        A step that changed with the point would put jumps into the function. Without noise (no
        `particles`) the step is a tenth of the usual one. The ODE's steps are limited in number,
        since its fit is checked by `exact`.

        A search that runs off to huge rates would never finish, so the first call sets a floor,
        `finest`: a twentieth of its own step, or 1/20,000 of the whole time if that is less.
        """
        if self.scheme == "gillespie" or self.finest == np.inf:
            return self  # no step to choose: an infinite `finest` marks the result of `exact`
        try:
            dt = self.given_dt or self.usual_step(point)
        except ValueError:  # the model refuses these parameters: keep the last step, if any
            if self.dt is None:
                raise
            return self
        duration = self.times[-1]
        if not self.particles:
            dt = max(dt / 10, duration / _MOST_STEPS)
        finest = self.finest or min(dt / 20, duration / 20_000)
        return replace(self, dt=max(dt, finest), finest=finest)

    def tested(self, point: Array) -> "Objective":
        """Return a noisy objective with a shorter default step, if `simulate` would take one.

        `simulate` tests its step on the model without noise, which is too slow to do throughout a
        search. Here it is done at `point`, the parameters' logarithms. If the step stands, self is
        returned.
        """
        if self.given_dt or self.dt is None:
            return self
        process, _ = prepare(*self.at(point), self.scheme)
        dt = process.step(None)
        if dt is None or dt >= process.untested_step():
            return self
        return replace(self, given_dt=dt, dt=dt, finest=dt)

    def exact(self) -> "Objective":
        """Return the objective without noise, by the slower solver that controls its error."""
        return replace(self, dt=None, finest=np.inf)

    def rough(self) -> "Objective":
        """Return a cheap likeness for a wide search, with fewer particles.

        Gillespie's method gives way to the positive scheme only if the model has a random
        environment.
        """
        few = min(self.particles, max(self.particles // 8, 128))
        if self.scheme == "gillespie" and parsed(self.model).processes:
            return replace(self, scheme="positive", particles=few)
        return replace(self, particles=few)

    def without_noise(self) -> "Objective | None":
        """Return the objective of the ODE, in the parameters that remain, if there is one.

        Those that remain are the free parameters that do not vanish with the noise. The result is
        None if the noise cannot be switched off, or the model has a random environment.
        """
        try:
            quiet = self.model.without_noise().replace(correlation_time=0)
        except ValueError:
            return None
        if parsed(quiet).processes:
            return None
        ode = Objective(quiet, self.start, self.data, "positive", 0, None)
        arrays = ode._arrays()
        kept = [unknown for unknown in self.unknowns if np.any(arrays.get(unknown.name, 0))]
        return replace(ode, unknowns=tuple(kept))

    def shared_with(self, other: "Objective") -> np.typing.NDArray[np.bool_]:
        """Say which of the free parameters are also another objective's."""
        return np.array([unknown in other.unknowns for unknown in self.unknowns])

    def __call__(self, point: Array, seed: int = 0) -> float:
        """Return the log-likelihood. An impossible point scores by how far it gets.

        `point` holds the logarithms of the free parameters, and `seed` is the particle filter's.
        The score is IMPOSSIBLE for each report time that is not explained, so a search can still
        improve on it.
        """
        try:
            return self.score(point, seed)
        except ValueError:  # such as a negative rate, or more cases than people
            return IMPOSSIBLE * (len(self.times) + 1)

    def score(self, point: Array, seed: int = 0) -> float:
        """Return the log-likelihood at exp(point), as a call of the objective does.

        But where the model or the counts refuse these parameters, raise their error.
        """
        process, observations = prepare(*self.at(point), self.scheme)
        process.dt = self.dt
        if self.particles:
            logs = run_filters(process, observations, (1, self.particles), seed).logs
        else:
            logs = follow(process, observations).logs
        unexplained = len(process.times) - int(np.isfinite(logs).sum())
        if unexplained:
            return IMPOSSIBLE * unexplained
        return float(logs[-1, 0])
