"""What does not change over a patient's record: x·beta + delta."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from margdlm.model.components.base import Component
from margdlm.model.distributions import LKJ, HalfNormal, Normal, Uniform
from margdlm.model.parameters import (
    COEFFICIENT,
    CORRELATION,
    SPREAD,
    Covariance,
    Parameter,
    Quantity,
    each_outcome,
)
from margdlm.model.parts import Column, Part, Slot, always

if TYPE_CHECKING:
    from margdlm.model.layout import Layout

# The paper's priors on an sd and a correlation, and those that fade towards their bounds.
FLAT = Uniform(0, 30), Uniform(-1, 1)
SOFT = HalfNormal(10), LKJ(2)


def covariance(sd: Quantity, pair: Quantity | None, layout: "Layout", flat: bool) -> Covariance:
    sd_prior, pair_prior = FLAT if flat else SOFT
    sds = each_outcome(replace(sd, default=sd_prior), layout.outcomes)
    return Covariance(sds, pair and replace(pair, default=pair_prior))


@dataclass(frozen=True)
class Baseline(Component):
    """Attributes:
    share_sd: The prior sd for a patient's share of days taken.
    marks_assignment: Whether terms may say who was prescribed, or assigned, each medication.
    """

    share_sd: float = 20.0
    marks_assignment: bool = True

    BETA = Quantity(
        "beta",
        COEFFICIENT,
        Normal(0, 20),
        "Covariate",
        "The difference in level that goes with this covariate.",
    )

    def parts(self, layout: "Layout") -> Iterator[Part]:
        level = replace(
            self.BETA,
            title="Baseline level",
            meaning="The level of a patient whose covariates are at their reference or mean, "
            f"{layout.at_rest}.",
        )
        slots = [
            Slot(tuple(Parameter(level, k, "intercept", is_level=True) for k in layout.outcomes))
        ]
        for place, term in enumerate(layout.coding.terms, start=1):
            beta = replace(self.BETA, title=f"Covariate {term.name}")
            if term.kind == "share":
                beta = replace(beta, default=Normal(0, self.share_sd))
            each = (Parameter(beta, k, term.name, scale=term.scale) for k in layout.outcomes)
            slots.append(Slot(tuple(each), place))
        yield Column(always, tuple(slots))

    @property
    def phrase(self) -> str:
        return "baseline covariate effects"


@dataclass(frozen=True)
class PatientLevel(Component):
    correlated: bool = True
    flat_priors: bool = False

    SIGMA = Quantity(
        "sigma_delta",
        SPREAD,
        SOFT[0],
        "Lasting differences",
        "The sd of what sets a patient apart for good.",
        bends_with=("drift_half_life", "sigma_drift"),
    )
    RHO = Quantity(
        "rho_delta",
        CORRELATION,
        SOFT[1],
        "Correlation of lasting differences",
        "Between the outcomes of one patient.",
    )

    def parts(self, layout: "Layout") -> Iterator[Part]:
        pair = self.RHO if self.correlated else None
        yield Column(always, own=covariance(self.SIGMA, pair, layout, self.flat_priors))

    @property
    def phrase(self) -> str:
        across = ", correlated across outcomes" if self.correlated else " and outcome"
        return f"a lasting effect for each patient{across}"
