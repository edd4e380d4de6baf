"""No threshold depends on the population's size, the unit of time, the order of the groups, or the
spelling of a rate. A seed fixes a random model, which is then declared in each of those ways."""

import re
import warnings

import numpy as np
import pytest
from examples import SEIR

import epilib as ep

#: The births and the deaths of S. `K` is a number of people, and `mu` a rate.
DEMOGRAPHY = {
    "influx": ("mu * K", "mu * S"),
    "logistic": ("3 * mu * {alive}", "mu * S + 2 * mu * S * {alive} / K"),
    "ricker": ("3 * mu * {alive} * exp(-{alive} / K)", "mu * S"),
    "allee": ("6 * mu * {alive}**2 / K", "mu * S + 5 * mu * S * ({alive} / K)**2"),
}
#: Each incidence, in two spellings.
INCIDENCE = [
    ("S * (b @ (I / K))", "(b @ (2 * I / K)) * S / 2"),
    ("S * (b @ (I / {alive}))", "(b @ (I * {alive}**-1)) * S"),
    ("S * (b @ (I / (K + I)))", "S * (b @ (I / K / (1 + I / K)))"),
    ("S * (b @ (1 - exp(-I / K)))", "S * (b @ (2 * tanh(I / K / 2) / (1 + tanh(I / K / 2))))"),
]


def declare(seed, size=1.0, unit=1.0, reverse=False, spelling=0):
    """Return a model: closed or with births, and perhaps with latency, a vaccine or movement."""
    random = np.random.default_rng(seed)
    n = 1 + seed % 3
    demography = [None, "influx", None, *DEMOGRAPHY][seed % 7]
    latent, immune, vaccine, moving, shared = random.random(5) < [0.3, 0.6, 0.3, 0.3, 0.5]
    infected = ["E", "I"] if latent else ["I"]
    compartments = ["S", *infected, *["R"] * int(immune or vaccine)]
    alive = "(" + " + ".join(compartments[:: -1 if spelling else 1]) + ")"

    def rates(typical, *shape):
        return unit * typical * random.uniform(0.5, 1.5, (n, *shape))

    parameters = {"K": size * random.uniform(1, 3, n), "b": rates(3 / n, n), "gamma": rates(1)}
    incidence = INCIDENCE[random.integers(4) * (seed % 2)][spelling]
    recovery = ["gamma * I", "I * gamma / 4 + 0.75 * (gamma * I)"][spelling]
    flows = [("S", infected[0], incidence), ("I", "R" if immune else "S", recovery)]
    optional = [
        (latent, "kappa", 2, ("E", "I", "kappa * E")),
        ("R" in compartments, "omega", 0.1, ("R", "S", "omega * R")),
        (vaccine, "nu", 0.02, ("S", "R", "nu * S")),
    ]
    for is_present, name, typical, flow in optional:
        if is_present:
            parameters[name] = rates(typical)
            flows.append(flow)
    if demography:
        parameters["mu"] = rates(10 ** random.uniform(-4, -1))
        births, deaths = DEMOGRAPHY[demography]
        flows.append((None, "S", births))
        flows += [(c, None, re.sub(r"\bS\b", c, deaths)) for c in compartments]
    flows = [ep.Flow(source, target, rate.format(alive=alive)) for source, target, rate in flows]
    if moving and demography and n > 1:
        parameters["M"] = rates(0.01, n) * (1 - np.eye(n))
        flows.append(ep.Move(compartments, "M"))

    parameters["sigma"] = np.sqrt(unit) * random.uniform(0.2, 1, n)
    noise = [ep.Noise("I", None, "sigma * I", shared=shared)]
    if not latent:
        noise = [
            ep.Noise("S", "I", ["sigma * S * I / K", "I * (S / K) * sigma"][spelling], "B", shared)
        ]
    elif not demography:
        noise = []
        del parameters["sigma"]
    if reverse:
        parameters = {name: np.flip(value) for name, value in parameters.items()}
    return ep.Model(
        compartments=compartments, infected=infected, parameters=parameters, flows=flows,
        noise=noise, closed=None if demography else {"K": compartments},
    )  # fmt: skip


def answers(seed, size=1.0, unit=1.0, reverse=False, spelling=0):
    """Return every answer in the first model's units and order, or the start of a refusal."""
    model = declare(seed, size, unit, reverse, spelling)
    order = slice(None, None, -1 if reverse else 1)
    has_formula = len(model.infected) * model.groups <= 2 or not model.noise

    def people(state):
        return np.ravel([state[name][order] / size for name in model.compartments])

    def verdicts():
        return [(each.title, bool(each.conclusion)) for each in ep.check_theorems(model)]

    questions = {
        "disease-free": lambda: people(ep.disease_free_equilibrium(model)),
        "endemic": lambda: people(ep.endemic_equilibrium(model)),
        "R0": lambda: ep.r0(model),
        "R0^S": lambda: ep.r0_stochastic(model),
    }
    if has_formula:
        questions["lambda"] = lambda: ep.lyapunov_exponent(model).value / unit
        questions["theorems"] = verdicts
    if has_formula and model.noise and seed % 7 < 4:
        questions["noise"] = lambda: ep.critical_noise(model).value / np.sqrt(unit)
    found = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for name, question in questions.items():
            try:
                found[name] = question()
            except ValueError as error:
                found[name] = str(error)[:12]
    return found | {"warnings": sorted({str(warning.message)[:30] for warning in caught})}


