"""How much input is taken. Each limit is checked before the memory for it is spent."""

from margdlm.errors import InputError

MAX_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_JSON_BYTES = 200_000_000
# An Apple Health export is streamed, and only its blood pressures are kept.
MAX_STREAMED_BYTES = 8_000_000_000
MAX_STREAMED_RECORDS = 500_000
MAX_FILES = 10_000
MAX_NESTING = 3
MAX_ROWS = 10_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 60_000_000
# A spreadsheet's cell takes several times the memory of a text file's.
MAX_SHEET_CELLS = 15_000_000
MAX_LINE_BYTES = 1_000_000
MAX_DAYS_PER_PATIENT = 11_000
MAX_PATIENT_DAYS = 20_000_000


def check_limit(
    subject: str,
    count: int,
    limit: int,
    unit: str,
    remedy: str = "Keep only the patients, period and columns that you need.",
) -> None:
    if count > limit:
        raise InputError(f"{subject} is over the limit of {limit:,} {unit}. {remedy}")


def check_shape(name: str, rows: int, columns: int) -> None:
    check_limit(name, rows, MAX_ROWS, "rows")
    check_limit(name, columns, MAX_COLUMNS, "columns")
    check_limit(name, rows * columns, MAX_CELLS, "cells")
