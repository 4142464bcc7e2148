"""The simulation studies of benchmarks/, on a few cohorts each. They catch only gross errors."""

import os
from dataclasses import replace

import calibration
import first_visit
import interval_coverage
import numpy as np
import pandas as pd
import paper_design
import pytest
from prior_cohorts import prior_cohort
from scipy import stats
from simulation_study import fit_alone

from margdlm.simulation.study import PAPER_TRUTH

SEEDS = range(8)
DYNAMIC_MODELS = ("personal", "published")


@pytest.fixture(scope="module", params=DYNAMIC_MODELS)
def fitted(request):
    cohorts = [prior_cohort(request.param, seed) for seed in SEEDS]
    return [(simulated, fit_alone(simulated.request)) for simulated in cohorts]


def uniformity(fitted):
    return calibration.uniformity(pd.DataFrame([calibration.ranks(*pair) for pair in fitted]))


def covers_90(fitted):
    table = pd.DataFrame([interval_coverage.covered(*pair) for pair in fitted])
    # So few cohorts may all cover, so the error is never taken below that of independent intervals.
    least = 100 * np.sqrt(0.9 * 0.1 / (2 * len(table)))
    errors = table.sem().clip(lower=[0, 0, least])
    return (table.mean() - 90).abs() <= 3 * errors


def test_the_truths_ranks_are_uniform(fitted):
    assert uniformity(fitted).holds


@pytest.mark.slow
def test_the_same_check_rejects_doses_that_act_late():
    cohorts = [prior_cohort("published", seed) for seed in range(26)]
    assert not uniformity([(c, calibration.fit_with_late_doses(c.request)) for c in cohorts]).holds


@pytest.mark.parametrize(("shift", "width"), [(0, 1), (0.4, 1), (0, 1.3), (0, 0.75)])
def test_the_check_notices_a_shifted_narrow_or_wide_posterior(shift, width):
    scores = np.random.default_rng(0).normal(size=(200, 20))
    scores[:, 3] = shift + width * scores[:, 3]
    check = calibration.uniformity(pd.DataFrame(stats.norm.cdf(scores)))
    assert check.holds if (shift, width) == (0, 1) else check.quantity == 3 and not check.holds


def test_intervals_cover(fitted):
    assert covers_90(fitted).all()


def test_differences_that_ignore_the_parameters_uncertainty_do_not_cover(fitted):
    one_draw = [(simulated, replace(fit, draws=fit.draws[:1])) for simulated, fit in fitted]
    assert not covers_90(one_draw)["Difference between plans"]


@pytest.mark.parametrize(
    ("model", "count"), [("personal", 5), pytest.param("published", 60, marks=pytest.mark.slow)]
)
def test_intervals_cover_with_unknown_days(model, count):
    cohorts = [prior_cohort(model, seed, unknown_days=True) for seed in range(count)]
    assert all(simulated.request.cohort.adherence["adherent"].isna().any() for simulated in cohorts)
    assert covers_90([(simulated, fit_alone(simulated.request)) for simulated in cohorts]).all()


def test_a_high_first_visit_fools_published_and_not_personal():
    personal, published = (
        first_visit.one_cohort(model, first_visit.FADING, seed=0, patients=1000)
        for model in ("personal", "published")
    )
    assert personal["q05"] < 0 < personal["q95"]
    assert published["q95"] < 0


def test_a_cohort_like_the_papers_gives_back_its_estimates():
    results = paper_design.one_cohort(PAPER_TRUTH, seed=0, models=("published",))
    found = results.loc["published"]
    errors = (found["q50"] - pd.Series(PAPER_TRUTH)) / found["sd"]
    assert errors.abs().max() < stats.norm.isf(0.005 / len(found))


def test_lasting_differences_give_the_papers_widths():
    results = paper_design.one_cohort(paper_design.LASTING_TRUTH, seed=0, models=("average",))
    # The study's visit days and variances are not known, so this is a matter of scale.
    assert 0.8 < paper_design.covariate_width_ratio(results, "average") < 1.2


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_draws():
    pytest.importorskip("distributed", reason="Dask's distributed is not installed")
    import dask_cluster

    found = dask_cluster.compare([0], workers=2)
    assert found["same"].all()
    assert (found["process"] != os.getpid()).all()
