"""A chart has a row for each dose that was due, so it also says what was prescribed, and when."""

import numpy as np
import pandas as pd

from margdlm.readers.cells.context import Context
from margdlm.readers.cells.statuses import Event
from margdlm.readers.layouts.dose_log import NAMES, note_rows

_RETRY_HOURS = 2


def without_retries(events: pd.DataFrame, context: Context) -> pd.DataFrame:
    """A dose that was refused, and given soon after, is one dose."""
    timed = events[events["charted"] & events["timed"] & (events["medication"] != "")]
    if not (timed["event"] == Event.NOT_TAKEN).any():
        return events
    timed = timed.sort_values("time", kind="stable")
    following = timed.groupby([*NAMES, "day"])[["time", "event"]].shift(-1)
    retried = (timed["event"] == Event.NOT_TAKEN) & (following["event"] == Event.TAKEN)
    retried &= following["time"] - timed["time"] <= pd.Timedelta(hours=_RETRY_HOURS)
    message = (
        f"{{count}} dose(s) were not taken at first, and were taken within {_RETRY_HOURS} hours. "
        "Each counts once, as taken."
    )
    note_rows(context, "assumed", message, timed, retried)
    return events.drop(index=timed.index[retried]).reset_index(drop=True)


def one_row_for_each_dose(events: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Of a chart's rows for one time, "taken" outlasts "snoozed", and two strengths add up."""
    slot = [*NAMES, "time"]
    timed = events[events["charted"] & events["timed"]]
    if (shared := timed[timed.duplicated(slot, keep=False)]).empty:
        return events
    # A row with no amount is of whichever strength the others give.
    amount = shared["amount"].fillna(shared.groupby(slot)["amount"].transform("max"))
    shared = shared.assign(amount=amount).sort_values("event", kind="stable")
    repeated = shared.duplicated([*slot, "amount"])
    # With no name, a dose taken and a dose skipped may be of two medications.
    rivals = repeated & (shared["medication"] == "") & (shared["event"] == Event.NOT_TAKEN)
    rivals &= shared.groupby(slot)["event"].transform("min") == Event.TAKEN
    message = (
        "{count} row(s) deny a dose that another row says was taken, and name no medication. "
        "Their days are unknown. If a column names the medication, call it 'medication'."
    )
    note_rows(context, "flagged", message, shared, rivals)
    shared["event"] = shared["event"].mask(rivals, Event.UNKNOWN)
    repeated &= ~rivals
    message = "{count} row(s) repeat a dose that another row settles, and are left out."
    note_rows(context, "left out", message, shared[repeated])
    doses = shared[~repeated]
    together = doses.groupby(slot)
    doses = doses.assign(
        amount=together["amount"].transform("sum", min_count=1),
        event=together["event"].transform("max"),
    )
    kept = pd.concat([events.drop(index=shared.index), doses.drop_duplicates(slot)])
    return kept.sort_index().reset_index(drop=True)


def charted_days(events: pd.DataFrame) -> pd.DataFrame:
    """A span for each day of each chart, with the `doses` that were due on it."""
    rows = events[events["charted"]]
    # Without a clock, the rows of one file are doses of their own, but files repeat each other.
    source = rows["file"].mask(rows["distinct"] | rows["timed"], "")
    turn = rows.groupby([*NAMES, "day", "timed", source], sort=False).cumcount()
    rows = rows[~rows[[*NAMES, "day", "timed"]].assign(turn=turn).duplicated()]
    days = rows.groupby([*NAMES, "day"], sort=False, as_index=False).agg(
        file=("file", "first"), row=("row", "min"), doses=("row", "size")
    )
    days = days.rename(columns={"day": "first"}).astype({"doses": np.float64})
    return days.assign(last=days["first"], on=1.0, off=0.0, implied=True, listed=True)
