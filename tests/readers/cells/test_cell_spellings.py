import pytest
from reading_cases import ADHERENCE, finding, read, refusal, rows

from margdlm.readers.cells.context import Context
from margdlm.readers.containers.opening import open_tables
from margdlm.readers.reading import ReadOptions, Upload


def times(*cells, time_column=None):
    header = "patient_id\tdate" + (f"\t{time_column}" if time_column else "")
    text = header + "".join(f"\nA\t{cell}" for cell in cells)
    (table,) = open_tables([Upload("t.tsv", text.encode())]).tables
    return [str(time) for time in Context([table], ReadOptions()).times(table, "date", time_column)]


def readings(*lines, header="patient_id;date;sbp;dbp"):
    return "\n".join([header, *lines]) + "\n"


def test_dates_in_usual_spellings():
    spellings = [
        "2024-03-21",
        "2024/3/21",
        "2024.03.21",
        "20240321",
        "21/03/2024",
        "21.3.24",
        "21-03-2024",
        "21032024",
        "45372",
        "21 March 2024",
        "21-Mar-24",
        "21MAR2024",
        "March 21st, 2024",
        "Thu, 21 Mar 2024",
        "2024-Mar-21",
        "21. März 2024",
        "21 mars 2024",
        "21 de marzo de 2024",
        "2024年3月21日",
        "2024-03-21+09:00",
        "45372.0",
    ]
    assert times(*spellings) == ["2024-03-21 00:00:00"] * len(spellings)


def test_times_keep_their_local_clock():
    spellings = [
        "2024-03-21T23:30:00-08:00",
        "2024-03-21 23:30",
        "2024-03-21T23:30:00.123Z",
        "3/21/2024 11:30 PM",
        "3/21/2024, 11:30:00 pm",
        "21MAR2024:23:30:00",
        "45372.979166667",
        "20240321T233000",
        "2024-Mar-21T23:30:00+14:00",
        "Thu Mar 21 23:30:00 CET 2024",
        "Mar 21, 2024 at 11:30\u202fPM",
        "2024-03-21 23:30:00 +0100",
        "2024-03-21 23.30",
    ]
    assert times(*spellings) == ["2024-03-21 23:30:00"] * len(spellings)
    assert times("3/21/2024 12:05 AM", "3/21/2024 12:05 PM") == [
        "2024-03-21 00:05:00",
        "2024-03-21 12:05:00",
    ]


@pytest.mark.parametrize(
    "cell", ["soon", "2024-02-30", "2024-03", "2024-03-21 25:00", "13/13/2024"]
)
def test_what_is_no_date_costs_its_row_unless_most_are_none(cell):
    cohort = read(readings=readings("A;2024-03-01;120;80", f"A;{cell};121;80"))
    assert rows(cohort, "readings") == [("A", "2024-03-01", 120, 80)]
    assert finding(cohort, f"left out: '{cell}'").rows == (3,)
    message = refusal(readings=readings("A;2024-03-01;120;80", *[f"A;{cell};120;80"] * 2))
    assert f"readings.csv, row 3, column 'date': '{cell}'" in message


def test_day_and_month_are_asked_for_or_settled_by_another_file():
    unclear = readings("A;03/04/2024;120;80")
    assert "--date-order" in refusal(readings=unclear, adherence=ADHERENCE)
    for order, proof, day in (
        ("dmy", "25/03/2024", "2024-04-03"),
        ("mdy", "03/25/2024", "2024-03-04"),
    ):
        assert rows(read({"date_order": order}, readings=unclear), "readings")[0][1] == day
        cohort = read(readings=unclear, adherence=f"id,date,taken\nA,{proof},1\n")
        assert rows(cohort, "readings")[0][1] == day
        assert finding(cohort, "other dates").kind == "assumed"


def test_conflicting_evidence_on_day_and_month_is_never_guessed_at():
    unclear, day_first = readings("A;03/04/2024;120;80"), "id,date,taken\nA,25/03/2024,1\n"
    born = "id,born\nA,12/25/1950\n"
    assert "--date-order" in refusal(readings=unclear, adherence=day_first, patients=born)
    assert "same column" in refusal(adherence=day_first + "A,03/26/2024,1\n")
    assert "cannot be read month first" in refusal({"date_order": "mdy"}, adherence=day_first)


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("sbp;dbp", "128,5;82", (128.5, 82)),
        ("Systolic (mmHg);Diastolic [mm Hg]", "128 mmHg;82mm Hg", (128, 82)),
        ("BP", "128/82", (128, 82)),
        ("Blood pressure", "128 / 82 mmHg", (128, 82)),
        ("sbp;dbp", "128/82;", (128, 82)),
        ("BP (kPa)", "16,0/10,0", (120.01, 75.01)),
        ("sbp_kpa;dbp_kpa", "16;10", (120.01, 75.01)),
        ("sbp;dbp", "16 kPa;75", (120.01, 75)),
        ("sbp;dbp;unit", "16;10;kPa", (120.01, 75.01)),
        ("dbp;sbp", "NA;1.28e2", (128, None)),
    ],
)
def test_pressures(header, cells, expected):
    cohort = read(readings=f"id;day;{header}\nA;1;{cells}\n")
    assert rows(cohort, "readings") == [("A", 1, *expected)]


