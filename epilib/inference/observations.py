"""Several series of counts, such as cases and deaths, on one clock."""

from collections.abc import Sequence

import numpy as np

from ..declaration.inputs import Array
from ..declaration.model import Model
from .counts import Counts, Reports
from .laws import Report

Data = Counts | Sequence[Counts]
_SAME_TIME = 1e-10  # times that differ by less, relatively, differ only by rounding


def series_of(data: Data) -> list[Counts]:
    """Return the caller's counts as a list, checked."""
    if isinstance(data, Counts):
        return [data]
    is_list = isinstance(data, list | tuple) and len(data) > 0
    if not is_list or not all(isinstance(one, Counts) for one in data):
        raise ValueError(
            f"data must be epilib.Counts(times, values), or a list of them; got {data!r:.80}."
        )
    return list(data)


def all_times(data: Data) -> Array:
    """Return, in order, every time at which some series has a report."""
    if isinstance(data, Counts):
        return data.times
    times = np.unique(np.concatenate([one.times for one in series_of(data)]))
    is_new = np.diff(times, prepend=-np.inf) > _SAME_TIME * times
    return times[is_new]


def reporting_parameters(data: Data) -> dict[str, Array]:
    """Return the parameters of all the series. A name that several use is one parameter."""
    found: dict[str, Array] = {}
    for one in series_of(data):
        for name, value in one.parameters.items():
            earlier = found.setdefault(name, value)
            comparable = earlier.shape == value.shape or 1 in (earlier.size, value.size)
            if not comparable or np.any(earlier != value):
                raise ValueError(
                    f"Two Counts give the parameter {name} different values. Give it one value if "
                    "they share it, or else two names."
                )
    return found


def with_parameters(data: Data, changes: dict[str, Array]) -> Data:
    """Return the counts with other values of their parameters."""
    if not isinstance(data, Counts):
        return [_with_parameters(one, changes) for one in data]
    return _with_parameters(data, changes)


def _with_parameters(data: Counts, changes: dict[str, Array]) -> Counts:
    """Return one series with those of the `changes` that name its own parameters."""
    own = {name: value for name, value in changes.items() if name in data.parameters}
    return data.replace(**own) if own else data


class Observations:
    """The reports of every series, for one pass through their `times`, in order.

    The process restarts its tallies at each of these times, but a series counts from its own last
    report. So for a series that skips some times, the tallies of each state are added up here.
    """

    def __init__(self, data: Data, model: Model, tallies: slice) -> None:
        self.series = [Reports(one, model) for one in series_of(data)]
        self.times = all_times(data)
        reporting_parameters(data)
        #: For each time, the series that report then, each with the row of its counts.
        self.due: list[dict[int, int]] = [{} for _ in self.times]
        self._tallies = tallies
        self._counted: dict[int, Array] = {}
        for number, reports in enumerate(self.series):
            places = np.searchsorted(self.times, reports.data.times, "right") - 1
            for row, place in enumerate(places):
                self.due[place][number] = row
            if reports.reads_tally and len(places) < len(self.times):
                self._counted[number] = np.zeros(1)

    def at(self, index: int, states: Array) -> dict[int, Report]:
        """Return the reports that are due at a time, by the number of their series.

        `index` is a place in `times`, and `states` is (particles, entries). Call it once for each
        time, in order, because it adds up the tallies for the series that are not due.
        """
        for number, counted in self._counted.items():
            self._counted[number] = counted + states[:, self._tallies]
        reports = {}
        for number, row in self.due[index].items():
            seen = states
            if number in self._counted:
                seen = states.copy()
                seen[:, self._tallies] = self._counted[number]
                self._counted[number][:] = 0
            reports[number] = self.series[number].at(row, seen)
        return reports

    def resample(self, parents: np.typing.NDArray[np.intp]) -> None:
        """Give each new particle what its parent has counted.

        `parents` has, for each new particle, the index of the old one that it copies. The counts
        are the tallies since a series last reported.
        """
        for number, counted in self._counted.items():
            self._counted[number] = counted[parents]

    def reported(self, index: int) -> list[Reports]:
        """Return the series that report at a time."""
        return [self.series[number] for number in self.due[index]]

    def describe(self, index: int) -> str:
        """Name one time's reports, for a message."""
        texts = []
        for number, row in self.due[index].items():
            reports = self.series[number]
            text = ", ".join(f"{count:.0f}" for count in reports.counts[row])
            if len(self.series) > 1:
                text += f" for {reports.data.of}"
            texts.append(text)
        return f"the report of {' and '.join(texts)} at t = {self.times[index]:g} (index {index})"
