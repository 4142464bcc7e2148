"""What each table is taken for."""

from dataclasses import replace

from margdlm.errors import InputError
from margdlm.readers import headers
from margdlm.readers.containers.grid import is_codebook
from margdlm.readers.containers.opening import Opened
from margdlm.readers.layouts.columns import DOSE_FORMATS, READING_FORMATS
from margdlm.readers.layouts.exports import FORMATS
from margdlm.readers.layouts.fhir.subjects import with_subjects_settled
from margdlm.readers.layouts.hidden_ids import without_row_ids
from margdlm.readers.layouts.parts import Format
from margdlm.readers.layouts.plain.adherence import has_doses
from margdlm.readers.layouts.plain.keys import missing_column, when_column
from margdlm.readers.layouts.plain.other_columns import is_unnamed
from margdlm.readers.layouts.plain.readings import has_pressures
from margdlm.readers.layouts.plain.tables import (
    LAST_RESORT,
    PLAIN_FORMATS,
    kind_by_name,
    measurements,
)
from margdlm.readers.mapping import IGNORE, MAPPING_REMEDY, FileMapping
from margdlm.readers.notes import Notes
from margdlm.readers.table import SourceTable, listed, quoted

KNOWN_FORMATS = {kind.key: kind for kind in (*PLAIN_FORMATS, *FORMATS)}
_IN_ORDER: tuple[Format, ...] = (
    *(kind for kind in FORMATS if not kind.fallback),
    *PLAIN_FORMATS,
    *(kind for kind in FORMATS if kind.fallback),
    LAST_RESORT,
)


def place(opened: Opened, mapping: FileMapping) -> list[SourceTable | InputError]:
    """Each table with the mapping applied and its format set, or why the mapping does not fit."""
    placed: list[SourceTable | InputError] = []
    for table in opened.tables:
        try:
            placed.append(_taken_for(table, opened.tables, mapping))
        except InputError as error:
            placed.append(error)
    others = iter(_with_other_outcomes([t for t in placed if isinstance(t, SourceTable)]))
    return [next(others) if isinstance(table, SourceTable) else table for table in placed]


def _taken_for(table: SourceTable, among: list[SourceTable], mapping: FileMapping) -> SourceTable:
    if entry := mapping.entry_for(table, among):
        table = entry.apply(table)
    if table.format not in ("", IGNORE, *KNOWN_FORMATS):
        raise InputError(
            f"The mapping takes {table.name} for {quoted(table.format)}, which is no format. "
            f"Choose from {', '.join((*KNOWN_FORMATS, IGNORE))}."
        )
    if table.format or _is_our_output(table) or is_codebook(table.columns):
        return table
    return replace(table, format=next((k.key for k in _IN_ORDER if k.recognises(table)), ""))


def _with_other_outcomes(tables: list[SourceTable]) -> list[SourceTable]:
    """Take dated numbers for readings if they are a known measure, or the doses have no others."""
    formats = {table.format for table in tables}
    wanted = formats.isdisjoint(READING_FORMATS) and not formats.isdisjoint(DOSE_FORMATS)

    def has_outcomes(table: SourceTable) -> bool:
        return any(wanted or headers.names_measure(column) for column in measurements(table))

    return [
        replace(table, format="readings") if not table.format and has_outcomes(table) else table
        for table in tables
    ]


