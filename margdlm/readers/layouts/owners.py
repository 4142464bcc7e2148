"""Whose rows these are, where a file leaves the id out or has no column for it."""

import re

import numpy as np
import pandas as pd

from margdlm.caching import cached_property
from margdlm.data.report import Kind
from margdlm.readers.cells.context import Context
from margdlm.readers.headers import PATIENT_ID
from margdlm.readers.table import SourceTable

MEMS_NUMBER = "Identification number"
_IN_TITLE = re.compile(
    r"\(ID: *([^()]*[^()\s]) *\)|"
    r"\b(?:patient|subject|participant)[ _]?(?:id|code|number) *[:=] *([^\s,;]+)",
    re.IGNORECASE,
)
_GENERIC = (
    r"omron|connect|withings|mems|ecap|simplemed|adheretech|cap|caps|bp|blood|pressure|home|"
    r"monitor|readings?|measurements?|openings?|events?(?:list)?|list|log|doses?|export|data|"
    r"report|your|requested|from|to|for|copy|timestamps?|(?:sheet|tabelle|feuil|hoja)\d*"
)
_NOISE = re.compile(
    rf"(?<![^\W_])(?:{_GENERIC}|(?:19|20)\d\d-\d\d-\d\d|\d\d? [a-z]{{3}} \d{{4}}|"
    r"[a-z]{3} \d\d?,? \d{4})(?![^\W_])|\(\d+\)",
    re.IGNORECASE,
)


def id_in_titles(table: SourceTable) -> str | None:
    match = _IN_TITLE.search("\n".join(table.titles))
    return (match[1] or match[2]) if match else None


class FileOwners:
    """Finds the patient of a file that is one patient's alone."""

    def __init__(self, context: Context) -> None:
        self._context = context

    @cached_property
    def listed(self) -> dict[str, str]:
        """The ids that the cohort's files state, by their case-folded form."""
        ids: set[str | None] = set()
        for table in self._context.tables:
            column = table.find(*PATIENT_ID)
            ids.update(table.cells[column].unique() if column else [id_in_titles(table)])
        return {name.casefold(): name for name in sorted(filter(None, ids))}

    @cached_property
    def _everyone(self) -> set[str]:
        tables = [table for table in self._context.tables if table.has(MEMS_NUMBER)]
        caps = {n for t in tables for n in t.cells[t.find_all(MEMS_NUMBER)[0]].unique() if n}
        return set(self.listed.values()) or caps

    def named_in(self, table: SourceTable) -> str | None:
        """The one listed patient whom the sheet, the file or its folder is named after."""
        for name in _names(table):
            if name.casefold() in self.listed:
                return self.listed[name.casefold()]
            name = _NOISE.sub("/", name.casefold())
            words = list(re.finditer(r"[^\W_]+(?:-[^\W_]+)*", name))
            runs = {name[a.start() : b.end()] for at, a in enumerate(words) for b in words[at:]}
            if len(found := runs & self.listed.keys()) == 1:
                return self.listed[found.pop()]
        return None

    def ids(self, table: SourceTable) -> pd.Series:
        """The owner's id, for each row."""
        bare = (_NOISE.sub("", name).strip(" _-.") for name in _names(table))
        kind: Kind = "assumed"
        if owner := id_in_titles(table):
            how = "the patient named above its header"
        elif owner := self.named_in(table) or next(filter(None, bare), None):
            how = "the patient in the name of the sheet, file or folder"
        elif len(self._everyone) == 1:
            owner, how = next(iter(self._everyone)), "the only patient of the other files"
        else:
            owner, how = table.file_stem, "one patient, with the file's name for an id"
            kind = "flagged" if self._everyone else kind
        message = (
            f"No column gives a patient's id, so the rows are taken to be of {how}. To change "
            "that, name the file after the patient or add a column 'patient_id'."
        )
        self._context.note(kind, message, table, patients=[owner])
        return pd.Series(owner, index=table.cells.index, dtype="str")


def _names(table: SourceTable) -> list[str]:
    folder = table.file.rpartition("/")[0].rpartition("/")[2]
    return [name for name in (table.sheet, table.file_stem, folder) if name]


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
        context.note("assumed", message, table, found.index[found], filled[found].unique())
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
