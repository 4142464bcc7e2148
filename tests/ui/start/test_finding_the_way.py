"""The ways in, and the line that says whose data and which fit a page shows."""

from dataclasses import replace

import pytest

import margdlm
from margdlm.bundle import PAGES, ROOT
from margdlm.readers.containers.pasted import pasted
from margdlm.readers.reading import read_one_patient
from margdlm.ui.clinic.clinic_state import Visitor
from margdlm.ui.visitor import opening
from margdlm.ui.visitor.state import WORKSPACE_KEY
from margdlm.ui.visitor.workspace import NamedCohort, Workspace


def press(app, label):
    app = next(button for button in app.button if button.label == label).click().run()
    assert not app.exception, app.exception[0].stack_trace
    return app


def badge(app):
    bar = app.container(key="status")
    return " ".join(part.value for part in (*bar.markdown, *bar.caption))


@pytest.fixture
def own_cohort(sample_cohort):
    return NamedCohort(
        "Ward", replace(sample_cohort, readings=sample_cohort.readings[1:], simulated=False)
    )


def test_the_sample_replaces_an_own_cohort_only_after_saying_so(app_test, own_cohort):
    app = app_test("start", Workspace(own_cohort))
    assert "Simulated" not in badge(app)
    assert any("takes the place of Ward" in text.value for text in app.markdown)
    app = press(app, "Open the sample")
    assert "Simulated data" in badge(app) and app.container(key="what_if")


def test_a_cohort_is_loaded_on_the_data_page(app_test):
    assert press(app_test("start"), "Load a cohort").button(key="fit")


def test_the_badge_follows_a_typed_patient_and_their_fit(app_test):
    app = press(app_test("start"), "Enter one patient")
    assert "Entering a patient" in badge(app) and "Simulated" not in badge(app)
    clinic = app.session_state["clinic.state"]
    clinic.visitors["_Al_"] = Visitor("_Al_", read_one_patient([pasted("2025-03-01 150/95")]))
    clinic.choose("_Al_")
    words = badge(app.switch_page(str(PAGES / "patient.py")).run())
    assert r"\_Al\_" in words and "published evidence" in words and "imulated" not in words
    clinic.change("_Al_", fit=app.session_state[WORKSPACE_KEY].clinic.name)
    assert "Simulated fit" in badge(app.run()) and "Simulated data" not in badge(app)
    words = badge(app.switch_page(str(PAGES / "about.py")).run())
    assert "Simulated data" in words and "Al" not in words


def test_files_named_on_the_command_line_skip_the_start_page_once(
    app_test, own_cohort, monkeypatch
):
    monkeypatch.setattr(opening, "_given_cohort", own_cohort)
    app = app_test("start")
    assert "Ward" in badge(app) and not app.title
    assert app.switch_page(str(PAGES / "start.py")).run().title


def test_about_gives_the_version_and_the_citation_of_the_citation_file(app_test):
    app = app_test("about")
    doi = (ROOT / "CITATION.cff").read_text().split("doi: ")[1].split()[0]
    assert margdlm.__version__ in app.header[0].value and doi in app.code[0].value


@pytest.mark.parametrize("label", ["Open the sample", "Home monitoring"])
def test_each_sample_opens_on_the_fit_that_its_fit_button_would_make(app_test, label):
    app = press(app_test("start"), label)
    workspace = app.session_state[WORKSPACE_KEY]
    assert "Simulated data" in badge(app) and "fit: layered" in badge(app)
    assert workspace.request().key == workspace.clinic.fit.key and not app.error
    assert len(workspace.clinic.fit.layout.inputs) == 1 + (label == "Home monitoring")
