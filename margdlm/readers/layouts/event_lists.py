"""What every list of openings needs: its times, its patients and the meaning of its rows."""

from dataclasses import dataclass, field
from datetime import time

import pandas as pd

from margdlm.readers.cells.context import Context, day_numbers
from margdlm.readers.cells.statuses import Event, Vocabulary, read_statuses
from margdlm.readers.headers import PATIENT_ID
from margdlm.readers.layouts.blank_ids import fill_ids
from margdlm.readers.layouts.columns import leave_out, text
from margdlm.readers.layouts.dose_log import DoseLog
from margdlm.readers.layouts.owners import FileOwners
from margdlm.readers.layouts.parts import Piece
from margdlm.readers.layouts.prescriptions import dose_amounts, is_daily_amount
from margdlm.readers.options import DateOrder
from margdlm.readers.table import SourceTable

# In place of an `Event`, for a row that has been reported as left out.
LEFT_OUT = len(Event)


@dataclass(frozen=True)
class ListReader:
    """Reads event lists into one log."""

    log: DoseLog
    context: Context
    owners: FileOwners
    readings: list[Piece] = field(default_factory=list)

    def ids(self, table: SourceTable) -> pd.Series:
        """The first id column that is filled in, or else the file's owner."""
        for column in table.find_all(*PATIENT_ID):
            ids = table.cells[column]
            # A column "id" that never repeats numbers the events.
            counter = column.lower() == "id" and len(ids) > 2 and ids.str.isdigit().all()
            numbering = counter and ids.is_unique
            if not numbering and not ids.isin(("", "--")).all():
                return self.context.ids(table, column).replace("--", "")
        return self.owners.ids(table)

    def events(
        self, table: SourceTable, column: str | None, vocabulary: Vocabulary, other: Event | None
    ) -> pd.Series:
        """Each row's `Event`, by a vendor's own words and then by the shared ones.

        Any other status is flagged and counts as `other`, or is a question if that is None.
        """
        if column is None:
            return pd.Series(Event.TAKEN, table.cells.index)
        self.context.use(table, column, "status")
        return read_statuses(table, column, self.context.notes, vocabulary, other)

    def add(
        self,
        table: SourceTable,
        ids: pd.Series,
        times: pd.Series,
        events: pd.Series,
        monitor: str | None = None,
        medication: str | None = None,
        timed: pd.Series | None = None,
        count: pd.Series | None = None,
        charted: bool = False,
        due_days: pd.Series | None = None,
    ) -> pd.DataFrame:
        """Log the usable rows, and give their names under their row numbers.

        Args:
            charted: Whether each row is one dose that was due.
            due_days: The day that each row counts for, where that is not the day of its time.
        """
        context = self.context
        context.use(table, monitor, "monitor")
        context.use(table, medication, "medication")
        rows = pd.DataFrame(
            {"monitor": text(table, monitor), "medication": text(table, medication)}
        )
        rows["patient_id"] = fill_ids(table, ids, rows["monitor"], day_numbers(times), context)
        for name in ("monitor", "medication"):
            rows[name] = _filled_down(rows, name)
        rows = rows.assign(file=table.name, row=rows.index)
        details = pd.DataFrame({"charted": charted}, rows.index)
        if due_days is not None:
            details["due_day"] = due_days
        if (amounts := dose_amounts(table, medication, context)) is not None:
            nothing = (amounts["amount"] == 0) & (events == Event.TAKEN)
            if nothing.any():
                message = f"{nothing.sum():,} row(s) have an amount of 0, and are doses not taken."
                context.notes.add("assumed", message, table, nothing.index[nothing])
            events = events.mask(nothing, Event.NOT_TAKEN)
            amounts["amount"] = amounts["amount"].mask(amounts["amount"] == 0)
            details = details.join(amounts).assign(daily=is_daily_amount(table))

        idle = events == Event.NO_DOSE
        leave_out(table, idle, "are device messages or excluded events, not doses", context)
        idle |= events == LEFT_OUT
        leave_out(table, ~idle & times.isna(), "have no usable date", context)
        kept = ~idle & times.notna()
        nameless = kept & (rows["patient_id"] == "")
        leave_out(table, nameless, "have no id, and could be of several patients", context)
        kept &= ~nameless
        for event, meaning in (
            (
                Event.NOT_TAKEN,
                "are of doses that were not taken",
            ),
            (Event.UNKNOWN, "are unclear on whether a dose was taken. Their days are unknown"),
        ):
            if len(found := rows.index[kept & (events == event)]):
                context.notes.add("read", f"{len(found):,} row(s) {meaning}.", table, found)
        if timed is None:
            timed = has_clock(times, events)
        bare = kept & ~timed & (events == Event.TAKEN)
        if context.options.day_starts != time(0) and bare.any():
            message = f"{bare.sum():,} opening(s) have no time of day, and stay on their date."
            context.notes.add("assumed", message, table, bare.index[bare])
        at = slice(None) if kept.all() else kept.to_numpy()
        rows, counted = rows.iloc[at], 1 if count is None else count.iloc[at]
        self.log.add_events(
            rows.join(details), times.iloc[at], events.iloc[at], timed.iloc[at], counted
        )
        return rows


def has_clock(times: pd.Series, events: pd.Series) -> pd.Series:
    """Midnight stands for a whole day where no dose was taken, or where every time is midnight."""
    midnight = (times == times.dt.normalize()) | times.isna()
    return ~midnight | ((events == Event.TAKEN) & ~midnight.all())


def american_order(table: SourceTable, column: str) -> DateOrder | None:
    """Month first, for a vendor whose US export is known by its AM and PM."""
    return "mdy" if table.cells[column].head(50).str.contains(r"/.*[AP]M$").any() else None


def _filled_down(rows: pd.DataFrame, name: str) -> pd.Series:
    """Vendors name a monitor on its first row only, or not on the rows of missed doses."""
    blank = rows[name] == ""
    if blank.all() or not blank.any():
        return rows[name]
    patient = rows["patient_id"]
    return rows[name].mask(blank).groupby(patient).ffill().groupby(patient).bfill().fillna("")
