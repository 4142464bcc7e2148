"""A rectangle of cells to a table: its header found, its titles, margins and footers set aside."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from margdlm.readers.headers import role_of, squashed
from margdlm.readers.notes import Notes
from margdlm.readers.table import SourceTable

HEAD_ROWS = 60
_VALUE = re.compile(r"[+-]?\d[\d\s.,:/T+Z-]*")
_DATE = re.compile(
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d\d?[ .-]+\w{3,9}[ .-]+\d{4}|"
    r"\w{3,9}\.? \d\d?,? \d{4})(?:[ T,].{0,25})?"
)
_SPACES = " \t\n\r\v\f\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\u2060"
# What spreadsheets are given to keep a cell as text: ="007", or an apostrophe before a formula.
_KEPT_AS_TEXT = r"""(?s)^(?:="(.*)"|'('*\s*[=+\-@].*|'*0\d+))$"""
_FOOTER = re.compile(
    r"(?:#|\*|©|\(?\d+ (?:rows?|records?)\b|(?:end of|generated|exported|printed|page|source|"
    r"notes?|confidential|report|created|downloaded)\b)",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|mean|average):?", re.IGNORECASE)
_CODEBOOK_KEYS = (
    *("variable", "variablename", "variablefieldname"),
    *("field", "fieldname", "column", "columnname"),
)
_CODEBOOK_TEXTS = frozenset(["description", "label", "fieldlabel", "definition", "meaning"])
_UNIT = re.compile(
    r"[(\[][^()\[\]]+[)\]]|mm ?hg|kpa|bpm|[ymd]{2,4}(?:[./-][ymd]{2,4}){2}|years?|[kmc]?[gm]|%|-+",
    re.IGNORECASE,
)


def header_score(row: Sequence[str]) -> int:
    """How many of the plain form's columns a row names."""
    cells = [cell for cell in row if cell]
    texts = [cell for cell in cells if not _VALUE.fullmatch(cell)]
    roles = {role_of(text) for text in texts[:200] if len(text) < 80} - {None}
    values = len(cells) - len(texts)
    # Among dates, "Taken" or "Systolic" is a row's value, unless they head a patient's days.
    if "patient_id" not in roles and (values or any(map(_DATE.fullmatch, texts[:200]))):
        return 0
    # A wide table has days for headers; "Patient ID, 12" is a title.
    return len(roles) if not values or values > len(roles) else 0


def find_header(head: Sequence[Sequence[str]]) -> int | None:
    filled = [0 if _is_remark(row) else sum(map(bool, row)) for row in head]
    if not any(filled):
        return None
    wide = [number for number, count in enumerate(filled) if count >= min(2, max(filled))]
    if is_codebook(head[wide[0]]):
        return wide[0]
    # The header is no later than the first full row of values.
    full = (n for n in wide if filled[n] == max(filled) > 2 and any(map(_VALUE.fullmatch, head[n])))
    last = next(full, len(head))
    named = [n for n in wide if n <= last and filled[n] >= max(filled) / 2]
    best = max(named, key=lambda n: (header_score(head[n]), filled[n], -n))
    if header_score(head[best]):
        return best
    return next(number for number in wide if filled[number] >= 0.6 * max(filled))


def lacks_header(head: Sequence[Sequence[str]], header: int) -> bool:
    """Whether the row that was found is data: it has a date, as the next has in the same place."""
    row, below = head[header], next((r for r in head[header + 1 :] if any(r)), head[header])
    dates = (_DATE.fullmatch(a) and _DATE.fullmatch(b) for a, b in zip(row, below, strict=False))
    return not header_score(row) and any(dates)


def is_codebook(header: Sequence[str]) -> bool:
    """A codebook's rows name the study's columns, and so look like headers themselves."""
    keys = [squashed(cell) for cell in header[:30]]
    described = bool(keys) and keys[0] in _CODEBOOK_KEYS and not _CODEBOOK_TEXTS.isdisjoint(keys)
    return described and not any(map(role_of, header[:30]))


def _is_remark(row: Sequence[str]) -> bool:
    return bool(row) and row[0].lower().startswith("sep=")


@dataclass(frozen=True)
class CellGrid:
    """`columns` hold text, and begin with the header, which is row `first_row` of the file."""

    file: str
    columns: Sequence[pa.ChunkedArray | pa.Array]
    first_row: int
    titles: Sequence[Sequence[str]] = field(default_factory=list)
    sheet: str = ""
    typed: bool = False
    separator: str = ""

    def table(self, notes: Notes) -> SourceTable:
        rows = pd.RangeIndex(self.first_row + 1, self.first_row + len(self.columns[0]))
        cells: dict[str, pd.Series[str]] = {}
        padded: dict[str, np.ndarray] = {}
        filled = np.zeros(len(rows), dtype=np.int32)
        for number, raw in enumerate(self.columns, start=1):
            trimmed = pc.utf8_trim(raw, _SPACES)
            lengths = _lengths(trimmed)
            changed = (lengths > 0) & (lengths != _lengths(raw))
            trimmed = _unprotected(trimmed)
            header = " ".join(trimmed[0].as_py().split())
            used = _lengths(trimmed) > 0
            if not header and not used.any():
                continue
            name = _unique(header.lstrip("# ") or header or f"(column {number})", cells)
            cells[name] = pd.Series(pd.array(trimmed[1:], dtype="str"), index=rows)
            filled += used
            padded[name] = np.flatnonzero(changed) + rows.start
        frame = pd.DataFrame(cells, index=rows)
        where = f"{self.file} [{self.sheet}]" if self.sheet else self.file
        if len(cells):
            frame = _with_units(_with_subheaders(_without_extras(frame, filled, where, notes)))
            frame = _with_plain_headers(frame)
        titles = (", ".join(filter(None, row)) for row in self.titles if not _is_remark(row))
        return SourceTable(
            self.file,
            frame,
            self.sheet,
            tuple(filter(None, titles)),
            padded=padded,
            typed=self.typed,
            separator=self.separator,
        )


def _lengths(column: pa.ChunkedArray | pa.Array) -> np.ndarray:
    """Of the cells under the header."""
    return np.asarray(pc.binary_length(column))[1:]


def _unprotected(column: pa.ChunkedArray | pa.Array) -> pa.ChunkedArray | pa.Array:
    if pc.any(pc.or_(pc.starts_with(column, "'"), pc.starts_with(column, '="'))).as_py():
        return pc.replace_substring_regex(column, _KEPT_AS_TEXT, r"\1\2")
    return column


def _unique(header: str, taken: Container[str]) -> str:
    name, copy = header, 1
    while name in taken:
        copy += 1
        name = f"{header} ({copy})"
    return name


def _without_extras(
    frame: pd.DataFrame, filled: np.ndarray, name: str, notes: Notes
) -> pd.DataFrame:
    """Drop empty rows, repeats of the header, remarks, and footers."""
    first = frame.iloc[:, 0]
    extra = np.zeros(len(frame), dtype=bool)
    for position in np.flatnonzero(first == frame.columns[0]):
        row = frame.iloc[position]
        extra[position] = (row == frame.columns).sum() > filled[position] / 2
    if frame.shape[1] > 1:
        extra |= (filled == 1) & first.str.startswith(("# ", "```")).to_numpy()
        for position in np.flatnonzero(filled)[::-1][:10]:
            text = first.iloc[position]
            sentence = bool(_FOOTER.match(text)) and " " in text
            summary = _SUMMARY.fullmatch(text) and (first == text).sum() == 1 < len(first)
            if not (summary or (sentence and filled[position] < frame.shape[1])):
                break
            extra[position] = True
    if extra.any():
        message = f"{extra.sum():,} row(s) are a repeated header, a remark or a footer: not read."
        notes.add("left out", message, name, frame.index[extra])
    kept = (filled > 0) & ~extra
    return frame if kept.all() else frame[kept]


def _with_subheaders(frame: pd.DataFrame) -> pd.DataFrame:
    """Take "Systolic" and "Diastolic" from a second header row, under a merged cell."""
    below = {name: text for name, text in frame.iloc[0].items() if text} if len(frame) > 1 else {}
    if not {"sbp", "dbp"} <= set(map(role_of, below.values())):
        return frame
    if any(map(_VALUE.fullmatch, below.values())):
        return frame
    names: list[str] = []
    for name in frame.columns:
        names.append(_unique(below.get(name, name), names))
    return frame.iloc[1:].set_axis(names, axis=1)


def _with_units(frame: pd.DataFrame) -> pd.DataFrame:
    """Move a row of units under the header into the header."""
    units = {name: unit for name, unit in frame.iloc[0].items() if unit} if len(frame) else {}
    if not units or len(frame) < 2 or not all(map(_UNIT.fullmatch, units.values())):
        return frame
    if any(role_of(name) == "patient_id" and unit[0] not in "([" for name, unit in units.items()):
        return frame
    kpa = {name: f"{name} (kPa)" for name, unit in units.items() if "kpa" in unit.lower()}
    return frame.iloc[1:].rename(columns=kpa)


def _with_plain_headers(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop a prefix such as com.vendor.health. that all headers share. Día may be a day."""
    prefixes = {name.rpartition(".")[0] for name in frame.columns if name.count(".") > 2}
    names = {}
    for name in frame.columns:
        if len(prefixes) == 1 and name.count(".") > 2 and " " not in name:
            names[name] = name.rpartition(".")[2]
        elif squashed(name) == "dia" and frame[name].head(20).str.fullmatch(_DATE.pattern).any():
            names[name] = "date"
    renamed = frame.rename(columns=names)
    return renamed if names and renamed.columns.is_unique else frame
