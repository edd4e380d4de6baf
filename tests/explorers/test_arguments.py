"""The Python side of an explorer: its arguments, its widgets and its still picture."""

import base64
import io
import json

import ipywidgets
import numpy as np
import pytest
from ipywidgets.embed import embed_data
from matplotlib.image import imread

import epilib as ep
from epilib.explorers import Slider, explore, threshold_map
from epilib.explorers.labels import plain

START = {"I": [10, 20]}
NOISES = {"sigma[0]": (0, 0.4), "sigma[1]": (0, 0.2)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sliders": {"sigam": (0, 1)}}, "Did you mean 'sigma'"),
        ({"sliders": ["sigma"]}, "sliders must be a dictionary"),
        ({"sliders": {"sigma": (0, 1)}}, "entries differ.*scale=True"),
        ({"sliders": {"sigma[2]": (0, 1)}}, "count from 0 to 1"),
        ({"sliders": {"beta[0]": (0, 1)}}, r"write beta\[0\]\[0\]"),
        ({"sliders": {"sigma_i": Slider(0.1, 1, log=True)}}, "cannot hold 0; leave out log"),
        ({"predict": True}, "predict must be a question"),
        ({"sliders": {"sigma[0]": (1, 0)}}, "high must be"),
        ({"sliders": {"sigma[0]": (-1, 1)}}, "low must be"),
        ({"sliders": {"sigma[0]": (0, np.inf)}}, "high is inf"),
        ({"sliders": {"sigma[0]": 1}}, r"give \(low, high\)"),
        ({"sliders": {"sigma[0]": Slider(0, 1, log=True)}}, "low must be one number, above zero"),
        ({"sliders": {"recovery": (0, 2), "recovery[0]": (0, 2)}}, "sets the same number"),
        ({"sliders": {"start.S": (0, 1)}}, "start does not give S"),
        ({"sliders": {"dt": (0.001, 0.1)}}, "pass dt="),
        ({"sliders": {"dt": (1e-9, 0.1)}, "dt": 0.01}, "Change dt or t_end"),
        ({"sliders": {"death_s[0]": (0, 5)}}, "at 0: .*without bound"),
        ({"sliders": {"recovery": (0, 2)}, "presets": {"A": {"recovery": [1, 2]}}}, "in 'A'"),
        ({"presets": {"Odd": {"sigma": -1}}}, r"presets\['Odd'\]: sigma is -1"),
        ({"presets": {"Odd": {"gama": 1}}}, "the setting 'gama' is unknown"),
        ({"presets": {"Odd": 3}}, "give a dictionary"),
        ({"menus": {"Country": {}}}, "a menu at least one entry"),
        ({"compare": {"Other": {"scheme": "milstein"}}}, "Choose from: positive, euler, gillespie"),
        ({"show": "X"}, "compartment 'X' is unknown"),
        ({"show": ["S", "I", "R", "S + I"]}, "from 1 to 6"),
        ({"show": "sum(I)", "views": "cloud"}, "two series"),
        ({"views": "path"}, "Did you mean 'paths'"),
        ({"readout": ["R0"]}, "Did you mean 'r0'"),
        ({"group_names": ["young"]}, "one for each of 2 groups"),
        ({"paths": 10**6}, "at most 2000 paths"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_a_mistake_is_named(models, options, message):
    with pytest.raises(ValueError, match=message):
        explore(models["sir"], START, 5, **options)


def test_a_preset_must_have_the_form_of_the_model(models):
    with pytest.raises(ValueError, match="other compartments"):
        explore(models["sir"], START, 5, presets={"SEIR": models["seir"]})


def test_a_map_needs_two_axes_and_a_formula(models):
    with pytest.raises(ValueError, match="two linear sliders"):
        threshold_map(models["sir"], START, 5, sliders={"sigma[0]": (0, 1)})
    with pytest.raises(ValueError, match="needs a formula for lambda"):
        threshold_map(models["seir"], START, 5, sliders={"sigma[0]": (0, 1), "sigma[1]": (0, 1)})


def test_labels_are_the_symbols_of_the_equations(models):
    keys = ["beta[1][0]", "death_i[1]", "recovery", "start.I[0]"]
    spec = explore(models["sir"], START, 5, sliders=dict.fromkeys(keys, (0, 50)))._spec
    assert [plain(slider["label"]) for slider in spec["sliders"]] == ["β₂₁", "d₂^I", "γ", "I₁(0)"]


def test_the_controls_are_ipywidgets_joined_in_the_browser(models):
    explorer = explore(models["sir"], START, 5, sliders=NOISES, presets={"Quiet": {"sigma": 0}})
    view, box = explorer.children
    kinds = [ipywidgets.Dropdown, ipywidgets.FloatSlider, ipywidgets.FloatSlider]
    assert [type(control) for control in box.children] == kinds
    assert [link.source[0] for link in explorer._links] == list(box.children)
    assert {link.target[0] for link in explorer._links} == {view}


def test_a_page_carries_the_program_once(models):
    ipywidgets.Widget.close_all()
    explorers = [explore(models["sir"], START, 5) for _ in range(10)]
    page = json.dumps(embed_data(explorers)["manager_state"])
    assert page.count("class Stepper") == 1
    assert len(page) - len(json.dumps(explorers[0].children[0].program.files)) < 10 * 15_000


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("view", ["paths", "cloud", "histogram", "groups"])
def test_every_view_has_a_still_even_with_odd_labels(models, view, log):
    odd = r"$\notTeX{$ <b>"
    explorer = explore(
        models["sis"], {"I": [10, 0]}, 2, views=view, log=log, show={odd: "I[0]", "b": "I[1]"},
        sliders={"sigma": Slider(0, 1, label=odd)}, time_label=odd, group_names=[odd, "b"],
        predict=odd, compare={odd: {}, "Euler": {"scheme": "euler"}},
    )  # fmt: skip
    bundle = explorer._repr_mimebundle_()
    assert bundle["text/plain"] == "<Explorer: Multigroup SIS, with sliders for sigma>"
    assert "application/vnd.jupyter.widget-view+json" in bundle
    pixels = imread(io.BytesIO(base64.b64decode(bundle["image/png"])))
    assert (pixels[..., 2] - pixels[..., 0] > 0.1).sum() > 200  # something is drawn in blue


def test_a_link_finds_its_explorer_on_another_machine(models):
    def name(**changes):
        return explore(models["sir"].replace(**changes), START, 5, sliders=NOISES)._spec["id"]

    assert name(recovery=1 / 3) == name(recovery=1 / 3 + 1e-15) != name(recovery=0.4)


def test_a_question_or_a_wider_range_keeps_the_link(models):
    plain = explore(models["sir"], START, 5, sliders=NOISES)
    asking = explore(models["sir"], START, 5, sliders=dict.fromkeys(NOISES, (0, 1)), predict="So?")
    assert asking._spec["id"] == plain._spec["id"]


def test_a_range_widens_to_hold_the_model_and_the_presets(models):
    explorer = explore(
        models["sir"].replace(sigma=[0.5, 0.1]), START, 5, presets={"Wild": {"sigma": [0, 3]}},
        sliders={**NOISES, "recovery": Slider(2, 5, log=True)},
    )  # fmt: skip
    ranges = [(slider["low"], slider["high"]) for slider in explorer._spec["sliders"]]
    assert ranges == [(0, 0.5), (0, 3), (1, 5)]
    assert [control.value for control in explorer.children[1].children[1:]] == [0.5, 0.1, 1]


def test_python_reads_the_settings_that_the_browser_sends(models):
    model = models["sir"]
    explorer = explore(
        model, START, 5, sliders={"beta": Slider(0, 3, scale=True), "beta[1][0]": (0, 1)},
        presets={"Quiet": {"sigma": 0, "calculus": "stratonovich"}},
        menus={"Size": {"Large": model.replace(influx=500)}},
    )  # fmt: skip
    assert (explorer.values, explorer.model) == ({"beta": 1, "beta[1][0]": 0.1}, model)
    explorer.children[0].set_state({"choices": {"preset": 1, "menus": [1], "values": [2, 0.4]}})
    assert explorer.values == {"beta": 2, "beta[1][0]": 0.4}
    assert explorer.model == model.replace(
        beta=[[0.2, 0.4], [0.8, 2 / 30]], sigma=0, influx=500, calculus="stratonovich"
    )


def test_the_links_of_the_first_release_still_find_their_explorers(models):
    odd = ep.Model(
        compartments=["S", "I", "W"], infected=["I", "W"],
        parameters={"a": 1, "b": [[1, 2], [3, 4]], "c": 2, "s": 0.1},
        flows=[
            ep.Flow(None, "S", " 2.50*a/ c /3"), ep.Flow("S", "I", "(b/c@W)/ (a+0)*S*1e-3"),
            ep.Flow("S", "I", "I*a*(S/c)"), ep.Flow("I", None, "I"), ep.Flow("S", None, "(a/c)*S"),
            ep.Flow(None, "W", "I*(c-a)"), ep.Flow("W", None, "W*3"),
        ],
        noise=[
            ep.Noise(None, "W", "s*W", "X", False), ep.Noise("I", None, "I*s/2"),
            ep.Noise("S", "I", "I*S*s", "Z"),
        ],
    )  # fmt: skip
    released = {
        "a4aa45ce": odd,
        "9b62bd37": models["sir"],
        "c8faa06b": models["vaccine"],
        "7003da4c": models["stratonovich seir"],
        "7865b12b": models["correlated sirs"],
    }
    options = {"sliders": {"start.I": (0, 1)}, "presets": {"Short": {"t_end": 1}}}
    names = [explore(model, {"I": 0.4}, 5, **options)._spec["id"] for model in released.values()]
    assert names == list(released)
    del options["sliders"]  # the default ones are part of the name
    names = [explore(model, {"I": 0.4}, 5, **options)._spec["id"] for model in released.values()]
    assert names == ["f148ff81", "2c89cc9b", "0b7071a7", "275d69a5", "dbe2c531"]
