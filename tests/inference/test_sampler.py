import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats
from scipy import signal

import margdlm
from margdlm.bundle import SAMPLE
from margdlm.errors import Cancelled
from margdlm.fits.fitting import run_fit, run_fits
from margdlm.fits.request import FitRequest
from margdlm.fits.verdict import judge
from margdlm.inference import sampler, warm_up
from margdlm.inference.coordinates import Coordinates
from margdlm.inference.diagnostics import summarise
from margdlm.inference.sieve import Sieve
from margdlm.inference.surrogate import Surrogate
from margdlm.model.distributions import LKJ, HalfNormal, LogNormal, Uniform
from margdlm.model.likelihood import Likelihood, linear_prior
from margdlm.model.priors import Priors
from margdlm.model.simulate import draw_from_priors
from margdlm.model.specification import Specification
from margdlm.simulation.study import SAMPLE_SEED, simulate_study


@pytest.fixture(scope="module")
def small():
    return FitRequest(simulate_study(40).cohort, Specification(outcomes=("sbp",)))


def gap_from_brute_force(request):
    """The largest z-score between our means and those of prior draws weighted by likelihood."""
    fit, design, count = run_fit(request), request.design, 100_000
    columns = draw_from_priors(
        design.layout, design.scales, request.resolved_priors, np.random.default_rng(1), count
    )
    log_weights = (
        Likelihood(design.layout, request.records)
        .evaluate(
            columns,
            np.zeros(count, int),
            linear_prior(design.layout, design.scales, request.resolved_priors),
        )
        .log_likelihood
    )
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    assert 1 / (weights**2).sum() > 500
    summary, scores = fit.summary.set_index("parameter"), []
    for name in map(str, design.layout.covariance_names):
        for power in (1, 2):
            prior_draws, ours = columns[name] ** power, fit.draws[name] ** power
            mean = weights @ prior_draws
            variance = weights**2 @ (prior_draws - mean) ** 2
            variance += ours.var() / summary.loc[name, ["ess_bulk", "ess_tail"]].min()
            scores.append(abs(ours.mean() - mean) / np.sqrt(variance))
    return max(scores)


def tiny_request(model, outcomes, changes):
    cohort = simulate_study(3, readings_per_patient=2, unknown_days=False).cohort
    cohort.readings["pulse"] = [61.0, 75, 68, 80, 72, 66]
    return FitRequest(cohort, Specification(model, outcomes, covariates=()), Priors(changes))


@pytest.mark.parametrize(
    ("model", "outcomes", "changes"),
    [
        ("published", ("sbp", "dbp"), {}),
        ("published", ("sbp", "dbp"), {"rho_eps": LKJ(0.5)}),
        ("personal", ("sbp",), {"half_life": Uniform(1, 60), "sigma_nu": LogNormal(2, 0.7)}),
        ("personal", ("sbp", "dbp", "pulse"), {"rho_eps": LKJ(2), "sigma_0": HalfNormal(5)}),
    ],
)
def test_the_posterior_is_that_of_brute_force(model, outcomes, changes):
    assert gap_from_brute_force(tiny_request(model, outcomes, changes)) < 4


def test_brute_force_catches_a_missing_jacobian(monkeypatch):
    # A proposal from the prior cancels the prior's density, right or wrong.
    monkeypatch.setattr(warm_up, "_USEFUL_PRIOR", np.inf)
    request = tiny_request("personal", ("sbp",), {"sigma_nu": LogNormal(2, 0.7)})
    assert gap_from_brute_force(request) < 4
    right = Coordinates._log_prior
    monkeypatch.setattr(
        Coordinates, "_log_prior", lambda c, at, stretch: right(c, at, stretch - np.log(at[1]))
    )
    assert gap_from_brute_force(request) > 4


@pytest.fixture(scope="module")
def weekly_visits():
    """Drift, the day and the lasting level can each stand in for another."""
    cohort = simulate_study(8, days=40, readings_per_patient=10, unknown_days=False).cohort
    cohort.readings["day"] = cohort.readings["day"].to_numpy()[::2].repeat(2)
    chosen = Specification("layered", ("sbp",), covariates=(), weigh_readings=False)
    return FitRequest(cohort, chosen)


def test_layers_that_mimic_each_other_have_the_posterior_of_brute_force(weekly_visits):
    assert {"sigma_day", "sigma_drift"} <= {n.symbol for n in weekly_visits.design.layout.names}
    assert gap_from_brute_force(weekly_visits) < 4


def test_a_wrong_surrogate_costs_time_alone_unless_the_sieve_is_misread(weekly_visits, monkeypatch):
    height = Surrogate.__call__

    def tilted(self, points, cautious=False):
        return height(self, points, cautious) - (points[:, 0] - 5).clip(0) * (not cautious)

    monkeypatch.setattr(Surrogate, "__call__", tilted)
    assert gap_from_brute_force(weekly_visits) < 4
    draw = Sieve.draw

    def unsifted_density(self, points):
        return self.proposal.at(points).log_q

    def misread(self, count, rng):
        points, _ = draw(self, count, rng)
        return points, unsifted_density(self, points)

    monkeypatch.setattr(Sieve, "draw", misread)
    monkeypatch.setattr(Sieve, "log_density", unsifted_density)
    assert gap_from_brute_force(weekly_visits) > 4


