"""Sources to tables, each file by what it holds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from margdlm.data.report import Finding
from margdlm.errors import InputError
from margdlm.readers import limits
from margdlm.readers.containers import sources
from margdlm.readers.containers.apple_health import read_apple_health
from margdlm.readers.containers.dataset_json import is_dataset_json, read_dataset_json
from margdlm.readers.containers.delimited import read_delimited
from margdlm.readers.containers.encodings import to_utf8
from margdlm.readers.containers.fhir_documents import tables_from_json
from margdlm.readers.containers.parquet import PARQUET_MARK, read_parquet
from margdlm.readers.containers.sources import File, Source, Unpacker, XmlStream
from margdlm.readers.containers.statistical import read_statistical
from margdlm.readers.containers.workbooks import OLE_MARK, ZIP_MARK, read_workbook
from margdlm.readers.labels import DEFAULTS_FILE, SIMULATED_FILE, Stated, parse_stated
from margdlm.readers.notes import Notes
from margdlm.readers.table import SourceTable

_NO_TABLES = (b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"7z\xbc\xaf", b"Rar!", b"{\\rtf")


@dataclass
class Opened:
    """The tables of some files, before anything is made of them.

    Attributes:
        asked_for: The files that the user named, as opposed to those found in a folder or zip.
    """

    tables: list[SourceTable] = field(default_factory=list)
    asked_for: set[str] = field(default_factory=set)
    findings: tuple[Finding, ...] = ()
    simulated: bool = False
    stated: Stated | None = None


def open_tables(given: Sequence[Source], encoding: str | None = None) -> Opened:
    opened, notes = Opened(), Notes()
    unpacker = Unpacker(notes)
    rows = cells = 0
    for file in unpacker.files(given):
        base = file.name.rpartition("/")[2].lower()
        if isinstance(file, XmlStream):
            opened.tables += _from_xml(file, notes)
        elif base == SIMULATED_FILE.lower():
            opened.simulated = True
        elif base == DEFAULTS_FILE and (stated := parse_stated(file.content, file.name)):
            opened.stated = stated
        elif sources.is_prose_or_truth(file.name):
            if file.asked_for:
                message = "By its name, this is prose or a simulation's truth: not read."
                notes.add("left out", message, file.name)
        else:
            before = len(opened.tables)
            for table in _tables(file, unpacker, encoding, notes):
                rows, cells = rows + len(table.cells), cells + table.cells.size
                limits.check_limit(f"The input up to {table.name}", rows, limits.MAX_ROWS, "rows")
                limits.check_limit(
                    f"The input up to {table.name}", cells, limits.MAX_CELLS, "cells"
                )
                opened.tables.append(table)
            if len(opened.tables) == before:
                _refuse_or_note(file, notes)
            if file.asked_for:
                opened.asked_for.add(file.name)
    opened.findings = notes.report().findings
    return opened


def _from_xml(file: XmlStream, notes: Notes) -> list[SourceTable]:
    if table := read_apple_health(file):
        return [table]
    problem = "XML, but no Apple Health export. Give FHIR as JSON, and other tables as CSV."
    if file.asked_for:
        raise InputError(f"{file.name} is {problem}")
    notes.add("left out", f"Not read, being {problem}", file.name)
    return []


def _tables(
    file: File, unpacker: Unpacker, encoding: str | None, notes: Notes
) -> Iterator[SourceTable]:
    if file.content.startswith(_NO_TABLES):
        raise InputError(f"{file.name} is not a table. Export the data as CSV or as a workbook.")
    if file.content.startswith((ZIP_MARK, OLE_MARK)):
        yield from read_workbook(file, unpacker, notes)
    elif file.content.startswith(PARQUET_MARK) or file.suffix in sources.PARQUET:
        yield read_parquet(file, unpacker, notes)
    elif file.suffix in sources.STATISTICAL:
        yield read_statistical(file, encoding, notes)
    elif (
        file.suffix in sources.WORKBOOKS and b"\0" in file.content[:1000] and file.suffix != ".xls"
    ):
        raise sources.damaged(file.name, "workbook")
    else:
        content = to_utf8(file.name, file.content, encoding, notes)
        start = content[:200].lstrip()
        if file.suffix in sources.JSON or start.startswith(b"{"):
            limits.check_limit(file.name, len(content), limits.MAX_JSON_BYTES, "bytes of JSON")
            if is_dataset_json(content):
                yield from read_dataset_json(file.name, content.decode(), notes)
            else:
                yield from tables_from_json(file.name, content.decode())
        elif start.lower().startswith((b"<?xml", b"<html", b"<!doctype", b"<table")):
            raise InputError(
                f"{file.name} is a web page or XML, not a table. Open it in a spreadsheet, and "
                "save it as CSV or xlsx."
            )
        elif table := read_delimited(file.name, content, notes):
            yield table


def _refuse_or_note(file: File, notes: Notes) -> None:
    if file.suffix in sources.JSON:
        if file.asked_for:
            raise InputError(
                f"{file.name} is no Dataset-JSON, and holds no FHIR Observation, "
                "MedicationAdministration or Patient. Leave it out; a mapping is given apart from "
                "the data (--mapping)."
            )
        notes.add("left out", "JSON with no FHIR records to use: not read.", file.name)
    elif file.asked_for or file.suffix != ".txt":
        raise InputError(f"{file.name} is empty. Export it again, or leave it out.")
