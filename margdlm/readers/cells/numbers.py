"""Numbers, with either decimal mark, digit groups and a unit."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from margdlm.caching import cached_property
from margdlm.errors import InputError
from margdlm.readers.cell_words import is_missing
from margdlm.readers.cells.distinct import Distinct
from margdlm.readers.headers import squashed
from margdlm.readers.notes import Notes
from margdlm.readers.options import Ambiguous, DecimalMark
from margdlm.readers.table import SourceTable

MMHG_PER_KPA = 7.50062
_NUMBER = re.compile(
    r"([+-]?(?:\d(?:[\d.,]|['’ ](?=\d{3}))*|[.,]\d+)(?:[eE][+-]?\d{1,3})?) ?"
    r"([^\W\d_][^\W\d_]*(?:[ ./][^\W\d_]+)*[23]?\.?|%|°[CF]|/min)?"
)
_DIGITS = r"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}'’ ]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
_SPELLINGS = {
    "point": re.compile(_DIGITS.format(group=",", mark=".") + r"(?:[eE][+-]?\d+)?"),
    "comma": re.compile(_DIGITS.format(group=".", mark=",") + r"(?:[eE][+-]?\d+)?"),
}
_PLAIN = {"point": str.maketrans("", "", ",'’ "), "comma": str.maketrans(",", ".", ".'’ ")}
_PRESSURE_UNITS = ("", "mmhg", "kpa", "torr", "millimeterofmercury", "millimetermercurycolumn")
_SHORT_UNITS = "%ygmhd"
# Enough rows to find how a file writes its decimals.
_EVIDENCE_ROWS = 2000


class Number(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma."""

    point: float | None
    comma: float | None
    unit: str = ""


def parse_number(text: str) -> Number | None:
    if is_missing(text):
        return Number(np.nan, np.nan)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    if len(text) > 50 or not (match := _NUMBER.fullmatch(text)):
        return None
    point, comma = (
        float(match[1].translate(_PLAIN[mark])) if spelling.fullmatch(match[1]) else None
        for mark, spelling in _SPELLINGS.items()
    )
    if (value := comma if point is None else point) is None or np.isinf(value):
        return None
    unit = match[2] or ""
    # 12O is a slip and 10k is not ten, but 64 y is an age.
    if len(unit) == 1 and unit.lower() not in _SHORT_UNITS:
        return None
    return Number(point, comma, squashed(unit) or unit)


def _marks_shown(numbers: Sequence[Number | None]) -> set[str]:
    only = (n for n in numbers if n is not None and (n.point is None or n.comma is None))
    return {"comma" if number.point is None else "point" for number in only}


class NumberReader:
    """Reads columns of numbers. 1,234 is settled by its column, then its file, then the cohort."""

    def __init__(
        self, tables: Sequence[SourceTable], mark: DecimalMark | None, notes: Notes
    ) -> None:
        self._tables, self._mark, self._notes = tables, mark, notes
        self._shown: dict[str, set[str]] = {}

    def numbers(self, table: SourceTable, column: str) -> "pd.Series[float]":
        distinct = Distinct(table, column)
        values, units = self._parse(distinct)
        named = list(dict.fromkeys(filter(None, units)))
        if len(named) > 1:
            raise distinct.error(
                units.index(named[1]),
                f"has another unit than {distinct.values[units.index(named[0])]!r} above it. "
                "Give the whole column in one unit.",
            )
        marked = [position for position, unit in enumerate(units) if unit]
        if marked and len(rows := distinct.rows(marked)) < len(table.cells) / 2:
            message = (
                f"{len(rows):,} cell(s) of {column} have a unit, and the rest have none. All are "
                "read as one unit."
            )
            self._notes.add("flagged", message, table, rows)
        return distinct.spread(values)

    def pressures(
        self, table: SourceTable, column: str, units: str | None = None
    ) -> "pd.Series[float]":
        distinct = Distinct(table, column)
        values, named = self._parse(distinct, _PRESSURE_UNITS)
        unit = distinct.spread(named, object)
        if units is not None:
            beside = Distinct(table, units)
            given = ["" if is_missing(text) else squashed(text) for text in beside.values]
            unit = unit.where(unit != "", beside.spread(given, object))
        pressures = distinct.spread(values)
        if units and (foreign := ~unit.isin(_PRESSURE_UNITS) & pressures.notna()).any():
            beside = Distinct(table, units, unit.replace("", "mmhg").where(pressures.notna(), ""))
            odd = [at for at, text in enumerate(beside.values) if text not in _PRESSURE_UNITS]
            beside.leave_out(odd, "mmHg or kPa", "Give pressures in one of those.", self._notes)
            pressures = pressures.mask(foreign)
        kpa = (unit == "kpa") | ((unit == "") & ("kpa" in squashed(column)))
        if kpa.any():
            self._notes.add("read", f"{column} was converted from kPa to mmHg.", table)
        return pressures.where(~kpa, (pressures * MMHG_PER_KPA).round(2))

    def _parse(
        self, distinct: Distinct, units: tuple[str, ...] = ()
    ) -> tuple[list[float], list[str]]:
        """`units` are the only ones that a cell may have, if any are given."""
        parsed = [parse_number(text) for text in distinct.values]
        odd = [at for at, n in enumerate(parsed) if n is None or (units and n.unit not in units)]
        what = "a blood pressure in mmHg or kPa" if units else "a number"
        distinct.leave_out(odd, what, "Write a number, or leave the cell empty.", self._notes)
        for position in odd:
            parsed[position] = Number(np.nan, np.nan)
        numbers = [number for number in parsed if number is not None]
        twofold = [
            position
            for position, (point, comma, _) in enumerate(numbers)
            if point is not None and comma is not None and abs(point - comma) > 0
        ]
        mark = self._settle(distinct, numbers, twofold[0]) if twofold else "point"
        pairs = ((n.point, n.comma) if mark == "point" else (n.comma, n.point) for n in numbers)
        values = [next(value for value in pair if value is not None) for pair in pairs]
        return values, [number.unit for number in numbers]

    def _settle(self, distinct: Distinct, numbers: list[Number], example: int) -> str:
        table, text = distinct.table, distinct.values[example]
        if len(own := _marks_shown(numbers)) == 1:
            return own.pop()
        if "." in text and table.typed:
            return "point"
        if self._mark:
            return self._mark
        if "." in text and table.separator == "," and not own:
            return "point"
        shown = own or self._shown_in(table) or self._shown_anywhere
        if len(shown) == 1:
            (mark,) = shown
        elif "." in text and not shown:
            mark = "point"
        else:
            raise self._question(distinct, example, numbers[example])
        message = f"The decimal mark of {distinct.column} is taken to be a {mark} (--decimal)."
        self._notes.add("assumed", message, table)
        return mark

    @staticmethod
    def _question(distinct: Distinct, position: int, number: Number) -> InputError:
        error = distinct.error(
            position,
            f"could be {number.point:g} or {number.comma:g}. Say whether the decimal mark is a "
            "point or a comma (--decimal).",
        )
        return Ambiguous(error, "decimal", {"point": "Decimal point", "comma": "Decimal comma"})

    def _shown_in(self, table: SourceTable) -> set[str]:
        if table.name not in self._shown:
            head = table.cells.head(_EVIDENCE_ROWS)
            texts = {text for column in table.columns for text in head[column].unique()}
            self._shown[table.name] = _marks_shown([parse_number(text) for text in texts])
        return self._shown[table.name]

    @cached_property
    def _shown_anywhere(self) -> set[str]:
        return {mark for table in self._tables if not table.typed for mark in self._shown_in(table)}
