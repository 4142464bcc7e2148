import gzip
import io
import zipfile

import openpyxl
import pytest
from reading_cases import ADHERENCE, read, refusal

from margdlm.errors import InputError
from margdlm.files import zipped
from margdlm.readers import limits
from margdlm.readers.reading import read_cohort

PACKED = zipped({"adherence.csv": ADHERENCE.encode()})


@pytest.mark.parametrize(
    ("limit", "exactly", "files"),
    [
        ("MAX_BYTES", len(ADHERENCE), {"adherence": ADHERENCE}),
        ("MAX_UNPACKED_BYTES", len(ADHERENCE), {"a_zip": PACKED}),
        ("MAX_UNPACKED_BYTES", len(ADHERENCE), {"a.csv_gz": gzip.compress(ADHERENCE.encode())}),
        ("MAX_NESTING", 2, {"a_zip": zipped({"b.zip": PACKED})}),
        ("MAX_FILES", 2, {"a": ADHERENCE, "b": ADHERENCE}),
        ("MAX_ROWS", 3, {"adherence": ADHERENCE}),
        ("MAX_ROWS", 6, {"a": ADHERENCE, "b": ADHERENCE}),
        ("MAX_COLUMNS", 3, {"adherence": ADHERENCE}),
        ("MAX_CELLS", 9, {"adherence": ADHERENCE}),
        ("MAX_DAYS_PER_PATIENT", 2, {"adherence": ADHERENCE}),
        ("MAX_PATIENT_DAYS", 3, {"adherence": ADHERENCE}),
    ],
)
def test_each_limit_takes_its_own_value_and_no_more(monkeypatch, limit, exactly, files):
    monkeypatch.setattr(limits, limit, exactly)
    assert len(read(**files).adherence) == 3
    monkeypatch.setattr(limits, limit, exactly - 1)
    assert f"over the limit of {exactly - 1} " in refusal(**files)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "adherence.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 500,000,000 bytes"):
        read_cohort(tmp_path)


def test_a_far_day_names_both_ends_of_the_record():
    message = refusal(adherence="id,day,taken\nA,1,1\nA,2,1\nA,9999999,1\n")
    assert "from adherence.csv, row 2 to adherence.csv, row 4" in message


def test_an_endless_line():
    assert "row 2 is over the limit" in refusal(readings="id,day,sbp\n" + "1" * 2_000_000)


def test_a_far_cell_in_a_sheet_is_refused_but_a_far_style_is_not():
    def with_far_cell(**settings):
        book = openpyxl.Workbook()
        for line in ADHERENCE.splitlines():
            book.active.append(line.split(","))
        for name, value in settings.items():
            setattr(book.active["XFD1048576"], name, value)
        book.save(buffer := io.BytesIO())
        return buffer.getvalue()

    assert "stray cell" in refusal(book_xlsx=with_far_cell(value=1))
    assert len(read(book_xlsx=with_far_cell(number_format="0.0")).adherence) == 3


def test_a_zip_that_understates_its_size():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("adherence.csv", ADHERENCE + "\n" * 100_000)
        archive.filelist[0].file_size = len(ADHERENCE)
    assert "damaged" in refusal(a_zip=buffer.getvalue())
