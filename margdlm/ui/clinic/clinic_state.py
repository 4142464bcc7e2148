"""What one person has on the clinic pages, beyond the cohort. It lasts as long as their session."""

from dataclasses import dataclass, field
from functools import reduce

import streamlit as st

from margdlm.analysis.patient.additions import AddedReading, with_reading
from margdlm.analysis.patient.clinic import Clinic, Patient, only
from margdlm.data.cohort import Cohort
from margdlm.fits.fit import Fit
from margdlm.ui.visitor import state

_KEY = "clinic.clinic_state"


@dataclass(frozen=True)
class PatientQueue:
    """The worklist as it was last shown. Its `words` hold for the fit and targets in `basis`."""

    ids: tuple[str, ...] = ()
    words: str = ""
    basis: str = ""


@dataclass(eq=False)
class ClinicState:
    """Patients are known here by a label: their id or, for a visitor, a variant of it.

    Attributes:
        visitors: Patients from outside the cohort, each with their own cohort and id.
        visitor: The one who is open, if any. Otherwise it is the workspace's patient.
        added: Readings typed in, by label.
    """

    digest: str
    visitors: dict[str, tuple[Cohort, str]] = field(default_factory=dict)
    visitor: str | None = None
    added: dict[str, list[AddedReading]] = field(default_factory=dict)
    queue: PatientQueue = field(default_factory=PatientQueue)

    def clinic(self, fit: Fit) -> Clinic:
        return state.workspace().remember(
            "clinic", fit.key, lambda: Clinic(fit, state.workspace().cohort)
        )

    def labels(self, fit: Fit) -> list[str]:
        return [*self.visitors, *self.clinic(fit).ids.tolist()]

    def chosen(self, fit: Fit) -> str:
        ids, patient = self.clinic(fit).ids, state.workspace().patient
        return self.visitor or (patient if patient and patient in ids else ids[0])

    def choose(self, label: str) -> None:
        self.visitor = label if label in self.visitors else None
        if self.visitor is None:
            state.workspace().patient = label

    def cohort_of(self, label: str) -> Cohort:
        return self.visitors[label][0] if label in self.visitors else state.workspace().cohort

    def readings_added(self, label: str) -> list[AddedReading]:
        return self.added.setdefault(label, [])

    def record(self, fit: Fit, label: str) -> Cohort:
        """This patient alone, with the readings typed in."""
        added = tuple(self.readings_added(label))

        def make() -> Cohort:
            cohort, patient_id = self.visitors.get(label) or (state.workspace().cohort, label)
            return reduce(with_reading, added, only(cohort, patient_id, fit))

        return state.workspace().remember("record", (label, added), make)

    def patient(self, fit: Fit, label: str) -> Patient:
        record = self.record(fit, label)

        def make() -> Patient:
            if label in self.visitors or self.readings_added(label):
                return Clinic(fit, record).patient_at(0)
            return self.clinic(fit).patient(label)

        return state.workspace().remember("patient", (fit.key, record), make)

    def admit(self, fit: Fit, cohort: Cohort) -> None:
        """Add every patient of another cohort whom the fit can draw, and open the first."""
        taken, labels = set(self.labels(fit)), []
        for patient_id in Clinic(fit, cohort).ids:
            label, number = f"{patient_id} (added)", 1
            while label in taken:
                number += 1
                label = f"{patient_id} (added {number})"
            self.visitors[label] = cohort, patient_id
            labels.append(label)
        self.choose(labels[0])


def clinic_state() -> ClinicState:
    digest = state.workspace().data.digest
    if _KEY not in st.session_state or st.session_state[_KEY].digest != digest:
        st.session_state[_KEY] = ClinicState(digest)
    return st.session_state[_KEY]
