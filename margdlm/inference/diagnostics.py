"""R-hat and effective sample size of draws that pool imputations (Vehtari et al. 2021).

Imputations differ for real, and every chain holds them in equal shares. So R-hat compares whole
chains, and their differences are taken out before autocorrelation is measured.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from margdlm.inference import split_chains
from margdlm.model.distributions import Floats
from margdlm.model.imputation import IMPUTATIONS

MOST_R_HAT = 1.01
DEFAULT_ESS = 1000


def shortfalls(summary: pd.DataFrame, ess: int) -> Floats:
    """By parameter, roughly how many times as long the run must be. At most 1 is converged."""
    least_ess = summary[["ess_bulk", "ess_tail"]].to_numpy().min(axis=1)
    excess_r_hat = (summary["r_hat"].to_numpy() - 1) / (MOST_R_HAT - 1)
    each: Floats = np.maximum(ess / least_ess, excess_r_hat)
    return np.where(np.isnan(each), np.inf, each)


def summarise(
    draws: Mapping[str, Floats], imputed: bool, settled: Sequence[str] = ()
) -> pd.DataFrame:
    """Each parameter's draws are (chain, walker, step). `imputed`: whether imputations differ.

    Those named as `settled` may rightly not move: they are known, or derived and at a bound.
    """
    values = np.stack(list(draws.values()))
    flat = values.reshape(len(values), -1)
    q05, q50, q95 = np.quantile(flat, [0.05, 0.5, 0.95], axis=1)
    low, middle, high = (q[:, None, None, None] for q in (q05, q50, q95))
    scores = _rank_normalised(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        summary = pd.DataFrame(
            {
                "parameter": list(draws),
                "mean": flat.mean(axis=1),
                "sd": flat.std(axis=1, ddof=1),
                "q05": q05,
                "q50": q50,
                "q95": q95,
                "ess_bulk": _ess(scores, imputed),
                "ess_tail": np.minimum(_ess(values <= low, imputed), _ess(values >= high, imputed)),
                "r_hat": np.maximum(
                    _r_hat(scores), _r_hat(_rank_normalised(np.abs(values - middle)))
                ),
            }
        )
    summary.loc[np.isin(list(draws), settled) & (q05 == q95), ["ess_bulk", "ess_tail", "r_hat"]] = (
        flat.shape[1],
        flat.shape[1],
        1,
    )
    return summary


def _rank_normalised(values: Floats) -> Floats:
    flat = values.reshape(len(values), -1)
    count = flat.shape[1]
    # Tied draws share their mean rank, which is a whole or half number.
    table = special.ndtri((np.arange(2 * count - 1) / 2 + 5 / 8) / (count + 1 / 4))
    scores = np.empty_like(flat)
    for row, column in zip(scores, flat, strict=True):
        _, place, ties = np.unique(column, return_inverse=True, return_counts=True)
        row[:] = table[2 * np.cumsum(ties) - ties - 1][place]
    return scores.reshape(values.shape)


def _r_hat(scores: Floats) -> Floats:
    # In order of time, so that splitting a chain sets its early steps against its late ones.
    by_time = scores.swapaxes(2, 3).reshape(*scores.shape[:2], -1)
    return split_chains.r_hat(by_time)


def _ess(values: np.ndarray, imputed: bool) -> Floats:
    parameters, chains, _, steps = values.shape
    centred = values.astype(float)
    if imputed:
        centred = centred.reshape(parameters, chains, -1, IMPUTATIONS, steps)
        centred -= centred.mean(axis=(1, 2, 4), keepdims=True)
    # Walkers end to end: they are independent, so only each one's own autocorrelation shows.
    ess = split_chains.effective_size(centred.reshape(parameters, chains, -1))
    return np.nan_to_num(ess, nan=1.0)
