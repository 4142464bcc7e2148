"""Who is in a simulated study, which doses they take, and when they are measured.

The figures are those that Campos, Glickman and Hunter give for their cohort. Each trait is dealt
out by evenly spaced quantiles, so 503 patients match them at any seed.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from margdlm.data.timeline import Timeline, offsets, owners
from margdlm.model.arrays import Indices
from margdlm.model.distributions import Floats

PAPER_PATIENTS = 503
AGE_MEAN, AGE_SD = 60.3, 11.1
FEATURED_NUMBER = 137

_SHARE_MALE = 0.325
# The paper omits white, nicotine and prostate. Theirs are judged from its intervals' widths.
_PREVALENCE = {
    "white": 0.43,
    "obese": 0.606,
    "nicotine": 0.07,
    "hyperlipidemia": 0.571,
    "diabetes": 0.362,
    "peripheral_vascular_disease": 0.062,
    "renal_insufficiency": 0.068,
    "coronary_artery_disease": 0.149,
    "heart_failure": 0.038,
    "cerebrovascular_disease": 0.056,
}
_PROSTATE_AMONG_MEN = 0.09

# Quantile functions, as {probability: value}, drawn through the paper's summaries.
_DAYS = {0.001: 21, 0.03: 50, 0.12: 83.5, 0.25: 89, 0.5: 96, 0.75: 103, 0.87: 112.5}
_DAYS |= {0.97: 143, 0.997: 225, 0.999: 395}
_SHARE_TAKEN = {0.001: 0.089, 0.02: 0.35, 0.05: 0.56, 0.1: 0.705, 0.191: 0.798, 0.3: 0.9}
_SHARE_TAKEN |= {0.5: 0.951, 0.68: 0.988, 0.74: 1.0}
# One entry for each of the paper's patients. It pools those with 8 or more readings.
_READINGS = np.repeat(
    [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 13, 15], [226, 125, 72, 28, 16, 12, 15, 3, 2, 1, 1, 1, 1]
)
_UNKNOWN_DAYS = np.repeat(
    [0, 1, 2, 3, 4, 5, 7, 9, 12, 14, 21, 30, 48], [433, 33, 17, 5, 3, 3, 2, 2, 1, 1, 1, 1, 1]
)
_DAYS_OF_WORST_RECORD = 102
_ENROLMENT_WINDOW = 14

# After the paper's first figure: every dose for 20 days, then fewer, and none after day 38.
_FEATURED_DOSES = np.array([mark == "1" for mark in "1" * 20 + "011011010100100101" + "0" * 44])
_FEATURED_READING_DAYS = np.array([0, 17, 40, 61, 81])
_FEATURED_COVARIATES = {"age": 64.0, "sex": "female", "diabetes": 1.0, "enlarged_prostate": 0.0}


@dataclass(frozen=True, eq=False)
class Schedule:
    """Days and readings, laid out as in a `Timeline`.

    Attributes:
        taken: (day,) what the patient did, whether or not it was recorded.
        unknown: (day,) where the record fails.
    """

    day_start: Indices
    taken: NDArray[np.bool_]
    unknown: NDArray[np.bool_]
    reading_start: Indices
    reading_day: Indices

    def timeline(self, outcomes: tuple[str, ...]) -> Timeline:
        """Of the doses as they were taken, with readings yet to be made."""
        doses = {"adherent": self.taken.astype(np.int8)}
        return Timeline.planned(
            outcomes, doses, self.day_start, self.reading_start, self.reading_day
        )


def draw_covariates(patients: int, rng: np.random.Generator) -> pd.DataFrame:
    """The paper's covariates, with age both in years and as its quartile groups."""
    age_rank = _ranks(patients, rng)
    male = _ranks(patients, rng) < _SHARE_MALE
    table = pd.DataFrame(
        {
            "age": np.round(AGE_MEAN + AGE_SD * special.ndtri(age_rank.clip(0.001, 0.999))),
            **{f"age_q{q}": 1.0 * (np.ceil(4 * age_rank) == q) for q in (2, 3, 4)},
            "sex": np.where(male, "male", "female"),
            **{name: 1.0 * (_ranks(patients, rng) < p) for name, p in _PREVALENCE.items()},
            "enlarged_prostate": 0.0,
        }
    )
    table.loc[male, "enlarged_prostate"] = 1.0 * (_ranks(male.sum(), rng) < _PROSTATE_AMONG_MEN)
    if patients >= FEATURED_NUMBER:
        featured = FEATURED_NUMBER - 1
        alike = (table[list(_FEATURED_COVARIATES)] == pd.Series(_FEATURED_COVARIATES)).sum(axis=1)
        order = np.arange(patients)
        _swap(order, featured, int(alike.argmax()))
        table = table.iloc[order].reset_index(drop=True)
    return table


