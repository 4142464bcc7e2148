"""How a reading departs from the mean: by its error, its setting, and now and then wildly."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from margdlm.data.report import Finding
from margdlm.data.timeline import Place, Timeline, owners
from margdlm.model.components.base import Component, left_out
from margdlm.model.components.baseline import SOFT, covariance
from margdlm.model.distributions import Floats, Normal
from margdlm.model.parameters import (
    COEFFICIENT,
    CORRELATION,
    SPREAD,
    Covariance,
    Quantity,
    each_outcome,
)
from margdlm.model.parts import Column, Error, Part, Slot
from margdlm.model.records import Occasions

if TYPE_CHECKING:
    from margdlm.model.layout import Layout
    from margdlm.model.specification import Specification


@dataclass(frozen=True)
class ReadingError(Component):
    flat_priors: bool = False

    SIGMA = Quantity(
        "sigma_eps",
        SPREAD,
        SOFT[0],
        "Measurement error",
        "The sd of one reading about that day's mean.",
    )
    RHO = Quantity(
        "rho_eps",
        CORRELATION,
        SOFT[1],
        "Correlation of errors",
        "Between the outcomes of one reading.",
    )

    def parts(self, layout: "Layout") -> Iterator[Part]:
        yield Error(covariance(self.SIGMA, self.RHO, layout, self.flat_priors))

    @property
    def phrase(self) -> str:
        return "measurement error"


@dataclass(frozen=True)
class Setting(Component):
    """Clinic readings beside those at home.

    Attributes:
        scale: Where the mean is measured: "home", "clinic", or "" if no file says.
        both: Whether the clinic has an offset and an error of its own.
        own_offsets: Whether that offset varies between patients.
        least: The readings in each setting, and the patients with both, that those need.
    """

    scale: str = "home"
    both: bool = True
    own_offsets: bool = True
    least: int = 5

    OFFSET = Quantity(
        "offset", COEFFICIENT, Normal(0, 15), "Clinic offset", "Clinic less home readings."
    )
    SIGMA_OFFSET = Quantity(
        "sigma_offset",
        SPREAD,
        SOFT[0],
        "Spread of clinic offsets",
        "The sd of patients' own gaps between clinic and home.",
        incidental=True,
    )
    RHO_OFFSET = Quantity(
        "rho_offset",
        CORRELATION,
        SOFT[1],
        "Correlation of clinic offsets",
        "Between the outcomes of one patient.",
        incidental=True,
    )
    SIGMA = Quantity(
        "sigma_clinic",
        SPREAD,
        SOFT[0],
        "Error in the clinic",
        "The sd of one clinic reading about that day's level there.",
        incidental=True,
        bends_with=("sigma_offset",),
    )
    RHO = Quantity(
        "rho_clinic",
        CORRELATION,
        SOFT[1],
        "Correlation of errors in the clinic",
        "Between the outcomes of one reading.",
        incidental=True,
    )

    def suited(self, timeline: Timeline, notes: list[Finding]) -> Self:
        place = timeline.reading_place
        unstated, home, clinic = np.bincount(place, minlength=len(Place))
        if min(home, clinic) < self.least:
            reason = f"one of them has fewer than {self.least} readings, so all count alike"
            if not home or not clinic:
                reason = "the readings do not name both settings"
            left_out(notes, "a gap between clinic and home", reason)
            scale = "home" if home > clinic else "clinic" if clinic else ""
            return replace(self, scale=scale, both=False, own_offsets=False)
        if unstated:
            message = f"{unstated:,} reading(s) name no setting, and count as home readings."
            notes.append(Finding("assumed", message))
        reader, in_clinic = owners(timeline.reading_start), place == Place.CLINIC
        if len(np.intersect1d(reader[in_clinic], reader[~in_clinic])) < self.least:
            reason = f"fewer than {self.least} patients were read in both"
            left_out(notes, "patients' own gaps between clinic and home", reason)
            return replace(self, own_offsets=False)
        return self

    def parts(self, layout: "Layout") -> Iterator[Part]:
        if not self.both:
            return
        outcomes = layout.outcomes
        own = Covariance(each_outcome(self.SIGMA_OFFSET, outcomes, "clinic"), self.RHO_OFFSET)
        offset = Slot(each_outcome(self.OFFSET, outcomes, "clinic"))
        yield Column(_in_clinic, (offset,), own if self.own_offsets else None)
        yield Error(Covariance(each_outcome(self.SIGMA, outcomes), self.RHO), clinic=True)

    @property
    def phrase(self) -> str:
        varying = " that varies between patients" * self.own_offsets
        return f"an offset in the clinic{varying}" * self.both

    @property
    def method(self) -> str:
        return "Clinic and home readings had errors of their own." * self.both


def _in_clinic(at: Occasions) -> Floats:
    return at.clinic.astype(float)


@dataclass(frozen=True)
class WildReadings(Component):
    """A `share` of readings have errors `times` as wide, and are given less weight.

    A fit replaces the share with the one that its readings show.
    """

    share: float = 0.02
    times: float = 6.0

    options = ("weigh_readings",)

    def chosen(self, specification: "Specification") -> Self | None:
        return self if specification.weigh_readings else None

    @property
    def method(self) -> str:
        return (
            f"An estimated {100 * self.share:.2g}% of readings had errors {self.times:g} times as "
            "wide; each reading's weight was found from the others near the posterior mode, and "
            "then fixed."
        )


@dataclass(frozen=True)
class LogScale(Component):
    outcomes: tuple[str, ...] = ()

    options = ("log",)

    def chosen(self, specification: "Specification") -> Self | None:
        return replace(self, outcomes=specification.log) if specification.log else None

    @property
    def method(self) -> str:
        return (
            f"We fitted the logarithm of {' and '.join(self.outcomes)}, and give its effect on its "
            "own scale, from the average patient's untreated level."
        )


@dataclass(frozen=True)
class RunsOfDoses(Component):
    """Unknown days are imputed from a two-state Markov chain, and not one by one.

    Attributes:
        averaged: Whether each takes its chance of being taken, in place of a draw. Readings cannot
            follow drawn doses, so where many days are unknown, draws would shrink the effect.
    """

    averaged: bool = False
