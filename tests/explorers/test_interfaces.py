"""What the explorers take from a reader or a page, and what they hand to one."""

import sys
from types import SimpleNamespace

import numpy as np
from explorers.test_general_models import LOCKDOWN, random_model

import epilib as ep
from epilib.explorers import explore


def test_a_typed_value_is_read_or_refused(js):
    rate, people = {"low": -1, "high": 2}, {"low": 1, "high": 5000, "whole": True}
    step = {"low": 0.00025, "high": 0.016, "field": "dt"}
    cases = [
        (rate, "0,05", 0.05),
        (rate, " ,5 ", 0.5),
        (rate, "−1e-3", -0.001),
        (rate, "1,250", 1.25),
        (people, "1,250", 1250),
        (step, "0,002", 0.002),
        (people, "2,000", "could be 2 or 2000"),
        (people, "7,5", "not a whole number"),
        (rate, "2.01", "beyond its range, −1 to 2"),
        (step, "0.0025", "the nearest is 0.002"),
        *((rate, text, "not a number") for text in ("", "1,2,3", "0.1,5", "0x1", "1/3", "NaN")),
    ]
    found = js(
        """return cases.map(([slider, text]) => {
            try { return typedValue(slider, text); } catch (error) { return error.message; }
        });""",
        cases=cases,
    )
    for ours, (_, _, expected) in zip(found, cases, strict=True):
        assert expected in ours if isinstance(expected, str) else ours == expected


def declared(given):
    """Return the model that the JSON of "Edit the model" stands for."""
    given = {k: v for k, v in given.items() if k not in ("start", "t_end", "scheme", "dt")}
    moves = [ep.Move(**move) for move in given.pop("moves")]
    given["flows"] = [ep.Flow(**flow) for flow in given["flows"]] + moves
    given["noise"] = [ep.Noise(**noise) for noise in given["noise"]]
    for name, process in given["environment"].items():
        given["environment"][name] = getattr(ep, process.pop("kind"))(**process)
    for name, value in given["parameters"].items():
        if isinstance(value, dict):
            given["parameters"][name] = ep.Schedule(**value)
    return ep.Model(**given)


def test_the_model_to_edit_is_the_one_that_the_sliders_make(js, models):
    rng = np.random.default_rng(5)
    sliders = {"start.I": (0, 1)}
    some = [models["vaccine"], models["correlated sis"], *(random_model(rng) for _ in range(8))]
    explorers = [explore(model, {"S": 1, "I": 0.4}, 2, sliders=sliders) for model in some[2:]]
    explorers += [explore(model, {"I": 0.4}, 2, sliders=sliders) for model in some[:2]]
    explorers.append(explore(LOCKDOWN, {"I": 1}, 99, sliders={"b.times[1]": (0, 99)}))
    choices = [{"preset": 0, "menus": [], "values": [0.7]} for _ in explorers]
    choices[-1]["values"] = [50]  # past the next date
    found = js(
        "return specs.map((s, i) => modelArguments(s.arguments, settingsFor(s, choices[i])));",
        specs=[explorer._spec for explorer in explorers],
        choices=choices,
    )
    assert found[0]["start"]["I"][0] == 0.7 and found[0]["t_end"] == 2
    for explorer, chosen, given in zip(explorers, choices, found, strict=True):
        explorer.children[0].set_state({"choices": chosen})
        assert declared(given) == explorer.model


def test_a_specification_made_in_the_browser_has_pythons_defaults(js):
    rng = np.random.default_rng(6)
    specs = [explore(random_model(rng), {"S": 1, "I": 1}, 2, sliders={})._spec for _ in range(12)]
    body = """return specs.map(({ declaration, settings }) =>
        specification({ declaration, settings }));"""
    for ours, theirs in zip(js(body, specs=specs), js("return specs;", specs=specs), strict=True):
        assert ours.keys() == theirs.keys() - {"id", "arguments"}
        for key in ours.keys() - {"sides"}:
            assert ours[key] == theirs[key], key


def test_colab_is_told_to_load_its_widget_manager(monkeypatch, models):
    explorer = explore(models["quiet"], {"I": 1}, 1, sliders={})
    manager = SimpleNamespace(_installed_url="manager.js")
    colab = SimpleNamespace(enable_custom_widget_manager=lambda: None, _widgets=manager)
    monkeypatch.setitem(sys.modules, "google.colab.output", colab)
    data, metadata = explorer._repr_mimebundle_()
    view = "application/vnd.jupyter.widget-view+json"
    assert data[view]["model_id"] == explorer.model_id and "image/png" in data
    assert metadata == {view: {"colab": {"custom_widget_manager": {"url": "manager.js"}}}}
