"""Cohorts simulated from the paper's estimates and design, refitted, beside its three tables.

The study's own data are not public, so this is no reproduction. It shows whether the paper's
estimates and interval widths are what this engine gives on data like the study's.
"""

from collections.abc import Mapping
from functools import partial

import pandas as pd
from simulation_study import ESS, Average, fit_alone, for_each, print_table, read_options

from margdlm.fits.request import FitRequest
from margdlm.model.specification import Specification
from margdlm.simulation.study import OUTCOMES, PAPER_TRUTH, TRUTH, simulate_study
from margdlm.simulation.study_design import PAPER_PATIENTS

MODELS = ("published", "average", "threshold")
# The paper's estimates again, but with the sample's lasting differences between patients.
LASTING_TRUTH = {
    name: TRUTH[name] if name.startswith(("sigma_", "rho_delta")) else value
    for name, value in PAPER_TRUTH.items()
}

# From Campos, Glickman and Hunter. The 90% limits of the covariate effects, systolic then
# diastolic; their estimates are `PAPER_TRUTH`.
COVARIATE_LIMITS = {
    "intercept": ((129.46, 136.51), (83.65, 87.72)),
    "sex=male": ((-3.59, 1.38), (-0.88, 1.94)),
    "age_q2": ((-3.3, 3.27), (-3.4, 0.4)),
    "age_q3": ((-1.45, 5.19), (-5.45, -1.63)),
    "age_q4": ((1.57, 8.89), (-8.83, -4.62)),
    "white": ((-5.61, -1.01), (-2.88, -0.26)),
    "obese": ((0.76, 5.38), (0.35, 3.01)),
    "nicotine": ((-5.22, 3.42), (-1.17, 3.76)),
    "hyperlipidemia": ((-3.71, 0.83), (-2.64, -0.04)),
    "diabetes": ((-0.96, 3.85), (-4.34, -1.61)),
    "peripheral_vascular_disease": ((-5.75, 3.17), (-5.13, -0.06)),
    "renal_insufficiency": ((-4.88, 3.52), (-5.14, -0.33)),
    "enlarged_prostate": ((-3.66, 9.3), (-5.34, 2.15)),
    "coronary_artery_disease": ((-4.77, 1.45), (-4.54, -0.98)),
    "heart_failure": ((-6.05, 4.46), (-2.44, 3.59)),
    "cerebrovascular_disease": ((-2.19, 7.06), (-2.82, 2.48)),
}
# Its other two tables, as estimate and 90% limits.
MEASUREMENT_ERROR = {
    ("published", "sigma_eps[sbp]"): (13.37, 12.46, 14.25),
    ("published", "sigma_eps[dbp]"): (8.11, 7.68, 8.54),
    ("published", "rho_eps[sbp,dbp]"): (0.62, 0.57, 0.67),
    ("average", "sigma_eps[sbp]"): (14.53, 13.87, 15.21),
    ("average", "sigma_eps[dbp]"): (8.34, 7.97, 8.72),
    ("average", "rho_eps[sbp,dbp]"): (0.58, 0.54, 0.62),
    ("threshold", "sigma_eps[sbp]"): (14.5, 13.86, 15.18),
    ("threshold", "sigma_eps[dbp]"): (8.34, 7.96, 8.72),
    ("threshold", "rho_eps[sbp,dbp]"): (0.58, 0.54, 0.62),
}
ADHERENCE_EFFECTS = {
    ("published", "phi[sbp,adherent]"): (-0.48, -0.84, -0.2),
    ("published", "phi[dbp,adherent]"): (-0.24, -0.43, -0.09),
    ("published", "long_run[sbp,adherent]"): (-3.87, -5.98, -1.83),
    ("published", "long_run[dbp,adherent]"): (-3.15, -4.38, -1.94),
    ("average", "gamma[sbp]"): (-9.24, -16.03, -2.22),
    ("average", "gamma[dbp]"): (-9.46, -13.55, -5.52),
    ("threshold", "gamma[sbp]"): (-5.49, -8.26, -2.75),
    ("threshold", "gamma[dbp]"): (-3.78, -5.27, -2.2),
}


def one_cohort(
    truth: Mapping[str, float],
    seed: int,
    patients: int = PAPER_PATIENTS,
    models: tuple[str, ...] = MODELS,
) -> pd.DataFrame:
    """Each model's medians and interval widths."""
    cohort = simulate_study(patients, seed, truth=truth).cohort
    tables = []
    for model in models:
        fit = fit_alone(FitRequest(cohort, Specification(model), seed=seed, ess=ESS))
        width = fit.summary["q95"] - fit.summary["q05"]
        tables.append(fit.summary.assign(model=model, width=width, converged=fit.verdict.converged))
    return pd.concat(tables).set_index(["model", "parameter"])


def covariate_width_ratio(results: pd.DataFrame, model: str) -> float:
    """Our intervals' widths over the paper's, averaged over its table of covariate effects."""
    widths = results["width"].groupby(["model", "parameter"]).median()
    ratios = [
        widths[model, f"beta[{outcome},{term}]"] / (high - low)
        for term, limits in COVARIATE_LIMITS.items()
        for outcome, (low, high) in zip(OUTCOMES, limits, strict=True)
    ]
    return sum(ratios) / len(ratios)


def _covariate_row(results: pd.DataFrame, term: str) -> dict[str, str]:
    row = {"Term": f"`{term}`"}
    for outcome, (low, high) in zip(OUTCOMES, COVARIATE_LIMITS[term], strict=True):
        name = f"beta[{outcome},{term}]"
        ours = results.loc["published", name]
        row[f"{outcome}: paper"] = f"{PAPER_TRUTH[name]:.1f} ({high - low:.1f})"
        row[f"{outcome}: ours"] = f"{Average.of(ours['q50']):.1f} ({ours['width'].median():.1f})"
    return row


def _row(
    results: pd.DataFrame, model: str, name: str, estimate: float, low: float, high: float
) -> dict[str, str]:
    ours = results.loc[model, name]
    return {
        "Model": f"`{model}`",
        "Parameter": f"`{name}`",
        "Paper": f"{estimate:.2f} ({high - low:.2f})",
        "Ours": f"{Average.of(ours['q50']):.2f} ({ours['width'].median():.2f})",
        "One cohort's sd": f"{ours['q50'].std():.2f}",
    }


def main() -> None:
    options = read_options(__doc__, cohorts=30)
    results, lasting = (
        pd.concat(for_each(task, options.seeds, options.workers)).sort_index()
        for task in (
            partial(one_cohort, dict(PAPER_TRUTH)),
            partial(one_cohort, LASTING_TRUTH, models=("average",)),
        )
    )
    print_table([_covariate_row(results, term) for term in COVARIATE_LIMITS])
    for table in (MEASUREMENT_ERROR, ADHERENCE_EFFECTS):
        print_table([_row(results, *key, *printed) for key, printed in table.items()])
    print(f"Covariate intervals: {covariate_width_ratio(results, 'published'):.2f} of the paper's.")
    print("\nWith lasting differences between patients:\n")
    paper = MEASUREMENT_ERROR | ADHERENCE_EFFECTS
    print_table([_row(lasting, *key, *paper[key]) for key in paper if key[0] == "average"])
    print(f"Covariate intervals: {covariate_width_ratio(lasting, 'average'):.2f} of the paper's.")
    converged = pd.concat([results, lasting]).xs("sigma_eps[sbp]", level="parameter")["converged"]
    print(f"{converged.sum()} of {len(converged)} fits converged.")


if __name__ == "__main__":
    main()
