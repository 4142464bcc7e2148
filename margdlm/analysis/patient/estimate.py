"""A value with its range."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from margdlm.analysis.patient.mixture import Mixture
from margdlm.model.distributions import Floats


@dataclass(frozen=True, eq=False)
class Estimate:
    """(outcome,) a value and its central 90% range."""

    value: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, mixture: Mixture) -> "Estimate":
        return cls(mixture.mean, *mixture.quantiles(0.05, 0.95))

    @property
    def sign_uncertain(self) -> NDArray[np.bool_]:
        return (self.low < 0) & (self.high > 0)
