"""Programs written for a release keep working, and what they stored keeps opening."""

import importlib
import pickle
import pkgutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from release import general
from release.surface import CASES, MODELS, SIR, SIS, arguments, released, seeded_paths

import epilib as ep
from tools import ROOT
from tools.__main__ import parser

V1, V2 = Path(__file__).parent / "v1", Path(__file__).parent / "v2"
each_release = pytest.mark.parametrize("release", ["v1", "v2"])


@each_release
def test_every_import_path_holds_its_names(release):
    for path, names in released(release, "imports").items():
        module = importlib.import_module(path)
        for name in names:
            assert getattr(module, name) is getattr(ep, name, getattr(module, name)), (path, name)
        assert pkgutil.resolve_name(path) is module


BOTH_FORMS = """
import sys
paths, first = sys.argv[2:], sys.argv[1]
for path in paths:
    package, _, name = path.rpartition(".")
    forms = {"from": f"from {package} import {name} as one", "import": f"import {path} as other"}
    exec(forms.pop(first))
    exec(forms.popitem()[1])
    assert one is other is sys.modules[path], path
from epilib.engine import gillespie, underflow
assert gillespie.__name__.endswith("schemes.gillespie") and hasattr(underflow, "get_mode")
for name, module in list(sys.modules.items()):
    package, _, last = name.rpartition(".")
    if package.startswith("epilib.solvers"):
        assert getattr(sys.modules[package], last) is module, name
"""


@pytest.mark.parametrize("first", ["from", "import"])
def test_both_forms_of_import_give_one_module_whichever_comes_first(first):
    paths = [path for each in ("v1", "v2") for path in released(each, "imports") if "." in path]
    subprocess.run([sys.executable, "-c", BOTH_FORMS, first, *paths], cwd=ROOT, check=True)


@each_release
def test_every_call_means_what_it_did(release):
    for name, before in released(release, "arguments").items():
        thing = pkgutil.resolve_name(name)
        if before is None:
            continue
        now = {argument[0]: argument for argument in arguments(thing)}
        for place, (argument, kind, default) in enumerate(before):
            _, kind_now, default_now = now[argument]
            assert default in (None, default_now), (name, argument)
            assert kind_now in (kind, "POSITIONAL_OR_KEYWORD"), (name, argument)
            assert kind != "POSITIONAL_OR_KEYWORD" or list(now)[place] == argument, (name, argument)
        for argument in now.keys() - {old[0] for old in before}:
            assert now[argument][2] is not None or "VAR" in now[argument][1], (name, argument)


@pytest.mark.parametrize(
    "line",
    [
        "book", "test", "lint", "pdf", "benchmark", "lab --folder x --write-only",
        "student --folder x", "chapter 6 --refresh", "refresh 6 7",
        "homework --seed x --students 3 --chapters 6 7 --folder x",
    ],
)  # fmt: skip
def test_every_command_is_understood(line):
    assert parser().parse_args(line.split()).command == line.split()[0]


@pytest.mark.parametrize(("name", "scheme"), CASES)
def test_a_seed_and_a_step_give_the_same_paths(name, scheme):
    with np.load(V1 / "paths.npz") as released:
        expected = released[f"{name}, {scheme}"]
    assert seeded_paths(name, scheme) == pytest.approx(expected, rel=1e-9, abs=0)


