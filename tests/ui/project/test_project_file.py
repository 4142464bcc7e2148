"""A project comes back whole, and a bad one changes nothing."""

import io
import json
import sys
import zipfile
from dataclasses import replace
from datetime import time
from pathlib import Path

import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from margdlm.analysis.patient.additions import AddedReading
from margdlm.bundle import ROOT
from margdlm.data.digest import cohort_digest
from margdlm.data.timeline import Dose
from margdlm.errors import InputError
from margdlm.files import zipped
from margdlm.fits.storage import load_fit, load_priors
from margdlm.readers.containers.pasted import pasted
from margdlm.readers.containers.projects import RECORD
from margdlm.readers.mapping import load_mapping
from margdlm.readers.reading import ReadOptions, Upload, read_cohort, read_one_patient
from margdlm.ui.clinic.clinic_state import ClinicState, Visitor
from margdlm.ui.data.intake import INTAKE_KEY
from margdlm.ui.project import archive, opening
from margdlm.ui.project.archive import parse_project, project_bytes
from margdlm.ui.visitor.state import WORKSPACE_KEY
from margdlm.ui.visitor.workspace import NamedCohort, Workspace

pytestmark = pytest.mark.usefixtures("components_scanned_once")
RELEASE = ROOT / "tests" / "release" / "v0_1_0"
DIARY = Upload("diary.csv", b"date,taken\n2025-02-27,yes\n2025-02-28,no\n2025-03-01,yes\n")


def in_a_session(script, **values):
    app = AppTest.from_function(script, default_timeout=60)
    for key, value in values.items():
        app.session_state[key] = value
    assert not app.run().exception, app.exception[0].stack_trace
    return app.session_state


def save():
    import streamlit as st

    from margdlm.ui.project.archive import project_bytes
    from margdlm.ui.project.current_work import capture

    st.session_state["saved"] = project_bytes(capture())


def upload():
    import streamlit as st

    from margdlm.ui.project.opening import open_if_project

    assert open_if_project([st.session_state["upload"]])


def a_days_work():
    cohort = replace(read_cohort([RELEASE / "cohort"]), sole_medication="amlodipine")
    mapping = load_mapping(RELEASE / "mapping.json")
    options = ReadOptions(date_order="dmy", day_starts=time(3), mapping=mapping)
    data = NamedCohort("Ward 7", cohort, ("a.csv", *options.flags()), False, ("a.csv",), options)
    workspace = Workspace(data, priors=load_priors(RELEASE / "priors.toml"), seed=5, ess=300)
    first = workspace.add_fit(load_fit(RELEASE / "fits" / "personal"), "As planned")
    workspace.add_fit(load_fit(RELEASE / "fits" / "published"), "The paper's", opened=True)
    workspace.clinic = workspace.pinned = first
    workspace.specification = replace(first.fit.specification, own_effects=True)
    workspace.patient = cohort.patients["patient_id"].iloc[7]
    return workspace


@pytest.fixture(scope="module")
def workspace():
    return a_days_work()


@pytest.fixture(scope="module")
def saved(workspace):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "__main__", sys.modules["__main__"])
        return in_a_session(save, **{WORKSPACE_KEY: workspace, "plan.horizon": 45})["saved"]


def members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as file:
        return {name: file.read(name) for name in file.namelist()}


def with_record(content, change):
    files = members(content)
    record = json.loads(files[RECORD])
    change(record)
    return zipped({**files, RECORD: json.dumps(record).encode()})


def test_all_the_work_comes_back(workspace, saved):
    session = in_a_session(upload, upload=Upload("renamed.zip", saved), **{"plan.other": 1})
    back = session[WORKSPACE_KEY]
    for name, before in vars(workspace.cohort).items():
        after = getattr(back.cohort, name)
        assert after.equals(before) if isinstance(before, pd.DataFrame) else after == before, name
    assert (back.data.name, back.data.arguments) == ("Ward 7", workspace.data.arguments)
    assert session[INTAKE_KEY].options == workspace.data.options
    assert (back.settings, back.patient) == (workspace.settings, workspace.patient)
    assert [(e.name, e.opened) for e in back.history] == [
        ("As planned", False),
        ("The paper's", True),
    ]
    assert (back.clinic, back.current) == tuple(back.history) and back.pinned is back.clinic
    for entry, before in zip(back.history, workspace.history, strict=True):
        pd.testing.assert_frame_equal(entry.fit.draws, before.fit.draws)
        assert back.fitted_here(entry.fit)
    assert session["plan.horizon"] == 45 and "plan.other" not in session


@pytest.mark.parametrize(("name", "kept"), [("a.csv", "dmy"), ("other.csv", None)])
def test_its_reading_options_apply_to_its_own_files_alone(saved, name, kept):
    intake = in_a_session(upload, upload=Upload("p.margdlm", saved))[INTAKE_KEY]
    intake.take([Upload(name, b"")])
    assert intake.options.date_order == kept


def test_it_holds_only_text(saved):
    files = members(saved)
    assert {Path(name).suffix for name in files} <= {".json", ".toml", ".csv", ".txt"}
    assert all(content.decode() for content in files.values())


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


def edited(content):
    files = members(content)
    return zipped({**files, "cohorts/0/readings.csv": files["cohorts/0/readings.csv"][:-40]})


