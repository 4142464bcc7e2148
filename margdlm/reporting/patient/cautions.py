"""What must be said beside a patient's numbers. All text is plain, and names no patient."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from margdlm.analysis.patient.checks import (
    OLD_READING,
    count_left_out,
    doses_are_stale,
    level_is_rare,
    misfit,
    outside_subgroup,
    reading_age,
    readings_miss_the_diary,
    rests_on_trials,
    uninformed,
    unseen_runs,
)
from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.drug_names import is_for_bp
from margdlm.analysis.patient.habits import LATELY
from margdlm.analysis.patient.one_person import medications_for_bp, named_medications
from margdlm.analysis.patient.plans import NO_DOSES, Plan, typed_plan
from margdlm.analysis.patient.what_if import Future, WhatIf
from margdlm.data.cohort import Cohort
from margdlm.data.listing import in_words
from margdlm.fits.fit import Fit
from margdlm.model.components.baseline import PatientLevel
from margdlm.reporting.patient.measured import alerts
from margdlm.reporting.patient.readout import Readout, medication_name
from margdlm.reporting.wording import counted

ASSOCIATIONS = "Associations in one cohort, for research and teaching. Not advice on treatment."
NO_ADVICE = "Not advice on treatment."
NOT_CONVERGED = "The fit did not converge, so do not rely on these numbers."
SIMULATED_FIT = "The fit was made on simulated data, and says nothing about real patients."

_MISFITS = {
    "level": "lie far outside what this fit expects of such a patient",
    "scatter": "vary far more than this fit expects",
}


def surprise(patient: Patient) -> str:
    """Why this fit should not forecast this patient, or nothing."""
    if not (reason := misfit(patient)):
        return ""
    return (
        f"This patient's readings {_MISFITS[reason]}, so its estimates and forecasts cannot be "
        "trusted."
    )


def fit_cautions(fit: Fit, cohort: Cohort) -> Iterator[str]:
    if not fit.verdict.converged:
        yield NOT_CONVERGED
    if fit.simulated and not cohort.simulated:
        yield SIMULATED_FIT


def subgroup_caution(fit: Fit, cohort: Cohort) -> Iterator[str]:
    if count := outside_subgroup(fit, cohort):
        who = "This patient is" if len(cohort.patients) == 1 else f"{count:,} of these patients are"
        yield f"{who} not known to be in the fit's subgroup: {', '.join(fit.specification.where)}."


def file_cautions(alone: Cohort) -> Iterator[str]:
    """What one person's files lost, in full if it is one thing. Unused columns are no loss."""
    lost = [f for f in alone.report.findings if f.kind in ("left out", "flagged")]
    lost = [finding for finding in lost if finding.rows or not finding.file]
    if len(lost) == 1:
        yield in_words(lost[0])
    elif lost:
        yield "Some of the files' rows were left out or flagged: see the foot of the page."


def medication_cautions(alone: Cohort, chosen: Sequence[str] | None, control: str) -> Iterator[str]:
    """The evidence is about drugs for BP. `control` is where the user says which those are."""
    kept, said = medications_for_bp(alone, chosen), []
    if left := [name for name in named_medications(alone) if name not in kept]:
        said.append(f"Left out as not for BP: {', '.join(left)}.")
    if chosen is None and (unsure := [name for name in kept if not is_for_bp(name)]):
        said.append(f"Taken to be for BP: {', '.join(unsure)}.")
    if said:
        yield " ".join([*said, f"Change that with {control}."])


def record_cautions(patient: Patient) -> Iterator[str]:
    """For someone who is being seen now."""
    last = patient.days - 1
    if patient.dated and (age := (date.today() - patient.date_of(last)).days) > LATELY:
        when = patient.day_name(last, year=True)
        yield f"The record ends on {when}, {age:,} days ago, and all here is as of that day."


