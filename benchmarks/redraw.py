"""Time each explorer of the built book: its first picture, a redraw, and the refinement.

Run `make book`, then `python benchmarks/redraw.py`. An argument names another folder with a site.
"""

import os
import shutil
import sys
from itertools import pairwise
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, CDPSession, Locator, sync_playwright

SITE = Path(__file__).parent.parent / "_build" / "html"
VISITS = 5
PRESSES = 30
COLUMNS = ("first", "controls", "explorer", "median", "worst", "processor", "refined")

DRAWN = """async () => {
    while (performance.now() < 30000) {
        const view = document.querySelector(".epi-view");
        view?.scrollIntoView({ behavior: "instant" });
        if (view && view.dataset.state !== "waiting") return performance.now();
        await new Promise(requestAnimationFrame);
    }
    throw new Error("No explorer has drawn within 30 seconds.");
}"""

LIVE = """() => document.querySelector(".widget-subarea")
    && !document.querySelector(".widget-subarea:not([data-live])") && performance.now()"""

# From a key's press until the draft is on the canvas, and until the last refinement is.
MOVE = """(view, [key, state]) => new Promise((resolve) => {
    const handle = view.closest(".epi-explorer").querySelector("[role=slider]");
    const began = performance.now();
    new MutationObserver((_, watch) => {
        if (view.dataset.state !== state) return;
        watch.disconnect();
        view.querySelector(".epi-plot").getContext("2d").getImageData(0, 0, 1, 1); // rasterise
        resolve(performance.now() - began);
    }).observe(view, { attributeFilter: ["data-state"] });
    handle.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
})"""


def first_picture(browser: Browser, path: Path) -> tuple[float, float]:
    """Return the milliseconds until the first picture and all controls, with nothing cached."""
    with browser.new_page() as page:
        page.wait_for_timeout(2000)  # until the browser has drawn its own new window
        page.goto(path.as_uri(), wait_until="commit")
        return page.evaluate(DRAWN), page.wait_for_function(LIVE).json_value()


def processor_time(session: CDPSession) -> float:
    """Return the milliseconds of processor time that the page has used."""
    metrics = session.send("Performance.getMetrics")["metrics"]
    return float(next(1e3 * m["value"] for m in metrics if m["name"] == "ThreadTime"))


def drag(view: Locator, session: CDPSession) -> list[float]:
    """Move the first slider to and fro. Return the figures of `COLUMNS` from `median` on."""
    handle = view.locator("..").get_by_role("slider").first
    high = handle.get_attribute("aria-valuenow") == handle.get_attribute("aria-valuemax")
    keys = ["ArrowLeft", "ArrowRight"] if high else ["ArrowRight", "ArrowLeft"]
    times, used = [], [processor_time(session)]
    for i in range(PRESSES - 1):
        times.append(view.evaluate(MOVE, [keys[i % 2], "draft"]))
        used.append(processor_time(session))
    each = median(after - before for before, after in pairwise(used))
    return [median(times), max(times), each, view.evaluate(MOVE, [keys[1], "done"])]


def find_chromium() -> str | None:
    return shutil.which(os.environ.get("CHROMIUM", "chromium"))


def main(site: Path = SITE) -> None:
    paths = [p for p in sorted(site.glob("book/*.html")) if "epi-explorer" in p.read_text("utf-8")]
    if not paths:
        sys.exit(f"No page in {site} has an explorer: run `make book` first.")
    print(f"{'milliseconds':<22}" + "".join(f"{name:>10}" for name in COLUMNS))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium())
        for path in paths:
            visits = [first_picture(browser, path) for _ in range(VISITS)]
            first, controls = map(median, zip(*visits, strict=True))
            row = f"{path.stem:<22}{first:>10.0f}{controls:>10.0f}"
            with browser.new_page() as page:
                page.goto(path.as_uri())
                page.wait_for_function(LIVE)
                session = page.context.new_cdp_session(page)
                session.send("Performance.enable")
                views = page.locator(".epi-view:visible").all()
                for number, view in enumerate(views, 1):
                    view.scroll_into_view_if_needed()
                    view.and_(page.locator("[data-state=done]")).wait_for(timeout=120_000)
                    figures = [number, *drag(view, session)]
                    print(f"{row:<42}" + "".join(f"{figure:>10.0f}" for figure in figures))
                    row = ""
                if row:
                    print(row)
        browser.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else SITE)
