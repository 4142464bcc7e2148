"""Readings in wide form: a row for each patient, and a date and pressures for each visit."""

from dataclasses import replace

from margdlm.readers import headers
from margdlm.readers.cell_words import is_missing
from margdlm.readers.cells.context import Context
from margdlm.readers.layouts.parts import Piece
from margdlm.readers.layouts.plain.keys import id_column, read_keys
from margdlm.readers.layouts.plain.readings import read_readings
from margdlm.readers.table import SourceTable

_ROLES = ("date", "day", "sbp", "dbp", "bp")


def visit_columns(table: SourceTable) -> list[dict[str, str]]:
    """Each visit's columns by role, as date_v1, sbp_v1 and dbp_v1; none unless two are dated."""
    visits: dict[str, dict[str, str]] = {}
    for column in table.columns:
        role, tag = headers.role_and_tag(column)
        if role in _ROLES and visits.setdefault(tag, {}).setdefault(role, column) != column:
            return []
    measured = [visit for visit in visits.values() if visit.keys() - {"date", "day"}]
    dated = [visit for visit in measured if visit.keys() & {"date", "day"}]
    return dated if len(dated) == len(measured) > 1 else []


def has_visits(table: SourceTable) -> bool:
    return table.find(*headers.PATIENT_ID) is not None and bool(visit_columns(table))


def read_visits(table: SourceTable, context: Context) -> list[Piece]:
    who = id_column(table, context)
    pieces = []
    for visit in visit_columns(table):
        for role, column in visit.items():
            context.use(table, column, role)
        pressures = [column for role, column in visit.items() if role not in ("date", "day")]
        held = ~table.cells[pressures].map(is_missing).all(axis=1)
        if held.any():
            cells = table.cells.loc[held, [who, *visit.values()]]
            one = replace(table, cells=cells, read_as=visit)
            pieces += read_readings(one, read_keys(one, context), [], context)
    return pieces
