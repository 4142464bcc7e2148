"""SDTM's subject ids, and its dates, which may be partial or given only as study days."""

import numpy as np
import pandas as pd

from margdlm.readers.cells.context import Context
from margdlm.readers.cells.dates import YEARS
from margdlm.readers.layouts.columns import required, text, with_column
from margdlm.readers.layouts.plain.keys import read_day_numbers
from margdlm.readers.table import SourceTable

_PARTIAL = r"(?i)^(?P<year>\d{4})(?:-(?P<month>\d\d))?(?:-(?:-|UNK?|XX).*|-)?$"
_WHOLE = r"(?:\d{4}-\d\d-\d\d(?:T\d\d:\d\d(?::\d\d)?)?)?"
_INTERVAL = r"\d{4}(?:-[^/]*)?/\d{4}(?:-[^/]*)?$"
_PARTIAL_CLOCK = r"T(?:\d\d|.*(?:-:|:-|UN).*|-)?$"


def variable(table: SourceTable, name: str) -> pd.Series:
    """A variable's text in capitals, or "" if the dataset lacks it."""
    column = table.find(name)
    return text(table, column).str.upper() if column else text(table, None)


def number(table: SourceTable, name: str, context: Context) -> pd.Series:
    column = table.find(name)
    return context.numbers(table, column) if column else pd.Series(np.nan, table.cells.index)


def subjects(table: SourceTable, context: Context) -> pd.Series:
    return context.ids(table, required(table, ("USUBJID", "patient_id", "SUBJID"), "the subject"))


def is_dated(table: SourceTable, stem: str) -> bool:
    """Whether there are dates (--DTC), as opposed to only study days (--DY)."""
    return bool((variable(table, f"{stem}DTC") != "").any() or not table.has(f"{stem}DY"))


def day_range(
    table: SourceTable, stem: str, dated: bool, context: Context
) -> tuple[pd.Series, pd.Series]:
    """The earliest and the latest day that each date may be. NaN where there is no date."""
    if (column := table.find(f"{stem}DTC" if dated else f"{stem}DY")) is None:
        return (pd.Series(np.nan, table.cells.index),) * 2
    if not dated:
        days = read_day_numbers(table, column, context)
        # Study days go from -1 to 1.
        days += days < 0
        return days, days
    return date_range(table, column, context)


def date_range(table: SourceTable, column: str, context: Context) -> tuple[pd.Series, pd.Series]:
    """As `day_range`, for a column of dates, each of which may be an interval of uncertainty."""
    written = text(table, column)
    if not (uncertain := written.str.match(_INTERVAL)).any():
        return _bounds(table, column, written, context)
    ends = written.str.partition("/")
    earliest = _bounds(table, column, written.mask(uncertain, ends[0]), context)[0]
    return earliest, _bounds(table, column, written.mask(uncertain, ends[2]), context)[1]


def _bounds(
    table: SourceTable, column: str, written: pd.Series, context: Context
) -> tuple[pd.Series, pd.Series]:
    if written.str.fullmatch(_WHOLE).all():
        days = context.days(with_column(table, column, written), column)
        return days, days.copy()
    # A date without its year could be any day.
    written = written.mask(written.str.startswith("--"), "")
    written = written.str.replace(_PARTIAL_CLOCK, "", regex=True)
    partial = written.str.match(_PARTIAL)
    earliest = context.days(with_column(table, column, written.mask(partial, "")), column)
    latest = earliest.copy()
    if partial.any():
        parts = written[partial].str.extract(_PARTIAL).astype(float)
        possible = parts["year"].isin(YEARS) & parts["month"].fillna(1).between(1, 12)
        if not possible.all():
            raise table.error(possible.idxmin(), column, "is not a possible date. Correct it.")
        months = (parts["year"] - 1970) * 12 - 1
        earliest[partial] = _first_of(months + parts["month"].fillna(1))
        latest[partial] = _first_of(months + parts["month"].fillna(12) + 1) - 1
    return earliest, latest


def _first_of(months: pd.Series) -> np.ndarray:
    return months.to_numpy(np.int64).astype("datetime64[M]").astype("datetime64[D]").astype(float)
