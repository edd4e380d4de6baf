"""Every explorer of the built book answers its controls, with no Python behind it."""

import re

import pytest
from playwright.sync_api import expect

from tools.notebooks.pages import explorer_cells, notebooks

COUNTS = {page.name: len(explorer_cells(page)) for page in notebooks()}
PATIENCE = 120_000
LIVE = "[data-live] .epi-view"  # its controls have arrived


def look(explorer, state="[data-state=draft], [data-state=done]"):
    """The drawing and the read-out, once they answer the latest change."""
    explorer.locator(state).wait_for(timeout=PATIENCE)
    picture = explorer.locator(".epi-plot").evaluate("canvas => canvas.toDataURL()")
    return picture, explorer.locator(".epi-readout").text_content()


def sweep(explorer, handle, key):
    """Press a key on a slider, and return the draft that it brings, before any refinement."""
    explorer.locator(".epi-view").evaluate(
        """view => {
            view.draft = new Promise((resolve) => new MutationObserver((_, watch) => {
                if (view.dataset.state !== "draft") return;
                watch.disconnect();
                resolve([".epi-plot", ".epi-readout", ".epi-notice"].map((part) => {
                    const node = view.querySelector(part);
                    return node.toDataURL?.() ?? node.textContent;
                }));
            }).observe(view, { attributeFilter: ["data-state"] }));
        }"""
    )
    handle.press(key)
    return explorer.locator(".epi-view").evaluate(
        """(view, patience) => Promise.race([view.draft, new Promise((resolve) =>
            setTimeout(() => resolve(["", "", `No draft: ${view.textContent}`]), patience))])""",
        PATIENCE,
    )


@pytest.mark.parametrize("name", [name for name in COUNTS if COUNTS[name]])
def test_every_slider_changes_the_drawing_and_the_read_out_follows(window, site, name):
    with window.new_page() as page:
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto((site / "book" / f"{name}.html").as_uri())
        expect(page.locator(LIVE)).to_have_count(COUNTS[name], timeout=PATIENCE)
        page.evaluate(
            "document.querySelectorAll('.toggle-hidden .toggle-button').forEach(b => b.click())"
        )
        for explorer in page.locator(".epi-explorer").all():
            explorer.scroll_into_view_if_needed()
            look(explorer)
            for button in explorer.get_by_role("button", name="Show the result").all():
                button.click()
            assert len(look(explorer)[0]) > 10_000  # not a blank picture
            moved = []
            for handle in explorer.get_by_role("slider").all():
                label = handle.get_attribute("aria-label")
                assert label
                at_low = handle.get_attribute("aria-valuenow") == handle.get_attribute(
                    "aria-valuemin"
                )
                keys = ("End", "Home") if at_low else ("Home", "End")
                one, other = (sweep(explorer, handle, key) for key in keys)
                assert one[2] == other[2] == "", label
                assert one[0] != other[0], label
                assert not re.search("NaN|undefined", one[1] + other[1]), label
                if one[1] == other[1] and "…" in one[1] and not any(moved):  # a simulated lambda
                    other = look(explorer, "[data-state=done]")
                    sweep(explorer, handle, keys[0])
                    one = look(explorer, "[data-state=done]")
                moved.append(one[1] != other[1])
                explorer.get_by_role("button", name="Reset").click()
                look(explorer)
            # R0 does not depend on the noise or the start, so by itself it may stand still.
            readings = explorer.locator(".epi-readout > span").all_text_contents()
            assert any(moved) or all(reading.startswith("R0 = ") for reading in readings)
        assert not errors


def test_a_page_computes_only_the_explorers_in_sight(window, served):
    with window.new_page() as page:
        page.goto(f"{served}book/06-multigroup-sir.html")
        views = page.locator(LIVE)
        expect(views).to_have_count(COUNTS["06-multigroup-sir"], timeout=PATIENCE)
        views.first.scroll_into_view_if_needed()
        look(page.locator(".epi-explorer").first, "[data-state=done]")
        assert views.last.get_attribute("data-state") == "waiting"
