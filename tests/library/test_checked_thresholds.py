"""A search for a state, or for a paper's model, checks what it finds before a threshold uses it."""

import numpy as np
import pytest
from examples import SIR, closed, opened
from scipy.linalg import expm

import epilib as ep
from epilib.thresholds.theorems.recognition import recognise

pytestmark = pytest.mark.filterwarnings("error")
THRESHOLDS = ep.r0, ep.r0_stochastic, ep.linearise, ep.lyapunov_exponent, ep.check_theorems


def shrinking(incidence, births="b * (S + I + R)"):
    flows = (None, "S", births), ("S", "I", incidence), ("I", "R", "0.2 * I")
    deaths = [(name, None, f"d * {name}") for name in "SIR"]
    return opened("SIR", *flows, *deaths, b=7 / 365e3, d=12 / 365e3)


def test_a_shrinking_population_is_refused_and_the_remedies_work():
    model = shrinking("0.5 * S * I / (S + I + R)")
    for threshold in THRESHOLDS:
        with pytest.raises(ValueError, match="S dies out.*slightly different model.*give S"):
            threshold(model)
    with pytest.warns(RuntimeWarning, match="S dies out.*give it in the start"):
        ep.solve_ode(model, {"I": 10}, 1)
    assert ep.solve_ode(model, {"S": 1e6, "I": 10}, 1)["I"][-1] == pytest.approx([13.498], abs=1e-3)
    steady = shrinking("0.5 * S * I / (S + I + R)", births="d * 1e6 + 0 * b")
    assert ep.r0(steady) == pytest.approx(2.4996, abs=5e-5)


def test_mass_action_in_a_population_that_dies_out_gets_a_warning():
    with pytest.warns(RuntimeWarning, match="S dies out"):
        assert ep.r0(shrinking("0.5 * S * I / 1e6")) == 0


@pytest.mark.parametrize("capacity", [1e-3, 1, 1e4, 1e9, 1e13])
@pytest.mark.parametrize("threshold", [1e-3, 0.7])
def test_an_allee_effect_at_any_capacity(capacity, threshold):
    hosts = (None, "S", "(1 + a) * S * S / K"), ("S", None, "a * S + S * (S / K)**2")
    disease = ("S", "I", "3 * S * I / K"), ("I", None, "I")
    with pytest.warns(RuntimeWarning, match="more than one disease-free state"):
        assert ep.r0(opened("SI", *hosts, *disease, K=capacity, a=threshold)) == pytest.approx(3)


def test_hosts_that_cycle_have_no_threshold_at_their_equilibrium():
    food = (None, "X", "2 * X"), ("X", None, "2 * X * X + X * (S + I) / (h + X)")
    hosts = (None, "S", "X * (S + I) / (h + X)"), ("S", None, "0.3 * S")
    model = opened("XSI", *food, *hosts, ("S", "I", "1.15 * S * I"), ("I", None, "0.8 * I"), h=0.3)
    for threshold in THRESHOLDS:
        with pytest.raises(ValueError, match="does not settle.*slope of its logarithm"):
            threshold(model)
    with pytest.warns(RuntimeWarning, match="does not settle"):
        assert ep.disease_free_equilibrium(model)["X"] == pytest.approx([0.09 / 0.7])
    # The remedy, over one cycle. SciPy's value is -0.067209, and the equilibrium would give +0.059.
    solved = ep.solve_ode(model, {"X": 0.5, "S": 0.5, "I": 1e-20}, 60.452, [44.551, 60.452])
    slope = np.diff(np.log(solved["I"][:, 0])) / np.diff(solved.t)
    assert slope == pytest.approx([-0.0672], abs=1e-4)
    # With h = 1 the same equilibrium attracts, and has X = 3 / 7 and S = 2 (1 - X) (1 + X).
    assert ep.r0(model.replace(h=1)) == pytest.approx(1.15 / 0.8 * 80 / 49)


def test_conserved_totals_are_not_taken_for_instability():
    aware = ("S", "U", "0.7 * S * U / N"), ("U", "S", "0.1 * U"), ("I", "S", "I")
    model = closed("SUI", ("S", "I", "14 * S * I / N"), *aware, N=[1e9, 3])
    assert ep.r0(model) == pytest.approx(2)


def test_an_endemic_state_that_a_widespread_infection_would_miss():
    hosts = (None, "S", "1.5 * S * S"), ("S", None, "0.5 * S + S**3")
    model = opened("SI", *hosts, ("S", "I", "S * I"), ("I", None, "0.9 * I"))
    with pytest.warns(RuntimeWarning, match="more than one disease-free state"):
        endemic = ep.endemic_equilibrium(model)
    assert [endemic["S"][0], endemic["I"][0]] == pytest.approx([0.9, 0.1 * 0.4])


BREEDING = opened(
    "SI", (None, "S", "1 + sin(t)"), ("S", None, "S"), ("S", "I", "2 * S * I"), ("I", None, "I"),
    noise=[("I", None, "sigma * I")], sigma=0, settings={"period": 2 * np.pi},
)  # fmt: skip


@pytest.mark.parametrize("t", [0, 1.5 * np.pi, 20])
def test_a_threshold_at_one_time_has_the_numbers_of_that_season(t):
    hosts = 1 + (np.sin(t) - np.cos(t)) / 2
    assert ep.r0(BREEDING, at=t) == pytest.approx(2 * hosts)
    assert ep.lyapunov_exponent(BREEDING, at=t).value == pytest.approx(2 * hosts - 1, abs=1e-8)
    if hosts > 0.6:
        assert ep.critical_noise(BREEDING, at=t).value == pytest.approx(np.sqrt(4 * hosts - 2))


