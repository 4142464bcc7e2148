"""Patients who miss as many doses as each other, on different days."""

from dataclasses import dataclass

import numpy as np

from margdlm.analysis.lessons.one_patient import BASELINE, doses_missing, response
from margdlm.model.distributions import Floats
from margdlm.simulation.study import PAPER_TRUTH

DAYS = 90
PATTERNS = ("Forgets now and then", "Starts late", "Takes a break", "Stops early")

_PHI, _RHO = PAPER_TRUTH["phi[sbp,adherent]"], PAPER_TRUTH["rho[sbp]"]


@dataclass(frozen=True, eq=False)
class DoseCourse:
    """`doses` and the expected `mean` are (day,)."""

    pattern: str
    doses: np.ndarray
    mean: Floats


def static_level(missed: int) -> float:
    """The `average` model's level, given the gamma that is right for always and for never."""
    share = 1 - missed / DAYS
    return BASELINE + _PHI / (1 - _RHO) * (2 * share - 1)


def course(pattern: str, missed: int) -> DoseCourse:
    """Under the paper's estimates. Every pattern starts from the static model's level."""
    doses = doses_missing(_missed_days(pattern, missed).tolist(), DAYS)
    start = (static_level(missed) - BASELINE) * _RHO ** np.arange(DAYS)
    return DoseCourse(pattern, doses, BASELINE + start + _PHI * response(doses, _RHO))


def gap(first: DoseCourse, second: DoseCourse, day: int) -> float:
    """How far the second patient is above the first on a day, counted from 1."""
    return float(second.mean[day - 1] - first.mean[day - 1])


def _missed_days(pattern: str, missed: int) -> np.ndarray:
    each = np.arange(missed)
    if pattern == PATTERNS[0]:
        return 1 + ((each + 0.5) * DAYS / missed).astype(int)
    days_before = dict(zip(PATTERNS[1:], (0, (DAYS - missed) // 2, DAYS - missed), strict=True))
    return 1 + days_before[pattern] + each
