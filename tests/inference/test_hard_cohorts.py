from dataclasses import replace

import numpy as np
import pytest

from margdlm.errors import InputError
from margdlm.fits.fitting import run_fit
from margdlm.fits.request import FitRequest
from margdlm.model.distributions import Uniform
from margdlm.model.priors import Priors
from margdlm.model.specification import Specification
from margdlm.simulation.study import TRUTH, simulate_study


def fitted(cohort, priors=None, **choices):
    fit = run_fit(FitRequest(cohort, Specification(**choices), Priors(priors or {})))
    assert fit.verdict.converged
    assert np.isfinite(fit.summary.drop(columns="parameter")).all(axis=None)
    return fit, " ".join(fit.verdict.warnings)


@pytest.fixture(scope="module")
def ordinary():
    return simulate_study(80, readings_per_patient=4).cohort


def test_five_patients_leave_the_effect_wide_open():
    fit, warnings = fitted(simulate_study(5).cohort)
    effect = fit.summary.set_index("parameter").loc["long_run[sbp,adherent]"]
    assert effect["q05"] < -5 and effect["q95"] > 5
    assert "hardly moved" in warnings


def test_one_reading_each_says_little_of_the_half_life():
    _, warnings = fitted(simulate_study(60, readings_per_patient=1).cohort, outcomes=("sbp",))
    assert "half_life[sbp]" in warnings.partition("hardly moved")[2]


@pytest.mark.parametrize("model", ["personal", "published", "average"])
def test_where_everyone_always_adheres_the_data_hold_nothing_on_the_effect(ordinary, model):
    always = replace(ordinary, adherence=ordinary.adherence.assign(adherent=1.0))
    fit, warnings = fitted(always, model=model, outcomes=("sbp",))
    assert fit.verdict.uninformed == ("adherent",)
    assert "next to nothing on the effect of adherent" in warnings


def test_a_variance_of_zero_is_said_to_press_on_its_bound():
    truth = {**TRUTH, "sigma_delta[sbp]": 0, "sigma_nu[sbp]": 0, "sigma_0[sbp]": 0}
    cohort = simulate_study(100, truth=truth, readings_per_patient=5).cohort
    _, warnings = fitted(cohort, outcomes=("sbp",))
    assert "presses against 0" in warnings


def test_a_bound_that_cuts_off_the_posterior_is_named_and_only_then(ordinary):
    fit, warnings = fitted(ordinary, outcomes=("sbp",))
    assert not fit.verdict.uninformed
    assert "sigma_eps[sbp] presses" not in warnings
    _, warnings = fitted(ordinary, {"sigma_eps": Uniform(16, 30)}, outcomes=("sbp",))
    assert "sigma_eps[sbp] presses against 16" in warnings


def test_an_outcome_in_any_unit_gives_the_same_answer_in_that_unit(ordinary):
    kilograms = ordinary.readings["sbp"] / 2
    readings = ordinary.readings.assign(kg=kilograms, g=kilograms * 1000)
    cohort = replace(ordinary, readings=readings)
    kg, g = (fitted(cohort, outcomes=(unit,))[0].summary for unit in ("kg", "g"))
    factor = np.where(kg["parameter"].str.startswith("rho"), 1, 1000)
    # The error of a median is 1.25 times that of a mean.
    error = 1.25 * kg["sd"] * np.sqrt(1 / kg["ess_bulk"] + 1 / g["ess_bulk"])
    assert ((g["q50"] / factor - kg["q50"]).abs() <= 4.5 * error).all()


def test_a_yes_no_outcome_is_refused_with_the_reason(ordinary):
    readings = ordinary.readings.assign(high=1.0 * (ordinary.readings["sbp"] > 140))
    with pytest.raises(InputError, match="cannot describe a yes/no outcome"):
        fitted(replace(ordinary, readings=readings), outcomes=("high",))


def test_columns_are_found_whatever_their_letter_case(ordinary):
    chosen = Specification(outcomes=("SBP",), covariates=("Age",), forms={"AGE": "spline"})
    found = chosen.completed(ordinary)
    assert (found.outcomes, found.covariates, found.forms) == (
        ("sbp",),
        ("age",),
        {"age": "spline"},
    )
