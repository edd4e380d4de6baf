"""Time, schedules, periods, random environments and continued runs."""

import pickle

import numpy as np
import pytest
import sympy
from examples import RECOVERY, SIR, SIS, START, assert_agrees, closed, opened
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm
from scipy.stats import norm

import epilib as ep

pytestmark = pytest.mark.filterwarnings("error")
LOCKDOWN = closed(
    "SIR", ("S", "I", "b * S * I / N", "C"), RECOVERY, N=1000, gamma=0.25,
    b=ep.Schedule([0, 10, 40], [0.5, 0.2, 0.5]),
)  # fmt: skip


def seir(contact, **given):
    return closed(
        "SEIR", ("S", "E", f"{contact} * S * I / N"), ("E", "I", "E"), ("I", "R", "I"), N=1, **given
    )


SEASONAL = seir("b * (1 + a * cos(2 * pi * t / 10))", b=1.04, a=0.8, settings={"period": 10})


def test_a_lockdown_however_it_is_written():
    rate = "S * I / N * (0.5 - 0.3 * (10 <= t < 40))"
    for model in (LOCKDOWN, closed("SIR", ("S", "I", rate), RECOVERY, N=1000, gamma=0.25)):
        exact = ep.solve_ode(model, {"I": 10}, 200)["S"][-1, 0]
        assert exact == pytest.approx(338.027, abs=1e-3)
        errors = [
            ep.simulate(model, {"I": 10}, 200, dt=dt)["S"][0, -1, 0] - exact for dt in (0.09, 0.03)
        ]
        assert errors[0] / errors[1] == pytest.approx(
            9, rel=0.1
        )  # order 2, with jumps off the grid
        assert [ep.r0(model, at=t) for t in (0, 10, 39.9, 40)] == pytest.approx([2, 0.8, 0.8, 2])
        assert ep.lyapunov_exponent(model, at=20).value == pytest.approx(-0.05)
        for call in (ep.r0, ep.lyapunov_exponent, ep.r0_stochastic):
            with pytest.raises(ValueError, match="at=.*period="):
                call(model)
    assert pickle.loads(pickle.dumps(LOCKDOWN)) == LOCKDOWN != LOCKDOWN.replace(b=0.5)


def test_a_contact_matrix_can_be_scheduled():
    first, second = np.array([[0.02, 0.005], [0.004, 0.015]]), np.array([[0, 0.03], [0.001, 0]])
    model, quiet = (
        SIS.replace(sigma=0, beta=ep.Schedule([0, 1], [first, second])),
        SIS.replace(sigma=0),
    )
    chained = ep.solve_ode(quiet.replace(beta=second), ep.solve_ode(quiet, START, 1), 3)
    assert ep.solve_ode(model, START, 3)["I"][-1] == pytest.approx(chained["I"][-1])
    assert ep.r0(model, at=2) == pytest.approx(ep.r0(quiet.replace(beta=second)))


PULSES = {  # each has the integral 1 from t = 0 to 100
    "1000 * (t > 50.3) * (t <= 50.301)": {},
    "p": {"p": ep.Schedule([0, 50.3, 50.301], [0, 1000, 0])},
    "1000 * ((t - 50.3)**2 < 0.0005**2)": {},
    "250 * (cos(2 * pi * (t - 3.3) / 25) > cos(pi * 0.001 / 25))": {},
    "1000 * exp(-pi * (1000 * (t - 50.3))**2)": {},
}


@pytest.mark.parametrize("pulse", PULSES)
def test_a_short_pulse_is_never_stepped_over(pulse):
    model = opened("SVC", ("S", "V", f"S * {pulse}"), (None, "C", pulse), **PULSES[pulse])
    start = {"S": 100, "V": 0, "C": 0}
    assert ep.solve_ode(model, start, 100)["S"][-1] == pytest.approx([100 / np.e], rel=1e-5)
    for scheme in ("positive", "euler"):
        with pytest.warns(ep.StepWarning):
            coarse = ep.simulate(model, start, 100, dt=1, scheme=scheme)
        assert coarse["C"][0, -1] == pytest.approx([1], rel=0.01)
    assert ep.simulate(model, start, 100, save_at=100)["S"][0, -1] == pytest.approx(
        [100 / np.e], rel=2e-3
    )
    run = ep.simulate(model, start, 100, scheme="gillespie", paths=300, seed=1, save_at=100)
    assert_agrees(run["S"][:, 0, 0], 100 / np.e)


