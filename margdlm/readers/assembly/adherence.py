"""One row for each patient's every monitored day."""

from typing import Any

import numpy as np
import pandas as pd

from margdlm.data.cohort import amount_column, prescription_column
from margdlm.data.timeline import offsets, owners
from margdlm.errors import InputError
from margdlm.readers import limits
from margdlm.readers.assembly.stack import Stack
from margdlm.readers.layouts.parts import LISTED
from margdlm.readers.notes import Notes

_LONG_GAP = 365


def assemble_adherence(rows: Stack, notes: Notes) -> pd.DataFrame:
    day = rows.frame["day"].to_numpy(np.int64)
    first = np.full(len(rows.ids), np.iinfo(np.int32).max, dtype=np.int64)
    last = -first
    np.minimum.at(first, rows.patient, day)
    np.maximum.at(last, rows.patient, day)
    counts = np.maximum(last - first + 1, 0)
    _check_limits(rows, day, counts)
    starts = offsets(counts)
    position = (starts[:-1] - first)[rows.patient] + day
    owner = owners(starts)
    columns: dict[str, Any] = {
        "patient_id": rows.ids.take(owner),
        "day": np.arange(len(owner)) + (first - starts[:-1])[owner],
    }
    rows_on_day = np.bincount(position, minlength=len(owner))
    columns |= _daily_values(rows, position, rows_on_day, notes)
    if (absent := rows_on_day == 0).any():
        message = f"{absent.sum():,} day(s) inside a monitored period have no row, and are unknown."
        notes.add("assumed", message, patients=rows.ids[np.unique(owner[absent])])
        _flag_long_gaps(rows, position, np.flatnonzero(~absent), notes)
    _not_due_outside_own_days(rows, position, owner, columns, notes)
    medications = [name for name in columns if name.startswith("adherent_")]
    if medications and "adherent" not in columns:
        all_taken, paused = _all_medications(medications, columns, owner)
        keys = {name: columns.pop(name) for name in ("patient_id", "day")}
        columns = keys | {"adherent": all_taken} | columns
        if paused.any():
            columns.setdefault("prescribed", np.where(paused, 0.0, np.nan))
        notes.add("assumed", "A day is adherent when every medication due on it was taken.")
    return pd.DataFrame(columns, copy=False)


def _check_limits(rows: Stack, day: np.ndarray, counts: np.ndarray) -> None:
    if counts.max(initial=0) > limits.MAX_DAYS_PER_PATIENT:
        own = np.flatnonzero(rows.patient == counts.argmax())
        first, last = own[day[own].argmin()], own[day[own].argmax()]
        raise InputError(
            f"One patient's record runs {counts.max():,} days, from {rows.where(first)} to "
            f"{rows.where(last)}, which is over the limit of {limits.MAX_DAYS_PER_PATIENT:,} days "
            "for a patient. Correct the date or day in one of those rows."
        )
    limits.check_limit("The cohort", counts.sum(), limits.MAX_PATIENT_DAYS, "monitored days")
    cells = int(counts.sum()) * len(rows.value_columns)
    limits.check_limit("The cohort", cells, limits.MAX_CELLS, "daily values")


def _daily_values(
    rows: Stack, position: np.ndarray, rows_on_day: np.ndarray, notes: Notes
) -> dict[str, np.ndarray]:
    shared = np.flatnonzero(rows_on_day[position] > 1)
    repeats, day = rows.take(shared), position[shared]
    clashing, repeating = np.zeros((2, len(shared)), dtype=bool)
    columns = {}
    names = (name for name in rows.value_columns if not name.startswith(LISTED))
    for name in sorted(names, key=lambda name: name != "adherent"):
        values = rows.frame[name].to_numpy(float)
        daily = columns[name] = np.full(len(rows_on_day), np.nan)
        daily[position] = values
        if len(shared):
            given = pd.Series(values[shared]).groupby(day)
            low, high = (given.transform(end).to_numpy() for end in ("min", "max"))
            daily[day] = np.where(low == high, low, np.nan)
            known = ~np.isnan(values[shared])
            what = f"row(s) contradict another on {name} for the same day, which is left unknown."
            repeats.note(notes, "left out", (low < high) & known, what)
            clashing |= low < high
            repeating |= known & _seen_before(day, known)
    what = "row(s) duplicate an earlier one for the same patient and day, which counts once."
    repeats.note(notes, "left out", repeating & ~clashing, what)
    return columns


def _not_due_outside_own_days(
    rows: Stack, position: np.ndarray, owner: np.ndarray, columns: dict[str, Any], notes: Notes
) -> None:
    """Prescribe none of a listed medication before its first day, or after its last."""
    outside, within_any = {}, np.zeros(len(owner), bool)
    day = np.arange(len(owner))
    for marker in (name for name in rows.value_columns if name.startswith(LISTED)):
        listed = position[rows.frame[marker].notna().to_numpy()]
        first, last = np.full(len(rows.ids), len(owner)), np.full(len(rows.ids), -1)
        np.minimum.at(first, owner[listed], listed)
        np.maximum.at(last, owner[listed], listed)
        within = (day >= first[owner]) & (day <= last[owner])
        name = f"adherent_{marker.removeprefix(LISTED)}"
        outside[name] = ~within & (last >= 0)[owner] & np.isnan(columns[name])
        within_any |= within
    if not outside:
        return
    # Between the end of one medication and the start of the next, nothing is known.
    within_any[position] = True
    for name, days in outside.items():
        due = columns.get(prescription_column(name), np.full(len(owner), np.nan))
        if (days := days & within_any & np.isnan(due)).any():
            columns[prescription_column(name)] = np.where(days, 0.0, due)
            if (amount := amount_column(name)) in columns:
                columns[amount][days] = 0
            message = (
                f"{name.removeprefix('adherent_')} begins later or ends earlier than a patient's "
                f"other medications, and is taken not to be due on the {days.sum():,} day(s) "
                "before its first record and after its last."
            )
            notes.add("assumed", message, patients=rows.ids[np.unique(owner[days])])


def _seen_before(day: np.ndarray, known: np.ndarray) -> np.ndarray:
    return pd.Series(np.where(known, day, -1)).duplicated().to_numpy()


def _flag_long_gaps(rows: Stack, position: np.ndarray, filled: np.ndarray, notes: Notes) -> None:
    gaps = np.flatnonzero(np.diff(filled) > _LONG_GAP)
    beside = np.isin(position, np.concatenate([filled[gaps], filled[gaps + 1]]))
    what = "row(s) stand beside a gap of over a year in a patient's days. Kept; check the year."
    rows.note(notes, "flagged", beside, what)


def _all_medications(
    names: list[str], columns: dict[str, Any], owner: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(day,) 1 where all that were due were taken and 0 where any was missed; and the pauses."""
    missed, unknown, taken, stopped = np.zeros((4, len(owner)), dtype=bool)
    for name in names:
        doses = columns[name]
        prescribed = columns.get(prescription_column(name), np.full(len(owner), np.nan))
        in_use = np.bincount(owner, ~np.isnan(doses) | (prescribed > 0))[owner] > 0
        due = in_use & (prescribed != 0)
        missed |= due & (doses == 0)
        unknown |= due & np.isnan(doses)
        taken |= due & (doses == 1)
        stopped |= prescribed == 0
    all_taken = np.where(missed, 0.0, np.where(taken & ~unknown, 1.0, np.nan))
    return all_taken, stopped & ~(missed | unknown | taken)
