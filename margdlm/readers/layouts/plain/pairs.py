"""Systolic with diastolic: from one cell such as 128/82, or from a row for each."""

import re
from dataclasses import replace

import pandas as pd

from margdlm.readers.cell_words import is_missing
from margdlm.readers.cells.context import Context
from margdlm.readers.cells.distinct import Distinct
from margdlm.readers.mapping import MAPPING_REMEDY
from margdlm.readers.table import SourceTable

_HALF = r"([<>≤≥]?\s*[\d.,]+|-+|)\s*([a-z ]*?)"
_PAIR = re.compile(rf"{_HALF}\s*(?:/|\\|over)\s*{_HALF}")


def split_pairs(
    table: SourceTable, column: str, units: str | None, context: Context
) -> "dict[str, pd.Series[float]]":
    distinct = Distinct(table, column)
    matches = [
        _PAIR.fullmatch("/" if is_missing(text) else text.lower()) for text in distinct.values
    ]
    remedy = (
        "Write it as 128/82; or, for a column of one pressure, call it 'sbp' or 'dbp', "
        f"{MAPPING_REMEDY}."
    )
    odd = [position for position, match in enumerate(matches) if match is None]
    distinct.leave_out(odd, "a blood pressure", remedy, context.notes)
    pressures = {}
    for role, group in (("sbp", 1), ("dbp", 3)):
        half = [
            f"{m[group]} {m[4] or m[2]}".strip() if m and m[group].strip("-") else ""
            for m in matches
        ]
        cells = table.cells.assign(**{column: distinct.spread(half, object)})
        pressures[role] = context.pressures(replace(table, cells=cells), column, units)
    return pressures


def paired(rows: pd.DataFrame, role: pd.Series, values: pd.Series) -> pd.DataFrame:
    """Rows of one pressure each to readings: the nth sbp with the nth dbp among equal `rows`."""
    keys = list(rows.columns)
    turn = rows.assign(role=role).groupby([*keys, "role"], dropna=False, sort=False).cumcount()
    reading = rows.assign(turn=turn).groupby([*keys, "turn"], dropna=False, sort=False).ngroup()
    firsts = ~reading.duplicated().to_numpy()
    readings = rows[firsts]
    for name in ("sbp", "dbp"):
        own = (role == name).to_numpy()
        by_reading = values[own].set_axis(reading[own])
        readings[name] = by_reading.reindex(reading[firsts]).to_numpy(float)
    return readings
