"""Exports that were once misread or refused, each with the days that its rows describe."""

from pathlib import Path

import pytest
from export_cases import days, finding, readings
from reading_cases import assert_same

from margdlm.data.digest import cohort_digest
from margdlm.errors import InputError
from margdlm.readers.mapping import FileMapping, TableMapping
from margdlm.readers.reading import ReadOptions, Upload, read_cohort
from margdlm.readers.writing import cohort_zip

CASES = Path(__file__).parent / "cases"


def case(name, **options):
    return read_cohort(CASES / name, ReadOptions(**options))


def spelled(cohort, column="adherent"):
    return {patient: said for patient, (_, said) in days(cohort, column).items()}


@pytest.mark.parametrize(
    ("name", "patient", "first", "adherent"),
    [
        ("adheretech-late-first-dose", "7", "2025-03-13", "11"),
        ("as-needed-drug-makes-misses", "P1", "2025-03-13", "1111"),
        ("clevercap", "ID 7", "2025-03-13", "1001"),
        ("diary-tick-once-a-day", "P1", "2025-03-13", "11"),
        ("fhir-mimic-not-given", "P1", "2025-03-13", "101"),
        ("fhir-next-page", "p1", "2024-03-01", "111???"),
        ("fhir-titration", "p1", "2024-03-01", "111111"),
        ("fhir-versioned-medication", "p1", "2024-03-01", "10"),
        ("health-auto-export-doses", "P1", "2025-03-13", "10?1"),
        ("held-dose-counted-taken", "P1", "2025-03-13", "1001"),
        ("medisafe", "P1", "2025-03-13", "100"),
        ("medtimer", "P1", "2025-03-13", "1010"),
        ("mimic-emar", "501", "2025-03-13", "1010"),
        ("mytherapy", "P1", "2025-03-13", "101"),
        ("redcap-checkbox-blank", "1", "2024-03-01", "1?1"),
        ("redcap-checkbox-label", "1", "2024-03-01", "10"),
        ("redcap-label-events", "1", "2024-03-01", "10"),
        ("redcap-not-completed", "1", "2024-03-01", "1?0"),
        ("refused-column-dropped", "P1", "2025-03-13", "1001"),
        ("sav-adherent-labels2", "A", "2024-03-01", "101"),
        ("sdtm-dummy-missed", "A", "2024-03-01", "10000"),
        ("second-drug-before-start", "P1", "2025-03-13", "1111"),
    ],
)
def test_adherent_days(name, patient, first, adherent):
    assert days(case(name)) == {patient: (first, adherent)}


@pytest.mark.parametrize(
    ("name", "active"),
    [
        ("sdtm-background", {"A": "111", "B": "000"}),
        ("sdtm-dummy-missed", {"A": "11111"}),
        ("sdtm-frequency", {"A": "11111", "B": "11111", "C": "10001"}),
        ("sdtm-ongoing", {"A": "111111"}),
        ("sdtm-open-two-treatments", {"A": "1???????"}),
        ("sdtm-rfxendtc-is-start", {"A": "1111????"}),
        ("sdtm-uncertain-date", {"A": "1111?0"}),
    ],
)
def test_days_on_active_drug(name, active):
    cohort = case(name)
    assert spelled(cohort, "on_active_drug") == active
    assert "'DRUG X'" in finding(cohort, "counts as active").message


def test_a_diary_with_a_change_of_strength_and_a_second_medication():
    cohort = case("pill-diary")
    daily = cohort.adherence
    taken = daily[["adherent", "adherent_amlodipine", "adherent_lisinopril"]]
    assert (list(taken.sum()), list(taken.count())) == ([83, 92, 47], [124, 124, 62])
    assert list(daily["dose_amlodipine"]) == [5] * 30 + [10] * 94
    assert list(daily["dose_lisinopril"]) == [0] * 62 + [10] * 62
    assert list(daily["prescribed_lisinopril"] == 0) == [True] * 62 + [False] * 62
    assert cohort.dose_units == {"dose_amlodipine": "mg", "dose_lisinopril": "mg"}
    assert cohort.defaults.inputs == ("adherent",)


@pytest.mark.parametrize("name", ["pill-diary", "fhir-titration", "sdtm-background"])
def test_amounts_survive_the_plain_form(name):
    cohort = case(name)
    again = read_cohort(Upload("plain.zip", cohort_zip(cohort)))
    assert_same(again, cohort)
    assert again.dose_units == cohort.dose_units != {}
    assert cohort_digest(again) == cohort_digest(cohort)


def test_what_else_the_exports_hold():
    assert readings(case("mytherapy")) == [
        ("P1", "2025-03-13", 141, 88),
        ("P1", "2025-03-15", 137, 85),
    ]
    assert list(case("fhir-titration").adherence["dose"]) == [5, 5, 5, 10, 10, 10]
    assert spelled(case("fhir-versioned-medication"), "adherent_lisinopril") == {"p1": "11"}
    assert spelled(case("clevercap", dose_rule="at-least")) == {"ID 7": "1011"}
    assert finding(case("fhir-next-page"), "3 of its 6 records").kind == "flagged"
    assert list(case("redcap-label-events").patients["age"]) == [60]
    coded = case("redcap-nask-covariate").patients.set_index("patient_id")
    assert coded.isna().all(axis=1).to_dict() == {str(n): n == 6 for n in range(1, 9)}


def test_the_way_past_an_unexplained_column_works():
    with pytest.raises(InputError, match=r"'Primary Value' holds yes and no.*call it 'status'"):
        case("patchcap")
    mapping = FileMapping((TableMapping("P1.csv", columns={"Primary Value": "status"}),))
    assert spelled(case("patchcap", mapping=mapping)) == {"P1": "101"}
