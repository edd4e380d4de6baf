"""Models on which a guess goes wrong: the browser is right, or says so as Python does."""

import re
import warnings

import numpy as np
import pytest
from explorers.test_agreement import check_paths, given
from explorers.test_general_models import seir
from scipy.integrate import solve_ivp

import epilib as ep
from epilib.explorers import explore


def declare(names, *flows, noise=(), closed=False, options=None, **parameters):
    return ep.Model(
        compartments=list(names), infected=[name for name in "EI" if name in names],
        flows=[flow if isinstance(flow, ep.Move) else ep.Flow(*flow) for flow in flows],
        noise=[ep.Noise(*term) for term in noise], parameters=parameters,
        closed={"N": list(names)} if closed else None, **(options or {}),
    )  # fmt: skip


def read(js, *specs):
    """Return each explorer's finished scene. One given as (model, start) has no sliders."""

    def spec_of(model, start, t_end=1, **options):
        with warnings.catch_warnings(action="ignore"):
            return explore(model, start, t_end, **{"sliders": {}, "paths": 1} | options)._spec

    body = """return specs.map((spec) => {
        try {
            const scene = new Scene(spec, { ...initialChoices(spec), ...spec.choices });
            finish(scene.refine(() => {}));
            const [{ readings: found, ode, shaded }] = scene.sides;
            const words = [reasons(scene), cautions(scene), method(scene)].join(" ");
            const shown = readings(scene).map(({ value }) => value);
            return { ...found, words, shown, t: ode.t, curve: ode.paths[0].curves[0], shaded };
        } catch (error) { return { words: error.message }; }
    });"""
    return js(body, specs=[spec if isinstance(spec, dict) else spec_of(*spec) for spec in specs])


def leaky(noise=(), tally=None, **options):
    flows = (None, "S", "0.125"), (None, "V", "0.375"), *((c, None, f"0.5 * {c}") for c in "SVI")
    return declare(
        "SVI", *flows, ("S", "I", "1.6 * S * I", tally), ("V", "I", "0.8 * V * I"), sigma=1.8,
        noise=noise or [("S", "I", "sigma * S * I"), ("V", "I", "sigma * V * I / 2")],
        options=options,
    )  # fmt: skip


CYCLE = {"environment": {"Z": ep.Regimes([[-1, 1, 0], [0, -2, 2], [4, 0, -4]])}}
THREE = declare(
    "SI", ("S", "I", "(2.5 * (Z == 0) + (Z == 1)) * S * I"), ("I", "S", "I"), closed=True,
    noise=[("S", "I", "sigma * Z * S * I")], N=1, sigma=0, options=CYCLE,
)  # fmt: skip
TERMS = seir("b * S * I", parameters={"b": ep.Schedule([0, 5], [1.6, 0.2], period=7)})
PHASE = seir("1.2 * (1 + a * cos(t + p)) * S * tanh(I)", parameters={"a": -0.5, "p": -1})
UNEVEN = leaky([("S", "I", "sigma * Z * S * I"), ("V", "I", "(1 - Z) * V * I")], **CYCLE)


@pytest.mark.parametrize("scheme", ["positive", "euler"])
def test_the_steps_are_pythons(js, scheme):
    outside = [("S", "I", "sigma * S * I"), ("I", None, "cos(t) * I"), ("V", None, "V / 2")]
    own = {"environment": {"Z": ep.Regimes([["-q", "q", 0], [1, -9, 8], [5, 2, -7]], False)}}
    models = [
        leaky(tally="C"),
        leaky(calculus="stratonovich", groups=2),
        leaky(outside, "C"),
        UNEVEN,
        declare("SI", ("S", "I", "Z * S * I"), closed=True, N=1, q=[3, 20], options=own),
        TERMS.replace(b=ep.Schedule([0, 0.1], [1.6, 0.2], period=0.25)),
        PHASE,
    ]
    check_paths(js, models, scheme)


def test_the_thresholds_are_pythons(js):
    noises = ("S", "I", "0.4 * S * I"), ("S", None, "0.3 * S", "W")
    flows = (None, "S", "0.1"), ("S", None, "0.1 * S"), ("S", "I", "0.6 * S * I")
    shaken = declare("SI", *flows, ("I", None, "0.3 * I"), noise=noises)
    models = [leaky(), THREE, THREE.replace(sigma=1), shaken, UNEVEN, TERMS]
    models.append(PHASE.replace(period=2 * np.pi))
    readout = ["r0", "r0_stochastic", "lambda"]
    specs = [explore(m, {"I": 0.1}, 1, sliders={}, paths=1, readout=readout)._spec for m in models]
    found = read(js, *specs)
    exponents = [scene["lambda"]["value"] for scene in found]
    assert exponents[:4] == pytest.approx([-0.1328125, 5 / 7, 2 / 7, 0.154545], abs=1e-6)
    for model, scene in zip(models, found, strict=True):
        with warnings.catch_warnings(action="ignore"):
            theirs = [ep.r0(model), ep.r0_stochastic(model), ep.lyapunov_exponent(model).value]
        ours = [*scene["r0"]["values"], *scene["r0_stochastic"]["values"], scene["lambda"]["value"]]
        assert ours == pytest.approx(theirs, abs=2e-5) and scene["lambda"]["stderr"] == 0


