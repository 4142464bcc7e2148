"""How well the sampler did, for each parameter, and the priors that it worked under."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from margdlm.fits.fit import Fit
from margdlm.model.distributions import Distribution, Floats


def by_walker(fit: Fit, parameter: str) -> Floats:
    """(chain, walker, step)."""
    chains = fit.draws["chain"].nunique()
    return fit.draws[parameter].to_numpy(float).reshape(chains, fit.walkers, -1)


def monte_carlo_errors(fit: Fit) -> pd.DataFrame:
    """The summary, with the Monte Carlo error of each mean and median."""
    data = fit.summary.copy()
    data["mcse_mean"] = data["sd"] / np.sqrt(data["ess_bulk"])
    data["mcse_median"] = [
        _median_error(fit.draws[name].to_numpy(), ess)
        for name, ess in zip(data["parameter"], data["ess_bulk"], strict=True)
    ]
    data.loc[data["parameter"].str.startswith("long_run["), "mcse_mean"] = np.nan
    return data


def prior_ranges(fits: Sequence[Fit]) -> pd.DataFrame:
    """The first fit's priors, then those of parameters that only the others have."""
    priors: dict[str, Distribution] = {}
    for fit in fits:
        priors |= {key: prior for key, prior in fit.resolved_priors.items() if key not in priors}
    rows = [(key, str(prior), *prior.quantile([0.05, 0.95])) for key, prior in priors.items()]
    return pd.DataFrame(rows, columns=["parameter", "prior", "q05", "q95"])


def _median_error(draws: Floats, ess: float) -> float:
    """Half the distance between the quantiles that lie a binomial sd either side of a half."""
    reach = min(0.5, 0.5 / np.sqrt(ess)) if ess > 0 else 0.5
    return float(np.ptp(np.quantile(draws, [0.5 - reach, 0.5 + reach])) / 2)
