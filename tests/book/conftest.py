import os
import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def site():
    folder = Path(__file__).parents[2] / "_build/html"
    assert (folder / "index.html").exists(), "Build the book first. `make test` does both."
    return folder


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser):
    """A tab that can reach only files and this machine. Other requests are noted in ``page.outside``."""
    context = browser.new_context()
    tab = context.new_page()
    tab.outside = []

    def block(route):
        tab.outside.append(route.request.url)
        route.abort()

    context.route(lambda url: not url.startswith(("file:", "http://127.0.0.1:")), block)
    yield tab
    context.close()
