import pandas as pd
import pytest
from clinic_cases import TARGET, what_if
from running_app import numbers_in

from margdlm.analysis.worklist import ranking
from margdlm.reporting.patient.readout import Readout
from margdlm.reporting.worklist import filtered, for_download, for_screen, ordered, orders, summary


@pytest.fixture(scope="module")
def table(odd_patients):
    return ranking.worklist(odd_patients, TARGET)


def test_each_order_puts_the_most_pressing_first_and_the_unknown_last(table, odd_patients):
    by = orders(Readout.of(odd_patients.fit), (140, 90))
    highest = ordered(table, by["Highest systolic"])
    assert highest["mean_sbp"].dropna().is_monotonic_decreasing
    assert highest["patient_id"].iloc[-1] == "far out"
    assert ordered(table, by["Fewest doses"])["share_taken_lately"].dropna().is_monotonic_increasing
    assert ordered(table, by["Largest fall"])["patient_id"].iloc[0] in ("stopped", "paused")
    assert ordered(table, by["Id"])["patient_id"].tolist() == sorted(table["patient_id"])


def test_filters(table):
    def ids(*choices):
        return filtered(table, *choices)["patient_id"].tolist()

    assert ids(ranking.ABOVE_MISSING, "stopped", "") == ["stopped"]
    assert ids(None, None, " FAR ") == ["far out"]
    assert ids(None, None, ".*") == []


def test_the_screen_gives_percentages_and_a_fall_and_the_file_a_change(table, odd_patients):
    patient, row = odd_patients.patient("one reading"), table["patient_id"] == "one reading"
    every, lately = (what_if(patient).futures[n].level.value[0] for n in (1, 0))
    shown = for_screen(table, Readout.of(patient.fit))[row].iloc[0]
    assert shown["gain_sbp"] == round(lately - every, 1) > 0
    assert shown["share_taken_lately"] == pytest.approx(100 * 14 / 21)
    above = 1 - patient.trajectory.today.chance_below((140, 90))
    assert shown["chance_above_target"] == pytest.approx(100 * above)
    saved = for_download(table, odd_patients, TARGET)[row].iloc[0]
    assert (saved["gain_sbp"], saved["recent_doses"]) == (round(every - lately, 2), "●●○" * 7)


def test_the_summary_counts_each_group(odd_patients):
    table = pd.DataFrame(
        {
            "group": [ranking.ABOVE_MISSING] * 2 + [ranking.ABOVE_TAKING] * 3 + [ranking.BELOW],
            "chance_above_target": [0.6, 0.9, 0.9, 0.9, 0.7, 0.2],
            "share_taken_lately": 0.5,
            "scale": "",
        }
    )
    said = summary(table, Readout.of(odd_patients.fit), TARGET)
    assert numbers_in(said) == [2, 6, 140, 90, 3, 1]
