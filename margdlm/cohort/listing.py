"""A report's findings, for people to read."""

from collections.abc import Sequence
from typing import get_args

import numpy as np
import pandas as pd

from margdlm.cohort.report import Finding, Kind

KINDS: tuple[Kind, ...] = get_args(Kind)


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


def some_patients(patients: Sequence[str], most: int | None = None) -> str:
    return ", ".join(patients[:most]) + _more(len(patients) - len(patients[:most]))


def findings_table(findings: Sequence[Finding], most: int | None = None) -> pd.DataFrame:
    rows = [
        (f.kind, f.message, f.file, row_ranges(f.rows, most), some_patients(f.patients, most))
        for f in sorted(findings, key=lambda finding: KINDS.index(finding.kind))
    ]
    return pd.DataFrame(rows, columns=["kind", "finding", "file", "rows", "patients"], dtype="str")


def _more(count: int) -> str:
    return f" and {count:,} more" if count else ""
