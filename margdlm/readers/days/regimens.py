"""How many doses were prescribed on each day."""

import numpy as np
import pandas as pd

from margdlm.errors import InputError
from margdlm.readers.cells.context import Context
from margdlm.readers.days.grid import DayGrid
from margdlm.readers.days.streams import Streams
from margdlm.readers.layouts.dose_log import note_rows, place, run_up


def prescribed_doses(
    regimens: pd.DataFrame,
    streams: Streams,
    grid: DayGrid,
    monitored: np.ndarray,
    declared: np.ndarray,
    context: Context,
) -> tuple[np.ndarray, np.ndarray]:
    """(cell,) the doses, NaN where unknown, and whether they are the bare assumption of one.

    The user's regimen table comes first, then the option, then what the event list implies.

    Args:
        declared: (cell,) whether the user's own table says that the day was monitored.
    """
    implied = regimens["implied"].to_numpy(bool)
    doses, stated = _lay_out(regimens[~implied], grid, context)
    suggested, by_device = _lay_out(regimens[implied], grid, context)
    by_device &= ~stated

    def patients(cells: np.ndarray) -> np.ndarray:
        return streams.patients[np.unique(grid.stream[cells & monitored])]

    if given := context.options.doses_per_day:
        doses[~stated] = given
        if (differs := by_device & monitored & (suggested != given)).any():
            message = (
                f"On {differs.sum():,} day(s) the export itself shows another number of doses "
                f"than the {given} given (--doses-per-day). The option is followed."
            )
            context.notes.add("flagged", message, patients=patients(differs))
        if (monitored & ~stated).any():
            context.notes.add("read", f"{given} dose(s) a day are due where no regimen table says.")
        return doses, np.zeros(len(grid), bool)

    doses[by_device] = suggested[by_device]
    unsaid = ~stated & ~by_device
    by_table = np.isin(grid.stream, regimens["stream"][~implied])
    by_list = np.isin(grid.stream, regimens["stream"][implied])
    assumed = unsaid & ~by_table & (declared | ~by_list)
    doses[assumed] = 1
    if len(affected := patients(assumed)):
        message = (
            f"No file gives the doses of {len(set(affected)):,} patient(s), so 1 dose a day is "
            "assumed. Give the doses per day (--doses-per-day), or add a regimen table."
        )
        context.notes.add("assumed", message, patients=affected)
    if (unknown := np.isnan(doses) & monitored).any():
        message = (
            f"No regimen says what was due on {unknown.sum():,} monitored day(s), so they are "
            "unknown. Cover them in a regimen table (0 doses for a pause), or give the doses per "
            "day (--doses-per-day)."
        )
        context.notes.add("flagged", message, patients=patients(unknown))
    return doses, assumed


def _lay_out(rows: pd.DataFrame, grid: DayGrid, context: Context) -> tuple[np.ndarray, np.ndarray]:
    """(cell,) the doses of the latest row to start among those that cover it, and if any does."""
    doses, covered = np.full(len(grid), np.nan), np.zeros(len(grid), bool)
    if rows.empty:
        return doses, covered
    rows = rows.sort_values(
        ["stream", "first", "last", "doses"],
        ascending=[True, True, False, True],
        na_position="first",
    ).reset_index(drop=True)
    stated, unending = not rows["implied"].iloc[0], rows["last"].isna()
    if stated:
        _refuse_contradictions(rows)
    # A list's first word on the doses also holds for monitored days before its first row.
    earliest = (rows["listed"] == 1) & unending & ~rows["stream"].duplicated()
    rows["first"] = rows["first"].mask(earliest)
    successor = rows[unending].groupby("stream")["first"].shift(-1)
    cell, row = run_up(*grid.bounds(rows.assign(last=rows["last"].fillna(successor - 1))))
    latest = np.full(len(grid), -1)
    np.maximum.at(latest, cell, row)
    if stated:
        overruled = (latest[cell] != row) & (rows["first"].notna() & ~unending).to_numpy()[row]
        message = (
            "{count} regimen row(s) overlap an earlier one. The later start holds, and their "
            "doses are not added up."
        )
        note_rows(context, "flagged", message, rows.iloc[np.unique(latest[cell[overruled]])])

    covered = latest >= 0
    first, amount, on, off = (
        rows[name].to_numpy(float)[latest[covered]] for name in ("first", "doses", "on", "off")
    )
    resting = np.nan_to_num(grid.day[covered] - first) % (on + off) >= on
    doses[covered] = np.where(resting, 0, amount)
    return doses, covered


def _refuse_contradictions(rows: pd.DataFrame) -> None:
    """`rows` are sorted by stream and start."""
    before = rows.shift()
    same_stream = rows["stream"] == before["stream"]
    reach = rows["last"].fillna(np.inf).groupby(rows["stream"]).cummax().shift()
    for name in ("medication", "monitor"):
        own, other = rows[name].str.casefold(), before[name].str.casefold()
        rivals = same_stream & (own != other) & (own != "") & (other != "")
        if (shared := rivals & ~(rows["first"] >= reach)).any():
            row, earlier = rows[shared].iloc[0], before[shared].iloc[0]
            raise InputError(
                f"{place(row)}: {row[name]!r} is prescribed together with {earlier[name]!r}, but "
                f"the openings do not say which {name} they are of. Add a column '{name}' to the "
                "openings, or keep only the monitored one in the regimen."
            )
    span = rows[["stream", "first", "last"]].duplicated()
    if (twice := span & (rows["doses"] != before["doses"])).any():
        row, earlier = rows[twice].iloc[0], before[twice].iloc[0]
        raise InputError(
            f"{place(row)} prescribes {row['doses']:g} dose(s) a day, and {place(earlier)} "
            f"prescribes {earlier['doses']:g} for the same days. Keep one of the rows."
        )
