"""Whatever happens after a reading's day, its held-out forecast stays the same."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from margdlm.analysis.comparison import held_out
from margdlm.analysis.comparison.models import variant
from margdlm.analysis.forecasts.known_by_then import record_so_far, whole_record
from margdlm.data.cohort import Cohort, Columns
from margdlm.data.subset import patients_of
from margdlm.fits.fitting import run_fit
from margdlm.fits.request import FitRequest
from margdlm.model.design import timeline_of
from margdlm.model.specification import MODELS, Specification

PATIENTS, DAYS, CUT = 30, 40, 18
IDS = np.array([f"p{number:02}" for number in range(PATIENTS)], object)
HELD_OUT = IDS[:10]
INPUTS = ("adherent_a", "adherent_b", "salt")


def make_cohort(seed):
    """All that a timeline reads with hindsight: gaps, pauses, a late drug and a late quantity."""
    rng = np.random.default_rng(seed)
    patient, day = np.repeat(np.arange(PATIENTS), DAYS), np.tile(np.arange(DAYS), PATIENTS)

    def doses():
        taken = rng.random(len(day)) < rng.random(PATIENTS)[patient] ** 0.3
        return np.where(rng.random(len(day)) < 0.2, np.nan, taken)

    def from_some_day(values):
        return np.where(day >= rng.choice([0, 0, 12, 25, 99], PATIENTS)[patient], values, np.nan)

    adherence = pd.DataFrame({"patient_id": IDS[patient], "day": day}).assign(
        adherent_a=doses(),
        prescribed_a=1.0 * (rng.random(len(day)) > 0.05),
        adherent_b=from_some_day(doses()),
        salt=from_some_day(np.where(day % 3, np.nan, rng.normal(5, 2, len(day)))),
    )
    readings = pd.DataFrame(
        {
            "patient_id": np.repeat(IDS, 7),
            "day": np.tile([0, 7, 14, CUT, CUT, 27, 35], PATIENTS),
            "sbp": rng.normal(130, 8, 7 * PATIENTS) + np.repeat(rng.normal(0, 9, PATIENTS), 7),
        }
    )
    patients = pd.DataFrame({"patient_id": IDS, "age": rng.normal(60, 9, PATIENTS)})
    patients["site"] = ["only here", *rng.choice(["east", "west"], PATIENTS - 1)]
    defaults = Columns(("sbp",), INPUTS, ("age", "site"))
    return Cohort(patients, adherence, readings, False, defaults)


def with_another_future(cohort):
    """Held-out patients get other doses and readings after the cut, and some a shorter record."""
    other = make_cohort(seed=2)

    def spliced(own, new, since):
        later = (own["day"] >= since) & own["patient_id"].isin(HELD_OUT)
        ended = (own["day"] > CUT) & own["patient_id"].isin(HELD_OUT[::3])
        return own.mask(later, new)[~ended].reset_index(drop=True)

    # The readings of the cut's own day change too: none may help to forecast itself or another.
    return replace(
        cohort,
        adherence=spliced(cohort.adherence, other.adherence, CUT + 1),
        readings=spliced(cohort.readings, other.readings, CUT),
    )


@pytest.fixture(scope="module")
def fold():
    cohort = make_cohort(seed=1)
    chosen = Specification(share_covariate=True, forms={"age": "quartiles"}, threshold=0.7)
    request = FitRequest(cohort, chosen, ess=100)
    training = patients_of(cohort, IDS[10:])
    return request, training, [run_fit(variant(request, m, training), workers=1) for m in MODELS]


def forecasts_until_the_cut(fold, cohort):
    _, training, fits = fold
    tested = patients_of(cohort, HELD_OUT)
    early = timeline_of(tested, fits[0].specification).reading_day <= CUT
    found = held_out.forecast_fold(fits, training, tested).forecasts
    return {name: np.hstack([f.mean, f.sd])[early] for name, f in found.items()}


def test_later_doses_and_readings_change_no_forecast(fold):
    cohort = fold[0].cohort
    assert {"share", "prescribed", "group"} <= {term.kind for term in fold[2][1].coding.terms}
    before = forecasts_until_the_cut(fold, cohort)
    after = forecasts_until_the_cut(fold, with_another_future(cohort))
    assert list(before) == [*MODELS, *held_out.RULES]
    for name in before:
        assert np.isfinite(before[name]).mean() >= 0.9
        np.testing.assert_allclose(after[name], before[name], rtol=1e-10, err_msg=name)


def test_the_same_change_shows_when_the_whole_record_is_used(fold, monkeypatch):
    def with_hindsight(cohort, timeline, layout, seed):
        return whole_record(timeline, layout.coding.matrix(cohort.patients, timeline), layout)

    monkeypatch.setattr(held_out, "record_so_far", with_hindsight)
    before = forecasts_until_the_cut(fold, fold[0].cohort)
    after = forecasts_until_the_cut(fold, with_another_future(fold[0].cohort))
    for model in MODELS:
        assert np.abs(after[model] - before[model]).max() > 0.1


def test_earlier_doses_do_change_every_models_forecast(fold):
    cohort = fold[0].cohort
    flipped = cohort.adherence.assign(adherent_a=1 - cohort.adherence["adherent_a"])
    before = forecasts_until_the_cut(fold, cohort)
    after = forecasts_until_the_cut(fold, replace(cohort, adherence=flipped))
    for model in MODELS:
        assert np.abs(after[model] - before[model]).max() > 0.01


def test_held_out_patients_shape_neither_the_fit_nor_the_coding(fold):
    request, _, fits = fold
    changed = with_another_future(request.cohort)
    others = changed.patients["patient_id"].isin(HELD_OUT[1:])
    patients = changed.patients.assign(age=changed.patients["age"].mask(others, 99.0))
    changed = replace(changed, patients=patients)
    training = patients_of(changed, IDS[10:])
    for fit in fits:
        again = variant(replace(request, cohort=changed), fit.layout.model, training)
        assert again.key == fit.key
    before, after = (forecasts_until_the_cut(fold, c) for c in (request.cohort, changed))
    for model in MODELS:
        np.testing.assert_allclose(after[model][:5], before[model][:5], rtol=1e-10)


def test_the_static_share_is_that_of_the_days_so_far(fold):
    fit = fold[2][MODELS.index("average")]
    cohort = patients_of(fold[0].cohort, IDS[10:11])
    taken = np.where(np.arange(DAYS) < 10, 1.0, 0.0)
    paused = np.where(np.arange(DAYS) == 12, 0.0, 1.0)
    cohort = replace(
        cohort, adherence=cohort.adherence.assign(adherent_a=taken, prescribed_a=paused)
    )
    timeline = timeline_of(cohort, fit.specification)
    changes = record_so_far(cohort, timeline, fit.layout).changes
    shares = 1 + changes[len(fit.layout.terms)][:, 0]
    np.testing.assert_allclose(shares, [1, 1, 10 / 14, 10 / 18, 10 / 18, 10 / 27, 10 / 35])


def test_the_rules_use_earlier_days_alone(fold):
    _, training, fits = fold
    cohort = patients_of(fold[0].cohort, IDS[:1])
    cohort = replace(
        cohort, readings=cohort.readings.assign(sbp=[100, 110, 150, 120, 140, 90, 80.0])
    )
    found = held_out.forecast_fold(fits[:1], training, cohort).forecasts
    last, mean = (found[rule].mean[:, 0] for rule in held_out.RULES)
    np.testing.assert_allclose(last, [np.nan, 100, 110, 150, 150, 130, 90])
    np.testing.assert_allclose(mean, [np.nan, 100, 105, 120, 120, 124, 710 / 6])