def patient_cautions(patient: Patient) -> Iterator[str]:
    age = reading_age(patient)
    if age is None:
        yield "No readings: the level is the cohort's, for a patient like this one."
    elif age > OLD_READING:
        yield f"The last reading is {age} days old, so the level leans on the model and the doses."
    if level_is_rare(patient):
        yield "Readings like these are rare in the cohort, which may pull the mean too far its way."
    if patient.habits:
        habit = patient.habit
        if readings_miss_the_diary(patient):
            first, last = (
                patient.day_name(d, year=True) for d in patient.record.diary_day[[0, -1]]
            )
            yield (
                f"No reading falls within the diary ({first} to {last}), so the readings say "
                "nothing of what doses do. Check the dates."
            )
        elif habit.unknown > habit.due or doses_are_stale(patient):
            yield (
                f"Doses are unknown on {habit.unknown:,} of {counted(patient.days, 'day')}; those "
                "are estimated from the known days."
            )
        if habit.paused:
            yield "Nothing is prescribed at the end of the record. A plan with doses resumes them."
        if len(patient.record.medications) > len(patient.habits) and "adherent" in patient.habits:
            yield "This fit takes the medications as one: a day is missed if any dose was."
    yield from model_cautions(patient.fit)


def model_cautions(fit: Fit) -> Iterator[str]:
    if fit.verdict.contradicted:
        yield fit.verdict.contradicted
    if "on_active_drug" in fit.layout.inputs:
        yield "Days off the active drug, placebo days included, are shown as missed doses."
    if not fit.layout.has(PatientLevel):
        yield (
            "The published model has no lasting differences between patients, so its forecasts "
            "drift to the cohort's level."
        )


def readings_left_out(patient: Patient) -> str:
    """The readings that the estimate does not use, in a sentence, or nothing."""
    if not (count := count_left_out(patient)):
        return ""
    window = patient.fit.specification.reading_window
    return f"Left out: {counted(count, 'reading')} over {window} days outside the record of doses."


def uninformed_caution(fit: Fit, medications: Iterable[str]) -> Iterator[str]:
    if names := uninformed(fit, medications):
        of = "doses" if len(fit.dosing_seen) == 1 else ", ".join(map(medication_name, names))
        yield f"The cohort's data hold next to nothing on the effect of {of}."


def effect_cautions(future: Future, other: Future) -> Iterator[str]:
    """For the difference between two plans."""
    fit = future.patient.fit
    yield from uninformed_caution(fit, future.differs_in(other) or future.patient.habits)
    if (unsure := future.change_from(other).sign_uncertain).any():
        yield f"It is uncertain whether doses lower or raise {Readout.of(fit).words(unsure, 'or')}."


def beyond_the_cohort(fit: Fit, taken: Mapping[str, NDArray[np.bool_]]) -> Iterator[str]:
    """Where a plan, as (future day,) taken for each medication, is an extrapolation."""
    for run in unseen_runs(fit, taken):
        of = f" of {medication_name(run.medication)}" if len(fit.dosing_seen) > 1 else ""
        yield (
            f"Beyond what the cohort did: few went over {counted(run.longest, 'day')} in a row "
            f"{'with' if run.taken else 'without'} doses{of}."
        )


def plan_cautions(what_if: WhatIf) -> list[str]:
    fit, (first, *others) = what_if.patient.fit, what_if.futures
    found = [NOT_CONVERGED] * (not fit.verdict.converged)
    found += [text for future in others for text in effect_cautions(future, first)]
    beyond = [text for future in what_if.futures for text in beyond_the_cohort(fit, future.taken)]
    followed = round(fit.counts.days / fit.counts.patients)
    if not beyond and what_if.horizon > followed and not rests_on_trials(fit):
        beyond = [f"Beyond what the cohort did: it was followed for {followed} days on average."]
    return list(dict.fromkeys(found + beyond))


def daily_cautions(patient: Patient, future: str) -> Iterator[str]:
    """What the page would say of this patient, and beside this typed plan."""
    if reason := surprise(patient):
        yield reason
    yield from alerts(patient.record, Readout.of(patient.fit))
    yield from patient_cautions(patient)
    if days := len(inputs := typed_plan(patient.timeline, future)):
        planned = Future(patient, Plan.from_inputs(patient.timeline, inputs), days)
        yield from effect_cautions(planned, Future(patient, NO_DOSES, days))
        yield from beyond_the_cohort(patient.fit, planned.taken)
