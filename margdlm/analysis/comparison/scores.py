"""Forecasts of held-out patients, added up into scores."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from margdlm.analysis.comparison.held_out import RULES, HeldOut
from margdlm.analysis.forecasts.clustered import clustered_mean
from margdlm.model.distributions import Floats


@dataclass(frozen=True, eq=False)
class Scores:
    """`by_scope` has "later" (readings after a patient's first, if there are enough), then "all".

    In each, a forecaster's `difference` is from the one with the best log score, which is first.
    """

    by_scope: Mapping[str, pd.DataFrame]
    folds: int

    @property
    def leading(self) -> pd.DataFrame:
        return next(iter(self.by_scope.values()))


def score_forecasts(held_out: HeldOut) -> Scores:
    rules = [held_out.forecasts[rule].log_score for rule in RULES]
    later = np.asarray(~np.isnan(rules).any(axis=0))
    models = [name for name in held_out.forecasts if name not in RULES]
    scopes = {}
    if len(np.unique(held_out.patient[later])) >= 10:
        scopes["later"] = _scored(held_out, list(held_out.forecasts), later)
    scopes["all"] = _scored(held_out, models, np.ones(len(later), bool))
    return Scores(scopes, held_out.folds)


def _losses(held_out: HeldOut, name: str) -> Iterator[tuple[str, str, Floats]]:
    forecasts = held_out.forecasts[name]
    yield "log_score", "", forecasts.log_score
    error = np.abs(held_out.values - forecasts.mean)
    covered = np.where(np.isnan(error), np.nan, np.abs(forecasts.pit - 0.5) <= 0.45)
    for measure, values in (("abs_error", error), ("coverage", covered)):
        for k, outcome in enumerate(held_out.outcomes):
            yield measure, outcome, values[:, k]


def _scored(held_out: HeldOut, names: list[str], chosen: NDArray[np.bool_]) -> pd.DataFrame:
    patient = held_out.patient[chosen]
    names = sorted(names, key=lambda name: -held_out.forecasts[name].log_score[chosen].mean())
    rows = []
    for name in names:
        pairs = zip(_losses(held_out, name), _losses(held_out, names[0]), strict=True)
        for (measure, outcome, values), (_, _, best) in pairs:
            own = clustered_mean(values[chosen], patient)
            difference = clustered_mean((values - best)[chosen], patient)
            rows.append((name, measure, outcome, *own, names[0], *difference))
    heads = ["forecaster", "measure", "outcome", "value", "se"]
    heads += ["against", "difference", "difference_se"]
    return pd.DataFrame(rows, columns=heads).assign(
        readings=len(patient), patients=len(np.unique(patient))
    )
