"""Readings in long form: one row for the systolic, and another for the diastolic."""

from dataclasses import replace

import pandas as pd

from margdlm.readers import headers
from margdlm.readers.cells.context import Context
from margdlm.readers.cells.distinct import Distinct
from margdlm.readers.headers import role_of
from margdlm.readers.layouts.parts import Piece
from margdlm.readers.layouts.plain.keys import Keys
from margdlm.readers.table import SourceTable, quoted

_MEASURE = ("measure", "parameter", "test", "variable", "measurement", "type", "outcome", "vital")
_VALUE = ("value", "result", "reading")


def long_columns(table: SourceTable) -> tuple[str, str] | None:
    """The column that names the measure, and the one that holds its value."""
    if (value := table.find(*_VALUE)) is None:
        return None
    for measure in table.find_all(*_MEASURE):
        if any(role_of(text) in ("sbp", "dbp") for text in table.cells[measure].unique()[:200]):
            return measure, value
    return None


def read_long(table: SourceTable, keys: Keys, measure: str, value: str, context: Context) -> Piece:
    distinct = Distinct(table, measure)
    roles = distinct.spread([role_of(text) for text in distinct.values], object)
    wanted = roles.isin(("sbp", "dbp"))
    if not wanted.all():
        message = f"{(~wanted).sum():,} row(s) of {measure} are no blood pressure: not used."
        context.note("left out", message, table, roles.index[~wanted])
    units = table.find(*headers.UNIT)
    for column, role in ((measure, "measure"), (value, "value"), (units, "unit")):
        context.use(table, column, role)
    values = context.pressures(replace(table, cells=table.cells[wanted]), value, units)
    frame = paired(keys.frame[wanted], roles[wanted], values)
    frame = frame.drop(columns=[role for role in ("sbp", "dbp") if not (roles == role).any()])
    message = f"Systolic and diastolic rows of {quoted(measure)} are paired by time, in file order."
    context.note("assumed", message, table)
    return Piece(frame, table.name, keys.dated)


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
