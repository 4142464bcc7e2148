"""Simulated parameters against their priors, and simulated readings against the dense Gaussian."""

import numpy as np
import pytest
from engine_cases import INPUT_CHOICES, make_case
from engine_oracles import chance_of_misfit, completed_days, dense_system, exposures, model_inputs
from scipy import stats

from margdlm.data.timeline import owners
from margdlm.model.distributions import LKJ, Uniform
from margdlm.model.priors import Priors, resolve_priors
from margdlm.model.simulate import add_reading_noise, draw_from_priors, simulate_means
from margdlm.model.specification import MODELS

COUNT = 4000


def prior_draws(design, **changes):
    resolved = resolve_priors(Priors(changes), design.layout, design.scales)
    return draw_from_priors(design, resolved, np.random.default_rng(0), COUNT)


@pytest.mark.parametrize("model", MODELS)
def test_readings_have_the_dense_gaussians_mean_and_covariance(model):
    case = make_case(10, model, inputs=INPUT_CHOICES[1], own_effects=True)
    rng, timeline = np.random.default_rng(1), case.design.timeline
    coefficients = rng.normal(0, 2, len(case.prior.mean))
    draw = case.draw(0) | dict(zip(map(str, case.layout.linear_names), coefficients, strict=True))
    parameters = case.layout.parameters({name: np.full(COUNT, v) for name, v in draw.items()})
    days = completed_days(case, 0)
    inputs, exposure = model_inputs(np.concatenate(days)), [exposures(case, own) for own in days]
    simulated = simulate_means(
        parameters, case.design.x, inputs, timeline.day_start, rng, np.array(exposure)
    )
    read_at = timeline.day_start[owners(timeline.reading_start)] + timeline.reading_day
    readings = add_reading_noise(parameters, simulated.means[:, read_at], rng)
    readings = readings[:, ~np.isnan(timeline.values)]

    _, z, v = dense_system(case, draw, 0)
    assert chance_of_misfit(readings, z @ coefficients, v) > 1e-3
    assert chance_of_misfit(readings, z @ coefficients, np.diag(np.diag(v))) < 1e-6


def test_each_draw_follows_its_own_inputs_and_reports_the_effects_it_used():
    case = make_case(1, own_effects=True)
    columns = {name: values[:2].copy() for name, values in prior_draws(case.design).items()}
    for name in ("sigma_nu[sbp]", "sigma_0[sbp]", "sigma_delta[sbp]", "start[sbp]"):
        columns[name][:] = 0
    parameters = case.layout.parameters(columns)
    inputs = np.array([[1.0, 1, -1, 1, -1], [-1, -1, 1, 1, 1]])[:, :, None]
    x, rng = np.zeros((2, len(case.layout.terms))), np.random.default_rng(2)
    simulated = simulate_means(parameters, x, inputs, np.array([0, 2, 5]), rng)
    for draw in range(2):
        (first, second), c = simulated.own_phi[draw, :, 0, 0], inputs[draw, :, 0]
        last = second * (parameters.rho[draw, 0] * c[3] + c[4])
        expected = [0, first * c[1], 0, second * c[3], last]
        np.testing.assert_allclose(simulated.means[draw, :, 0], expected)


def test_prior_draws_follow_the_stated_priors():
    design = make_case(2).design
    draws = prior_draws(design, rho_eps=Uniform(0.2, 0.9))
    assert list(draws) == [str(name) for name in design.layout.names]
    laws = [
        (draws["beta[sbp,intercept]"], stats.norm(120, 20)),
        (draws["beta[dbp,age]"] * design.x[:, 1].std(ddof=1), stats.norm(0, 20)),
        (draws["long_run[sbp,adherent]"] * (1 - draws["rho[sbp]"]), stats.norm(0, 5)),
        (np.log(0.5) / np.log(draws["rho[dbp]"]), stats.lognorm(1, scale=5)),
        (draws["sigma_nu[sbp]"], stats.uniform(0, 10)),
        (draws["rho_eps[sbp,dbp]"], stats.uniform(0.2, 0.7)),
    ]
    assert min(stats.kstest(values, law.cdf).pvalue for values, law in laws) > 1e-3


def test_every_correlation_of_four_outcomes_has_the_lkj_marginal():
    draws = prior_draws(make_case(3, outcomes=4).design, rho_delta=LKJ(3))
    for symbol, shape in (("rho_eps[", 2), ("rho_delta[", 4)):
        pairs = [values for name, values in draws.items() if name.startswith(symbol)]
        assert len(pairs) == 6
        right, wrong = (stats.beta(a, a, -1, 2).cdf for a in (shape, shape - 1))
        assert min(stats.kstest(values, right).pvalue for values in pairs) > 1e-4
        assert max(stats.kstest(values, wrong).pvalue for values in pairs) < 1e-3
