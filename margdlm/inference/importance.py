"""Importance weights for a pool of imputations, and the figures that say whether to trust them."""

from dataclasses import dataclass

import numpy as np
from arviz_stats.base import array_stats
from numpy.typing import ArrayLike

from margdlm.model.arrays import Indices
from margdlm.model.distributions import Floats

# A tail's shape ignores its size, so it is judged only once some draw counts for this many.
_NOTABLE_WEIGHT = 2.0


@dataclass(frozen=True, eq=False)
class Weights:
    """Weights that sum to one, with an equal share for each imputation.

    Attributes:
        pareto_k: The shape of their upper tail. It is 0 where they have no tail to speak of.
        efficiency: The effective share of the draws. It is 0 if an imputation has none left.
    """

    values: Floats
    pareto_k: float
    efficiency: float


def pooled_weights(log_ratios: Floats, imputation: Indices, efficiency: float) -> Weights:
    """Pareto-smoothed weights. `efficiency` is the unweighted draws' ESS over their number.

    The outcomes do not inform the imputations, so no prior may shift weight between them.
    """
    _, group = np.unique(imputation, return_inverse=True)
    groups = int(group.max()) + 1
    alive = np.isfinite(log_ratios)
    survivors = np.bincount(group[alive], minlength=groups)
    if not survivors.all():
        return Weights(np.zeros(len(group)), np.inf, 0.0)
    # Dividing by each imputation's total would cap its weights and hide their tail.
    typical = np.bincount(group[alive], log_ratios[alive], groups) / survivors
    centred = log_ratios[alive] - typical[group[alive]]
    values = np.zeros(len(group))
    values[alive], pareto_k = _smoothed(centred - centred.max(), efficiency)
    totals = np.bincount(group, values)
    if not totals.all():
        return Weights(np.zeros(len(group)), np.inf, 0.0)
    values /= totals[group] * groups
    return Weights(values, pareto_k, 1 / float(len(values) * (values**2).sum()))


def _smoothed(log_ratios: Floats, efficiency: float) -> tuple[Floats, float]:
    ratios = np.exp(log_ratios)
    if ratios.max() < _NOTABLE_WEIGHT * ratios.mean():
        return ratios, 0.0
    try:
        with np.errstate(all="ignore"):
            # psislw negates its input.
            smoothed, pareto_k = array_stats.psislw(-log_ratios, r_eff=efficiency)
    except ValueError:  # Too few draws, or too few different ones, to have a tail.
        return ratios, np.inf
    if not (np.isfinite(pareto_k) and np.isfinite(smoothed).all()):
        return ratios, np.inf
    return np.exp(smoothed), float(pareto_k)


def weighted_quantiles(values: Floats, weights: Floats, probabilities: ArrayLike) -> Floats:
    order = np.argsort(values)
    order = order[weights[order] > 0]
    reached = np.cumsum(weights[order]) - weights[order] / 2
    return np.asarray(np.interp(np.asarray(probabilities), reached / weights.sum(), values[order]))
