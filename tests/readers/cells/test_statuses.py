import pandas as pd
import pyreadstat
import pytest
from export_cases import days, finding, read
from reading_cases import FIXTURES

from margdlm.errors import InputError
from margdlm.readers.cells.medications import Amount, drug_name, parse_amount, strength
from margdlm.readers.cells.statuses import Event, UnknownStatuses, meaning
from margdlm.readers.mapping import load_mapping, parse_mapping
from margdlm.readers.reading import read_cohort

WORDS = {
    Event.TAKEN: "Given|ADMINISTERED|Delayed Administered|taken late|Taken after reminder|Tomado",
    Event.NOT_TAKEN: "Held|Hold Dose|Held - low BP|Pt refused|NotGiven|Not Confirmed|didn't take|"
    "Not Given per Sliding Scale|Held for test|Oublié|nicht eingenommen",
    Event.UNKNOWN: "Not Interacted|snoozed|Not logged|Due|on-hold",
    Event.NO_DOSE: "Cap closed|low battery|Entered in error|opened for refill",
    None: "Partial Administered|Taken, vomited|not missed|Stopped|x|G|?!|服用",
}


@pytest.mark.parametrize("event", WORDS)
def test_the_vocabulary(event):
    said = WORDS[event].split("|")
    assert {word: meaning(word) for word in said} == dict.fromkeys(said, event)


def chart(*statuses, header="id,timestamp,medication,status", row="A,2024-03-{} 08:00,X,{}"):
    rows = (row.format(13 + day, status) for day, status in enumerate(statuses))
    return {"chart.csv": "\n".join([header, *rows])}


def test_unknown_words_are_asked_about_together_and_answered_in_the_mapping():
    files = chart("G", "npo", "Rate check", "LOA", "Given")
    with pytest.raises(UnknownStatuses, match="row 2, column 'status': 'G'") as caught:
        read(files=files)
    assert caught.value.words == ("G", "npo", "Rate check", "LOA")
    mapping = load_mapping(FIXTURES / "mapping-2-statuses.json")
    assert parse_mapping(mapping.to_json().encode(), "again") == mapping
    cohort = read(files=files, mapping=mapping)
    assert days(cohort)["A"][1] == "10??1"
    assert [(s.word, s.meaning, s.basis, s.rows) for s in cohort.report.statuses][-2:] == [
        ("LOA", "unknown", "answered", 1),
        ("Given", "taken", "known", 1),
    ]
    with pytest.raises(InputError, match='"statuses" must give each word one of'):
        parse_mapping(mapping.to_json().replace("no dose", "maybe").encode(), "m.json")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("columns", "cells", "expected"),
    [
        ("Admin Result", ["Given", "", "Withheld"], "1?0"),
        ("what happened", ["Given", "Declined", "Given"], "101"),
        ("Given?", ["Y", "N", ""], "10?"),
        ("Refused", ["No", "Yes", ""], "101"),
        ("Reason not given", ["", "Asleep", "N/A"], "101"),
        ("Notes", ["", "held for low pressure", "felt fine"], "1?1"),
        ("status,Notes", ["Given,", "Given,missed the bus", "#REF!,"], "11?"),
        ("status,Deleted", ["Given,0", "Given,1", "Given,0"], "1?1"),
        ("Dose", ["5 mg", "0 mg", "5 mg"], "101"),
    ],
)
def test_a_dose_is_denied_in_any_column(columns, cells, expected):
    cohort = read(files=chart(*cells, header=f"id,timestamp,medication,{columns}"))
    assert days(cohort)["A"][1] == expected


def test_a_column_that_may_be_a_status_is_never_passed_over():
    header = "id,timestamp,medication,"
    with pytest.raises(UnknownStatuses, match="'B7'"):
        read(files=chart("Given", "B7", header=header + "remark 2"))
    with pytest.raises(UnknownStatuses, match="'A1'"):
        read(files=chart("A1", "B7", header=header + "MAR Action"))
    cohort = read(files=chart("A1", "B7", header=header + "code"))
    assert finding(cohort, "'code' holds 'A1', 'B7'").kind == "flagged"


