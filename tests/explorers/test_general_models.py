"""Any declaration gives Python's numbers in the browser, or says why it has none."""

import warnings

import numpy as np
import pytest
from explorers.test_agreement import check_paths, given

import epilib as ep
from epilib.declaration.model import parsed
from epilib.explorers import Slider, explore, threshold_map

INCIDENCE = [
    "S * (beta @ I)",
    "S * (beta @ (I / (S + E + I)))",
    "S * (beta @ I) / (1 + a * I)",
    "S * (1 - exp(-(beta @ I)))",
    "S * log(1 + (beta @ I)) * exp(-a * I)",
    "min(S * (beta @ I), 9 * S) * (1 + a * I**2)",
    "sqrt(S) * S * (beta @ I)",
    "S * tanh(beta @ I)",
]
NOISE = [
    ep.Noise("S", "E", "sigma * S * E"),
    ep.Noise("S", "E", "sigma * S * E / (1 + a * I)", shared=False),
    ep.Noise("I", None, "sigma * I", "W"),
    ep.Noise(None, "I", "sigma * I * cos(a * I + S)", "W"),
    ep.Noise("S", None, "sigma * S", "V", shared=False),
]
CHANGES = {
    "season": "(1 + a * cos(2 * pi * t))",
    "term": "(1 - a * (sin(2 * pi * t) > 0))",
    "pulse": "(1 + a * (0.25 <= t < 0.26))",
    "gaussian": "exp(a * Y)",
    "switch": "(a + Z)",
    "both": "(1 + Z * Y**2)",
}


def random_model(rng, changes=(None, "schedule", *CHANGES), noisy=True):
    def pick(options):
        return options[rng.integers(len(options))]

    n, change = pick([1, 2, 3]), pick(changes)
    values = {name: rng.uniform(0.3, 0.9, n) for name in ("a", "mu", "gamma", "sigma", "q", "K")}
    values |= {"beta": rng.uniform(0.2, 2, (n, n)), "M": rng.uniform(0, 1, (n, n))}
    if change == "schedule":
        values["beta"] = ep.Schedule([0, 0.25, 0.5], rng.uniform(0, 2, (3, n, n)))
    factor = CHANGES.get(change, "1")
    flows = [
        ep.Flow(None, "S", pick(["K", "K", f"K * {factor}", "2 * S / (1 + S / K)"])),
        ep.Flow("S", "E", f"{factor} * ({pick(INCIDENCE)})", tally=pick([None, "C"])),
        ep.Flow("E", "I", pick(["2 * E", f"{factor} * E"]), tally=pick([None, "C", "D"])),
        ep.Flow("I", "S", pick(["gamma * I", "gamma * I / (1 + I)", "min(1, gamma * I)"])),
        *(ep.Flow(name, None, f"mu * {name}") for name in "SEI"),
        *pick([[], [ep.Move(["S", "I"], pick(["M", "M * (1 + I)"]))]]),
    ]
    noise = [pick(NOISE[:2]), pick(NOISE[2:4]), NOISE[4]]
    noise = [term for term in noise if noisy and rng.random() < 0.5]
    shared = bool(rng.integers(2))
    environment = {
        "Y": ep.OrnsteinUhlenbeck(0.5, shared),
        "Z": ep.Switching(3 if shared else "5 * q", 4, shared),
    }
    environment = {name: process for name, process in environment.items() if name in factor}
    text = " ".join([*(term.rate for term in flows + noise), repr(environment)])
    words = set("".join(c if c.isalpha() else " " for c in text).split())
    return ep.Model(
        compartments=["S", "E", "I"], infected=["E", "I"], flows=flows, noise=noise, groups=n,
        parameters={name: value for name, value in values.items() if name in words},
        environment=environment, period=1 if change in ("season", "term") else None,
        calculus=pick(["ito", "stratonovich"]),
    )  # fmt: skip


@pytest.mark.parametrize("scheme", ["positive", "euler"])
def test_random_declarations_take_the_same_steps(js, scheme):
    rng = np.random.default_rng(1)
    check_paths(js, [random_model(rng) for _ in range(24)], scheme, {"S": 1, "E": 0.2, "I": 0.4})


def test_a_jump_between_steps_is_taken_at_its_time(js):
    rng = np.random.default_rng(2)
    models = [random_model(rng, ["schedule", "term", "pulse"], noisy=False) for _ in range(6)]
    check_paths(js, models, "positive", {"S": 1, "I": 0.4}, steps=30, h=0.037)


