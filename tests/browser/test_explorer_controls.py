"""What each control of an explorer does, on a page with a few of them and the site's scripts."""

import csv
import re
import time

import pytest
from ipywidgets import IntSlider
from ipywidgets.embed import embed_snippet
from matplotlib.image import imread
from playwright.sync_api import expect

import epilib as ep
from epilib.explorers import Slider, explore, threshold_map

MODEL = ep.multigroup_sir(
    influx=[100, 300], beta=[[0.1, 0.2], [0.1, 1 / 30]], death_s=[2, 3], death_i=[2, 5],
    death_r=[3, 5], disease_death=1, recovery=1, sigma=0.1,
)  # fmt: skip
NOISES = {"sigma[0]": (0, 0.4), "sigma[1]": (0, 0.2)}
THEME = "<style>html { --pst-color-text-base: #222; --pst-font-family-base: sans-serif }</style>"
MARKUP = "<b>bold</b> & <i>"


@pytest.fixture(scope="module")
def address(site, tmp_path_factory):
    shared = {"start": {"I": [10, 20]}, "t_end": 1, "paths": 40}
    sliders = {**NOISES, "beta[1][1]": (0, 0.2), "recovery": Slider(0, 5, label=MARKUP)}
    first = explore(
        MODEL, **shared, sliders=sliders, views=["paths", "cloud", "histogram", "groups"],
        presets={"One noisy group": {"sigma": [0.1, 0]}, MARKUP: {"calculus": "stratonovich"}},
        menus={"Influx": {"Doubled": {"influx": [200, 600]}}}, theorems=True,
    )  # fmt: skip
    second = threshold_map(MODEL, **shared, sliders=NOISES)
    shares = ep.Model(
        compartments=["S", "I"], infected=["I"], closed={"N": ["S", "I"]},
        parameters={"beta": 0.02, "a": 0.2, "b": 0.2, "N": 100},
        flows=[ep.Flow("S", "I", "beta * S * I"), ep.Flow("I", "S", "(1 - a - b) * I")],
    )  # fmt: skip
    third = explore(shares, {"I": 1}, 5, sliders={"a": (0, 0.7), "b": (0, 0.7)})
    asking = explore(MODEL, **shared, sliders=NOISES, presets={"Dies out": {}}, predict=MARKUP)
    body = embed_snippet(
        [first, second, third, asking, IntSlider(7, description="Not an explorer")],
        requirejs=False,
        drop_defaults=False,
        cors=False,
        embed_url=(site / "_static" / "widgets.js").as_uri(),
    ).replace("<script src", "<script defer src")
    path = tmp_path_factory.mktemp("page") / "page.html"
    path.write_text(f'<!doctype html><meta charset="utf-8">{THEME}<body>{body}', "utf-8")
    return path.as_uri()


@pytest.fixture
def page(window, address):
    with window.new_page() as page:
        page.set_viewport_size({"width": 900, "height": 1500})
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.set_default_timeout(40_000)
        page.goto(address)
        yield page
        assert not errors


@pytest.fixture
def explorer(page):
    return settled(page.locator(".epi-explorer").first)


def settled(explorer):
    explorer.locator(".epi-controls").wait_for()
    explorer.locator("[data-state=done]").wait_for()
    return explorer


def picture(explorer):
    return settled(explorer).locator(".epi-plot").evaluate("canvas => canvas.toDataURL()")


def numbers(explorer):
    return settled(explorer).locator(".epi-readout b").all_text_contents()


def thresholds(model):
    exponent = f"{ep.lyapunov_exponent(model).value:+.3f}".replace("-", "−")
    return [f"{ep.r0(model):.4f}", f"{ep.r0_stochastic(model):.4f}", exponent]


def press(explorer, name):
    explorer.get_by_role("button", name=name).click()


def test_a_value_between_the_steps_of_a_slider_is_kept(explorer):
    assert numbers(explorer) == thresholds(MODEL)
    expect(explorer.get_by_role("textbox", name="β_22")).to_have_text("0.03333")
    for key in ("ArrowRight", "ArrowLeft"):
        explorer.get_by_role("slider", name="β_22").press(key)
    assert numbers(explorer) == thresholds(MODEL)


