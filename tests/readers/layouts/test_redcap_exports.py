import pytest
from export_cases import days, finding, fixture, read, readings

from margdlm.errors import InputError

READINGS = [
    ("R1", "2024-04-15", 146, 88),
    ("R1", "2024-04-15", 150, 90),
    ("R1", "2024-04-17", 141, 85),
]
DAYS = {"R1": ("2024-04-15", "1?0"), "R2": ("2024-04-20", "1")}


def test_repeating_instruments():
    cohort = read("redcap.csv")
    assert (readings(cohort), days(cohort)) == (READINGS, DAYS)
    assert list(cohort.patients) == ["patient_id", "age", "sex", "race", "smoker"]
    assert cohort.patients["race"].tolist() == ["code 2", "code 5"]
    assert cohort.defaults.covariates == ("age", "sex", "race")


def test_a_report_without_the_instruments_statuses():
    rows = [line.split(",") for line in fixture("redcap.csv").splitlines()]
    kept = [at for at, name in enumerate(rows[0]) if not name.endswith("_complete")]
    cohort = read(files={"r.csv": "\n".join(",".join(row[at] for at in kept) for row in rows)})
    assert (readings(cohort), days(cohort)) == (READINGS, DAYS)


def test_labels_events_and_a_question_about_missed_doses():
    text = """\
Record ID,Event Name,Repeat Instrument,Repeat Instance,Gender,Complete?,Visit date,Complete?,\
Blood pressure,Complete?,Date,Did you miss your dose today?,Complete?
1,Baseline,,,Male,Complete,2024-04-15,Complete,150/90,Complete,,,
1,Week 1,,,,,2024-04-22,Complete,140/85,Complete,,,
1,Week 1,Diary,1,,,,,,,2024-04-16,No,Complete
1,Week 1,Diary,2,,,,,,,2024-04-17,Yes,Complete
"""
    cohort = read(files={"labels.csv": text})
    assert readings(cohort) == [("1", "2024-04-15", 150, 90), ("1", "2024-04-22", 140, 85)]
    assert days(cohort) == {"1": ("2024-04-16", "10")}
    assert cohort.patients["sex"].tolist() == ["Male"]
    assert finding(cohort, "takes Visit date").kind == "assumed"


def test_an_instrument_without_dates_does_not_borrow_the_enrolment_date():
    text = (
        "record_id,redcap_repeat_instrument,redcap_repeat_instance,date,a_complete,sbp,b_complete\n"
        "1,,,2024-04-15,2,,\n1,b,1,,,150,2\n"
    )
    with pytest.raises(InputError, match="'sbp' has no date field"):
        read(files={"r.csv": text})


def test_answers_coded_one_and_two_are_not_guessed():
    with pytest.raises(InputError, match="'2' is neither yes nor no"):
        read(files={"r.csv": fixture("redcap.csv").replace("04-17,0,", "04-17,2,")})


def test_the_order_of_columns_and_spreadsheet_dates_change_nothing():
    text = fixture("redcap.csv").replace("2024-04-20", "45402").replace(",2024-04-15,1", ",45397,1")
    rows = (",".join(reversed(line.split(","))) for line in text.splitlines())
    cohort = read(files={"r.csv": "\n".join(rows)})
    assert (readings(cohort), days(cohort)) == (READINGS, DAYS)


def test_a_repeated_weight_is_an_outcome():
    export = (
        "record_id,redcap_repeat_instrument,redcap_repeat_instance,age,weight_date,weight\n"
        "007,,,61,,\n007,scale,1,,2024-03-12,80\n007,scale,2,,2024-03-13,81.5\n"
    )
    cohort = read(files={"export.csv": export})
    assert (cohort.defaults.outcomes, list(cohort.readings["weight"])) == (("weight",), [80, 81.5])
