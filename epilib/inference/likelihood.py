"""The probability of some counts under a model: exactly, or by a particle filter."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..declaration.inputs import Array, whole
from ..declaration.model import Model
from ..solvers.diagnostics import DomainWarning
from ..solvers.estimates import Estimate
from ..solvers.results import Run
from ..solvers.running import choose_seed
from .filtering import Pass, follow, log_mean_exp, prepare, run_filters
from .laws import Report
from .observations import Data, Observations
from .process import Process

DRAWS = 1000  # filtered states that are kept for each report
_FEW_PARTICLES = 5  # an effective sample size below this makes an estimate unreliable
_OFTEN_NEGATIVE = 0.05  # the share of the particles whose `of` may be negative, unremarked


class FitWarning(RuntimeWarning):
    """A likelihood, a fit or an interval cannot be trusted as it stands."""


@dataclass(frozen=True, repr=False)
class Likelihood(Estimate):
    """A log-likelihood, as an `Estimate` with the filter's findings.

    Attributes
    ----------
    terms
        For each time, the log-probability of its reports given the earlier ones.
    ess
        For each time, the effective sample size: how many particles share the weight.
    replicates
        The log-likelihood by each of the independent filters.
    filtered
        Up to 1,000 draws of the state at each time, given the reports so far, as a `Run`. Its rows
        are not paths. Continue it with `simulate` for a forecast.

    After a report that nothing explains, `terms`, `ess` and `filtered` stop.
    """

    terms: Array = field(compare=False)
    ess: Array = field(compare=False)
    replicates: Array = field(compare=False)
    filtered: Run = field(compare=False)


def log_likelihood(
    model: Model,
    start: Mapping[str, ArrayLike],
    data: Data,
    *,
    particles: int = 10_000,
    seed: int | None = None,
    scheme: str = "positive",
    dt: float | None = None,
    filters: int = 10,
    threads: int | None = None,
) -> Likelihood:
    """Return the logarithm of the probability of the counts, as an `Estimate`.

    Without noise it is exact. With noise, a random environment or ``scheme="gillespie"`` it comes
    from a particle filter. If nothing can explain a report it is minus infinity, with a warning.

    Parameters
    ----------
    data
        `Counts`, or a list of them, such as cases and deaths. Each has its own times and law.
    particles, filters
        How many particles in all, and how many independent filters share them.
    seed
        It fixes the result, on any number of `threads`.
    start, scheme, dt
        As for `simulate`. The step is shortened, if need be, to end on each report.

    Examples
    --------
    >>> import epilib as ep
    >>> model = ep.multigroup_sis(size=100, beta=0.02, recovery=1, sigma=0.003)
    >>> data = ep.Counts([1, 2, 4], [12, 21, 44], of="I")
    >>> ep.log_likelihood(model.without_noise(), {"I": 5}, data)
    -7.5... (exact)
    >>> f"{ep.log_likelihood(model, {'I': 5}, data, seed=1):.1f}"
    '-8.6 ± 0.0'
    """
    process, observations = prepare(model, start, data, scheme)
    filters = whole("filters", filters, 2)
    particles = whole("particles", particles, filters)
    seed = choose_seed(seed)
    if threads is not None:
        threads = whole("threads", threads)
    negative: dict[tuple[int, int], float] = {}  # the share of the particles, by time and series

    def note_negative(index: int, reports: dict[int, Report]) -> None:
        """Record how often each series' expression `of` is below zero at this time."""
        for number, report in reports.items():
            below = report.size[:, report.observed] < 0
            negative[index, number] = int(np.count_nonzero(below)) / max(below.size, 1)

    if process.random:
        process.dt = process.step(dt)
        each = math.ceil(particles / filters)
        draws = min(particles, DRAWS)
        found = run_filters(
            process, observations, (filters, each), seed, threads, draws, note_negative
        )
        method = f"{filters} filters of {each:,} particles"
        error = _standard_error(found.logs[-1])
    else:
        found = follow(process, observations, note_negative)
        method, error = "exact", 0.0
    states = np.empty((1, 0, process.system.width))
    if found.states:
        states = np.stack(found.states, axis=1)
    times = process.times[: len(found.states)]
    so_far = log_mean_exp(found.logs)
    result = Likelihood(
        float(so_far[-1]),
        error,
        method,
        terms=np.diff(so_far, prepend=0),
        ess=np.array(found.ess),
        replicates=found.logs[-1],
        filtered=Run(model, times, states, scheme, process.dt, seed, found.lost),
    )
    if found.lost:
        message = (
            f"{found.lost} particle(s) of scheme {scheme!r} went negative or not finite, and got "
            "no weight. Use scheme='positive', or a smaller dt."
        )
        warnings.warn(message, DomainWarning, stacklevel=2)
    doubts = _doubt(result, found, process, observations), _negative(negative, observations)
    for message in filter(None, doubts):
        warnings.warn(message, FitWarning, stacklevel=2)
    return result


