"""Compare the counts with what a fitted model predicts: residuals, and a test for gross misfit.

A prediction is the law of a report given the reports at earlier times. Without noise those do not
matter. With noise it comes from the particles of a filter, before they are weighed.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..declaration.inputs import Array
from ..declaration.model import Model
from .counts import Reports
from .filtering import follow, log_mean_exp, log_weights, prepare, run_filters
from .laws import Report
from .likelihood import Likelihood
from .observations import Data

#: A misfit is gross if the log-likelihood falls short of the model's own by this much for each
#: report. Normal errors would do so if they were over three times as large as the model says.
_GROSS = 5
#: With a dispersion below this, a report errs by about half its mean or more.
_SMALL_DISPERSION = 5
_PARTICLES = 2000
_REPLICAS = 20  # reports that are drawn from each prediction, to be scored
_SIMULATIONS = 1000  # series whose roughness is compared with that of the counts


class Predictions(NamedTuple):
    """For each series, the mean and the variance of its reports, with a row for each time.

    They are NaN after a report that nothing explains. `typical` is the mean log-likelihood of
    reports that are drawn from the predictions, and `people` the population at the start.
    """

    series: list[Reports]
    means: list[Array]
    variances: list[Array]
    dispersions: list[Array]
    typical: float
    people: float

    def residuals(self) -> list[Array]:
        """Return the Pearson residuals of each series, in the shape of its values."""
        found = []
        for reports, mean, variance in zip(self.series, self.means, self.variances, strict=True):
            error = reports.counts - mean
            with np.errstate(divide="ignore", invalid="ignore"):
                residual = np.where(error == 0, 0.0, error / np.sqrt(variance))
            found.append(residual.reshape(reports.data.values.shape))
        return found


def predict(
    model: Model, start: Mapping[str, ArrayLike], data: Data, scheme: str, found: Likelihood
) -> Predictions:
    """Predict each report, with the step and the seed by which the likelihood was `found`."""
    process, observations = prepare(model, start, data, scheme)
    seed = found.filtered.seed or 0
    random = np.random.default_rng([seed, 1])
    means = [np.full(reports.counts.shape, np.nan) for reports in observations.series]
    variances = [mean.copy() for mean in means]
    dispersions = [mean.copy() for mean in means]
    scores = []

    def record(index: int, reports: dict[int, Report]) -> None:
        """Store the moments of the reports at this time, and the score that is typical there."""
        for number, report in reports.items():
            row = observations.due[index][number]
            means[number][row], variances[number][row] = report.moments()
            if report.law == "negative_binomial":
                dispersions[number][row] = report.second.mean(axis=0)
        scores.append(_typical_score(reports, random))

    if process.random:
        process.dt = found.filtered.dt
        # Reports that few particles explain need more of them, as in the fit's own filters.
        needed = round(50 / np.exp(found.terms).clip(1e-3).min())
        run_filters(process, observations, (1, max(_PARTICLES, needed)), seed, watch=record)
    else:
        follow(process, observations, record)
    people = float(process.start[0, : process.tallies.start].sum())
    return Predictions(observations.series, means, variances, dispersions, sum(scores), people)


def _typical_score(reports: dict[int, Report], random: np.random.Generator) -> float:
    """Return the mean log-probability that a prediction gives to reports drawn from itself.

    It is what this time would add to the log-likelihood if the model were right. `reports` has each
    series' law under the particles, which together are the prediction.
    """
    try:
        drawn = {number: _replicas(report, random) for number, report in reports.items()}
    except ValueError:  # a mean too large for NumPy to draw from
        return 0.0
    scores = []
    for replica in range(_REPLICAS):
        imagined = {}
        for number, report in reports.items():
            counts = np.where(report.observed, drawn[number][replica], np.nan)
            imagined[number] = report._replace(counts=counts)
        scores.append(log_mean_exp(log_weights(imagined)))
    return float(np.mean(scores))


def _replicas(report: Report, random: np.random.Generator) -> Array:
    """Draw counts under evenly spaced states, which are the same for every series.

    The result is (`_REPLICAS`, counts). The states are rows of `report.size`: particles of a
    filter.
    """
    states = np.linspace(0, len(report.size) - 1, _REPLICAS).astype(int)
    second = np.broadcast_to(report.second, report.size.shape)
    chosen = report._replace(size=report.size[states], second=second[states])
    return np.asarray(chosen.draw(random))


def gross_misfit(predictions: Predictions, log_likelihood: float) -> str:
    """Say how the counts differ grossly from the model's own, and the likely causes; or nothing."""
    counted = sum(np.isfinite(reports.counts).sum() for reports in predictions.series)
    if log_likelihood < predictions.typical - _GROSS * (counted + 2):  # 2 spares very short series
        sizes = [np.nanmax(np.abs(np.nan_to_num(r))) for r in predictions.residuals()]
        worst = predictions.series[int(np.argmax(sizes))]
        return (
            f"The model fits the counts badly: their log-likelihood is {log_likelihood:.0f}, where "
            f"its own reports would have about {predictions.typical:.0f}. "
            + _causes(worst, predictions.people)
        )
    for reports, means, dispersions in zip(
        predictions.series, predictions.means, predictions.dispersions, strict=True
    ):
        for counts, mean, dispersion in zip(reports.counts.T, means.T, dispersions.T, strict=True):
            if _hides_a_wrong_curve(counts, mean, dispersion):
                return (
                    f"The model fits the counts badly: a dispersion of {np.nanmax(dispersion):.2g} "
                    "makes its own reports far more ragged than they are, and can hide a wrong "
                    "curve. " + _causes(reports, predictions.people)
                )
    return ""


