"""Away from the book's examples, an answer is right or comes with a warning whose remedy works."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from examples import RECOVERY, SEIR, SIR, SIS, START, closed, opened
from scipy.integrate import solve_ivp

import epilib as ep
from epilib.solvers.engine import linear

pytestmark = pytest.mark.filterwarnings("error")
INFECTION = ("S", "I", "b * S * I / N")


def test_vaccination_does_not_finish_before_the_run_begins():
    model = closed("SIRV", INFECTION, RECOVERY, ("S", "V", "nu * S"), N=1000, b=2, gamma=1, nu=0.01)
    for run in (ep.solve_ode(model, {"I": 1}, 1), ep.simulate(model, {"I": 1}, 1)):
        assert [run[name].flat[0] for name in "SIRV"] == [999, 1, 0, 0]
    with pytest.warns(RuntimeWarning, match=r"everyone is in V.*replace\(\)"):
        assert ep.r0(model) == 0
    assert ep.r0(model.replace(nu=0)) == pytest.approx(2)


@pytest.mark.parametrize("order", ["SIR", "RIS", "IRS", "RSI"])
def test_the_order_of_a_closed_population_does_not_matter(order):
    model = closed(order, INFECTION, RECOVERY, N=1000, b=2, gamma=1)
    assert ep.r0(model) == pytest.approx(2)
    assert ep.solve_ode(model, {"I": 1}, 1)["S"][0] == 999


def test_two_susceptible_classes_are_not_settled_by_their_order_in_silence():
    flows = INFECTION, ("P", "I", "b * P * I / N / 4"), RECOVERY
    for order, r0 in (("SPIR", 2), ("PSIR", 0.5)):
        model = closed(order, *flows, N=1000, b=2, gamma=1)
        with pytest.warns(RuntimeWarning, match="how N is shared.*flows both ways"):
            assert ep.r0(model) == pytest.approx(r0)
        with pytest.warns(RuntimeWarning, match="give them in the start"):
            ep.solve_ode(model, {"I": 1}, 1)
        assert ep.solve_ode(model, {"I": 1, "S": 600}, 1)["P"][0] == 399
        mixed = closed(order, *flows, ("S", "P", "S"), ("P", "S", "P"), N=1000, b=2, gamma=1)
        assert ep.r0(mixed) == pytest.approx(1.25)
    assert (
        ep.r0(closed("SIR", INFECTION, RECOVERY, ("R", "I", "R * I / N"), N=9, b=2, gamma=1)) == 2
    )


def measles(b, gamma, n=1):
    deaths = [(name, None, f"mu * {name}") for name in "SIR"]
    flows = (None, "S", "mu * N"), INFECTION, RECOVERY, *deaths
    return opened("SIR", *flows, N=1e6, b=b, gamma=gamma, mu=1 / 25550, settings={"groups": n})


def second_wave(b, gamma, mu=1 / 25550):
    """In years, from the equations for S and log I, in which nothing underflows."""

    def slope(t, y):
        return [mu * (1 - y[0]) - b * y[0] * np.exp(y[1]), b * y[0] - gamma - mu]

    def peak(t, y):
        return b * y[0] - gamma - mu

    peak.direction = -1
    solved = solve_ivp(slope, (0, 3e4), [1, np.log(1e-4)], "LSODA", events=peak, rtol=1e-11,
                       atol=1e-12, max_step=50)  # fmt: skip
    return solved.t_events[0][1] / 365


def second_peak(run):
    late = run.t > 3650
    return run.t[late][np.argmax(run["I"][..., late, :], axis=-2)].ravel() / 365


@pytest.mark.parametrize(("b", "gamma", "years"), [(0.6, 0.2, 51.4), (0.5, 0.25, 71.4)])
def test_a_wave_after_a_deep_trough_comes_on_time(b, gamma, years):
    exact, days = second_wave(b, gamma), np.arange(0, 75 * 365, 2.0)
    assert exact == pytest.approx(years, abs=0.05)
    model = measles(b, gamma)
    assert second_peak(ep.solve_ode(model, {"I": 100}, days[-1], days)) == pytest.approx(
        exact, abs=0.01
    )
    run = ep.simulate(model, {"I": 100}, days[-1], save_at=days)
    assert second_peak(run) == pytest.approx(exact, abs=0.05)


def test_each_isolated_group_has_its_own_trough():
    model, days = measles([0.5, 0.6, 0.1], [0.25, 0.2, 0.3], 3), np.arange(0, 75 * 365, 5.0)
    exact = [second_wave(0.5, 0.25), second_wave(0.6, 0.2)]
    for solve in (ep.solve_ode, ep.simulate):
        run = solve(model, {"I": 100}, days[-1], save_at=days)
        assert second_peak(run)[:2] == pytest.approx(exact, abs=0.05)


def test_a_random_walk_of_log_i_comes_back_from_below_the_smallest_number():
    model = ep.vital_sir(beta=0, mu=0, gamma=0, sigma_i=1).replace(calculus="stratonovich")
    db = np.repeat([-2.0, 2.0], 500)[None, :, None] * [0, 1, 0]
    run = ep.simulate(
        model, {"S": 1, "I": 1, "R": 0}, 10, dt=0.01, increments=db, save_at=[3, 5, 10]
    )
    assert run["I"].ravel() == pytest.approx([np.exp(-600), 0, 1], rel=1e-9, abs=0)


def test_a_run_that_ends_in_a_trough_says_so_and_one_that_dies_out_is_quiet():
    model = measles(0.5, 0.25)
    with pytest.warns(ep.DomainWarning, match="not extinction.*later t_end"):
        trough = ep.simulate(model, {"I": 100}, 45 * 365)
    with pytest.warns(ep.DomainWarning, match="whole time in one call"):
        ep.simulate(model, trough, 46 * 365)
    burnt_out = closed("SIR", INFECTION, RECOVERY, N=1000, b=3, gamma=1)
    assert not ep.simulate(burnt_out, {"I": 1}, 2000)["I"][0, -1]
    assert not ep.simulate(SIR, START, 150, paths=8, seed=1)["I"][:, -1].any()


def test_the_default_step_allows_for_growth():
    model = opened("SI", (None, "S", "S"), ("S", "I", "0.001 * S * I"), ("I", None, "I"))
    run = ep.simulate(model, {"S": 10, "I": 1}, 100)
    exact = solve_ivp(
        lambda t, z: [1 - 0.001 * np.exp(z[1]), 0.001 * np.exp(z[0]) - 1],
        (0, 100),
        np.log([10, 1]),
        "DOP853",
        run.t,
        rtol=1e-11,
        atol=1e-11,
    ).y[1]
    assert np.abs(run["I"][0, :, 0] - np.exp(exact)).max() < 0.01 * np.exp(exact).max()
    assert ep.suggest_step(model, {"S": 10, "I": 1}) == run.dt
    with pytest.warns(ep.StepWarning, match=f"Use dt={run.dt}"):
        ep.simulate(model, {"S": 10, "I": 1}, 100, dt=0.25)


def test_shedding_is_a_generation_unless_only_people_are_counted():
    flows = [(None, "S", "mu"), ("S", "I", "S * (bI * I + bW * W)"), RECOVERY]
    flows += [
        (None, "W", "xi * I"),
        ("W", None, "xi * W"),
        *((c, None, f"mu * {c}") for c in "SIR"),
    ]
    model = opened("SIRW", *flows, bI=0.25, bW=0.5, gamma=0.25, mu=0.001, xi=0.1)
    direct, by_water = 0.25 / 0.251, 0.5 / 0.251
    assert ep.r0(model) == pytest.approx(direct / 2 + np.sqrt(direct**2 / 4 + by_water))
    assert ep.r0(model, counted=["I"]) == pytest.approx(direct + by_water)
    assert ep.r0(model, counted=["I", "W"]) == pytest.approx(ep.r0(model))
    assert ep.r0(model, counted=["W"]) == pytest.approx(by_water / (1 - direct))
    with pytest.raises(ValueError, match="count every compartment that can sustain"):
        ep.r0(model.replace(bI=1), counted=["W"])
    with pytest.raises(ValueError, match="counted: the infected compartment 'S'"):
        ep.r0(model, counted=["S"])


def test_counting_the_infectious_in_place_of_the_latent_changes_nothing():
    assert (
        ep.r0(SEIR, counted=["I"]) == pytest.approx(ep.r0(SEIR)) == pytest.approx(1.5366, abs=5e-5)
    )


@pytest.mark.parametrize(
    ("carrier", "flows", "r0"),
    [
        ("E", [("S", "E", "b * S * I / N"), ("E", "I", "E"), RECOVERY], 2),
        ("R", [INFECTION, RECOVERY, ("R", "I", "R"), ("R", "E", "R")], 4),
    ],
)
def test_the_advice_for_a_carrier_left_out_of_infected_keeps_the_model(carrier, flows, r0):
    with pytest.raises(ValueError, match=f"list {carrier} in `infected`"):
        ep.r0(closed("SEIR", *flows, infected=["I"], N=10, b=2, gamma=1))
    model = closed("SEIR", *flows, infected=["I", carrier], N=10, b=2, gamma=1)
    assert ep.r0(model) == pytest.approx(r0)


@pytest.mark.parametrize(("declared", "written"), ["µµ", "µμ", "μµ", "ϵϵ", "ℓℓ"])
def test_a_name_that_python_would_rewrite_is_still_that_name(declared, written):
    model = closed("SI", INFECTION, ("I", "S", f"{written} * I"), N=1, b=3, **{declared: 2})
    assert ep.r0(model) == 1.5 and ep.r0(model.replace(**{declared: 1})) == 3


def test_a_leak_from_a_closed_population_is_not_rescaled_away(monkeypatch):
    exponential = linear.metzler_exponential
    monkeypatch.setattr(linear, "metzler_exponential", lambda m: exponential(m) * (1 + 1e-10))
    with pytest.raises(RuntimeError, match="has not kept the population size"):
        ep.simulate(SIS, START, 10, seed=1)


def test_labelled_parameters_in_two_orders_are_refused():
    beta = pd.DataFrame([[0.02, 0], [0.01, 0.03]], ["young", "old"], ["young", "old"])
    size = pd.Series({"old": 120, "young": 100})
    with pytest.raises(ValueError, match="one order.*reindex"):
        ep.multigroup_sis(size=size, beta=beta, recovery=1)
    model = ep.multigroup_sis(size=size.reindex(beta.index), beta=beta, recovery=1)
    assert ep.r0(model) == pytest.approx(3.6)


def test_results_become_tables():
    run = ep.simulate(SIR, START, 1, paths=3, seed=1, save_at=[0.5, 1])
    frame, data = run.to_frame(), run.to_xarray()
    assert list(frame) == list(data) == ["S", "I", "R"] and len(frame) == 12
    assert frame.loc[(2, 0.5, 1), "I"] == data["I"].sel(path=2, t=0.5, group=1) == run["I"][2, 0, 1]
    solution = ep.solve_ode(opened("t", ("t", None, "t")), {"t": 2}, 1, [1])
    assert solution.to_frame().reset_index().columns.tolist() == ["t_", "group", "t"]
    assert solution.to_xarray()["t"].item() == pytest.approx(2 / np.e)


def test_the_simulator_needs_no_folder_to_write_to(tmp_path):
    # A file in the way of each folder stops root too.
    shutil.copytree(
        Path(ep.__file__).parent, tmp_path / "epilib", ignore=lambda *_: ["__pycache__"]
    )
    for folder in (tmp_path / "epilib").rglob("__init__.py"):
        folder.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    home = dict.fromkeys(
        ["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "home" / "x")
    )
    code = (
        "import epilib as ep; m = ep.multigroup_sis(size=10, beta=0, recovery=1);"
        "print(ep.__file__, ep.simulate(m, {'I': 5}, 99, scheme='gillespie')['S'][0, -1, 0])"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=os.environ | home
    )
    assert printed.split() == [bytes(tmp_path / "epilib" / "__init__.py"), b"10.0"]
