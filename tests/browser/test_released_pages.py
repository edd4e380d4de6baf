"""Addresses, anchors and explorer links of a release lead to the same things in the built site."""

import json
import re
from functools import cache

import pytest
from playwright.sync_api import expect
from release.surface import anchors, explorers, released

PAGES = [(each, page) for each in ("v1", "v2") for page in released(each, "anchors")]


@cache
def read(site, page):
    html = (site / "book" / f"{page}.html").read_text(encoding="utf-8")
    return anchors(html), explorers(html)


@cache
def forwarded(site):
    """The page to which the lecture page sends each link."""
    html = (site / "book" / "lecture.html").read_text(encoding="utf-8")
    return json.loads(re.search(r"new Map\(Object.entries\((.*?)\)\);", html)[1])


@pytest.mark.parametrize(("release", "page"), PAGES)
def test_a_released_page_keeps_its_anchors_and_explorers(site, release, page):
    assert set(released(release, "anchors")[page]) - read(site, page)[0] == set()
    for key, before in released(release, "links").items():
        home, name = key.split()
        if home != page:
            continue
        if home == "lecture":
            home = forwarded(site)[name].removesuffix(".html")
        now = read(site, home)[1][name]
        assert (now["presets"], now["menus"]) == (before["presets"], before["menus"])
        assert set(before["views"]) <= set(now["views"])
        assert now["sliders"].keys() == before["sliders"].keys()
        for name, (low, high) in before["sliders"].items():
            assert now["sliders"][name][0] <= low and high <= now["sliders"][name][1]


def test_a_link_made_on_the_lecture_page_opens_its_explorer_with_its_settings(window, site):
    query = "explorer=f3e7c311&set-g=1.25&view=paths&seed=3&axis=log"
    with window.new_page() as tab:
        tab.goto(f"{(site / 'book' / 'lecture.html').as_uri()}?{query}", wait_until="commit")
        tab.wait_for_url(f"**/02-ito-calculus.html?{query}")
        value = tab.get_by_role("textbox", name="Value of g")
        expect(value).to_have_text(re.compile(r"^1\.250*$"), timeout=60_000)
        expect(value).to_be_in_viewport()


@pytest.mark.parametrize("deck", released("v2", "slides"))
def test_a_released_deck_keeps_the_addresses_of_its_slides(site, deck):
    """A slide is split in the browser, which takes any name-continued to the slide itself."""
    html = (site / "slides" / f"{deck}.html").read_text(encoding="utf-8")
    wanted = {name.replace("-continued", "") for name in released("v2", "slides")[deck]}
    assert wanted - set(re.findall(r'<(?:section|span) id="([^"]*)"', html)) == set()
