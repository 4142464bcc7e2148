"""What a forecast may know of a patient on the day of each reading.

A timeline is laid out with hindsight: an unknown day is imputed from both sides, a first value is
carried back, and shares run over the whole record. `record_so_far` undoes all of that.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from margdlm.data.cohort import Cohort, prescription_column
from margdlm.data.timeline import Dose, Timeline, owners
from margdlm.inference.imputation import IMPUTATIONS, impute, imputed_inputs
from margdlm.model.coding import Coding
from margdlm.model.distributions import Floats
from margdlm.model.filter_data import Indices, known_input
from margdlm.model.specification import Specification


@dataclass(frozen=True, eq=False)
class Known:
    """The regressors of each reading's forecast.

    Attributes:
        inputs: (imputation, day, input), the model's c.
        x: (reading, term).
        summary: (imputation, reading, input), what multiplies a static model's gamma.
    """

    inputs: Floats
    x: Floats
    summary: Floats


def whole_record(
    timeline: Timeline, x: Floats, specification: Specification, seed: int = 0
) -> Known:
    """The regressors as a fit sees them, for checking that fit."""
    rng = np.random.default_rng(seed)
    inputs = imputed_inputs(timeline, specification.model, rng, _imputations(timeline))
    reader = owners(timeline.reading_start)
    summary = _summary(timeline, inputs, timeline.day_start[reader + 1] - 1, specification)
    return Known(inputs, x[reader], summary)


def record_so_far(
    cohort: Cohort, timeline: Timeline, coding: Coding, specification: Specification, seed: int = 0
) -> Known:
    """The regressors from the record up to and including each reading's day, and no later.

    An unknown day is settled at the first reading on or after it, from the record up to then.
    """
    reader = owners(timeline.reading_start)
    read_at = timeline.day_start[reader] + timeline.reading_day
    baseline = coding.matrix(cohort.patients, timeline)[reader]
    begun = {
        name: timeline.reading_day >= _first_known(cohort, timeline, name)[reader]
        for name in timeline.inputs
    }
    timeline = _without_what_had_not_begun(timeline, begun)
    inputs = _imputed_so_far(timeline, specification.model, seed)
    for place, term in enumerate(coding.terms, start=1):
        if term.kind == "prescribed":
            baseline[:, place] = term.apply(pd.Series(1.0 * begun[term.source]))
        elif term.kind == "share":
            doses = timeline.doses[term.source]
            taken = _total_to(timeline, doses == Dose.TAKEN, read_at)
            due = _total_to(timeline, doses <= Dose.TAKEN, read_at)
            baseline[:, place] = term.apply(pd.Series(taken / np.where(due > 0, due, np.nan)))
    return Known(inputs, baseline, _summary(timeline, inputs, read_at, specification))


def _imputations(timeline: Timeline) -> int:
    return IMPUTATIONS if any((d == Dose.UNKNOWN).any() for d in timeline.doses.values()) else 1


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


def _imputed_so_far(timeline: Timeline, model: str, seed: int) -> Floats:
    known = np.column_stack([known_input(timeline, name) for name in timeline.inputs])
    inputs = np.repeat(known[None], _imputations(timeline), axis=0)
    reader = owners(timeline.reading_start)
    ends = timeline.day_start[reader] + timeline.reading_day + 1
    starts = np.maximum(np.concatenate([[0], ends[:-1]]), timeline.day_start[reader])
    for number, (name, doses) in enumerate(timeline.doses.items()):
        before = np.concatenate([[0], np.cumsum(doses == Dose.UNKNOWN)])
        for reading in np.flatnonzero(before[ends] > before[starts]):
            start, end, patient = starts[reading], ends[reading], reader[reading]
            past = doses[timeline.day_start[patient] : end]
            prefix = replace(timeline, day_start=np.array([0, len(past)]), doses={name: past})
            # A stream for each gap, so that not even the random numbers depend on later days.
            rng = np.random.default_rng([seed, number, patient, len(past)])
            days = start + np.flatnonzero(doses[start:end] == Dose.UNKNOWN)
            drawn = impute(prefix, model, rng)[name][-len(days) :]
            inputs[:, days, timeline.inputs.index(name)] = drawn.T
    return inputs


def _summary(
    timeline: Timeline, inputs: Floats, until: Indices, specification: Specification
) -> Floats:
    """Each input's share of adherent days, or its mean, up to the day at `until`."""
    if specification.dynamic:
        return np.zeros((1, len(until), len(timeline.inputs)))
    summary = np.empty((len(inputs), len(until), len(timeline.inputs)))
    for place, name in enumerate(timeline.inputs):
        daily = inputs[:, :, place]
        if name in timeline.levels:
            days = _total_to(timeline, np.ones(daily.shape[1]), until)
            summary[:, :, place] = _total_to(timeline, daily, until) / days
            continue
        due = _total_to(timeline, timeline.doses[name] <= Dose.UNKNOWN, until)
        share = _total_to(timeline, daily > 0, until) / np.maximum(due, 1)
        average = specification.model == "average"
        summary[:, :, place] = share if average else share > specification.threshold
    return summary


def _total_to(timeline: Timeline, daily: Floats | NDArray[np.bool_], until: Indices) -> Floats:
    """(..., reading) the sum of `daily` from the patient's day 1 to the day at `until`."""
    totals = np.insert(np.cumsum(daily, axis=-1, dtype=float), 0, 0.0, axis=-1)
    first = timeline.day_start[owners(timeline.reading_start)]
    return np.asarray(totals[..., until + 1] - totals[..., first])
