"""What a format is, and what it hands on to be assembled into a cohort."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from margdlm.readers.cells.context import Context
from margdlm.readers.layouts.dose_log import DoseLog
from margdlm.readers.table import SourceTable

# With a medication's name, a daily column that is 1 where a list has that medication. It is due
# only from the first such day to the last. The column does not reach the cohort.
LISTED = "listed: "

# The columns of a piece that say whose a row is, when and where, as opposed to what was found.
KEYS = ("patient_id", "day", "time", "utc", "clock", "setting")


@dataclass(frozen=True, eq=False)
class Piece:
    """Rows for one of the cohort's three tables, in any order and not yet checked.

    Attributes:
        frame: `patient_id`, `day` (but for patients), then values as in `Cohort`. Readings may
            have a `setting`, and a `time` that is still in `utc` or else local, where midnight
            means no time unless `clock` gives the minutes. The index is the row number in the
            file, or 0 for a derived row. Rows with no id or day are left out and reported.
        dated: Whether `day` counts from 1970-01-01, as opposed to being the user's own number.
        covariates: The only columns of this piece that a fit may take unasked; None for any.
        units: The unit of each column of amounts, "" where the file gives none.
        derived: Those of them that are not the file's own columns.
        medications: Those that the file names.
    """

    frame: pd.DataFrame
    file: str = ""
    dated: bool = True
    covariates: tuple[str, ...] | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    derived: tuple[str, ...] = ()
    medications: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class TrialRecords:
    """A trial's records of dosing, with the facts and readings that bound the open ones."""

    records: pd.DataFrame
    facts: pd.DataFrame
    readings: pd.DataFrame
    dated: bool


@dataclass
class Parts:
    """
    Attributes:
        dose_logs, exposures: Records of doses, which the next stage turns into days.
        inputs: The daily inputs to fit by default, where that is not `adherent`.
    """

    patients: list[Piece] = field(default_factory=list)
    adherence: list[Piece] = field(default_factory=list)
    readings: list[Piece] = field(default_factory=list)
    dose_logs: list[DoseLog] = field(default_factory=list)
    exposures: list[TrialRecords] = field(default_factory=list)
    inputs: tuple[str, ...] | None = None

    def add(self, other: "Parts") -> None:
        self.patients += other.patients
        self.adherence += other.adherence
        self.readings += other.readings
        self.dose_logs += other.dose_logs
        self.exposures += other.exposures
        self.inputs = self.inputs or other.inputs


@dataclass(frozen=True)
class Format:
    """One kind of table. Formats that share a `read` get all their tables in one call.

    Attributes:
        key: Its name in mapping files.
        title: Its name for the user.
        fallback: Try it only after the plain form's doses and readings.
        roles: The column names that it looks for, to which a user may map their own.
    """

    key: str
    title: str
    recognises: Callable[[SourceTable], bool]
    read: Callable[[Sequence[SourceTable], Context], Parts]
    fallback: bool = False
    roles: tuple[str, ...] = ()
