"""Which FHIR events count: those that are current, not withdrawn, and have a patient and a day."""

from collections.abc import Sequence

import pandas as pd

from margdlm.errors import InputError
from margdlm.readers.cells.context import Context
from margdlm.readers.containers.fhir_resources import KINDS
from margdlm.readers.layouts.columns import leave_out, only
from margdlm.readers.layouts.dose_log import note_rows
from margdlm.readers.table import SourceTable, listed

WITHOUT_DAY = r"(?:\d{4}(?:-\d\d)?)?"
_WITHDRAWN = ("cancelled", "entered-in-error")
_EVENT = ("id", "version", "updated", "patient_id", "date", "status")


def check_columns(table: SourceTable, *columns: str) -> None:
    if absent := [column for column in columns if column not in table.columns]:
        raise InputError(
            f"{table.name} is taken for FHIR, but lacks {listed(absent)}. Give FHIR as JSON, and "
            "keep its columns in any mapping."
        )


def usable(tables: Sequence[SourceTable], context: Context, *values: str) -> list[SourceTable]:
    """Each table with only the rows that count. `values` are the columns beside an event's own."""
    for table in tables:
        check_columns(table, *_EVENT, *values)
    kept = []
    for table, current in zip(tables, _current(tables, values, context), strict=True):
        table = only(table, current)
        deleted = _deleted(table, context)
        leave_out(table, deleted, "were deleted on their server", context, "record(s)")
        table = only(table, ~deleted)
        for column, form, why in (
            ("status", "|".join(_WITHDRAWN), "are cancelled or entered in error"),
            ("patient_id", "", "name no Patient as their subject"),
            ("date", WITHOUT_DAY, "have no full date"),
        ):
            dropped = table.cells[column].str.fullmatch(form)
            leave_out(table, dropped, why, context, "record(s)")
            table = only(table, ~dropped)
        kept.append(table)
    return kept


def _deleted(table: SourceTable, context: Context) -> pd.Series:
    """A deletion holds for every version of its resource but a later one."""
    deleted = pd.Series(False, table.cells.index)
    lists = [t.cells for t in context.tables if t.format == "fhir-other" and "of" in t.columns]
    if not lists or "source" not in table.columns:
        return deleted
    deletions = pd.concat(lists)
    deletions = deletions[deletions["of"].map(KINDS) == table.format]
    rows = table.cells.reset_index(names="row").merge(deletions, on="id", suffixes=("", "_gone"))
    here = (rows["source"] == rows["source_gone"]) | (rows[["source", "source_gone"]] == "").any(
        axis=1
    )
    version, gone = (pd.to_numeric(rows[c], errors="coerce") for c in ("version", "version_gone"))
    return deleted | deleted.index.isin(rows["row"][here & ~(version > gone)])


def _current(
    tables: Sequence[SourceTable], values: Sequence[str], context: Context
) -> list[pd.Series]:
    """Pages and repeated exports overlap. Of the versions of one resource, the newest counts."""
    if not tables:
        return []
    rows = pd.concat(
        [table.cells.assign(file=table.name, row=table.cells.index) for table in tables],
        keys=range(len(tables)),
    )
    rows["order"] = pd.to_numeric(rows["version"], errors="coerce")
    rows["moment"] = pd.to_datetime(rows["updated"], errors="coerce", utc=True, format="ISO8601")
    rows["withdrawn"] = rows["status"].isin(_WITHDRAWN)
    ordered = rows.sort_values(["order", "moment", "withdrawn"], na_position="first")
    newest = ordered.groupby(["patient_id", "id"])[["version", "updated"]].transform("last")
    outdated = (ordered[["version", "updated"]] != newest).any(axis=1)
    repeated = ordered.duplicated(["id", "patient_id", "date", *values], keep="last")
    stale = ((outdated | repeated) & (ordered["id"] != "")).reindex(rows.index)
    message = "{count} record(s) repeat another, or are an older version of it, and are left out."
    note_rows(context, "left out", message, rows[stale])
    return [~stale.loc[position] for position in range(len(tables))]
