"""Models of the kinds found in the literature, in real units, against formulas and SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import epilib as ep
from epilib import Flow

pytestmark = pytest.mark.filterwarnings("error")


def deaths(names, rate="mu"):
    return [Flow(name, None, f"{rate} * {name}") for name in names]


STRAINS = ["S", "I1", "I2", "R1", "R2", "Y1", "Y2", "R"]
EVERYONE = f"({' + '.join(STRAINS)})"
LIFE = 70 * 365


def two_strains(births, size="N"):
    """Influenza with cross-immunity: who has had one strain is half as susceptible to the other."""
    flows = [Flow(None, "S", births), *deaths(STRAINS)]
    for own, other in ("12", "21"):
        force = f"b{own} * (I{own} + Y{own}) / {size}"
        flows += [
            Flow("S", f"I{own}", f"S * {force}"),
            Flow(f"R{other}", f"Y{own}", f"0.5 * R{other} * {force}"),
            Flow(f"I{own}", f"R{own}", f"g * I{own}"),
            Flow(f"Y{own}", "R", f"g * Y{own}"),
        ]
    return ep.Model(
        compartments=STRAINS,
        infected=["I1", "I2", "Y1", "Y2"],
        parameters={"N": 6e7, "mu": 1 / LIFE, "b1": 0.7, "b2": 0.6, "g": 1 / 3},
        flows=flows,
    )


@pytest.mark.parametrize("size", ["N", EVERYONE])
@pytest.mark.parametrize("births", ["mu * N", f"2 * mu * {EVERYONE} / (1 + {EVERYONE} / N)"])
def test_those_who_recovered_from_another_strain_are_not_said_to_die_out(births, size):
    model = two_strains(births, size)
    assert ep.disease_free_equilibrium(model)["S"] == pytest.approx([6e7])
    assert ep.r0(model) == pytest.approx(0.7 / (1 / 3 + 1 / LIFE))
    assert ep.lyapunov_exponent(model).value == pytest.approx(0.7 - 1 / 3 - 1 / LIFE)


def test_vectors_that_are_never_born_are_said_to_die_out_though_both_species_share_a_count():
    model = ep.Model(
        compartments=["S", "I", "X", "Y", "D"],
        infected=["I", "Y"],
        parameters={"mu": 0.1},
        flows=[
            Flow(None, "S", "10"),
            Flow("S", "I", "S * Y"),
            Flow("X", "Y", "X * I"),
            *(Flow(name, "D", f"mu * {name}") for name in "SIXY"),
        ],
    )
    with pytest.warns(RuntimeWarning, match="X dies out"):
        assert ep.r0(model) == 0


def test_mosquitoes_whose_larvae_compete_within_hours_have_a_yearly_threshold():
    """With one infected compartment, lambda is the mean growth rate along the seasonal orbit."""
    model = ep.Model(
        compartments=["A", "X", "Y"],
        infected=["Y"],
        parameters={"eggs": 50, "K": 8e5, "b": 2e-7, "mu": 0.1},
        period=365,
        flows=[
            Flow(None, "A", "eggs * (X + Y) * (1 - A / (K * (1 + 0.6 * cos(2 * pi * t / 365))))"),
            Flow("A", "X", "0.08 * A"),
            Flow("A", None, "0.05 * A"),
            Flow("X", "Y", "b * X**2 * Y / K"),
            *deaths("XY"),
        ],
    )

    def slope(t, y):
        larvae, adults, _ = y
        room = 1 - larvae / (8e5 * (1 + 0.6 * np.cos(2 * np.pi * t / 365)))
        growth = 2e-7 * adults**2 / 8e5 - 0.1
        return [50 * adults * room - 0.13 * larvae, 0.08 * larvae - 0.1 * adults, growth]

    solved = solve_ivp(slope, (0, 730), [8e5, 6e5, 0], "LSODA", [365, 730], rtol=1e-10, atol=1e-10)
    expected = np.diff(solved.y[2]).item() / 365
    assert ep.lyapunov_exponent(model).value == pytest.approx(expected, rel=1e-5)


def measles(*more, **parameters):
    """SEIR in days, with four school holidays a year."""
    term = ep.Schedule([0, 6, 100, 115, 200, 251, 300, 307, 356], [-1, 1] * 4 + [-1], period=365)
    return ep.Model(
        compartments=["S", "E", "I", "R"],
        infected=["E", "I"],
        parameters={"N": 5e7, "mu": 1 / (50 * 365), "term": term, **parameters},
        flows=[
            Flow(None, "S", "mu * N"),
            Flow("S", "E", "3.4 * (1 + 0.25 * term) * S * I / N"),
            Flow("E", "I", "E / 8"),
            Flow("I", "R", "I / 5"),
            *deaths("SEIR"),
            *more,
        ],
    )


def test_seasons_of_the_disease_alone_leave_one_disease_free_equilibrium():
    assert ep.disease_free_equilibrium(measles())["S"] == pytest.approx([5e7])
    with pytest.raises(ValueError, match="no one disease-free equilibrium"):
        ep.disease_free_equilibrium(measles(Flow("S", "R", "1e-4 * (1 + term) * S")))
    summer = ep.Schedule([0, 200, 251], [0, 1, 0], period=365)
    with pytest.raises(ValueError, match="import"):
        ep.disease_free_equilibrium(measles(Flow(None, "I", "visitors"), visitors=summer))


def test_a_growing_population_is_told_that_constant_births_are_a_different_model():
    with pytest.raises(ValueError, match="exceed deaths, that gives a different model"):
        ep.r0(two_strains(f"1.4 * mu * {EVERYONE}"))


@pytest.mark.parametrize("r0", [0.9, 0.97])
def test_tuberculosis_with_reinfection_persists_below_the_threshold(r0):
    mu, k, cure, fatal = 0.016, 0.005, 2, 0.1
    b = r0 * (mu + cure + fatal) * (mu + k) / k
    force = "b * I / (S + E + I + T)"
    model = ep.Model(
        compartments=["S", "E", "I", "T"],
        infected=["E", "I"],
        parameters={"mu": mu, "k": k, "cure": cure, "fatal": fatal, "b": b},
        flows=[
            Flow(None, "S", "417"),
            Flow("S", "E", f"S * {force}"),
            Flow("E", "I", f"k * E + 0.4 * E * {force}"),
            Flow("I", "T", "cure * I"),
            Flow("T", "E", f"0.9 * T * {force}"),
            Flow("I", None, "fatal * I"),
            *deaths("SEIT"),
        ],
    )

    def state(force):
        """Return the rest point under a given force of infection, where the model is linear."""
        onset = k + 0.4 * force
        flows = [
            [-force, 0, 0, 0],
            [force, -onset, 0, 0.9 * force],
            [0, onset, -cure - fatal, 0],
            [0, 0, cure, -0.9 * force],
        ]
        return np.linalg.solve(flows - mu * np.eye(4), [-417, 0, 0, 0])

    def excess(force):
        return b * state(force)[2] / state(force).sum() - force

    highest = max(np.linspace(0.01, 2, 200), key=excess)
    expected = state(brentq(excess, highest, 10))
    assert ep.r0(model) == pytest.approx(r0)
    assert np.ravel([*ep.endemic_equilibrium(model).values()]) == pytest.approx(expected)


def test_incidence_of_a_higher_power_has_no_growth_even_if_nobody_recovers():
    def model(power):
        return ep.Model(
            compartments=["S", "I"],
            infected=["I"],
            closed={"N": ["S", "I"]},
            parameters={"N": 1000, "gamma": 0},
            flows=[Flow("S", "I", f"0.01 * S * I**{power}"), Flow("I", "S", "gamma * I")],
        )

    assert ep.lyapunov_exponent(model(2)).value == pytest.approx(0, abs=1e-12)
    with pytest.raises(ValueError, match="not proportional"):
        ep.lyapunov_exponent(model(0.5))
