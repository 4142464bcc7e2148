"""The validated cohort: the plain form, in memory."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from margdlm.data.report import Report

# The id of someone whose files give none.
ONLY_PATIENT = "patient"
# In mmHg. Outside this a value is a slip or a code.
POSSIBLE = {"sbp": (40, 350), "dbp": (20, 250)}
# Where and when a reading was taken. Neither is an outcome.
READING_DETAILS = ("setting", "time")


@dataclass(frozen=True)
class Columns:
    """The columns that a fit uses where the user chooses none."""

    outcomes: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Cohort:
    """Every valid row that was read. Each table is sorted by `patient_id` (text), then `day`.

    `day` is an integer: days since 1970-01-01 if `dated`, and otherwise the user's own number.

    Attributes:
        patients: One row for each patient in any table. A covariate is float (yes/no as 1/0)
            or text, with NaN where it is missing.
        adherence: One row for each day from a patient's first monitored day to their last. Daily
            columns are float, with NaN for unknown. Dose columns hold 1 or 0.
        readings: One row for each reading. Outcomes are float, with NaN where not measured.
            Where any is known, `setting` is home, clinic or "", and `time` is float minutes after
            local midnight. A day's readings are in order of value.
        dose_units: The unit of each column of amounts, such as `dose`, where the files give one.
        derived_amounts: The columns of amounts that were worked out in reading, as opposed to
            being a file's own. They are no part of the cohort's digest.
        sole_medication: What `adherent` is of, where every file of doses names that one alone.
    """

    patients: pd.DataFrame
    adherence: pd.DataFrame
    readings: pd.DataFrame
    dated: bool
    defaults: Columns
    report: Report = field(default_factory=Report)
    simulated: bool = False
    dose_units: Mapping[str, str] = field(default_factory=dict)
    derived_amounts: tuple[str, ...] = ()
    sole_medication: str = ""


def value_columns(table: pd.DataFrame) -> tuple[str, ...]:
    return tuple(
        name for name in table.columns if name not in ("patient_id", "day", *READING_DETAILS)
    )


def is_dose_column(name: str) -> bool:
    """Whether a daily column says taken or missed, as opposed to holding a quantity."""
    return name in ("adherent", "on_active_drug") or name.startswith("adherent_")


def is_prescription_column(name: str) -> bool:
    return name == "prescribed" or name.startswith("prescribed_")


def prescription_column(dose_column: str) -> str:
    """The daily column whose 0 marks a pause in this dose column."""
    if dose_column.startswith("adherent_"):
        return "prescribed" + dose_column.removeprefix("adherent")
    return "prescribed"


def amount_column(dose_column: str) -> str:
    """The daily column with this dose column's prescribed amount a day, 0 where none is due."""
    if dose_column.startswith("adherent_"):
        return "dose" + dose_column.removeprefix("adherent")
    return "dose"


def amount_columns(columns: Iterable[str]) -> tuple[str, ...]:
    """Those of the daily columns that hold the amount of one of the others."""
    names = list(columns)
    amounts = {amount_column(name) for name in names if is_dose_column(name)}
    return tuple(name for name in names if name in amounts)
