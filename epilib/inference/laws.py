r"""The laws of a report, given the state of a model.

Given the state, the reports are independent. With m the value of the expression `of`, a report is

- Poisson, with mean m;
- negative binomial, with mean m and variance :math:`m + m^2/k`; or
- binomial, with m trials. A fractional m is rounded up or down at random so as to keep its mean.

White noise in transmission moves people both ways, so a tally is a net count and can be negative.
Nobody can then be reported: m is taken as 0, and the only possible report is 0.
"""

from typing import Any, NamedTuple

import numpy as np

from ..declaration.inputs import Array


class Report(NamedTuple):
    """One time's counts, and their law under each of several states.

    `size` is the value of `of`, with a row for each state and a column for each count. `second` is
    the dispersion or the probability, in a shape that broadcasts to it.
    """

    law: str
    counts: Array
    size: Array
    second: Array

    @property
    def observed(self) -> Any:
        """Which of the counts are not missing."""
        return ~np.isnan(self.counts)

    def log_probability(self) -> Array:
        """Return the log-probability of the observed counts, under each state."""
        from scipy.special import betaln, gammaln

        y = self.counts
        m = np.maximum(self.size, 0)
        if self.law == "poisson":
            logs = _times_log(y, m) - m - gammaln(y + 1)
        elif self.law == "negative_binomial":
            k = self.second
            log_coefficient = -np.log(y + k) - betaln(k, y + 1)
            logs = _times_log(y, m / k) - (y + k) * np.log1p(m / k) + log_coefficient
        else:
            n = np.floor(m)
            p = np.minimum(self.second, 1)
            with np.errstate(divide="ignore", invalid="ignore"):
                rounded_down = np.log(n + 1 - m) + _log_binomial(y, n, p)
                rounded_up = np.log(m - n) + _log_binomial(y, n + 1, p)
                logs = np.logaddexp(rounded_down, rounded_up)
        total = np.zeros(len(m))
        for column in np.flatnonzero(self.observed):  # faster than a sum along so short an axis
            total += logs[:, column]
        return total

    def draw(self, random: np.random.Generator) -> Any:
        """Return random counts, a row for each state, even where a report is missing."""
        m = np.maximum(self.size, 0)
        if self.law == "poisson":
            return random.poisson(m)
        if self.law == "negative_binomial":
            return random.poisson(random.gamma(self.second, m / self.second))
        trials = (m + random.random(m.shape)).astype(int)
        return random.binomial(trials, np.minimum(self.second, 1))

    def moments(self) -> tuple[Array, Array]:
        """Return the mean and the variance of each count, if all the states are equally likely."""
        m = np.maximum(self.size, 0)
        if self.law == "poisson":
            means, variances = m, m
        elif self.law == "negative_binomial":
            means, variances = m, m + m**2 / self.second
        else:
            p = np.minimum(self.second, 1)
            variance_of_rounding = (m % 1) * (1 - m % 1)
            means, variances = m * p, m * p * (1 - p) + p**2 * variance_of_rounding
        return means.mean(axis=0), variances.mean(axis=0) + means.var(axis=0)


def _times_log(y: Array, m: Array) -> Array:
    """Return y log m, which is 0 where y is. SciPy's xlogy is several times as slow."""
    with np.errstate(divide="ignore"):
        return np.asarray(y * np.log(m + (y == 0)))


def _log_binomial(y: Array, n: Array, p: Array) -> Array:
    """Return the log-probability of y successes in n trials, each with the probability p."""
    from scipy.special import betaln, xlog1py, xlogy

    failures = np.maximum(n - y, 0)
    log_coefficient = -np.log1p(n) - betaln(failures + 1, y + 1)
    logs = log_coefficient + xlogy(y, p) + xlog1py(failures, -p)
    return np.where(y <= n, logs, -np.inf)
