"""The controls and cohorts that the browser tests leave out, without a browser."""

from dataclasses import replace

import numpy as np
import pytest
from running_app import numbers_in

from margdlm.analysis.patient.clinic import find_patient
from margdlm.analysis.patient.daily import daily_table
from margdlm.bundle import PAGES
from margdlm.errors import InputError
from margdlm.fits.fitting import run_fit
from margdlm.fits.request import FitRequest
from margdlm.model.specification import Specification
from margdlm.readers.reading import Upload
from margdlm.simulation.study import simulate_study
from margdlm.ui.clinic.clinic_state import PatientFiles
from margdlm.ui.visitor.workspace import NamedCohort, Workspace


def workspace_of(fit, cohort):
    workspace = Workspace(NamedCohort("cohort", cohort))
    workspace.add_fit(fit)
    return workspace


def words(app):
    assert not app.exception
    return " ".join(text.value for text in app.markdown).replace("\\", "")


def test_a_holiday_a_share_and_a_long_horizon(app_test, odd_patients):
    workspace = workspace_of(odd_patients.fit, odd_patients.cohort)
    workspace.patient = "stopped"
    app = app_test("patient", workspace)
    app.selectbox("plan.second").select("A holiday")
    app.selectbox("plan.third").select("A share of days")
    app.number_input("plan.horizon").set_value(365).run()
    app.number_input("plan.second.holiday").set_value(363)
    app.number_input("plan.third.share").set_value(100).run()
    patient, means = odd_patients.patient("stopped"), app.table[0].value.iloc[:, 1]
    for cell, doses in zip(means, ("0" * 365, "0" * 363 + "11", "1" * 365), strict=True):
        expected = daily_table(patient, doses)["mean"].tail(2).tolist()
        assert numbers_in(cell)[:2] == pytest.approx(expected, abs=0.501)
    assert "Beyond what the cohort did" in words(app)
    # The record ends on 13 April 2025.
    assert app.table[0].value.columns[0] == "On 13 Apr 2026"
    _, _, change, chance = app.table[0].value.iloc[2]
    every, none = (daily_table(patient, dose * 365)["mean"].tail(2) for dose in "10")
    assert numbers_in(change.replace("\\", ""))[:2] == pytest.approx(
        (every - none).tolist(), abs=0.0501
    )
    below = patient.trajectory.at_horizon(np.ones((365, 1))).chance_below((140, 90))
    assert numbers_in(chance) == [round(100 * below)]


def test_a_target_for_weight_and_a_filter_that_finds_nobody(app_test, weight_and_two_medications):
    clinic = weight_and_two_medications
    app = app_test("worklist", workspace_of(clinic.fit, clinic.cohort))
    assert "A day is missed if any medication was" in words(app)
    assert "of 60 patients are missing doses" in words(app)
    app.number_input[0].set_value(33.5).run()
    assert "more likely than not above 33.5" in words(app)
    app.text_input("worklist_text").set_value("nobody").run()
    assert "No patient" in words(app)


def test_a_fit_whose_only_input_is_not_a_dose(app_test):
    cohort = simulate_study(30, seed=1, unknown_days=False).cohort
    salt = np.random.default_rng(0).normal(8, 2, len(cohort.adherence))
    cohort = replace(cohort, adherence=cohort.adherence.assign(salt=salt))
    chosen = Specification(outcomes=("sbp",), inputs=("salt",), covariates=(), own_effects=True)
    fit = run_fit(FitRequest(cohort, chosen, ess=100), workers=1)
    assert "no doses to plan" in words(app_test("patient", workspace_of(fit, cohort)))
    listed = app_test("worklist", workspace_of(fit, cohort))
    assert "of 30 patients" in words(listed) and "missing doses" not in listed.markdown[0].value
    with pytest.raises(InputError, match="hold no doses"):
        daily_table(find_patient(fit, cohort, "P0001"), "11")


def test_previous_and_next_follow_the_worklist(app_test, odd_patients):
    workspace = workspace_of(odd_patients.fit, odd_patients.cohort)
    app = app_test("worklist", workspace)
    app.button_group("worklist_group").set_value("Cannot say")
    app.selectbox("worklist_order").select("Highest systolic").run()
    queue = app.dataframe[0].value["patient_id"].tolist()
    assert len(queue) > 2 and queue != sorted(queue)
    workspace.patient = queue[0]
    app.switch_page(str(PAGES / "patient.py")).run()
    for place, name in enumerate(queue, 1):
        assert f"**{place} of {len(queue)}** unclear" in words(app) and workspace.patient == name
        onward = next(button for button in app.button if button.label == "Next")
        assert onward.disabled == (name == queue[-1])
        if not onward.disabled:
            onward.click().run()


def test_a_plan_for_one_medication_leaves_the_other_as_lately(app_test, weight_and_two_medications):
    clinic = weight_and_two_medications
    app = app_test("patient", workspace_of(clinic.fit, clinic.cohort))
    app.selectbox("plan.second.of").select("adherent_b").run()
    name, _, change = app.table[0].value.iloc[1]
    assert "b: every dose" in name.replace("\\", "")
    rho, phi = (clinic.fit.draws[name] for name in ("rho[weight]", "phi[weight,adherent_b]"))
    missed = 1 - clinic.patient_at(0).habits["adherent_b"].share_lately
    expected = np.mean(2 * missed * phi * (1 - rho**30) / (1 - rho))
    # Shown to one decimal, from a thousand of the draws.
    assert numbers_in(change.replace("\\", ""))[0] == pytest.approx(expected, abs=0.15)


def test_the_entry_asks_what_the_files_leave_open(app_test):
    diary = b"date,medication,taken\n01/02/2025,ramipril,yes\n02/02/2025,ramipril,ish\n"
    app = app_test()

    def press(label):
        next(button for button in app.button if button.label.startswith(label)).click().run()

    press("New patient")
    press("Show this patient")
    assert "nothing to show yet" in app.error[0].value
    app.session_state["clinic.state"].entry = PatientFiles((Upload("diary.csv", diary),))
    press("Show this patient")
    for _ in range(2):
        press("Not taken" if "ish" in app.warning[0].value else "Day first")
    assert "ramipril: taken on 1 of 2 days." in words(app)
