"""The decks, opened from their files: every slide fits, and the explorers and questions work."""

import re

import pytest
from playwright.sync_api import expect

from tools.notebooks.pages import find, pages
from tools.notebooks.questions import questions
from tools.site.extension.decks.source import deck_files

CHAPTERS = [page for page in pages() if page.number]
SMALL, LARGE = {"width": 1024, "height": 768}, {"width": 1920, "height": 1080}
READY = """() => window.Reveal?.isReady()
    && document.querySelectorAll('.widget-subarea[data-live]').length
    === document.querySelectorAll('[data-explorer]').length"""
# All within one task, so that no slide is painted and no explorer starts to simulate.
FAULTS = """() => [...document.querySelectorAll('.slides > section')].flatMap(slide => {
    const shown = slide.classList.contains('present'), faults = [];
    slide.classList.add('present');
    const body = slide.querySelector('.body');
    const check = () => {
        const {right, bottom} = body.getBoundingClientRect();
        if (body.scrollHeight > body.clientHeight + 1 || bottom > innerHeight) faults.push('tall');
        if (body.scrollWidth > body.clientWidth + 1 || right > innerWidth) faults.push('wide');
    };
    check();
    for (const input of body.querySelectorAll('.concept input')) {
        input.checked = true;
        input.form.requestSubmit();
        check();
    }
    for (const image of body.querySelectorAll('figure > img')) {
        const {width, height} = image.getBoundingClientRect();
        const stretch = Math.min(width / image.naturalWidth, height / image.naturalHeight);
        if (getComputedStyle(image).objectFit !== 'scale-down') faults.push('blurred');
        if (stretch > 1.8) faults.push('a picture with too few pixels for its slide');
    }
    for (const display of body.querySelectorAll('div.math mjx-container'))
        if (display.firstChild.offsetWidth > display.clientWidth + 1) faults.push('a wide formula');
    for (const text of body.querySelectorAll('p, label, figcaption, div.math mjx-container'))
        if (parseFloat(getComputedStyle(text).fontSize) < innerHeight / 37) faults.push('small');
    slide.classList.toggle('present', shown);
    return [...new Set(faults)].map(fault => `${slide.id}: ${fault}`);
})"""
WITHOUT_NOTES = """() => Reveal.getSlides()
    .filter(slide => slide.matches('[data-kind=result], [data-kind=definition]'))
    .filter(slide => slide.dataset.visibility !== 'uncounted')
    .filter(slide => !Reveal.getSlideNotes(slide)?.trim() || slide.querySelector('section'))
    .map(slide => slide.id)"""


@pytest.fixture(scope="module")
def tab(window):
    """One tab for every deck, so that the scripts are compiled once."""
    with window.new_page() as tab:
        yield tab


@pytest.fixture
def deck(tab, site):
    """A function that opens a deck, which must give no error and ask nothing of another host."""
    faults, allowed = [], (site.as_uri(), "data:", "blob:")
    listeners = {
        "console": lambda message: message.type == "error" and faults.append(message.text),
        "pageerror": lambda error: faults.append(str(error)),
        "request": lambda request: request.url.startswith(allowed) or faults.append(request.url),
    }

    def show(name, rest="", size=SMALL):
        tab.set_viewport_size(size)
        tab.goto((site / "slides" / f"{name}.html").as_uri() + rest)
        tab.wait_for_function(READY, polling=100, timeout=60_000)

    for event, listener in listeners.items():
        tab.on(event, listener)
    yield show
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert faults == []


@pytest.mark.parametrize("name", [path.stem for path in deck_files()])
def test_every_slide_fits_in_legible_type_and_has_its_notes(tab, deck, name):
    deck(name)
    assert tab.evaluate(WITHOUT_NOTES) == []
    assert tab.evaluate(FAULTS) == []
    tab.set_viewport_size(LARGE)
    assert tab.evaluate(FAULTS) == []


@pytest.mark.parametrize("page", CHAPTERS, ids=lambda page: page.name)
def test_a_chapter_has_a_deck_and_their_links_hold(site, page):
    html = (site / "slides" / f"{page.name}.html").read_text(encoding="utf-8")
    for other in (f"book/{page.name}.html", "slides/index.html"):
        text = (site / other).read_text(encoding="utf-8")
        assert re.search(rf'href="(../slides/)?{page.name}.html"', text)
    for target in set(re.findall(r'(?:href|src)="(\.\./[^"#]*)', html)):
        assert (site / "slides" / target).is_file()


