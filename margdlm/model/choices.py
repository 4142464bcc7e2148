"""The columns of a cohort that a model can be given."""

import pandas as pd

from margdlm.data.cohort import Cohort, is_prescription_column, value_columns
from margdlm.model.coding import MAX_LEVELS


def possible_outcomes(cohort: Cohort) -> list[str]:
    return _measures(cohort.readings)


def possible_inputs(cohort: Cohort) -> list[str]:
    own = (name for name in _measures(cohort.adherence) if name not in cohort.derived_amounts)
    return [name for name in own if not is_prescription_column(name)]


def possible_covariates(cohort: Cohort) -> list[str]:
    patients = cohort.patients.drop(columns="patient_id")
    numeric = set(patients.select_dtypes("number"))
    return [str(n) for n in patients if n in numeric or patients[n].nunique() <= MAX_LEVELS]


def text_levels(cohort: Cohort, covariate: str) -> list[str] | None:
    """None for a covariate of numbers."""
    values = cohort.patients[covariate].dropna()
    return None if pd.api.types.is_numeric_dtype(values) else sorted(values.unique())


def is_binary(cohort: Cohort, covariate: str) -> bool:
    return bool(cohort.patients[covariate].dropna().isin((0, 1)).all())


def _measures(table: pd.DataFrame) -> list[str]:
    return [str(name) for name in table.select_dtypes("number") if name in value_columns(table)]
