"""The likelihood, the filter and the simulator are held to the same dense Gaussian."""

from dataclasses import replace

import numpy as np
import pytest
from engine_cases import EXTRAS, IMPUTATIONS, INPUT_CHOICES, make_case
from engine_oracles import (
    Occasion,
    chance_of_misfit,
    completed_days,
    dense_conditional,
    dense_log_likelihood,
    dense_system,
    stage_keeps,
)

from margdlm.model import filtering
from margdlm.model.catalogue import PAPERS_COMPARISON
from margdlm.model.compiled import smoother
from margdlm.model.components.two_stages import peak_day
from margdlm.model.filtering import run_filter, with_readings
from margdlm.model.projection import Projector
from margdlm.model.records import Occasions
from margdlm.model.simulate import simulate

EVERY_MODEL = [(model, {}) for model in PAPERS_COMPARISON] + [("layered", e) for e in EXTRAS]
PLAN = np.array([[1, 0.5, -1], [-1, 2.0, 1], [1, 0.0, 1], [1, 1.0, -1]])


def awkward_case(model, extras, seed=3):
    return make_case(seed, model, 2, INPUT_CHOICES[-1], own_effects=True, extras=extras)


def kernel_agrees(case, system):
    dense = [dense_log_likelihood(case, case.draw(d), d % IMPUTATIONS) for d in range(system.draws)]
    return np.allclose(case.evaluate().log_likelihood, dense, rtol=1e-8, atol=0)


def same_moments(found, rows, draw, mean, covariance):
    each_day = covariance.reshape(2 * [len(mean) // 2, 2])
    return np.allclose(found.mean[rows, :, draw].ravel(), mean, atol=1e-6) and np.allclose(
        found.covariance[rows, ..., draw], np.einsum("tktm->tkm", each_day), atol=1e-6
    )


def filter_agrees(case, system):
    timeline = case.design.timeline
    packed = with_readings(case.layout, case.records, Occasions.of_every_day(timeline))
    found, agreed = run_filter(system, packed, smooth=True), []
    for draw in range(system.draws):
        for number, daily in enumerate(completed_days(case, draw % IMPUTATIONS)):
            asked = [Occasion(day) for day in range(len(daily))]
            dense = dense_conditional(case, case.draw(draw), number, daily, asked)
            agreed.append(
                same_moments(found, slice(*timeline.day_start[number:][:2]), draw, *dense)
            )
    return all(agreed)


def simulator_agrees(case, system):
    first = {name: doses[:, :1] for name, doses in case.imputations.items()}
    plain = replace(case, imputations=first, spread=np.ones(len(case.spread)))
    simulated = simulate(system.take(np.zeros(3000, int)), plain.records, np.random.default_rng(1))
    readings = simulated.readings[:, ~np.isnan(case.design.timeline.values)]
    _, z, v = dense_system(plain, case.draw(0), 0)
    return chance_of_misfit(readings, z @ system.coefficients[..., 0].ravel(), v) > 1e-3


READERS = [kernel_agrees, filter_agrees, simulator_agrees]


@pytest.mark.parametrize("agrees", READERS)
@pytest.mark.parametrize(("model", "extras"), EVERY_MODEL, ids=str)
def test_each_reader_gives_the_dense_gaussian(model, extras, agrees):
    case = awkward_case(model, extras)
    assert agrees(case, case.with_coefficients())


@pytest.mark.parametrize("agrees", READERS)
@pytest.mark.parametrize("fault", ["mornings", "settings", "amounts"])
def test_each_check_notices_another_model(fault, agrees):
    case = awkward_case("layered", EXTRAS[2])
    system = case.with_coefficients()
    for patient in case.patients:
        patient.time = 1440 - patient.time if fault == "mornings" else patient.time
        patient.clinic = patient.clinic ^ (fault == "settings")
        patient.amount = patient.amount * (1 + (fault == "amounts"))
    assert not agrees(case, system)


@pytest.mark.parametrize("compiled", [False, True])
def test_the_filter_is_the_same_compiled_or_not(compiled, monkeypatch):
    if compiled:
        monkeypatch.setattr(filtering, "_FEW_ROWS", 0)
    else:
        monkeypatch.setattr(smoother.run, "overloads", {})
        monkeypatch.setattr(filtering, "_rows_so_far", 0)
    case = awkward_case("layered", EXTRAS[1] | EXTRAS[2])
    assert filter_agrees(case, case.with_coefficients())


@pytest.mark.parametrize("extras", EXTRAS, ids=str)
def test_plans_and_their_differences_carry_on_from_the_last_day(extras):
    case = awkward_case("layered", extras)
    system, ahead = case.with_coefficients(), np.arange(1, len(PLAN) + 1)
    for number, past in enumerate(completed_days(case, 0)):
        projector = Projector(system, case.records.select(np.array([number])))

        def with_plan(plan, past=past):
            days = np.where(plan > 0, "taken", "missed").astype(object)
            days[:, 1] = plan[:, 1]
            return np.vstack([past, np.where(past[0] == "never", "never", days)])

        def dense(days, less=None, clinic=False, number=number, past=past):
            asked = [Occasion(len(past) - 1 + n, clinic=clinic) for n in ahead]
            return dense_conditional(case, case.draw(0), number, days, asked, less=less)

        own, other = projector.signals(PLAN), projector.signals(-PLAN)
        for clinic in (False, True):
            found = projector.onward(own, ahead, clinic)
            assert same_moments(found, slice(None), 0, *dense(with_plan(PLAN), clinic=clinic))
        change = projector.change(own - other, ahead).mean[..., 0].ravel()
        np.testing.assert_allclose(change, dense(with_plan(PLAN), with_plan(-PLAN))[0], atol=1e-6)
        gap = dense(with_plan(PLAN), clinic=True)[0] - dense(with_plan(PLAN))[0]
        np.testing.assert_allclose(projector.clinic_gap().mean[0, :, 0], gap[:2], atol=1e-6)


@pytest.mark.parametrize(("half_life", "ratio"), [(4, 0.5), (9, 0.95), (20, 0.1)])
def test_a_delayed_response_is_half_there_at_its_half_life_and_peaks_when_said(half_life, ratio):
    slow, fast = stage_keeps(half_life, ratio)
    day = np.arange(200)
    one_dose = np.convolve((1 - slow) * slow**day, (1 - fast) * fast**day)
    assert one_dose[:half_life].sum() == pytest.approx(0.5)
    assert peak_day(np.array(half_life), np.array(ratio)) == pytest.approx(
        one_dose.argmax(), abs=0.6
    )
