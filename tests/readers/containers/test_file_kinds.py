import gzip
import io
import tempfile
from datetime import datetime

import openpyxl
import pandas as pd
import pyreadstat
import pytest
from reading_cases import (
    ADHERENCE,
    FIXTURES,
    PATIENTS,
    READINGS,
    assert_same,
    finding,
    read,
    refusal,
    rows,
)

from margdlm.errors import InputError
from margdlm.files import zipped
from margdlm.readers.reading import Upload, cohort_from_frames, read_cohort

FILES = {"patients": PATIENTS, "adherence": ADHERENCE, "readings": READINGS}


@pytest.fixture(scope="module")
def plain():
    return read(**FILES)


def frames():
    found = {name: pd.read_csv(io.StringIO(text)) for name, text in FILES.items()}
    for name in ("adherence", "readings"):
        found[name]["date"] = pd.to_datetime(found[name]["date"]).dt.date
    return found


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_the_plain_form(plain):
    assert rows(plain, "patients") == [("A", 64, "female"), ("B", 58, "male")]
    assert rows(plain, "adherence") == [
        ("A", "2024-03-12", 1),
        ("A", "2024-03-13", 0),
        ("B", "2024-03-14", 1),
    ]
    assert rows(plain, "readings") == [("A", "2024-03-13", 142, 88), ("B", "2024-03-14", 131.5, 80)]
    assert vars(plain.defaults) == {
        "outcomes": ("sbp", "dbp"),
        "inputs": ("adherent",),
        "covariates": ("age", "sex"),
    }


def test_a_folder_with_other_things_in_it(plain, tmp_path):
    (tmp_path / "fit").mkdir()
    others = {
        "README.txt": "patient_id,date,sbp\nthe columns,of the,readings",
        "truth.csv": "patient_id,phi\nA,1\n",
        "fit/summary.csv": "parameter,mean\nrho,1\n",
        "fit/draws.csv": "chain,rho\n0,1\n",
        "._patients.csv": "\0\5",
        "~$book.xlsx": "lock",
        "codebook.csv": "variable,meaning\nage,years\n",
        "protocol.pdf": "%PDF",
    }
    for name, text in ({f"{name}.csv": text for name, text in FILES.items()} | others).items():
        (tmp_path / name).write_text(text)
    cohort = read_cohort(tmp_path)
    assert_same(cohort, plain)
    skipped = {f.file for f in cohort.report.findings if f.kind == "left out"}
    assert skipped == {"codebook.csv", "protocol.pdf"}


def test_archives_are_read_without_touching_the_disk(plain, monkeypatch):
    for maker in ("mkstemp", "mkdtemp", "NamedTemporaryFile", "TemporaryFile"):
        monkeypatch.delattr(tempfile, maker)
    inner = zipped({"r.csv.gz": gzip.compress(READINGS.encode())})
    outer = {"a/p.csv": PATIENTS.encode(), "../d.csv": ADHERENCE.encode(), "inner.zip": inner}
    assert_same(read(study_zip=zipped(outer | {"__MACOSX/a/._p.csv": b"\0"})), plain)


def test_frames_and_workbooks(plain):
    assert_same(cohort_from_frames(**frames()), plain)
    indexed = frames() | {"patients": frames()["patients"].set_index("patient_id")}
    assert_same(cohort_from_frames(**indexed), plain)
    sheets = {name: [list(f.columns), *f.to_numpy().tolist()] for name, f in frames().items()}
    assert_same(read(study_xlsx=workbook(**sheets, notes=[["Collected in 2024"]])), plain)
    assert_same(read_cohort(FIXTURES / "cohort.xls"), plain)


def test_a_sheet_keeps_its_own_row_numbers():
    cells = [[], ["Clinic export"], [], [None, "Subject ID", "Visit date", "Systolic (mmHg)"]]
    cells += [[None, 7, datetime(2024, 3, 13, 23, 30), 142], [], [None, "007", 45365, 999]]
    cohort = read(book_xlsx=workbook(Visits=cells))
    assert rows(cohort, "readings") == [("7", "2024-03-13", 142)]
    impossible = finding(cohort, "impossible")
    assert (impossible.file, impossible.rows) == ("book.xlsx [Visits]", (7,))


@pytest.mark.parametrize(("suffix", "writer"), [("xpt", "xport"), ("sav", "sav"), ("dta", "dta")])
def test_statistical_files(plain, tmp_path, suffix, writer):
    for name, frame in frames().items():
        getattr(pyreadstat, f"write_{writer}")(frame, tmp_path / f"{name}.{suffix}")
    assert_same(read_cohort(tmp_path), plain)


