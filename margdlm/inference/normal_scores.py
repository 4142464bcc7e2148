"""An invertible map that makes each coordinate of a sample look standard normal."""

import numpy as np
from scipy import special

from margdlm.model.distributions import Floats

_KNOTS = np.array([-2.2, -1.5, -0.75, 0, 0.75, 1.5, 2.2])
_LEAST_SLOPE = 0.35
# With this many effective points, half of the shape that they show is taken for noise.
_HALF_TRUSTED = 100


class NormalScores:
    """Piecewise linear through the sample's quantiles, and linear beyond them."""

    def __init__(self, points: Floats, weights: Floats) -> None:
        order = np.argsort(points, axis=0)
        ranks = (np.cumsum(weights[order], axis=0) - weights[order] / 2) / weights.sum()
        ordered = np.take_along_axis(points, order, axis=0)
        wanted = special.ndtr(_KNOTS)
        quantiles = np.array(
            [np.interp(wanted, r, x) for r, x in zip(ranks.T, ordered.T, strict=True)]
        )
        slopes = np.diff(quantiles) / np.diff(_KNOTS)
        # A sample that has yet to reach a tail ends abruptly, and that edge must not become a wall.
        typical = (quantiles[:, [-2]] - quantiles[:, [1]]) / (_KNOTS[-2] - _KNOTS[1])
        trust = 1 / (1 + _HALF_TRUSTED * (weights**2).sum() / weights.sum() ** 2)
        slopes = trust * slopes + (1 - trust) * typical
        self._slopes = np.maximum(slopes, _LEAST_SLOPE * typical + 1e-12)
        rises = np.cumsum(self._slopes * np.diff(_KNOTS), axis=1)
        self._values = np.column_stack([np.zeros(len(rises)), rises])
        middle = len(_KNOTS) // 2
        self._values += quantiles[:, [middle]] - self._values[:, [middle]]
        self._first_piece = np.arange(points.shape[1]) * self._slopes.shape[1]
        self._intercepts = self._values[:, :-1] - _KNOTS[:-1] * self._slopes
        self._log_slopes = np.log(self._slopes)

    def scores(self, points: Floats) -> tuple[Floats, Floats]:
        """The scores, and log |d point / d score| of each row."""
        intercept, slope, stretch = self._pieces(points, self._values.T[1:-1])
        return (points - intercept) / slope, stretch

    def points(self, scores: Floats) -> tuple[Floats, Floats]:
        """The points, and log |d point / d score| of each row."""
        intercept, slope, stretch = self._pieces(scores, _KNOTS[1:-1])
        return intercept + scores * slope, stretch

    def _pieces(self, values: Floats, knots: Floats) -> tuple[Floats, Floats, Floats]:
        passed = np.zeros(values.shape, np.int8)
        for knot in knots:
            passed += (values > knot).view(np.int8)
        piece = self._first_piece + passed
        stretch = self._log_slopes.take(piece) @ np.ones(values.shape[1])
        return self._intercepts.take(piece), self._slopes.take(piece), stretch
