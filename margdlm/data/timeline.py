"""A cohort laid out day by day, each patient from their own day 1."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from margdlm.data.cohort import (
    Cohort,
    amount_column,
    is_dose_column,
    prescription_column,
    value_columns,
)
from margdlm.data.report import Finding
from margdlm.errors import InputError

READING_WINDOW = 14
# In minutes after midnight.
NOON = 12 * 60
# The input that a trial assigns, and that no patient chooses.
ASSIGNED = "on_active_drug"


class Dose(IntEnum):
    MISSED = 0
    TAKEN = 1
    UNKNOWN = 2
    PAUSED = 3
    NEVER_PRESCRIBED = 4


class Place(IntEnum):
    UNSTATED = 0
    HOME = 1
    CLINIC = 2


@dataclass(frozen=True, eq=False)
class Timeline:
    """The patients who can be analysed. Days count from 0, which is the patient's day 1.

    Patient i owns days `day_start[i]:day_start[i + 1]` of each daily array, and readings
    `reading_start[i]:reading_start[i + 1]`.

    Attributes:
        first_day: (patient,) the cohort's `day` of each patient's day 1.
        doses: For each dose input, (day,) of `Dose`.
        levels: For each other input, (day,) of its values, carried forward over unknown days.
        reading_day: (reading,) ascending within a patient.
        values: (reading, outcome), NaN where not measured.
        findings: What was assumed or left out on the way.
        amounts: For dose inputs that have them, (day,) of the amount prescribed, or NaN.
        reading_place: (reading,) of `Place`.
        reading_time: (reading,) minutes after midnight, or NaN.
        in_study: Whether these are patients of the fitted study, who share its trend.
    """

    ids: NDArray[np.object_]
    outcomes: tuple[str, ...]
    inputs: tuple[str, ...]
    first_day: NDArray[np.int64]
    day_start: NDArray[np.int64]
    doses: Mapping[str, NDArray[np.int8]]
    levels: Mapping[str, NDArray[np.float64]]
    reading_start: NDArray[np.int64]
    reading_day: NDArray[np.int64]
    values: NDArray[np.float64]
    findings: tuple[Finding, ...] = ()
    amounts: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    reading_place: NDArray[np.int8] = field(default_factory=lambda: np.zeros(0, np.int8))
    reading_time: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    in_study: bool = True

    def __post_init__(self) -> None:
        if not len(self.reading_place):
            object.__setattr__(self, "reading_place", np.zeros(len(self.values), np.int8))
        if not len(self.reading_time):
            object.__setattr__(self, "reading_time", np.full(len(self.values), np.nan))

    @classmethod
    def planned(
        cls,
        outcomes: tuple[str, ...],
        doses: Mapping[str, NDArray[np.int8]],
        day_start: ArrayLike,
        reading_start: ArrayLike | None = None,
        reading_day: ArrayLike = (),
    ) -> "Timeline":
        """Of made-up patients, whose readings have days but no values yet."""
        days, read_on = np.asarray(day_start, np.int64), np.asarray(reading_day, np.int64)
        return cls(
            ids=np.arange(len(days) - 1).astype(object),
            outcomes=outcomes,
            inputs=tuple(doses),
            first_day=np.ones(len(days) - 1, np.int64),
            day_start=days,
            doses=doses,
            levels={},
            reading_start=0 * days
            if reading_start is None
            else np.asarray(reading_start, np.int64),
            reading_day=read_on,
            values=np.full((len(read_on), len(outcomes)), np.nan),
        )

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def day_counts(self) -> NDArray[np.int64]:
        return np.diff(self.day_start)

    @property
    def reading_counts(self) -> NDArray[np.int64]:
        return np.diff(self.reading_start)

    @property
    def read_before_noon(self) -> NDArray[np.bool_]:
        """(reading,) False where the time is not known."""
        return self.reading_time < NOON

    @property
    def reading_day_counts(self) -> NDArray[np.int64]:
        """(patient,) the number of different days with a reading."""
        reader = owners(self.reading_start)
        new_day = np.diff(self.day_start[reader] + self.reading_day, prepend=-1) > 0
        return np.bincount(reader[new_day], minlength=len(self))

    def count_days(self, name: str, *states: Dose) -> NDArray[np.int64]:
        """(patient,) the number of days on which a dose input was in one of `states`."""
        return np.add.reduceat(np.isin(self.doses[name], states), self.day_start[:-1], dtype=int)

    def ever_prescribed(self, name: str) -> NDArray[np.bool_]:
        """(patient,)"""
        return np.asarray(self.doses[name][self.day_start[:-1]] != Dose.NEVER_PRESCRIBED)

    def share_taken(self, name: str) -> NDArray[np.float64]:
        """(patient,) taken days over taken and missed days; NaN where there are neither."""
        due = self.count_days(name, Dose.TAKEN, Dose.MISSED)
        return self.count_days(name, Dose.TAKEN) / np.where(due > 0, due, np.nan)

    def select(self, patients: Sequence[int] | NDArray[np.int64]) -> "Timeline":
        """The timeline of the patients at these positions."""
        patients = np.asarray(patients, dtype=np.int64)
        day_start, days = gather(self.day_start, patients)
        reading_start, readings = gather(self.reading_start, patients)
        return Timeline(
            ids=self.ids[patients],
            outcomes=self.outcomes,
            inputs=self.inputs,
            first_day=self.first_day[patients],
            day_start=day_start,
            doses={name: daily[days] for name, daily in self.doses.items()},
            levels={name: daily[days] for name, daily in self.levels.items()},
            reading_start=reading_start,
            reading_day=self.reading_day[readings],
            values=self.values[readings],
            amounts={name: daily[days] for name, daily in self.amounts.items()},
            reading_place=self.reading_place[readings],
            reading_time=self.reading_time[readings],
            in_study=self.in_study,
        )


def batches_of(costs: NDArray[np.int64], size: int) -> list[NDArray[np.int64]]:
    """The positions of `costs`, in consecutive groups that each cost about `size`."""
    batch = offsets(costs)[:-1] // size
    return np.split(np.arange(len(costs)), np.flatnonzero(np.diff(batch)) + 1)


def offsets(counts: NDArray[np.int64] | NDArray[np.bool_]) -> NDArray[np.int64]:
    """Where each of consecutive groups of these sizes starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def owners(starts: NDArray[np.int64]) -> NDArray[np.int64]:
    """The group that each element belongs to, given the groups' offsets."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def gather(
    starts: NDArray[np.int64], groups: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    return ranges(starts[groups], starts[groups + 1] - starts[groups])


def ranges(
    firsts: NDArray[np.int64], counts: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Runs of consecutive numbers, end to end, after their offsets."""
    starts = offsets(counts)
    return starts, np.repeat(firsts - starts[:-1], counts) + np.arange(starts[-1])


