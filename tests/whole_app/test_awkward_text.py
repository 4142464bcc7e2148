"""Ids, column names and file names stay text, on every page and in every download."""

import csv
import io
import re

import openpyxl
import pytest
from awkward_cohort import IDS, NAMES, mangled, unpacked

from margdlm.readers.reading import Upload, read_cohort


def files(day, suffix):
    downloads = day.owner.downloads.values()
    found = [file for file in downloads if file[0].endswith(suffix)]
    zips = [file for file in downloads if file[0].endswith(".zip")]
    found += [member for file in zips for member in unpacked(*file) if member[0].endswith(suffix)]
    assert found
    return found


@pytest.mark.parametrize(
    "shown", ["A12", r"\_A12\_", "Bold77Q", "&lt;b&gt;Bold77Q", r"=1\+1", "l12Q"]
)
def test_the_check_sees_text_that_was_interpreted_or_escaped_twice(shown):
    assert mangled(f"Patient {shown} took")
    assert not mangled(", ".join(NAMES))


def test_pages_charts_the_report_and_the_handout_show_every_name_as_it_is(day):
    shown = day.owner.shown
    assert {"Patient, Handout", "Results, Download the report"} < set(shown)
    assert {place: mangled(text) for place, text in shown.items() if mangled(text)} == {}
    everything = "".join(shown.values()).replace("\u2060", "")
    assert [name for name in NAMES if name not in everything] == []
    assert [url for url in day.owner.requests if url.endswith("/image.png")] == []


def test_no_cell_of_a_csv_file_is_a_formula(day):
    for name, content in files(day, ".csv"):
        cells = [
            cell for row in csv.reader(io.StringIO(content.decode("utf-8-sig"))) for cell in row
        ]
        assert [cell for cell in cells if cell.lstrip().startswith(("=", "@"))] == [], name
        assert mangled("\n".join(cell for cell in cells if "Q" in cell or "A12" in cell)) == [], (
            name
        )


def test_the_cleaned_cohort_reads_back_with_the_same_ids(day):
    cohort = read_cohort([Upload(*day.owner.downloads["Data, Download the cleaned cohort"])])
    assert set(IDS) < set(cohort.patients["patient_id"])


def test_workbooks_hold_names_as_text(day):
    texts = []
    for name, content in files(day, ".xlsx"):
        book = openpyxl.load_workbook(io.BytesIO(content))
        cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
        assert [cell.value for cell in cells if cell.data_type == "f" or cell.hyperlink] == [], name
        texts += [cell.value for cell in cells if isinstance(cell.value, str)]
    assert set(IDS) < set(texts)
    assert mangled("\n".join(texts)) == []


def test_latex_holds_no_name_unescaped(day):
    ((_, content),) = files(day, ".tex")
    text = content.decode()
    assert all(name in text for name in (r"\textless{}b\textgreater{} \_y12Q\_", r"\$l12Q\$"))
    assert re.findall(r"(?<!\\)[_$]\w?\d\dQ|<[bi]>", text) == []
