"""Simulation-based calibration of the dynamic models, and of a broken likelihood.

If a cohort's parameters come from the prior and the posterior is right, then the truth's rank
among the posterior draws is uniform. That holds for any function of parameters and data, so the
log likelihood is ranked too: it notices errors that leave each parameter's own margin intact.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from prior_cohorts import PriorCohort, prior_cohort
from scipy import stats
from simulation_study import (
    DYNAMIC_MODELS,
    Average,
    finish,
    fit_alone,
    for_each,
    print_table,
    read_options,
)

from margdlm.caching import cached_property
from margdlm.fits.fit import Fit
from margdlm.fits.request import FitRequest
from margdlm.model.likelihood import Likelihood, LinearPrior
from margdlm.model.records import Records

# Fewer than there are walkers, so that no two of the ranked draws come from the same one.
RANKED_DRAWS = 199
FALSE_ALARMS = 0.01
BROKEN_COHORTS = 50
DAYS_LATE = 3


class LateDoseRequest(FitRequest):
    """A request whose likelihood is wrong: each dose acts `DAYS_LATE` days after it should."""

    @cached_property
    def records(self) -> Records:
        timeline = self.design.timeline
        late = {name: np.roll(doses, DAYS_LATE) for name, doses in timeline.doses.items()}
        return Records(replace(timeline, doses=late), self.design.x)


class Uniformity(NamedTuple):
    """The quantity whose ranks look least uniform, and its Bonferroni-corrected p-value."""

    quantity: str
    p_value: float

    @property
    def holds(self) -> bool:
        return self.p_value > FALSE_ALARMS


def fit_with_late_doses(request: FitRequest) -> Fit:
    broken = LateDoseRequest(
        request.cohort, request.specification, seed=request.seed, ess=request.ess
    )
    return fit_alone(broken)


def ranks(simulated: PriorCohort, fit: Fit) -> pd.Series:
    """The truth's rank for each quantity, spread over (0, 1) so that it is exactly uniform."""
    request = simulated.request
    draws = fit.draws.iloc[np.arange(RANKED_DRAWS) * len(fit.draws) // RANKED_DRAWS]
    table = pd.concat([pd.DataFrame(simulated.truth), draws.drop(columns="chain")])
    # A value that the outcomes share is ranked once.
    table = table.drop(columns=[str(n) for p in fit.layout.sampled for n in p.copies])
    table = table.assign(**{"log likelihood": _log_likelihoods(request, table)})
    below = (table.iloc[1:] < table.iloc[0]).sum()
    return (below + np.random.default_rng([request.seed, 4]).random(len(below))) / len(table)


def _log_likelihoods(request: FitRequest, table: pd.DataFrame) -> list[float]:
    """Of each row, with the coefficients held at its values by a prior of next to no width."""
    layout = request.design.layout
    likelihood = Likelihood(layout, request.records)
    coefficients = table[[str(name) for name in layout.linear_names]].to_numpy()
    columns = {name: column.to_numpy() for name, column in table.items()}
    return [
        likelihood.evaluate(
            {name: column[[row]] for name, column in columns.items()},
            np.zeros(1, np.int64),
            LinearPrior(held.copy(), np.full(len(held), 1e-3)),
        ).log_likelihood[0]
        for row, held in enumerate(coefficients)
    ]


def uniformity(all_ranks: pd.DataFrame) -> Uniformity:
    """Three exact tests of each column: for bias, for the wrong width, and for any other shape."""
    scores, count = stats.norm.ppf(all_ranks), len(all_ranks)
    squares = (scores**2).sum(axis=0)
    p_values = np.array(
        [
            2 * stats.norm.sf(np.abs(scores.sum(axis=0)) / np.sqrt(count)),
            2 * np.minimum(stats.chi2.cdf(squares, count), stats.chi2.sf(squares, count)),
            stats.kstest(all_ranks, "uniform").pvalue,
        ]
    )
    worst = all_ranks.columns[p_values.min(axis=0).argmin()]
    return Uniformity(worst, min(1.0, p_values.min() * p_values.size))


def one_cohort(model: str, broken: bool, seed: int) -> tuple[pd.Series, bool]:
    simulated = prior_cohort(model, seed)
    fit = (fit_with_late_doses if broken else fit_alone)(simulated.request)
    return ranks(simulated, fit), fit.verdict.converged


def main() -> None:
    options = read_options(__doc__, cohorts=200)
    rows, passed = [], True
    for broken in (False, True):
        for model in DYNAMIC_MODELS:
            # Fewer cohorts only make the broken likelihood harder to reject.
            seeds = options.seeds[:BROKEN_COHORTS] if broken else options.seeds
            results = for_each(partial(one_cohort, model, broken), seeds, options.workers)
            all_ranks = pd.DataFrame([found for found, _ in results])
            check = uniformity(all_ranks)
            inside = (all_ranks.drop(columns="log likelihood") - 0.5).abs() < 0.45
            passed &= check.holds != broken
            rows.append(
                {
                    "Model": f"`{model}`",
                    "Likelihood": f"doses {DAYS_LATE} days late" if broken else "the product's",
                    "Converged": f"{sum(converged for _, converged in results)} of {len(results)}",
                    "90% intervals that cover, %": f"{Average.of(100 * inside.mean(axis=1)):.1f}",
                    "Least uniform": f"`{check.quantity}`",
                    "Corrected p": f"{check.p_value:.2g}",
                    "Verdict": "not rejected" if check.holds else "rejected",
                }
            )
    print_table(rows)
    finish(passed)


if __name__ == "__main__":
    main()
