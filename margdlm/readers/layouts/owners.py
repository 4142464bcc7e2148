"""Whose a table is, where no column says.

The order of evidence: the user's answer, an id above the header, the name of the file or of a
folder, the name of the sheet, and last that there is only one patient. A conflict is a question.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations

import pandas as pd

from margdlm.caching import cached_property
from margdlm.data.cohort import ONLY_PATIENT
from margdlm.errors import InputError
from margdlm.readers import headers
from margdlm.readers.cells.context import Context
from margdlm.readers.cells.spellings import split_time
from margdlm.readers.headers import PATIENT_ID, squashed, words
from margdlm.readers.layouts.columns import DOSE_FORMATS, MEDICATION, READING_FORMATS, with_column
from margdlm.readers.layouts.file_names import (
    is_code,
    personal_part,
    shape,
    without_copy_number,
    without_dates,
)
from margdlm.readers.layouts.hidden_ids import refuse_several_people
from margdlm.readers.layouts.plain.keys import when_column
from margdlm.readers.layouts.plain.occasions import PLACE, setting_named
from margdlm.readers.options import WhoseFile
from margdlm.readers.table import SourceTable, listed, quoted

MEMS_NUMBER = "Identification number"
_ID_IN_TITLE = re.compile(
    r"\(ID: *([^()]*[^()\s]) *\)|"
    r"\b(?:patient|subject|participant)[ _]?(?:id|code|number) *[:=],? *([^\s,;]+)",
    re.IGNORECASE,
)
_NAME_IN_TITLE = re.compile(
    r"^(?:patient(?: name)?|name|nombre|nom|nome|naam) *(?::,?|,) *([^,;\n]+)", re.I | re.M
)
WHOSE_REMEDY = (
    "Name each file after its patient, add a column 'patient_id', or say whose it is on the Data "
    "page (--mapping)."
)
# Two exports of one monitor repeat each other's rows on the days that they share.
_SHARED_DAYS = 2


def id_key(text: str) -> str:
    """What two spellings of one id have in common."""
    return re.sub(r"^(\d+)[.,]00?$", r"\1", unicodedata.normalize("NFC", text).casefold())


def id_in_titles(table: SourceTable) -> str | None:
    match = _ID_IN_TITLE.search("\n".join(table.titles))
    return (match[1] or match[2]) if match else None


def _id_column(table: SourceTable) -> str | None:
    return next((c for c in table.find_all(*PATIENT_ID) if (table.cells[c] != "").any()), None)


def _folders(table: SourceTable) -> list[str]:
    """The paths of the folders and zips round a file, from the nearest."""
    parts = table.file.split("/")[:-1]
    return ["/".join(parts[:end]) for end in range(len(parts), 0, -1)]


def _folder_name(path: str) -> str:
    return re.sub(r"(?i)\.zip$", "", path.rpartition("/")[2])


def _kind(table: SourceTable) -> tuple[bool, bool, bool]:
    """One person has one table of each kind, as a rule."""
    places = (text for column in table.find_all(*PLACE) for text in table.cells[column].head(1))
    in_clinic = setting_named([table.stem, *places]) == "clinic"
    return table.format in DOSE_FORMATS, table.format in READING_FORMATS, in_clinic


class FileOwners:
    """Finds the patient of a table that is one patient's alone."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._tables = context.tables

    def owned(self, table: SourceTable) -> SourceTable:
        """The table with a column of ids, if it has none or the user has said whose it is."""
        if (column := table.find(*PATIENT_ID)) and not table.patient:
            return table
        if column and table.cells[column].nunique() > 1:
            raise InputError(
                f"The mapping says whose {table.name} is, but its column {quoted(column)} has "
                "several ids. Take that out of the mapping, or leave the column out."
            )
        if not table.patient:
            refuse_several_people(table)
        return with_column(table, column or "patient_id", self.ids(table))

    def ids(self, table: SourceTable) -> pd.Series:
        """The owner's id, for each row."""
        owner, how = self._owner(table)
        self._context.owners[table.name] = owner
        message = (
            f"No column gives a patient's id, so the rows are taken to be of {how}. To change "
            "that, name the file after the patient or add a column 'patient_id'."
        )
        if table.patient:
            self._context.notes.add("read", f"The rows are of {how}.", table, patients=[owner])
        else:
            self._context.notes.add("assumed", message, table, patients=[owner])
        return pd.Series(owner, index=table.cells.index, dtype="str")

    @cached_property
    def listed(self) -> dict[str, str]:
        """The ids that the cohort's files state, by `id_key`."""
        ids: set[str | None] = set()
        for table in self._tables:
            if table.patient or (column := _id_column(table)) is None:
                ids.add(table.patient or id_in_titles(table))
            else:
                ids.update(table.cells[column].unique())
        return {id_key(name): name for name in sorted(filter(None, ids), reverse=True)}

    def named_in(self, table: SourceTable) -> str | None:
        """The one listed patient whom the file, a folder or the sheet is named after."""
        names = [self._file_name(table), *map(_folder_name, _folders(table)), table.sheet]
        found = list(dict.fromkeys(filter(None, map(self._listed_in, names))))
        if len(found) > 1:
            why = f"the names of its file, folder and sheet point to {listed(found)}"
            raise self._question([table], why, found)
        return next(iter(found), None)

    def _owner(self, table: SourceTable) -> tuple[str, str]:
        if table.patient:
            return table.patient, "the patient whom you named"
        if owner := id_in_titles(table):
            return owner, "the patient named above its header"
        how = "the patient in the name of the file, folder or sheet"
        if owner := self.named_in(table):
            return owner, how
        name, everyone = self._personal_name(table), self._everyone
        names = {id_key(own): own for own in self._unlisted.values() if own}
        names |= {id_key(name): name} if name else {}
        words_only = [own for own in names.values() if not is_code(own)]
        if name and not is_code(name):
            self._refuse_doubtful_names(words_only)
            # Beside the one patient P1, a lone word is more likely a label than a second patient.
            if not (len(names) == 1 == len(everyone) and is_code(next(iter(everyone)))):
                return name, how
        elif name:
            return name, how
        candidates = sorted(everyone) + (
            sorted(names.values()) if not everyone or len(names) > 1 else []
        )
        if len(candidates) > 1:
            why = f"its name does not say which of the {len(candidates):,} patients it is of"
            raise self._question([table], why, candidates)
        if not everyone and _kind(table) in self._named_kinds:
            why = f"it may be {quoted(candidates[0])}'s, who has such a file already, or another's"
            raise self._question([table], why, candidates)
        self._refuse_rival_monitors()
        if candidates:
            return candidates[0], "the only patient of the other files"
        return ONLY_PATIENT, "one patient"

    @cached_property
    def _everyone(self) -> set[str]:
        tables = [table for table in self._tables if table.has(MEMS_NUMBER)]
        caps = {n for t in tables for n in t.cells[t.find_all(MEMS_NUMBER)[0]].unique() if n}
        return set(self.listed.values()) or caps

    @cached_property
    def _nameless(self) -> list[SourceTable]:
        """The tables of doses or readings in which nothing names the patient."""
        return [
            table
            for table in self._tables
            if any(_kind(table)[:2])
            and not (table.patient or _id_column(table) or id_in_titles(table))
            and not table.has(MEMS_NUMBER)
        ]

    @cached_property
    def _unlisted(self) -> dict[SourceTable, str]:
        """Those that are named after no listed patient, with whatever name they do have."""
        return {t: self._personal_name(t) for t in self._nameless if not self.named_in(t)}

    @cached_property
    def _stems(self) -> dict[str, set[str]]:
        stems = defaultdict(set)
        for table in self._tables:
            stems[table.file.rpartition("/")[0]].add(table.file_stem)
        return stems

    @cached_property
    def _shared_folders(self) -> set[str]:
        """A folder with a table that states ids is a study's, and no one patient's."""
        return {folder for t in self._tables if _id_column(t) for folder in _folders(t)}

    @cached_property
    def _folders_with(self) -> Counter[str]:
        return Counter(stem for stems in self._stems.values() for stem in stems)

    @cached_property
    def _sheets(self) -> dict[str, set[str]]:
        sheets = defaultdict(set)
        for table in self._nameless:
            sheets[table.file].add(personal_part(table.sheet))
        return sheets

    def _file_name(self, table: SourceTable) -> str:
        return without_copy_number(table.file_stem, self._stems[table.file.rpartition("/")[0]])

    def _listed_in(self, name: str) -> str | None:
        if id_key(name) in self.listed:
            return self.listed[id_key(name)]
        name = without_dates(name)
        parts = list(re.finditer(r"[^\W_]+(?:-[^\W_]+)*", name))
        runs = {name[a.start() : b.end()] for at, a in enumerate(parts) for b in parts[at:]}
        found = {id_key(run) for run in (*runs, personal_part(name))} & self.listed.keys()
        return self.listed[found.pop()] if len(found) == 1 else None

    def _personal_name(self, table: SourceTable) -> str:
        drugs = (text for c in table.find_all(*MEDICATION) for text in table.cells[c].unique()[:50])
        own_words = {squashed(word) for text in (*table.columns, *drugs) for word in words(text)}
        own_words = {word for word in own_words if len(word) > 2 and word.isalpha()}
        file = personal_part(self._file_name(table), own_words)
        if not file and (titled := _NAME_IN_TITLE.search("\n".join(table.titles))):
            file = titled[1].strip()
        paths = (path for path in _folders(table) if path not in self._shared_folders)
        folder = next(filter(None, (personal_part(_folder_name(path)) for path in paths)), "")
        if is_code(file) and shape(file) == shape(folder) and id_key(file) != id_key(folder):
            why = f"its name says {quoted(file)} and its folder's {quoted(folder)}"
            raise self._question([table], why, [file, folder])
        is_label = not is_code(file) and (
            is_code(folder) or self._folders_with[table.file_stem] > 1
        )
        name = folder if folder and (is_label or not file) else file
        sheet = personal_part(table.sheet, own_words)
        if not name or not sheet or len(self._sheets[table.file] - {""}) < 2:
            return name or sheet
        if is_code(name) != is_code(sheet) or (is_code(name) and shape(name) != shape(sheet)):
            return sheet if is_code(sheet) else name
        why = f"its file is called {quoted(name)} and its sheet {quoted(sheet)}"
        raise self._question([table], why, [name, sheet])

    def _refuse_doubtful_names(self, names: list[str]) -> None:
        """Words in names part people only where the same kind of table comes under each."""
        if len(names) < 2 or self.listed or self._some_kind_recurs:
            return
        why = f"their names ({listed(names)}) may be of different people"
        raise self._question([t for t, name in self._unlisted.items() if name], why, names)

    @cached_property
    def _named_kinds(self) -> set[tuple[bool, bool, bool]]:
        return {_kind(table) for table, name in self._unlisted.items() if name}

    @cached_property
    def _some_kind_recurs(self) -> bool:
        kinds = {(_kind(table), id_key(name)) for table, name in self._unlisted.items() if name}
        return len({kind for kind, _ in kinds}) < len(kinds)

    def _refuse_rival_monitors(self) -> None:
        if self._rivals:
            why = "they cover the same days with different rows, as two people's files would"
            raise self._question(self._rivals, why, sorted(self._everyone))

    @cached_property
    def _rivals(self) -> Sequence[SourceTable]:
        tables = [table for table, name in self._unlisted.items() if not is_code(name)][:50]
        facts = {table: (_part_of_day(table), *_days_and_rows(table)) for table in tables}
        for one, other in combinations(tables, 2):
            (part, days, rows), (other_part, other_days, other_rows) = facts[one], facts[other]
            alike = _kind(one) == _kind(other) and part == other_part and one.file != other.file
            shared = len(days & other_days)
            overlap = shared >= max(min(_SHARED_DAYS, len(days), len(other_days)), 1)
            differ = 2 * len(rows & other_rows) < shared
            if alike and overlap and differ and not _other_drugs(one, other):
                return one, other
        return ()

    @staticmethod
    def _question(tables: Sequence[SourceTable], why: str, candidates: Iterable[str]) -> InputError:
        names = tuple(table.name for table in tables)
        subject = f"{names[0]} has" if len(names) == 1 else f"{' and '.join(names[:4])} have"
        message = f"{subject} no column for the patient's id, and {why}. {WHOSE_REMEDY}"
        return WhoseFile(message, names, tuple(candidates))


def _part_of_day(table: SourceTable) -> set[str]:
    return {*words(table.file_stem)} & {*headers.TIMES_OF_DAY, "left", "right"}


def _days_and_rows(table: SourceTable) -> tuple[set[str], set[tuple[str, ...]]]:
    if (when := when_column(table)) is None:
        return set(), set()
    days = {split_time(text)[0] for text in table.cells[when].unique() if text}
    return days, set(table.cells.itertuples(index=False, name=None))


def _other_drugs(one: SourceTable, other: SourceTable) -> bool:
    drugs = [
        {d for c in t.find_all(*MEDICATION) for d in t.cells[c].unique()} for t in (one, other)
    ]
    return all(drugs) and drugs[0].isdisjoint(drugs[1])
