"""Records of dosing whose start or end is missing, bounded by what else is known.

A record with no end runs to the end of its --DUR, to the day on which it was ONGOING, or to an
RFXENDTC that is later than every date in the records. Otherwise its days after the first are
unknown, up to that treatment's next record or RFENDTC.
"""

import numpy as np
import pandas as pd

from margdlm.readers.cells.context import Context
from margdlm.readers.layouts.dose_log import note_rows


def with_ends(records: pd.DataFrame, context: Context) -> pd.DataFrame:
    undated = records["first"].isna() & records["last"].isna()
    note_rows(context, "left out", "{count} record(s) have no date at all.", records, undated)
    records = records[~undated].sort_values("earliest", kind="stable")
    unending, unstarted = records["last"].isna(), records["first"].isna()
    partial = (records["earliest"] < records["first"]) | (records["last"] < records["latest"])

    following = _next_start(records) - 1
    until = records["until"].fillna(records["left_study"].where(records["outlasts_study"]))
    until = np.fmin(until, following).where(unending & (until >= records["first"]))
    by_dm = unending & until.isna() & following.isna() & records["taken"] & _ends_in_dm(records)
    horizon = following.fillna(records["left_study"]).fillna(records["max"])
    # A treatment that was ongoing when last seen may have gone on.
    horizon = horizon.mask(records["ongoing"] & following.isna(), np.fmax(horizon, records["max"]))
    horizon = np.fmax(horizon.mask(by_dm, records["last_dose"]), np.fmax(records["first"], until))
    records["latest"] = records["latest"].fillna(horizon)
    sure = until.fillna(records["earliest"].mask(by_dm, horizon))
    records["last"] = records["last"].fillna(sure)
    records["earliest"] = records["earliest"].fillna(np.fmin(records["min"], records["last"]))
    records["first"] = records["first"].fillna(records["latest"])
    for rows, message in (
        (until.notna(), "are ongoing, and run to the day on which that was noted."),
        (by_dm, "have no end date, and run to the subject's last exposure in DM (RFXENDTC)."),
        (
            unending & ~by_dm & until.isna(),
            "have no end date. After their first day, doses are unknown up to the next record of "
            "that treatment or the subject's end of study.",
        ),
        (unstarted, "have no start date. Before their last day, doses are unknown."),
        (partial, "have a partial or uncertain date. The days that it leaves open are unknown."),
        (records["doubtful"], "do not say whether the dose was taken. Their days are unknown."),
    ):
        note_rows(context, "assumed", "{count} record(s) " + message, records, rows)
    return records


def _next_start(records: pd.DataFrame) -> "pd.Series[float]":
    """The start of the subject's next record of the same treatment. `records` are in that order."""
    course = ["patient_id", "collected", "drug"]
    starts = records.drop_duplicates([*course, "earliest"])
    starts = starts[[*course, "earliest"]].assign(next=starts.groupby(course)["earliest"].shift(-1))
    return records[[*course, "earliest"]].merge(starts, how="left")["next"].set_axis(records.index)


def _ends_in_dm(records: pd.DataFrame) -> "pd.Series[bool]":
    """Whether RFXENDTC is this record's end. Often it only repeats a date that the records have."""
    subject = [records["patient_id"], records["collected"]]
    known = np.fmax(records["first"], records["latest"]).groupby(subject).transform("max")
    newest = records["first"] == records["first"].groupby(subject).transform("max")
    return newest & (records["last_dose"] > known)
