"""The levels that a patient should stay below."""

import numpy as np

BP = ("sbp", "dbp")

# For each outcome, the value to stay below. An outcome with no target has inf.
Target = tuple[float, ...]

# A chance is called likely from the first, and unlikely up to the second.
LIKELY, UNLIKELY = 0.7, 0.3


def has_target(target: Target) -> bool:
    return bool(np.isfinite(target).any())
