"""Scores and their standard errors."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from margdlm.analysis.comparison.held_out import RULES, HeldOut, pool, split
from margdlm.analysis.comparison.scores import score_forecasts
from margdlm.analysis.forecasts.clustered import clustered_mean
from margdlm.analysis.forecasts.one_step import Forecasts
from margdlm.model.design import prepare
from margdlm.model.specification import Specification
from margdlm.reporting.results.scores import scores_headline
from margdlm.simulation.study import simulate_study


def test_standard_errors_are_cluster_robust():
    rng = np.random.default_rng(0)
    patient = np.repeat(np.arange(40), rng.integers(1, 12, 40))
    values = rng.normal(size=40)[patient] + rng.normal(size=len(patient))
    model = sm.OLS(values, np.ones(len(values)))
    theirs = model.fit(cov_type="cluster", cov_kwds={"groups": patient})
    assert clustered_mean(values, patient) == pytest.approx((theirs.params[0], theirs.bse[0]))
    assert theirs.bse[0] > 1.5 * model.fit().bse[0]


def forecasts_of(means):
    """Of 200 patients' five readings each, which are N(0, 1). Rules cannot forecast the first."""
    values = np.random.default_rng(0).normal(size=(1000, 1))
    forecasts = {}
    for name, centre in means.items():
        mean = np.full(values.shape, float(centre))
        if name in RULES:
            mean[::5] = np.nan
        law = stats.norm(mean)
        forecasts[name] = Forecasts(mean, mean * 0 + 1, law.cdf(values), law.logpdf(values)[:, 0])
    return HeldOut(("sbp",), np.repeat(np.arange(200), 5), values, forecasts)


def test_scores_are_means_over_the_same_readings():
    held_out = forecasts_of({"average": 1, "personal": 0, RULES[0]: 2, RULES[1]: 3})
    scores = score_forecasts(held_out)
    later, everything = (t.set_index(["forecaster", "measure"]) for t in scores.by_scope.values())
    y = held_out.values.reshape(200, 5)[:, 1:]
    gap = stats.norm(1).logpdf(y) - stats.norm(0).logpdf(y)
    row = later.loc["average", "log_score"]
    assert (row["against"], row["readings"], row["patients"]) == ("personal", 800, 200)
    assert row["difference"] == pytest.approx(gap.mean())
    assert row["difference_se"] == pytest.approx(stats.sem(gap.mean(axis=1)))
    assert later.loc[(RULES[0], "abs_error"), "value"] == pytest.approx(np.abs(y - 2).mean())
    within = np.abs(held_out.values - 1) < stats.norm.ppf(0.95)
    assert everything.loc[("average", "coverage"), "value"] == pytest.approx(within.mean())
    assert scores_headline(scores).startswith("The personal model forecasts held-out patients best")


def test_the_headline_names_a_tie_and_a_winning_rule():
    tie = forecasts_of({"average": 0.02, "personal": -0.02, RULES[0]: 2, RULES[1]: 3})
    assert scores_headline(score_forecasts(tie)).startswith("No clear winner")
    beaten = forecasts_of({"personal": 1, RULES[0]: 0, RULES[1]: 3})
    assert scores_headline(score_forecasts(beaten)).startswith(f"The rule “{RULES[0]}” forecasts")


def test_every_patient_is_held_out_once_and_stays_one_cluster():
    timeline = prepare(simulate_study(23).cohort, Specification(covariates=())).timeline
    assert sorted(np.concatenate(split(timeline, seed=0))) == list(range(23))
    assert len(set(pool([forecasts_of({"personal": 0})] * 3).patient)) == 600
