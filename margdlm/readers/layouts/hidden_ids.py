"""Signs that a table with no known column of ids is of several people, or the reverse."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from margdlm.errors import InputError
from margdlm.readers import headers
from margdlm.readers.cell_words import YES_NO
from margdlm.readers.cells.dates import spelled
from margdlm.readers.cells.spellings import is_weekday
from margdlm.readers.headers import PATIENT_ID, name_list, role_of, squashed, words
from margdlm.readers.layouts.columns import DOSE_FORMATS, MEDICATION, READING_FORMATS
from margdlm.readers.layouts.plain.keys import when_column
from margdlm.readers.layouts.plain.occasions import PLACE, POSITION
from margdlm.readers.mapping import MAPPING_REMEDY
from margdlm.readers.notes import Notes
from margdlm.readers.options import WhoseFile
from margdlm.readers.table import SourceTable, quoted

_WHO = frozenset(
    name_list(
        """user, who, person, profile, client, member, resident, case, initials, name, usuario,
        utilisateur, benutzer, nutzer, utente, utilizador, gebruiker, nombre, nom, nome, naam"""
    )
)
_NEVER_WHO = name_list(
    """notes, note, comments, comment, memo, device, device name, device model name, model, arm,
    tags, source name, dose, strength, slot, unit, units, type, status, mood, activity, reading,
    measure, result name, test name, parameter"""
)
# More readings than this at one moment are not one person's.
_MOST_AT_ONCE = 6


def refuse_several_people(table: SourceTable) -> None:
    if (when := when_column(table)) is None:
        return
    known = table.find_all(
        *_NEVER_WHO, *MEDICATION, *PLACE, *POSITION, *headers.PULSE, *headers.VALUE
    )
    is_long = table.find(*headers.VALUE) is not None
    for column in table.columns:
        if (
            column == when
            or column in known
            or role_of(column)
            or (is_long and "name" in words(column))
        ):
            continue
        cells = table.cells[column][table.cells[column] != ""]
        if cells.nunique() > 1 and _may_be_ids(table, column, when):
            second = int((cells != cells.iloc[0]).idxmax())
            problem = (
                "may be a second person. If the column holds ids, call it 'patient_id'; if all "
                f"rows are one person's, leave it out, {MAPPING_REMEDY}."
            )
            raise WhoseFile(table.error(second, column, problem), (table.name,))
    moments = table.cells[[when, *table.find_all(*headers.TIME, *MEDICATION)]].drop_duplicates()
    if not is_long and len(table.cells) > _MOST_AT_ONCE * len(moments):
        raise InputError(
            f"{table.name} has no column for the patient's id, and too many rows for each day to "
            "be one person's. Add a column 'patient_id'."
        )


def _may_be_ids(table: SourceTable, column: str, when: str) -> bool:
    cells, dates = table.cells[column], table.cells[when]
    if not _WHO.isdisjoint(map(squashed, words(column))):
        return True
    if (cells == "").any() or _counts_rows(cells) or all(map(_is_familiar, cells.unique()[:20])):
        return False
    if cells.str.fullmatch(r"[A-Za-z]{1,6}[-_ ]?\d+").all() and not cells.is_unique:
        return True
    # Sorted by date, the same few ids come round on each.
    moments = [table.cells[name] for name in (when, *table.find_all(*headers.TIME))]
    each = cells.groupby(moments).nunique()
    numbered = cells.str.fullmatch("[0-3]").all()
    if (
        len(each) > 1
        and (each > 1).mean() > 0.5
        and cells.nunique() < 2 * each.max()
        and not numbered
    ):
        return True
    # Sorted by patient, ids come in blocks, and at each the dates start again.
    if (cells != cells.shift()).sum() != cells.nunique():
        return False
    again = dates.groupby(cells).first().duplicated().any() and not cells.is_unique
    first = table.columns.index(column) < table.columns.index(when)
    return bool(again or (first and {"week", "month"}.isdisjoint(words(column))))


def _is_familiar(text: str) -> bool:
    said = squashed(text)
    if said in (*headers.TIMES_OF_DAY, "left", "right", "l", "r") or text.lower() in YES_NO:
        return True
    return is_weekday(text) or (not text.isdigit() and spelled(text) is not None)


def _counts_rows(cells: "pd.Series[str]") -> bool:
    if not cells.str.fullmatch(r"\d{1,9}").all():
        return False
    steps = cells.astype(int).diff().dropna()
    return bool(cells.is_unique and ((steps > 0).all() or (steps < 0).all()))


def without_row_ids(table: SourceTable, among: Sequence[SourceTable], notes: Notes) -> SourceTable:
    """A monitor's export may number its rows under "ID". No other file then knows those ids."""
    columns = table.find_all(*PATIENT_ID)
    if len(columns) != 1 or squashed(columns[0]) != "id" or len(table.cells) < 3:
        return table
    cells, when = table.cells[columns[0]], when_column(table)
    if (
        table.format not in (*DOSE_FORMATS, *READING_FORMATS)
        or when is None
        or not _counts_rows(cells)
    ):
        return table
    others = [
        (other, c) for other in among if (c := other.find(*PATIENT_ID)) and other is not table
    ]
    several = ((o.cells[c], squashed(c)) for o, c in others if o.cells[c].nunique() > 1)
    if any(name != "id" or not _counts_rows(ids) for ids, name in several):
        return table
    if any(other.format in ("patients", "wide") for other in among):
        return table
    message = (
        f"{quoted(columns[0])} differs in every row, so it numbers the rows and is no patient's "
        "id. If it is one, call it 'patient_id'."
    )
    notes.add("assumed", message, table)
    return replace(table, cells=table.cells.drop(columns=columns[0]))
