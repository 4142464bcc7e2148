"""What a new session opens on: the sample, or whatever `margdlm app` was given."""

import threading
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from margdlm.bundle import HOME_FIT, HOME_SAMPLE, LAYERED_FIT, ROOT, SAMPLE
from margdlm.fits.fit import Fit
from margdlm.fits.storage import load_fit
from margdlm.readers.reading import read_cohort
from margdlm.simulation import home_study, study
from margdlm.ui.visitor.workspace import NamedCohort, Workspace


@dataclass(frozen=True)
class Sample:
    """A simulated cohort that ships with its fit."""

    name: str
    folder: Path
    fit: Path
    featured_patient: str


CLINIC_VISITS = Sample("Sample cohort", SAMPLE, LAYERED_FIT, study.FEATURED_PATIENT)
HOME_MONITORING = Sample(
    "Home monitoring sample", HOME_SAMPLE, HOME_FIT, home_study.FEATURED_PATIENT
)

_SAMPLE_LOCK = threading.Lock()
_given_cohort: NamedCohort | None = None
_given_fit: tuple[Fit, str] | None = None


def open_on(cohort: NamedCohort | None, fit: tuple[Fit, str] | None) -> None:
    """Give every session on this server a cohort, a fit with its name, or both."""
    global _given_cohort, _given_fit
    _given_cohort, _given_fit = cohort, fit


def anything_given() -> bool:
    return _given_cohort is not None or _given_fit is not None


def new_workspace() -> Workspace:
    workspace = Workspace(_given_cohort or sample()[0])
    if _given_cohort is None:
        open_sample(workspace)
    if _given_fit is not None:
        workspace.open_fit(*_given_fit)
    return workspace


def open_sample(workspace: Workspace, which: Sample = CLINIC_VISITS) -> None:
    data, fit = sample(which)
    workspace.use_cohort(data)
    if workspace.entry_of(fit.key) is None:
        workspace.add_fit(fit)
    workspace.patient = which.featured_patient


def sample(which: Sample = CLINIC_VISITS) -> tuple[NamedCohort, Fit]:
    """Read once, and shared by all sessions."""
    with _SAMPLE_LOCK:
        return _read_sample(which)


@cache
def _read_sample(which: Sample) -> tuple[NamedCohort, Fit]:
    arguments = (which.folder.relative_to(ROOT).as_posix(),)
    data = NamedCohort(which.name, read_cohort([which.folder]), arguments, sample=True)
    return data, load_fit(which.fit)