def test_without_a_period_the_frozen_population_gets_a_warning():
    with pytest.warns(RuntimeWarning, match="not for their numbers then.*period="):
        assert ep.r0(BREEDING.replace(period=None), at=0) == pytest.approx(2)


@pytest.mark.parametrize("size", [1, 2e8, 1e15])
def test_a_small_extra_term_keeps_a_papers_theorems_away(size):
    def seir(progression):
        flows = (None, "S", "0.02 * N"), ("S", "E", "2.5 * S * I / N"), ("E", "I", progression)
        deaths = [(name, None, f"0.02 * {name}") for name in "SEI"]
        noise = [(name, None, f"0.01 * {name}") for name in "SEI"]
        return opened("SEI", *flows, *deaths, ("I", None, "0.25 * I"), noise=noise, N=size)

    assert recognise(seir("0.002 * E"))[0] == "seir"
    assert recognise(seir("0.002 * E + 2 * E * I / N")) is None


def test_the_checker_says_whose_theorem_a_number_is():
    titles = [theorem.title for theorem in ep.check_theorems(SIR)]
    assert "The paper's Theorem 3, as printed" in titles
    assert "Theorem 7.2, Extinction (the three-noise paper's Theorem 3.1, corrected)" in titles


def test_one_motion_on_two_infection_flows():
    flows = (None, "S", "0.125"), (None, "V", "0.375"), *((c, None, f"0.5 * {c}") for c in "SVI")
    model = opened(
        "SVI", *flows, ("S", "I", "1.6 * S * I"), ("V", "I", "0.8 * V * I"),
        noise=[("S", "I", "sigma * S * I"), ("V", "I", "sigma * V * I / 2")], sigma=1.8,
    )  # fmt: skip
    assert ep.lyapunov_exponent(model).value == pytest.approx(-0.1328125)
    assert ep.r0_stochastic(model) == pytest.approx(1 / (0.5 + 0.6328125))
    assert ep.critical_noise(model).value == pytest.approx(1.6)
    for calculus, exact in (("ito", -0.1328125), ("stratonovich", 0.5)):
        found = ep.lyapunov_exponent(model.replace(calculus=calculus), method="simulation")
        assert found.value == pytest.approx(exact)


def test_three_regimes():
    regimes = {"environment": {"Z": ep.Regimes([[-1, 1, 0], [0, -2, 2], [4, 0, -4]])}}
    model = closed(
        "SI", ("S", "I", "(2.5 * (Z < 0.5) + (Z > 0.5) * (Z < 1.5)) * S * I"), ("I", "S", "I"),
        noise=[("S", "I", "sigma * Z * S * I")], N=1, sigma=0, settings=regimes,
    )  # fmt: skip
    assert ep.lyapunov_exponent(model).value == pytest.approx(5 / 7)
    with pytest.warns(RuntimeWarning, match="averaged"):
        assert ep.r0(model) == pytest.approx(12 / 7)
    noisy = model.replace(sigma=1)  # the law is (4, 2, 1) / 7, so the mean of Z^2 is 6 / 7
    assert ep.lyapunov_exponent(noisy).value == pytest.approx(2 / 7)
    found = ep.lyapunov_exponent(noisy, method="simulation", tolerance=0.03)
    assert abs(found.value - 2 / 7) < 4 * found.stderr


def test_school_terms_from_a_schedule_that_repeats():
    terms = ep.Schedule([0, 5], [1.6, 0.2], period=7)
    flows = ("S", "E", "b * S * I"), ("E", "I", "E"), ("I", "S", "I")
    model = closed("SEI", *flows, N=1, b=terms)

    def exponent(divisor):
        week = [expm(np.array([[-1, b / divisor], [1, -1]]) * n) for b, n in ((0.2, 2), (1.6, 5))]
        return np.log(ep.spectral_radius(week[0] @ week[1])) / 7

    assert ep.lyapunov_exponent(model).value == pytest.approx(exponent(1))
    assert exponent(ep.r0(model)) == pytest.approx(0, abs=1e-9)
    assert ep.r0(model, at=13) == pytest.approx(0.2)


def test_switching_rates_that_follow_a_schedule_are_simulated():
    settings = {"environment": {"Z": ep.Switching("on", 1)}}
    on = ep.Schedule([0, 1], [3, 0], period=2)
    model = closed(
        "SI", ("S", "I", "4 * Z * S * I"), ("I", "S", "I"), N=1, on=on, settings=settings
    )
    # The chance p of Z = 1 relaxes to 3 / 4 at the rate 4, and then to 0 at the rate 1.
    high = 0.75 * (1 - np.exp(-4)) / (1 - np.exp(-5))
    rise = high * (1 - np.exp(-1))
    mean = (0.75 - rise / 4 + rise) / 2
    found = ep.lyapunov_exponent(model, tolerance=0.03)
    assert found.stderr > 0 and abs(found.value - (4 * mean - 1)) < 4 * found.stderr


def test_tanh_in_a_rate():
    model = closed("SI", ("S", "I", "3 * S * tanh(I / N)"), ("I", "S", "I"), N=1e9)
    assert ep.r0(model) == pytest.approx(3)
    assert ep.lyapunov_exponent(model, method="simulation").value == pytest.approx(2)
    share = ep.endemic_equilibrium(model)["I"][0] / 1e9
    assert share > 0.5 and 3 * (1 - share) * np.tanh(share) == pytest.approx(share)
