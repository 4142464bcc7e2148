"""AdhereTech's dose report: a row for each dose that was due, with the time it was taken, if so."""

import pandas as pd

from margdlm.readers.cells.statuses import Event
from margdlm.readers.layouts.columns import MEDICATION, MONITOR, required, text
from margdlm.readers.layouts.dose_log import dose_days
from margdlm.readers.layouts.event_lists import ListReader
from margdlm.readers.table import SourceTable, listed

_RECORDED = "Time_Recorded_Patient_Timezone"
_DUE = "Dose_Date_Patient_Timezone"
_VOCABULARY = {
    Event.NOT_TAKEN: r"missed",
    Event.UNKNOWN: r"paused",
    Event.TAKEN: r"on ?time|late|early|extra( dose)?|taken",
}


def recognises(table: SourceTable) -> bool:
    return table.has("Status") and bool(table.find(_RECORDED, "Time_Recorded_UTC"))


def read(table: SourceTable, reader: ListReader) -> None:
    context = reader.context
    recorded_at = required(table, [_RECORDED], "the time of each dose on the patient's own clock")
    recorded = context.times(table, recorded_at, order="mdy")
    due_on, deadline = (
        table.find(_DUE),
        table.find("Deadline_Patient_Timezone"),
    )
    due = context.times(table, due_on, deadline, "mdy") if due_on else recorded
    context.use(table, due_on, "day the dose was due")
    context.use(table, deadline, "time the dose was due")
    events = reader.events(table, table.find("Status"), _VOCABULARY, Event.UNKNOWN)
    opened = (events == Event.TAKEN) & recorded.notna()
    scheduled = text(table, deadline) != ""
    timed = opened | scheduled
    times = recorded.where(opened, due.fillna(recorded))
    monitor, medication = table.find(*MONITOR), table.find(*MEDICATION)
    due_days = dose_days(due, scheduled, context.options.day_starts)
    ids = reader.ids(table)
    rows = reader.add(table, ids, times, events, monitor, medication, timed, due_days=due_days)
    if not due_on:
        message = (
            f"There is no {_DUE} among {listed(table.columns, 20)}, so doses count for the day "
            "on which they were taken."
        )
        context.notes.add("assumed", message, table)
        return

    # Two openings for one deadline are still one dose that was due.
    doses = rows.assign(due=due)[(scheduled & due.notna())[rows.index]]
    doses = doses.drop_duplicates(["patient_id", "medication", "due"]).drop(columns="due")
    if len(doses):
        reader.log.add_schedule(doses, due_days[doses.index])
        if not context.options.doses_per_day:
            context.notes.add(
                "read", "A day's prescribed doses are its deadlines in this file.", table
            )
    _note_other_days(table, reader, opened, recorded, due_days)


def _note_other_days(
    table: SourceTable,
    reader: ListReader,
    opened: pd.Series,
    recorded: pd.Series,
    due_days: pd.Series,
) -> None:
    days = dose_days(recorded, True, reader.context.options.day_starts)
    if (moved := opened & due_days.notna() & (days != due_days)).any():
        message = (
            f"{moved.sum():,} dose(s) were taken on another day than they were due, and count for "
            "the day they were due."
        )
        reader.context.notes.add("assumed", message, table, moved.index[moved])
