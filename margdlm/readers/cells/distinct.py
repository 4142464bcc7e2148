"""A column as its distinct values, so that each spelling is parsed once."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from margdlm.errors import InputError
from margdlm.readers.cell_words import is_missing
from margdlm.readers.notes import Notes
from margdlm.readers.table import SourceTable, listed

# What a spreadsheet or a form writes where it has no value.
NO_VALUE = re.compile(r"#[A-Z/0]+[!?]|#{3,}|Err:\d{3}|\[not completed\]", re.IGNORECASE)
_BOUND = re.compile(r"[<>≤≥]=? ?-?\d.{0,20}")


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

    def leave_out(self, positions: Sequence[int], what: str, remedy: str, notes: Notes) -> None:
        """List the cells that are not `what`. If most are not, the column is something else."""
        if not len(positions):
            return
        counts = np.bincount(self.codes)
        odd = [self.values[at] for at in positions]
        foreign = [
            at
            for at, text in zip(positions, odd, strict=True)
            if not (NO_VALUE.fullmatch(text) or _BOUND.fullmatch(text))
        ]
        filled = sum(n for n, text in zip(counts, self.values, strict=True) if not is_missing(text))
        if 2 * (failed := counts[foreign].sum()) > filled:
            others = f", like {failed:,} of the {filled:,} filled cells there" * bool(failed > 1)
            raise self.error(foreign[0], f"is not {what}{others}. {remedy}")
        rows = self.rows(positions)
        message = (
            f"{len(rows):,} cell(s) of {self.column} are not {what}, and are left out: "
            f"{listed(odd, 3)}. {remedy}"
        )
        notes.add("left out", message, self.table, rows)
