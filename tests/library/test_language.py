"""Regimes, Schedules that repeat, signed parameters, tanh, and what the language refuses."""

import pickle

import numpy as np
import pytest
import sympy
from examples import RECOVERY, closed, opened
from scipy.integrate import solve_ivp
from scipy.linalg import expm, null_space

import epilib as ep
from epilib.analysis.structure import has_seasons_without_disease
from epilib.analysis.system import System
from epilib.analysis.timeline import phases, systems_of
from epilib.declaration.model import parsed

pytestmark = pytest.mark.filterwarnings("error")
CYCLE = [[-1, 1, 0], [0, -2, 2], [4, 0, -4]]  # its stationary law is (4, 2, 1) / 7
WEEK = ep.Schedule([0, 5], [1.6, 0.2], period=7)


def sis(contact, recovery="1", environment=None, period=None, **parameters):
    settings = {"environment": environment, "period": period}
    flows = ("S", "I", f"({contact}) * S * I / N"), ("I", "S", f"{recovery} * I")
    return closed("SI", *flows, settings=settings, N=1, **parameters)


def in_regimes(generator, shared=True, **parameters):
    contact = "2.5 * (Z == 0) + (Z == 1)"
    return sis(contact, environment={"Z": ep.Regimes(generator, shared)}, **parameters)


def test_regimes_average_over_their_stationary_law():
    by_parameter = in_regimes([["-a", "a", 0], *CYCLE[1:]], a=1)
    with pytest.warns(RuntimeWarning, match="averaged over the environment"):
        found = ep.r0(in_regimes(CYCLE)), ep.r0(by_parameter.replace(a=4))
    assert found == pytest.approx([1 + 5 / 7, 2.5 / 4 + 1 / 2], rel=1e-12)
    assert pickle.loads(pickle.dumps(by_parameter)) == by_parameter != in_regimes(CYCLE)
    assert r"\begin{pmatrix} -a & a & 0 \\ 0 & -2 & 2 \\" in by_parameter._repr_latex_()


@pytest.mark.parametrize("seed", range(8))
def test_each_group_averages_over_its_own_random_generator(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(2, 7))
    speeds = random.uniform(0.1, 10, 3)
    rates = random.random((n, n)) * (random.random((n, n)) < 0.5) + np.roll(np.eye(n), 1, axis=1)
    np.fill_diagonal(rates, 0)
    rates -= np.diag(rates.sum(axis=1))
    generator = [[f"a * {entry}" for entry in rates[0]], *rates[1:]]
    model = sis("Z**2", environment={"Z": ep.Regimes(generator, shared=False)}, a=speeds)
    means = []
    for speed in speeds:
        law = null_space(np.vstack([speed * rates[0], rates[1:]]).T).ravel()
        means.append(law @ np.arange(n) ** 2 / law.sum())
    assert np.diag(ep.next_generation_matrix(model)) == pytest.approx(means, rel=1e-10)


def test_a_very_rare_regime_keeps_its_digits():
    model = in_regimes([[-1e-9, 1e-9, 0], [1, "-1 - 1e-9", 1e-9], [0, 1, -1]])
    law = System(model).processes[0].law
    assert law / law[0] == pytest.approx([1, 1e-9, 1e-18], rel=1e-12, abs=0)


def test_the_symbolic_generator_of_regimes_is_their_matrix():
    model = in_regimes(CYCLE)
    z = ep.symbolic(model)["Z"][0]
    applied = ep.generator(model, sympy.exp(z))
    found = [float(applied.subs(z, regime)) for regime in range(3)]
    assert found == pytest.approx(CYCLE @ np.exp(np.arange(3)))


def test_a_rate_that_is_negative_in_the_last_regime_only_is_refused():
    with pytest.raises(ValueError, match="is negative.*Z = 2"):
        ep.r0(sis("3 - 2 * Z", environment={"Z": ep.Regimes(CYCLE)}))


def test_links_still_see_the_same_processes():
    environment = {"Z": ep.Switching("a", 2), "Y": ep.OrnsteinUhlenbeck(3, shared=False)}
    model = sis("Z * exp(Y)", environment=environment, a=1)
    assert repr(dict(parsed(model).processes)) == (
        "{'Z': Process(switching=True, shared=True, settings=('a', 2.0)), "
        "'Y': Process(switching=False, shared=False, settings=(3.0,))}"
    )


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 365, 1e5 / 3])
def test_a_schedule_repeats_in_any_unit_of_time(unit):
    week = ep.Schedule([0, 5 * unit], [1.6, 0.2], period=7 * unit)
    days = np.arange(700)
    assert week(days * unit).tolist() == np.where(days % 7 < 5, 1.6, 0.2).tolist()
    parts = phases(sis("b", b=week), 21 * unit, 700 * unit)
    assert [(part.end - part.begin) / unit for part in parts] == pytest.approx([5, 2] * 97)
    assert len(systems_of(parts)) == 2


