"""Work outlasts a reload, a dropped connection and, as a project, the server. It stays private."""

import html
import re
import shlex
import shutil

import pandas as pd
import pytest
from running_app import go_to, reload, serve, settle
from visitor import Visitor

import margdlm

pytestmark = pytest.mark.slow
PILOT_FILES = ("dm.csv", "ex.csv", "vs.csv.gz")
_KEEP_SOCKET = """window.WebSocket = class extends WebSocket {
    constructor(...given) { super(...given); window.lastSocket = this; }
}"""


def status(page):
    return page.locator(".st-key-status")


def token(page):
    return page.evaluate("sessionStorage.getItem('margdlm.tab')")


def drop(page, files):
    page.locator("input[type=file]").first.set_input_files(files)


def download(page, name, path):
    with page.expect_download() as started:
        page.get_by_test_id("stDownloadButton").get_by_role("button", name=name).click()
    started.value.save_as(path)
    return path


def choose(page, label, option):
    box = page.get_by_role("combobox", name=label)
    box.click()
    box.fill(option)
    page.get_by_role("option", name=option, exact=True).click()
    settle(page)


def forecast(page):
    settle(page)
    return page.locator(".st-key-what_if").inner_text()


def plan_for_another_patient(page):
    page.get_by_role("button", name="Next").click()
    before = forecast(page)
    choose(page, "Second plan", "A holiday")
    assert forecast(page) != before
    return forecast(page)


def choose_the_fit(page):
    page.get_by_role("button", name="Filter").click()
    choose(page, "Filter by", "age")
    page.get_by_role("spinbutton", name="From").fill("65")
    page.keyboard.press("Enter")
    settle(page)
    page.keyboard.press("Escape")
    settle(page)
    page.get_by_role("button", name="More options").click()
    choose(page, "Effect differs by", "sex")
    page.locator(".st-key-status").click(position={"x": 1, "y": 1})
    settle(page)


def test_a_trial_goes_from_raw_files_through_a_reload_and_a_restart_to_a_report(
    browser, reference_data, tmp_path, run_cli, monkeypatch
):
    files = [reference_data / "public" / "cdisc-pilot" / name for name in PILOT_FILES]
    for name in ("first", "second", "data"):
        (tmp_path / name).mkdir()
    with serve(tmp_path / "first") as server:
        owner, stranger = Visitor(browser, server), Visitor(browser, server)
        stranger.arrive("data")
        owner.arrive("data")
        page = owner.page
        drop(page, files)
        status(page).get_by_text("not fitted yet").wait_for()
        settle(page)
        choose_the_fit(page)
        page.locator(".st-key-fit button").click()
        page.get_by_role("button", name="Cancel").wait_for()
        page.reload(wait_until="commit")
        assert not list(server.cache.rglob("*.zip")), "The fit ended before the reload."
        status(page).get_by_text("fit: ").wait_for()
        go_to(page, "Patient")
        planned = plan_for_another_patient(page)
        reload(page)
        assert page.title().startswith("Patient") and forecast(page) == planned
        page.get_by_role("button", name="Save or forget").click()
        page.get_by_text("It holds patient data").wait_for()
        project = download(page, "Save project", tmp_path / "trial.margdlm")
        reload(stranger.page)
        assert (
            token(page) not in " ".join(owner.requests + owner.addresses) + server.log.read_text()
        )

    # A new cache, so the fit can come from the project alone.
    with serve(tmp_path / "second", port=server.port) as server:
        for person in (owner, stranger):
            status(person.page).get_by_text("Sample cohort").wait_for()
        go_to(page, "Data")
        drop(page, {"name": project.name, "mimeType": "", "buffer": project.read_bytes()[:-9]})
        page.get_by_text("Nothing has changed").wait_for()
        settle(page)
        drop(page, project)
        status(page).get_by_text("dm.csv").wait_for()
        go_to(page, "Patient")
        assert forecast(page) == planned
        go_to(page, "Results")
        page.locator("[class*='st-key-cancel']").wait_for(state="detached")
        settle(page)
        report = download(page, "Download the report", tmp_path / "report.html").read_text("utf-8")
        page.get_by_role("button", name="Take it away").click()
        shown = download(page, "Saved fit", tmp_path / "shown.zip")
        reload(stranger.page)
        go_to(stranger.page, "Patient")
        # Markdown's escapes may stand before the punctuation.
        for word in (rb"01\\?-701\\?-", rb"dm\\?\.csv"):
            assert re.search(word, b"".join(owner.received))
            assert not re.search(word, b"".join(stranger.received))
        owner.leave()
        stranger.leave()

    for file in files:
        shutil.copy(file, tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    command = html.unescape(re.search(r'<pre id="command">(.*?)</pre>', report, re.DOTALL)[1])
    assert "--where 'age>=65'" in command and "--effect-by sex" in command
    assert run_cli(*shlex.split(command)[1:], "--no-cache").exit_code == 0
    pd.testing.assert_frame_equal(margdlm.load_fit("fit").draws, margdlm.load_fit(shown).draws)


def test_work_belongs_to_its_tab_until_it_is_forgotten(visit):
    page = visit()
    fresh = forecast(page)
    planned = plan_for_another_patient(page)
    page.add_init_script(_KEEP_SOCKET)
    reload(page)
    page.evaluate("window.dropped = lastSocket; dropped.close()")
    page.wait_for_function("lastSocket !== dropped && lastSocket.readyState === WebSocket.OPEN")
    assert forecast(page) == planned

    with page.context.expect_page() as opened:  # It gets a copy of the tab's storage.
        page.evaluate("window.open(location.href)")
    status(twin := opened.value).wait_for()
    assert forecast(twin) == fresh and token(twin) != token(page)
    twin.close()
    reload(page)
    assert forecast(page) == planned

    old_token = token(page)
    page.get_by_role("button", name="Save or forget").click()
    with page.expect_navigation():
        page.get_by_role("button", name="Forget my data").click()
    status(page).wait_for()
    assert token(page) != old_token
    page.evaluate("token => sessionStorage.setItem('margdlm.tab', token)", old_token)
    reload(page)
    page.get_by_text("This tab starts afresh").wait_for()
    go_to(page, "Patient")
    assert forecast(page) == fresh