def test_random_declarations_have_the_same_thresholds(js):
    rng = np.random.default_rng(3)
    changes = [None, None, "season", "term", "gaussian", "switch"]
    models = [random_model(rng, changes) for _ in range(16)]
    found = js(
        """return cases.map(({ declaration, settings }) => {
            const thresholds = new Thresholds(declaration, settings);
            const { system, state } = thresholds.frozenAt(0);
            const numbers = [false, true].map((noisy) => finish(thresholds.reproduction(noisy)));
            const start = startState(system, thresholds.frozenAt(0));
            return [start, ...numbers.map(({ values }) => values[0]), thresholds.exact()];
        });""",
        cases=list(map(given, models)),
    )
    for model, (start, r0, r0s, exponent) in zip(models, found, strict=True):
        with warnings.catch_warnings(action="ignore"):
            assert start == pytest.approx(ep.solve_ode(model, {"I": 0.4}, 1e-3)._states[0], 1e-7)
            close = {"rel": 2e-5, "abs": 2e-5} if parsed(model).period else {"rel": 1e-7}
            assert [r0, r0s] == pytest.approx([ep.r0(model), ep.r0_stochastic(model)], **close)
            theirs = ep.lyapunov_exponent(model, tolerance=1e9)
        exact = theirs.method.startswith("exact")
        assert exponent == (pytest.approx(theirs.value, **close) if exact else None), model.flows


def seir(rate, **options):
    return ep.Model(
        compartments=["S", "E", "I", "R"], infected=["E", "I"], closed={"N": ["S", "E", "I", "R"]},
        flows=[ep.Flow("S", "E", rate), ep.Flow("E", "I", "E"), ep.Flow("I", "R", "I")],
        parameters={"N": 1} | options.pop("parameters", {}), **options,
    )  # fmt: skip


LOCKDOWN = ep.Model(
    compartments=["S", "I", "R"], infected=["I"], closed={"N": ["S", "I", "R"]},
    parameters={"b": ep.Schedule([0, 10, 40], [0.5, 0.2, 0.5]), "N": 1000},
    flows=[ep.Flow("S", "I", "b * S * I / N", tally="C"), ep.Flow("I", "R", "0.25 * I")],
)  # fmt: skip
SWITCHED = ep.Model(
    compartments=["S", "I"], infected=["I"], closed={"N": ["S", "I"]},
    parameters={"A": [[0, 4], [0.05, 0]], "B": [[0, 0.05], [4, 0]], "q": 2, "N": 1},
    flows=[ep.Flow("S", "I", "S * (((1 - Z) * A + Z * B) @ I)"), ep.Flow("I", "S", "I")],
    environment={"Z": ep.Switching("q", "q")},
)  # fmt: skip
SCENES = """
    return specs.map((spec) => {
        const scene = new Scene(spec, { ...initialChoices(spec), ...spec.choices });
        try { finish(scene.refine(() => {})); } catch (error) { return { error: error.message }; }
        const [{ ode, run, shaded }] = scene.sides;
        const read = Object.fromEntries(readings(scene).map((r) => [plain(r.label), r.value]));
        const [curves, path] = [ode, run].map((each) => each?.paths[0].curves);
        return { read, why: reasons(scene), t: ode.t, curves, path, shaded };
    });
"""


def scenes(js, *explorers):
    return js(SCENES, specs=[getattr(each, "_spec", each) for each in explorers])


def test_seasons_and_environments_give_the_known_thresholds(js):
    seasonal = seir("1.04 * (1 + 0.8 * cos(2 * pi * t / 10)) * S * I", period=10)
    drifting = seir("1.1 * exp(Y - 1 / 2) * S * I", environment={"Y": ep.OrnsteinUhlenbeck(2)})
    first, *others = scenes(
        js, *(explore(m, {"I": 0.01}, 5, paths=1) for m in (seasonal, drifting, SWITCHED))
    )
    assert first["read"] == {
        "R_0 (periodic)": "0.9549",
        "R_0 (averaged rates)": "1.0400",
        "λ": "−0.023",
    }
    for scene, r0, exponent in zip(others, ["1.1000", "2.0250"], [-0.051, 0.450], strict=True):
        value, error = map(float, scene["read"]["λ"].replace("−", "-").split("±"))
        assert scene["read"]["R_0 (averaged rates)"] == r0
        assert error < 0.01 and abs(value - exponent) < 4 * np.hypot(error, 0.001)


