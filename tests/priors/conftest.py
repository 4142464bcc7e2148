import pytest

from margdlm.fits.cache import cached_fit
from margdlm.fits.request import FitRequest
from margdlm.inference.reweighting import Reweighter
from margdlm.model.specification import Specification
from margdlm.model.study import TRUTH, simulate_study


@pytest.fixture(scope="session")
def small_request():
    """A cohort with unknown days, small enough to refit often and with a clear effect."""
    truth = {**TRUTH, "phi[sbp,adherent]": -0.8}
    cohort = simulate_study(patients=100, seed=3, readings_per_patient=12, truth=truth).cohort
    return FitRequest(cohort, Specification(outcomes=("sbp",), covariates=("age", "obese")))


@pytest.fixture(scope="session")
def small_reweighter(small_request):
    return Reweighter(cached_fit(small_request, workers=1), small_request.cohort)
