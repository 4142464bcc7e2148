"""An attempt at reading, kept open so that the user can see it and correct it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from margdlm.data.cohort import Cohort
from margdlm.errors import InputError
from margdlm.readers.containers.opening import Opened
from margdlm.readers.headers import role_of
from margdlm.readers.layouts.plain.keys import when_column
from margdlm.readers.layouts.recognition import KNOWN_FORMATS
from margdlm.readers.mapping import IGNORE, FileMapping, TableMapping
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
    """

    table: SourceTable
    entry: TableMapping
    format: str
    roles: Mapping[str, str]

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

    def with_dropped(self, dropped: Sequence[str]) -> TableMapping:
        renamed = {old: new for old, new in self.entry.columns.items() if new is not None}
        return replace(self.entry, columns=renamed | dict.fromkeys(dropped))


@dataclass(frozen=True, eq=False)
class Attempt:
    """Either `cohort` or `problem` is set."""

    cohort: Cohort | None = None
    problem: InputError | None = None
    tables: Sequence[Inspected] = field(default_factory=list)

    def mapping(self) -> FileMapping:
        """What every table was taken for, to be used again."""
        return FileMapping(tuple(replace(t.entry, format=t.format or None) for t in self.tables))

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
    return Attempt(cohort, problem, tables)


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
    entry = TableMapping(table.name, given.format, columns, table.columns, given.statuses)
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
    return Inspected(table, entry, kind, taken)
