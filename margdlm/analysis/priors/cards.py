"""Each prior in words and clinical units."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from margdlm.analysis.priors.final_effects import of_input
from margdlm.analysis.wording import outcome_unit, outcome_word
from margdlm.data.cohort import is_dose_column
from margdlm.model.design import Design
from margdlm.model.distributions import FAMILIES, LKJ, Distribution, Floats, HalfNormal, Uniform
from margdlm.model.parameters import Columns, Name, half_life
from margdlm.model.priors import ALLOWED, CORRELATIONS, symbol_of

# In the order of the page's list.
_WORDS = {
    "phi": ("Daily effect", "What one more unit on one day adds to the mean."),
    "gamma": ("Effect", "The difference in level between patients who adhere and who do not."),
    "half_life": ("Half-life", "The days in which a dose's effect, or any other swing, halves."),
    "rho": ("Persistence", "The share of a dose's effect, or any swing, that is left a day on."),
    "start": ("First-day excess", "How far above their later level patients are on day 1."),
    "sigma_phi": ("Spread of own effects", "The sd of patients' own daily effects."),
    "sigma_nu": ("Day-to-day swing", "The sd of each day's new change in a patient's mean."),
    "sigma_0": ("Spread on day 1", "The sd of patients' passing differences on day 1."),
    "sigma_delta": ("Lasting differences", "The sd of what sets a patient apart for good."),
    "sigma_eps": ("Measurement error", "The sd of one reading about that day's mean."),
    "rho_eps": ("Correlation of errors", "Between the outcomes of one reading."),
    "rho_delta": ("Correlation of lasting differences", "Between the outcomes of one patient."),
    "beta": ("Covariate", "The difference in level that goes with this covariate."),
}
_ROUND_STEPS = (1, 1.5, 2, 3, 4, 5, 7)


@dataclass(frozen=True)
class Card:
    """One prior. All text is plain, and may hold users' column names.

    Attributes:
        key: Its name in a prior file.
        column: The column of a fit's draws that it bears on. No change of prior alters this.
        scale: What that column is multiplied by, where the prior is stated per sd.
        marginal: The law of that one column, which differs from `prior` in a large matrix.
        families: The key and family of each form that it may take.
        size: The amount of this parameter that plays the part of one mmHg.
    """

    key: str
    column: str
    label: str
    unit: str
    meaning: str
    prior: Distribution
    marginal: Distribution
    families: tuple[tuple[str, str], ...]
    scale: float = 1.0
    size: float = 1.0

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
        if name == "upper" and not self.unit:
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


def prior_cards(design: Design, resolved: Mapping[str, Distribution]) -> list[Card]:
    layout, cards = design.layout, {}
    for name in (*layout.linear_names, *layout.covariance_names):
        key = name.symbol if name.symbol in CORRELATIONS else str(name)
        if key not in resolved:
            key = f"half_life[{name.outcome}]"
        if key not in cards:
            cards[key] = _card(design, name, key, resolved[key])
    return sorted(cards.values(), key=lambda card: list(_WORDS).index(symbol_of(card.key)))


def _card(design: Design, name: Name, key: str, prior: Distribution) -> Card:
    layout, symbol = design.layout, symbol_of(key)
    title, meaning = _WORDS[symbol]
    unit = {"half_life": "days", "rho": ""}.get(symbol, outcome_unit(name.outcome))
    keys = [f"{s}[{name.outcome}]" for s in ("half_life", "rho")] if name.symbol == "rho" else [key]
    families = tuple((k, family) for k in keys for family in ALLOWED[symbol_of(k)].families)
    marginal, scale = prior, 1.0
    size = 10 if symbol == "half_life" else design.scales.units[name.outcome]
    if symbol in CORRELATIONS:
        if isinstance(prior, LKJ) and len(layout.outcomes) > 2:
            marginal, families = prior.partial(len(layout.outcomes), 0), ((key, "lkj"),)
            meaning += f" One prior covers every pair; {name.outcome} with {name.other} is drawn."
        return Card(key, str(name), title, "", meaning, prior, marginal, families)
    if name.other == "intercept" and symbol == "beta":
        title = "Baseline level"
        meaning = "The level of a patient whose covariates are at their reference or mean, "
        meaning += "at half adherence." if layout.dynamic else "with no exposure."
    elif symbol == "beta":
        title = f"Covariate {name.other}"
        scale = next(term.scale for term in design.coding.terms if term.name == name.other)
        if scale != 1:
            unit += " per sd"
            meaning = f"The difference in level for {scale:.3g} more units, which is one sd."
    elif symbol in ("phi", "gamma", "sigma_phi"):
        title += of_input(layout, name.other or layout.inputs[0])
        size /= design.scales.inputs[name.other or layout.inputs[0]]
        if symbol == "gamma" and not is_dose_column(name.other or layout.inputs[0]):
            meaning = "The difference in level for one more unit of a patient's mean."
        if symbol == "phi" and is_dose_column(str(name.other)):
            meaning = "A dose taken rather than missed changes the mean by twice this."
    label = f"{title}, {outcome_word(name.outcome)}"
    return Card(key, str(name), label, unit, meaning, prior, marginal, families, scale, size)
