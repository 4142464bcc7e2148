"""A table's other columns: which are mere labels, and how the rest are named and read."""

import re
from collections.abc import Container

import pandas as pd

from margdlm.errors import InputError
from margdlm.readers import headers
from margdlm.readers.cell_words import is_missing
from margdlm.readers.cells.context import Context
from margdlm.readers.cells.numbers import parse_number
from margdlm.readers.headers import name_list, plain_name, role_of, words
from margdlm.readers.layouts.parts import KEYS
from margdlm.readers.mapping import MAPPING_REMEDY
from margdlm.readers.table import SourceTable, listed, quoted

_LABEL_WORDS = name_list(
    """id, ids, uid, usubjid, subjid, siteid, studyid, mrn, ssn, identifier, name, names, firstname,
    lastname, surname, initials, date, dates, dob, birthdate, birthday, phone, email, address,
    postcode, zip"""
)
_ROW_NAMES = re.compile(r"X(\.?1)?|V1|\.\.\.\d")
_ROW_COUNTERS = ("index", "row", "rownumber", "rowid", "obs", "seq", "unnamed0", "no", "nr", "")


def is_label(column: str) -> bool:
    """Whether a column is by its name an id, a name, a date or a row's number."""
    return (
        role_of(column) in ("patient_id", "date")
        or any(word in _LABEL_WORDS for word in words(column))
        or headers.squashed(column) in _ROW_COUNTERS
        or is_unnamed(column)
    )


def is_unnamed(column: str) -> bool:
    return bool(re.fullmatch(r"\(column \d+\)|Unnamed: \d+", column))


def is_row_names(table: SourceTable, column: str) -> bool:
    """Whether this is the first column of R's write.csv, under the name that R gave it later."""
    if not _ROW_NAMES.fullmatch(column) or column not in table.columns[:2]:
        return False
    cells = table.cells[column]
    before_id = table.find(*headers.PATIENT_ID) != table.columns[0]
    return before_id and cells.is_unique and bool(cells.str.isdigit().all())


def is_numeric(cells: "pd.Series[str]") -> bool:
    """Whether most of a column's known values are numbers."""
    counts = cells.value_counts()
    known = [
        (text, n)
        for text, n in zip(counts.index[:500], counts, strict=False)
        if not is_missing(text)
    ]
    numeric = sum(n for text, n in known if parse_number(text) is not None)
    return numeric >= sum(n for _, n in known) / 2


def other_numbers(
    table: SourceTable, column: str, optional: bool, context: Context
) -> "pd.Series[float] | None":
    """A column of the user's own, if it is numeric. A slip in an `optional` one stops no one."""
    if not is_numeric(table.cells[column]) or is_row_names(table, column):
        return None
    try:
        return context.numbers(table, column)
    except InputError as error:
        if not optional:
            raise
        cause = str(error).removeprefix(f"{table.name}, ")
        context.notes.add("flagged", f"The column {column} is not used, because of {cause}", table)
        return None


def own_name(table: SourceTable, column: str, taken: Container[str]) -> str:
    """The name under which a column of the user's own is kept.

    Where every header is capitalised, that is the file's style and no part of the name.
    """
    styled = not any(header.islower() for header in table.columns if not is_unnamed(header))
    plain = column.isupper() or column[1:].islower() or column.istitle()
    name = plain_name(column) if styled and plain else column
    if name.lower() in ("day", "time"):
        return f"{name} (baseline)"
    if name.lower() in KEYS[3:] and "day" in taken:
        return f"{name} (own)"
    if name in taken:
        raise InputError(
            f"{table.name} has two columns that would be called {quoted(name)}. Remove or rename "
            f"{quoted(column)}, {MAPPING_REMEDY}."
        )
    return name


def note_unused(table: SourceTable, context: Context) -> None:
    """Report the columns that were taken for nothing."""
    used = context.roles.get(table.name, {})
    if unused := [column for column in table.columns if column not in used]:
        context.notes.add("left out", f"Column(s) not used: {listed(unused)}.", table)
