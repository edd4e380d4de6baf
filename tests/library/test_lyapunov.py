import mpmath
import numpy as np
import pytest
from examples import RECURRENT, SEIR, SIR, SIS, VITAL

import epilib as ep
from epilib.thresholds.lyapunov import two_group_exponent


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (SIR, -8.549003),
        (SIR.replace(sigma=[0.1, 0]), 5.723231),
        (SIR.replace(sigma=[0.2, 0]), 2.090228),
        (SIR.replace(sigma=[0.1, 0.05]), -3.564719),
        (RECURRENT, -9.578253),
        (RECURRENT.replace(sigma=[0.02, 0.01]), 39.921747),
        (SIS, 1.316787),
        (SEIR.replace(sigma=0), 1.285552),
        (VITAL, 2 - 0.6 - 0.2 - 0.1**2 / 2),
        (SIR.replace(sigma_i=2), -8.549003 - 2),
    ],
)
def test_exact_values(model, expected):
    exponent = ep.lyapunov_exponent(model)
    assert exponent.value == pytest.approx(expected, abs=1e-6)
    assert exponent.stderr == 0 and exponent.method.startswith("exact")


@pytest.mark.parametrize("seed", range(40))
def test_the_quadrature_is_the_bessel_formula(seed):
    random = np.random.default_rng(seed)
    q = np.diag(random.normal(0, 5, 2)) + np.fliplr(np.diag(10 ** random.uniform(-12, 1, 2)))
    gap, r = 10 ** random.uniform(-1, 5), np.sqrt(q[0, 1] * q[1, 0])
    p, omega = 2 * (q[0, 0] - q[1, 1]) / gap, 4 * r / gap
    exact = q[0, 0] + r * mpmath.besselk(p - 1, omega) / mpmath.besselk(p, omega)
    assert two_group_exponent(q, gap) == pytest.approx(float(exact), rel=1e-9, abs=1e-10)


@pytest.mark.parametrize("gap", 10.0 ** np.arange(-300, -2, 3))
def test_a_small_gap_gives_the_first_order_expansion(gap):
    q = np.array([[1.0, 2], [3, -4]])
    a, b = ep.spectral_abscissa(q) - q[1, 1], ep.spectral_abscissa(q) - q[0, 0]
    expected = ep.spectral_abscissa(q) + gap * a * b / (2 * (a + b) ** 2)
    assert two_group_exponent(q, gap) == pytest.approx(expected, rel=0, abs=1e-14 + gap**2)


@pytest.mark.parametrize(
    "model",
    [
        SIR,
        SIR.replace(sigma=[0.1, 0], sigma_i=[0, 2]),
        SIR.replace(sigma=[0.05, 0], calculus="stratonovich"),
        SIS.replace(sigma=0.02),
        VITAL.replace(sigma_s=0.4),
        VITAL.replace(sigma_s=0.4, calculus="stratonovich"),
        ep.multigroup_sis(size=1, beta=2, recovery=1, sigma=1).replace(correlation_time=0.5),
    ],
)
def test_simulation_agrees_with_the_formulas(model):
    simulated = ep.lyapunov_exponent(model, method="simulation")
    assert 0 < simulated.stderr <= 0.02
    assert abs(simulated.value - ep.lyapunov_exponent(model).value) < 4 * simulated.stderr


def test_the_standard_error_is_honest():
    model = SIS.replace(sigma=0.02)
    runs = [ep.lyapunov_exponent(model, method="simulation", seed=seed) for seed in range(60)]
    scores = [(run.value - ep.lyapunov_exponent(model).value) / run.stderr for run in runs]
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=4 / np.sqrt(2 * 60))


