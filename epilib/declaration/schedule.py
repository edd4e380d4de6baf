"""A parameter that jumps at stated times."""

from collections.abc import Iterable
from math import floor

import numpy as np
from numpy.typing import ArrayLike

from .inputs import Array, number, numbers, read_only

MOST_JUMPS = 1_000_000  # of one Schedule in one run
_ROUNDING = 1e-14  # 0.3 is three periods of 0.1, though in floating point it falls just short


class Schedule:
    """The value of a parameter, from each time until the next.

    Parameters
    ----------
    times
        Increasing times, the first of which is 0.
    values
        One for each time: a number, a number for each group, or a matrix.
    period
        The time after which it starts again, as school terms do each year. It must be later than
        the last of `times`. Without it, the last value holds for ever. A model whose rates all
        repeat with this period needs no `period` of its own.

    Examples
    --------
    >>> import epilib as ep
    >>> lockdown = ep.Schedule([0, 10, 40], [0.5, 0.2, 0.5])
    >>> print(lockdown(9.9), lockdown(10), lockdown(100))
    0.5 0.2 0.5
    >>> school_week = ep.Schedule([0, 5], [1.6, 0.2], period=7)
    >>> print(school_week(6), school_week(7), school_week(12))
    0.2 1.6 0.2
    """

    _period: float | None = None  # also for a pickle that was made without one

    def __init__(
        self, times: ArrayLike, values: Iterable[ArrayLike], period: float | None = None
    ) -> None:
        self._times = _read_times(times)
        self._values = _read_values(values, len(self._times))
        if period is None:
            return
        self._period = number("Schedule: period", period)
        if self._period <= self._times[-1]:
            raise ValueError(
                f"Schedule: the period, {self._period:g}, must be later than the last time, "
                f"{self._times[-1]:g}; list the jumps of one period only, without its end."
            )

    @property
    def times(self) -> Array:
        """When each value begins; in the first period, if it repeats."""
        return read_only(self._times)

    @property
    def values(self) -> Array:
        """The values, along the first axis."""
        return read_only(self._values)

    @property
    def period(self) -> float | None:
        """The time after which it starts again, or None."""
        return self._period

    def __call__(self, t: ArrayLike) -> Array:
        """Return the value at the time `t`, or the values at several."""
        return self._values.take(index_at(self, numbers("t", t)), axis=0)

    def _key(self) -> tuple[object, ...]:
        return self._times.tobytes(), self._values.shape, self._values.tobytes(), self._period

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        repeats = "" if self._period is None else f", period={self._period}"
        return f"Schedule({self._times.tolist()}, {self._values.tolist()}{repeats})"


def _read_times(times: ArrayLike) -> Array:
    starts = numbers("Schedule: times", times)
    is_list = starts.ndim == 1 and len(starts) > 0
    if not is_list or starts[0] != 0 or np.any(np.diff(starts) <= 0):
        raise ValueError(
            f"Schedule: times must start at 0 and increase, as [0, 10, 40] does; got {times!r:.80}."
        )
    return starts


def _read_values(values: Iterable[ArrayLike], count: int) -> Array:
    """Return `count` values of one shape. The model checks their signs: it knows their use."""
    listed = list(values) if np.iterable(values) else [values]
    arrays = [
        numbers(f"Schedule: values[{i}]", value, signed=True) for i, value in enumerate(listed)
    ]
    shapes = {array.shape for array in arrays} - {()}
    if len(arrays) != count or len(shapes) > 1:
        raise ValueError(
            f"Schedule: give one value for each of the {count} times, all of one shape "
            f"or single numbers; got {len(arrays)} value(s)."
        )
    return np.array(np.broadcast_arrays(*arrays))


def index_at(schedule: Schedule, t: Array) -> np.ndarray:
    """Return the index of the value that holds at each of the times `t`."""
    if schedule.period is not None:
        t = np.mod(t * (1 + _ROUNDING), schedule.period)
    return np.asarray(np.searchsorted(schedule.times, t, "right") - 1)


def repeats(schedule: Schedule) -> bool:
    """Say whether a Schedule goes on jumping for ever."""
    return schedule.period is not None and len(schedule.times) > 1


def jump_times(schedule: Schedule, begin: float, end: float) -> Array:
    """Return the times strictly between `begin` and `end` at which a new value begins."""
    times, period = schedule.times, schedule.period
    if period is not None and repeats(schedule):
        first, last = floor(begin / period), floor(end / period)
        if (last - first) * len(times) > MOST_JUMPS:
            raise ValueError(
                f"A Schedule with the period {period:g} jumps too often between t = {begin:g} and "
                f"{end:g} to be followed; shorten the run, or check the unit of the period."
            )
        period_starts = period * np.arange(first, last + 1)
        times = np.add.outer(period_starts, times).ravel()
        begin, end = begin * (1 + _ROUNDING), end * (1 - _ROUNDING)
    return times[(begin < times) & (times < end)]
