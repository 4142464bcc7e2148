"""A column of yes and no."""

import numpy as np
import pandas as pd

from margdlm.readers.cell_words import signed
from margdlm.readers.cells.distinct import Distinct
from margdlm.readers.table import SourceTable


def parse_yes_no(table: SourceTable, column: str) -> "pd.Series[float]":
    distinct = Distinct(table, column)
    parsed = [signed(text) for text in distinct.values]
    if None in parsed:
        raise distinct.error(
            parsed.index(None),
            "is neither yes nor no. Write 1 for yes, 0 for no, or leave it empty for unknown.",
        )
    refuse_two_noes(distinct)
    return distinct.spread(np.maximum(np.array(parsed, dtype=float), 0))


def refuse_two_noes(distinct: Distinct) -> None:
    parsed = [signed(text) for text in distinct.values]
    if -1 in parsed and 0 in parsed:
        raise distinct.error(
            parsed.index(-1),
            f"stands in a column that also has {distinct.values[parsed.index(0)]!r}, so either "
            "could mean no. Write 1 for yes, 0 for no, and leave unknown days empty.",
        )
