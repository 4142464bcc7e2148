"""The flat arrays that the compiled code reads. Each `*start` holds offsets into those after it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margdlm.model.distributions import Floats

Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
# The draws that the compiled code runs at once.
WIDTH = 16


class Wiring(NamedTuple):
    """Which part of a model feeds which. It is the same for every patient and draw.

    Attributes:
        source: (column, outcome) the response that gives its values, or -1 less its fixed column.
        own: The columns on which each patient has an effect of their own.
        signal: (response,) the signal that drives it.
        staged: Whether any response has two stages.
        lasting: How many states outlast a day. They come first.
        state_in_mean: (state,) whether it is part of the mean, and not only of readings.
    """

    source: Indices
    own: Indices
    signal: Indices
    staged: bool
    lasting: int
    state_in_mean: Flags


class Runs(NamedTuple):
    """Each signal as runs of equal days, cut at the stops: the days on which a row needs it.

    Attributes:
        stop_start: By patient.
        start: (signal, stop + 1), for the runs that lead up to each stop.
        unknown: (run,) for a run of one unknown day its row in `imputed`, and otherwise -1.
        amount: (run,) its row in `Dynamics.potency`. Row 0 leaves the value as it is.
        imputed: (unknown day, imputation) the signal on that day.
        before: (patient and signal, imputation) the response before any day has moved it.
        amount_before: (patient, signal), as `amount`.
    """

    stop_start: Indices
    start: Indices
    days: Indices
    value: Floats
    unknown: Indices
    amount: Indices
    imputed: NDArray[np.int8]
    before: Floats
    amount_before: Indices


class Rows(NamedTuple):
    """What is read or asked, in order of time. A row with no value only asks.

    Attributes:
        start: By patient.
        gap: Days since the patient's previous row, or since day 1.
        stop: Among the patient's own.
        y: (row, outcome), NaN where not measured.
        error: Which of `Dynamics.error` it has.
        spread: What that covariance is multiplied by.
        fixed: (row, fixed column).
        reading: Whether it is of a reading, and not of the mean.
        answer: Where its moments go in the filter's output, or -1.
    """

    start: Indices
    gap: Indices
    stop: Indices
    y: Floats
    error: Indices
    spread: Floats
    fixed: Floats
    reading: Flags
    answer: Indices


class Terms(NamedTuple):
    """A patient's coefficient on a column is a sum over their entries, of value times slot.

    A slot is one coefficient for each outcome. Each patient's entries are in order of slot.
    """

    start: Indices
    column: Indices
    slot: Indices
    value: Floats


class Dynamics(NamedTuple):
    """All that depends on the sampled parameters. Every array ends in the draw.

    The compiled code takes that last axis as (block, lane). A state has one entry for each outcome.

    Attributes:
        keep, gain, first_keep: (response,), as in `Speed`.
        potency: (amount,) what a dose of that amount counts for.
        state_keep: (entry,).
        state_noise, state_start: (entry, entry) covariances of a day's change, and of day 1.
        own: (own column, outcome, outcome) the covariance of patients' own effects.
        error: (error, outcome, outcome).
    """

    keep: Floats
    gain: Floats
    first_keep: Floats
    potency: Floats
    state_keep: Floats
    state_noise: Floats
    state_start: Floats
    own: Floats
    error: Floats


def in_blocks(values: np.ndarray, width: int = WIDTH) -> np.ndarray:
    """(..., draw) to (..., block, lane), the last draw filling any spare lanes."""
    draws = values.shape[-1]
    if spare := -draws % width:
        values = np.concatenate([values, values[..., -1:].repeat(spare, axis=-1)], axis=-1)
    return np.ascontiguousarray(values).reshape(*values.shape[:-1], (draws + spare) // width, width)


def from_blocks(values: Floats, draws: int) -> Floats:
    return values.reshape(*values.shape[:-2], values.shape[-2] * values.shape[-1])[..., :draws]
