"""An attempt at reading, kept open so that the user can see it and correct it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from margdlm.data.cohort import Cohort
from margdlm.data.report import Meaning, StatusCount
from margdlm.errors import InputError
from margdlm.readers.as_read import rows_as_read
from margdlm.readers.containers.opening import Opened
from margdlm.readers.headers import role_of
from margdlm.readers.layouts.parts import Parts
from margdlm.readers.layouts.plain.keys import when_column
from margdlm.readers.layouts.recognition import KNOWN_FORMATS
from margdlm.readers.mapping import ANSWERED, IGNORE, FileMapping, TableMapping
from margdlm.readers.options import ReadOptions
from margdlm.readers.reading import ReadingTrail, read_tables, within_memory
from margdlm.readers.table import SourceTable


@dataclass(frozen=True, eq=False)
class Inspected:
    """One table as it is in its file, and what was made of it.

    Attributes:
        entry: The user's corrections to it.
        format: A format's key, `ignore`, or "" if it is not recognised.
        roles: What each column that is used was taken for, by its header in the file.
        owner: The patient whom it was given to, if it has no ids.
    """

    table: SourceTable
    entry: TableMapping
    format: str
    roles: Mapping[str, str]
    owner: str = ""

    @property
    def ids(self) -> list[str]:
        """The patients whose rows it holds, as far as is known."""
        column = self.column_for("patient_id")
        if self.owner or column is None:
            return [self.owner] if self.owner else []
        return [name for name in self.table.cells[column].unique() if name]

    @property
    def title(self) -> str:
        return format_title(self.format)

    @property
    def offered_roles(self) -> tuple[str, ...]:
        return () if self.format == IGNORE else KNOWN_FORMATS[self.format or "combined"].roles

    @property
    def dropped(self) -> list[str]:
        return [c for c in self.table.columns if self.entry.columns.get(c, c) is None]

    def column_for(self, role: str) -> str | None:
        return next((column for column, taken in self.roles.items() if taken == role), None)

    def with_role(self, role: str, column: str | None) -> TableMapping:
        """Give a role to a column. Whichever had it by its own header is left out."""
        columns = {old: new for old, new in self.entry.columns.items() if new != role}
        for old in (self.column_for(role), role):
            if old in self.table.columns and old not in self.entry.columns and old != column:
                columns[str(old)] = None
        return replace(self.entry, columns=columns | ({column: role} if column else {}))

    def with_patient(self, patient: str | None) -> TableMapping:
        return replace(self.entry, patient=(patient or "").strip())

    def with_statuses(self, answers: Mapping[str, Meaning]) -> TableMapping:
        return replace(self.entry, statuses={**self.entry.statuses, **answers})

    def with_dropped(self, dropped: Sequence[str]) -> TableMapping:
        renamed = {old: new for old, new in self.entry.columns.items() if new is not None}
        return replace(self.entry, columns=renamed | dict.fromkeys(dropped))


@dataclass(frozen=True, eq=False)
class Attempt:
    """Either `cohort` or `problem` is set."""

    cohort: Cohort | None = None
    problem: InputError | None = None
    tables: Sequence[Inspected] = field(default_factory=list)
    parts: Parts = field(default_factory=Parts)

    def mapping(self, options: ReadOptions) -> FileMapping:
        """What every table was taken for, and the user's answers, to be used again."""
        entries = tuple(replace(t.entry, format=t.format or None) for t in self.tables)
        given = {option: getattr(options, option) for option in ANSWERED}
        answers = {option: answer for option, answer in given.items() if answer}
        return FileMapping(entries, {**options.mapping.answers, **answers})

    def named(self, name: str) -> Inspected | None:
        return next((one for one in self.tables if one.table.name == name), None)

    def as_read(self, one: Inspected) -> tuple[list[int], pd.DataFrame]:
        return rows_as_read(
            one.table, self.parts, self.cohort.report.findings if self.cohort else ()
        )

    def statuses(self, one: Inspected) -> list[StatusCount]:
        counts = self.cohort.report.statuses if self.cohort else ()
        return [count for count in counts if count.file == one.table.name]

    def alike(self, one: Inspected) -> list[Inspected]:
        """The tables with the same columns, such as a device's file for each patient."""
        return [other for other in self.tables if other.table.columns == one.table.columns]


def format_title(key: str) -> str:
    return {"": "Not recognised", IGNORE: "Not read"}.get(key) or KNOWN_FORMATS[key].title


def attempt(opened: Opened, options: ReadOptions) -> Attempt:
    trail = ReadingTrail()
    cohort, problem = None, None
    try:
        with within_memory():
            cohort = read_tables(opened, options, trail)
    except InputError as error:
        problem = error.with_traceback(None)
    kinds = [table.format if isinstance(table, SourceTable) else "" for table in trail.placed]
    tables = [
        _inspect(table, kind, opened, options.mapping, trail, bool(problem))
        for table, kind in zip(opened.tables, kinds, strict=False)
    ]
    return Attempt(cohort, problem, tables, trail.parts)


def _inspect(
    table: SourceTable,
    kind: str,
    opened: Opened,
    mapping: FileMapping,
    trail: ReadingTrail,
    failed: bool,
) -> Inspected:
    given = mapping.entry_for(table, opened.tables) or TableMapping(table.name)
    columns = {column: new for old, new in given.columns.items() if (column := table.called(old))}
    entry = replace(given, table=table.name, columns=columns, header=table.columns)
    used = trail.roles.get(table.name, {})
    when = when_column(table) if failed else None
    taken: dict[str, str] = {}
    for column in table.columns:
        if (name := columns.get(column, column)) is not None:
            # Reading may have stopped before it came to this column.
            expected = (role_of(name) or columns.get(column)) if failed or not kind else None
            expected = "date" if failed and name == when and not expected else expected
            if role := used.get(name, expected):
                taken[column] = role
    return Inspected(table, entry, kind, taken, trail.owners.get(table.name, ""))
