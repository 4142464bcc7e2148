"""From the prior to a proposal q that fits the posterior p, by population Monte Carlo.

Each round draws afresh from q, weights the draws by (p / q)^t with t as near 1 as leaves enough of
them, and fits the next q to that. It starts from the prior, so no starting point is guessed, and a
posterior on a bound is found like any other. Where the climb from there would be long, it starts
from the mode. Once a surrogate follows the likelihood, q is fitted to that, and exact rounds only
check and correct it. Refitting q to a population of walkers instead is a trap: q and the walkers
then agree with each other long before they agree with p.
"""

import math
from typing import NamedTuple

import numpy as np

from margdlm.errors import InputError
from margdlm.inference.mode import find_mode
from margdlm.inference.posterior import Densities, Posterior
from margdlm.inference.proposal import Approximation, Proposal
from margdlm.inference.scouting import first_proposal
from margdlm.inference.sieve import Sieve, log_ratios
from margdlm.inference.surrogate import Features, Surrogate
from margdlm.inference.tempering import effective_count, tempered, untempered
from margdlm.model.arrays import WIDTH
from margdlm.model.distributions import Floats
from margdlm.model.imputation import IMPUTATIONS
from margdlm.progress import Progress

_LEAST_DRAWS, _DRAWS_PER_TERM = 640, 3
# Enough draws from the prior to see that the readings are possible under it.
_GLANCE = 32
# The effective draws, of the first round's, from which the prior is worth proposing from.
_USEFUL_PRIOR = 10
# From this power on, a round counts as tuning. Tuning ends at this efficiency.
_NEAR, _GOOD_ENOUGH = 0.4, 0.5
_MOST_ROUNDS, _MOST_TUNING, _UNSCOUTED_TUNING, _PATIENCE = 60, 6, 3, 4
# In log likelihood. A surrogate that errs by more would mislead.
_LARGEST_ERROR = 1.6
# Rounds on the surrogate, and their draws for each coordinate and part.
_CHEAP_ROUNDS, _CHEAP_DRAWS = 3, 130


class Warm(NamedTuple):
    """A sieve to propose from, and an importance sample for the walkers to start from.

    Attributes:
        prior_share: The share of proposals to draw from the prior instead. Where the data say
            little, the prior is the better proposal, and it reaches corners that q misses.
    """

    sieve: Sieve
    prior_share: float
    points: Floats
    weights: Floats

    @property
    def efficiency(self) -> float:
        return effective_count(self.weights) / len(self.weights)

    @property
    def small_share(self) -> float:
        """The share of steps that stay near the walker, for where fresh draws are refused."""
        return 0.3 * (1 - self.efficiency)


class _Round(NamedTuple):
    """`heights` are log likelihoods less their imputation's offset. `log_ratio` is log(p / q)."""

    points: Floats
    heights: Floats
    log_ratio: Floats


def warm_up(
    densities: Densities, posterior: Posterior, rng: np.random.Generator, progress: Progress
) -> Warm:
    features = Features(posterior.layout, posterior.coordinates, next(iter(posterior.totals), None))
    count = max(_LEAST_DRAWS, 2 * WIDTH * math.ceil(_DRAWS_PER_TERM * features.terms / 2 / WIDTH))
    prior = _from_prior(densities, posterior, _GLANCE if posterior.from_mode else count, rng)
    proposal = _opening_proposal(densities, posterior, prior, rng, progress)
    sieve, size, tunings = Sieve(posterior, proposal, None, rng), count, 0
    rounds, powers, offsets = list[_Round](), [], np.zeros(1)
    # No scouts went ahead of a start from the prior, and its thin tails take rounds to show.
    least = 1 if posterior.from_mode else _UNSCOUTED_TUNING
    for stage in range(_MOST_ROUNDS):
        progress(
            0.35 - 0.2 * 0.8**stage, "Tuning the sampler" if tunings else "Finding the posterior"
        )
        points, log_q = sieve.draw(size, rng)
        if tunings and posterior.imputed and len(offsets) == 1:
            offsets = _offsets(densities, rounds[-1])
        imputation = np.arange(size) % len(offsets)
        log_prior, heights = densities(points, imputation)
        heights -= offsets[imputation]
        rounds.append(last := _Round(points, heights, log_prior + heights - log_q))
        # Walkers start from untempered weights, since tempered ones lean towards q.
        warm = Warm(sieve, 0.0, points, untempered(last.log_ratio))
        if tunings >= _MOST_TUNING or (tunings >= least and warm.efficiency >= _GOOD_ENOUGH):
            break
        powers.append(tempered(last.log_ratio)[1])
        near = _is_near(powers)
        surrogate = _surrogate(features, rounds) if near or tunings or posterior.from_mode else None
        tunings += bool(near or surrogate)
        if surrogate:
            proposal = _tuned_cheaply(posterior, proposal, surrogate, rng)
            size = count // 2 if tunings == 1 else count
        else:
            proposal, _ = proposal.adapted(proposal.at(points), last.log_ratio)
            size = count * min(tunings + 1, 3)
        sieve = Sieve(posterior, proposal, surrogate, rng)
    return _with_prior(warm, prior)


