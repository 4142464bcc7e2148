"""Columns of dates and times, with day and month settled by the whole cohort's evidence.

The evidence is the column's own dates, then the file's, then the cohort's. A year outside 1950 to
2099 is a slip, except in a column that lies wholly from 2090 to 2259, as de-identified records do.
"""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from margdlm.caching import cached_property
from margdlm.readers.cell_words import is_missing
from margdlm.readers.cells.distinct import Distinct
from margdlm.readers.cells.spellings import (
    DAY_SECONDS,
    Spelled,
    fraction_seconds,
    parse_date,
    parse_time,
    split_time,
)
from margdlm.readers.notes import Notes
from margdlm.readers.options import Ambiguous, DateOrder
from margdlm.readers.table import SourceTable

YEARS = range(1950, 2100)
# De-identified records, such as MIMIC's, are moved whole into the next century.
_SHIFTED_YEARS = range(2090, 2260)
_EPOCH = date(1970, 1, 1).toordinal()
_WORDS = {"dmy": "day first", "mdy": "month first"}
_ANSWERS = {order: words.capitalize() for order, words in _WORDS.items()}
_PLACEHOLDERS = ("0000-00-00", "00/00/0000", "00.00.0000", "9999-99-99", "99/99/9999")
_TIMESTAMP = (
    r"^(?P<date>[^:]{5,}\d)(?:T|,? )(?P<clock>(?:[01]?\d|2[0-3]):[0-5]\d(?::[0-5]\d)?)"
    r"(?:\.\d+)?(?P<half> ?[AP]M)?(?:Z| ?[+-]\d\d:?\d\d)?$"
)
_FRACTION = re.compile(r"0?[.,]\d+|0")
_MINUTES = re.compile(r"0?[.,]\d\d")
# Fewer dates than this against the stated order are more likely slips than another order.
_OVERRULING_DATES = 3
# SAS and Stata count days from 1960 and R from 1970, so their dates look like early serials.
_FIRST_SERIAL_YEAR = 1980


def spelled(text: str) -> Spelled | None:
    return parse_date(split_time(text)[0])


def looks_like_dates(cells: "pd.Series[str]", serials: bool = False) -> bool:
    """Whether most of a column's first values are dates. Bare numbers count only if `serials`."""
    sample = [text for text in cells.head(2000).unique()[:40] if not is_missing(text)]
    worded = [text for text in sample if serials or not text.replace(".", "", 1).isdigit()]
    dates = [day for day in map(spelled, worded) if day and (day.year in YEARS or not day.serial)]
    return len(dates) > len(sample) / 2


def _order_shown(day: Spelled | None) -> DateOrder | None:
    if day is None or not day.open or min(day.day, day.month) > 12 or max(day.day, day.month) > 31:
        return None
    return "dmy" if day.day > 12 else "mdy" if day.month > 12 else None


def _orders_shown(days: Iterable[Spelled | None]) -> set[DateOrder]:
    return {order for order in map(_order_shown, days) if order}


