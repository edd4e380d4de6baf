r"""Pass through the reports: along the one path of an ODE, or with a particle filter.

The filter moves J simulated states, the particles, from one report to the next. There it weighs
each by the probability w of the report, and draws J new ones in proportion to the weights, by
systematic resampling. The product over the reports of the mean weights,

.. math:: \hat L = \prod_i \frac1J \sum_j w_{ij},

is an unbiased estimate of the likelihood. Its logarithm is too low on average, by about half its
variance. The particles are shared among independent filters, whose spread gives the error.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..declaration.inputs import Array
from ..declaration.model import Model
from .laws import Report
from .observations import Data, Observations, all_times
from .process import Process

#: Is called at each time with the reports that are due, before they are weighed.
Watcher = Callable[[int, dict[int, Report]], None]


class Pass(NamedTuple):
    """What was found at each report, up to the first that nothing explains.

    `logs` is (times, filters), and includes that report. `ess` has the effective sample size at
    each earlier time, and `states` an array (draws, entries); both are empty if no draws were kept.
    """

    logs: Array  # of the likelihood so far, with a column for each filter
    ess: list[float]
    states: list[Array]
    lost: int  # particles that left the domain


def prepare(
    model: Model, start: Mapping[str, ArrayLike], data: Data, scheme: str
) -> tuple[Process, Observations]:
    """Return the hidden process and its reports, with the arguments checked."""
    process = Process(model, start, all_times(data), scheme)
    return process, Observations(data, model, process.tallies)


def log_mean_exp(logs: Array) -> Array:
    """Return the logarithm of the mean of the exponentials, along the last axis."""
    return np.asarray(np.logaddexp.reduce(logs, axis=-1) - np.log(logs.shape[-1]))


def log_weights(reports: dict[int, Report]) -> Array:
    """Return the log-probability of all of one time's reports, under each state.

    `reports` has one for each series that reports then, by the series' number.
    """
    return np.asarray(sum(report.log_probability() for report in reports.values()))


def follow(process: Process, observations: Observations, watch: Watcher | None = None) -> Pass:
    """Weigh the one path of a model without noise.

    At each time, find the log-probability of the reports under the ODE's state, and stop if they
    are impossible. `watch` is called first, with the time's index and its reports.
    """
    logs, states = [], []
    for index, state in enumerate(process.solve()):
        reports = observations.at(index, state[None])
        if watch:
            watch(index, reports)
        logs.append(log_weights(reports))
        if logs[-1][0] == -np.inf:
            break
        states.append(state[None])
    return Pass(np.cumsum(logs, axis=0), [1.0] * len(states), states, 0)


def run_filters(
    process: Process,
    observations: Observations,
    sizes: tuple[int, int],
    seed: int,
    threads: int | None = None,
    draws: int = 0,
    watch: Watcher | None = None,
) -> Pass:
    """Run independent filters side by side; `sizes` is (filters, particles in each).

    With no `draws` of the state to keep, only the likelihoods are recorded.

    `draws` is how many particles to keep at each time, from all the filters together. `watch` is
    called with each time's index and its reports, before they are weighed.
    """
    filters, each = sizes
    random, chooser = np.random.default_rng(seed).spawn(2)
    keys = random.integers(2**64, size=len(process.times), dtype=np.uint64)
    states = np.repeat(process.start, filters * each, axis=0)
    logs = [np.zeros(filters)]
    ess, kept = [], []
    lost_in_all = 0
    for index, key in enumerate(keys):
        # Move.
        states, lost = process.advance(index, states, key, threads)
        lost_in_all += int(np.count_nonzero(lost))
        # Weigh. Each filter's weights are divided by its greatest, so that they cannot underflow.
        reports = observations.at(index, states)
        if watch:
            watch(index, reports)
        log_weight = log_weights(reports)
        log_weight[lost] = -np.inf
        log_weight = log_weight.reshape(sizes)
        greatest = log_weight.max(axis=1)
        failed = greatest == -np.inf
        log_weight[failed] = 0  # such a filter's estimate is zero, whatever it does next
        weights = np.exp(log_weight - np.where(failed, 0, greatest)[:, None])
        cumulative = np.cumsum(weights, axis=1)
        logs.append(logs[-1] + greatest + np.log(cumulative[:, -1] / each))
        if logs[-1].max() == -np.inf:
            break
        # Resample.
        parents = _systematic_resampling(cumulative, random)
        states = states.take(parents, axis=0)
        observations.resample(parents)
        if draws:
            ess.append(_effective_sample_size(weights, greatest))
            kept.append(states.take(_pooled_sample(logs[-1], each, draws, chooser), axis=0))
    return Pass(np.array(logs[1:]), ess, kept, lost_in_all)


def _systematic_resampling(cumulative: Array, random: np.random.Generator) -> NDArray[np.intp]:
    """Return the parent of each new particle, from each filter's cumulative weights (a row).

    The J weights are laid end to end and scaled to the length J. J marks are put down a unit apart,
    from a uniform offset, and a particle gets a copy for each mark on its stretch.

    `cumulative` is (filters, J). The result is flat, and numbers the particles through all the
    filters.
    """
    filters, each = cumulative.shape
    ends = cumulative / cumulative[:, -1:] * each
    marks_passed = (ends + random.random((filters, 1))).astype(np.intp)
    marks_passed = np.minimum(marks_passed, each)  # against rounding
    marks_passed += each * np.arange(filters)[:, None]  # number the marks through all the filters
    # The parent of mark n is the number of particles that end with n marks passed, or fewer.
    return np.cumsum(np.bincount(marks_passed.ravel())[:-1])


def _effective_sample_size(weights: Array, log_scales: Array) -> float:
    """Return (sum of w)^2 / (sum of w^2) over all filters, with each row's scale put back.

    `weights` is (filters, particles), and each row has been divided by exp of its `log_scales`.
    """
    scales = np.exp(log_scales - log_scales.max())
    sums = weights.sum(axis=1)
    squares = np.einsum("ij,ij->i", weights, weights)
    return float((scales @ sums) ** 2 / (scales**2 @ squares))


def _pooled_sample(
    logs: Array, each: int, draws: int, random: np.random.Generator
) -> NDArray[np.intp]:
    """Draw particles: a filter in proportion to its likelihood, and then any of its particles.

    `logs` has each filter's log-likelihood so far, and a filter has `each` particles. The result is
    `draws` indices, which number the particles through all the filters.
    """
    cumulative = np.cumsum(np.exp(logs - logs.max()))
    chosen_filters = np.searchsorted(cumulative, random.random(draws) * cumulative[-1])
    return np.asarray(chosen_filters * each + random.integers(each, size=draws))