def paused_at_the_edges(timeline: Timeline, started: Sequence[str]) -> Timeline:
    """Days beyond the record have no drug if none was due at that end, or it had not `started`."""
    doses = dict(timeline.doses)
    for name, daily in timeline.doses.items():
        if not (unknown := daily == Dose.UNKNOWN).any():
            continue
        day, patient = np.arange(len(daily)), owners(timeline.day_start)
        first = np.minimum.reduceat(np.where(unknown, len(day) - 1, day), timeline.day_start[:-1])
        last = np.maximum.reduceat(np.where(unknown, 0, day), timeline.day_start[:-1])
        before = (day < first[patient]) & ((daily[first] == Dose.PAUSED) | (name in started))[
            patient
        ]
        after = (day > last[patient]) & (daily[last] == Dose.PAUSED)[patient]
        recorded = ~np.logical_and.reduceat(unknown, timeline.day_start[:-1])[patient]
        doses[name] = np.where((before | after) & recorded, Dose.PAUSED, daily).astype(np.int8)
    return replace(timeline, doses=doses)


def build_timeline(
    cohort: Cohort,
    outcomes: Sequence[str],
    inputs: Sequence[str],
    reading_window: int = READING_WINDOW,
    needs_inputs: bool = True,
) -> Timeline:
    """Lay out the chosen columns, keeping readings up to `reading_window` days off monitoring."""
    if inputs or needs_inputs:
        _require(cohort.adherence, inputs, "daily input", "adherence", "--inputs")
    _require(cohort.readings, outcomes, "outcome", "readings", "--outcomes")
    findings: list[Finding] = []
    if inputs:
        ids, adherence = _patients_with_a_record(cohort, inputs, findings)
    else:
        adherence = cohort.readings[["patient_id", "day"]]
        ids = pd.Index(adherence["patient_id"].unique())
    owner = ids.get_indexer(pd.Index(adherence["patient_id"]))
    day = adherence["day"].to_numpy(np.int64)
    row_start = offsets(np.bincount(owner, minlength=len(ids)))
    first, last = day[row_start[:-1]], day[row_start[1:] - 1]

    readings = cohort.readings.dropna(subset=list(outcomes), how="all")
    reader = ids.get_indexer(pd.Index(readings["patient_id"]))
    read_on = readings["day"].to_numpy(np.int64)
    near = (read_on >= first[reader] - reading_window) & (read_on <= last[reader] + reading_window)
    if (far := (reader >= 0) & ~near).any():
        message = (
            f"{far.sum():,} reading(s) lie more than {reading_window} days outside the patient's "
            "monitored period, and are left out of the analysis."
        )
        findings.append(Finding("left out", message, patients=tuple(ids[np.unique(reader[far])])))
    kept = (reader >= 0) & near
    reader, read_on = reader[kept], read_on[kept]
    np.minimum.at(first, reader, read_on)
    np.maximum.at(last, reader, read_on)

    day_start = offsets(last - first + 1)
    position = day_start[owner] + day - first[owner]

    def daily(name: str) -> NDArray[np.float64]:
        values = np.full(day_start[-1], np.nan)
        if name in adherence:
            values[position] = adherence[name].to_numpy(float)
        return values

    doses, levels = {}, {}
    for name in inputs:
        if is_dose_column(name):
            prescribed = daily(prescription_column(name))
            doses[name] = _dose_states(name, daily(name), prescribed, day_start, ids, findings)
        else:
            levels[name] = _carry_forward(name, daily(name), day_start, findings)
    amounts = {
        name: daily(amount_column(name)) for name in doses if amount_column(name) in adherence
    }
    place = np.zeros(len(readings), np.int8)
    for each in (Place.HOME, Place.CLINIC) if "setting" in readings else ():
        place[(readings["setting"] == each.name.lower()).to_numpy(bool)] = each
    return Timeline(
        ids=ids.to_numpy(object),
        outcomes=tuple(outcomes),
        inputs=tuple(inputs),
        first_day=first,
        day_start=day_start,
        doses=doses,
        levels=levels,
        reading_start=offsets(np.bincount(reader, minlength=len(ids))),
        reading_day=read_on - first[reader],
        values=readings[list(outcomes)].to_numpy(float)[kept],
        findings=tuple(findings),
        amounts=amounts,
        reading_place=place[kept],
        reading_time=readings.reindex(columns=["time"]).to_numpy(float)[kept, 0],
    )


