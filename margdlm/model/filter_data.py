"""A design and its imputations, packed into the flat arrays that the kernel reads."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margdlm.data.timeline import Dose, Timeline, offsets, owners
from margdlm.model.design import Design
from margdlm.model.distributions import Floats

Indices = NDArray[np.int64]
# For each dose input, (unknown day, imputation) of +1 taken or -1 missed.
Imputations = Mapping[str, NDArray[np.int8]]


class FilterData(NamedTuple):
    """Each `*_start` holds offsets into the arrays listed after it.

    Attributes:
        gap: Days since the patient's previous reading, or since day 1.
        y: (reading, outcome), centred, NaN where not measured.
        step_*: For each reading, the changes of an input within its gap: which input, how many
            days the change has lasted by the reading, and its size. Unknown days count as 0.
        unknown_*: For each reading, the unknown days within its gap: which input, how many days
            before the reading, and (unknown day, imputation) the imputed dose.
        constants: (patient, column, imputation), what multiplies `start` or `gamma`.
        x_*: For each patient, the non-zero terms and their values.
    """

    reading_start: Indices
    gap: Indices
    y: Floats
    step_start: Indices
    step_input: Indices
    step_days: Indices
    step_size: Floats
    unknown_start: Indices
    unknown_input: Indices
    unknown_lag: Indices
    unknown_dose: NDArray[np.int8]
    constants: Floats
    x_start: Indices
    x_term: Indices
    x_value: Floats


_INPUT_OF_DOSE = np.zeros(len(Dose))
_INPUT_OF_DOSE[[Dose.TAKEN, Dose.MISSED, Dose.PAUSED]] = 1, -1, -1


def known_input(timeline: Timeline, name: str) -> Floats:
    """(day,) the model's input c, with 0 on unknown days."""
    return _INPUT_OF_DOSE[timeline.doses[name]] if name in timeline.doses else timeline.levels[name]


def pack(design: Design, imputations: Imputations, centres: Floats) -> FilterData:
    timeline = design.timeline
    count = max((doses.shape[1] for doses in imputations.values()), default=1)
    reader = owners(timeline.reading_start)
    read_at = timeline.day_start[reader] + timeline.reading_day
    gap = read_at - np.maximum(np.concatenate([[0], read_at[:-1]]), timeline.day_start[reader])

    # The days in some reading's gap, and that reading. Day 1 and days after the last are in none.
    gap_start = offsets(gap if design.specification.dynamic else 0 * gap)
    reading = owners(gap_start)
    lag = gap_start[reading + 1] - 1 - np.arange(len(reading))
    day = read_at[reading] - lag
    opens_gap = lag == gap[reading] - 1

    steps, unknowns = [], []
    for j, name in enumerate(timeline.inputs):
        c = known_input(timeline, name)
        change = c[day] - np.where(opens_gap, 0, c[day - 1])
        at = np.flatnonzero(change)
        steps.append((reading[at], np.full(len(at), j), lag[at] + 1, change[at]))
        unknown = timeline.doses.get(name, np.zeros(len(c), np.int8)) == Dose.UNKNOWN
        at = np.flatnonzero(unknown[day])
        doses = imputations.get(name, np.zeros((0, count), np.int8))
        rows = np.searchsorted(np.flatnonzero(unknown), day[at])
        unknowns.append((reading[at], np.full(len(at), j), lag[at], doses[rows]))

    patient, term = np.nonzero(design.x)
    return FilterData(
        timeline.reading_start,
        gap,
        np.ascontiguousarray(timeline.values - centres),
        *_by_reading(steps, len(gap)),
        *_by_reading(unknowns, len(gap)),
        _constants(design, imputations, count),
        offsets(np.bincount(patient, minlength=len(timeline))),
        np.ascontiguousarray(term),
        design.x[patient, term],
    )


def _by_reading(
    parts: Sequence[tuple[np.ndarray, ...]], readings: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    reading, which, days, value = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    order = np.argsort(reading, kind="stable")
    return (
        offsets(np.bincount(reading, minlength=readings)),
        which[order],
        days[order],
        value[order],
    )


def _constants(design: Design, imputations: Imputations, count: int) -> Floats:
    timeline, specification = design.timeline, design.specification
    if specification.dynamic:
        return np.ones((len(timeline), int(specification.model == "personal"), count))
    constants = np.empty((len(timeline), len(timeline.inputs), count))
    for j, name in enumerate(timeline.inputs):
        if name in timeline.levels:
            totals = np.add.reduceat(timeline.levels[name], timeline.day_start[:-1])
            constants[:, j] = (totals / timeline.day_counts)[:, None]
            continue
        taken = np.repeat(timeline.count_days(name, Dose.TAKEN)[:, None], count, axis=1)
        patient = owners(offsets(timeline.count_days(name, Dose.UNKNOWN)))
        np.add.at(taken, patient, imputations[name] > 0)
        due = timeline.count_days(name, Dose.TAKEN, Dose.MISSED, Dose.UNKNOWN)
        share = taken / np.maximum(due, 1)[:, None]
        constants[:, j] = (
            share if specification.model == "average" else share > specification.threshold
        )
    return constants
