"""Any log of doses: an app's history, a ward's chart, a cap's openings, or a count for each day.

A cap lists only what was opened, so its days without a row are missed. A chart lists each dose
that was due, so its days without a row are unknown.

In a chart with no status, a scheduled dose that has no time was missed. A dose refused and then
given within two hours is one dose. Where a `type` column tells doses from measurements, the
pressures are read too.
"""

from dataclasses import replace

import pandas as pd

from margdlm.readers import headers
from margdlm.readers.cells.context import Context
from margdlm.readers.cells.distinct import Distinct
from margdlm.readers.cells.statuses import Event, meaning
from margdlm.readers.headers import PATIENT_ID, role_of
from margdlm.readers.layouts.columns import (
    DOSE_FORMATS,
    DOSES,
    MONITOR,
    counts,
    doses_column,
    doses_per_day,
    leave_out,
    only,
    required,
    text,
)
from margdlm.readers.layouts.dose_log import dose_days
from margdlm.readers.layouts.event_lists import LEFT_OUT, ListReader, has_clock
from margdlm.readers.layouts.log_columns import (
    COUNT,
    DUE,
    STAMP,
    date_column,
    due_columns,
    is_dose_kind,
    kind_column,
    medication_column,
    time_column,
)
from margdlm.readers.layouts.log_kinds import is_of_a_device, names_doses, strange_columns
from margdlm.readers.layouts.log_statuses import doubt_unread, row_events, status_columns
from margdlm.readers.layouts.plain.keys import read_keys
from margdlm.readers.layouts.plain.readings import read_readings
from margdlm.readers.layouts.prescriptions import as_needed, note_as_needed
from margdlm.readers.table import SourceTable

ROLES = (
    *("patient_id", "date", "time", "scheduled", "monitor", "medication", "status", "dose"),
    *("openings", "doses_per_day"),
)
_DAY = pd.Timedelta(days=1)


def read_loosely(table: SourceTable, reader: ListReader) -> None:
    """Times of something unnamed are doses only where the cohort has no other record of doses."""
    context = reader.context
    surer = any(t.format in DOSE_FORMATS and t.format != table.format for t in context.tables)
    if surer and not names_doses(table):
        message = (
            "Nothing says that these times are doses, and other files give the doses, so this one "
            "is not used. If they are, name it 'openings' or say so in a mapping."
        )
        context.notes.add("left out", message, table)
        return
    if not status_columns(table):
        context.notes.add(
            "assumed", "Each row is taken for an opening of the patient's bottle.", table
        )
    read(table, reader)


def read(table: SourceTable, reader: ListReader) -> None:
    context = reader.context
    monitor, medication = table.find(*MONITOR), medication_column(table)
    ids = reader.ids(table)
    table = _doses_alone(table, ids, medication, reader)
    ids = ids[table.cells.index]
    date, scheduled = date_column(table), due_columns(table)
    if not date and not scheduled[0]:
        date = required(table, ("date", *STAMP), "the time of each dose")
    clock = time_column(table, date)
    taken_at = pd.Series(pd.NaT, table.cells.index, "datetime64[s]")
    if date:
        taken_at = context.times(table, date, clock)
    spoken_for = {date, clock, medication, monitor, *scheduled}
    spoken_for |= {*table.find_all(*PATIENT_ID, *COUNT, *DOSES)}
    events, stated = row_events(table, [c for c in table.columns if c not in spoken_for], context)

    # With no status to say otherwise, a dose that was due and has no time was not taken.
    presumed = ~stated & (events == Event.TAKEN)
    untimed = (text(table, clock) == "") if clock else (text(table, date) == "")
    due = _due_times(table, date, taken_at, context)
    listed = any(scheduled) and not is_of_a_device(table)
    if due is not None:
        events = events.mask(presumed & untimed & due.notna(), Event.NOT_TAKEN)
    elif clock:
        events = events.mask(presumed & untimed, Event.UNKNOWN)
    if listed and due is not None:
        events = _only_where_due(table, ids, medication, events, due, taken_at, context)
        times = due.fillna(taken_at)
        timed = (due != due.dt.normalize()) | (due != due.dt.normalize())[due.notna()].any()
    else:
        times = taken_at if due is None else taken_at.fillna(due.dt.normalize())
        bare = (text(table, clock) == "") & (text(table, date).str.len() <= len("2024-03-31"))
        timed = has_clock(times, events) & ~(bare & (times == times.dt.normalize()))
    count = None
    if column := table.find(*COUNT):
        count = counts(table, column, "openings", context)
        events = events.mask(count.isna() & (events == Event.TAKEN), Event.UNKNOWN)
        count, timed = count.fillna(0), timed & False

    charted = count is None and (listed or _is_chart(table, medication, events, context))
    rows = reader.add(table, ids, times, events, monitor, medication, timed, count, charted)
    if not stated.any():
        used = context.roles[table.name]
        unread = [column for column in strange_columns(table) if column not in used]
        doubt_unread(table, unread, bool(timed.any() and table.find(*PATIENT_ID)), context)
        if count is None and (listed or (medication and not is_of_a_device(table))):
            message = "No row has a status, so each row with a time counts as a dose taken."
            context.notes.add(
                "assumed" if (events != Event.TAKEN).any() else "flagged", message, table
            )
    days = dose_days(times, timed, context.options.day_starts)[rows.index]
    if charted:
        message = "Each row is one dose that was due, and a day without a row is unknown."
        more = " A dose counts for the day on which it was due." if listed else ""
        context.notes.add("assumed", message + more, table)
    elif not timed.any() and (count is not None or (events == Event.NOT_TAKEN).any()):
        reader.log.add_recorded_days(rows, days)
        message = "This is a diary with a row for each day, so days without one are not monitored."
        context.notes.add("assumed", message, table)
    if column := doses_column(table):
        doses = doses_per_day(table, column, context)[rows.index].dropna()
        reader.log.add_regimen_changes(rows.loc[doses.index], days[doses.index], doses, False)


