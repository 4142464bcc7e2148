"""What first visits that read high do to a model that has no term for them.

A reading's mean is Z·b, with b = (intercept, phi, start). At the true variances, a model with only
the columns K of Z finds, on average, G[K,K]⁻¹ G[K,:] b, where G = Σ Z'V⁻¹Z over the patients.
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from margdlm.analysis.lessons.marginal import StateAndNoise, reading_covariance
from margdlm.analysis.lessons.one_patient import BASELINE, response
from margdlm.analysis.lessons.planning import (
    StudyResult,
    fit_each,
    lesson_truth,
)
from margdlm.model.distributions import Floats
from margdlm.progress import Progress, silent
from margdlm.simulation.study import PAPER_TRUTH, simulate_study
from margdlm.simulation.study_design import PAPER_PATIENTS, draw_schedule
from margdlm.streams import Purpose, stream

MODELS = ("published", "personal")
DAYS_SHOWN = 60
DYNAMICS = StateAndNoise(*(PAPER_TRUTH[f"{symbol}[sbp]"] for symbol in StateAndNoise._fields))

_COLUMNS = {"published": 2, "personal": 3}
_ALWAYS_VS_NEVER = 2 / (1 - DYNAMICS.rho)


@dataclass(frozen=True)
class Explanation:
    """What the truth, or a model, says. `effect` is of always rather than never, in mmHg.

    `margin` is half the width of the effect's 90% interval, were the variances known.
    """

    level: float
    effect: float
    excess: float
    margin: float = 0.0

    def path(self, *, taken: bool) -> Floats:
        """(day,) the mean BP of patients who take every dose, or none."""
        fading = DYNAMICS.rho ** np.arange(DAYS_SHOWN)
        settled = self.effect / 2 if taken else -self.effect / 2
        return np.asarray(self.level + self.excess * fading + settled * (1 - fading))


def true_explanation(effect: float, excess: float) -> Explanation:
    return Explanation(BASELINE, effect, excess)


def expected_explanation(model: str, truth: Explanation) -> Explanation:
    """What a model finds, averaged over studies shaped like the paper's."""
    kept = _COLUMNS[model]
    information = _information()
    covariance = np.linalg.inv(information[:kept, :kept])
    found = np.zeros(3)
    true = [truth.level, truth.effect / _ALWAYS_VS_NEVER, truth.excess]
    found[:kept] = covariance @ information[:kept] @ true
    margin = ndtri(0.95) * np.sqrt(covariance[1, 1]) * _ALWAYS_VS_NEVER
    level, phi, excess = found.round(9).tolist()
    return Explanation(level, phi * _ALWAYS_VS_NEVER, excess, float(margin))


def fit_both(truth: Explanation, seed: int, progress: Progress = silent) -> dict[str, StudyResult]:
    """One simulated study, fitted in full by each model."""
    values = lesson_truth(PAPER_TRUTH, truth.effect)
    values |= {"start[sbp]": truth.excess, "beta[sbp,intercept]": truth.level}
    cohort = simulate_study(seed=seed, truth=values, unknown_days=False).cohort
    return fit_each(cohort, MODELS, seed, progress)


@cache
def _information() -> Floats:
    schedule = draw_schedule(PAPER_PATIENTS, stream(0, Purpose.SIMULATION), unknown_days=False)
    information = np.zeros((3, 3))
    daily = response(schedule.taken, DYNAMICS.rho, schedule.day_start)
    spans = zip(pairwise(schedule.day_start), pairwise(schedule.reading_start), strict=True)
    for days, readings in spans:
        read_on = schedule.reading_day[slice(*readings)]
        responses = daily[slice(*days)][read_on]
        z = np.column_stack([np.ones(len(read_on)), responses, DYNAMICS.rho**read_on])
        information += z.T @ np.linalg.solve(reading_covariance(DYNAMICS, read_on + 1), z)
    return information