def _require(table: pd.DataFrame, names: Sequence[str], role: str, kind: str, flag: str) -> None:
    offered = value_columns(table)
    if not names or (kind == "adherence" and table.empty):
        raise InputError(
            f"The cohort has no {role} to analyse. Add the {kind} file, or choose a column of it "
            f"(on the command line, with {flag})."
        )
    for name in names:
        if name not in offered:
            raise InputError(
                f"The {kind} table has no {role} {name!r}; it has "
                f"{', '.join(offered) or 'none'}. Add that column, or choose another with {flag}."
            )


def _patients_with_a_record(
    cohort: Cohort, inputs: Sequence[str], findings: list[Finding]
) -> tuple[pd.Index, pd.DataFrame]:
    adherence = cohort.adherence
    known = adherence[list(inputs)].notna().any(axis=1)
    for name in filter(is_dose_column, inputs):
        if (prescribed := prescription_column(name)) in adherence:
            known |= adherence[prescribed] == 0
    everyone = pd.Index(cohort.patients["patient_id"])
    recorded = everyone.isin(adherence["patient_id"][known].unique())
    if not recorded.any():
        raise InputError(
            f"No patient has a known day of {', '.join(inputs)}. Fill in that column of the "
            "adherence table, or choose another with --inputs."
        )
    if not recorded.all():
        message = (
            f"{(~recorded).sum():,} patient(s) have no adherence record, and are left out of the "
            "analysis."
        )
        findings.append(Finding("left out", message, patients=tuple(everyone[~recorded])))
        adherence = adherence[adherence["patient_id"].isin(everyone[recorded])]
    return everyone[recorded], adherence


def _dose_states(
    name: str,
    taken: NDArray[np.float64],
    prescribed: NDArray[np.float64],
    day_start: NDArray[np.int64],
    ids: pd.Index,
    findings: list[Finding],
) -> NDArray[np.int8]:
    states = np.where(np.isnan(taken), Dose.UNKNOWN, taken).astype(np.int8)
    states[prescribed == 0] = Dose.PAUSED
    if name.startswith("adherent_"):
        in_use = (states <= Dose.TAKEN) | (prescribed > 0)
        never = ~np.logical_or.reduceat(in_use, day_start[:-1])
        if never.any():
            states[np.repeat(never, np.diff(day_start))] = Dose.NEVER_PRESCRIBED
            message = (
                f"{never.sum():,} patient(s) have no dose or prescription of {name}, and are "
                "taken never to have been prescribed it."
            )
            findings.append(Finding("assumed", message, patients=tuple(ids[never])))
    if (unknown := states == Dose.UNKNOWN).any():
        affected = np.logical_or.reduceat(unknown, day_start[:-1]).sum()
        message = (
            f"{name} is unknown on {unknown.sum():,} day(s) of {affected:,} patient(s). Those "
            "days are imputed, never counted as missed."
        )
        findings.append(Finding("assumed", message))
    return states


def _carry_forward(
    name: str, values: NDArray[np.float64], day_start: NDArray[np.int64], findings: list[Finding]
) -> NDArray[np.float64]:
    if not (unknown := np.isnan(values).sum()):
        return values
    patient = owners(day_start)
    filled = pd.Series(values).groupby(patient).ffill().groupby(patient).bfill()
    message = (
        f"{name} is unknown on {unknown:,} day(s). Its last value is carried forward, and its "
        "first value back."
    )
    if absent := len(np.unique(patient[filled.isna()])):
        message += f" It is 0 for the {absent:,} patient(s) who have no value at all."
    findings.append(Finding("assumed", message))
    return filled.fillna(0.0).to_numpy()
