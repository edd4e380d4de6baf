import _thread
import multiprocessing
import operator
import os
import platform
import subprocess
import sys
import threading
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numba
import numpy as np
import pytest
from examples import (
    HOST_VECTOR,
    RECURRENT,
    SATURATED,
    SEIR,
    SIR,
    SIS,
    START,
    assert_agrees,
    opened,
    random_model,
)
from scipy.linalg import expm

import epilib as ep
from epilib.solvers.engine import kernel
from epilib.solvers.engine.caching import entry_point
from epilib.solvers.engine.schemes import euler, gillespie, milstein, positive
from epilib.solvers.engine.tables import metzler_exponential

coarse = pytest.mark.filterwarnings("ignore::epilib.StepWarning")


def states(run):
    return np.array([run[name] for name in run.model.compartments])


@coarse
@pytest.mark.filterwarnings("ignore:.*saved as 0")
@pytest.mark.parametrize("seed", range(18))
def test_the_positive_scheme_stays_in_the_domain_at_any_step_and_noise(seed):
    model, start = random_model(seed)
    for dt, loudness in ((1e-3, 1), (0.1, 30), (10, 1), (1, 1e4)):
        loud = model.replace(sigma=loudness * model.sigma)
        run = ep.simulate(loud, start, 100 * dt, dt=dt, paths=50, seed=seed)
        assert np.isfinite(states(run)).all() and states(run).min() >= 0 and not run.left_domain
        if model.closed:
            assert np.all(run["I"] <= model.size)
            assert np.allclose(run["S"] + run["I"], model.size, rtol=1e-14)


def test_only_the_schemes_that_say_so_stay_non_negative():
    for module in (positive, euler, milstein):
        with warnings.catch_warnings(action="ignore"):
            run = ep.simulate(SIR, START, 1, dt=0.05, paths=50, seed=1, scheme=module.SCHEME.name)
        assert (run.left_domain == 0) == module.SCHEME.non_negative


def test_sis_stays_under_its_size_when_nobody_recovers():
    run = ep.simulate(SIS.replace(recovery=0, sigma=0.02), START, 200, paths=50, seed=1)
    assert np.all(run["I"] <= SIS.size)


@pytest.mark.parametrize("scheme", ["positive", "euler", "milstein"])
def test_no_disease_stays_no_disease(scheme):
    run = ep.simulate(SIR, {}, 1, paths=3, seed=1, scheme=scheme)
    assert not run["I"].any()
    assert np.allclose(run["S"], [50, 100], rtol=1e-10)


def test_a_clean_group_is_infected_and_an_empty_one_stays_empty():
    assert np.all(ep.simulate(SIR, {"I": [1, 0]}, 1, paths=50, seed=1)["I"][:, 1:] > 0)
    run = ep.simulate(SIS.replace(size=[100, 0]), {"I": [1, 0]}, 1, paths=3, seed=1)
    assert not states(run)[..., 1].any() and np.isfinite(states(run)).all()


def test_decay_far_below_the_smallest_float_ends_in_zeros():
    run = ep.simulate(SIR, {"I": 1e-10}, 300, paths=200, seed=1, save_at=[10, 50, 300])
    total = run["I"].sum(axis=-1)
    assert_agrees(np.log(total[:, 1] / total[:, 0]) / 40, -8.549003)
    assert np.all((total[:, 2] >= 0) & (total[:, 2] < 1e-300))
    assert np.allclose(run["S"][:, 2], [50, 100])


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="only x86 is slow there")
def test_no_path_lingers_on_subnormal_numbers_and_the_thread_gets_them_back():
    with ThreadPoolExecutor(1) as pool:
        run = ep.simulate(SIR, {"I": 1e-290}, 20, dt=0.001, paths=8, seed=1, executor=pool)
        assert pool.submit(operator.truediv, 1e-300, 1e20).result() > 0
    assert not run["I"][run["I"] < np.finfo(float).tiny].any() and not run["I"][:, -1].any()


