"""Any parameter as values with dates, which is the form in which a slider moves it."""

from typing import Any, NamedTuple

import numpy as np

from ..declaration.inputs import Array
from ..declaration.schedule import Schedule


class Dated(NamedTuple):
    """A parameter's values, each from its date. A constant parameter has one value, from 0.

    Unlike a Schedule's, the dates may be out of order, because a slider can move one past another.
    """

    dates: Array
    values: Array
    period: float | None = None

    @staticmethod
    def of(value: Any) -> "Dated":
        """Return a copy of any parameter's value in this form."""
        if isinstance(value, Dated):
            return Dated(value.dates.copy(), value.values.copy(), value.period)
        if isinstance(value, Schedule):
            return Dated(np.array(value.times, float), np.array(value.values, float), value.period)
        return Dated(np.zeros(1), np.array([value], float))

    def schedule(self) -> Schedule:
        """Return the Schedule. A value that would end before it begins is never taken."""
        ends = np.append(self.dates, self.period or np.inf)
        taken = [i for i, date in enumerate(self.dates) if np.all(date < ends[i + 1 :])]
        return Schedule(self.dates[taken], self.values[taken], self.period)
