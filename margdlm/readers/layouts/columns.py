"""Column names and small readings of cells that several exports share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from margdlm.readers import headers
from margdlm.readers.cell_words import BLANK
from margdlm.readers.cells.context import Context
from margdlm.readers.cells.medications import says_as_needed
from margdlm.readers.headers import name_list
from margdlm.readers.layouts.plain.keys import missing_column
from margdlm.readers.table import SourceTable

_BLANKS = pa.array(sorted(BLANK - {""}), pa.large_string())
MONITOR = name_list(
    """monitor, monitor id, monitoring id, monitor number, device, device id, device uid, device sn,
    device serial, serial, serial number, cap, cap id, cap serial, cap number, bottle, bottle id,
    package id, ecm id, cleverkey"""
)
MEDICATION = (*headers.MEDICATION, "medications", "dci", "inn", "treatment")
MEDICATION += name_list(
    """med name, medicine name, medication description, drug description, product, medicamento,
    medicament, medikament, farmaco"""
)
DOSES = name_list(
    """doses_per_day, expected openings, prescribed, prescribed doses, doses prescribed,
    prescribed doses per day, daily doses, expected doses, doses daily, times per day,
    openings per day, prescribed openings, intakes per day, doses a day"""
)
_FREQUENCIES = {
    headers.squashed(said): str(doses)
    for doses, (latin, times) in enumerate(
        [
            ("qd od daily qam qpm qhs", "once"),
            ("bid bd q12h", "twice"),
            ("tid tds q8h", "three times"),
            ("qid qds q6h", "four times"),
        ],
        start=1,
    )
    for said in (*latin.split(), f"{times} daily", f"{times} a day", f"{doses}x daily")
}
# The keys of the formats that record doses.
DOSE_FORMATS = name_list(
    """adherence, wide, combined, dose-log, openings, timestamps, mems, adheretech, ecap, simplemed,
    sdtm-ex, sdtm-ec, redcap, fhir-administrations"""
)
READING_FORMATS = name_list(
    "readings, combined, wide-readings, home-monitor, sdtm-vs, redcap, fhir-observations"
)
# The only covariates that a fit takes unasked from a study system's export.
DEMOGRAPHICS = ("age", "sex", "race")


def text(table: SourceTable, column: str | None) -> pd.Series:
    """A column's text, with "" for each spelling of a blank, and for a column that is absent."""
    if column is None:
        return pd.Series("", index=table.cells.index, dtype="str")
    cells = table.cells[column]
    blank = pc.is_in(pc.utf8_lower(pa.array(cells, pa.large_string())), _BLANKS)
    return cells.mask(np.asarray(blank), "") if pc.any(blank).as_py() else cells


def required(table: SourceTable, synonyms: Sequence[str], what: str) -> str:
    if column := table.find(*synonyms):
        return column
    raise missing_column(table, synonyms[0], what)


def counts(
    table: SourceTable, column: str, role: str, context: Context, least: int = 0
) -> pd.Series:
    """Whole numbers of doses or days, NaN where empty."""
    context.use(table, column, role)
    numbers = context.numbers(table, column)
    if (bad := numbers.notna() & ((numbers % 1 != 0) | ~numbers.between(least, 999))).any():
        problem = f"is not a whole number from {least} to 999. Correct it."
        raise table.error(bad.idxmax(), column, problem)
    return numbers


def doses_column(table: SourceTable) -> str | None:
    """The doses per day: by its name, or a regimen that is written as BID or "twice daily"."""
    if column := table.find(*DOSES):
        return column
    for column in table.find_all("frequency", "regimen", "dosing", "dose frequency", "schedule"):
        regular = (said for said in text(table, column).unique() if not says_as_needed(said))
        said = set(map(headers.squashed, regular)) - {""}
        if said and said <= _FREQUENCIES.keys():
            return column
    return None


def doses_per_day(table: SourceTable, column: str, context: Context) -> pd.Series:
    cells = table.cells[column]
    numbers = {said: _FREQUENCIES.get(headers.squashed(said), said) for said in cells.unique()}
    return counts(with_column(table, column, cells.map(numbers)), column, "doses_per_day", context)


def leave_out(
    table: SourceTable, rows: pd.Series, why: str, context: Context, what: str = "row(s)"
) -> None:
    """Report the rows where `rows` is true."""
    if count := rows.sum():
        message = f"{count:,} {what} {why}, and are left out."
        context.notes.add("left out", message, table, rows.index[rows])


def only(table: SourceTable, rows: pd.Series) -> SourceTable:
    """The table with just the rows where `rows` is true."""
    return replace(table, cells=table.cells[rows.to_numpy()])


def with_column(table: SourceTable, column: str, values: pd.Series) -> SourceTable:
    return replace(table, cells=table.cells.assign(**{column: values}))
