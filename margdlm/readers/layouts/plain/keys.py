"""The columns that say whose a row is, and when."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from margdlm.errors import InputError
from margdlm.readers import headers
from margdlm.readers.cell_words import is_missing
from margdlm.readers.cells.context import Context
from margdlm.readers.cells.dates import looks_like_dates
from margdlm.readers.cells.distinct import Distinct
from margdlm.readers.cells.spellings import parse_time
from margdlm.readers.headers import role_of, words
from margdlm.readers.mapping import MAPPING_REMEDY
from margdlm.readers.table import SourceTable, listed, quoted

_JOINED_DATE = "year-month-day"
# Of a reading's several times, these are not when it was taken.
_BOOKKEEPING = frozenset(
    headers.name_list(
        """create, created, creation, update, updated, modified, entered, entry, store, storetime,
        uploaded, upload, synced, sync, end"""
    )
)
_DAY_NUMBER = re.compile(r"(?:day|d)?[ _]?([+-]?\d{1,7})(?:[.,]0*)?", re.IGNORECASE)


@dataclass(frozen=True)
class Keys:
    """`frame` has patient_id, day and, if dated, time and utc, which came from `columns`."""

    frame: pd.DataFrame
    dated: bool
    columns: tuple[str, ...]
    clock: str | None = None


def only_column(table: SourceTable, names: tuple[str, ...], role: str) -> str | None:
    """The column for a role. Two that could be it, and differ, are a question for the user."""
    found = table.find_all(*names)
    # A repeated header is "sbp (2)", so the plain name alone does not settle that case.
    rivals = [
        c for c in found[1:] if found[0] != role or (c.startswith(f"{role} (") and c[-2].isdigit())
    ]
    if role in ("patient_id", "date", "day"):
        rivals = [
            c for c in rivals if headers.header_keys(c)[1] == headers.header_keys(found[0])[1]
        ]
    for rival in rivals:
        if not table.cells[rival].equals(table.cells[found[0]]):
            raise InputError(
                f"{table.name} has two columns that could be {role}: {quoted(found[0])} and "
                f"{quoted(rival)}. Remove or rename one, {MAPPING_REMEDY}."
            )
    return next(iter(found), None)


def id_column(table: SourceTable, context: Context) -> str:
    if (column := only_column(table, headers.PATIENT_ID, "patient_id")) is None:
        raise missing_column(table, "patient_id", "the patient's id")
    if column != "patient_id" and len(found := table.find_all(*headers.PATIENT_ID)) > 1:
        message = f"The patient's id is taken from {column}, and not from {listed(found[1:])}."
        context.notes.add("assumed", message, table)
    return column


def missing_column(table: SourceTable, name: str, what: str) -> InputError:
    return InputError(
        f"{table.name} has no column for {what}; its columns are {listed(table.columns)}. Call "
        f"that column {name!r}, {MAPPING_REMEDY}."
    )


def when_column(table: SourceTable) -> str | None:
    """The column of dates or day numbers: by its name, or else the only one that holds dates."""
    if column := table.find(*headers.DATE) or table.find(*headers.DAY):
        return column
    dated = [
        column
        for column in table.columns
        if role_of(column) in (None, "time")
        and {"birth", "dob", "birthdate", "born"}.isdisjoint(words(column))
        and looks_like_dates(table.cells[column], serials=_says_date(column))
    ]
    if len(dated) > 1 and table.find(*headers.SBP, *headers.BP, *headers.VALUE):
        dated = [column for column in dated if _BOOKKEEPING.isdisjoint(words(column))]
    return dated[0] if len(dated) == 1 else None


def _says_date(column: str) -> bool:
    return not {"date", "timestamp", "epoch", "unix"}.isdisjoint(words(column))


def read_keys(table: SourceTable, context: Context, prefer_days: bool = False) -> Keys:
    who = id_column(table, context)
    frame = pd.DataFrame({"patient_id": context.ids(table, who)})
    dates = only_column(table, headers.DATE, "date")
    if dates is None and has_date_in_parts(table):
        table, dates = _with_date_joined(table, context), _JOINED_DATE
    when = table.find(*headers.DAY) if prefer_days and dates != _JOINED_DATE else None
    if (when := when or dates or when_column(table)) is None:
        raise missing_column(table, "date", "the date or the day's number")
    if when == dates and when != "date" and len(found := table.find_all(*headers.DATE)) > 1:
        context.notes.add(
            "assumed", f"The date is taken from {when}, not {listed(found[1:])}.", table
        )
    cells = table.cells[when]
    others = [column for column in table.columns if role_of(column) in ("day", "time")]
    others += table.find_all("year", "month") if when == _JOINED_DATE else []
    clock = next(
        (c for c in table.find_all(*headers.TIME) if c != when and _holds_clocks(table, c)), None
    )
    dated = when not in table.find_all(*headers.DAY) or looks_like_dates(cells)
    if dated:
        table = _with_dates_filled(_with_timestamps(table, when, context), who, when, context)
        cells = table.cells[when]
        frame = pd.concat([frame, context.moments(table, when, clock)], axis=1)
    else:
        frame["day"] = read_day_numbers(table, when, context)
    empty = cells[frame["day"].isna()].map(is_missing).astype(bool)
    if len(rows := empty.index[empty]):
        if len(rows) == len(cells):
            raise InputError(f"{table.where(rows[0], when)} is empty, as in every row. Fill it in.")
        message = f"{len(rows):,} row(s) have no {'date' if dated else 'day'}, and are left out."
        context.notes.add("left out", message, table, rows, frame["patient_id"].loc[rows])
    check_ids(table, who)
    return Keys(frame, dated, (who, when, *others), clock)


def has_date_in_parts(table: SourceTable) -> bool:
    return table.has("year", "month", "day")


def _with_date_joined(table: SourceTable, context: Context) -> SourceTable:
    """Beside a year and a month, a day is the day of the month."""
    columns = [str(table.find(part)) for part in ("year", "month", "day")]
    for column in columns:
        context.use(table, column, "part of the date")
    year, month, day = (table.cells[column].str.removesuffix(".0") for column in columns)
    dates = (year + "-" + month + "-" + day).replace("--", "")
    return replace(table, cells=table.cells.assign(**{_JOINED_DATE: dates}))


def check_ids(table: SourceTable, column: str) -> None:
    """A few rows with no id are slips. Many mean merged cells, or the wrong column."""
    blank = table.cells[column] == ""
    if blank.sum() > len(blank) / 20:
        raise InputError(
            f"{table.where(int(blank.idxmax()), column)} is empty, as it is in {blank.sum():,} of "
            f"{len(blank):,} rows. Write the patient's id in every row, or delete those rows."
        )


def day_number(text: str) -> int | None:
    match = _DAY_NUMBER.fullmatch(text.replace("−", "-"))
    return int(match[1]) if match else None


def _with_timestamps(table: SourceTable, when: str, context: Context) -> SourceTable:
    """A second column that repeats each date with its time stands in for it."""
    dates = table.cells[when]
    for column in table.find_all(*headers.DATE):
        stamps = table.cells[column]
        if column != when and (stamps.str.len() > dates.str.len()).any():
            days = stamps.str.replace(r"[T ,]+\d\d?:\d\d.*$|^(\d{5})[.,]\d+$", r"\1", regex=True)
            if ((days == dates) | (stamps == "")).all():
                context.use(table, column, "time")
                return replace(
                    table, cells=table.cells.assign(**{when: stamps.mask(stamps == "", dates)})
                )
    return table


def _holds_clocks(table: SourceTable, column: str) -> bool:
    """A column called time may also say morning or evening."""
    cells = table.cells[column]
    known = [text for text in cells.unique()[:50] if not is_missing(text)]
    clocks = sum(not text.isdigit() and parse_time(text) is not None for text in known)
    return 2 * clocks > len(known) and bool(
        cells.str.contains(r"[:hu]|\d ?[AaPp][Mm]|\.\d\d").any()
    )


def _with_dates_filled(table: SourceTable, who: str, when: str, context: Context) -> SourceTable:
    """A diary writes each date once, beside the first of that day's rows."""
    cells, ids = table.cells[when], table.cells[who]
    blank = cells == ""
    if 4 * blank.sum() < len(blank) or blank.all() or blank[~ids.duplicated()].any():
        return table
    if (ids != ids.shift())[blank].any() or table.cells[~blank].duplicated([who, when]).any():
        return table
    slots = table.find(*headers.TIME) or next(
        (c for c in table.columns if table.cells[c].str.lower().isin(headers.TIMES_OF_DAY).all()),
        None,
    )
    order = table.cells[slots].map(_place_in_day).astype(float) if slots else None
    in_order = order is not None and (order.diff() > 0)[blank].all()
    if not (in_order or (2 * blank.sum() >= len(blank) and ids[~blank].duplicated().any())):
        return table
    message = f"{blank.sum():,} row(s) have no date of their own, and take that of the row above."
    context.notes.add("assumed", message, table, blank.index[blank])
    return replace(table, cells=table.cells.assign(**{when: cells.mask(blank).ffill()}))


def _place_in_day(text: str) -> float | None:
    said = headers.squashed(text)
    return headers.TIMES_OF_DAY.index(said) if said in headers.TIMES_OF_DAY else parse_time(text)


def read_day_numbers(table: SourceTable, column: str, context: Context) -> "pd.Series[float]":
    context.use(table, column, "day")
    distinct = Distinct(table, column)
    days = [np.nan if is_missing(text) else day_number(text) for text in distinct.values]
    odd = [position for position, day in enumerate(days) if day is None]
    distinct.leave_out(odd, "a day's number", "Write a whole number, as in 14.", context.notes)
    return distinct.spread(days)
