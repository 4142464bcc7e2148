"""The daily states integrated out, written as the paper writes it:

    Cov(alpha[s], alpha[t]) = rho^|t-s| V[min(s,t)]
    V[t] = rho^(2(t-1)) sigma_0² + sigma_nu² Σ_{k=2..t} rho^(2(t-k))

The engine filters to the same likelihood without forming these matrices.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from margdlm.model.distributions import Floats
from margdlm.model.layout import Layout
from margdlm.model.specification import Specification
from margdlm.simulation.study import OUTCOMES
from margdlm.simulation.study_design import PAPER_PATIENTS, draw_schedule
from margdlm.streams import Purpose, stream


class StateAndNoise(NamedTuple):
    rho: float
    sigma_nu: float
    sigma_0: float
    sigma_eps: float


class Unknowns(NamedTuple):
    patients: int
    states: int
    sampled: int


def state_covariance(dynamics: StateAndNoise, days: Sequence[int] | np.ndarray) -> Floats:
    """(day, day) of alpha on these days, counted from 1."""
    rho, sigma_nu, sigma_0, _ = dynamics
    earlier = np.minimum.outer(days, days)
    remembered = rho ** (2 * (earlier - 1))
    variance = remembered * sigma_0**2 + sigma_nu**2 * (1 - remembered) / (1 - rho**2)
    return np.asarray(rho ** np.abs(np.subtract.outer(days, days)) * variance)


def reading_covariance(dynamics: StateAndNoise, days: Sequence[int] | np.ndarray) -> Floats:
    """(reading, reading) of one reading on each of these days."""
    return state_covariance(dynamics, days) + dynamics.sigma_eps**2 * np.eye(len(days))


def unknowns() -> Unknowns:
    """What integrating out spares the `published` model, in a study shaped like the paper's."""
    days = draw_schedule(PAPER_PATIENTS, stream(0, Purpose.SIMULATION)).day_start[-1]
    layout = Layout.of(Specification("published", OUTCOMES, ("adherent",)))
    return Unknowns(PAPER_PATIENTS, int(days) * len(OUTCOMES), len(layout.covariance_names))
