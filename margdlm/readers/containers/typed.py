"""Typed cells, from workbooks, statistics packages and DataFrames, to text."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from margdlm.errors import InputError
from margdlm.readers import limits
from margdlm.readers.containers.grid import CellGrid
from margdlm.readers.notes import Notes
from margdlm.readers.table import SourceTable, quoted


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(value).removesuffix(".0")
    if isinstance(value, datetime):
        # Spreadsheets hold 03:00 as a fraction that may come back as 02:59:59.999.
        late = value.microsecond >= 999_000 and value.year < 9999
        local = value.replace(microsecond=0, tzinfo=None) + timedelta(seconds=late)
        if value.tzname() == "UTC":
            return local.isoformat(" ") + "Z"
        return local.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        if value.seconds == 0 and value.days:
            return str(value.days)
        return str(timedelta(seconds=round(value.total_seconds())))
    return str(value)


def text_column(values: Iterable[Any]) -> pa.Array:
    return pa.array([cell_text(value) for value in values], pa.large_string())


def table_from_frame(name: str, frame: pd.DataFrame, notes: Notes) -> SourceTable:
    """Rows are numbered from 1."""
    limits.check_shape(name, *frame.shape)
    columns = []
    for header, values in frame.items():
        try:
            codes, distinct = pd.factorize(values)
        except TypeError:
            raise InputError(
                f"{name}, column {quoted(str(header))} holds lists or the like. Give one value in "
                "each cell, or drop the column."
            ) from None
        texts = text_column([header, None, *distinct])
        columns.append(texts.take(np.concatenate([[0], codes + 2])))
    if not columns:
        return SourceTable(name, pd.DataFrame())
    return CellGrid(name, columns, first_row=0, typed=True).table(notes)
