"""Daily adherence, with a row for each patient and day."""

import re
from dataclasses import replace

import pandas as pd

from margdlm.data.cohort import is_dose_column, is_prescription_column, prescription_column
from margdlm.readers import headers
from margdlm.readers.cell_words import YES_NO, is_missing
from margdlm.readers.cells.context import Context
from margdlm.readers.cells.medications import parse_amount
from margdlm.readers.headers import plain_name, role_of
from margdlm.readers.layouts.log_statuses import worded_column
from margdlm.readers.layouts.parts import Piece
from margdlm.readers.layouts.plain.diary import diary_days
from margdlm.readers.layouts.plain.keys import Keys, missing_column, only_column
from margdlm.readers.layouts.plain.other_columns import is_label, other_numbers, own_name
from margdlm.readers.layouts.prescriptions import AMOUNT, STRENGTH
from margdlm.readers.table import SourceTable

_OF_DOSES = re.compile(r"med|pill|tablet|dose|drug")


def dose_columns(table: SourceTable) -> dict[str, str]:
    """The columns that say taken, missed or prescribed, each with its name in the plain form."""
    found: dict[str, str] = {}
    for column in table.columns:
        name = re.sub(r"^(adherent|prescribed)[ .-](?=\w)", r"\1_", plain_name(column))
        name = "on_active_drug" if headers.squashed(name) == "onactivedrug" else name
        if role_of(column) is None and (is_dose_column(name) or is_prescription_column(name)):
            found[column] = name
    for names in (headers.ADHERENT, headers.PRESCRIBED):
        if main := only_column(table, names, names[0]):
            found[main] = names[0]
    if "adherent" not in found.values() and (missed := table.find(*headers.MISSED)):
        found[missed] = "adherent"
    if not found and (worded := _beside_pressures(table)):
        found[worded] = "adherent"
    return {column: found[column] for column in table.columns if column in found}


def _beside_pressures(table: SourceTable) -> str | None:
    """In a diary of readings, a column that says "Taken" and "Missed" under a name of its own."""
    if not table.find(*headers.SBP, *headers.BP):
        return None
    named = [column for column in table.columns if _OF_DOSES.search(column.lower())]
    return worded_column(replace(table, cells=table.cells[named])) if named else None


def has_doses(table: SourceTable) -> bool:
    if _beside_pressures(table):
        return True
    names = (plain_name(column) for column in table.columns)
    return bool(table.find(*headers.ADHERENT, *headers.MISSED)) or any(
        is_dose_column(name.replace(" ", "_")) for name in names
    )


def read_adherence(
    table: SourceTable, keys: Keys, columns: list[str], context: Context, apart: bool = False
) -> Piece:
    """Read those of `columns` that are doses, prescriptions or other daily inputs.

    Args:
        apart: Whether each medication that the rows name gets its own columns.
    """
    frame = keys.frame[["patient_id", "day"]]
    doses = dose_columns(table)
    for column in columns:
        if column not in doses and (is_label(column) or role_of(column) == "adherent"):
            continue
        name = own_name(table, doses.get(column, column), frame.columns)
        if is_prescription_column(name):
            frame[name] = _prescribed(table, column, context)
        elif role_of(column) == "missed" and column in doses:
            frame[name] = context.taken(table, column, missed=True)
            context.notes.add("read", f"A day is adherent where {column} is no or 0.", table)
        elif is_dose_column(name):
            if "taken" in headers.words(column):
                _refuse_counts(table, column)
            frame[name] = context.taken(table, column)
        elif is_yes_no(table.cells[column]):
            frame[name] = context.yes_no(table, column)
        elif column in table.find_all(*AMOUNT, *STRENGTH) and (
            apart or _mixes_units(table, column)
        ):
            continue
        elif (values := other_numbers(table, column, bool(doses), context)) is not None:
            frame[name] = values
        else:
            continue
        context.use(table, column, name)
    if frame.shape[1] == 2:
        raise missing_column(table, "adherent", "whether the day's doses were taken")
    _flag_possible_counts(table, doses, frame, context)
    return diary_days(table, keys, frame, apart, context)


def _mixes_units(table: SourceTable, column: str) -> bool:
    return len({parse_amount(text).unit for text in table.cells[column].unique()[:200]} - {""}) > 1


def is_yes_no(cells: "pd.Series[str]") -> bool:
    known = {text.lower() for text in cells.unique()[:50] if not is_missing(text)}
    return bool(known) and known <= YES_NO.keys()


def _refuse_counts(table: SourceTable, column: str) -> None:
    if (counted := table.cells[column].str.fullmatch("[2-6]")).any():
        problem = (
            "is neither yes nor no. If the column counts doses, call it 'doses_taken'; otherwise "
            "write 1 for yes, 0 for no, or leave it empty for unknown."
        )
        raise table.error(int(counted.idxmax()), column, problem)


def _flag_possible_counts(
    table: SourceTable, doses: dict[str, str], frame: pd.DataFrame, context: Context
) -> None:
    for column, name in doses.items():
        due = frame.get(prescription_column(name))
        if "taken" not in headers.words(column) or due is None or name not in frame:
            continue
        if ((table.cells[column] == "1") & (due > 1)).any():
            message = (
                f"{column} is 1 on days with several doses prescribed, and is read as yes, all "
                "were taken. If it counts doses, call it 'doses_taken'."
            )
            context.notes.add("flagged", message, table)


def _prescribed(table: SourceTable, column: str, context: Context) -> "pd.Series[float]":
    if is_yes_no(table.cells[column]):
        return context.yes_no(table, column)
    doses = context.numbers(table, column)
    if (doses < 0).any():
        problem = "is not a number of prescribed doses. Write 0 for a pause, or else 1 or more."
        raise table.error(int((doses < 0).idxmax()), column, problem)
    return doses
