"""One person's own files, with no fit and no id."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from clinic_cases import EXAMPLE_PATIENT, printed
from running_app import numbers_in

import margdlm
from margdlm import InputError
from margdlm.bundle import SAMPLE_FIT

DIARY, HOME = EXAMPLE_PATIENT / "pill_diary.csv", EXAMPLE_PATIENT / "home_monitor.csv"


def ago(days):
    return date.today() - timedelta(days)


@pytest.fixture
def files(tmp_path):
    def write(**texts):
        for name, lines in texts.items():
            (tmp_path / f"{name}.csv").write_text("\n".join(lines))
        return [tmp_path / f"{name}.csv" for name in texts]

    return write


def diary(*medications, days=range(28)):
    rows = (f"{ago(d)},{name},{'yes' if d % 4 else 'no'}" for d in days for name in medications)
    return ["date,medication,taken", *rows]


def test_one_reading_gives_the_trials_effect_and_says_so(files, run_cli):
    paths = files(readings=["date,sbp,dbp", f"{ago(0)},182,96"], diary=diary("Amlodipine"))
    command = run_cli("patient", *paths, "--future", "1" * 90)
    always, never = printed(command), margdlm.patient(paths, future="0" * 90).table
    assert (always["mean"] - never["mean"]).tail(2).tolist() == pytest.approx([-9, -5.5], abs=1)
    (basis,) = (line for line in command.stderr.splitlines() if "published trials" in line)
    trials, own = numbers_in(basis)
    assert trials > 90 and trials + own == 100
    assert "Note: Very high reading: 182/96" in command.stderr
    assert "amlodipine: taken on 21 of 28 days" in command.stderr


def test_readings_alone_give_a_level_and_a_trend_and_no_plan():
    result = margdlm.patient(HOME)
    week = pd.read_csv(HOME).tail(12).iloc[:, 2:4].mean()
    assert result.table["mean"].tail(2).tolist() == pytest.approx(week.tolist(), abs=4)
    said = " ".join(result.summary)
    assert "readings fell by about" in said and "A diary of doses would show" in said
    assert "Home" in {trace.name for trace in result.figure().data}
    with pytest.raises(InputError, match="needs a diary"):
        margdlm.patient(HOME, future="11")


def test_a_diary_alone_gives_the_pattern_of_doses(run_cli):
    command = run_cli("patient", DIARY)
    assert printed(command).empty and command.stdout.startswith("day,outcome,mean,q05,q95,")
    assert "taken on 92 of 124 days, missed in breaks and on scattered days" in command.stderr
    missed = margdlm.patient(DIARY).figure().select_traces({"name": "missed"})
    assert [len(trace.x) for trace in missed] == [124 - 92, 62 - 47]


def test_a_reading_from_the_future_is_left_out_and_named(files):
    past, future = f"{ago(3)},150,95", f"{ago(-365)},120,70"
    result = margdlm.patient(files(readings=["date,sbp,dbp", past, future]))
    assert result.table["date"].max() == pd.Timestamp(ago(3))
    assert any("1 reading dated in the future" in note for note in result.notes)
    with pytest.raises(InputError, match="dated in the future"):
        margdlm.patient(files(readings=["date,sbp,dbp", future]))


def test_a_slip_in_the_year_does_not_stretch_the_record(files):
    result = margdlm.patient(files(diary=diary("ramipril", days=[7300, *range(8), -400])))
    assert "ramipril: taken on 6 of 8 days." in result.summary
    said = " ".join(result.notes)
    assert "1 day of doses over 5 years before" in said and "1 day of doses dated in the" in said


def test_a_diary_that_misses_the_readings_explains_nothing(files):
    readings = ["date,sbp,dbp", *(f"{ago(day)},160,100" for day in range(3))]
    result = margdlm.patient(files(readings=readings, diary=diary("ramipril", days=range(60, 70))))
    assert any("No reading falls within the diary" in note for note in result.notes)
    assert "Above target; whether doses were missed in the last 60 days is not known." in (
        result.summary
    )


def test_two_peoples_files_are_never_taken_for_one(files):
    paths = files(
        anna=["date,sbp,dbp", f"{ago(1)},150,95"], bert=["date,sbp,dbp", f"{ago(1)},120,70"]
    )
    with pytest.raises(InputError, match=r"2 people.*anna.*bert"):
        margdlm.patient(paths)
    assert margdlm.patient(paths, id="bert").table["mean"].tolist() == pytest.approx(
        [120, 70], abs=4
    )


def test_only_drugs_for_bp_are_given_the_trials_effect(files):
    readings = ["date,sbp,dbp", f"{ago(0)},150,95"]
    paths = files(readings=readings, diary=diary("Atorvastatin", "Norvasc", "Ramipril"))

    def fall(**choice):
        result = margdlm.patient(paths, future="0" * 60, **choice)
        means = result.table.query("outcome == 'sbp'")["mean"]
        return means.iloc[-1] - means.iloc[27], " ".join(result.notes)

    (two, said), (one, _) = fall(), fall(inputs=["Ramipril"])
    assert "Left out as not for BP: atorvastatin. Taken to be for BP: norvasc." in said
    assert two / one == pytest.approx(2, abs=0.2)
    with pytest.raises(InputError, match="no medication 'losartan'"):
        fall(inputs=["losartan"])


def test_a_cohorts_fit_needs_no_id_and_no_covariates():
    result = margdlm.patient([HOME, DIARY], SAMPLE_FIT)
    said = " ".join(result.notes)
    assert "made on simulated data" in said and "taken at the cohort's average: age" in said
    assert np.isfinite(result.table["mean"]).all() and len(result.table) == 2 * 124
