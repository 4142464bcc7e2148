"""The columns that a fit takes unasked."""

from typing import Any

import pandas as pd

from margdlm.data.cohort import Columns, is_prescription_column, value_columns
from margdlm.readers.cells.dates import looks_like_dates
from margdlm.readers.layouts.plain.other_columns import is_label

MAX_LEVELS = 10


def default_columns(
    patients: pd.DataFrame, adherence: pd.DataFrame, readings: pd.DataFrame
) -> Columns:
    measured = tuple(name for name in value_columns(readings) if readings[name].notna().any())
    daily = tuple(name for name in value_columns(adherence) if not is_prescription_column(name))
    return Columns(
        outcomes=tuple(name for name in ("sbp", "dbp") if name in measured) or measured,
        inputs=tuple(name for name in daily if name == "adherent")
        or tuple(name for name in daily if name == "on_active_drug"),
        covariates=tuple(
            name for name in patients.columns[1:] if why_no_covariate(name, patients[name]) is None
        ),
    )


def why_no_covariate(name: str, values: "pd.Series[Any]") -> str | None:
    """Why a column of the patients' table is not used unasked, or None if it is."""
    known = values.dropna()
    binary = pd.api.types.is_numeric_dtype(values) and known.isin((0, 1)).all()
    if known.empty:
        return "empty"
    if is_label(name) and not binary:
        return "an id, a name or a date"
    if pd.api.types.is_numeric_dtype(values):
        return None
    if looks_like_dates(known):
        return "an id, a name or a date"
    if known.nunique() > MAX_LEVELS:
        return f"text with over {MAX_LEVELS} levels"
    if known.nunique() == len(known) > 4:
        return "text that differs for every patient"
    return None
