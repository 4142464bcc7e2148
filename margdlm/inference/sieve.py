"""Rejection sampling of a proposal's draws, so that few exact evaluations are wasted.

With s the prior times a surrogate likelihood, a draw from q is kept with a chance that grows with
s / q. What is kept has the known density q·chance, so the sampler stays exact however poor s is.
"""

import math

import numpy as np

from margdlm.inference.coordinates import Coordinates
from margdlm.inference.posterior import Posterior
from margdlm.inference.proposal import Drawn, Proposal
from margdlm.inference.surrogate import Surrogate
from margdlm.inference.t_mixture import Random
from margdlm.model.distributions import Floats

_PILOT = 1500
# The share of s that may lie where the chance has reached 1.
_CAPPED = 0.06
# This share of what is kept takes no notice of s.
_DEFENCE = 0.08
# Costs, in rows of the likelihood: what an evaluation adds to its rows, and a draw from each part.
_EVALUATION, _DRAW = 400, 120
_DRAWS_FOR_ONE, _DRAWS_AT_ONCE = (5, 40), 4096


class Sieve:
    """With no surrogate, it keeps whatever the priors allow."""

    def __init__(
        self, posterior: Posterior, proposal: Proposal, surrogate: Surrogate | None, rng: Random
    ) -> None:
        self.proposal, self.surrogate = proposal, surrogate
        self._coordinates = posterior.coordinates
        self._cap, self._floor, self._kept = 0.0, 0.0, 0.9
        if surrogate:
            affordable = (_EVALUATION + posterior.rows) / _DRAW / len(proposal.parts)
            pilot = log_ratios(self._coordinates, surrogate, proposal.draw(_PILOT, rng), True)
            self._cap, self._kept = _cap(pilot, 1 / np.clip(affordable, *_DRAWS_FOR_ONE))
            self._floor = _DEFENCE * self._kept

    def draw(self, count: int, rng: Random) -> tuple[Floats, Floats]:
        """Independent draws, and their log density up to a constant."""
        points, densities, found = [], [], 0
        while found < count:
            tries = min(math.ceil(1.1 * (count - found) / self._kept) + 32, _DRAWS_AT_ONCE)
            drawn = self.proposal.draw(tries, rng)
            ratios = log_ratios(self._coordinates, self.surrogate, drawn)
            chances = self._chances(ratios)
            kept = (rng.random(tries) < chances) & (ratios > -np.inf)
            points.append(drawn.points[kept])
            densities.append(drawn.log_q[kept] + np.log(chances[kept]))
            found += int(kept.sum())
        return np.concatenate(points)[:count], np.concatenate(densities)[:count]

    def log_density(self, points: Floats) -> Floats:
        drawn = self.proposal.at(points)
        chances = self._chances(log_ratios(self._coordinates, self.surrogate, drawn))
        with np.errstate(divide="ignore"):
            return np.asarray(drawn.log_q + np.log(chances))

    def _chances(self, ratios: Floats) -> Floats:
        return np.asarray(np.maximum(np.exp(np.minimum(ratios - self._cap, 0)), self._floor))


def log_ratios(
    coordinates: Coordinates, surrogate: Surrogate | None, drawn: Drawn, cautious: bool = False
) -> Floats:
    """log(s / q), which is -inf outside the priors. With no surrogate it is otherwise 0."""
    ratios, log_q = coordinates.log_prior(drawn.points), drawn.log_q
    inside = (ratios > -np.inf) & np.isfinite(log_q)
    if surrogate:
        ratios[inside] += surrogate(drawn.points[inside], cautious) - log_q[inside]
    return np.where(inside & ~np.isnan(ratios), ratios if surrogate else 0.0, -np.inf)


def _cap(ratios: Floats, least_kept: float) -> tuple[float, float]:
    """The log ratio at which the chance reaches 1, and the share of draws that is then kept."""
    count, ratios = len(ratios), np.sort(ratios[ratios > -np.inf])[::-1]
    weights = np.exp(np.maximum(ratios - ratios[0], -300))
    # With the cap at each draw in turn, the weight that lies under it.
    under = np.arange(len(weights)) * weights + np.cumsum(weights[::-1])[::-1]
    kept = under / weights / count
    at = np.argmax((under <= (1 - _CAPPED) * under[0]) & (kept >= min(least_kept, 0.9 * kept[-1])))
    return float(ratios[at]), float(kept[at])