def test_a_schedule_that_was_pickled_without_a_period_opens():
    old = ep.Schedule([0, 5], [1.6, 0.2])
    assert set(vars(old)) == {"_times", "_values"}
    opened_again = pickle.loads(pickle.dumps(old))
    assert (opened_again.period, opened_again(8)) == (None, 0.2)
    assert opened_again == old != WEEK == pickle.loads(pickle.dumps(WEEK))
    assert repr(WEEK) == "Schedule([0.0, 5.0], [1.6, 0.2], period=7.0)"


def test_a_model_takes_the_period_of_its_schedules_only_if_every_rate_has_it():
    def period(contact, **given):
        return parsed(sis(contact, b=WEEK, **given)).period

    def other(length):
        return ep.Schedule([0, 1], [1, 2], period=length)

    assert period("b") == period("b * (2 + cos(2 * pi * t / 3.5))") == 7
    assert period("b * c", c=other(364)) == 364
    assert period("b * c", c=other(3), period=21) == 21
    assert period("b * c", c=other(3)) is None
    assert period("b * c", c=other(None)) is None
    assert period("b * (2 + cos(t))") is None
    assert parsed(sis("b", b=WEEK).replace(b=1)).period is None


def test_school_terms_have_floquet_thresholds_and_follow_scipy():
    flows = ("S", "E", "b * S * I / N"), ("E", "I", "0.5 * E"), RECOVERY
    model = closed("SEIR", *flows, N=1, b=WEEK, gamma=0.8)

    def growth(divisor):
        school, weekend = ([[-0.5, b / divisor], [0.5, -0.8]] for b in (1.6, 0.2))
        monodromy = expm(2 * np.array(weekend)) @ expm(5 * np.array(school))
        return np.log(np.abs(np.linalg.eigvals(monodromy)).max()) / 7

    assert ep.lyapunov_exponent(model).value == pytest.approx(growth(1), rel=1e-7)
    assert growth(ep.r0(model)) == pytest.approx(0, abs=1e-7)

    def drift(t, x, b):
        s, e, i = x
        return -b * s * i, b * s * i - 0.5 * e, 0.5 * e - 0.8 * i

    state = [0.99, 0, 0.01]
    for b, days in [(1.6, 5), (0.2, 2)] * 4:
        state = solve_ivp(drift, (0, days), state, args=(b,), rtol=1e-10, atol=1e-13).y[:, -1]
    solution = ep.solve_ode(model, {"I": 0.01}, 28)
    assert [solution[name][-1, 0] for name in "SEI"] == pytest.approx(state, rel=1e-6)

    sym = ep.symbolic(model)
    assert [sym.values[sym["b"][0]].subs(sym.t, t) for t in (8, 13)] == [1.6, 0.2]
    assert r"\text{ repeats with the period } 7" in model._repr_latex_()


def test_births_that_repeat_are_a_season_without_disease():
    flows = (None, "S", "A"), ("S", None, "S"), ("S", "I", "b * S * I"), ("I", None, "I")
    assert has_seasons_without_disease(opened("SI", *flows, A=WEEK, b=1))
    assert not has_seasons_without_disease(opened("SI", *flows, A=1, b=WEEK))


def test_tanh_and_negative_parameters_follow_scipy():
    contact = "b * (1 + a * tanh((t - middle) / 2)) * (1 + 0.3 * cos(t + phase))"
    model = sis(contact, b=2, a=-0.6, middle=4, phase=-1.2)

    def drift(t, i):
        b = 2 * (1 - 0.6 * np.tanh((t - 4) / 2)) * (1 + 0.3 * np.cos(t - 1.2))
        return b * (1 - i) * i - i

    expected = solve_ivp(drift, (0, 8), [0.01], rtol=1e-10, atol=1e-13).y[0, -1]
    assert ep.solve_ode(model, {"I": 0.01}, 8)["I"][-1, 0] == pytest.approx(expected, rel=1e-6)
    assert r"\tanh(" in model._repr_latex_()
    sym = ep.symbolic(model)
    assert sym["b"][0].is_positive
    assert sym["phase"][0].is_positive is None
    at = {sym.t: 3, sym["S"][0]: 0.9, sym["I"][0]: 0.1}
    assert float(sym.drift[1].subs(sym.values | at)) == pytest.approx(drift(3, 0.1))


@pytest.mark.parametrize(
    ("contact", "value"),
    [("exp(a)", np.exp(-0.5)), ("1 + a", 0.5), ("2**a", 2**-0.5), ("1 - a", 1.5), ("a < 0", 1)],
)
def test_a_number_that_is_no_rate_may_be_negative(contact, value):
    assert ep.r0(sis(contact, a=-0.5)) == pytest.approx(value)
    assert ep.r0(sis(contact, a=ep.Schedule([0, 1], [0, -0.5])), at=2) == pytest.approx(value)


