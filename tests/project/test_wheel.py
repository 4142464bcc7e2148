"""The wheel holds the whole app and nothing else, and works away from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from running_app import go_to, open_page, serve

from margdlm.bundle import ROOT

SOURCES = ("margdlm", "pages", "sample_data", ".streamlit")
STRAYS = ("sample_data/real.csv", "pages/real.csv", "margdlm/real.csv", ".streamlit/secrets.toml")
TITLES = ("Start", "About", "Worklist", "Data", "Results", "Priors", "Compare", "How it works")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from a copy of the checkout in which someone has left private files."""
    copy = tmp_path_factory.mktemp("checkout")
    for name in SOURCES:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "requirements.txt", "README.md", "LICENSE", "app.py"):
        shutil.copy(ROOT / name, copy)
    for name in STRAYS:
        (copy / name).write_text("private")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel"], cwd=copy, check=True
    )
    return zipfile.ZipFile(next(copy.glob("dist/*.whl")))


def test_the_wheel_holds_the_code_pages_theme_and_sample_and_no_stray_file(wheel):
    def files(*patterns):
        found = (path for pattern in patterns for path in ROOT.glob(pattern) if path.is_file())
        return {path.relative_to(ROOT).as_posix() for path in found}

    bundled = files("app.py", "pages/*.py", ".streamlit/config.toml", "sample_data/**/*")
    expected = files("margdlm/**/*") - files("margdlm/**/__pycache__/*")
    expected |= {f"margdlm/bundled/{name}" for name in bundled}
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


def test_the_wheel_asks_for_what_requirements_txt_lists(wheel):
    metadata = wheel.read(next(name for name in wheel.namelist() if name.endswith("METADATA")))
    lines = metadata.decode().splitlines()
    asked = [line for line in lines if line.startswith("Requires-Dist") and "extra" not in line]
    listed = (ROOT / "requirements.txt").read_text().splitlines()
    assert len(asked) == sum(line[:1].isalpha() for line in listed)


@pytest.mark.slow
def test_the_installed_command_opens_the_app_with_its_theme_and_sample(wheel, browser, tmp_path):
    """`.ci/install-check` names a command in an environment of its own, and sees every page."""
    installed = os.environ.get("MARGDLM_INSTALLED")
    if not installed:
        wheel.extractall(tmp_path / "site")
    command = [installed] if installed else [sys.executable, "-m", "margdlm"]
    environment = {"PYTHONPATH": str(tmp_path / "site")}
    with serve(tmp_path, command=command, environment=environment) as server:
        page = open_page(browser, server.url, color_scheme="dark")
        assert "Simulated data" in page.locator(".st-key-status").inner_text()
        page.get_by_role("button", name="Open the sample").click()
        page.locator(".js-plotly-plot").first.wait_for()
        background = page.locator(".stApp").evaluate("e => getComputedStyle(e).backgroundColor")
        assert background == "rgb(17, 22, 29)"
        for title in TITLES if installed else ():
            go_to(page, title)
        page.context.close()
    assert server.url in server.log.read_text()
    assert "Network URL" not in server.log.read_text()
