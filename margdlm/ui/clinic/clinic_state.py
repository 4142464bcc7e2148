"""What one person has on the clinic pages, beyond the cohort. It lasts as long as their session."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import streamlit as st

from margdlm.analysis.patient.additions import AddedReading, with_reading
from margdlm.analysis.patient.clinic import Clinic, Patient, only
from margdlm.analysis.patient.one_person import suited_to, with_medications, with_setting
from margdlm.data.cohort import ONLY_PATIENT, Cohort
from margdlm.fits.fit import Fit
from margdlm.fits.one_patient import fit_one_patient
from margdlm.model.filtering import is_small
from margdlm.readers.reading import ReadOptions, Upload
from margdlm.ui.visitor import jobs, state

_KEY = "clinic.state"


@dataclass(frozen=True)
class PatientQueue:
    """The worklist as it was last shown. Its `words` hold for the fit and targets in `basis`."""

    ids: tuple[str, ...] = ()
    words: str = ""
    basis: str = ""


@dataclass(frozen=True)
class PatientFiles:
    """One person's files and typed entries, with the answers to what they leave open.

    Attributes:
        label: The patient whom they have made already, if any.
        typed: The readings that were typed, each with its date.
    """

    uploads: tuple[Upload, ...] = ()
    options: ReadOptions = field(default_factory=ReadOptions)
    label: str | None = None
    typed: str = ""


@dataclass(frozen=True, eq=False)
class Visitor:
    """A patient from outside the cohort.

    Attributes:
        cohort: Of this patient alone.
        fit: The name of the cohort's fit to apply, or None for published evidence.
        setting: Where the readings were taken of which no file says so.
        covariates: Typed in, for a cohort's fit.
        medications: Those that lower BP, if the user has said.
        files: What they were read from, until the session ends.
    """

    label: str
    cohort: Cohort
    fit: str | None = None
    setting: str = ""
    covariates: Mapping[str, float | str] = field(default_factory=dict)
    medications: tuple[str, ...] | None = None
    files: PatientFiles | None = None

    @property
    def has_unplaced_readings(self) -> bool:
        readings = self.cohort.readings
        return "setting" not in readings or bool((readings["setting"] == "").any())


@dataclass(eq=False)
class ClinicState:
    """Patients are known here by a label: their id or, for a visitor, a variant of it.

    Attributes:
        visitor: The one who is open, if any. Otherwise it is the workspace's patient.
        added: Readings typed in, by label.
        entry: What has been given so far, while a patient is being entered.
    """

    digest: str
    visitors: dict[str, Visitor] = field(default_factory=dict)
    visitor: str | None = None
    added: dict[str, list[AddedReading]] = field(default_factory=dict)
    queue: PatientQueue = field(default_factory=PatientQueue)
    entry: PatientFiles | None = None

    @property
    def entering(self) -> bool:
        return self.entry is not None

    def visitor_on_show(self) -> Visitor | None:
        return self.visitors.get(self.visitor or "")

    def clinic(self, fit: Fit) -> Clinic:
        return state.workspace().remember(
            "clinic", fit.key, lambda: Clinic(fit, state.workspace().cohort)
        )

    def chosen(self, fit: Fit) -> str:
        """The cohort's patient who is open."""
        ids, patient = self.clinic(fit).ids, state.workspace().patient
        return patient if patient and patient in ids else ids[0]

    def choose(self, label: str) -> None:
        self.visitor, self.entry = label if label in self.visitors else None, None
        if self.visitor is None:
            state.workspace().patient = label

    def readings_added(self, label: str) -> list[AddedReading]:
        return self.added.setdefault(label, [])

    def alone(self, label: str) -> Cohort:
        """This patient's own cohort, with the readings typed in."""
        added, visitor = tuple(self.readings_added(label)), self.visitors.get(label)

        def make() -> Cohort:
            if visitor:
                return reduce(with_reading, added, with_setting(visitor.cohort, visitor.setting))
            return reduce(with_reading, added, only(state.workspace().cohort, label))

        return state.workspace().remember("alone", (label, added, visitor), make)

    def patient(self, fit: Fit | None, label: str) -> Patient:
        """A visitor needs no fit."""
        alone, visitor = self.alone(label), self.visitors.get(label)

        def make() -> Patient:
            if fit is None or not is_small(len(alone.adherence) + len(alone.readings)):
                jobs.wait_for_compiler()
            if fit is None:
                own = with_medications(alone, visitor.medications if visitor else None)
                with st.spinner("Weighing this record against published trials"):
                    return Clinic(fit_one_patient(own), own).patient_at(0)
            if visitor:
                return Clinic(fit, suited_to(fit, alone, visitor.covariates)).patient_at(0)
            if self.readings_added(label):
                return Clinic(fit, alone, self.clinic(fit).in_study).patient_at(0)
            return self.clinic(fit).patient(label)

        return state.workspace().remember("patient", (fit and fit.key, alone), make)

    def admit(self, alone: Cohort, files: PatientFiles) -> None:
        """Open this person, in the place of whoever these files made before."""
        if files.label in self.visitors:
            self.change(files.label, cohort=alone, files=files, medications=None)
            self.choose(files.label)
            return
        name = alone.patients["patient_id"].iloc[0]
        name = "New patient" if name == ONLY_PATIENT else name
        taken = {*self.visitors, *state.workspace().cohort.patients["patient_id"]}
        numbered = (f"{name} ({number})" for number in range(2, len(taken) + 3))
        label = next(each for each in (name, *numbered) if each not in taken)
        self.visitors[label] = Visitor(label, alone, files=replace(files, label=label))
        self.choose(label)

    def change(self, label: str, **changes: Any) -> None:
        self.visitors[label] = replace(self.visitors[label], **changes)


def clinic_state() -> ClinicState:
    """Another cohort starts afresh, but visitors stay: its fit may be wanted for them."""
    digest = state.workspace().data.digest
    old: ClinicState = st.session_state.setdefault(_KEY, ClinicState(digest))
    if old.digest != digest:
        ids = set(state.workspace().cohort.patients["patient_id"])
        new = st.session_state[_KEY] = ClinicState(digest)
        for label, visitor in old.visitors.items():
            kept = f"{label} (added)" if label in ids else label
            files = visitor.files and replace(visitor.files, label=kept)
            new.visitors[kept] = replace(visitor, label=kept, fit=None, files=files)
            new.added[kept] = old.added.get(label, [])
    return st.session_state[_KEY]