def test_the_seed_alone_decides_the_numbers(small):
    alone = run_fit(small, workers=1)
    other_seed = FitRequest(small.cohort, small.specification, seed=1)
    together, other = run_fits([small, other_seed], workers=2)
    pd.testing.assert_frame_equal(alone.draws, run_fit(small, workers=3).draws, check_exact=True)
    pd.testing.assert_frame_equal(alone.draws, together.draws, check_exact=True)
    assert not alone.draws.equals(other.draws)
    assert (np.bincount(alone.imputation) == len(alone.draws) / 20).all()


def test_progress_only_rises_and_can_cancel(small):
    seen = []

    def watch(fraction, words):
        seen.append(fraction)
        if words == "Sampling":
            raise Cancelled

    with pytest.raises(Cancelled):
        run_fit(small, watch)
    assert seen == sorted(seen)
    assert 0 == seen[0] < seen[-1] <= 1


def test_a_spent_budget_is_said_in_words(small, monkeypatch):
    monkeypatch.setattr(sampler, "EVALUATIONS_PER_ESS", 1)
    fit = run_fit(small)
    assert not fit.verdict.converged
    assert "did not converge within its budget" in fit.verdict.headline
    assert np.isfinite(fit.draws).all(axis=None)


def test_a_failed_verdict_names_the_parameter_that_falls_furthest_short(small):
    fit = run_fit(small)
    summary = fit.summary.assign(ess_bulk=5000.0, ess_tail=5000.0, r_hat=1.0)
    summary.loc[0, "ess_bulk"] = 2000.0
    summary.loc[summary["parameter"] == "rho[sbp]", "r_hat"] = 1.2
    verdict, _ = judge(small, small.records, fit.draws, summary, steps=10)
    assert "The worst parameter is rho[sbp]." in verdict.headline


def walkers(persistence, steps=50):
    noise = np.random.default_rng(0).normal(size=(4, 80, steps + 50))
    return signal.lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], noise)[:, :, 50:]


def test_diagnostics_are_those_of_arviz():
    values = np.exp(walkers(0.6)).round(1)
    ours = summarise({"a": values}, imputed=False).iloc[0]
    by_walker, by_time = values.reshape(4, -1), values.swapaxes(1, 2).reshape(4, -1)
    assert ours["ess_bulk"] == pytest.approx(array_stats.ess(by_walker))
    assert ours["r_hat"] == pytest.approx(array_stats.rhat(by_time))


def test_ess_allows_for_autocorrelation_and_not_for_real_differences_between_imputations():
    shifted = walkers(0.6) + np.arange(80)[:, None] % 20 / 10
    pooled = summarise({"a": shifted}, imputed=True).iloc[0]
    # For an AR(1), the autocorrelation time is (1 + r) / (1 - r).
    assert pooled["ess_bulk"] == pytest.approx(shifted.size / 4, rel=0.15)
    assert pooled["r_hat"] < 1.01
    assert summarise({"a": shifted}, imputed=False)["ess_bulk"][0] < shifted.size / 12


@pytest.mark.parametrize(
    "fault",
    [np.array([0, 0, 0, 0.5])[:, None, None], np.linspace(0, 1, 50)],
    ids=["apart", "drift"],
)
def test_r_hat_sees_chains_that_disagree_or_drift(fault):
    assert summarise({"a": walkers(0.3) + fault}, imputed=True)["r_hat"][0] > 1.01


def test_the_shipped_sample_and_its_fit_are_current(sample_cohort, sample_fit, run_cli, tmp_path):
    run_cli("simulate", "--out", tmp_path, "--seed", SAMPLE_SEED)
    for name in ("patients.csv", "adherence.csv", "readings.csv"):
        assert (tmp_path / name).read_bytes() == (SAMPLE / name).read_bytes()
    request = FitRequest(sample_cohort)
    assert sample_fit.data_digest == request.data_digest
    assert sample_fit.simulated
    # Another processor rounds differently, so a refit agrees only within Monte Carlo error.
    shipped, fresh = sample_fit.summary, run_fit(request).summary
    error = shipped["sd"] * np.sqrt(1 / shipped["ess_bulk"] + 1 / fresh["ess_bulk"])
    assert ((shipped["mean"] - fresh["mean"]).abs() < 4.5 * error).all()


def test_kernels_are_cached_where_the_package_cannot_be_written_to(tmp_path):
    package = tmp_path / "margdlm"
    shutil.copytree(Path(margdlm.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    # Permissions do not stop root, but a file in the folder's place stops anyone.
    (package / "model" / "compiled" / "__pycache__").touch()
    script = (
        "import numpy as np; from margdlm.model.compiled.kernel import integrate as f; w = 16;"
        "f(np.ones((1, 2, 2, w)), np.zeros(1), np.ones((1, 1, w)), np.ones((1, w)), "
        "np.ones((0, 1, w)));"
        "print(len(f.stats.cache_hits))"
    )
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home"))
    command = [sys.executable, "-c", script]
    hits = [subprocess.check_output(command, cwd=tmp_path, env=environment) for _ in range(2)]
    assert [int(count) for count in hits] == [0, 1]
