"""From the prior to a proposal q that fits the posterior p, by population Monte Carlo.

Each round draws afresh from q, weights the draws by (p / q)^t with t as near 1 as leaves enough of
them, and fits the next q to that. It starts from the prior, so no starting point is guessed, and a
posterior on a bound is found like any other. Where the climb from there would be long, it starts
from the normal approximation at the mode. Refitting q to a population of walkers instead is a
trap: q and the walkers then agree with each other long before they agree with p.
"""

import math
from typing import NamedTuple

import numpy as np

from margdlm.errors import InputError
from margdlm.inference.mode import find_mode
from margdlm.inference.posterior import Densities, Posterior
from margdlm.inference.proposal import Proposal
from margdlm.model.distributions import Floats
from margdlm.model.imputation import IMPUTATIONS
from margdlm.progress import Progress

_DRAWS = 640
# Enough draws from the prior to see that the readings are possible under it.
_GLANCE = 64
# Tempered weights leave this effective share of a round's draws.
_SURVIVING = 0.2
# The effective draws, of the first round's, from which the prior is worth proposing from.
_USEFUL_PRIOR = 10
_MOST_ROUNDS = 60
# One component may fit no better than this power; the tuning rounds then take over.
_NEAR = 0.4
# The sizes of the tuning rounds, as multiples of the others.
_TUNING = (2, 3)
# A lengthy run repays one more, unless the proposal is this efficient already.
_EXTRA_TUNING, _GOOD_ENOUGH = 7, 0.5


class Warm(NamedTuple):
    """A proposal, and an importance sample of the posterior for the walkers to start from.

    Attributes:
        prior_share: The share of proposals to draw from the prior instead. Where the data say
            little, the prior is the better proposal, and it reaches corners that q misses.
    """

    proposal: Proposal
    prior_share: float
    points: Floats
    weights: Floats

    @property
    def efficiency(self) -> float:
        return _effective_count(self.weights) / len(self.weights)


def warm_up(
    densities: Densities,
    posterior: Posterior,
    lengthy: bool,
    rng: np.random.Generator,
    progress: Progress,
) -> Warm:
    """`lengthy`: whether a run will repay more tuning."""
    coordinates = posterior.coordinates
    # A covariance matrix is being learned, so rounds grow with the number of coordinates.
    count = _DRAWS * math.ceil((len(coordinates) / 14) ** 2)
    one_imputation = np.zeros(count, np.int64)
    points = coordinates.from_prior(rng, _GLANCE if posterior.far_from_prior else count)
    log_prior, log_likelihood = densities(points, one_imputation[: len(points)])
    log_ratio = np.where(log_prior > -np.inf, log_likelihood, -np.inf)
    if np.isfinite(log_ratio).mean() < 0.05:
        raise InputError(
            "The readings are impossible under nearly every value that these priors allow. "
            "Check the outcomes' units, and widen the priors on the standard deviations."
        )
    from_prior, prior_weights = points, _weights(log_ratio, 1, 1.0)
    if posterior.far_from_prior:
        mode = find_mode(densities, coordinates, posterior.start, progress)
        points, log_prior_over_q = mode.draw(count, rng)
        log_ratio = densities(points, one_imputation)[1] + log_prior_over_q
    powers = []
    for stage in range(_MOST_ROUNDS):
        progress(0.3 * (1 - 0.8**stage), "Finding the posterior")
        weights, power = _tempered(log_ratio, 1)
        proposal = Proposal(points, weights, coordinates.parents, components=1)
        powers.append(power)
        stalled = stage > 3 and max(powers[:-3]) >= max(_NEAR, *powers[-3:])
        if power == 1 or stalled:
            break
        points, log_q = proposal.draw(count, rng)
        log_ratio = densities(points, one_imputation).sum(axis=0) - log_q
    groups = IMPUTATIONS if posterior.imputed else 1
    # Rounds from here on are near the posterior, so each counts by its effective size.
    pool = [(points, weights * _effective_count(weights))] * (power == 1)
    tuning = _TUNING[:1] if posterior.far_from_prior and stage == 0 else _TUNING
    for multiple in (*tuning, _EXTRA_TUNING):
        efficient = _effective_count(weights) >= _GOOD_ENOUGH * len(weights)
        if multiple == _EXTRA_TUNING and (efficient or not lengthy):
            break
        progress(0.35, "Tuning the sampler")
        points, log_q = proposal.draw(count * multiple, rng)
        log_ratio = densities(points, np.arange(len(points)) % IMPUTATIONS).sum(axis=0) - log_q
        weights, _ = _tempered(log_ratio, groups)
        pool.append((points, weights / weights.sum() * _effective_count(weights)))
        seen, shares = map(np.concatenate, zip(*pool, strict=True))
        proposal = Proposal(seen, shares, coordinates.parents, components=2)
    # Walkers start from untempered weights, since tempered ones lean towards q.
    weights = _weights(log_ratio, groups, 1.0)
    if (prior_count := _effective_count(prior_weights)) < _USEFUL_PRIOR:
        return Warm(proposal, 0.0, points, weights)
    share = min(0.8, math.sqrt(2 * prior_count / len(from_prior)))
    pooled = [share * prior_weights, (1 - share) * weights / weights.sum()]
    return Warm(proposal, share, np.concatenate([from_prior, points]), np.concatenate(pooled))


def _tempered(log_ratio: Floats, groups: int) -> tuple[Floats, float]:
    """Weights, and the power t that they took."""
    for power in 0.85 ** np.arange(300):
        weights = _weights(log_ratio, groups, power)
        if _effective_count(weights) >= _SURVIVING * np.isfinite(log_ratio).sum():
            break
    return weights, float(power)


def _weights(log_ratio: Floats, groups: int, power: float) -> Floats:
    """Draw i is in group i mod `groups`, and groups weigh the same: imputations have unequal
    likelihoods, but keep equal shares."""
    grouped = log_ratio.reshape(-1, groups)
    weights = np.exp(power * (grouped - grouped.max(axis=0, initial=-1e300)))
    return np.asarray(weights / np.maximum(weights.sum(axis=0), 1)).ravel()


def _effective_count(weights: Floats) -> float:
    return float(weights.sum() ** 2 / (weights**2).sum())