def test_a_typed_value_is_taken_as_it_is_or_refused_aloud(page, explorer):
    box, notice = explorer.get_by_role("textbox", name="σ_1"), explorer.locator(".epi-notice")
    for text, value, key in [("0,05", 0.05, "Enter"), ("0.1003", 0.1003, "Tab")]:
        box.fill(text)
        box.press(key)
        assert numbers(explorer) == thresholds(MODEL.replace(sigma=[value, 0.1]))
        expect(box).to_have_text(str(value))
    for text, words in [("0.5", "beyond its range, 0 to 0.4"), ("0.2x", "not a number")]:
        box.fill(text)
        box.press("Enter")
        expect(notice).to_contain_text(re.compile(f"σ_1 stays at 0.1003: .*{words}"))
        expect(box).to_have_text("0.1003")
    press(explorer, "Link")
    page.goto(explorer.get_by_label("Link to these").input_value())
    assert numbers(explorer) == thresholds(MODEL.replace(sigma=[0.1003, 0.1]))
    expect(box).to_have_text("0.1003")


def test_a_page_that_can_edit_a_model_gets_it_at_the_present_settings(page, explorer):
    expect(explorer.get_by_role("button", name="Edit the model")).to_be_hidden()
    page.evaluate("() => { globalThis.epilibEditModel = (...all) => (globalThis.edited = all); }")
    explorer.get_by_role("slider", name="σ_1").press("ArrowRight")
    press(explorer, "Edit the model")
    assert page.evaluate("edited[0].parameters.sigma") == [0.102, 0.1]
    assert page.evaluate("[edited[1].seed, edited[1].sliders[0].key]") == [1, "sigma[0]"]


def test_presets_menus_and_reset(explorer):
    first, presets = picture(explorer), explorer.get_by_label("Preset")
    presets.select_option(label="One noisy group")
    assert numbers(explorer) == thresholds(MODEL.replace(sigma=[0.1, 0]))
    explorer.get_by_role("slider", name="σ_1").press("ArrowRight")
    expect(presets).to_have_value("Your own settings")
    explorer.get_by_label("Influx").select_option(label="Doubled")
    assert numbers(explorer) == thresholds(MODEL.replace(sigma=[0.102, 0], influx=[200, 600]))
    press(explorer, "Reset")
    expect(presets).to_have_value("Default")
    expect(explorer.get_by_role("textbox", name="σ_2")).to_have_text("0.100")
    assert picture(explorer) == first


def test_the_noise_changes_only_when_asked_to(explorer):
    first, slider = picture(explorer), explorer.get_by_role("slider", name="σ_1")
    slider.press("ArrowRight")
    assert picture(explorer) != first
    slider.press("ArrowLeft")
    assert picture(explorer) == first
    press(explorer, "New noise")
    assert picture(explorer) != first


def test_each_view_scale_and_theme_has_its_own_picture(page, explorer):
    pictures = set()
    for scale in ("Log", "Linear"):
        for view in ("Paths", "Cloud", "Histogram", "By group"):
            press(explorer, scale)
            press(explorer, view)
            pictures.add(picture(explorer))
    assert len(pictures) == 8
    light = picture(explorer)
    page.add_style_tag(content="[data-theme=dark] { --pst-color-text-base: #ddd }")
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    page.wait_for_function(
        "old => document.querySelector('.epi-plot').toDataURL() !== old", arg=light
    )


def test_a_link_gives_the_same_picture_and_a_damaged_one_the_default(page, explorer):
    default = picture(explorer)
    explorer.get_by_label("Preset").select_option(label=MARKUP)
    explorer.get_by_role("slider", name="σ_2").press("PageDown")
    for name in ("New noise", "Log", "Link"):
        press(explorer, name)
    link, shared = explorer.get_by_label("Link to these").input_value(), picture(explorer)
    page.goto(link)
    assert picture(explorer) == shared != default
    expect(explorer.get_by_role("textbox", name="σ_2")).to_have_text("0.090")
    for damaged in (link[:-20], link.replace("explorer=", "explorer=x")):
        page.goto(damaged)
        expect(explorer.locator(".epi-notice")).to_contain_text("damaged", timeout=60_000)
        assert picture(explorer) == default


def test_the_picture_and_its_data_can_be_saved(page, explorer, tmp_path):
    for name in ("Picture", "Data"):
        with page.expect_download() as download:
            press(explorer, name)
        download.value.save_as(tmp_path / download.value.suggested_filename)
    pixels = imread(tmp_path / "multigroup-sir-paths-seed-1.png")
    assert pixels[..., 3].min() == 1 and (pixels[..., 2] - pixels[..., 0] > 0.1).sum() > 1000
    with (tmp_path / "multigroup-sir-paths-seed-1.csv").open(encoding="utf-8-sig") as file:
        starts = [row["value"] for row in csv.DictReader(file) if row["t"] == "0"]
    assert starts == ["10"] * 45 + ["20"] * 45