def test_pickles_open_whole():
    stored = pickle.loads((V1 / "stored.pickle").read_bytes())
    assert stored["models"] == MODELS
    assert {name: hash(model) for name, model in stored["models"].items()} == {
        name: hash(model) for name, model in MODELS.items()
    }
    own = stored["models"]["own"]
    assert (own.period.tolist(), own.environment.tolist()) == ([2] * 3, [0.003] * 3)
    assert own.replace(period=4, environment=0).parameters["period"].tolist() == [4] * 3

    run = stored["run"]
    again = ep.simulate(run.model, {"I": 5}, 1, dt=run.dt, paths=3, seed=run.seed, save_at=run.t)
    assert (run.model, run.scheme, run.left_domain) == (SIS, "positive", 0)
    assert run["I"] == pytest.approx(again["I"], rel=1e-9) and repr(run) == repr(again)
    assert stored["solution"]["I"] == pytest.approx(ep.solve_ode(SIR, {"I": 5}, 1, [0.5, 1])["I"])
    assert stored["exponent"].value == pytest.approx(ep.lyapunov_exponent(SIR).value)
    assert stored["linearisation"].q == pytest.approx(ep.linearise(SIR).q)
    assert stored["critical"].value == pytest.approx(ep.critical_noise(SIR).value)
    assert "Theorem 3.1" in repr(stored["report"]) and "<table" in stored["report"]._repr_html_()
    assert stored["labelled"].pool([0]).values.tolist() == [7]
    assert (stored["slider"].low, stored["slider"].high) == (0, 1)


@pytest.mark.parametrize(("name", "scheme"), general.CASES)
def test_general_models_keep_their_paths(name, scheme):
    with np.load(V2 / "paths.npz") as stored:
        expected = stored[f"{name}, {scheme}"]
    assert general.seeded_paths(name, scheme) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.fixture(scope="module")
def second():
    return pickle.loads((V2 / "stored.pickle").read_bytes())


def test_general_models_and_their_runs_open_whole(second):
    assert second["models"] == general.MODELS
    assert list(map(hash, second["models"].values())) == list(map(hash, general.MODELS.values()))
    assert second["models"]["schedule"].b(0.3).tolist() == [0.5, 1]
    run = second["run"]
    again = ep.simulate(run.model, {"I": 5}, 1, dt=run.dt, paths=3, seed=run.seed, save_at=run.t)
    for name in ("I", "C", "Z"):
        assert run[name] == pytest.approx(again[name], rel=1e-9)
    people = second["whole people"]
    later = ep.simulate(people.model, people, 4, scheme="gillespie", seed=1)
    assert (later["S"][:, 0] == people["S"][:, -1]).all() and "gillespie" in repr(people)
    solved = ep.solve_ode(general.MODELS["schedule"], {"I": 5}, 1, [0.5, 1])
    assert second["solution"]["C"] == pytest.approx(solved["C"])
    exponent = ep.lyapunov_exponent(general.MODELS["seasons"])
    assert second["exponent"].value == pytest.approx(exponent.value)
    assert "Theorem 3" in repr(second["report"]) and "<table" in second["report"]._repr_html_()


def test_counts_and_fits_open_whole(second):
    for name, counts in second["counts"].items():
        results = [
            ep.log_likelihood(general.SCHOOL, {"I": 1}, each).value
            for each in (counts, general.COUNTS[name])
        ]
        assert results[0] == results[1] and repr(counts) == repr(general.COUNTS[name])

    fit = second["fit"]
    assert fit.values == pytest.approx({"b": 1.6894, "gamma": 0.4761}, abs=1e-4) and fit.converged
    assert fit.log_likelihood.value == pytest.approx(-76.289, abs=1e-3) and "1.689" in repr(fit)
    again = ep.log_likelihood(fit.model, fit.start, fit.data)
    assert again.terms == pytest.approx(fit.log_likelihood.terms, abs=1e-4)
    assert fit.interval("b") == second["interval"] and not second["interval"].open_above
    low, high = fit.interval("gamma")  # which had not been computed
    assert 0.4 < low < fit.values["gamma"] < high < 0.55
    ax = Figure().subplots()
    fit.plot(ax=ax)
    assert ax.has_data()
    filtered = second["likelihood"].filtered
    assert ep.simulate(filtered.model, filtered, 3, seed=1)["I"].shape[0] == len(filtered["I"])


def test_a_name_that_was_never_there_is_refused_and_a_delay_with_its_reason():
    assert not hasattr(ep, "nothing") and not hasattr(ep.engine, "nothing")
    with pytest.raises(AttributeError, match="delays are not supported"):
        ep.Delay(5)
