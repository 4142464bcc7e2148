"""Plain summaries of a patient's readings. No model enters them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from margdlm.analysis.patient.estimate import Estimate
from margdlm.analysis.patient.habits import LATELY
from margdlm.analysis.patient.record import PatientRecord
from margdlm.analysis.patient.targets import CLINIC, HOME
from margdlm.data.timeline import NOON
from margdlm.model.arrays import Flags
from margdlm.model.distributions import Floats

WEEK = 7
# In minutes after midnight. The evening runs on until the morning starts.
_MORNING, _EVENING = 4 * 60, 17 * 60
# A reading is very high from the first limits, and very low under the second.
VERY_HIGH, VERY_LOW = {"sbp": 180, "dbp": 110}, {"sbp": 90}
TREND_DAYS, _FEWEST_TREND_DAYS = 90, 5


@dataclass(frozen=True, eq=False)
class Average:
    """(outcome,) the mean of `count` readings, the last of them on `day`."""

    values: Floats
    count: int
    day: int


@dataclass(frozen=True, eq=False)
class Week:
    overall: Average
    morning: Average | None
    evening: Average | None


@dataclass(frozen=True, eq=False)
class ReadingTrend:
    """The `change` over the last `days`, along a straight line."""

    change: Estimate
    days: int


def last_week(record: PatientRecord, setting: str) -> Week | None:
    """The record's last seven days."""
    chosen = (record.setting == setting) & (record.reading_day > record.last_day - WEEK)
    if not (overall := _average(record, chosen)):
        return None
    morning = (record.time >= _MORNING) & (record.time < NOON)
    evening = (record.time >= _EVENING) | (record.time < _MORNING)
    return Week(overall, _average(record, chosen & morning), _average(record, chosen & evening))


def last_day_read(record: PatientRecord, setting: str) -> Average | None:
    if not (chosen := record.setting == setting).any():
        return None
    return _average(record, chosen & (record.reading_day == record.reading_day[chosen][-1]))


def measured_gap(record: PatientRecord) -> Floats | None:
    """(outcome,) each clinic day less the home readings within a week of it, on average."""
    gaps = []
    for day in np.unique(record.reading_day[record.setting == CLINIC]):
        visit = _average(record, (record.setting == CLINIC) & (record.reading_day == day))
        home = _average(record, (record.setting == HOME) & (abs(record.reading_day - day) <= WEEK))
        if visit and home:
            gaps.append(visit.values - home.values)
    return _mean(np.array(gaps)) if gaps else None


def extreme_readings(record: PatientRecord) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Which recent readings are very high, and which very low. The last day read is recent."""
    days = record.reading_day
    recent = (days > record.last_day - LATELY) | (days == days[-1:])
    high, low = beyond_limits(record.outcomes, record.values)
    return np.flatnonzero(recent & high), np.flatnonzero(recent & low)


def beyond_limits(outcomes: tuple[str, ...], values: Floats) -> tuple[Flags, Flags]:
    """(reading,) whether it is very high, and whether it is very low."""
    high = values >= [VERY_HIGH.get(name, np.inf) for name in outcomes]
    low = values < [VERY_LOW.get(name, -np.inf) for name in outcomes]
    return np.asarray(high.any(axis=1)), np.asarray(low.any(axis=1))


def reading_trend(record: PatientRecord, setting: str) -> ReadingTrend | None:
    """Least squares through the daily means of one setting's last three months."""
    chosen = (record.setting == setting) & (record.reading_day > record.last_day - TREND_DAYS)
    if len(all_days := np.unique(record.reading_day[chosen])) < _FEWEST_TREND_DAYS:
        return None
    means = np.array([_mean(record.values[chosen & (record.reading_day == d)]) for d in all_days])
    span = int(np.ptp(all_days))
    change, margin = np.full((2, len(record.outcomes)), np.nan)
    for k, column in enumerate(means.T):
        if (count := int((seen := ~np.isnan(column)).sum())) >= _FEWEST_TREND_DAYS:
            x, y = all_days[seen] - all_days[seen].mean(), column[seen] - column[seen].mean()
            slope = x @ y / (x @ x)
            error = np.sqrt(((y - slope * x) ** 2).sum() / (count - 2) / (x @ x))
            change[k], margin[k] = span * slope, span * error * stdtrit(count - 2, 0.95)
    return ReadingTrend(Estimate(change, change - margin, change + margin), span + 1)


def _average(record: PatientRecord, chosen: NDArray[np.bool_]) -> Average | None:
    if not chosen.any():
        return None
    last = int(record.reading_day[chosen][-1])
    return Average(_mean(record.values[chosen]), int(chosen.sum()), last)


def _mean(values: Floats) -> Floats:
    """Down the rows, passing over NaN."""
    counts = (~np.isnan(values)).sum(axis=0)
    return np.asarray(np.nansum(values, axis=0) / np.where(counts, counts, np.nan))
