"""Simulated parameters against their priors, and simulated means against a sum done by hand."""

import numpy as np
from engine_cases import make_case
from scipy import stats

from margdlm.data.timeline import Dose, Timeline
from margdlm.model.distributions import LKJ, Uniform
from margdlm.model.priors import Priors, resolve_priors
from margdlm.model.records import Records
from margdlm.model.simulate import draw_from_priors, simulate
from margdlm.model.system import System

COUNT = 4000


def prior_draws(design, **changes):
    resolved = resolve_priors(Priors(changes), design.layout, design.scales)
    return draw_from_priors(design.layout, design.scales, resolved, np.random.default_rng(0), COUNT)


def test_each_draw_follows_its_own_imputation_and_reports_the_effects_it_used():
    case = make_case(1, own_effects=True)
    columns = {name: values[:2].copy() for name, values in prior_draws(case.design).items()}
    for name in ("sigma_nu[sbp]", "sigma_0[sbp]", "sigma_delta[sbp]", "start[sbp]"):
        columns[name][:] = 0
    inputs = np.int8([[1, 1, -1, 1, -1], [-1, -1, 1, 1, 1]])
    timeline = Timeline.planned(
        case.layout.outcomes, {"adherent": np.full(5, Dose.UNKNOWN)}, [0, 2, 5]
    )
    records = Records(timeline, np.zeros((2, len(case.layout.terms))), {"adherent": inputs.T})
    simulated = simulate(System(case.layout, columns), records, np.random.default_rng(2))
    for draw in range(2):
        (first, second), c = simulated.coefficients[draw, :, 1, 0], inputs[draw]
        last = second * (columns["rho[sbp]"][draw] * c[3] + c[4])
        assert first != second
        np.testing.assert_allclose(
            simulated.means[draw, :, 0], [0, first * c[1], 0, second * c[3], last]
        )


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
