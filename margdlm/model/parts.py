"""What a component can add to the linear Gaussian system. Each term is a vector over outcomes.

reading = Σ column · (Σ slot · term + own effect) + Σ state + error
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from margdlm.model.distributions import Floats
from margdlm.model.parameters import Columns, Covariance, Parameter
from margdlm.model.records import Occasions, Past


@dataclass(frozen=True, eq=False)
class Signal:
    """What drives a response, day by day.

    Attributes:
        input: The daily input, or None for a response that only fades.
        missed: The signal on a day without the drug. A dose taken is 1.
        first_day: The first day, from 0, that moves the response.
        before: (row, imputation or 1) the response before that day. None means 0.
        after_mornings: Whether a reading before noon comes ahead of its day's dose.
        slope: How much more a dose counts for each doubling of `usual_amount`.
        amount_of: The input whose amounts those are.
    """

    input: str | None = None
    missed: float = 0.0
    first_day: int = 0
    before: Callable[[Past], Floats] | None = None
    after_mornings: bool = False
    slope: Parameter | None = None
    amount_of: str | None = None
    usual_amount: float = 1.0


class Speed(NamedTuple):
    """h[t] = keep·h[t-1] + gain·g[t], where g is the signal after a stage that keeps `first_keep`.

    Each is (outcome or 1, draw).
    """

    keep: Floats
    gain: Floats | float
    first_keep: Floats | float = 0.0


@dataclass(frozen=True, eq=False)
class Response:
    """A column that depends on sampled parameters. With no `speed` it stays where it starts."""

    signal: Signal
    speed: Callable[[Columns], Speed] | None = None
    parameters: tuple[Parameter, ...] = ()
    by_outcome: bool = False
    staged: bool = False


@dataclass(frozen=True)
class Slot:
    """A coefficient for each outcome, times a patient's `term` of x less `centre`."""

    parameters: tuple[Parameter, ...]
    term: int = 0
    centre: float = 0.0


def always(occasions: Occasions) -> Floats:
    return np.ones(len(occasions))


@dataclass(frozen=True, eq=False)
class Column:
    """A design column. `own` is the covariance of patients' own effects on it."""

    values: Callable[[Occasions], Floats] | Response
    slots: tuple[Slot, ...] = ()
    own: Covariance | None = None


class Motion(NamedTuple):
    """s[t] = keep·s[t-1] + noise. `keep` is (outcome or 1, draw), and the rest are covariances."""

    keep: Floats
    noise: Floats
    start: Floats


@dataclass(frozen=True, eq=False)
class State:
    """A latent state. One that does not last beyond its day is seen by readings alone.

    `stationary` is its covariance, where that is the same on every day.
    """

    motion: Callable[[Columns], Motion]
    parameters: tuple[Parameter, ...]
    lasting: bool = True
    stationary: Covariance | None = None


@dataclass(frozen=True, eq=False)
class Error:
    """The error of readings: of the clinic's alone, or of all that have no other."""

    covariance: Covariance
    clinic: bool = False


Part = Column | State | Error
