"""Importance weights, flattened until enough of the draws count."""

import numpy as np

from margdlm.model.distributions import Floats

# Tempered weights leave this effective share of the draws.
_SURVIVING = 0.2


def tempered(log_ratio: Floats, counts: Floats | None = None) -> tuple[Floats, float]:
    """Weights counts·ratio^t that sum to 1, with t as near 1 as leaves enough, and that t."""
    counts = np.isfinite(log_ratio) * (1.0 if counts is None else counts)
    counted = counts > 1e-4 * counts.max()
    ratio, least = log_ratio[counted] - log_ratio[counted].max(), effective_count(counts)
    weights, power = np.zeros(len(counts)), 1.0
    while effective_count(found := counts[counted] * np.exp(power * ratio)) < _SURVIVING * least:
        power *= 0.85
    weights[counted] = found / found.sum()
    return weights, power


def untempered(log_ratio: Floats) -> Floats:
    weights = np.exp(log_ratio - log_ratio.max())
    return np.asarray(weights / weights.sum())


def effective_count(weights: Floats) -> float:
    return float(weights.sum() ** 2 / (weights**2).sum())
