"""How well the sampler did, and the priors that it worked under, as tables."""

from collections.abc import Sequence

import pandas as pd

from margdlm.analysis.results.sampling_checks import monte_carlo_errors, prior_ranges
from margdlm.fits.fit import Fit
from margdlm.reporting.table import ResultTable


def diagnostics(fit: Fit) -> ResultTable:
    data = monte_carlo_errors(fit)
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
    return ResultTable("diagnostics", "Parameters and their diagnostics", data, shown, note)


def priors_used(fits: Sequence[Fit]) -> ResultTable:
    data = prior_ranges(fits)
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
    return ResultTable("priors", "Priors", data, shown, note)
