"""The forecasts behind residuals and scores, against conditioning in one dense Gaussian."""

from dataclasses import replace

import numpy as np
import pytest
from engine_cases import IMPUTATIONS, INPUT_CHOICES, make_case
from engine_oracles import completed_days, dense_conditional, readings_of
from scipy import special, stats

from margdlm.analysis.forecasts import one_step
from margdlm.analysis.forecasts.known_by_then import Known
from margdlm.model.components.measurement import WildReadings


def case_with_changing_age(model, outcomes):
    """What is known of a patient's level changes from reading to reading."""
    case = make_case(outcomes, model, outcomes, INPUT_CHOICES[1], own_effects=True)
    plain = tuple(c for c in case.layout.components if not isinstance(c, WildReadings))
    case.design = replace(case.design, layout=replace(case.layout, components=plain))
    case.spread[:] = 1
    older = np.random.default_rng(0).normal(size=(len(case.spread), 1))
    return case, Known(case.records, {1: older}), case.with_coefficients()


def dense_forecast(case, known, draw, number, reading):
    x = case.design.x.copy()
    x[number, 1] += known.changes[1][case.design.timeline.reading_start[number] + reading, 0]
    as_known = replace(case, design=replace(case.design, x=x))
    days, daily = (
        case.patients[number].reading_day,
        completed_days(case, draw % IMPUTATIONS)[number],
    )
    earlier = slice(np.searchsorted(days, days[reading]))
    asked = [readings_of(case, number)[reading]]
    return dense_conditional(as_known, case.draw(draw), number, daily, asked, earlier)


def dense_forecasts(case, known, draws):
    rows = []
    for number, patient in enumerate(case.patients):
        for reading, y in enumerate(patient.values):
            laws = [dense_forecast(case, known, draw, number, reading) for draw in range(draws)]
            seen = ~np.isnan(y)
            means = np.array([mean for mean, _ in laws])
            sds = np.sqrt([np.diag(cov) for _, cov in laws])
            densities = [
                stats.multivariate_normal(m[seen], c[np.ix_(seen, seen)]).logpdf(y[seen])
                for m, c in laws
            ]
            sd = np.sqrt((sds**2).mean(axis=0) + means.var(axis=0))
            pit = stats.norm(means, sds).cdf(y).mean(axis=0)
            rows.append((means.mean(axis=0), sd, pit, special.logsumexp(densities) - np.log(draws)))
    return [np.array(column) for column in zip(*rows, strict=True)]


@pytest.mark.parametrize(
    ("model", "outcomes", "at_once"),
    [("layered", 2, 5), ("personal", 3, 2000), ("published", 1, 5), ("average", 2, 2000)],
)
def test_forecasts_match_a_dense_gaussian(model, outcomes, at_once, monkeypatch):
    monkeypatch.setattr(one_step, "_READINGS_AT_ONCE", at_once)
    case, known, system = case_with_changing_age(model, outcomes)
    found = one_step.forecast_readings(known, system)
    for mine, dense in zip(
        vars(found).values(), dense_forecasts(case, known, system.draws), strict=True
    ):
        np.testing.assert_allclose(mine, dense, rtol=1e-7, atol=1e-9)


def test_the_oracle_notices_doses_shifted_by_a_day():
    case, known, system = case_with_changing_age("personal", 2)
    found = one_step.forecast_readings(known, system)
    for patient in case.patients:
        patient.daily = np.roll(patient.daily, 1, axis=0)
    assert np.abs(found.mean - dense_forecasts(case, known, system.draws)[0]).max() > 0.1
