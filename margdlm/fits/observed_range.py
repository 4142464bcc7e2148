"""What the fitted cohort held and did, in totals that name no patient."""

from dataclasses import dataclass

import numpy as np

from margdlm.data.timeline import Dose, Timeline, owners

# A run counts as seen only if this many patients had one as long.
_WITNESSES = 5


@dataclass(frozen=True)
class Counts:
    patients: int
    patients_with_readings: int
    readings: int
    days: int
    unknown_days: int


@dataclass(frozen=True)
class DosingSeen:
    """The range of behaviour that a fit rests on. A plan beyond it is an extrapolation.

    Attributes:
        share_taken: Days with the drug, over days known to be with or without it.
        longest_taken, longest_missed: The longest unbroken run of days that at least five patients
            (or, in a small cohort, a tenth of them) had. A pause counts as days without the drug.
    """

    share_taken: float
    longest_taken: int
    longest_missed: int


def counts_of(timeline: Timeline) -> Counts:
    unknown = np.any([doses == Dose.UNKNOWN for doses in timeline.doses.values()], axis=0)
    return Counts(
        patients=len(timeline),
        patients_with_readings=int((timeline.reading_counts > 0).sum()),
        readings=len(timeline.values),
        days=int(timeline.day_start[-1]),
        unknown_days=int(unknown.sum()),
    )


def dosing_seen_in(timeline: Timeline, name: str) -> DosingSeen:
    taken = timeline.doses[name] == Dose.TAKEN
    without = np.isin(timeline.doses[name], (Dose.MISSED, Dose.PAUSED))
    return DosingSeen(
        share_taken=float(taken.sum() / max(1, taken.sum() + without.sum())),
        longest_taken=_longest_run(timeline, taken),
        longest_missed=_longest_run(timeline, without),
    )


def _longest_run(timeline: Timeline, days: np.ndarray) -> int:
    position = np.arange(len(days))
    before_patient = timeline.day_start[owners(timeline.day_start)] - 1
    last_break = np.maximum.accumulate(np.where(days, before_patient, position))
    longest = np.sort(np.maximum.reduceat(position - last_break, timeline.day_start[:-1]))
    return int(longest[-min(_WITNESSES, 1 + len(timeline) // 10)])
