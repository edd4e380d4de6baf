"""A live picture that a page drives by itself, and an explorer of whole people."""

import json

import pytest
from ipywidgets.embed import embed_snippet
from playwright.sync_api import expect

import epilib as ep
from epilib.explorers import Slider, explore
from epilib.explorers.widget import STATIC, program_files

MODEL = ep.Model(
    compartments=["S", "I"], infected=["I"], closed={"N": ["S", "I"]},
    parameters={"b": 4, "N": 30}, environment={"Z": ep.Switching(1, 1)},
    flows=[ep.Flow("S", "I", "b * Z * S * I / N"), ep.Flow("I", "S", "I")],
)  # fmt: skip
MOUNT = """async ({ loader, files, declaration, settings }) => {
    const blob = new Blob([loader], { type: "text/javascript" });
    const { load } = await import(URL.createObjectURL(blob));
    const { LivePicture } = await load(files, "page/live.js");
    const root = document.body.appendChild(document.createElement("div"));
    const picture = new LivePicture(root, { declaration, settings, paths: 30 });
    globalThis.showWith = (b, scheme) => picture.show({
        declaration, paths: 30,
        settings: { ...settings, scheme, parameters: { ...settings.parameters, b: [b] } },
    });
}"""


@pytest.fixture
def page(window):
    with window.new_page() as page:
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.set_default_timeout(40_000)
        yield page
        assert not errors


def readout(page):
    page.locator("[data-state=done]").wait_for()
    return page.locator(".epi-readout").inner_text()


def test_a_page_drives_a_picture_and_the_last_good_one_stays(page, tmp_path):
    (tmp_path / "page.html").write_text("<!doctype html><body>")
    page.goto((tmp_path / "page.html").as_uri())
    spec = json.loads(json.dumps(explore(MODEL, {"I": 5}, 20)._spec))
    loader = (STATIC / "loader.js").read_text("utf-8")
    page.evaluate(MOUNT, spec | {"loader": loader, "files": program_files()})
    assert "2.0000" in readout(page) and "lifetime" not in readout(page)
    page.evaluate("showWith(3, 'gillespie')")
    assert "1.5000" in readout(page) and "mean lifetime" in readout(page)
    page.evaluate("showWith(-1, 'positive')")
    assert "1.5000" in readout(page)
    expect(page.locator(".epi-outdated .epi-notice")).to_contain_text("negative")
    page.evaluate("showWith(5, 'positive')")
    assert "2.5000" in readout(page)
    expect(page.locator(".epi-outdated")).to_have_count(0)


def test_a_slider_of_people_stops_at_whole_numbers(page, site, tmp_path):
    sliders = {"N": Slider(10, 1000, log=True)}
    explorer = explore(MODEL, {"I": 5}, 300, scheme="gillespie", sliders=sliders, paths=40)
    script = (site / "_static" / "widgets.js").as_uri()
    options = {"requirejs": False, "drop_defaults": False, "cors": False, "embed_url": script}
    body = embed_snippet([explorer], **options).replace("<script src", "<script defer src")
    html = f'<!doctype html><meta charset="utf-8"><body>{body}'
    (tmp_path / "page.html").write_text(html, "utf-8")
    page.goto((tmp_path / "page.html").as_uri())
    first, box = readout(page), page.get_by_role("textbox", name="N")
    page.get_by_role("slider").press("ArrowRight")
    expect(box).to_have_text("32")
    assert first != readout(page) and "mean lifetime: " in readout(page)
    box.fill("40.5")
    box.press("Enter")
    expect(page.locator(".epi-notice")).to_contain_text("not a whole number of people")
