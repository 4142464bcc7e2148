"""What a new session opens on: the sample, or whatever `margdlm app` was given."""

import threading
from functools import cache

from margdlm.bundle import SAMPLE, SAMPLE_FIT
from margdlm.fits.fit import Fit
from margdlm.fits.storage import load_fit
from margdlm.readers.reading import read_cohort
from margdlm.simulation.study import FEATURED_PATIENT
from margdlm.ui.visitor.workspace import NamedCohort, Workspace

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


def open_sample(workspace: Workspace) -> None:
    data, fit = sample()
    workspace.use_cohort(data)
    if all(entry.fit.key != fit.key for entry in workspace.history):
        workspace.add_fit(fit)
    workspace.patient = FEATURED_PATIENT


def sample() -> tuple[NamedCohort, Fit]:
    """Read once, and shared by all sessions."""
    with _SAMPLE_LOCK:
        return _read_sample()


@cache
def _read_sample() -> tuple[NamedCohort, Fit]:
    cohort = read_cohort([SAMPLE])
    return NamedCohort("Sample cohort", cohort, (SAMPLE.name,), sample=True), load_fit(SAMPLE_FIT)