def test_a_schedule_has_sliders_and_is_shaded(js):
    sliders = {"b.times[1:3]": (0, 100), "b.values[1]": (0, 1)}
    explorer = explore(LOCKDOWN, {"I": 10}, 200, sliders=sliders, show=["S", "C"])
    choices = {"values": [20.3, 0.1], "preset": 0, "menus": []}
    late = explore(LOCKDOWN, {"I": 10}, 200, sliders={"b.times[1]": (0, 100)})
    first, moved, never = scenes(
        js,
        explorer,
        explorer._spec | {"choices": choices},
        late._spec | {"choices": {"values": [50]}},
    )
    assert first["read"] == {"R_0 (phase by phase)": "2.00 → 0.80 → 2.00"}
    assert [curve[-1] for curve in first["curves"]] == pytest.approx([338.027, 651.973], abs=0.2)
    assert (first["shaded"], moved["shaded"], never["shaded"]) == (
        [[10, 40, 1]],
        [[20.3, 50.3, 1]],
        [],
    )
    explorer.children[0].set_state({"choices": choices})
    assert explorer.model == LOCKDOWN.replace(b=ep.Schedule([0, 20.3, 50.3], [0.5, 0.1, 0.5]))
    solved = ep.solve_ode(explorer.model, {"I": 10}, 200, moved["t"])
    np.testing.assert_allclose(moved["curves"][0], solved["S"][:, 0], rtol=1e-3)