def _standard_error(logs: Array) -> float:
    """Return the standard error of `log_mean_exp`.

    The spread of the likelihoods gives it while they are alike, but can never give more than 1. So
    it is also found by simulation, for normal logarithms with the spread that these have.

    `logs` holds the log-likelihood by each of the independent filters.
    """
    alive = logs[logs > -np.inf]
    if len(alive) < 2:
        return np.inf
    direct = np.exp(logs - log_mean_exp(logs)).std(ddof=1) / np.sqrt(len(logs))
    if len(logs) > 50:  # so many filters show the whole spread
        return float(direct)
    normal = np.random.default_rng(0).standard_normal((400, len(alive)))
    simulated = log_mean_exp(alive.std(ddof=1) * normal).std()
    return float(max(direct, simulated))


def _doubt(result: Likelihood, found: Pass, process: Process, observations: Observations) -> str:
    """Name the report that nothing explains, or that too few particles do, if there is one.

    `found` is the pass through the reports from which `result` was made. The text is for a warning,
    and is empty if all is well.
    """
    if result.value == -np.inf:
        index = len(found.states)
        reported = observations.reported(index)
        if process.times[index] == 0 and any(reports.reads_tally for reports in reported):
            return (
                f"A tally is 0 at t = 0, so nothing explains {observations.describe(0)} and the "
                "log-likelihood is -inf. Give each report the time at which its period ends."
            )
        who, more = "The model cannot", ""
        if process.random:
            who, more = "No particle can", "more particles, "
        return (
            f"{who} explain {observations.describe(index)}, so the log-likelihood is -inf. "
            f"Try {more}other parameters or another start; or allow for stray cases, as in "
            f"of='{reported[0].data.of} + 0.1'; or make that report NaN if it is wrong."
        )
    if process.random and (result.stderr > 1 or result.ess.min() < _FEW_PARTICLES):
        worst = int(result.ess.argmin())
        laws = [reports.data.law for reports in observations.reported(worst)]
        looser = "law='negative_binomial'" if "poisson" in laws else "looser reports"
        return (
            f"The log-likelihood {result:.1f} is unreliable, and probably too low: only "
            f"{result.ess[worst]:.0f} particle(s) explain {observations.describe(worst)}. Try more "
            f"particles, other parameters, or {looser}."
        )
    return ""


def _negative(shares: dict[tuple[int, int], float], observations: Observations) -> str:
    """Say where the expression `of` is most often negative, if that is common.

    `of` is what a series counts. `shares` maps (index of a time, number of a series) to the share
    of the simulated values that were below zero. The text is empty if there is nothing to warn of.
    """
    index, number = max(shares, key=lambda place: shares[place])
    if shares[index, number] <= _OFTEN_NEGATIVE:
        return ""
    return (
        f"{observations.series[number].data.of} is negative in {shares[index, number]:.0%} of the "
        f"simulations at t = {observations.times[index]:g}, where only a report of 0 is then "
        "possible. If white noise is undoing infections, pool the reports over longer intervals, "
        "or give the model a correlation_time."
    )
