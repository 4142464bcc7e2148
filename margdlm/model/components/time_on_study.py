"""What the passing of time does to everyone in a study. Patients from elsewhere get none of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np

from margdlm.data.report import Finding
from margdlm.data.timeline import Timeline
from margdlm.model.components.base import Component, left_out
from margdlm.model.distributions import Floats, Normal
from margdlm.model.parameters import COEFFICIENT, Quantity, each_outcome
from margdlm.model.parts import Column, Part, Slot
from margdlm.model.records import Occasions

if TYPE_CHECKING:
    from margdlm.model.layout import Layout

_LEAST_DAYS, _LEAST_FIRST_READINGS = 3, 5


@dataclass(frozen=True)
class Trend(Component):
    """A line over `span` days and a ramp over its first quarter, each level from then on."""

    span: float = 90.0

    LINE = Quantity(
        "trend",
        COEFFICIENT,
        Normal(0, 5),
        "Trend",
        "The steady change over the study that all patients share, whatever they take.",
        incidental=True,
    )
    RAMP = Quantity(
        "early_trend",
        COEFFICIENT,
        Normal(0, 5),
        "Early trend",
        "The further change that all patients share over the study's first quarter.",
        incidental=True,
    )

    def suited(self, timeline: Timeline, notes: list[Finding]) -> Self | None:
        if len(np.unique(timeline.reading_day)) < _LEAST_DAYS:
            left_out(notes, "a trend", f"readings fall on fewer than {_LEAST_DAYS} days of study")
            return None
        last = timeline.reading_day[timeline.reading_start[1:][timeline.reading_counts > 0] - 1]
        # Not the longest record, which may be many times the usual one.
        return replace(self, span=float(np.quantile(last[last > 0], 0.9, method="higher")))

    def parts(self, layout: "Layout") -> Iterator[Part]:
        for quantity, days in ((self.LINE, self.span), (self.RAMP, self.span / 4)):
            yield Column(partial(_ramp, days), (Slot(each_outcome(quantity, layout.outcomes)),))

    @property
    def phrase(self) -> str:
        return (
            f"a trend over time on study that all patients share (a line over {self.span:g} days, "
            "and a ramp over their first quarter)"
        )


def _ramp(days: float, at: Occasions) -> Floats:
    # A projection holds the trend where the record left it.
    day = np.minimum(at.day, at.timeline.day_counts[at.patient] - 1)
    return np.asarray(np.minimum(day / days, 1) * at.timeline.in_study)


@dataclass(frozen=True)
class FirstVisit(Component):
    EXCESS = Quantity(
        "first_visit",
        COEFFICIENT,
        Normal(0, 5),
        "First visit",
        "How far above the mean readings are on day 1.",
        incidental=True,
    )

    def suited(self, timeline: Timeline, notes: list[Finding]) -> Self | None:
        first = np.count_nonzero(timeline.reading_day == 0)
        if min(first, len(timeline.values) - first) < _LEAST_FIRST_READINGS:
            reason = f"fewer than {_LEAST_FIRST_READINGS} readings fall on day 1, or after it"
            left_out(notes, "the first visit", reason)
            return None
        return self

    def parts(self, layout: "Layout") -> Iterator[Part]:
        yield Column(_first_visit, (Slot(each_outcome(self.EXCESS, layout.outcomes)),))

    @property
    def phrase(self) -> str:
        return "an excess on day 1"


def _first_visit(at: Occasions) -> Floats:
    return 1.0 * (at.reading & (at.day == 0) & at.timeline.in_study)
