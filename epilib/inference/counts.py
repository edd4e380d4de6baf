r"""Reported counts, and the law that ties them to the state of a model.

Given the state, the reports are independent. With m the value of the expression `of`, a report is

- Poisson, with mean m;
- negative binomial, with mean m and variance :math:`m + m^2/k`; or
- binomial, with m trials. A fractional m is rounded up or down at random so as to keep its mean.

White noise in transmission moves people both ways, so a tally is a net count and can be negative.
Nobody can then be reported: m is taken as 0, and the only possible report is 0.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..declaration.checks import check_names, mapped
from ..declaration.expressions import Tree, evaluate, names, parse
from ..declaration.inputs import Array, by_group, numbers, one_of, read_only
from ..declaration.model import Model, parsed

#: Each law, and the argument that gives its second parameter.
LAWS = {"poisson": None, "negative_binomial": "dispersion", "binomial": "probability"}


class Counts:
    """Reports of an epidemic, with what they count and how they err.

    Parameters
    ----------
    times
        Increasing times on the model's clock, which starts at 0. They need not be evenly spaced.
    values
        Whole numbers: one for each time, of all groups together, or a row for each time with a
        column for each group. NaN or None is a missing report.
    of
        What is counted, written like a rate: ``"I"``, ``"rho * C"``, ``"E + I + 0.1"``. A tally is
        counted since the time before, even if that report is missing. Where noise makes the
        expression negative, the only possible report is 0.
    law
        ``"poisson"`` or ``"negative_binomial"``, whose mean is `of`; or ``"binomial"``, in which
        each of `of` people is reported with some `probability`.
    dispersion, probability
        A number, a name or an expression. A negative binomial report with the mean m has the
        variance ``m + m**2 / dispersion``.
    parameters
        Values of the names that the model does not declare. `fit` can estimate them.

    Examples
    --------
    >>> import epilib as ep
    >>> ep.Counts([7, 14, 28], [3, None, 40], of="rho * C", law="negative_binomial",
    ...           dispersion="k", parameters={"rho": 0.8, "k": 10})
    <Counts of rho * C: 2 negative_binomial report(s) to t = 28, 1 missing>
    """

    def __init__(
        self,
        times: ArrayLike,
        values: ArrayLike,
        of: str = "I",
        law: str = "poisson",
        *,
        dispersion: str | float | None = None,
        probability: str | float | None = None,
        parameters: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        one_of("law", law, LAWS)
        self.times = read_only(_times(times))
        self.values = read_only(_values(values, self.times))
        self.of, self.law, self.dispersion, self.probability = of, law, dispersion, probability
        if not isinstance(of, str):
            raise ValueError(f"of must be an expression, such as 'rho * I'; got {of!r:.80}.")
        for owner, argument in LAWS.items():
            if argument and (getattr(self, argument) is None) == (law == owner):
                raise ValueError(
                    f"{argument}= and law={owner!r} go together; give both or neither."
                )
        given = mapped("parameters", parameters)
        check_names(list(given))
        self._parameters = {name: numbers(name, value) for name, value in given.items()}

    @property
    def parameters(self) -> Mapping[str, Array]:
        """The parameters of the reports."""
        return MappingProxyType({k: read_only(v) for k, v in self._parameters.items()})

    def replace(self, **changes: ArrayLike) -> "Counts":
        """Return a copy with other values of the `parameters`."""
        for name in changes:
            one_of("replace: the parameter", name, self._parameters)
        return Counts(
            self.times, self.values, self.of, self.law, dispersion=self.dispersion,
            probability=self.probability, parameters={**self._parameters, **changes},
        )  # fmt: skip

    def __repr__(self) -> str:
        missing = int(np.isnan(self.values).sum())
        return (
            f"<Counts of {self.of}: {self.values.size - missing} {self.law} report(s) to "
            f"t = {self.times[-1]:g}{f', {missing} missing' if missing else ''}>"
        )


def _times(times: ArrayLike) -> Array:
    if np.asarray(times).dtype.kind in "MmU":
        raise ValueError("times must be numbers; read_counts turns dates into days.")
    array = numbers("times", times)
    if array.ndim != 1 or not array.any() or np.any(np.diff(array) <= 0):
        raise ValueError(f"times must be a list that increases beyond 0; got {times!r:.80}.")
    return array


def _values(values: ArrayLike, times: Array) -> Array:
    try:
        array: Array = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise ValueError(
            f"values must be numbers, with NaN for a missing report; got {values!r:.80}."
        ) from None
    if array.ndim not in (1, 2) or len(array) != len(times):
        raise ValueError(
            f"values has shape {array.shape}; give one count for each of the {len(times)} times, "
            "or a row for each time with a column for each group."
        )
    missing = np.isnan(array)
    if missing.all():
        raise ValueError("values holds no report; give at least one count.")
    bad = ~missing & ~(np.isfinite(array) & (array >= 0) & (array == np.rint(array)))
    for index in np.argwhere(bad)[:1]:
        raise ValueError(
            f"The report at t = {times[index[0]]:g} is {array[tuple(index)]}; give whole numbers "
            "of people, zero or more (not rates or averages), and NaN for a missing report."
        )
    return np.array(array)


class Reports:
    """The law of some counts, given states of a model. A state is a row of an array."""

    def __init__(self, data: Counts, model: Model) -> None:
        self.data, self.model, self.total = data, model, data.values.ndim == 1
        self.counts = data.values.reshape(len(data.times), -1)
        if not self.total and self.counts.shape[1] != model.groups:
            raise ValueError(
                f"The counts have {self.counts.shape[1]} column(s), and the model {model.groups} "
                "group(s); give a column for each (NaN if unobserved), or a flat list of totals."
            )
        declared = (*parsed(model).rows, *model.parameters)
        for name in data._parameters.keys() & declared:
            raise ValueError(f"{name} is in the model and in the counts; rename one of them.")
        self.own = {k: by_group(k, v, model.groups) for k, v in data._parameters.items()}
        self.trees: dict[str, Tree] = {}
        for argument in filter(None, ["of", LAWS[data.law]]):
            text = str(getattr(data, argument))
            try:
                self.trees[argument] = parse(text, (*declared, *self.own))
            except ValueError as error:
                hint = "A new name needs a value in the parameters of Counts."
                raise ValueError(f"Counts, {argument}={text!r:.80}: {error} {hint}") from None
        used = {name for tree in self.trees.values() for name in names(tree)}
        for name in self.own.keys() - used:
            raise ValueError(f"Counts: the parameter {name} is not used; use it or remove it.")
        self.rows = {name: rows for name, rows in parsed(model).rows.items() if name in used}

    def settings(self, index: int, states: Array) -> tuple[Array, Any]:
        """Return `of` as (states, columns), and the law's second parameter, at one report."""
        t, groups = self.data.times[index], self.model.groups
        known = parsed(self.model).values(t) | self.own
        known |= {name: states[:, None, rows] for name, rows in self.rows.items()}
        found = []
        for argument, tree in self.trees.items():
            with np.errstate(all="ignore"):
                value = np.asarray(evaluate(tree, known), dtype=float)
            fault = self._fault(argument, value)
            if fault:
                text = getattr(self.data, argument)
                raise ValueError(f"Counts, {argument}={text!r:.80}: at t = {t:g} it {fault}.")
            found.append(value.reshape(-1, value.shape[-1] if value.ndim else 1))
        size, second = found[0], found[-1]
        if size.shape != (len(states), groups):
            size = np.broadcast_to(size, (len(states), groups))
        if self.total and groups > 1:
            size, second = size.sum(axis=1, keepdims=True), second[:, :1]
        return size, second

    def _fault(self, argument: str, value: Array) -> str:
        if value.ndim > 1 and value.shape[-2] > 1:
            return "is a matrix; multiply that by a compartment with '@'"
        if not np.isfinite(value).all():
            return "is not finite; check its divisions, roots and logarithms"
        if argument == "dispersion" and value.min() <= 0:
            return f"is {value.min():g}; make it above zero"
        if argument == "probability" and not 0 <= value.min() <= value.max() <= 1 + 1e-9:
            return "is not between 0 and 1; keep it there"
        if argument != "of" and self.total and value.ndim and (value != value[..., :1]).any():
            return "differs by group; give one value for a total, or counts for each group"
        return ""

    def log_chance(self, index: int, size: Array, second: Any) -> Array:
        """Return the log-probability of one time's reports, for each row of `settings`."""
        from scipy.special import betaln, gammaln

        y, m = self.counts[index], np.maximum(size, 0)
        if self.data.law == "poisson":
            logs = _times_log(y, m) - m - gammaln(y + 1)
        elif self.data.law == "negative_binomial":
            k = second
            ways = -np.log(y + k) - betaln(k, y + 1)
            logs = _times_log(y, m / k) - (y + k) * np.log1p(m / k) + ways
        else:
            n, p = np.floor(m), np.minimum(second, 1)
            with np.errstate(divide="ignore", invalid="ignore"):
                down, up = np.log(n + 1 - m), np.log(m - n)
                logs = np.logaddexp(down + _binomial(y, n, p), up + _binomial(y, n + 1, p))
        return np.asarray(sum((logs[:, k] for k in np.flatnonzero(y >= 0)), np.zeros(len(m))))

    def draw(self, size: Array, second: Any, random: np.random.Generator) -> Any:
        """Return random reports, for each row of `settings`."""
        m = np.maximum(size, 0)
        if self.data.law == "binomial":
            return random.binomial((m + random.random(m.shape)).astype(int), np.minimum(second, 1))
        return random.poisson(m if self.data.law == "poisson" else random.gamma(second, m / second))

    def describe(self, index: int) -> str:
        """Name one time's reports, for a message."""
        counts = ", ".join(f"{count:.0f}" for count in self.counts[index])
        return f"the report of {counts} at t = {self.data.times[index]:g} (index {index})"


def _times_log(y: Array, m: Array) -> Array:
    """Return y log m, which is 0 where y is. SciPy's xlogy is several times as slow."""
    with np.errstate(divide="ignore"):
        return np.asarray(y * np.log(m + (y == 0)))


def _binomial(y: Array, n: Array, p: Array) -> Array:
    from scipy.special import betaln, xlog1py, xlogy

    rest = np.maximum(n - y, 0)
    logs = xlogy(y, p) + xlog1py(rest, -p) - np.log1p(n) - betaln(rest + 1, y + 1)
    return np.where(y <= n, logs, -np.inf)
