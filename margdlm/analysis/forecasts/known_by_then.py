"""What a forecast may know of a patient on the day of each reading.

A timeline is laid out with hindsight: an unknown day is imputed from both sides, a first value is
carried back, and shares run over the whole record. `record_so_far` undoes all of that.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from margdlm.data.cohort import Cohort, prescription_column
from margdlm.data.timeline import Dose, Timeline, owners
from margdlm.model.arrays import Indices
from margdlm.model.distributions import Floats
from margdlm.model.imputation import IMPUTATIONS, impute
from margdlm.model.layout import Layout
from margdlm.model.parts import Response
from margdlm.model.records import Imputations, Past, Records
from margdlm.model.system import System
from margdlm.streams import Purpose, stream


@dataclass(frozen=True, eq=False)
class Known:
    """The records as of each patient's first reading, and how later readings' regressors differ.

    Attributes:
        changes: For slots whose column is constant, (reading, imputation or 1) how much more it is.
    """

    records: Records
    changes: Mapping[int, Floats] = field(default_factory=dict)

    def level_shift(self, system: System, readings: slice) -> Floats:
        """(reading, outcome, draw) what those changes add to the patient's level."""
        shift = np.zeros((readings.stop - readings.start, *system.coefficients.shape[1:]))
        for slot, change in self.changes.items():
            each_draw = change[readings][:, np.arange(system.draws) % change.shape[1]]
            shift += each_draw[:, None] * system.coefficients[slot]
        return shift


def whole_record(timeline: Timeline, x: Floats, layout: Layout, seed: int = 0) -> Known:
    """The regressors as a fit sees them, for checking that fit."""
    return Known(Records(timeline, x, impute(timeline, layout, stream(seed, Purpose.FORECAST))))


def record_so_far(cohort: Cohort, timeline: Timeline, layout: Layout, seed: int = 0) -> Known:
    """The regressors from the record up to and including each reading's day, and no later.

    An unknown day is settled at the first reading on or after it, from the record up to then. What
    was on board before day 1 is settled at the first reading.
    """
    coding = layout.coding
    reader = owners(timeline.reading_start)
    read_at = timeline.day_start[reader] + timeline.reading_day
    baseline = coding.matrix(cohort.patients, timeline)[reader]
    begun = {
        name: timeline.reading_day >= _first_known(cohort, timeline, name)[reader]
        for name in timeline.inputs
    }
    timeline = _without_what_had_not_begun(timeline, begun)
    imputations = _imputed_so_far(timeline, layout, seed)
    for place, term in enumerate(coding.terms, start=1):
        if term.kind == "prescribed":
            baseline[:, place] = term.apply(pd.Series(1.0 * begun[term.source]))
        elif term.kind == "share":
            doses = timeline.doses[term.source]
            taken = _total_to(timeline, doses == Dose.TAKEN, read_at)
            due = _total_to(timeline, doses <= Dose.TAKEN, read_at)
            baseline[:, place] = term.apply(pd.Series(taken / np.where(due > 0, due, np.nan)))
    read, first = timeline.reading_counts > 0, timeline.reading_start[:-1]
    x, until = coding.matrix(cohort.patients, timeline), np.zeros(len(timeline), np.int64)
    x[read], until[read] = baseline[first[read]], timeline.reading_day[first[read]]
    records = Records(timeline, x, imputations, known_until=until)
    changes, slot = {}, 0
    for column in layout.columns:
        if column is layout.columns[0]:
            for number, each in enumerate(column.slots):
                changes[number] = baseline[:, [each.term]] - x[reader, each.term, None]
        elif isinstance(column.values, Response) and not column.values.speed:
            summary = column.values.signal.before
            assert summary
            so_far = summary(Past(records, reader, timeline.reading_day))
            changes[slot] = so_far - summary(records.past())[reader]
        slot += len(column.slots)
    return Known(records, {slot: change for slot, change in changes.items() if change.any()})


def _first_known(cohort: Cohort, timeline: Timeline, name: str) -> Floats:
    """(patient,) the day on which the record first shows that the patient has this input."""
    if name in timeline.doses and not name.startswith("adherent_"):
        return np.zeros(len(timeline))
    adherence = cohort.adherence
    known = adherence[name].notna()
    if name in timeline.doses and (prescribed := prescription_column(name)) in adherence:
        known = (known & (adherence[prescribed] != 0)) | (adherence[prescribed] > 0)
    first = adherence[known].groupby("patient_id")["day"].min().reindex(timeline.ids)
    return np.asarray(first.to_numpy(float, na_value=np.inf) - timeline.first_day)


def _without_what_had_not_begun(
    timeline: Timeline, begun: dict[str, NDArray[np.bool_]]
) -> Timeline:
    """Up to the last reading before an input first appears, the patient does not have it."""
    reader, patient = owners(timeline.reading_start), owners(timeline.day_start)
    day = np.arange(len(patient)) - timeline.day_start[patient]
    doses, levels = dict(timeline.doses), dict(timeline.levels)
    for name, started in begun.items():
        until = np.full(len(timeline), -1)
        np.maximum.at(until, reader[~started], timeline.reading_day[~started])
        early = day <= until[patient]
        if name in doses:
            doses[name] = np.where(early, Dose.NEVER_PRESCRIBED, doses[name]).astype(np.int8)
        else:
            levels[name] = np.where(early, 0.0, levels[name])
    return replace(timeline, doses=doses, levels=levels)


def _imputed_so_far(timeline: Timeline, layout: Layout, seed: int) -> Imputations:
    """Days after a patient's last reading bear on no forecast, and are left as taken."""
    imputations = {}
    reader = owners(timeline.reading_start)
    ends = timeline.day_start[reader] + timeline.reading_day + 1
    starts = np.maximum(np.concatenate([[0], ends[:-1]]), timeline.day_start[reader])
    for number, (name, doses) in enumerate(timeline.doses.items()):
        before = np.concatenate([[0], np.cumsum(doses == Dose.UNKNOWN)])
        imputations[name] = drawn = np.ones((before[-1], IMPUTATIONS), np.int8)
        for reading in np.flatnonzero(before[ends] > before[starts]):
            start, end, patient = starts[reading], ends[reading], reader[reading]
            past = doses[timeline.day_start[patient] : end]
            prefix = replace(timeline, day_start=np.array([0, len(past)]), doses={name: past})
            # A stream for each gap, so that not even the random numbers depend on later days.
            rng = stream(seed, Purpose.FORECAST, number, patient, len(past))
            drawn[before[start] : before[end]] = impute(prefix, layout, rng)[name][
                before[start] - before[end] :
            ]
    return imputations


def _total_to(timeline: Timeline, daily: Floats | NDArray[np.bool_], until: Indices) -> Floats:
    """(..., reading) the sum of `daily` from the patient's day 1 to the day at `until`."""
    totals = np.insert(np.cumsum(daily, axis=-1, dtype=float), 0, 0.0, axis=-1)
    first = timeline.day_start[owners(timeline.reading_start)]
    return np.asarray(totals[..., until + 1] - totals[..., first])
