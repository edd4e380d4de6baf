"""Every page in a browser, served from a sub-path. Then search, files, and no JavaScript."""

from contextlib import contextmanager

import pytest

from tools.notebooks.pages import find, pages
from tools.site.assets import package

WIDGETS_SHOWN = """() => document.querySelectorAll('.widget-subarea[data-live]').length
    === document.querySelectorAll('script[type*="widget-view"]').length"""
TWO_FRAMES = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
SHOW_ALL = """() => {
    document.head.appendChild(document.createElement('style')).textContent =
        `*, ::before, ::after { transition: none !important }
        * { content-visibility: visible !important }`;
    document.querySelectorAll('.toggle-hidden').forEach(x => x.classList.remove('toggle-hidden'));
    document.querySelectorAll('article details').forEach(box => { box.open = true; });
}"""
# axe takes its time over each element, and most are parts of formulas or of highlighted code. So a
# formula is emptied, and keeps its size; a listing keeps its text, and one token of each colour
# (of two characters or more, since axe excuses a single one).
THIN_OUT = """() => {
    const formulas = [...document.querySelectorAll('mjx-math')];
    formulas.map(node => node.getBoundingClientRect()).forEach(({width, height}, i) => {
        formulas[i].replaceChildren();
        Object.assign(formulas[i].style, {width: `${width}px`, height: `${height}px`});
    });
    document.querySelectorAll('mjx-assistive-mml').forEach(copy => copy.remove());
    for (const listing of document.querySelectorAll('pre')) {
        const seen = new Set();
        for (const token of listing.querySelectorAll(':scope > span:not([style])')) {
            if (seen.has(token.className) || token.textContent.length < 2)
                token.replaceWith(token.textContent);
            else seen.add(token.className);
        }
        listing.normalize();
    }
}"""
AXE = """async () => (await axe.run('article', {resultTypes: ['violations']})).violations
    .filter(v => ['serious', 'critical'].includes(v.impact))
    .map(v => `${v.id} (${v.nodes.length}): ${v.nodes[0].html.slice(0, 150)}`
        + v.nodes[0].failureSummary)"""


def prepare_axe(tab):
    tab.evaluate(THIN_OUT)
    tab.evaluate((package("axe") / "axe.min.js").read_text(encoding="utf-8"))


def assert_it_fits(tab, theme, width):
    tab.set_viewport_size({"width": width, "height": 800})
    tab.emulate_media(color_scheme=theme)
    tab.wait_for_function("theme => document.documentElement.dataset.theme === theme", arg=theme)
    tab.evaluate(TWO_FRAMES)  # what scrolls is made focusable in the frame after a resize
    assert tab.evaluate("document.documentElement.scrollWidth") <= width


@contextmanager
def opened(window, address, within, theme="light"):
    """Open a page, and collect its errors and its requests for anything not `within`."""
    tab = window.new_page()
    tab.emulate_media(color_scheme=theme)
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


@pytest.mark.parametrize("page", pages(), ids=lambda page: page.name)
def test_a_page_is_typeset_fits_is_accessible_and_has_no_error(window, served, page):
    address = f"{served}book/{page.name}.html"
    with opened(window, address, served, theme="dark") as (tab, faults):
        tab.wait_for_function(WIDGETS_SHOWN)
        assert tab.locator("mjx-merror, .math:not(:has(mjx-container))").count() == 0
        tab.evaluate(SHOW_ALL)
        assert_it_fits(tab, "dark", 1280)
        assert_it_fits(tab, "dark", 400)
        tab.evaluate("document.fonts.ready.then(() => {})")
        prepare_axe(tab)
        assert tab.evaluate(AXE) == []
        assert_it_fits(tab, "light", 1280)
        assert tab.evaluate(AXE) == []
        assert faults == []


