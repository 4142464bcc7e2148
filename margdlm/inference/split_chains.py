"""Split R-hat and effective sample size of (parameter, chain, draw) arrays (Vehtari et al. 2021).

The tests hold these to ArviZ's. Importing that takes about as long as sampling does.
"""

import numpy as np

from margdlm.model.distributions import Floats


def r_hat(values: Floats) -> Floats:
    within, pooled = _variances(_halves(values))
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.sqrt(pooled / within)


def effective_size(values: Floats) -> Floats:
    """NaN for a parameter that never varies."""
    halves = _halves(values)
    _, chains, length = halves.shape
    within, pooled = _variances(halves)
    padded = 1 << (2 * length - 1).bit_length()
    spectrum = np.fft.rfft(halves - halves.mean(axis=2, keepdims=True), padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    autocovariance = np.fft.irfft(power, padded)[:, : (length - 1) // 2 * 2] / length
    with np.errstate(invalid="ignore", divide="ignore"):
        rho = 1 - (within[:, None] - autocovariance) / pooled[:, None]
    rho[:, 0] = 1
    # Geyer's rule: add lags in pairs for as long as their sum is positive, and never let it rise.
    pairs = rho[:, 0::2] + rho[:, 1::2]
    kept = np.logical_and.accumulate(pairs[:, :-1] > 0, axis=1)
    total = np.where(kept, np.minimum.accumulate(pairs[:, :-1], axis=1), 0).sum(axis=1)
    next_lag = rho[np.arange(len(rho)), 2 * kept.sum(axis=1)]
    time = 2 * total - 1 + np.maximum(next_lag, 0)
    size = chains * length / np.maximum(time, 1 / np.log10(chains * length))
    return np.where(pooled > 0, size, np.nan)


def _halves(values: Floats) -> Floats:
    half = values.shape[2] // 2
    return np.concatenate([values[:, :, :half], values[:, :, -half:]], axis=1)


def _variances(halves: Floats) -> tuple[Floats, Floats]:
    """Within chains, and over all of them."""
    length = halves.shape[2]
    within = halves.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (length - 1) / length + halves.mean(axis=2).var(axis=1, ddof=1)
