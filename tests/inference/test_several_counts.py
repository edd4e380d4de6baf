"""Several Counts together, each with its own times, against closed forms and Eyam's plague."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from inference.outbreaks import ONE_CASE, SCHOOL, arrivals, sir
from scipy import stats

import epilib as ep

pytestmark = pytest.mark.filterwarnings("error")


def test_eyam_against_the_master_equation():
    """Raggett (1982), as in the R package MultiBD. S and I are known exactly."""
    months = [0, 0.5, 1, 1.5, 2, 2.5, 3, 4]
    known = {"S": [254, 235, 201, 153, 121, 110, 97, 83], "I": [7, 14, 22, 29, 20, 8, 8, 0]}
    data = [ep.Counts(months, y, of, "binomial", probability=1) for of, y in known.items()]
    # A binomial report of all is possible only from the exact number.
    model = sir("b * S * I", b=0.0196, gamma=3.204, N=261)
    found = ep.log_likelihood(model, {"I": 7}, data, scheme="gillespie", particles=100_000, seed=1)
    assert found.stderr < 0.3 and abs(found.value + 40.518) < 4 * found.stderr


def test_each_series_counts_a_tally_from_its_own_last_report():
    daily = ep.Counts(0.1 * np.arange(1, 7), [1, 0, None, 2, 1, 1], "C")
    pooled = ep.Counts([0.3, 0.45, 0.9], [2, 1, 6], "C")  # 0.3 is not quite 3 * 0.1
    found = ep.log_likelihood(arrivals(10), {"I": 0}, [daily, pooled])
    right = stats.poisson.logpmf([1, 0, 2, 1, 1, 2, 1, 6], [1, 1, 1, 1, 1, 3, 1.5, 4.5]).sum()
    assert found.value == pytest.approx(right) and len(found.terms) == 8


def test_a_tally_follows_its_particle_through_resampling():
    """The first day's arrivals are known exactly, so the two-day total leaves one Poisson count."""
    first = ep.Counts([1], [6], "I", "binomial", probability=1)
    total = ep.Counts([2], [7], "C", "binomial", probability=1)
    found = ep.log_likelihood(arrivals(3), {"I": 0}, [first, total], scheme="gillespie", seed=1)
    assert abs(found.value - stats.poisson.logpmf([6, 1], 3).sum()) < 4 * found.stderr < 0.5


def test_a_list_of_one_changes_nothing():
    alone, listed = (
        ep.log_likelihood(sir(sigma=0.4), ONE_CASE, data, particles=2000, seed=1)
        for data in (SCHOOL, [SCHOOL])
    )
    assert alone == listed


def test_cases_and_deaths_are_fitted_together():
    cases = ep.Counts([1, 2, 3, 4], [18, 25, 17, 20], "C")
    deaths = ep.Counts([2, 4], [3, 5], "fatal * C", parameters={"fatal": 0.5})
    found = ep.fit(arrivals(), {"I": 0}, (cases, deaths), ["a", "fatal"])
    assert found.values == pytest.approx({"a": 20, "fatal": 0.1}, rel=2e-3)
    assert found.data[1].parameters["fatal"] == found.values["fatal"]
    assert found.residuals()[1] == pytest.approx([-0.5, 0.5], abs=5e-3)
    simulated = found.simulate(2000, seed=1)
    assert [one.shape for one in simulated] == [(2000, 4), (2000, 2)]
    assert abs(simulated[1].mean() - 4) < 4 * np.sqrt(4 / 4000)
    plt.switch_backend("agg")
    labels = [axes.get_ylabel() for axes in found.plot(paths=20)]
    assert labels == ["reports of C", "reports of fatal * C"]
    plt.close("all")


def test_a_name_that_two_series_use_is_one_parameter():
    def share(values, rho):
        return ep.Counts([1, 2], values, "rho * C", parameters={"rho": rho})

    found = ep.fit(arrivals(10), {"I": 0}, [share([1, 2], 0.5), share([4, 5], 0.5)], "rho")
    assert found.values["rho"] == pytest.approx(0.3, rel=1e-3)
    with pytest.raises(ValueError, match="rho different values"):
        ep.log_likelihood(arrivals(), {"I": 0}, [share([1, 2], 0.5), share([4, 5], 0.1)])


@pytest.mark.parametrize("data", [[], [SCHOOL, [1, 2]], [3, 8, 26]])
def test_anything_else_is_refused(data):
    with pytest.raises(ValueError, match="or a list of them"):
        ep.log_likelihood(sir(), ONE_CASE, data)