def test_a_simulated_exponent_is_precise_and_a_small_one_keeps_its_digits(js, models):
    slow = declare("SI", ("S", "I", "3e-8 * S * I"), ("I", "S", "1e-8 * I"), closed=True, N=1)
    chapter, tiny = read(
        js,
        (models["seir"].replace(sigma=1.5), {"I": 1}, 0.1),
        explore(slow, {"I": 0.1}, 1, readout="lambda")._spec,
    )
    value, stderr = chapter["lambda"]["value"], chapter["lambda"]["stderr"]
    assert stderr < 0.03 and abs(value + 0.114) < 4 * np.hypot(stderr, 0.002)
    assert tiny["shown"] == ["+0.000000020"]


def test_a_schedule_repeats_under_its_sliders_and_its_shading(js):
    explorer = explore(TERMS, {"I": 0.01}, 20)
    assert list(explorer.values) == ["b.values[1]", "b.times[1]"]
    choices = {"preset": 0, "menus": [], "values": [0.4, 4]}
    presets = {"Longer": {"b": ep.Schedule([0, 5], [1.6, 0.2], period=9)}}
    longer = explore(TERMS, {"I": 0.01}, 20, presets=presets)._spec
    moved, other = read(
        js, explorer._spec | {"choices": choices}, longer | {"choices": {"preset": 1}}
    )
    explorer.children[0].set_state({"choices": choices})
    assert explorer.model == TERMS.replace(b=ep.Schedule([0, 4], [1.6, 0.4], period=7))
    assert moved["shaded"] == [[4, 7, 1], [11, 14, 1], [18, 20, 1]]
    assert other["shaded"] == [[5, 9, 1], [14, 18, 1]]
    assert other["r0"]["values"] == pytest.approx([ep.r0(TERMS.replace(**presets["Longer"]))], 1e-4)
    solved = ep.solve_ode(explorer.model, {"I": 0.01}, 20, moved["t"])
    np.testing.assert_allclose(moved["curve"], solved["I"][:, 0], rtol=0.01)  # as promised


def test_a_schedule_gives_no_period_to_rates_that_do_not_repeat(js):
    weekly = {"b": TERMS.b}
    models = [
        seir(f"b * {factor} * S * I", parameters=weekly) for factor in ("(t < 0.01)", "cos(t)**2")
    ]
    for scene in read(js, *((model, {"I": 0.1}) for model in models)):
        assert scene["r0"]["kind"] != "periodic"


def test_only_a_parameter_that_may_be_negative_has_a_slider_below_zero():
    ranges = {
        s["key"]: (s["low"], s["high"]) for s in explore(PHASE, {"I": 0.1}, 5)._spec["sliders"]
    }
    assert ranges == {"a": (-1, 1), "p": (-2, 2)}
    assert explore(PHASE, {"I": 0.1}, 5, sliders={"p": (-3, -2)})._spec["sliders"][0]["high"] == -1
    with pytest.raises(ValueError, match="low must be"):
        explore(leaky(), {"I": 0.1}, 5, sliders={"sigma": (-1, 1)})


def test_a_disease_free_state_is_checked(js):
    deaths = [(name, None, f"12 / 365e3 * {name}") for name in "SIR"]
    flows = (None, "S", "7 / 365e3 * (S + I + R)"), ("S", "I", "0.5 * S * I / (S + I + R)")
    shrinking = declare("SIR", *flows, ("I", "R", "0.2 * I"), *deaths)
    food = (None, "X", "2 * X"), ("X", None, "2 * X * X + X * (S + I) / (h + X)")
    hosts = (None, "S", "X * (S + I) / (h + X)"), ("S", None, "0.3 * S")
    disease = ("S", "I", "1.15 * S * I"), ("I", None, "0.8 * I")
    cycling = declare("XSI", *food, *hosts, *disease, h=0.3)
    prey = (None, "X", "X"), ("X", None, "X * S"), (None, "S", "X * S"), ("S", None, "S")
    hosts = (None, "S", "1.1 * S * S / K"), ("S", None, "0.1 * S + S * (S / K)**2")
    allee = declare("SI", *hosts, ("S", "I", "3 * S * I / K"), ("I", None, "I"), K=1e9)
    breeding = (None, "S", "(1 + sin(t)) * S"), ("S", None, "1.1 * S")
    waning = declare("SI", *breeding, *disease, options={"period": 2 * np.pi})
    signed = seir("(1 + Y / 3.9) * S * I", environment={"Y": ep.OrnsteinUhlenbeck(100)})
    few = {"I": 1e-3}
    refused = {
        "S dies out.*start should give S": (shrinking, few),
        "does not settle": (cycling, few),
        "does not settle|without bound": (declare("XSI", *prey, *disease), few | {"X": 1, "S": 1}),
        "dies out": (waning, few | {"S": 1}),
        "some state of the environment": (signed, few),
    }
    answered = [(cycling.replace(h=1), few), (allee, few), (allee.replace(K=1e-3), few)]
    *found, settled, large, small = read(js, *refused.values(), *answered)
    for words, scene in zip(refused, found, strict=True):
        assert re.search(words, scene["words"]) and set(scene["shown"]) == {"none"}
    assert settled["r0"]["values"] == pytest.approx([1.15 / 0.8 * 80 / 49])
    for scene in (large, small):
        assert scene["r0"]["values"] == pytest.approx([3]) and "several states" in scene["words"]


