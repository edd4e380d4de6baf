"""Questions, answer boxes, previews and search, in the sample book and from its files."""

import inspect
import json
import os
import re
import shutil
import subprocess
import sysconfig

import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect

from book import sample
from epilib import SelfCheck, reference
from tools import BOOK
from tools.site.extension.answers import answer_box


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sample")
    sample.write(folder)
    sample.run(folder, "book", BOOK_REPOSITORY="someone/course")
    return folder / "_build"


@pytest.fixture(scope="module")
def chapter(built):
    return (built / "html/book/01-one.html").as_uri()


@pytest.fixture(scope="module")
def tab(window, chapter):
    with window.new_page() as tab:
        faults = []
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("requestfailed", lambda request: faults.append(request.url))
        tab.on("request", lambda r: r.url.startswith("http") and faults.append(r.url))
        tab.goto(chapter)
        tab.wait_for_selector(".widget-subarea[data-live]")
        yield tab
        assert faults == []


def test_a_label_stays_text(tab):
    assert tab.locator(".epi-controls .widget-label").all_text_contents() == sample.LABELS
    assert tab.locator(".cell_output td.text-left").all_text_contents() == sample.LABELS
    assert "<" not in tab.locator("script[type*=widget-state]").text_content()
    assert tab.locator("b", has_text="bold").count() == 0


def test_a_question_is_answered_by_keyboard_and_tells_nothing_before(tab):
    shown = tab.locator(".concept .feedback:visible")
    tab.get_by_role("radiogroup", name="enough?").get_by_role("radio").first.focus()
    for key in ("ArrowDown", "ArrowDown"):  # past the right one
        tab.keyboard.press(key)
    expect(shown).to_have_count(0)
    tab.keyboard.press("Enter")
    expect(shown).to_have_text([re.compile(r"Incorrect\.\s*Groups do not matter")])
    for key in ("ArrowUp", "Tab", "Space"):
        tab.keyboard.press(key)
    expect(shown.first).to_have_text(re.compile(r"Correct\.\s*See Theorem 1"))


def test_a_question_needs_no_script(browser, chapter):
    with browser.new_context(java_script_enabled=False) as window:
        tab = window.new_page()
        tab.goto(chapter)
        tab.get_by_role("radio").first.press("Space")
        assert "Noise can end it" in tab.locator(".feedback:visible").text_content()
        assert tab.locator(".answer:visible").count() == 0


def test_an_answer_box_gives_the_verdict_and_the_hint(tab):
    for name, typed, said in [
        ("check_one", "3", f'Not yet: your answer is too high. Hint: Try "{sample.LABELS[0]}".'),
        ("check_one", "5/2", "Correct."),
        ("check_one", "2,5", "Correct."),
        ("check_one", "2,500,0", "Not yet: give one number."),
        ("check_one", "1,250", "Not yet: your answer is too low. It was read as 1.250."),
        ("check_one", "2.5 or so", "Not yet: give one number. Write a number as"),
        ("check_two", "0,5; -1", "Correct."),
        ("check_two", "0,5, -1,05", "Correct."),
        ("check_two", "(.5, −1.2)", "Not yet: entry [1] is too low."),
        ("check_two", "0.45, -1", "Correct."),
    ]:
        form = tab.locator(".answer", has_text=name)
        form.get_by_role("textbox", name="Your answer").fill(typed)
        tab.keyboard.press("Enter")
        expect(form.get_by_role("status")).to_contain_text(said)


def test_a_solution_opens_wherever_its_title_is_clicked(tab):
    fold = tab.locator(".solution.toggle")
    words = fold.locator(".admonition-title").get_by_text("Divide")
    words.scroll_into_view_if_needed()
    box = words.bounding_box()
    tab.mouse.click(box["x"] + 5, box["y"] + 5)
    expect(fold).not_to_have_class(re.compile("toggle-hidden"))


def test_answers_are_kept_over_a_reload(browser, chapter):
    with browser.new_context() as window:
        tab = window.new_page()
        tab.goto(chapter)
        one, two = tab.get_by_role("textbox", name="Your answer").all()
        one.fill("2,5")
        one.press("Enter")
        two.fill("<b>0")
        tab.get_by_role("radio").nth(1).press("Space")
        tab.keyboard.press("Enter")
        tab.reload()
        expect(one).to_have_value("2,5")
        expect(two).to_have_value("<b>0")
        expect(tab.locator(".answer output")).to_have_text(["Correct.", ""])
        expect(tab.locator(".concept .correct.tried input")).to_be_checked()


