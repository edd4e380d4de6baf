"""Lambda and the critical noise where the rates that a rare infection meets are random."""

import warnings

import numpy as np
import pytest
from examples import closed, opened

import epilib as ep
from epilib.analysis.system import System
from epilib.thresholds.critical import _Search, _why_none_suffices
from epilib.thresholds.tails import has_finite_moment

SHAKEN = opened(
    "SI", (None, "S", "0.1"), ("S", None, "0.1 * S"), ("S", "I", "0.6 * S * I"),
    ("I", None, "0.3 * I"), noise=[("S", "I", "sigma * S * I"), ("S", None, "s * S", "B2")],
    sigma=0.4, s=0.3,
)  # fmt: skip
SWITCHED = closed(
    "SI", ("S", "I", "(1 + 2 * Z) * S * I"), ("I", "S", "I"),
    noise=[("S", "I", "sigma * (1 + Z) * S * I")], N=1, sigma=1,
    settings={"environment": {"Z": ep.Switching(1, 1)}},
)  # fmt: skip


def assert_close(estimate, expected):
    assert estimate.stderr > 0 and abs(estimate.value - expected) < 4 * estimate.stderr, estimate


def test_a_fluctuating_s_enters_the_correction_by_its_mean_square():
    exponent = ep.lyapunov_exponent(SHAKEN)
    assert (exponent.value, exponent.stderr) == pytest.approx((0.154545, 0), abs=1e-6)
    assert ep.critical_noise(SHAKEN).value == pytest.approx(0.574456, abs=1e-6)
    # 0.3 = 0.08 E[S^2], where E[S^2] = 0.2 / (0.2 - s^2).
    needed = np.sqrt(0.2 - 0.2 * 0.08 / 0.3)
    assert ep.critical_noise(SHAKEN, parameter="s").value == pytest.approx(needed)
    assert ep.lyapunov_exponent(SHAKEN.replace(s=0.5)).value == -np.inf
    mild = SHAKEN.replace(s=0.15)
    assert_close(ep.lyapunov_exponent(mild, method="simulation"), ep.lyapunov_exponent(mild).value)


def test_a_burst_that_takes_the_infection_out_of_range_is_survived():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = ep.lyapunov_exponent(SHAKEN.replace(sigma=1.5), method="simulation", tolerance=1)
    exact = 0.3 - 1.5**2 / 2 * 0.2 / 0.11
    assert found.value == pytest.approx(exact, rel=0.25)
    assert all("bursts" in str(warning.message) for warning in caught)
    assert caught or abs(found.value - exact) < 4 * found.stderr


@pytest.mark.parametrize(
    ("change", "index"),
    [  # S has the moments below the order 1 + 0.2 / s^2, or 0.2 / s^2 in Stratonovich's sense
        ({}, (1 + 0.2 / 0.3**2) / 2),  # Itô's correction goes as S squared
        ({"s": 0.2}, (1 + 0.2 / 0.2**2) / 2),
        ({"s": 0.15}, (1 + 0.2 / 0.15**2) / 2),
        ({"sigma": 0}, 1 + 0.2 / 0.3**2),
        ({"s": 0.35, "calculus": "stratonovich"}, 0.2 / 0.35**2),
    ],
)
def test_the_growth_rate_has_the_moments_below_its_tail_index(change, index):
    system = System(SHAKEN.replace(**change))
    for order in range(1, 6):
        assert has_finite_moment(system, np.array([1.0, 0]), [1], order) == (order < index)


@pytest.mark.parametrize(
    ("deaths", "incidence"), [("0.1 * S", "S * I / (S + I)"), ("0.1 * S**2", "S * I")]
)
def test_saturation_or_crowding_leaves_no_heavy_tail(deaths, incidence):
    model = opened(
        "SI", (None, "S", "0.1"), ("S", None, deaths), ("S", "I", incidence), ("I", None, "I"),
        noise=[("S", None, "S")],
    )  # fmt: skip
    assert has_finite_moment(System(model), np.array([1.0, 0]), [1], 4)


def test_a_simulated_growth_rate_of_infinite_variance_comes_with_a_warning():
    with pytest.warns(RuntimeWarning, match="infinite variance"):
        ep.lyapunov_exponent(SHAKEN, method="simulation")


OPEN = ((None, "S", "1"), ("S", None, "S"))
STRATONOVICH = {"calculus": "stratonovich"}


