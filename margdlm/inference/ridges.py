"""An invertible map that straightens the ridges along which variances trade off."""

from collections.abc import Mapping

import numpy as np

from margdlm.model.distributions import Floats

# For some coordinates, the others that each bends with. A parent that has parents of its own must
# be listed before its child.
Parents = Mapping[int, list[int]]


class Ridges:
    """Takes from a coordinate its quadratic regression on its parents, which keeps volumes."""

    def __init__(self, points: Floats, weights: Floats, parents: Parents) -> None:
        weights = weights / weights.sum()
        self._parents = parents
        self._centre = weights @ points
        self._sd = np.sqrt(weights @ (points - self._centre) ** 2) + 1e-12
        self._slopes = {}
        for child in parents:
            standard = self._standard(points, child)
            terms = np.vstack([standard, standard**2]).T
            terms -= weights @ terms
            shrinkage = 2 * (weights**2).sum() * np.eye(terms.shape[1])
            weighted = terms.T * weights
            self._slopes[child] = np.linalg.solve(
                weighted @ terms + shrinkage, weighted @ points[:, child]
            )

    def _standard(self, points: Floats, child: int) -> Floats:
        """(parent, point)"""
        parents = self._parents[child]
        return np.asarray(
            (points.T[parents] - self._centre[parents, None]) / self._sd[parents, None]
        )

    def _curve(self, points: Floats, child: int, slopes: Floats) -> Floats:
        standard = self._standard(points, child)
        return np.asarray(
            slopes[: len(standard)] @ standard + slopes[len(standard) :] @ standard**2
        )

    def straighten(self, points: Floats) -> Floats:
        straight = points.copy()
        for child, slopes in self._slopes.items():
            straight[:, child] -= self._curve(points, child, slopes)
        return straight

    def bend(self, straight: Floats) -> Floats:
        points = straight.copy()
        for child, slopes in self._slopes.items():
            points[:, child] += self._curve(points, child, slopes)
        return points
