"""Which days and readings a patient's timeline holds, and what it says about the rest."""

import numpy as np
import pytest
from small_cohorts import cohort_of, lay_out, marks_of

from margdlm.data.timeline import Dose, build_timeline
from margdlm.errors import InputError


def named(timeline, kind):
    return [finding.patients for finding in timeline.findings if finding.kind == kind]


def test_day_1_is_the_earlier_of_monitoring_and_reading():
    timeline = lay_out(cohort_of({"A": "110", "B": "01"}, {"A": [-2, 1], "B": [1, 1, 4]}))
    assert marks_of(timeline) == {"A": "??110", "B": "01???"}
    assert timeline.first_day.tolist() == [98, 100]
    assert timeline.reading_day.tolist() == [0, 3, 1, 1, 4]
    assert timeline.reading_counts.tolist() == [2, 3]


@pytest.mark.parametrize("window", [0, 3, 14])
def test_the_window_includes_its_last_day_and_no_more(window):
    days = [-window - 1, -window, 1 + window, 2 + window]
    timeline = lay_out(cohort_of({"A": "11", "B": "1"}, {"A": days}), reading_window=window)
    assert marks_of(timeline)["A"] == "?" * window + "11" + "?" * window
    assert timeline.values[:, 0].tolist() == [121, 122]
    assert named(timeline, "left out") == [("A",)]


def test_patients_without_a_record_are_listed_and_those_without_readings_stay():
    doses = {"A": "", "B": "10", "C": "??", "D": "1", "E": ""}
    timeline = lay_out(cohort_of(doses, {"A": [0], "B": [1], "C": [0], "E": [0]}))
    assert marks_of(timeline) == {"B": "10", "D": "1"}
    assert timeline.values[:, 0].tolist() == [121]
    assert named(timeline, "left out") == [("A", "C", "E")]


def test_neither_a_pause_nor_an_unknown_day_counts_against_adherence():
    timeline = lay_out(cohort_of({"A": "110--??1", "B": "--"}))
    assert marks_of(timeline) == {"A": "110--??1", "B": "--"}
    np.testing.assert_array_equal(timeline.share_taken("adherent"), [0.75, np.nan])
    assert timeline.count_days("adherent", Dose.PAUSED, Dose.UNKNOWN).tolist() == [4, 2]


def test_a_medication_with_no_dose_was_never_prescribed():
    cohort = cohort_of({"A": "1?0", "B": "??"}, column="adherent_a")
    cohort.adherence["adherent_b"] = 1.0
    timeline = build_timeline(cohort, ["sbp"], ["adherent_a", "adherent_b"])
    assert marks_of(timeline, "adherent_a") == {"A": "1?0", "B": "xx"}
    assert ("B",) in named(timeline, "assumed")


def test_a_quantity_is_carried_within_a_patient_and_never_to_the_next():
    cohort = cohort_of({"A": "1111", "B": "11", "C": "11"})
    cohort.adherence["salt"] = [np.nan, 3, np.nan, 5, np.nan, np.nan, np.nan, 7]
    timeline = build_timeline(cohort, ["sbp"], ["adherent", "salt"])
    assert timeline.levels["salt"].tolist() == [3, 3, 3, 5, 0, 0, 7, 7]
    assert "carried forward" in timeline.findings[-1].message


def test_a_reading_of_none_of_the_chosen_outcomes_does_not_move_day_1():
    cohort = cohort_of({"A": "11"}, {"A": [-3, 1]})
    cohort.readings.loc[0, "sbp"] = np.nan
    assert marks_of(lay_out(cohort)) == {"A": "11"}


def test_selecting_keeps_each_patients_own_days_and_readings():
    doses = {"A": "10", "B": "0?1", "C": "1111"}
    chosen = lay_out(cohort_of(doses, {"A": [1], "C": [0, 3]})).select([2, 1, 0])
    assert list(marks_of(chosen).items()) == list(doses.items())[::-1]
    assert chosen.reading_counts.tolist() == [2, 0, 1]
    assert chosen.reading_day.tolist() == [0, 3, 1]
    assert chosen.values[:, 0].tolist() == [121, 122, 120]


@pytest.mark.parametrize(
    ("marks", "outcome", "daily_input", "words"),
    [
        ("1", "pulse", "adherent", "'pulse'.*--outcomes"),
        ("1", "sbp", "dose", "'dose'.*--inputs"),
        ("??", "sbp", "adherent", "No patient has a known day"),
    ],
)
def test_what_cannot_be_laid_out_is_refused(marks, outcome, daily_input, words):
    with pytest.raises(InputError, match=words):
        build_timeline(cohort_of({"A": marks}), [outcome], [daily_input])