def test_gillespie_is_exact_for_a_rate_that_varies_smoothly():
    model = opened("X", (None, "X", "5 * (1 + sin(3 * t))**2"), ("X", None, "X * t"))
    run = ep.simulate(
        model, {"X": 0}, 2, scheme="gillespie", paths=40_000, seed=1, save_at=[0.7, 2]
    )
    for t, count in zip(run.t, run["X"][..., 0].T, strict=True):
        mean = quad(
            lambda s, t=t: 5 * (1 + np.sin(3 * s)) ** 2 * np.exp((s * s - t * t) / 2), 0, t
        )[0]
        assert_agrees(count, mean)  # of a Poisson law
        assert_agrees((count - mean) ** 2, mean)


def test_a_step_that_a_jump_cuts_keeps_brownian_motion_and_ignores_saves():
    sigma = ep.Schedule([0, 0.3, 0.4], [1, 0, 0.5])
    model = opened(
        "X", noise=[("X", None, "s * X")], s=sigma, settings={"calculus": "stratonovich"}
    )
    run = ep.simulate(
        model, {"X": 1}, 2, dt=1, paths=50_000, seed=1, save_at=[0.1, 0.2, 0.35, 0.7, 2]
    )
    logs, variances = np.log(run["X"][..., 0]), [0.1, 0.2, 0.3, 0.375, 0.7]
    for i, j in zip(*np.triu_indices(5), strict=True):
        assert_agrees(logs[:, i] * logs[:, j], variances[i])
    assert np.array_equal(
        ep.simulate(model, {"X": 1}, 2, dt=1, seed=1, save_at=2)["X"][0], run["X"][0, -1:]
    )


def test_the_floquet_exponent_and_the_periodic_r0():
    assert ep.lyapunov_exponent(SEASONAL).value == pytest.approx(-0.022541, abs=1e-6)
    assert ep.r0(SEASONAL) == pytest.approx(0.954946, abs=1e-6)
    assert ep.r0(SEASONAL.replace(a=0)) == pytest.approx(1.04) == ep.r0(SEASONAL, at=2.5)
    assert ep.r0(SEASONAL.replace(period=20)) == pytest.approx(0.954946, abs=1e-6)
    simulated = ep.lyapunov_exponent(SEASONAL, method="simulation")
    assert simulated.value == pytest.approx(-0.022541, abs=4 * simulated.stderr + 1e-6)


def test_school_terms_have_a_product_of_two_exponentials():
    model = seir("3 * (cos(2 * pi * t / T) > 0.5)", T=365, settings={"period": "T"})
    term, holiday = (
        expm(np.array([[-1, b], [1, -1]]) * days) for b, days in ((3, 365 / 3), (0, 730 / 3))
    )
    assert ep.lyapunov_exponent(model).value == pytest.approx(
        np.log(ep.spectral_radius(holiday @ term)) / 365
    )


def test_seasonal_births_make_the_susceptibles_periodic():
    flows = (
        (None, "S", "1 + sin(t)"),
        ("S", None, "S"),
        ("S", "I", "(1 + sin(t)) * S * I"),
        ("I", None, "I"),
    )
    model = opened("SI", *flows, settings={"period": 2 * np.pi})
    assert ep.r0(model) == pytest.approx(1.25)  # S = 1 + (sin t - cos t) / 2
    assert ep.lyapunov_exponent(model).value == pytest.approx(0.25)


def test_white_noise_on_a_seasonal_rate_costs_its_mean_square():
    model = closed(
        "SI",
        ("S", "I", "(2 + cos(t)) * S * I"),
        ("I", "S", "I"),
        N=1,
        noise=[("S", "I", "sin(t) * S * I")],
        settings={"period": 2 * np.pi},
    )
    assert ep.lyapunov_exponent(model).value == pytest.approx(0.75)
    assert ep.r0_stochastic(model) == pytest.approx(2 / 1.25)


