"""Fits and their intervals, against SciPy, closed forms and known parameters."""

import dataclasses
import pickle
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pytest
from inference.outbreaks import DAYS, IN_BED, ONE_CASE, SCHOOL, arrivals, loose, sir
from scipy import integrate, optimize, stats

import epilib as ep
from epilib.inference import objective, search

pytestmark = pytest.mark.filterwarnings("error")
FALL = stats.chi2.ppf(0.95, 1) / 2


def by_scipy(b, gamma):
    def slope(x, t):
        return [-b * x[0] * x[1] / 763, (b * x[0] / 763 - gamma) * x[1]]

    path = integrate.odeint(slope, [762, 1], np.r_[0, DAYS], rtol=1e-10, atol=1e-10)
    return stats.poisson.logpmf(IN_BED, path[1:, 1]).sum()


def test_the_school_from_a_poor_guess_agrees_with_scipy():
    found = ep.fit(sir(b=0.05, gamma=3), ONE_CASE, SCHOOL, ["b", "gamma"])
    best = optimize.minimize(lambda x: -by_scipy(*x), [1.7, 0.5], method="Nelder-Mead")
    assert list(found.values.values()) == pytest.approx(best.x, abs=2e-4)
    assert found.log_likelihood.value == pytest.approx(-best.fun, abs=1e-4)
    assert found.converged and found.model.b[0] == found.values["b"]
    for end in found.interval("b"):
        profile = optimize.minimize_scalar(lambda g, b=end: -by_scipy(b, g), (0.4, 0.5))
        assert profile.fun - best.fun == pytest.approx(FALL, abs=0.01)


def test_a_reporting_parameter_is_found_across_a_plateau():
    found = ep.fit(sir(b=1.7266, gamma=0.541), ONE_CASE, loose(1e6), "k")
    assert found.values["k"] == pytest.approx(11.97, abs=0.02)
    assert found.data.parameters["k"] == found.values["k"]


@pytest.mark.parametrize("level", [0.8, 0.99])
def test_an_interval_in_closed_form(level):
    found = ep.fit(arrivals(), {"I": 0}, ep.Counts([1, 4], [2, 10], "C"), ["a"])
    assert found.values["a"] == pytest.approx(3, rel=1e-3)
    for end in found.interval("a", level):
        fall = 12 * np.log(3 / end) - 4 * (3 - end)
        assert 2 * fall == pytest.approx(stats.chi2.ppf(level, 1), abs=0.02)


def test_an_open_end_says_so():
    with pytest.warns(ep.FitWarning, match="a has run from 1 to .* towards zero"):
        found = ep.fit(arrivals(), {"I": 0}, ep.Counts([1, 4], [0, 0], "C"), ["a"])
    interval = pickle.loads(pickle.dumps(found)).interval("a")
    assert interval == (0, pytest.approx(FALL / 4, rel=0.01)) and found.converged
    assert (interval.open_below, interval.open_above) == (True, False)
    assert "open below" in repr(pickle.loads(pickle.dumps(interval)))


def test_only_a_product_is_known_and_bounds_are_kept():
    data = ep.Counts([1, 4], [20, 100], "rho * C", parameters={"rho": 0.5})
    found = ep.fit(arrivals(), {"I": 0}, data, ["a", "rho"], bounds={"rho": (0, 1)})
    assert found.values["a"] * found.values["rho"] == pytest.approx(30, rel=1e-3)
    rho = found.interval("rho")
    assert rho.high == 1 and rho.open_above


def test_a_binomial_probability_stays_below_one():
    data = ep.Counts([1, 2], [10, 10], "C", "binomial", probability="p", parameters={"p": 0.1})
    with pytest.warns(ep.FitWarning, match="p sits on its upper bound, 1,"):
        found = ep.fit(arrivals(10), {"I": 0}, data, ["p"])
    assert 0.999 < found.values["p"] <= 1
    assert found.interval("p") == (pytest.approx(np.exp(-FALL / 20), rel=1e-3), 1)


def test_entries_schedules_and_starts_are_recovered():
    def towns(cross, later):
        return ep.Model(
            compartments=["S", "I"], infected=["I"], closed={"N": ["S", "I"]},
            flows=[ep.Flow("S", "I", "S * (beta @ I) / N"), ep.Flow("I", "S", "gamma * I")],
            parameters={"beta": [[2, 0.1], [cross, 1]], "N": 1e5,
                        "gamma": ep.Schedule([0, 2.5], [1, later])},
        )  # fmt: skip

    mean = ep.solve_ode(towns(0.5, 1.6), {"I": [300, 50]}, 4, [1, 2, 3, 4])["I"]
    data = ep.Counts([1, 2, 3, 4], np.rint(mean))
    free = {"beta[1, 0]": 0.5, "gamma.values[1]": 1.6, "start.I[0]": 300}
    found = ep.fit(towns(0.1, 1), {"I": [20, 50]}, data, list(free))
    assert found.values == pytest.approx(free, rel=2e-3)
    assert found.start["I"][1] == 50 and found.model.beta[0, 1] == 0.1


