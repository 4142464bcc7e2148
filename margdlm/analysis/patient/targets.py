"""The levels that a patient should stay below."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

BP = ("sbp", "dbp")
HOME, CLINIC = "home", "clinic"

# For each outcome, the value to stay below. An outcome with no target has inf.
Target = tuple[float, ...]

# A chance is called likely from the first, and unlikely up to the second.
LIKELY, UNLIKELY = 0.7, 0.3


@dataclass(frozen=True)
class Targets:
    """Readings of unknown setting are judged as the clinic's are."""

    home: Target
    clinic: Target

    @classmethod
    def for_bp(
        cls, outcomes: Sequence[str], home: Target = (135, 85), clinic: Target = (140, 90)
    ) -> "Targets":
        """Other outcomes have no target until the user sets one."""
        limits = (dict(zip(BP, pair, strict=True)) for pair in (home, clinic))
        return cls(*(tuple(float(by.get(name, np.inf)) for name in outcomes) for by in limits))

    def on(self, setting: str) -> Target:
        return self.home if setting == HOME else self.clinic


def has_target(target: Target) -> bool:
    return bool(np.isfinite(target).any())
