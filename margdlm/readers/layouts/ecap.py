"""The dose list of an eCAP, whose columns differ from one release of its software to the next.

It lists only openings, so any row with a time is taken unless it is missed, deleted or excluded. A
Dose Date with no time is a missed dose.
"""

import re

import numpy as np
import pandas as pd

from margdlm.readers.cells.statuses import NOT_TAKEN, Event
from margdlm.readers.layouts.columns import MEDICATION, MONITOR, required, text
from margdlm.readers.layouts.dose_log import dose_days
from margdlm.readers.layouts.event_lists import ListReader, has_clock
from margdlm.readers.table import SourceTable, listed

_LOCAL = "Dose Timestamp"
_VOCABULARY = {
    Event.NOT_TAKEN: rf"{NOT_TAKEN}(?: .*)?",
    Event.NO_DOSE: r"deleted|excluded",
    Event.TAKEN: r".*",
}
_REGIMEN = re.compile(r"(?:(\d) days? a week, *)?(\d\d?) times? a day", re.IGNORECASE)


def recognises(table: SourceTable) -> bool:
    marks = ("ECM ID", "Package ID", "Dose Group", "Dose Label")
    return bool(table.find(_LOCAL, "Dose Timestamp UTC") and table.find(*marks))


def read(table: SourceTable, reader: ListReader) -> None:
    context = reader.context
    local = required(table, [_LOCAL], "the time of each dose on the patient's own clock")
    times = context.times(table, local)
    events = pd.Series(Event.TAKEN, index=times.index)
    for column in table.find_all("Adherent", "Compliant", "Type"):
        events = np.maximum(events, reader.events(table, column, _VOCABULARY, None))
    if (date := table.find("Dose Date")) and (empty := text(table, local) == "").any():
        events = events.mask(empty, Event.NOT_TAKEN)
        times = times.mask(empty, context.times(table, date))
    monitor, medication = table.find(*MONITOR), table.find(*MEDICATION)
    rows = reader.add(table, reader.ids(table), times, events, monitor, medication)
    if regimen := table.find("Regimen ID", "Dose Regimen"):
        days = dose_days(times, has_clock(times, events), context.options.day_starts)
        _read_regimen(table, regimen, rows, days, reader)


def _read_regimen(
    table: SourceTable, column: str, rows: pd.DataFrame, days: pd.Series, reader: ListReader
) -> None:
    wording = text(table, column)[rows.index]
    stated = {words: match for words in wording.unique() if (match := _REGIMEN.fullmatch(words))}
    if not stated:
        return
    reader.context.use(table, column, "doses_per_day")
    daily = {words: float(m[2]) for words, m in stated.items() if m[1] in (None, "7")}
    rows = rows[wording.isin(stated)]
    reader.log.add_regimen_changes(rows, days[rows.index], wording[rows.index].map(daily))
    if others := sorted(stated.keys() - daily.keys()):
        message = f"{listed(others)} does not say on which days doses are due. Add a regimen table."
        reader.context.notes.add("flagged", message, table)
    elif not reader.context.options.doses_per_day:
        reader.context.notes.add("read", f"The prescribed doses are {listed(list(daily))}.", table)
