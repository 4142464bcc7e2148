"""Yes and no, in their usual spellings."""

import re

import numpy as np
import pandas as pd

from margdlm.readers.cells.distinct import Distinct, is_missing
from margdlm.readers.table import SourceTable

_YES = ("yes", "y", "true", "t", "ja", "oui", "si", "sí", "wahr", "vrai", "verdadero", "✓", "✔")
_NO = ("no", "n", "false", "f", "nein", "non", "nee", "falsch", "faux", "falso", "✗", "✘")
YES_NO = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)
_DOSE_WORDS = dict.fromkeys(("taken", "adherent"), 1.0) | dict.fromkeys(
    ("missed", "not taken", "skipped", "nonadherent", "non-adherent", "not adherent"), 0.0
)
_SIGNED = re.compile(r"([+\-−]?)0*([01])(?:[.,]0*)?")


def signed(text: str) -> float | None:
    """1, 0 or -1 for a spelling of yes or no, NaN for a missing value, and otherwise None."""
    if is_missing(text):
        return np.nan
    if match := _SIGNED.fullmatch(text):
        return -1.0 if match[1] in ("-", "−") and match[2] == "1" else float(match[2])
    return YES_NO.get(text.lower(), _DOSE_WORDS.get(text.lower()))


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
