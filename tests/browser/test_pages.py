"""Every page in a browser, served from a sub-path. Then search, files, and no JavaScript."""

from contextlib import contextmanager

import pytest

from tools.assets import package
from tools.pages import find, pages

WIDGETS_SHOWN = """() => document.querySelectorAll('.widget-subarea[data-live]').length
    === document.querySelectorAll('script[type*="widget-view"]').length"""
UNFOLD = """() => {
    document.querySelectorAll('.toggle-hidden').forEach(x => x.classList.remove('toggle-hidden'));
    document.querySelectorAll('article details').forEach(box => { box.open = true; });
}"""
# Formulas are two thirds of a page's elements, and axe walks through even those that it excludes.
# So each is emptied meanwhile, and keeps its size.
AXE = """async () => {
    const formulas = [...document.querySelectorAll('mjx-math, math')].map(node =>
        [node, [...node.childNodes], node.style.cssText, node.getBoundingClientRect()]);
    for (const [node, , , {width, height}] of formulas) {
        node.replaceChildren();
        Object.assign(node.style, {width: `${width}px`, height: `${height}px`});
    }
    const {violations} = await axe.run('article', {resultTypes: ['violations']});
    for (const [node, children, style] of formulas) {
        node.append(...children);
        node.style.cssText = style;
    }
    return violations.filter(v => ['serious', 'critical'].includes(v.impact))
        .map(v => `${v.id} (${v.nodes.length}): ${v.nodes[0].html.slice(0, 150)}`
            + v.nodes[0].failureSummary);
}"""


def serious_faults(tab):
    tab.evaluate((package("axe") / "axe.min.js").read_text(encoding="utf-8"))
    return tab.evaluate(AXE)


@contextmanager
def opened(browser, address, within, **options):
    """Open a page, and collect its errors and its requests for anything not `within`."""
    tab = browser.new_page(reduced_motion="reduce", **options)
    tab.set_default_timeout(60_000)
    faults = []
    tab.on("console", lambda m: m.type == "error" and faults.append(f"{m.text} {m.location}"))
    tab.on("pageerror", lambda error: faults.append(str(error)))
    allowed = (within, "data:", "blob:")
    tab.on("request", lambda r: r.url.startswith(allowed) or faults.append(f"asks for {r.url}"))
    try:
        tab.goto(address)
        yield tab, faults
    finally:
        tab.close()


@pytest.fixture(scope="module", params=pages(), ids=lambda page: page.name)
def visit(request, browser, served):
    with opened(browser, f"{served}book/{request.param.name}.html", served) as (tab, faults):
        tab.wait_for_function(WIDGETS_SHOWN)
        tab.add_style_tag(content="*, ::before, ::after { transition: none !important }")
        tab.add_style_tag(content="* { content-visibility: visible !important }")  # check it all
        tab.evaluate(UNFOLD)
        yield tab, faults


def test_no_console_error_and_no_outside_request(visit):
    tab, faults = visit
    tab.evaluate("document.fonts.ready.then(() => {})")
    assert faults == []


def test_mathematics_is_typeset(visit):
    tab, _ = visit
    assert tab.locator("mjx-merror, .math:not(:has(mjx-container))").count() == 0


@pytest.mark.parametrize(("theme", "width"), [("light", 1280), ("dark", 400)])
def test_it_fits_and_has_no_serious_accessibility_fault(visit, theme, width):
    tab, _ = visit
    tab.set_viewport_size({"width": width, "height": 800})
    tab.emulate_media(color_scheme=theme)
    tab.wait_for_selector(f"html[data-theme={theme}]")
    tab.wait_for_timeout(500)  # what scrolls is made focusable a moment after a resize
    assert tab.evaluate("document.documentElement.scrollWidth") <= width
    assert serious_faults(tab) == []


def test_the_accessibility_check_sees_faint_text_beside_a_formula(browser):
    with browser.new_page() as tab:
        tab.set_content('<article><p style="color: #ccc">Let <math><mi>x</mi></math> be</article>')
        assert [fault.split()[0] for fault in serious_faults(tab)] == ["color-contrast"]
        assert tab.locator("math mi").count() == 1


def test_figures_keep_a_white_ground_in_the_dark_theme(browser, served):
    address = f"{served}book/{find('6').name}.html"
    with opened(browser, address, served, color_scheme="dark") as (tab, _):
        grounds = tab.eval_on_selector_all(
            "figure img", "images => images.map(image => getComputedStyle(image).backgroundColor)"
        )
    assert set(grounds) == {"rgb(255, 255, 255)"}


def test_search_finds_a_chapter(browser, served):
    with opened(browser, f"{served}book/intro.html", served) as (tab, faults):
        tab.locator(".search-button__button:visible").first.click()
        tab.locator("input[type=search]:visible").first.fill("Milstein")
        tab.keyboard.press("Enter")
        tab.locator(f"ul.search a[href*='{find('3').name}']").first.click()
        tab.wait_for_url(f"**/{find('3').name}.html*")
        assert faults == []


def test_a_link_lands_on_its_target_although_the_text_above_is_not_laid_out(browser, served):
    address = f"{served}book/{find('10').name}.html#thm-noise-demographic"
    with opened(browser, address, served) as (tab, _):
        tab.wait_for_function(WIDGETS_SHOWN)
        tab.wait_for_timeout(500)
        assert 0 <= tab.locator("#thm-noise-demographic").bounding_box()["y"] < 200


def test_the_site_works_from_files(browser, site):
    with opened(browser, (site / "index.html").as_uri(), site.as_uri()) as (tab, faults):
        tab.wait_for_url("**/book/intro.html")
        tab.locator(".epi-view").first.scroll_into_view_if_needed()
        tab.wait_for_selector(".epi-view[data-state=done]")
        assert faults == []


def test_without_javascript_there_are_stills_formulas_and_proofs(browser, served):
    address = f"{served}book/{find('6').name}.html"
    with opened(browser, address, served, java_script_enabled=False) as (tab, faults):
        for wanted in ("noscript img", "div.math mjx-container", ".book-proof.dropdown p + p"):
            assert tab.locator(wanted).first.bounding_box()["height"] > 10
        assert faults == []