def test_a_preset_may_replace_a_schedule(js):
    presets = {"None": {"b": 0.5}, "Later": {"b": ep.Schedule([0, 20, 40], [0.5, 0.2, 0.5])}}
    spec = explore(LOCKDOWN, {"I": 10}, 200, presets=presets)._spec
    none, later = scenes(js, *(spec | {"choices": {"preset": i}} for i in (1, 2)))
    assert (none["read"], none["shaded"], later["shaded"]) == ({"R_0": "2.0000"}, [], [[20, 40, 1]])
    with pytest.raises(ValueError, match="in 'None'.*as many dates"):
        explore(LOCKDOWN, {"I": 10}, 200, presets=presets, sliders={"b.times[1]": (0, 30)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sliders": {"b.times[0]": (0, 1)}}, "with i from 1 to 2"),
        ({"sliders": {"b.values[3]": (0, 1)}}, "with i from 0 to 2"),
        ({"sliders": {"N.times[1]": (0, 1)}}, "N is not a Schedule"),
        ({"sliders": {"b.times[1]": Slider(0, 1, scale=True)}}, "leave it out"),
        ({"shade": "I > 3"}, "shade: the name 'I' is unknown"),
        ({"shade": 3}, "shade takes"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        explore(LOCKDOWN, {"I": 10}, 200, **options)


def one_compartment(*rates, **options):
    flows = [ep.Flow(None, "X", rates[0]), *(ep.Flow("X", None, rate) for rate in rates[1:])]
    return ep.Model(compartments=["X"], parameters={}, flows=flows, **options)


def test_the_shading_is_the_environment_of_the_path_that_is_drawn(js):
    model = one_compartment("Z", environment={"Z": ep.Switching(2, 1)})  # X is the time spent on
    (scene,) = scenes(js, explore(model, {"X": 0}, 30, paths=2))
    assert len(scene["shaded"]) > 10 and scene["curves"][0][-1] == pytest.approx(20)
    shaded = sum((end - begin) * share for begin, end, share in scene["shaded"])
    assert scene["path"][0][-1] == pytest.approx(shaded, abs=30 / 512)


def test_no_pulse_is_stepped_over_and_no_trough_is_too_deep(js):
    pulses = ["1e4 * (50.01 <= t < 50.0101)", "100 / sqrt(pi) * exp(-1e4 * (t - 50.01)**2)"]
    trough = one_compartment("10 * X * (t >= 100)", "10 * X * (t < 100)", infected=["X"])
    *brief, deep = scenes(
        js,
        *(explore(one_compartment(rate), {"X": 0}, 100) for rate in pulses),
        explore(trough, {"X": 1}, 200),
    )
    assert [scene["curves"][0][-1] for scene in brief] == pytest.approx([1, 1], rel=0.01)
    assert deep["curves"][0][-1] == pytest.approx(1) and min(deep["curves"][0]) == 0


def test_a_missing_threshold_is_explained_and_a_bad_rate_is_named(js):
    open_sir = ep.Model(
        compartments=["S", "I"], infected=["I"], parameters={},
        flows=[ep.Flow("S", "I", "S * I"), ep.Flow("I", None, "I")],
    )  # fmt: skip
    cases = {
        "imported": explore(seir("S * (I + 0.01)"), {"I": 0.1}, 5),
        "not proportional": explore(seir("S * sqrt(I)"), {"I": 0.1}, 5),
        "do not repeat": explore(LOCKDOWN, {"I": 1}, 50, readout="lambda"),
        "nothing fixes": explore(open_sir, {"S": 3, "I": 1}, 5),
        "no compartment": explore(one_compartment("1"), {"X": 1}, 5, readout="r0"),
    }
    *found, bad = scenes(js, *cases.values(), explore(seir("(2 - t) * S * I"), {"I": 0.1}, 5))
    for reason, scene in zip(cases, found, strict=True):
        assert reason in scene["why"] and set(scene["read"].values()) == {"none"}
    assert bad["error"].startswith("The rate (2 - t) * S * I is negative at t = 2.0")


@pytest.mark.parametrize("model", [LOCKDOWN, SWITCHED])
def test_a_still_is_shaded_too(model):
    shaded, bare = (
        explore(model, {"I": 0.1}, 50, paths=3, shade=on)._still() for on in (True, False)
    )
    assert shaded != bare


def test_a_map_of_seasons_has_the_floquet_and_the_averaged_threshold(js):
    rate = "b * (1 + e * cos(2 * pi * t / 10)) * S * I"
    model = seir(rate, period=10, parameters={"b": 1, "e": 0.5})
    spec = threshold_map(model, {"I": 0.01}, 20, sliders={"b": (0.85, 1.3), "e": (0, 1)})._spec
    averaged, true = js(
        """const { cells, reproduction, growth } = finish(survey(spec, initialChoices(spec), 20));
        const place = (i, j) => [0.85 + (0.45 * i) / cells, j / cells];
        return [reproduction, growth].map((z) => contour(z, place).segments.flat());""",
        spec=spec,
    )
    assert np.array(averaged)[:, 0] == pytest.approx(1)
    b, e = max(true)
    assert b > 1.1 and ep.r0(model.replace(b=b, e=e)) == pytest.approx(1, abs=1e-3)


def test_caps_invaders_and_breeding_seasons_have_their_thresholds(js):
    def declare(names, *flows, **options):
        flows = [ep.Flow(*flow) for flow in (*flows, ("S", "I", "S * I / 100"))]
        options = {"closed": {"N": list(names)}, "parameters": {"N": 1000}} | options
        return ep.Model(compartments=list(names), infected=["I"], flows=flows, **options)

    cure, births = ("I", "S", "I"), "14 * (cos(2 * pi * (t - 0.4)) > 0.9) * S"
    hosts = (None, "S", births), ("S", None, "S + S * S / 1000"), ("I", None, "I")
    models = [
        declare("SVI", cure, ("S", "V", "0.03 * S * (V < 700)")),
        declare("SUI", cure, ("S", "U", "S * U / N"), ("U", "S", "U / 5")),
        declare("SI", *hosts, closed=None, parameters={}, period=1),
        declare("SI", ("I", "S", "I * (1 + 1 / (1 + exp(5 * (300 - t))))")),
    ]
    found = js(
        """const { declaration, settings } = cases.pop();
        const numbers = cases.map((one) => new Thresholds(one.declaration, one.settings));
        const parts = phases(declaration, settings, 400, {});
        const r0 = (thresholds) => finish(thresholds.reproduction(false)).values[0];
        return [cells(parts[0]).length, ...numbers.map(r0)];""",
        cases=[given(m, {"S": 999} if m.period else {"I": 1}) for m in models],
    )
    assert found[0] < 300
    assert found[1:] == pytest.approx([3, 2, 10 * (14 * np.arccos(0.9) / np.pi - 1)], rel=1e-3)
    with pytest.raises(ValueError, match="needs every compartment"):
        given(models[2], {"I": 1})
