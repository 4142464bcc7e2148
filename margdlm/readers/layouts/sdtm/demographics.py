"""DM: covariates, and what it says of each subject's arm and time on treatment."""

import pandas as pd

from margdlm.readers.cells.context import Context
from margdlm.readers.layouts.columns import DEMOGRAPHICS, text
from margdlm.readers.layouts.parts import Piece
from margdlm.readers.layouts.sdtm.variables import day_range, number, subjects, variable
from margdlm.readers.table import SourceTable

_COVARIATES = {
    "SEX": "sex",
    "RACE": "race",
    "ETHNIC": "ethnicity",
    "ARM": "arm",
    "SITEID": "site",
    "COUNTRY": "country",
}
_PLACEBO_ARM = r"(MATCHING )?(PLACEBO|PBO)( (ARM|GROUP|CONTROL|COMPARATOR|QD|BID|TABLETS?))*"
_NOT_KNOWN = ("", "U", "UNKNOWN", "NOT REPORTED")
_IN_A_YEAR = {"": 1, "YEARS": 1, "YEAR": 1, "MONTHS": 12, "WEEKS": 52.18, "DAYS": 365.25}


def read_demographics(table: SourceTable, context: Context) -> Piece:
    frame = pd.DataFrame({"patient_id": subjects(table, context)})
    if column := table.find("AGE"):
        context.use(table, column, "age")
        per_year = variable(table, "AGEU").map(_IN_A_YEAR).astype(float)
        if (odd := per_year.isna()).any():
            message = (
                f"{odd.sum():,} age(s) are left out, since AGEU is none of YEARS, MONTHS, WEEKS "
                "and DAYS."
            )
            context.notes.add("left out", message, table, odd.index[odd])
        frame["age"] = (number(table, "AGE", context) / per_year).round(2)
    for source, name in _COVARIATES.items():
        if column := table.find(source):
            context.use(table, column, name)
            frame[name] = text(table, column).mask(variable(table, source).isin(_NOT_KNOWN))
    return Piece(frame, table.name, covariates=DEMOGRAPHICS)


def treatment_facts(table: SourceTable, dated: bool, context: Context) -> pd.DataFrame:
    """By subject: `arm`, `on_placebo`, `last_dose` and `left_study`."""
    arm = variable(table, "ACTARM")
    arm = arm.mask(arm == "", variable(table, "ARM"))
    facts = pd.DataFrame({"on_placebo": arm.str.fullmatch(_PLACEBO_ARM)})
    facts["arm"] = arm
    for name, stem in (("last_dose", "RFXEN"), ("left_study", "RFEN")):
        earliest, latest = day_range(table, stem, dated, context)
        facts[name] = earliest.where(earliest == latest)
        context.use(table, table.find(f"{stem}DTC"), name.replace("_", " "))
    return facts.set_axis(subjects(table, context))
