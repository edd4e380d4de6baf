"""The default step is tested before it is used."""

import numpy as np
import pytest
from examples import SEIR, SIR, SIS, START, VITAL, opened
from scipy.integrate import solve_ivp

import epilib as ep
from epilib.analysis.timeline import phases
from epilib.solvers import steps

pytestmark = pytest.mark.filterwarnings("error")
B, GAMMA, MU, DECADE = 17 / 13, 1 / 13, 1 / (50 * 365), 3650
MEASLES_START = {"S": 1 / 17, "I": 1e-4, "R": 1 - 1 / 17 - 1e-4}


def measles(incidence, b=B, **settings):
    deaths = [(name, None, f"mu * {name}") for name in "SIR"]
    flows = (None, "S", "mu"), ("S", "I", incidence), ("I", "R", "gamma * I"), *deaths
    return opened("SIR", *flows, b=b, gamma=GAMMA, mu=MU, settings=settings)


def by_scipy(times, seasons=0.0):
    def slope(t, y):
        contact = B * (1 + seasons * np.cos(2 * np.pi * t / 365))
        return [MU * (1 - y[0]) - contact * y[0] * np.exp(y[1]), contact * y[0] - GAMMA - MU]

    start = [1 / 17, np.log(1e-4)]
    solved = solve_ivp(slope, (0, DECADE), start, "DOP853", times, rtol=1e-9, atol=1e-12)
    return np.exp(solved.y[1])


@pytest.mark.parametrize(
    ("model", "seasons", "scheme"),
    [
        (measles("b * S * I"), 0, "positive"),
        (measles("b * S * I / (S + I + R)"), 0, "positive"),
        (measles("b * S * I / (S + I + R)"), 0, "euler"),
        (measles("b * (1 + 0.1 * cos(2 * pi * t / 365)) * S * I / (S + I + R)"), 0.1, "positive"),
    ],
)
def test_ten_years_of_measles(model, seasons, scheme):
    run = ep.simulate(model, MEASLES_START, DECADE, scheme=scheme)
    exact = by_scipy(run.t, seasons)
    assert np.abs(run["I"][0, :, 0] - exact).max() < 0.01 * exact.max()
    assert run["I"][0, :, 0] == pytest.approx(exact, rel=0.02)
    assert ep.suggest_step(model, MEASLES_START, scheme, t_end=DECADE) == run.dt


def test_jumps_that_cut_every_step_do_not_hide_its_error():
    days = np.arange(0, DECADE, 4.0)
    b = ep.Schedule(days, B * (1 + 1e-12 * (np.arange(len(days)) % 2)))
    run = ep.simulate(measles("b * S * I / (S + I + R)", b), MEASLES_START, DECADE)
    assert run["I"][0, :, 0] == pytest.approx(by_scipy(run.t), rel=0.02)


def test_noise_and_an_environment_do_not_hide_it_either():
    plain = ep.suggest_step(measles("b * S * I / (S + I + R)"), MEASLES_START, t_end=DECADE)
    environment = {"Y": ep.OrnsteinUhlenbeck(500), "Z": ep.Switching(1e-3, 1e-3)}
    incidence = "b * exp(Y / 99) * (0.99 + Z / 50) * S * I / (S + I + R)"
    model = measles(incidence, environment=environment)
    assert ep.suggest_step(model, MEASLES_START, t_end=DECADE) == plain


def test_the_step_that_a_warning_names_is_tested_too():
    model = measles("b * S * I / (S + I + R)")
    good = ep.suggest_step(model, MEASLES_START, t_end=DECADE)
    with pytest.warns(ep.StepWarning, match=rf"Use dt={good:g}\.$"):
        ep.simulate(model, MEASLES_START, DECADE, dt=200)


@pytest.mark.parametrize("model", [SIR, SEIR, SIS, VITAL])
def test_a_step_that_passes_stays_as_it_is(model):
    start = {"I": 0.1} if model is VITAL else START
    state = ep.solve_ode(model, start, 1, [0])._states[0]
    untested = steps.sound_step(steps.run_time_scale(phases(model, 0, 50), state), "positive")
    assert ep.suggest_step(model, start, t_end=50) == untested


def test_chaos_that_no_step_can_follow_gets_a_warning(monkeypatch):
    monkeypatch.setattr(steps, "_MOST_REFINEMENT", 2)  # to be quick; 100 does no better
    flows = [  # the food chain of Hastings and Powell
        (None, "X", "X"), ("X", None, "X * X"), ("X", "Y", "5 * X * Y / (1 + 3 * X)"),
        ("Y", "Z", "0.1 * Y * Z / (1 + 2 * Y)"), ("Y", None, "0.4 * Y"), ("Z", None, "0.01 * Z"),
    ]  # fmt: skip
    with pytest.warns(ep.StepWarning, match="may be chaotic"):
        ep.suggest_step(opened("XYZ", *flows), {"X": 0.8, "Y": 0.2, "Z": 9}, t_end=1500)
