"""The fast likelihood against the paper's dense Gaussian and statsmodels' Kalman filter."""

from dataclasses import replace

import numpy as np
import pytest
from engine_cases import EDGE_RHOS, IMPUTATIONS, INPUT_CHOICES, cases, make_case
from engine_oracles import (
    chance_of_misfit,
    dense_log_likelihood,
    dense_posterior,
    kalman_log_likelihood,
)
from hypothesis import HealthCheck, given, settings

from margdlm.model.catalogue import PAPERS_COMPARISON
from margdlm.model.likelihood import Likelihood, LinearPrior
from margdlm.model.specification import MODELS

ORACLES = [dense_log_likelihood, kalman_log_likelihood]
TOLERANCE = 1e-8


def agrees(found, case, oracle, draws=None):
    draws = range(len(found)) if draws is None else draws
    expected = [oracle(case, case.draw(d), d % IMPUTATIONS) for d in draws]
    return np.allclose(found[list(draws)], expected, rtol=TOLERANCE, atol=0)


@settings(max_examples=60, suppress_health_check=[HealthCheck.too_slow])
@given(cases)
def test_agrees_with_both_oracles(case):
    found = case.evaluate().log_likelihood
    assert agrees(found, case, dense_log_likelihood)
    if case.layout.model in PAPERS_COMPARISON:
        assert agrees(found, case, kalman_log_likelihood, draws=[0])


@pytest.mark.parametrize("outcomes", [1, 2, 3, 4])
@pytest.mark.parametrize("model", PAPERS_COMPARISON)
def test_every_model_with_every_feature(model, outcomes):
    case = make_case(outcomes, model, outcomes, INPUT_CHOICES[-1], own_effects=True)
    found = case.evaluate().log_likelihood
    assert all(agrees(found, case, oracle, draws=[1]) for oracle in ORACLES)


@pytest.mark.parametrize("rho", EDGE_RHOS)
def test_rho_at_its_edges_over_long_gaps(rho):
    case = make_case(5, rho=rho, days=120, readings=2, draws=1)
    found = case.evaluate().log_likelihood
    assert all(agrees(found, case, oracle) for oracle in ORACLES)


@pytest.mark.parametrize("days", [1, 25], ids=["on day 1", "on any day"])
def test_one_reading_each(days):
    case = make_case(6, "published", readings=1, days=days)
    found = case.evaluate().log_likelihood
    assert all(agrees(found, case, oracle) for oracle in ORACLES)


def test_a_draw_is_untouched_by_its_neighbours():
    case = make_case(7, draws=101)
    case.columns["sigma_eps[sbp]"][50] = np.nan
    found = case.evaluate().log_likelihood
    assert found[50] == -np.inf
    assert agrees(found, case, dense_log_likelihood, draws=[0, 31, 32, 49, 51, 63, 64, 100])


def test_kept_blocks_serve_another_prior():
    case = make_case(8)
    likelihood = Likelihood(case.layout, case.records)
    blocks = list(likelihood.blocks(case.columns, np.arange(3)))
    for prior in (LinearPrior(case.prior.mean - 4, case.prior.sd / 50), case.prior):
        found = likelihood.integrate(blocks, prior).log_likelihood
        assert agrees(found, replace(case, prior=prior), dense_log_likelihood)


def _inputs_a_day_late(case):
    for patient in case.patients:
        patient.daily = np.roll(patient.daily, 1, axis=0)


def _gaps_counted_in_readings(case):
    for patient in case.patients:
        patient.reading_day = np.unique(patient.reading_day, return_inverse=True)[1]


def _pauses_taken(case):
    for patient in case.patients:
        patient.daily[patient.daily == "paused"] = "taken"


def _another_imputation(case):
    case.imputations["adherent"] = np.roll(case.imputations["adherent"], 1, axis=1)


def _delta_uncorrelated(case):
    case.columns["rho_delta[sbp,dbp]"][:] = 0


@pytest.mark.parametrize(
    "spoil",
    [
        _inputs_a_day_late,
        _gaps_counted_in_readings,
        _pauses_taken,
        _another_imputation,
        _delta_uncorrelated,
    ],
)
def test_each_oracle_notices_a_slightly_different_model(spoil):
    case = make_case(9)
    found = case.evaluate().log_likelihood
    spoil(case)
    assert not any(agrees(found, case, oracle) for oracle in ORACLES)


def _coefficient_draws(case, count=4000):
    columns = {name: np.full(count, value) for name, value in case.draw(0).items()}
    return case.evaluate(np.random.default_rng(0), columns, np.zeros(count, int)).coefficients


@pytest.mark.parametrize("model", MODELS)
def test_coefficients_are_drawn_from_their_exact_posterior(model):
    case = make_case(10, model, inputs=INPUT_CHOICES[1], own_effects=True)
    draws = _coefficient_draws(case)
    mean, covariance = dense_posterior(case, case.draw(0), 0)
    assert chance_of_misfit(draws, mean, covariance) > 1e-3
    assert chance_of_misfit(draws, mean, covariance * 1.1**2) < 1e-6
    assert chance_of_misfit(draws, mean, np.diag(np.diag(covariance))) < 1e-6
    assert chance_of_misfit(draws, mean + 0.1 * np.diag(covariance) ** 0.5, covariance) < 1e-6
