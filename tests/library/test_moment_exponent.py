"""The moment exponent, against closed forms and values that were computed by other means."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import pbdv

import epilib as ep

#: Multiples of the population and of every rate. Neither may change anything but the unit.
UNITS = [(1, 1), (1e6, 1), (1, 365), (1e-2, 1e-4)]
CYCLE = np.array([[-1.0, 1, 0], [0, -2, 2], [4, 0, -4]])


def theta(model, p):
    return ep.moment_exponent(model, p).value


def root(model, low, high):
    return brentq(lambda p: theta(model, p), low, high, xtol=1e-7)


def sis(contact, environment, people=1, speed=1, **declared):
    """Return one SIS group whose contact rate is `speed` times an expression."""
    return ep.Model(
        compartments=["S", "I"],
        infected=["I"],
        closed={"N": ["S", "I"]},
        parameters={"N": 100 * people, "gamma": speed},
        flows=[
            ep.Flow("S", "I", f"gamma * ({contact}) * S * I / N"),
            ep.Flow("I", "S", "gamma * I"),
        ],
        environment=environment,
        **declared,
    )


def two_groups(sigma, people=1, speed=1):
    return ep.multigroup_sir(
        influx=np.array([100, 300]) * people * speed,
        beta=np.array([[0.1, 0.2], [0.1, 1 / 30]]) * speed / people,
        death_s=np.array([2, 3]) * speed,
        death_i=np.array([2, 5]) * speed,
        death_r=np.array([3, 5]) * speed,
        disease_death=speed,
        recovery=speed,
        sigma=np.array(sigma) * np.sqrt(speed) / people,
    )


def mean_square_growth(model):
    """Return the top eigenvalue of the closed linear equations for the means of v_k v_j."""
    linear = ep.linearise(model)
    drift = linear.q + np.diag(np.sum(linear.noise**2, axis=0)) / 2
    pairs = np.kron(drift, np.eye(2)) + np.kron(np.eye(2), drift)
    return ep.spectral_abscissa(pairs + np.diag((linear.noise.T @ linear.noise).ravel()))


@pytest.mark.parametrize(("people", "speed"), UNITS)
@pytest.mark.parametrize("p", [-3, 0, 0.5, 1, 2])
def test_one_group_with_white_noise(p, people, speed):
    size = 100 * people
    model = ep.multigroup_sis(
        size=size, beta=2 * speed / size, recovery=speed, sigma=1.5 * speed**0.5 / size
    )
    assert ep.moment_exponent(model, p).stderr == 0
    assert theta(model, p) / speed == pytest.approx(p + p * (p - 1) * 1.5**2 / 2)
    smooth = model.replace(calculus="stratonovich")
    assert theta(smooth, p) / speed == pytest.approx(p + p**2 * 1.5**2 / 2)


def test_noise_that_every_entry_feels_alike_is_exact():
    model = two_groups([0.1, 0.05])  # g = 5 in both groups
    assert ep.moment_exponent(model, 2).stderr == 0
    assert theta(model, 2) == pytest.approx(mean_square_growth(model))
    assert root(model, 0.1, 1) == pytest.approx(1 - 2 * 8.935281 / 25)
    quiet = ep.multigroup_sis(size=100, beta=np.full((3, 3), 0.01), recovery=1)
    assert theta(quiet, -2) == pytest.approx(-4)


@pytest.mark.parametrize(("people", "speed"), UNITS)
def test_an_on_off_rate(people, speed):
    model = sis("4 * Z", {"Z": ep.Switching(speed, speed)}, people, speed)
    for p in (-2, -2 / 3, 0, 1, 3):
        exact = p - 1 + np.hypot(2 * p, 1)
        assert theta(model, p) / speed == pytest.approx(exact, abs=1e-12)


def test_unequal_switching_rates():
    model = sis("0.5 + 3 * Z", {"Z": ep.Switching(on=2, off=0.7)})
    assert root(model, -10, -0.1) == pytest.approx(-(2 / 0.5 - 0.7 / 2.5))


@pytest.mark.parametrize(("people", "speed"), UNITS)
def test_three_regimes(people, speed):
    model = sis("2.5 * (Z == 0) + (Z == 1)", {"Z": ep.Regimes(speed * CYCLE)}, people, speed)
    assert root(model, -10, -0.1) == pytest.approx(-10 / 3)
    assert (theta(model, 1e-5) - theta(model, -1e-5)) / 2e-5 == pytest.approx(speed * 5 / 7)


def test_independent_effects_add():
    first, second = {"Z": ep.Switching(1, 2)}, {"W": ep.Regimes(CYCLE)}
    noise = [ep.Noise("S", "I", "0.5 * S * I / N")]
    p = -1.5
    together = theta(sis("4 * Z + W", first | second, noise=noise), p)
    apart = theta(sis("4 * Z", first), p) + theta(sis("W", second), p) + p  # one recovery, not two
    assert together == pytest.approx(apart + p * (p - 1) * 0.5**2 / 2)


def test_regimes_may_set_the_strength_of_white_noise():
    noise = [ep.Noise("S", "I", "2 * Z * S * I / N")]
    model = sis("2", {"Z": ep.Switching(1, 1)}, noise=noise)
    assert theta(model, 2) == pytest.approx(ep.spectral_abscissa([[2 - 1, 1], [1, 6 - 1]]))


def test_a_regime_that_never_occurs_does_not_count():
    assert theta(sis("2 + 50 * Z", {"Z": ep.Switching(on=0, off=1)}), 1) == pytest.approx(1)


def test_a_process_that_the_infection_does_not_feel_is_ignored():
    town = sis("4 * Z", {"Z": ep.Switching(1, 1)})
    with_rain = ep.Model(
        compartments=["S", "I", "W"],
        infected=["I"],
        closed=town.closed,
        parameters={"N": 100, "gamma": 1},
        flows=[*town.flows, ep.Flow(None, "W", "exp(Y)"), ep.Flow("W", None, "W")],
        environment={"Z": ep.Switching(1, 1), "Y": ep.OrnsteinUhlenbeck(1)},
    )
    assert theta(with_rain, 1) == pytest.approx(np.sqrt(5))


def test_noises_on_one_motion_add_before_they_are_squared():
    halves = [ep.Noise("S", "I", f"{g} * S * I / N", motion="B") for g in (0.5, 1)]
    model = sis("4 * Z", {"Z": ep.Switching(1, 1)}, noise=halves)
    assert theta(model, 2) == pytest.approx(1 + np.sqrt(17) + 1.5**2)


@pytest.mark.parametrize(("people", "speed"), UNITS)
@pytest.mark.parametrize(
    ("sigma", "slope", "square", "other_root"),
    [
        ((0.2, 0), 2.090228, 103.909, -3.343),
        ((0.15, 0.01), 2.3048, 61.9415, -0.980),
        ((0.1, 0.1), -8.549003, 96.945, 0.552),
    ],
)
def test_the_two_groups_of_the_threshold_paper(sigma, slope, square, other_root, people, speed):
    model = two_groups(sigma, people, speed)
    assert theta(model, 0) == 0
    assert theta(model, 1) / speed == pytest.approx(8.935281, abs=1e-6)
    assert theta(model, 2) / speed == pytest.approx(square, abs=5e-4)
    found = (theta(model, 1e-3) - theta(model, -1e-3)) / 2e-3
    assert found / speed == pytest.approx(slope, abs=1e-4)
    assert theta(model, other_root - 5e-4) * theta(model, other_root + 5e-4) < 0


@pytest.mark.parametrize("seed", range(20))
def test_random_pairs_of_groups_are_within_their_reported_error(seed):
    rng = np.random.default_rng(seed)
    beta, sigma = 10 ** rng.uniform(-5, 1, (2, 2)), 10 ** rng.uniform(-3, 1, 2)
    calculus = ["ito", "stratonovich"][seed % 2]
    model = ep.multigroup_sis(size=1, beta=beta, recovery=1, sigma=sigma).replace(calculus=calculus)
    square = ep.moment_exponent(model, 2)
    assert 0 < square.stderr < 1e-4
    assert square.value == pytest.approx(mean_square_growth(model), abs=square.stderr + 1e-12)
    # The grid treats the two groups differently, and the answer must not.
    swapped = model.replace(beta=beta[::-1, ::-1], sigma=sigma[::-1])
    p = rng.uniform(-8, 0)
    one, other = ep.moment_exponent(model, p), ep.moment_exponent(swapped, p)
    assert one.value == pytest.approx(other.value, abs=one.stderr + other.stderr + 1e-12)
    assert one.value >= p * ep.lyapunov_exponent(model).value - one.stderr


@pytest.mark.parametrize("difference", [1e-3, 1e-6, 1e-9, 1e-12, 1e-15])
def test_a_vanishing_noise_gap(difference):
    model = two_groups([0.1, 0.05 + difference])
    assert theta(model, 2) == pytest.approx(mean_square_growth(model), rel=1e-7)


@pytest.mark.parametrize("tau", [1e-3, 0.5, 30])
@pytest.mark.parametrize("p", [-2, 0, 0.005])
def test_rates_that_are_linear_or_quadratic_in_a_gaussian_process(p, tau):
    environment = {"Y": ep.OrnsteinUhlenbeck(tau)}
    for contact, exact in [
        ("2 + 0.1 * Y", p + (0.1 * p) ** 2 * tau),
        ("1 + Y**2", (1 - np.sqrt(1 - 4 * p * tau)) / (2 * tau)),
    ]:
        found = ep.moment_exponent(sis(contact, environment), p)
        assert found.stderr < 1e-6
        assert found.value == pytest.approx(exact, abs=found.stderr + 1e-14)


@pytest.mark.parametrize(("people", "speed"), UNITS)
def test_a_lognormal_rate(people, speed):
    environment = {"Y": ep.OrnsteinUhlenbeck(0.5 / speed)}
    declared = sis("2 * exp(sqrt(log(2)) * Y - log(2) / 2)", environment, people, speed)
    assert theta(declared, -2.315) > 0 > theta(declared, -2.305)
    size = 100 * people
    white = ep.multigroup_sis(
        size=size, beta=2 * speed / size, recovery=speed, sigma=2 * speed**0.5 / size
    )
    correlated = white.replace(correlation_time=0.5 / speed)
    assert theta(correlated, -1) == pytest.approx(theta(declared, -1))
    assert theta(declared, 1e-3) == theta(correlated, 1) == np.inf


def test_a_rate_with_a_jump_reports_the_larger_error_that_it_has():
    # On each side of zero the eigenfunction is a parabolic cylinder function; their slopes match.
    def mismatch(value):
        sides = [pbdv(growth - value, 0) for growth in (-1, 3)]
        return sides[0][1] * sides[1][0] + sides[1][1] * sides[0][0]

    found = ep.moment_exponent(sis("4 * (Y > 0)", {"Y": ep.OrnsteinUhlenbeck(1)}), 1)
    assert found.value == pytest.approx(brentq(mismatch, 2, 3), abs=found.stderr)
    assert 1e-6 < found.stderr < 1e-3


def test_rates_that_overflow_in_environments_that_never_matter():
    environment = {"Y": ep.OrnsteinUhlenbeck(1)}
    steep = sis("exp(Y**2 / 8)", environment)
    assert theta(steep, 1) == np.inf
    assert theta(steep, -1e-4) / -1e-4 == pytest.approx(np.sqrt(4 / 3) - 1, abs=1e-3)
    logistic = sis("4 * exp(Y) / (1 + exp(Y))", environment)
    assert theta(logistic, 1) - theta(logistic, -1) == pytest.approx(2)  # by its symmetry


def test_changing_rates_can_be_frozen():
    model = sis("2 + cos(t)", {})
    assert ep.moment_exponent(model, 2, at=0).value == pytest.approx(4)
    with pytest.raises(ValueError, match="Pass at="):
        ep.moment_exponent(model, 2)


def test_frozen_rates_meet_the_susceptibles_of_that_season():
    model = ep.Model(
        compartments=["S", "I"],
        infected=["I"],
        parameters={"beta": 2},
        flows=[
            ep.Flow(None, "S", "1 + cos(t)"),
            ep.Flow("S", None, "S"),
            ep.Flow("S", "I", "beta * S * I"),
            ep.Flow("I", None, "I"),
        ],
        period=2 * np.pi,
    )
    # Without disease S = 1 + (cos t + sin t) / 2, which lags behind the births.
    assert ep.moment_exponent(model, 1, at=0).value == pytest.approx(2 * 1.5 - 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("at", [0, np.pi])  # at the second nobody is born
def test_its_slope_in_a_season_is_that_season_s_lambda(at):
    model = ep.Model(
        compartments=["S", "I", "R"],
        infected=["I"],
        parameters={"beta": 2},
        flows=[
            ep.Flow(None, "S", "1 + cos(t)"),
            ep.Flow("S", None, "S"),
            ep.Flow("S", "I", "beta * S * I"),
            ep.Flow("I", "R", "I"),
            ep.Flow("R", None, "R"),
        ],
        noise=[ep.Noise("S", "I", "S * I"), ep.Noise("R", None, "R")],
        period=2 * np.pi,
    )
    s = 1 + (np.cos(at) + np.sin(at)) / 2
    expected = pytest.approx(2 * s - 1 - s**2 / 2, abs=1e-5)
    assert ep.lyapunov_exponent(model, at=at).value == expected
    assert ep.moment_exponent(model, 1e-6, at=at).value / 1e-6 == expected


def groups(beta):
    return ep.multigroup_sis(size=1, beta=beta, recovery=1, sigma=1)


REFUSED = {
    "at most two infected entries": lambda: groups(np.ones((3, 3))),
    "do not both feed each other": lambda: groups([[2, 1], [0, 2]]),
    "one infected entry only": lambda: groups(np.ones((2, 2))).replace(correlation_time=1),
    "S fluctuates": lambda: ep.vital_sir(beta=2, mu=0.6, gamma=0.2).replace(sigma_s=0.1),
    "feels 2 random processes": lambda: sis(
        "Z * exp(Y)", {"Z": ep.Switching(1, 1), "Y": ep.OrnsteinUhlenbeck(1)}
    ),
    "did not converge": lambda: sis("max(0, 2 + 2 * Y)", {"Y": ep.OrnsteinUhlenbeck(100)}),
    "not proportional to the infected": lambda: sis("1 / sqrt(I)", {}),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_other_models_are_refused_with_the_reason(reason):
    with pytest.raises(ValueError, match=reason):
        ep.moment_exponent(REFUSED[reason](), 1)


@pytest.mark.parametrize("p", [[1, 2], "1", None, np.nan, np.inf, 1j])
def test_the_power_must_be_one_real_number(p):
    with pytest.raises(ValueError, match=r"^p "):
        ep.moment_exponent(groups(2), p)