def _doses_alone(
    table: SourceTable, ids: "pd.Series[str]", medication: str | None, reader: ListReader
) -> SourceTable:
    """The rows that are doses of a regular medication. A journal's pressures become readings."""
    context = reader.context
    if column := kind_column(table):
        context.use(table, column, "kind of entry")
        kinds = Distinct(table, column)
        others = ~kinds.spread([is_dose_kind(kind) for kind in kinds.values], bool)
        measured = _read_pressures(only(table, others), ids[others], medication, reader)
        rest = others & ~others.index.isin(measured)
        leave_out(table, rest, "are neither doses nor blood pressures", context)
        table = only(table, ~others)
    unscheduled = as_needed(table, medication, context)
    note_as_needed(table, unscheduled, medication, context)
    return only(table, ~unscheduled) if unscheduled.any() else table


def _read_pressures(
    table: SourceTable, ids: "pd.Series[str]", name: str | None, reader: ListReader
) -> "pd.Index[int]":
    """Read those of a journal's other rows that name a pressure, and give their numbers."""
    value, date = table.find("value"), date_column(table)
    if not (name and value and date):
        return table.cells.index[:0]
    context, cells = reader.context, table.cells
    roles = cells[name].map(role_of)
    plain = pd.DataFrame({"patient_id": ids, "date": cells[date], "measure": cells[name]})
    for role, column in (("time", time_column(table, date)), ("unit", table.find(*headers.UNIT))):
        plain = plain.assign(**{role: cells[column]} if column else {})
    halves = plain.assign(value=cells[value])[roles.isin(("sbp", "dbp"))]
    pairs = plain.drop(columns="measure").assign(bp=cells[value])[roles == "bp"]
    used = dict(context.roles[table.name])
    for rows in filter(len, (halves, pairs)):
        own = replace(table, cells=rows, padded={}, read_as={})
        reader.readings.extend(read_readings(own, read_keys(own, context), [], context))
        used.setdefault(value, "value")
        used |= dict.fromkeys(table.find_all(*headers.UNIT), "unit")
    context.roles[table.name] = used
    return halves.index.union(pairs.index)


def _due_times(
    table: SourceTable, date: str | None, taken_at: "pd.Series[pd.Timestamp]", context: Context
) -> "pd.Series[pd.Timestamp] | None":
    """When each dose was due, by the schedule, or else by a column for its day."""
    day, clock = due_columns(table)
    if not day and (other := table.find(*headers.DATE)) != date and (clock or taken_at.hasnans):
        day = other
    if not (day or (clock and date)):
        return None
    due = context.times(table, day or str(date), clock)
    for column in table.find_all(*DUE):
        context.use(table, column if column in (day, clock) else None, "scheduled")
    if not day:
        # The evening's dose, taken after midnight.
        late = (due - taken_at > _DAY * 2 / 3) & (taken_at != taken_at.dt.normalize())
        due = due.mask(late, due - _DAY).mask(text(table, clock) == "")
    return due


def _only_where_due(
    table: SourceTable,
    ids: "pd.Series[str]",
    medication: str | None,
    events: "pd.Series[int]",
    due: "pd.Series[pd.Timestamp]",
    taken_at: "pd.Series[pd.Timestamp]",
    context: Context,
) -> "pd.Series[int]":
    """A row with no schedule is no dose that was due, but may make up for one that was skipped."""
    extra = due.isna() & taken_at.notna() & (events != Event.NO_DOSE)
    if not extra.any():
        return events
    day = [ids, text(table, medication), due.fillna(taken_at).dt.normalize()]
    made_up = (extra & (events == Event.TAKEN)).groupby(day, dropna=False).transform("any")
    doubted = made_up & ~extra & (events == Event.NOT_TAKEN)
    if doubted.any():
        message = (
            f"{doubted.sum():,} dose(s) were skipped on a day with an unscheduled dose of the same "
            "medication. Their days are unknown."
        )
        context.notes.add("flagged", message, table, doubted.index[doubted])
    note_as_needed(table, extra, medication, context)
    return events.mask(doubted, Event.UNKNOWN).mask(extra, LEFT_OUT)


def _is_chart(
    table: SourceTable, medication: str | None, events: "pd.Series[int]", context: Context
) -> bool:
    """Whether a log with no schedule still has a row for each dose, given or not."""
    if not medication or is_of_a_device(table) or not (statuses := status_columns(table)):
        return False
    said = " ".join(word.lower() for c in statuses for word in (c, *table.cells[c].unique()[:50]))
    if "open" in said:
        return False
    if "given" in said or "administ" in said or (events == Event.NOT_TAKEN).any():
        return True
    # One patient may have missed nothing, in a kind of file that records the misses of others.
    alike = (other for other in context.tables if other.columns == table.columns)
    words = (word for other in alike for c in statuses for word in other.cells[c].unique()[:50])
    return any(meaning(word) == Event.NOT_TAKEN for word in words)
