"""Small patients, written as a line of text each, and what the tests read off the pages."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from running_app import numbers_in, settle

from margdlm.analysis.patient.additions import (
    AddedReading,
    with_reading,
)
from margdlm.analysis.patient.clinic import Clinic, only
from margdlm.analysis.patient.plans import (
    AS_LATELY,
    EVERY_DOSE,
)
from margdlm.analysis.patient.record import PatientRecords
from margdlm.analysis.patient.targets import BP, Targets
from margdlm.analysis.patient.what_if import WhatIf
from margdlm.analysis.worklist.last_days import LastDays
from margdlm.bundle import ROOT
from margdlm.data.cohort import Cohort, Columns
from margdlm.data.timeline import Dose
from margdlm.fits.fitting import run_fit
from margdlm.fits.request import FitRequest
from margdlm.readers.reading import cohort_from_frames, read_cohort
from margdlm.readers.writing import plain_frames
from margdlm.simulation.study import simulate_study

EXAMPLE_PATIENT = ROOT / "docs/example_patient"
FIRST_DATE = pd.Timestamp("2025-03-03")  # A Monday.
TARGET = Targets((140, 90), (140, 90))
NO_TARGET = Targets((np.inf,), (np.inf,))
VALUES = {"1": 1.0, "0": 0.0, "?": np.nan, "-": 0.0}

# Doses (1 taken, 0 missed, ? unknown, - paused), and readings as (day from 0, sbp, dbp).
PATIENTS = {
    "no readings": ("1" * 15 + "0" * 6, []),
    "one reading": ("110" * 7, [(20, 150, 92)]),
    "mostly unknown": ("1101" + "?" * 50 + "1", [(0, 142, 88), (54, 138, 85)]),
    "stopped": ("1" * 30 + "0" * 12, [(0, 150, 92), (20, 156, 95), (41, 160, 98)]),
    "despite": ("1" * 40, [(0, 160, 96), (20, 156, 95), (39, 160, 98)]),
    "old": ("1" * 90, [(0, 112, 70)]),
    "paused": ("1" * 20 + "-" * 10, [(0, 160, 96), (29, 160, 98)]),
    "far out": ("1" * 30, [(day, 235, 140) for day in (0, 10, 20, 29)]),
    "one slip": ("1" * 30, [(day, 195 if day == 15 else 130, 80) for day in range(0, 30, 3)]),
    "one day": ("1", [(0, 140, 85)]),
}


def cohort_of(patients, like):
    """`like` is a cohort whose first patient lends their covariates to all."""
    days = [
        (name, FIRST_DATE + pd.Timedelta(days=day), VALUES[dose], float(dose != "-"))
        for name, (doses, _) in patients.items()
        for day, dose in enumerate(doses)
    ]
    readings = [
        (name, FIRST_DATE + pd.Timedelta(days=day), *values)
        for name, (_, rows) in patients.items()
        for day, *values in rows
    ]
    covariates = plain_frames(like)["patients"].iloc[[0] * len(patients)]
    return cohort_from_frames(
        patients=covariates.assign(patient_id=list(patients)),
        adherence=pd.DataFrame(days, columns=["patient_id", "date", "adherent", "prescribed"]),
        readings=pd.DataFrame(readings, columns=["patient_id", "date", "sbp", "dbp"]),
    )


def printed(result):
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout))


def choose(page, label, option):
    """By keyboard alone."""
    box = page.get_by_role("combobox", name=label)
    box.fill(option)
    page.get_by_role("option", name=option).first.wait_for()
    box.press("Enter")
    settle(page)


def figure(page, key):
    """A key figure's value, and the lines under it."""
    box = page.locator(f".st-key-figure_{key}")
    lines = box.get_by_test_id("stMarkdown").inner_text().splitlines()
    return box.get_by_test_id("stMetricValue").inner_text(), *lines


def plan_cells(page, name):
    """The numbers in each cell of a plan's row, after its name."""
    row = page.locator(".st-key-what_if tbody tr").filter(has_text=name).last
    return [numbers_in(text) for text in row.locator("td, th").all_inner_texts()[1:]]


def as_shown(rows):
    """A day's rows of `margdlm patient`, in a page's order: the means, then each range."""
    return [*rows["mean"], *rows[["q05", "q95"]].to_numpy().ravel()]


@pytest.fixture(scope="session")
def odd_patients(sample_fit, sample_cohort):
    """The sample's fit, applied to patients who were not in it."""
    return Clinic(sample_fit, cohort_of(PATIENTS, sample_cohort))


