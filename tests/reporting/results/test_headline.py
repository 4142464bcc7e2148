import re
from dataclasses import replace
from types import SimpleNamespace

from margdlm.data.cohort import Columns
from margdlm.fits.fitting import run_fit
from margdlm.fits.request import FitRequest
from margdlm.model.specification import Specification
from margdlm.reporting.results.effects import headline, of_input
from margdlm.simulation.study import simulate_study


def test_another_outcomes_estimate_and_interval_have_the_same_decimals():
    cohort = simulate_study(200, seed=3, unknown_days=False).cohort
    readings = cohort.readings[["patient_id", "day"]].assign(weight=cohort.readings["sbp"] / 4)
    cohort = replace(cohort, readings=readings, defaults=Columns(("weight",), ("adherent",)))
    fit = run_fit(FitRequest(cohort, Specification("average"), ess=100), workers=1)
    estimate, low, high = re.findall(r"[+-]\d+\.(\d+)", headline(fit))
    assert len(estimate) == len(low) == len(high) == 2


def test_a_medication_goes_by_its_name_unless_another_input_has_it():
    layout = SimpleNamespace(inputs=("adherent_a", "adherent_salt", "salt"))
    labels = [of_input(layout, name) for name in layout.inputs]
    assert labels == [" (a)", " (adherent_salt)", " (salt)"]
