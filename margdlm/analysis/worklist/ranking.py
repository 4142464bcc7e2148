"""Every patient on their last day: who is above target, and whether missed doses are why."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from margdlm.analysis.patient.checks import OLD_READING, doses_are_stale, misfit, reading_age
from margdlm.analysis.patient.clinic import Clinic, Patient
from margdlm.analysis.patient.habits import LATELY, Habit, all_medications
from margdlm.analysis.patient.measured import extreme_readings
from margdlm.analysis.patient.plans import AS_LATELY, EVERY_DOSE, HORIZON
from margdlm.analysis.patient.targets import Targets, has_target
from margdlm.analysis.patient.trajectory import Trajectory
from margdlm.analysis.worklist.batches import in_batches
from margdlm.data.timeline import Dose
from margdlm.model.distributions import Floats

# A patient is missing doses if they took under this share lately, or have stopped.
ADHERENT = 0.8
_GROWTH = 1.5

ABOVE_MISSING = "Above target, missing doses"
ABOVE_TAKING = "Above target despite taking them"
BELOW = "Below target"
MISSING, TAKING = "Missing doses", "Taking doses"
UNCLEAR = "Cannot say"
GROUPS = (ABOVE_MISSING, ABOVE_TAKING, BELOW, MISSING, TAKING, UNCLEAR)

STOPPED, NEVER_TOOK, PAUSED, DOSES_UNKNOWN = "stopped", "never took", "paused", "doses unknown"
NO_READINGS, OLD, OUTSIDE = "no readings", "old reading", "outside the fit"
VERY_HIGH, VERY_LOW = "very high reading", "very low reading"
MARKS = (VERY_HIGH, VERY_LOW, STOPPED, NEVER_TOOK, OLD, NO_READINGS, DOSES_UNKNOWN, PAUSED, OUTSIDE)


def worklist(
    clinic: Clinic, targets: Targets, so_far: Callable[[pd.DataFrame], None] | None = None
) -> pd.DataFrame:
    """A row for each patient, by group and then by how much every dose would change.

    The numbers are the Patient page's own. `gain_*` is every dose less "as lately", `HORIZON`
    days on. `recent_doses` has a `Dose` for each day. A patient whose readings the fit cannot
    account for gets no estimates. `so_far` is shown the list as it grows, and may raise to stop it.
    """
    rows: list[dict[str, Any]] = []
    shown = 0
    with closing(in_batches(clinic, partial(_rows, targets=targets))) as batches:
        for batch in batches:
            rows += batch
            # Ever less often, so that the time spent on it stays linear.
            if so_far and _GROWTH * shown <= len(rows) < len(clinic.ids):
                so_far(_ranked(rows, clinic))
                shown = len(rows)
    return _ranked(rows, clinic)


def _ranked(rows: list[dict[str, Any]], clinic: Clinic) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    order = np.lexsort(
        (
            -table["chance_above_target"],
            -table[f"gain_{clinic.fit.layout.outcomes[0]}"].abs().round(1),
            table["group"].map(GROUPS.index),
        )
    )
    return table.iloc[order].reset_index(drop=True)


def _rows(patients: list[Patient], targets: Targets) -> list[dict[str, Any]]:
    plans = [(EVERY_DOSE.inputs(p, HORIZON), AS_LATELY.inputs(p, HORIZON)) for p in patients]
    gains = Trajectory.mean_differences([patient.trajectory for patient in patients], plans)
    return [_row(patient, gain, targets) for patient, gain in zip(patients, gains, strict=True)]


def _row(patient: Patient, gain: Floats, targets: Targets) -> dict[str, Any]:
    target, (high, low) = targets.on(patient.scale), extreme_readings(patient.record)
    trajectory, outcomes = patient.trajectory, patient.timeline.outcomes
    doses = all_medications(patient.timeline.doses.values(), patient.days)
    recent = doses[-LATELY:].tolist() if patient.habits else []
    habit, age, outside = patient.habit, reading_age(patient), bool(misfit(patient))
    marks = {
        VERY_HIGH: len(high) > 0,
        VERY_LOW: len(low) > 0,
        STOPPED: any(each.stopped and each.taken for each in patient.habits.values()),
        NEVER_TOOK: any(each.due and not each.taken for each in patient.habits.values()),
        OLD: age is not None and age > OLD_READING,
        NO_READINGS: age is None,
        DOSES_UNKNOWN: recent.count(Dose.UNKNOWN) > len(recent) / 2 or doses_are_stale(patient),
        PAUSED: habit.paused and bool(patient.habits),
        OUTSIDE: outside,
    }
    means = gains = np.full(len(outcomes), np.nan)
    above = np.nan
    if not outside:
        means, gains = trajectory.today.means.mean(axis=1), gain
        if has_target(target):
            above = 1 - trajectory.today.chance_below(target)
    last_day = (
        patient.date_of(patient.days - 1) if patient.dated else patient.calendar(patient.days - 1)
    )
    return {
        "patient_id": patient.id,
        "group": _group(habit, above, marks),
        "marks": ", ".join(mark for mark, applies in marks.items() if applies),
        "recent_doses": bytes(recent),
        "share_taken_lately": habit.taken_lately / habit.due_lately if habit.due else np.nan,
        **{f"mean_{name}": mean for name, mean in zip(outcomes, means, strict=True)},
        "chance_above_target": above,
        **{f"gain_{name}": gain for name, gain in zip(outcomes, gains, strict=True)},
        "readings": len(patient.timeline.values),
        "days_since_reading": np.nan if age is None else age,
        "last_day": last_day,
        "scale": patient.scale,
    }


def _group(habit: Habit, above: float, marks: dict[str, Any]) -> str:
    targeted = not np.isnan(above)
    if marks[OUTSIDE] or (targeted and marks[NO_READINGS]):
        return UNCLEAR
    if above < 0.5:
        return BELOW
    if marks[DOSES_UNKNOWN] or habit.paused or not habit.due:
        return UNCLEAR
    if marks[STOPPED] or habit.share_lately < ADHERENT:
        return ABOVE_MISSING if targeted else MISSING
    return ABOVE_TAKING if targeted else TAKING
