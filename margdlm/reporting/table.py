"""A table of results: numbers for programs, and the same as text for readers."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd

from margdlm.reporting.wording import outcome_label, with_interval

_SENTENCES = ("warnings", "convergence")


@dataclass(frozen=True, eq=False)
class ResultTable:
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

    def reworded(self, reword: Callable[[str], str]) -> "ResultTable":
        """With its note and its warnings put another way."""
        said = {name: self.data[name].map(reword) for name in _SENTENCES if name in self.data}
        return replace(self, data=self.data.assign(**said), note=reword(self.note))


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
