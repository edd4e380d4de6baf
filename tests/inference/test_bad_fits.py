"""A student's slips give the right answer or a warning, and residuals show what is left."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from inference.outbreaks import DAYS, IN_BED, ONE_CASE, SCHOOL, arrivals, loose, sir
from scipy import stats

import epilib as ep
from epilib.inference import guesses, misfit, objective, search

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("b", [0.05, 0.5])
def test_a_forgotten_population_is_found(b):
    found = ep.fit(sir("b * S * I", b=b), ONE_CASE, SCHOOL, ["b", "gamma"])
    assert found.values["b"] == pytest.approx(1.6894 / 763, rel=1e-3)
    assert found.log_likelihood.value == pytest.approx(-76.289, abs=1e-2)


def test_a_forgotten_population_in_the_noise_is_not_simulated():
    model = sir("b * S * I", sigma=0.4 * 763)
    f = objective.Objective(model, ONE_CASE, SCHOOL, "positive", 1000, None)
    f = f.freeing(["b", "sigma"], None)
    b, sigma = np.exp(guesses.scanned(search.Search([1], None, False), f))
    assert 1.2 < 763 * b < 2.4 and sigma < 10


def test_a_fit_that_would_take_hours_warns_before_it_starts():
    with pytest.raises(ep.FitWarning, match="very slow"):
        ep.fit(sir("b * S * I", sigma=0.4), ONE_CASE, SCHOOL, ["gamma"], seed=1)


TOWN = sir(N=20_000, b=0.5, gamma=0.25)
WEEKS = 7 * np.arange(1, 13)
WEEKLY = np.rint(np.diff(ep.solve_ode(TOWN, ONE_CASE, 84, WEEKS)["C"][:, 0], prepend=0))
SLOPPY = {"law": "negative_binomial", "dispersion": "k", "parameters": {"k": 10}}


def verdict(model, start, data, scheme="positive"):
    found = ep.log_likelihood(model, start, data, particles=2000, seed=1, scheme=scheme)
    predictions = misfit.predict(model, start, data, scheme, found)
    return misfit.gross_misfit(predictions, found.value), predictions


def test_a_fit_warns_of_a_gross_misfit():
    with pytest.warns(ep.FitWarning, match="fits the counts badly.*for new cases"):
        assert "a bad fit" in repr(ep.fit(TOWN, ONE_CASE, ep.Counts(WEEKS, WEEKLY), ["b"]))


@pytest.mark.parametrize(
    ("model", "data", "cause"),
    [  # each at about the rates that suit it best
        (sir(b=0.66, gamma=1e-6), ep.Counts(DAYS, np.cumsum(IN_BED), "C"), "running totals"),
        (sir(b=1.85, gamma=0.14), loose(1.7, 4 * np.array(IN_BED)), "1,192 cases.*763 people"),
        (sir(b=0.47, gamma=0.225), ep.Counts(DAYS + 21, IN_BED), "first report is at t = 22"),
        (sir(b=0.47, gamma=0.225, sigma=0.01), ep.Counts(DAYS + 21, IN_BED), "t = 22"),
    ],
)
@pytest.mark.filterwarnings("ignore:The log-likelihood.*unreliable")
def test_a_gross_misfit_names_its_cause(model, data, cause):
    assert re.search(f"fits the counts badly.*{cause}", verdict(model, ONE_CASE, data)[0])


def test_an_estimate_on_a_bound_is_reported():
    with pytest.warns(ep.FitWarning, match="a sits on its upper bound, 2.5"):
        ep.fit(arrivals(), {"I": 0}, ep.Counts([1, 4], [2, 10], "C"), "a", bounds={"a": (0, 2.5)})


def test_a_dispersion_may_grow_without_bound():
    data = ep.Counts([1, 2, 3], [10, 10, 10], "C", **SLOPPY)
    assert ep.fit(arrivals(10), {"I": 0}, data, "k").values["k"] > 1e4


@pytest.mark.parametrize("k", [0.5, 3, 100])
def test_a_true_model_raises_no_alarm(k):
    random, mean = np.random.default_rng(1), ep.solve_ode(sir(), ONE_CASE, 14, DAYS)["I"][:, 0]
    for _ in range(6):
        counts = random.negative_binomial(k, k / (k + mean))
        assert verdict(sir(), ONE_CASE, loose(k, counts))[0] == ""


def test_the_typical_log_likelihood_is_minus_the_entropy():
    data = ep.Counts(range(1, 51), [20] * 50, "C")
    typical = verdict(arrivals(20), {"I": 0}, data)[1].typical
    error = np.sqrt(50 * 0.5 / 20)  # the log-probability of a normal draw has the variance 1/2
    assert abs(typical + 50 * stats.poisson.entropy(20)) < 4 * error


def test_residuals_without_noise_and_their_figure():
    found = ep.fit(arrivals(), {"I": 0}, ep.Counts([1, 2, 5], [6, None, 10], "C"), ["a"])
    right = [2 / np.sqrt(4), np.nan, -2 / np.sqrt(12)]
    assert found.residuals() == pytest.approx(right, abs=2e-3, nan_ok=True)
    plt.switch_backend("agg")
    (axes,) = found.plot_residuals()
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), found.residuals())
    plt.close("all")


def test_residuals_with_noise_allow_for_the_earlier_reports():
    """Arrivals are counted exactly, so each report is the last one plus a Poisson number."""
    totals = np.array([7, 9, 13, 14])
    data = ep.Counts([1, 2, 3, 4], totals, "I", "binomial", probability=1)
    (residuals,) = verdict(arrivals(4), {"I": 0}, data, "gillespie")[1].residuals()
    assert residuals == pytest.approx((np.diff(totals, prepend=0) - 4) / 2, abs=5 / np.sqrt(2000))


def test_a_schedule_keeps_its_period_and_a_negative_guess_is_refused():
    model = arrivals(ep.Schedule([0, 1], [1, 1], period=2))
    found = ep.fit(model, {"I": 0}, ep.Counts([1, 2, 3, 4], [1, 6, 1, 8], "C"), "a.values[1]")
    assert found.values["a.values[1]"] == pytest.approx(7, rel=1e-3)
    with pytest.raises(ValueError, match="minus sign in the rate"):
        ep.fit(sir("b * exp(a * t) * S * I / N", a=-0.1), ONE_CASE, SCHOOL, "a")


@pytest.mark.parametrize("end", [14, 150])  # by the second, the tally's differences have no digits
def test_the_steps_of_a_search_agree_with_the_exact_solution(end):
    data = ep.Counts(np.linspace(2, end, 7), [9, 80, 200, 20, 3, 1, 1], "C")
    f = objective.Objective(sir(), ONE_CASE, data, "positive", 0, None).freeing("b", None)
    assert f.near(f.guess)(f.guess) == pytest.approx(f.exact()(f.guess), rel=1e-3)
