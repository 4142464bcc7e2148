"""Named sets of priors, and edits to a set."""

from margdlm.errors import InputError
from margdlm.model.distributions import Distribution, Normal, Uniform
from margdlm.model.layout import Layout
from margdlm.model.priors import Priors, Scales, resolve_priors, symbol_of

PRESETS = {
    "Default": "Wide priors, with a half-life of a few days.",
    "The paper's": "The default, but rho is uniform from -1 to 1. Terms that the paper lacks keep "
    "their defaults.",
    "Sceptical": "The default, but with only a 5% chance that always rather than never adhering "
    "lowers blood pressure by more than 5 mmHg, at a half-life of 5 days.",
}
# In mmHg: 5 / 1.645 for a whole effect, and that times (1 - rho) / 2 for phi.
_SCEPTICAL_SD = {"gamma": 3.0, "phi": 0.2, "effect": 3.0, "log_effect": 3.0}
_TWINS = {"rho": "half_life", "half_life": "rho"}


def presets_for(layout: Layout) -> list[str]:
    """The paper's priors mean nothing in a model that has a speed but no rho."""
    speeds = {effect.speed.symbol for effect in layout.effects if effect.speed}
    return [name for name in PRESETS if name != "The paper's" or speeds <= {"rho"}]


def preset(name: str, layout: Layout, scales: Scales) -> Priors:
    if name == "The paper's":
        return Priors({"rho": Uniform(-1, 1)})
    if name == "Default":
        return Priors()
    if {*scales.units.values(), *scales.inputs.values()} == {1.0}:
        own = {effect.coefficient.quantity.symbol for effect in layout.effects}
        # The paper's tables set the static models beside any other.
        symbols = [s for s in _SCEPTICAL_SD if s in own or s in ("gamma", "phi")]
        return Priors({symbol: Normal(0, _SCEPTICAL_SD[symbol]) for symbol in symbols})
    coefficients = (effect.coefficient for effect in layout.effects)
    return Priors(
        {
            str(p.name): Normal(0, _SCEPTICAL_SD[p.quantity.symbol] * scales.size(p))
            for p in coefficients
        }
    )


def with_prior(priors: Priors, key: str, prior: Distribution) -> Priors:
    """One prior changed. A prior on rho replaces the one on its half-life, and the reverse."""
    symbol = symbol_of(key)
    twin = _TWINS.get(symbol, symbol) + key.removeprefix(symbol)
    others = {other: kept for other, kept in priors.changes.items() if other not in (key, twin)}
    return Priors({**others, key: prior})


def applicable(
    priors: Priors, layout: Layout, scales: Scales
) -> tuple[Priors, dict[str, Distribution]]:
    """The priors that these columns can take, and the others."""
    kept, aside = {}, {}
    for key, prior in priors.changes.items():
        try:
            resolve_priors(Priors({key: prior}), layout, scales)
            kept[key] = prior
        except InputError:
            aside[key] = prior
    return Priors(kept), aside
