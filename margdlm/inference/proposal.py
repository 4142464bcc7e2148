"""A fitted approximation q of the posterior, to draw from and to take small steps within.

Each part of q is a t-mixture on normal scores, taken once ridges are straightened. A part may be of
`Totals`, and not of the parameters themselves.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from margdlm.inference.normal_scores import NormalScores
from margdlm.inference.ridges import Parents, Ridges
from margdlm.inference.t_mixture import FREEDOM, Random, fit_mixture
from margdlm.inference.tempering import effective_count, tempered
from margdlm.inference.totals import Totals
from margdlm.model.distributions import Floats

# A part gains a component for so many effective points.
_POINTS_PER_COORDINATE = 12
_WIDER, _FEW_COORDINATES = 0.6, 20
_LEAST_SHARE, _NEGLIGIBLE = 0.1, 1e-3


class Approximation:
    """Its densities are up to a constant that all share. A point that it cannot bend is NaN."""

    def __init__(
        self,
        points: Floats,
        weights: Floats,
        parents: Parents,
        components: int,
        totals: Totals | None = None,
        power: float = 0.7,
    ) -> None:
        """`power` is the one that tempered the weights."""
        self._parents, self._totals = parents, totals
        points = totals.straighten(points)[0] if totals else points
        counted = (weights > 1e-4 * weights.max()) & np.isfinite(points).all(axis=1)
        points, weights = points[counted], weights[counted]
        self._ridges = Ridges(points, weights, parents)
        points = self._ridges.straighten(points)
        self._map = NormalScores(points, weights)
        # Too narrow a proposal strands walkers. But tempered points are too wide already.
        wider = 1 + _WIDER * power**2 * min(1, _FEW_COORDINATES / points.shape[1])
        self._mixture = fit_mixture(self._map.scores(points)[0], weights, components, wider)

    def refitted(
        self, points: Floats, weights: Floats, power: float, most_components: int
    ) -> "Approximation":
        supported = int(effective_count(weights) / _POINTS_PER_COORDINATE / points.shape[1])
        components = min(max(supported, 1), most_components)
        return Approximation(points, weights, self._parents, components, self._totals, power)

    def draw(self, count: int, rng: Random) -> tuple[Floats, Floats]:
        """Independent draws, and the log density at each."""
        mixture = self._mixture
        component = rng.choice(len(mixture.shares), count, p=mixture.shares)
        spread = np.sqrt(FREEDOM / rng.chisquare(FREEDOM, count))
        scores = mixture.centres[component] + spread[:, None] * mixture.noise(component, rng)
        return self._at(scores)

    def log_density(self, points: Floats) -> Floats:
        return self._log_density(*self._scores(points))

    def step(self, points: Floats, rng: Random) -> tuple[Floats, Floats]:
        """Points near these, and their log Hastings factors.

        It is a preconditioned Crank-Nicolson step within one normal layer of the mixture, which is
        reversible under q, and still moves where q fits badly.
        """
        mixture, (count, size) = self._mixture, points.shape
        scores, stretch = self._scores(points)
        distances = mixture.distances(scores)
        parts = mixture.log_parts(distances)
        total = np.logaddexp.reduce(parts, axis=0)
        component = (np.cumsum(np.exp(parts - total), axis=0)[:-1] < rng.random(count)).sum(axis=0)
        own_distance = distances[component, np.arange(count)]
        variance = (FREEDOM + own_distance) / rng.chisquare(FREEDOM + size, count)
        renewed = 0.9 * 6.0 ** -rng.random(count)
        centre = mixture.centres[component]
        moved = centre + np.sqrt(1 - renewed**2)[:, None] * (scores - centre)
        moved += (renewed * np.sqrt(variance))[:, None] * mixture.noise(component, rng)
        proposed, log_q = self._at(moved)
        return proposed, total - stretch - log_q

    def _scores(self, points: Floats) -> tuple[Floats, Floats]:
        points, outer = self._totals.straighten(points) if self._totals else (points, 0)
        scores, stretch = self._map.scores(self._ridges.straighten(points))
        return scores, stretch + outer

    def _at(self, scores: Floats) -> tuple[Floats, Floats]:
        points, stretch = self._map.points(scores)
        points = self._ridges.bend(points)
        points, outer = self._totals.bend(points) if self._totals else (points, 0)
        return points, self._log_density(scores, stretch + outer)

    def _log_density(self, scores: Floats, stretch: Floats) -> Floats:
        return _log_sum(self._mixture.log_parts(self._mixture.distances(scores))) - stretch


class Drawn(NamedTuple):
    """`by_part` is (part, point): the log of each part's share of the density."""

    points: Floats
    by_part: Floats

    @property
    def log_q(self) -> Floats:
        return _log_sum(self.by_part)


