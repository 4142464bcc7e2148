"""Every patient on their last day: who is above target, and whether missed doses are why."""

import math
from collections.abc import Callable
from contextlib import closing
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from margdlm.analysis.patient.checks import OLD_READING, disagreement
from margdlm.analysis.patient.clinic import Clinic
from margdlm.analysis.patient.habits import (
    LATELY,
    Habit,
    all_medications,
    current_medications,
    each_habit,
    each_patients_habits,
)
from margdlm.analysis.patient.measured import beyond_limits, extreme_readings
from margdlm.analysis.patient.plans import HORIZON, each_patients_inputs
from margdlm.analysis.patient.targets import Targets
from margdlm.analysis.worklist.batches import in_batches
from margdlm.analysis.worklist.last_days import LastDays
from margdlm.data.timeline import Dose, Timeline
from margdlm.model.arrays import Flags, Indices
from margdlm.model.distributions import Floats

# A patient is missing doses if they took under this share lately, or have stopped.
ADHERENT = 0.8
_GROWTH = 2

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
    rows: list[pd.DataFrame] = []
    done = shown = 0
    extreme = np.logical_or(*beyond_limits(clinic.fit.layout.outcomes, clinic.records.values))
    question = partial(_rows, clinic, targets, clinic.ids.isin(clinic.records.reader[extreme]))
    with closing(in_batches(clinic.design.timeline, question)) as batches:
        for batch in batches:
            rows.append(batch)
            done += len(batch)
            # Ever less often, so that the time spent on it stays linear.
            if so_far and _GROWTH * shown <= done < len(clinic.ids):
                so_far(_ranked(rows, clinic))
                shown = done
    return _ranked(rows, clinic)


def _ranked(rows: list[pd.DataFrame], clinic: Clinic) -> pd.DataFrame:
    table = pd.concat(rows, ignore_index=True)
    order = np.lexsort(
        (
            -table["chance_above_target"],
            -table[f"gain_{clinic.fit.layout.outcomes[0]}"].abs().round(1),
            table["group"].map(GROUPS.index),
        )
    )
    return table.iloc[order].reset_index(drop=True)


def _rows(clinic: Clinic, targets: Targets, ever_extreme: Flags, batch: Indices) -> pd.DataFrame:
    timeline, scales = clinic.design.timeline.select(batch), [clinic.scales[at] for at in batch]
    doses = all_medications(timeline.doses.values(), timeline.day_start[-1])
    overall, habits = each_habit(doses, timeline.day_start), each_patients_habits(timeline)
    last_days = LastDays(clinic.system, timeline, clinic.design.x[batch])
    levels, limits = last_days.levels(), np.array([targets.on(scale) for scale in scales])
    means, gains = levels.means.mean(axis=-1), last_days.mean_differences(*_plans(timeline, habits))
    above = np.where(np.isfinite(limits).any(axis=1), 1 - levels.chances_below(limits), np.nan)
    outside = [bool(disagreement(clinic.fit, each)) for each in last_days.agreements()]
    means[outside] = gains[outside] = above[outside] = np.nan
    last_read = np.append(np.nan, timeline.reading_day)[timeline.reading_start[1:]]
    ages = np.where(timeline.reading_counts, timeline.day_counts - 1 - last_read, np.nan)

    recent, marks = [], []
    for at, (first, end) in enumerate(pairwise(timeline.day_start.tolist())):
        recent.append(doses[max(first, end - LATELY) : end].tobytes() if habits[at] else b"")
        found = _marks(habits[at], overall[at], recent[at], ages[at]) | {OUTSIDE: outside[at]}
        if ever_extreme[batch[at]]:
            high, low = extreme_readings(clinic.record_at(batch[at]))
            found = {VERY_HIGH: len(high) > 0, VERY_LOW: len(low) > 0} | found
        marks.append(found)
    last_day = timeline.first_day + timeline.day_counts - 1
    return pd.DataFrame(
        {
            "patient_id": timeline.ids,
            "group": list(map(_group, overall, above.tolist(), marks)),
            "marks": [", ".join(filter(each.get, each)) for each in marks],
            "recent_doses": recent,
            "share_taken_lately": [h.taken_lately / (h.due_lately or np.nan) for h in overall],
            **{f"mean_{name}": means[:, k] for k, name in enumerate(timeline.outcomes)},
            "chance_above_target": above,
            **{f"gain_{name}": gains[:, k] for k, name in enumerate(timeline.outcomes)},
            "readings": timeline.reading_counts,
            "days_since_reading": ages if np.isnan(ages).any() else ages.astype(int),
            "last_day": last_day.astype("datetime64[D]").tolist()
            if clinic.cohort.dated
            else last_day,
            "scale": scales,
        }
    )


def _plans(timeline: Timeline, habits: list[dict[str, Habit]]) -> tuple[Floats, Floats]:
    """Each patient's inputs under every dose, and under "as lately"."""
    current = list(map(current_medications, habits))
    every = {name: [[name in each] for each in current] for name in timeline.doses}
    lately = {
        name: [[each[name].share_lately if name in each else 0] for each in current]
        for name in timeline.doses
    }
    return (
        each_patients_inputs(timeline, every, HORIZON),
        each_patients_inputs(timeline, lately, HORIZON),
    )


def _marks(habits: dict[str, Habit], overall: Habit, recent: bytes, age: float) -> dict[str, bool]:
    return {
        STOPPED: any(each.stopped and each.taken for each in habits.values()),
        NEVER_TOOK: any(each.due and not each.taken for each in habits.values()),
        OLD: age > OLD_READING,
        NO_READINGS: math.isnan(age),
        DOSES_UNKNOWN: recent.count(Dose.UNKNOWN) > len(recent) / 2 or overall.stale,
        PAUSED: overall.paused and bool(habits),
    }


def _group(habit: Habit, above: float, marks: dict[str, bool]) -> str:
    targeted = not math.isnan(above)
    if marks[OUTSIDE] or (targeted and marks[NO_READINGS]):
        return UNCLEAR
    if above < 0.5:
        return BELOW
    if marks[DOSES_UNKNOWN] or habit.paused or not habit.due:
        return UNCLEAR
    if marks[STOPPED] or habit.share_lately < ADHERENT:
        return ABOVE_MISSING if targeted else MISSING
    return ABOVE_TAKING if targeted else TAKING