def test_a_point_of_the_map_is_picked_by_mouse_or_keyboard(page):
    explorer = settled(page.locator(".epi-explorer").nth(1))
    plane, before = explorer.get_by_role("application"), picture(explorer)

    def point():
        return [float(text) for text in explorer.locator(".widget-readout").all_text_contents()]

    box = plane.bounding_box()
    plane.click(position={"x": 0.8 * box["width"], "y": 0.75 * box["height"]})
    x, y = point()
    assert x > 0.25 and y < 0.05 and picture(explorer) != before
    plane.press("ArrowLeft")
    plane.press("ArrowUp")
    assert point() == pytest.approx([x - 0.004, y + 0.004])
    assert numbers(explorer) == thresholds(MODEL.replace(sigma=point()))


def test_the_theorems_are_shown_for_a_preset_and_for_nothing_else(explorer):
    explorer.get_by_text("Which theorems apply?").click()
    names = [theorem.title for theorem in ep.check_theorems(MODEL)]
    assert explorer.locator(".epi-report th").all_text_contents() == names != []
    explorer.get_by_role("slider", name="σ_1").press("ArrowRight")
    expect(explorer.locator(".epi-report")).to_contain_text("Choose a preset")


def test_impossible_settings_get_a_notice_and_can_be_left(page):
    explorer = page.locator(".epi-explorer").nth(2)
    before = picture(explorer)
    for slider in explorer.get_by_role("slider").all():
        slider.press("End")
    expect(explorer.locator(".epi-notice")).to_contain_text("rate (1 - a - b) * I negative")
    press(explorer, "Reset")
    assert picture(explorer) == before


def test_a_prediction_comes_before_the_result_unless_a_link_shows_it(page):
    explorer = settled(page.locator(".epi-explorer").nth(3))
    telling = explorer.locator(".epi-plot, .epi-readout, .epi-save, select").filter(visible=True)
    expect(explorer.locator(".epi-cover strong")).to_have_text(MARKUP)
    expect(telling).to_have_count(0)
    press(explorer, "Link")
    expect(explorer.locator(".epi-notice")).to_contain_text("this computer only")
    assert "predict=1" in explorer.get_by_label("Link to these").input_value()
    explorer.get_by_placeholder("Your prediction").press_sequentially("No\n")
    expect(explorer.locator(":focus")).to_contain_text("You predicted: No")
    expect(telling).to_have_count(5)
    press(explorer, "Link")
    expect(explorer.get_by_label("Link to these")).not_to_have_value(re.compile("predict"))
    page.goto(explorer.get_by_label("Link to these").input_value())
    expect(telling).to_have_count(5, timeout=40_000)


def test_labels_stay_text_and_a_phone_needs_no_sideways_scrolling(page, explorer):
    assert explorer.locator(".widget-label", has_text=MARKUP).count() == 1
    assert explorer.locator(".epi-controls b").count() == 0
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_any_other_widget_is_shown_too(page):
    expect(page.locator(".widget-slider").last).to_have_text("Not an explorer7", timeout=40_000)


def test_the_picture_needs_no_widget_manager_and_early_choices_reach_the_controls(window, address):
    with window.new_page() as page:
        held = []
        page.route("**/widget-manager.js", lambda route: held.append(route))
        page.goto(address, wait_until="commit")
        explorer = page.locator(".epi-explorer").nth(1)
        plane = explorer.get_by_role("application")
        plane.press("ArrowRight")
        expect(explorer.locator("[aria-busy=false] b")).to_have_text(
            thresholds(MODEL.replace(sigma=[0.104, 0.1])), timeout=40_000
        )
        assert explorer.get_by_role("slider").count() == 0
        deadline = time.monotonic() + 40
        while not held:
            assert time.monotonic() < deadline, "the page never asked for the widget manager"
            page.wait_for_timeout(100)
        held[0].continue_()
        expect(settled(explorer).get_by_role("textbox", name="σ_1")).to_have_text("0.104")
        explorer.get_by_role("slider", name="σ_1").press("ArrowLeft")
        assert numbers(explorer) == thresholds(MODEL.replace(sigma=[0.102, 0.1]))
