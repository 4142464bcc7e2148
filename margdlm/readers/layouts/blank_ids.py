"""Whose rows these are, where a list of doses leaves the id out of some."""

import numpy as np
import pandas as pd

from margdlm.readers.cells.context import Context
from margdlm.readers.table import SourceTable


def fill_ids(
    table: SourceTable, ids: pd.Series, monitors: pd.Series, days: pd.Series, context: Context
) -> pd.Series:
    """Give blank rows their patient where the file leaves no doubt. The others stay blank."""
    blank = ids == ""
    if not blank.any() or blank.all():
        return ids
    given = ids.mask(blank)
    if given.nunique() == 1:
        filled = given.fillna(given.dropna().iloc[0])
    else:
        filled = _among_several(given, monitors, days)
    if (found := blank & filled.notna()).any():
        message = (
            f"{found.sum():,} row(s) have no id, and are taken to be of the patient whose monitor "
            "or run of rows they belong to."
        )
        context.notes.add("assumed", message, table, found.index[found], filled[found].unique())
    return filled.fillna("")


def _among_several(given: pd.Series, monitors: pd.Series, days: pd.Series) -> pd.Series:
    pairs = pd.DataFrame({"monitor": monitors, "id": given})[given.notna() & (monitors != "")]
    holder = pairs.drop_duplicates().drop_duplicates("monitor", keep=False).set_index("monitor")
    filled = given.fillna(monitors.map(holder["id"]).astype("str"))
    stated = given.dropna()
    if stated.is_unique and given.notna().iloc[0]:
        return filled.fillna(given.ffill())
    in_blocks = (stated != stated.shift()).sum() == stated.nunique()
    return filled.fillna(_within_blocks(given, days)) if in_blocks else filled


def _within_blocks(given: pd.Series, days: pd.Series) -> pd.Series:
    """Between two patients' blocks, a row goes with the one whose days it continues."""
    above, below = given.ffill(), given.bfill()
    run = np.cumsum(~(days.diff().abs() <= 1))
    continues_above = given.groupby(run).ffill()
    continues_below = given.groupby(run).bfill()
    by_days = continues_above.fillna(continues_below)
    by_days = by_days.mask(continues_above.notna() & continues_below.notna())
    certain = (above == below) | above.isna() | below.isna()
    return above.fillna(below).where(certain, by_days)