def draw_schedule(
    patients: int,
    rng: np.random.Generator,
    *,
    days: int | None = None,
    readings_per_patient: int | None = None,
    unknown_days: bool = True,
) -> Schedule:
    """The paper's design, but for a number of `days` or of readings that is given for everyone."""
    lengths = np.round(_deal(_DAYS, patients, rng)).astype(np.int64)
    shares = _deal(_SHARE_TAKEN, patients, rng)
    readings, unknown = (
        each[(_ranks(patients, rng) * PAPER_PATIENTS).astype(int)]
        for each in (_READINGS, _UNKNOWN_DAYS)
    )
    featured = FEATURED_NUMBER - 1
    has_featured = patients > featured and days is None
    if has_featured:
        _give(unknown, featured, 0)
    if unknown.max() == _UNKNOWN_DAYS[-1]:
        _give(lengths, int(unknown.argmax()), _DAYS_OF_WORST_RECORD)
    if has_featured:
        _give(lengths, featured, len(_FEATURED_DOSES))
        _give(shares, featured, _FEATURED_DOSES.mean())
        _give(readings, featured, len(_FEATURED_READING_DAYS))
    if days is not None:
        lengths[:] = days
    if readings_per_patient is not None:
        readings[:] = readings_per_patient

    day_start, reading_start = offsets(lengths), offsets(readings)
    taken = draw_doses(day_start, shares, rng)
    reading_day = _reading_days(lengths, reading_start, rng)
    if has_featured:
        taken[day_start[featured] : day_start[featured + 1]] = _FEATURED_DOSES
        if readings_per_patient is None:
            own = slice(reading_start[featured], reading_start[featured + 1])
            reading_day[own] = _FEATURED_READING_DAYS
    gaps = _gaps(day_start, np.minimum(unknown, (lengths - 1) // 2) * unknown_days, rng)
    return Schedule(day_start, taken, gaps, reading_start, reading_day)


def _ranks(count: int, rng: np.random.Generator) -> Floats:
    return (rng.permutation(count) + 0.5) / max(count, 1)


def _deal(quantiles: dict[float, float], count: int, rng: np.random.Generator) -> Floats:
    return np.interp(_ranks(count, rng), list(quantiles), list(quantiles.values()))


def _swap(values: np.ndarray, a: int, b: int) -> None:
    values[[a, b]] = values[[b, a]]


def _give(values: np.ndarray, patient: int, wanted: float) -> None:
    """Trade with whoever is nearest to the wanted value, so that the cohort's figures stand."""
    _swap(values, patient, int(np.abs(values - wanted).argmin()))
    values[patient] = wanted


def draw_doses(day_start: Indices, shares: Floats, rng: np.random.Generator) -> NDArray[np.bool_]:
    """Each patient misses the days on which a wandering reluctance is highest."""
    patient = owners(day_start)
    day = np.arange(len(patient)) - day_start[patient]
    memory = 0.75 ** np.arange(12)
    reluctance = np.convolve(rng.normal(size=len(day) + len(memory) - 1), memory, "valid")
    reluctance += 0.8 * rng.normal(size=len(day))
    # In those who stop it climbs, so their doses tail off first.
    stops = rng.random(len(shares)) < np.where(shares < 0.8, 0.4, 0.03)
    reluctance += 0.3 * day * stops[patient]
    order = np.argsort(reluctance + patient * (np.ptp(reluctance) + 1))
    taken = np.empty(len(day), bool)
    taken[order] = day < np.round(shares * np.diff(day_start))[patient]
    return taken


def _reading_days(lengths: Indices, reading_start: Indices, rng: np.random.Generator) -> Indices:
    """One reading near enrolment, and the others spread at random over the rest of the record."""
    counts = np.diff(reading_start)
    delay = rng.integers(1, _ENROLMENT_WINDOW, len(counts)) * (rng.random(len(counts)) < 0.4)
    first = np.minimum(delay, np.maximum(lengths // counts - 1, 0))
    opens = first + np.minimum(1, lengths / counts)
    stretch = (lengths - opens) / np.maximum(counts - 1, 1)
    patient = owners(reading_start)
    number = np.arange(len(patient)) - reading_start[patient]
    later = opens[patient] + (number - 1 + rng.random(len(patient))) * stretch[patient]
    return np.where(number == 0, first[patient], later).astype(np.int64)


def _gaps(day_start: Indices, counts: Indices, rng: np.random.Generator) -> NDArray[np.bool_]:
    """One run of unknown days in each patient, clear of their first and last day."""
    room = np.maximum(np.diff(day_start) - counts - 1, 1)
    first = day_start[:-1] + 1 + rng.integers(room)
    run_start = offsets(counts)
    unknown = np.zeros(day_start[-1], bool)
    unknown[np.repeat(first - run_start[:-1], counts) + np.arange(run_start[-1])] = True
    return unknown
