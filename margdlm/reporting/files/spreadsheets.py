"""Tables for spreadsheet programs, in which users' text never becomes a formula."""

import io
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
# A signed figure or interval, such as "-1.1 (-1.9 to -0.3)", can call no function.
_FIGURES = re.compile(r"[+-]\d[\d.]*(e[+-]?\d+)?%?( [(\[]([\d.,+\-−–% ]|to)+[)\]])?")
_SHEET_NAME_LENGTH = 31


def csv_bytes(table: pd.DataFrame, float_format: str | None = None) -> bytes:
    """UTF-8 that Excel recognises. Text that would run as a formula gets a leading apostrophe."""
    safe = table.apply(lambda c: c if pd.api.types.is_numeric_dtype(c) else c.map(_inert))
    text = safe.rename(columns=_inert).to_csv(
        index=False, float_format=float_format, lineterminator="\r\n"
    )
    return text.encode("utf-8-sig")


def xlsx_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """A workbook with one sheet for each table. Text is stored as text, exactly as it is."""
    buffer = io.BytesIO()
    options = {"in_memory": True}
    with pd.ExcelWriter(buffer, engine="xlsxwriter", engine_kwargs={"options": options}) as writer:
        for title, table in sheets.items():
            name = _sheet_name(title, taken={name.lower() for name in writer.sheets})
            sheet = writer.book.add_worksheet(name)
            sheet.add_write_handler(str, _write_text)
            table.to_excel(writer, sheet_name=name, index=False, freeze_panes=(1, 0))
            sheet.set_row(0, None, writer.book.add_format({"bold": True}))
            sheet.autofit()
    return buffer.getvalue()


def _inert(cell: object) -> object:
    if isinstance(cell, str) and _FORMULA_START.match(cell) and not _FIGURES.fullmatch(cell):
        return "'" + cell
    return cell


def _write_text(sheet: Any, row: int, column: int, text: str, *style: object) -> int:
    write = sheet.write_string if text else sheet.write_blank
    return write(row, column, text, *style)


def _sheet_name(title: str, taken: set[str]) -> str:
    name = base = re.sub(r"[\[\]:*?/\\']", " ", title).strip()[:_SHEET_NAME_LENGTH] or "Sheet"
    number = 1
    while name.lower() in taken:
        number += 1
        name = f"{base[: _SHEET_NAME_LENGTH - 4]} {number}"
    return name