def test_a_diary_shares_the_vocabulary_and_loses_only_an_odd_cell():
    def diary(*cells, column="adherent"):
        rows = (f"A,{day},{cell}" for day, cell in enumerate(cells, start=1))
        return read(files={"diary.csv": "\n".join([f"id,day,{column}", *rows])})

    assert days(diary("Given", "Held", "#DIV/0!", "yes"))["A"][1] == "10?1"
    assert days(diary("no", "Missed", "yes", column="missed"))["A"][1] == "100"
    slipped = diary(*"10" * 30, "11")
    assert days(slipped)["A"][1] == "10" * 30 + "?"
    assert finding(slipped, "are no status").rows == (62,)
    with pytest.raises(UnknownStatuses, match="'2'"):
        diary(*"1" * 60, "2")


@pytest.mark.parametrize(
    ("column", "values", "labels", "expected"),
    [
        ("adherent", [1, 2, 9], {1: "Yes", 2: "No", 9: "Refused"}, "10?"),
        ("adherent", [1, 0, 9], {9: "Refused"}, "10?"),
        ("adherent", [1, 2, 3], {1: "Given", 2: "Held", 3: "Refused"}, "100"),
        ("missed", [1, 2, 8], {1: "Yes", 2: "No", 8: "Don't know"}, "01?"),
        ("adherent", [0, 1, 0], {0: "Yes"}, None),
    ],
)
def test_value_labels_are_honoured_one_by_one(column, values, labels, expected, tmp_path):
    frame = pd.DataFrame({"id": "A", "day": [1, 2, 3], column: values})
    pyreadstat.write_sav(frame, str(tmp_path / "d.sav"), variable_value_labels={column: labels})
    if expected is None:
        with pytest.raises(UnknownStatuses, match="unlabelled 1"):
            read_cohort(tmp_path)
    else:
        assert days(read_cohort(tmp_path))["A"][1] == expected


def test_a_labelled_code_among_quantities_is_missing(tmp_path):
    frame = pd.DataFrame({"id": ["A", "B"], "age": [64, 999]})
    labels = {"age": {999: "Refused", 90: "90 or over"}}
    pyreadstat.write_sav(frame, str(tmp_path / "patients.sav"), variable_value_labels=labels)
    assert list(read_cohort(tmp_path).patients["age"].fillna(-1)) == [64, -1]


def test_names_strengths_and_amounts():
    labels = ("amlodipine 5 MG Oral Tablet", "AMLODIPINE 10mg", "Amlodipine (2,5 mg)")
    assert {drug_name(label) for label in labels} == {"amlodipine"}
    assert drug_name("Pe\u0301rindopril") == drug_name("P\u00e9rindopril")
    assert [strength(label).value for label in labels] == [5, 10, 2.5]
    assert [drug_name(label) for label in ("Drug 1", "B12", "Tablet")] == [
        "drug_1",
        "b12",
        "tablet",
    ]
    assert not any(
        strength(label).unit for label in ("Co-X 5/160 mg", "X 10 mg/mL", "A 5 mg, B 1 g")
    )
    said = ("2 x 5 mg", "0.125mg", "50 µg", "½ tablet", "1,000 mg")
    assert list(map(parse_amount, said)) == [
        Amount(*amount)
        for amount in ((10, "mg"), (0.125, "mg"), (50, "mcg"), (0.5, "tablets"), (1000, "mg"))
    ]
    assert all(pd.isna(parse_amount(text).value) for text in ("5-10 mg", "1,250 mg", "2 mg/kg"))


def test_an_empty_status_column_and_a_contradicting_remark_are_flagged():
    assert finding(read(files=chart("", "")), "No row has a status").kind == "flagged"
    diary = "id,day,taken,Status\nA,1,1,Held\nA,2,0,Held\n"
    assert finding(read(files={"diary.csv": diary}), "though Status speaks").rows == (2,)
