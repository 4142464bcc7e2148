"""Other people's files, against their own answers or a count made from the file's rows."""

from datetime import time

import numpy as np
import pandas as pd
import pytest
from export_cases import days, iso, readings

from margdlm.errors import InputError
from margdlm.readers.reading import ReadOptions, read_cohort


@pytest.fixture
def public(reference_data):
    return lambda name, **options: read_cohort(
        [reference_data / "public" / name], ReadOptions(**options)
    )


def test_cleanadhdata_gives_that_tools_own_answer(public, reference_data):
    path = reference_data / "public/cleanadhdata/expected/implementation.xlsx"
    expected = pd.read_excel(path, "by patient", engine="calamine")
    ours = public("cleanadhdata/input", day_starts=time(3), dose_rule="at-least").adherence
    assert len(ours) == 2443
    assert ours["patient_id"].tolist() == expected["PatientCode"].tolist()
    assert list(map(iso, ours["day"])) == expected["Date"].dt.strftime("%Y-%m-%d").tolist()
    np.testing.assert_array_equal(ours["adherent"], expected["Implementation"])
    at_midnight = public("cleanadhdata/input", dose_rule="at-least").adherence
    assert at_midnight["adherent"].sum() < expected["Implementation"].sum()


def test_the_pilot_trial_has_its_supine_readings_and_its_days_on_drug(public, reference_data):
    cohort, folder = public("cdisc-pilot"), reference_data / "public/cdisc-pilot"
    vs = pd.read_csv(folder / "vs.csv.gz").query("VSPOS == 'SUPINE'").dropna(subset="VSSTRESN")
    for code, position in (("SYSBP", 2), ("DIABP", 3)):
        theirs = vs.loc[vs["VSTESTCD"] == code, ["USUBJID", "VSDTC", "VSSTRESN"]]
        ours = [(*row[:2], row[position]) for row in readings(cohort)]
        assert sorted(ours) == sorted(theirs.itertuples(index=False, name=None))
    ex = pd.read_csv(folder / "ex.csv").query("EXDOSE > 0")
    spans = zip(ex["USUBJID"], ex["EXSTDTC"], ex["EXENDTC"].fillna(ex["EXSTDTC"]), strict=True)
    dosed = {
        (patient, day)
        for patient, start, end in spans
        for day in range(*np.array([start, end], "datetime64[D]").astype(int) + np.array([0, 1]))
    }
    active = cohort.adherence.query("on_active_drug == 1")
    assert set(zip(active["patient_id"], active["day"], strict=True)) == dosed
    assert cohort.adherence["patient_id"].nunique() == 254


def test_the_seven_missed_doses_that_only_ec_shows(public):
    adherence = public("sdtm-example").adherence
    missed = adherence.query("adherent == 0")
    assert set(missed["patient_id"]) == {"CDISC009"}
    assert list(map(iso, missed["day"])) == [f"2013-02-{day}" for day in range(20, 27)]
    assert adherence[["adherent", "on_active_drug"]].sum().tolist() == [1583, 906]


@pytest.mark.parametrize(
    ("name", "doses", "expected"),
    [
        ("mems", None, {"999999": ("2022-03-07", "0010100111")}),
        ("adheretech", None, {"patient9": ("2023-11-28", "01111101")}),
        ("adheretech", 2, {"patient9": ("2023-11-28", "01111100")}),
        ("ecap1", 2, {"0001": ("2023-11-08", "000011100000000000110")}),
        ("ecap2", None, {"Test9999": ("2023-04-26", "000000110100000")}),
        # Each evening's cell was taken, and each morning's was not.
        ("simplemed", None, {"ABC 99": ("2023-11-28", "000")}),
        ("simplemed", 1, {"ABC 99": ("2023-11-28", "111")}),
    ],
)
def test_vendors_exports(public, name, doses, expected):
    assert days(public(f"device-exports/test_{name}.csv", doses_per_day=doses)) == expected


def test_readings_from_omron_fhir_and_redcap(public):
    assert readings(public("device-exports/omron.csv"))[0] == ("patient", "2025-01-06", 117, 76)
    fhir = public("fhir")
    assert [row[1:] for row in readings(fhir)] == [
        ("2012-09-17", 107, 60),
        ("2012-09-17", 107, None),
    ]
    assert days(fhir) == {"pat1": ("2015-01-15", "?")}
    assert [row[2] for row in readings(public("redcap/repeating-sparse.csv"))] == [
        110,
        111,
        112,
        114,
    ]
    with pytest.raises(InputError, match="no date field"):
        public("redcap/vignette-repeating.csv")
