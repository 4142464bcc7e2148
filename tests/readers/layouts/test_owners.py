import io
import json

import pandas as pd
import pytest
from export_cases import read, readings
from reading_cases import FIXTURES

from margdlm.errors import InputError
from margdlm.readers.containers.pasted import pasted
from margdlm.readers.mapping import FileMapping, TableMapping, load_mapping, parse_mapping
from margdlm.readers.options import WhoseFile
from margdlm.readers.reading import Upload, read_cohort, read_one_patient

DIARY = "Date,Taken\n2025-03-13,yes\n2025-03-14,no\n"


def monitor(sbp, days=(13, 14)):
    return "Date,Systolic,Diastolic\n" + "".join(f"2025-03-{day},{sbp},80\n" for day in days)


def roll(*ids):
    return {
        "adherence.csv": "patient_id,date,adherent\n" + "".join(f"{i},2025-03-13,1\n" for i in ids)
    }


def owners(names, others=None, **options):
    """Each named file is a monitor's export of its own day."""
    files = {name: monitor(120 + at, [10 + at]) for at, name in enumerate(names)}
    found = readings(read(files=files | (others or {}), **options))
    return [patient for patient, *_ in sorted(found, key=lambda row: row[2])]


@pytest.mark.parametrize(
    ("names", "listed", "expected"),
    [
        (["1/bp (2).csv", "2/bp - Copy.csv", "2/bp copy 1.csv"], "12", "122"),
        (["1/2025-02-01.csv", "2/March 1 2025.csv", "1/Sheet2.csv", "2/week 1.csv"], "12", "1212"),
        (["bp 1.csv", "bp 2.csv", "patient 3.csv"], "123", "123"),
        (["1.zip/export/bp.csv", "2/2025/march/bp.csv"], "12", "12"),
        (["P1 2.csv", "omron_P2_2025-03-20.csv"], ["P1", "P2", "2"], ["P1", "P2"]),
        (["101.csv"], ["101.0", "102.0"], ["101.0"]),
        (["P2.csv"], ["P1"], ["P2"]),
        (["anna.csv"], ["bob"], ["anna"]),
        (["March.csv", "April 2025.csv", "2025-05-01.csv"], [], ["patient"] * 3),
        (["P1_march.csv", "P1_april.csv", "P2 (1).csv"], [], ["P1", "P1", "P2"]),
        (["anna/tonometer.csv", "bob/tonometer.csv"], [], ["anna", "bob"]),
        (["site1/anna.csv", "site1/bob.csv"], [], ["anna", "bob"]),
    ],
)
def test_names_give_the_patient(names, listed, expected):
    assert owners(names, roll(*listed) if listed else None) == list(expected)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"P1/P2.csv": monitor(120)}, "its folder's 'P1'"),
        ({"1/2.csv": monitor(120)} | roll(1, 2), "point to '2', '1'"),
        ({"Jan.csv": monitor(120), "Mark.csv": monitor(150, [20])}, "such a file already"),
        ({"bp 2.csv": monitor(120)} | roll(1, 2), "which of the 2 patients"),
        ({"anna_bp.csv": monitor(120), "bob_pills.csv": DIARY}, "may be of different people"),
        ({"anna.csv": monitor(120), "bob.csv": monitor(150), "pills.csv": DIARY}, "which of the 2"),
        ({"omron.csv": monitor(120), "omron (1).csv": monitor(150)}, "two people's files"),
    ],
)
def test_conflicting_evidence_is_a_question_that_a_mapping_answers(files, words):
    with pytest.raises(WhoseFile, match=words) as caught:
        read(files=files)
    answers = FileMapping(tuple(TableMapping(name, patient="X") for name in caught.value.tables))
    saved = parse_mapping(answers.to_json().encode(), "mapping.json")
    assert "X" in set(read(files=files, mapping=saved).patients["patient_id"])


@pytest.mark.parametrize(
    "names",
    [
        ("Blutdruck.csv", "Tabletten.csv"),
        ("mum_bp.csv", "pill diary.csv"),
        ("tensión arterial.csv", "pastillas marzo.csv"),
        ("kitchen cuff.csv", "amlodipine 5mg.csv"),
        ("readings.csv", "adherence.csv"),
        ("BloodPressureExport_2025-03-20.csv", "MyMeds.csv"),
    ],
)
def test_one_persons_files_need_no_id(names):
    files = [
        Upload(name, text.encode()) for name, text in zip(names, (monitor(140), DIARY), strict=True)
    ]
    for given, counts in ((files, (2, 2)), (files[:1], (2, 0)), (files[1:], (0, 2))):
        cohort = read_one_patient(given)
        assert (len(cohort.readings), len(cohort.adherence)) == counts


def test_two_peoples_files_are_no_one_patient():
    files = [Upload(f"{name}_bp.csv", monitor(140).encode()) for name in ("anna", "bob")]
    with pytest.raises(InputError, match=r"of 2 people \('anna', 'bob'\)"):
        read_one_patient(files)


