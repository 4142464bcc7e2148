"""What a table of doses says of the prescription: the amount, and whether it is only as needed."""

import re

import numpy as np
import pandas as pd

from margdlm.readers.cell_words import is_missing, signed
from margdlm.readers.cells.context import Context
from margdlm.readers.cells.distinct import Distinct
from margdlm.readers.cells.medications import (
    TABLETS,
    parse_amount,
    says_as_needed,
    strength,
    unit_name,
)
from margdlm.readers.headers import PRESCRIBED, name_list, words
from margdlm.readers.table import SourceTable, listed

_DAILY_AMOUNT = name_list("daily dose, total daily dose, dose per day, daily dosage, mg per day")
# What was prescribed comes before what was taken.
AMOUNT = (
    *_DAILY_AMOUNT,
    *name_list(
        """scheduled dosage, scheduled dose, prescribed dose, ordered dose, dose due, dose, dosage,
        dose mg, dosage mg, dose amount, amount, dosis, dosierung"""
    ),
)
STRENGTH = name_list("strength, strength mg, dose strength")
AMOUNT_UNIT = name_list("dose unit, dose units, dosage unit, dose due unit, unit, units")
AS_NEEDED = name_list("prn, as needed, is prn, prn flag, is as needed, when required")
SCHEDULE = name_list(
    """frequency, dose frequency, schedule, schedule type, regimen, dosing, sig, directions,
    instructions, order type"""
)


def is_daily_amount(table: SourceTable) -> bool:
    return table.find(*_DAILY_AMOUNT) is not None


def dose_amounts(
    table: SourceTable, medication: str | None, context: Context
) -> pd.DataFrame | None:
    """Each row's `amount` and `unit`, or None if the table gives none.

    A strength, in a column or in the medication's name, is multiplied by any number of tablets.
    """
    column = table.find(*AMOUNT)
    given = _column_amounts(table, column, context) if column else None
    each = None
    if stated := table.find(*STRENGTH):
        each = _column_amounts(table, stated, context)
    if each is None and medication:
        labels = Distinct(table, medication)
        each = _spread(labels, [strength(label) for label in labels.values])
    if given is None or each is None:
        return each if given is None else given
    # Beside a strength, a bare 1 or 2 counts tablets, unless it is that strength itself.
    bare = (given["unit"] == "") & (given["amount"] <= 4) & (given["amount"] != each["amount"])
    counted = ((given["unit"] == TABLETS) | bare) & each["amount"].notna()
    given.loc[counted, "amount"] *= each["amount"]
    given["unit"] = given["unit"].mask(counted | (given["unit"] == ""), each["unit"])
    return given.where(given["amount"].notna(), each, axis=0)


def as_needed(table: SourceTable, medication: str | None, context: Context) -> "pd.Series[bool]":
    """The rows that say that their medication is taken only as needed."""
    found = pd.Series(False, table.cells.index)
    for column in table.find_all(*AS_NEEDED):
        context.use(table, column, "as needed")
        said = Distinct(table, column)
        found |= said.spread([signed(t) == 1 or says_as_needed(t) for t in said.values], bool)
    for column in (
        *table.find_all(*SCHEDULE, *AMOUNT, *PRESCRIBED, "type"),
        *filter(None, [medication]),
    ):
        said = Distinct(table, column)
        if any(marks := [says_as_needed(text) for text in said.values]):
            context.roles.setdefault(table.name, {}).setdefault(column, "as needed")
            found |= said.spread(marks, bool)
    return found


def note_as_needed(
    table: SourceTable, rows: "pd.Series[bool]", medication: str | None, context: Context
) -> None:
    if rows.any():
        names = sorted(set(table.cells[medication][rows]) - {""}) if medication else []
        message = (
            f"{rows.sum():,} row(s) are of doses taken as needed, which were never due, and are "
            f"left out{': ' + listed(names) if names else ''}."
        )
        context.notes.add("left out", message, table, rows.index[rows])


def _column_amounts(table: SourceTable, column: str, context: Context) -> pd.DataFrame | None:
    cells = Distinct(table, column)
    amounts = _spread(cells, [parse_amount(text) for text in cells.values])
    if amounts is None or "#" in column:
        return None
    beside = table.find(*AMOUNT_UNIT)
    if not (beside or header_unit(column)) and numbers_the_doses(
        amounts["amount"], amounts["unit"]
    ):
        return None
    unread = cells.spread([not is_missing(text) for text in cells.values], bool)
    unread &= amounts["amount"].isna()
    if unread.any():
        message = f"{unread.sum():,} cell(s) of {column} are no single amount, which is unknown."
        context.notes.add("left out", message, table, unread.index[unread])
    context.roles.setdefault(table.name, {}).setdefault(column, "dose")
    if beside:
        units = Distinct(table, beside)
        named = units.spread(
            [unit_name(t) or ("" if is_missing(t) else t) for t in units.values], object
        )
        amounts["unit"] = amounts["unit"].mask(amounts["unit"] == "", named)
        if (named != "").any():
            context.roles[table.name].setdefault(beside, "dose unit")
    return amounts.assign(unit=amounts["unit"].mask(amounts["unit"] == "", header_unit(column)))


def numbers_the_doses(values: "pd.Series[float]", units: "pd.Series[str] | str") -> bool:
    """Whether a column of bare numbers counts the first, second and third dose."""
    steps = values.dropna().diff().dropna().abs()
    return bool(np.all(units == "") and values.min() == 1 and (steps == 1).mean() > 0.5)


def header_unit(column: str) -> str:
    said = (unit_name(word) for word in words(column) if not re.fullmatch("doses?|units?", word))
    return next(filter(None, said), "")


def _spread(cells: Distinct, amounts: list[tuple[float, str]]) -> pd.DataFrame | None:
    values, units = zip(*amounts, strict=True) if amounts else ((), ())
    if np.isnan(values).all():
        return None
    return pd.DataFrame({"amount": cells.spread(values), "unit": cells.spread(units, object)})
