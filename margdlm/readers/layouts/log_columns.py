"""Which column of a log of doses or openings holds what."""

from margdlm.errors import InputError
from margdlm.readers import headers
from margdlm.readers.cells.dates import looks_like_dates
from margdlm.readers.cells.medications import strength
from margdlm.readers.headers import PATIENT_ID, name_list, squashed
from margdlm.readers.layouts.columns import MEDICATION, text
from margdlm.readers.layouts.prescriptions import AMOUNT
from margdlm.readers.mapping import MAPPING_REMEDY
from margdlm.readers.table import SourceTable, quoted

OPENED = name_list(
    """opened at, opened, opening, opening time, open time, time opened, opening date, open date,
    date opened, opening datetime, opening timestamp, cap opened, cap opening, dose time,
    dose timestamp, dose datetime, intake time, intake date"""
)
GIVEN = name_list(
    """taken, taken on, taken time, taken date, given, given at, given time, time given, date given,
    administered, administered at, admin time, admin date, admin datetime, administered time,
    administration time, administration date, administration datetime"""
)
STAMP = name_list(
    """timestamp, date time, date and time, local time, event time, event date, event timestamp,
    event datetime, datestamp, ts, taken at, time taken, chart time, actual date, actual time,
    action time, recorded on, recorded time, logged at, logged on, logged"""
)
DUE = name_list(
    """scheduled, scheduled time, scheduled date, scheduled at, scheduled for, scheduled datetime,
    schedule time, schedule date, sched time, due, due date, due at, due time, time due, planned,
    planned time, planned date, planned at, reminded, reminder time"""
)
COUNT = name_list(
    """openings, recorded openings, nb openings, number of openings, n openings, opening count,
    cap openings, doses taken"""
)
REMARKS = name_list("comment, comments, note, notes, note text, remark, remarks, memo, tags")
_KIND = name_list("type, kind, category, entry type, record type")
_OF_DOSES = ("drug", "drugs", "medication", "medications", "medicine", "med", "pill")
# A clock, or the fraction of a spreadsheet's serial date, but not the month in 31.03.2024.
CLOCK = r"\d[:h]\d\d|\s\d\d?\.\d\d|^\d\d?\.\d\d$|^\d{5}[.,]\d|^\d{8}T?\d{4}|\d ?[AaPp][Mm]"


def date_column(table: SourceTable) -> str | None:
    """When each row's dose was taken or recorded."""
    named = table.find_all("date", *OPENED, *STAMP, *headers.DATE, *headers.TIME, *GIVEN)
    if table.cells.empty:
        return next(iter(named), None)
    dated = [c for c in named if _holds_dates(table, c)]
    if not dated and len(table.columns) <= 6:
        others = (c for c in table.columns if c not in table.find_all(*DUE))
        dated = [c for c in others if looks_like_dates(table.cells[c])]
        return dated[0] if len(dated) == 1 else None
    # Beside a bare date, the full timestamp is the one to read.
    timed = (c for c in dated if table.cells[c].head(200).str.contains(":", regex=False).any())
    return next(timed, next(iter(dated), None))


def time_column(table: SourceTable, date: str | None) -> str | None:
    named = table.find_all(*OPENED, *headers.TIME, *STAMP, *GIVEN)
    return next((c for c in named if c != date and _holds_clocks(table, c)), None)


def due_columns(table: SourceTable) -> tuple[str | None, str | None]:
    """The date on which each dose was due, which may have its time; and any column for the time."""
    named = table.find_all(*DUE)
    dated = next((c for c in named if _holds_dates(table, c)), None)
    return dated, next((c for c in named if _holds_clocks(table, c)), None)


def kind_column(table: SourceTable) -> str | None:
    """In an app's journal, the column that tells doses from measurements and the like."""
    for column in table.find_all(*_KIND):
        if any(squashed(kind) in _OF_DOSES for kind in table.cells[column].unique()[:50]):
            return column
    return None


def is_dose_kind(kind: str) -> bool:
    return squashed(kind) in _OF_DOSES


def medication_column(table: SourceTable) -> str | None:
    """A column that is only called "name" could as well be the patient's, and so needs evidence."""
    if (column := table.find(*MEDICATION)) or not (column := table.find("name")):
        return column
    names = text(table, column)
    if kind_column(table) or any(strength(name).unit for name in names.unique()[:50]):
        return column
    if who := table.find(*PATIENT_ID):
        pairs = table.cells[[who, column]][names != ""].drop_duplicates()
        # A patient has one name, which no other has. A slip may give them a second, but not often.
        shared = pairs[column].duplicated().mean() >= 0.5
        return (
            column if shared or pairs[who].duplicated().sum() >= pairs[who].nunique() / 2 else None
        )
    if table.find(*AMOUNT):
        return column
    if names[names != ""].nunique() > 1:
        raise InputError(
            f"{table.name}: {quoted(column)} could name patients or medications. Call that column "
            f"'patient_id' or 'medication', {MAPPING_REMEDY}."
        )
    return None


def _holds_dates(table: SourceTable, column: str) -> bool:
    return looks_like_dates(table.cells[column], serials=True)


def _holds_clocks(table: SourceTable, column: str) -> bool:
    clocks = table.cells[column].head(200).str.contains(rf"{CLOCK}|^0?[.,]\d|^\d{{3,4}}$")
    return bool(clocks.any()) and not _holds_dates(table, column)
