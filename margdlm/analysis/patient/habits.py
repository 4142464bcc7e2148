"""What one patient has done with their doses."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from margdlm.data.timeline import Dose, Timeline, offsets
from margdlm.model.arrays import Indices

# "Lately" is this many of the last days on which a dose is known to have been taken or missed.
LATELY = 28
# A patient has stopped if this many of those days in a row, up to the last, were missed.
STOPPED_AFTER = 7
# Doses this many days back say little of a day.
STALE_DOSES = 14

# NumPy compares an array with an integer several times faster than with an enum's member.
_MISSED, _TAKEN, _UNKNOWN, _PAUSED, _ = (int(state) for state in Dose)


@dataclass(frozen=True)
class Habit:
    """Counts of days for one medication. Unknown and paused days are never counted as due.

    Attributes:
        missed_in_a_row: Up to the last day on which a dose is known to have been due.
        unknown_at_end: The unbroken run of unknown days that ends the record.
        paused: Whether nothing was prescribed on the last day that is known.
    """

    taken: int
    due: int
    unknown: int
    taken_lately: int
    due_lately: int
    missed_in_a_row: int
    unknown_at_end: int
    paused: bool

    @property
    def stopped(self) -> bool:
        return self.missed_in_a_row >= STOPPED_AFTER and not self.paused

    @property
    def stale(self) -> bool:
        return self.unknown_at_end >= STALE_DOSES

    @property
    def share_lately(self) -> float:
        """The share of days that "as lately" carries on with. With no day known, a half."""
        if self.stopped or self.paused:
            return 0.0
        return self.taken_lately / self.due_lately if self.due_lately else 0.5


def habit_of(doses: NDArray[np.int8]) -> Habit:
    return each_habit(doses, np.array([0, len(doses)]))[0]


def each_habit(doses: NDArray[np.int8], day_start: Indices) -> list[Habit]:
    """For consecutive patients."""
    due, unknown = doses <= _TAKEN, doses == _UNKNOWN
    taken, due_start = doses[due] == _TAKEN, offsets(due)[day_start]
    taken_before, due_counts = offsets(taken), np.diff(due_start)
    due_lately, unknown_at_end = np.minimum(due_counts, LATELY), _closing_runs(unknown, day_start)
    last_known = day_start[1:] - unknown_at_end - 1
    columns = (
        np.diff(taken_before[due_start]),
        due_counts,
        np.diff(offsets(unknown)[day_start]),
        taken_before[due_start[1:]] - taken_before[due_start[1:] - due_lately],
        due_lately,
        _closing_runs(~taken, due_start),
        unknown_at_end,
        (last_known >= day_start[:-1]) & (doses[last_known] == _PAUSED),
    )
    return list(map(Habit, *(column.tolist() for column in columns)))


def habits_of(timeline: Timeline) -> dict[str, Habit]:
    return each_patients_habits(timeline)[0]


def each_patients_habits(timeline: Timeline) -> list[dict[str, Habit]]:
    """Of each medication that the patient was ever prescribed."""
    found: list[dict[str, Habit]] = [{} for _ in timeline.ids]
    for name, doses in timeline.doses.items():
        habits = each_habit(doses, timeline.day_start)
        for at in np.flatnonzero(timeline.ever_prescribed(name)).tolist():
            found[at][name] = habits[at]
    return found


def all_medications(each: Collection[NDArray[np.int8]], days: int) -> NDArray[np.int8]:
    """(day,) one `Dose` for all: missed if any was, else unknown if any was, else taken."""
    doses = np.array(list(each)).reshape(-1, days)
    order = _MISSED, _UNKNOWN, _TAKEN
    found = [(doses == state).any(axis=0) for state in order]
    return np.select(found, order, _PAUSED).astype(np.int8)


def current_medications(habits: dict[str, Habit]) -> dict[str, Habit]:
    """Those not paused at the end of the record or, if every one is, all of them."""
    return {name: habit for name, habit in habits.items() if not habit.paused} or habits


def _closing_runs(days: NDArray[np.bool_], starts: Indices) -> Indices:
    """For each stretch, how many days in a row are true, up to its last."""
    breaks = np.concatenate([[0], np.flatnonzero(~days) + 1])
    opened = breaks[np.searchsorted(breaks, starts[1:], "right") - 1]
    return np.asarray(starts[1:] - np.maximum(opened, starts[:-1]))


def longest_run(days: NDArray[np.bool_]) -> int:
    breaks = np.flatnonzero(~np.concatenate([[False], days, [False]]))
    return int(np.diff(breaks).max() - 1)
