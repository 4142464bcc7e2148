"""Inputs that 0.1.0 misread or refused, each with its right answer."""

from datetime import time
from pathlib import Path

import pytest
from export_cases import days, finding, readings
from reading_cases import assert_same, rows

from margdlm.data.digest import cohort_digest, details_digest
from margdlm.errors import InputError
from margdlm.readers.mapping import FileMapping, TableMapping
from margdlm.readers.reading import ReadOptions, Upload, read_cohort, read_one_patient
from margdlm.readers.writing import cohort_zip

CASES = Path(__file__).parent / "cases"
READINGS = {
    "apple-health-xml": "patient 2025-03-13 141/88, patient 2025-03-15 137/85",
    "bp-monitor-fl": "P1 2025-03-13 141/88, P1 2025-03-14 137/85, P1 2025-03-16 132/82",
    "copy-suffix-wrong-patient": "1 2025-03-13 121/78, 1 2025-03-14 119/76, 2 2025-03-14 165/99",
    "diary-date-once-a-day": (
        "P1 2025-03-13 135/84, P1 2025-03-13 141/88, P1 2025-03-14 133/82, P1 2025-03-14 139/87"
    ),
    "fhir-average-bp": "p1 2024-03-02 140/90",
    "fhir-average-bp-translated": "p1 2024-03-01 150/95, p1 2024-03-03 120/75",
    "fhir-deleted": "p1 2024-03-03 140/90",
    "fhir-identifier-subject": "p1 2024-03-02 140/90",
    "fhir-members": "p1 2024-03-02 150/95, p1 2024-03-03 140/90",
    "fhir-positions": "p1 2024-03-02 150/95",
    "fhir-snomed-sitting": "p1 2024-03-02 150/95, p1 2024-03-03 140/90",
    "fhir-two-servers": (
        "a.example.org/fhir/1 2024-03-02 170/100, b.example.org/fhir/1 2024-03-03 120/70"
    ),
    "float-ids": "101 2025-03-13 141/88, 101 2025-03-15 137/85",
    "health-auto-export-bp": "P1 2025-03-13 141/88, P1 2025-03-15 137/85",
    "medisana-units": "P1 2025-03-13 141/88, P1 2025-03-14 137/85",
    "mimic-omr": "501 2025-03-13 141/88, 501 2025-03-15 135/83, 501 2025-03-15 137/85",
    "omop-measurement": "7 2025-03-13 141/88",
    "omron-spanish": "P1 2025-01-13 141/88, P1 2025-04-14 137/85",
    "one-patient-diary": "P1 2025-03-13 141/88, P1 2025-03-14 139/87, P1 2025-03-15 137/85",
    "parquet": "P1 2025-03-13 141/88",
    "samsung-health": "patient 2025-03-13 141/88, patient 2025-03-15 137/85",
    "sdtm-bound": "A 2024-03-01 /120, A 2024-03-02 150/90",
    "sdtm-dataset-json": "A 2024-03-01 150/95, A 2024-03-03 150/95",
    "sheet-1-wrong-patient": "1 2025-03-14 121/78, 2 2025-03-14 165/99",
    "sheet-name-merges-patients": "P1 2025-03-13 141/80, P2 2025-03-13 120/80",
    "shifted-years": "P1 2150-03-13 141/88, P1 2150-03-15 137/85",
    "withings-folder-id": "P1 2025-03-13 141/88, P1 2025-03-15 137/85",
}
DAYS = {
    "fhir-identifier-subject": {"p1": ("2024-03-01", "111")},
    "fhir-two-servers": {
        "a.example.org/fhir/1": ("2024-03-01", "0"),
        "b.example.org/fhir/1": ("2024-03-01", "11"),
    },
    "float-ids": {"101": ("2025-03-13", "1101")},
    "one-patient-diary": {"P1": ("2025-03-13", "101")},
    "sdtm-dataset-json": {"A": ("2024-03-01", "111")},
    "shifted-years": {"P1": ("2150-03-13", "1101")},
}
NOTED = {
    "fhir-average-bp": "average blood pressures",
    "fhir-deleted": "were deleted",
    "fhir-positions": "Left out: 1 standing",
    "sdtm-bound": "VSSTRESC are not a blood pressure",
}


