"""One patient with no cohort: the layered model under priors that carry published evidence."""

from margdlm.data.cohort import Cohort, is_dose_column
from margdlm.errors import InputError
from margdlm.fits.fit import Fit
from margdlm.fits.fitting import run_fit
from margdlm.fits.request import FitRequest
from margdlm.model.catalogue import RECOMMENDED
from margdlm.model.components.evidence import OUTCOMES
from margdlm.model.specification import Specification
from margdlm.progress import Progress, silent

# A patient's ranges mix a thousand draws, and rest mostly on what is exact within each.
_ESS = 200
# Every reading is kept, however far from the diary.
_ANY_DISTANCE = 40_000


def fit_one_patient(cohort: Cohort, seed: int = 0, progress: Progress = silent) -> Fit:
    """Apply the result to the same cohort alone, since it has already seen those readings.

    It is never cached, as it is of one person.
    """
    return run_fit(one_patient_request(cohort, seed), progress)


def one_patient_request(cohort: Cohort, seed: int = 0) -> FitRequest:
    if len(cohort.patients) != 1:
        raise InputError(
            f"These data are of {len(cohort.patients):,} patients, and an estimate with no fit is "
            "for one. Choose a patient, or fit the cohort."
        )
    if not cohort.readings.reindex(columns=list(OUTCOMES)).notna().any(axis=None):
        raise InputError(
            "There is no systolic or diastolic reading, and the published evidence is about those. "
            "Add a reading, or use a cohort's fit for other outcomes."
        )
    outcomes = tuple(name for name in OUTCOMES if name in cohort.readings)
    usual = Specification(RECOMMENDED, outcomes).completed(cohort).inputs or ()
    inputs = tuple(
        name
        for name in usual
        if is_dose_column(name)
        and name in cohort.adherence
        and cohort.adherence[name].notna().any()
    )
    specification = Specification(
        RECOMMENDED,
        outcomes,
        inputs,
        covariates=(),
        share_covariate=False,
        own_effects=True,
        reading_window=_ANY_DISTANCE,
        alone=True,
    )
    return FitRequest(cohort, specification, seed=seed, ess=_ESS)
