"""Baseline covariates, with a row for each patient."""

import pandas as pd

from margdlm.cohort.context import Context
from margdlm.cohort.parts import Piece
from margdlm.cohort.plain.keys import check_ids, id_column
from margdlm.cohort.plain.other_columns import is_row_names, is_unnamed, own_name
from margdlm.cohort.table import Table


def read_patients(table: Table, columns: list[str], context: Context) -> Piece:
    who = id_column(table, context)
    check_ids(table, who)
    values = {"patient_id": context.ids(table, who)}
    for column in columns:
        if column != who and not is_unnamed(column) and not is_row_names(table, column):
            name = own_name(table, column, values)
            values[name] = context.covariate(table, column)
            context.use(table, column, name)
    return Piece(pd.DataFrame(values), table.name)
