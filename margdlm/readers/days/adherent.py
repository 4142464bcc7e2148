"""A log of doses to adherent days.

Each stream is judged on its own monitored days. A patient's day is adherent if every stream that
was monitored that day is, and unknown if any of them is.
"""

import numpy as np
import pandas as pd

from margdlm.errors import InputError
from margdlm.readers import limits
from margdlm.readers.cells.context import Context
from margdlm.readers.cells.statuses import Event
from margdlm.readers.days.charts import charted_days, one_row_for_each_dose, without_retries
from margdlm.readers.days.grid import DayGrid
from margdlm.readers.days.medications import StreamDays, patient_days
from margdlm.readers.days.openings import count_openings
from margdlm.readers.days.own_spans import within_own_spans
from margdlm.readers.days.regimens import prescribed_doses
from margdlm.readers.days.streams import Streams, find_streams
from margdlm.readers.days.strengths import as_medications, daily_amounts
from margdlm.readers.layouts.dose_log import DoseLog, dose_days, joined, note_rows, place
from margdlm.readers.layouts.parts import Piece

# A patient who stops and a monitor that is put away look alike, so a silence this long is flagged.
LONG_SILENCE_DAYS = 60
_EVENT_COLUMNS = (
    *("time", "timed", "event", "count", "distinct", "charted", "due_day"),
    *("amount", "unit", "daily"),
)


def adherent_days(log: DoseLog, context: Context) -> Piece:
    """`adherent`, `prescribed` and the amount on each day, in all and for each medication."""
    events = joined(log.events, *_EVENT_COLUMNS).astype({"time": "datetime64[s]"})
    events = events.astype(dict.fromkeys(("timed", "charted", "distinct"), bool))
    by_clock = dose_days(events["time"], events["timed"], context.options.day_starts)
    events["day"] = events["due_day"].fillna(by_clock)
    renamed = as_medications(events, context)
    events = _regular(renamed(events), renamed(joined(log.as_needed)), context)
    events = without_retries(one_row_for_each_dose(events, context), context)
    charted = charted_days(events)
    regimens = joined(
        [renamed(joined(log.regimens)), charted],
        *("first", "last", "doses", "on", "off", "implied", "listed"),
    )
    periods = joined([renamed(joined(log.periods)), charted], "first", "last", "implied")
    gaps = renamed(joined(log.gaps, "first", "last"))
    corrections = renamed(joined(log.corrections, "first", "count"))
    stated = [periods[periods["implied"] == 0], regimens[regimens["listed"] == 0]]
    by_monitor = any((rows["monitor"] != "").any() for rows in stated)
    streams, events["stream"] = find_streams(
        events, stated[0], renamed(joined(log.medications)), stated[1], by_monitor, context
    )
    regimens, periods, gaps, corrections = (
        _matched(rows, streams, context) for rows in (regimens, periods, gaps, corrections)
    )
    bounded = np.zeros(len(streams), bool)
    if not log.incomplete:
        periods, bounded = within_own_spans(periods, events, regimens, streams, context)

    spans = _monitored_spans(events, periods, streams, context)
    grid = _grid(spans, len(streams))
    monitored, declared = grid.covered(spans), grid.covered(spans[spans["implied"] == 0])
    openings = count_openings(events, corrections, grid, monitored, context)
    in_gap = grid.covered(gaps) & monitored
    doses, assumed = prescribed_doses(
        regimens, streams, grid, monitored & ~in_gap, declared, context
    )
    at_least = context.options.dose_rule == "at-least"
    adherent = (openings >= doses if at_least else openings == doses).astype(float)
    cell = grid.cells(events["stream"].to_numpy(), events["day"].to_numpy())
    doubted = cell[(events["event"] == Event.UNKNOWN) & (cell >= 0)]
    adherent[doubted] = np.nan
    if log.incomplete:
        adherent[~np.isin(np.arange(len(grid)), cell)] = np.nan
    adherent[np.isnan(doses) | in_gap | ~monitored] = np.nan

    _report_rule(adherent, openings > doses, in_gap, context)
    denied = (events["event"] == Event.NOT_TAKEN) & (np.append(adherent * doses, 0)[cell] > 0)
    message = (
        "{count} row(s) say that a dose was not taken, on days that have the prescribed openings "
        "and count as adherent. Check the doses per day."
    )
    note_rows(context, "flagged", message, events, denied)
    _flag_habits(grid, streams, openings, assumed, context)
    _flag_silences(grid, streams, (openings == 0) & (adherent == 0) & ~declared, context)
    given = renamed(joined(log.amounts, "first", "last", "amount", "unit", "daily"))
    given = streams.match(given) if len(given) else given.assign(stream=0)
    amounts, units = daily_amounts(events, given, streams, grid, doses)
    days = StreamDays(streams, grid, monitored, adherent, doses, amounts, units, bounded)
    return patient_days(days, log.file, context)


def _regular(events: pd.DataFrame, as_needed: pd.DataFrame, context: Context) -> pd.DataFrame:
    if as_needed.empty:
        return events
    own, said = (
        pd.MultiIndex.from_arrays([rows["patient_id"].str.casefold(), rows["medication"]])
        for rows in (events, as_needed)
    )
    message = "{count} row(s) are of a medication that the regimen gives as needed: left out."
    note_rows(context, "left out", message, events, own.isin(said))
    return events[~own.isin(said)].reset_index(drop=True)


def _matched(rows: pd.DataFrame, streams: Streams, context: Context) -> pd.DataFrame:
    if rows.empty:
        return rows.assign(stream=np.zeros(0, np.int64))
    matched = streams.match(rows)
    message = "{count} row(s) name a patient, monitor or medication that has no dose records."
    note_rows(context, "left out", message, rows, ~rows.index.isin(matched.index))
    return matched.reset_index(drop=True)


