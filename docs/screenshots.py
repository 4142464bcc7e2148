"""Remake the manual's screenshots, from simulated data.

    python docs/screenshots.py

It needs the test dependencies and Chromium.
"""

import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from running_app import find_chromium, go_to, open_page, serve, settle

IMAGES = Path(__file__).with_name("images")
EXAMPLE = IMAGES.with_name("example_patient")


def save(page: Page, name: str) -> None:
    page.mouse.move(0, 0)
    page.locator(".js-plotly-plot .main-svg").first.wait_for()
    settle(page)
    page.screenshot(path=IMAGES / f"{name}.png", animations="disabled")


def press(page: Page, *labels: str) -> None:
    for label in labels:
        page.get_by_text(label, exact=True).click()
        settle(page)


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        serve(folder) as server,
        sync_playwright() as tool,
    ):
        page = open_page(tool.chromium.launch(executable_path=find_chromium(tool)), server.url)
        page.get_by_role("button", name="Enter one patient").click()
        page.get_by_test_id("stFileUploader").wait_for()
        settle(page)
        page.locator("input[type=file]").first.set_input_files(sorted(EXAMPLE.iterdir()))
        save(page, "patient")
        go_to(page, "How it works")
        press(page, "2. Hide the truth", *["Add a reading"] * 3, "Reveal the truth")
        save(page, "how_it_works")


if __name__ == "__main__":
    main()
