"""What the files say about doses, before any day is judged."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import time
from typing import Any

import numpy as np
import pandas as pd

from margdlm.data.report import Kind
from margdlm.data.timeline import offsets, owners
from margdlm.readers import limits
from margdlm.readers.cells.context import Context, day_numbers

NAMES = ["patient_id", "monitor", "medication"]
# Past this many files, one finding speaks for all of them.
_FILES_NAMED = 20


@dataclass
class DoseLog:
    """Lists of frames, each with `NAMES` ("" where not named), `file` and `row`.

    Days count from 1970-01-01. A span runs from `first` to `last`, both included, and NaN leaves
    that end open. An `implied` row was worked out from an event list, and gives way to the user's.

    Attributes:
        file: The name of the one list of doses, if there is only one.
        events: `time`, `timed` (whether it has a clock), `event`, `count`, and `distinct` if it
            is known not to repeat a row of another file. `charted` if it is one dose that was
            due. Optionally the `due_day` that it counts for, and an `amount` with its `unit`,
            which is `daily` or else that of one dose.
        regimens: A span with `doses` a day (NaN: unknown), for `on` days and then none for `off`.
            `listed` if it stood in an event list.
        periods: Spans that were monitored.
        gaps: Spans that were not.
        corrections: `count` openings to add on the day `first`.
        medications: The medication in each monitor.
        amounts: Spans with a prescribed `amount`, as in `events`.
        as_needed: The medications that a regimen gives only as needed.
        incomplete: Whether some records are known to be absent from the files.
    """

    file: str = ""
    events: list[pd.DataFrame] = field(default_factory=list)
    regimens: list[pd.DataFrame] = field(default_factory=list)
    periods: list[pd.DataFrame] = field(default_factory=list)
    gaps: list[pd.DataFrame] = field(default_factory=list)
    corrections: list[pd.DataFrame] = field(default_factory=list)
    medications: list[pd.DataFrame] = field(default_factory=list)
    amounts: list[pd.DataFrame] = field(default_factory=list)
    as_needed: list[pd.DataFrame] = field(default_factory=list)
    incomplete: bool = False

    def add_events(
        self, rows: pd.DataFrame, times: pd.Series, events: Any, timed: Any = True, count: Any = 1
    ) -> None:
        values = {
            "time": times.to_numpy(),
            "timed": np.asarray(timed, bool),
            "event": np.asarray(events, np.int8),
            "count": np.asarray(count, np.int32),
            "distinct": False,
        }
        self.events.append(pd.concat([rows, pd.DataFrame(values, rows.index)], axis=1))

    def add_regimen_changes(
        self, rows: pd.DataFrame, days: pd.Series, doses: pd.Series, implied: bool = True
    ) -> None:
        """Take each row's doses to hold from its day on, and the earliest also before."""
        ordered = rows.assign(first=days, doses=doses.astype(float)).sort_values("first")
        marked = ordered.assign(doses=ordered["doses"].fillna(-1))
        changes = ordered[marked["doses"] != marked.groupby(NAMES)["doses"].shift()]
        self.regimens.append(
            changes.assign(last=np.nan, on=1.0, off=0.0, implied=implied, listed=True)
        )

    def add_schedule(self, rows: pd.DataFrame, days: pd.Series) -> None:
        """Take each row for one dose that was due on its day."""
        daily = rows.assign(first=days).groupby(["patient_id", "medication", "first"], sort=False)
        due = daily.agg(file=("file", "first"), row=("row", "min"), doses=("row", "size"))
        due = due.reset_index().astype({"doses": float})
        self.regimens.append(
            due.assign(monitor="", last=due["first"], on=1.0, off=0.0, implied=True, listed=True)
        )

    def add_recorded_days(self, rows: pd.DataFrame, days: pd.Series) -> None:
        """Take these days alone as monitored, in a list that says nothing of the others."""
        self.periods.append(rows.assign(first=days, last=days, implied=True))


def dose_days(times: pd.Series, timed: Any, day_starts: time) -> pd.Series:
    """The day that each time counts for. A date with no clock is its own day."""
    start = np.timedelta64(day_starts.hour * 3600 + day_starts.minute * 60, "s")
    return day_numbers(times - start * np.asarray(timed))


def joined(frames: Iterable[pd.DataFrame], *columns: str) -> pd.DataFrame:
    """The frames as one, which has these columns even if none of them does."""
    if filled := [frame for frame in frames if len(frame)]:
        whole = pd.concat(filled, ignore_index=True)
        return whole.assign(**{name: np.nan for name in columns if name not in whole})
    texts = {name: pd.Series(dtype="str") for name in (*NAMES, "file")}
    return pd.DataFrame(texts | {name: pd.Series(dtype=float) for name in ("row", *columns)})


def note_rows(
    context: Context, kind: Kind, message: str, rows: pd.DataFrame, where: Any = None
) -> None:
    """Report on the rows, or those `where`, file by file. `{count}` stands for their number."""
    if rows.empty or not (where is None or where.any()):
        return
    rows = rows if where is None else rows[where]
    by_file = rows.groupby("file", sort=False)
    if by_file.ngroups > _FILES_NAMED:
        text = message.replace("{count}", f"{len(rows):,}")
        text += f" They are in {by_file.ngroups:,} files."
        context.notes.add(kind, text, patients=rows["patient_id"].unique())
        return
    for file, own in by_file:
        text = message.replace("{count}", f"{len(own):,}")
        context.notes.add(kind, text, str(file), own["row"], own["patient_id"].unique())


def place(row: pd.Series) -> str:
    return f"{row['file']}, row {int(row['row'])}"


def run_up(begins: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The `counts[i]` integers from `begins[i]` on, for each i, and the i of each."""
    limits.check_limit(
        "The dose records' total length", int(counts.sum()), limits.MAX_PATIENT_DAYS, "days"
    )
    starts = offsets(counts)
    owner = owners(starts)
    return np.arange(starts[-1]) + (begins - starts[:-1])[owner], owner
