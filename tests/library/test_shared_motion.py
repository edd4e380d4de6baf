"""One Brownian motion on several flows of a compartment. Its orders are in test_orders.py."""

import numpy as np
import pytest
from examples import assert_agrees, closed, opened
from scipy.integrate import solve_ivp

import epilib as ep

pytestmark = pytest.mark.filterwarnings("ignore::epilib.StepWarning")
LEAKY = closed(
    "SVI",
    ep.Flow("S", "I", "b * S * I", tally="unvaccinated"),
    ep.Flow("V", "I", "b * V * I / 2", tally="breakthrough"),
    ep.Flow("I", "S", "I / 8", tally="to_s"),
    ep.Flow("I", "V", "3 * I / 8", tally="to_v"),
    noise=[("S", "I", "sigma * S * I", "B"), ("V", "I", "sigma * V * I / 2", "B")],
    N=1, b=1.6, sigma=1.8,
)  # fmt: skip
TWO_STRAINS = [("S", "I"), ("S", "E"), ("V", "I"), ("V", "E")]


def test_a_rare_infection_has_the_exponent_of_one_motion():
    start = {"S": 0.25, "V": 0.75, "I": 1e-40}
    run = ep.simulate(LEAKY, start, 40, dt=0.2, paths=2000, seed=1, save_at=[40])
    growth = np.log(run["I"].ravel() / 1e-40) / 40
    assert_agrees(growth, 1.6 * 0.625 - 0.5 - (1.8 * 0.625) ** 2 / 2)
    assert growth.std() == pytest.approx(1.8 * 0.625 / np.sqrt(40), rel=4 / np.sqrt(2 * 2000))


@pytest.mark.parametrize("calculus", ["ito", "stratonovich"])
@pytest.mark.parametrize(("dt", "sigma"), [(0.01, 1.8), (0.3, 10), (5, 1e4)])
@pytest.mark.filterwarnings("ignore:.*saved as 0")
def test_nobody_is_lost_or_negative_and_the_tallies_add_up(dt, sigma, calculus):
    model = LEAKY.replace(sigma=sigma, calculus=calculus)
    run = ep.simulate(model, {"S": 0.2, "V": 0.7, "I": 0.1}, 50 * dt, dt=dt, paths=64, seed=1)
    assert min(run[name].min() for name in "SVI") >= 0
    assert np.allclose(run["S"], 0.2 - run["unvaccinated"] + run["to_s"], rtol=0, atol=1e-12)
    assert np.allclose(run["V"], 0.7 - run["breakthrough"] + run["to_v"], rtol=0, atol=1e-12)


def test_stratonovich_noise_alone_is_the_flow_of_its_field_in_any_pattern():
    sizes = [0.5, 0.9, 0.3, 0.6]
    noise = [(a, b, f"{g} * {a} * {b}", "B") for (a, b), g in zip(TWO_STRAINS, sizes, strict=True)]
    db = np.random.default_rng(1).normal(0.004, 0.05, (1, 400, 1))
    start = {"S": 0.5, "V": 0.8, "I": 0.1, "E": 0.2}
    for loss in (0, 0.4):  # with it, the four compartments do not keep their total

        def field(_, x, loss=loss):
            s, v, i, e = x
            si, se, vi, ve = np.multiply(sizes, [s * i, s * e, v * i, v * e])
            return [-si - se, -vi - ve, si + vi - loss * i, se + ve]

        exact = solve_ivp(field, (0, db.sum()), list(start.values()), rtol=1e-10, atol=1e-12)
        terms = [*noise, ("I", None, f"{loss} * I", "B")]
        model = opened("SVIE", ("I", None, "0 * I"), noise=terms).replace(calculus="stratonovich")
        run = ep.simulate(model, start, 1, dt=1 / 400, increments=db, save_at=[1])
        assert [run[name].item() for name in start] == pytest.approx(exact.y[:, -1], rel=1e-5)


def test_a_tally_on_a_loop_of_noisy_flows():
    def model(tallies):
        flows = [
            ep.Flow(a, b, f"{a} * {b}", tally=tally)
            for (a, b), tally in zip(TWO_STRAINS, tallies, strict=True)
        ]
        return closed(
            "SVIE", *flows, noise=[(a, b, f"{a} * {b}", "B") for a, b in TWO_STRAINS], N=1
        )

    start = {"S": 0.4, "V": 0.4, "I": 0.1, "E": 0.1}
    run = ep.simulate(model(["i", "e", "i", "e"]), start, 1, paths=9, seed=1)
    assert np.allclose(run["i"], run["I"] - 0.1) and np.allclose(run["e"], run["E"] - 0.1)
    with pytest.raises(ValueError, match="loop.*tally i .*scheme='euler'"):
        ep.simulate(model(["i", None, None, None]), start, 1)
    assert ep.simulate(model(["i", None, None, None]), start, 0.1, seed=1, scheme="euler")[
        "i"
    ].any()
