"""The browser's integrators and thresholds give Python's numbers."""

import warnings

import numpy as np
import pytest

import epilib as ep
from epilib.analysis.equilibria import start_state
from epilib.analysis.system import System
from epilib.declaration.model import parsed
from epilib.explorers.declaration import declaration
from epilib.explorers.settings import Settings
from epilib.solvers.time_scales import is_bounded, time_scale

START = {"I": 0.4}


def given(model, start=START, t_end=1):
    return {"declaration": declaration(model), "settings": Settings(model, start, t_end).as_json()}


def check_paths(js, models, scheme, start=START, steps=200, h=0.005):
    """Both run on the same increments, from Python's first values of the environment."""
    cases, runs = [], []
    for model in models:
        db = np.random.default_rng(1).normal(0, np.sqrt(h), (3, steps, len(model.motions)))
        times = h * np.array([0, 1, steps])
        with warnings.catch_warnings(action="ignore"):
            run = ep.simulate(
                model, start, times[-1], dt=h, scheme=scheme, increments=db, save_at=times, seed=1
            )
        first, db = run._states[:, 0].T.ravel(), db.transpose(1, 2, 0).reshape(steps, -1)
        if not run.left_domain:
            cases.append(given(model, start, times[-1]) | {"first": first, "db": db})
            runs.append(run)
    found = js(
        """return cases.map(({ declaration, settings, first, db }) => {
            const parts = phases(declaration, settings, settings.t_end, { correlated: true });
            const stepper = new Stepper(parts, [], h, scheme, 3);
            stepper.x.set(first);
            const state = () => [...stepper.x.slice(0, first.length)];
            const states = db.map((row, step) => (stepper.step(step, row), state()));
            return [states[0], states.at(-1)];
        });""",
        cases=cases,
        h=h,
        scheme=scheme,
    )
    assert len(runs) > 0.7 * len(models)
    for run, states in zip(runs, found, strict=True):
        ours = np.reshape(states, (2, -1, 3)).transpose(2, 0, 1)
        note = str(run.model.flows + run.model.noise)
        declared = max(rows.stop for rows in parsed(run.model).rows.values())
        ours, theirs = ours[..., :declared], run._states[:, 1:, :declared]
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-11, err_msg=note)


@pytest.mark.parametrize("scheme", ["positive", "euler"])
def test_the_integrators_agree_on_the_same_increments(js, models, scheme):
    check_paths(js, models.values(), scheme)


THRESHOLDS = """
    return cases.map(({ declaration, settings }) => {
        const thresholds = new Thresholds(declaration, settings);
        const { system, state } = thresholds.frozenAt(0);
        const start = startState(system, thresholds.frozenAt(0));
        const scales = timeScales(phases(declaration, settings, 1), [start, state]);
        return {
            start,
            scale: Math.min(...Object.values(scales)),
            r0: finish(thresholds.reproduction(false)).values[0],
            r0s: finish(thresholds.reproduction(true)).values[0],
            exponent: thresholds.exact(),
        };
    });
"""


def check_thresholds(js, models):
    for model, ours in zip(models, js(THRESHOLDS, cases=list(map(given, models))), strict=True):
        system, exponent = System(model), ep.lyapunov_exponent(model, tolerance=1e9)
        start = start_state(system, START)
        np.testing.assert_allclose(ours["start"], start, rtol=1e-8, atol=1e-9)
        # Where a population can grow, Python looks at this state alone, and the browser further.
        least = 0.85 if is_bounded(system) else 0.3
        assert least < ours["scale"] / time_scale(system, start) < 1.15
        assert ours["r0"] == pytest.approx(ep.r0(model), rel=1e-8, abs=1e-12)
        assert ours["r0s"] == pytest.approx(ep.r0_stochastic(model), rel=1e-8, abs=1e-12)
        if exponent.method.startswith("exact"):
            assert ours["exponent"] == pytest.approx(exponent.value, rel=1e-7, abs=1e-7)
        else:
            assert ours["exponent"] is None


def test_the_start_and_the_thresholds_agree(js, models):
    check_thresholds(js, list(models.values()))


def test_the_thresholds_agree_for_random_parameters(js, models):
    rng = np.random.default_rng(1)

    def draw(size):  # over six decades, and often zero
        return 10 ** rng.uniform(-6, 0, size) * (rng.random(size) > 0.2)

    families = [models["sir"], models["sis"]] * 40
    check_thresholds(js, [model.replace(beta=draw((2, 2)), sigma=draw(2)) for model in families])


def test_the_browser_gives_the_papers_numbers(js, models):
    cases = [given(models["sir"].replace(sigma=sigma)) for sigma in (0.1, [0.1, 0])]
    both, one = js(THRESHOLDS, cases=cases)
    assert [round(both["r0"], 4), round(both["r0s"], 3)] == [2.7921, 0.529]
    assert round(one["r0s"], 4) == 1.3241


@pytest.mark.parametrize("name", ["sir", "sis", "quiet", "seir", "vaccine", "correlated sis"])
def test_a_simulated_exponent_is_within_its_error(js, models, name):
    ours = js(
        "return finish(new Thresholds(declaration, settings).simulated(1));",
        **given(models[name]),
    )
    theirs = ep.lyapunov_exponent(models[name], tolerance=0.003)
    assert 0 < ours["stderr"] < 0.01 * max(1, abs(theirs.value))
    assert abs(ours["value"] - theirs.value) < 4 * np.hypot(ours["stderr"], theirs.stderr)
