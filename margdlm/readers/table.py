"""One table of a user's file, as text, with the row numbers that the user sees.

Rows are numbered as a spreadsheet shows them. In DataFrames and in SAS, SPSS and Stata files, the
first record is row 1.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from margdlm.caching import cached_property
from margdlm.data.report import Meaning
from margdlm.errors import InputError
from margdlm.readers.headers import header_keys, synonym_keys


@dataclass(frozen=True)
class SearchPage:
    """One page of a FHIR search: `matches` resources of one `kind`, of `total` in all."""

    kind: str
    matches: int
    total: int | None
    address: str
    next_address: str
    has_previous: bool


@dataclass(frozen=True, eq=False)
class SourceTable:
    """
    Attributes:
        file: The file's name, with its path inside any folder or zip.
        cells: Trimmed text under unique headers, "" where empty. The index is the row number.
            Dates that the file stored as dates are ISO text.
        titles: The lines above the header.
        format: The key of the format that the table is taken for.
        padded: For each column, the rows whose cell had spaces round it.
        typed: Whether numbers were stored as numbers, so that a point is a decimal point.
        separator: What parts the cells of a text file.
        read_as: Columns by the plain name under which `find` also gives them.
        patient: Whose rows they all are, if the user has said.
        statuses: What the user says that words for a dose's status mean.
        pages: The pages of search results that its file holds.
    """

    file: str
    cells: pd.DataFrame
    sheet: str = ""
    titles: tuple[str, ...] = ()
    format: str = ""
    padded: Mapping[str, np.ndarray] = field(default_factory=dict)
    typed: bool = False
    separator: str = ""
    read_as: Mapping[str, str] = field(default_factory=dict)
    patient: str = ""
    statuses: Mapping[str, Meaning] = field(default_factory=dict)
    pages: tuple[SearchPage, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.file} [{self.sheet}]" if self.sheet else self.file

    @property
    def file_stem(self) -> str:
        base = self.file.rpartition("/")[2].removesuffix(".gz")
        return base.rpartition(".")[0] or base

    @property
    def stem(self) -> str:
        """The sheet's name, or else the file's without folder and extension."""
        return self.sheet or self.file_stem

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.cells.columns)

    @cached_property
    def _by_key(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {name: [column] for name, column in self.read_as.items()}
        keys = {column: header_keys(column) for column in self.columns}
        for position in (0, 1):
            for column in self.columns:
                if column not in (matches := found.setdefault(keys[column][position], [])):
                    matches.append(column)
        return found

    @cached_property
    def _by_case(self) -> dict[str, str]:
        return {column.casefold(): column for column in self.columns}

    def called(self, header: str) -> str | None:
        """The column with this header, or else with it in another letter case."""
        return header if header in self.columns else self._by_case.get(header.casefold())

    def find_all(self, *names: str) -> list[str]:
        """The columns called any of `names`, whatever the case, punctuation and unit."""
        exact = [name for name in names[:1] if name in self.columns]
        found = (column for key in synonym_keys(names) for column in self._by_key.get(key, ()))
        return list(dict.fromkeys([*exact, *found]))

    def find(self, *names: str) -> str | None:
        """The column with the earliest of `names`."""
        return next(iter(self.find_all(*names)), None)

    def has(self, *names: str) -> bool:
        """Whether there is a column for every one of `names`."""
        return all(self.find(name) for name in names)

    def where(self, row: int, column: str) -> str:
        return f"{self.name}, row {row}, column {quoted(column)}"

    def error(self, row: int, column: str, problem: str) -> InputError:
        """An error that names a cell and quotes it. `problem` goes on from the value."""
        value = str(self.cells[column].loc[[row]].iloc[0])
        return InputError(f"{self.where(row, column)}: {quoted(value)} {problem}")


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: "tuple[str, ...] | list[str]", most: int = 12) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more
