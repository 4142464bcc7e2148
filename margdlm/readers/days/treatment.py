"""Records of dosing to two daily inputs: `adherent` and `on_active_drug`."""

import numpy as np
import pandas as pd

from margdlm.errors import InputError
from margdlm.readers import limits
from margdlm.readers.cells.context import Context
from margdlm.readers.days.grid import DayGrid
from margdlm.readers.layouts.dose_log import note_rows, place, run_up


def treatment_days(
    records: pd.DataFrame, facts: pd.DataFrame, readings: pd.DataFrame, context: Context
) -> pd.DataFrame:
    """A row for each day from a dosed subject's first dose or reading to their last.

    Args:
        facts: By subject, as from `treatment_facts`.
        readings: `patient_id` and `day`.
    """
    seen = readings.groupby("patient_id")["day"].agg(["min", "max"])
    records = records.join(facts, on="patient_id").join(seen, on="patient_id")
    records = _with_ends(_with_placebo(records, context), context)
    if records.empty:
        return pd.DataFrame({"patient_id": pd.Series(dtype="str"), "day": pd.Series(dtype=float)})
    records["stream"], ids = pd.factorize(records["patient_id"])
    grid = _grid(records)

    sure = records[~records["doubtful"] & (records["step"].notna() | _is_one_day(records))]
    # EX is the record of what was taken, unblinded. EC stands in only for subjects whom it lacks.
    in_ex = sure["stream"].isin(records["stream"][~records["collected"]])
    taken = sure[sure["taken"] & ~(sure["collected"] & in_ex)]
    missed = sure[~sure["taken"]]
    exposed, denied = grid.covered(taken), grid.covered(missed)
    active = _dosing_days(grid, taken[~taken["placebo"]])
    # A missed dose leaves the day on active drug only if another dose is recorded for that day.
    also_taken = sure[sure["taken"] & _is_one_day(sure) & ~sure["placebo"] & sure["collected"]]
    active &= ~grid.covered(missed[~missed["placebo"]]) | grid.covered(also_taken)

    possible = records.assign(first=records["earliest"], last=records["latest"])
    possible = possible[~possible["placebo"] & ~(possible["collected"] & _has_ex(records))]
    doubted = grid.covered(possible) & ~grid.covered(sure[~sure["placebo"]])
    adherent = np.where(denied, 0.0, np.where(exposed, 1.0, np.nan))
    _report(records, missed, grid, exposed | denied, denied, context)
    frame = pd.DataFrame(
        {
            "patient_id": ids[grid.stream],
            "day": grid.day,
            "adherent": adherent,
            "on_active_drug": np.where(doubted, np.nan, active),
        }
    )
    return frame.set_axis(np.zeros(len(frame), dtype=np.int64))


def _is_one_day(records: pd.DataFrame) -> pd.Series:
    return records["first"] == records["last"]


def _has_ex(records: pd.DataFrame) -> pd.Series:
    return records["patient_id"].isin(records["patient_id"][~records["collected"]])


def _with_placebo(records: pd.DataFrame, context: Context) -> pd.DataFrame:
    in_arm = records["on_placebo"] == 1
    stands_in = records["collected"] & ~_has_ex(records)
    placebo = records["placebo"] | (in_arm & (records["zero"] | stands_in))
    held = records["zero"] & ~placebo
    message = "{count} record(s) have a dose of 0 of an active treatment, and are doses not taken."
    note_rows(context, "assumed", message, records[held])
    message = (
        "{count} record(s) are of subjects with no EX, so EC stands in for it. EC may be blinded: "
        "a dose is taken as active unless its name, its strength or the subject's arm says placebo."
    )
    note_rows(context, "assumed", message, records[stands_in & records["taken"]])
    return records.assign(placebo=placebo, taken=records["taken"] & ~held)


