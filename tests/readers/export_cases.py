"""Short ways to read made-up exports, and to spell the cohort that results."""

from pathlib import Path

import numpy as np

from margdlm.readers.reading import ReadOptions, Upload, read_cohort

FIXTURES = Path(__file__).parent / "layouts" / "fixtures"


def fixture(name):
    return (FIXTURES / name).read_text()


def read(*names, files=None, **options):
    """Read fixtures by name, with `files` as {name: text} beside them."""
    uploads = [Upload(name, text.encode()) for name, text in (files or {}).items()]
    return read_cohort([*(FIXTURES / name for name in names), *uploads], ReadOptions(**options))


def iso(day):
    return str(np.datetime64(int(day), "D"))


def days(cohort, column="adherent"):
    """{patient: (first date, one character a day)}, with ? for unknown."""
    return {
        patient: (
            iso(own["day"].iloc[0]),
            "".join("?" if np.isnan(value) else f"{value:g}" for value in own[column]),
        )
        for patient, own in cohort.adherence.groupby("patient_id")
    }


def readings(cohort):
    rows = cohort.readings[["patient_id", "day", "sbp", "dbp"]].fillna(0).itertuples(index=False)
    return [(patient, iso(day), sbp or None, dbp or None) for patient, day, sbp, dbp in rows]


def finding(cohort, words):
    """The one finding that has these words."""
    (found,) = [found for found in cohort.report.findings if words in found.message]
    return found
