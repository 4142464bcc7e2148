from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from margdlm.errors import InputError
from margdlm.fits import reweighting
from margdlm.fits.cache import cached_fit
from margdlm.fits.reweighting import Preview, Refusal, Reweighter
from margdlm.inference.importance import pooled_weights, weighted_quantiles
from margdlm.model.distributions import HalfNormal, LogNormal, Normal, Uniform
from margdlm.model.priors import Priors
from margdlm.simulation.study import simulate_study

P = np.array([0.05, 0.5, 0.95])


def gap(preview, refit):
    """The largest gap between quantiles, over all parameters, in Monte Carlo standard errors."""
    ess = refit.summary.set_index("parameter")[["ess_bulk", "ess_tail"]].min(axis=1)
    return max(
        np.max(
            np.abs((refit.draws[name].to_numpy()[:, None] <= preview.interval(name)).mean(0) - P)
            / np.sqrt(P * (1 - P) * (1 / preview.ess + 1 / ess[name]))
        )
        for name in preview.draws
    )


def test_unchanged_priors_give_back_the_fit(sample_fit, sample_cohort):
    preview = Reweighter(sample_fit, sample_cohort).preview(sample_fit.priors)
    assert set(preview.draws) == set(sample_fit.summary["parameter"])
    assert preview.weights == pytest.approx(1 / len(sample_fit.draws))
    for name, draws in preview.draws.items():
        np.testing.assert_allclose(draws, sample_fit.draws[name], rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(
    "changes",
    [
        {"phi": Normal(-0.55, 0.03)},
        {"beta[sbp,age]": Normal(2, 0.05), "start": Normal(9, 0.01)},
        {"half_life": LogNormal(4.5, 0.25), "sigma_0": Uniform(6, 20)},
    ],
    ids=["narrow daily effect", "coefficients where few draws lie", "half-life and a bound"],
)
def test_a_preview_agrees_with_a_refit(small_request, small_reweighter, changes):
    preview = small_reweighter.preview(Priors(changes))
    assert isinstance(preview, Preview), preview
    refit = cached_fit(replace(small_request, priors=Priors(changes)), workers=1)
    assert gap(preview, refit) < 4
    assert gap(small_reweighter.unchanged, refit) > 8


def test_a_preview_is_wrong_without_its_weights(small_request, small_reweighter):
    priors = Priors({"phi": Normal(-0.55, 0.03)})
    preview = small_reweighter.preview(priors)
    unweighted = replace(preview, weights=small_reweighter.unchanged.weights)
    assert gap(unweighted, cached_fit(replace(small_request, priors=priors), workers=1)) > 6


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"sigma_eps": Uniform(0, 31)}, "bound on sigma_eps[sbp] was widened"),
        ({"sigma_nu": HalfNormal(1)}, "bound on sigma_nu[sbp] was widened"),
        ({"rho": Uniform(-1, 1)}, "bound on rho[sbp] was widened"),
        ({"sigma_eps": Uniform(0, 2)}, "ESS 0"),
        ({"half_life": LogNormal(60, 0.1)}, "Too few"),
        ({"phi": Normal(5, 0.01)}, "Too few"),
    ],
)
def test_what_cannot_be_trusted_is_refused(small_reweighter, changes, says):
    refusal = small_reweighter.preview(Priors(changes))
    assert isinstance(refusal, Refusal) and says in refusal.reason


def test_loosening_a_prior_that_held_the_fit_is_refused_by_each_guard(small_request, monkeypatch):
    tight = replace(small_request, priors=Priors({"half_life": LogNormal(1, 0.02)}))
    reweighter = Reweighter(cached_fit(tight, workers=1), tight.cohort)
    assert isinstance(reweighter.preview(Priors()), Refusal)
    monkeypatch.setattr(reweighting, "MIN_ESS", 0)
    monkeypatch.setattr(reweighting, "MAX_PARETO_K", 0.4)
    assert "Pareto k" in reweighter.preview(Priors()).reason
    monkeypatch.setattr(reweighting, "MAX_PARETO_K", np.inf)
    assert "rho[sbp] to the edge" in reweighter.preview(Priors()).reason


def test_a_fit_that_did_not_converge_is_refused(small_request, small_reweighter):
    fit = small_reweighter.fit
    unconverged = replace(fit, verdict=replace(fit.verdict, converged=False))
    refusal = Reweighter(unconverged, small_request.cohort).preview(Priors())
    assert "did not converge" in refusal.reason


def test_a_fit_of_other_data_is_refused(small_reweighter):
    with pytest.raises(InputError, match="other data"):
        Reweighter(small_reweighter.fit, simulate_study(patients=20).cohort)


def test_no_prior_shifts_weight_between_imputations():
    imputation = np.arange(4000) % 20
    noise = np.random.default_rng(0).normal(size=4000)
    weights = pooled_weights(noise + 50.0 * imputation, imputation, 1)
    assert np.bincount(imputation, weights.values) == pytest.approx(1 / 20)
    assert weights.efficiency == pytest.approx(np.exp(-1), rel=0.2)
    emptied = pooled_weights(np.where(imputation == 7, -np.inf, noise), imputation, 1)
    assert emptied.efficiency == 0


@pytest.mark.parametrize("shape", [0.3, 0.9])
def test_pareto_k_finds_a_known_tail(shape):
    ratios = stats.pareto(1 / shape).rvs(20_000, random_state=0)
    weights = pooled_weights(np.log(ratios), np.arange(20_000) % 20, 1)
    tail = 3 * np.sqrt(20_000)
    assert weights.pareto_k == pytest.approx(shape, abs=3 * (1 + shape) / np.sqrt(tail))


def test_weighted_quantiles_turn_one_normal_into_another():
    values = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    weights = stats.norm(0.5, 0.5).pdf(values) / stats.norm.pdf(values)
    expected = stats.norm(0.5, 0.5).ppf(P)
    assert weighted_quantiles(values, weights, P) == pytest.approx(expected, abs=1e-3)
