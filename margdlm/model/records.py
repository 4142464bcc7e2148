"""Patients' records as a model sees them, and the occasions on which it is read or asked."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from margdlm.data.timeline import Dose, Place, Timeline, batches_of, gather, offsets, owners
from margdlm.model.arrays import Flags, Indices
from margdlm.model.distributions import Floats

# For each dose input, (unknown day, imputation) of +1 taken or -1 missed. One column alone may
# hold chances between them.
Imputations = Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Records:
    """A timeline with all that fills it in.

    Attributes:
        x: (patient, term), the intercept first.
        spread: (reading,) what each error's covariance is multiplied by. None means 1.
        known_until: (patient,) the last day that a summary of doses may use. None means all.
    """

    timeline: Timeline
    x: Floats
    imputations: Imputations = field(default_factory=dict)
    spread: Floats | None = None
    known_until: Indices | None = None

    @property
    def imputation_count(self) -> int:
        return max((doses.shape[1] for doses in self.imputations.values()), default=1)

    @property
    def spreads(self) -> Floats:
        return np.ones(len(self.timeline.values)) if self.spread is None else self.spread

    def imputed(self, name: str) -> np.ndarray:
        return self.imputations.get(name, np.zeros((0, self.imputation_count), np.int8))

    def select(self, patients: Indices) -> "Records":
        """Those of the patients at these positions."""
        timeline, imputations = self.timeline, {}
        for name, doses in self.imputations.items():
            unknown = np.flatnonzero(timeline.doses[name] == Dose.UNKNOWN)
            imputations[name] = doses[
                gather(np.searchsorted(unknown, timeline.day_start), patients)[1]
            ]
        return Records(
            timeline.select(patients),
            self.x[patients],
            imputations,
            self.spreads[gather(timeline.reading_start, patients)[1]],
            None if self.known_until is None else self.known_until[patients],
        )

    def batches(self, patients: Indices | None = None, readings: int = 10_000) -> list[Indices]:
        """These patients, or all, in groups of about so many readings."""
        patients = np.arange(len(self.timeline)) if patients is None else patients
        return [patients[at] for at in batches_of(self.timeline.reading_counts[patients], readings)]

    def past(self) -> "Past":
        until = self.timeline.day_counts - 1 if self.known_until is None else self.known_until
        return Past(self, np.arange(len(self.timeline)), until)


@dataclass(frozen=True, eq=False)
class Past:
    """For each row, a patient's days from the first to `until`."""

    records: Records
    patient: Indices
    until: Indices

    def first(self, days: int) -> "Past":
        return replace(self, until=np.minimum(self.until, days - 1))

    def total(self, daily: Floats | Flags) -> Floats:
        totals = np.concatenate([[0.0], np.cumsum(daily, dtype=float)])
        start = self.records.timeline.day_start[self.patient]
        return np.asarray(totals[start + self.until + 1] - totals[start])

    def mean(self, name: str) -> Floats:
        """(row, imputation or 1) the share of due days taken, or the mean of a quantity."""
        timeline = self.records.timeline
        if name in timeline.levels:
            return (self.total(timeline.levels[name]) / (self.until + 1))[:, None]
        doses = timeline.doses[name]
        taken = self.total(doses == Dose.TAKEN)[:, None]
        if (unknown := doses == Dose.UNKNOWN).any():
            guessed = np.insert(
                np.cumsum((self.records.imputed(name) + 1) / 2, axis=0), 0, 0, axis=0
            )
            before, start = offsets(unknown), timeline.day_start[self.patient]
            taken = taken + guessed[before[start + self.until + 1]] - guessed[before[start]]
        return np.asarray(taken / np.maximum(self.total(doses <= Dose.UNKNOWN), 1)[:, None])


@dataclass(frozen=True, eq=False)
class Occasions:
    """Every array is (occasion,). A day counts from 0, and may lie beyond the patient's record.

    Attributes:
        reading: Whether it is of a reading, and not of the mean.
    """

    timeline: Timeline
    patient: Indices
    day: Indices
    reading: Flags
    clinic: Flags
    morning: Flags

    @classmethod
    def of_readings(cls, timeline: Timeline) -> "Occasions":
        return cls(
            timeline,
            owners(timeline.reading_start),
            timeline.reading_day,
            np.ones(len(timeline.values), bool),
            timeline.reading_place == Place.CLINIC,
            timeline.read_before_noon,
        )

    @classmethod
    def of_means(
        cls, timeline: Timeline, day: ArrayLike, patient: ArrayLike = 0, clinic: bool = False
    ) -> "Occasions":
        day = np.asarray(day, np.int64)
        no = np.zeros(len(day), bool)
        return cls(timeline, np.zeros_like(day) + patient, day, no, no | clinic, no)

    @classmethod
    def of_every_day(cls, timeline: Timeline) -> "Occasions":
        patient = owners(timeline.day_start)
        return cls.of_means(
            timeline, np.arange(len(patient)) - timeline.day_start[patient], patient
        )

    def __len__(self) -> int:
        return len(self.day)

    def _arrays(self) -> tuple[np.ndarray, ...]:
        return self.patient, self.day, self.reading, self.clinic, self.morning

    def __getitem__(self, index: Indices) -> "Occasions":
        return Occasions(self.timeline, *(array[index] for array in self._arrays()))

    def __add__(self, other: "Occasions") -> "Occasions":
        pairs = zip(self._arrays(), other._arrays(), strict=True)
        return Occasions(self.timeline, *map(np.concatenate, pairs))
