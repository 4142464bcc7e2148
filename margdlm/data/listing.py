"""A report's findings, for people to read."""

import re
from collections.abc import Sequence
from typing import get_args

import numpy as np
import pandas as pd

from margdlm.data.report import Finding, Kind

KINDS: tuple[Kind, ...] = get_args(Kind)
_COUNTED = re.compile(r"(\d[\d,]*) (?:[\w-]+ ){0,2}\w+\(s\)")
_SINGULAR = {"are": "is", "have": "has", "were": "was", "match": "matches"} | {
    verb: f"{verb}s"
    for verb in ("contradict", "count", "duplicate", "lie", "look", "repeat", "stand")
}
_VERB = re.compile(rf"(?<= )(?<! to )(?:{'|'.join(_SINGULAR)})\b")


def in_words(finding: Finding) -> str:
    """The message, with "2 row(s) have" and "1 row(s) have" as a person would say them."""
    message = finding.message
    if re.match(r"1 [\w ]*?\(s\)", message):
        first, stop, rest = message.partition(". ")
        message = _VERB.sub(lambda verb: _SINGULAR[verb[0]], first) + stop + rest
    return _COUNTED.sub(lambda m: m[0].replace("(s)", "" if m[1] == "1" else "s"), message)


def row_ranges(rows: Sequence[int], most: int | None = None) -> str:
    """Such as "2-5, 9", with at most `most` ranges and a count of the rest."""
    numbers = np.asarray(rows, dtype=np.int64)
    if not len(numbers):
        return ""
    ends = np.append(np.flatnonzero(np.diff(numbers) != 1), len(numbers) - 1)[:most]
    starts = np.append(0, ends[:-1] + 1)
    ranges = (
        f"{a}" if a == b else f"{a}, {b}" if b == a + 1 else f"{a}-{b}"
        for a, b in zip(numbers[starts].tolist(), numbers[ends].tolist(), strict=True)
    )
    return ", ".join(ranges) + _more(len(numbers) - 1 - int(ends[-1]))


def some_names(names: Sequence[str], most: int | None = None) -> str:
    return ", ".join(names[:most]) + _more(len(names) - len(names[:most]))


def findings_table(findings: Sequence[Finding], most: int | None = None) -> pd.DataFrame:
    rows = [
        (f.kind, in_words(f), f.file, row_ranges(f.rows, most), some_names(f.patients, most))
        for f in sorted(findings, key=lambda finding: KINDS.index(finding.kind))
    ]
    return pd.DataFrame(rows, columns=["kind", "finding", "file", "rows", "patients"], dtype="str")


def _more(count: int) -> str:
    return f" and {count:,} more" if count else ""
