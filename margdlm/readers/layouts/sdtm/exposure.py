"""EX and EC: records of dosing, each an interval with a treatment, a dose and a frequency."""

import re

import numpy as np
import pandas as pd

from margdlm.readers.cells.context import Context
from margdlm.readers.layouts.columns import leave_out, only, required
from margdlm.readers.layouts.sdtm.variables import day_range, is_dated, number, subjects, variable
from margdlm.readers.table import SourceTable, listed

_DAILY = re.compile(
    r"|QD|OD|BID|TID|QID|QAM|QPM|QHS|QN|QH|ONCE|CONTINUOUS|EVERY (DAY|MORNING|EVENING|NIGHT)|"
    r"((ONCE|TWICE) )?DAILY|\d+ TIMES? (PER|A) DAY|Q(1?\d|2[0-4])H"
)
_STEPS = {"QOD": 2, "EVERY OTHER DAY": 2, "Q48H": 2, "Q72H": 3}
_STEPS |= dict.fromkeys(("QS", "QW", "WEEKLY", "EVERY WEEK", "1 TIME PER WEEK"), 7)
_EVERY = re.compile(r"(?:Q|EVERY )([1-9]\d?) ?([DWS])(?:AYS|EEKS)?")
_PLACEBO = r"\b(?:PLACEBO|PBO)\b"
# "Drug + placebo" holds the drug, and "drug or placebo" is blinded.
_NOT_ONLY_PLACEBO = r"\+|/| OR | AND "


def read_exposure(table: SourceTable, domain: str, context: Context) -> tuple[pd.DataFrame, bool]:
    """The records, and whether their days are dates.

    A record surely covers `first` to `last`, and may cover `earliest` to `latest`. Its doses are
    `step` days apart (NaN: irregular), were `taken` or not, and are `placebo` or not.
    """
    planned = variable(table, f"{domain}MOOD") == "SCHEDULED"
    leave_out(table, planned, "are scheduled doses, not performed ones", context)
    table = only(table, ~planned)
    required(table, (f"{domain}STDTC", f"{domain}STDY"), "the start of each dose")
    dated = is_dated(table, f"{domain}ST")
    records = pd.DataFrame({"patient_id": subjects(table, context)})
    records["earliest"], records["first"] = day_range(table, f"{domain}ST", dated, context)
    records["last"], records["latest"] = day_range(table, f"{domain}EN", dated, context)
    for name, role in (
        *(("STDTC", "start_date"), ("ENDTC", "end_date"), ("TRT", "treatment")),
        *(("DOSE", "dose"), ("DOSFRQ", "frequency"), ("OCCUR", "whether taken")),
    ):
        context.use(table, table.find(domain + name), role)

    frequency = variable(table, f"{domain}DOSFRQ")
    single = records["last"].isna() & ((frequency == "ONCE") | records["last"].isna().all())
    if single.any():
        message = f"{single.sum():,} record(s) with no end date are read as doses on their one day."
        context.note("assumed", message, table, single.index[single])
        records.loc[single, "last"] = records["earliest"]
        records.loc[single, "latest"] = records["first"]
    if (backwards := records["latest"] < records["earliest"]).any():
        message = f"{backwards.sum():,} record(s) end before they start. Their end is unknown."
        context.note("flagged", message, table, backwards.index[backwards])
        records.loc[backwards, ["last", "latest"]] = np.nan
    records["step"] = _steps(table, frequency, context)

    dose, treatment = number(table, f"{domain}DOSE", context), variable(table, f"{domain}TRT")
    no_strength = number(table, f"{domain}PSTRG", context) == 0
    placebo = treatment.str.contains(_PLACEBO) & ~treatment.str.contains(_NOT_ONLY_PLACEBO)
    records["placebo"] = placebo | no_strength
    occurred = variable(table, f"{domain}OCCUR")
    records["taken"] = ~occurred.isin(("N", "NO"))
    records["zero"] = records["taken"] & (dose == 0) & ~records["placebo"]
    # Asked and not answered.
    unanswered = (occurred == "") & (variable(table, f"{domain}PRESP") == "Y") & ~(dose > 0)
    records["doubtful"] = (
        (occurred == "U") | unanswered | (variable(table, f"{domain}STAT") == "NOT DONE")
    )
    return records.assign(collected=domain == "EC", file=table.name, row=records.index), dated


def _steps(table: SourceTable, frequency: pd.Series, context: Context) -> pd.Series:
    steps = {name: _step(name) for name in frequency.unique()}
    if spaced := [name for name, step in steps.items() if step > 1]:
        message = (
            f"At the frequency {listed(spaced)}, doses are counted from each record's first day. "
            "The days between are adherent, but not on active drug."
        )
        context.note("assumed", message, table, frequency.index[frequency.isin(spaced)])
    if irregular := [name for name, step in steps.items() if np.isnan(step)]:
        message = (
            f"The frequency {listed(irregular)} does not say on which days doses fell, so records "
            "of it that span several days are unknown."
        )
        context.note("flagged", message, table, frequency.index[frequency.isin(irregular)])
    return frequency.map(steps).astype(float)


def _step(frequency: str) -> float:
    if _DAILY.fullmatch(frequency):
        return 1
    if match := _EVERY.fullmatch(frequency):
        return int(match[1]) * (1 if match[2] == "D" else 7)
    return _STEPS.get(frequency, np.nan)