def readable(
    placed: list[SourceTable | InputError], opened: Opened, mapping: FileMapping, notes: Notes
) -> list[SourceTable]:
    """The tables to read. One that looks like data, and cannot be placed, is an error."""
    if error := next((table for table in placed if isinstance(table, InputError)), None):
        raise error
    tables = [table for table in placed if isinstance(table, SourceTable)]
    used = {e.table for t in opened.tables if (e := mapping.entry_for(t, opened.tables))}
    for entry in (entry for entry in mapping.tables if entry.table not in used):
        message = "The mapping has an entry for this table, which was applied to none of the files."
        notes.add("flagged", message, entry.table)
    known = [table for table in tables if table.format in KNOWN_FORMATS]
    for table in tables:
        if table.format in KNOWN_FORMATS:
            title = KNOWN_FORMATS[table.format].title
            notes.add("read", f"{title}, {len(table.cells):,} row(s).", table)
        elif table.format == IGNORE:
            notes.add("left out", "Not read, as the mapping says.", table)
        elif _is_our_output(table):
            notes.add("left out", "A table of results, not of patients: not read.", table)
        elif is_codebook(table.columns) and known:
            notes.add("left out", "A codebook, not a table of patients: not read.", table)
        elif _looks_like_data(table) or not known or _was_asked_for(table, opened, known):
            raise _unrecognised(table)
        elif table.find(*headers.PATIENT_ID):
            message = (
                f"It has patients' ids, but no doses or pressures among {listed(table.columns)}: "
                "not read. To use it, call its columns by their plain names, put 'readings' in "
                f"its name if it holds other outcomes, {MAPPING_REMEDY}."
            )
            notes.add("left out", message, table)
        else:
            notes.add("left out", "Not a table of patients, doses or readings: not read.", table)
    for given, table in zip(opened.tables, tables, strict=True):
        own = mapping.entry_for(given, opened.tables)
        if own and table.format in KNOWN_FORMATS and (dropped := own.dropped(given)):
            message = f"Column(s) not used, as the mapping says: {listed(dropped)}."
            notes.add("left out", message, table)
    if not known:
        passed = [f for f in opened.findings if f.kind == "left out" and f.file][:3]
        raise InputError(
            "The input holds no table of patients, doses or readings."
            + "".join(f" {finding.file}: {finding.message}" for finding in passed)
            + " Give CSV, Excel, Parquet, SAS, SPSS, Stata or FHIR files, singly or in a folder "
            "or zip."
        )
    known = with_subjects_settled(known, notes)
    return [without_row_ids(table, known, notes) for table in known]


def _is_our_output(table: SourceTable) -> bool:
    return table.columns[:1] in (("parameter",), ("chain",)) and not table.find(*headers.PATIENT_ID)


def _was_asked_for(table: SourceTable, opened: Opened, known: list[SourceTable]) -> bool:
    return table.file in opened.asked_for and all(other.file != table.file for other in known)


def _looks_like_data(table: SourceTable) -> bool:
    if table.file.lower().endswith(".txt") and len(table.columns) < 2:
        return False
    if all(map(is_unnamed, table.columns)):
        return True
    named = bool(kind_by_name(table)) and len(headers.words(table.stem)) == 1
    keyed = table.find(*headers.PATIENT_ID) is not None
    return (
        named or has_doses(table) or has_pressures(table) or (keyed and bool(kind_by_name(table)))
    )


def _unrecognised(table: SourceTable) -> InputError:
    if table.columns and all(map(is_unnamed, table.columns)):
        return InputError(
            f"{table.name} has no header: its first row holds data. Add a row that names the "
            f"columns, such as date, sbp, dbp, {MAPPING_REMEDY}."
        )
    measured = has_doses(table) or has_pressures(table)
    if when_column(table) is None and (measured or table.find(*headers.PATIENT_ID)):
        return missing_column(table, "date", "the date or the day's number")
    if not table.find(*headers.PATIENT_ID) and kind_by_name(table):
        return missing_column(table, "patient_id", "the patient's id")
    others = (
        " If it has a row for each measurement, none has a code or name that is known as a blood "
        "pressure: call those 'systolic' and 'diastolic'."
        if table.find(*headers.VALUE)
        else " If it holds only other outcomes, call it readings.csv, with a 'patient_id'."
    )
    return InputError(
        f"{table.name} has no column that is known as doses or pressures; its columns are "
        f"{listed(table.columns)}. Call that column 'adherent', 'sbp' or 'dbp', and the dates "
        f"'date', {MAPPING_REMEDY}.{others}"
    )
