"""The user's corrections to what each file and column is taken for, and their JSON file."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, get_args

from margdlm.data.report import Meaning
from margdlm.errors import InputError
from margdlm.readers.table import SourceTable, listed, quoted

MAPPING_FORMAT = "margdlm-mapping"
MAPPING_VERSION = 2
IGNORE = "ignore"
MAPPING_REMEDY = "or map it on the Data page (--mapping)"
ANSWERED = ("date_order", "decimal", "time_zone")
_MAX_BYTES = 10_000_000


@dataclass(frozen=True)
class TableMapping:
    """
    Attributes:
        table: The table's name, or a pattern with * and ?.
        format: The key of its format, `ignore`, or None to leave that to be recognised.
        columns: New names for columns. None drops the column.
        header: The table's columns, by which it is known again under another name.
        statuses: What each word for a dose's status means, where margdlm cannot know.
        patient: Whose rows they all are, in a table with no ids.
    """

    table: str
    format: str | None = None
    columns: Mapping[str, str | None] = field(default_factory=dict)
    header: tuple[str, ...] = ()
    statuses: Mapping[str, Meaning] = field(default_factory=dict)
    patient: str = ""

    def names(self, table: SourceTable) -> bool:
        pattern = self.table.casefold().replace("[", "[[]")
        names = (table.name, table.name.rpartition("/")[2])
        return any(fnmatchcase(name.casefold(), pattern) for name in names)

    def dropped(self, table: SourceTable) -> list[str]:
        """The table's columns that this entry leaves out."""
        named = (table.called(old) for old, new in self.columns.items() if new is None)
        return [column for column in named if column]

    def apply(self, table: SourceTable) -> SourceTable:
        renames: dict[str, str | None] = {}
        for old, new in self.columns.items():
            if column := table.called(old):
                renames[column] = new
            elif new is not None:
                raise InputError(
                    f"The mapping renames the column {quoted(old)}, but {table.name} has only "
                    f"{listed(table.columns)}. Correct the mapping."
                )
        kept = {old: new for old in table.columns if (new := renames.get(old, old)) is not None}
        names = list(kept.values())
        if twice := next(
            (name for name in renames.values() if name and names.count(name) > 1), None
        ):
            raise InputError(
                f"The mapping gives {table.name} two columns called {quoted(twice)}. Rename or "
                "leave out one of them."
            )
        return replace(
            table,
            cells=table.cells[list(kept)].rename(columns=kept),
            padded={kept[old]: rows for old, rows in table.padded.items() if old in kept},
            format=self.format or table.format,
            statuses=self.statuses,
            patient=self.patient,
        )


@dataclass(frozen=True)
class FileMapping:
    """`answers` are reading options, which hold where the option itself is not given."""

    tables: tuple[TableMapping, ...] = ()
    answers: Mapping[str, str] = field(default_factory=dict)

    def entry_for(self, table: SourceTable, among: "list[SourceTable]") -> TableMapping | None:
        """The entry with the table's name, or else one for an absent table with its header."""
        if exact := next((entry for entry in self.tables if entry.table == table.name), None):
            return exact
        if named := next((entry for entry in self.tables if entry.names(table)), None):
            return named
        alike = (e for e in self.tables if e.format != IGNORE and e.header == table.columns)
        found = next((entry for entry in alike if not any(map(entry.names, among))), None)
        # Another file from the same device is another patient's.
        return found and replace(found, patient="")

    def with_entry(self, entry: TableMapping) -> "FileMapping":
        return replace(self, tables=(entry, *(e for e in self.tables if e.table != entry.table)))

    def to_json(self) -> str:
        tables = [
            {"table": e.table, "format": e.format, "columns": dict(e.columns), "header": e.header}
            | ({"statuses": dict(e.statuses)} if e.statuses else {})
            | ({"patient": e.patient} if e.patient else {})
            for e in self.tables
        ]
        record: dict[str, Any] = {
            "format": MAPPING_FORMAT,
            "version": MAPPING_VERSION,
            "tables": tables,
        }
        record |= {"answers": dict(self.answers)} if self.answers else {}
        return json.dumps(record, indent=2, ensure_ascii=False) + "\n"


def load_mapping(path: Path) -> FileMapping:
    try:
        with path.open("rb") as file:
            return parse_mapping(file.read(_MAX_BYTES), path.name)
    except OSError as error:
        raise InputError(
            f"Cannot read the mapping {path}: {error.strerror}. Check the path."
        ) from None


def parse_mapping(content: bytes, name: str) -> FileMapping:
    remedy = "Save it again from the Data page, or see docs/data.md for its layout."
    try:
        record = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON ({error}). {remedy}") from None
    if not isinstance(record, dict) or record.get("format") != MAPPING_FORMAT:
        raise InputError(
            f'{name} is not a mapping: it lacks "format": "{MAPPING_FORMAT}". {remedy}'
        )
    check_version(record, name, MAPPING_VERSION)
    if not isinstance(entries := record.get("tables"), list):
        raise InputError(f'{name} has no list of "tables". {remedy}')
    for number, entry in enumerate(entries, start=1):
        if problem := _problem(entry):
            raise InputError(f"{name}, table {number}: {problem}. {remedy}")
    answers = record.get("answers", {})
    if not isinstance(answers, dict) or not all(
        option in ANSWERED and isinstance(answer, str) for option, answer in answers.items()
    ):
        raise InputError(f'{name}: "answers" may give only {listed(ANSWERED)}, as text. {remedy}')
    return FileMapping(
        tuple(
            TableMapping(
                e["table"],
                e.get("format"),
                e.get("columns", {}),
                tuple(e.get("header", ())),
                e.get("statuses", {}),
                e.get("patient", "").strip(),
            )
            for e in entries
        ),
        answers,
    )


def check_version(record: Mapping[str, Any], name: str, newest: int) -> None:
    version = record.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f'{name} has no valid "version". Add "version": {newest}.')
    if version > newest:
        raise InputError(
            f"{name} is {record['format']} version {version}, and this margdlm reads up to "
            f"version {newest}. Upgrade margdlm."
        )


def _problem(entry: Any) -> str | None:
    if not isinstance(entry, dict) or not isinstance(entry.get("table"), str):
        return 'it needs a "table" with the name of a file'
    if unknown := sorted(
        entry.keys() - {"table", "format", "columns", "header", "statuses", "patient"}
    ):
        return f"there is no setting {quoted(unknown[0])}"
    if not isinstance(entry.get("format"), str | None):
        return '"format" must be text'
    if not isinstance(entry.get("patient", ""), str):
        return '"patient" must be an id, in quotes'
    columns, header = entry.get("columns", {}), entry.get("header", [])
    if not isinstance(columns, dict) or not all(
        new is None or (isinstance(new, str) and new.strip()) for new in columns.values()
    ):
        return '"columns" must give each column a new name, or null to leave it out'
    if not isinstance(header, list) or not all(isinstance(name, str) for name in header):
        return '"header" must be a list of column names'
    statuses, meanings = entry.get("statuses", {}), get_args(Meaning)
    if not isinstance(statuses, dict) or not all(said in meanings for said in statuses.values()):
        return f'"statuses" must give each word one of {listed(meanings)}'
    return None


def is_mapping(content: bytes) -> bool:
    return len(content) < _MAX_BYTES and f'"{MAPPING_FORMAT}"'.encode() in content
