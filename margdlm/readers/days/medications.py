"""The days of streams to the days of patients, in all and for each medication."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from margdlm.readers import limits
from margdlm.readers.cells.context import Context
from margdlm.readers.cells.medications import drug_name
from margdlm.readers.days.grid import DayGrid
from margdlm.readers.days.streams import Streams
from margdlm.readers.layouts.parts import LISTED, Piece

MAX_MEDICATION_COLUMNS = 20


@dataclass(frozen=True, eq=False)
class StreamDays:
    """
    Attributes:
        monitored, adherent, doses, amounts: (cell,)
        units: For each medication that has amounts, their unit.
        bounded: (stream,) whether it is due on no day before or after those that are monitored.
    """

    streams: Streams
    grid: DayGrid
    monitored: np.ndarray
    adherent: np.ndarray
    doses: np.ndarray
    amounts: np.ndarray
    units: dict[str, str]
    bounded: np.ndarray


def patient_days(days: StreamDays, file: str, context: Context) -> Piece:
    """One row for each day on which any of a patient's streams was monitored."""
    stream, day, adherent, doses, amounts = (
        values[days.monitored]
        for values in (days.grid.stream, days.grid.day, days.adherent, days.doses, days.amounts)
    )
    patient, ids = pd.factorize(days.streams.patients)
    _, firsts, row = np.unique(
        (patient[stream] << 20) + day, return_index=True, return_inverse=True
    )

    def total(values: np.ndarray, cells: np.ndarray | slice) -> np.ndarray:
        present = np.bincount(row[cells], minlength=len(firsts)) > 0
        return np.where(present, np.bincount(row[cells], values[cells], len(firsts)), np.nan)

    def combined(suffix: str, cells: np.ndarray | slice) -> dict[str, np.ndarray]:
        failures = total(1 - adherent, cells)
        # One missed medication settles the day, whatever is unknown of the others.
        failures[row[cells][adherent[cells] == 0]] = 1
        return {
            f"adherent{suffix}": 1 - np.sign(failures),
            f"prescribed{suffix}": total(doses, cells),
        }

    columns, units = combined("", slice(None)), {}
    if several := set(ids[patient[stream[firsts]]][np.bincount(row) > 1]):
        message = (
            f"{len(several):,} patient(s) have several medications or monitors at once. Each is "
            "judged alone, and a day is adherent if all that were due that day are."
        )
        context.notes.add("read", message, patients=several)
    names = np.array([drug_name(name) for name in days.streams.medications], dtype=object)
    named = sorted(set(names) - {""})
    if len(named) > min(MAX_MEDICATION_COLUMNS, limits.MAX_CELLS // max(4 * len(firsts), 1)):
        message = (
            f"{len(named):,} medications are too many for a column each, so only their joint "
            "adherence is kept. Keep fewer in the files to study them one by one."
        )
        context.notes.add("left out", message)
    elif len(named) > 1:
        for name in named:
            cells = (names == name)[stream]
            columns |= combined(f"_{name}", cells)
            if (bounded := cells & days.bounded[stream]).any():
                columns[LISTED + name] = total(np.ones(len(row)), bounded)
            if name in days.units:
                columns[f"dose_{name}"], units[f"dose_{name}"] = (
                    total(amounts, cells),
                    days.units[name],
                )
    elif len(set(days.units.values())) == 1:
        columns["dose"], units["dose"] = (
            total(amounts, slice(None)),
            next(iter(days.units.values())),
        )
    frame = pd.DataFrame(
        {"patient_id": pd.array(ids, dtype="str")[patient[stream[firsts]]], "day": day[firsts]}
        | columns
    )
    frame = frame.set_axis(np.zeros(len(frame), dtype=np.int64))
    return Piece(frame, file, units=units, derived=tuple(units), medications=frozenset(named))
