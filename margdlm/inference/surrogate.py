"""A cheap stand-in for the log likelihood: a polynomial, fitted to points already evaluated.

It only chooses which points are worth proposing. The exact likelihood accepts or rejects each.

A likelihood sees a variance only on top of others. So it is near quadratic in the logarithm of the
variance plus a floor, even where that may be 0. So too for 1 - rho, which it cannot tell from 0
below one over the follow-up. Cubic terms within each layer take up the rest.
"""

from itertools import combinations, combinations_with_replacement

import numpy as np

from margdlm.inference.coordinates import Coordinates
from margdlm.inference.totals import Totals
from margdlm.model.distributions import Floats
from margdlm.model.layout import Layout
from margdlm.model.parts import Response

# A floor is this many posterior sds of its variance.
_FLOOR = 4.0
# Cubic terms stop growing this many sds out, where no point holds them.
_REACH = 3.5
_LARGEST_GROUP = 6
# A point that falls this far below the posterior's own heights has a quarter of their weight.
_FALL = 5.0
# The share of the fitted points that counts as inside, and the fall for each squared sd beyond.
_INSIDE, _CAUTION = 0.98, 0.25
_POINTS_AT_ONCE = 1024


class Features:
    """What the polynomial is of. `cubics` is (3, term): the features that each one multiplies."""

    def __init__(self, layout: Layout, coordinates: Coordinates, totals: Totals | None) -> None:
        self._totals, self._coordinates = totals, coordinates
        self._sds = np.flatnonzero(coordinates.spreads & ~coordinates.logged)
        # A feature for each pair of each layer, though layers may share one correlation.
        self._sources, self._pairs = list(range(len(coordinates))), dict[int, list[int]]()
        within = {}
        for covariance in layout.covariances:
            within[covariance] = coordinates.places(covariance.sds)
            pairs = covariance.parameters[len(covariance.sds) :]
            for sds, pair in zip(combinations(covariance.sds, 2), pairs, strict=False):
                for place in coordinates.places([pair]):
                    self._sources += [place] * (place in self._pairs)
                    feature = len(self._sources) - 1 if place in self._pairs else place
                    self._pairs[feature] = coordinates.places(sds)
                    within[covariance].append(feature)
        size = len(self._sources)
        groups = [*within.values(), *([feature] for feature in range(size))]
        groups += [coordinates.places(state.parameters) for state in layout.states]
        for column in layout.columns:
            if isinstance(column.values, Response):
                own = within[column.own] if column.own else []
                groups.append(coordinates.places(column.values.parameters) + own)
        groups = [sorted(group) for group in groups if len(group) <= _LARGEST_GROUP]
        terms = {term for group in groups for term in combinations_with_replacement(group, 3)}
        self.cubics = np.array(sorted(terms)).T
        self.terms = (size + 1) * (size + 2) // 2 + len(terms)

    def plain(self, points: Floats) -> Floats:
        """(feature, point) before any floor on a variance."""
        plain = (self._totals.straighten(points)[0] if self._totals else points).T.copy()
        angled, rooted = self._coordinates.angled, self._coordinates.rooted
        plain[angled] = np.sin(plain[angled])
        plain[rooted] = np.log(plain[rooted] ** 2 + 1 / self._coordinates.follow_up)
        return np.asarray(plain[self._sources])

    def floors(self, plain: Floats, weights: Floats) -> Floats:
        return _FLOOR * _mean_and_sd(plain[self._sds] ** 2, weights)[1]

    def floored(self, plain: Floats, floors: Floats) -> Floats:
        features, shrink = plain.copy(), np.ones_like(plain)
        raised = plain[self._sds] ** 2 + floors
        features[self._sds], shrink[self._sds] = np.log(raised), plain[self._sds] / np.sqrt(raised)
        for pair, sds in self._pairs.items():
            features[pair] *= shrink[sds].prod(axis=0)
        return features


class Surrogate:
    """Attributes:
    error: The sd of its errors over the posterior, on points that it was not fitted to.
    """

    def __init__(self, features: Features, points: Floats, heights: Floats) -> None:
        """`heights` are log likelihoods, less a level that most of the posterior is above."""
        self._features = features
        near = heights > -6 * _FALL
        plain, heights = features.plain(points[near]), heights[near]
        care = 1 / (1 + (np.minimum(heights, 0) / _FALL) ** 2) ** 2
        evenly = care / care.sum()
        self._floors = features.floors(plain, evenly)
        values = features.floored(plain, self._floors)
        self._centre, self._sd = _mean_and_sd(values, evenly)
        standard = (values - self._centre) / self._sd
        self._fit(standard, heights, care)
        spread = standard * evenly @ standard.T + 1e-3 * np.eye(len(standard))
        self._whiten = np.linalg.inv(np.linalg.cholesky(spread))
        self._edge = np.quantile(
            self._distances(standard), _INSIDE, weights=care, method="inverted_cdf"
        )
        misses = self._polynomial(standard) - heights
        used = features.terms / max(care.sum(), features.terms + 1)
        self.error = float(np.sqrt(care @ misses**2 / care.sum()) / (1 - used))

    def _fit(self, standard: Floats, heights: Floats, care: Floats) -> None:
        upper, size = np.triu_indices(len(standard) + 1), self._features.terms
        gram, moments = 0.01 * np.eye(size), np.zeros(size)
        for first in range(0, len(heights), _POINTS_AT_ONCE):
            part = slice(first, first + _POINTS_AT_ONCE)
            linear, root = _with_ones(standard[:, part]), np.sqrt(care[part])
            terms = np.vstack([linear[upper[0]] * linear[upper[1]], self._cubes(linear[1:])]) * root
            gram += terms @ terms.T
            moments += terms @ (heights[part] * root)
        coefficients = np.linalg.solve(gram, moments)
        self._quadratic = np.zeros((len(standard) + 1,) * 2)
        self._quadratic[upper], self._cubic = np.split(coefficients, [len(upper[0])])

    def _cubes(self, standard: Floats) -> Floats:
        held, (a, b, c) = standard.clip(-_REACH, _REACH), self._features.cubics
        return np.asarray(held[a] * held[b] * held[c])

    def _polynomial(self, standard: Floats) -> Floats:
        linear = _with_ones(standard)
        quadratic = np.einsum("fp,fp->p", self._quadratic @ linear, linear)
        return np.asarray(quadratic + self._cubic @ self._cubes(standard))

    def __call__(self, points: Floats, cautious: bool = False) -> Floats:
        """A `cautious` height falls away beyond the points that it was fitted to."""
        values = self._features.floored(self._features.plain(points), self._floors)
        standard = (values - self._centre) / self._sd
        beyond = np.maximum(self._distances(standard) - self._edge, 0) if cautious else 0
        return self._polynomial(standard) - _CAUTION * beyond

    def _distances(self, standard: Floats) -> Floats:
        return np.asarray(((self._whiten @ standard) ** 2).sum(axis=0))


def _with_ones(values: Floats) -> Floats:
    return np.vstack([np.ones(values.shape[1]), values])


def _mean_and_sd(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    mean = (values @ weights)[:, None]
    return mean, np.sqrt((values - mean) ** 2 @ weights)[:, None] + 1e-12
