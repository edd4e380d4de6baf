"""Gillespie's method in the browser has the chain's law, and is honest about where it stops."""

import csv
import io

import numpy as np
import pytest
from scipy import integrate, stats

import epilib as ep
from epilib.explorers import Slider, explore
from epilib.explorers.runs import run_side


def sis(rate="4 * Z * S * I / N", size=100, **options):
    if "Z" in rate:
        options.setdefault("environment", {"Z": ep.Switching(1, 1)})
    return ep.Model(
        compartments=["S", "I"], infected=["I"], closed={"N": ["S", "I"]},
        parameters={"N": size} | options.pop("parameters", {}),
        flows=[ep.Flow("S", "I", rate), ep.Flow("I", "S", "I")], **options,
    )  # fmt: skip


def exact_lifetime(size, contacts, generator):
    """The mean lifetime of SIS from one case, with a contact rate for each regime."""
    cases, generator = np.arange(1, size + 1), np.array(generator, float)
    infections = cases * (size - cases) / size
    up = np.diag(infections[:-1], 1) - np.diag(infections)
    down = np.diag(cases[1:], -1) - np.diag(cases)
    whole = np.kron(np.diag(contacts), up) + np.kron(np.eye(len(contacts)), down)
    whole += np.kron(generator, np.eye(size))
    times = np.linalg.solve(-whole, np.ones(len(whole)))
    shares = np.linalg.solve((generator + 1).T, np.ones(len(generator)))
    return shares @ times[::size]


def spec_of(model, start, t_end, **options):
    return explore(model, start, t_end, scheme="gillespie", **options)._spec


CHAINS = """
    const chains = (spec, count, cap = Infinity, frames = 4) => {
        const [{ plain, start, series }] = new Scene(spec, initialChoices(spec)).sides;
        const run = new Chains(plain, start, frames, series, 1, null, cap);
        finish(run.add(count));
        return run;
    };
"""
SCENES = """
    return specs.map((spec) => {
        try {
            const scene = new Scene(spec, { ...initialChoices(spec), ...spec.choices });
            finish(scene.draft());
            const drafted = scene.sides.at(-1).run.paths[0].curves[0];
            finish(scene.refine(() => {}));
            const read = Object.fromEntries(readings(scene).map((r) => [plain(r.label), r.value]));
            const path = scene.sides.at(-1).run.paths[0].curves[0];
            const [why, how, data] = [reasons(scene), method(scene), csv(table(scene))];
            return { read, why, how, drafted, path, data };
        } catch (error) { return { error: error.message }; }
    });
"""


def test_the_mean_lifetimes_are_those_of_the_linear_solve(js):
    switch = [[-1, 1], [1, -1]]
    assert exact_lifetime(100, [0, 4], switch) == pytest.approx(18.152, abs=5e-4)
    uneven = sis("(0.5 + 2 * Z) * S * I / N", 30, environment={"Z": ep.Switching(0.3, 0.9)})
    cycle = [[-1, 1, 0], [0, -2, 2], [4, 0, -4]]
    three = sis("(2.5 * (Z == 0) + (Z == 1)) * S * I / N", 20, environment={"Z": ep.Regimes(cycle)})
    cases = [
        (sis(), 18.152),
        (three, exact_lifetime(20, [2.5, 1, 0], cycle)),
        (sis("2 * S * I / N", 15), exact_lifetime(15, [2], [[0]])),
        (uneven, exact_lifetime(30, [0.5, 2.5], [[-0.3, 0.3], [0.9, -0.9]])),
    ]
    found = js(
        CHAINS + "return specs.map((spec) => chains(spec, 2000).lifetime);",
        specs=[spec_of(model, {"I": 1}, 40 * exact) for model, exact in cases],
    )
    for ours, (_, exact) in zip(found, cases, strict=True):
        assert ours["alive"] == 0
        assert abs(ours["mean"] - exact) < 4 * ours["stderr"] < 0.2 * exact