@pytest.mark.parametrize(
    ("model", "start"), [(HOST_VECTOR, {"V": 1}), *map(random_model, range(6))]
)
def test_without_noise_the_default_step_follows_the_ode(model, start):
    times = [0.123456, 1, np.pi]
    run = ep.simulate(model.without_noise(), start, np.pi, save_at=times)
    assert run.t.tolist() == times
    assert run["I"][0] == pytest.approx(ep.solve_ode(model, start, np.pi, times)["I"], rel=2e-3)


def test_the_matrix_exponential():
    matrices = np.random.default_rng(1).random((20, 4, 4)) * np.logspace(-6, 4, 20)[:, None, None]
    matrices -= np.eye(4) * matrices.sum(axis=1, keepdims=True)
    assert metzler_exponential(matrices) == pytest.approx(expm(matrices), rel=1e-9)


@pytest.mark.parametrize("unit", [1e-15, 1e6, 1e15])
def test_the_matrix_exponential_does_not_depend_on_the_unit_of_a_compartment(unit):
    flows = np.array([[-3.0, 1, 2], [2, -1, 0], [0, 0, 0]])  # the last column is an inflow
    for units in ([1, 1, 1 / unit], [1, unit, 1]):
        change = np.outer(units, np.reciprocal(np.array(units, float)))
        assert metzler_exponential(change * flows) == pytest.approx(
            change * expm(flows), rel=1e-13, abs=0
        )


def test_a_huge_population_stays_at_rest():
    model = SIR.replace(influx=5e13, death_s=2, beta=0, sigma=0)
    assert ep.simulate(model, {}, 100)["S"] == pytest.approx(2.5e13, rel=1e-12)


def test_a_large_inflow_of_mosquitoes_leaves_the_people_alone():
    flows = [
        ("S", "I", "0.15 * S * V / H"), ("I", "S", "0.01 * I"), (None, "U", "4800"),
        ("U", "V", "0.15 * U * I / H"), ("U", None, "0.12 * U"), ("V", None, "0.12 * V"),
    ]  # fmt: skip
    model = ep.Model(
        compartments=list("SIUV"), infected=["I", "V"], closed={"H": ["S", "I"]},
        parameters={"H": 10_000}, flows=[ep.Flow(*flow) for flow in flows],
    )  # fmt: skip
    run = ep.simulate(model, {"I": 10}, 365, dt=0.5, save_at=[365])
    assert run["I"][0] == pytest.approx(ep.solve_ode(model, {"I": 10}, 365, [365])["I"], rel=1e-3)


@pytest.mark.parametrize("scheme", ["positive", "euler", "milstein"])
def test_noise_reads_the_time_when_no_flow_does(scheme):
    model = opened("I", ("I", None, "0 * I"), noise=[(None, "I", "t * I")])
    db = np.zeros((1, 1000, 1))
    db[0, 500] = 1e-3
    model = model.replace(calculus="ito" if scheme == "euler" else "stratonovich")
    run = ep.simulate(model, {"I": 1}, 4, dt=0.004, scheme=scheme, increments=db, save_at=[4])
    assert run["I"].item() == pytest.approx(1 + 2e-3, abs=1e-5)


def test_euler_and_milstein_are_the_textbook_formulas():
    model, h, db = SIR.replace(sigma=0.01), 0.01, 0.13
    s, i = np.array([50.0, 100]), np.array([10.0, 20])
    euler = i + (s * (model.beta @ i) - np.array([4, 7]) * i) * h + 0.01 * s * i * db
    milstein = euler + 0.01**2 / 2 * s * i * (s - i) * (db**2 - h)
    for scheme, expected in (("euler", euler), ("milstein", milstein)):
        run = ep.simulate(model, START, h, dt=h, scheme=scheme, increments=[[[db, 0, 0]]])
        assert run["I"][0, -1] == pytest.approx(expected, rel=1e-13)


