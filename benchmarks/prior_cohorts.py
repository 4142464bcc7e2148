"""Small cohorts whose parameters are drawn from the default priors, which then fit them."""

from dataclasses import dataclass, replace

import numpy as np
from simulation_study import ESS

from margdlm.fits.request import FitRequest
from margdlm.model.distributions import Floats
from margdlm.model.records import Records
from margdlm.model.simulate import Simulated, draw_from_priors, simulate
from margdlm.model.specification import Specification
from margdlm.model.system import System
from margdlm.simulation.study import simulate_study
from margdlm.streams import Purpose, stream

PATIENTS, DAYS, READINGS = 40, 60, 4
VISITS = 8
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
    specification = Specification(model, covariates=("age", "obese"))
    layered = specification.takes("weigh_readings")
    each = 2 * VISITS if layered else READINGS
    cohort = simulate_study(
        PATIENTS, seed, days=DAYS, readings_per_patient=each, unknown_days=False
    ).cohort
    readings = cohort.readings.copy()
    if layered:
        # Pairs of readings in two settings, so that every term is in. The share of days taken is
        # left out, since hiding days would change it.
        specification = replace(specification, weigh_readings=False, share_covariate=False)
        readings["day"] = readings["day"].to_numpy()[::2].repeat(2)
        readings["setting"] = np.where(np.arange(len(readings)) % 6 == 0, "clinic", "home")
    request = FitRequest(replace(cohort, readings=readings), specification, seed=seed, ess=ESS)
    design, timeline = request.design, request.design.timeline
    rng = stream(seed, Purpose.PRIOR)
    truth = draw_from_priors(design.layout, design.scales, request.resolved_priors, rng, 1)
    system, past = System(design.layout, truth), timeline.doses["adherent"].reshape(PATIENTS, DAYS)

    def follow(plan: Floats) -> Simulated:
        doses = np.hstack([past, np.tile(plan.T > 0, (PATIENTS, 1))]).ravel()
        day_start = np.arange(PATIENTS + 1) * (DAYS + HORIZON)
        longer = replace(timeline, day_start=day_start, doses={"adherent": doses})
        # The same noise under each plan, so that only the doses set their futures apart.
        return simulate(system, Records(longer, design.x), stream(seed, Purpose.PRIOR, 1))

    futures = [follow(plan) for plan in PLANS]
    means = np.stack([future.means.reshape(PATIENTS, DAYS + HORIZON, -1) for future in futures])
    readings[list(timeline.outcomes)] = futures[0].readings[0]

    into_gap = np.arange(DAYS) - rng.integers(DAYS - GAP + 1, size=(PATIENTS, 1))
    lost = (into_gap >= 0) & (into_gap < GAP) & unknown_days
    adherence = cohort.adherence.copy()
    adherence.loc[lost.ravel(), "adherent"] = np.nan
    cohort = replace(cohort, adherence=adherence, readings=readings)
    return PriorCohort(replace(request, cohort=cohort), truth, means)
