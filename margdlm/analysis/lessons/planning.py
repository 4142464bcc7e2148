"""Simulate a study and fit it. Repeated, this says what a design can be expected to find."""

from collections.abc import Collection, Mapping, MutableMapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtr, betaincinv

from margdlm.analysis.densities import Curve, posterior_curve, prior_curve
from margdlm.analysis.effects import final_effects, summarise
from margdlm.data.cohort import Cohort
from margdlm.fits.fit import Fit
from margdlm.fits.request import FitRequest
from margdlm.model.distributions import Floats
from margdlm.model.parameters import half_life
from margdlm.model.simulate import draw_from_priors
from margdlm.model.specification import Specification
from margdlm.progress import Progress, silent
from margdlm.simulation.study import TRUTH, simulate_study
from margdlm.streams import Purpose, stream

EFFECT, HALF_LIFE, NOISE = "Always rather than never", "Half-life", "Reading noise"
# Enough for the ends of a 90% interval to be good to about a tenth of the posterior's sd.
ESS = 400


@dataclass(frozen=True)
class PlannedStudy:
    """A design, and the true `effect` of taking doses always rather than never, in mmHg."""

    patients: int
    readings: int
    days: int
    effect: float

    @property
    def truth(self) -> dict[str, float]:
        return lesson_truth(TRUTH, self.effect)

    def request(self, seed: int) -> FitRequest:
        simulation = simulate_study(
            self.patients,
            seed,
            truth=self.truth,
            readings_per_patient=self.readings,
            days=self.days,
            unknown_days=False,
        )
        return FitRequest(simulation.cohort, Specification(outcomes=("sbp",)), seed=seed, ess=ESS)


@dataclass(frozen=True, eq=False)
class StudyResult:
    """One fitted simulation: the effect's median and 90% interval, and each quantity's curve."""

    middle: float
    low: float
    high: float
    converged: bool
    posteriors: Mapping[str, Curve]

    @property
    def side(self) -> int:
        """-1 if the interval is wholly below 0, +1 if wholly above, and 0 if it includes 0."""
        return int(self.low > 0) - int(self.high < 0)

    @property
    def detects(self) -> bool:
        return self.side < 0

    def covers(self, effect: float) -> bool:
        return self.low <= effect <= self.high


class PriorAndPosterior(NamedTuple):
    prior: Curve
    posterior: Curve | None
    truth: float


class RepeatSummary(NamedTuple):
    """What repeats of one study found. `chance_range` is an exact 90% interval for `chance`.

    `covering` lies within `covering_range` at least 95 times in 100, if each interval holds the
    truth nine times in ten.
    """

    repeats: int
    width: float
    chance: float
    chance_range: tuple[float, float]
    covering: int
    covering_range: tuple[int, int]
    unconverged: int


def lesson_truth(truth: Mapping[str, float], effect: float) -> dict[str, float]:
    """`truth` without covariates, and with this systolic effect of always rather than never."""
    kept = {k: v for k, v in truth.items() if not k.startswith("beta") or "intercept" in k}
    return kept | {"phi[sbp,adherent]": effect / 2 * (1 - truth["rho[sbp]"])}


def run_trial(request: FitRequest, progress: Progress = silent) -> StudyResult:
    fit = _run(request, progress)
    quantities = _quantities({name: fit.draws[name].to_numpy() for name in fit.draws})
    return _result(fit, {name: posterior_curve(draws) for name, draws in quantities.items()})


def fit_each(
    cohort: Cohort, models: Sequence[str], seed: int, progress: Progress
) -> dict[str, StudyResult]:
    """The systolic effect under each model, with no curves."""
    results = {}
    for done, model in enumerate(models):
        request = FitRequest(cohort, Specification(model, ("sbp",)), seed=seed, ess=ESS)
        results[model] = _result(_run(request, share_of(progress, done, len(models), model)), {})
    return results


def _run(request: FitRequest, progress: Progress) -> Fit:
    # Imported here, so that the page opens without waiting for the compiler.
    from margdlm.fits.fitting import run_fit

    return run_fit(request, progress, workers=1)


