"""A diary's rows to days, where a row may be one dose, or one of several medications.

A day is adherent when all its doses were taken, and unknown if none was missed but one is empty. An
empty `adherent_<name>` beside another medication's dose means that none was due.
"""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from margdlm.data.cohort import amount_columns, is_dose_column, prescription_column
from margdlm.readers import headers
from margdlm.readers.cell_words import is_missing, signed
from margdlm.readers.cells.context import Context, day_numbers
from margdlm.readers.cells.distinct import Distinct
from margdlm.readers.cells.medications import drug_name, in_one_unit, parse_amount
from margdlm.readers.cells.statuses import meaning
from margdlm.readers.layouts.columns import leave_out
from margdlm.readers.layouts.log_statuses import flag_denials
from margdlm.readers.layouts.parts import LISTED, Piece
from margdlm.readers.layouts.plain.keys import Keys
from margdlm.readers.layouts.prescriptions import (
    AMOUNT,
    as_needed,
    dose_amounts,
    header_unit,
    is_daily_amount,
    note_as_needed,
    numbers_the_doses,
)
from margdlm.readers.table import SourceTable

_MAX_MEDICATIONS = 30
_SLOTS = (*headers.TIME, "dose number", "dose no", "dose time", "slot")
_DAY = ["patient_id", "day"]
# With more than this share of rows at a day's second time or later, rows are single doses.
_SEVERAL_DOSES = 0.1
# Up to this share of rows with no medication are slips.
_NAMELESS = 0.05


def has_several_medications(tables: Sequence[SourceTable], context: Context) -> bool:
    """Whether the diaries give some patient two medications, together or one after the other."""
    first: dict[str, str] = {}
    for table in tables:
        if (column := _medication_column(table)) is None:
            continue
        who = table.find(*headers.PATIENT_ID)
        pairs = pd.DataFrame({"drug": table.cells[column], "id": table.cells[who] if who else ""})
        pairs = pairs[~as_needed(table, column, context)]
        for label, patient in pairs.drop_duplicates().itertuples(index=False):
            if (drug := _drug(label)) and first.setdefault(patient, drug) != drug:
                return True
    return False


def diary_days(
    table: SourceTable, keys: Keys, frame: pd.DataFrame, apart: bool, context: Context
) -> Piece:
    """`frame` has the table's rows, with their daily columns under their plain names."""
    own = amount_columns(frame.columns)
    units = {name: _own_unit(table, name, context) for name in own}
    if "adherent" not in frame:
        return Piece(
            _by_day(table, keys, frame, None, units, context), table.name, keys.dated, None, units
        )
    medication = _medication_column(table)
    flag_denials(table, frame["adherent"] == 1, context)
    unscheduled = as_needed(table, medication, context)
    note_as_needed(table, unscheduled, medication, context)
    frame = frame[~unscheduled & ~_readings_alone(table, frame, context)]
    drugs = pd.Series("", frame.index, dtype="str")
    if medication:
        labels = Distinct(table, medication)
        drugs = labels.spread([_drug(label) for label in labels.values], object)[frame.index]
    named = _named(table, medication, frame, drugs, context) if apart and medication else None
    if named is not None:
        drugs, frame = named, frame.loc[named.index]
    elif drugs[drugs != ""].nunique() == 1:
        context.use(table, medication, "medication")

    # The amounts of different medications do not belong in one column.
    wanted = named is not None or ("dose" not in frame and drugs[drugs != ""].nunique() < 2)
    derived: tuple[str, ...] = ()
    if wanted and (amounts := dose_amounts(table, medication, context)) is not None:
        frame = frame.drop(columns="dose", errors="ignore")
        units.pop("dose", None)
        amounts = amounts.loc[frame.index]
        for drug, rows in amounts.groupby(drugs if named is not None else drugs.str[:0]):
            values, unit = in_one_unit(rows["amount"], rows["unit"])
            if values.notna().any():
                name = f"dose_{drug}" if drug else "dose"
                frame[name], units[name] = values, unit
                derived += (name,)
    if named is not None:
        frame = _by_medication(frame, drugs)
    frame = _by_day(table, keys, frame, drugs if medication else None, units, context)
    for name in derived:
        if (due := prescription_column(name.replace("dose", "adherent", 1))) in frame:
            frame[name] = frame[name].mask(frame[due] == 0, 0)
    return Piece(
        frame, table.name, keys.dated, None, units, derived, frozenset(drugs.unique()) - {""}
    )


def _drug(label: str) -> str:
    return "" if is_missing(label) else drug_name(label)


def _medication_column(table: SourceTable) -> str | None:
    """A column of that name may instead say whether the patient is on medication."""
    if (column := table.find(*headers.MEDICATION)) is None:
        return None
    said = {text.lower() for text in table.cells[column].unique() if not is_missing(text)}
    answers = all(signed(text) is not None or meaning(text) is not None for text in said)
    return None if answers else column


def _own_unit(table: SourceTable, name: str, context: Context) -> str:
    column = next(column for column, role in context.roles[table.name].items() if role == name)
    units = (parse_amount(text).unit for text in table.cells[column].unique()[:200])
    if unit := next(filter(None, units), ""):
        return unit
    beside = table.find("dose unit", "dose units")
    said = set(table.cells[beside].unique()) - {""} if beside and name == "dose" else set()
    return header_unit(said.pop()) if len(said) == 1 else ""