@pytest.mark.parametrize(
    "contact",
    ["(2 + cos(t))", "(1 + (t > 1e4))", "(1 + (cos(t) > 0.99999))", "(1 + exp(-(t - 500)**2))"],
)
def test_a_period_that_the_rates_lack_is_refused(contact):
    with pytest.raises(ValueError, match="does not repeat after 10"):
        seir(contact, settings={"period": 10})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LOCKDOWN.replace(period=50), "b is a Schedule"),
        (lambda: LOCKDOWN.replace(N=ep.Schedule([0, 1], [5, 6])), "cannot be a Schedule"),
        (lambda: ep.Schedule([5, 10], [1, 2]), "start at 0"),
        (lambda: ep.Schedule([0, 10], [1]), "one value for each"),
        (
            lambda: ep.vital_sir(beta=ep.Schedule([0, 1], [1, -1]), mu=1, gamma=1),
            r"beta.values\[1\] is -1",
        ),
        (
            lambda: seir("Z", settings={"environment": {"Z": ep.Switching(0, 0)}}),
            "no stationary law",
        ),
        (
            lambda: seir("1", settings={"environment": {"Z": ep.Switching(1, 1)}}),
            "must occur in a rate",
        ),
        (lambda: ep.r0(seir("(1 - t)"), at=2), "is negative"),
        (lambda: ep.simulate(WEATHER, {}, 1, scheme="gillespie"), "use Switching"),
        (lambda: ep.simulate(SIR, ep.simulate(SIR, START, 1), 1), "same clock"),
        (lambda: ep.simulate(SIS, ep.simulate(SIR, START, 1), 2), "people in R"),
        (lambda: ep.simulate(SIS.replace(size=9), ep.simulate(SIS, START, 1), 2), "not the size"),
    ],
)
def test_a_mistake_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


WEATHER = seir(
    "1.1 * exp(Y - 1 / 2)", tau=2, settings={"environment": {"Y": ep.OrnsteinUhlenbeck("tau")}}
)


def test_with_latency_a_positive_correlated_rate_stops_an_invasion():
    with pytest.warns(RuntimeWarning, match="averaged"):
        assert ep.r0(WEATHER) == pytest.approx(1.1)
    exponent = ep.lyapunov_exponent(WEATHER, tolerance=0.003)
    assert (
        abs(exponent.value + 0.051) < 4 * np.hypot(exponent.stderr, 0.001)
        and exponent.stderr < 0.004
    )


@pytest.mark.parametrize(("q", "expected"), [(0.1, -0.416), (1, 0.193), (10, 0.855)])
def test_two_environments_that_each_end_the_disease_sustain_it_in_turn(q, expected):
    a = np.array([[0, 4], [0.05, 0]])
    model = closed(
        "SI",
        ("S", "I", "S * ((A * Z + B * (1 - Z)) @ I)"),
        ("I", "S", "I"),
        N=1,
        A=a,
        B=a.T,
        q=q,
        settings={"environment": {"Z": ep.Switching(on="q", off="q")}},
    )
    exponent = ep.lyapunov_exponent(model)
    assert abs(exponent.value - expected) < 4 * exponent.stderr + 1e-3 and exponent.stderr <= 0.01


@pytest.mark.parametrize("scheme", ["positive", "euler", "gillespie"])
def test_a_switch_has_its_stationary_law_and_correlation(scheme):
    environment = {"Z": ep.Switching("q", 3, shared=False)}
    model = opened("X", (None, "X", "Z"), q=[1, 2], settings={"environment": environment})
    run = ep.simulate(model, {"X": 0}, 0.3, scheme=scheme, paths=20_000, seed=1, save_at=[0, 0.3])
    for k, on in enumerate([1, 2]):
        z, share = run["Z"][..., k], on / (on + 3)
        assert_agrees(z[:, 0], share)
        assert_agrees(z[:, 0] * z[:, 1], share**2 + share * (1 - share) * np.exp(-0.3 * (on + 3)))
        assert_agrees(run["X"][:, 1, k], 0.3 * share)
    assert_agrees(run["Z"][:, 1].prod(axis=1), 0.25 * 0.4)


