"""Reported counts, and the expressions that tie them to the state of a model."""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from ..declaration.checks import check_names, mapped
from ..declaration.expressions import Tree, evaluate, names, parse
from ..declaration.inputs import Array, by_group, numbers, one_of, read_only
from ..declaration.model import Model, parsed
from .laws import Report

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
        self.of = of
        self.law = law
        self.dispersion = dispersion
        self.probability = probability
        if not isinstance(of, str):
            raise ValueError(f"of must be an expression, such as 'rho * I'; got {of!r:.80}.")
        for owner, argument in LAWS.items():
            if argument is None:
                continue
            is_given = getattr(self, argument) is not None
            if is_given != (law == owner):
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
        note = f", {missing} missing" if missing else ""
        return (
            f"<Counts of {self.of}: {self.values.size - missing} {self.law} report(s) to "
            f"t = {self.times[-1]:g}{note}>"
        )


def _times(times: ArrayLike) -> Array:
    """Return the times of the reports, checked to be numbers that increase beyond 0."""
    if np.asarray(times).dtype.kind in "MmU":  # dates, durations or text
        raise ValueError("times must be numbers; read_counts turns dates into days.")
    array = numbers("times", times)
    if array.ndim != 1 or not array.any() or np.any(np.diff(array) <= 0):
        raise ValueError(f"times must be a list that increases beyond 0; got {times!r:.80}.")
    return array


def _values(values: ArrayLike, times: Array) -> Array:
    """Return the counts as floats, (times,) or (times, groups), checked; NaN if missing."""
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
    is_count = np.isfinite(array) & (array >= 0) & (array == np.rint(array))
    bad = np.argwhere(~missing & ~is_count)
    if len(bad):
        index = bad[0]
        raise ValueError(
            f"The report at t = {times[index[0]]:g} is {array[tuple(index)]}; give whole numbers "
            "of people, zero or more (not rates or averages), and NaN for a missing report."
        )
    return np.array(array)


class Reports:
    """The law of one `Counts`, given states of a model. A state is a row of an array.

    `counts` has a row for each time, and a column for each group or one for the `total`. `trees`
    holds the parsed expressions by argument, `own` the parameters of the counts, and `rows` the
    place in a state of each compartment, tally or process that the expressions read.
    """

    def __init__(self, data: Counts, model: Model) -> None:
        self.data = data
        self.model = model
        self.total = data.values.ndim == 1
        self.counts = data.values.reshape(len(data.times), -1)
        if not self.total and self.counts.shape[1] != model.groups:
            raise ValueError(
                f"The counts have {self.counts.shape[1]} column(s), and the model {model.groups} "
                "group(s); give a column for each (NaN if unobserved), or a flat list of totals. "
                "For two kinds of report, such as cases and deaths, give a list of two Counts."
            )
        declaration = parsed(model)
        declared = (*declaration.rows, *model.parameters)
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
        self.rows = {name: rows for name, rows in declaration.rows.items() if name in used}
        self.reads_tally = not used.isdisjoint(declaration.tallies)

    def at(self, index: int, states: Array) -> Report:
        """Return one report, with the law that each of the states gives it.

        `index` is a row of this series' counts, and `states` is (particles, entries).
        """
        t = self.data.times[index]
        known = parsed(self.model).values(t) | self.own
        for name, rows in self.rows.items():
            known[name] = states[:, None, rows]
        values = []
        for argument, tree in self.trees.items():
            with np.errstate(all="ignore"):
                value = np.asarray(evaluate(tree, known), dtype=float)
            if fault := self._fault(argument, value):
                text = getattr(self.data, argument)
                raise ValueError(f"Counts, {argument}={text!r:.80}: at t = {t:g} it {fault}.")
            value = np.atleast_1d(value)
            values.append(value.reshape(-1, value.shape[-1]))
        size, second = values[0], values[-1]  # a Poisson law has no second, and ignores this one
        shape = len(states), self.model.groups
        if size.shape != shape:
            size = np.broadcast_to(size, shape)
        if self.total and self.model.groups > 1:
            size = size.sum(axis=1, keepdims=True)
            second = second[:, :1]
        return Report(self.data.law, self.counts[index], size, second)

    def _fault(self, argument: str, value: Array) -> str:
        """Say what is wrong with the value of `of`, `dispersion` or `probability`, if anything.

        The answer ends a sentence that begins with "it". A value that reads the state has the shape
        (states, 1, groups), so more than one row on the middle axis can only come from a matrix.
        """
        if value.ndim > 1 and value.shape[-2] > 1:
            return "is a matrix; multiply that by a compartment with '@'"
        if not np.isfinite(value).all():
            return "is not finite; check its divisions, roots and logarithms"
        if argument == "dispersion" and value.min() <= 0:
            return f"is {value.min():g}; make it above zero"
        if argument == "probability" and not 0 <= value.min() <= value.max() <= 1 + 1e-9:
            return "is not between 0 and 1; keep it there"
        # A count of all groups together adds up `of`, but has one dispersion or probability.
        needs_one_value = self.total and argument != "of"
        if needs_one_value and value.ndim and (value != value[..., :1]).any():
            return "differs by group; give one value for a total, or counts for each group"
        return ""
