"""A cohort from the model passes the checks of fit, and one that breaks the model does not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.special import ndtr

from margdlm.analysis.results.residuals import check_fit, judge_residuals
from margdlm.fits.fitting import run_fit
from margdlm.fits.request import FitRequest
from margdlm.model.specification import Specification
from margdlm.reporting.results.fit_checks import check_headline, problems
from margdlm.simulation.study import simulate_study


@pytest.fixture(scope="module")
def cohort():
    return simulate_study(250, seed=1, readings_per_patient=6, days=60, unknown_days=False).cohort


def checked(cohort, sbp=None, model="personal"):
    if sbp is not None:
        cohort = replace(cohort, readings=cohort.readings.assign(sbp=sbp))
    chosen = Specification(model, outcomes=("sbp",), covariates=("age",))
    return check_fit(run_fit(FitRequest(cohort, chosen, ess=100), workers=1), cohort)


def test_a_cohort_from_the_model_passes(cohort):
    check = checked(cohort)
    z = check.residuals["z"]
    assert check.passed
    assert not judge_residuals(check.residuals[:60]).passed
    assert len(z) == len(cohort.readings)
    assert abs(z.std() - 1) < 4 / np.sqrt(2 * len(z))
    assert check.bins.groupby("axis")["readings"].sum().tolist() == [len(z)] * 3
    assert np.abs(check.coverage["found"] - check.coverage["expected"]).max() < 2 / np.sqrt(len(z))


def study_day(cohort):
    first = cohort.adherence.groupby("patient_id")["day"].min()
    return cohort.readings["day"] - cohort.readings["patient_id"].map(first)


def test_wild_readings_show(cohort):
    rng = np.random.default_rng(0)
    wild = 120 * (rng.random(len(cohort.readings)) < 0.03)
    check = checked(cohort, cohort.readings["sbp"] + wild)
    assert "too many readings are far out (Systolic)" in problems(check)
    assert check_headline(check).startswith("The model misses something")
    assert check.quantiles["found"].iloc[-1] > check.quantiles["expected"].iloc[-1] + 1


def test_a_rise_and_fall_over_time_shows(cohort):
    check = checked(cohort, cohort.readings["sbp"] + 20 * np.sin(np.pi * study_day(cohort) / 60))
    assert any("with time" in problem for problem in problems(check))


def test_noise_that_grows_with_the_level_shows(cohort):
    rng = np.random.default_rng(0)
    level = np.repeat(rng.normal(0, 0.25, 250), 6)
    check = checked(cohort, 130 * np.exp(level + rng.normal(0, 0.1, len(level))))
    assert "the spread changes with level (Systolic)" in problems(check)


def test_a_static_model_misses_a_strong_daily_effect(cohort):
    recent = cohort.adherence.groupby("patient_id")["adherent"].transform(
        lambda days: days.rolling(7, min_periods=1).mean()
    )
    daily = cohort.adherence.assign(recent=recent)
    sbp = cohort.readings["sbp"] - 60 * cohort.readings.merge(daily, how="left")["recent"].ffill()
    found = problems(checked(cohort, sbp, "average"))
    assert any("with recent doses" in problem for problem in found)
    assert problems(checked(cohort, sbp)) == ()


@pytest.mark.parametrize("stay", [0, 0.4])
def test_readings_sorted_within_a_day_neither_feign_nor_hide_persistence(stay):
    rng, shape = np.random.default_rng(0), (60, 40, 2)
    days = lfilter([np.sqrt(1 - stay**2)], [1, -stay], rng.normal(size=shape[:2]))
    z = np.sort(days[..., None] + rng.normal(size=shape)).ravel() / np.sqrt(2)
    patient, day, _ = np.indices(shape).reshape(3, -1)
    residuals = pd.DataFrame({"patient": patient, "day": day, "z": z, "pit": ndtr(z)})
    checks = judge_residuals(residuals.assign(outcome="sbp", level=0.0, adherence=1.0)).checks
    lag = checks.set_index("check").loc["lag"]
    assert lag["value"] == pytest.approx(stay * 2 / 3, abs=0.06) and lag["failed"] == bool(stay)
