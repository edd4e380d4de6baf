"""The workbench as a reader meets it: from files, by keyboard, on a phone, and by a bad link."""

import json
import re

import pytest
from browser.test_pages import AXE, assert_it_fits, prepare_axe
from playwright.sync_api import expect
from workbench.conftest import runner
from workbench.test_form import FORM, link

import epilib as ep
from tools.notebooks.pages import find
from tools.site.extension.workbench import CHAPTERS


@pytest.fixture
def tab(window, site):
    """A tab that has stored no work, with the workbench's address as `tab.home`."""
    with window.new_page() as tab:
        faults = []
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("request", lambda r: r.url.startswith("http") and faults.append(r.url))
        tab.set_default_timeout(60_000)
        tab.home = (site / "book" / "workbench.html").as_uri()
        yield tab
        tab.evaluate("localStorage.clear()")
        assert not faults


def readout(tab):
    tab.wait_for_selector(".wb-status:not([data-waiting])", state="attached")
    tab.wait_for_selector(".epi-view:is([data-state=draft], [data-state=done])")
    return tab.locator(".epi-readout").inner_text().replace("−", "-")


def field(tab, label):
    return tab.get_by_label(label, exact=True)


def test_a_student_adds_waning_immunity_to_chapter_6_and_loses_nothing(tab, site):
    tab.goto((site / "book" / f"{find('6').name}.html").as_uri())
    explorer = tab.locator("#fig-sir-explorer")
    explorer.scroll_into_view_if_needed()
    with tab.context.expect_page() as opening:
        explorer.get_by_role("button", name="Edit the model").click()
    with opening.value as opened:
        opened.wait_for_url("**/workbench.html#explorer-*")
        address = opened.url
    tab.goto(address)
    assert "2.7921" in readout(tab) and "-8.549" in readout(tab)

    tab.get_by_role("button", name="Add a flow").press("Enter")
    tab.keyboard.press("Tab")  # it goes from R to S unless the reader says otherwise
    tab.keyboard.press("Tab")
    tab.keyboard.type("omega")
    expect(field(tab, "Flow 7: rate")).to_have_accessible_description(
        "the rate need not be zero when R is, so it could drain an empty compartment; multiply it "
        "by R if it is a rate per person. A cap, as in 'min(..., k * R)', gives a different model "
        "while R is small."
    )
    expect(tab.locator(".epi-outdated .epi-readout")).to_contain_text("2.7921")
    tab.keyboard.type(" * R")
    field(tab, "Value of omega").fill("0.5")
    field(tab, "Present value of sigma[0]").fill("0.5")  # beyond the slider's end
    tab.keyboard.press("Enter")
    field(tab, "sigma[1]").press("Home")
    expect(field(tab, "Value of sigma")).to_have_value("[0.5, 0]")
    before = readout(tab)
    expect(tab.locator(".epi-outdated, .wb-message")).to_have_count(0)
    expect(tab.locator(".wb-equation").last).to_have_text("k = 1, 2")
    expect(tab.locator(".wb-equation").nth(2)).to_have_text("dRk=[γkIk−dkRRk−ωkRk]dt")

    tab.get_by_role("button", name="Copy as Python").click()
    names = {}
    exec(field(tab, "Python").input_value().partition("\nstart = ")[0], names)
    assert names["model"].flows[-1] == ep.Flow("R", "S", "omega * R")
    assert f"{ep.lyapunov_exponent(names['model']).value:+.3f}" in before
    assert f"{ep.r0_stochastic(names['model']):.4f}" in before

    tab.get_by_role("button", name="Link", exact=True).click()
    shared = field(tab, "Link to this model").input_value()
    field(tab, "Flow 1: rate").fill("influx *")
    tab.reload()
    expect(field(tab, "Flow 1: rate")).to_have_value("influx *")
    expect(field(tab, "Flow 1: rate")).to_have_attribute("aria-invalid", "true")
    tab.get_by_label("Start from").select_option("0")
    tab.get_by_label("Start from").select_option(label="Your previous model")
    expect(field(tab, "Flow 1: rate")).to_have_value("influx *")
    tab.goto(shared)
    expect(field(tab, "Flow 1: rate")).to_have_value("influx")
    assert readout(tab) == before


