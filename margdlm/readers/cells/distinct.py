"""A column as its distinct values, so that each spelling is parsed once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from margdlm.errors import InputError
from margdlm.readers.table import SourceTable

# In a column of text only these mean missing: "none" and "unknown" may be levels.
BLANK = frozenset({"", "na", "n/a", "nan", "null", "<na>", "nat", "#n/a", "#null!", ".", "-", "--"})
MISSING = BLANK | {
    *("n.a.", "n.a", "nd", "n.d.", "?", "–", "—", "---", "none", "missing", "unknown", "unk"),
    *("not done", "not recorded", "not measured", "not available", "not known", "\\n"),
}


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


class Distinct:
    """`values` are in order of first appearance, so the first bad one is the first bad row."""

    def __init__(
        self, table: SourceTable, column: str, part: "pd.Series[str] | None" = None
    ) -> None:
        """`part` is some of each cell, to be parsed in place of the whole."""
        self.table, self.column = table, column
        self.codes, uniques = pd.factorize(table.cells[column] if part is None else part)
        self.values: list[str] = uniques.tolist()

    def spread(self, parsed: "Sequence[Any] | np.ndarray", dtype: Any = float) -> "pd.Series[Any]":
        """One result for each distinct value, to one for each row."""
        rows = np.asarray(parsed, dtype=dtype)[self.codes]
        return pd.Series(rows, index=self.table.cells.index)

    def rows(self, positions: "Sequence[int] | np.ndarray") -> "pd.Index[int]":
        return self.table.cells.index[np.isin(self.codes, positions)]

    def error(self, position: int, problem: str) -> InputError:
        return self.table.error(int(self.rows([position])[0]), self.column, problem)
