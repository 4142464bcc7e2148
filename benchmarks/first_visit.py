"""What each dynamic model reports when the drug does nothing and first visits read 6 mmHg high."""

from dataclasses import replace
from functools import partial

import pandas as pd
from simulation_study import (
    ESS,
    Average,
    finish,
    fit_alone,
    for_each,
    print_table,
    read_options,
)

from margdlm.data.cohort import Cohort
from margdlm.fits.request import FitRequest
from margdlm.model.specification import Specification
from margdlm.simulation.study import PAPER_TRUTH, simulate_study
from margdlm.simulation.study_design import PAPER_PATIENTS

EXCESS = 6.0
# `personal` describes the first exactly. The second is outside both models.
FADING, FIRST_READING = "on day 1, then fading", "in the first reading alone"
NO_EFFECT = {
    name: 0.0 if name.startswith("phi[") else value
    for name, value in PAPER_TRUTH.items()
    if not name.startswith("beta[") or "intercept" in name
}


def cohort_reading_high(excess: str, seed: int, patients: int) -> Cohort:
    if excess == FADING:
        return simulate_study(patients, seed, truth=NO_EFFECT | {"start[sbp]": EXCESS}).cohort
    cohort = simulate_study(patients, seed, truth=NO_EFFECT).cohort
    first = ~cohort.readings["patient_id"].duplicated()
    readings = cohort.readings.assign(sbp=cohort.readings["sbp"] + EXCESS * first)
    return replace(cohort, readings=readings)


def one_cohort(model: str, excess: str, seed: int, patients: int = PAPER_PATIENTS) -> pd.Series:
    """The long-run systolic effect, as the fit's summary has it."""
    cohort = cohort_reading_high(excess, seed, patients)
    fit = fit_alone(FitRequest(cohort, Specification(model), seed=seed, ess=ESS))
    effect = fit.summary.set_index("parameter").loc["long_run[sbp,adherent]"]
    return pd.Series({**effect[["q05", "q50", "q95"]], "converged": float(fit.verdict.converged)})


def main() -> None:
    options = read_options(__doc__, cohorts=30)
    rows, passed = [], True
    for excess in (FADING, FIRST_READING):
        for model in ("personal", "published"):
            task = partial(one_cohort, model, excess)
            effects = pd.DataFrame(for_each(task, options.seeds, options.workers))
            effect = Average.of(effects["q50"])
            if model == "personal":
                passed &= effect.is_near(0)
            rows.append(
                {
                    "The excess is": excess,
                    "Model": f"`{model}`",
                    "Converged": f"{effects['converged'].sum():.0f} of {len(effects)}",
                    "Long-run effect, mmHg": f"{effect:.2f}",
                    "Interval's width": f"{(effects['q95'] - effects['q05']).median():.1f}",
                    "Claims a benefit": f"{(effects['q95'] < 0).mean():.0%}",
                    "Claims harm": f"{(effects['q05'] > 0).mean():.0%}",
                }
            )
    print_table(rows)
    finish(passed)


if __name__ == "__main__":
    main()
