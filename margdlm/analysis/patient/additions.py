"""Readings and patients typed in by hand. They live beside the cohort, and never change it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from margdlm.analysis.patient.clinic import EPOCH, Patient
from margdlm.analysis.patient.habits import habit_of
from margdlm.analysis.patient.plans import LONGEST_HORIZON, spread_evenly
from margdlm.analysis.patient.readout import BP, medication_name
from margdlm.analysis.wording import outcome_label
from margdlm.data.cohort import POSSIBLE, Cohort, Columns
from margdlm.data.timeline import Dose
from margdlm.errors import InputError
from margdlm.fits.fit import Fit

# A value for each outcome, or None where it was not measured.
Values = tuple[float | None, ...]


@dataclass(frozen=True)
class AddedReading:
    """`day` counts from 0. `doses_since` fills any days between the record's end and that day."""

    day: int
    values: Values
    doses_since: Dose = Dose.UNKNOWN


@dataclass(frozen=True)
class TypedDoses:
    """Of the days on record, how many were missed, and how many of those in a row at the end."""

    missed: int = 0
    missed_at_end: int = 0


@dataclass(frozen=True)
class TypedPatient:
    """A record that ends on `last_day`.

    Attributes:
        doses: For each medication, or None if it is not prescribed.
        levels: The constant value of each input that is not a dose.
        readings: Each with how many days before the last it was taken.
    """

    name: str
    last_day: date
    days: int
    doses: Mapping[str, TypedDoses | None]
    covariates: Mapping[str, float | str | None] = field(default_factory=dict)
    levels: Mapping[str, float] = field(default_factory=dict)
    readings: Sequence[tuple[int, Values]] = ()


def with_reading(patient: Patient, added: AddedReading) -> Patient:
    """The patient with one more reading, and a record that runs at least to its day."""
    timeline = patient.timeline
    values = _checked(timeline.outcomes, added.values)
    if not 0 <= added.day < patient.days + LONGEST_HORIZON:
        raise InputError(
            f"A reading must fall between {patient.day_name(0, year=True)}, when the record "
            f"starts, and {patient.day_name(patient.days - 1 + LONGEST_HORIZON, year=True)}, a "
            "year after it ends. Choose another day, or start a record with New patient."
        )
    more = max(0, added.day + 1 - patient.days)
    # A day's grace for the user's time zone. A record with shifted dates may end after today.
    tomorrow = date.today() + timedelta(1)
    if patient.dated and patient.date_of(patient.days - 1) <= tomorrow < patient.date_of(added.day):
        raise InputError(
            f"{patient.day_name(added.day, year=True)} is still to come. Give the day on which "
            "the reading was taken."
        )

    def extended(doses: np.ndarray) -> np.ndarray:
        state = Dose.PAUSED if habit_of(doses).paused else added.doses_since
        state = Dose.NEVER_PRESCRIBED if doses[0] == Dose.NEVER_PRESCRIBED else state
        return np.pad(doses, (0, more), constant_values=state)

    at = np.searchsorted(timeline.reading_day, added.day, side="right")
    longer = replace(
        timeline,
        day_start=np.array([0, patient.days + more]),
        doses={name: extended(doses) for name, doses in timeline.doses.items()},
        levels={name: np.pad(v, (0, more), mode="edge") for name, v in timeline.levels.items()},
        reading_start=np.array([0, len(timeline.values) + 1]),
        reading_day=np.insert(timeline.reading_day, at, added.day),
        values=np.insert(timeline.values, at, values, axis=0),
    )
    return replace(patient, timeline=longer)


def typed_cohort(fit: Fit, typed: TypedPatient) -> Cohort:
    """A cohort of one, with the columns that the fit reads."""
    if not typed.name.strip():
        raise InputError("The patient has no name or id. Give one, to find them by.")
    if not typed.levels and not any(typed.doses.values()):
        raise InputError("No medication is prescribed, so there is nothing to draw. Tick one.")
    outcomes, last = fit.layout.outcomes, (typed.last_day - EPOCH).days
    daily = {name: _doses(name, typed.days, doses) for name, doses in typed.doses.items()}
    adherence = pd.DataFrame(
        {"day": np.arange(last - typed.days, last) + 1, **daily, **typed.levels}
    )
    for days_ago, _ in typed.readings:
        if not 0 <= days_ago < typed.days:
            raise InputError(
                f"A reading {days_ago} days ago lies outside the {typed.days} days on record. "
                "Lengthen the record, or leave that reading out."
            )
    rows = [[last - ago, *_checked(outcomes, values)] for ago, values in typed.readings]
    readings = pd.DataFrame(rows, columns=["day", *outcomes], dtype=float).astype({"day": int})
    patients = pd.DataFrame([{k: np.nan if v is None else v for k, v in typed.covariates.items()}])
    tables = patients, adherence, readings.sort_values("day", kind="stable")
    named = (table.assign(patient_id=typed.name.strip()) for table in tables)
    patients, adherence, readings = named
    return Cohort(patients, adherence, readings, dated=True, defaults=Columns())


def _doses(name: str, days: int, typed: TypedDoses | None) -> np.ndarray:
    if typed is None:
        return np.full(days, np.nan)
    if not 0 <= typed.missed_at_end <= typed.missed <= days:
        raise InputError(
            f"{medication_name(name)}: {typed.missed} missed days, {typed.missed_at_end} of them "
            f"in a row, do not fit in {days} days. Each number must be within the one before it."
        )
    earlier, scattered = days - typed.missed_at_end, typed.missed - typed.missed_at_end
    taken = ~spread_evenly(np.full(earlier, scattered / max(earlier, 1)))
    return np.pad(taken, (0, typed.missed_at_end)).astype(float)


def _checked(outcomes: tuple[str, ...], values: Values) -> list[float]:
    given = {name: v for name, v in zip(outcomes, values, strict=True) if v is not None}
    if not given:
        raise InputError("The reading has no value. Type at least one.")
    for name, value in given.items():
        low, high = POSSIBLE.get(name, (-1e12, 1e12))
        if not low <= value <= high:
            raise InputError(
                f"{outcome_label(name)} {value:g} is not a possible reading. Give a value from "
                f"{low:g} to {high:g}."
            )
    if set(BP) <= given.keys() and given["sbp"] <= given["dbp"]:
        raise InputError(
            f"Systolic {given['sbp']:g} is not above diastolic {given['dbp']:g}. Are they swapped?"
        )
    return [given.get(name, np.nan) for name in outcomes]
