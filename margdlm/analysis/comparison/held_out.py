"""Cross-validation over patients: fit to the others, then forecast each reading from its past."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from margdlm.analysis.forecasts.known_by_then import record_so_far
from margdlm.analysis.forecasts.one_step import (
    DRAWS,
    Forecasts,
    forecast_readings,
)
from margdlm.data.cohort import Cohort
from margdlm.data.timeline import Timeline, build_timeline, owners
from margdlm.fits.fit import Fit
from margdlm.model.arrays import Indices
from margdlm.model.design import timeline_of
from margdlm.model.distributions import Floats
from margdlm.model.wild_readings import normal_log_density
from margdlm.streams import Purpose, stream

FOLDS = 5
RULES = ("same as the last reading", "the patient's mean so far")


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Readings and, by model or rule, their forecasts. `patient` is a position, not an id."""

    outcomes: tuple[str, ...]
    patient: Indices
    values: Floats
    forecasts: Mapping[str, Forecasts]
    folds: int = 1


def split(timeline: Timeline, seed: int) -> list[Indices]:
    """The positions of each fold's patients."""
    order = stream(seed, Purpose.FOLDS).permutation(np.flatnonzero(timeline.reading_counts))
    return [np.sort(order[fold::FOLDS]) for fold in range(FOLDS)]


def forecast_fold(fits: Sequence[Fit], training: Cohort, held_out: Cohort) -> HeldOut:
    """`fits` are of `training`, which also sets how wide the two rules' errors are."""
    # Unadapted, for each model to read in its own way. Its patients are of the same study.
    chosen = fits[0].specification
    timeline = build_timeline(
        held_out, chosen.outcomes or (), chosen.inputs or (), chosen.reading_window
    )
    forecasts = {}
    for fit in fits:
        cohort = replace(held_out, patients=fit.coding.seen_only(held_out.patients))
        known = record_so_far(cohort, fit.layout.adapted(timeline), fit.layout, fit.seed)
        forecasts[fit.layout.model] = forecast_readings(known, fit.system(DRAWS))
    seen = timeline_of(training, fits[0].specification)
    for rule, mean, practice in zip(RULES, _rules(timeline), _rules(seen), strict=True):
        forecasts[rule] = _with_normal_errors(timeline.values, mean, seen.values - practice)
    return HeldOut(timeline.outcomes, owners(timeline.reading_start), timeline.values, forecasts)


def pool(folds: Sequence[HeldOut]) -> HeldOut:
    return HeldOut(
        folds[0].outcomes,
        np.concatenate([fold.patient * len(folds) + n for n, fold in enumerate(folds)]),
        np.concatenate([fold.values for fold in folds]),
        {name: Forecasts.joined([f.forecasts[name] for f in folds]) for name in folds[0].forecasts},
        len(folds),
    )


def _rules(timeline: Timeline) -> tuple[Floats, Floats]:
    """(reading, outcome) from earlier days alone. The last day's readings count as their mean."""
    keys = [owners(timeline.reading_start), timeline.reading_day]
    days = pd.DataFrame(timeline.values).groupby(keys)
    last = days.mean().groupby(level=0).ffill()
    so_far = days.sum().groupby(level=0).cumsum() / days.count().groupby(level=0).cumsum()
    day = days.ngroup().to_numpy()
    last, so_far = (rule.groupby(level=0).shift().to_numpy()[day] for rule in (last, so_far))
    return last, so_far


def _with_normal_errors(values: Floats, mean: Floats, past_errors: Floats) -> Forecasts:
    errors = pd.DataFrame(past_errors)
    sd = np.sqrt((errors**2).mean().replace(0, np.nan)).to_numpy()
    complete = errors.dropna()
    correlation = complete.corr().to_numpy() if len(complete) > 10 else np.eye(len(sd))
    if not np.isfinite(correlation).all() or np.linalg.eigvalsh(correlation)[0] < 1e-6:
        correlation = np.eye(len(sd))
    error = values - mean
    cov = np.broadcast_to(correlation * np.outer(sd, sd), (len(error), len(sd), len(sd)))
    unforecast = (np.isnan(error) & ~np.isnan(values)).any(axis=1)
    log_score = np.where(unforecast, np.nan, normal_log_density(error, cov))
    return Forecasts(mean, np.broadcast_to(sd, mean.shape), special.ndtr(error / sd), log_score)
