"""Each prior, in the terms in which it is stated."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from margdlm.model.design import Design
from margdlm.model.distributions import FAMILIES, LKJ, Distribution, Floats, HalfNormal, Uniform
from margdlm.model.parameters import Columns, Name, half_life
from margdlm.model.priors import ALLOWED, CORRELATIONS, symbol_of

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
    scale: float = 1.0
    size: float = 1.0

    @property
    def column(self) -> str:
        return str(self.name)

    @property
    def unitless(self) -> bool:
        return symbol_of(self.key) in ("rho", *CORRELATIONS)

    def values(self, draws: Columns) -> Floats:
        """The draws, in the terms in which the prior is stated."""
        values = np.asarray(draws[self.column], float)
        return half_life(values) if symbol_of(self.key) == "half_life" else values * self.scale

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
            least, most = {"log_sd": (0.05, 3), "eta": (1, 70)}.get(name, (0.01, 70))
            size = 1 if name in ("log_sd", "eta") else self.size
            rounds = (step * 10.0**power for power in range(-12, 12) for step in _ROUND_STEPS)
            stops = [float(f"{r:.2g}") for r in rounds if least * size <= r <= most * size]
        stops = [stop for stop in stops if name != "upper" or stop > self.prior.support[0]]
        return name, sorted({*stops, self.prior.record()[name]})

    def recast(self, key: str, family: str) -> Distribution:
        """The member of another family that is most like this prior."""
        low, high = self.range_90
        lowest, highest = ALLOWED[symbol_of(key)][1:]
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
    layout, found = design.layout, {}
    for name in (*layout.linear_names, *layout.covariance_names):
        key = name.symbol if name.symbol in CORRELATIONS else str(name)
        if key not in resolved:
            key = f"half_life[{name.outcome}]"
        if key not in found:
            found[key] = _stated(design, name, key, resolved[key])
    return list(found.values())


def _stated(design: Design, name: Name, key: str, prior: Distribution) -> StatedPrior:
    layout, symbol = design.layout, symbol_of(key)
    keys = [f"{s}[{name.outcome}]" for s in ("half_life", "rho")] if name.symbol == "rho" else [key]
    families = tuple((k, family) for k in keys for family in ALLOWED[symbol_of(k)].families)
    if symbol in CORRELATIONS:
        if isinstance(prior, LKJ) and len(layout.outcomes) > 2:
            marginal = prior.partial(len(layout.outcomes), 0)
            return StatedPrior(key, name, prior, marginal, ((key, "lkj"),))
        return StatedPrior(key, name, prior, prior, families)
    size = 10 if symbol == "half_life" else design.scales.units[name.outcome]
    if symbol in ("phi", "gamma", "sigma_phi"):
        size /= design.scales.inputs[name.other or layout.inputs[0]]
    scale = design.term_scales.get(str(name), 1.0)
    return StatedPrior(key, name, prior, prior, families, scale, size)
