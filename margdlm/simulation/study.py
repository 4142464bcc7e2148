"""A simulated study, shaped like that of Campos, Glickman and Hunter, with a known truth."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType

import numpy as np
import pandas as pd

from margdlm.data.cohort import Cohort, Columns
from margdlm.data.timeline import owners
from margdlm.errors import InputError
from margdlm.model.coding import Coding, learn_coding
from margdlm.model.design import timeline_of
from margdlm.model.distributions import Floats
from margdlm.model.layout import Layout
from margdlm.model.parameters import Name
from margdlm.model.records import Records
from margdlm.model.simulate import simulate
from margdlm.model.specification import Specification
from margdlm.model.system import System
from margdlm.simulation.study_design import (
    AGE_MEAN,
    FEATURED_NUMBER,
    PAPER_PATIENTS,
    Schedule,
    draw_covariates,
    draw_schedule,
)
from margdlm.streams import Purpose, stream

OUTCOMES = ("sbp", "dbp")
FEATURED_PATIENT = f"P{FEATURED_NUMBER:04}"
# Chosen for teaching: the featured patient's readings climb above target once the doses stop, no
# reading is implausible, and the estimated effects fall near the true ones.
SAMPLE_SEED = 125

_FIRST_ENROLMENT = int(np.datetime64("2024-01-01").astype(int))
_ENROLMENT_DAYS = 365


def _by_outcome(rows: Mapping[str, tuple[float, float]]) -> dict[str, float]:
    return {
        name.format(outcome): float(value)
        for name, values in rows.items()
        for outcome, value in zip(OUTCOMES, values, strict=True)
    }


_COMMON = _by_outcome(
    {
        "beta[{},sex=male]": (-1.1, 0.53),
        "beta[{},white]": (-3.31, -1.58),
        "beta[{},obese]": (3.07, 1.68),
        "beta[{},nicotine]": (-0.9, 1.3),
        "beta[{},hyperlipidemia]": (-1.44, -1.34),
        "beta[{},diabetes]": (1.44, -2.98),
        "beta[{},peripheral_vascular_disease]": (-1.28, -2.6),
        "beta[{},renal_insufficiency]": (-0.67, -2.73),
        "beta[{},enlarged_prostate]": (2.82, -1.59),
        "beta[{},coronary_artery_disease]": (-1.66, -2.76),
        "beta[{},heart_failure]": (-0.78, 0.59),
        "beta[{},cerebrovascular_disease]": (2.45, -0.17),
        "phi[{},adherent]": (-0.48, -0.24),
        "rho[{}]": (0.876, 0.924),
        "start[{}]": (0, 0),
        "sigma_eps[{}]": (13.37, 8.11),
    }
) | {"rho_eps[sbp,dbp]": 0.62}

# The paper's estimates. It prints neither sigma_nu nor sigma_0: these give its spread of readings.
PAPER_TRUTH: Mapping[str, float] = MappingProxyType(
    _by_outcome(
        {
            "beta[{},intercept]": (132.97, 85.68),
            "beta[{},age_q2]": (-0.01, -1.5),
            "beta[{},age_q3]": (1.87, -3.54),
            "beta[{},age_q4]": (5.22, -6.73),
            "sigma_nu[{}]": (5, 2.2),
            "sigma_0[{}]": (13, 7),
            "sigma_delta[{}]": (0, 0),
        }
    )
    | _COMMON
    | {"rho_delta[sbp,dbp]": 0.0}
)

# The same with age as a straight line, and most of the spread between patients made lasting.
TRUTH: Mapping[str, float] = MappingProxyType(
    _by_outcome(
        {
            "beta[{},intercept]": (134.74, 82.74),
            "beta[{},age]": (0.19, -0.24),
            "sigma_nu[{}]": (3, 1.4),
            "sigma_0[{}]": (7, 4),
            "sigma_delta[{}]": (11, 6),
        }
    )
    | _COMMON
    | {"rho_delta[sbp,dbp]": 0.7}
)


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated cohort, and what a fit of it should find.

    Attributes:
        truth: By the names, and under the coding of covariates, of a default fit of the cohort.
        means: (row of `cohort.adherence`, outcome), the true mean BP.
    """

    cohort: Cohort
    truth: dict[str, float]
    means: Floats