def test_on_a_phone_every_kind_of_row_fits_and_is_accessible(tab):
    tab.set_viewport_size({"width": 390, "height": 800})
    tab.goto(tab.home + link(scheme="gillespie", t_end="2"))
    assert "mean lifetime" in readout(tab)
    for name in ("Add a noise", "Add movement", "Add a random process", "Count cases"):
        tab.get_by_role("button", name=name).press("Enter")
    field(tab, "Slider for N").press("Enter")
    tab.keyboard.press("ArrowRight")
    assert "2.0200" in readout(tab)
    field(tab, "Process 1: name").fill("Y")
    expect(field(tab, "Process 1: correlation time")).to_have_attribute("aria-invalid", "true")
    assert_it_fits(tab, "light", 390)
    prepare_axe(tab)
    tab.add_style_tag(content=".epi-outdated * { opacity: 1 !important }")  # dimmed on purpose
    tab.add_style_tag(content=".wb-stale { display: none }")
    assert tab.evaluate(AXE) == []


def test_a_strangers_link_is_refused_or_stays_text(tab):
    tab.goto(tab.home + link(name="x" * 80_000))
    expect(tab.locator(".wb-notice")).to_contain_text("longer than 100,000 characters")
    expect(tab.get_by_label("Start from").locator("optgroup")).to_have_count(len(CHAPTERS))
    assert "2.0000" in readout(tab)  # the example

    markup = "\"'><img src=x onerror=alert(1)>"
    noise = FORM["flows"][0] | {"motion": markup, "shared": True}
    tab.goto(tab.home + link(name=markup, noise=[noise]))
    expect(tab.locator(".wb-equations")).to_contain_text(markup)
    tab.goto(tab.home + link(compartments=[FORM["compartments"][0] | {"name": markup}], noise=[]))
    expect(tab.locator(".wb-status")).to_contain_text(markup)
    assert tab.locator("#wb img").count() == 0

    tab.goto(tab.home + link(groups="1000000"))
    expect(tab.locator(".wb-status")).to_contain_text("beyond the page")
    tab.locator(".wb-status").get_by_role("button", name="Copy as Python").click()
    assert "groups=1000000," in field(tab, "Python").input_value()


def test_every_explorer_of_the_book_opens_as_the_same_model(site, tmp_path):
    pages = [path.read_text("utf-8") for path in site.glob("book/*.html")]
    saved = [re.search(r'widget-state\+json">(.*?)</script>', page, re.DOTALL) for page in pages]
    widgets = [json.loads(found[1]).get("state", {}) for found in saved if found]
    states = [widget["state"] for some in widgets for widget in some.values()]
    specs = [state["spec"] for state in states if "spec" in state]
    specs = [spec for spec in specs if spec["declaration"]["infected"]]
    body = """return specs.map((spec) => {
        const settings = settingsFor(spec, initialChoices(spec));
        const form = formOfExplorer(modelArguments(spec.arguments, settings), spec);
        const { model, mistake } = verdictOn(readLink(new URL(writeLink(form, "file:///")).hash));
        return [mistake?.message, model?.declaration, model?.settings, settings];
    });"""
    assert len(specs) > 20
    found = runner(tmp_path)(body, specs=specs)
    for spec, (mistake, declaration, ours, theirs) in zip(specs, found, strict=True):
        assert mistake is None and declaration == spec["declaration"], spec["name"]
        theirs["parameters"] = {name: theirs["parameters"][name] for name in ours["parameters"]}
        assert ours == {key: theirs.get(key, {}) for key in ours}
