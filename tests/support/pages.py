"""The fixtures of the tests that need a browser. A conftest imports them."""

import pytest

from support.browser import LAPTOP, chromium, find_chromium


@pytest.fixture(scope="module")
def tab():
    """One tab for a whole module, as a new one costs more than most tests, and its faults."""
    if find_chromium() is None:
        pytest.skip("needs Chromium on the PATH, as `chromium` or `chromium-browser`")
    with chromium() as browser:
        page, faults = browser.new_page(), []
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: "Failed to load" in line.text or faults.append(line.text))
        yield page, faults


@pytest.fixture
def page(tab):
    """A page on which no script may fail, no dialog open and no rule of its policy be broken."""
    page, faults = tab
    faults.clear()
    page.set_viewport_size(LAPTOP)
    yield page
    page.goto("about:blank")
    assert faults == [], faults
