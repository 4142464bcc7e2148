from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from dense_patient import (
    Parameters,
    one_patient,
    posterior,
    prior,
    random_parameters,
    readings_prior,
)
from scipy import optimize, special, stats

from margdlm.analysis.patient.mixture import JointMixture, Mixture
from margdlm.analysis.patient.trajectory import Trajectory
from margdlm.data.timeline import Dose

X = np.array([1.0, 0.7])
C = np.array([-1.0, 1, np.nan, -1, 0])


def random_case(seed, outcomes=2, inputs=1, own=False, rho=None, days=25, readings=6):
    rng = np.random.default_rng(seed)
    parameters = random_parameters(rng, 2, outcomes, inputs, own, rho)
    doses = rng.choice([Dose.MISSED, Dose.TAKEN, Dose.PAUSED], (days, inputs), p=[0.3, 0.6, 0.1])
    values = rng.normal(135, 15, (readings, outcomes))
    values[:, 1:][rng.random((readings, outcomes - 1)) < 0.3] = np.nan
    if outcomes > 1 and readings > 1:
        values[1, :2] = np.nan, 90
    timeline = one_patient(doses, np.sort(rng.integers(0, days, readings)), values)
    return parameters, timeline, C[doses], rng.choice([-1.0, 1], (2, 9, inputs))


def repeated(parameters, count):
    return Parameters(**{k: np.repeat(v[:1], count, axis=0) for k, v in vars(parameters).items()})


def assert_moments(found, draw, mean, covariance):
    np.testing.assert_allclose(found.means[..., draw], mean, atol=1e-7)
    np.testing.assert_allclose(
        found.variances[..., draw], np.einsum("tktk->tk", covariance), atol=1e-6
    )


CASES = [
    *({"outcomes": k, "inputs": j, "own": own} for k, j, own in product((1, 2, 4), (1, 3), (0, 1))),
    *({"rho": rho, "own": True} for rho in (-0.95, 0, 1e-9, 0.999999, 1)),
    {"readings": 0},
    {"readings": 1},
    {"days": 1, "readings": 3},
    {"days": 4, "readings": 14, "own": True},
    {"days": 90, "readings": 150, "own": True},
]


@pytest.mark.parametrize(("seed", "case"), list(enumerate(CASES)), ids=str)
def test_every_moment_is_that_of_dense_conditioning(seed, case):
    parameters, timeline, past, (plan, other) = random_case(seed, **case)
    found, days = Trajectory(parameters.system(), timeline, X), len(past)
    for draw in range(2):
        inputs = np.vstack([past, plan])
        mean, covariance = posterior(parameters, draw, X, inputs, timeline)
        assert_moments(found.past, draw, mean[:days], covariance[:days, :, :days])
        assert_moments(found.forecast(plan), draw, mean[days:], covariance[days:, :, days:])
        for joint, day in ((found.today, days - 1), (found.at_horizon(plan), -1)):
            np.testing.assert_allclose(joint.means[:, draw], mean[day], atol=1e-7)
            np.testing.assert_allclose(
                joint.covariances[..., draw], covariance[day, :, day], atol=1e-6
            )

        less = np.vstack([past, other])
        mean, covariance = posterior(parameters, draw, X, inputs, timeline, less)
        assert_moments(
            found.difference(plan, other), draw, mean[days:], covariance[days:, :, days:]
        )
        assert_moments(
            found.difference_at_horizon(plan, other)[None], draw, mean[-1:], covariance[-1:, :, -1:]
        )
        paused = np.column_stack(list(timeline.doses.values())) == Dose.PAUSED
        full = posterior(parameters, draw, X, past, timeline, np.where(paused, -1.0, 1))
        assert_moments(found.cost_of_missed_doses, draw, *full)


def test_the_dense_check_notices_a_reading_moved_by_a_day():
    parameters, timeline, past, _ = random_case(0)
    moved = replace(timeline, reading_day=np.maximum(timeline.reading_day - 1, 0))
    with pytest.raises(AssertionError):
        assert_moments(
            Trajectory(parameters.system(), moved, X).past,
            0,
            *posterior(parameters, 0, X, past, timeline),
        )


def test_variances_of_zero_give_a_path_with_no_width():
    parameters, timeline, past, _ = random_case(1)
    still = {n: 0 * getattr(parameters, n) for n in ("sigma_nu", "sigma_0", "cov_delta")}
    parameters = repeated(replace(parameters, **still), 1)
    envelope = Trajectory(parameters.system(), timeline, X).envelope
    for limit in (envelope.mean, envelope.q05, envelope.q95):
        np.testing.assert_allclose(limit.ravel(), prior(parameters, 0, X, past)[0])


@pytest.mark.parametrize("own", [False, True])
def test_the_long_run_is_where_a_long_forecast_goes(own):
    parameters, timeline, *_ = random_case(2, inputs=2, own=own)
    found, held = Trajectory(parameters.system(), timeline, X), np.array([1.0, -1])
    far = found.forecast(np.tile(held, (600, 1)))[-1]
    wander = (parameters.sigma_nu**2 / (1 - parameters.rho**2)).T
    np.testing.assert_allclose(found.long_run(held).means, far.means)
    np.testing.assert_allclose(found.long_run(held).variances, far.variances - wander)


