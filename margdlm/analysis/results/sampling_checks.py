"""How well the sampler did, for each parameter, and the priors that it worked under."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from margdlm.analysis.table import Table
from margdlm.fits.fit import Fit
from margdlm.model.distributions import Distribution, Floats


def by_walker(fit: Fit, parameter: str) -> Floats:
    """(chain, walker, step)."""
    chains = fit.draws["chain"].nunique()
    return fit.draws[parameter].to_numpy(float).reshape(chains, fit.walkers, -1)


def diagnostics(fit: Fit) -> Table:
    data = fit.summary.copy()
    data["mcse_mean"] = data["sd"] / np.sqrt(data["ess_bulk"])
    data["mcse_median"] = [
        _median_error(fit.draws[name].to_numpy(), ess)
        for name, ess in zip(data["parameter"], data["ess_bulk"], strict=True)
    ]
    data.loc[data["parameter"].str.startswith("long_run["), "mcse_mean"] = np.nan
    forms = {
        "parameter": ("Parameter", ""),
        "mean": ("Mean", "z.4g"),
        "sd": ("Sd", ".3g"),
        "q05": ("5%", "z.4g"),
        "q50": ("Median", "z.4g"),
        "q95": ("95%", "z.4g"),
        "r_hat": ("R-hat", ".3f"),
        "ess_bulk": ("Bulk ESS", ",.0f"),
        "ess_tail": ("Tail ESS", ",.0f"),
        "mcse_mean": ("MCSE mean", ".2g"),
        "mcse_median": ("MCSE median", ".2g"),
    }
    shown = pd.DataFrame(
        {
            head: ["" if pd.isna(value) else format(value, form) for value in data[name]]
            for name, (head, form) in forms.items()
        }
    )
    shown.loc[data["mcse_mean"].isna(), ["Mean", "Sd"]] = ""
    note = (
        "R-hat compares separately seeded ensembles. The Monte Carlo errors (MCSE) take the bulk "
        "ESS as the number of independent draws. A long-run effect may have no finite mean or sd."
    )
    return Table("diagnostics", "Parameters and their diagnostics", data, shown, note)


def _median_error(draws: Floats, ess: float) -> float:
    """Half the distance between the quantiles that lie a binomial sd either side of a half."""
    reach = min(0.5, 0.5 / np.sqrt(ess)) if ess > 0 else 0.5
    return float(np.ptp(np.quantile(draws, [0.5 - reach, 0.5 + reach])) / 2)


def priors_used(fits: Sequence[Fit]) -> Table:
    """The first fit's priors, then those of parameters that only the others have."""
    priors: dict[str, Distribution] = {}
    for fit in fits:
        priors |= {key: prior for key, prior in fit.resolved_priors.items() if key not in priors}
    rows = [(key, str(prior), *prior.quantile([0.05, 0.95])) for key, prior in priors.items()]
    data = pd.DataFrame(rows, columns=["parameter", "prior", "q05", "q95"])
    lines = []
    for (_, prior, low, high), same in data.groupby(
        [data["parameter"].str.partition("[")[0], "prior", "q05", "q95"], sort=False
    ):
        names = list(same["parameter"])
        if len(names) > 4 and names[0].startswith("beta["):
            names = [*names[:2], f"and {len(names) - 2} more of beta"]
        lines.append(("; ".join(names), prior, f"{low:.3g} to {high:.3g}"))
    shown = pd.DataFrame(lines, columns=["Parameters", "Prior", "Middle 90%"])
    note = "A continuous covariate's prior is per standard deviation. A half-life is in days."
    note += " Each model takes the priors of the parameters that it has." * (len(fits) > 1)
    return Table("priors", "Priors", data, shown, note)