@pytest.mark.parametrize("contact", ["a * b", "a + b", "b / a", "a * I + b * S", "b / (a + S)"])
@pytest.mark.parametrize("a", [-0.5, [1, -0.5], ep.Schedule([0, 1], [1, -0.5], period=2)])
def test_a_rate_or_a_size_may_not_be_negative(contact, a):
    with pytest.raises(ValueError, match=r"^a\S* is -0.5; give a finite number, zero or more"):
        sis(contact, a=a, b=2)


def test_one_motion_on_two_infection_flows_has_one_column():
    flows = ("S", "I", "S * I"), ("V", "I", "V * I / 2"), ("I", "S", "I")
    noise = ("S", "I", "sigma * S * I"), ("V", "I", "sigma * V * I / 2")
    sym = ep.symbolic(closed("SVI", *flows, noise=noise, N=1, sigma=1.8))
    s, v, i, sigma = (sym[name][0] for name in ("S", "V", "I", "sigma"))
    expected = sigma * i * sympy.Matrix([-s, -v / 2, s + v / 2])
    assert (sym.diffusion - expected).expand().is_zero_matrix


def with_noise(*noise):
    flows = ("S", "E", "S * I"), ("E", "I", "E"), ("I", "R", "I")
    return closed("SEIR", *flows, noise=[noise], N=1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sis("I(t - 5)"), "delays are not supported"),
        (lambda: sis("I[t - tau - 1]", tau=1), "delays are not supported"),
        (lambda: sis("delay(I, 5)"), "delays are not supported"),
        (lambda: sis("poisson(2)"), "jumps of a compartment .* are not supported"),
        (lambda: sis("J", environment={"J": "Levy"}), "jumps of a compartment"),
        (lambda: with_noise("I", "R", "sqrt(2 * I)"), "square-root .* is not supported"),
        (lambda: with_noise("S", "E", "(S * I) ** (1 / 2)"), "square-root .* is not supported"),
        (lambda: with_noise("S", "E", "S * I"), "from S to E .* does not vanish when E is empty"),
        (lambda: with_noise("I", "R", "I"), "from an uninfected to an infected"),
    ],
)
def test_what_stays_out_is_named_and_its_remedy_is_called_another_model(make, message):
    with pytest.raises(ValueError, match=f"{message}.*a different model"):
        make()


def test_a_valid_term_that_looks_like_a_jump_is_warned_of():
    with pytest.warns(RuntimeWarning, match="one instant only.*jumps of a compartment") as caught:
        sis("1 + 100 * (t == 5)")
    assert caught[0].filename.endswith("examples.py")
    with pytest.warns(RuntimeWarning, match="the motion is Brownian"):
        with_noise("S", "E", "S * E", "Poisson")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ep.Regimes([[0]]), "two or more regimes"),
        (lambda: ep.Regimes([[-1, 1], [1]]), "square matrix"),
        (lambda: ep.Regimes([[-1, 1, 0], [1, -1, 0]]), "square matrix"),
        (lambda: ep.Regimes("G"), "square matrix"),
        (lambda: ep.Regimes([[-1, 1], [None, -1]]), r"generator\[1\]\[0\] must be a real"),
        (lambda: in_regimes(np.transpose(CYCLE)), r"row 0 of the generator sums to 3.* -4"),
        (lambda: in_regimes([[0.9, 0.1], [0.2, 0.8]]), "a rate, not a probability"),
        (lambda: in_regimes([[-1, "a"], [1, -1]], a=1).replace(a=2), "as an expression"),
        (lambda: in_regimes([[1, -1], [1, -1]]), "the rate from 0 to 1 is -1"),
        (lambda: in_regimes([[-1, 1, 0], [1, -1, 0], [1, 0, -1]]), "reducible.* 2 is never"),
        (lambda: in_regimes([["-a", "a"], [1, -1]], a=ep.Schedule([0, 9], [1, 0])), "reducible"),
        (lambda: in_regimes([["-a", "a"], [1, -1]], a=[1, 2]), "settings differ by group"),
        (lambda: in_regimes([["-t", "t"], [1, -1]]), "cannot hold t"),
        (lambda: ep.Schedule([0, 7], [1, 2], period=7), "later than the last time"),
        (lambda: ep.Schedule([0], [1], period=0), "period must be one number, above zero"),
        (lambda: sis("b", b=WEEK, period=10), "b repeats after 7.*common multiple"),
        (lambda: sis("b", b=ep.Schedule([0, 5], [1, 2]), period=7), r"values, period=7\)"),
        (lambda: ep.solve_ode(sis("b", b=WEEK), {"I": 0.1}, 1e9), "jumps too often"),
        (lambda: sis("b(t)", b=WEEK), r"write b for b\(t\)"),
        (lambda: sis("1 + a", a=-2), r"is -1"),
        (lambda: ep.solve_ode(sis("1 + a * t", a=-1), {"I": 0.1}, 3), "is negative"),
        (lambda: sis("2", recovery="max(-a, 0) + 0", a=-1), "drain an empty compartment"),
    ],
)
def test_a_mistake_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
