"""Tables as R, SAS and clinics' own spreadsheets leave them."""

import pytest
from reading_cases import (
    ADHERENCE,
    FIXTURES,
    READINGS,
    assert_same,
    finding,
    read,
    refusal,
    rows,
    without_details,
)

from margdlm.data.listing import in_words
from margdlm.data.report import Finding

WEIGHTS = "id,date,{}\nA,2024-03-12,80.5\nA,2024-03-13,412\nB,2024-03-14,70\n"


@pytest.mark.parametrize(
    "text",
    [
        '"id" "date" "sbp" "dbp"\n"1" "A" 2024-03-13 142 88\n"2" "B" 2024-03-14 131.5 80\n',
        "X,id,date,sbp,dbp\n1,A,2024-03-13,142,88\n2,B,2024-03-14,131.5,80\n",
        "ID,Date,Blood pressure,\n,,Systolic,Diastolic\nA,2024-03-13,142,88\nB,2024-03-14,131.5,80",
        "id,date,AM Sys,AM Dia,PM Sys,PM Dia\nA,2024-03-13,142,88,,\nB,2024-03-14,,,131.5,80\n",
        "id,date1,sbp1,dbp1,date2,sbp2,dbp2\nA,2024-03-13,142,88,,,\nB,,,,2024-03-14,131.5,80\n",
        "id,Baseline date,Baseline BP,Visit 2 date,Visit 2 BP (mmHg)\n"
        "A,2024-03-13,142/88,2024-03-20,\nB,NA,NA,2024-03-14,131.5/80\n",
    ],
)
def test_other_layouts_give_the_same_readings(text):
    plain = read(adherence=ADHERENCE, readings=READINGS)
    assert_same(without_details(read(adherence=ADHERENCE, export=text)), plain)


def test_only_row_names_are_dropped():
    assert rows(read(patients="X,id,age\n1,A,64\n2,B,58\n"), "patients") == [("A", 64), ("B", 58)]
    assert rows(read(patients="id,X\nA,1\nB,2\n"), "patients") == [("A", 1), ("B", 2)]
    assert "4 cells under 3" in refusal(patients="id,age,bmi\n1,64,23,5\n2,58,31,2\n3,70,25,1\n")


def test_a_later_visit_is_never_put_on_the_first_date():
    text = "id,date,sbp1,dbp1,followup date,sbp2,dbp2\nA,2024-03-13,142,88,2024-04-13,130,80\n"
    assert "'followup date'" in refusal(export=text)


def test_other_outcomes_are_read_under_any_name():
    alone = read(adherence=ADHERENCE, export=WEIGHTS.format("score"))
    assert alone.defaults.outcomes == ("score",)
    assert list(alone.readings["score"]) == [80.5, 412, 70]
    beside = read(adherence=ADHERENCE, readings=READINGS, scale=WEIGHTS.format("weight_kg"))
    assert (beside.defaults.outcomes, beside.readings["weight_kg"].count()) == (("sbp", "dbp"), 3)
    for others in (
        {"readings": READINGS, "x": WEIGHTS.format("cost")},
        {"x": WEIGHTS.format("pills")},
    ):
        assert "x.csv has no column that is known as doses or pressures" in refusal(
            adherence=ADHERENCE, **others
        )


def test_counted_doses_get_a_remedy_that_works():
    diary = "id,date,{},prescribed\nA,2024-03-13,1,2\nA,2024-03-14,2,2\n"
    assert "call it 'doses_taken'" in refusal(diary=diary.format("taken"))
    assert list(read(diary=diary.format("doses_taken")).adherence["adherent"]) == [0, 1]
    never_two = read(diary=diary.format("taken").replace("2,2", "0,2"))
    assert finding(never_two, "call it 'doses_taken'").kind == "flagged"


def test_a_regimen_in_words_stays_a_covariate_without_openings():
    cohort = read(adherence=ADHERENCE, arms="id,regimen\nA,BID\nB,QD\nB,QD\n")
    assert rows(cohort, "patients") == [("A", "BID"), ("B", "QD")]


@pytest.mark.parametrize("name", ["home_sbp", "sbp_am", "Night SBP"])
def test_a_pressure_under_its_own_name_is_flagged(name):
    assert finding(read(readings=WEIGHTS.format(name)), "call it 'sbp'").kind == "flagged"


def test_morning_and_evening_rows_are_doses_of_one_day():
    diary = "id,day,dose,taken\nA,1,AM,1\nA,1,PM,0\nA,2,AM,1\nA,2,PM,1\n"
    assert rows(read(diary=diary), "adherence") == [("A", 1, 0), ("A", 2, 1)]


def test_days_counted_by_sas_are_not_spreadsheet_dates():
    assert "row 2, column 'date': '23447'" in refusal(readings="id,date,sbp\nA,23447,140\n")


def test_a_codebook_is_no_table_of_patients():
    book = "Variable,Description\npatient_id,Number\nsbp,Systolic\nage,Years\n"
    cohort = read(adherence=ADHERENCE, readings=READINGS, about=book)
    assert_same(cohort, read(adherence=ADHERENCE, readings=READINGS))
    assert finding(cohort, "A codebook").file == "about.csv"


def test_an_infinitive_keeps_its_form():
    said = Finding("assumed", "1 patient(s) are taken never to have had it.")
    assert in_words(said) == "1 patient is taken never to have had it."


def test_a_sas_dataset_whose_dates_have_no_format():
    dataset = (FIXTURES / "readings.sas7bdat").read_bytes()
    assert_same(read(readings_sas7bdat=dataset), read(readings=READINGS))
