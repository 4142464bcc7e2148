"""The prior families against SciPy's."""

import numpy as np
import pytest
from scipy import integrate, stats

from margdlm.errors import InputError
from margdlm.model.distributions import (
    LKJ,
    HalfNormal,
    LogNormal,
    Normal,
    Uniform,
    distribution_from,
)
from margdlm.model.layout import Layout
from margdlm.model.priors import Priors, Scales, covariance_log_priors, resolve_priors
from margdlm.model.specification import Specification

TWINS = [
    (Normal(-3, 2.5), stats.norm(-3, 2.5)),
    (Uniform(-1, 4), stats.uniform(-1, 5)),
    (HalfNormal(1.7), stats.halfnorm(scale=1.7)),
    (LogNormal(5, 0.6), stats.lognorm(0.6, scale=5)),
    *((LKJ(eta), stats.beta(eta, eta, -1, 2)) for eta in (0.7, 1, 3.5)),
]


@pytest.mark.parametrize(("ours", "theirs"), TWINS, ids=[str(ours) for ours, _ in TWINS])
def test_density_quantiles_and_support(ours, theirs):
    x = np.array([-20, -1.01, -0.99, -0.3, 0, 1e-6, 0.5, 0.99, 3.9, 4.1, 60])
    probabilities = [0, 1e-6, 0.05, 0.5, 0.8, 1 - 1e-6, 1]
    np.testing.assert_allclose(ours.log_density(x), theirs.logpdf(x), rtol=1e-10)
    np.testing.assert_allclose(ours.quantile(probabilities), theirs.ppf(probabilities), atol=1e-8)
    assert ours.support == theirs.support()
    assert distribution_from(ours.record()) == ours


@pytest.mark.parametrize(
    ("family", "between", "probabilities"),
    [
        ("normal", [-4, 1], [0.05, 0.95]),
        ("uniform", [1.5, 28.5], [0.05, 0.95]),
        ("lognormal", [2, 30], [0.05, 0.95]),
        ("half_normal", [0, 3], [0, 0.9]),
    ],
)
def test_a_range_holds_90_percent(family, between, probabilities):
    prior = distribution_from({"family": family, "between": between})
    np.testing.assert_allclose(prior.quantile(probabilities), between, atol=1e-12)


@pytest.mark.parametrize(
    ("record", "words"),
    [
        ({"family": "normal", "mean": 0, "sd": 0}, "above 0"),
        ({"family": "normal", "mean": float("nan"), "sd": 1}, "finite"),
        ({"family": "normal", "mean": "0", "sd": 1}, "Give a number"),
        ({"family": "normal", "mean": 0}, "mean and sd"),
        ({"family": "uniform", "lower": 2, "upper": 2}, "smaller first"),
        ({"family": "lognormal", "between": [0, 3]}, "above 0"),
        ({"family": "cauchy"}, "no family 'cauchy'"),
    ],
)
def test_an_impossible_prior_is_refused(record, words):
    with pytest.raises(InputError, match=words):
        distribution_from(record)


def test_a_half_lifes_prior_becomes_the_right_density_on_rho():
    layout = Layout.of(Specification("personal", ("sbp",), ("adherent",)))
    resolved = resolve_priors(Priors(), layout, Scales({"sbp": 120}, {"sbp": 1}, {"adherent": 1}))
    rho = np.linspace(0.5, 0.5 ** (1 / 9), 2001)
    key = "half_life[sbp]"
    density = covariance_log_priors(resolved, layout, {str(name): rho for name in layout.names})[
        key
    ]
    chance = integrate.simpson(np.exp(density), x=rho)
    assert chance == pytest.approx(np.ptp(stats.lognorm(1, scale=5).cdf([1, 9])), abs=1e-8)
