"""Records of dosing to two daily inputs: `adherent` and `on_active_drug`, with the `dose`.

EX says what was taken, and EC adds the missed doses. If one masked bottle is missed and another
taken, EX holds, unless it shows both drug and placebo: then the day is unknown.

`on_active_drug` is 0 on placebo, on a missed day, between records, and before and after treatment.
`adherent` is 0 where ECOCCUR is N or an active treatment has a dose of 0, and unknown where no
record covers the day. `dose` is given only where one treatment is active.
"""

import numpy as np
import pandas as pd

from margdlm.errors import InputError
from margdlm.readers import limits
from margdlm.readers.cells.context import Context
from margdlm.readers.cells.medications import in_one_unit
from margdlm.readers.days.grid import DayGrid
from margdlm.readers.days.trial_ends import with_ends
from margdlm.readers.days.trial_roles import active_records, with_roles
from margdlm.readers.layouts.dose_log import note_rows, place, run_up
from margdlm.readers.layouts.parts import Piece, TrialRecords


def treatment_days(trial: TrialRecords, context: Context) -> Piece:
    """A row for each day from a dosed subject's first dose or reading to their last."""
    file = trial.records["file"].iloc[0]
    seen = trial.readings.groupby("patient_id")["day"].agg(["min", "max"])
    records = trial.records.join(trial.facts, on="patient_id").join(seen, on="patient_id")
    records = with_ends(with_roles(records, context), context)
    if records.empty:
        return Piece(records[["patient_id"]].assign(day=np.nan), file, trial.dated)
    records["stream"], ids = pd.factorize(records["patient_id"])
    # Each subject's treatments are numbered from 0, so that one pass serves all subjects.
    records["course"] = records.groupby("stream")["drug"].rank(method="dense") - 1
    records["sure"] = ~records["doubtful"] & (records["step"].notna() | _is_one_day(records))
    grid = _grid(records)

    sure = records[records["sure"]]
    missed = sure[~sure["taken"]]
    exposed, denied = grid.covered(sure[sure["taken"] & sure["dosing"]]), grid.covered(missed)
    active = _on_active_drug(records, grid, context)
    _report(records, missed, grid, exposed | denied, denied, context)
    frame = pd.DataFrame(
        {
            "patient_id": ids[grid.stream],
            "day": grid.day,
            "adherent": np.where(denied, 0.0, np.where(exposed, 1.0, np.nan)),
            "on_active_drug": active,
        }
    )
    units = {}
    given = active_records(records)
    if given["drug"].nunique() == 1 and given["amount"].notna().any():
        unrecorded = np.isnan(active) | grid.covered(missed[~missed["placebo"]])
        frame["dose"], units["dose"] = _amounts(given[given["sure"]], grid, unrecorded)
    frame = frame.set_axis(np.zeros(len(frame), dtype=np.int64))
    return Piece(frame, file, trial.dated, units=units, derived=tuple(units))


def _is_one_day(records: pd.DataFrame) -> pd.Series:
    return records["first"] == records["last"]


def _on_active_drug(records: pd.DataFrame, grid: DayGrid, context: Context) -> np.ndarray:
    """(cell,) EX says what was taken, unblinded. EC adds the doses that were missed."""
    drugs = records[~records["placebo"]]
    # A name that the subject's EX lacks is a bottle's, which may hold the drug or a placebo.
    in_ex = (~records["collected"]).groupby([records["stream"], records["course"]]).transform("any")
    active, doubted, bottle_missed, bottle_taken = np.zeros((4, len(grid)), bool)
    for _, own in drugs.groupby("course"):
        sure = own[own["sure"]]
        collected = sure[sure["taken"] & sure["collected"]]
        # A missed dose leaves the day as it was only if another dose is recorded for that day.
        lost = grid.covered(sure[~sure["taken"]]) & ~grid.covered(collected[_is_one_day(collected)])
        active |= _dosing_days(grid, sure[sure["taken"] & sure["dosing"]]) & ~lost
        possible = own[own["dosing"]]
        possible = possible.assign(first=possible["earliest"], last=possible["latest"])
        doubted |= grid.covered(possible) & ~grid.covered(sure)
        bottle_missed |= lost & grid.covered(sure[~in_ex[sure.index]])
        bottle_taken |= grid.covered(collected) & ~lost
    one_of_several = bottle_missed & bottle_taken & active
    # EX settles it by breaking off the placebo, or by having none.
    placebos = records[records["placebo"] & records["taken"] & ~records["collected"]]
    unblinded = np.isin(grid.stream, records["stream"][~records["collected"]])
    unsettled = one_of_several & (grid.covered(placebos) | ~unblinded)
    message = "On {:,} day(s), EC has one bottle missed and another taken. {}."
    if settled := (one_of_several & ~unsettled).sum():
        context.notes.add("assumed", message.format(settled, "EX shows the active drug, and holds"))
    if unsettled.any():
        outcome = "Nothing says which held the drug, so on_active_drug is unknown"
        context.notes.add("flagged", message.format(unsettled.sum(), outcome))
    none_taken = bottle_missed & ~bottle_taken
    doubted &= ~active & ~none_taken
    return np.where(doubted | unsettled, np.nan, active & ~none_taken)


def _amounts(given: pd.DataFrame, grid: DayGrid, unrecorded: np.ndarray) -> tuple[np.ndarray, str]:
    """(cell,) the amount that the records give, else 0 unless the day is `unrecorded`."""
    amount, unit = in_one_unit(given["amount"], given["unit"])
    intervals = given[~_is_one_day(given)]
    starts, ends = (
        pd.MultiIndex.from_frame(rows[["stream", day]])
        for rows, day in ((intervals, "first"), (given, "last"))
    )
    # The day on which one interval ends and the next begins has the new dose, not both.
    given = given.assign(last=given["last"] - (ends.isin(starts) & ~_is_one_day(given)))
    cell, record = _doses(grid, given)
    total = np.bincount(cell, amount.to_numpy()[record], len(grid))
    return np.where(unrecorded & (np.bincount(cell, minlength=len(grid)) == 0), np.nan, total), unit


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


def _doses(grid: DayGrid, records: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The cell of each dosing day, and its record's position."""
    begins, counts = grid.bounds(records)
    cell, record = run_up(begins, counts)
    dosed = (cell - begins[record]) % records["step"].fillna(1).to_numpy()[record] == 0
    return cell[dosed], record[dosed]


def _dosing_days(grid: DayGrid, records: pd.DataFrame) -> np.ndarray:
    spaced = records["step"] > 1
    days = grid.covered(records[~spaced])
    days[_doses(grid, records[spaced])[0]] = True
    return days


def _report(
    records: pd.DataFrame,
    missed: pd.DataFrame,
    grid: DayGrid,
    recorded: np.ndarray,
    denied: np.ndarray,
    context: Context,
) -> None:
    context.notes.add(
        "assumed",
        "Trial data give two daily inputs: adherent (took what was assigned, placebo included) and "
        "on_active_drug, which is 0 on placebo and before and after treatment. The fit uses "
        "on_active_drug, unless another input is chosen (--inputs).",
    )
    context.notes.add(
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
        context.notes.add("flagged", message)
    known = records.groupby("stream", as_index=False).agg(
        first=("first", "min"), last=("last", "max")
    )
    possible = records.assign(first=records["earliest"], last=records["latest"])
    if between := (grid.covered(known) & ~grid.covered(possible) & ~recorded).sum():
        message = (
            f"{between:,} day(s) lie between a subject's dosing records. on_active_drug is 0 on "
            "them, and adherent is unknown, since no record says that a dose was due."
        )
        context.notes.add("assumed", message)
