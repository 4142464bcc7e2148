"""A simulated programme of home monitoring with two medications, from the layered model."""

from dataclasses import replace

import numpy as np
import pandas as pd

from margdlm.data.cohort import Cohort, Columns
from margdlm.data.timeline import offsets
from margdlm.model.design import prepare
from margdlm.model.records import Records
from margdlm.model.simulate import simulate
from margdlm.model.specification import Specification
from margdlm.model.system import System
from margdlm.simulation.study import OUTCOMES, Simulation, check_sizes, patient_days
from margdlm.simulation.study_design import draw_covariates, draw_doses
from margdlm.streams import Purpose, stream

MEDICATIONS = ("adherent_long_acting", "adherent_short_acting")
DAYS = 90
# The shipped sample is 60 patients at seed 2. This one is above target, and misses doses in runs.
FEATURED_PATIENT = "P0007"

_MORNING, _EVENING = 7.5 * 60, 20.0 * 60
_SHARE_OF_DAYS_READ, _CLINIC_VISITS = 0.5, 3
# Systolic and diastolic, by symbol and then medication or term. Whatever else a fit has is 0.
_TRUTH: dict[tuple[str, str | None], tuple[float, float]] = {
    ("beta", "intercept"): (149, 91),
    ("beta", "age"): (0.2, -0.2),
    ("effect", MEDICATIONS[0]): (-9, -5.5),
    ("effect", MEDICATIONS[1]): (-7, -4),
    ("half_life", MEDICATIONS[0]): (6, 6),
    ("half_life", MEDICATIONS[1]): (0.8, 0.8),
    ("sigma_effect", MEDICATIONS[0]): (3, 2),
    ("sigma_effect", MEDICATIONS[1]): (2.5, 1.5),
    ("trend", None): (-2, -1),
    ("first_visit", None): (3, 1.5),
    ("offset", "clinic"): (6, 4),
    ("sigma_offset", "clinic"): (7, 4),
    ("sigma_delta", None): (11, 7),
    ("drift_half_life", None): (35, 35),
    ("sigma_drift", None): (4, 3),
    ("sigma_day", None): (3, 2),
    ("sigma_eps", None): (6.5, 4.5),
    ("sigma_clinic", None): (10, 7),
}
_CORRELATION = 0.6


def simulate_home_study(
    patients: int,
    seed: int = 0,
    *,
    days: int | None = None,
    readings_per_patient: int | None = None,
) -> Simulation:
    """Terms that so small a study cannot support are left out, as a fit of it leaves them out."""
    check_sizes(patients, seed, days, readings_per_patient)
    rng, days = stream(seed, Purpose.SIMULATION), days or DAYS
    covariates = draw_covariates(patients, rng)[["age", "sex"]]
    day_start = offsets(np.full(patients, days))
    table, adherence = patient_days(covariates, day_start, rng)
    # What a patient misses of one medication, they tend to miss of the other.
    together = draw_doses(day_start, rng.beta(3, 0.9, patients), rng)
    for medication in MEDICATIONS:
        apart = np.repeat(rng.random(patients) < 0.6, days)
        own = draw_doses(day_start, rng.beta(3, 0.9, patients), rng)
        adherence[medication] = 1.0 * np.where(apart, own, together)
    # As reading the saved files adds it, so that a fit of either knows the other.
    adherence.insert(2, "adherent", adherence[list(MEDICATIONS)].min(axis=1))
    readings = _visits(adherence, day_start, readings_per_patient, rng)
    cohort = Cohort(
        table,
        adherence,
        readings,
        True,
        Columns(OUTCOMES, MEDICATIONS, tuple(covariates)),
        simulated=True,
    )
    # The scale of the priors is all that the design takes from these stand-in values.
    stand_in = readings.assign(**dict.fromkeys(OUTCOMES, np.arange(len(readings), dtype=float)))
    design = prepare(replace(cohort, readings=stand_in), Specification("layered"))
    columns = {}
    for name in (*design.layout.linear_names, *design.layout.covariance_names):
        pair = _TRUTH.get((name.symbol, name.other), (0, 0))
        value = (
            _CORRELATION if name.symbol.startswith("rho_") else pair[OUTCOMES.index(name.outcome)]
        )
        columns[str(name)] = np.array([value], float)
    simulated = simulate(System(design.layout, columns), Records(design.timeline, design.x), rng)
    readings[list(OUTCOMES)] = np.round(simulated.readings[0])
    readings = readings.sort_values(["patient_id", "day", *OUTCOMES], ignore_index=True)
    truth = {name: float(value[0]) for name, value in design.layout.completed(columns).items()}
    return Simulation(replace(cohort, readings=readings), truth, simulated.means[0])


def _visits(
    adherence: pd.DataFrame, day_start: np.ndarray, count: int | None, rng: np.random.Generator
) -> pd.DataFrame:
    """A few visits to the clinic, and then mornings and evenings at home on days left to chance."""
    patients, days = len(day_start) - 1, int(day_start[1])
    count = count or _CLINIC_VISITS + 2 * round(_SHARE_OF_DAYS_READ * days)
    visits = min(_CLINIC_VISITS, count // 3)
    at_home = np.arange(count - visits)
    home_days = rng.random((patients, days)).argsort()[:, at_home // 2 % days]
    visit_days = np.tile(np.linspace(0, days - 1, visits).astype(int), (patients, 1))
    rows = (day_start[:-1, None] + np.hstack([visit_days, home_days])).ravel()
    readings = (
        adherence[["patient_id", "day"]]
        .iloc[rows]
        .assign(
            **dict.fromkeys(OUTCOMES, np.nan),
            setting=pd.array(
                (["clinic"] * visits + ["home"] * len(at_home)) * patients, dtype="str"
            ),
            time=np.tile(
                np.r_[[np.nan] * visits, np.where(at_home % 2, _EVENING, _MORNING)], patients
            ),
        )
    )
    return readings.iloc[rows.argsort(kind="stable")].reset_index(drop=True)
