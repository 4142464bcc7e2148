"""A filter keeps what it says, counts what it leaves out, and travels with the fit."""

import html
import re
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import margdlm
from margdlm.analysis.cohort_glance import overview
from margdlm.analysis.patient.clinic import Clinic
from margdlm.api.data import cohort_of
from margdlm.api.fit import fit_of
from margdlm.data.filters import apply_filter
from margdlm.errors import InputError
from margdlm.model.specification import Specification
from margdlm.reporting.cohort_glance import describe, flow_table

IDS = list("ABCDE")


@pytest.fixture(scope="module")
def cohort():
    """Each starts ten days after the last, and is read on their days 1, 5 and 9."""
    starts = dict(zip(IDS, pd.date_range("2021-01-01", periods=5, freq="10D"), strict=True))

    def rows(days):
        return pd.DataFrame(
            [(who, start + pd.Timedelta(days=d)) for who, start in starts.items() for d in days],
            columns=["patient_id", "date"],
        )

    patients = {
        "patient_id": IDS,
        "age": [50, 65, 70, np.nan, 80],
        "site": ["North", "North", "Leeds, UK", "South", "South"],
        "band": ["<65", ">=65", ">=65", "<65", ">=65"],
        "obese": [1, 0, 0, 1, 1],
    }
    frames = {
        "patients": pd.DataFrame(patients),
        "adherence": rows(range(10)).assign(adherent=[1, 0] * 25),
        "readings": rows((0, 4, 8)).assign(sbp=np.arange(130, 145), dbp=np.arange(80, 95)),
    }
    return cohort_of(frames)


@pytest.mark.parametrize(
    ("where", "ids", "readings", "days"),
    [
        (["age>=65"], "BCE", 9, 30),
        (["AGE > 65", "age<80"], "C", 3, 10),
        (["age!=65"], "ACE", 9, 30),
        (['site=north,"Leeds, UK"'], "ABC", 9, 30),
        (["site!=North", "obese=yes"], "DE", 6, 20),
        (["band=>=65"], "BCE", 9, 30),
        (["date<2021-01-15"], "AB", 4, 14),
        (["date>=2021-02-05"], "DE", 4, 20),
        (["day<=5"], "ABCDE", 10, 25),
        (["day>5"], "ABCDE", 5, 50),
    ],
)
def test_what_is_kept(cohort, where, ids, readings, days):
    found = apply_filter(cohort, where)
    assert "".join(found.cohort.patients["patient_id"]) == ids
    assert (len(found.cohort.readings), len(found.cohort.adherence)) == (readings, days)
    assert sum(step.patients for step in found.exclusions) == 5 - len(ids)
    assert sum(step.readings for step in found.exclusions) == 15 - readings


@pytest.mark.parametrize(
    ("condition", "said"),
    [
        ("height>1", "The columns are: age, site"),
        ("patient_id=A", "is not a column"),
        ("age>", "needs one value"),
        ("age>1,2", "needs one value"),
        ("age>nan", "is no number"),
        ("site=Nroth", "Choose from: Leeds"),
        ("site>North", "puts text in order"),
        ("date<01/02/2021", "year-month-day"),
        ("date=2021-01-01", "start or the end"),
        ("age>100", "No reading is left"),
    ],
)
def test_a_bad_condition_says_what_to_write(cohort, condition, said):
    with pytest.raises(InputError, match=said):
        apply_filter(cohort, [condition])


def test_the_flow_adds_up_and_a_missing_value_is_reported(cohort):
    undosed = replace(cohort, adherence=cohort.adherence.query("patient_id != 'B'"))
    glance = overview(undosed, Specification(where=("age>=65", "day<=5")))
    assert flow_table(glance).data.to_numpy().tolist() == [
        ["Read", 5, 15],
        ["Outside the filter age>=65", -2, -6],
        ["Outside the filter day<=5", 0, -2],
        ["No record of doses", -1, -3],
        ["Analysed", 2, 4],
    ]
    assert describe(glance) == "5 patients read; 2 analysed, with 4 readings"
    assert any("For 1 of those patients the value is missing" in f.message for f in glance.findings)


def test_a_filtered_fit_is_that_of_the_subset_and_its_report_repeats_it(
    run_cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    data = margdlm.simulate(50, seed=2, days=21, readings=3)
    data.save("data")
    settings = {"model": "average", "outcomes": "sbp", "covariates": "age", "ess": 100}
    result = margdlm.compare("data", scores=False, where="sex=male", **settings)
    men = data.patients.query("sex == 'male'")
    frames = {n: getattr(data, n).merge(men[["patient_id"]]) for n in ("adherence", "readings")}
    fit = result.fits["average"]
    pd.testing.assert_frame_equal(
        fit.draws, margdlm.fit(frames | {"patients": men}, **settings).draws
    )
    assert "sex=male" in repr(fit) and result.tables["baseline"]["known"][0] == len(men)
    result.save("out")
    page = html.unescape((tmp_path / "out/report.html").read_text("utf-8"))
    assert "average model, where sex=male (simulated data)</h1>" in page
    command = re.search('<pre id="command">margdlm (.*?)</pre>', page)[1]
    assert f"where sex=male: {len(men)} patients" in run_cli(*shlex.split(command)).stdout
    pd.testing.assert_frame_equal(margdlm.load_fit("fit").draws, fit.draws)


def test_a_level_that_only_filtered_out_patients_have_stops_no_patients_chart():
    data = margdlm.simulate(30, seed=2, days=21, readings=3)
    patients = data.patients.assign(site=["far"] * 2 + ["north", "south"] * 14)
    frames = {"patients": patients, "adherence": data.adherence, "readings": data.readings}
    fit = margdlm.fit(frames, outcomes="sbp", covariates="site", where="site!=far", ess=100)
    outside, inside = patients["patient_id"][[0, 2]]
    unknown = frames | {"patients": patients.replace("far", None)}
    for who in (outside, inside):
        found, expected = (margdlm.patient(given, fit, who).table for given in (frames, unknown))
        pd.testing.assert_frame_equal(found, expected)
    assert len(Clinic(fit_of(fit), cohort_of(frames)).ids) == 30
    with pytest.raises(InputError, match="never saw"):
        margdlm.patient(frames | {"patients": patients.replace("north", "nroth")}, fit, inside)
