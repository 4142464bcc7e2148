"""What every list of openings needs: its times, its patients and the meaning of its rows."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import time

import pandas as pd

from margdlm.readers.cells.context import Context, day_numbers
from margdlm.readers.cells.statuses import Event
from margdlm.readers.headers import PATIENT_ID, words
from margdlm.readers.layouts.blank_ids import fill_ids
from margdlm.readers.layouts.columns import leave_out, text
from margdlm.readers.layouts.dose_log import DoseLog
from margdlm.readers.layouts.owners import FileOwners
from margdlm.readers.options import DateOrder
from margdlm.readers.table import SourceTable, listed

Vocabulary = Mapping[Event, str]


@dataclass(frozen=True)
class ListReader:
    """Reads event lists into one log."""

    log: DoseLog
    context: Context
    owners: FileOwners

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
        """Each row's `Event`: the first whose pattern matches the whole of its status, in words.

        Any `other` status is flagged, or refused if that is None.
        """
        self.context.use(table, column, "status")
        status = text(table, column)
        meanings = {word: _meaning(word, vocabulary) for word in status.unique()}
        if strange := [word for word, event in meanings.items() if event is None]:
            rows = status.index[status.isin(strange)]
            if other is None:
                raise table.error(
                    rows[0],
                    str(column),
                    "does not say whether a dose was taken. Write 'taken' or 'missed', or leave "
                    "the column out with a mapping (--mapping) if every row is an opening.",
                )
            outcome = "Their days are unknown" if other == Event.UNKNOWN else "They are no openings"
            message = (
                f"{len(rows):,} row(s) have an unfamiliar status: {listed(strange)}. {outcome}."
            )
            self.context.note("flagged", message, table, rows)
            meanings |= dict.fromkeys(strange, other)
        return status.map(meanings).astype(int)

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
    ) -> pd.DataFrame:
        """Log the usable rows, and give their names under their row numbers."""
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

        idle = events == Event.NO_DOSE
        leave_out(table, idle, "are device messages or excluded events, not doses", context)
        leave_out(table, ~idle & times.isna(), "have no usable date", context)
        kept = ~idle & times.notna()
        nameless = kept & (rows["patient_id"] == "")
        leave_out(table, nameless, "have no id, and could be of several patients", context)
        kept &= ~nameless
        for event, meaning in (
            (
                Event.NOT_TAKEN,
                "say that no dose was taken. They are no openings, but their days are monitored",
            ),
            (Event.UNKNOWN, "leave open whether a dose was taken, so their days are unknown"),
        ):
            if len(found := rows.index[kept & (events == event)]):
                context.note("read", f"{len(found):,} row(s) {meaning}.", table, found)
        if timed is None:
            timed = has_clock(times, events)
        bare = kept & ~timed & (events == Event.TAKEN)
        if context.options.day_starts != time(0) and bare.any():
            message = f"{bare.sum():,} opening(s) have no time of day, and stay on their date."
            context.note("assumed", message, table, bare.index[bare])
        at = slice(None) if kept.all() else kept.to_numpy()
        rows, counted = rows.iloc[at], 1 if count is None else count.iloc[at]
        self.log.add_events(rows, times.iloc[at], events.iloc[at], timed.iloc[at], counted)
        return rows


def has_clock(times: pd.Series, events: pd.Series) -> pd.Series:
    """Midnight stands for a whole day where no dose was taken, or where every time is midnight."""
    midnight = (times == times.dt.normalize()) | times.isna()
    return ~midnight | ((events == Event.TAKEN) & ~midnight.all())


def american_order(table: SourceTable, column: str) -> DateOrder | None:
    """Month first, for a vendor whose US export is known by its AM and PM."""
    return "mdy" if table.cells[column].head(50).str.contains(r"/.*[AP]M$").any() else None


def _meaning(status: str, vocabulary: Vocabulary) -> Event | None:
    said = " ".join(words(status))
    return next((event for event, form in vocabulary.items() if re.fullmatch(form, said)), None)


def _filled_down(rows: pd.DataFrame, name: str) -> pd.Series:
    """Vendors name a monitor on its first row only, or not on the rows of missed doses."""
    blank = rows[name] == ""
    if blank.all() or not blank.any():
        return rows[name]
    patient = rows["patient_id"]
    return rows[name].mask(blank).groupby(patient).ffill().groupby(patient).bfill().fillna("")
