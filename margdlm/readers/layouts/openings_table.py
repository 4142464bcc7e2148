"""Any table of ids and timestamps, or of each day's number of openings."""

import pandas as pd

from margdlm.errors import InputError
from margdlm.readers import headers
from margdlm.readers.cells.context import Context
from margdlm.readers.cells.dates import looks_like_dates
from margdlm.readers.cells.distinct import is_missing
from margdlm.readers.cells.statuses import Event
from margdlm.readers.cells.yes_no import signed
from margdlm.readers.headers import PATIENT_ID, name_list, words
from margdlm.readers.layouts.columns import (
    DOSE_FORMATS,
    DOSES,
    MEDICATION,
    MONITOR,
    counts,
    doses_column,
    doses_per_day,
    required,
    text,
)
from margdlm.readers.layouts.dose_log import dose_days
from margdlm.readers.layouts.event_lists import ListReader, has_clock
from margdlm.readers.layouts.plain.adherence import has_doses
from margdlm.readers.layouts.plain.other_columns import is_label, is_numeric
from margdlm.readers.layouts.plain.readings import has_pressures
from margdlm.readers.mapping import MAPPING_REMEDY
from margdlm.readers.table import SourceTable, quoted

_OPENED = name_list(
    """opened at, opened, opening, opening time, open time, time opened, opening date, open date,
    date opened, opening datetime, opening timestamp, cap opened, cap opening, dose time,
    dose timestamp, dose datetime, intake time, intake date"""
)
_STAMP = name_list(
    """timestamp, date time, date and time, local time, event time, event date, event timestamp,
    event datetime, datestamp, ts, taken at, time taken"""
)
_DUE = name_list("scheduled time, scheduled date, scheduled at, scheduled, due, due date, due at")
_STATUS = name_list("status, event type, event, dose status, intake status, action, type")
_COUNT = name_list(
    """openings, recorded openings, nb openings, number of openings, n openings, opening count,
    cap openings, doses taken"""
)
_BESIDE = name_list(
    """event id, index, row, site, site id, comment, comments, note, notes, label, timezone, tz,
    battery, study, visit, dose number"""
)
ROLES = (
    "patient_id",
    "date",
    "time",
    "monitor",
    "medication",
    "status",
    "openings",
    "doses_per_day",
)
_DOSE_WORDS = {"opening", "openings", "eventlist", "eventslist", "mems", "cap", "caps", "intakes"}
_OTHER_WORDS = {
    *("adverse", "ae", "visit", "visits", "appointment", "appointments", "lab", "labs"),
    *("encounter", "encounters", "admission", "admissions", "patients", "demographics"),
}
# A clock, or the fraction of a spreadsheet's serial date, but not the month in 31.03.2024.
_CLOCK = r"\d[:h]\d\d|\s\d\d?\.\d\d|^\d\d?\.\d\d$|^\d{5}[.,]\d|^\d{8}T?\d{4}|\d ?[AaPp][Mm]"
_MISSED = (
    r"missing( day| dose)?|(dose |pill )?(missed|skipped|omitted|refused)( dose| day)?|"
    r"(.* )?not (taken|opened|given)( .*)?|no (dose|intake|opening)s?( taken)?"
)
_VOCABULARY = {
    Event.NOT_TAKEN: rf"{_MISSED}|no|n|false|0",
    Event.UNKNOWN: r"unknown|paused|suspended|(non|not|un) ?monitored",
    Event.NO_DOSE: (
        r".*\b(closed?|closing|battery|heartbeat|test|sync\w*|refill\w*|reminder|alarm|"
        r"download\w*|excluded|deleted|invalid|setup)\b.*"
    ),
    Event.TAKEN: (
        r"((cap|bottle|lid|dose|pill|medication) )?(was )?(open|opened|opening|taken)"
        r"( late| early| on time)?|intake|dose|on ?time|late|early|ok|extra( dose)?|added|given|"
        r"no change made|yes|y|true|1|"
    ),
}


def recognises(table: SourceTable) -> bool:
    """Whether the table has the columns of a list of openings and no others."""
    if not _might_list_openings(table):
        return False
    said = table.find(*_OPENED, *_COUNT) and table.find(*PATIENT_ID)
    return bool(said) or not _strange_columns(table)


def recognises_loosely(table: SourceTable) -> bool:
    """Whether patients recur with times of day, and nothing suggests that more was measured."""
    patient = table.find(*PATIENT_ID)
    if not patient or not _might_list_openings(table):
        return False
    if table.cells[patient].is_unique and (table.cells[patient] != "").all():
        return False
    others = [column for column in _strange_columns(table) if not is_label(column)]
    measured = any(is_numeric(table.cells[c]) and table.cells[c].nunique() > 1 for c in others)
    return _speaks_of_doses(table) or not measured


def _strange_columns(table: SourceTable) -> list[str]:
    known = (*PATIENT_ID, *_OPENED, *_STAMP, *headers.DATE, *headers.TIME, *_STATUS, *_COUNT)
    known += (*_DUE, *MONITOR, *MEDICATION, *DOSES, *_BESIDE)
    familiar = {*table.find_all(*known), _date_column(table), doses_column(table)}
    return [column for column in table.columns if column not in familiar]


def _speaks_of_doses(table: SourceTable) -> bool:
    named = _DOSE_WORDS & {*words(table.stem), *words(table.file_stem)}
    head = table.cells.head(200)
    statuses = (head[column].str.lower() for column in table.find_all(*_STATUS))
    said = any(status.str.contains(r"taken|missed|missing day|open").any() for status in statuses)
    return bool(named or said or table.find(*_OPENED, *_COUNT, "monitor", "cap", "cap id"))