def test_noise_that_first_cancels_another_still_ends_the_epidemic():
    noise = [(None, "I", "0.5 * I"), ("I", None, "sigma * I")]
    model = opened("SI", *OPEN, ("S", "I", "2 * S * I"), ("I", None, "I"), noise=noise, sigma=1)
    assert ep.critical_noise(model).value == pytest.approx(0.5 + np.sqrt(2))


def test_no_noise_is_ruled_out_that_changes_the_means_against_the_infection():
    def reason(model):
        return _why_none_suffices(_Search(model, "sigma", np.ones(1), "lambda", 1, None))

    # Lambda is 1.2 - 1 / (1 - sigma^2 / 2), since the predators P have that mean.
    hunted = opened(
        "SIP", *OPEN, (None, "P", "1"), ("P", None, "P"), ("S", "I", "1.2 * S * I"),
        ("I", None, "I * P"), noise=[("P", None, "sigma * P")], sigma=1, settings=STRATONOVICH,
    )  # fmt: skip
    assert not reason(hunted)
    assert reason(hunted.replace(calculus="ito"))
    # Lambda is 0.9 / (1 - (0.8 - sigma)^2 / 2) - 1, which is negative at sigma = 0.8.
    calmed = opened(
        "SI", *OPEN, ("S", "I", "0.9 * S * I"), ("I", None, "I"), sigma=1, settings=STRATONOVICH,
        noise=[(None, "S", "0.8 * S"), ("S", None, "sigma * S")],
    )  # fmt: skip
    assert not reason(calmed)


def test_stratonovich_noise_whose_motion_also_drives_the_uninfected():
    model = opened(
        "VSI", (None, "V", "1"), ("V", "S", "V"), ("S", None, "S"), ("S", "I", "2 * S * I"),
        ("I", None, "I"), noise=[("S", "I", "0.5 * S * I"), (None, "V", "0.5 * V")],
        settings={"calculus": "stratonovich"},
    )  # fmt: skip
    # S is differentiable here, so the integral of S o dB has mean zero. Its mean is that of V.
    assert_close(ep.lyapunov_exponent(model), 2 / (1 - 0.5**2 / 2) - 1)


def test_one_infected_entry_with_switching_rates_and_noise_has_a_formula():
    exponent = ep.lyapunov_exponent(SWITCHED)
    assert (exponent.value, exponent.stderr) == pytest.approx((1 - (1 + 4) / 4, 0))
    assert ep.critical_noise(SWITCHED).value == pytest.approx(np.sqrt(0.8))
    assert_close(ep.lyapunov_exponent(SWITCHED, method="simulation"), -0.25)


def test_the_brownian_term_is_taken_out_of_a_simulation():
    seasonal = closed(
        "SI", ("S", "I", "(2 + cos(2 * pi * t)) * S * I"), ("I", "S", "I"),
        noise=[("S", "I", "S * I")], N=1, settings={"period": 1},
    )  # fmt: skip
    found = ep.lyapunov_exponent(seasonal, method="simulation", tolerance=1)
    assert found.value == pytest.approx(0.5, abs=1e-3)  # with that term, the error is 0.03


@pytest.mark.parametrize(("seed", "unit"), [(1, 1), (2, 1e-4), (3, 365), (4, 1e-7)])
def test_a_simulated_critical_noise_is_found_in_any_unit_of_time(seed, unit):
    # E + I grows at the rate u Z, and feels one noise, so lambda = (u - sigma^2) / 2.
    model = opened(
        "SEI", (None, "S", "u"), ("S", None, "u * S"), ("S", "E", "u * (1 + Z) * S * (E + I)"),
        ("E", "I", "u * E"), ("E", None, "u * E"), ("I", None, "u * I"),
        noise=[("E", None, "sigma * E"), ("I", None, "sigma * I")], u=unit, sigma=0,
        settings={"environment": {"Z": ep.Switching("u", "u")}},
    )  # fmt: skip
    assert_close(ep.critical_noise(model, seed=seed), np.sqrt(unit))


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (4.2e-5, 3e-7, "4.20e-05 ± 3.0e-07"),
        (-4.2e-5, 0, "-4.20e-05"),
        (0.0488, 2e-5, "0.0488 ± 2e-05"),
        (0.0003, 0.005, "0.0003 ± 0.0050"),
        (0, 0, "0.0000"),
    ],
)
def test_a_small_estimate_does_not_print_as_zero(value, error, shown):
    assert repr(ep.Estimate(value, error, "method")) == f"{shown} (method)"
