from dataclasses import replace

import numpy as np
import pytest
from agreement import write_pilot
from clinic_cases import PATIENTS, cohort_of

from margdlm.analysis.patient.clinic import Clinic
from margdlm.data.cohort import Columns
from margdlm.fits.fitting import run_fit
from margdlm.fits.request import FitRequest
from margdlm.model.study import simulate_study
from margdlm.readers.reading import read_cohort


@pytest.fixture(scope="session")
def odd_patients(sample_fit, sample_cohort):
    """The sample's fit, applied to patients who were not in it."""
    return Clinic(sample_fit, cohort_of(PATIENTS, sample_cohort))


@pytest.fixture(scope="session")
def weight_and_two_medications():
    """One outcome that is not BP, no dates, and a second medication that only some have."""
    cohort = simulate_study(60, seed=3, unknown_days=False).cohort
    days, readings = cohort.adherence, cohort.readings
    second = np.random.default_rng(0).integers(0, 2, len(days)).astype(float)
    second[days["patient_id"].str.endswith("2")] = np.nan
    cohort = replace(
        cohort,
        adherence=days.rename(columns={"adherent": "adherent_a"}).assign(adherent_b=second),
        readings=readings[["patient_id", "day"]].assign(weight=(readings["sbp"] / 4).round(1)),
        dated=False,
        defaults=Columns(("weight",), ("adherent_a", "adherent_b")),
    )
    return Clinic(run_fit(FitRequest(cohort, ess=100), workers=1), cohort)


@pytest.fixture(scope="session")
def real_trial(reference_data, tmp_path_factory):
    cohort = read_cohort([write_pilot(reference_data, tmp_path_factory.mktemp("trial"))])
    return Clinic(run_fit(FitRequest(cohort, ess=200), workers=1), cohort)
