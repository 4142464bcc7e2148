"""From the prior to the posterior, and to a proposal that fits it.

A population drawn from the prior is led through prior × likelihood^t as t rises to 1 (sequential
Monte Carlo), so no starting point is guessed, and a posterior on a bound is found like any other.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from margdlm.errors import InputError
from margdlm.inference.imputation import IMPUTATIONS
from margdlm.inference.progress import Progress
from margdlm.inference.proposal import Proposal
from margdlm.model.distributions import Floats
from margdlm.model.filter_data import Indices

# Points and their imputations, to (2, point): the log prior and the log likelihood.
Densities = Callable[[Floats, Indices], Floats]

# Each rise in t leaves this effective share of the population.
_SURVIVING = 0.3
# A stage ends when its points have been renewed about this many times each.
_RENEWALS = 0.6
_MOST_STAGES = 150
_MOST_MOVES = 10


class Warm(NamedTuple):
    """Point i is a draw under imputation i mod `IMPUTATIONS`."""

    points: Floats
    proposal: Proposal
    acceptance: float


class _Population:
    def __init__(self, densities: Densities, points: Floats, rng: np.random.Generator) -> None:
        self._densities, self._rng = densities, rng
        self.place(points, np.zeros(len(points), np.int64))

    def place(self, points: Floats, imputation: Indices) -> None:
        self.points, self._imputation = points, imputation
        self.logs = self._densities(points, imputation)

    def resample(self, weights: Floats) -> None:
        marks = (self._rng.random() + np.arange(len(weights))) / len(weights)
        rows = np.searchsorted(np.cumsum(weights) / weights.sum(), marks)
        rows = self._rng.permutation(np.minimum(rows, np.flatnonzero(weights)[-1]))
        self.points, self.logs = self.points[rows], self.logs[:, rows]

    def move(self, proposal: Proposal, heat: float) -> tuple[Floats, Floats]:
        """One Metropolis step. Gives the points before it and those proposed, with the chance
        that each is where the step ends: a sample that wastes no evaluation."""
        proposed, factors = proposal(self.points, self._rng)
        logs = self._densities(proposed, self._imputation)
        with np.errstate(invalid="ignore"):
            gain = logs[0] - self.logs[0] + heat * (logs[1] - self.logs[1]) + factors
        chance = np.nan_to_num(np.exp(np.minimum(gain, 0)))
        seen = np.stack([self.points, proposed]), np.stack([1 - chance, chance])
        accepted = self._rng.random(len(chance)) < chance
        self.points = np.where(accepted[:, None], proposed, self.points)
        self.logs = np.where(accepted, logs, self.logs)
        return seen


def warm_up(
    densities: Densities, from_prior: Floats, rng: np.random.Generator, progress: Progress
) -> Warm:
    # Imputations have unequal likelihoods but must keep equal shares, so tempering uses one.
    population = _Population(densities, from_prior, rng)
    _temper(population, progress)
    count, size = population.points.shape
    population.place(population.points, np.arange(count) % IMPUTATIONS)
    proposal = Proposal(population.points, np.ones(count), components=1)
    for moves in (3, 6):
        seen = []
        for _ in range(moves):
            progress(0.4, "Tuning the sampler")
            seen.append(population.move(proposal, 1.0))
        points, weights = (np.stack(arrays) for arrays in zip(*seen, strict=True))
        proposal = Proposal(points.reshape(-1, size), weights.ravel(), components=2)
    return Warm(population.points, proposal, float(weights[:, 1].mean()))


def _temper(population: _Population, progress: Progress) -> None:
    heat = 0.0
    for stage in range(_MOST_STAGES):
        log_likelihood = np.where(np.isfinite(population.logs[0]), population.logs[1], -np.inf)
        if np.isfinite(log_likelihood).mean() < 0.05:
            raise InputError(
                "The readings are impossible under nearly every value that these priors allow. "
                "Check the outcomes' units, and widen the priors on the standard deviations."
            )
        log_likelihood -= log_likelihood.max()
        rise = _largest_rise(log_likelihood, 1 - heat)
        heat = 1.0 if rise == 1 - heat else heat + rise
        weights = np.exp(rise * log_likelihood)
        proposal = Proposal(population.points, weights, components=1)
        population.resample(weights)
        renewed = 0.0
        for _ in range(_MOST_MOVES):
            progress(0.4 * (1 - 0.8**stage), "Finding the posterior")
            points, chances = population.move(proposal, heat)
            renewed += chances[1].mean()
            if renewed >= _RENEWALS:
                break
            proposal = Proposal(np.concatenate(points), chances.ravel(), components=1)
        if heat == 1:
            return


def _largest_rise(log_likelihood: Floats, most: float) -> float:
    finite = log_likelihood[np.isfinite(log_likelihood)]
    rises = most * 0.8 ** np.arange(200)
    weights = np.exp(rises[:, None] * finite)
    enough = weights.sum(axis=1) ** 2 >= _SURVIVING * len(finite) * (weights**2).sum(axis=1)
    return float(rises[enough.argmax() if enough.any() else -1])