def test_the_lecture_gives_nothing_away_and_the_keys_go_where_they_should(tab, deck):
    deck("lecture", "#/fig-sir-refuge")
    slide = tab.locator("section.present")
    for hidden in ("select", "canvas", ".epi-readout"):
        expect(slide.locator(hidden)).to_be_hidden()
    slide.get_by_role("button", name="Show the result").click()
    expect(slide.locator(".epi-readout")).to_contain_text("0.833")
    expect(slide.locator("select")).to_be_hidden()
    for name in ("Link", "Picture", "Data"):
        expect(slide.get_by_role("button", name=name)).to_be_hidden()
    # The arrow keys move a slider that has the focus, but a remote control still turns the slide.
    slider, here = slide.get_by_role("slider").first, tab.locator("#fig-sir-refuge")
    slider.press("ArrowRight")
    expect(slide.locator(".epi-readout")).not_to_contain_text("0.833")
    expect(here).to_be_visible()
    tab.keyboard.press("PageUp")
    expect(here).to_be_hidden()
    tab.keyboard.press("PageDown")
    # After a drag they turn the slides.
    slider.drag_to(slide.locator("canvas").first)
    tab.wait_for_function("document.activeElement === document.body")
    before = tab.evaluate("Reveal.getIndices()")
    tab.keyboard.press("ArrowRight")
    assert tab.evaluate("Reveal.getIndices()") != before
    tab.goto(f"{tab.url.partition('#')[0]}?explorer={here.get_attribute('data-explorer')}")
    expect(here).to_be_visible()


def test_a_drawn_explorer_fits_and_the_slides_are_the_same_in_any_window(tab, deck):
    """The speaker's window finds the slide by its number."""
    names = "Reveal.getSlides().map(slide => slide.id)"
    deck(find("9").name, size=LARGE)
    large = tab.evaluate(names)
    deck(find("9").name, "?again#/fig-threshold-map")
    assert tab.evaluate(names) == large
    tab.get_by_role("button", name="Show the result").click()
    expect(tab.locator(".present .epi-readout")).to_contain_text("0.833", timeout=60_000)
    assert tab.evaluate(FAULTS) == []


def test_a_question_is_answered_and_the_speaker_has_its_answer(tab, deck):
    question = questions(find("11"))[0]
    deck(find("11").name, f"#/{question.label}")
    slide = tab.locator("section.present")
    assert slide.locator(".feedback:visible").count() == 0
    for choice in question.choices:
        slide.locator(f"input[value={choice.letter}]").press("Space")
        tab.keyboard.press("Enter")
        expect(slide.locator(".verdict:visible")).to_have_text(f"{choice.verdict}.")
    expect(slide.locator(".notes")).to_contain_text(f"{question.answer.letter}. Correct.")


def test_a_long_list_or_table_is_split_and_keeps_its_numbers_and_its_head(window, site):
    items = "".join(f"<li><p>Item {n}</p><p>More</p></li>" for n in range(1, 21))
    rows = "".join(f"<tr><td>Row {n}</td></tr>" for n in range(1, 41))
    body = f"<ol>{items}</ol><table><thead><tr><th>Head</th></tr></thead>{rows}</table>"
    slide = f'<section id="long"><h2>Long</h2><div class="body">{body}</div></section>'
    with window.new_page() as tab:
        tab.set_viewport_size(SMALL)
        tab.add_init_script(
            f"""document.addEventListener('readystatechange', () => {{
                document.querySelector('.slides').innerHTML = `{slide}`;
            }}, {{once: true}})"""
        )
        tab.goto((site / "slides" / f"{find('4').name}.html").as_uri())
        tab.wait_for_function(READY)
        assert tab.evaluate(FAULTS) == []
        numbers = tab.locator("li:not(.continued)").evaluate_all(
            """items => items.map(item => [item.firstChild.textContent,
                item.parentNode.start + [...item.parentNode.children].indexOf(item)])"""
        )
        assert numbers == [[f"Item {n}", n] for n in range(1, 21)]
        assert tab.locator(".slides td").all_text_contents() == [f"Row {n}" for n in range(1, 41)]
        assert tab.locator(".slides th").count() == tab.locator(".slides table:has(td)").count() > 1
