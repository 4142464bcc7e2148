"""A patient's envelope and forecast as one table."""

import numpy as np
import pandas as pd

from margdlm.analysis.patient.clinic import Patient
from margdlm.analysis.patient.plans import typed_plan

_SUMMARIES = "mean", "q05", "q95", "q25", "q75"


def daily_table(patient: Patient, future: str = "") -> pd.DataFrame:
    """The mean outcomes from day 1 to the last day, then for each day of `future`, such as "110".

    Columns: day, outcome, mean, q05, q95, q25, q75, period (`past` or `future`), and `date` or,
    where the files number their days, `file_day`.
    """
    parts = [patient.trajectory.envelope]
    if len(plan := typed_plan(patient.timeline, future)):
        parts.append(patient.trajectory.forecast(plan).envelope())
    outcomes = patient.timeline.outcomes
    day = np.repeat(np.arange(patient.days + len(plan)), len(outcomes))
    return pd.DataFrame(
        {
            "day": day + 1,
            "outcome": np.tile(outcomes, patient.days + len(plan)),
            **{
                name: np.concatenate([getattr(part, name) for part in parts]).ravel()
                for name in _SUMMARIES
            },
            "period": np.where(day < patient.days, "past", "future"),
            _calendar_column(patient.dated): patient.calendar(day),
        }
    )


def empty_table(dated: bool) -> pd.DataFrame:
    """The columns of `daily_table`, for a record with nothing to estimate."""
    return pd.DataFrame(columns=["day", "outcome", *_SUMMARIES, "period", _calendar_column(dated)])


def _calendar_column(dated: bool) -> str:
    return "date" if dated else "file_day"
