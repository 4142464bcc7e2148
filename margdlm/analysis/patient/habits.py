"""What one patient has done with their doses."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from margdlm.data.timeline import Dose, Timeline

# "Lately" is this many of the last days on which a dose is known to have been taken or missed.
LATELY = 28
# A patient has stopped if this many of those days in a row, up to the last, were missed.
STOPPED_AFTER = 7

# NumPy compares an array with an integer several times faster than with an enum's member.
_MISSED, _TAKEN, _UNKNOWN, _PAUSED, _NEVER_PRESCRIBED = (int(state) for state in Dose)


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
    def share_lately(self) -> float:
        """The share of days that "as lately" carries on with. With no day known, a half."""
        if self.stopped or self.paused:
            return 0.0
        return self.taken_lately / self.due_lately if self.due_lately else 0.5


def habit_of(doses: NDArray[np.int8]) -> Habit:
    taken = doses[doses <= _TAKEN] == _TAKEN
    known = doses[doses != _UNKNOWN]
    return Habit(
        taken=int(np.count_nonzero(taken)),
        due=len(taken),
        unknown=len(doses) - len(known),
        taken_lately=int(np.count_nonzero(taken[-LATELY:])),
        due_lately=len(taken[-LATELY:]),
        missed_in_a_row=closing_run(~taken),
        unknown_at_end=closing_run(doses == _UNKNOWN),
        paused=bool(len(known) and known[-1] == _PAUSED),
    )


def habits_of(timeline: Timeline) -> dict[str, Habit]:
    """For one patient, each medication that they were ever prescribed."""
    return {
        name: habit_of(doses)
        for name, doses in timeline.doses.items()
        if doses[0] != _NEVER_PRESCRIBED
    }


def all_medications(each: Collection[NDArray[np.int8]], days: int) -> NDArray[np.int8]:
    """(day,) one `Dose` for all: missed if any was, else unknown if any was, else taken."""
    if len(each) == 1 and (only := next(iter(each)))[0] <= _PAUSED:
        return only
    doses = np.array(list(each)).reshape(-1, days)
    order = _MISSED, _UNKNOWN, _TAKEN
    found = [(doses == state).any(axis=0) for state in order]
    return np.select(found, order, _PAUSED).astype(np.int8)


def current_medications(habits: dict[str, Habit]) -> dict[str, Habit]:
    """Those not paused at the end of the record or, if every one is, all of them."""
    return {name: habit for name, habit in habits.items() if not habit.paused} or habits


def closing_run(days: NDArray[np.bool_]) -> int:
    """How many days in a row are true, up to the last."""
    return len(days) if days.all() else int(days[::-1].argmin())


def longest_run(days: NDArray[np.bool_]) -> int:
    breaks = np.flatnonzero(~np.concatenate([[False], days, [False]]))
    return int(np.diff(breaks).max() - 1)
