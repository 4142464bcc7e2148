import socket
import sys
import time

import pytest
from running_app import PATIENCE_SECONDS, open_page, serve

import margdlm
from margdlm.bundle import ROOT, SAMPLE_FIT
from margdlm.ui.visitor import opening


def test_the_app_opens_on_the_cohort_and_fit_that_are_named(run_cli, tmp_path, monkeypatch):
    served = []
    monkeypatch.setattr("margdlm.commands.app.serve", lambda entry, flags: served.extend(flags))
    margdlm.simulate(5).save(tmp_path / "ward")
    try:
        result = run_cli("app", tmp_path / "ward", "--fit", SAMPLE_FIT, "--no-browser")
        workspace = opening.new_workspace()
    finally:
        opening.open_on(None, None)
    assert result.exit_code == 0 and served == ["--server.headless", "true"]
    assert (workspace.data.name, len(workspace.cohort.patients)) == ("ward", 5)
    assert workspace.clinic.opened and not workspace.fitted_here(workspace.clinic.fit)


def test_a_port_in_use_is_refused_with_the_remedy(run_cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run_cli("app", "--port", taken.getsockname()[1])
    assert result.exit_code == 2 and "Give another with --port" in result.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="stands a shell script in for the browser")
@pytest.mark.slow
def test_streamlit_run_opens_a_browser_and_a_deep_link_gets_the_whole_app(browser, tmp_path):
    opener, opened = tmp_path / "opener", tmp_path / "opened"
    opener.write_text(f'#!/bin/sh\necho "$1" > "{opened}.part" && mv "{opened}.part" "{opened}"\n')
    opener.chmod(0o700)
    command = [sys.executable, "-m", "streamlit", "run", ROOT / "app.py"]
    environment = {"BROWSER": str(opener), "STREAMLIT_SERVER_HEADLESS": "false", "HOME": tmp_path}
    with serve(tmp_path, command=command, environment=environment) as server:
        page = open_page(browser, f"{server.url}/data")
        assert page.get_by_test_id("stTopNavLink").filter(has_text="Worklist").first.is_visible()
        page.context.close()
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not opened.exists() and time.monotonic() < deadline:
            time.sleep(0.1)
    assert opened.read_text().strip() == server.url
