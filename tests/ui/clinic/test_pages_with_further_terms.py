"""The pages under a fit with a dose response, a delayed response or logged outcomes."""

from dataclasses import replace

import numpy as np
import pytest
from clinic_cases import assert_rows_are_the_pages, what_if

from margdlm.analysis.patient.clinic import Clinic
from margdlm.analysis.patient.targets import BP, Targets
from margdlm.analysis.worklist.ranking import worklist
from margdlm.data.cohort import amount_column
from margdlm.fits.fitting import run_fit
from margdlm.fits.request import FitRequest
from margdlm.model.specification import Specification
from margdlm.reporting.files.handout import handout
from margdlm.simulation.home_study import MEDICATIONS, simulate_home_study
from margdlm.ui.visitor.workspace import NamedCohort, Workspace

TERMS = {
    "per_doubling": {"dose_response": True},
    "delayed": {"response": "delayed"},
    "log": {"log": BP},
}


def titrated_cohort(patients=16):
    """Two in three have their amount raised, and a few days of some are unknown."""
    cohort = simulate_home_study(patients, seed=1, days=50).cohort
    patient, day = np.divmod(np.arange(len(cohort.adherence)), 50)
    first = MEDICATIONS[0]
    unknown = (patient % 4 == 1) & np.isin(day, (5, 46, 47))
    daily = {
        amount_column(first): 5.0 * 2 ** (patient % 3 * (day > 20)),
        first: cohort.adherence[first].mask(unknown),
    }
    return replace(cohort, adherence=cohort.adherence.assign(**daily))


def clinic_with(terms):
    cohort = titrated_cohort()
    return Clinic(run_fit(FitRequest(cohort, Specification("layered", **terms), ess=100)), cohort)


@pytest.mark.parametrize(
    "terms",
    [
        TERMS["per_doubling"] | TERMS["delayed"] | {"log": ("sbp",)},
        *(pytest.param(terms, marks=pytest.mark.slow) for terms in TERMS.values()),
    ],
    ids=["all", *TERMS],
)
def test_the_worklist_the_page_and_the_handout_agree(terms, app_test):
    clinic, targets = clinic_with(terms), Targets.for_bp(BP)
    assert_rows_are_the_pages(worklist(clinic, targets), clinic, targets)

    workspace = Workspace(NamedCohort("cohort", clinic.cohort), patient="P0002")
    workspace.open_fit(clinic.fit, "fit")
    found = what_if(clinic.patient("P0002"), targets=targets)
    level = "/".join(f"{value:.0f}" for value in found.every_dose.level.value)
    assert found.every_dose.days_to_benefit(found.futures[0]) in range(1, 29)
    assert level in app_test("patient", workspace).table[0].value.iloc[1, 1].replace("\\", "")
    assert f"About {level}" in handout(found, clinic.cohort).decode()
    assert len(app_test("worklist", workspace).dataframe[0].value) == len(clinic.ids)
