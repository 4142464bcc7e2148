"""A table of results: numbers for programs, and the same as text for readers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

_OUTCOMES = {"sbp": "Systolic", "dbp": "Diastolic"}


@dataclass(frozen=True, eq=False)
class Table:
    """All text is plain, and may hold users' column names. No table names a patient.

    Attributes:
        name: Its file and sheet name.
        data: Unrounded numbers, one estimate to a row.
        shown: Rounded text, laid out for reading.
    """

    name: str
    title: str
    data: pd.DataFrame
    shown: pd.DataFrame
    note: str = ""


def outcome_label(outcome: str) -> str:
    return _OUTCOMES.get(outcome, outcome)


def outcome_unit(outcome: str) -> str:
    return "mmHg" if outcome in _OUTCOMES else f"units of {outcome}"


def with_interval(estimate: float, low: float, high: float) -> str:
    """Two decimals, or as many more as it takes to show the interval's width."""
    width = high - low
    decimals = min(1 - int(np.floor(np.log10(width))), 10) if 0 < width < 0.1 else 2
    # An end shown as 0.00 would hide which side of zero it is on.
    while decimals < 4 and any(end and not round(end, decimals) for end in (low, high)):
        decimals += 1
    return f"{estimate:z,.{decimals}f} ({low:z,.{decimals}f} to {high:z,.{decimals}f})"


def by_outcome(data: pd.DataFrame, rows: dict[str, str], marks: bool = False) -> pd.DataFrame:
    """Estimates as text, with a column for each outcome. `rows` gives the other columns' heads."""
    lines: dict[tuple[str, ...], dict[str, str]] = {}
    for record in data.to_dict("records"):
        heads = {head: record[column] for column, head in rows.items()}
        text = with_interval(record["estimate"], record["q05"], record["q95"])
        if marks:
            text = f"{text} {record['marks']}".rstrip()
        line = lines.setdefault(tuple(heads.values()), heads)
        line[f"{outcome_label(record['outcome'])} (90% interval)"] = text
    return pd.DataFrame(list(lines.values())).fillna("")
