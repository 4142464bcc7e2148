"""What a model with one speed makes of a drug and a drift that have two.

Every patient is read on the same days, so all share one covariance V. What a model finds on average
is where its expected log-likelihood peaks, which for true means m and covariance V0 is the least of

    N·(log|V| + tr(V⁻¹V0)) + Σ (m - Z·b)' V⁻¹ (m - Z·b),    Z = (1, h, keep^t)
"""

from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import ndtri

from margdlm.analysis.lessons.planning import StudyResult, fit_each
from margdlm.data.cohort import Cohort, Columns
from margdlm.model.distributions import Floats
from margdlm.model.layout import Layout
from margdlm.model.parameters import rho_from_half_life
from margdlm.model.records import Records
from margdlm.model.simulate import simulate
from margdlm.model.specification import Specification
from margdlm.model.system import System
from margdlm.progress import Progress, silent
from margdlm.simulation.study import Simulation
from margdlm.simulation.study_design import Schedule, draw_schedule
from margdlm.streams import Purpose, stream

ONE_SPEED, TWO_SPEEDS = MODELS = ("personal", "layered")
PATIENTS, DAYS = 200, 90
READ_ON = np.arange(0, DAYS, 2)
UNTREATED, EFFECT = 145.0, -9.0
LEVEL_SD, DRIFT_SD, READING_SD = 11.0, 6.0, 6.0
# Everyone takes every dose at first, so that both models start from the same place.
_RUN_IN = 14
_LAG = np.subtract.outer(READ_ON, np.arange(DAYS))
_STEP = 0.01
_SIMULATED = Specification(TWO_SPEEDS, ("sbp",), ("adherent",), share_covariate=False)


@dataclass(frozen=True)
class Speeds:
    """What the truth, or a model, says. Half-lives are in days.

    `margin` is half the width of the effect's 90% interval.
    """

    drug: float
    drift: float
    effect: float = EFFECT
    margin: float = 0.0

    def rise(self, days: int) -> Floats:
        """(day,) how far BP has risen 0, 1, ... days after the doses stop."""
        return np.asarray(-self.effect * (1 - _keep(self.drug) ** np.arange(days + 1)))


@dataclass(frozen=True, eq=False)
class ExamplePatient:
    """All are (day,) but `readings`. `drift` is the mean had no dose been missed."""

    doses: np.ndarray
    mean: Floats
    drift: Floats
    readings: Floats


@cache
def schedule() -> Schedule:
    """The paper's spread of adherence, with home readings."""
    drawn = draw_schedule(PATIENTS, stream(0, Purpose.SIMULATION), days=DAYS, unknown_days=False)
    return replace(
        drawn,
        taken=drawn.taken | np.tile(np.arange(DAYS) < _RUN_IN, PATIENTS),
        reading_start=np.arange(PATIENTS + 1) * len(READ_ON),
        reading_day=np.tile(READ_ON, PATIENTS),
    )


@lru_cache(maxsize=512)
def expected_speeds(model: str, truth: Speeds) -> Speeds:
    true_means = truth.effect * _on_board(truth.drug)
    true_covariance = _covariance(truth.drift, LEVEL_SD, DRIFT_SD, READING_SD)

    def fitted(logs: Floats) -> tuple[float, float, float]:
        """Minus the log-likelihood, the effect and its variance, at these sds and half-lives."""
        *sds, drift, drug = np.exp(logs if model == TWO_SPEEDS else np.r_[logs, logs[-1]])
        whiten = np.linalg.inv(np.linalg.cholesky(_covariance(drift, *sds))).T
        shared = np.stack([np.ones(len(READ_ON)), _keep(drug) ** READ_ON]) @ whiten
        z = np.vstack([(_on_board(drug) @ whiten).ravel(), np.tile(shared, PATIENTS)])
        y = (true_means @ whiten).ravel()
        spread = np.linalg.inv(z @ z.T)
        b = spread @ (z @ y)
        noise = np.sum(whiten * (true_covariance @ whiten)) - 2 * np.log(np.diag(whiten)).sum()
        return (PATIENTS * noise + np.sum((y - b @ z) ** 2)) / 2, b[0], spread[0, 0]

    # The one speed can settle near either of the true ones, so the search starts from both.
    starts = [[5.0, 5.0]] if model == TWO_SPEEDS else [[truth.drug], [truth.drift]]
    searches = (
        minimize(
            lambda logs: fitted(logs)[0] / PATIENTS,
            start := np.log([LEVEL_SD, DRIFT_SD, READING_SD, *speeds]),
            method="L-BFGS-B",
            bounds=[(-2, 6)] * len(start),
        )
        for speeds in starts
    )
    peak = min(searches, key=lambda search: search.fun).x
    _, effect, variance = fitted(peak)
    # The sds and half-lives are uncertain too, and the effect moves with them.
    steps = _STEP * np.eye(len(peak))
    corners = np.array(
        [[[fitted(peak + a + s * b) for s in (1, -1)] for b in steps] for a in steps]
    )
    mirrored = np.array(
        [[[fitted(peak - a - s * b) for s in (1, -1)] for b in steps] for a in steps]
    )
    curvature = (corners + mirrored)[..., 0] @ [1, -1] / (2 * _STEP) ** 2
    slope = np.diag((corners - mirrored)[:, :, 0, 1]) / (4 * _STEP)
    variance += slope @ np.linalg.solve(curvature, slope)
    drift, drug = np.exp(peak[[3, -1]]).tolist()
    return Speeds(drug, drift, float(effect), float(ndtri(0.95) * np.sqrt(variance)))