def test_two_exports_of_one_monitor_are_one_patients():
    cohort = read(files={"omron.csv": monitor(120), "omron (1).csv": monitor(120, (13, 14, 15))})
    assert [row[:2] for row in readings(cohort)] == [
        ("patient", f"2025-03-{d}") for d in (13, 14, 15)
    ]


@pytest.mark.parametrize(
    ("file", "sheets", "expected"),
    [("study", ("P1", "P2"), {"P1", "P2"}), ("P7", ("Kitchen", "Travel"), {"P7"})],
)
def test_sheets_name_patients_only_where_the_file_does_not(file, sheets, expected):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="xlsxwriter") as book:
        for at, sheet in enumerate(sheets):
            pd.read_csv(io.StringIO(monitor(120 + at))).to_excel(
                book, sheet_name=sheet, index=False
            )
    assert (
        set(read_cohort(Upload(f"{file}.xlsx", buffer.getvalue())).patients["patient_id"])
        == expected
    )


def test_a_column_that_comes_round_each_day_may_be_ids_unless_it_is_familiar():
    def text(*labels):
        lines = (
            f"2025-03-{day},14{n},88,{label}" for day in (13, 14) for n, label in enumerate(labels)
        )
        return {"bp.csv": "Date,Sys,Dia,Ptn\n" + "\n".join(lines)}

    for labels in (("11", "12"), ("Anna", "Bob")):
        with pytest.raises(WhoseFile, match="may be a second person"):
            read(files=text(*labels))
    for labels in (("1", "2"), ("Left", "Right"), ("AM", "PM")):
        assert len(read(files=text(*labels)).readings) == 4


def test_a_spreadsheets_error_is_no_id():
    text = "id,date,sbp,dbp\nA,2025-03-13,141,88\n#REF!,2025-03-14,120,80\n"
    assert readings(read(files={"readings.csv": text})) == [("A", "2025-03-13", 141, 88)]


def test_a_count_of_rows_is_no_id():
    text = "ID,Date,Sys,Dia\n" + "".join(f"{n},2025-03-1{n},140,90\n" for n in (1, 2, 3))
    assert len(read(files={"export.csv": text, "diary.csv": DIARY}).patients) == 1
    assert len(read(files={"export.csv": text} | roll(1, 2, 3)).patients) == 3


@pytest.mark.parametrize(
    "text",
    [
        "2025-03-13 08:05 141/88\n\n2025-03-14 137 / 85 mmHg\n",
        "13/03/2025\t8:05 AM\t141\t88\t70\n14/03/2025\t\t137\t85\t71",
        "13 March 2025 08:05, 141 over 88\n14 March 2025, 137/85",
        "Date\tTime\tSYS\tDIA\n2025-03-13\t08:05\t141\t88\n2025-03-14\t\t137\t85\n",
    ],
)
def test_pasted_readings(text):
    cohort = read_one_patient(pasted(text))
    assert readings(cohort) == [
        ("patient", "2025-03-13", 141, 88),
        ("patient", "2025-03-14", 137, 85),
    ]
    assert cohort.readings["time"].fillna(-1).tolist() == [485, -1]


def test_pasted_text_names_the_line_that_is_no_reading():
    assert (
        read_one_patient(pasted("2025-03-13 141/88 clinic")).readings["setting"].item() == "clinic"
    )
    with pytest.raises(InputError, match="Line 2 of the pasted text, 'felt fine'"):
        pasted("2025-03-13 141/88\nfelt fine")


def test_a_saved_mapping_answers_whose_and_which_order():
    mapping = load_mapping(FIXTURES / "mapping-2-answers.json")
    text = "Date,Systolic,Diastolic\n03/04/2025,141,88\n"
    files = {"omron.csv": text} | roll("A", "B")
    assert readings(read(files=files, mapping=mapping)) == [("B", "2025-04-03", 141, 88)]
    assert readings(read(files=files, mapping=mapping, date_order="mdy"))[0][1] == "2025-03-04"
    # The entry fits another file from the same monitor, but for whose it is.
    assert readings(read(files={"A.csv": text} | roll("A", "B"), mapping=mapping))[0][0] == "A"


def test_fhir_identifiers_join_and_part_patients():
    def reading(system, day):
        code = {"coding": [{"code": "8480-6"}]}
        subject = {"identifier": {"system": system, "value": "5"}}
        about = {"effectiveDateTime": f"2025-03-{day}", "valueQuantity": {"value": 140}}
        return {"resourceType": "Observation", "code": code, "subject": subject, **about}

    patient = {
        "resourceType": "Patient",
        "id": "p",
        "identifier": [{"system": "urn:a", "value": "5"}],
    }
    files = {
        "o.json": json.dumps([reading("urn:a", 13), reading("urn:b", 14), reading("urn:c", 15)])
    }
    found = read(files=files | {"p.json": json.dumps(patient)}).readings["patient_id"]
    assert found.tolist() == ["p", "urn:b/5", "urn:c/5"]