def test_the_boxes_agree_with_python_on_random_answers(window, capsys):
    rng = np.random.default_rng(1)
    shapes, forms, answers = [(), (1,), (3,), (2, 3), (3, 1), (2, 1, 2)], [], []
    for _ in range(400):
        right = rng.choice([0, -2.5, 1e-7, 3e5, np.inf], shapes[rng.integers(6)])
        rtol, atol = rng.choice([0, 1e-3, 0.02]), rng.choice([0, 0.1])
        check = SelfCheck(lambda x=right: x, rtol=rtol, atol=atol, hint=rng.choice(["", "<i>'"]))
        finite = np.where(np.isinf(right), 1, right)
        error = rng.choice([0, 0, 0.999, 1, 1.001, -1, -1.001], right.shape)
        given = finite + error * (atol + rtol * abs(finite))
        given = given if rng.random() < 0.8 else np.ones(shapes[rng.integers(6)])
        check(given)
        forms.append(answer_box("check", check._as_data()))
        answers.append(json.dumps(given.tolist()))
    with window.new_page() as tab:
        tab.set_content("".join(forms))
        tab.add_script_tag(path=BOOK / "_static" / "questions.js")
        verdicts = tab.evaluate(
            """answers => [...document.forms].map((form, i) => {
                form.querySelector("input").value = answers[i];
                form.requestSubmit();
                return form.querySelector("output").value;
            })""",
            answers,
        )
    assert verdicts == capsys.readouterr().out.splitlines()
    assert 50 < verdicts.count("Correct.") < 350


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ("thm-far", "is finite"),
        ("equation-eq-far", "z=3"),
        ("equation-eq-near", "y=2"),
        ("tool-fatou", "Mass can escape"),
        ("term-positive-recurrent", "It comes back"),
    ],
)
def test_a_reference_is_previewed_on_focus(tab, target, words):
    link, preview = tab.locator(f"article a[href$='#{target}']").first, tab.get_by_role("tooltip")
    tab.keyboard.press("Shift")  # so that the focus counts as the keyboard's
    link.focus()
    expect(link).to_have_accessible_description(re.compile("."))
    expect(preview).to_contain_text(words)
    assert "Why" not in preview.text_content() and preview.locator("[id]").count() == 0
    tab.keyboard.press("Escape")
    expect(preview).to_be_hidden()


def test_on_a_phone_a_preview_fits_and_a_per_cent_sign_keeps_its_number(tab):
    tab.set_viewport_size({"width": 360, "height": 640})
    tab.locator("section > p a[href$='#thm-far']").hover()
    preview = tab.get_by_role("tooltip")
    preview.locator("a[href='toolbox.html#equation-eq-far']").hover()
    box = preview.bounding_box()
    assert 0 <= box["x"] <= 360 - box["width"] and 0 <= box["y"] <= 640 - box["height"]
    assert preview.locator("mjx-math").first.bounding_box()["width"] > 5
    tab.mouse.move(1, 1)
    expect(preview).to_be_hidden()
    assert "45\xa0%" in tab.locator(".route").text_content()
    assert tab.locator(".route span.math").text_content().endswith("12\xa0%")


def test_search_knows_every_spelling_and_leads_to_the_section(window, built):
    spellings = {
        "01-one.html#ito-s-formula": ["Ito", "Itô", "ITŌ", "Ito\u0302", "Ito's", "itos formulas"],
        "01-one.html#thresholds": ["R0", "r_0", "R₀", "$R_{0}$", "R nought", r"\mathcal{R}_0"],
        "01-one.html#ex-one": ["Exercise 1.1", "ex. 1.1"],
        "01-one.html#equation-eq-near": ["(1.1)", "equation 1.1"],
        "01-one.html#fig-one": ["Figure 1.1", "fig 1.1 two groups"],
        "toolbox.html#term-positive-recurrent": ["R0^S", "R₀ˢ", "R_0^{S}", "recurrence"],
    }
    with window.new_page() as tab:
        for place, queries in spellings.items():
            for query in queries:
                tab.goto(f"{(built / 'html/search.html').as_uri()}?q={query}")
                first = tab.locator("ul.search li").first
                assert first.locator("a").get_attribute("href") == f"book/{place}", query
        form = tab.locator(".bd-search-container form")
        icon, field = form.locator("i").bounding_box(), form.locator("input").bounding_box()
        assert icon["x"] + icon["width"] <= field["x"]


