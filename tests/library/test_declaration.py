import pickle
import subprocess
import sys

import numpy as np
import pytest
from examples import HOST_VECTOR, SEIR, SIR, SIRS, SIS, VITAL

import epilib as ep


def declare(*extra, **changes):
    flows = [ep.Flow("S", "I", "S * (beta @ I)"), ep.Flow("I", "R", "gamma * I")]
    arguments = {
        "compartments": ["S", "I", "R"],
        "infected": ["I"],
        "parameters": {"beta": 0.1, "gamma": 1},
        "flows": flows + [item for item in extra if isinstance(item, ep.Flow)],
        "noise": [item for item in extra if isinstance(item, ep.Noise)],
    }
    return ep.Model(**arguments | changes)


@pytest.mark.parametrize(
    ("item", "message"),
    [
        (ep.Flow("r", "S", "gamma * R"), "compartment 'r' is unknown. Did you mean 'R'"),
        (ep.Flow("R", "S", "gama * R"), "Did you mean 'gamma'"),
        (ep.Flow("R", "S", "gamma"), "drain an empty compartment; multiply it by R"),
        (ep.Flow("R", "S", "gamma * I"), "drain an empty compartment"),
        (ep.Flow("S", "R", "gamma S"), "cannot be read"),
        (ep.Flow("S", "R", "S ^ 2"), r"write a power with '\*\*'"),
        (ep.Flow("S", "R", "tan(gamma) * S"), "function 'tan' is unknown"),
        (ep.Flow("S", "R", "gamma(1 - I) * S"), r"write 'gamma \* \(...\)'"),
        (ep.Flow("S", "R", "min(S)"), "two or more"),
        (ep.Flow("S", "R", "S.real"), "'S.real' is not supported"),
        (ep.Flow("S", "R", "1e999 * S"), "not finite"),
        (ep.Flow("S", "R", "S" + " + S" * 200), "too large"),
        (ep.Flow("S", "R", "S * " + "(1 < " * 30 + "I" + " < 2)" * 30), "too large"),
        (ep.Flow("S", "R", "max(S, 1)"), "drain an empty compartment"),
        (ep.Flow("S", "R", "gamma * (S >= 0)"), "drain an empty compartment"),
        (ep.Flow("S", "I", "S * beta @ I"), "in brackets"),
        (ep.Flow("S", "I", "S * (exp(beta * t) @ I)"), "holds no matrix|short sum"),
        (ep.Flow("S", "R", "S", tally="R"), "already taken"),
        (ep.Noise("I", None, "gamma * sqrt(I)"), "drain an empty compartment"),
        (ep.Noise("I", None, "gamma * I / sqrt(I)"), "square-root"),
        (ep.Noise("I", None, "gamma * I * log(I)"), "stays finite"),
        (ep.Flow("S", "R", 0.5), "as text"),
        (ep.Flow("S", "S", "S"), "are the same"),
        (ep.Flow("S", "R", "(gamma - 2) * S"), r"\(gamma - 2\)\[0\] is -1"),
        (ep.Flow("S", "R", "S / (gamma - 1)"), "is inf"),
        (ep.Noise("I", "R", "gamma * I"), r"write Noise\('I', None, 'sigma \* I'\)"),
        (ep.Noise("S", "I", "gamma * I"), r"write 'sigma \* S \* I'"),
        (ep.Noise("S", "I", "gamma * S * (beta @ I)"), "when I is empty.*`environment`"),
        (ep.Noise("I", None, "gamma"), "drain an empty compartment"),
        (ep.Noise("S", "R", "gamma * S * R"), "uninfected to an infected"),
    ],
)
def test_a_mistaken_term_is_refused_with_its_remedy(item, message):
    with pytest.raises(ValueError, match=message):
        declare(item)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"compartments": "SIR"}, "compartments must be a list"),
        ({"compartments": ["S", "I", "R", "S"]}, "already taken"),
        ({"compartments": ["S", "I", "R", "<b>"]}, "use a Python name"),
        ({"infected": ["E"]}, "infected: the compartment 'E'"),
        ({"parameters": {"beta": 1, "gamma": 1, "mu": 1}}, "mu is in no rate"),
        ({"closed": {"gamma": ["S", "I"]}}, r"changes S \+ I"),
        ({"closed": {"N": ["S", "I", "R"]}}, "closed: the parameter 'N'"),
        ({"calculus": "Itô"}, "calculus"),
        ({"symbols": {"mu": "m"}}, "symbols"),
    ],
)
def test_a_mistaken_declaration_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        declare(**changes)