def test_no_threshold_depends_on_how_many_vectors_there_are(js):
    def vectors(hosts, capacity):
        flows = [
            (None, "L", "(U + E) * (1 + 0.3 * cos(2 * pi * t / 5))"), ("L", "U", "0.1 * L"),
            ("L", None, "L * (0.1 + L / M)"), ("U", None, "0.2 * U"), ("E", None, "0.2 * E"),
            ("U", "E", "3 * U * I / H"), ("S", "I", "0.3 * S * E / M"), ("I", "S", "0.1 * I"),
        ]  # fmt: skip
        return ep.Model(
            compartments=list("SILUE"), infected=["I", "E"], closed={"H": ["S", "I"]}, period=5,
            parameters={"H": hosts, "M": capacity}, flows=[ep.Flow(*flow) for flow in flows],
        )  # fmt: skip

    sizes = [(1, 1e10), (1e10, 100)]
    found = js(
        """return cases.map(({ declaration, settings }) =>
            new Thresholds(declaration, settings).exact());""",
        cases=[given(vectors(h, m), {"S": h, "L": 0, "U": 0}) for h, m in sizes],
    )
    assert found == pytest.approx([ep.lyapunov_exponent(vectors(1, 1)).value] * 2, rel=1e-5)


def test_what_python_warns_of_is_said(js):
    disease = ("S", "I", "2 * S * I"), ("I", "S", "I")
    moving = ep.Move(["S", "I"], "M")
    cases = {
        "S empties": declare("SVI", *disease, ("S", "V", "S"), closed=True, N=1),
        "after movement": declare(
            "SI", *disease, moving, closed=True, N=[1, 1], M=[[0, 1], [2, 0]]
        ),
        "how N is shared": declare("SVI", *disease, ("V", "I", "V * I"), closed=True, N=1),
        "as at rest": declare("SI", *disease, (None, "S", "1 + t"), ("S", None, "S")),
    }
    found = read(js, *((model, {"I": 0.1}) for model in cases.values()))
    for (words, model), scene in zip(cases.items(), found, strict=True):
        with pytest.warns(RuntimeWarning):
            assert scene["r0"]["values"] == pytest.approx([ep.r0(model, at=0)], abs=1e-7)
        assert words in scene["words"]


def test_a_huge_population_stays_at_rest(js):
    flows = (None, "S", "2.5e12"), ("S", None, "0.1 * S"), (None, "W", "1e10 * S"), ("W", None, "W")
    model = declare("WS", *flows)
    (scene,) = read(js, (model, {"S": 2.5e13, "W": 2.5e23}, 100))
    np.testing.assert_allclose(scene["curve"], 2.5e13, rtol=1e-11)


@pytest.mark.parametrize("seasons", [0, 0.1])
def test_ten_years_of_measles_keep_their_phase(js, seasons):
    b, g, mu = 17 / 13, 1 / 13, 1 / (50 * 365)
    model = declare(
        "SIR", (None, "S", "mu"), ("S", "I", "b * (1 + a * cos(t / 58.1)) * S * I / (S + I + R)"),
        ("I", "R", "g * I"), *((name, None, f"mu * {name}") for name in "SIR"),
        b=b, g=g, mu=mu, a=seasons,
    )  # fmt: skip

    def slope(t, x):
        force = b * (1 + seasons * np.cos(t / 58.1)) * x[0]
        return [mu - force * np.exp(x[1]) - mu * x[0], force - g - mu]

    (scene,) = read(js, (model, {"S": 1 / 17, "I": 1e-4, "R": 16 / 17 - 1e-4}, 3650))
    solved = solve_ivp(slope, (0, 3650), [1 / 17, np.log(1e-4)], "DOP853", scene["t"], rtol=1e-8)
    exact = np.exp(solved.y[1])
    assert np.abs(scene["curve"] - exact).max() < 0.01 * exact.max()
    assert "coarse" not in scene["words"]
