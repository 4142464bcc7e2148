"""Fixtures that the whole suite shares. Whatever is slow to make is made once."""

import functools
import os
import sys
from pathlib import Path

# Before numpy loads: idle BLAS threads would spin, and slow the server under test.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings
from running_app import find_chromium, open_page, serve

from margdlm.bundle import LAYERED_FIT, PAGES, SAMPLE, SAMPLE_FIT

pytest_plugins = ["clinic_cases", "study_fixtures"]


settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.browser)
        if "day" in item.fixturenames and item.path.parent.name == "whole_app":
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def own_main_module(monkeypatch):
    """Streamlit's AppTest replaces `__main__`, which a process spawned later would then run."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])


@pytest.fixture(scope="session", autouse=True)
def shared_cache(tmp_path_factory):
    """Tests share one cache, which is never the user's own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MARGDLM_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("MARGDLM_CACHE_MB", raising=False)
        yield


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    """The folder of a cache for this test alone."""
    monkeypatch.setenv("MARGDLM_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache" / "fits"


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("MARGDLM_REFERENCE_DATA")
    if not folder:
        pytest.skip("MARGDLM_REFERENCE_DATA does not name the folder of public reference data")
    return Path(folder).resolve(strict=True)


@pytest.fixture(scope="session")
def sample_cohort():
    from margdlm.readers.reading import read_cohort

    return read_cohort([SAMPLE])


@pytest.fixture(scope="session")
def sample_fit():
    from margdlm.fits.storage import load_fit

    return load_fit(SAMPLE_FIT)


@pytest.fixture(scope="session")
def layered_fit():
    """The fit that the app opens the sample on."""
    from margdlm.fits.storage import load_fit

    return load_fit(LAYERED_FIT)


@pytest.fixture
def run_cli():
    """`run_cli("fit", folder, ...)`, in this process: `.exit_code`, `.stdout`, `.stderr`."""
    from click.testing import CliRunner

    from margdlm.cli import main

    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="session")
def components_scanned_once():
    """Each AppTest would search every installed package for components, which is slow."""
    from streamlit.components.v2 import manifest_scanner

    with pytest.MonkeyPatch.context() as patch:
        scan = functools.cache(manifest_scanner.scan_component_manifests)
        patch.setattr(manifest_scanner, "scan_component_manifests", scan)
        yield


@pytest.fixture
def app_test(components_scanned_once):
    """`app_test("results", workspace)` runs a page without a browser, by default on the sample."""
    from streamlit.testing.v1 import AppTest

    from margdlm.ui.runtime.server import SHELL
    from margdlm.ui.visitor.state import WORKSPACE_KEY

    def run(page="patient", workspace=None):
        app = AppTest.from_file(str(SHELL), default_timeout=60)
        if workspace is not None:
            app.session_state[WORKSPACE_KEY] = workspace
        app.switch_page(str(PAGES / f"{page}.py")).run()
        assert not app.exception, app.exception[0].stack_trace
        return app

    return run


@pytest.fixture(scope="session")
def server(tmp_path_factory, shared_cache):
    """`margdlm app` on the sample: `.url`, `.log` and `.cache`."""
    with serve(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        path = find_chromium(playwright)
        if path is None:
            stop = pytest.fail if os.environ.get("CI") else pytest.skip
            stop("Chromium is not installed; `playwright install chromium` gets one")
        # A page that asks for another host is seen to ask, and reaches nothing.
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
        chromium = playwright.chromium.launch(executable_path=path, args=["--disable-gpu", offline])
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser, server):
    """`visit("data")` opens a page as a new person would. Keywords go to `new_context`."""
    pages = []

    def open_as_newcomer(path="patient", **context):
        pages.append(open_page(browser, f"{server.url}/{path}", **context))
        return pages[-1]

    yield open_as_newcomer
    for page in pages:
        page.context.close()