def _keep(half_life: float) -> float:
    return float(rho_from_half_life(np.asarray(half_life)))


def _on_board(half_life: float) -> Floats:
    """(patient, reading) the share of the full effect, for patients who start with all of it."""
    keep, missed = _keep(half_life), ~schedule().taken.reshape(PATIENTS, DAYS)
    weights = (1 - keep) * keep ** np.arange(DAYS)
    return np.asarray(1 - missed @ np.where(_LAG >= 0, weights[_LAG], 0).T)


def _covariance(drift: float, level_sd: float, drift_sd: float, reading_sd: float) -> Floats:
    wandering = drift_sd**2 * _keep(drift) ** np.abs(_LAG[:, READ_ON])
    return np.asarray(level_sd**2 + wandering + reading_sd**2 * np.eye(len(READ_ON)))


def simulate_patients(truth: Speeds, seed: int) -> Simulation:
    """From the layered model. The seed alone decides the luck."""
    layout = Layout.of(_SIMULATED)
    values = {
        "beta[sbp,intercept]": UNTREATED,
        "effect[sbp,adherent]": truth.effect,
        "half_life[sbp,adherent]": truth.drug,
        "drift_half_life[sbp]": truth.drift,
        "sigma_delta[sbp]": LEVEL_SD,
        "sigma_drift[sbp]": DRIFT_SD,
        "sigma_eps[sbp]": READING_SD,
    }
    names = map(str, (*layout.linear_names, *layout.covariance_names))
    system = System(layout, {name: np.array([values.get(name, 0.0)]) for name in names})
    records = Records(schedule().timeline(("sbp",)), np.ones((PATIENTS, 1)))
    drawn = simulate(system, records, stream(seed, Purpose.SIMULATION))
    patients = pd.DataFrame({"patient_id": [f"P{number:03}" for number in range(PATIENTS)]})
    days = patients.merge(pd.DataFrame({"day": np.arange(1, DAYS + 1)}), how="cross")
    readings = days[days["day"].isin(READ_ON + 1)].reset_index(drop=True)
    cohort = Cohort(
        patients,
        days.assign(adherent=1.0 * schedule().taken),
        readings.assign(sbp=drawn.readings[0, :, 0]),
        dated=False,
        defaults=Columns(("sbp",), ("adherent",)),
        simulated=True,
    )
    return Simulation(cohort, values, drawn.means[0])


def example(truth: Speeds) -> ExamplePatient:
    """The patient whose doses are nearest to three in four taken, in the longest runs."""
    taken = schedule().taken.reshape(PATIENTS, DAYS)
    changes = np.abs(np.diff(taken.astype(int))).sum(axis=1)
    who = int(np.argmin(np.abs(taken.mean(axis=1) - 0.75) * DAYS + np.abs(changes - 6)))
    simulation = simulate_patients(truth, 0)
    mean = simulation.means.reshape(PATIENTS, DAYS)[who]
    without = simulate_patients(replace(truth, effect=0.0), 0).means.reshape(PATIENTS, DAYS)[who]
    readings = simulation.cohort.readings["sbp"].to_numpy().reshape(PATIENTS, -1)[who]
    return ExamplePatient(taken[who].astype(np.int8), mean, without + truth.effect, readings)


def fit_both(truth: Speeds, seed: int, progress: Progress = silent) -> dict[str, StudyResult]:
    """One simulated study, fitted in full by each model."""
    return fit_each(simulate_patients(truth, seed).cohort, MODELS, seed, progress)