def test_counts_too_large_for_the_steps_are_fitted_exactly():
    model = sir(N=1e13, b=2, gamma=0.5)
    mean = ep.solve_ode(model, {"I": 1e11}, 4, [2, 4])["I"][:, 0]
    found = ep.fit(
        model.replace(b=1), {"I": 1e11}, ep.Counts([2, 4], np.rint(mean / 100), "I / 100"), "b"
    )
    low, high = found.interval("b")
    assert low < 2 < high < low + 1e-4 and abs((low + high) / 2 - 2) < (high - low) / 10


@pytest.fixture(scope="module")
def noisy():
    """A rare infection with much noise, reported closely, fitted from a poor guess."""
    truth = ep.Model(
        compartments=["I"], parameters={"r": 0.3, "sigma": 0.4},
        flows=[ep.Flow(None, "I", "r * I")], noise=[ep.Noise(None, "I", "sigma * I")],
    )  # fmt: skip
    times = np.arange(1, 13) / 2
    path = ep.simulate(truth, {"I": 60}, 6, save_at=times, seed=1)["I"][0, :, 0]
    data = ep.Counts(times, np.random.default_rng(1).poisson(path))
    arguments = truth.replace(r=3, sigma=0.001), {"I": 60}, data, ["r", "sigma"]
    return ep.fit(*arguments, seed=1, dt=0.05), data


def by_quadrature(data, r, sigma):
    x = np.log(60) + np.arange(-150, 250) / 60
    step = stats.norm.pdf(x[:, None] - x, (r - sigma**2 / 2) / 2, sigma / np.sqrt(2)) / 60
    law = 1.0 * (x == x[150])
    for y in data.values:
        law = step @ law * stats.poisson.pmf(y, np.exp(x))
    return np.log(law.sum())


def test_a_noisy_fit_and_its_interval_agree_with_quadrature(noisy):
    found, data = noisy
    best = optimize.minimize(
        lambda x: -by_quadrature(data, *np.exp(x)), np.log([0.3, 0.4]), tol=1e-2
    )
    assert by_quadrature(data, *found.values.values()) > -best.fun - 0.2
    interval = found.interval("sigma")
    assert interval.low < 0.4 < interval.high
    for end in interval:
        profile = optimize.minimize_scalar(
            lambda r, s=end: -by_quadrature(data, r, s), bounds=(0, 2), options={"xatol": 0.02}
        )
        assert profile.fun - best.fun == pytest.approx(FALL, abs=0.6)


def test_simulated_reports_and_figures(noisy):
    found, data = noisy
    first = ep.estimate(found.simulate(4000, seed=1)[:, 0])
    assert abs(first.value - 60 * np.exp(found.values["r"] / 2)) < 4 * first.stderr
    plt.switch_backend("agg")
    (axes,) = found.plot(paths=50)
    assert np.array_equal(axes.lines[0].get_ydata(), data.values)
    dots = found.plot_profile("sigma").lines[1]
    assert np.array_equal(dots.get_data(), found.profile("sigma"))
    plt.close("all")


@pytest.mark.parametrize(
    ("options", "variance"),
    [({"law": "negative_binomial", "dispersion": 4}, 20 + 20**2 / 4),
     ({"law": "binomial", "probability": 0.5}, 10)],
)  # fmt: skip
def test_simulated_reports_have_the_variance_of_their_law(options, variance):
    rate = 40 if "probability" in options else 20
    data = ep.Counts([1], [20], "C", **options)
    found = ep.fit(arrivals(rate), {"I": 0}, data, "a")
    found = dataclasses.replace(found, model=arrivals(rate))
    squares = ep.estimate((found.simulate(4000, seed=1)[:, 0] - 20) ** 2)
    assert abs(squares.value - variance) < 4 * squares.stderr


def test_whole_people_are_fitted_alike_with_an_executor():
    data = ep.Counts([1, 2, 3], [4, 9, 5], "C", "binomial", probability=0.5)
    arguments = arrivals(0.1), {"I": 0}, data, ["a"]
    options = {"scheme": "gillespie", "seed": 1, "particles": 400}
    found = ep.fit(*arguments, **options)
    with ThreadPoolExecutor(2) as pool:
        assert ep.fit(*arguments, **options, executor=pool).values == found.values
    assert found.values["a"] == pytest.approx(12, abs=1)  # the reports are Poisson, with mean a / 2


