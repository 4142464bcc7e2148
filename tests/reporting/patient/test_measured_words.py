import numpy as np
import plotly.graph_objects as go
import pytest
from clinic_cases import one_person, record_of, what_if
from running_app import numbers_in

from margdlm.analysis.patient.clinic import Clinic
from margdlm.analysis.patient.one_person import suited_to
from margdlm.analysis.patient.targets import BP, Targets
from margdlm.analysis.worklist.ranking import worklist
from margdlm.bundle import HOME_FIT
from margdlm.fits.storage import load_fit
from margdlm.reporting.charts.patient.figure import View, patient_sketch
from margdlm.reporting.files.handout import handout
from margdlm.reporting.patient import answers, measured
from margdlm.reporting.patient.readout import Readout

READOUT, USUAL = Readout(BP, (0, 0)), Targets.for_bp(BP)


@pytest.fixture(scope="module")
def found(home_monitoring):
    return what_if(home_monitoring.patient_at(0), targets=USUAL)


def test_what_was_measured_comes_first_each_against_its_own_target(found):
    home, clinic, doses, estimate = answers.tiles(found)
    assert (home.label, home.value) == ("Home, last 7 days", "138/84")
    assert home.lines == ("14 readings · target 135/85", "morning 142/86 · evening 134/82")
    assert (clinic.value, *clinic.lines) == (
        "182/99",
        "27 Apr · target 140/90",
        "44.0/15.0 above home",
    )
    assert (doses.label, doses.value) == ("All doses, last 28 days", "20 of 28")
    assert doses.lines == ("amlodipine: misses weekends", "lisinopril: none missed")
    chance = found.patient.trajectory.today.chance_below((135, 85))
    assert estimate.lines[1] == f"{chance:.0%} chance below 135/85"


def test_the_worklist_judges_a_home_record_by_the_home_target(found, home_monitoring):
    (row,) = worklist(home_monitoring, USUAL).itertuples()
    chance = found.patient.trajectory.today.chance_below((135, 85))
    assert (row.chance_above_target, row.marks) == (pytest.approx(1 - chance), "very high reading")


def test_the_record_in_words(found):
    assert measured.record_words(found.patient.record) == [
        "112 home and 1 clinic readings.",
        "Every dose taken on 40 of 56 days.",
        "amlodipine: taken on 40 of 56 days, missed mostly at weekends; at 5 mg, from 17 Mar 2025 "
        "at 10 mg.",
        "lisinopril: taken on 21 of 21 days, none missed; due from 7 Apr 2025.",
    ]


def test_an_extreme_reading_is_named_on_paper_too(found, home_monitoring):
    (said,) = measured.alerts(found.patient.record, READOUT)
    assert said == "Very high reading: 182/99 in the clinic on 27 Apr 2025."
    assert said in handout(found, home_monitoring.cohort).decode()


def test_the_chart_has_a_shape_for_each_setting_and_a_row_for_each_medication(found):
    chart = go.Figure(patient_sketch(found.patient, found.futures, USUAL, View()))
    home, clinic = (next(chart.select_traces({"name": n})) for n in ("Home", "Clinic"))
    assert (len(home.y), list(clinic.y)) == (112, [182])
    assert home.marker.symbol != clinic.marker.symbol
    assert chart.layout.yaxis3.ticktext == ("amlodipine", "lisinopril")
    marks = {
        text: str(np.datetime64(int(x + 43_200_000), "ms"))[:10]
        for trace in chart.select_traces({"mode": "markers+text"})
        for x, text in zip(trace.x, trace.text, strict=True)
    }
    assert marks == {"5 mg": "2025-03-03", "10 mg": "2025-03-17", "start": "2025-04-07"}
    labels = " ".join(label.text for label in chart.layout.annotations)
    assert "Home target 135" in labels and "Clinic target 140" in labels


def test_days_that_are_not_known_are_not_called_the_last_days():
    tile = measured.doses_tile(record_of("1" * 30 + "0101" + "?" * 6, []))
    assert (tile.label, tile.value) == ("Doses, last 28 known days", "26 of 28")


@pytest.mark.parametrize(
    ("slope", "words"), [(-0.5, "fell by about 14.5/14.5"), (0.5, "rose by"), (0, "no clear trend")]
)
def test_a_trend_has_its_direction(slope, words):
    rows = [
        (d, 150 + slope * d + (d in (9, 20)), 95 + slope * d, "home", np.nan) for d in range(30)
    ]
    assert words in measured.trend_words(record_of("1" * 30, rows), READOUT, "home")


def test_under_the_layered_model_a_slip_is_ringed_and_a_visit_has_its_gap():
    fit = load_fit(HOME_FIT)
    home = [(day, 205 if day == 25 else 130, 80, "home", 20) for day in range(28)]
    visits = [(day, 150, 92, "clinic", 14) for day in (0, 9, 18, 27)]
    alone = one_person(home + visits, **dict.fromkeys(fit.layout.inputs, np.ones(28)))
    found = what_if(Clinic(fit, suited_to(fit, alone)).patient("a"), targets=USUAL)
    *_, clinic, _, estimate = answers.tiles(found)
    assert numbers_in(estimate.value) == pytest.approx([130, 80], abs=2)
    assert estimate.lines[1].endswith("below 135/85") and clinic.lines[1].endswith("above home")
    assert 10 < numbers_in(clinic.lines[1])[0] < 20
    assert answers.flagged_readings(found.patient).endswith("real: 205/80 on 28 Mar.")
    chart = go.Figure(patient_sketch(found.patient, found.futures, USUAL, View()))
    for name in ("Home", "Little weight"):
        assert 205 in next(chart.select_traces({"name": name})).y