def test_value_labels_say_which_code_is_yes(tmp_path):
    frame = pd.DataFrame({"id": ["A"] * 3, "day": [1, 2, 3], "taken": [1, 2, 9]})
    labels = {"taken": {1: "No", 2: "Yes", 9: "Unknown"}}
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels=labels)
    assert rows(read_cohort(tmp_path), "adherence") == [("A", 1, 0), ("A", 2, 1), ("A", 3, None)]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((e, "Müller") for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850")),
        ("mac_roman", "Zürich Genève"),
        ("cp1251", "Иванов Сергей Петрович"),
    ],
)
def test_encodings(encoding, name):
    cohort = read(patients=f"patient_id,age\r\n{name},64\r\n".encode(encoding))
    assert rows(cohort, "patients") == [(name, 64)]


def test_a_stated_encoding_is_used():
    cohort = read({"encoding": "cp1250"}, patients="patient_id,age\nDvořák,64\n".encode("cp1250"))
    assert rows(cohort, "patients") == [("Dvořák", 64)]


def test_titles_footers_and_repeated_headers(plain):
    header, first, second = READINGS.splitlines()
    lines = ['Ward 5" export', "Patient ID:,all", "", header, ",,mmHg,mmHg", first, header, second]
    cohort = read(**FILES | {"readings": "\n".join([*lines, "", "Exported on 1 May 2024"])})
    assert_same(cohort, plain)
    assert finding(cohort, "footer").rows == (7, 10)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("A,2024-03-15,131,5,80", "row 4 has 5 cells under 4 headers"),
        ('"A,2024-03-15,131,80\nB,2024-03-16,120,80', "row 4 opens a quote"),
        ('"A,2024-03-15,131,80\nB",2024-03-16,120,80', "row 4 opens a quote"),
        ("A,2024-03-15,\0\0\0", "row 4 holds bytes that are not text"),
    ],
)
def test_broken_rows_are_named(line, words):
    assert words in refusal(readings=READINGS + line + "\n")


def test_a_short_row_is_flagged_and_a_cell_may_have_two_lines():
    cohort = read(readings='id,day,sbp,note\nA,1,120,"sat, then\nstood"\nA,2,130\n')
    assert rows(cohort, "readings") == [("A", 1, 120), ("A", 2, 130)]
    assert finding(cohort, "fewer cells").rows == (3,)


def test_what_holds_no_cohort_is_refused(tmp_path):
    assert "readings.csv is empty" in refusal(readings="")
    assert "no row of data" in refusal(readings="patient_id,date,sbp\n")
    assert "no column for the patient's id" in refusal(
        adherence="who,date,adherent\nA,2024-01-01,1", readings=READINGS
    )
    assert "no column for the date" in refusal(adherence="patient_id,adherent\nA,1")
    assert "damaged" in refusal(study_zip=b"PK\3\4 and no more")
    assert "not a table" in refusal(scan=b"%PDF-1.4")
    with pytest.raises(InputError, match="no file or folder"):
        read_cohort(tmp_path / "absent")
    with pytest.raises(InputError, match="holds no table"):
        read_cohort([tmp_path, Upload("SIMULATED.txt", b"")])


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    days = [datetime(2024, 10, 3), datetime(2024, 11, 3), datetime(2024, 12, 3), "13/03/2024"]
    sheet = [["id", "date", "taken"], *(["A", day, 1] for day in days)]
    assert "row 5, column 'date': '13/03/2024' is text" in refusal(a_xlsx=workbook(doses=sheet))


def test_a_zero_labelled_none_stays_a_zero(tmp_path):
    frame = pd.DataFrame({"id": ["A", "B", "C"], "cigarettes": [0, 12, 99]})
    labels = {"cigarettes": {0: "None", 99: "Unknown"}}
    pyreadstat.write_sav(frame, tmp_path / "patients.sav", variable_value_labels=labels)
    assert rows(read_cohort(tmp_path), "patients") == [("A", 0), ("B", 12), ("C", None)]


def test_a_frame_of_lists_is_refused():
    with pytest.raises(InputError, match="patients, column 'drugs' holds lists"):
        cohort_from_frames(pd.DataFrame({"patient_id": ["A"], "drugs": [["a", "b"]]}))


def test_a_named_file_is_not_passed_over_in_silence():
    cohort = read(adherence=ADHERENCE, truth=READINGS)
    assert finding(cohort, "By its name").file == "truth.csv"