@pytest.mark.parametrize("seed", [*range(21), 41])  # in 41 a small population dies out
def test_an_answer_does_not_depend_on_how_the_model_is_put(seed):
    random = np.random.default_rng([seed, 1])
    size = 10 ** random.choice([random.uniform(0, 10), 10])
    unit = 10 ** random.uniform(-6, 4)
    expected = answers(seed)
    found = answers(seed, size, unit, reverse=True, spelling=1)
    assert isinstance(expected["R0"], float)
    for name, answer in expected.items():
        is_text = isinstance(answer, str | list)
        assert found[name] == (answer if is_text else pytest.approx(answer, rel=1e-6)), name


@pytest.mark.parametrize("seed", [2, 14, 15])
def test_nor_does_a_simulated_exponent(seed):
    first = ep.lyapunov_exponent(declare(seed), method="simulation")
    model = declare(seed, 1e10, 1e-7, reverse=True, spelling=1)
    second = ep.lyapunov_exponent(model, method="simulation", tolerance=1e-9)
    error = np.hypot(first.stderr, second.stderr / 1e-7)
    assert abs(first.value - second.value / 1e-7) < 4 * error + 1e-9 < 0.05


def test_the_checker_is_as_precise_in_a_small_unit_of_time():
    unit, critical = 1e-4, 1.433
    rates = {name: unit * value for name, value in SEIR.parameters.items()}
    model = SEIR.replace(**rates | {"sigma": critical * np.sqrt(unit)})
    report = ep.check_theorems(model)
    assert report.exponent.stderr <= 0.01 * unit and "0.000 ±" not in repr(report)


def vectors(size, ratio, unit, season):
    """Closed hosts, and `ratio` times as many vectors, with larvae that compete."""
    rates = {
        (None, "L"): f"(U + V) * (1 + {season} * cos(2 * pi * u * t / 5))" if season else "(U + V)",
        ("L", None): "L * (0.1 + L / M)", ("L", "U"): "0.1 * L", ("U", None): "0.2 * U",
        ("U", "V"): "3 * U * I / H", ("V", None): "0.2 * V", ("S", "I"): "0.3 * S * V / M",
        ("I", "S"): "0.1 * I",
    }  # fmt: skip
    return ep.Model(
        compartments=list("SILUV"), infected=["I", "V"], closed={"H": ["S", "I"]},
        parameters={"H": size, "M": size * ratio, "u": unit}, period=5 / unit,
        flows=[ep.Flow(*ends, f"u * {rate}") for ends, rate in rates.items()],
    )  # fmt: skip


@pytest.mark.parametrize(("size", "ratio", "unit"), [(1, 1e10, 1e-6), (1e10, 1e-8, 1e3)])
def test_nor_on_how_many_of_a_second_species_there_are(size, ratio, unit):
    model = vectors(size, ratio, unit, 0)
    # At rest L = 0.3 M and U = 0.15 M. The endemic shares i and v have 0.3 (1 - i) v = 0.1 i and
    # 3 (0.15 - v) i = 0.2 v.
    assert ep.r0(model) == pytest.approx(np.sqrt(3 * 0.15 / 0.1 * 0.3 / 0.2))
    assert ep.endemic_equilibrium(model)["I"] / size == pytest.approx([23 / 87])


@pytest.mark.filterwarnings("error")
def test_nor_when_that_species_has_seasons():
    many, few = vectors(1, 1e10, 1e-6, 0.3), vectors(1e10, 1e-8, 1e3, 0.3)
    exponents = ep.lyapunov_exponent(many).value / 1e-6, ep.lyapunov_exponent(few).value / 1e3
    assert exponents[0] == pytest.approx(exponents[1])


@pytest.mark.parametrize("dose", [1e-6, 1, 1e12])
def test_nor_on_the_unit_in_which_bacteria_are_counted(dose):
    rates = {
        (None, "S"): "0.01", ("S", None): "0.01 * S", ("S", "I"): "S * W / (K + W)",
        ("I", None): "0.2 * I", (None, "W"): "K * I", ("W", None): "0.3 * W",
    }  # fmt: skip
    flows = [ep.Flow(*ends, rate) for ends, rate in rates.items()]
    model = ep.Model(
        compartments=list("SIW"), infected=list("IW"), parameters={"K": dose}, flows=flows
    )
    # S = 1 - 20 I and S = 0.2 (0.3 + I).
    assert ep.endemic_equilibrium(model)["I"] == pytest.approx([0.94 / 20.2])


def test_a_closed_sis_model_is_recognised_with_its_size_written_as_a_sum():
    def titles(total):
        model = ep.Model(
            compartments=["S", "I"], infected=["I"], closed={"N": ["S", "I"]}, parameters={"N": 50},
            flows=[ep.Flow("S", "I", f"2 * S * I / {total}"), ep.Flow("I", "S", "I")],
            noise=[ep.Noise("S", "I", f"0.1 * S * I / {total}")],
        )  # fmt: skip
        return [(each.title, each.conclusion) for each in ep.check_theorems(model)]

    assert titles("(I + S)") == titles("N") != []