BAD = {
    "empty": (lambda _: b"", "damaged"),
    "cut short": (lambda content: content[:-100], "damaged"),
    "a flipped bit": (flipped, "damaged"),
    "edited rows": (edited, "changed after it was saved"),
    "no record": (lambda _: zipped({"a.csv": b"a"}), "damaged"),
    "a list": (lambda _: zipped({RECORD: b"[]"}), "damaged"),
    "newer": (lambda c: with_record(c, lambda r: r.update(version=99, work=0)), "Upgrade margdlm"),
    "no such fit": (
        lambda c: with_record(c, lambda r: r["work"]["fits"].update(current=9)),
        "damaged",
    ),
    "a wrong type": (
        lambda c: with_record(c, lambda r: r["work"]["fits"].update(seed="x")),
        "damaged",
    ),
    "no cohort": (lambda c: with_record(c, lambda r: r.update(cohorts=[])), "damaged"),
}


@pytest.mark.parametrize("kind", BAD)
def test_a_bad_file_is_refused_with_the_cause(saved, kind):
    spoil, cause = BAD[kind]
    with pytest.raises(InputError, match=f"mine.margdlm .*{cause}"):
        parse_project(spoil(saved), "mine.margdlm")


def test_the_size_is_judged_unpacked_and_before_unpacking(saved, monkeypatch):
    monkeypatch.setattr(archive, "MOST_BYTES", len(saved) + 1)
    monkeypatch.delattr(zipfile.ZipFile, "read")
    with pytest.raises(InputError, match="over the limit"):
        parse_project(saved, "mine.margdlm")


def test_a_bad_file_changes_nothing(saved):
    mine = a_days_work()
    mine.seed, before = 99, list(mine.history)
    values = {WORKSPACE_KEY: mine, "plan.horizon": 7}
    session = in_a_session(upload, upload=Upload("p.margdlm", edited(saved)), **values)
    assert (mine.seed, mine.history, session["plan.horizon"]) == (99, before, 7)
    assert "changed after it was saved" in session["project.problem"]


def test_data_that_read_back_otherwise_are_not_passed_off_as_the_same(saved):
    assert parse_project(saved, "p").cautions == ()
    other = with_record(saved, lambda record: record["cohorts"][0].update(digest="0"))
    assert "fit again" in parse_project(other, "p").cautions[0]


def test_saving_what_was_opened_gives_the_same_contents(saved):
    assert members(project_bytes(parse_project(saved, "p"))) == members(saved)


def test_a_project_is_never_read_as_a_cohort(saved):
    with pytest.raises(InputError, match="is a saved project"):
        read_cohort([Upload("renamed.zip", saved)])


def test_the_command_gives_each_tab_its_own_copy(
    saved, workspace, run_cli, app_test, tmp_path, monkeypatch
):
    (path := tmp_path / "ward.margdlm").write_bytes(saved)
    monkeypatch.setattr("margdlm.commands.app.serve", lambda *_: None)
    monkeypatch.setattr(opening, "_given", None)
    assert "without --fit" in run_cli("app", path, "--date-order", "mdy").stderr
    assert run_cli("app", path).exit_code == 0
    first, second = (app_test("how_it_works").session_state[WORKSPACE_KEY] for _ in range(2))
    first.current.name = "Renamed"
    assert [entry.name for entry in second.history] == ["As planned", "The paper's"]
    assert second.data.digest == cohort_digest(workspace.cohort)


def with_a_typed_patient(reading):
    alone = read_one_patient([pasted(f"2025-03-01 07:30 {reading} home"), DIARY])
    visitor = Visitor("Mine", alone, "As planned", "clinic", {"age": 61.0, "sex": "female"})
    workspace = a_days_work()
    added = AddedReading(20150, ("sbp", "dbp"), (141.0, None), Dose.TAKEN)
    clinic = ClinicState(workspace.data.digest, {"Mine": visitor}, "Mine", {"Mine": [added]})
    return {WORKSPACE_KEY: workspace, "clinic.state": clinic}


@pytest.mark.parametrize(
    ("entered", "labels"), [("150/95", ["Mine"]), ("120/70", ["Mine", "Mine (earlier)"])]
)
def test_typed_patients_come_back_and_displace_nobody(entered, labels):
    work = with_a_typed_patient("150/95")
    project = Upload("p.margdlm", in_a_session(save, **work)["saved"])
    clinic = in_a_session(upload, upload=project, **with_a_typed_patient(entered))["clinic.state"]
    before, back = work["clinic.state"].visitor_on_show(), clinic.visitor_on_show()
    assert list(clinic.visitors) == labels
    assert replace(back, cohort=None, files=None).__dict__ == replace(before, cohort=None).__dict__
    assert clinic.added["Mine"] == work["clinic.state"].added["Mine"]
    pd.testing.assert_frame_equal(back.cohort.readings, before.cohort.readings)
    more = read_one_patient([*back.files.uploads, pasted("2025-03-08 133/81")])
    assert more.readings["sbp"].tolist() == [150, 133]


def test_version_1_still_opens_and_draws(app_test, monkeypatch):
    """The fixture is simulated: the release's cohort and two of its fits, and a typed patient."""
    project = archive.load_project(Path(__file__).with_name("version_1.margdlm"))
    assert project.cautions == () and project.priors == load_priors(RELEASE / "priors.toml")
    options = project.work.reading.options
    assert (options.date_order, options.day_starts) == ("dmy", time(3))
    assert options.mapping == load_mapping(RELEASE / "mapping.json")
    monkeypatch.setattr(opening, "_given", project)
    app = app_test("patient")
    workspace, clinic = app.session_state[WORKSPACE_KEY], app.session_state["clinic.state"]
    assert [entry.name for entry in workspace.history] == ["As planned", "The paper's"]
    assert workspace.fitted_here(workspace.clinic.fit) and workspace.specification.own_effects
    assert clinic.alone("Mine").readings["sbp"].tolist() == [150, 141]
    assert [e.value for e in app.error] == []
    assert app.number_input(key="plan.horizon").value == 45
