"""Delimited text to a table. Regular files go through Arrow, and ragged ones through `csv`."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import pyarrow as pa
import pyarrow.csv as arrow_csv

from margdlm.errors import InputError
from margdlm.readers import limits
from margdlm.readers.containers.grid import (
    HEAD_ROWS,
    CellGrid,
    find_header,
    header_score,
    lacks_header,
)
from margdlm.readers.notes import Notes
from margdlm.readers.table import SourceTable, quoted

_SEPARATORS = (",", ";", "\t", "|")
_HEAD_BYTES = 1 << 20
_CHUNK_CELLS = 500_000


def read_delimited(name: str, content: bytes, notes: Notes) -> SourceTable | None:
    """Read UTF-8 with \\n line ends. None if there is nothing in it."""
    limits.check_limit(name, content.count(b"\n") - 1, limits.MAX_ROWS, "rows")
    _check_line_lengths(name, content)
    lines = content[:_HEAD_BYTES].decode(errors="ignore").split("\n", HEAD_ROWS)[:HEAD_ROWS]
    separator = _separator(lines)
    head = [_split(line, separator) for line in lines]
    if (header := find_header(head)) is None:
        return None
    # Titles are free text, in which a lone quote opens nothing.
    start = 0
    for _ in range(header):
        start = content.index(b"\n", start) + 1
    first_row = header + 1
    if lacks_header(head, header):
        content = (
            content[:start]
            + (separator * (len(head[header]) - 1) + "\n").encode()
            + content[start:]
        )
        first_row -= 1
    elif _lacks_row_names_header(lines[header:], head[header:]):
        content = content[:start] + f'""{separator}'.encode() + content[start:]
        head[header].insert(0, "")
    width = len(head[header])
    limits.check_shape(name, content.count(b"\n", start) - 1, width)
    columns = _read_regular(content, start, separator, width) or _read_ragged(
        name, content[start:], separator, first_row, notes
    )
    grid = CellGrid(name, columns, first_row=first_row, titles=head[:header], separator=separator)
    return grid.table(notes)


def _lacks_row_names_header(lines: list[str], rows: list[list[str]]) -> bool:
    """R's write.table begins each row with its quoted number, and gives that no header."""
    body = [(line, row) for line, row in zip(lines[1:-1], rows[1:-1], strict=True) if row]
    numbered = all(
        re.match(r'"[1-9]\d*"', line) and len(row) == len(rows[0]) + 1 and row[-1]
        for line, row in body
    )
    return (
        numbered and lines[0].startswith('"') and len({row[0] for _, row in body}) == len(body) > 1
    )


def _check_line_lengths(name: str, content: bytes) -> None:
    step = limits.MAX_LINE_BYTES
    for start in range(0, len(content) - step, step // 2):
        if content.find(b"\n", start, start + step) < 0:
            row = content.count(b"\n", 0, start) + 1
            raise InputError(
                f"{name}, row {row} is over the limit of {step:,} bytes in a line. Check that the "
                "file is a table, and save it again as CSV."
            )


def _split(line: str, separator: str) -> list[str]:
    try:
        cells = next(
            csv.reader([line], delimiter=separator, skipinitialspace=separator != "\t"), []
        )
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _separator(lines: list[str]) -> str:
    if declared := re.fullmatch(r'"?sep=([,;|\t:])"?[,;]*', lines[0], re.IGNORECASE):
        return declared[1]

    def merit(separator: str) -> tuple[int, int, int]:
        rows = [_split(line, separator) for line in lines]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        width, count = widths.most_common(1)[0] if widths else (0, 0)
        return max((header_score(row) for row in rows if len(row) > 1), default=0), count, width

    present = [separator for separator in _SEPARATORS if any(separator in line for line in lines)]
    if len(present) == 1 and all(present[0] in line for line in lines if line):
        return present[0]
    merits = {separator: merit(separator) for separator in present or ","}
    best = max(merits, key=merits.__getitem__)
    spaced = merit(" ") if merits[best][1] < sum(map(bool, lines)) / 2 else (0, 0, 0)
    return " " if spaced[0] >= 2 and spaced > merits[best] else best


def _read_regular(
    content: bytes, start: int, separator: str, width: int
) -> list[pa.ChunkedArray] | None:
    """None unless every line is one row of the header's width, with well-formed quotes."""
    if separator == " " or content.count(b'"', start) % 2 or f'{separator} "'.encode() in content:
        return None
    names = [str(number) for number in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(content).slice(start)),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 22),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    lines = content.count(b"\n", start) + (not content.endswith(b"\n"))
    return table.columns if table.num_rows == lines else None


def _read_ragged(
    name: str, content: bytes, separator: str, first_row: int, notes: Notes
) -> list[pa.ChunkedArray]:
    rows = _records(name, content, separator, first_row)
    header = next(rows)
    width = len(header)
    limits.check_shape(name, content.count(b"\n") - 1, width)
    chunks = [[pa.array([cell], pa.large_string())] for cell in header]
    short: list[int] = []
    number = first_row
    while chunk := list(islice(rows, _CHUNK_CELLS // width + 1)):
        for row in chunk:
            number += 1
            if len(row) < width:
                if sum(map(bool, row)) > 1:
                    short.append(number)
                row += [""] * (width - len(row))
            elif len(row) > width:
                if any(cell.strip() for cell in row[width:]):
                    raise InputError(
                        f"{name}, row {number} has {len(row):,} cells under {width:,} headers: "
                        f"{quoted(separator.join(row))}. Put quotes round any value that holds "
                        f"{separator!r}, or add the missing header."
                    )
                del row[width:]
        for column, cells in zip(chunks, zip(*chunk, strict=True), strict=True):
            column.append(pa.array(cells, pa.large_string()))
    if short and header[-1].strip():
        message = (
            f"{len(short):,} row(s) have fewer cells than the header. Their last columns are "
            "taken to be empty; check that no cell is missing further left."
        )
        notes.add("flagged", message, name, short)
    return [pa.chunked_array(column) for column in chunks]


def _records(name: str, content: bytes, separator: str, first_row: int) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="\n")
    # An open quote swallows this last line, which is how it shows.
    ended = (line.strip() + "\n" if separator == " " else line for line in _then(lines, "\nend"))
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=separator != "\t")
    number, line = first_row, 0
    previous: list[str] | None = None
    try:
        for row in reader:
            if previous is not None:
                yield previous
            if reader.line_num > line + 1 and _swallowed_rows(row, separator):
                raise csv.Error
            number, line, previous = number + 1, reader.line_num, row
        if previous != ["end"]:
            number -= 1
            raise csv.Error
    except csv.Error:
        raise InputError(
            f'{name}, row {number} opens a quote (") that it does not close. Close or remove the '
            "quote, or save the file again as CSV."
        ) from None


def _then(lines: Iterator[str], last: str) -> Iterator[str]:
    yield from lines
    yield from last.splitlines(keepends=True)


def _swallowed_rows(row: list[str], separator: str) -> bool:
    """Whether a cell of several lines looks like rows of the table between two stray quotes."""
    return any(
        cell.count(separator) >= max(len(row) - 1, 1) * cell.count("\n") > 0
        and re.search(rf"\S{re.escape(separator)}\d", cell)
        for cell in row
    )
