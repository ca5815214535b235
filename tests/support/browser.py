"""A real headless Chromium, and what a user does with the page in it."""

import csv
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
LAPTOP = {"width": 1440, "height": 900}
MARKUP = "</script><img src=x onerror=alert(1)><b>&amp;$style"

expect.set_options(timeout=30_000)


def find_chromium():
    return next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)


@contextmanager
def chromium():
    """Hold this no longer than a test module: Playwright occupies the thread's event loop."""
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=OFFLINE)


def axis_point(page, axis, fraction):
    """Where an axis of the parallel coordinates is, this far from its top."""
    settle(page)
    page.locator("#parallel").scroll_into_view_if_needed()
    box = page.locator("#parallel .spine").nth(axis).bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + fraction * box["height"]


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=2)
    page.mouse.up()
    settle(page)


def brush(page, axis, start, end):
    drag(page, axis_point(page, axis, start), axis_point(page, axis, end))


def settle(page):
    """Return once the page has drawn what it was about to, and again if that resized a chart."""
    for _ in range(2):
        page.evaluate("() => new Promise(requestAnimationFrame)")


def bounds(page, name):
    """The filter on a column, as its chip states it."""
    low, high = (page.get_by_label(f"{name} {end}").input_value() for end in ("from", "to"))
    return float(low or "-inf"), float(high or "inf")


def download_file(page):
    with page.expect_download() as pending:
        page.get_by_role("button", name="Download CSV").click()
    return pending.value.path()


def download(page):
    """The rows of the CSV file, its header first."""
    with download_file(page).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def show_all(page):
    page.locator("#scopes [value=all]").click()
    settle(page)


def add_axes(page, *names):
    page.get_by_role("button", name="Axes").click()
    for name in names:
        page.locator("#axis-list").get_by_text(name, exact=True).click()
    page.keyboard.press("Escape")
    settle(page)


def heading(page, name):
    return page.locator("#designs-head").get_by_role("button", name=name, exact=True)


def cells(page, name):
    """A column of the table of designs."""
    settle(page)
    index = page.locator("#designs-head button").all_text_contents().index(name)
    return page.locator(f"#designs td:nth-child({index + 1})").all_text_contents()


def listed_ids(page):
    settle(page)
    return [*map(int, page.locator("#designs button").all_text_contents())]


def table_text(page, selector):
    """The texts of the cells, by row, of the tables in an element."""
    settle(page)
    read = "rows => rows.map((row) => [...row.cells].map((cell) => cell.textContent))"
    return page.locator(f"{selector} tbody tr").evaluate_all(read)


def recommended(page):
    """The id in the decision's title, or None."""
    settle(page)
    last = page.locator("#decision-title").text_content().split()[-1]
    return int(last) if last.isdigit() else None
