"""The event log of Vaica's SimpleMed pillbox, in which doses are mixed with the box's messages."""

from margdlm.cohort.formats.columns import MONITOR, required, text
from margdlm.cohort.formats.dosing.log import Event
from margdlm.cohort.formats.event_lists import ListReader, american_order
from margdlm.cohort.table import Table

_VOCABULARY = {
    Event.NO_DOSE: r"pill was not taken.*|wrong cell opened",
    Event.OPENING: r"pill was taken.*",
    Event.NOTHING: r".*\b(test|battery|power|refill\w*|connect\w*|reset)\b.*",
}


def recognises(table: Table) -> bool:
    return table.has("Event Type", "Create Time") and bool(table.find("Device SN", "is Rpm event"))


def read(table: Table, reader: ListReader) -> None:
    context = reader.context
    created = required(table, ["Create Time"], "the time of each event")
    kind = required(table, ["Event Type"], "the kind of each event")
    times = context.times(table, created, order=american_order(table, created))
    events = reader.events(table, kind, _VOCABULARY, Event.NOTHING)
    reader.add(table, reader.ids(table), times, events, table.find(*MONITOR))
    if (wrong := text(table, kind).str.lower() == "wrong cell opened").any():
        message = f"{wrong.sum():,} opening(s) of a wrong cell are not counted as doses."
        context.note("assumed", message, table, wrong.index[wrong])
    # Details names the cell by weekday and number, as in "Fri 4".
    details = text(table, table.find("Details"))[events <= Event.NO_DOSE]
    cells = details[~wrong].str.extract(r"^[A-Za-z]{3} (\d)$")[0].nunique()
    if cells > 1 and not context.options.doses_per_day:
        message = (
            f"{cells} cells a day are in use. If all are doses of the medication under study, give "
            f"--doses-per-day {cells}."
        )
        context.note("flagged", message, table)
