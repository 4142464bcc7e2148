"""Adherence with a row for each patient and a column for each day.

The headers are dates, or day numbers that count from a `start date` column if there is one.
Monitoring runs from a patient's first filled cell to their last.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from margdlm.errors import InputError
from margdlm.readers.cell_words import signed
from margdlm.readers.cells.context import Context, day_numbers
from margdlm.readers.cells.dates import YEARS, spelled
from margdlm.readers.cells.statuses import meaning
from margdlm.readers.headers import role_of
from margdlm.readers.layouts.parts import Piece
from margdlm.readers.layouts.plain.keys import check_ids, day_number, id_column
from margdlm.readers.mapping import MAPPING_REMEDY
from margdlm.readers.table import SourceTable, quoted

_PREFIX = re.compile(
    r"^(?:(?:adherent|adherence|adh|taken|dose)[ _.]*|x(?=\d))|(?<=\d) \(\d+\)$", re.I
)
_START = ("start date", "start", "first day", "date of day 1", "monitoring start", "date")
_FEWEST_DAYS = 2


def day_columns(table: SourceTable) -> tuple[dict[str, str], bool]:
    """The columns headed by a day, each with that day's text, and whether the days are dates."""
    texts = {c: re.sub(r"(?i)^day[ _.]*", "", _PREFIX.sub("", c)) for c in table.columns}
    dates = {
        column: text
        for column, text in texts.items()
        if (day := spelled(text)) and (day.year in YEARS or not day.serial)
    }
    numbers = {column: text for column, text in texts.items() if day_number(text) is not None}
    return (dates, True) if len(dates) >= max(len(numbers), 1) else (numbers, False)


def is_wide(table: SourceTable) -> bool:
    columns, _ = day_columns(table)
    if len(columns) < _FEWEST_DAYS or not any(role_of(c) == "patient_id" for c in table.columns):
        return False
    sample = table.cells[list(columns)[:100]].head(100).to_numpy().ravel()
    return bool(
        np.mean([signed(t) is not None or meaning(t) is not None for t in sample if t] or [True])
        > 0.5
    )


def read_wide(table: SourceTable, context: Context) -> Piece:
    columns, dated = day_columns(table)
    if not columns:
        raise InputError(
            f"{table.name} has no column headed by a date or a day's number. Head them as "
            f"2024-03-31 or day 1, {MAPPING_REMEDY}."
        )
    who = id_column(table, context)
    check_ids(table, who)
    ids = context.ids(table, who)
    days = _header_days(table, columns, dated, context)
    taken = _taken(table, list(columns), context)
    start = np.zeros(len(ids))
    if not dated and (first := table.find(*_START)):
        start, dated = _start_days(table, first, ids, context) - np.nanmin(days), True
        context.notes.add("assumed", f"The first day's column is each patient's {first}.", table)
    order = np.argsort(days)
    taken, days = taken[:, order], days[order]
    # Empty cells before a patient's first entry and after their last are outside monitoring.
    written = (table.cells[list(columns)] != "").to_numpy()[:, order]
    inside = np.maximum.accumulate(written, 1) & np.maximum.accumulate(written[:, ::-1], 1)[:, ::-1]
    row, column = np.nonzero(inside)
    frame = ids.iloc[row].to_frame("patient_id")
    frame = frame.assign(day=start[row] + days[column], adherent=taken[row, column])
    message = "Each patient is monitored from their first filled day to their last."
    context.notes.add("assumed", message, table)
    if len(blank := ids[~inside.any(axis=1)]):
        message = f"{len(blank):,} row(s) have no day filled in, and are left out."
        context.notes.add("left out", message, table, blank.index, blank)
    return Piece(frame, table.name, dated)


def _header_days(
    table: SourceTable, columns: dict[str, str], dated: bool, context: Context
) -> np.ndarray:
    for column in columns:
        context.use(table, column, "a day's doses")
    if not dated:
        return np.array([day_number(text) for text in columns.values()], dtype=float)
    row = max(int(table.cells.index[0]) - 1, 1) if len(table.cells) else 1
    header = pd.DataFrame({"the header": list(columns.values())}, index=[row] * len(columns))
    times = context.date_reader.times(replace(table, cells=header), "the header", None, None)
    return day_numbers(times).to_numpy()


def _taken(table: SourceTable, columns: list[str], context: Context) -> np.ndarray:
    taken = np.column_stack([context.taken(table, c, shown_as="each day") for c in columns])
    spellings = {signed(text): c for c in columns for text in table.cells[c].unique()}
    if 0 in spellings and -1 in spellings:
        raise InputError(
            f"{table.name} has -1 in column {quoted(spellings[-1])} and 0 in column "
            f"{quoted(spellings[0])}, so either could mean no. Write 1 for yes, 0 for no, and "
            "leave unknown days empty."
        )
    return taken


def _start_days(
    table: SourceTable, column: str, ids: "pd.Series[str]", context: Context
) -> np.ndarray:
    days = context.days(table, column)
    if (unknown := days.isna() & (ids != "")).any():
        raise table.error(
            int(unknown.idxmax()), column, "is no date to count days from. Fill it in."
        )
    return days.to_numpy()