def _with_ends(records: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Bound the records whose start or end is missing, by what else is known of the subject."""
    undated = records["first"].isna() & records["last"].isna()
    note_rows(context, "left out", "{count} record(s) have no date at all.", records[undated])
    records = records[~undated].sort_values("earliest", kind="stable")
    unending, unstarted = records["last"].isna(), records["first"].isna()
    partial = (records["earliest"] < records["first"]) | (records["last"] < records["latest"])

    following = records.groupby(["patient_id", "collected"])["earliest"].shift(-1) - 1
    by_dm = unending & following.isna() & records["taken"]
    by_dm &= records["last_dose"] >= records["first"]
    horizon = following.fillna(records["left_study"]).fillna(records["max"])
    horizon = np.fmax(horizon.mask(by_dm, records["last_dose"]), records["first"])
    records["latest"] = records["latest"].fillna(horizon)
    records["last"] = records["last"].fillna(records["earliest"].mask(by_dm, horizon))
    records["earliest"] = records["earliest"].fillna(np.fmin(records["min"], records["last"]))
    records["first"] = records["first"].fillna(records["latest"])
    for rows, message in (
        (by_dm, "have no end date, and run to the subject's last exposure in DM (RFXENDTC)."),
        (
            unending & ~by_dm,
            "have no end date. After their first day, doses are unknown up to the next record or "
            "the subject's end of study.",
        ),
        (unstarted, "have no start date. Before their last day, doses are unknown."),
        (partial, "have a partial date. The days that it leaves open are unknown."),
        (records["doubtful"], "do not say whether the dose was taken. Their days are unknown."),
    ):
        note_rows(context, "assumed", "{count} record(s) " + message, records[rows])
    return records


def _grid(records: pd.DataFrame) -> DayGrid:
    first = np.fmin(records["earliest"], records["min"]).groupby(records["stream"]).min()
    last = np.fmax(records["latest"], records["max"]).groupby(records["stream"]).max()
    if (long := last - first >= limits.MAX_DAYS_PER_PATIENT).any():
        row = records[records["stream"] == long.idxmax()].iloc[0]
        raise InputError(
            f"{place(row)}: this subject's doses and readings span more than the limit of "
            f"{limits.MAX_DAYS_PER_PATIENT:,} days. Correct whichever of their dates is wrong."
        )
    grid = DayGrid(first.to_numpy(np.int64), last.to_numpy(np.int64))
    limits.check_limit("The trial", len(grid), limits.MAX_PATIENT_DAYS, "patient-days")
    return grid


def _dosing_days(grid: DayGrid, records: pd.DataFrame) -> np.ndarray:
    spaced = records[records["step"] > 1]
    days = grid.covered(records[~(records["step"] > 1)])
    begins, counts = grid.bounds(spaced)
    cell, record = run_up(begins, counts)
    days[cell[(cell - begins[record]) % spaced["step"].to_numpy()[record] == 0]] = True
    return days


def _report(
    records: pd.DataFrame,
    missed: pd.DataFrame,
    grid: DayGrid,
    recorded: np.ndarray,
    denied: np.ndarray,
    context: Context,
) -> None:
    context.note(
        "assumed",
        "Trial data give two daily inputs: adherent (took what was assigned, placebo included) and "
        "on_active_drug, which is 0 on placebo and before and after treatment. The fit uses "
        "on_active_drug, unless --inputs says otherwise.",
    )
    context.note(
        "assumed",
        "Each dosing interval is read as taken on every day from its start to its end, both "
        "included, but for doses that EC records as not taken.",
    )
    note_rows(context, "read", "{count} record(s) are of missed doses.", missed)
    if not denied.any():
        message = (
            "No missed dose is recorded, so the data show the effect of being on treatment, not "
            "that of missing doses."
        )
        context.note("flagged", message)
    known = records.groupby("stream", as_index=False).agg(
        first=("first", "min"), last=("last", "max")
    )
    possible = records.assign(first=records["earliest"], last=records["latest"])
    if between := (grid.covered(known) & ~grid.covered(possible) & ~recorded).sum():
        message = (
            f"{between:,} day(s) lie between a subject's dosing records. on_active_drug is 0 on "
            "them, and adherent is unknown, since no record says that a dose was due."
        )
        context.note("assumed", message)