@pytest.mark.parametrize(
    "flows",
    [
        [],
        [ep.Flow("R", "S", "R")],
        [ep.Flow(None, "S", "S"), ep.Flow("S", None, "S")],
        [ep.Flow(None, "S", "2 * S"), ep.Flow("S", None, "S")],
    ],
)
def test_a_population_of_no_fixed_size_has_no_threshold_but_can_be_simulated(flows):
    model = declare(*flows)
    for call in (ep.r0, ep.lyapunov_exponent, lambda model: ep.simulate(model, {"I": 1}, 1)):
        with pytest.raises(ValueError, match="Nothing fixes the size of S.*`closed`"):
            call(model)
    run = ep.simulate(model, {"S": 90, "I": 10}, 1, seed=1)
    assert [run[name][0, 0, 0] for name in "SIR"] == [90, 10, 0]


def test_a_population_that_dies_out_or_an_immortal_class_is_no_obstacle():
    with pytest.warns(RuntimeWarning, match="S dies out"):
        assert ep.r0(SIR.replace(influx=0)) == 0
    assert ep.r0(SIR.replace(death_r=0)) == ep.r0(SIR)


def test_one_motion_may_drive_a_compartment_twice():
    model = declare(ep.Noise("S", "I", "gamma * S * I"), ep.Noise("I", None, "gamma * I"))
    assert model.motions == ("B",)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("recovery", -1), ("recovery", [1, np.nan]), ("sigma", np.inf), ("influx", [1, 2, 3]),
        ("beta", [0.1, 0.2]), ("beta", [[1, 2], [3]]), ("beta", np.ones((3, 3))), ("death_s", "2"),
        ("death_s", None), ("death_s", 1j), ("death_i", [[1, 2], [3, 4]]), ("sigm", 1),
        ("correlation_time", -1), ("influx", []),
    ],
)  # fmt: skip
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        SIR.replace(**{name: value})


def test_a_family_names_the_argument_of_the_wrong_shape():
    with pytest.raises(ValueError, match=r"size has shape \(3,\), but beta gives 2"):
        ep.multigroup_sis(size=[1, 2, 3], beta=np.eye(2), recovery=1)
    with pytest.raises(ValueError, match="beta has shape"):
        ep.vital_sir(beta=[1, 2], mu=1, gamma=1)


def test_lists_tuples_arrays_and_integers_give_the_same_model():
    forms = [[100, 300], (100.0, 300.0), np.array([100, 300], np.int32), range(100, 301, 200)]
    assert {SIR.replace(influx=form) for form in forms} == {SIR}


def test_a_model_is_an_immutable_value():
    beta = np.array([[0.1, 0.2], [0.3, 0.4]])
    model = SIR.replace(beta=beta)
    beta[0, 0] = 9
    assert model.beta[0, 0] == 0.1
    assert model != SIR == pickle.loads(pickle.dumps(SIR))
    with pytest.raises(ValueError, match="read-only"):
        model.beta[0, 0] = 9
    with pytest.raises(AttributeError, match="replace"):
        model.beta = beta


def test_motions_are_shared_or_independent_as_declared():
    assert SIR.motions == ("B", "B_I", "B_R")
    assert SEIR.motions == ("B",)
    assert SIS.motions == ("B[0]", "B[1]")


def test_without_noise_zeroes_only_the_noise():
    assert SIRS.without_noise() == SIRS.replace(sigma=0)
    assert VITAL.without_noise() == ep.vital_sir(beta=2, mu=0.6, gamma=0.2)


def test_a_correlation_time_needs_a_transmission_rate_to_perturb():
    for model in (SEIR, SIR.replace(sigma_i=1), SIR.replace(beta=[[0, 1], [1, 1]])):
        with pytest.raises(ValueError, match="correlation_time applies"):
            model.replace(correlation_time=1)


def test_a_vector_beside_a_matrix_acts_on_the_infecting_group():
    flows = [ep.Flow("S", "I", "S * ((C / N) @ I)"), ep.Flow("I", "R", "I")]
    parameters = {"C": [[2, 9], [1, 3]], "N": [100, 900]}
    model = declare(flows=flows, parameters=parameters, closed={"N": ["S", "I", "R"]})
    assert ep.next_generation_matrix(model) == pytest.approx(np.array([[2, 1], [9, 3]]))


def test_a_model_displays_its_equations():
    assert r"dS_{k} &= \Big[A_{k} - S_{k} \sum_j \beta_{kj} I_{j}" in SIR._repr_latex_()
    assert r"+ \sigma_{k} S_{k} I_{k}\,dB_{k}" in SIS._repr_latex_()
    assert r"\circ dB" in SIR.replace(calculus="stratonovich")._repr_latex_()
    assert r"\frac{a b}{H} S V" in HOST_VECTOR._repr_latex_()


def test_importing_the_library_loads_nothing_heavy():
    heavy = "{'matplotlib', 'ipywidgets', 'anywidget', 'sympy', 'numba', 'openpyxl'}"
    code = f"import sys, epilib; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
