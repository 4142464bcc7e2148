"""What must be said beside a patient's numbers. All text is plain, and names no patient."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.habits import longest_run
from margdlm.analysis.patient.readout import Estimate, Readout, medication_name
from margdlm.analysis.wording import counted
from margdlm.data.cohort import Cohort
from margdlm.fits.fit import Fit

ASSOCIATIONS = "Associations in one cohort, for research and teaching. Not advice on treatment."
NOT_CONVERGED = "The fit did not converge, so do not rely on these numbers."
SIMULATED_FIT = "The fit was made on simulated data, and says nothing about real patients."

# A reading is very unlikely if the model gives it a smaller chance.
VERY_UNLIKELY = 0.001
# A patient's level is unusual below the first chance, and outside the fit below the second. That
# comes sooner in `published`, whose forecast for such a patient falls back to the cohort's level.
_UNUSUAL, _OUTSIDE = 0.005, {"personal": 0.00001, "published": 0.001}
# Readings scatter too widely if their mean squared surprise is above this, and not by chance.
_WIDE_SCATTER = 4
# A last reading this many days before the patient's last day says little of that day.
OLD_READING = 60


def surprise(patient: Patient) -> str:
    """Why this fit should not forecast this patient, or nothing."""
    trajectory = patient.trajectory
    scatter, scatter_chance = trajectory.scatter
    if trajectory.level_chance < _OUTSIDE[patient.fit.specification.model]:
        how = "lie far outside what this fit expects of such a patient"
    elif scatter > _WIDE_SCATTER and scatter_chance < VERY_UNLIKELY / 10:
        how = "vary far more than this fit expects"
    else:
        return ""
    return f"This patient's readings {how}, so its estimates and forecasts cannot be trusted."


def unlikely_readings(patient: Patient) -> NDArray[np.bool_]:
    """(reading, outcome)"""
    return patient.trajectory.reading_chances < VERY_UNLIKELY


def reading_age(patient: Patient) -> int | None:
    """Days from the last reading to the patient's last day."""
    days = patient.timeline.reading_day
    return patient.days - 1 - int(days[-1]) if len(days) else None


def fit_cautions(fit: Fit, cohort: Cohort) -> Iterator[str]:
    if not fit.verdict.converged:
        yield NOT_CONVERGED
    if fit.simulated and not cohort.simulated:
        yield SIMULATED_FIT


def patient_cautions(patient: Patient) -> Iterator[str]:
    age = reading_age(patient)
    if age is None:
        yield "No readings: the level is the cohort's, for a patient like this one."
    elif age > OLD_READING:
        yield f"The last reading is {age} days old, so the level leans on the cohort and the doses."
    if patient.trajectory.level_chance < _UNUSUAL and not surprise(patient):
        yield "Readings like these are rare in the cohort, which may pull the mean too far its way."
    if patient.habits:
        habit = patient.habit
        if habit.unknown > habit.due or habit.unknown_at_end >= 14:
            yield (
                f"Doses are unknown on {habit.unknown:,} of {counted(patient.days, 'day')}; those "
                "are estimated from the known days."
            )
        if habit.paused:
            yield "Nothing is prescribed at the end of the record. A plan with doses resumes them."
    yield from model_cautions(patient.fit)


def model_cautions(fit: Fit) -> Iterator[str]:
    if "on_active_drug" in fit.layout.inputs:
        yield "Days off the active drug, placebo days included, are shown as missed doses."
    if fit.specification.model == "published":
        yield (
            "The published model has no lasting differences between patients, so its forecasts "
            "drift to the cohort's level."
        )


def readings_left_out(patient: Patient, cohort: Cohort, added: int = 0) -> str:
    """Of the patient's readings in `cohort`, those not drawn, in a sentence, or nothing."""
    rows = cohort.readings[cohort.readings["patient_id"] == patient.id]
    held = rows.reindex(columns=list(patient.timeline.outcomes)).notna().any(axis=1).sum()
    if not (count := int(held) + added - len(patient.timeline.values)):
        return ""
    window = patient.fit.specification.reading_window
    return f"Left out: {counted(count, 'reading')} over {window} days outside the record of doses."


def effect_cautions(fit: Fit, change: Estimate) -> Iterator[str]:
    """For a difference between two plans."""
    readout = Readout.of(fit)
    if uninformed := [name for name in fit.verdict.uninformed if name in fit.experience]:
        of = "doses" if len(fit.experience) == 1 else ", ".join(map(medication_name, uninformed))
        yield f"The cohort's data hold next to nothing on the effect of {of}."
    if change.sign_uncertain.any():
        words = readout.words(change.sign_uncertain, "or")
        yield f"It is uncertain whether doses lower or raise {words}."


def beyond_the_cohort(fit: Fit, taken: Mapping[str, NDArray[np.bool_]]) -> Iterator[str]:
    """Where a plan, as (future day,) taken for each medication, is an extrapolation."""
    for name, days in taken.items():
        seen = fit.experience[name]
        of = f" of {medication_name(name)}" if len(fit.experience) > 1 else ""
        for run, longest, how in (
            (longest_run(days), seen.longest_taken, "with"),
            (longest_run(~days), seen.longest_missed, "without"),
        ):
            if run > longest:
                yield (
                    f"Beyond what the cohort did: few went over {counted(longest, 'day')} in a row "
                    f"{how} doses{of}."
                )