def _readings_alone(table: SourceTable, frame: pd.DataFrame, context: Context) -> "pd.Series[bool]":
    """In a diary of readings that is ticked once a day, the day's other rows are no doses."""
    ticked = frame["adherent"].notna()
    if table.format != "combined" or ticked.all():
        return pd.Series(False, frame.index)
    ticks = ticked.groupby([frame[key] for key in _DAY], dropna=False).transform("sum")
    twice = (ticks > 1)[ticked].groupby(frame["patient_id"]).mean()
    alone = ~ticked & (ticks > 0) & (frame["patient_id"].map(twice) <= 2 * _SEVERAL_DOSES)
    if (medication := _medication_column(table)) is not None:
        labels = table.cells[medication]
        others = labels.groupby([frame[key] for key in _DAY], dropna=False).transform("nunique")
        alone = (alone & (others == 1)) | (~ticked & (ticks > 0) & (labels == ""))
    if alone.any():
        message = (
            f"{alone.sum():,} row(s) have no tick, on days whose doses are ticked in another row. "
            "They are readings alone."
        )
        context.notes.add("assumed", message, table, alone.index[alone])
    return alone


def _named(
    table: SourceTable, column: str, frame: pd.DataFrame, drugs: "pd.Series[str]", context: Context
) -> "pd.Series[str]":
    """The medication of each row that is of a dose."""
    nameless = (drugs == "") & frame["adherent"].notna()
    if nameless.mean() > _NAMELESS:
        problem = "names no medication, though other rows do. Fill it in."
        raise table.error(int(nameless.idxmax()), column, problem)
    leave_out(table, nameless, "name no medication", context)
    if drugs.nunique() > _MAX_MEDICATIONS:
        problem = f"is one of over {_MAX_MEDICATIONS} medications. Group them, as by class."
        raise table.error(int(drugs.index[-1]), column, problem)
    context.use(table, column, "medication")
    return drugs[drugs != ""]


def _by_medication(frame: pd.DataFrame, drugs: "pd.Series[str]") -> pd.DataFrame:
    """Give each medication its own columns."""
    shared = [name for name in ("adherent", "prescribed") if name in frame]
    amounts = [name for name in frame.columns if name.removeprefix("dose_") in set(drugs.unique())]
    own = frame.drop(columns=[*shared, *amounts])
    for drug in sorted(drugs.unique()):
        for name in shared:
            own[f"{name}_{drug}"] = frame[name].where(drugs == drug)
        own[LISTED + drug] = pd.Series(1.0, frame.index).where(drugs == drug)
    return own.join(frame[amounts]) if amounts else own


def _by_day(
    table: SourceTable,
    keys: Keys,
    frame: pd.DataFrame,
    drugs: "pd.Series[str] | None",
    units: dict[str, str],
    context: Context,
) -> pd.DataFrame:
    """A diary with a row for each of the day's doses has no contradiction in 1 and 0."""
    slot = table.find(*_SLOTS) or next(filter(partial(_names_slots, table), table.columns), None)
    times = keys.frame["time"][frame.index] if "time" in keys.frame else None
    timed = times is not None and bool((times.dropna() != times.dropna().dt.normalize()).any())
    if slot is None and not timed and drugs is None:
        return frame
    doses = frame[_DAY].assign(time=times, slot=table.cells[slot][frame.index] if slot else "")
    several = doses.dropna(subset="day").drop_duplicates().duplicated(_DAY).mean() > _SEVERAL_DOSES
    if drugs is not None:
        # Two strengths of one medication on one day are two doses.
        products = table.cells.loc[frame.index, table.find_all(*headers.MEDICATION, *AMOUNT)]
        doses["drug"] = drugs
        doses["product"] = products.groupby(list(products.columns), sort=False).ngroup()
        unlike = doses.drop_duplicates().duplicated(list(doses.columns[:-1]))
        several |= unlike.any()
    if not several:
        return frame
    context.use(table, slot, "time")
    start = context.options.day_starts
    if times is not None and timed:
        frame["day"] = day_numbers(times - pd.Timedelta(hours=start.hour, minutes=start.minute))
    by = [frame[key] for key in _DAY]
    empty = frame[list(filter(is_dose_column, frame.columns))].isna()
    for name in empty.columns:
        worst = frame[name].groupby(by).transform("min")
        unknown = empty[name]
        if name.startswith("adherent_"):
            # An empty cell is no dose at all in a row that is another medication's.
            listed = frame.get(LISTED + name.removeprefix("adherent_"))
            unknown = unknown & (empty.all(axis=1) if listed is None else listed.notna())
        frame[name] = worst.mask((worst == 1) & unknown.groupby(by).transform("sum").gt(0))
    for name in () if is_daily_amount(table) else amount_columns(frame.columns):
        if not numbers_the_doses(frame[name], units.get(name, "")):
            once = frame[name].mask(doses.duplicated())
            frame[name] = once.groupby(by).transform("sum", min_count=1)
    message = "Rows are single doses. A day is adherent when all of its doses were taken."
    if units and not is_daily_amount(table):
        message += " Their amounts add up to the day's."
    context.notes.add("assumed", message, table)
    return frame.drop(
        columns=[c for c in frame if slot and c.lower() == slot.lower()]
    ).drop_duplicates()


def _names_slots(table: SourceTable, column: str) -> bool:
    said = {headers.squashed(text) for text in table.cells[column].head(200).unique()}
    return len(said) > 1 and said <= set(headers.TIMES_OF_DAY)