def repeat(
    study: PlannedStudy,
    trials: MutableMapping[int, StudyResult],
    count: int,
    progress: Progress = silent,
    *,
    first_seed: int = 0,
) -> None:
    """Add `count` trials, by seed, as each ends, so that stopping early loses none."""
    first = first_seed + len(trials)
    for done in range(count):
        words = f"study {done + 1} of {count}"
        trials[first + done] = run_trial(
            study.request(first + done), share_of(progress, done, count, words)
        )


def share_of(progress: Progress, done: int, count: int, words: str) -> Progress:
    return lambda fraction, _: progress((done + fraction) / count, words)


def panels(study: PlannedStudy, trial: StudyResult | None) -> dict[str, PriorAndPosterior]:
    """Prior, posterior and truth for each quantity."""
    truth = _quantities({name: np.array([value]) for name, value in study.truth.items()})
    return {
        name: PriorAndPosterior(
            prior, trial.posteriors[name] if trial else None, float(truth[name][0])
        )
        for name, prior in _prior_curves().items()
    }


def outlook(study: PlannedStudy, trials: Collection[StudyResult]) -> RepeatSummary:
    count, found = len(trials), sum(trial.detects for trial in trials)
    low = betaincinv(found, count - found + 1, 0.05) if found else 0.0
    high = betaincinv(found + 1, count - found, 0.95) if found < count else 1.0
    fewest, most = np.searchsorted(bdtr(np.arange(count + 1), count, 0.9), [0.025, 0.975])
    return RepeatSummary(
        repeats=count,
        width=float(np.median([trial.high - trial.low for trial in trials])),
        chance=found / count,
        chance_range=(float(low), float(high)),
        covering=sum(trial.covers(study.effect) for trial in trials),
        covering_range=(int(fewest), int(most)),
        unconverged=sum(not trial.converged for trial in trials),
    )


def designs_compared(tried: Mapping[PlannedStudy, Mapping[int, StudyResult]]) -> pd.DataFrame:
    """One row of text for each study that has been fitted."""
    rows = []
    for study, trials in tried.items():
        if trials:
            seen = outlook(study, list(trials.values()))
            low, high = seen.chance_range
            rows.append(
                {
                    "Patients": f"{study.patients:,}",
                    "Readings each": str(study.readings),
                    "Days": str(study.days),
                    "True effect (mmHg)": f"{study.effect:.1f}",
                    "Studies": str(seen.repeats),
                    "Interval's width (mmHg)": f"{seen.width:.1f}",
                    "Chance of detection": f"{seen.chance:.0%} ({low:.0%} to {high:.0%})",
                    "Not converged": str(seen.unconverged),
                }
            )
    return pd.DataFrame(rows)


@cache
def _prior_curves() -> dict[str, Curve]:
    # The default priors of blood pressure do not depend on the data, so any small study has them.
    request = PlannedStudy(10, 2, 10, 0.0).request(0)
    priors = request.resolved_priors
    design, rng = request.design, stream(0, Purpose.PRIOR)
    drawn = draw_from_priors(design.layout, design.scales, priors, rng, 100_000)
    return {
        EFFECT: posterior_curve(_quantities(drawn)[EFFECT]),
        HALF_LIFE: prior_curve(priors["half_life[sbp]"], []),
        NOISE: prior_curve(priors["sigma_eps[sbp]"], []),
    }


def _result(fit: Fit, curves: Mapping[str, Curve]) -> StudyResult:
    effect = summarise(final_effects(fit.layout)[0].values(fit.draws), median=True)
    return StudyResult(
        effect["estimate"], effect["q05"], effect["q95"], fit.verdict.converged, curves
    )


def _quantities(columns: Mapping[str, Floats]) -> dict[str, Floats]:
    rho = columns["rho[sbp]"]
    return {
        EFFECT: 2 * columns["phi[sbp,adherent]"] / (1 - rho),
        HALF_LIFE: half_life(rho),
        NOISE: columns["sigma_eps[sbp]"],
    }
