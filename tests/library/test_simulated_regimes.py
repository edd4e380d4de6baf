"""Every scheme follows regimes, a Schedule that repeats, tanh and negative numbers."""

import numpy as np
import pytest
from examples import assert_agrees, opened
from scipy.linalg import expm

import epilib as ep

G = np.array([[-1.0, 1, 0], [0, -2, 2], [4, 0, -4]])
LAW = np.array([4, 2, 1]) / 7
SCHEMES = ["positive", "euler", "milstein", "gillespie"]


def dying(rate, environment=None, **parameters):
    settings = {"environment": environment or {}}
    return opened("I", ("I", None, f"({rate}) * I"), settings=settings, **parameters)


@pytest.mark.parametrize("scheme", ["positive", "euler", "gillespie"])
def test_regimes_start_from_their_law_and_move_by_their_generator(scheme):
    model, dt = dying("R", {"R": ep.Regimes(G)}), None if scheme == "gillespie" else 0.15
    run = ep.simulate(
        model, {"I": 1}, 1, dt=dt, paths=9000, seed=1, scheme=scheme, save_at=[0, 0.4]
    )
    before, after = run["R"][..., 0].T
    for (i, j), chance in np.ndenumerate(LAW[:, None] * expm(0.4 * G)):
        assert_agrees((before == i) & (after == j), chance)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_mean_under_regimes_is_that_of_feynman_and_kac(scheme):
    model = dying("0.2 * (R == 0) + 2 * (R == 2)", {"R": ep.Regimes(G)})
    run = ep.simulate(model, {"I": 9}, 2, paths=2000, seed=1, scheme=scheme, save_at=[2])
    assert_agrees(run["I"].ravel(), 9 * (LAW @ expm(2 * (G - np.diag([0.2, 0, 2])))).sum())


def test_a_run_cannot_go_on_in_a_regime_that_the_model_lacks():
    run = ep.simulate(dying("R", {"R": ep.Regimes(G)}), {"I": 1}, 1, paths=99, seed=1)
    with pytest.raises(ValueError, match="regime of R that this model lacks"):
        ep.simulate(dying("R", {"R": ep.Switching(1, 1)}), run, 2)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("model", "hazard"),
    [
        (dying("m", m=ep.Schedule([0, 5], [0.05, 0.4], period=7)), 2 * (0.25 + 0.8) + 0.25 + 0.2),
        (
            dying("0.1 * (1 + tanh(t + lag))", lag=-4),
            0.1 * (19.5 + np.log(np.cosh(15.5) / np.cosh(4))),
        ),
    ],
)
def test_survival_under_a_rate_that_changes(model, hazard, scheme):
    options = {"paths": 300} if scheme == "gillespie" else {"paths": 2, "dt": 0.003}
    run = ep.simulate(model, {"I": 100}, 19.5, seed=1, scheme=scheme, save_at=[19.5], **options)
    exact = 100 * np.exp(-hazard)
    assert_agrees(run["I"].ravel(), exact, slack=0.002 * exact)


@pytest.mark.parametrize("scheme", ["positive", "euler"])
def test_tanh_of_the_state(scheme):
    run = ep.simulate(opened("I", ("I", None, "tanh(I)")), {"I": 2}, 2, dt=1e-3, scheme=scheme)
    assert run["I"].ravel() == pytest.approx(np.arcsinh(np.sinh(2) * np.exp(-run.t)), rel=1e-3)
