"""Days ticked on a calendar, as a diary's file."""

import csv
import io
from collections.abc import Mapping
from datetime import date

from margdlm.readers.containers.sources import Upload

TICKED_NAME = "typed diary.csv"


def ticked(taken: Mapping[str, Mapping[date, bool]]) -> Upload:
    """For each medication by name, whether it was taken on each day that it was due."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(["date", "medication", "taken"])
    for name, days in taken.items():
        writer.writerows([day, name, "yes" if took else "no"] for day, took in days.items())
    return Upload(TICKED_NAME, buffer.getvalue().encode())