@pytest.mark.parametrize(
    ("rate", "hazard"),
    [
        ("(1 + cos(5 * t))**2 * X", lambda t: (1 + np.cos(5 * t)) ** 2),
        ("b * X * (1 + (t > 0.3))", lambda t: (0.2 if t < 0.6 else 1) * (1 + (t > 0.3))),
        ("X / (0.02 + (t - 0.5) * (t - 0.5)) / 20", lambda t: 1 / (0.02 + (t - 0.5) ** 2) / 20),
    ],
)
def test_deaths_at_a_changing_rate_are_binomial(js, rate, hazard):
    parameters = {"b": ep.Schedule([0, 0.6], [0.2, 1])} if "b" in rate else {}
    flows = [ep.Flow("X", None, rate, tally="D")]
    model = ep.Model(compartments=["X"], parameters=parameters, flows=flows)
    body = CHAINS + "return chains(spec, 2000).paths.map((path) => path.last);"
    left, dead = np.transpose(js(body, spec=spec_of(model, {"X": 20}, 1)))
    law = stats.binom(20, np.exp(-integrate.quad(hazard, 0, 1, points=[0.3, 0.6])[0]))
    assert np.all(left + dead == 20)
    assert abs(left.mean() - law.mean()) < 4 * law.std() / np.sqrt(2000)
    assert left.var() == pytest.approx(law.var(), rel=4 * np.sqrt(2 / 2000))


def test_groups_movement_and_births_have_pythons_law(js):
    model = ep.Model(
        compartments=["S", "I"], infected=["I"], environment={"Z": ep.Switching(1, 2, False)},
        parameters={"beta": [[3, 1], [0.5, 2]], "M": [[0, 1], [0.2, 0]], "A": [7.3, 12]},
        flows=[
            ep.Flow(None, "S", "A"), ep.Flow("S", None, "S / 2"), ep.Move(["S", "I"], "M"),
            ep.Flow("S", "I", "(Z + sin(t)**2) * S * (beta @ (I / (1 + S + I)))", tally="C"),
            ep.Flow("I", None, "min(I, 6)"),
        ],
    )  # fmt: skip
    first, ours = js(
        CHAINS
        + "const run = chains(spec, 1500); return [run.start, run.paths.map((p) => p.last)];",
        spec=spec_of(model, {"I": [3, 0]}, 2),
    )
    run = ep.simulate(
        model, {"I": [3, 0]}, 2, scheme="gillespie", paths=4000, seed=1, save_at=[0, 2]
    )
    ours, theirs = np.array(ours), run._states[:, 1, :6]
    assert first == run._states[0, 0, :6].tolist()
    stderr = np.sqrt(ours.var(axis=0) / 1500 + theirs.var(axis=0) / 4000)
    assert np.all(np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 4 * stderr)


def test_paths_that_are_still_alive_make_the_mean_a_bound(js):
    sides = {"SDE": {}, "Whole": {"scheme": "gillespie"}}
    specs = [spec_of(sis(size=10), {"I": 5}, t_end, paths=30) for t_end in (300, 4)]
    specs.append(explore(sis(size=10), {"I": 5}, 100, paths=30, compare=sides)._spec)
    ended, cut, compared = js(SCENES, specs=specs)
    assert ended["read"]["mean lifetime"][0].isdigit() and ended["why"] == ""
    assert "of at most 50 million events" in ended["how"]
    assert ended["drafted"] == ended["path"]
    rows = [row for row in csv.DictReader(io.StringIO(cut["data"])) if row["series"] == "died out"]
    alive = [row["t"] for row in rows if row["value"] == "0"]
    assert (
        set(alive) == {"4"} and f"{len(alive)} of 30 paths are still alive at t = 4" in cut["why"]
    )
    assert cut["read"]["mean lifetime"].startswith(
        f"over {np.mean([float(row['t']) for row in rows]):.2f} ± "
    )
    assert compared["read"]["mean lifetime (SDE)"] == "none" and "whole people" in compared["why"]
    assert "±" in compared["read"]["mean lifetime (Whole)"]


