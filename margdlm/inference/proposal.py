"""The sampler's one move, which leaves a fitted approximation q of the posterior unchanged.

q is a t-mixture on normal scores, taken once ridges are straightened. Most proposals are
independent draws from it. The rest keep part of the current point, by a preconditioned Crank-
Nicolson step within one normal layer of the mixture, and so still move where q fits badly. Both are
reversible under q, so the Hastings factor is q(current) / q(proposed).
"""

import numpy as np

from margdlm.inference.normal_scores import NormalScores
from margdlm.inference.ridges import Parents, Ridges
from margdlm.inference.t_mixture import FREEDOM, Random, fit_mixture
from margdlm.model.distributions import Floats

_LOCAL_SHARE = 0.2


class Proposal:
    def __init__(self, points: Floats, weights: Floats, parents: Parents, components: int) -> None:
        points, weights = points[weights > 1e-9], weights[weights > 1e-9]
        self._ridges = Ridges(points, weights, parents)
        points = self._ridges.straighten(points)
        self._map = NormalScores(points, weights)
        self._mixture = fit_mixture(self._map.scores(points)[0], weights, components)

    def draw(self, count: int, rng: Random) -> tuple[Floats, Floats]:
        """Independent draws from q, and log q at each up to a constant."""
        mixture = self._mixture
        component = rng.choice(len(mixture.shares), count, p=mixture.shares)
        spread = np.sqrt(FREEDOM / rng.chisquare(FREEDOM, count))
        scores = mixture.centres[component] + spread[:, None] * mixture.noise(component, rng)
        points, stretch = self._map.points(scores)
        return self._ridges.bend(points), self._log_density(scores, stretch)

    def _log_density(self, scores: Floats, stretch: Floats) -> Floats:
        parts = self._mixture.log_parts(self._mixture.distances(scores))
        return np.asarray(np.logaddexp.reduce(parts, axis=0) - stretch)

    def __call__(self, points: Floats, rng: Random) -> tuple[Floats, Floats]:
        """The proposed points and their log Hastings factors, as emcee's `MHMove` wants them."""
        mixture, (count, size) = self._mixture, points.shape
        scores, stretch = self._map.scores(self._ridges.straighten(points))
        distances = mixture.distances(scores)
        parts = mixture.log_parts(distances)
        total = np.logaddexp.reduce(parts, axis=0)

        # A local step draws its component and scale given the current point, and a fresh one not.
        local = rng.random(count) < _LOCAL_SHARE
        chances = np.where(local, np.exp(parts - total), mixture.shares[:, None])
        component = (np.cumsum(chances, axis=0)[:-1] < rng.random(count)).sum(axis=0)
        each = np.arange(count)
        variance = (FREEDOM + local * distances[component, each]) / rng.chisquare(
            FREEDOM + local * size
        )
        renewed = np.where(local, 0.9 * 6.0 ** -rng.random(count), 1.0)

        centre = mixture.centres[component]
        moved = centre + np.sqrt(1 - renewed**2)[:, None] * (scores - centre)
        moved += (renewed * np.sqrt(variance))[:, None] * mixture.noise(component, rng)
        proposed, new_stretch = self._map.points(moved)
        return self._ridges.bend(proposed), total - stretch - self._log_density(moved, new_stretch)
