"""The covariance parameters, in coordinates in which their posterior is nearly elliptical.

    rho            log half-life where the prior is on the half-life, and otherwise sqrt(1 - rho)
    sigma_nu       the sd that the daily noise builds up over a typical follow-up
    other sds      as they are: near zero, a logarithm has a long tail that strands walkers
    correlations   partial correlations, so that every point inside the bounds is a valid matrix

An sd with a lognormal prior is taken in logs. A point outside a prior's bounds has density 0.
"""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from margdlm.inference.mixture import Random
from margdlm.inference.ridges import Parents
from margdlm.model.design import Design
from margdlm.model.distributions import LKJ, Distribution, Floats, LogNormal
from margdlm.model.parameters import Name, rho_from_half_life
from margdlm.model.priors import CORRELATIONS


class Coordinates:
    """A point is a row, with a column for each of `Layout.covariance_names`."""

    def __init__(self, design: Design, priors: Mapping[str, Distribution]) -> None:
        self._outcomes = design.layout.outcomes
        self._names = names = design.layout.covariance_names
        self._priors = [self._prior_of(name, priors) for name in names]
        self._rho, self._nu = (
            np.array([name.symbol == symbol for name in names]) for symbol in ("rho", "sigma_nu")
        )
        self._half_life = self._rho & [str(name) not in priors for name in names]
        self._rooted = self._rho & ~self._half_life
        self._logged = self._half_life | [isinstance(p, LogNormal) for p in self._priors]
        self._follow_up = max(1.0, float(design.timeline.reading_day.mean()) * 2)

    def __len__(self) -> int:
        return len(self._names)

    @property
    def parents(self) -> Parents:
        """The data fix each outcome's total variance, and the total covariance of each pair, far
        better than their parts. So the measurement error is what the other parts leave."""

        def shares_a_total(child: Name, other: Name) -> bool:
            if child.symbol == "sigma_eps":
                return other.outcome == child.outcome and other.symbol not in CORRELATIONS
            return other.symbol == "sigma_eps" and other.outcome in child[1:]

        return {
            i: [j for j, other in enumerate(self._names) if j != i and shares_a_total(child, other)]
            for i, child in enumerate(self._names)
            if child.symbol in ("sigma_eps", "rho_eps")
        }

    def _prior_of(self, name: Name, priors: Mapping[str, Distribution]) -> Distribution:
        if name.symbol not in CORRELATIONS:
            return priors.get(str(name)) or priors[f"half_life[{name.outcome}]"]
        prior = priors[name.symbol]
        if isinstance(prior, LKJ):
            return prior.partial(len(self._outcomes), self._outcomes.index(name.outcome))
        return prior

    def from_prior(self, rng: Random, count: int) -> Floats:
        with np.errstate(all="ignore"):
            points = np.column_stack([prior.quantile(rng.random(count)) for prior in self._priors])
            points[:, self._nu] *= self._build_up(self._persistence(points))
            points[:, self._logged] = np.log(points[:, self._logged])
            points[:, self._rooted] = np.sqrt(1 - points[:, self._rooted])
        return np.nan_to_num(points, posinf=700, neginf=-700)

    def decode(self, points: Floats) -> tuple[dict[str, Floats], Floats]:
        """The parameters by name, and the log prior density of the points up to a constant."""
        values = points.copy()
        with np.errstate(all="ignore"):
            values[:, self._logged] = np.exp(points[:, self._logged])
            values[:, self._rooted] = 1 - points[:, self._rooted] ** 2
            rho = self._persistence(values)
            build_up = self._build_up(rho)
            values[:, self._nu] /= build_up
            log_prior = (
                points[:, self._logged].sum(axis=1)
                + np.log(points[:, self._rooted]).sum(axis=1)
                - np.log(build_up).sum(axis=1)
            )
            for prior, column in zip(self._priors, values.T, strict=True):
                log_prior += prior.log_density(column)
            values[:, self._rho] = rho
            columns = dict(zip(map(str, self._names), values.T, strict=True))
            if len(self._outcomes) > 2:
                for symbol in {name.symbol for name in self._names} & set(CORRELATIONS):
                    self._undo_partials(symbol, columns)
        # rho must stay short of 1 in floating point too, or the long-run effect is infinite.
        valid = np.isfinite(log_prior) & (rho < 1).all(axis=1)
        return columns, np.where(valid, log_prior, -np.inf)

    def _persistence(self, stated: Floats) -> Floats:
        """rho, from the quantities that the priors are stated on."""
        given = stated[:, self._rho]
        return np.where(self._half_life[self._rho], rho_from_half_life(given), given)

    def _build_up(self, rho: Floats) -> Floats:
        """About sqrt(1 + rho² + rho⁴ + ...) over the follow-up, and finite at rho = 1."""
        return np.asarray((1 - rho**2 + rho**2 / self._follow_up) ** -0.5)

    def _undo_partials(self, symbol: str, columns: dict[str, Floats]) -> None:
        """Each pair's coordinate is its correlation given the outcomes before the first of them."""
        pairs = list(combinations(range(len(self._outcomes)), 2))
        key = {(a, b): str(Name(symbol, self._outcomes[a], self._outcomes[b])) for a, b in pairs}
        partial = {pair: columns[key[pair]] for pair in pairs}
        for a, b in pairs:
            value = partial[a, b]
            for given in reversed(range(a)):
                with_a, with_b = partial[given, a], partial[given, b]
                value = value * np.sqrt((1 - with_a**2) * (1 - with_b**2)) + with_a * with_b
            columns[key[a, b]] = value
