"""The tipping point, in a sentence."""

from margdlm.analysis.priors.tipping import Tipping
from margdlm.reporting.wording import outcome_unit


def tipping_sentence(found: Tipping) -> str:
    unit, name = outcome_unit(found.effect.outcome), found.effect.coefficient
    if found.limit is not None:
        return (
            "The interval comes to include zero for a sceptic who is 90% sure beforehand that "
            f"the effect is within ±{found.limit:.2g} {unit}: a prior on {name} with mean 0 and "
            f"sd under {found.sd:.2g}."
        )
    if found.complete:
        return "It takes no sceptic: the interval includes zero even under a wide prior."
    if found.curve.empty:
        return "Priors centred on zero are too far from this fit to reweight it."
    return (
        "The interval still excludes zero for a sceptic who is 90% sure beforehand that the "
        f"effect is within ±{found.curve['limit'].iloc[-1]:.2g} {unit}. Narrower priors are too "
        "far from this fit to reweight it."
    )