def test_an_interval_finds_a_second_ridge():
    """The best c is 1. Beyond c = 5 the second report costs 0.5 more, and the first sees a / 2."""
    first = "C * (1 - 0.5 * (c > 5)) + 5"
    second = "0.5 * (c > 5) + (c <= 5) * 20 * log(c)**2"
    of = f"(t < 1.5) * ({first}) + (t > 1.5) * ({second})"
    data = ep.Counts([1, 2], [25, 0], of, parameters={"c": 1})
    found = ep.fit(arrivals(20), {"I": 0}, data, ["a", "c"])
    mean = optimize.brentq(lambda m: 25 * np.log(25 / m) + m - 25 + 0.5 - FALL, 25, 50)
    assert found.values["a"] == pytest.approx(20, rel=1e-3)
    assert found.interval("a").high == pytest.approx(2 * (mean - 5), rel=0.01)


def test_a_value_that_the_counts_did_not_decide_is_reported():
    with pytest.warns(ep.FitWarning) as caught:
        ep.fit(sir(b=1.3), {"S": 762, "I": 1}, SCHOOL, ["start.I"])
    assert "start.I is held at 1, next to values that are refused" in str(caught[0].message)
    late = arrivals(ep.Schedule([0, 2], [1, 1]))
    with pytest.warns(ep.FitWarning, match=r"a.values\[1\] has no effect"):
        ep.fit(late, {"I": 0}, ep.Counts([1], [5], "C"), ["a.values[1]"])


def test_the_rate_of_a_switch_is_fitted():
    """Reports far apart see independent states, and 6 of these 8 see the switch on."""
    model = ep.Model(
        compartments=["I"], parameters={"a": 1, "on": 1, "off": 2},
        flows=[ep.Flow(None, "I", "a * Z")], environment={"Z": ep.Switching(on="on", off="off")},
    )  # fmt: skip
    data = ep.Counts(range(1, 9), [20, 20, 0, 20, 20, 20, 0, 20], "20 * Z")
    found = ep.fit(model, {"I": 0}, data, ["on"], bounds={"on": (0, 30)}, seed=1, dt=0.1)
    share = found.values["on"] / (found.values["on"] + 2)
    assert 6 * np.log(share / 0.75) + 2 * np.log((1 - share) / 0.25) > -0.2


def test_failure_to_converge_is_reported(monkeypatch):
    impossible = ep.Counts([1], [800], "I", "binomial", probability=0.5)
    with pytest.warns(ep.FitWarning) as caught:
        found = ep.fit(sir(), ONE_CASE, impossible, ["b"])
    assert "report of 800" in str(caught[0].message) and "not converged" in repr(found)
    with pytest.warns(ep.FitWarning) as caught:
        ep.fit(arrivals(1e-9), {"I": 0}, ep.Counts([1], [5], "C"), ["a"])
    assert "a is far from its first guess" in str(caught[0].message)
    monkeypatch.setattr(search, "EVALUATIONS", 2)
    with pytest.warns(ep.FitWarning, match="still climbing"):
        assert not ep.fit(arrivals(), {"I": 0}, ep.Counts([1], [5], "C"), ["a"]).converged


def test_progress_shows_and_ctrl_c_keeps_the_best_values(monkeypatch, capsys):
    follow, calls = objective.follow, iter(range(5))

    def interrupted(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return follow(*arguments)

    monkeypatch.setattr(objective, "follow", interrupted)
    with pytest.raises(KeyboardInterrupt) as stop:
        ep.fit(sir(), ONE_CASE, SCHOOL, ["b"], progress=True)
    assert "{'b': 1.8}" in stop.value.__notes__[0] and "Fitting" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("free", "options", "message"),
    [
        ([], {}, "must list names"),
        (["gama"], {}, "Did you mean 'gamma'"),
        (["start.R"], {}, "unknown"),
        (["b[2]"], {}, "count from 0"),
        (["b", "b[0]"], {}, "overlap"),
        (["gamma"], {}, r"gamma\[0\]"),
        (["sigma"], {}, "first guess above zero"),
        (["b"], {"bounds": {"b": (0, 1)}}, "between bounds"),
        (["b"], {"bounds": {"N": (0, 1)}}, "bounds: the free parameter"),
        (["start.I"], {"scheme": "gillespie"}, "whole number"),
        (["b"], {"executor": 2}, "Executor"),
    ],
)
def test_bad_arguments_are_explained(free, options, message):
    with pytest.raises(ValueError, match=message):
        ep.fit(sir(gamma=[0.4, 0.5]), ONE_CASE, SCHOOL, free, **options)
