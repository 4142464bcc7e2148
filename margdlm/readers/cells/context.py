"""What every format reads with: the options, the parsers of cells, and the report so far."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from margdlm.readers.cells.covariates import parse_covariate, parse_levels
from margdlm.readers.cells.dates import DateReader
from margdlm.readers.cells.distinct import NO_VALUE, Distinct
from margdlm.readers.cells.numbers import NumberReader
from margdlm.readers.cells.statuses import Event, as_taken, read_statuses
from margdlm.readers.cells.yes_no import parse_yes_no
from margdlm.readers.cells.zones import in_utc, on_local_clock, stated_offsets
from margdlm.readers.notes import Notes
from margdlm.readers.options import DateOrder, ReadOptions
from margdlm.readers.table import SourceTable


class Context:
    """Each parser gives a Series on the table's index, and lists the cells that it leaves out.

    `tables` is the whole cohort, whose evidence settles what one column leaves ambiguous.
    """

    def __init__(self, tables: Sequence[SourceTable], options: ReadOptions) -> None:
        self.tables = tables
        self.options = options
        self.notes = Notes()
        self.text_columns: tuple[str, ...] = ()
        self.roles: dict[str, dict[str, str]] = {}
        self.owners: dict[str, str] = {}
        self._left_in_utc: dict[tuple[str, str], pd.Index[int]] = {}
        self.date_reader = DateReader(tables, options.date_order, self.notes)
        self.number_reader = NumberReader(tables, options.decimal, self.notes)

    def use(self, table: SourceTable, column: str | None, role: str) -> None:
        """Record what a column was taken for."""
        if column is not None:
            self.roles.setdefault(table.name, {})[column] = role

    def ids(self, table: SourceTable, column: str) -> "pd.Series[str]":
        """Ids as written, and "" where there is none."""
        self.use(table, column, "patient_id")
        ids = table.cells[column]
        padded = pd.Index(table.padded.get(column, ()))
        if len(padded) and len(padded := ids.index.intersection(padded)):
            message = "Spaces round ids were trimmed, so that they join the same ids elsewhere."
            self.notes.add("assumed", message, table, padded, ids.loc[padded].unique())
        if (marked := ids.str.startswith("#")).any():
            # A spreadsheet's error in several rows would make one patient of them.
            ids = ids.mask(marked & ids.str.fullmatch(f"{NO_VALUE.pattern}|#N/A"), "")
        return ids

    def times(
        self,
        table: SourceTable,
        column: str,
        time_column: str | None = None,
        order: DateOrder | None = None,
    ) -> "pd.Series[pd.Timestamp]":
        """Local clock times, NaT where empty or impossible. `order` is the format's usual."""
        self.use(table, column, "date")
        self.use(table, time_column, "time")
        times = self.date_reader.times(table, column, time_column, order)
        if (offsets := stated_offsets(table)) is not None:
            self.notes.add(
                "assumed", f"Times in {column} are in UTC, and get their offset added.", table
            )
            return times + offsets
        utc = in_utc(table, column)
        if time_column is not None:
            utc |= in_utc(table, time_column)
        # Midnight in every row is how some programs write a plain date.
        if not utc.any() or (times[utc].dropna() == times[utc].dropna().dt.normalize()).all():
            return times
        if zone := self.options.time_zone:
            self.notes.add("read", f"Times in {column} are in UTC, and are moved to {zone}.", table)
            return times.mask(utc, on_local_clock(times, zone))
        message = (
            f"Times in {column} are in UTC, and days are cut on that clock. For local days and "
            "times, give the patients' time zone (--time-zone)."
        )
        self.notes.add("flagged", message, table)
        self._left_in_utc[table.name, column] = utc.index[utc]
        return times

    def moments(
        self, table: SourceTable, column: str, time_column: str | None = None
    ) -> pd.DataFrame:
        """When readings were taken: `time`, their `day`, and whether the time is still in `utc`.

        Days in UTC start when those of doses do, so that one instant is one day in every file.
        """
        times = self.times(table, column, time_column)
        utc = times.index.isin(self._left_in_utc.get((table.name, column), ()))
        start = self.options.day_starts
        shift = np.timedelta64(start.hour * 60 + start.minute, "m") * utc
        return pd.DataFrame({"time": times, "day": day_numbers(times - shift), "utc": utc})

    def days(
        self, table: SourceTable, column: str, order: DateOrder | None = None
    ) -> "pd.Series[float]":
        """Days since 1970-01-01, NaN where empty or impossible."""
        return day_numbers(self.times(table, column, order=order))

    def numbers(self, table: SourceTable, column: str) -> "pd.Series[float]":
        return self.number_reader.numbers(table, column)

    def pressures(
        self, table: SourceTable, column: str, units: str | None = None
    ) -> "pd.Series[float]":
        """mmHg, from whatever unit the cell, the column `units` or the header gives."""
        return self.number_reader.pressures(table, column, units)

    def yes_no(self, table: SourceTable, column: str) -> "pd.Series[float]":
        """1, 0, or NaN for unknown."""
        return parse_yes_no(table, column)

    def taken(
        self, table: SourceTable, column: str, missed: bool = False, shown_as: str | None = None
    ) -> "pd.Series[float]":
        """1, 0 or NaN, from a column that says whether doses were taken, or else `missed`."""
        yes = Event.NOT_TAKEN if missed else Event.TAKEN
        return as_taken(read_statuses(table, column, self.notes, yes=yes, shown_as=shown_as))

    def covariate(self, table: SourceTable, column: str) -> "pd.Series[Any]":
        """Floats if the column is numeric or yes/no, and otherwise text. NaN where missing."""
        if column in self.text_columns:
            return parse_levels(Distinct(table, column), self.notes)
        return parse_covariate(table, column, self.number_reader, self.notes)


def day_numbers(times: "pd.Series[pd.Timestamp]") -> "pd.Series[float]":
    """The calendar day of each time, counted from 1970-01-01."""
    days = times.to_numpy().astype("datetime64[D]")
    return pd.Series(np.where(np.isnat(days), np.nan, days.astype(np.int64)), index=times.index)