def test_paths_that_leave_the_domain_are_counted_between_saves_too():
    arguments = {"t_end": 1, "dt": 1e-3, "paths": 300, "seed": 1, "scheme": "euler"}
    with pytest.warns(ep.DomainWarning):
        every_step = ep.simulate(RECURRENT, START, save_at=np.arange(1001) / 1000, **arguments)
    left = np.sum(~(states(every_step) >= 0).all(axis=(0, 2, 3)))
    with pytest.warns(ep.DomainWarning, match=f"^{left} of 300 paths"):
        assert ep.simulate(RECURRENT, START, save_at=1, **arguments).left_domain == left > 0


def test_a_coarse_step_gets_a_warning_that_names_a_good_one():
    good = ep.suggest_step(SIR, START)
    with pytest.warns(ep.StepWarning, match=f"Use dt={good}"):
        ep.simulate(SIR, START, 1, dt=0.1)
    assert ep.simulate(SIR, START, 1).dt == good > ep.suggest_step(SIR.replace(sigma=1), START)


def test_saving_does_not_change_a_path():
    few = ep.simulate(SIR, START, 1, paths=3, seed=1, save_at=[0.3, 1])
    many = ep.simulate(SIR, START, 2, paths=3, seed=1, save_at=[0.0001, 0.12345, 0.3, 1, 2])
    assert np.array_equal(few["I"], many["I"][:, 2:4])


@pytest.mark.parametrize("scheme", ["positive", "euler", "gillespie"])
def test_a_path_depends_on_the_seed_and_its_index_only(scheme):
    model = SIS.without_noise() if scheme == "gillespie" else SIS

    def paths(count, seed=1, **how):
        settings = {"scheme": scheme, "save_at": [0.12345, 1], **how}
        return ep.simulate(model, START, 1, paths=count, seed=seed, **settings)["I"]

    many = paths(333, threads=1)
    assert np.array_equal(paths(333, threads=3), many)
    assert np.array_equal(paths(1), many[:1]) and np.array_equal(paths(45), many[:45])
    with ThreadPoolExecutor(2) as pool:
        assert np.array_equal(paths(333, executor=pool), many)
    assert not np.array_equal(paths(333, seed=2), many)


def test_an_unseeded_run_records_its_seed():
    run = ep.simulate(SIR, START, 0.1)
    assert np.array_equal(run["I"], ep.simulate(SIR, START, 0.1, seed=run.seed)["I"])


def test_a_new_process_with_another_hash_seed_gives_the_same_path_without_compiling():
    expected = ep.simulate(SEIR, START, 1, seed=1)["I"][0, -1, 0]
    code = (
        "import epilib as ep; from examples import *; from epilib.solvers.engine import kernel;"
        "print(ep.simulate(SEIR, START, 1, seed=1)['I'][0, -1, 0]);"
        "print(len(kernel.MASS_ACTION.stats.cache_misses), len(kernel.GENERAL.signatures))"
    )
    for hash_seed in "12":
        environment = os.environ | {"PYTHONHASHSEED": hash_seed, "EPILIB_PROGRESS": "1"}
        printed = subprocess.check_output(
            [sys.executable, "-c", code], cwd=os.path.dirname(__file__), env=environment, text=True,
            stderr=subprocess.STDOUT,
        )  # fmt: skip
        assert printed.split() == [str(expected), "0", "0"]  # and no word of compiling


@pytest.mark.parametrize("setting", ["0", "1"])
def test_compiling_is_announced_once_unless_progress_is_off(setting, monkeypatch, capsys, tmp_path):
    monkeypatch.setenv("EPILIB_PROGRESS", setting)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    double = entry_point(lambda x: 2 * x, "double", "a doubling")
    assert double(1) + double(2) == 6
    assert capsys.readouterr().err.count("compiling a doubling") == int(setting)


