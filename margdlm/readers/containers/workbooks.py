"""Excel and OpenDocument workbooks to one table for each sheet."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from margdlm.errors import InputError
from margdlm.readers import limits
from margdlm.readers.containers.grid import HEAD_ROWS, CellGrid, find_header, lacks_header
from margdlm.readers.containers.sources import DAMAGED_ARCHIVE, File, Unpacker, damaged, open_zip
from margdlm.readers.containers.typed import cell_text, text_column
from margdlm.readers.notes import Notes
from margdlm.readers.table import SourceTable

ZIP_MARK = b"PK\x03\x04"
OLE_MARK = b"\xd0\xcf\x11\xe0"
_COLUMN = re.compile(rb"""\sr=["']([A-Za-z]+)\d""")
_ROW = re.compile(rb"""\sr=["'][A-Za-z]*(\d+)""")
_EMPTY = re.compile(rb"<(?:c|row)\s[^<>]*/>|<row\s[^<>]*>(?:<c\s[^<>]*/>)*</row>")


def read_workbook(file: File, unpacker: Unpacker, notes: Notes) -> Iterator[SourceTable]:
    if file.content.startswith(ZIP_MARK):
        _check_size(file, unpacker)
    elif "EncryptedPackage".encode("utf-16-le") in file.content:
        raise InputError(f"{file.name} has a password. Save a copy without one.")
    for sheet, rows, hidden in _sheets(file):
        head = [[cell_text(cell).strip() for cell in row] for row in rows[:HEAD_ROWS]]
        if (header := find_header(head)) is None:
            continue
        if hidden:
            notes.add("left out", "The sheet is hidden: not read.", f"{file.name} [{sheet}]")
            continue
        added = [[""] * len(rows[header])] if lacks_header(head, header) else []
        columns = [text_column(column) for column in zip(*added, *rows[header:], strict=True)]
        grid = CellGrid(
            file.name, columns, header + 1 - len(added), head[:header], sheet, typed=True
        )
        yield grid.table(notes)


def _sheets(file: File) -> Iterator[tuple[str, list[list[Any]], bool]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
        for about in workbook.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            sheet = workbook.get_sheet_by_name(about.name)
            if sheet.end is not None:
                _check_cells(f"{file.name} [{about.name}]", sheet.end[0] + 1, sheet.end[1] + 1)
                rows = sheet.to_python(skip_empty_area=False)
                yield about.name, rows, about.visible != SheetVisibleEnum.Visible
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    # A panic in the Rust reader arrives as a BaseException.
    except BaseException:
        raise damaged(file.name, "workbook") from None


def _check_size(file: File, unpacker: Unpacker) -> None:
    """The reader makes room for a sheet's whole rectangle, so one far cell can take gigabytes."""
    archive = open_zip(file.name, file.content)
    unpacker.count_unpacked(file.name, sum(member.file_size for member in archive.infolist()))
    for member in archive.infolist():
        try:
            _check_member(file.name, archive, member)
        except InputError:
            raise
        except DAMAGED_ARCHIVE:
            raise damaged(file.name, "workbook") from None


def _check_member(name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    """Reading a member to its end also proves its checksum, and the size that it declares."""
    rows = columns = 0
    tail = b""
    with archive.open(member) as stream:
        while block := stream.read(1 << 22):
            if "worksheets/" not in member.filename:
                continue
            text, _, tail = (tail + block).rpartition(b">")
            # Cells that hold only a style cost nothing.
            text, tail = _EMPTY.sub(b"", text + b">"), tail[-1000:]
            rows = max([rows, *map(int, set(_ROW.findall(text)))])
            columns = max([columns, *map(_column_number, set(_COLUMN.findall(text)))])
            _check_cells(f"A sheet of {name}", rows, columns)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1][:9]))


def _check_cells(subject: str, rows: int, columns: int) -> None:
    remedy = "Clear any stray cell far from the table, or save the sheet as CSV."
    limits.check_limit(subject, rows * columns, limits.MAX_SHEET_CELLS, "cells", remedy)
    limits.check_limit(subject, columns, limits.MAX_COLUMNS, "columns", remedy)
