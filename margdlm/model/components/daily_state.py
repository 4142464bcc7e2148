"""The paper's state, in which one persistence serves both the doses and the noise.

    alpha[t] = rho·alpha[t-1] + phi·c[t] + nu,    alpha[1] ~ N(start, sigma_0²)

It is the sum of a response to c, a start that fades, and a state of noise alone.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np

from margdlm.data.cohort import is_dose_column
from margdlm.model.components.base import Component, InputEffect
from margdlm.model.distributions import Floats, HalfNormal, LogNormal, Normal, Uniform
from margdlm.model.parameters import (
    COEFFICIENT,
    DURATION,
    PERSISTENCE,
    SPREAD,
    Columns,
    Covariance,
    Name,
    Parameter,
    Quantity,
    each_outcome,
    half_life,
)
from margdlm.model.parts import Column, Motion, Part, Response, Signal, Slot, Speed, State

if TYPE_CHECKING:
    from margdlm.model.layout import Layout
    from margdlm.model.specification import Specification


@dataclass(frozen=True)
class DailyState(Component):
    """Attributes:
    start: Whether day 1 has a free mean.
    on_half_life: Whether the default prior is on the half-life, and not on rho.
    """

    start: bool = False
    on_half_life: bool = False
    own_effects: bool = False

    options = ("own_effects", "share_covariate")
    daily = True

    PHI = Quantity(
        "phi",
        COEFFICIENT,
        Normal(0, 5),
        "Daily effect",
        "What one more unit on one day adds to the mean.",
        instead_of=("effect",),
    )
    HALF_LIFE = Quantity(
        "half_life",
        DURATION,
        LogNormal(5, 1),
        "Half-life",
        "The days in which a dose's effect, or any other swing, halves.",
    )
    RHO = Quantity(
        "rho",
        PERSISTENCE,
        Uniform(-1, 1),
        "Persistence",
        "The share of a dose's effect, or any swing, that is left a day on.",
    )
    START = Quantity(
        "start",
        COEFFICIENT,
        Normal(0, 10),
        "First-day excess",
        "How far above their later level patients are on day 1.",
    )
    SIGMA_PHI = Quantity(
        "sigma_phi",
        SPREAD,
        HalfNormal(1),
        "Spread of own effects",
        "The sd of patients' own daily effects.",
    )
    SIGMA_NU = Quantity(
        "sigma_nu",
        SPREAD,
        Uniform(0, 10),
        "Day-to-day swing",
        "The sd of each day's new change in a patient's mean.",
    )
    SIGMA_0 = Quantity(
        "sigma_0",
        SPREAD,
        Uniform(0, 30),
        "Spread on day 1",
        "The sd of patients' passing differences on day 1.",
    )

    def chosen(self, specification: "Specification") -> Self:
        return replace(self, own_effects=bool(specification.own_effects))

    def parts(self, layout: "Layout") -> Iterator[Part]:
        outcomes = layout.outcomes
        rho = tuple(
            Parameter(self.RHO, k, as_half_life=self.HALF_LIFE, on_half_life=self.on_half_life)
            for k in outcomes
        )
        noise = Covariance(
            tuple(Parameter(self.SIGMA_NU, r.outcome, built_up_by=r.name) for r in rho)
        )
        first = Covariance(each_outcome(self.SIGMA_0, outcomes))

        def speed(columns: Columns) -> Speed:
            return Speed(np.array([r.of(columns) for r in rho]), 1.0)

        def motion(columns: Columns) -> Motion:
            return Motion(speed(columns).keep, noise.of(columns), first.of(columns))

        for name in layout.inputs:
            spread = Covariance(each_outcome(self.SIGMA_PHI, outcomes, name, per=name))
            yield Column(
                Response(Signal(name, missed=-1, first_day=1), speed, rho, by_outcome=True),
                (Slot(self._phi(outcomes, name)),),
                spread if self.own_effects else None,
            )
        if self.start:
            unit = Signal(first_day=1, before=lambda past: np.ones((len(past.patient), 1)))
            start = Slot(each_outcome(self.START, outcomes))
            yield Column(Response(unit, speed, rho, by_outcome=True), (start,))
        yield State(motion, (*rho, *noise.parameters, *first.parameters))

    def _phi(self, outcomes: tuple[str, ...], name: str) -> tuple[Parameter, ...]:
        twice = "A dose taken rather than missed changes the mean by twice this."
        phi = replace(self.PHI, meaning=twice) if is_dose_column(name) else self.PHI
        return each_outcome(phi, outcomes, name, per=name)

    def derived(self, layout: "Layout") -> dict[Name, Callable[[Columns], Floats]]:
        names = (Name("long_run", k, j) for k in layout.outcomes for j in layout.inputs)
        return {name: partial(_long_run, name) for name in names}

    def effects(self, layout: "Layout") -> Iterator[InputEffect]:
        for name in layout.inputs:
            dose = is_dose_column(name)
            for phi in self._phi(layout.outcomes, name):
                rho, factor = Name("rho", phi.outcome), 2 if dose else 1
                yield InputEffect(
                    name,
                    phi.outcome,
                    Name("long_run", phi.outcome, name),
                    factor,
                    phi,
                    rho,
                    partial(_half_life, rho),
                )

    @property
    def phrase(self) -> str:
        return (
            "a daily state that follows a first-order autoregression driven by the daily inputs "
            "(a dose taken coded +1, and missed -1)"
        ) + " from a free mean on day 1" * self.start

    @property
    def method(self) -> str:
        own = "Each patient had their own daily effect, drawn from a normal distribution."
        return own * self.own_effects


def _long_run(name: Name, columns: Columns) -> Floats:
    return name._replace(symbol="phi").of(columns) / (1 - Name("rho", name.outcome).of(columns))


def _half_life(rho: Name, columns: Columns) -> Floats:
    return half_life(rho.of(columns))
