"""Records and occasions, packed into the flat arrays that the compiled code reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margdlm.data.timeline import Dose, offsets, owners, ranges
from margdlm.model.arrays import Indices, Rows, Runs, Terms
from margdlm.model.distributions import Floats
from margdlm.model.layout import Layout
from margdlm.model.parts import Response, Signal
from margdlm.model.records import Occasions, Records


class Course(NamedTuple):
    """One signal over all patients' days.

    Attributes:
        value: (day,), NaN where it is imputed.
        imputed: (such a day, imputation).
        doublings: (day,) of the amount over the usual one, or None where amounts do not count.
        before: (patient, imputation or 1) the response before `first_day`.
        first_day: None if no day moves it.
    """

    value: Floats
    imputed: NDArray[np.int8]
    doublings: Floats | None
    before: Floats
    first_day: int | None


class Packed(NamedTuple):
    """`amounts` is what `System.potency` takes."""

    runs: Runs
    rows: Rows
    terms: Terms
    amounts: list[tuple[int, float]]


def courses_of(layout: Layout, records: Records) -> list[Course]:
    return [_course(response, records) for response in layout.responses]


def _course(response: Response, records: Records) -> Course:
    signal, timeline = response.signal, records.timeline
    imputed = np.zeros((0, records.imputation_count), np.int8)
    if signal.input is None:
        value = np.zeros(timeline.day_start[-1])
    elif signal.input in timeline.levels:
        value = timeline.levels[signal.input]
    else:
        of_dose = np.zeros(len(Dose))
        of_dose[[Dose.MISSED, Dose.PAUSED]] = signal.missed
        of_dose[[Dose.TAKEN, Dose.UNKNOWN]] = 1, np.nan
        value = of_dose[timeline.doses[signal.input]]
        guessed = signal.missed + (1 - signal.missed) * (records.imputed(signal.input) + 1) / 2
        if records.imputation_count == 1:
            value[np.isnan(value)] = guessed[:, 0]
        else:
            imputed = guessed.astype(np.int8)
    before = signal.before(records.past()) if signal.before else np.zeros((len(timeline), 1))
    first_day = signal.first_day if response.speed else None
    return Course(value, imputed, _doublings(signal, records), before, first_day)


def _doublings(signal: Signal, records: Records) -> Floats | None:
    if not (signal.slope and signal.amount_of) or signal.amount_of not in records.timeline.amounts:
        return None
    amounts = records.timeline.amounts[signal.amount_of]
    return np.log2(np.where(amounts > 0, amounts / signal.usual_amount, 1.0))


def pack(
    layout: Layout,
    courses: Sequence[Course],
    x: Floats,
    at: Occasions,
    y: Floats | None = None,
    spread: Floats | None = None,
    answer: Indices | None = None,
    after: int | None = None,
) -> Packed:
    """Pack occasions that are in order of patient and day. With no `y`, each one only asks.

    Args:
        answer: (occasion,) as `Rows.answer`.
        after: For one patient's future, the last day that the filter has reached. The courses
            then begin on the day after it.
    """
    patients, count = len(x), len(at)
    start = np.searchsorted(at.patient, np.arange(patients + 1))
    gap = at.day.copy()
    gap[1:] -= at.day[:-1] * (at.patient[1:] == at.patient[:-1])
    day_start, days_in = at.timeline.day_start, at.day + 1
    if any(signal.after_mornings for signal in layout.signals):
        days_in = days_in - at.morning
    if after is not None:
        gap[:1] -= after
        day_start, days_in = np.array([0, at.day[-1] - after]), days_in - after - 1
    # One number that sorts by patient, and then by the days of doses that a row has seen.
    stops, stop = np.unique(day_start[at.patient] + at.patient + days_in, return_inverse=True)
    stop_start = np.searchsorted(stops, day_start + np.arange(patients + 1))
    rows = Rows(
        start,
        gap,
        stop - stop_start[at.patient],
        np.full((count, len(layout.outcomes)), np.nan) if y is None else np.ascontiguousarray(y),
        at.clinic.astype(np.int64) * (len(layout.errors) - 1),
        np.ones(count) if spread is None else spread,
        fixed_columns(layout, at),
        at.reading,
        np.arange(count) if answer is None else answer,
    )
    runs, amounts = _runs(courses, day_start, stop_start, stops - owners(stop_start))
    return Packed(runs, rows, _terms(layout, x), amounts)


def fixed_columns(layout: Layout, at: Occasions) -> Floats:
    """As `Rows.fixed`."""
    fixed = [c.values(at) for c in layout.columns if not isinstance(c.values, Response)]
    return np.ascontiguousarray(np.array(fixed).T)


def _runs(
    courses: Sequence[Course], day_start: Indices, stop_start: Indices, stop_end: Indices
) -> tuple[Runs, list[tuple[int, float]]]:
    """`stop_end` is the place, among all days, of the first day that each stop has not seen."""
    patients, patient = len(day_start) - 1, owners(stop_start)
    imputations = max((course.imputed.shape[1] for course in courses), default=1)
    start = np.empty((len(courses), len(stop_end) + 1), np.int64)
    before = np.empty(
        (patients, len(courses), max((c.before.shape[1] for c in courses), default=1))
    )
    amount_before = np.zeros((patients, len(courses)), np.int64)
    none = np.zeros(0, np.int64)
    parts = [(none, np.zeros(0), none, none, np.zeros((0, imputations), np.int8))]
    amounts: list[tuple[int, float]] = []
    run_count = imputed_count = 0
    for number, course in enumerate(courses):
        first = stop_end if course.first_day is None else day_start[patient] + course.first_day
        begin = np.maximum(np.concatenate([[0], stop_end[:-1]])[: len(first)], first)
        stretch, days = ranges(begin, np.maximum(stop_end - begin, 0))
        value = course.value[days]
        # NaN differs even from itself, so each unknown day is a run of its own.
        opens = np.ones(len(days) + 1, bool)
        opens[1:-1] = value[1:] != value[:-1]
        opens[stretch] = True
        amount = np.zeros(len(days), np.int64)
        if course.doublings is not None and len(course.doublings):
            distinct, which = np.unique(course.doublings, return_inverse=True)
            which += 1 + len(amounts)
            amounts += [(number, float(doublings)) for doublings in distinct]
            amount, amount_before[:, number] = which[days], which[day_start[:-1]]
            opens[1:-1] |= amount[1:] != amount[:-1]
        edges = np.flatnonzero(opens)
        value, unknown = value[edges[:-1]], np.full(len(edges) - 1, -1)
        if len(course.imputed):
            row = np.cumsum(np.isnan(course.value)) - 1 + imputed_count
            unknown = np.where(np.isnan(value), row[days[edges[:-1]]], -1)
        parts.append((np.diff(edges), value, unknown, amount[edges[:-1]], course.imputed))
        start[number], before[:, number] = (
            run_count + np.searchsorted(edges, stretch),
            course.before,
        )
        run_count, imputed_count = run_count + len(value), imputed_count + len(course.imputed)
    columns = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    flat = before.reshape(patients * len(courses), before.shape[2])
    return Runs(stop_start, start, *columns, flat, amount_before), amounts  # type: ignore[call-arg]


def multipliers(layout: Layout, x: Floats) -> tuple[Indices, Floats]:
    """Each slot's column, and (patient, slot) what the slot is multiplied by."""
    slots = [(c, slot) for c, column in enumerate(layout.columns) for slot in column.slots]
    values = x[:, [slot.term for _, slot in slots]] - [slot.centre for _, slot in slots]
    return np.array([c for c, _ in slots]), values


def _terms(layout: Layout, x: Floats) -> Terms:
    column, values = multipliers(layout, x)
    patient, slot = np.nonzero(values)
    start = offsets(np.bincount(patient, minlength=len(x)))
    return Terms(start, column[slot], np.ascontiguousarray(slot), values[patient, slot])
