"""Gaussians of an outcome's logarithm, as mixtures on its own scale.

Each draw's Gaussian is moved to one of a set of evenly spread normal scores, and keeps only a small
part of its variance, over which the exponential is nearly straight. The mixture over draws then has
the lognormal's skew, at a Monte Carlo error of some 0.02 sd in a thousand draws.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from margdlm.analysis.patient.mixture import JointMixture, Mixture
from margdlm.analysis.patient.targets import BP
from margdlm.model.distributions import Floats
from margdlm.model.layout import Layout
from margdlm.model.priors import Scales
from margdlm.model.simulate import factor_rows

_KEPT = 0.1


@lru_cache(maxsize=8)
def _scores(draws: int) -> Floats:
    """(8, draw) nearly independent normal scores."""
    ranks = (
        np.multiply.outer(np.sqrt([2, 3, 5, 7, 11, 13, 17, 19]), np.arange(draws)) % 1
    ).argsort()
    return np.asarray(ndtri((ranks.argsort() + 0.5) / draws) * np.sqrt(1 - _KEPT))


def _logged(layout: Layout) -> np.ndarray:
    return np.isin(layout.outcomes, layout.logged)[:, None]


def units(layout: Layout, scales: Scales) -> Floats:
    """(outcome,) the amount that plays the part of one mmHg, on the outcome's own scale."""
    found = dict(scales.units)
    for name in layout.logged:
        found[name] = 1.0 if name in BP else found[name] * np.exp(scales.centres[name])
    return np.array([found[name] for name in layout.outcomes])


def _exponential(logs: Mixture, first_score: int = 0) -> Mixture:
    outcomes, draws = logs.means.shape[-2:]
    scores = _scores(draws)[first_score : first_score + outcomes]
    with np.errstate(over="ignore", invalid="ignore"):
        means = np.exp(logs.means + np.sqrt(logs.variances) * scores + _KEPT * logs.variances / 2)
        return Mixture(means, means**2 * np.expm1(_KEPT * logs.variances))


def _where_logged(layout: Layout, own: Mixture, given: Mixture) -> Mixture:
    logged = _logged(layout)
    return Mixture(
        np.where(logged, own.means, given.means), np.where(logged, own.variances, given.variances)
    )


def levels(layout: Layout, modelled: Mixture) -> Mixture:
    """Of (..., outcome) levels on the model's scale."""
    return _where_logged(layout, _exponential(modelled), modelled) if layout.logged else modelled


def changes(layout: Layout, change: Mixture, reached: Mixture) -> Mixture:
    """Of a change that leads to the level `reached`. Within a draw, they count as independent."""
    level, left = _exponential(reached), _exponential(Mixture(-change.means, change.variances), 4)
    with np.errstate(over="ignore", invalid="ignore"):
        share = 1 - left.means
        own = Mixture(
            level.means * share, level.variances * share**2 + level.means**2 * left.variances
        )
    return _where_logged(layout, own, change)


def joint_levels(layout: Layout, modelled: JointMixture) -> JointMixture:
    if not layout.logged:
        return modelled
    outcomes, draws = modelled.means.shape[-2:]
    factor = factor_rows(np.moveaxis(modelled.covariances, -1, -3))
    moved = modelled.means + np.einsum("ad,...dak->...kd", _scores(draws)[:outcomes], factor)
    logged, kept = _logged(layout), _KEPT * modelled.marginals.variances
    means = np.where(logged, np.exp((moved + kept / 2) * logged), moved)
    slope = np.where(logged, means, 1)
    slopes = slope[..., None, :, :] * slope[..., None, :]
    return JointMixture(means, _KEPT * modelled.covariances * slopes)


def with_noise(layout: Layout, own: Mixture, variances: Floats) -> Mixture:
    """Levels that are already on their own scale, with (outcome, draw) noise on the model's."""
    factor = _exponential(Mixture(0 * variances, variances), 4)
    spread = own.variances * factor.means**2 + own.means**2 * factor.variances
    plain = Mixture(own.means, own.variances + variances)
    return _where_logged(layout, Mixture(own.means * factor.means, spread), plain)
