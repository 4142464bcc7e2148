"""The clinician's flows. Every number read off a page is compared with the library's."""

import re

import pandas as pd
import pytest
from clinic_cases import (
    after_reading,
    as_shown,
    assert_no_scrolling,
    choose,
    figure,
    plan_cells,
    press,
)
from running_app import go_to, numbers_in, settle

from margdlm.analysis.patient.clinic import Clinic, find_patient
from margdlm.analysis.patient.daily import daily_table
from margdlm.fits.storage import fit_to_zip
from margdlm.readers.writing import cohort_zip
from margdlm.reporting.patient.readout import percent

# Half a unit of the last digit shown.
WHOLE, TENTH = 0.501, 0.0501


def upload(name, content):
    return {"name": name, "mimeType": "application/zip", "buffer": content}


def assert_today(page, patient, within=WHOLE):
    value, limits, *_ = figure(page, "mean")
    expected = as_shown(daily_table(patient).tail(len(patient.timeline.outcomes)))
    assert numbers_in(value) + numbers_in(limits)[1:] == pytest.approx(expected, abs=within)


def assert_plan(page, name, patient, doses, within=WHOLE):
    expected = as_shown(daily_table(patient, doses).tail(len(patient.timeline.outcomes)))
    assert plan_cells(page, name)[0] == pytest.approx(expected, abs=within)


def drawn_past(page):
    script = "chart => Array.from(chart._fullData.find(trace => trace.name == 'Mean').y)"
    return page.locator(".js-plotly-plot").evaluate(script)


def test_plans_a_reading_the_handout_and_the_worklist(visit, layered_fit, sample_cohort, tmp_path):
    page, patient = visit(), find_patient(layered_fit, sample_cohort, "P0137")
    assert_today(page, patient)
    assert_no_scrolling(page)
    assert figure(page, "doses") == ("0 of 28", "stopped: none in the last 44")
    assert_plan(page, "As lately", patient, "0" * 30)
    assert_plan(page, "Every dose", patient, "1" * 30)
    gain = (daily_table(patient, "1" * 30)["mean"] - daily_table(patient, "0" * 30)["mean"]).tail(2)
    assert plan_cells(page, "Every dose")[1][:2] == pytest.approx(gain.tolist(), abs=TENTH)
    past = drawn_past(page)
    assert past == pytest.approx(patient.trajectory.envelope.mean[:, 0])

    page.set_viewport_size({"width": 768, "height": 1024})
    settle(page)
    chart, control = (
        page.locator(f".st-key-{key}").bounding_box() for key in ("patient_chart", "plan-second")
    )
    assert chart["width"] > 700 and control["y"] + control["height"] <= 1024
    page.set_viewport_size({"width": 1366, "height": 768})

    choose(page, "Third plan", "My own plan")
    page.get_by_role("checkbox", name="Monday 23 Sep").click()
    for key in ("ArrowRight", "Space"):
        page.keyboard.press(key)
    settle(page)
    assert_no_scrolling(page)
    assert_plan(page, "My own plan", patient, "1" * 26 + "0011")
    assert drawn_past(page) == past

    press(page, "Target 140/90")
    page.get_by_text("130/80").click()
    page.keyboard.press("Escape")
    settle(page)
    chance = patient.trajectory.today.chance_below((130, 80))
    assert figure(page, "mean")[2] == f"{percent(chance)} chance below 130/80"

    press(page, "Add reading")
    page.get_by_role("spinbutton", name="Systolic").fill("120")
    page.get_by_role("spinbutton", name="Diastolic").fill("70")
    press(page, "Update the chart")
    assert_today(page, after_reading(Clinic(layered_fit, sample_cohort), "P0137", 81, (120, 70)))
    press(page, "Undo")
    assert_today(page, patient)

    with page.expect_download() as handout:
        press(page, "Handout")
    assert handout.value.suggested_filename == "simulated-handout.html"
    handout.value.save_as(tmp_path / "handout.html")
    paper = page.context.new_page()
    paper.goto((tmp_path / "handout.html").as_uri())
    assert f"About {figure(page, 'mean')[0]}" in paper.inner_text("main")
    assert len(re.findall(rb"/Type\s*/Page\b", paper.pdf(format="Letter"))) == 1
    paper.close()

    go_to(page, "Worklist")
    with page.expect_download() as sheet:
        press(page, "CSV")
    table = pd.read_csv(sheet.value.path())
    row = table.set_index("patient_id").loc["P0137"]
    assert (len(table), row["target"], row["marks"]) == (503, "130/80", "stopped")
    assert row["chance_above_target"] == pytest.approx(1 - chance, abs=0.000501)
    with page.expect_download() as sheet:
        press(page, "Excel")
    assert pd.read_excel(sheet.value.path(), engine="calamine")["mean_sbp"].equals(
        table["mean_sbp"]
    )
    page.get_by_test_id("stDataFrame").click(position={"x": 32, "y": 50}, delay=100)
    page.locator(".st-key-figure_mean").wait_for()
    settle(page)
    assert_today(page, find_patient(layered_fit, sample_cohort, table["patient_id"][0]))
    assert table["patient_id"][0] not in page.url


def open_with_saved_fit(visit, clinic):
    page = visit("data")
    page.locator("input[type=file]").first.set_input_files(
        upload("c.zip", cohort_zip(clinic.cohort))
    )
    page.locator(".st-key-status").get_by_text("not fitted yet").wait_for()
    settle(page)
    press(page, "Saved fits")
    page.locator("input[type=file]").last.set_input_files(upload("f.zip", fit_to_zip(clinic.fit)))
    page.locator(".st-key-status").get_by_text("fit: f").wait_for()
    page.keyboard.press("Escape")
    go_to(page, "Patient")
    return page


@pytest.mark.slow
def test_one_outcome_and_two_medications(visit, weight_and_two_medications):
    page = open_with_saved_fit(visit, weight_and_two_medications)
    patient = weight_and_two_medications.patient("P0001")
    assert_today(page, patient, TENTH)
    assert "mmHg" not in page.get_by_test_id("stMain").inner_text()
    choose(page, "Second plan", "By medication")
    choose(page, re.compile("^b$|\\. b$"), "No doses")
    doses = f"adherent_a={'1' * 30},adherent_b={'0' * 30}"
    assert_plan(page, "By medication", patient, doses, TENTH)


@pytest.mark.slow
def test_a_patient_of_the_real_trial(visit, real_trial):
    page, patient = open_with_saved_fit(visit, real_trial), real_trial.patient_at(0)
    assert_today(page, patient)
    assert_plan(page, "Every dose", patient, "1" * 30)
    assert_no_scrolling(page)
