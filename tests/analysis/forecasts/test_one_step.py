"""The filter behind residuals and scores, against conditioning in one dense Gaussian."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from margdlm.analysis.forecasts import one_step
from margdlm.analysis.forecasts.known_by_then import Known
from margdlm.data.timeline import Timeline, offsets
from margdlm.model.parameters import Parameters

DAYS = [[0, 0, 3, 9, 9, 9, 20], [], [5], [2, 4, 11]]
DRAWS, TERMS, INPUTS = 3, 2, 2


def make_case(outcomes, kind):
    rng = np.random.default_rng(outcomes)
    day_start = offsets(np.array([22, 4, 8, 12]))
    reading_day = np.concatenate(DAYS).astype(int)
    values = rng.normal(size=(len(reading_day), outcomes)) * 3
    if outcomes > 1:
        values[2, 0] = values[4, 1] = values[8, -1] = np.nan
    timeline = Timeline(
        *(np.arange(4), tuple("abc"[:outcomes]), ("u", "v"), np.zeros(4, int), day_start, {}, {}),
        *(offsets(np.array([len(days) for days in DAYS])), reading_day, values),
    )
    # What is known of x and of the shares changes from day to day.
    read_at = np.repeat(day_start[:-1], timeline.reading_counts) + reading_day
    known = Known(
        rng.normal(size=(2, day_start[-1], INPUTS)),
        rng.normal(size=(day_start[-1], TERMS))[read_at],
        rng.random((2, day_start[-1], INPUTS))[:, read_at],
    )
    shape, moves = (DRAWS, outcomes), kind != "static"
    roots = rng.normal(size=(2, *shape, outcomes + 2))
    cov_eps, cov_delta = roots @ roots.swapaxes(-1, -2)
    parameters = Parameters(
        rho=rng.uniform(-0.5, 0.99, shape) if moves else np.ones(shape),
        sigma_nu=rng.uniform(0.5, 2, shape) * moves,
        sigma_0=rng.uniform(0.5, 2, shape) * moves,
        cov_eps=cov_eps,
        cov_delta=cov_delta * (kind != "published"),
        sigma_phi=rng.random((*shape, INPUTS)) * (kind == "own effects"),
        beta=rng.normal(size=(*shape, TERMS)),
        phi=rng.normal(size=(*shape, INPUTS)) * moves,
        gamma=rng.normal(size=(*shape, INPUTS)) * (not moves),
        start=rng.normal(size=shape) * moves,
    )
    return timeline, known, parameters


def dense_forecast(timeline, known, p, draw, patient, reading):
    """Write out the joint law of the earlier days' readings and this one, and condition."""
    first, days = timeline.reading_start[patient], timeline.reading_day
    rows = [r for r in range(first, reading) if days[r] < days[reading]] + [reading]
    c = known.inputs[draw % 2, timeline.day_start[patient] :]
    level = p.beta[draw] @ known.x[reading] + p.gamma[draw] @ known.summary[draw % 2, reading]
    outcomes = len(level)
    cells = [(r, k) for r in rows for k in range(outcomes)]
    rho = p.rho[draw]

    def drive(t, k):
        return sum((rho[k] ** (t - s) * c[s] for s in range(1, t + 1)), np.zeros(INPUTS))

    def covariance(r, k, q, m):
        t, u = days[r], days[q]
        total = p.cov_delta[draw, k, m] + (r == q) * p.cov_eps[draw, k, m]
        if k == m:
            total += p.sigma_0[draw, k] ** 2 * rho[k] ** (t + u)
            shocks = range(1, min(t, u) + 1)
            total += p.sigma_nu[draw, k] ** 2 * sum(rho[k] ** (t + u - 2 * s) for s in shocks)
            total += drive(t, k) * drive(u, k) @ p.sigma_phi[draw, k] ** 2
        return total

    mean = np.array(
        [
            level[k] + p.start[draw, k] * rho[k] ** days[r] + p.phi[draw, k] @ drive(days[r], k)
            for r, k in cells
        ]
    )
    cov = np.array([[covariance(*a, *b) for b in cells] for a in cells])
    y = timeline.values[rows].ravel()
    past, now = np.flatnonzero(~np.isnan(y[:-outcomes])), np.arange(len(y) - outcomes, len(y))
    weights = np.linalg.solve(cov[np.ix_(past, past)], cov[np.ix_(past, now)]).T
    return (
        mean[now] + weights @ (y - mean)[past],
        cov[np.ix_(now, now)] - weights @ cov[np.ix_(past, now)],
    )


def dense_forecasts(timeline, known, parameters):
    rows = []
    for patient in range(len(timeline)):
        for reading in range(*timeline.reading_start[patient : patient + 2]):
            laws = [
                dense_forecast(timeline, known, parameters, draw, patient, reading)
                for draw in range(DRAWS)
            ]
            y = timeline.values[reading]
            seen = ~np.isnan(y)
            means = np.array([mean for mean, _ in laws])
            sds = np.sqrt([np.diag(cov) for _, cov in laws])
            densities = [
                stats.multivariate_normal(m[seen], c[np.ix_(seen, seen)]).logpdf(y[seen])
                for m, c in laws
            ]
            sd = np.sqrt((sds**2 + means**2).mean(axis=0) - means.mean(axis=0) ** 2)
            pit = stats.norm(means, sds).cdf(y).mean(axis=0)
            rows.append((means.mean(axis=0), sd, pit, special.logsumexp(densities) - np.log(DRAWS)))
    return [np.array(column) for column in zip(*rows, strict=True)]


@pytest.mark.parametrize(
    ("outcomes", "kind"),
    [(2, "personal"), (2, "published"), (2, "static"), (1, "personal"), (3, "own effects")],
)
@pytest.mark.parametrize("days_at_once", [10, 10_000])
def test_forecasts_match_a_dense_gaussian(outcomes, kind, days_at_once, monkeypatch):
    monkeypatch.setattr(one_step, "_DAYS_AT_ONCE", days_at_once)
    case = make_case(outcomes, kind)
    found = one_step.forecast_readings(*case)
    for mine, dense in zip(vars(found).values(), dense_forecasts(*case), strict=True):
        np.testing.assert_allclose(mine, dense, rtol=1e-8, atol=1e-10)


def test_the_oracle_notices_doses_shifted_by_a_day():
    timeline, known, parameters = make_case(2, "personal")
    shifted = replace(known, inputs=np.roll(known.inputs, 1, axis=1))
    found = one_step.forecast_readings(timeline, shifted, parameters)
    assert np.abs(found.mean - dense_forecasts(timeline, known, parameters)[0]).max() > 0.1
