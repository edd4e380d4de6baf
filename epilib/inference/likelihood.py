r"""The probability of some counts under a model: exactly, or by a particle filter.

The filter moves J simulated states, the particles, from one report to the next. There it weighs
each by the probability w of the report, and draws J new ones in proportion to the weights, by
systematic resampling. The product over the reports of the mean weights,

.. math:: \hat L = \prod_i \frac1J \sum_j w_{ij},

is an unbiased estimate of the likelihood. Its logarithm is too low on average, by about half its
variance. The particles are shared among independent filters, whose spread gives the error.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..declaration.inputs import Array, whole
from ..declaration.model import Model, parsed
from ..solvers.diagnostics import DomainWarning
from ..solvers.estimates import Estimate
from ..solvers.results import Run
from .counts import Counts, Reports
from .process import Process

DRAWS = 1000  # filtered states that are kept for each report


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


class Pass(NamedTuple):
    """What the filters found at each report, up to the first that none of them can explain."""

    logs: Array  # of the likelihood so far, by each filter
    ess: list[float]
    states: list[Array]
    negative: list[float]  # the share of the particles with a negative expression
    lost: int  # particles that left the domain


def log_likelihood(
    model: Model,
    start: Mapping[str, ArrayLike],
    data: Counts,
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
    process, reports = prepare(model, start, data, scheme)
    filters, seed = whole("filters", filters, 2), fresh(seed)
    particles = whole("particles", particles, filters)
    threads = None if threads is None else whole("threads", threads)
    if process.random:
        process.dt = process.step(dt)
        sizes = filters, -(-particles // filters)
        found = run_filters(process, reports, sizes, seed, threads, min(particles, DRAWS))
        method = f"{filters} filters of {sizes[1]:,} particles"
    else:
        found, method = follow(process, reports), "exact"
    running, count = log_mean_exp(found.logs), len(found.states)
    error = _standard_error(found.logs[-1]) if process.random else 0.0
    states = np.stack(found.states, axis=1) if count else np.empty((1, 0, process.system.width))
    filtered = Run(model, data.times[:count], states, scheme, process.dt, seed, found.lost)
    terms, ess = np.diff(running, prepend=0), np.array(found.ess)
    result = Likelihood(float(running[-1]), error, method, terms, ess, found.logs[-1], filtered)
    _warn(result, found, process, reports)
    return result


def prepare(
    model: Model, start: Mapping[str, ArrayLike], data: Counts, scheme: str
) -> tuple[Process, Reports]:
    """Return the hidden process and the law of the reports, with the arguments checked."""
    if not isinstance(data, Counts):
        raise ValueError(f"data must be epilib.Counts(times, values); got {data!r:.80}.")
    return Process(model, start, data.times, scheme), Reports(data, model)


def fresh(seed: int | None) -> int:
    """Return the seed, or a new one."""
    return int(np.random.default_rng().integers(2**63)) if seed is None else whole("seed", seed, 0)


def log_mean_exp(logs: Array) -> Array:
    """Return the logarithm of the mean of the exponentials, along the last axis."""
    return np.asarray(np.logaddexp.reduce(logs, axis=-1) - np.log(logs.shape[-1]))


def follow(process: Process, reports: Reports) -> Pass:
    """Weigh the one path of a model without noise."""
    logs, states, negative = [], [], []
    for index, state in enumerate(process.solve()):
        size, second = reports.settings(index, state[None])
        logs.append(reports.log_chance(index, size, second))
        negative.append(float(size.min() < 0))
        if logs[-1][0] == -np.inf:
            break
        states.append(state[None])
    return Pass(np.cumsum(logs, axis=0), [1.0] * len(states), states, negative, 0)


def run_filters(
    process: Process,
    reports: Reports,
    sizes: tuple[int, int],
    seed: int,
    threads: int | None = None,
    draws: int = 0,
) -> Pass:
    """Run independent filters side by side; `sizes` is (filters, particles in each).

    With no `draws` of the state to keep, only the likelihoods are recorded.
    """
    filters, each = sizes
    random, chooser = np.random.default_rng(seed).spawn(2)
    states = np.repeat(process.start, filters * each, axis=0)
    logs, ess, kept, negative, left = [np.zeros(filters)], [], [], [], 0
    for index, key in enumerate(random.integers(2**64, size=len(process.times), dtype=np.uint64)):
        states, lost = process.advance(index, states, key, threads)
        size, second = reports.settings(index, states)
        chances = reports.log_chance(index, size, second)
        chances[lost], left = -np.inf, left + int(np.count_nonzero(lost))
        chances = chances.reshape(sizes)
        top = chances.max(axis=1)
        dead = top == -np.inf
        chances[dead] = 0  # such a filter's estimate is zero, whatever it does next
        weights = np.exp(chances - np.where(dead, 0, top)[:, None])
        sums = np.cumsum(weights, axis=1)
        logs.append(logs[-1] + top + np.log(sums[:, -1] / each))
        if logs[-1].max() == -np.inf:
            break
        states = states.take(_survivors(sums, random), axis=0)
        if draws:
            scale = np.exp(top - top.max())
            squares = np.einsum("ij,ij->i", weights, weights)
            ess.append((scale @ sums[:, -1]) ** 2 / (scale**2 @ squares))
            below = size[:, reports.counts[index] >= 0] < 0
            negative.append(int(np.count_nonzero(below)) / max(below.size, 1))
            shares = np.cumsum(np.exp(logs[-1] - logs[-1].max()))
            which = np.searchsorted(shares, chooser.random(draws) * shares[-1])
            kept.append(states.take(which * each + chooser.integers(each, size=draws), axis=0))
    return Pass(np.array(logs[1:]), ess, kept, negative, left)


def _survivors(sums: Array, random: np.random.Generator) -> np.typing.NDArray[np.intp]:
    """Resample each row of running sums of weights, with a comb of evenly spaced teeth."""
    filters, each = sums.shape
    passed = (sums / sums[:, -1:] * each + random.random((filters, 1))).astype(np.intp)
    passed = np.minimum(passed, each) + each * np.arange(filters)[:, None]
    return np.cumsum(np.bincount(passed.ravel())[:-1])


def _standard_error(logs: Array) -> float:
    """Return the standard error of `log_mean_exp`.

    The spread of the likelihoods gives it while they are alike, but can never give more than 1. So
    it is also found by simulation, for normal logarithms with the spread that these have.
    """
    alive = logs[logs > -np.inf]
    if len(alive) < 2:
        return np.inf
    direct = np.exp(logs - log_mean_exp(logs)).std(ddof=1) / np.sqrt(len(logs))
    normal = np.random.default_rng(0).standard_normal((400, min(len(alive), 50)))
    simulated = log_mean_exp(alive.std(ddof=1) * normal).std()
    return float(max(direct, simulated) if len(logs) <= 50 else direct)


def _warn(result: Likelihood, found: Pass, process: Process, reports: Reports) -> None:
    looser = "law='negative_binomial'" if reports.data.law == "poisson" else "looser reports"
    notes: list[tuple[str, type[Warning]]] = []
    if found.lost:
        notes.append((
            f"{found.lost} particle(s) of scheme {process.scheme!r} went negative or not finite, "
            "and got no weight. Use scheme='positive', or a smaller dt.", DomainWarning,
        ))  # fmt: skip
    tallied = reports.rows.keys() & set(parsed(process.model).tallies)
    if result.value == -np.inf and tallied and process.times[len(found.states)] == 0:
        notes.append((
            f"A tally is 0 at t = 0, so nothing explains {reports.describe(0)} and the "
            "log-likelihood is -inf. Give each report the time at which its period ends.",
            FitWarning,
        ))  # fmt: skip
    elif result.value == -np.inf:
        who, more = (
            ("No particle can", "more particles, ") if process.random else ("The model cannot", "")
        )
        notes.append((
            f"{who} explain {reports.describe(len(found.states))}, so the log-likelihood is -inf. "
            f"Try {more}other parameters or another start; or allow for stray cases, as in "
            f"of='{reports.data.of} + 0.1'; or make that report NaN if it is wrong.", FitWarning,
        ))  # fmt: skip
    elif process.random and (result.stderr > 1 or result.ess.min() < 5):
        worst = int(result.ess.argmin())
        notes.append((
            f"The log-likelihood {result:.1f} is unreliable, and probably too low: only "
            f"{result.ess[worst]:.0f} particle(s) explain {reports.describe(worst)}. Try more "
            f"particles, other parameters, or {looser}.", FitWarning,
        ))  # fmt: skip
    if max(found.negative, default=0) > 0.05:
        worst = int(np.argmax(found.negative))
        notes.append((
            f"{reports.data.of} is negative in {found.negative[worst]:.0%} of the simulations at "
            f"t = {process.times[worst]:g}, where only a report of 0 is then possible. If white "
            "noise is undoing infections, pool the reports over longer intervals, or give the "
            "model a correlation_time.", FitWarning,
        ))  # fmt: skip
    for message, kind in notes:
        warnings.warn(message, kind, stacklevel=3)
