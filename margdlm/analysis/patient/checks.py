"""Whether a fit describes a patient and their plans."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from margdlm.analysis.patient.agreement import Agreement
from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.habits import STALE_DOSES, longest_run
from margdlm.data.cohort import Cohort
from margdlm.errors import InputError
from margdlm.fits.fit import Fit
from margdlm.fits.verdict import LITTLE_WEIGHT
from margdlm.model.components.baseline import PatientLevel
from margdlm.model.components.evidence import Evidence
from margdlm.model.components.measurement import WildReadings

# A reading is very unlikely if the model gives it a smaller chance.
VERY_UNLIKELY = 0.001
# A patient's level is unusual below the first chance, and outside the fit below the second. That
# comes sooner with no term for a patient's level, as forecasts then fall back to the cohort's.
_UNUSUAL, _OUTSIDE, _OUTSIDE_WITH_NO_LEVEL = 0.005, 0.00001, 0.001
# Readings scatter too widely if their mean squared surprise is above this, and not by chance.
_WIDE_SCATTER = 4
# A last reading this many days before the patient's last day says little of that day.
OLD_READING = 60


class UnseenRun(NamedTuple):
    """A plan has more days in a row, taken or not, than the `longest` that the cohort had."""

    medication: str
    taken: bool
    longest: int


def rests_on_trials(fit: Fit) -> bool:
    """Whether published evidence stands in for a cohort."""
    return fit.layout.has(Evidence)


def misfit(patient: Patient) -> Literal["level", "scatter"] | None:
    """Why this fit should not forecast this patient, if it should not."""
    return disagreement(patient.fit, patient.trajectory.agreement)


def disagreement(fit: Fit, found: Agreement) -> Literal["level", "scatter"] | None:
    outside = _OUTSIDE if fit.layout.has(PatientLevel) else _OUTSIDE_WITH_NO_LEVEL
    if found.level_chance < outside:
        return "level"
    wide = found.scatter > _WIDE_SCATTER and found.scatter_chance < VERY_UNLIKELY / 10
    return "scatter" if wide else None


def level_is_rare(patient: Patient) -> bool:
    if rests_on_trials(patient.fit):
        return False  # Its prior on the level is too wide to pull on any reading.
    return patient.trajectory.agreement.level_chance < _UNUSUAL and not misfit(patient)


def weighs_readings(fit: Fit) -> bool:
    return fit.layout.has(WildReadings)


def unlikely_readings(patient: Patient) -> NDArray[np.bool_]:
    """(reading, outcome) those given little weight or, if all count alike, those far out."""
    trajectory = patient.trajectory
    if weighs_readings(patient.fit):
        light = trajectory.reading_weights < LITTLE_WEIGHT
        return np.asarray(light[:, None] & ~np.isnan(patient.timeline.values))
    return trajectory.reading_chances < VERY_UNLIKELY


def doses_are_stale(patient: Patient) -> bool:
    """Whether the record of doses ends too long before the last day to speak for it."""
    return bool(patient.habits) and patient.habit.stale


def readings_miss_the_diary(patient: Patient) -> bool:
    days, diary = patient.record.reading_day, patient.record.diary_day
    if not patient.habits or not len(days):
        return False
    return not ((days >= diary[0]) & (days <= diary[-1] + STALE_DOSES)).any()


def reading_age(patient: Patient) -> int | None:
    """Days from the last reading to the patient's last day."""
    days = patient.timeline.reading_day
    return patient.days - 1 - int(days[-1]) if len(days) else None


def count_left_out(patient: Patient) -> int:
    """How many of the patient's readings the estimate does not use."""
    return len(patient.record.values) - len(patient.timeline.values)


def uninformed(fit: Fit, medications: Iterable[str]) -> list[str]:
    """Of these, the ones on whose effect the fit's data hold next to nothing."""
    return [name for name in medications if name in fit.verdict.uninformed]


def unseen_runs(fit: Fit, taken: Mapping[str, NDArray[np.bool_]]) -> Iterator[UnseenRun]:
    """Where a plan, as (future day,) taken for each medication, is an extrapolation."""
    if rests_on_trials(fit):
        return
    for name, days in taken.items():
        seen = fit.dosing_seen[name]
        if longest_run(days) > seen.longest_taken:
            yield UnseenRun(name, True, seen.longest_taken)
        if longest_run(~days) > seen.longest_missed:
            yield UnseenRun(name, False, seen.longest_missed)


def outside_subgroup(fit: Fit, cohort: Cohort) -> int:
    """How many of these patients the fit's filter would leave out, or cannot be shown to keep."""
    if not fit.specification.where:
        return 0
    try:
        return len(cohort.patients) - len(fit.fitted_part(cohort).patients)
    except InputError:
        return len(cohort.patients)
