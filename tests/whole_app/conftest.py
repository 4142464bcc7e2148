"""Two people use one watched server, once. The tests then examine what that left behind."""

import json
import sys
from dataclasses import dataclass, field
from pathlib import Path

import pytest
import watched_server
from access import beyond_the_keyboard, serious_violations
from awkward_cohort import IDS, as_upload, uploads
from running_app import Server, go_to, serve, settle
from visitor import Visitor, text_of

from margdlm.bundle import PAGES


@dataclass
class Day:
    """The `owner` uploads, fits and downloads. The `stranger` opens each page by its address."""

    server: Server
    owner: Visitor
    stranger: Visitor
    titles: dict = field(default_factory=dict)
    violations: dict = field(default_factory=dict)
    unreached: dict = field(default_factory=dict)

    def audit(self, kind):
        lines = (self.server.log.parent / watched_server.RECORD).read_text().splitlines()
        return {subject for found, subject in map(json.loads, lines) if found == kind}


@pytest.fixture(scope="session")
def day(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("watched")
    (temporary := folder / "temporary").mkdir()
    command = (sys.executable, watched_server.__file__)
    with serve(folder, command=command, environment={"TMPDIR": str(temporary)}) as server:
        day = Day(server, Visitor(browser, server), Visitor(browser, server))
        work_on_a_cohort(day.owner)
        open_every_page(day)
        upload_a_bad_file(day.stranger)
        go_to(day.owner.page, "Data")
        day.owner.look("Data, afterwards")
        read_saved_pages(day.owner, tmp_path_factory.mktemp("saved"))
        day.owner.leave()
        day.stranger.leave()
    return day


def work_on_a_cohort(owner):
    owner.arrive("data")
    page, status = owner.page, owner.page.locator(".st-key-status")
    page.locator("input[type=file]").first.set_input_files(uploads())
    status.get_by_text("not fitted yet").wait_for()
    settle(page)
    page.locator(".st-key-fit button").click()
    status.get_by_text("fit: layered").wait_for()
    owner.explore("Data")
    go_to(page, "Patient")
    owner.explore("Patient")
    for label in sorted(IDS)[1:]:
        page.get_by_role("button", name="Next").press("Enter")
        owner.look(f"Patient {label}")
    for title in ("Worklist", "Results", "Priors"):
        go_to(page, title)
        page.locator("[class*='st-key-cancel']").wait_for(state="detached")
        owner.explore(title)


def open_every_page(day):
    # Data comes last, for the stranger's own upload.
    for name in sorted((path.stem for path in PAGES.glob("*.py")), key="data".__eq__):
        day.stranger.arrive(name)
        day.stranger.look(name)
        day.violations[name] = serious_violations(day.stranger.page)
        day.stranger.page.emulate_media(color_scheme="dark")
        settle(day.stranger.page)
        day.violations[name] += serious_violations(day.stranger.page)
        day.stranger.page.emulate_media(color_scheme="light")
        day.unreached[name] = beyond_the_keyboard(day.stranger.page)
        day.titles[name] = day.stranger.page.title()


def upload_a_bad_file(stranger):
    bad = as_upload("stranger.csv", "patient_id,date,adherent\nSTRANGER-1,STRANGER-2,1\n")
    stranger.page.locator("input[type=file]").first.set_input_files([bad])
    stranger.page.get_by_role("alert").first.wait_for()
    stranger.look("bad file")


def read_saved_pages(owner, folder):
    for place, (name, content) in owner.downloads.items():
        if name.endswith(".html"):
            Path(folder, name).write_bytes(content)
            owner.page.goto(Path(folder, name).as_uri())
            owner.shown[place] = text_of(owner.page)
