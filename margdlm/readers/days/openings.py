"""Openings to a count for each day: duplicates dropped, bursts merged, corrections added."""

import numpy as np
import pandas as pd

from margdlm.readers.cells.context import Context
from margdlm.readers.cells.statuses import Event
from margdlm.readers.days.grid import DayGrid
from margdlm.readers.layouts.dose_log import note_rows

CLOSE_MINUTES = 15


def count_openings(
    events: pd.DataFrame,
    corrections: pd.DataFrame,
    grid: DayGrid,
    monitored: np.ndarray,
    context: Context,
) -> np.ndarray:
    """(cell,) the openings that count."""
    opening, timed = (events["event"] == Event.TAKEN).to_numpy(), events["timed"].to_numpy(bool)
    counted = np.concatenate(
        [
            _timed_openings(events, np.flatnonzero(opening & timed), context),
            _dated_openings(events, np.flatnonzero(opening & ~timed), context),
        ]
    )
    cell = grid.cells(events["stream"].to_numpy()[counted], events["day"].to_numpy()[counted])
    count = events["count"].to_numpy()[counted]
    inside = np.append(monitored, False)[cell]
    message = "{count} row(s) of openings lie outside the monitored periods, and are left out."
    note_rows(context, "left out", message, events.iloc[counted[~inside & (count > 0)]])
    openings = np.bincount(cell[inside], count[inside], minlength=len(grid))

    cell = grid.cells(corrections["stream"].to_numpy(), corrections["first"].to_numpy())
    inside = np.append(monitored, False)[cell]
    openings = openings + np.bincount(
        cell[inside], corrections["count"].to_numpy()[inside], minlength=len(grid)
    )
    note_rows(context, "read", "{count} correction(s) add or remove openings.", corrections[inside])
    message = "{count} correction(s) lie outside the monitored periods, and are left out."
    note_rows(context, "left out", message, corrections[~inside])
    message = "{count} correction(s) remove more openings than there were. The day has none."
    note_rows(context, "flagged", message, corrections[inside][openings[cell[inside]] < 0])
    return np.maximum(openings, 0)


def _timed_openings(events: pd.DataFrame, positions: np.ndarray, context: Context) -> np.ndarray:
    seconds = events["time"].to_numpy().astype("datetime64[s]").astype(np.int64)[positions]
    # One key sorts by stream and time, and puts centuries between streams.
    key = (events["stream"].to_numpy(np.int64)[positions] << 36) + seconds
    order = np.argsort(key, kind="stable")
    positions = positions[order]
    since = np.diff(key[order], prepend=-(1 << 40))
    message = (
        "{count} opening(s) repeat the time of another exactly, and are left out as duplicates."
    )
    note_rows(context, "left out", message, events.iloc[positions[since == 0]])

    minutes = context.options.merge_within
    # A chart's rows are doses, however close.
    charted = events["charted"].to_numpy(bool)[positions]
    kept = since > np.where(charted, 0, minutes * 60)
    if minutes:
        merged = (~kept & (since > 0)).sum()
        context.notes.add(
            "read",
            f"{merged:,} opening(s) within {minutes:g} minutes of the one before are merged with "
            "it (--merge-within).",
        )
    close = (since > 0) & (since < CLOSE_MINUTES * 60) & ~charted
    message = f"{close.sum():,} opening(s) come under {CLOSE_MINUTES} minutes after the one before."
    if len(apart := events.iloc[positions[close & kept]]):
        message += (
            f" {len(apart):,} of them count as doses of their own, unless close openings are "
            f"merged (--merge-within {CLOSE_MINUTES})."
        )
        alone = apart["file"].nunique() == 1
        file, rows = (apart["file"].iloc[0], apart["row"]) if alone else ("", ())
        context.notes.add("flagged", message, file, rows, apart["patient_id"].unique())
    elif close.any():
        context.notes.add("read", message)
    elif not charted.all():
        context.notes.add("read", f"No openings are under {CLOSE_MINUTES} minutes apart.")
    return positions[kept]


def _dated_openings(events: pd.DataFrame, positions: np.ndarray, context: Context) -> np.ndarray:
    """Without a clock, rows of one file are doses of their own, but files may repeat each other."""
    if not len(positions):
        return positions
    rows = events.iloc[positions]
    file = rows["file"].mask(rows["distinct"].astype(bool), "")
    turn = rows.groupby(["stream", "day", file], sort=False).cumcount()
    repeated = rows[["stream", "day"]].assign(turn=turn).duplicated().to_numpy()
    message = "{count} row(s) repeat a day of another file, and are left out as duplicates."
    note_rows(context, "left out", message, rows[repeated])
    return positions[~repeated]
