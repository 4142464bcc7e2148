"""A baseline column as numbers, yes/no or text, whichever it holds."""

import re
import unicodedata
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from margdlm.readers.cell_words import BLANK, YES_NO, is_missing
from margdlm.readers.cells.distinct import NO_VALUE, Distinct
from margdlm.readers.cells.numbers import NumberReader, parse_number
from margdlm.readers.cells.yes_no import parse_yes_no
from margdlm.readers.notes import Notes
from margdlm.readers.table import SourceTable

_CODE = re.compile(r"0\d+")
_MISSING_CODES = (9, 99, 999, 9999, -9, -99, -999, -9999)
_YES_NO = YES_NO | {"1": 1.0, "0": 0.0}


def parse_covariate(
    table: SourceTable, column: str, numbers: NumberReader, notes: Notes
) -> "pd.Series[Any]":
    distinct = Distinct(table, column)
    if failed := [at for at, text in enumerate(distinct.values) if NO_VALUE.fullmatch(text)]:
        distinct.leave_out(failed, "a value", "Correct them where they were worked out.", notes)
        emptied = table.cells[column].mask(np.isin(distinct.codes, failed), "")
        distinct = Distinct(replace(table, cells=table.cells.assign(**{column: emptied})), column)
    values = _parse(distinct, numbers, notes)
    if pd.api.types.is_numeric_dtype(values):
        _flag_codes(values, table, column, notes)
        _flag_none(distinct, notes)
    return values


def _parse(distinct: Distinct, numbers: NumberReader, notes: Notes) -> "pd.Series[Any]":
    table, column = distinct.table, distinct.column
    known = {text.lower() for text in distinct.values if not is_missing(text)}
    # A column of F alone is more likely female than false.
    if known <= _YES_NO.keys() and known != {"f"}:
        return distinct.spread([_YES_NO.get(text.lower(), np.nan) for text in distinct.values])
    if {text.removeprefix("+") for text in known} == {"1", "-1"}:
        notes.add("assumed", f"In {column}, 1 is read as yes (1) and -1 as no (0).", table)
        return parse_yes_no(table, column)
    parsed = [parse_number(text) for text in distinct.values]
    units = {number.unit for number in parsed if number is not None} - {""}
    # Stage 3a is a level, but 64 y is an age.
    lettered = any(re.fullmatch(r"\d[a-zA-Z]", text) for text in known)
    coded = lettered or any(_CODE.fullmatch(text) for text in known)
    if None not in parsed and not coded and len(units) <= 1:
        return numbers.numbers(table, column)
    if None not in parsed and not coded:
        message = f"{column} mixes units, so it is read as text. Give it in one unit."
        notes.add("flagged", message, table)
    worded = [position for position, number in enumerate(parsed) if number is None]
    if (
        worded
        and len(worded) < len(known)
        and len(rows := distinct.rows(worded)) < len(table.cells) / 2
    ):
        return _mostly_numbers(distinct, rows, coded or len(units) > 1, numbers, notes)
    return parse_levels(distinct, notes)


def may_pass_for_numbers(levels: "pd.Series[str]") -> bool:
    """Whether text, once written to a file, might not be read as text."""
    known = {text.lower() for text in levels.dropna().unique() if not is_missing(text)}
    return known <= _YES_NO.keys() or any(parse_number(text) is not None for text in known)


def _mostly_numbers(
    distinct: Distinct, rows: "pd.Index[int]", coded: bool, numbers: NumberReader, notes: Notes
) -> "pd.Series[Any]":
    """0, 1, 2 and 3+ are levels, but a few words among ages are slips."""
    table, column = distinct.table, distinct.column
    emptied = table.cells[column].mask(table.cells.index.isin(rows), "")
    digits = all(len(text) == 1 or is_missing(text) for text in emptied.unique())
    what = f"{column} is mostly numbers, but {len(rows):,} cell(s) are not"
    if coded or digits or len(rows) > max(1, len(emptied) / 5):
        message = f"{what}, so it is read as text. Correct or empty them to use it as a number."
        notes.add("flagged", message, table, rows)
        return parse_levels(distinct, notes)
    notes.add("left out", f"{what}, and are taken as missing.", table, rows)
    return numbers.numbers(replace(table, cells=table.cells.assign(**{column: emptied})), column)


def _level_key(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")


def _flag_codes(values: "pd.Series[float]", table: SourceTable, column: str, notes: Notes) -> None:
    coded = values.isin(_MISSING_CODES)
    if coded.any() and not coded.all():
        low, high = values[~coded].min(), values[~coded].max()
        if (far := coded & ~values.between(low - (high - low), high + (high - low))).any():
            message = (
                f"{column} is {values[far].iloc[0]:g} in {far.sum():,} row(s), far from its other "
                "values. Kept; if that is a code for missing, empty those cells."
            )
            notes.add("flagged", message, table, values.index[far])


def _flag_none(distinct: Distinct, notes: Notes) -> None:
    """Python writes None for a missing value, and people write it for zero."""
    if said := [at for at, text in enumerate(distinct.values) if text.lower() == "none"]:
        message = (
            f"In {distinct.column}, {distinct.values[said[0]]!r} is read as missing. If it means "
            "zero or no, write 0."
        )
        notes.add("flagged", message, distinct.table, distinct.rows(said))


def parse_levels(distinct: Distinct, notes: Notes) -> "pd.Series[str]":
    counts = Counter(dict(zip(distinct.values, np.bincount(distinct.codes).tolist(), strict=True)))
    spelling: dict[str, str] = {}
    for text in sorted(counts, key=lambda text: (-counts[text], text.isupper(), len(text), text)):
        if text.lower() not in BLANK:
            spelling.setdefault(_level_key(text), unicodedata.normalize("NFC", text))
    levels = [None if t.lower() in BLANK else spelling[_level_key(t)] for t in distinct.values]
    pairs = list(enumerate(zip(distinct.values, levels, strict=True)))
    if respelled := [position for position, (text, level) in pairs if level not in (None, text)]:
        message = f"Values of {distinct.column} that differ only in case or spacing are one level."
        notes.add("assumed", message, distinct.table, distinct.rows(respelled))
    if emptied := [position for position, (text, level) in pairs if text and level is None]:
        message = f"In {distinct.column}, {distinct.values[emptied[0]]!r} is read as missing."
        notes.add("assumed", message, distinct.table, distinct.rows(emptied))
    return distinct.spread(levels, object).astype("str")
