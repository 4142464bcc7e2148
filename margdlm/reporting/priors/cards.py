"""Each prior in words and clinical units."""

from collections.abc import Mapping
from dataclasses import dataclass

from margdlm.analysis.priors.stated import StatedPrior, stated_priors
from margdlm.model.design import Design
from margdlm.model.distributions import Distribution
from margdlm.model.layout import Layout
from margdlm.model.parameters import CORRELATION
from margdlm.model.priors import symbol_of
from margdlm.reporting.results.effects import of_input
from margdlm.reporting.wording import (
    dose_words,
    modelled_unit,
    outcome_word,
)

# The page lists these first, and covariates last.
_FIRST = (
    *("effect", "log_effect", "phi", "gamma", "half_life", "rho", "start", "sigma_effect"),
    *("sigma_phi", "sigma_nu", "sigma_0", "sigma_delta", "sigma_eps"),
)


@dataclass(frozen=True, kw_only=True)
class Card(StatedPrior):
    """All text is plain, and may hold users' column names."""

    label: str
    unit: str
    meaning: str


def prior_cards(design: Design, resolved: Mapping[str, Distribution]) -> list[Card]:
    cards = [_card(design.layout, stated) for stated in stated_priors(design, resolved)]

    def place(card: Card) -> int:
        symbol = symbol_of(card.key)
        return _FIRST.index(symbol) if symbol in _FIRST else len(_FIRST) + (symbol == "beta")

    return sorted(cards, key=place)


def _card(layout: Layout, stated: StatedPrior) -> Card:
    name, parameter, quantity = stated.name, stated.bound.parameter, stated.bound.quantity
    label, meaning, unit = quantity.title, quantity.meaning, quantity.constraint.unit
    if parameter.per:
        meaning = meaning.replace(dose_words("adherent").one_day, dose_words(parameter.per).one_day)
    if unit is None:
        unit = modelled_unit(name.outcome, layout.logged)
    if stated.scale != 1:
        unit += " per sd"
        meaning = f"The difference in level for {stated.scale:.3g} more units, which is one sd."
    if parameter.per or (quantity.constraint.unit is not None and name.other in layout.inputs):
        label += of_input(layout, parameter.per or str(name.other))
    if quantity.constraint is CORRELATION:
        if len(layout.outcomes) > 2:
            meaning += f" One prior covers every pair; {name.outcome} with {name.other} is drawn."
    elif not parameter.shared_with:
        label += f", {outcome_word(name.outcome)}"
    return Card(**vars(stated), label=label, unit=unit, meaning=meaning)
