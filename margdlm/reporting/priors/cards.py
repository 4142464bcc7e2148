"""Each prior in words and clinical units."""

from collections.abc import Mapping
from dataclasses import dataclass

from margdlm.analysis.priors.stated import StatedPrior, stated_priors
from margdlm.data.cohort import is_dose_column
from margdlm.model.design import Design
from margdlm.model.distributions import Distribution
from margdlm.model.parameters import Layout
from margdlm.model.priors import CORRELATIONS, symbol_of
from margdlm.reporting.results.effects import of_input
from margdlm.reporting.wording import (
    dose_words,
    outcome_unit,
    outcome_word,
)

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


@dataclass(frozen=True, kw_only=True)
class Card(StatedPrior):
    """All text is plain, and may hold users' column names."""

    label: str
    unit: str
    meaning: str


def prior_cards(design: Design, resolved: Mapping[str, Distribution]) -> list[Card]:
    cards = [_card(design.layout, stated) for stated in stated_priors(design, resolved)]
    return sorted(cards, key=lambda card: list(_WORDS).index(symbol_of(card.key)))


def _card(layout: Layout, stated: StatedPrior) -> Card:
    name, symbol = stated.name, symbol_of(stated.key)
    title, meaning = _WORDS[symbol]
    if symbol in CORRELATIONS:
        if len(layout.outcomes) > 2:
            meaning += f" One prior covers every pair; {name.outcome} with {name.other} is drawn."
        return Card(**vars(stated), label=title, unit="", meaning=meaning)
    unit = {"half_life": "days", "rho": ""}.get(symbol, outcome_unit(name.outcome))
    if name.other == "intercept" and symbol == "beta":
        title = "Baseline level"
        meaning = "The level of a patient whose covariates are at their reference or mean, "
        meaning += "with a dose on half the days." if layout.dynamic else "with no exposure."
    elif symbol == "beta":
        title = f"Covariate {name.other}"
        if stated.scale != 1:
            unit += " per sd"
            meaning = f"The difference in level for {stated.scale:.3g} more units, which is one sd."
    elif symbol in ("phi", "gamma", "sigma_phi"):
        source = name.other or layout.inputs[0]
        title += of_input(layout, source)
        if symbol == "gamma" and not is_dose_column(source):
            meaning = "The difference in level for one more unit of a patient's mean."
        if symbol == "phi" and is_dose_column(source):
            meaning = f"{dose_words(source).one_day} changes the mean by twice this."
    label = f"{title}, {outcome_word(name.outcome)}"
    return Card(**vars(stated), label=label, unit=unit, meaning=meaning)
