"""The lesson's averages, against the simulator and the sampler, with which they share no code."""

import runpy

import numpy as np
import pytest

from margdlm.analysis.lessons import two_speeds
from margdlm.analysis.lessons.two_speeds import MODELS, Speeds, expected_speeds
from margdlm.bundle import ROOT

SLOW_DRIFT = Speeds(1.5, 40.0)


@pytest.mark.parametrize(
    ("model", "truth"), [(MODELS[0], Speeds(5.0, 5.0)), (MODELS[1], SLOW_DRIFT)]
)
def test_a_model_that_holds_the_truth_finds_it(model, truth):
    found = expected_speeds(model, truth)
    assert (found.drug, found.drift, found.effect) == pytest.approx(
        (truth.drug, truth.drift, truth.effect), rel=0.005
    )


def test_the_example_parts_from_its_drift_by_what_the_missed_doses_cost():
    patient, keep, on_board, costs = two_speeds.example(SLOW_DRIFT), 0.5 ** (1 / 1.5), 1.0, []
    for taken in patient.doses:
        on_board = keep * on_board + (1 - keep) * taken
        costs.append(9 * (1 - on_board))
    assert patient.mean - patient.drift == pytest.approx(costs, abs=1e-9) and max(costs) > 4
    assert SLOW_DRIFT.rise(3)[[0, 3]] == pytest.approx([0, 9 * 0.75])


@pytest.mark.slow
@pytest.mark.parametrize("truth", [SLOW_DRIFT, Speeds(7.0, 1.0)])
def test_full_fits_scatter_about_the_averages_with_intervals_as_wide(truth):
    studies = [two_speeds.fit_both(truth, seed) for seed in range(5)]
    for model in MODELS:
        expected, fits = expected_speeds(model, truth), [study[model] for study in studies]
        # The margin is 3.7 standard errors of a mean of five.
        assert np.mean([fit.middle for fit in fits]) == pytest.approx(
            expected.effect, abs=expected.margin
        )
        assert np.mean([fit.high - fit.low for fit in fits]) == pytest.approx(
            2 * expected.margin, rel=0.3
        )
    assert not any(study["personal"].covers(truth.effect) for study in studies)


def test_the_guides_answers_are_what_the_script_makes():
    script = runpy.run_path(str(ROOT / "docs" / "exercises.py"))
    guide = script["GUIDE"].read_text("utf-8")
    assert script["remade"](guide) == guide, "Run python docs/exercises.py."