def _hides_a_wrong_curve(counts: Array, mean: Array, dispersion: Array) -> bool:
    """Say whether negative binomial reports would be far rougher than these counts.

    A small enough dispersion makes any counts probable, so their likelihood shows no misfit. But
    reports with such errors jump about, while counts that follow another curve are smooth.

    The arguments run over the times of one column: its reports, and the fitted law's two
    parameters.
    """
    known = np.isfinite(counts) & np.isfinite(dispersion)
    counts, mean, dispersion = counts[known], mean[known], dispersion[known]
    if len(counts) < 6 or dispersion.max() >= _SMALL_DISPERSION:
        return False
    random = np.random.default_rng(0)
    intensities = random.gamma(dispersion, mean / dispersion, (_SIMULATIONS, len(counts)))
    simulated = _roughness(random.poisson(np.minimum(intensities, 1e18)))
    return bool(_roughness(counts) < min(np.quantile(simulated, 0.002), np.median(simulated) / 2))


def _roughness(counts: ArrayLike) -> Array:
    """Return the mean size of the second differences of the logarithm, along the last axis."""
    return np.asarray(np.abs(np.diff(np.log1p(counts), 2)).mean(axis=-1))


def _causes(reports: Reports, people: float) -> str:
    """Name the common slips that suit a series, the likeliest first.

    The result is the end of a warning about a bad fit. `people` is the model's population at the
    start.
    """
    data = reports.data
    totals = np.nansum(reports.counts, axis=1)[np.isfinite(reports.counts).any(axis=1)]
    changes = np.diff(totals)
    causes = []
    if len(changes) > 2 and -changes[changes < 0].sum() < 0.1 * changes.sum():
        causes.append(
            "the counts keep rising, so they may be running totals (read them with "
            "cumulative=True, or take their differences)"
        )
    most = totals.sum() if reports.reads_tally else totals.max()
    if most > people > 0:
        causes.append(
            f"there are {most:,.0f} cases, and the model starts with {people:,.0f} people"
        )
    if len(data.times) > 1 and data.times[0] > 3 * np.median(np.diff(data.times)):
        causes.append(
            f"the first report is at t = {data.times[0]:g}, and the model starts at t = 0 (count "
            "time from the start of the outbreak)"
        )
    if not reports.reads_tally:
        causes.append(
            f"of={data.of!r} counts those present at each time (for new cases, give the Flow "
            "tally='C', and use of='C')"
        )
    causes.append("a rate, the start or the unit of time is wrong (free it, or check for a / N)")
    if data.law != "negative_binomial":
        causes.append("the reports err more than their law allows (try law='negative_binomial')")
    return f"Likely causes: {'; '.join(causes)}. Look at plot() and plot_residuals()."
