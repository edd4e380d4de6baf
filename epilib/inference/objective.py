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
from .counts import Counts
from .likelihood import follow, prepare, run_filters

REACH = 1e6  # the factor by which a parameter may differ from its first guess
IMPOSSIBLE = -1e15  # the score of each report that cannot be reached or explained
_KEY = re.compile(r"((?:start\.)?\w+(?:\.values)?)((?:\[\d+\])*)")


class Unknown(NamedTuple):
    """A free parameter: the entries `place` of the array `name`, which share one value."""

    key: str
    name: str
    place: tuple[int, ...]
    guess: float
    low: float
    high: float


@dataclass(frozen=True)
class Objective:
    """A function to maximise. It can be sent to another process.

    Without noise it has no `particles`, and then no `dt` means the exact solution.
    """

    model: Model
    start: Mapping[str, ArrayLike]
    data: Counts
    scheme: str
    particles: int
    given_dt: float | None
    unknowns: tuple[Unknown, ...] = ()
    dt: float | None = None
    finest: float = 0.0

    def freeing(self, free: Sequence[str], bounds: Mapping[str, Any] | None) -> "Objective":
        """Return the objective in these parameters."""
        keys, ranges = [free] if isinstance(free, str) else free, mapped("bounds", bounds)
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
        """Return a copy of every array that could be fitted."""
        model, arrays = self.model, {}
        for name, value in model.parameters.items():
            dated = isinstance(value, Schedule)
            arrays[f"{name}.values" if dated else name] = np.array(value.values if dated else value)
        if model.correlation_time:
            arrays["correlation_time"] = np.array(model.correlation_time)
        starts = {f"start.{name}": value for name, value in self.start.items()}
        others = {**starts, **self.data.parameters}
        return arrays | {name: by_group(name, v, model.groups) for name, v in others.items()}

    def _unknown(self, key: str, bounds: Any) -> Unknown:
        match, arrays = _KEY.fullmatch(key.replace(" ", "").replace(",", "][")), self._arrays()
        name = match[1] if match else key
        one_of("free: the parameter", name, arrays)
        index = tuple(map(int, re.findall(r"\d+", match[2] if match else "")))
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
        guess, most = float(entries.max()), 1 if name == self.data.probability else np.inf
        try:
            low, high = map(float, (0, most) if bounds is None else bounds)
        except (TypeError, ValueError):
            raise ValueError(
                f"bounds: give {key} two numbers, as in (0, 1) or (2, np.inf); got {bounds!r:.80}."
            ) from None
        if not (0 <= low <= guess <= high and low < high and guess > 0):
            raise ValueError(
                f"free: {key} starts at {guess:g}, with the bounds ({low:g}, {high:g}); give it a "
                "first guess above zero, between bounds that are not negative."
            )
        return Unknown(key, name, index, guess, low, min(high, most))

    @property
    def box(self) -> Array:
        """The least and the greatest point, as two rows."""
        ends = [(max(u.low, u.guess / REACH), min(u.high, u.guess * REACH)) for u in self.unknowns]
        return np.log(ends).T

    def values(self, point: Array) -> dict[str, float]:
        """Return the parameters at a point.

        They are rounded, because a filter would magnify a difference between two machines in the
        last bit of a parameter.
        """
        digits = 4 if self.particles else 12
        return {
            u.key: min(max(float(f"{value:.{digits}e}"), u.low), u.high)
            for u, value in zip(self.unknowns, np.exp(point), strict=True)
        }

    def at(self, point: Array) -> tuple[Model, dict[str, ArrayLike], Counts]:
        """Return the model, the start and the counts at a point."""
        arrays, start = self._arrays(), dict(self.start)
        for unknown, value in zip(self.unknowns, self.values(point).values(), strict=True):
            arrays[unknown.name][unknown.place] = value
        changes: dict[str, Any] = {}
        reporting = {}
        for name in {unknown.name for unknown in self.unknowns}:
            if name.startswith("start."):
                start[name.removeprefix("start.")] = arrays[name]
            elif name in self.data.parameters:
                reporting[name] = arrays[name].squeeze()
            elif (plain := name.removesuffix(".values")) != name:
                changes[plain] = Schedule(self.model.parameters[plain].times, arrays[name])
            else:
                changes[name] = arrays[name]
        data = self.data.replace(**reporting) if reporting else self.data
        return self.model.replace(**changes) if changes else self.model, start, data

    def near(self, point: Array) -> "Objective":
        """Return the objective with a step that suits a point, and that stays put around it.

        Without noise the step is a tenth of the usual one. A search that runs off to huge rates
        would never finish, so the step is at least a twentieth of the first guess's, or 1/20,000 of
        the whole time if that is less.
        """
        if self.scheme == "gillespie" or self.finest == np.inf:
            return self
        try:
            dt = self.given_dt or prepare(*self.at(point), self.scheme)[0].step(None) or 0
        except ValueError:
            if self.dt is None:
                raise
            return self
        dt /= 1 if self.particles else 10
        finest = self.finest or min(dt / 20, self.data.times[-1] / 20_000)
        return replace(self, dt=max(dt, finest), finest=finest)

    def exact(self) -> "Objective":
        """Return the objective without noise, by the slower solver that controls its error."""
        return replace(self, dt=None, finest=np.inf)

    def rough(self) -> "Objective":
        """Return a cheap likeness for a wide search: fewer particles, and no whole people."""
        few = min(self.particles, max(self.particles // 8, 128))
        if self.scheme == "gillespie" and parsed(self.model).processes:
            return replace(self, scheme="positive", particles=few)
        return replace(self, particles=few)

    def skeleton(self) -> "Objective | None":
        """Return the objective without noise, in the parameters that remain, if there is one."""
        try:
            quiet = self.model.without_noise().replace(correlation_time=0)
        except ValueError:
            return None
        f = Objective(quiet, self.start, self.data, "positive", 0, None)
        arrays = f._arrays()
        kept = tuple(u for u in self.unknowns if np.any(arrays.get(u.name, 0)))
        return None if parsed(quiet).processes else replace(f, unknowns=kept)

    def __call__(self, point: Array, seed: int = 0) -> float:
        """Return the log-likelihood. An impossible point scores by how far it gets."""
        try:
            return self.score(point, seed)
        except ValueError:  # such as a negative rate, or more cases than people
            return IMPOSSIBLE * (len(self.data.times) + 1)

    def score(self, point: Array, seed: int = 0) -> float:
        """Return the same, but raise the error of a point that the model or the counts refuse."""
        process, reports = prepare(*self.at(point), self.scheme)
        process.dt = self.dt
        if self.particles:
            logs = run_filters(process, reports, (1, self.particles), seed).logs
        else:
            logs = follow(process, reports).logs
        times, explained = len(self.data.times), int(np.isfinite(logs).sum())
        return float(logs[-1, 0]) if explained == times else IMPOSSIBLE * (times - explained)
