"""Whether a table is a log: of doses with a status, of a cap's openings, or of bare times."""

import re

from margdlm.readers import headers
from margdlm.readers.headers import PATIENT_ID, name_list, words
from margdlm.readers.layouts.columns import DOSES, MEDICATION, MONITOR, doses_column
from margdlm.readers.layouts.log_columns import (
    CLOCK,
    COUNT,
    DUE,
    GIVEN,
    OPENED,
    REMARKS,
    STAMP,
    date_column,
    due_columns,
    kind_column,
    time_column,
)
from margdlm.readers.layouts.log_statuses import (
    STATUS,
    is_yes_or_no,
    speaks_of_doses,
    status_columns,
)
from margdlm.readers.layouts.plain.adherence import has_doses
from margdlm.readers.layouts.plain.other_columns import is_label, is_numeric
from margdlm.readers.layouts.plain.readings import has_pressures, pressure_columns
from margdlm.readers.layouts.prescriptions import AMOUNT
from margdlm.readers.table import SourceTable

_BESIDE = name_list(
    """event id, index, row, site, site id, label, timezone, tz, battery, study, visit,
    dose number"""
)
_DOSE_WORDS = {"opening", "openings", "eventlist", "eventslist", "mems", "cap", "caps", "intakes"}
_OTHER_WORDS = {
    *("adverse", "ae", "visit", "visits", "appointment", "appointments", "lab", "labs"),
    *("encounter", "encounters", "admission", "admissions", "patients", "demographics"),
}
_OF_VISITS = re.compile("complete|done|confirmed|attended|no.?show|booked|arrived")


def is_dose_log(table: SourceTable) -> bool:
    """Whether each row is one dose of a medication, with what became of it."""
    named = table.find(*MEDICATION) or (
        table.find("name") and (table.find(*AMOUNT) or kind_column(table))
    )
    if not (named or table.find(*DUE)) or pressure_columns(table) or _is_of_something_else(table):
        return False
    date, due = date_column(table), any(due_columns(table))
    if has_doses(table):
        # A column "Taken" holds yes and no in a diary, and a time in a log.
        timed = {date, time_column(table, date)} & set(table.find_all(*GIVEN))
        return bool(timed or (due_columns(table)[0] and not table.find(*headers.DATE)))
    if not (date or due_columns(table)[0]):
        return False
    if named and due and (date or status_columns(table)):
        return True
    return any(
        kind_column(table) or speaks_of_doses(table, c) or (named and is_yes_or_no(table.cells[c]))
        for c in status_columns(table)
    )


def recognises(table: SourceTable) -> bool:
    """Whether the table has the columns of a list of openings and no others."""
    if not _might_list_openings(table):
        return False
    said = table.find(*OPENED, *COUNT) and table.find(*PATIENT_ID)
    return bool(said) or not strange_columns(table)


def recognises_loosely(table: SourceTable) -> bool:
    """Whether patients recur with times of day, and nothing suggests that more was measured."""
    if not _might_list_openings(table):
        return False
    amounts = table.find_all(*AMOUNT) if table.find(*MEDICATION) else []
    others = [c for c in strange_columns(table) if not is_label(c) and c not in amounts]
    varying = [column for column in others if table.cells[column].nunique() > 1]
    if not (patient := table.find(*PATIENT_ID)):
        # Any other column might tell patients apart.
        marked = bool(varying or status_columns(table))
        return marked and all(is_yes_or_no(table.cells[column]) for column in varying)
    if table.cells[patient].is_unique and (table.cells[patient] != "").all():
        return False
    return names_doses(table) or not any(is_numeric(table.cells[column]) for column in varying)


def strange_columns(table: SourceTable) -> list[str]:
    known = (*PATIENT_ID, *OPENED, *STAMP, *headers.DATE, *headers.TIME, *STATUS, *COUNT, *REMARKS)
    known += (*DUE, *MONITOR, *MEDICATION, *DOSES, *_BESIDE, "dose status", "intake status")
    familiar = {*table.find_all(*known), date_column(table), doses_column(table)}
    return [column for column in table.columns if column not in familiar]


def names_doses(table: SourceTable) -> bool:
    """Whether the table's name, headers or statuses say that its rows are doses."""
    marked = table.find(*OPENED, *COUNT, "monitor", "cap", "cap id")
    if marked or _DOSE_WORDS & _name_words(table):
        return True
    return any(speaks_of_doses(table, column) for column in status_columns(table))


def is_of_a_device(table: SourceTable) -> bool:
    """A cap records every opening, so a day on which it has none is a day without a dose."""
    opened = any("open" in column.lower() for column in table.find_all(*OPENED))
    return bool(_DOSE_WORDS & _name_words(table) or opened or table.find(*MONITOR))


def _name_words(table: SourceTable) -> set[str]:
    return {*words(table.stem), *words(table.file_stem)}


def _is_of_something_else(table: SourceTable) -> bool:
    """Visits and calls are also scheduled, completed and missed."""
    named = _name_words(table)
    if named & _DOSE_WORDS or table.find(*OPENED, *COUNT):
        return False
    if named & _OTHER_WORDS:
        return True
    if table.find(*MEDICATION, *MONITOR, *AMOUNT) or kind_column(table):
        return False
    said = " ".join(
        word.lower() for c in table.find_all(*STATUS) for word in table.cells[c].unique()[:50]
    )
    return bool(_OF_VISITS.search(said)) and not re.search("taken|given|administ|open", said)


def _might_list_openings(table: SourceTable) -> bool:
    if has_doses(table) or has_pressures(table) or (date := date_column(table)) is None:
        return False
    if _is_of_something_else(table):
        return False
    clock = table.cells[time_column(table, date) or date].head(200)
    return bool(clock.empty or clock.str.contains(CLOCK).any() or names_doses(table))
