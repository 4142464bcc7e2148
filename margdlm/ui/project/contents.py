"""What a project holds.

The records are the stored format, field for field, and so are the types that they name. A field may
be added with a default. Any other change needs a new version in `archive.py`, and a migration.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pydantic import JsonValue

from margdlm.analysis.patient.additions import AddedReading
from margdlm.data.cohort import Cohort
from margdlm.fits.fit import Fit
from margdlm.model.priors import Priors
from margdlm.model.specification import Specification
from margdlm.readers.options import ReadOptions


@dataclass(frozen=True)
class ReadingRecord:
    """`arguments` repeat the reading on the command line. `files` are the uploads' names."""

    name: str
    arguments: tuple[str, ...]
    sample: bool
    files: tuple[str, ...]
    options: ReadOptions


@dataclass(frozen=True)
class FitsRecord:
    """The settings of the next fit, and the history. Numbers are places in the project's fits."""

    specification: Specification
    seed: int
    ess: int
    names: tuple[str, ...]
    opened: tuple[int, ...]
    current: int | None
    clinic: int | None
    pinned: int | None


@dataclass(frozen=True)
class VisitorRecord:
    """`cohort` is its place in the project."""

    cohort: int
    fit: str | None = None
    setting: str = ""
    covariates: Mapping[str, float | str] = field(default_factory=dict)
    medications: tuple[str, ...] | None = None


@dataclass(frozen=True)
class ClinicRecord:
    patient: str | None
    visitor: str | None
    visitors: Mapping[str, VisitorRecord]
    added: Mapping[str, tuple[AddedReading, ...]]
    plans: Mapping[str, JsonValue]


@dataclass(frozen=True)
class WorkRecord:
    reading: ReadingRecord
    fits: FitsRecord
    clinic: ClinicRecord


@dataclass(frozen=True, eq=False)
class Project:
    """The first of `cohorts` is the one that is open. `cautions` arose in opening the file."""

    work: WorkRecord
    priors: Priors
    cohorts: tuple[Cohort, ...]
    fits: tuple[Fit, ...]
    cautions: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        fits, clinic = self.work.fits, self.work.clinic
        places = {*fits.opened, fits.current, fits.clinic, fits.pinned} - {None}
        if not (
            self.cohorts
            and len(fits.names) == len(self.fits)
            and places <= set(range(len(self.fits)))
            and all(0 <= each.cohort < len(self.cohorts) for each in clinic.visitors.values())
            and clinic.visitor in (None, *clinic.visitors)
        ):
            raise ValueError("The project refers to a part that it does not hold.")
