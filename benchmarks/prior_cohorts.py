"""Small cohorts whose parameters are drawn from the default priors, which then fit them."""

from dataclasses import dataclass, replace

import numpy as np
from simulation_study import ESS

from margdlm.data.timeline import owners
from margdlm.fits.request import FitRequest
from margdlm.model.distributions import Floats
from margdlm.model.filter_data import known_input
from margdlm.model.simulate import add_reading_noise, draw_from_priors, simulate_means
from margdlm.model.specification import Specification
from margdlm.model.study import simulate_study

PATIENTS, DAYS, READINGS = 40, 60, 4
HORIZON = 30
GAP = 7
# (plan, future day, input): every dose, and weekends off.
PLANS = np.stack([np.ones(HORIZON), np.where((np.arange(HORIZON) + 5) % 7 < 5, 1.0, -1.0)])[
    ..., None
]


@dataclass(frozen=True, eq=False)
class PriorCohort:
    """`means` is (plan, patient, day, outcome): the true mean BP, with `HORIZON` days to come."""

    request: FitRequest
    truth: dict[str, Floats]
    means: Floats


def prior_cohort(model: str, seed: int, unknown_days: bool = False) -> PriorCohort:
    """Covariates, doses and visits are the simulated study's. Only the readings are made anew.

    With `unknown_days`, every patient's record then loses `GAP` days in a row.
    """
    study = simulate_study(
        PATIENTS, seed, days=DAYS, readings_per_patient=READINGS, unknown_days=False
    )
    specification = Specification(model, covariates=("age", "obese"))
    request = FitRequest(study.cohort, specification, seed=seed, ess=ESS)
    design, timeline = request.design, request.design.timeline
    rng = np.random.default_rng([seed, 2])
    truth = draw_from_priors(design, request.resolved_priors, rng, 1)
    parameters = design.layout.parameters(truth)

    past = known_input(timeline, "adherent").reshape(PATIENTS, DAYS)
    day_start = np.arange(PATIENTS + 1) * (DAYS + HORIZON)

    def follow(plan: Floats) -> Floats:
        inputs = np.hstack([past, np.tile(plan.T, (PATIENTS, 1))]).reshape(-1, 1)
        # The same noise under each plan, so that only the doses set their futures apart.
        noise = np.random.default_rng([seed, 3])
        means = simulate_means(parameters, design.x, inputs, day_start, noise).means
        return means.reshape(PATIENTS, DAYS + HORIZON, -1)

    means = np.stack([follow(plan) for plan in PLANS])
    read = means[:1, owners(timeline.reading_start), timeline.reading_day]
    readings = study.cohort.readings.copy()
    readings[list(timeline.outcomes)] = add_reading_noise(parameters, read, rng)[0]

    into_gap = np.arange(DAYS) - rng.integers(DAYS - GAP + 1, size=(PATIENTS, 1))
    lost = (into_gap >= 0) & (into_gap < GAP) & unknown_days
    adherence = study.cohort.adherence.copy()
    adherence.loc[lost.ravel(), "adherent"] = np.nan
    cohort = replace(study.cohort, adherence=adherence, readings=readings)
    return PriorCohort(replace(request, cohort=cohort), truth, means)
