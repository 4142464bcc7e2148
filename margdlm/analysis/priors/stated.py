"""Each prior, in the terms in which it is stated."""

from collections.abc import Mapping
from dataclasses import dataclass

from margdlm.model.design import Design
from margdlm.model.distributions import FAMILIES, LKJ, Distribution, Floats, HalfNormal, Uniform
from margdlm.model.parameters import CORRELATION, DURATION, Columns, Name
from margdlm.model.priors import ALLOWED, BoundPrior, bound_priors, symbol_of

_ROUND_STEPS = (1, 1.5, 2, 3, 4, 5, 7)


@dataclass(frozen=True)
class StatedPrior:
    """One prior.

    Attributes:
        key: Its name in a prior file.
        name: The parameter that it bears on. No change of prior alters this.
        scale: What that parameter is multiplied by, where the prior is stated per sd.
        marginal: The law of that one parameter, which differs from `prior` in a large matrix.
        families: The key and family of each form that it may take.
        size: The amount of this parameter that plays the part of one mmHg.
    """

    key: str
    name: Name
    prior: Distribution
    marginal: Distribution
    families: tuple[tuple[str, str], ...]
    bound: BoundPrior
    scale: float = 1.0
    size: float = 1.0

    @property
    def column(self) -> str:
        return str(self.name)

    @property
    def unitless(self) -> bool:
        return self.bound.quantity.constraint.unit == ""

    def values(self, draws: Columns) -> Floats:
        """The draws, in the terms in which the prior is stated."""
        return self.bound.of(draws)

    @property
    def range_90(self) -> tuple[float, float]:
        """What `between` means for this family: from 0 for a half-normal, and else central."""
        ends = (0, 0.9) if isinstance(self.prior, HalfNormal) else (0.05, 0.95)
        low, high = self.marginal.quantile(ends)
        return float(low), float(high)

    @property
    def dial(self) -> tuple[str, list[float]]:
        """The family's parameter that sets its width, and round values to slide it through."""
        name = list(self.prior.record())[-1]
        if name == "upper" and self.unitless:
            stops = [step / 20 for step in range(-19, 21)]
        else:
            least, most = {"log_sd": (0.05, 3), "eta": (0.5, 70)}.get(name, (0.01, 70))
            size = 1 if name in ("log_sd", "eta") else self.size
            rounds = (step * 10.0**power for power in range(-12, 12) for step in _ROUND_STEPS)
            stops = [float(f"{r:.2g}") for r in rounds if least * size <= r <= most * size]
        stops = [stop for stop in stops if name != "upper" or stop > self.prior.support[0]]
        return name, sorted({*stops, self.prior.record()[name]})

    def recast(self, key: str, family: str) -> Distribution:
        """The member of another family that is most like this prior."""
        low, high = self.range_90
        lowest, highest = ALLOWED[symbol_of(key)][1:3]
        if family == "lkj":
            return LKJ(1)
        if highest == 1:
            return Uniform(lowest, highest)
        if key != self.key:
            low, high = 1, 26
        if family == "uniform":
            return Uniform(0, float(f"{high / 0.95:.2g}"))
        low = 0 if family == "half_normal" else max(low, high / 100)
        return FAMILIES[family].holding_90(low, high)


def stated_priors(design: Design, resolved: Mapping[str, Distribution]) -> list[StatedPrior]:
    """A matrix of correlations has one, on its first pair."""
    found: dict[str, StatedPrior] = {}
    for bound in bound_priors(design.layout, resolved):
        found.setdefault(bound.key, _stated(design, bound))
    return list(found.values())


def _stated(design: Design, bound: BoundPrior) -> StatedPrior:
    parameter = bound.parameter
    keys = parameter.keys[1::-1] if parameter.as_half_life else (bound.key,)
    families = tuple((key, family) for key in keys for family in ALLOWED[symbol_of(key)].families)
    if bound.quantity.constraint is CORRELATION and len(design.layout.outcomes) > 2:
        families = ((bound.key, "lkj"),)
    size = 10 if bound.quantity.constraint is DURATION else design.scales.size(parameter)
    return StatedPrior(
        bound.key, parameter.name, bound.prior, bound.law, families, bound, parameter.scale, size
    )