class DateReader:
    def __init__(
        self, tables: Sequence[SourceTable], order: DateOrder | None, notes: Notes
    ) -> None:
        self._tables, self._notes = tables, notes
        self._year_first = order == "ymd"
        self._order = None if self._year_first else order

    def times(
        self, table: SourceTable, column: str, time_column: str | None, order: DateOrder | None
    ) -> "pd.Series[pd.Timestamp]":
        date_part, clock_part = _halves(table.cells[column])
        distinct = Distinct(table, column, date_part)
        days: list[Spelled | None] = []
        parsed = cache(parse_date)
        clock = np.zeros(len(distinct.values))
        odd = []
        for position, text in enumerate(distinct.values):
            day = None
            if not (is_missing(text) or text in _PLACEHOLDERS):
                date_text, seconds = split_time(text)
                if seconds is None or (day := parsed(date_text)) is None:
                    odd.append(position)
                clock[position] = seconds or 0
            days.append(day)
        remedy = "Write it as 2024-03-31, with any time as 2024-03-31 08:30."
        distinct.leave_out(odd, "a date", remedy, self._notes)
        _refuse_half_converted(distinct, days)
        days = self._with_year_placed(distinct, days)
        numbers = self._day_numbers(distinct, days, self._settle(distinct, days, order))
        moments = distinct.spread(numbers * DAY_SECONDS + clock)
        if clock_part is not None:
            moments += times_of_day(Distinct(table, column, clock_part), self._notes).fillna(0)
        if time_column is not None:
            given = times_of_day(Distinct(table, time_column), self._notes)
            moments = moments.where(given.isna(), distinct.spread(numbers) * DAY_SECONDS + given)
        known = moments.notna().to_numpy()
        stamps = np.full(len(moments), np.datetime64("NaT", "s"))
        stamps[known] = moments.to_numpy()[known].astype(np.int64).astype("datetime64[s]")
        return pd.Series(stamps, index=moments.index)

    def _with_year_placed(
        self, distinct: Distinct, days: list[Spelled | None]
    ) -> list[Spelled | None]:
        """24-03-12 may begin with its year. Read wrongly, a study's days spread over years."""
        short = {day for day in days if day and day.open and day.short_year}
        if self._year_first:
            return [
                Spelled(2000 + day.day, day.month, day.year % 100) if day and day in short else day
                for day in days
            ]
        firsts, lasts = {day.day for day in short}, {day.year % 100 for day in short}
        possible = all(day.month <= 12 and 0 < day.year % 100 <= 31 for day in short)
        if not short or self._order or not possible:
            return days
        if max(lasts) - min(lasts) > max(firsts) - min(firsts):
            error = distinct.error(
                next(at for at, day in enumerate(days) if day in short),
                "could have its year first or last. Say which (--date-order ymd, dmy or mdy).",
            )
            raise Ambiguous(error, "date_order", {"ymd": "Year first", **_ANSWERS})
        return days

    def _day_numbers(
        self, distinct: Distinct, days: list[Spelled | None], order: DateOrder
    ) -> np.ndarray:
        numbers: dict[Spelled | None, float] = {None: np.nan}
        years = self._years(distinct, days)
        unreal = set()
        for day in filter(None, set(days)):
            turned = day.open and order == "mdy"
            month, of_month = (day.day, day.month) if turned else (day.month, day.day)
            numbers[day] = np.nan
            try:
                if day.year in years:
                    numbers[day] = date(day.year, month, of_month).toordinal() - _EPOCH
            except ValueError:
                unreal.add(day)
        how = f", read {_WORDS[order]}" if any(day.open for day in unreal) else ""
        odd = [position for position, day in enumerate(days) if day in unreal]
        remedy = "Correct it, as in 2024-03-31."
        distinct.leave_out(odd, f"a day in the calendar{how}", remedy, self._notes)
        table, column = distinct.table, distinct.column
        if impossible := [at for at, day in enumerate(days) if day and day.year not in years]:
            rows = distinct.rows(impossible)
            if all(np.isnan(number) for number in numbers.values()):
                raise distinct.error(
                    impossible[0],
                    f"is not a date from {YEARS[0]} to {YEARS[-1]}, nor is any other in the "
                    "column. Write dates as 2024-03-31, or call a column of day numbers 'day'.",
                )
            year = next(day.year for day in days if day and day.year not in years)
            message = (
                f"{len(rows):,} row(s) have an impossible year in {column}, such as {year}, and "
                "are left out."
            )
            self._notes.add("left out", message, table, rows)
        if serials := [day.year for day in numbers if day and day.serial]:
            if max(serials) < _FIRST_SERIAL_YEAR:
                raise distinct.error(
                    next(at for at, day in enumerate(days) if day and day.serial),
                    f"would be a spreadsheet date before {_FIRST_SERIAL_YEAR}, and is more likely "
                    "a count of days from SAS, Stata or R. Export the dates as 2024-03-31.",
                )
            message = (
                f"Numbers in {column} are spreadsheet dates, on which 45292 is 1 January 2024."
            )
            self._notes.add("assumed", message, table)
        if any(day and day.short_year for day in numbers):
            message = f"Two-digit years in {column} come last, and lie from 1969 to 2068."
            self._notes.add("assumed", message, table)
        return np.array([numbers[day] for day in days], dtype=float)

    def _years(self, distinct: Distinct, days: list[Spelled | None]) -> range:
        years = {day.year for day in days if day and not day.serial}
        if years <= set(YEARS) or not years <= set(_SHIFTED_YEARS):
            return YEARS
        message = (
            f"Dates in {distinct.column} are about a century ahead, as in records that were "
            "shifted to hide who they are of. They are read as given."
        )
        self._notes.add("flagged", message, distinct.table)
        return _SHIFTED_YEARS

    def _settle(
        self, distinct: Distinct, days: list[Spelled | None], usual: DateOrder | None
    ) -> DateOrder:
        table, column = distinct.table, distinct.column
        shown = [_order_shown(day) for day in days]
        if len(orders := _orders_shown(days)) > 1:
            rare, common = sorted(sorted(orders), key=shown.count)
            raise distinct.error(
                shown.index(rare),
                f"is written {_WORDS[rare]}, but {distinct.values[shown.index(common)]!r} in the "
                f"same column is {_WORDS[common]}. Write them all one way, best as 2024-03-31.",
            )
        if own := next(filter(None, shown), None):
            if self._order not in (None, own):
                if len({day for day in days if _order_shown(day)}) < _OVERRULING_DATES:
                    raise distinct.error(
                        shown.index(own),
                        f"cannot be read {_WORDS[str(self._order)]}, as you chose (--date-order). "
                        "Correct the date or the choice.",
                    )
                message = f"Dates in {column} can only be {_WORDS[own]}, despite your choice."
                self._notes.add("flagged", message, table)
            else:
                self._notes.add("read", f"Dates in {column} are {_WORDS[own]}.", table)
            return own
        unsettled = [at for at, day in enumerate(days) if day and day.open and day.day != day.month]
        if not any(max(day.day, day.month) <= 12 for at in unsettled if (day := days[at])):
            return "dmy"
        if self._order:
            self._notes.add("read", f"Dates in {column} are {_WORDS[self._order]}, as told.", table)
            return self._order
        around = self._evidence.get(table.file) or set().union(*self._evidence.values())
        if order := usual or (next(iter(around)) if len(around) == 1 else None):
            source = "is usual in this format" if usual else "the cohort's other dates are"
            message = f"Dates in {column} are taken as {_WORDS[order]}, as {source} (--date-order)."
            self._notes.add("assumed", message, table)
            return order
        error = distinct.error(
            unsettled[0],
            "could be day first or month first, and the cohort's other dates do not settle it. "
            "Say which (--date-order dmy or mdy).",
        )
        raise Ambiguous(error, "date_order", _ANSWERS)

    @cached_property
    def _evidence(self) -> dict[str, set[DateOrder]]:
        """For each file, the orders that some date in it proves."""
        shown: dict[str, set[DateOrder]] = {}
        for table in self._tables:
            orders = shown.setdefault(table.file, set())
            orders |= _orders_shown(map(spelled, table.columns))
            for column in table.columns:
                if looks_like_dates(cells := table.cells[column]):
                    orders |= _orders_shown(map(spelled, _halves(cells)[0].unique()))
        return shown


