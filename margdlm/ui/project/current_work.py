"""From what a visitor has open to a project, and back."""

from copy import deepcopy
from dataclasses import replace

import streamlit as st

from margdlm.analysis.patient.additions import AddedReading
from margdlm.readers.reading import Upload
from margdlm.readers.writing import plain_files
from margdlm.ui.clinic.clinic_state import ClinicState, PatientFiles, Visitor, clinic_state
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
                label: VisitorRecord(
                    cohorts.index(v.cohort), v.fit, v.setting, dict(v.covariates), v.medications
                )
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
    _restore_patients(clinic_state(), project)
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


def _restore_patients(clinic: ClinicState, project: Project) -> None:
    """Patients who were entered here stay, under another label if the project has theirs."""
    saved = project.work.clinic
    own, own_added = clinic.visitors, clinic.added
    clinic.visitors, clinic.added = {}, {k: list(added) for k, added in saved.added.items()}
    for label, record in saved.visitors.items():
        cohort = project.cohorts[record.cohort]
        # The plain form stands in for their files, so that more can be added to it.
        uploads = tuple(
            Upload(f"saved/{name}", content) for name, content in plain_files(cohort).items()
        )
        files = PatientFiles(uploads, label=label)
        clinic.visitors[label] = Visitor(
            label, cohort, record.fit, record.setting, record.covariates, record.medications, files
        )
    for label, visitor in own.items():
        added, twin = own_added.get(label, []), clinic.visitors.get(label)
        if twin and _contents(twin, clinic.added.get(label, [])) == _contents(visitor, added):
            continue
        while label in clinic.visitors:
            label += " (earlier)"
        own_files = visitor.files and replace(visitor.files, label=label)
        clinic.visitors[label] = replace(visitor, label=label, fit=None, files=own_files)
        clinic.added[label] = added
    clinic.visitor, clinic.entry = saved.visitor, None


def _contents(visitor: Visitor, added: list[AddedReading]) -> object:
    return plain_files(visitor.cohort), added