def test_a_build_that_knows_its_repository_offers_binder_and_colab(tab, built):
    links = tab.locator(".dropdown-launch-buttons a").evaluate_all("all => all.map(a => a.href)")
    assert links == [
        "https://mybinder.org/v2/gh/someone/course/HEAD?urlpath=lab/tree/lab/01-one.ipynb",
        "https://colab.research.google.com/github/someone/course/blob/colab-notebooks/01-one.ipynb",
    ]
    notebook = nbformat.read(built / "colab/01-one.ipynb", as_version=4)
    assert "pip install --quiet https://github.com/someone/course/" in notebook.cells[0].source


def test_the_widgets_seek_no_font_under_the_origin_of_a_file(built):
    """Firefox says that this origin is "null"."""
    script = (built / "html/_static/vendor/widget-manager.js").read_text(encoding="utf-8")
    assert ".origin}" not in script and ".protocol}//" in script


def test_in_print_a_question_is_plain_and_answered_later_and_tables_are_aligned(built):
    program = shutil.which("jupyter-book", path=sysconfig.get_path("scripts"))
    command, env = [program, "build", ".", "--builder", "latex"], os.environ | {"PYTHONPATH": "."}
    subprocess.run(command, cwd=built.parent, env=env, check=True)  # with the sample's own tools
    tex = (built / "latex/book.tex").read_text(encoding="utf-8")
    chapter, answers = tex.split("Answers to the questions")
    assert "Yes, since" in chapter and "Noise can end it" not in chapter and "<form" not in tex
    assert "Question 1.1: the answer is B." in answers and "Noise can end it" in answers
    assert "generation matrix" in chapter  # a comment in the small library
    assert r"{longtable}{lrr}" in chapter and r"{longtable}{\Z{" in chapter


def test_a_function_of_the_small_library_is_on_the_page_and_in_its_notebook(tab, built):
    source = inspect.getsource(reference.r0).strip()
    assert tab.locator(".highlight pre").first.text_content().strip() == source
    copy = nbformat.read(built / "html/_sources/book/01-one.ipynb", as_version=4)
    assert any(f"```python\n{source}\n```" in cell.source for cell in copy.cells)


def test_a_deck_reveals_its_steps_prints_no_answer_and_keeps_text_as_text(window, built):
    with window.new_page() as tab:
        tab.goto((built / "html/slides/01-one.html").as_uri() + "#/own-continued")
        tab.wait_for_selector(".widget-subarea[data-live]", state="attached")
        assert tab.locator(".epi-controls .widget-label").all_text_contents() == sample.LABELS
        assert tab.locator("b", has_text="bold").count() == 0
        expect(tab.locator("#opening")).to_contain_text("Is S<I, or <b>bold</b>?")
        expect(tab.locator("section.present")).to_contain_text("First, by Theorem 1,")
        for step in (tab.locator("#own div.math"), tab.locator("#own .answer-step")):
            expect(step).to_be_hidden()
            tab.keyboard.press("ArrowRight")
            expect(step).to_be_visible()
        assert tab.evaluate("document.fonts.load('1em MJXTEX-FR').then(fonts => fonts.length)")
        tab.evaluate("location.hash = '#/thm-far'")
        expect(tab.locator("section.present h2")).to_have_text("Far")
        assert "Say it, with" in tab.evaluate("Reveal.getSlideNotes()")
        tab.keyboard.press("?")
        expect(tab.get_by_role("dialog", name="Keys")).to_contain_text("Full screen")
        tab.keyboard.press("Escape")

        tab.emulate_media(media="print")
        for shown in ("#opening", "#own div.math", "#q-one label", "#fig-one img"):
            expect(tab.locator(shown).first).to_be_visible()
        for hidden in (".answer-step", ".feedback", ".notes", "canvas", "#ex-one"):
            expect(tab.locator(f"{hidden}:visible")).to_have_count(0)


def test_a_new_file_is_a_new_deck(built):
    deck = built.parent / "book/slides/my week.md"
    deck.write_text("\ufeff# Mine\r\n\r\n## Far\r\n\r\n:::{show} thm-far\r\n:::\r\n", "utf-8")
    sample.run(built.parent, "slides", "my week")
    deck.unlink()
    assert "The mean of" in (built / "html/slides/my week.html").read_text(encoding="utf-8")
    index = (built / "html/slides/index.html").read_text(encoding="utf-8")
    assert ">Mine<" in index and ">One lesson<" in index