@pytest.mark.parametrize("cell", ["12O", "high", ">180", "120 kg", "120-130", "inf", "1e999"])
def test_what_is_no_pressure_costs_that_cell(cell):
    cohort = read(readings=readings("A;2024-03-01;120;80", f"A;2024-03-02;{cell};81"))
    assert rows(cohort, "readings")[1] == ("A", "2024-03-02", None, 81)
    assert finding(cohort, f"left out: '{cell}'").rows == (3,)


def test_a_column_that_is_mostly_no_pressure_is_something_else():
    lines = ("A;2024-03-01;120;80", "A;2024-03-02;high;80", "A;2024-03-03;low;80")
    assert "row 3, column 'sbp': 'high' is not a blood" in refusal(readings=readings(*lines))


def test_kpa_without_its_unit_is_a_question():
    assert "kPa" in refusal(readings=readings("A;2024-03-01;16,5;10,7"))


def test_a_comma_before_three_digits_needs_evidence():
    def steps(*cells, options=None):
        text = "id;day;steps\n" + "".join(f"A;{n};{cell}\n" for n, cell in enumerate(cells))
        return list(read(options, readings=text).readings["steps"])

    assert steps("1,234", "2,5") == [1.234, 2.5]
    assert steps("1,234", "2.5") == [1234, 2.5]
    assert steps("1.234", "1.234,5") == [1234, 1234.5]
    assert steps("1,234", options={"decimal": "point"}) == [1234]
    assert "--decimal" in refusal(readings="id;day;steps\nA;1;1,234\n")


@pytest.mark.parametrize(
    "pair", ["1 0", "Yes no", "Y N", "TRUE FALSE", "+1 -1", "1.0 0.0", "taken missed"]
)
def test_yes_and_no(pair):
    yes, no = pair.split()
    cohort = read(adherence=f"id,day,adherent\nA,1,{yes}\nA,2,{no}\nA,3,NA\n")
    assert rows(cohort, "adherence") == [("A", 1, 1), ("A", 2, 0), ("A", 3, None)]


def test_doses_that_could_mean_two_things_are_refused():
    assert "row 3, column 'adherent': '2'" in refusal(adherence="id,day,adherent\nA,1,1\nA,2,2\n")
    assert "either could mean no" in refusal(adherence="id,day,adherent\nA,1,0\nA,2,-1\n")


def test_a_column_of_missed_doses_is_turned_round():
    assert rows(read(doses="id,day,Missed\nA,1,yes\nA,2,no\n"), "adherence") == [
        ("A", 1, 0),
        ("A", 2, 1),
    ]


def test_covariates_take_the_type_that_they_hold():
    cohort = read(
        patients="patient_id,smoker,sex,Weight,site,stage\n"
        "A,yes,Male,70 kg,01,3a\nB,No,male,NA,02,None\nC,,male,81.5,01,3b\n"
    )
    assert rows(cohort, "patients") == [
        ("A", 1, "male", 70, "01", "3a"),
        ("B", 0, "male", None, "02", "None"),
        ("C", None, "male", 81.5, "01", "3b"),
    ]
    assert cohort.defaults.covariates == ("smoker", "sex", "Weight", "site", "stage")


def test_a_word_among_numbers_is_flagged_with_its_row():
    cohort = read(patients="patient_id,age\nA,64\nB,sixty\nC,70\n")
    assert finding(cohort, "mostly numbers").rows == (3,)
    assert rows(cohort, "patients") == [("A", 64), ("B", None), ("C", 70)]
    assert rows(read(patients="id,drugs\nA,1\nB,3+\nC,2\n"), "patients")[1] == ("B", "3+")


def test_a_likely_code_for_missing_is_flagged_and_kept():
    cohort = read(patients="patient_id,age\nA,64\nB,999\nC,70\nD,99\n")
    assert (finding(cohort, "code for missing").rows, cohort.patients["age"].max()) == ((3, 5), 999)


def test_a_short_year_that_may_come_first_is_a_question():
    doses = "id,date,taken\nA,24-03-12,1\nA,24-03-13,0\n"
    assert "year first or last" in refusal(adherence=doses)
    assert rows(read({"date_order": "ymd"}, adherence=doses), "adherence")[1][1] == "2024-03-13"


def test_a_letter_after_a_number_is_not_dropped_unseen():
    assert finding(read(readings="id,day,steps\nA,1,90\nA,2,12O\n"), "'12O'").rows == (3,)
    cohort = read(patients="id,weight\nA,70\nB,150 lb\nC,80\n")
    assert finding(cohort, "have a unit").rows == (3,)


def test_two_decimals_among_fractions_of_a_day_are_no_minutes():
    clocks = ("0.25", "0.333333", "0.75", "0.9999999")
    assert times(*(f"2024-03-13\t{clock}" for clock in clocks), time_column="time") == [
        f"2024-03-13 {clock}" for clock in ("06:00:00", "08:00:00", "18:00:00", "23:59:59")
    ]
    assert times("2024-03-13\t0.25", time_column="time") == ["2024-03-13 00:25:00"]


@pytest.mark.parametrize("others", [("1", "2"), ("Yes", "Yes")])
def test_none_is_not_silently_missing(others):
    cohort = read(patients="id,drugs\nA,None\nB,{}\nC,{}\n".format(*others))
    assert finding(cohort, "'None' is read as missing").rows == (2,)


def test_a_code_for_missing_is_flagged_beside_a_word():
    cohort = read(patients="id,age\nA,64\nB,999\nC,70\nD,55\nE,60\nF,old\n")
    assert finding(cohort, "age is 999").rows == (3,)
