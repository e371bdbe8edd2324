import shutil

import pytest

from tests.replay.reader import Reader

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
LAPTOP = {"viewport": {"width": 1200, "height": 760}}
PHONE = {
    "viewport": {"width": 360, "height": 700},
    **{"device_scale_factor": 3, "has_touch": True, "is_mobile": True},
}


@pytest.fixture(scope="module")
def browser():
    """For one module only, since Playwright's event loop would disturb other tests."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not (path := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a replay or a file from disk, offline. Any error or request fails the test."""

    def open_page(replay, phone=False, autoplay=False):
        if hasattr(path := replay, "save"):
            replay.save(path := tmp_path / f"replay-{len(pages)}.html")
        motion = "no-preference" if autoplay else "reduce"
        page = browser.new_page(offline=True, reduced_motion=motion, **PHONE if phone else LAPTOP)
        pages.append(page)
        page.on("pageerror", faults.append)
        page.on("console", lambda said: said.type != "error" or faults.append(said.text))
        page.on("request", lambda asked: asked.url == path.as_uri() or faults.append(asked.url))
        page.goto(path.as_uri())
        return Reader(page)

    pages, faults = [], []
    yield open_page
    for page in pages:
        page.close()
    assert not faults
