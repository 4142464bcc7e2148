"""A prior's and a posterior's curves on one axis, each scaled to a peak of 1."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from margdlm.inference.importance import weighted_quantiles
from margdlm.model.distributions import Distribution, Floats

_POINTS = 160
# A vague prior is shown this many of the posterior's widths to either side, and no further.
_REACH = 3
_OFF_THE_TOP = 2


class Curve(NamedTuple):
    x: Floats
    height: Floats


def posterior_curve(values: Floats, weights: Floats | None = None) -> Curve:
    """A smoothed histogram, mirrored at its ends so that it spills over no bound."""
    weights = np.ones(len(values)) if weights is None else weights
    low, lower, upper, high = weighted_quantiles(values, weights, [0.0005, 0.25, 0.75, 0.9995])
    spread = upper - lower
    low, high = max(low, lower - 6 * spread), min(high, upper + 6 * spread)
    mass, edges = np.histogram(values, _POINTS, (low, high), weights=weights)
    height = gaussian_filter1d(mass, max(0.2 * spread / (edges[1] - edges[0]), 1.0))
    return Curve((edges[1:] + edges[:-1]) / 2, height / height.max())


def prior_curve(prior: Distribution, posteriors: list[Curve]) -> Curve:
    """The prior, over a window that also holds these posteriors.

    Its peak is sought in its middle 90%, so that a pole runs off the top and flattens nothing.
    """
    low, high = prior.quantile([0.002, 0.99 if prior.support[0] == 0 else 0.998])
    if posteriors:
        left, right = min(c.x[0] for c in posteriors), max(c.x[-1] for c in posteriors)
        reach = _REACH * (right - left)
        if low < right and left < high:
            low, high = max(low, left - reach), min(high, right + reach)
        low, high = min(low, left), max(high, right)
    margin = (high - low) / 30
    own = prior.quantile(np.linspace(0.002, 0.998, _POINTS))
    x = np.union1d(
        np.linspace(low - margin, high + margin, _POINTS), own[(own > low) & (own < high)]
    )
    peak = prior.log_density(prior.quantile(np.linspace(0.05, 0.95, _POINTS))).max()
    return Curve(x, np.minimum(np.exp(prior.log_density(x) - peak), _OFF_THE_TOP))