@pytest.mark.parametrize(
    "markup",
    [
        '<p class="faint">Let <mjx-math><mjx-mi>x</mjx-mi></mjx-math> be</p>',
        '<pre><span>one</span> <span class="faint">two</span> <span class="faint">three</span>',
    ],
)
def test_the_accessibility_check_sees_faint_text_in_what_it_thins_out(window, markup):
    with window.new_page() as tab:
        tab.set_content(f"<style>.faint {{ color: #ccc }}</style><article>{markup}")
        prepare_axe(tab)
        assert [fault.split()[0] for fault in tab.evaluate(AXE)] == ["color-contrast"]


def test_figures_keep_a_white_ground_in_the_dark_theme(window, served):
    address = f"{served}book/{find('6').name}.html"
    with opened(window, address, served, theme="dark") as (tab, _):
        grounds = tab.eval_on_selector_all(
            "figure img", "images => images.map(image => getComputedStyle(image).backgroundColor)"
        )
    assert set(grounds) == {"rgb(255, 255, 255)"}


def test_search_finds_a_chapter(window, served):
    with opened(window, f"{served}book/intro.html", served) as (tab, faults):
        tab.locator(".search-button__button:visible").first.click()
        tab.locator("input[type=search]:visible").first.fill("Milstein")
        tab.keyboard.press("Enter")
        tab.locator(f"ul.search a[href*='{find('3').name}']").first.click()
        tab.wait_for_url(f"**/{find('3').name}.html*")
        assert faults == []


def test_on_a_phone_a_formula_that_scrolls_says_so(window, served):
    with opened(window, f"{served}book/{find('6').name}.html#equation-eq-sir-model", served) as (
        tab,
        _,
    ):
        tab.set_viewport_size({"width": 390, "height": 800})
        tab.locator("#equation-eq-sir-model").scroll_into_view_if_needed()
        tab.wait_for_selector("#equation-eq-sir-model mjx-container[tabindex]")
        cue = "id => getComputedStyle(document.getElementById(id), '::after').content"
        assert "Scroll sideways" in tab.evaluate(cue, "equation-eq-sir-model")
        assert tab.evaluate(cue, "equation-eq-sir-upper") == "none"


def test_a_link_lands_on_its_target_although_the_text_above_is_not_laid_out(window, served):
    address = f"{served}book/{find('10').name}.html#thm-noise-demographic"
    with opened(window, address, served) as (tab, _):
        tab.wait_for_function(WIDGETS_SHOWN)
        tab.wait_for_timeout(500)
        assert 0 <= tab.locator("#thm-noise-demographic").bounding_box()["y"] < 200


def test_the_site_works_from_files(window, site):
    with opened(window, (site / "index.html").as_uri(), site.as_uri()) as (tab, faults):
        tab.wait_for_url("**/book/intro.html")
        tab.locator(".epi-view").first.scroll_into_view_if_needed()
        tab.wait_for_selector(".epi-view[data-state=done]")
        assert faults == []


def test_without_javascript_there_are_stills_formulas_and_proofs(browser, served):
    address = f"{served}book/{find('6').name}.html"
    window = browser.new_context(java_script_enabled=False)
    with window, opened(window, address, served) as (tab, faults):
        for wanted in ("noscript img", "div.math mjx-container", ".book-proof.dropdown p + p"):
            assert tab.locator(wanted).first.bounding_box()["height"] > 10
        assert faults == []


def test_a_phone_has_the_sliders_on_its_first_screen_and_legible_pictures(window, served):
    with opened(window, f"{served}book/intro.html", served) as (tab, _):
        tab.set_viewport_size({"width": 375, "height": 600})
        tab.wait_for_function(WIDGETS_SHOWN)
        assert max(slider.bounding_box()["y"] for slider in tab.get_by_role("slider").all()) < 570
        tab.goto(f"{served}book/{find('6').name}.html")
        # Lettering of 9 points at 250 dots an inch stays above 9 pixels.
        shrunk = "images => images.map(image => image.width / image.naturalWidth)"
        assert min(tab.locator("figure img").evaluate_all(shrunk)) * 9 / 72 * 250 > 9
