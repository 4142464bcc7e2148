"""The posterior's mode and curvature, on the priors' normal scores.

There the prior is a unit normal and there are no bounds, so even an sd near zero has a mode. The
search is BFGS, with differences taken along the axes that it has learned so far.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from margdlm.inference.coordinates import Coordinates
from margdlm.inference.posterior import Densities
from margdlm.model.arrays import WIDTH
from margdlm.model.distributions import Floats
from margdlm.progress import Progress

_MOST_STEPS, _MOST_CURVATURES = 60, 3
# The search has arrived when it expects to climb less than this, in log density.
_ARRIVED = 0.15
# In sds of the posterior, as far as it is known.
_DIFFERENCE = 0.1
_LENGTHS = 4 * 0.62 ** np.arange(WIDTH)
_LONGEST_STEP = 1.0


class Mode(NamedTuple):
    """`covariance` is that of the normal approximation at `scores`."""

    coordinates: Coordinates
    scores: Floats
    covariance: Floats

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Points from the normal approximation."""
        unit = rng.normal(size=(count, len(self.scores)))
        factor = np.linalg.cholesky(self.covariance)
        return self.coordinates.at_scores(self.scores + unit @ factor.T)


def find_mode(
    densities: Densities,
    coordinates: Coordinates,
    start: Floats | None,
    progress: Progress,
    rough: bool = False,
) -> Mode:
    """A `rough` mode is near enough to judge readings by, and its covariance is a guess."""

    def height(scores: Floats) -> Floats:
        found = densities(coordinates.at_scores(scores), np.zeros(len(scores), np.int64))[1]
        return np.asarray(np.maximum(found, -1e100) - 0.5 * (scores**2).sum(axis=1))

    scores = np.zeros(len(coordinates)) if start is None else start
    _, curvatures, _ = _differences(height, scores, 0.05 * np.eye(len(scores)))
    covariance = np.diag(1 / np.clip(np.abs(curvatures) / 0.05**2, 1, 1e8))
    for attempt in range(_MOST_CURVATURES):
        progress(0.05 + 0.05 * attempt, "Finding the posterior")
        scores, covariance = _climb(
            height, scores, covariance, 20 * _ARRIVED if rough else _ARRIVED
        )
        if rough:
            break
        covariance, rise = _curvature(height, scores, covariance)
        if rise < 4 * _ARRIVED:
            break
    return Mode(coordinates, scores, covariance)


Height = Callable[[Floats], Floats]


def _differences(height: Height, at: Floats, axes: np.ndarray) -> tuple[Floats, Floats, Floats]:
    """The slope and the downward curvature along each of `axes`, and the heights they use."""
    heights = height(at + _DIFFERENCE * np.vstack([0 * at, axes, -axes]))
    up, down = np.split(heights[1:] - heights[0], 2)
    return (up - down) / (2 * _DIFFERENCE), -(up + down) / _DIFFERENCE**2, heights


def _climb(
    height: Height, scores: Floats, covariance: Floats, near: float
) -> tuple[Floats, Floats]:
    before = None
    for _ in range(_MOST_STEPS):
        factor = np.linalg.cholesky(covariance)
        slopes, _, heights = _differences(height, scores, factor.T)
        gradient = np.linalg.solve(factor.T, slopes)
        if before is not None:
            step, change = scores - before[0], before[1] - gradient
            if (bend := step @ change) > 1e-6 * np.linalg.norm(step) * np.linalg.norm(change):
                turn = np.eye(len(step)) - np.outer(step, change) / bend
                covariance = _tamed(turn @ covariance @ turn.T + np.outer(step, step) / bend)
        direction = covariance @ gradient
        direction *= min(1, _LONGEST_STEP / max(np.abs(direction).max(), 1e-300) / _LENGTHS[1])
        tried = scores + _LENGTHS[:, None] * direction
        reached = height(tried)
        if not reached.max() > heights[0]:
            break
        before, scores = (scores, gradient), tried[reached.argmax()]
        if max(reached.max() - heights[0], gradient @ covariance @ gradient / 2) < near:
            break
    return scores, covariance


def _curvature(height: Height, scores: Floats, covariance: Floats) -> tuple[Floats, float]:
    """The covariance from second differences, and the rise that they say is left."""
    axes = np.linalg.cholesky(covariance).T
    slopes, own, heights = _differences(height, scores, axes)
    a, b = np.triu_indices(len(scores), 1)
    precision = np.diag(own)
    if len(a):
        both = height(scores + _DIFFERENCE * (axes[a] + axes[b]))
        precision[a, b] = precision[b, a] = (
            heights[1 + a] + heights[1 + b] - both - heights[0]
        ) / _DIFFERENCE**2
    sizes, directions = np.linalg.eigh(precision.clip(-1e6, 1e6))
    inverse = directions / np.abs(sizes).clip(1e-6) @ directions.T
    return _tamed(axes.T @ inverse @ axes), float(slopes @ inverse @ slopes / 2)


def _tamed(covariance: Floats) -> Floats:
    """Positive definite, and in no direction much wider than the prior."""
    sizes, directions = np.linalg.eigh(covariance)
    return np.asarray(directions * sizes.clip(1e-12, 1.5) @ directions.T)