def case(name, **options):
    return read_cohort(CASES / name, ReadOptions(**options))


def spelled(cohort):
    return ", ".join(
        f"{patient} {day} {format(sbp, 'g') if sbp else ''}/{dbp:g}"
        for patient, day, sbp, dbp in readings(cohort)
    )


@pytest.mark.parametrize("name", READINGS)
def test_each_case_gives_its_right_answer(name):
    cohort = case(name)
    assert spelled(cohort) == READINGS[name]
    assert name not in DAYS or days(cohort) == DAYS[name]
    assert name not in NOTED or finding(cohort, NOTED[name]).rows


def test_one_patients_three_files():
    cohort = read_one_patient(CASES / "one-patient-three-files")
    measured, daily = cohort.readings, cohort.adherence
    assert measured["setting"].value_counts().to_dict() == {"home": 227, "clinic": 2}
    assert (daily["adherent"].sum(), daily["adherent"].count()) == (83, 124)
    home = measured[measured["setting"] == "home"]
    week = home[home["day"] > daily["day"].max() - 7]
    assert (len(week), *week[["sbp", "dbp"]].mean().round()) == (12, 131, 82)
    assert sorted(home["time"][home["day"] == home["day"].min()]) == [7 * 60 + 5, 20 * 60 + 38]
    assert cohort.defaults.outcomes == ("sbp", "dbp")
    again = read_cohort(Upload("again.zip", cohort_zip(cohort)))
    assert_same(again, cohort)
    assert (cohort_digest(again), details_digest(again)) == (
        cohort_digest(cohort),
        details_digest(cohort),
    )


def test_intakes_beside_readings_are_doses_taken():
    cohort = case("bp-monitor-fl")
    assert days(cohort, "adherent_ramipril") == {"P1": ("2025-03-13", "11?1")}
    assert days(cohort, "adherent_amlodipine") == {"P1": ("2025-03-13", "?1??")}


def test_race_goes_by_its_code():
    assert [row[-1] for row in rows(case("fhir-race"), "patients")] == [
        "White",
        "White",
        None,
        None,
    ]


@pytest.mark.parametrize("option", [{"day_starts": time(5)}, {"time_zone": "America/Bogota"}])
def test_one_instant_is_one_day_for_doses_and_readings(option):
    cohort = case("utc-readings-not-shifted", **option)
    assert days(cohort) == {"P1": ("2025-03-13", "11")}
    assert spelled(cohort) == "P1 2025-03-13 141/88, P1 2025-03-15 137/85"


def test_fhir_in_utc_is_flagged_until_it_has_a_zone():
    flagged = [
        f.file
        for f in case("fhir-utc").report.findings
        if "in UTC" in f.message and f.kind == "flagged"
    ]
    assert sorted(flagged) == ["b.json [MedicationAdministration]", "b.json [Observation]"]
    local = case("fhir-utc", time_zone="America/New_York")
    assert days(local) == {"p1": ("2024-03-01", "111")}
    assert (spelled(local), local.readings["time"].item()) == ("p1 2024-03-02 140/90", 21 * 60)


def test_a_refusal_names_the_file_and_a_way_that_works():
    with pytest.raises(InputError, match=r"readings\.rds: R's own format.*write\.csv"):
        case("r-rds")
    with pytest.raises(InputError, match=r"P1\.csv has no column that is known as doses or pres"):
        case("japanese-headers")
    columns = {"日付": "date", "最高血圧(mmHg)": "sbp", "最低血圧(mmHg)": "dbp"}
    mapped = case("japanese-headers", mapping=FileMapping((TableMapping("P1.csv", None, columns),)))
    assert spelled(mapped) == "P1 2025-03-13 141/88, P1 2025-03-14 137/85"
