"""The sampled parameters, in coordinates in which their posterior is nearly elliptical.

    half-lives     in logs, as is a persistence whose prior is on its half-life
    persistence    otherwise sqrt(1 - rho)
    daily noise    the sd that it builds up over a typical follow-up
    other sds      as they are: near zero, a logarithm has a long tail that strands walkers
    correlations   partial correlations, so that every point inside the bounds is a valid matrix

An sd with a lognormal prior is taken in logs, and a correlation whose prior has poles as an angle.
A point outside a prior's bounds has density 0.
"""

from collections.abc import Iterable, Mapping
from graphlib import TopologicalSorter

import numpy as np
from scipy.special import ndtr

from margdlm.inference.ridges import Parents
from margdlm.inference.t_mixture import Random
from margdlm.model.design import Design
from margdlm.model.distributions import LKJ, Distribution, Fixed, Floats, LogNormal
from margdlm.model.parameters import (
    CORRELATION,
    DURATION,
    PERSISTENCE,
    SPREAD,
    Parameter,
    rho_from_half_life,
)
from margdlm.model.priors import bound_priors, from_stated

# Beyond this many sds, a normal's tail is lost to rounding.
_FURTHEST_SCORE = 8


class Coordinates:
    """A point is a row, with a column for each of `Layout.sampled` that is not known."""

    def __init__(self, design: Design, priors: Mapping[str, Distribution]) -> None:
        self._layout = layout = design.layout
        sampled = [b for b in bound_priors(layout, priors) if b.parameter in layout.sampled]
        self.known = {
            str(b.parameter.name): b.prior.value for b in sampled if isinstance(b.prior, Fixed)
        }
        self._priors = free = [b for b in sampled if not isinstance(b.prior, Fixed)]
        names = [b.parameter.name for b in free]
        self._places = {name: place for place, name in enumerate(names)}
        self._rho = np.array([b.parameter.quantity.constraint is PERSISTENCE for b in free])
        self.rooted = np.array([b.quantity.constraint is PERSISTENCE for b in free])
        self.logged = np.array(
            [b.quantity.constraint is DURATION or isinstance(b.prior, LogNormal) for b in free]
        )
        self.angled = np.array([isinstance(b.law, LKJ) and b.law.eta < 1 for b in free])
        self.spreads = np.array([b.quantity.constraint is SPREAD for b in free])
        self._noise = [i for i, b in enumerate(free) if b.parameter.built_up_by]
        self._under = [
            names.index(b.parameter.built_up_by) for b in free if b.parameter.built_up_by
        ]
        self.follow_up = max(
            1.0, 2 * design.timeline.reading_day.sum() / max(1, len(design.timeline.values))
        )

    def __len__(self) -> int:
        return len(self._priors)

    def places(self, parameters: Iterable[Parameter]) -> list[int]:
        """The columns of those of these parameters that are not known."""
        return [self._places[p.name] for p in parameters if p.name in self._places]

    @property
    def parents(self) -> Parents:
        """The data fix each outcome's total variance, and the total covariance of each pair, far
        better than their parts. So the measurement error is what the other parts leave."""
        error = self._layout.errors[0].covariance

        def bends_with(child: Parameter, other: Parameter) -> bool:
            same_outcome = child.outcome in (other.outcome, *other.shared_with)
            if child in error.sds:
                return same_outcome and other.quantity.constraint is not CORRELATION
            if child in error.parameters:
                return other in error.sds and other.outcome in child.name[1:]
            return same_outcome and other.quantity.symbol in child.quantity.bends_with

        parameters = [b.parameter for b in self._priors]
        found = {
            i: [j for j, other in enumerate(parameters) if j != i and bends_with(child, other)]
            for i, child in enumerate(parameters)
        }
        return {i: found[i] for i in TopologicalSorter(found).static_order() if found[i]}

    def from_prior(self, rng: Random, count: int) -> Floats:
        return self._at_quantiles(rng.random((len(self), count)))

    def at_scores(self, scores: Floats) -> Floats:
        """The points that these rows stand for, if unit normals stand for the prior."""
        return self._at_quantiles(ndtr(scores.T.clip(-_FURTHEST_SCORE, _FURTHEST_SCORE)))

    def _at_quantiles(self, chances: Floats) -> Floats:
        with np.errstate(all="ignore"):
            pairs = zip(self._priors, chances, strict=True)
            points = np.column_stack([b.law.quantile(chance) for b, chance in pairs])
            points[:, self._noise] *= self._build_up(self._persistence(points))
            points[:, self.logged] = np.log(points[:, self.logged])
            points[:, self.angled] = np.arcsin(points[:, self.angled])
            points[:, self.rooted] = np.sqrt(1 - points[:, self.rooted])
        return np.nan_to_num(points, posinf=700, neginf=-700)

    def decode(self, points: Floats) -> tuple[dict[str, Floats], Floats]:
        """The parameters by name, and the log prior density of the points up to a constant."""
        values, stretch = self._stated(points)
        return self._columns(values), self._log_prior(values, stretch)

    def columns(self, points: Floats) -> dict[str, Floats]:
        return self._columns(self._stated(points)[0])

    def log_prior(self, points: Floats) -> Floats:
        return self._log_prior(*self._stated(points))

    @np.errstate(all="ignore")
    def _columns(self, values: Floats) -> dict[str, Floats]:
        known = {name: np.full(values.shape[1], value) for name, value in self.known.items()}
        return from_stated(self._layout, self._priors, values) | known

    @np.errstate(all="ignore")
    def _log_prior(self, values: Floats, stretch: Floats) -> Floats:
        pairs = zip(self._priors, values, strict=True)
        total = sum((bound.law.log_density(column) for bound, column in pairs), stretch)
        return np.where(np.isfinite(total), total, -np.inf)

    @np.errstate(all="ignore")
    def _stated(self, points: Floats) -> tuple[Floats, Floats]:
        """(coordinate, point) the values that the priors are on, and log |d value / d point|."""
        values = points.T.copy()
        stretch = values[self.logged].sum(axis=0)
        values[self.logged] = np.exp(values[self.logged])
        angles = np.where(np.abs(values[self.angled]) < np.pi / 2, values[self.angled], np.nan)
        values[self.angled] = np.sin(angles)
        stretch += np.log(np.cos(angles)).sum(axis=0)
        if self._rho.any():
            stretch += np.log(values[self.rooted]).sum(axis=0)
            values[self.rooted] = 1 - values[self.rooted] ** 2
            rho = self._persistence(values.T)
            build_up = self._build_up(rho).T
            values[self._noise] /= build_up
            stretch -= np.log(build_up).sum(axis=0)
            # rho must stay short of 1 in floating point too, or the long-run effect is infinite.
            stretch[~(rho[:, self._rho] < 1).all(axis=1)] = -np.inf
        return values, stretch

    def _persistence(self, stated: Floats) -> Floats:
        """The stated values, with rho in place of each half-life that stands for one."""
        values, on_half_life = stated.copy(), self._rho & ~self.rooted
        values[:, on_half_life] = rho_from_half_life(stated[:, on_half_life])
        return values

    def _build_up(self, values: Floats) -> Floats:
        """About sqrt(1 + rho² + rho⁴ + ...) over the follow-up, and finite at rho = 1."""
        rho = values[:, self._under]
        return np.asarray((1 - rho**2 + rho**2 / self.follow_up) ** -0.5)
