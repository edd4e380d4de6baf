"""Fixtures for tests in a real browser.

Settings: CHROMIUM names the browser if it is not on PATH, BOOK_SITE names a site that is already
built, and with CI set a missing browser is a failure.
"""

import os
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from tools import BUILD, ROOT

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")


@pytest.fixture(scope="session")
def chromium():
    """The path of the browser."""
    if named := os.environ.get("CHROMIUM"):
        return shutil.which(named) or pytest.fail(f"CHROMIUM names {named}, which does not exist.")
    if path := next(filter(None, map(shutil.which, NAMES)), None):
        return path
    give_up = pytest.fail if os.environ.get("CI") else pytest.skip
    give_up("No browser: install Chromium (apt install chromium), or set CHROMIUM to its path.")


@pytest.fixture(scope="module")
def browser(chromium):
    """A Playwright browser. It lasts one module, since its event loop blocks any other."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def window(browser):
    """A window for a module's tabs. A new one for each would take seconds, and keep no script."""
    with browser.new_context(reduced_motion="reduce") as window:
        window.new_page()  # it closes with its last tab
        yield window


@pytest.fixture(scope="session")
def site():
    """The folder of the built site. The pages are `book/<name>.html` within it."""
    if named := os.environ.get("BOOK_SITE"):
        return Path(named).resolve()
    subprocess.run([sys.executable, "-m", "tools", "book"], cwd=ROOT, check=True)
    return BUILD / "html"


class _SubPath(SimpleHTTPRequestHandler):
    """Serve the site under /some/course/ and nothing outside it, as GitHub Pages does."""

    def translate_path(self, path):
        inside = path.startswith("/some/course/")
        return super().translate_path(path.removeprefix("/some/course") if inside else "/missing")

    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def served(site):
    """The address of the site on a local server, ending in a slash."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_SubPath, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/some/course/"
        server.shutdown()