def _refuse_half_converted(distinct: Distinct, days: list[Spelled | None]) -> None:
    """A spreadsheet set to the other order swaps what dates it can, and leaves the rest text."""
    converted = {day for day in days if day and not day.open}
    left = [position for position, day in enumerate(days) if day and day.open]
    if (
        distinct.table.typed
        and left
        and all(_order_shown(days[position]) for position in left)
        and all(day.day <= 12 for day in converted)
        and sum(day.day != day.month for day in converted) >= _OVERRULING_DATES
    ):
        raise distinct.error(
            left[0],
            "is text, among stored dates that all fall on the 12th or earlier, so the spreadsheet "
            "has probably swapped their day and month. Give the original CSV, or retype the "
            "column as 2024-03-31.",
        )


def _halves(cells: "pd.Series[str]") -> "tuple[pd.Series[str], pd.Series[str] | None]":
    """Part the usual timestamps in bulk: millions differ, but their dates and clocks repeat."""
    if not cells.str.contains(":", regex=False).any():
        return cells, None
    column = pa.array(cells, pa.large_string())
    found = pc.extract_regex(column, _TIMESTAMP)
    dates = pc.coalesce(pc.struct_field(found, "date"), column)
    nothing = pa.scalar("", pa.large_string())
    clocks = (pc.fill_null(pc.struct_field(found, name), nothing) for name in ("clock", "half"))
    halves = (dates, pc.binary_join_element_wise(*clocks, nothing))
    first, second = (pd.Series(pd.array(half, dtype="str"), index=cells.index) for half in halves)
    return first, second


def times_of_day(distinct: Distinct, notes: Notes) -> "pd.Series[float]":
    """Seconds since midnight, NaN where there is no time."""
    known = {text for text in distinct.values if not is_missing(text)}
    fractions = set(filter(_FRACTION.fullmatch, known))
    twofold = set(filter(_MINUTES.fullmatch, known))
    # 0.25 is 25 minutes past midnight, unless the other cells are all fractions of a day.
    if fractions != known or fractions <= twofold | {"0"}:
        fractions -= twofold

    def parse(text: str) -> int | None:
        return fraction_seconds(text) if text in fractions else parse_time(text)

    seconds = [parse(text) if text in known else np.nan for text in distinct.values]
    odd = [position for position, value in enumerate(seconds) if value is None]
    distinct.leave_out(odd, "a time of day", "Write it as 08:30.", notes)
    return distinct.spread(seconds)
