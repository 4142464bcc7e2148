"""The event log of Vaica's SimpleMed pillbox, in which doses are mixed with the box's messages."""

from margdlm.readers.cells.statuses import Event
from margdlm.readers.layouts.columns import MONITOR, required, text
from margdlm.readers.layouts.dose_log import dose_days
from margdlm.readers.layouts.event_lists import ListReader, american_order
from margdlm.readers.table import SourceTable

_VOCABULARY = {
    Event.NOT_TAKEN: r"pill was not taken.*|wrong cell opened",
    Event.TAKEN: r"pill was taken.*",
    Event.NO_DOSE: r".*\b(test|battery|power|refill\w*|connect\w*|reset)\b.*",
}


def recognises(table: SourceTable) -> bool:
    return table.has("Event Type", "Create Time") and bool(table.find("Device SN", "is Rpm event"))


def read(table: SourceTable, reader: ListReader) -> None:
    context = reader.context
    created = required(table, ["Create Time"], "the time of each event")
    kind = required(table, ["Event Type"], "the kind of each event")
    times = context.times(table, created, order=american_order(table, created))
    events = reader.events(table, kind, _VOCABULARY, Event.NO_DOSE)
    rows = reader.add(table, reader.ids(table), times, events, table.find(*MONITOR))
    if (wrong := text(table, kind).str.lower() == "wrong cell opened").any():
        message = f"{wrong.sum():,} opening(s) of a wrong cell are not counted as doses."
        context.notes.add("assumed", message, table, wrong.index[wrong])
    # Details names the cell by weekday and number, as in "Fri 4". Each cell is a dose that was due.
    details = text(table, table.find("Details"))[(events <= Event.NOT_TAKEN) & ~wrong]
    cells = details.str.extract(r"^[A-Za-z]{3} (\d)$")[0].reindex(rows.index).dropna()
    if cells.nunique() > 1:
        rows = rows.loc[cells.index]
        days = dose_days(times, True, context.options.day_starts)[cells.index]
        due = cells.groupby([rows["patient_id"], days]).transform("nunique")
        reader.log.add_regimen_changes(rows, days, due)
        if not context.options.doses_per_day:
            message = (
                "Each cell that was taken or not taken is a dose that was due on its day. If some "
                "cells hold other medications, keep only the rows of the one under study."
            )
            context.notes.add("assumed", message, table)