class Proposal:
    """A mixture of approximations."""

    def __init__(self, parts: Sequence[Approximation], shares: Sequence[float] = (1,)) -> None:
        self.parts, self.shares = parts, np.array(shares) / sum(shares)

    def joined_by(self, part: Approximation, share: float) -> "Proposal":
        return Proposal([*self.parts, part], [*(1 - share) * self.shares, share])

    def adapted(self, drawn: Drawn, log_ratio: Floats) -> tuple["Proposal", float]:
        """Moved towards the density that these weights stand for, and the mean power they took.

        Each part is tempered on its own, so that a small region is not lost to a large one.
        """
        possible = log_ratio > -np.inf
        points, log_ratio = drawn.points[possible], log_ratio[possible]
        # No few draws may decide alone.
        log_ratio = np.minimum(log_ratio, np.sort(log_ratio)[-1 - int(len(points) ** 0.5 / 5)])
        owned = np.nan_to_num(np.exp(drawn.by_part[:, possible] - drawn.log_q[possible]))
        masses = owned @ np.exp(log_ratio - log_ratio.max())
        parts, shares, powers = list[Approximation](), [], []
        for part, own, mass in zip(self.parts, owned, masses / masses.sum(), strict=True):
            if own.sum() < min(points.shape[1], owned.sum(axis=1).max()):
                continue
            weights, power = tempered(log_ratio, own)
            # While a part has far to climb, its mass is much underrated.
            if mass**power >= _NEGLIGIBLE or not parts:
                parts.append(
                    part.refitted(points, weights, power, 3 if len(self.parts) == 1 else 2)
                )
                shares.append(max(mass**0.5, _LEAST_SHARE))
                powers.append(power)
        return Proposal(parts, shares), float(np.average(powers, weights=shares))

    def draw(self, count: int, rng: Random) -> Drawn:
        """Independent draws, in no order."""
        numbers = rng.multinomial(count, self.shares)
        drawn = [part.draw(number, rng) for part, number in zip(self.parts, numbers, strict=True)]
        points, own = map(np.concatenate, zip(*drawn, strict=True))
        source = np.repeat(np.arange(len(numbers)), numbers)
        densities = np.tile(own, (len(numbers), 1))
        for number, part in enumerate(self.parts):
            if (foreign := (source != number) & np.isfinite(own)).any():
                densities[number, foreign] = part.log_density(points[foreign])
        order = rng.permutation(count)
        return Drawn(points[order], self._shared(densities[:, order]))

    def at(self, points: Floats) -> Drawn:
        return Drawn(points, self._shared(np.array([p.log_density(points) for p in self.parts])))

    def step(self, points: Floats, rng: Random) -> tuple[Floats, Floats]:
        return self.parts[rng.choice(len(self.parts), p=self.shares)].step(points, rng)

    def _shared(self, densities: Floats) -> Floats:
        return np.where(np.isnan(densities), -np.inf, densities) + np.log(self.shares)[:, None]


def _log_sum(parts: Floats) -> Floats:
    top = parts.max(axis=0, initial=-1e300)
    with np.errstate(divide="ignore"):
        return np.asarray(top + np.log(np.exp(parts - top).sum(axis=0)))
