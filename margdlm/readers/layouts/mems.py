"""The event list of MEMS Adherence Software: a row for each opening, and for each day without."""

import pandas as pd

from margdlm.readers.cells.statuses import Event
from margdlm.readers.headers import DATE, PATIENT_ID, TIME
from margdlm.readers.layouts.columns import MEDICATION, required, text
from margdlm.readers.layouts.event_lists import ListReader, american_order
from margdlm.readers.layouts.owners import MEMS_NUMBER
from margdlm.readers.table import SourceTable

_STATUS = ("IntakeStatusDisplayResource", "Intake status")
_VOCABULARY = {
    Event.NOT_TAKEN: r"missing( day)?|missed.*",
    Event.UNKNOWN: r"(non|not|un) ?monitored.*",
    Event.NO_DOSE: r"(\w+ )?(excluded|deleted|removed)( \w+)?",
    Event.TAKEN: r"no change( made)?|(\w+ )?(added|inserted)( \w+)?|",
}


def recognises(table: SourceTable) -> bool:
    return table.has(_STATUS[0]) or table.has(MEMS_NUMBER, "CavityLabel")


def read(table: SourceTable, reader: ListReader) -> None:
    date = required(table, DATE, "the time of each opening")
    times = reader.context.times(table, date, table.find(*TIME), american_order(table, date))
    events = reader.events(table, table.find(*_STATUS), _VOCABULARY, Event.UNKNOWN)
    number = table.find(MEMS_NUMBER)
    # Even without its status, a missing day is known by its midnight and its lack of a cap.
    blank = (text(table, table.find(*_STATUS)) == "") & (text(table, number) == "")
    events = events.mask(blank & (times == times.dt.normalize()), Event.NOT_TAKEN)
    ids = _numbers_as_ids(table, number, reader)
    if ids is None:
        reader.add(table, reader.ids(table), times, events, number, table.find(*MEDICATION))
    else:
        reader.add(table, ids, times, events, medication=table.find(*MEDICATION))


def _numbers_as_ids(table: SourceTable, column: str | None, reader: ListReader) -> pd.Series | None:
    """The export names the cap, not the patient, so the number serves unless a better id exists."""
    numbers = set(text(table, column).str.casefold()) - {""}
    if column is None or not numbers or table.find(*PATIENT_ID):
        return None
    if not numbers & reader.owners.listed.keys() and reader.owners.named_in(table):
        return None
    message = (
        f"{column} is taken for the patient's id. If the other files use another id, name this "
        "file after it, or add a column 'patient_id'."
    )
    reader.context.notes.add("assumed", message, table)
    return reader.context.ids(table, column)
