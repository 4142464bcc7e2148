"""MedicationAdministration: a record for each dose that was given, or was due and not given."""

from collections.abc import Sequence

import numpy as np

from margdlm.readers.cells.context import day_numbers
from margdlm.readers.cells.statuses import Event
from margdlm.readers.layouts.columns import only, text, with_column
from margdlm.readers.layouts.dose_log import run_up
from margdlm.readers.layouts.event_lists import ListReader
from margdlm.readers.layouts.fhir.pages import lacks_pages
from margdlm.readers.layouts.fhir.records import WITHOUT_DAY, usable
from margdlm.readers.layouts.log_statuses import filled_statuses, status_columns, with_denials
from margdlm.readers.layouts.prescriptions import as_needed, note_as_needed
from margdlm.readers.table import SourceTable

KEY = "fhir-administrations"
_VOCABULARY = {
    Event.TAKEN: r"completed",
    Event.NOT_TAKEN: r"not done",
    Event.UNKNOWN: r"in progress|on hold|stopped|unknown",
}
_DAY = np.timedelta64(1, "D")


def read(tables: Sequence[SourceTable], reader: ListReader) -> None:
    context, log = reader.context, reader.log
    if not tables:
        return
    names = {
        key: name
        for table in context.tables
        if table.format == "fhir-other" and {"id", "medication"} <= set(table.columns)
        for key, name in zip(table.cells["id"], table.cells["medication"], strict=True)
    }
    on_demand = {
        key
        for table in context.tables
        if table.format == "fhir-other" and {"id", "as_needed"} <= set(table.columns)
        for key in table.cells["id"][table.cells["as_needed"] != ""]
    } - {""}
    start = len(log.events)
    for table in usable(tables, context, "medication", "medication_id", "end"):
        cells = table.cells
        referred = cells["medication_id"].map(lambda key: names.get(key) or key).astype("str")
        named = cells["medication"].mask(cells["medication"] == "", referred)
        table = with_column(table, "medication", named)
        unscheduled = as_needed(table, "medication", context)
        unscheduled |= text(table, table.find("request_id")).isin(on_demand)
        note_as_needed(table, unscheduled, "medication", context)
        _read_table(only(table, ~unscheduled), reader)

    for frame in log.events[start:]:
        frame["distinct"] = True
    log.incomplete |= lacks_pages(tables, context)
    context.notes.add(
        "assumed",
        "Each MedicationAdministration is one dose that was due: taken if completed, missed if "
        "not-done, and otherwise unknown. A day with no record is unknown, unless a table of "
        "monitored periods covers it. Every medication counts, whether or not it lowers pressure.",
    )


def _read_table(table: SourceTable, reader: ListReader) -> None:
    context = reader.context
    times = context.times(table, "date")
    timed = table.cells["date"].str.contains("T")
    events = reader.events(table, "status", _VOCABULARY, Event.UNKNOWN)
    # Hospitals' exports mark every record completed, and say what was done in the dosage's method.
    others = table.find_all("method", "instructions")
    for column in (statuses := status_columns(table, others)):
        events = events.clip(lower=filled_statuses(table, column, context, other=Event.UNKNOWN))
    events = with_denials(table, [c for c in others if c not in statuses], events, context)
    ids = context.ids(table, "patient_id")
    rows = reader.add(table, ids, times, events, medication="medication", timed=timed, charted=True)

    written = table.cells["end"]
    ends = context.times(
        with_column(table, "end", written.mask(written.str.fullmatch(WITHOUT_DAY), "")), "end"
    )
    context.use(table, "end", "end_date")
    long = (ends - times >= _DAY)[rows.index]
    if long.any():
        spanning = rows.index[long]
        further = (day_numbers(ends) - day_numbers(times))[spanning].to_numpy(np.int64)
        step, record = run_up(np.ones_like(further), further)
        each = spanning[record]
        later = reader.log.events[-1].loc[each]
        reader.log.events.append(later.assign(time=later["time"] + step * _DAY))
        message = f"{long.sum():,} record(s) span several days, and hold for each of them."
        context.notes.add("assumed", message, table, spanning)
