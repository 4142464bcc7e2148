"""The models on one cohort: their fits, a sweep over the threshold, and held-out scores."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from margdlm.analysis.comparison import held_out
from margdlm.analysis.comparison.many_fits import ManyFits
from margdlm.analysis.comparison.scores import Scores, score_forecasts
from margdlm.analysis.effects import effect_rows
from margdlm.data.cohort import Cohort
from margdlm.data.filters import apply_filter
from margdlm.data.subset import patients_of
from margdlm.errors import InputError
from margdlm.fits.fit import Fit
from margdlm.fits.request import FitRequest
from margdlm.model.catalogue import PAPERS_COMPARISON
from margdlm.model.design import prepare
from margdlm.model.presets import applicable
from margdlm.model.specification import MODELS, Specification

THRESHOLDS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
LEAST_PATIENTS = 20
# Forecasts average over a hundred draws, so the fits behind them need no more than this.
FOLD_ESS = 400


@dataclass(frozen=True, eq=False)
class Comparison:
    """
    Attributes:
        fits: The model asked for, then the others.
        unconverged: The model and the stage of each fit, the first apart, that did not converge.
        complete: Whether the sweep and the scores were asked for.
        sweep: The threshold model's effect at each threshold that splits the cohort.
        obstacle: Why there are no scores, though they were asked for.
        passed_over: Priors on terms that some folds lack.
    """

    fits: tuple[Fit, ...]
    unconverged: tuple[tuple[str, str], ...] = ()
    complete: bool = False
    sweep: pd.DataFrame | None = None
    scores: Scores | None = None
    obstacle: str = ""
    passed_over: tuple[str, ...] = ()


def models_beside(model: str) -> list[str]:
    """The model, and then those that it is compared with."""
    return list(dict.fromkeys((model, *PAPERS_COMPARISON)))


def _request_of(fit: Fit, cohort: Cohort) -> FitRequest:
    return FitRequest(cohort, fit.specification, fit.priors, fit.seed, fit.ess)


def paper_fits(fit: Fit, cohort: Cohort, run: ManyFits) -> Comparison:
    """A fit, and beside it the two static models that the paper's tables set it against."""
    models = [
        model for model in models_beside(fit.layout.model)[1:] if not Specification(model).dynamic
    ]
    run.expect(len(models))
    request = _request_of(fit, cohort)
    fits = (fit, *run([variant(request, model) for model in models], "Fitting the static models"))
    return Comparison(fits, tuple(run.unconverged))


def compare_models(fit: Fit, cohort: Cohort, run: ManyFits) -> Comparison:
    """`fit` is of `cohort`, and sets the columns, priors and seed of every other fit."""
    request = _request_of(fit, cohort)
    thresholds, models = _thresholds(request), models_beside(fit.layout.model)
    run.expect(len(models) * (1 + held_out.FOLDS) - 1 + len(thresholds))
    others = [variant(request, model) for model in models[1:]]
    fits = (fit, *run(others, "Fitting the other models"))
    found = Comparison(
        fits, complete=True, sweep=_sweep(request, thresholds, run) if thresholds else None
    )
    try:
        scores, passed_over = _scores(request, run)
        found = replace(found, scores=scores, passed_over=passed_over)
    except InputError as error:
        found = replace(found, obstacle=str(error))
    return replace(found, unconverged=tuple(run.unconverged))


def variant(request: FitRequest, model: str, cohort: Cohort | None = None) -> FitRequest:
    """The same choices for another model or some of the patients, less those that cannot apply."""
    cohort = cohort or request.cohort
    chosen = request.specification.completed(request.cohort)
    specification = replace(
        chosen.for_model(model),
        references={k: v for k, v in chosen.references.items() if (cohort.patients[k] == v).any()},
    )
    priors = request.priors
    if any("[" in key for key in priors.changes):
        design = prepare(cohort, specification)
        priors, _ = applicable(priors, design.layout, design.scales)
    return FitRequest(cohort, specification, priors, request.seed, request.ess)


def _thresholds(request: FitRequest) -> dict[float, tuple[int, int]]:
    """For each threshold that splits the cohort, the patients above it and not above it."""
    timeline = request.design.timeline
    if not timeline.doses:
        return {}
    share = timeline.share_taken(next(iter(timeline.doses)))[timeline.reading_counts > 0]
    sides = {
        p: (int(np.sum(share > p)), int(np.sum(share <= p)))
        for p in sorted({*THRESHOLDS, request.specification.threshold})
    }
    return {p: counts for p, counts in sides.items() if min(counts)}


def _sweep(
    request: FitRequest,
    thresholds: dict[float, tuple[int, int]],
    run: ManyFits,
) -> pd.DataFrame:
    base = variant(request, "threshold")
    requests = [
        replace(base, specification=replace(base.specification, threshold=p)) for p in thresholds
    ]
    name = next(iter(request.design.timeline.doses))
    frames = [
        effect_rows(fit).assign(threshold=p, above=above, not_above=below)
        for fit, (p, (above, below)) in zip(
            run(requests, "Sweeping the threshold"), thresholds.items(), strict=True
        )
    ]
    data = pd.concat(frames, ignore_index=True).drop(columns=["model", "quantity"])
    return data[data["input"] == name].reset_index(drop=True)


def _scores(request: FitRequest, run: ManyFits) -> tuple[Scores, tuple[str, ...]]:
    chosen = request.specification
    # Filtered once, here: a fold may lack a value that the filter names.
    kept = apply_filter(request.cohort, chosen.where).cohort
    request = replace(request, cohort=kept, specification=replace(chosen, where=()))
    timeline = request.design.timeline
    if (read := np.count_nonzero(timeline.reading_counts)) < LEAST_PATIENTS:
        raise InputError(
            f"Holding patients out takes at least {LEAST_PATIENTS} with readings, and there are "
            f"{read}."
        )
    folds, passed_over = [], set()
    for number, patients in enumerate(held_out.split(timeline, request.seed), start=1):
        training = patients_of(request.cohort, np.delete(timeline.ids, patients))
        requests = [
            replace(variant(request, model, training), ess=min(request.ess, FOLD_ESS))
            for model in sorted(models_beside(request.specification.model), key=MODELS.index)
        ]
        passed_over |= set(request.priors.changes) - set(requests[0].priors.changes)
        fits = run(requests, f"Holding out fold {number} of {held_out.FOLDS}")
        tested = patients_of(request.cohort, timeline.ids[patients])
        folds.append(held_out.forecast_fold(fits, training, tested))
    return score_forecasts(held_out.pool(folds)), tuple(sorted(passed_over))
