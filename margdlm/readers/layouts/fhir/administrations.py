"""MedicationAdministration: a record for each dose that was given, or was due and not given."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from margdlm.readers.cells.context import day_numbers
from margdlm.readers.cells.statuses import Event
from margdlm.readers.layouts.columns import with_column
from margdlm.readers.layouts.dose_log import dose_days, joined, run_up
from margdlm.readers.layouts.event_lists import ListReader
from margdlm.readers.layouts.fhir.records import WITHOUT_DAY, usable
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
    start = len(log.events)
    for table in usable(tables, context, "medication", "medication_id", "end"):
        cells = table.cells
        referred = cells["medication_id"].map(lambda key: names.get(key) or key).astype("str")
        named = cells["medication"].mask(cells["medication"] == "", referred)
        _read_table(with_column(table, "medication", named), reader)

    for frame in log.events[start:]:
        frame["distinct"] = True
    events = joined(log.events[start:], "time", "timed").astype({"time": "datetime64[s]"})
    days = dose_days(events["time"], events["timed"].astype(bool), context.options.day_starts)
    rows = events[["patient_id", "monitor", "medication", "file", "row"]]
    log.add_recorded_days(rows, days)
    due = ~(events["timed"].astype(bool) & events.duplicated(["patient_id", "medication", "time"]))
    log.add_schedule(rows[due], days[due])
    context.note(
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
    ids = context.ids(table, "patient_id")
    rows = reader.add(table, ids, times, events, medication="medication", timed=timed)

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
        reader.log.add_events(
            rows.loc[each].reset_index(drop=True),
            pd.Series(times[each].to_numpy() + step * _DAY),
            events[each].to_numpy(),
            timed[each].to_numpy(),
        )
        message = f"{long.sum():,} record(s) span several days, and hold for each of them."
        context.note("assumed", message, table, spanning)
