"""What holds for every general layout of readings, however it is saved or mangled."""

import csv
import io

import pandas as pd
import pytest
from written_layouts import LAYOUTS, TEXT_LAYOUTS, random_readings

from margdlm.errors import InputError
from margdlm.readers.reading import Upload, read_cohort


def read(files):
    return read_cohort([Upload(name, content) for name, content in files.items()])


def found(cohort):
    rows = cohort.readings.reindex(columns=["patient_id", "day", "time", "sbp", "dbp"])
    at = pd.to_datetime(rows["day"] * 1440 + rows["time"].fillna(0), unit="m")
    return sorted(zip(rows["patient_id"], at, rows["sbp"], rows["dbp"], strict=True))


def truth(frame):
    return sorted(frame.itertuples(index=False, name=None))


def rewritten(files, change, encoding="utf-8", **dialect):
    changed = {}
    for name, content in files.items():
        buffer = io.StringIO()
        csv.writer(buffer, **dialect).writerows(
            change(list(csv.reader(io.StringIO(content.decode()))))
        )
        changed[name] = buffer.getvalue().encode(encoding)
    return changed


@pytest.mark.parametrize("layout", LAYOUTS)
def test_random_readings_come_back(layout):
    for seed in range(2):
        frame = random_readings(seed, patients=1 + 2 * seed)
        assert found(read(layout(frame))) == truth(frame)


@pytest.mark.parametrize("layout", TEXT_LAYOUTS)
def test_the_way_of_saving_changes_nothing(layout):
    frame = random_readings(7, patients=1)
    for change, encoding, separator in (
        (lambda rows: [["Blood pressure report"], [], *rows, []], "utf-16", "\t"),
        (lambda rows: [[cell.upper() for cell in row] for row in rows], "cp1252", ";"),
        (lambda rows: [r for row in rows for r in (row[::-1], [""] * len(row))], "utf-8-sig", "|"),
    ):
        assert found(
            read(rewritten(layout(frame), change, encoding, delimiter=separator))
        ) == truth(frame)


def mutations(at):
    yield lambda rows: [row[:at] + row[at + 1 :] for row in rows], False
    yield lambda rows: [[*row, row[at]] for row in rows], False
    yield lambda rows: [[*rows[0][:at], "Zork", *rows[0][at + 1 :]], *rows[1:]], True


@pytest.mark.slow
@pytest.mark.parametrize("layout", TEXT_LAYOUTS)
def test_no_column_is_dropped_doubled_or_renamed_unseen(layout):
    frame = random_readings(3, patients=1 if "monitor" in layout.__name__ else 2)
    files = layout(frame)
    header = next(iter(files.values())).decode().splitlines()[0].split(",")
    for at, column in enumerate(header):
        for change, renamed in mutations(at):
            try:
                cohort = read(rewritten(files, change))
            except InputError as error:
                assert any(name in str(error) for name in files)
                continue
            if (rows := found(cohort)) == truth(frame):
                continue
            said = " ".join(f.message for f in cohort.report.findings if f.kind != "read")
            timeless = sorted((name, at.normalize(), *values) for name, at, *values in truth(frame))
            # What a file lacks can be named only by what it was for.
            signs = (
                ["Zork"] if renamed else ["Of the two pressures", "No column gives a patient's id"]
            )
            assert any(sign in said for sign in signs) or (not renamed and rows == timeless), column
