"""Readings and patients typed in by hand. They live beside the cohort, and never change it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from margdlm.analysis.patient.plans import LONGEST_HORIZON, spread_evenly
from margdlm.analysis.patient.record import EPOCH, day_name
from margdlm.analysis.patient.targets import BP
from margdlm.data.cohort import POSSIBLE, Cohort, Columns, is_dose_column
from margdlm.data.timeline import Dose
from margdlm.errors import InputError
from margdlm.fits.fit import Fit

# A value for each outcome, or None where it was not measured.
Values = tuple[float | None, ...]


@dataclass(frozen=True)
class AddedReading:
    """`day` is the cohort's. `doses_since` fills any days between the record of doses and it."""

    day: int
    outcomes: tuple[str, ...]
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


def with_reading(alone: Cohort, added: AddedReading) -> Cohort:
    """A cohort of one patient, as it would be read had the files held this reading too."""
    values = dict(zip(added.outcomes, _checked(added.outcomes, added.values), strict=True))
    _check_day(alone, added.day)
    row = pd.DataFrame([{"patient_id": alone.patients["patient_id"].iloc[0], "day": added.day}])
    readings = pd.concat([alone.readings, row.assign(**values)], ignore_index=True)
    return replace(
        alone,
        adherence=_extended(alone.adherence, added.day, added.doses_since),
        readings=readings.sort_values("day", kind="stable", ignore_index=True),
    )


def _check_day(alone: Cohort, day: int) -> None:
    days = np.concatenate([alone.adherence["day"], alone.readings["day"]])
    first, last = int(days.min()), int(days.max())
    if not first <= day <= last + LONGEST_HORIZON:
        start, end = (day_name(d, alone.dated, year=True) for d in (first, last + LONGEST_HORIZON))
        raise InputError(
            f"A reading must fall between {start}, when the record starts, and {end}, a year after "
            "it ends. Choose another day, or start a record with New patient."
        )
    # A day's grace for the user's time zone. A record with shifted dates may end after today.
    if alone.dated and last <= (date.today() - EPOCH).days + 1 < day:
        raise InputError(
            f"{day_name(day, True, year=True)} is still to come. Give the day on which the reading "
            "was taken."
        )


def _extended(adherence: pd.DataFrame, day: int, doses: Dose) -> pd.DataFrame:
    """The record of doses up to `day`. What was prescribed on its last day still is."""
    if adherence.empty or day <= (last := int(adherence["day"].iloc[-1])):
        return adherence
    more = adherence.ffill().iloc[[-1] * (day - last)].assign(day=np.arange(last, day) + 1)
    taken = np.nan if doses == Dose.UNKNOWN else float(doses)
    for name in filter(is_dose_column, adherence):
        more[name] = more[name].where(more[name].isna(), taken)
    return pd.concat([adherence, more], ignore_index=True)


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
            f"{name}: {typed.missed} missed days, {typed.missed_at_end} of them "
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
                f"{value:g} is not a possible reading. Give a value from {low:g} to {high:g}."
            )
    if set(BP) <= given.keys() and given["sbp"] <= given["dbp"]:
        raise InputError(
            f"Systolic {given['sbp']:g} is not above diastolic {given['dbp']:g}. Are they swapped?"
        )
    return [given.get(name, np.nan) for name in outcomes]
