"""Some of a cohort's patients, as a cohort."""

from dataclasses import replace

from numpy.typing import ArrayLike

from margdlm.data.cohort import Cohort


def patients_of(cohort: Cohort, ids: ArrayLike) -> Cohort:
    """The cohort with these patients alone."""
    patients, adherence, readings = (
        table[table["patient_id"].isin(ids)].reset_index(drop=True)
        for table in (cohort.patients, cohort.adherence, cohort.readings)
    )
    return replace(cohort, patients=patients, adherence=adherence, readings=readings)
