"""What one patient's files hold, whatever a fit makes of it. Days count from 0."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from margdlm.analysis.patient.habits import Habit, all_medications, habit_of
from margdlm.analysis.patient.medications import Medication
from margdlm.caching import cached_property
from margdlm.data.cohort import Cohort, amount_column, is_dose_column, prescription_column
from margdlm.data.timeline import Dose
from margdlm.model.distributions import Floats

EPOCH = date(1970, 1, 1)
_NO_ROWS = np.zeros(0, int)


@dataclass(frozen=True, eq=False)
class PatientRecord:
    """
    Attributes:
        first_day: The cohort's day of day 0.
        days: How many are drawn. Readings can lie before or after them.
        values: (reading, outcome), with each reading's `reading_day`, `setting` and `time`.
        time: Minutes after midnight, or NaN.
        daily: The patient's rows of each numeric daily column, on `diary_day`.
        inputs: The dose columns that stand for the medications where none has its own.
    """

    id: str
    dated: bool
    first_day: int
    days: int
    outcomes: tuple[str, ...]
    reading_day: NDArray[np.int64]
    values: Floats
    setting: NDArray[np.object_]
    time: Floats
    diary_day: NDArray[np.int64]
    daily: Mapping[str, Floats]
    units: Mapping[str, str]
    inputs: tuple[str, ...]

    @property
    def last_day(self) -> int:
        return max([self.days - 1, *self.reading_day[-1:].tolist()])

    def day_name(self, day: int, year: bool = False) -> str:
        return day_name(self.first_day + int(day), self.dated, year)

    @cached_property
    def medications(self) -> list[Medication]:
        """Each that was ever prescribed, under its own name where the files give one."""
        if not (inputs := [name for name in self.inputs if is_dose_column(name)]):
            return []
        own = [name for name in self.daily if name.startswith("adherent_")]
        if "on_active_drug" not in inputs and (found := self._prescribed(own)):
            return found
        return self._prescribed(inputs)

    @cached_property
    def habit(self) -> Habit:
        """For all medications together."""
        return habit_of(all_medications([each.doses for each in self.medications], self.days))

    def _prescribed(self, columns: list[str]) -> list[Medication]:
        found = []
        for name in columns:
            taken, prescribed = self._on_days(name), self._on_days(prescription_column(name))
            doses = np.where(np.isnan(taken), Dose.UNKNOWN, taken).astype(np.int8)
            doses[prescribed == 0] = Dose.PAUSED
            in_use = (doses <= Dose.TAKEN).any() or (prescribed > 0).any()
            if in_use or (name in self.daily and not name.startswith("adherent_")):
                amount = amount_column(name)
                # Day 0 of the calendar was a Thursday.
                weekday = (self.first_day + 3) % 7 if self.dated else None
                unit = self.units.get(amount, "")
                found.append(Medication(name, doses, self._on_days(amount), unit, weekday))
        return found

    def _on_days(self, column: str) -> Floats:
        values = np.full(self.days, np.nan)
        if column in self.daily:
            within = (self.diary_day >= 0) & (self.diary_day < self.days)
            values[self.diary_day[within]] = self.daily[column][within]
        return values


class PatientRecords:
    """A cohort's tables as arrays, from which one patient's record is quickly cut.

    Attributes:
        reader, values, setting: For each reading, its patient's id, its outcomes and its setting.
    """

    def __init__(self, cohort: Cohort, outcomes: tuple[str, ...], inputs: tuple[str, ...]) -> None:
        self._cohort, self._outcomes, self._inputs = cohort, outcomes, inputs
        values = cohort.readings.reindex(columns=list(outcomes))
        readings = cohort.readings[held := values.notna().any(axis=1)]
        self.values = values[held].to_numpy(float)
        self.reader = pd.Index(readings["patient_id"])
        self._reading_day = readings["day"].to_numpy(np.int64)
        self.setting = np.asarray(readings.get("setting", np.full(len(readings), "")), object)
        self._time = np.asarray(readings.get("time", np.full(len(readings), np.nan)), float)
        self._diary_day = cohort.adherence["day"].to_numpy(np.int64)
        numeric = cohort.adherence.drop(columns="day").select_dtypes("number")
        self._daily = {name: numeric[name].to_numpy(float) for name in numeric}
        self._readings_of, self._days_of = _rows(readings), _rows(cohort.adherence)

    def of(self, patient_id: str, first_day: int, days: int) -> PatientRecord:
        read = self._readings_of.get(patient_id, _NO_ROWS)
        read = read[np.lexsort((self._time[read], self._reading_day[read]))]
        kept = self._days_of.get(patient_id, _NO_ROWS)
        return PatientRecord(
            id=patient_id,
            dated=self._cohort.dated,
            first_day=first_day,
            days=days,
            outcomes=self._outcomes,
            reading_day=self._reading_day[read] - first_day,
            values=self.values[read],
            setting=self.setting[read],
            time=self._time[read],
            diary_day=self._diary_day[kept] - first_day,
            daily={name: values[kept] for name, values in self._daily.items()},
            units=self._cohort.dose_units,
            inputs=self._inputs,
        )


def _rows(table: pd.DataFrame) -> dict[str, NDArray[np.int64]]:
    return table.groupby("patient_id").indices


def day_name(day: int, dated: bool, year: bool = False) -> str:
    """A cohort's day, such as "3 May" or "day 82"."""
    if not dated:
        return f"day {day}"
    when = EPOCH + timedelta(day)
    return f"{when.day} {when:%b %Y}" if year else f"{when.day} {when:%b}"
