"""Pages in the system's Chromium.

with open_page(report_path, width=PHONE) as page:
    assert page.get_by_text("Recalibrate").is_visible()
    assert not overflows(page)
"""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

DESKTOP = 1200
PHONE = 360

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
OFFLINE = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-sync",
    "--no-pings",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
)


def executable():
    for name in NAMES:
        if found := shutil.which(name):
            return found
    if os.environ.get("CI"):
        pytest.fail("Chromium is not on PATH, and CI must run the browser tests")
    return pytest.skip("Chromium is not on PATH")


@contextmanager
def chromium():
    """A browser to share between pages. Playwright allows one at a time in a thread."""
    path = executable()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def open_page(target=None, width=DESKTOP, browser=None):
    """A page at a Path or an address. A script error or a breach of its security policy fails the test."""
    if browser is None:
        with chromium() as own, open_page(target, width, own) as page:
            yield page
        return
    problems = []

    def note(message):
        if "Content Security Policy" in message.text:
            problems.append(message.text)

    with browser.new_context(viewport={"width": width, "height": 800}) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("console", note)
        if target is not None:
            page.goto(target.resolve().as_uri() if isinstance(target, Path) else target)
        yield page
    assert not problems, problems


def overflows(page):
    """Whether the page as a whole must be scrolled sideways."""
    return page.evaluate("document.documentElement.scrollWidth > document.documentElement.clientWidth")


def screenshots(target, stem):
    """Write STEM-desktop.png and STEM-phone.png of the whole page."""
    with chromium() as browser:
        for name, width in (("desktop", DESKTOP), ("phone", PHONE)):
            with open_page(target, width, browser) as page:
                page.screenshot(path=f"{stem}-{name}.png", full_page=True)
