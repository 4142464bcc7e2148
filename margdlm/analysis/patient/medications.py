"""One medication of one patient: what was prescribed, and how its doses are missed."""

from dataclasses import dataclass
from math import comb
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from margdlm.analysis.patient.habits import STOPPED_AFTER, Habit, habit_of
from margdlm.caching import cached_property
from margdlm.data.timeline import Dose
from margdlm.model.distributions import Floats

Missing = Literal["none", "never begun", "stopped", "weekends", "breaks", "scattered", "mixed"]

# A way of missing doses is judged on this many of the last known days, and needs this many missed.
_JUDGED, _FEWEST_MISSED = 180, 4
# A break is this many missed days in a row, or more.
BREAK = 3
# Weekends or breaks are named only where scattered days would give them with a smaller chance.
_BY_LUCK = 0.01


class Change(NamedTuple):
    """`amount` is what is prescribed from that day, or NaN where it is not known."""

    day: int
    kind: Literal["first", "start", "stop", "amount"]
    amount: float


@dataclass(frozen=True, eq=False)
class Medication:
    """
    Attributes:
        doses: (day,) of `Dose`.
        amounts: (day,) prescribed, in `unit`, or NaN.
        first_weekday: That of day 0, Monday being 0, or None without dates.
    """

    column: str
    doses: NDArray[np.int8]
    amounts: Floats
    unit: str
    first_weekday: int | None

    @cached_property
    def habit(self) -> Habit:
        return habit_of(self.doses)

    @cached_property
    def changes(self) -> list[Change]:
        """The amount at `first`, if the record opens on one, then each start, stop and change."""
        found: list[Change] = []
        paused, amount = None, np.nan
        known = (self.doses != Dose.UNKNOWN) | ~np.isnan(self.amounts)
        for day in np.flatnonzero(known).tolist():
            was_paused, paused = paused, self.doses[day] == Dose.PAUSED
            now = float(self.amounts[day])
            if paused:
                found += [Change(day, "stop", np.nan)] * (was_paused is not None and not was_paused)
            elif was_paused:
                found.append(Change(day, "start", now))
            elif now > 0 and now != amount:
                found.append(Change(day, "amount" if amount > 0 else "first", now))
            if not paused and now > 0:
                amount = now
        return found

    @cached_property
    def missing(self) -> Missing | None:
        """How doses are missed, or None where the record is too thin to say."""
        habit = self.habit
        if habit.due and habit.taken == habit.due:
            return "none"
        if habit.due >= STOPPED_AFTER and not habit.taken:
            return "never begun"
        if habit.stopped:
            return "stopped"
        days = np.flatnonzero(self.doses <= Dose.TAKEN)[-_JUDGED:]
        missed = self.doses[days] == Dose.MISSED
        if missed.sum() < _FEWEST_MISSED or missed.all():
            return None
        if self.first_weekday is not None:
            weekend = (self.first_weekday + days) % 7 >= 5
            count = int((missed & weekend).sum())
            luck = bdtrc(count - 1, int(missed.sum()), weekend.mean())
            if count > missed.sum() / 2 and luck < _BY_LUCK:
                return "weekends"
        lengths = _run_lengths(days[missed])
        in_breaks = lengths[lengths >= BREAK].sum() / missed.sum()
        # At most this chance of one run so long, if each day were missed by itself.
        so_long = (1 + (~missed).sum()) * missed.mean() ** lengths.max()
        if in_breaks and min(so_long, _chance_of_so_few_runs(missed)) < _BY_LUCK:
            return "breaks" if in_breaks >= 0.5 else "mixed"
        return "scattered" if in_breaks < 0.5 else None


def _run_lengths(days: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.diff([0, *np.flatnonzero(np.diff(days) > 1) + 1, len(days)])


def _chance_of_so_few_runs(missed: NDArray[np.bool_]) -> float:
    """Among all orders of these days: m missed and t taken give r runs in C(m-1,r-1)·C(t+1,r)."""
    m, t = int(missed.sum()), int((~missed).sum())
    runs = len(_run_lengths(np.flatnonzero(missed)))
    return sum(comb(m - 1, r - 1) * comb(t + 1, r) for r in range(1, runs + 1)) / comb(m + t, m)
