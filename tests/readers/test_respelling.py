"""No respelling of a cohort changes it, and no damage ends in anything but a message."""

import contextlib
import csv
import gzip
import io
from datetime import date, timedelta

import pyreadstat
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from reading_cases import (
    ADHERENCE,
    FIXTURES,
    PATIENTS,
    READINGS,
    assert_same,
    read,
    rows,
    without_details,
)

from margdlm.errors import InputError
from margdlm.files import zipped
from margdlm.readers.writing import cohort_zip, plain_frames
from margdlm.reporting.files.spreadsheets import xlsx_bytes

IDS = [
    "007",
    "7",
    "NA",
    "P 1",
    "Zoë",
    "1e3",
    "a,b;c",
    'O"Neil',
    "=1+1",
    "-5",
    "#4",
    "TRUE",
    "1.50",
]
DATES = [
    *((None, f) for f in ("%Y-%m-%d", "%Y%m%d", "%d%b%Y", "%B %d, %Y", "%Y-%m-%dT23:50:00-08:00")),
    *(("dmy", f) for f in ("%d/%m/%Y", "%d.%m.%y", "%d-%m-%Y 00:10")),
    *(("mdy", f) for f in ("%m/%d/%Y", "%m/%d/%y 11:50 PM")),
    (None, "serial"),
]
HEADERS = {
    "patient_id": ["patient_id", "Subject ID", "PatientID", "participant"],
    "date": ["date", "Visit Date", "Datum"],
    "adherent": ["adherent", "Taken", "Adherence (Y/N)"],
    "sbp": ["sbp", "Systolic (mmHg)", "SYS"],
    "dbp": ["dbp", "Diastolic BP", "dbp_mmhg"],
}
FIRST = date(2024, 2, 20)


@st.composite
def cohorts(draw):
    """The rows that reading must give."""
    patients, adherence, readings = [], [], []
    for who in sorted(draw(st.sets(st.sampled_from(IDS), min_size=1, max_size=4))):
        patients.append((who, draw(st.integers(400, 1200)) / 10))
        first = draw(st.integers(0, 30))
        doses = draw(st.lists(st.sampled_from([1, 0, None]), min_size=1, max_size=6))
        adherence += [(who, FIRST + timedelta(first + n), dose) for n, dose in enumerate(doses)]
        visits = st.tuples(st.integers(0, 30), st.integers(220, 400), st.integers(50, 100))
        for day, sbp, dbp in sorted(draw(st.lists(visits, min_size=1, max_size=3))):
            readings.append((who, FIRST + timedelta(day), sbp / 2, dbp))
    return {
        "patients": (["patient_id", "weight"], patients),
        "adherence": (["patient_id", "date", "adherent"], adherence),
        "readings": (["patient_id", "date", "sbp", "dbp"], readings),
    }


def respelled(draw, columns, records, date_format):
    def pick(*choices):
        return draw(st.sampled_from(choices))

    yes_no = pick(("0", "1"), ("no", "yes"), ("N", "Y"), ("FALSE", "TRUE"), ("-1", "+1"))
    mark, unit, missing, pad = pick(".", ","), pick("", " mmHg"), pick("", "NA"), pick("", " ")

    def spelled(column, value):
        if column == "patient_id":
            return value
        if value is None:
            return missing
        if column == "date":
            serial = str((value - date(1899, 12, 30)).days)
            return serial if date_format == "serial" else value.strftime(date_format)
        if column == "adherent":
            return yes_no[value]
        return f"{value:g}".replace(".", mark) + (unit if column != "weight" else "")

    order, case = draw(st.permutations(range(len(columns)))), pick(str, str.upper, str.lower)
    lines = [[case(pick(*HEADERS.get(columns[n], [columns[n]]))) for n in order]]
    if columns[1] == "weight":
        lines = [[case(columns[n]) for n in order]]
    for record in draw(st.permutations(records)):
        lines.append([spelled(columns[n], record[n]) + pad for n in order])
    lines.insert(draw(st.integers(0, len(lines))), pick([], [""] * len(columns)))
    before, after = pick([], [""]), pick([], ["", ""])
    lines = [before + line + after if line else line for line in lines]
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=pick(",", ";", "\t", "|"),
        lineterminator=pick("\n", "\r\n", "\r"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    ).writerows(pick([], [["Ward 5; export, 2024"], []]) + lines)
    return text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))


@settings(max_examples=25)
@given(cohorts(), st.sampled_from(DATES), st.booleans(), st.data())
def test_no_respelling_changes_a_cohort(truth, dates, packed, data):
    files = {name: respelled(data.draw, *table, dates[1]) for name, table in truth.items()}
    if packed:
        files = {"study_zip": zipped({f"{n}.csv": text for n, text in enumerate(files.values())})}
    cohort = read({"date_order": dates[0]}, **files)
    for name, (columns, records) in truth.items():
        assert list(plain_frames(without_details(cohort))[name].columns) == columns
        expected = [tuple(str(v) if isinstance(v, date) else v for v in row) for row in records]
        assert rows(cohort, name) == expected
    assert_same(read(again_zip=cohort_zip(cohort)), cohort)


@settings(max_examples=25)
@given(st.lists(st.text("aA0 '\"=,;#-\n.é", max_size=5), min_size=2, max_size=8))
@example(["-'\n-,", "' \n=-", "a", "..", "b", " "])
def test_whatever_was_read_is_written_so_that_it_reads_back(texts):
    text = io.StringIO()
    records = [(who, 1, level) for who, level in zip(texts[::2], texts[1::2], strict=False)]
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(
        [("patient_id", "n", "level"), ("Z", 2, "z"), *records]
    )
    try:
        cohort = read(patients=text.getvalue())
    except InputError:
        return
    assert_same(read(again_zip=cohort_zip(cohort)), cohort)


@pytest.fixture(scope="module")
def sound_files(tmp_path_factory):
    frames = plain_frames(read(patients=PATIENTS, adherence=ADHERENCE, readings=READINGS))
    files = {
        "readings_csv": READINGS.encode(),
        "adherence_csv": ADHERENCE.encode(),
        "patients_csv": PATIENTS.encode("utf-16"),
        "wide_csv": b"id,2024-03-12,2024-03-13\nA,1,0\nB,,1\n",
        "a.csv_gz": gzip.compress(READINGS.encode(), mtime=0),
        "a_zip": zipped({"readings.csv": READINGS.encode()}),
        "a_xlsx": xlsx_bytes(frames),
        "a_xls": (FIXTURES / "cohort.xls").read_bytes(),
    }
    path = tmp_path_factory.mktemp("sound") / "file"
    for suffix, writer in (("xpt", "xport"), ("sav", "sav"), ("dta", "dta")):
        getattr(pyreadstat, f"write_{writer}")(frames["readings"], path)
        files[f"a_{suffix}"] = path.read_bytes()
    return files


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(content) + 1)
        junk = rng.choice([b"", b'"', b",", b"\n", b"9", b"/", b"\xff\xff", rng.randbytes(4)])
        content[at : at + rng.choice([len(junk), len(junk), 0, 9, len(content)])] = junk
    return bytes(content)


@settings(max_examples=100)
@given(st.randoms(use_true_random=True))
def test_damage_gives_a_cohort_or_a_message(sound_files, rng):
    name = rng.choice(sorted(sound_files))
    with contextlib.suppress(InputError):
        cohort = read(**{name: damaged(sound_files[name], rng)})
        assert cohort.patients["patient_id"].is_unique
        assert not cohort.adherence.duplicated(["patient_id", "day"]).any()
