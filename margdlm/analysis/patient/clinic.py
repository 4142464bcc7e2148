"""A fit applied to patients, who need not have been in it."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from margdlm.analysis.patient.habits import Habit, all_medications, habit_of, habits_of
from margdlm.analysis.patient.record import EPOCH, PatientRecord, PatientRecords
from margdlm.analysis.patient.targets import CLINIC, HOME
from margdlm.analysis.patient.trajectory import DRAWS, Trajectory
from margdlm.caching import cached_property
from margdlm.data.cohort import Cohort
from margdlm.data.report import Finding
from margdlm.data.subset import patients_of
from margdlm.data.timeline import Timeline
from margdlm.errors import InputError
from margdlm.fits.fit import Fit
from margdlm.model.components.evidence import Evidence
from margdlm.model.components.measurement import Setting
from margdlm.model.distributions import Floats
from margdlm.model.system import System

# With no cohort, the level and the effects are exact within each draw, and draws differ little.
_DRAWS_ALONE = 400
_SETTINGS = "", HOME, CLINIC


@dataclass(frozen=True, eq=False)
class Patient:
    """One patient under one fit. Days count from 0, which is the patient's day 1.

    Attributes:
        timeline: Of this patient alone.
        scale: The setting whose readings the estimate is a mean of, or "" where none is known.
        findings: What was assumed in laying out a patient who was looked up alone.
    """

    fit: Fit
    system: System
    timeline: Timeline
    x: Floats
    record: PatientRecord
    scale: str
    findings: tuple[Finding, ...] = ()

    @property
    def dated(self) -> bool:
        """Whether the days have dates, as opposed to the user's own numbers."""
        return self.record.dated

    @property
    def id(self) -> str:
        return str(self.timeline.ids[0])

    @property
    def days(self) -> int:
        return int(self.timeline.day_start[-1])

    @cached_property
    def trajectory(self) -> Trajectory:
        return Trajectory(self.system, self.timeline, self.x)

    @cached_property
    def habits(self) -> dict[str, Habit]:
        """For each medication that the patient was ever prescribed."""
        return habits_of(self.timeline)

    @cached_property
    def habit(self) -> Habit:
        """For all medications together."""
        return habit_of(all_medications(self.timeline.doses.values(), self.days))

    def calendar(self, days: NDArray[np.int64] | int) -> Any:
        """These days as dates, or as the numbers that the user's files give them."""
        numbers = self.timeline.first_day[0] + days
        return numbers.astype("datetime64[D]") if self.dated else numbers

    def date_of(self, day: int) -> date:
        return EPOCH + timedelta(int(self.timeline.first_day[0] + day))

    def day_name(self, day: int, year: bool = False) -> str:
        return self.record.day_name(day, year)


class Clinic:
    """Every patient of a cohort who can be drawn under a fit."""

    def __init__(self, fit: Fit, cohort: Cohort, in_study: bool | None = None) -> None:
        """`in_study` is for a part of a cohort, or an extended record: see `Fit.in_study`."""
        if not fit.specification.dynamic:
            raise InputError(
                f"The {fit.specification.model} model has no day-by-day state, so it cannot follow "
                "a patient. Use a fit of the layered, personal or published model."
            )
        self.fit, self.cohort = fit, cohort
        self.in_study = fit.in_study(cohort) if in_study is None else in_study
        self.design = fit.design_for(
            _with_every_outcome(cohort, fit.layout.outcomes), self.in_study
        )
        self.system = fit.system(_DRAWS_ALONE if fit.layout.has(Evidence) else DRAWS)
        self.ids = pd.Index(self.design.timeline.ids)
        self.records = PatientRecords(cohort, fit.layout.outcomes, fit.layout.inputs)
        self.settings = set(self.records.setting)
        told_apart = fit.layout.find(Setting)
        at_home = bool(told_apart and told_apart.both)
        fitted_on = told_apart.scale if told_apart else ""
        counts = np.zeros((len(self.ids) + 1, len(_SETTINGS)), int)  # The last is of the unlisted.
        reader = self.ids.get_indexer(self.records.reader)
        np.add.at(counts, (reader, pd.Index(_SETTINGS).get_indexer(self.records.setting)), 1)
        self.scale = HOME if at_home else _SETTINGS[counts.sum(axis=0).argmax()] or fitted_on
        # With no offset between settings, the estimate follows whichever the patient mostly has.
        own = counts[:-1].any(axis=1) & (not at_home)
        mostly = np.take(_SETTINGS, counts[:-1].argmax(axis=1))
        self.scales: list[str] = np.where(own, mostly, self.scale).tolist()

    def patient(self, patient_id: str) -> Patient:
        if patient_id not in self.ids:
            _require_patient(self.cohort, patient_id)
            raise _no_record(patient_id, self.fit)
        return self.patient_at(self.ids.get_loc(patient_id))

    def patient_at(self, position: int) -> Patient:
        timeline, x = self.design.timeline.select([position]), self.design.x[position]
        record = self.record_at(position)
        return Patient(self.fit, self.system, timeline, x, record, self.scales[position])

    def record_at(self, position: int) -> PatientRecord:
        timeline = self.design.timeline
        days = timeline.day_start[position + 1] - timeline.day_start[position]
        return self.records.of(timeline.ids[position], int(timeline.first_day[position]), int(days))


def find_patient(fit: Fit, cohort: Cohort, patient_id: str) -> Patient:
    """One patient, whatever the fit would make of the others."""
    if (alone := only(cohort, patient_id)).adherence.empty and fit.layout.inputs:
        raise _no_record(patient_id, fit)
    clinic = Clinic(fit, alone, fit.in_study(cohort))
    return replace(clinic.patient(patient_id), findings=clinic.design.findings)


def only(cohort: Cohort, patient_id: str) -> Cohort:
    """The cohort of this patient alone."""
    _require_patient(cohort, patient_id)
    return patients_of(cohort, [patient_id])


def _require_patient(cohort: Cohort, patient_id: str) -> None:
    ids = cohort.patients["patient_id"]
    if not (ids == patient_id).any():
        alike = ids[ids.str.casefold().str.contains(patient_id.strip().casefold(), regex=False)]
        hint = "Did you mean" if len(alike) else "Use an id as the files write it, such as"
        example = (alike if len(alike) else ids).iloc[0]
        raise InputError(
            f"There is no patient {patient_id!r} in the cohort. {hint} {example!r}"
            + ("?" if len(alike) else ".")
        )


def _no_record(patient_id: str, fit: Fit) -> InputError:
    return InputError(
        f"Patient {patient_id!r} has no adherence record, so no path can be drawn. Add their "
        f"days of {', '.join(fit.layout.inputs)} to the adherence file."
    )


def _with_every_outcome(cohort: Cohort, outcomes: tuple[str, ...]) -> Cohort:
    """New patients may have no readings yet, or none of one outcome."""
    absent = [name for name in outcomes if name not in cohort.readings]
    if len(absent) == len(outcomes) and not cohort.readings.empty:
        return cohort
    return replace(cohort, readings=cohort.readings.assign(**dict.fromkeys(absent, np.nan)))
