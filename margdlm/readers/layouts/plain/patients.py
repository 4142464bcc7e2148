"""Baseline covariates, with a row for each patient."""

from collections import Counter

import pandas as pd

from margdlm.readers.cells.context import Context
from margdlm.readers.headers import role_of, words_and_numbers
from margdlm.readers.layouts.parts import Piece
from margdlm.readers.layouts.plain.keys import check_ids, id_column
from margdlm.readers.layouts.plain.other_columns import is_label, is_row_names, is_unnamed, own_name
from margdlm.readers.table import SourceTable, listed

_UNITS_OF_TIME = frozenset(["day", "week", "wk", "month", "visit"])
_MEASURED = frozenset(["sbp", "dbp", "bp", "adherent", "missed"])


def read_patients(table: SourceTable, columns: list[str], context: Context) -> Piece:
    who = id_column(table, context)
    check_ids(table, who)
    values = {"patient_id": context.ids(table, who)}
    for column in columns:
        if column != who and not is_unnamed(column) and not is_row_names(table, column):
            name = own_name(table, column, values)
            values[name] = context.covariate(table, column)
            context.use(table, column, name)
    if timed := _over_time([column for column in columns if not is_label(column)]):
        message = (
            f"{listed(timed)} may be repeated measurements, but will be read as baseline "
            "covariates, and any taken after baseline would bias the effect of doses. Give them a "
            "table of their own, with a row for each date or day, or choose other covariates "
            "(--covariates)."
        )
        context.notes.add("flagged", message, table)
    return Piece(pd.DataFrame(values), table.name)


def _over_time(columns: list[str]) -> list[str]:
    """Numbered columns such as sbp_day1, or sbp1 beside sbp2, or day1 beside day2."""
    stems = {}
    for column in columns:
        parts = words_and_numbers(column)
        if (stem := tuple(part for part in parts if not part.isdigit())) != tuple(parts):
            stems[column] = stem
    alike = Counter(stems.values())

    def signs(stem: tuple[str, ...]) -> int:
        measured = not _MEASURED.isdisjoint(map(role_of, stem))
        return measured + (not _UNITS_OF_TIME.isdisjoint(stem)) + (alike[stem] > 1)

    # Any one sign is common at baseline: q1 beside q2, or falls in the last 1 month.
    return [column for column, stem in stems.items() if signs(stem) > 1]