def _monitored_spans(
    events: pd.DataFrame, periods: pd.DataFrame, streams: Streams, context: Context
) -> pd.DataFrame:
    """The user's periods, else those that the list implies, else its first day to its last."""
    seen = events.groupby("stream", as_index=False).agg(
        first=("day", "min"), last=("day", "max"), row=("day", "idxmax")
    )
    seen = seen.assign(
        file=events["file"].iloc[seen["row"]].to_numpy(),
        row=events["row"].to_numpy()[seen["row"]],
        patient_id=streams.patients[seen["stream"]],
        implied=True,
    )
    declared = periods[periods["implied"] == 0]
    implied = periods[~periods["stream"].isin(declared["stream"])]
    inferred = seen[~seen["stream"].isin(periods["stream"])]
    if len(inferred):
        message = (
            f"No file gives the monitored period of {inferred['patient_id'].nunique():,} "
            "patient(s). It is taken to run from the first record to the last, so doses missed "
            "before or after those are not seen. Columns monitoring_start and "
            "monitoring_end, in a table of patients, would show them."
        )
        context.notes.add("assumed", message, patients=inferred["patient_id"])
    unfinished = declared[["first", "last"]].isna().any(axis=1)
    ends = seen.set_index("stream")[["first", "last"]].reindex(declared["stream"])
    declared = declared.fillna(ends.set_axis(declared.index))
    usable = declared["first"] <= declared["last"]
    message = (
        "{count} monitored period(s) lack a start or an end. The first or last record is taken."
    )
    note_rows(context, "assumed", message, declared, unfinished & usable)
    message = "{count} monitored period(s) lack a start or an end, and have no record to give it."
    note_rows(context, "left out", message, declared, ~usable)
    return joined([declared[usable], implied, inferred], "first", "last", "stream", "implied")


def _grid(spans: pd.DataFrame, streams: int) -> DayGrid:
    by_stream = spans.groupby("stream")
    first = by_stream["first"].min().reindex(range(streams), fill_value=0).to_numpy(np.int64)
    last = by_stream["last"].max().reindex(range(streams), fill_value=-1).to_numpy(np.int64)
    if (long := np.flatnonzero(last - first >= limits.MAX_DAYS_PER_PATIENT)).size:
        stream = long[0]
        row = spans[spans["stream"] == stream].sort_values("last").iloc[-1]
        raise InputError(
            f"{place(row)}: monitoring runs from {np.datetime64(int(first[stream]), 'D')} to "
            f"{np.datetime64(int(last[stream]), 'D')}, over the limit of "
            f"{limits.MAX_DAYS_PER_PATIENT:,} days. Correct whichever date is wrong."
        )
    grid = DayGrid(first, last)
    limits.check_limit("The monitoring", len(grid), limits.MAX_PATIENT_DAYS, "patient-days")
    return grid


def _report_rule(
    adherent: np.ndarray, extra: np.ndarray, in_gap: np.ndarray, context: Context
) -> None:
    options = context.options
    how = "exactly" if options.dose_rule == "exact" else "at least"
    context.notes.add(
        "read",
        f"A day is adherent when it has {how} the prescribed doses (--dose-rule), and starts at "
        f"{options.day_starts:%H:%M} (--day-starts).",
    )
    if surplus := (extra & (adherent == 0)).sum():
        context.notes.add(
            "flagged",
            f"{surplus:,} day(s) are not adherent only because they have more openings than were "
            "prescribed. The rule 'at least' would count them (--dose-rule at-least).",
        )
    if in_gap.any():
        context.notes.add(
            "read", f"{in_gap.sum():,} day(s) of monitors lie in gaps, and are unknown."
        )


def _flag_habits(
    grid: DayGrid, streams: Streams, openings: np.ndarray, assumed: np.ndarray, context: Context
) -> None:
    """Flag those for whom the assumption of one dose a day looks wrong."""
    never, once, more = (
        np.bincount(grid.stream[assumed & days], minlength=len(streams))
        for days in (openings == 0, openings == 1, openings > 1)
    )
    one_of_several = pd.Series(streams.patients).duplicated(keep=False).to_numpy()
    if (rare := one_of_several & (never >= once + more) & (never > 1)).any():
        message = (
            f"{rare.sum():,} medication(s) or monitor(s) have a dose on half of their days or "
            "fewer, and the other days count as missed. If one is taken only as needed, give it "
            "the frequency PRN in a regimen table, or remove its rows."
        )
        context.notes.add("flagged", message, patients=streams.patients[rare])
    if patients := set(streams.patients[more > once]):
        message = (
            f"{len(patients):,} patient(s) have more days with several openings than with one, so "
            "the assumed 1 dose a day is probably wrong. Give the doses per day "
            "(--doses-per-day)."
        )
        context.notes.add("flagged", message, patients=patients)


def _flag_silences(grid: DayGrid, streams: Streams, silent: np.ndarray, context: Context) -> None:
    edges = np.flatnonzero(np.diff(silent, prepend=False, append=False))
    begins, lengths = edges[::2], edges[1::2] - edges[::2]
    if patients := set(streams.patients[grid.stream[begins[lengths >= LONG_SILENCE_DAYS]]]):
        message = (
            f"{len(patients):,} patient(s) have no opening for {LONG_SILENCE_DAYS} days or more "
            f"(at most {lengths.max():,}), which count as missed. If the monitor was not in use, "
            "or a date is wrong, give the monitored period or declare a gap."
        )
        context.notes.add("flagged", message, patients=patients)