@pytest.mark.parametrize(
    ("sigma", "reference", "error"), [(0.5, 1.129, 0.003), (1.5, -0.114, 0.002), (2, -1.20, 0.01)]
)
def test_seir_feels_its_fluctuating_susceptibles(sigma, reference, error):
    exponent = ep.lyapunov_exponent(SEIR.replace(sigma=sigma))
    assert exponent.method == "simulation" and exponent.stderr <= 0.02
    assert abs(exponent.value - reference) < 4 * np.hypot(exponent.stderr, error)


def test_two_identical_groups_behave_as_one():
    beta = [[0.1, 0.1, 0.1], [0.1, 0.02, 1 / 30 - 0.02], [0.1, 1 / 30, 0]]
    three = ep.multigroup_sir(
        influx=[100, 300, 300], beta=beta, death_s=[2, 3, 3], death_i=[2, 5, 5], death_r=1,
        disease_death=1, recovery=1, sigma=[0.1, 0, 0],
    )  # fmt: skip
    exponent = ep.lyapunov_exponent(three)
    assert abs(exponent.value - 5.723231) < 4 * exponent.stderr


@pytest.mark.parametrize("seed", range(8))
def test_lambda_lies_between_the_abscissas_of_q_and_f(seed):
    random = np.random.default_rng(seed)
    n = 2 + seed % 4
    sigma = 2 * random.random(n)
    model = ep.multigroup_sis(size=1, beta=random.random((n, n)), recovery=1, sigma=sigma)
    linear, exponent = ep.linearise(model), ep.lyapunov_exponent(model)
    margin = 4 * exponent.stderr
    assert ep.spectral_abscissa(linear.q) - margin <= exponent.value
    assert exponent.value <= ep.spectral_abscissa(linear.jacobian) + margin


def test_reducible_contacts_take_the_largest_class():
    beta = np.zeros((3, 3))
    beta[:2, :2], beta[2] = SIS.beta, [0.01, 0.01, 0.01]
    model = ep.multigroup_sis(size=[100, 120, 50], beta=beta, recovery=[1, 1.2, 1], sigma=0.002)
    assert ep.lyapunov_exponent(model).value == pytest.approx(1.316787, abs=1e-6)
    downstream = model.replace(size=[100, 120, 400])
    assert ep.lyapunov_exponent(downstream).value == pytest.approx(4 - 1 - 0.8**2 / 2)
    simulated = ep.lyapunov_exponent(model, method="simulation")
    assert abs(simulated.value - 1.316787) < 4 * simulated.stderr


@pytest.mark.parametrize(
    ("direction", "threshold", "expected"),
    [
        ([1, 0], "lambda", 0.304831),
        ([1, 0], "r0_stochastic", 0.150393),
        (1, "lambda", 0.067073),
        (1, "r0_stochastic", 0.064079),
    ],
)
def test_critical_noise(direction, threshold, expected):
    critical = ep.critical_noise(SIR, direction, threshold=threshold)
    assert critical.value == pytest.approx(expected, abs=1e-6)


def test_critical_noise_by_simulation():
    model = ep.multigroup_sis(size=1, beta=np.full((3, 3), 0.5), recovery=1)
    critical = ep.critical_noise(model)
    at_root = ep.lyapunov_exponent(model.replace(sigma=critical.value), seed=2)
    assert 0 < critical.stderr < 0.05
    assert abs(at_root.value) < 4 * np.sqrt(2) * at_root.stderr


def test_when_no_noise_suffices_or_none_is_needed():
    hopeless = [
        ep.critical_noise(SIR, [0, 1]),
        ep.critical_noise(SIR.replace(calculus="stratonovich")),
        ep.critical_noise(VITAL, parameter="sigma_s"),
    ]
    assert all(c.value is None and "No amount" in str(c) for c in hopeless)
    assert ep.critical_noise(SIR.replace(recovery=50)).value == 0
    with pytest.raises(ValueError, match="direction is zero"):
        ep.critical_noise(SIR, [0, 0])
    with pytest.raises(ValueError, match="noise parameter 'beta'"):
        ep.critical_noise(SIR, parameter="beta")
