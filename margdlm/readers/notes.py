"""The findings of a reading in progress."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from margdlm.data.report import Basis, Finding, Kind, Meaning, Report, StatusCount
from margdlm.readers.table import SourceTable


class Notes:
    def __init__(self) -> None:
        self._findings: dict[Finding, None] = {}
        self.readings_left_out: Counter[str] = Counter()
        self.statuses: Counter[tuple[str, str, str, Meaning, Basis]] = Counter()

    def add(
        self,
        kind: Kind,
        message: str,
        table: SourceTable | str = "",
        rows: Iterable[int] = (),
        patients: Iterable[str] = (),
    ) -> None:
        """Report something. The message names no patient."""
        numbers = np.unique(np.fromiter(rows, dtype=np.int64))
        file = table if isinstance(table, str) else table.name
        named = tuple(sorted(set(patients) - {""}))
        self._findings[
            Finding(kind, message, file, tuple(numbers[numbers > 0].tolist()), named)
        ] = None

    def extend(self, findings: Iterable[Finding]) -> None:
        self._findings.update(dict.fromkeys(findings))

    def report(self) -> Report:
        statuses = tuple(StatusCount(*word, rows) for word, rows in self.statuses.items())
        return Report(tuple(self._findings), tuple((+self.readings_left_out).items()), statuses)
