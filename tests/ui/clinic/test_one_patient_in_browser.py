"""One person as they walk in, and a cohort on two drugs."""

from datetime import date, timedelta

import pytest
import worlds
from clinic_cases import (
    EXAMPLE_PATIENT,
    as_shown,
    assert_no_scrolling,
    choose,
    figure,
    plan_cells,
    press,
)
from running_app import go_to, numbers_in, settle

import margdlm

FILES = sorted(EXAMPLE_PATIENT.glob("*.csv"))


def enter(visit):
    page = visit()
    press(page, "New patient")
    return page


def wait_for_estimate(page):
    page.locator(".st-key-figure_mean").wait_for()
    settle(page)


def text(page, key):
    return page.locator(f".st-key-{key}").inner_text()


@pytest.mark.slow
def test_three_files_with_no_id(visit):
    page = enter(visit)
    page.locator("input[type=file]").set_input_files(FILES)
    wait_for_estimate(page)
    assert "Your own patient" in text(page, "status") and "imulated" not in text(page, "status")
    assert figure(page, "home")[:2] == ("131/82", "12 readings · target 135/85")
    assert figure(page, "clinic")[0] == "146/88"
    for words in (
        "227 home and 2 clinic readings.",
        "Every dose taken on 83 of 124 days.",
        "amlodipine: taken on 92 of 124 days",
        "at 5 mg, from 16 Sep 2026 at 10 mg.",
        "lisinopril: taken on 47 of 62 days",
        "due from 18 Oct 2026",
    ):
        assert words in text(page, "details")
    assert "published trials" in text(page, "basis")
    table = margdlm.patient(FILES, future="1" * 30).table
    assert plan_cells(page, "Every dose")[0] == pytest.approx(as_shown(table.tail(2)), abs=0.501)
    choose(page, "Third plan", "Weekends off")
    assert_no_scrolling(page)

    press(page, "Estimate from")
    page.get_by_text("Simulated cohort's fit").click()
    page.keyboard.press("Escape")
    page.locator(".st-key-answer").get_by_text("made on simulated data").wait_for()


@pytest.mark.slow
def test_typed_readings_and_ticked_days_then_one_more_reading(visit):
    page = enter(visit)
    page.get_by_label("Readings, one to a line").fill(
        f"{date.today() - timedelta(3)} 150/94\n152/96"
    )
    page.get_by_label("Medications").fill("ramipril")
    page.keyboard.press("Enter")
    for day in (3, 4, 20):
        page.locator(".days input").nth(day).click()
    settle(page)
    press(page, "Show this patient")
    wait_for_estimate(page)
    assert (figure(page, "home")[0], figure(page, "doses")[0]) == ("151/95", "25 of 28")
    before = numbers_in(figure(page, "mean")[0])

    press(page, "Add reading")
    page.get_by_role("spinbutton", name="Systolic").fill("181")
    page.get_by_role("spinbutton", name="Diastolic").fill("101")
    press(page, "Update the chart")
    assert "Very high reading: 181/101 at home" in text(page, "alert")
    assert figure(page, "home")[0] == "161/97" and numbers_in(figure(page, "mean")[0]) > before


@pytest.mark.slow
def test_a_weekend_off_costs_more_of_the_short_acting_drug(visit, tmp_path):
    worlds.write(worlds.WORLDS["two-drugs"], tmp_path, 1)
    page = visit("data")
    page.locator("input[type=file]").first.set_input_files(sorted(tmp_path.glob("*.csv")))
    page.locator(".st-key-status").get_by_text("not fitted yet").wait_for()
    settle(page)
    page.locator(".st-key-fit button").click()
    page.locator(".st-key-status").get_by_text("fit: layered").wait_for(timeout=600_000)
    go_to(page, "Patient")
    for number, slot, drug in ((2, "second", "short"), (3, "third", "long")):
        choose(page, f"{slot.capitalize()} plan", "A holiday")
        choose(page, f"Medications of plan {number}", f"{drug} only")
        page.locator(f".st-key-plan-{slot}-holiday input").fill("2")
        page.keyboard.press("Enter")
        settle(page)
    press(page, "30 days")
    page.get_by_role("spinbutton", name="Days ahead").fill("2")
    page.keyboard.press("Enter")
    page.keyboard.press("Escape")
    settle(page)
    short, long = (plan_cells(page, f"{drug}: 2-day holiday")[1][0] for drug in ("short", "long"))
    # In truth 6.0 and 1.6 mmHg, for someone who takes both every day.
    assert short > 2 * long > 0
    assert_no_scrolling(page)