def _might_list_openings(table: SourceTable) -> bool:
    if has_doses(table) or has_pressures(table) or (date := _date_column(table)) is None:
        return False
    named = {*words(table.stem), *words(table.file_stem)}
    if named & _OTHER_WORDS and not named & _DOSE_WORDS and not table.find(*_OPENED, *_COUNT):
        return False
    clock = table.cells[_time_column(table, date) or date].head(200)
    return bool(_speaks_of_doses(table) or clock.empty or clock.str.contains(_CLOCK).any())


def _date_column(table: SourceTable) -> str | None:
    named = table.find_all("date", *_OPENED, *_STAMP, *headers.DATE, *headers.TIME)
    if table.cells.empty:
        return next(iter(named), None)
    dated = [c for c in named if looks_like_dates(table.cells[c], serials=True)]
    if not dated and len(table.columns) <= 6:
        dated = [c for c in table.columns if looks_like_dates(table.cells[c])]
        return dated[0] if len(dated) == 1 else None
    # Beside a bare date, the full timestamp is the one to read.
    timed = (c for c in dated if table.cells[c].head(200).str.contains(":", regex=False).any())
    return next(timed, next(iter(dated), None))


def _time_column(table: SourceTable, date: str) -> str | None:
    for column in table.find_all(*_OPENED, *headers.TIME, *_STAMP):
        cells = table.cells[column]
        clocks = cells.head(200).str.contains(rf"{_CLOCK}|^0?[.,]\d|^\d{{3,4}}$").any()
        if column != date and clocks and not looks_like_dates(cells, serials=True):
            return column
    return None


def _is_yes_or_no(cells: pd.Series) -> bool:
    answers = {signed(text) for text in cells.unique()[:10] if not is_missing(text)}
    return None not in answers and len(answers) > 1


def _doubt_answers(table: SourceTable, timed: bool, context: Context) -> None:
    """A column of yes and no, under a name that we do not know, may say which rows are doses."""
    used = context.roles[table.name]
    for column in _strange_columns(table):
        if column not in used and _is_yes_or_no(table.cells[column]):
            message = (
                f"The column {quoted(column)} holds yes and no. If it says whether the dose was "
                "taken, call it 'status'; if not, leave it out"
            )
            if not timed:
                raise InputError(f"{table.name}: {message}, {MAPPING_REMEDY}.")
            context.note("flagged", f"{message}. Every row is taken for an opening.", table)


def read_loosely(table: SourceTable, reader: ListReader) -> None:
    """Times of something unnamed are doses only where the cohort has no other record of doses."""
    context = reader.context
    surer = any(t.format in DOSE_FORMATS and t.format != table.format for t in context.tables)
    if surer and not _speaks_of_doses(table):
        message = (
            "Nothing says that these times are doses, and other files give the doses, so this one "
            "is not used. If they are, name it 'openings' or say so in a mapping."
        )
        context.note("left out", message, table)
        return
    context.note("assumed", "Each row is taken for an opening of the patient's bottle.", table)
    read(table, reader)


def read(table: SourceTable, reader: ListReader) -> None:
    context = reader.context
    date = _date_column(table) or required(table, ("date", *_STAMP), "the time of each opening")
    clock = _time_column(table, date)
    times = context.times(table, date, clock)
    events = _events(table, reader)
    if (day := table.find(*_DUE, *headers.DATE)) and day != date and times.isna().any():
        # A row with its day and no time of opening is a dose that was due.
        events = events.mask(times.isna() & (events == Event.TAKEN), Event.NOT_TAKEN)
        times = times.fillna(context.times(table, day).dt.normalize())
    elif clock:
        events = events.mask((text(table, clock) == "") & (events == Event.TAKEN), Event.UNKNOWN)
    bare = (text(table, clock) == "") & (table.cells[date].str.len() <= len("2024-03-31"))
    timed = has_clock(times, events) & ~(bare & (times == times.dt.normalize()))
    count = None
    if column := table.find(*_COUNT):
        count = counts(table, column, "openings", context)
        events = events.mask(count.isna() & (events == Event.TAKEN), Event.UNKNOWN)
        count, timed = count.fillna(0), timed & False
    monitor, medication = table.find(*MONITOR), table.find(*MEDICATION)
    rows = reader.add(table, reader.ids(table), times, events, monitor, medication, timed, count)

    _doubt_answers(table, timed.any(), context)
    days = dose_days(times, timed, context.options.day_starts)[rows.index]
    if not timed.any() and (count is not None or (events == Event.NOT_TAKEN).any()):
        reader.log.add_recorded_days(rows, days)
        message = "This is a diary with a row for each day, so days without one are not monitored."
        context.note("assumed", message, table)
    if column := doses_column(table):
        doses = doses_per_day(table, column, context)[rows.index].dropna()
        reader.log.add_regimen_changes(rows.loc[doses.index], days[doses.index], doses, False)


def _events(table: SourceTable, reader: ListReader) -> pd.Series:
    events = pd.Series(Event.TAKEN, index=table.cells.index)
    answers = [c for c in table.find_all(*_OPENED) if _is_yes_or_no(table.cells[c])]
    statuses = [*table.find_all(*_STATUS), *answers]
    for column in statuses:
        events = events.clip(lower=reader.events(table, column, _VOCABULARY, None))
    # A column of any name may be where the file says that a dose was missed.
    for column in set(table.columns) - {*statuses, *table.find_all(*PATIENT_ID, *_COUNT, *DOSES)}:
        if (missed := table.cells[column].str.fullmatch(_MISSED, case=False)).any():
            reader.context.use(table, column, "status")
            events = events.mask(missed & (events == Event.TAKEN), Event.NOT_TAKEN)
    return events
