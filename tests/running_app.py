"""Start the app and drive it in a browser."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from margdlm.bundle import ROOT

PATIENCE_SECONDS = 90


@dataclass(frozen=True)
class Server:
    url: str
    log: Path
    cache: Path
    pid: int
    port: int


@contextmanager
def serve(
    folder, *arguments, command=(sys.executable, "-m", "margdlm", "app"), environment=None, port=0
):
    """Run the app in `folder`, which gets its log and its cache, on `port` or a free one."""
    if not port:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
    log, cache = Path(folder) / "server.log", Path(folder) / "cache"
    variables = {
        **os.environ,
        "PYTHONPATH": str(ROOT),
        "MARGDLM_CACHE_DIR": str(cache),
        "STREAMLIT_SERVER_HEADLESS": "true",
        "STREAMLIT_SERVER_PORT": str(port),
        **(environment or {}),
    }
    with log.open("wb") as output:
        process = subprocess.Popen(
            [*command, *map(str, arguments)],
            cwd=folder,
            env=variables,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not _listening(port):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield Server(f"http://127.0.0.1:{port}", log, cache, process.pid, port)
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()


def find_chromium(playwright):
    """The path of the system's Chromium, or else of Playwright's own, or None."""
    names = "chromium", "chromium-browser", "google-chrome", playwright.chromium.executable_path
    return next(filter(None, map(shutil.which, names)), None)


def open_page(browser, url, **context):
    """A new session, on a small laptop's screen."""
    page = browser.new_context(**{"viewport": {"width": 1366, "height": 768}, **context}).new_page()
    page.set_default_timeout(PATIENCE_SECONDS * 1000)
    page.goto(url)
    page.locator(".st-key-status").wait_for()
    settle(page)
    return page


def reload(page):
    page.reload()
    page.locator(".st-key-status").wait_for()
    settle(page)


def go_to(page, title):
    """Switch pages within the session, as a click on the menu does."""
    page.get_by_test_id("stTopNavLink").filter(has_text=title).first.click()
    page.wait_for_function("title => document.title.startsWith(title)", arg=title)
    settle(page)


def settle(page):
    """Wait until the script has run and its output is drawn, and fail if it raised."""
    page.evaluate("window.busyAt = performance.now()")
    page.wait_for_function(
        """() => {
            const idle = document.querySelector('[data-test-script-state="notRunning"]')
                && !document.querySelector(
                    '[data-testid="stSkeleton"], [data-stale="true"], [aria-busy="true"],'
                    // A chart whose script is still on its way.
                    + '[data-testid="stBidiComponentRegular"]:not(:has([role="figure"]))');
            if (!idle) window.busyAt = performance.now();
            return performance.now() - window.busyAt > 250;
        }""",
        polling=25,
    )
    assert not (errors := page.get_by_test_id("stException").all_inner_texts()), errors


def numbers_in(text):
    text = re.sub("[\u2060]", "", text).replace("−", "-")
    return [float(number) for number in re.findall(r"-?\d+\.?\d*", text)]


def _listening(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0