def test_surprises_are_those_of_the_dense_gaussian():
    parameters, timeline, past, _ = random_case(3, own=True)
    parameters = repeated(parameters, 1)
    found = Trajectory(parameters.system(), timeline, X)
    residual, covariance, _ = readings_prior(parameters, 0, X, past, timeline)
    precision = np.linalg.inv(covariance)
    reading, outcome = np.nonzero(~np.isnan(timeline.values))
    shifts = np.eye(2)[outcome]
    score = shifts.T @ precision @ residual
    distance = score @ np.linalg.solve(shifts.T @ precision @ shifts, score)
    assert found.agreement.level_chance == pytest.approx(
        stats.chi2.sf(distance, 2), rel=1e-6, abs=0
    )
    assert found.agreement.scatter == pytest.approx(residual @ precision @ residual / len(residual))
    for number in np.unique(reading):
        own = reading == number
        left_out = np.linalg.inv(precision[own][:, own])
        z = left_out @ (precision @ residual)[own] / np.sqrt(left_out.diagonal())
        chances = found.reading_chances[number, outcome[own]]
        np.testing.assert_allclose(chances, 2 * stats.norm.sf(abs(z)), atol=1e-12)
    before = np.sum(prior(parameters, 0, X, past)[1][-2:] ** 2, axis=1)
    after = posterior(parameters, 0, X, past, timeline)[1][-1, :, -1].diagonal()
    np.testing.assert_allclose(found.own_share, 1 - after / before)


def exact_quantile(chance, means, sds, weights):
    def excess(value):
        return weights @ stats.norm.cdf(value, means, sds) - chance

    return optimize.brentq(excess, -1e4, 1e4)


def test_unknown_days_widen_the_envelope_as_the_papers_integral_does():
    parameters = random_parameters(np.random.default_rng(4), 1, 1, 1, rho=0.9)
    parameters = replace(parameters, phi=parameters.phi * 0 - 3)
    doses = np.array([1, 1, 0, 1, 2, 2, 2, 1, 2, 2, 2])[:, None]
    timeline = one_patient(doses, [2, 6], [[140], [131]])
    parts, weights = [], []
    for filled in product((-1.0, 1), repeat=6):
        inputs = C[doses]
        inputs[np.isnan(inputs)] = filled
        mean, covariance = posterior(parameters, 0, X, inputs, timeline)
        parts.append((mean[-1, 0], np.sqrt(covariance[-1, 0, -1, 0])))
        weights.append(special.beta(5 + filled.count(1), 2 + filled.count(-1)) / special.beta(5, 2))
    exact = [exact_quantile(q, *np.array(parts).T, np.array(weights)) for q in (0.05, 0.95)]
    found = Trajectory(repeated(parameters, 20_000).system(markov=False), timeline, X).envelope
    # The imputed means have an sd near 5, so four Monte Carlo errors of a limit come to 0.25.
    assert [found.q05[-1, 0], found.q95[-1, 0]] == pytest.approx(exact, abs=0.25)
    assert exact[1] - exact[0] > 2 * 1.645 * parts[0][1] + 3


@pytest.mark.parametrize("shape", ["near normal", "two humps", "heavy tails", "narrow parts"])
def test_quantiles_of_awkward_mixtures(shape):
    rng = np.random.default_rng(5)
    means, sds = {
        "near normal": (rng.normal(140, 2, 500), rng.uniform(5, 7, 500)),
        "two humps": (np.where(np.arange(500) < 100, 100.0, 160), rng.uniform(1, 3, 500)),
        "heavy tails": (140 + 3 * rng.standard_cauchy(500), rng.lognormal(1, 1, 500)),
        "narrow parts": (rng.normal(-7, 2, 500), rng.uniform(0.01, 0.1, 500)),
    }[shape]
    chances = 0.05, 0.25, 0.75, 0.95
    exact = [exact_quantile(q, means, sds, np.full(500, 1 / 500)) for q in chances]
    assert Mixture(means, sds**2).quantiles(*chances) == pytest.approx(exact, abs=0.03)


@pytest.mark.parametrize("outcomes", [1, 2, 4])
def test_the_chance_of_being_below_every_limit(outcomes):
    covariance = 30 * (0.6 + 0.4 * np.eye(outcomes))
    mean, limits = np.full(outcomes, 138.0), np.linspace(140, 143, outcomes)
    found = JointMixture(mean[:, None], covariance[..., None])
    exact = stats.multivariate_normal(mean, covariance, seed=0).cdf(limits)
    assert found.chance_below(limits) == pytest.approx(exact, abs=0.003)
    limits[:-1] = np.inf
    assert found.chance_below(limits) == pytest.approx(found.marginals.cdf(limits)[-1], abs=0.003)