def test_a_correlation_time_is_an_ornstein_uhlenbeck_environment():
    built_in = ep.multigroup_sis(size=1, beta=2, recovery=1, sigma=1).replace(correlation_time=0.5)
    declared = closed(
        "SI",
        ("S", "I", "2 * exp(sqrt(v) * Y - v / 2) * S * I"),
        ("I", "S", "I"),
        N=1,
        v=np.log(1.25),
        settings={"environment": {"Y": ep.OrnsteinUhlenbeck(0.5)}},
    )
    runs = [
        ep.simulate(m, {"I": 0.1}, 5, dt=0.01, paths=2000, seed=1) for m in (built_in, declared)
    ]
    np.testing.assert_allclose(runs[0]["I"], runs[1]["I"], rtol=1e-10)
    assert_agrees(runs[1]["Y"][:, 0, 0] * runs[1]["Y"][:, 20, 0], np.exp(-runs[1].t[20] / 0.5))
    assert ep.lyapunov_exponent(declared).value == pytest.approx(1)


def test_the_generator_has_time_and_the_environment():
    environment = {"Y": ep.OrnsteinUhlenbeck(2), "Z": ep.Switching(1, 3)}
    model = opened("X", (None, "X", "Z * exp(Y) * t"), settings={"environment": environment})
    sym = ep.symbolic(model)
    x, y, z = (sym[name][0] for name in "XYZ")
    by_hand = x + z * sympy.exp(y) * sym.t**2 + 1 - y**2 + 1 - 4 * z
    difference = ep.generator(model, sym.t * x + y**2 + z) - by_hand
    assert [sympy.simplify(difference.subs(z, value)) for value in (0, 1)] == [0, 0]


def test_a_continued_run_has_fresh_noise_under_the_same_seed():
    model = opened("X", noise=[("X", None, "X")], settings={"calculus": "stratonovich"})
    run = ep.simulate(model, {"X": 1}, 1, paths=20_000, seed=1, save_at=1)
    for t_end in (2, 3):
        run = ep.simulate(model, run, t_end, seed=1, save_at=t_end)
        assert_agrees(np.log(run["X"][:, 0, 0]) ** 2, t_end)


@pytest.mark.parametrize("scheme", ["positive", "gillespie"])
def test_a_run_goes_on_path_by_path_with_its_tallies_and_environment(scheme):
    settings = {"environment": {"Z": ep.Switching(1, 1)}}
    flows = ("S", "I", "b * Z * S * I / N", "C"), RECOVERY
    model = closed("SIR", *flows, N=500, b=2, gamma=0.3, settings=settings)
    vaccinating = closed(
        "VSIR", *flows, ("S", "V", "S * (t > 3)"), N=500, b=1, gamma=0.3, settings=settings
    )
    first = ep.simulate(model, {"I": 5}, 2, paths=50, seed=1, scheme=scheme)
    second = ep.simulate(vaccinating, first, 4, seed=1, scheme=scheme)
    assert (second.t[0], second.t[-1]) == (2, 4)
    for name in "SIRCZ":
        assert np.array_equal(second[name][:, 0], first[name][:, -1])
    assert not second["V"][:, second.t <= 3].any() and second["V"][:, -1].min() > 0


def test_a_continued_run_keeps_its_clock_and_a_correlated_rate():
    whole = solve_ivp(lambda t, x: np.cos(t) ** 2 * x, (0, 3), [1.0], rtol=1e-10).y[0, -1]
    model = opened("X", (None, "X", "cos(t)**2 * X"))
    assert ep.simulate(model, ep.simulate(model, {"X": 1}, 1.23), 3)["X"][0, -1] == pytest.approx(
        [whole], rel=1e-3
    )
    slow = SIS.replace(sigma=5, correlation_time=1e8)
    first = ep.simulate(slow, {"I": 1e-9}, 1, paths=50, seed=1)
    both = ep.simulate(slow, {"I": 1e-9}, 2, paths=50, seed=1)
    assert ep.simulate(slow, first, 2, seed=2)["I"][:, -1] == pytest.approx(
        both["I"][:, -1], rel=1e-3
    )


@pytest.mark.parametrize(
    ("contact", "mean"),
    [
        ("(Y > 0.37)", norm.sf(0.37)),
        ("max(0, Y)", norm.pdf(0)),
        ("exp(Y) * (exp(Y) < 2)", np.exp(0.5) * norm.cdf(np.log(2) - 1)),
    ],
)
def test_a_rate_with_a_kink_is_averaged_exactly(contact, mean):
    model = seir(contact, settings={"environment": {"Y": ep.OrnsteinUhlenbeck(1)}})
    assert ep.next_generation_matrix(model).item() == pytest.approx(mean, rel=1e-9)
