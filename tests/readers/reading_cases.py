"""Small files, written out in the tests, and plain views of what is read from them."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pytest

from margdlm.errors import InputError
from margdlm.readers.reading import ReadOptions, Upload, read_cohort

FIXTURES = Path(__file__).parent / "fixtures"
PATIENTS = "patient_id,age,sex\nA,64,female\nB,58,male\n"
ADHERENCE = "patient_id,date,adherent\nA,2024-03-12,1\nA,2024-03-13,0\nB,2024-03-14,1\n"
READINGS = "patient_id,date,sbp,dbp\nA,2024-03-13,142,88\nB,2024-03-14,131.5,80\n"


def uploads(files):
    """`readings_xlsx=...` is the file readings.xlsx; with no extension, it is a CSV."""
    return [
        Upload(
            ".".join(name.rsplit("_", 1)) if "_" in name else f"{name}.csv",
            content.encode() if isinstance(content, str) else content,
        )
        for name, content in files.items()
    ]


def read(options=None, **files):
    return read_cohort(uploads(files), ReadOptions(**options or {}))


def refusal(options=None, **files):
    with pytest.raises(InputError) as caught:
        read(options, **files)
    return str(caught.value)


def without_details(cohort):
    readings = cohort.readings.drop(columns=["setting", "time"], errors="ignore")
    return replace(cohort, readings=readings)


def rows(cohort, table):
    """Tuples, with ISO dates and None for what is missing."""
    frame = getattr(without_details(cohort), table)
    if cohort.dated and "day" in frame:
        frame = frame.assign(day=[str(date(1970, 1, 1) + timedelta(day)) for day in frame["day"]])
    return [tuple(None if pd.isna(v) else v for v in row) for row in frame.itertuples(index=False)]


def finding(cohort, words):
    (found,) = [f for f in cohort.report.findings if words in f.message]
    return found


def assert_same(left, right):
    for table in ("patients", "adherence", "readings"):
        pd.testing.assert_frame_equal(getattr(left, table), getattr(right, table), check_exact=True)
    assert (left.dated, left.defaults) == (right.dated, right.defaults)
    assert left.simulated == right.simulated
