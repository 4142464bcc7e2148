"""Readings, with the impossible left out and the odd flagged."""

from dataclasses import replace

import numpy as np
import pandas as pd

from margdlm.data.cohort import POSSIBLE
from margdlm.data.report import Kind
from margdlm.errors import InputError
from margdlm.readers.assembly.stack import Stack
from margdlm.readers.notes import Notes

# In mmHg. Outside this a value deserves a second look.
USUAL = {"sbp": (70, 260), "dbp": (35, 160)}


def assemble_readings(rows: Stack, exclude_flagged: bool, notes: Notes) -> pd.DataFrame:
    outcomes = sorted(rows.value_columns, key=lambda name: (name != "sbp", name != "dbp"))
    empty = rows.frame[outcomes].isna().all(axis=1).to_numpy()
    rows.note(notes, "left out", empty, "row(s) have no measured value, and are left out.")
    for reason, step in (
        ("No measured value", lambda rows: rows.take(~empty)),
        ("Duplicates", lambda rows: _without_copies(rows, notes)),
        ("Impossible values", lambda rows: _without_impossible(rows, notes)),
        ("Odd values, excluded", lambda rows: _with_odd_flagged(rows, exclude_flagged, notes)),
    ):
        before, rows = len(rows), step(rows)
        notes.readings_left_out[reason] += before - len(rows)
    frame = rows.frame[outcomes if len(rows) else []].astype(float)
    frame.insert(0, "day", rows.frame["day"].astype(np.int64))
    frame.insert(0, "patient_id", rows.ids.take(rows.patient))
    details = reading_details(rows.frame)
    # Repeats on a day are put in order of value, so that the files' row order changes nothing.
    ties = [pd.factorize(values, sort=True)[0] for values in details.values()]
    order = np.lexsort(
        [*ties, *(frame[name] for name in frame.columns[:1:-1]), frame["day"], rows.patient]
    )
    return frame.assign(**details).iloc[order].reset_index(drop=True)


def reading_details(frame: pd.DataFrame) -> dict[str, pd.Series]:
    """`setting` and `time`, each only if some reading has one."""
    details = {}
    if "setting" in frame and (setting := frame["setting"].fillna("").astype("str")).any():
        details["setting"] = setting
    minutes = frame.get("clock", pd.Series(np.nan, frame.index)).astype(float)
    if "time" in frame:
        since = (frame["time"] - frame["time"].dt.normalize()).dt.total_seconds()
        minutes = minutes.fillna(since.where(since > 0) // 60)
    if "utc" in frame:
        minutes = minutes.mask(frame["utc"].eq(True))
    return details | ({"time": minutes} if minutes.notna().any() else {})


def _without_copies(rows: Stack, notes: Notes) -> Stack:
    """Equal readings on a day may be real repeats. Only overlapping files hold sure copies."""
    keys = pd.DataFrame(
        dict(enumerate([rows.patient, *(rows.frame[c] for c in ["day", *rows.value_columns])]))
    )
    if not keys.duplicated().any():
        return rows
    times = rows.frame.get("time", pd.Series(pd.NaT, keys.index, "datetime64[s]"))
    timed = times.notna() & (times != times.dt.normalize())
    # The plain form keeps no seconds.
    same, same_time = _matches(keys.assign(time=times.dt.floor("min")), rows.piece)
    _, same_day = _matches(keys, rows.piece)
    # A file without times, such as a cleaned copy, can match another only day by day.
    untimed = not timed.groupby(rows.piece).any().all()
    mostly = same_day.groupby(rows.piece).transform("mean") > 0.5
    copy = ((same_time & timed) | (same_day & mostly & untimed)).to_numpy()
    what = "reading(s) duplicate one in another file, and count once."
    rows.note(notes, "left out", copy, what)
    what = (
        "reading(s) have the same day and values as another, and may be duplicates. Kept as "
        "repeats; delete any that are not."
    )
    rows.note(notes, "flagged", same.duplicated() & ~copy, what)
    return rows.take(~copy)


def _matches(keys: pd.DataFrame, piece: np.ndarray) -> "tuple[pd.Series[int], pd.Series[bool]]":
    """A number that equal rows share, and whether an earlier piece has a row to pair with each."""
    same = keys.groupby(list(keys.columns), dropna=False, sort=False).ngroup()
    occurrence = same.groupby([same, piece]).cumcount()
    return same, pd.DataFrame({"same": same, "occurrence": occurrence}).duplicated()


def _without_impossible(rows: Stack, notes: Notes) -> Stack:
    frame = rows.frame.copy()
    for name in frame.columns.intersection(list(POSSIBLE)):
        low, high = POSSIBLE[name]
        values = frame[name]
        impossible = (values < low) | (values > high)
        if impossible.any():
            _refuse_other_units(rows, name, impossible)
            shown = ", ".join(f"{value:g}" for value in values[impossible].unique()[:5])
            what = (
                f"value(s) of {name} are impossible ({shown}; possible is {low} to {high} mmHg), "
                "and are left out. The rest of each row is kept."
            )
            rows.note(notes, "left out", impossible, what)
            frame[name] = values.mask(impossible)
    return replace(rows, frame=frame).take(frame[rows.value_columns].notna().any(axis=1).to_numpy())


def _refuse_other_units(rows: Stack, name: str, impossible: "pd.Series[bool]") -> None:
    """A file of values such as 16.5 is in kPa or cmHg, and only its owner knows which."""
    values = rows.frame[name]
    small = impossible & values.between(3, 40)
    share = small.groupby(rows.piece).transform("sum") / values.groupby(rows.piece).transform(
        "count"
    )
    if (suspect := small & (share > 0.5)).any():
        position = int(suspect.idxmax())
        raise InputError(
            f"{rows.where(position)}: {name} is {values[position]:g}, and like most in that file "
            f"too low for mmHg. If they are in kPa, head the column '{name} (kPa)'; otherwise "
            "convert them to mmHg."
        )


def _with_odd_flagged(rows: Stack, exclude: bool, notes: Notes) -> Stack:
    frame = rows.frame
    reasons = {
        f"{name} outside {low} to {high} mmHg": (frame[name] < low) | (frame[name] > high)
        for name, (low, high) in USUAL.items()
        if name in frame
    }
    if "sbp" in frame and "dbp" in frame:
        reasons["the systolic at or below the diastolic"] = frame["sbp"] <= frame["dbp"]
    action = (
        "Left out, as asked."
        if exclude
        else "Kept, unless you leave odd readings out (--exclude-flagged)."
    )
    odd = np.zeros(len(rows), dtype=bool)
    for reason, where in reasons.items():
        kind: Kind = "left out" if exclude else "flagged"
        rows.note(notes, kind, where, f"reading(s) have {reason}. {action}")
        odd |= where.to_numpy()
    return rows.take(~odd) if exclude else rows
