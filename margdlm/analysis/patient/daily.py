"""A patient's envelope and forecast as one table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from margdlm.analysis.patient.cautions import (
    beyond_the_cohort,
    effect_cautions,
    patient_cautions,
    surprise,
)
from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.plans import NO_DOSES, Plan, typed_plan
from margdlm.analysis.patient.what_if import Future


def daily_table(patient: Patient, future: str = "") -> pd.DataFrame:
    """The mean outcomes from day 1 to the last day, then for each day of `future`, such as "110".

    Columns: day, outcome, mean, q05, q95, q25, q75, period (`past` or `future`), and `date` or,
    where the files number their days, `file_day`.
    """
    parts = [patient.trajectory.envelope]
    if len(plan := typed_plan(patient.timeline, future)):
        parts.append(patient.trajectory.forecast(plan).envelope())
    outcomes = patient.timeline.outcomes
    day = np.repeat(np.arange(patient.days + len(plan)), len(outcomes))
    return pd.DataFrame(
        {
            "day": day + 1,
            "outcome": np.tile(outcomes, patient.days + len(plan)),
            **{
                name: np.concatenate([getattr(part, name) for part in parts]).ravel()
                for name in ("mean", "q05", "q95", "q25", "q75")
            },
            "period": np.where(day < patient.days, "past", "future"),
            "date" if patient.dated else "file_day": patient.calendar(day),
        }
    )


def daily_cautions(patient: Patient, future: str) -> Iterator[str]:
    """What the page would say of this patient, and beside this typed plan."""
    if reason := surprise(patient):
        yield reason
    yield from patient_cautions(patient)
    if days := len(inputs := typed_plan(patient.timeline, future)):
        planned = Future(patient, Plan.from_inputs(patient.timeline, inputs), days)
        yield from effect_cautions(
            patient.fit, planned.change_from(Future(patient, NO_DOSES, days))
        )
        yield from beyond_the_cohort(patient.fit, planned.taken)
