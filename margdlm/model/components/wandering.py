"""What an outcome does of its own accord: slow drift, and each day's deviation."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from margdlm.data.report import Finding
from margdlm.data.timeline import Timeline
from margdlm.model.components.base import Component, left_out
from margdlm.model.distributions import LKJ, HalfNormal, LogNormal
from margdlm.model.parameters import (
    CORRELATION,
    DURATION,
    SPREAD,
    Columns,
    Covariance,
    Quantity,
    each_outcome,
    rho_from_half_life,
    shared,
)
from margdlm.model.parts import Motion, Part, State

if TYPE_CHECKING:
    from margdlm.model.layout import Layout

_AMPLE_REPEATS = 500


@dataclass(frozen=True)
class Drift(Component):
    """drift[t] = stay·drift[t-1] + noise, stationary. It needs `least` returns on a later day."""

    least: int = 20

    HALF_LIFE = Quantity(
        "drift_half_life",
        DURATION,
        LogNormal(20, 1.2),
        "Half-life of drift",
        "The days in which a swing that no dose caused halves.",
        incidental=True,
    )
    SIGMA = Quantity(
        "sigma_drift",
        SPREAD,
        HalfNormal(10),
        "Drift",
        "The sd of a patient's slow wandering about their lasting level.",
        instead_of=("sigma_nu", "sigma_0"),
        incidental=True,
        bends_with=("drift_half_life",),
    )
    RHO = Quantity(
        "rho_drift",
        CORRELATION,
        LKJ(2),
        "Correlation of drift",
        "Between the outcomes of one patient.",
        incidental=True,
    )

    def suited(self, timeline: Timeline, notes: list[Finding]) -> Self | None:
        if np.maximum(timeline.reading_day_counts - 1, 0).sum() < self.least:
            reason = f"patients were read again on fewer than {self.least} later days in all"
            left_out(notes, "slow drift", reason)
            return None
        return self

    def parts(self, layout: "Layout") -> Iterator[Part]:
        half_life = shared(self.HALF_LIFE, layout.outcomes)
        spread = Covariance(each_outcome(self.SIGMA, layout.outcomes), self.RHO)

        def motion(columns: Columns) -> Motion:
            stay, stationary = rho_from_half_life(half_life.of(columns)), spread.of(columns)
            return Motion(stay[None], stationary * (1 - stay**2), stationary)

        yield State(motion, (half_life, *spread.parameters), stationary=spread)

    @property
    def phrase(self) -> str:
        return "slow drift (a stationary autoregression with a half-life of its own)"


@dataclass(frozen=True)
class Day(Component):
    """What one day's readings share. Repeats within a day must be `least`, and a `share` of all."""

    least: int = 20
    share: float = 0.1

    SIGMA = Quantity(
        "sigma_day",
        SPREAD,
        HalfNormal(10),
        "The day's deviation",
        "The sd of what one day's readings share, and the next day's do not.",
        incidental=True,
    )
    RHO = Quantity(
        "rho_day",
        CORRELATION,
        LKJ(2),
        "Correlation of the day's deviation",
        "Between the outcomes of one day.",
        incidental=True,
    )

    def suited(self, timeline: Timeline, notes: list[Finding]) -> Self | None:
        repeats = len(timeline.values) - timeline.reading_day_counts.sum()
        if repeats < max(self.least, min(self.share * len(timeline.values), _AMPLE_REPEATS)):
            reason = (
                f"too few readings ({repeats:,}) repeat another on the same day, so it is "
                "counted as reading error"
            )
            left_out(notes, "the day's own deviation", reason)
            return None
        return self

    def parts(self, layout: "Layout") -> Iterator[Part]:
        spread = Covariance(each_outcome(self.SIGMA, layout.outcomes), self.RHO)

        def motion(columns: Columns) -> Motion:
            each_day = spread.of(columns)
            return Motion(np.zeros((1, each_day.shape[2])), each_day, each_day)

        yield State(motion, spread.parameters, lasting=False, stationary=spread)

    @property
    def phrase(self) -> str:
        return "a deviation that each day's readings share"
