"""Readings typed in by hand. They live beside the cohort, and never change it."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from margdlm.analysis.patient.plans import LONGEST_HORIZON
from margdlm.analysis.patient.record import EPOCH, day_name
from margdlm.analysis.patient.targets import BP
from margdlm.data.cohort import POSSIBLE, Cohort, is_dose_column
from margdlm.data.timeline import Dose
from margdlm.errors import InputError

# A value for each outcome, or None where it was not measured.
Values = tuple[float | None, ...]


@dataclass(frozen=True)
class AddedReading:
    """`day` is the cohort's. `doses_since` fills any days between the record of doses and it."""

    day: int
    outcomes: tuple[str, ...]
    values: Values
    doses_since: Dose = Dose.UNKNOWN
    setting: str = ""


def with_reading(alone: Cohort, added: AddedReading) -> Cohort:
    """A cohort of one patient, as it would be read had the files held this reading too."""
    values = dict(zip(added.outcomes, _checked(added.outcomes, added.values), strict=True))
    _check_day(alone, added.day)
    row = pd.DataFrame([{"patient_id": alone.patients["patient_id"].iloc[0], "day": added.day}])
    readings = pd.concat(
        [alone.readings, row.assign(**values, setting=added.setting)], ignore_index=True
    )
    readings["setting"] = readings["setting"].fillna("")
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
