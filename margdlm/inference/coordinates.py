"""The covariance parameters, in coordinates in which their posterior is nearly elliptical.

    persistence    log half-life where the prior is on the half-life, and otherwise atanh(rho)
    sigma_nu       log of the sd that the daily noise builds up over a typical follow-up
    other sds      log
    correlations   atanh of the partial correlations, so that every point is a valid matrix

The priors are independent on these quantities. A point outside a prior's bounds has density 0.
"""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from margdlm.model.design import Design
from margdlm.model.distributions import LKJ, Distribution, Floats
from margdlm.model.parameters import Name, rho_from_half_life
from margdlm.model.priors import CORRELATIONS


class Coordinates:
    """A point is a row, with a column for each of `Layout.covariance_names`."""

    def __init__(self, design: Design, priors: Mapping[str, Distribution]) -> None:
        self._outcomes = design.layout.outcomes
        self._names = names = design.layout.covariance_names
        self._priors = [self._prior_of(name, priors) for name in names]
        self._half_lives = [
            i for i, n in enumerate(names) if n.symbol == "rho" and str(n) not in priors
        ]
        self._bounded = np.array([n.symbol in ("rho", *CORRELATIONS) for n in names])
        self._bounded[self._half_lives] = False
        self._rho, self._nu = (
            [i for i, name in enumerate(names) if name.symbol == symbol]
            for symbol in ("rho", "sigma_nu")
        )
        self._follow_up = max(1.0, float(design.timeline.reading_day.mean()) * 2)

    def __len__(self) -> int:
        return len(self._names)

    def _prior_of(self, name: Name, priors: Mapping[str, Distribution]) -> Distribution:
        if name.symbol not in CORRELATIONS:
            return priors.get(str(name)) or priors[f"half_life[{name.outcome}]"]
        prior = priors[name.symbol]
        if isinstance(prior, LKJ):
            return prior.partial(len(self._outcomes), self._outcomes.index(name.outcome))
        return prior

    def from_prior(self, rng: np.random.Generator, count: int) -> Floats:
        stated = np.column_stack([prior.quantile(rng.random(count)) for prior in self._priors])
        points = np.empty_like(stated)
        with np.errstate(all="ignore"):
            points[:, self._bounded] = np.arctanh(stated[:, self._bounded])
            points[:, ~self._bounded] = np.log(stated[:, ~self._bounded])
            points[:, self._nu] += np.log(self._build_up(stated))
        return np.nan_to_num(points, posinf=700, neginf=-700)

    def decode(self, points: Floats) -> tuple[dict[str, Floats], Floats]:
        """The parameters by name, and the log prior density of the points."""
        with np.errstate(all="ignore"):
            stated = np.where(self._bounded, np.tanh(points), np.exp(points))
            stated[:, self._nu] /= self._build_up(stated)
            log_prior = np.log(np.where(self._bounded, 1 - stated**2, stated)).sum(axis=1)
            for prior, column in zip(self._priors, stated.T, strict=True):
                log_prior += prior.log_density(column)
            stated[:, self._half_lives] = rho_from_half_life(stated[:, self._half_lives])
        columns = {str(name): column for name, column in zip(self._names, stated.T, strict=True)}
        if len(self._outcomes) > 2:
            for symbol in {name.symbol for name in self._names} & set(CORRELATIONS):
                self._undo_partials(symbol, columns)
        # rho must stay short of 1 in floating point too, or the long-run effect is infinite.
        valid = np.isfinite(log_prior) & (stated[:, self._rho] < 1).all(axis=1)
        return columns, np.where(valid, log_prior, -np.inf)

    def _build_up(self, stated: Floats) -> Floats:
        """About sqrt(1 + rho² + rho⁴ + ...) over the follow-up, and finite at rho = 1."""
        persistence = stated.copy()
        persistence[:, self._half_lives] = rho_from_half_life(stated[:, self._half_lives])
        squared = persistence[:, self._rho] ** 2
        return np.asarray((1 - squared + squared / self._follow_up) ** -0.5)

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