def _from_prior(
    densities: Densities, posterior: Posterior, count: int, rng: np.random.Generator
) -> _Round:
    points = posterior.coordinates.from_prior(rng, count)
    log_prior, heights = densities(points, np.zeros(count, np.int64))
    heights = np.where(log_prior > -np.inf, heights, -np.inf)
    if np.isfinite(heights).mean() < 0.05:
        raise InputError(
            "The readings are impossible under nearly every value that these priors allow. "
            "Check the outcomes' units, and widen the priors on the standard deviations."
        )
    return _Round(points, heights, heights)


def _opening_proposal(
    densities: Densities,
    posterior: Posterior,
    prior: _Round,
    rng: np.random.Generator,
    progress: Progress,
) -> Proposal:
    if posterior.from_mode:
        mode = find_mode(densities, posterior.coordinates, posterior.start, progress)
        return first_proposal(densities, posterior, mode, rng)
    weights, power = tempered(prior.log_ratio)
    parents = posterior.coordinates.parents
    return Proposal([Approximation(prior.points, weights, parents, 1, None, power)])


def _is_near(powers: list[float]) -> bool:
    """Whether the rounds, tempered by these powers, have arrived or have stopped gaining."""
    earlier, recent = powers[:-_PATIENCE], powers[-_PATIENCE:]
    return powers[-1] >= _NEAR or max(recent) <= max(earlier, default=0)


def _offsets(densities: Densities, last: _Round) -> Floats:
    """How much likelier each imputation is than the first. They keep equal shares all the same."""
    best = last.points[[last.heights.argmax()] * IMPUTATIONS]
    heights = densities(best, np.arange(IMPUTATIONS))[1]
    return np.asarray(heights - heights[0])


def _surrogate(features: Features, rounds: list[_Round]) -> Surrogate | None:
    weights, _ = tempered(rounds[-1].log_ratio)
    level = np.quantile(rounds[-1].heights, 0.15, weights=weights, method="inverted_cdf")
    points, heights, _ = map(np.concatenate, zip(*rounds, strict=True))
    surrogate = Surrogate(features, points, heights - level)
    return surrogate if surrogate.error < _LARGEST_ERROR else None


def _tuned_cheaply(
    posterior: Posterior, proposal: Proposal, surrogate: Surrogate, rng: np.random.Generator
) -> Proposal:
    coordinates = posterior.coordinates
    for _ in range(_CHEAP_ROUNDS):
        drawn = proposal.draw(_CHEAP_DRAWS * len(coordinates) * (1 + len(proposal.parts)), rng)
        proposal, power = proposal.adapted(drawn, log_ratios(coordinates, surrogate, drawn, True))
        if power > 0.9:
            break
    return proposal


def _with_prior(warm: Warm, prior: _Round) -> Warm:
    weights = untempered(prior.log_ratio)
    if (useful := effective_count(weights)) < _USEFUL_PRIOR:
        return warm
    share = min(0.8, math.sqrt(2 * useful / len(weights)))
    pooled = np.concatenate([share * weights, (1 - share) * warm.weights])
    return Warm(warm.sieve, share, np.concatenate([prior.points, warm.points]), pooled)