def test_each_loop_is_compiled_once_for_all_models():
    for model, start in [(HOST_VECTOR, {"I": 1}), *map(random_model, range(6))]:
        ep.simulate(model, start, 1, scheme="euler", save_at=[1])
    db = np.asfortranarray(np.zeros((3, 10, 2)))
    ep.simulate(SIS.replace(correlation_time=1), START, 1, dt=0.1, increments=db)
    ep.lyapunov_exponent(SIS, method="simulation")
    ep.simulate(SATURATED, {"I": 1}, 1)
    ep.simulate(SIR, START, 1)
    for loop in (kernel.MASS_ACTION, kernel.GENERAL, kernel.TEXTBOOK):
        assert len(loop.signatures) == 1
    quiet = SATURATED.without_noise().replace(b=ep.Schedule([0, 0.5], [0.03, 0.01]))
    ep.simulate(quiet, {"I": 1}, 1, scheme="gillespie")
    ep.log_likelihood(
        quiet, {"I": 9}, ep.Counts([1], [9]), particles=100, scheme="gillespie", seed=1
    )
    assert len(gillespie.LOOP.signatures) == 1


def test_a_process_pool_gives_identical_results():
    alone = ep.simulate(SIR, START, 1, paths=100, seed=1)
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        spread = ep.simulate(SIR, START, 1, paths=100, seed=1, executor=pool)
    assert np.array_equal(states(spread), states(alone))


def test_a_local_dask_cluster_gives_identical_results():
    distributed = pytest.importorskip("distributed")
    alone = ep.simulate(SIR, START, 1, paths=100, seed=1)
    with (
        distributed.LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster,
        distributed.Client(cluster) as client,
    ):
        spread = ep.simulate(SIR, START, 1, paths=100, seed=1, executor=client.get_executor())
    assert np.array_equal(states(spread), states(alone))


def test_memory_follows_what_is_saved_and_not_the_steps():
    ep.simulate(SIR, START, 1)
    tracemalloc.start()
    ep.simulate(SIR, START, 100, dt=1e-3, paths=64, seed=1, save_at=100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 100_000  # less than one number for each step


@pytest.mark.parametrize("scheme", ["positive", "gillespie"])
def test_ctrl_c_stops_a_path_that_would_run_for_hours(scheme):
    model = SIR.without_noise()
    ep.simulate(model, START, 1, scheme=scheme)
    before = set(threading.enumerate())
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        ep.simulate(model, START, 1e8, scheme=scheme, progress=False)
    for worker in set(threading.enumerate()) - before:
        worker.join(60)
        assert not worker.is_alive()


def test_the_progress_bar_appears_on_request_only(capsys):
    ep.simulate(SIR, START, 1, progress=False)
    assert not capsys.readouterr().err
    ep.simulate(SIR, START, 1, progress=True)
    assert "Simulating" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"paths": 10**10}, r"needs [\d,.]+ GB .* fewer times in save_at"),
        ({"paths": 0}, "paths"), ({"paths": 2.5}, "paths"), ({"seed": -1}, "seed"),
        ({"dt": 0}, "dt"), ({"dt": 1e-15}, "never finish"), ({"t_end": np.nan}, "t_end"),
        ({"scheme": "Euler"}, "Did you mean 'euler'"), ({"executor": 2}, "executor"),
        ({"save_at": [0.5, 0.2]}, "increasing"), ({"save_at": [2]}, "beyond t_end"),
        ({"increments": np.zeros((1, 1000, 3))}, "give dt"),
        ({"increments": np.zeros((4, 1000)), "dt": 1e-3}, r"\(1, 1000, 3\)"),
        ({"scheme": "gillespie"}, "without_noise"),
        ({"scheme": "gillespie", "dt": 0.1}, "no step"),
        ({"scheme": "gillespie", "model": HOST_VECTOR, "start": {"I": 0.5}}, "whole people"),
    ],
)  # fmt: skip
def test_a_bad_request_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        ep.simulate(**{"model": SIR, "start": START, "t_end": 1} | arguments)