def simulate_study(
    patients: int = PAPER_PATIENTS,
    seed: int = 0,
    *,
    truth: Mapping[str, float] = TRUTH,
    readings_per_patient: int | None = None,
    unknown_days: bool = True,
    days: int | None = None,
) -> Simulation:
    """Simulate a cohort, with the covariates that `truth` has a coefficient for.

    Args:
        truth: `TRUTH` or `PAPER_TRUTH`, with any changes. Adding `sigma_phi[sbp,adherent]` and
            `sigma_phi[dbp,adherent]` gives patients their own effects.
        readings_per_patient, days: The same number for everyone, in place of the paper's spread.
    """
    check_sizes(patients, seed, days, readings_per_patient)
    rng = stream(seed, Purpose.SIMULATION)
    covariates = draw_covariates(patients, rng)
    schedule = draw_schedule(
        patients,
        rng,
        days=days,
        readings_per_patient=readings_per_patient,
        unknown_days=unknown_days,
    )
    terms = _terms(covariates, truth)
    own_effects = any(name.startswith("sigma_phi[") for name in truth)
    chosen, coding = (
        Specification("personal", OUTCOMES, ("adherent",)),
        Coding.of(terms.columns[1:]),
    )
    layout = Layout.of(replace(chosen, own_effects=own_effects), coding)
    columns, x = _checked_columns(truth, layout), terms.to_numpy(float)
    # Own effects are drawn even where they are zero, so that a seed gives the same luck either way.
    no_spread = {f"sigma_phi[{outcome},adherent]": np.zeros(1) for outcome in OUTCOMES}
    system = System(Layout.of(replace(chosen, own_effects=True), coding), no_spread | columns)
    simulated = simulate(system, Records(schedule.timeline(OUTCOMES), x), rng)
    read_at = schedule.day_start[owners(schedule.reading_start)] + schedule.reading_day
    values = np.round(simulated.readings[0])
    used = [name for name in covariates if name in {term.partition("=")[0] for term in terms}]
    cohort = _cohort(covariates[used], schedule, read_at, values, rng)

    recoded = _recoded_beta(cohort, x @ system.coefficients[: x.shape[1], :, 0])
    columns = layout.completed(columns)
    others = {str(n): float(columns[str(n)][0]) for n in layout.names if n.symbol != "beta"}
    return Simulation(cohort, recoded | others, simulated.means[0])


def check_sizes(patients: int, seed: int, days: int | None, readings: int | None) -> None:
    for what, size in {
        "patients": patients,
        "readings per patient": readings,
        "days": days,
    }.items():
        if size is not None and size < 1:
            raise InputError(f"A simulation cannot have {size} {what}. Give 1 or more.")
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give a whole number, 0 or more.")


def _terms(covariates: pd.DataFrame, truth: Mapping[str, float]) -> pd.DataFrame:
    terms = covariates.drop(columns="sex").assign(age=covariates["age"] - AGE_MEAN)
    terms.insert(0, "intercept", 1.0)
    terms["sex=male"] = 1.0 * (covariates["sex"] == "male")
    return terms[[t for t in terms if t == "intercept" or f"beta[sbp,{t}]" in truth]]


def _checked_columns(truth: Mapping[str, float], layout: Layout) -> dict[str, Floats]:
    needed = [str(name) for name in (*layout.linear_names, *layout.covariance_names)]
    if absent := [name for name in needed if name not in truth]:
        raise InputError(f"The truth lacks {'; '.join(absent)}. Give each a value.")
    if unknown := sorted(set(truth) - set(map(str, layout.names))):
        raise InputError(
            f"The simulated study has no parameter {unknown[0]!r}. Choose from {'; '.join(needed)}."
        )
    for name in needed:
        lowest = -1 if name.startswith("rho") else 0 if name.startswith("sigma") else -np.inf
        highest = 1 if name.startswith("rho") else np.inf
        if not (np.isfinite(truth[name]) and lowest <= truth[name] < highest):
            raise InputError(
                f"The truth has {name} = {truth[name]:g}. Give a finite number from {lowest:g} up "
                f"to {highest:g}."
            )
    return {name: np.array([truth[name]], float) for name in needed}


def _cohort(
    covariates: pd.DataFrame,
    schedule: Schedule,
    read_at: np.ndarray,
    values: Floats,
    rng: np.random.Generator,
) -> Cohort:
    patients, days = patient_days(covariates, schedule.day_start, rng)
    readings = days.iloc[read_at].reset_index(drop=True)
    return Cohort(
        patients=patients,
        adherence=days.assign(adherent=np.where(schedule.unknown, np.nan, schedule.taken)),
        readings=readings.assign(**dict(zip(OUTCOMES, values.T, strict=True))),
        dated=True,
        defaults=Columns(OUTCOMES, ("adherent",), tuple(covariates)),
        simulated=True,
    )


def patient_days(
    covariates: pd.DataFrame, day_start: np.ndarray, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The patients with their ids, and a row for each of their days, from a date of enrolment."""
    count = len(covariates)
    digits = max(4, len(str(count)))
    ids = pd.array([f"P{number:0{digits}}" for number in range(1, count + 1)], dtype="str")
    patient = owners(day_start)
    enrolled = _FIRST_ENROLMENT + rng.integers(_ENROLMENT_DAYS, size=count)
    day = np.arange(len(patient)) + (enrolled - day_start[:-1])[patient]
    days = pd.DataFrame({"patient_id": ids.take(patient), "day": day})
    return pd.DataFrame({"patient_id": ids}).join(covariates), days


def _recoded_beta(cohort: Cohort, baseline: Floats) -> dict[str, float]:
    """The coefficients that give these baselines once a fit has centred and dropped terms."""
    specification = Specification().completed(cohort)
    # The default coding reads no day, so one day a patient is enough to lay the patients out.
    first_days = cohort.adherence.drop_duplicates("patient_id")
    timeline = timeline_of(replace(cohort, adherence=first_days), specification)
    coding, _ = learn_coding(cohort.patients, timeline, specification)
    beta = np.linalg.lstsq(coding.matrix(cohort.patients, timeline), baseline)[0].round(9) + 0.0
    return {
        str(Name("beta", outcome, term)): float(beta[t, k])
        for k, outcome in enumerate(OUTCOMES)
        for t, term in enumerate(coding.names)
    }
