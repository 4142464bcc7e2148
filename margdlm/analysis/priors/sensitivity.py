"""Which conclusions the priors drive, by power-scaling (Kallioinen and others, 2024).

The priors, and then the likelihood, are raised to a power a little below and above 1. A quantity's
sensitivity to each is how far its posterior moves per doubling of that power.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import rel_entr

from margdlm.analysis.effects import Effect, final_effects
from margdlm.analysis.priors.stated import StatedPrior, stated_priors
from margdlm.fits.reweighting import Preview, Refusal, Reweighter
from margdlm.inference.importance import weighted_quantiles
from margdlm.model.distributions import (
    LKJ,
    Distribution,
    Floats,
    HalfNormal,
    LogNormal,
    Normal,
    Uniform,
)

NOTABLE = 0.05
DATA, PRIOR, SHARED = "data", "prior", "shared"
CONFLICT, BOUND, UNINFORMED = "conflict", "bound", "uninformed"
_POWERS = (0.8, 1.25)
# Prior and data conflict when they lie this many standard errors apart.
_FAR_APART = 2
# Where more data would widen the posterior this fast, it is too far from normal to measure that.
_FAR_FROM_NORMAL = -0.3


class _Response(NamedTuple):
    """To a power: the distance moved per doubling, and two slopes against the power's log.

    Attributes:
        pull: That of the median, in sds.
        share: That of the log precision. For normals, it is this side's share of the precision.
    """

    distance: float
    pull: float
    share: float


class Sensitivity(NamedTuple):
    """
    Attributes:
        interval: The quantity's 5%, 50% and 95% points.
        prior, likelihood: Its sensitivity to each.
        finding: Which of them decides it.
        source: The key of the prior with most say, where the priors have any.
    """

    quantity: Effect | StatedPrior
    interval: Floats
    prior: float
    likelihood: float
    finding: str
    source: str


def to_the_power(prior: Distribution, power: float) -> Distribution:
    """A lognormal is scaled as the normal that it is in logs. No power changes a uniform."""
    match prior:
        case Normal() | HalfNormal():
            return replace(prior, sd=prior.sd / power**0.5)
        case LogNormal():
            return replace(prior, log_sd=prior.log_sd / power**0.5)
        case LKJ():
            return LKJ(max(1 + power * (prior.eta - 1), prior.eta / 2))
    return prior


def power_scale(reweighter: Reweighter) -> list[Sensitivity] | Refusal:
    """Of the final effects, and then of each prior's own parameter."""
    resolved, verdict = reweighter.fit.resolved_priors, reweighter.fit.verdict
    trials = [
        *(reweighter.under({k: to_the_power(p, a) for k, p in resolved.items()}) for a in _POWERS),
        *(reweighter.under(resolved, likelihood_power=a) for a in _POWERS),
    ]
    scaled = [trial for trial in trials if isinstance(trial, Preview)]
    if len(scaled) < len(trials):
        return next(trial for trial in trials if isinstance(trial, Refusal))
    base, priors = reweighter.unchanged, stated_priors(reweighter.request.design, resolved)
    log_priors = {stated.key: _log_prior(stated, base) for stated in priors}
    quantities: list[Effect | StatedPrior] = [*final_effects(reweighter.fit.layout), *priors]
    bounded = {stated.column for stated in priors if _held_by_a_bound(stated, base)}
    rows = []
    for quantity in quantities:
        values = quantity.values(base.draws)
        prior, data = _response(quantity, base, scaled[:2]), _response(quantity, base, scaled[2:])
        finding, rests_on = _finding(prior, data), quantity.column
        if isinstance(quantity, Effect):
            rests_on = str(
                reweighter.fit.layout.effect(quantity.outcome, quantity.daily_input).speed
            )
            if finding == DATA and quantity.daily_input in verdict.uninformed:
                finding = UNINFORMED
        if finding in (DATA, SHARED) and rests_on in bounded:
            finding = BOUND
        has_say = finding in (PRIOR, SHARED, CONFLICT)
        source = _most_say(values, log_priors, reweighter.fit.ess) if has_say else ""
        interval = np.quantile(values, [0.05, 0.5, 0.95])
        rows.append(Sensitivity(quantity, interval, prior.distance, data.distance, finding, source))
    return rows