def test_the_cap_stops_every_path_at_one_time_and_changes_none(js):
    free, capped = js(
        CHAINS
        + """return [Infinity, 20000].map((cap) => {
            const run = chains(spec, 20, cap, 50);
            const curves = run.paths.map((path) => path.curves[0]);
            return { ...run.lifetime, capped: run.capped, curves };
        });""",
        spec=spec_of(sis(), {"I": 20}, 50),
    )
    assert capped["capped"] and not free["capped"] and 0 < capped["until"] < 50
    until = round(capped["until"])
    assert capped["curves"] == [curve[: until + 1] for curve in free["curves"]]
    assert capped["alive"] == sum(curve[until] > 0 for curve in free["curves"])


def test_the_environment_keeps_its_course_when_the_population_changes(js):
    specs = [spec_of(sis(size=size), {"I": 5}, 20) for size in (10, 300)]
    body = "return specs.map((spec) => [...chains(spec, 1, Infinity, 200).environment]);"
    small, large = js(CHAINS + body, specs=specs)
    assert small == large and 5 < np.abs(np.diff(small)).sum() < 40


NOISY = sis("2 * S * I / N", parameters={"s": 0}, noise=[ep.Noise("S", "I", "s * S * I")])
DRIFTING = sis("exp(Y) * S * I / N", environment={"Y": ep.OrnsteinUhlenbeck(1)})
BESIDE = {"scheme": "positive", "compare": {"Whole": {"scheme": "gillespie"}}}


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (NOISY.replace(s=0.1), {}, "demographic noise only"),
        (NOISY, {"sliders": {"s": (0, 1)}}, "at 1: .*demographic noise only"),
        (NOISY, BESIDE | {"sliders": {"s": (0, 1)}}, "Whole.*demographic noise only"),
        (DRIFTING, {}, "cannot follow an OrnsteinUhlenbeck"),
        (sis(size=10.5), {}, "needs whole people"),
        (sis(), {"presets": {"Half": {"start": {"I": 0.5}}}}, "Half.*needs whole people"),
        (sis(), {"sliders": {"N": Slider(1, 2, scale=True)}}, "leave out scale"),
        (sis(), {"sliders": {"N": Slider(1, 200, step=0.5)}}, "a whole step"),
        (sis(), {"dt": 0.1}, "has no step"),
        (sis(), {"scheme": "positive", "readout": "lifetime"}, "pass scheme='gillespie'"),
    ],
)
def test_what_simulate_refuses_is_refused(model, options, message):
    with pytest.raises(ValueError, match=message):
        explore(model, {"I": 1}, 5, **{"scheme": "gillespie"} | options)


def test_the_browser_refuses_them_too(js):
    quiet = spec_of(NOISY, {"I": 1}, 5)

    def with_parameters(**values):
        return quiet | {"sides": [{"label": "", "changes": {"parameters": values}}]}

    drifting = explore(DRIFTING, {"I": 1}, 5)._spec
    drifting["settings"]["scheme"] = "gillespie"
    negative = spec_of(sis("(2 - t) * S * I / N"), {"I": 50}, 5)
    specs = [with_parameters(s=[0.1]), with_parameters(N=[10.5]), drifting, negative]
    words = ["no white noise", "N is 10.5", "Ornstein", "negative at t = 2"]
    for scene, word in zip(js(SCENES, specs=specs), words, strict=True):
        assert word in scene["error"]


def test_a_still_of_very_many_people_is_cut_short(monkeypatch):
    monkeypatch.setattr("epilib.explorers.runs._MOST_EVENTS", 1e5)
    explorer = explore(sis(size=10**5), {"I": 10**4}, 50, scheme="gillespie")
    side = run_side(explorer._plan.base, explorer._spec)
    assert 0 < side.t[-1] < 2 and len(side.states) == 3 and not np.any(side.states % 1)
    assert side.remark.startswith("3 of 3 paths still alive")
    assert explorer._still().startswith(b"\x89PNG")
