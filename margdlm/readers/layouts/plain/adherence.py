"""Daily adherence, with a row for each patient and day."""

import re
from functools import partial

import pandas as pd

from margdlm.data.cohort import is_dose_column, is_prescription_column, prescription_column
from margdlm.readers import headers
from margdlm.readers.cells.context import Context, day_numbers
from margdlm.readers.cells.distinct import is_missing
from margdlm.readers.cells.yes_no import YES_NO
from margdlm.readers.headers import plain_name, role_of
from margdlm.readers.layouts.parts import Piece
from margdlm.readers.layouts.plain.keys import Keys, missing_column, only_column
from margdlm.readers.layouts.plain.other_columns import is_label, other_numbers, own_name
from margdlm.readers.table import SourceTable

_MAX_MEDICATIONS = 30
_SLOTS = (*headers.TIME, "dose number", "dose no", "dose time", "slot")
# With more than this share of rows at a day's second time or later, rows are single doses.
_SEVERAL_DOSES = 0.1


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
    return {column: found[column] for column in table.columns if column in found}


def has_doses(table: SourceTable) -> bool:
    names = (plain_name(column) for column in table.columns)
    return bool(table.find(*headers.ADHERENT, *headers.MISSED)) or any(
        is_dose_column(name.replace(" ", "_")) for name in names
    )


def read_adherence(table: SourceTable, keys: Keys, columns: list[str], context: Context) -> Piece:
    """Read those of `columns` that are doses, prescriptions or other daily inputs."""
    frame = keys.frame[["patient_id", "day"]]
    doses = dose_columns(table)
    for column in columns:
        if column not in doses and (is_label(column) or role_of(column) == "adherent"):
            continue
        name = own_name(table, doses.get(column, column), frame.columns)
        if is_prescription_column(name):
            frame[name] = _prescribed(table, column, context)
        elif role_of(column) == "missed" and column in doses:
            frame[name] = 1 - context.yes_no(table, column)
            context.note("read", f"A day is adherent where {column} is no or 0.", table)
        elif is_dose_column(name) or is_yes_no(table.cells[column]):
            if "taken" in headers.words(column):
                _refuse_counts(table, column)
            frame[name] = context.yes_no(table, column)
        elif (values := other_numbers(table, column, bool(doses), context)) is not None:
            frame[name] = values
        else:
            continue
        context.use(table, column, name)
    if frame.shape[1] == 2:
        raise missing_column(table, "adherent", "whether the day's doses were taken")
    _flag_possible_counts(table, doses, frame, context)
    medication = table.find(*headers.MEDICATION)
    drugs = None
    if medication and medication not in context.roles[table.name] and "adherent" in frame:
        drugs = _several_medications(table, medication, frame, context)
    if drugs is not None:
        frame = _by_medication(frame, drugs)
    return Piece(_by_day(table, keys, frame, drugs, context), table.name, keys.dated)


def _by_day(
    table: SourceTable,
    keys: Keys,
    frame: pd.DataFrame,
    drugs: "pd.Series[str] | None",
    context: Context,
) -> pd.DataFrame:
    """A diary with a row for each of the day's doses has no contradiction in 1 and 0."""
    slot = table.find(*_SLOTS) or next(filter(partial(_names_slots, table), table.columns), None)
    times = keys.frame.get("time")
    if slot is None and (times is None or (times.dropna() == times.dropna().dt.normalize()).all()):
        return frame
    slots = (
        frame[["patient_id", "day"]]
        .assign(time=times, slot=table.cells[slot] if slot else "")
        .dropna(subset="day")
        .drop_duplicates()
    )
    if not slots.duplicated(["patient_id", "day"]).mean() > _SEVERAL_DOSES:
        return frame
    context.use(table, slot, "time")
    start = context.options.day_starts
    if times is not None and (times != times.dt.normalize()).any():
        frame["day"] = day_numbers(times - pd.Timedelta(hours=start.hour, minutes=start.minute))
    by = [frame["patient_id"], frame["day"]]
    empty = frame[list(filter(is_dose_column, frame.columns))].isna()
    for name in empty.columns:
        worst = frame[name].groupby(by).transform("min")
        unknown = empty[name]
        if name.startswith("adherent_"):
            # An empty cell is no dose at all in a row that is another medication's.
            unknown = unknown & (
                empty.all(axis=1) if drugs is None else "adherent_" + drugs == name
            )
        frame[name] = worst.mask((worst == 1) & unknown.groupby(by).transform("sum").gt(0))
    message = "Rows are single doses. A day is adherent when all of its doses were taken."
    context.note("assumed", message, table)
    return frame.drop(
        columns=[c for c in frame if slot and c.lower() == slot.lower()]
    ).drop_duplicates()


def _names_slots(table: SourceTable, column: str) -> bool:
    said = {headers.squashed(text) for text in table.cells[column].head(200).unique()}
    return len(said) > 1 and said <= set(headers.TIMES_OF_DAY)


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
            context.note("flagged", message, table)


def _prescribed(table: SourceTable, column: str, context: Context) -> "pd.Series[float]":
    if is_yes_no(table.cells[column]):
        return context.yes_no(table, column)
    doses = context.numbers(table, column)
    if (doses < 0).any():
        problem = "is not a number of prescribed doses. Write 0 for a pause, or else 1 or more."
        raise table.error(int((doses < 0).idxmax()), column, problem)
    return doses


def _several_medications(
    table: SourceTable, column: str, frame: pd.DataFrame, context: Context
) -> "pd.Series[str] | None":
    """Each row's medication, if some patient has two on one day."""
    drugs = table.cells[column].str.lower().str.replace(r"[^\w]+", "_", regex=True).str.strip("_")
    days = frame[["patient_id", "day"]].assign(drug=drugs).dropna().drop_duplicates()
    if not days.duplicated(["patient_id", "day"]).any():
        return None
    if (drugs == "").any():
        problem = "names no medication, though other rows do. Fill it in."
        raise table.error(int((drugs == "").idxmax()), column, problem)
    if drugs.nunique() > _MAX_MEDICATIONS:
        problem = f"is one of over {_MAX_MEDICATIONS} medications. Group them, as by class."
        raise table.error(int(drugs.index[-1]), column, problem)
    context.use(table, column, "medication")
    return drugs


def _by_medication(frame: pd.DataFrame, drugs: "pd.Series[str]") -> pd.DataFrame:
    """Give each medication its own columns."""
    shared = [name for name in ("adherent", "prescribed") if name in frame]
    for drug in sorted(drugs.unique()):
        for name in shared:
            frame[f"{name}_{drug}"] = frame[name].where(drugs == drug)
    return frame.drop(columns=shared)
