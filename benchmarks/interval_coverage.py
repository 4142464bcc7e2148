"""How often 90% envelopes, 30-day forecasts and differences between plans hold the truth."""

from functools import partial

import numpy as np
import pandas as pd
from prior_cohorts import DAYS, GAP, PATIENTS, PLANS, PriorCohort, prior_cohort
from simulation_study import (
    DYNAMIC_MODELS,
    Average,
    finish,
    fit_alone,
    for_each,
    print_table,
    read_options,
)

from margdlm.analysis.patient.clinic import Clinic
from margdlm.analysis.patient.mixture import Mixture
from margdlm.fits.fit import Fit
from margdlm.model.distributions import Floats

# Patients of one cohort share its errors, so checking more of them would add little.
CHECKED_PATIENTS = 8


def covered(simulated: PriorCohort, fit: Fit) -> pd.Series:
    """The percentage of this cohort's intervals that hold the truth, for each kind of interval."""
    clinic, rows = Clinic(fit, simulated.request.cohort), []
    for position in range(0, PATIENTS, PATIENTS // CHECKED_PATIENTS):
        trajectory = clinic.patient_at(position).trajectory
        followed, other = simulated.means[:, position]
        difference = trajectory.difference_at_horizon(*PLANS)
        rows.append(
            {
                "Envelope": _held(trajectory.past, followed[:DAYS]),
                "30-day forecast": _held(trajectory.at_horizon(PLANS[0]).marginals, followed[-1]),
                "Difference between plans": _held(difference, followed[-1] - other[-1]),
            }
        )
    return 100 * pd.DataFrame(rows).mean()


def _held(belief: Mixture, truth: Floats) -> float:
    low, high = belief.quantiles(0.05, 0.95)
    return float(np.mean((low <= truth) & (truth <= high)))


def one_cohort(model: str, unknown_days: bool, seed: int) -> tuple[pd.Series, bool]:
    simulated = prior_cohort(model, seed, unknown_days)
    fit = fit_alone(simulated.request)
    return covered(simulated, fit), fit.verdict.converged


def main() -> None:
    options = read_options(__doc__, cohorts=100)
    rows, passed = [], True
    for model in DYNAMIC_MODELS:
        for unknown in (False, True):
            results = for_each(partial(one_cohort, model, unknown), options.seeds, options.workers)
            table = pd.DataFrame([found for found, _ in results])
            averages = {kind: Average.of(table[kind]) for kind in table}
            passed &= all(average.is_near(90) for average in averages.values())
            rows.append(
                {
                    "Model": f"`{model}`",
                    "Unknown days": f"{GAP} of {DAYS}" if unknown else "none",
                    "Converged": f"{sum(converged for _, converged in results)} of {len(results)}",
                    **{
                        f"{kind}, %": f"{average:.1f}" + ("" if average.is_near(90) else " (fails)")
                        for kind, average in averages.items()
                    },
                }
            )
    print_table(rows)
    finish(passed)


if __name__ == "__main__":
    main()