def _finding(prior: _Response, data: _Response) -> str:
    # A prior that agrees with the data moves little, even when it counts for half as much.
    if prior.distance < min(NOTABLE, max(data.distance, NOTABLE) / 2):
        return DATA
    # For normals, either side's pull is the gap between them times sqrt(share (1 - share)).
    share = np.clip(prior.share, 0.05, 0.95)
    gap = min(abs(prior.pull), abs(data.pull)) / np.sqrt(share * (1 - share))
    if prior.pull * data.pull < 0 and gap > _FAR_APART and data.share > _FAR_FROM_NORMAL:
        return CONFLICT
    return PRIOR if data.distance < prior.distance / 2 else SHARED


def _held_by_a_bound(stated: StatedPrior, base: Preview) -> bool:
    """Power-scaling is blind to a uniform prior, so its hold on the posterior is looked for."""
    if not isinstance(stated.prior, Uniform):
        return False
    values = stated.values(base.draws)
    natural = None if stated.unitless else 0  # No sd or half-life could be less.
    bounds = [bound for bound in stated.prior.support if bound != natural]
    return any(np.mean(np.abs(values - bound) < values.std() / 4) > 0.06 for bound in bounds)


def _response(quantity: Effect | StatedPrior, base: Preview, pair: list[Preview]) -> _Response:
    values = quantity.values(base.draws)
    low, high = np.quantile(values, [0.0002, 0.9998])
    grid = np.linspace(low, high, 200)
    before = _cdf(values, base.weights, grid)
    distances, quantiles = [], []
    for preview in pair:
        moved = quantity.values(preview.draws)
        after = _cdf(moved, preview.weights, grid)
        distances.append(max(_distance(before, after), _distance(1 - before, 1 - after)))
        quantiles.append(weighted_quantiles(moved, preview.weights, [0.16, 0.5, 0.84]))
    lower, medians, upper = np.transpose(quantiles)
    sds, step = (upper - lower) / 2, np.log(_POWERS[1] / _POWERS[0])
    return _Response(
        distance=sum(distances) * np.log(2) / step,
        pull=(medians[1] - medians[0]) / sds.mean() / step,
        share=2 * np.log(sds[0] / sds[1]) / step,
    )


def _cdf(values: Floats, weights: Floats, grid: Floats) -> Floats:
    mass = np.bincount(np.searchsorted(grid, values), weights, len(grid) + 1)
    return np.clip(np.cumsum(mass)[:-1], 0, 1)


def _distance(p: Floats, q: Floats) -> float:
    """The cumulative Jensen-Shannon distance. ArviZ's cannot compare draws that have moved."""
    middle = (p + q) / 2
    divergence = (rel_entr(p, middle) + rel_entr(q, middle)).sum() / np.log(2)
    return float(np.sqrt(max(divergence, 0) / (p + q).sum()))


def _log_prior(stated: StatedPrior, base: Preview) -> Floats:
    values = stated.values(base.draws)
    density = stated.marginal.log_density(values)
    return density + np.log(values) if isinstance(stated.prior, LogNormal) else density


def _most_say(values: Floats, log_priors: Mapping[str, Floats], ess: int) -> str:
    """The prior which, scaled alone, would move this quantity's quantiles fastest.

    Each pull counts less its Monte Carlo error, which is large for a prior with poles.
    """
    cuts = np.array([0.1, 0.5, 0.9])
    below = (values[:, None] <= np.quantile(values, cuts)) - cuts
    error = np.sqrt(cuts * (1 - cuts) / ess).sum()
    pulls = {
        key: np.abs((p - p.mean()) @ below).sum() / len(p) - error * p.std()
        for key, p in log_priors.items()
    }
    return max(pulls, key=lambda key: pulls[key])
