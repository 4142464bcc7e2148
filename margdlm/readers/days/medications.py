"""The days of streams to the days of patients, in all and for each medication."""

import re

import numpy as np
import pandas as pd

from margdlm.readers import limits
from margdlm.readers.cells.context import Context
from margdlm.readers.days.grid import DayGrid
from margdlm.readers.days.streams import Streams

MAX_MEDICATION_COLUMNS = 20


def patient_days(
    streams: Streams,
    grid: DayGrid,
    monitored: np.ndarray,
    adherent: np.ndarray,
    doses: np.ndarray,
    context: Context,
) -> pd.DataFrame:
    """One row for each day on which any of a patient's streams was monitored."""
    stream, adherent, doses = grid.stream[monitored], adherent[monitored], doses[monitored]
    patient, ids = pd.factorize(streams.patients)
    day = grid.day[monitored]
    _, firsts, row = np.unique(
        (patient[stream] << 20) + day, return_index=True, return_inverse=True
    )

    def combined(suffix: str, cells: np.ndarray | slice) -> dict[str, np.ndarray]:
        present = np.bincount(row[cells], minlength=len(firsts)) > 0
        failures = np.bincount(row[cells], 1 - adherent[cells], minlength=len(firsts))
        # One missed medication settles the day, whatever is unknown of the others.
        failures[row[cells][adherent[cells] == 0]] = 1
        total = np.bincount(row[cells], doses[cells], minlength=len(firsts))
        return {
            f"adherent{suffix}": np.where(present, 1 - np.sign(failures), np.nan),
            f"prescribed{suffix}": np.where(present, total, np.nan),
        }

    columns = combined("", slice(None))
    if several := set(ids[patient[stream[firsts]]][np.bincount(row) > 1]):
        message = (
            f"{len(several):,} patient(s) have several medications or monitors at once. Each is "
            "judged alone, and a day is adherent if all that were monitored that day are."
        )
        context.note("read", message, patients=several)
    names = np.array([_column_suffix(name) for name in streams.medications], dtype=object)
    named = sorted(set(names) - {""})
    if len(named) > min(MAX_MEDICATION_COLUMNS, limits.MAX_CELLS // max(2 * len(firsts), 1)):
        message = (
            f"{len(named):,} medications are too many for a column each, so only their joint "
            "adherence is kept. Keep fewer in the files to study them one by one."
        )
        context.note("left out", message)
    elif len(named) > 1:
        for name in named:
            columns |= combined(f"_{name}", (names == name)[stream])
    frame = pd.DataFrame(
        {"patient_id": pd.array(ids, dtype="str")[patient[stream[firsts]]], "day": day[firsts]}
        | columns
    )
    return frame.set_axis(np.zeros(len(frame), dtype=np.int64))


def _column_suffix(medication: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", medication.lower()))
