"""How sceptical the prior must be before an effect's 90% interval includes zero."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from margdlm.analysis.effects import Effect
from margdlm.fits.fit import Fit
from margdlm.fits.request import FitRequest
from margdlm.fits.reweighting import Preview, Reweighter
from margdlm.model.distributions import Normal
from margdlm.model.presets import with_prior
from margdlm.model.simulate import draw_from_priors
from margdlm.streams import Purpose, stream

_STEP = 0.75
_MOST_STEPS = 40
_STEPS_PAST_ZERO = 3
_MOST_REFITS = 8
_PRIOR_DRAWS = 20_000


@dataclass(frozen=True, eq=False)
class Tipping:
    """One effect under ever narrower priors centred on zero. The other priors stay as they are.

    Attributes:
        curve: `sd` of the prior on the coefficient; `limit`, within which the priors are then
            90% sure that the effect lies; the effect's `low`, `middle` and `high`; and `refitted`.
        sd, limit: Where the interval comes to include zero. None if the curve never crosses.
        complete: False if the curve stops early, because the next point needs a refit.
    """

    effect: Effect
    curve: pd.DataFrame
    sd: float | None
    limit: float | None
    complete: bool


def tipping_point(
    reweighter: Reweighter, effect: Effect, refit: Callable[[FitRequest], Fit] | None = None
) -> Tipping:
    """Reweight as far as can be trusted. Given `refit`, refit there and carry on from that fit."""
    request, key = reweighter.request, str(effect.coefficient)
    draws = reweighter.unchanged.draws
    limit_per_sd = _limit_per_sd(request, effect)
    # So wide that the prior counts for nothing, whatever the fit's own prior was.
    widest = 4 * float(np.abs(np.quantile(draws[key], [0.05, 0.95])).max())
    prior = request.resolved_priors[key]
    if isinstance(prior, Normal) and draws[key].std() > prior.sd / 3:
        widest = max(widest, 30 * prior.sd)
    rows, past_zero, refits = [], 0, 0
    for sd in widest * _STEP ** np.arange(_MOST_STEPS):
        priors = with_prior(request.priors, key, Normal(0, float(f"{sd:.3g}")))
        preview, refitted = reweighter.preview(priors), False
        if not isinstance(preview, Preview):
            if refit is None or past_zero or refits == _MOST_REFITS:
                break
            fit, refits = refit(replace(request, priors=priors)), refits + 1
            if not fit.verdict.converged:
                break
            reweighter = Reweighter(fit, request.cohort)
            preview, refitted = reweighter.unchanged, True
        low, middle, high = effect.factor * preview.interval(effect.column)
        rows.append((sd, sd * limit_per_sd, low, middle, high, refitted))
        past_zero += low <= 0 <= high
        if past_zero > (_STEPS_PAST_ZERO if len(rows) > past_zero else 4 * _STEPS_PAST_ZERO):
            break
    curve = pd.DataFrame(rows, columns=["sd", "limit", "low", "middle", "high", "refitted"])
    crossing = _crossing(curve)
    limit = None if crossing is None else crossing * limit_per_sd
    return Tipping(effect, curve, crossing, limit, complete=past_zero > 0)


def _limit_per_sd(request: FitRequest, effect: Effect) -> float:
    """From the priors alone: the fit's half-life would depend on the prior that is replaced."""
    priors = request.resolved_priors | {str(effect.coefficient): Normal(0, 1)}
    with np.errstate(all="ignore"):
        design, rng = request.design, stream(0, Purpose.PRIOR)
        draws = draw_from_priors(design.layout, design.scales, priors, rng, _PRIOR_DRAWS)
    return float(np.quantile(abs(effect.values(draws)), 0.9, method="nearest"))


def _crossing(curve: pd.DataFrame) -> float | None:
    """The sd at which the interval's end nearest zero reaches it, interpolated in logs."""
    margin = np.maximum(curve["low"].to_numpy(float), -curve["high"].to_numpy(float))
    included = np.flatnonzero(margin <= 0)
    if len(included) == 0 or included[0] == 0:
        return None
    pair = [included[0], included[0] - 1]
    return float(np.exp(np.interp(0, margin[pair], np.log(curve["sd"].to_numpy()[pair]))))