@pytest.fixture(scope="session")
def weight_and_two_medications():
    """One outcome that is not BP, no dates, and a second medication that only some have."""
    cohort = simulate_study(60, seed=3, unknown_days=False).cohort
    days, readings = cohort.adherence, cohort.readings
    second = np.random.default_rng(0).integers(0, 2, len(days)).astype(float)
    second[days["patient_id"].str.endswith("2")] = np.nan
    cohort = replace(
        cohort,
        adherence=days.rename(columns={"adherent": "adherent_a"}).assign(adherent_b=second),
        readings=readings[["patient_id", "day"]].assign(weight=(readings["sbp"] / 4).round(1)),
        dated=False,
        defaults=Columns(("weight",), ("adherent_a", "adherent_b")),
    )
    return Clinic(run_fit(FitRequest(cohort, ess=100), workers=1), cohort)


@pytest.fixture(scope="session")
def real_trial(reference_data, tmp_path_factory):
    from agreement import write_pilot

    cohort = read_cohort([write_pilot(reference_data, tmp_path_factory.mktemp("trial"))])
    return Clinic(run_fit(FitRequest(cohort, ess=200), workers=1), cohort)


def what_if(patient, *plans, horizon=30, targets=TARGET):
    return WhatIf.of(patient, [AS_LATELY, *(plans or [EVERY_DOSE])], horizon, targets)


def assert_rows_are_the_pages(table, clinic, targets):
    """A worklist is worked out for many at once, and a page for one alone."""
    together = LastDays(clinic.system, clinic.design.timeline, clinic.design.x).agreements()
    for row in table.itertuples():
        found = what_if(patient := clinic.patient(row.patient_id), targets=targets)
        agreement, today = patient.trajectory.agreement, patient.trajectory.today
        assert together[clinic.ids.get_loc(patient.id)] == pytest.approx(agreement, abs=1e-6)
        if "outside the fit" not in row.marks:
            shown = row.mean_sbp, row.mean_dbp, row.gain_sbp, row.gain_dbp, row.chance_above_target
            alone = *today.marginals.mean, *found.gain.value, 1 - today.chance_below(found.target)
            assert shown == pytest.approx(alone, abs=1e-6)


def with_draws(clinic, **columns):
    return Clinic(replace(clinic.fit, draws=clinic.fit.draws.assign(**columns)), clinic.cohort)


def after_reading(clinic, name, day, values, doses=Dose.UNKNOWN):
    """The patient with one more reading, `day` days after their first day."""
    added = AddedReading(int(clinic.patient(name).timeline.first_day[0]) + day, BP, values, doses)
    extended = with_reading(only(clinic.cohort, name), added)
    return Clinic(clinic.fit, extended, clinic.in_study).patient(name)


def one_person(readings, units=(), **daily):
    """Readings are (day from 0, sbp, dbp, setting, hour), and each daily column starts on day 0."""
    first = (FIRST_DATE - pd.Timestamp(0)).days
    rows = pd.DataFrame(readings, columns=["day", *BP, "setting", "time"]).sort_values("day")
    rows = rows.assign(patient_id="a", day=rows["day"] + first, time=60 * rows["time"])
    days = pd.DataFrame(daily, dtype=float)
    return Cohort(
        pd.DataFrame({"patient_id": ["a"]}),
        days.assign(patient_id="a", day=days.index + first),
        rows.astype({"day": int, "sbp": float, "dbp": float, "time": float}),
        dated=True,
        defaults=Columns(BP, ("adherent",) * bool(daily)),
        dose_units=dict(units),
    )


def record_of(doses, readings, amounts=np.nan):
    daily = {"adherent": [VALUES[d] for d in doses], "prescribed": [d != "-" for d in doses]}
    cohort = one_person(readings, **daily, dose=amounts)
    first = int(cohort.adherence["day"][0])
    return PatientRecords(cohort, BP, ("adherent",)).of("a", first, len(doses))


@pytest.fixture(scope="session")
def home_monitoring(sample_fit):
    """Eight weeks of home readings and one visit. One drug is raised, and another added."""
    day = np.arange(56)
    weekdays, added = day % 7 < 5, day >= 35
    twice = ((142, 86, "home", 7), (134, 82, "home", 20))
    cohort = one_person(
        [*((d, *reading) for d in day for reading in twice), (55, 182, 99, "clinic", 10)],
        {"dose_amlodipine": "mg"},
        adherent=weekdays,
        adherent_amlodipine=weekdays,
        dose_amlodipine=np.where(day < 14, 5, 10),
        adherent_lisinopril=np.where(added, 1, np.nan),
        prescribed_lisinopril=added,
    )
    unknown = cohort.patients.assign(**dict.fromkeys(sample_fit.coding.covariates, np.nan))
    return Clinic(sample_fit, replace(cohort, patients=unknown))


def assert_no_scrolling(page):
    controls = page.locator(".st-key-patient_chart, .st-key-plan-second, .st-key-what_if table")
    assert controls.count() == 3
    for control in controls.all():
        box = control.bounding_box()
        assert box["y"] + box["height"] <= 768 and box["x"] + box["width"] <= 1366


def press(page, name):
    page.get_by_role("button", name=name).locator("visible=true").first.press("Enter")
    settle(page)
