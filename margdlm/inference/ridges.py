"""An invertible map that straightens the ridges along which variances trade off."""

from collections.abc import Mapping, Sequence

import numpy as np

from margdlm.model.distributions import Floats

# For some coordinates, the others that each bends with. A parent that has parents of its own must
# be listed before its child.
Parents = Mapping[int, Sequence[int]]


class Ridges:
    """Takes from a coordinate its quadratic regression on its parents, which keeps volumes."""

    def __init__(self, points: Floats, weights: Floats, parents: Parents) -> None:
        weights = weights / weights.sum()
        self._parents = parents
        self._centre = weights @ points
        self._sd = np.sqrt(weights @ (points - self._centre) ** 2) + 1e-12
        self._slopes = {}
        for child in parents:
            terms = self._terms(points, child)
            terms -= weights @ terms
            shrinkage = 2 * (weights**2).sum() * np.eye(terms.shape[1])
            weighted = terms.T * weights
            self._slopes[child] = np.linalg.solve(
                weighted @ terms + shrinkage, weighted @ points[:, child]
            )

    def _terms(self, points: Floats, child: int) -> Floats:
        parents = self._parents[child]
        standard = (points[:, parents] - self._centre[parents]) / self._sd[parents]
        return np.hstack([standard, standard**2])

    def straighten(self, points: Floats) -> Floats:
        straight = points.copy()
        for child, slopes in self._slopes.items():
            straight[:, child] -= self._terms(points, child) @ slopes
        return straight

    def bend(self, straight: Floats) -> Floats:
        points = straight.copy()
        for child, slopes in self._slopes.items():
            points[:, child] += self._terms(points, child) @ slopes
        return points
