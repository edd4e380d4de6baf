"""A solution does not depend on the population's size, the unit of time, the order of the groups,
or how a rate is spelled. The models are random, and seeded."""

from functools import cache

import numpy as np
import pytest

import epilib as ep

pytestmark = pytest.mark.filterwarnings("error")
SEEDS = range(4)
END, STEPS = 6, 600
TIMES = np.array([0.013, 1, 3.3, END])
# Each of these lists spells one rate in several ways. P is the size, so a rate is per P people.
INCIDENCES = [
    ["S * (b @ I) / P", "(b @ (I / P)) * S", "S * (b @ I) * (S + I + R) / P / (R + I + S)"],
    ["S * (b @ I) / (S + I + R)", "S / (S + I + R) * (b @ I)", "(S + I + R)**-1 * (b @ I) * S"],
    ["S * (b @ I) / (P + I)", "S * (b @ I) / P / (1 + I / P)", "S * exp(-log(P + I)) * (b @ I)"],
    [
        "(1 + cos(w * t) / 2) * S * (b @ I) / P",
        "S * (b @ I) / P + S * (b @ I) * cos(w * t) / (2 * P)",
        "(0.5 + cos(w * t / 2)**2) * (b @ I) * S / P",
    ],
]
RECOVERIES = ["g * I", "I * g / 2 + g * I / 2", "I / (1 / g)"]
CHANGES = [
    {"size": 1e10, "unit": 1e-6},
    {"unit": 1e6, "backwards": True, "spelling": 1},
    {"size": 1e5, "spelling": 2},
]


def problem(seed, size=1.0, unit=1.0, backwards=False, spelling=0):
    """A model with `size` times the people and `unit` times the rates, its start, and its order."""
    random = np.random.default_rng(seed)
    n = int(random.integers(2, 4))
    order = np.arange(n)[::-1] if backwards else np.arange(n)

    def by_group(low, high):
        return random.uniform(low, high, n)[order]

    def by_pair(high):
        return random.uniform(0, high, (n, n))[np.ix_(order, order)]

    rates = {"b": by_pair(3), "g": by_group(0.5, 1.5), "m": by_group(0.1, 0.5)}
    people = size * by_group(0.5, 2)
    parameters = {"P": size, "s": np.sqrt(unit) * by_group(0, 0.5)}
    flows = [
        ep.Flow("S", "I", INCIDENCES[seed % 4][spelling], tally="cases"),
        ep.Flow("I", "R", RECOVERIES[spelling]),
        ep.Flow("R", "S", "m * R"),
    ]
    if seed % 4 == 3:
        rates["w"] = 2.0
    if random.random() < 0.5:
        rates["M"] = by_pair(0.3)
        flows.append(ep.Move(["S", "I", "R"], "M"))
    closed = {}
    if (seed + seed // 4) % 2:
        closed, parameters["N"] = {"N": ["S", "I", "R"]}, people
    else:
        rates["A"] = people * rates["m"]
        flows += [ep.Flow(None, "S", "A"), *(ep.Flow(name, None, f"m * {name}") for name in "SIR")]
    model = ep.Model(
        compartments=["S", "I", "R"], infected=["I"], closed=closed, flows=flows,
        parameters=parameters | {name: unit * rate for name, rate in rates.items()},
        noise=[ep.Noise("S", "I", "s * S * I / P", shared=True)],
    )  # fmt: skip
    cases = people * by_group(0, 0.02)
    return model, {"S": people - cases, "I": cases, "R": 0}, order


def solved(seed, method, **change):
    """The shares in each compartment, by time and group, in the first units and order."""
    model, start, order = problem(seed, **change)
    unit = change.get("unit", 1)
    arguments = {"t_end": END / unit, "save_at": TIMES / unit}
    if method == "ode":
        run = ep.solve_ode(model, start, **arguments)
    elif method == "default step":
        run = ep.simulate(model.without_noise(), start, **arguments)
    else:
        dt = END / STEPS / unit
        normals = np.random.default_rng(1).standard_normal((2, STEPS, len(model.motions)))
        increments = np.sqrt(dt) * normals
        run = ep.simulate(
            model, start, dt=dt, scheme=method, increments=increments, seed=1,
            t_end=END / unit, save_at=TIMES[1:] / unit,
        )  # fmt: skip
    found = np.array([run[name] for name in ("S", "I", "R", "cases")])
    return found[..., order] / change.get("size", 1)


plain = cache(solved)


@pytest.mark.parametrize("change", CHANGES, ids=str)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_solution_does_not_depend_on_how_the_model_is_put(seed, change):
    exact = plain(seed, "ode")
    assert solved(seed, "ode", **change) == pytest.approx(exact, rel=1e-7, abs=1e-12)
    by_default = solved(seed, "default step", **change)[:, 0]
    assert np.all(np.abs(by_default - exact) <= 0.01 * exact.max(axis=1, keepdims=True))
    for scheme in ("positive", "euler"):
        assert solved(seed, scheme, **change) == pytest.approx(plain(seed, scheme), rel=1e-9)


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_whole_people_have_the_same_events_in_any_unit_of_time_and_spelling(seed):
    def counts(unit, spelling):
        model, _, _ = problem(seed, size=100, unit=unit, spelling=spelling)
        if model.closed:
            model = model.replace(N=100)
        run = ep.simulate(
            model.without_noise(), {"S": 95, "I": 5, "R": 0}, END / unit, paths=20, seed=1,
            scheme="gillespie", save_at=TIMES / unit,
        )  # fmt: skip
        return np.append(run["I"], run.extinction_time * unit)

    for unit, spelling in ((1e-6, 1), (1e6, 2)):
        assert counts(unit, spelling) == pytest.approx(counts(1, 0), rel=1e-9)
