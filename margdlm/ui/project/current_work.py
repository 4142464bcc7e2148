"""From what a visitor has open to a project, and back."""

from copy import deepcopy

import streamlit as st

from margdlm.ui.clinic.clinic_state import Visitor, clinic_state
from margdlm.ui.data.intake import intake, start_afresh
from margdlm.ui.project.contents import (
    ClinicRecord,
    FitsRecord,
    Project,
    ReadingRecord,
    VisitorRecord,
    WorkRecord,
)
from margdlm.ui.runtime.internals import Session
from margdlm.ui.visitor import jobs, state
from margdlm.ui.visitor.workspace import NamedCohort, NamedFit, Workspace

# The clinic pages keep every plan, the horizon and the target under keys that start with this.
_PLAN = "plan."


def capture() -> Project:
    workspace, clinic = state.workspace(), clinic_state()
    data = workspace.data
    cohorts = list(
        dict.fromkeys([data.cohort, *(each.cohort for each in clinic.visitors.values())])
    )
    work = WorkRecord(
        ReadingRecord(data.name, data.arguments, data.sample, data.files, data.options),
        _fits_record(workspace),
        ClinicRecord(
            workspace.patient,
            clinic.visitor,
            {
                label: VisitorRecord(cohorts.index(v.cohort), v.fit, v.setting, dict(v.covariates))
                for label, v in clinic.visitors.items()
            },
            {label: tuple(added) for label, added in clinic.added.items() if added},
            deepcopy(
                {k: v for k, v in Session.current().lasting_values().items() if k.startswith(_PLAN)}
            ),
        ),
    )
    fits = tuple(entry.fit for entry in workspace.history)
    return Project(work, workspace.priors, tuple(cohorts), fits)


def restore(project: Project) -> None:
    """Call it before the page draws its widgets. Fits of the last cohort are put away, not lost."""
    reading, saved = project.work.reading, project.work.clinic
    jobs.forget_all()
    start_afresh()
    intake().options, intake().answered_for = reading.options, reading.files
    workspace = state.workspace()
    workspace.use_cohort(
        NamedCohort(
            reading.name,
            project.cohorts[0],
            reading.arguments,
            reading.sample,
            reading.files,
            reading.options,
        )
    )
    _restore_fits(workspace, project)
    workspace.patient, workspace.notices = saved.patient, list(project.cautions)
    clinic = clinic_state()
    clinic.visitors = {
        label: Visitor(label, project.cohorts[v.cohort], v.fit, v.setting, v.covariates)
        for label, v in saved.visitors.items()
    }
    clinic.visitor = saved.visitor
    clinic.added = {label: list(added) for label, added in saved.added.items()}
    for key in [key for key in st.session_state if str(key).startswith(_PLAN)]:
        del st.session_state[key]
    for key, value in saved.plans.items():
        if key.startswith(_PLAN):
            st.session_state[key] = deepcopy(value)


def _fits_record(workspace: Workspace) -> FitsRecord:
    history = workspace.history

    def place(entry: NamedFit | None) -> int | None:
        return history.index(entry) if entry in history else None

    return FitsRecord(
        workspace.specification,
        workspace.seed,
        workspace.ess,
        tuple(entry.name for entry in history),
        tuple(n for n, entry in enumerate(history) if entry.opened),
        place(workspace.current),
        place(workspace.clinic),
        place(workspace.pinned),
    )


def _restore_fits(workspace: Workspace, project: Project) -> None:
    saved = project.work.fits
    entries = [
        NamedFit(name, fit, place in saved.opened)
        for place, (name, fit) in enumerate(zip(saved.names, project.fits, strict=True))
    ]
    workspace.take_up(entries)
    workspace.current, workspace.clinic, workspace.pinned = (
        None if place is None else entries[place]
        for place in (saved.current, saved.clinic, saved.pinned)
    )
    workspace.specification, workspace.priors = saved.specification, project.priors
    workspace.seed, workspace.ess = saved.seed, saved.ess
