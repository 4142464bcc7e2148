"""EX and EC: records of dosing, each an interval with a treatment, a dose and a frequency."""

import re

import numpy as np
import pandas as pd

from margdlm.readers.cells.context import Context
from margdlm.readers.cells.medications import drug_name, unit_name
from margdlm.readers.cells.statuses import Event
from margdlm.readers.layouts.columns import leave_out, only, required, text, with_column
from margdlm.readers.layouts.log_statuses import filled_statuses
from margdlm.readers.layouts.sdtm.frequencies import frequency
from margdlm.readers.layouts.sdtm.variables import (
    date_range,
    day_range,
    is_dated,
    number,
    subjects,
    variable,
)
from margdlm.readers.table import SourceTable, listed

_STANDARD = r"E[XC]\w+|STUDYID|DOMAIN|U?SUBJID|SPDEVID|VISIT\w*|EPOCH|TAETORD"
_OTHER_ENDS = ("DUR", "ENRTPT", "ENTPT", "ENRF")
_PLACEBO = r"\b(?:PLACEBO|PBO|DUMMY|VEHICLE)\b"
# "Drug + placebo" holds the drug, and "drug or placebo" is blinded.
_NOT_ONLY_PLACEBO = r"\+|/| OR | AND "
# Starts further apart than this many doses are of intervals, not of single doses.
_SINGLE_DOSES_APART = 3


def read_exposure(table: SourceTable, domain: str, context: Context) -> tuple[pd.DataFrame, bool]:
    """The records, and whether their days are dates.

    A record surely covers `first` to `last`, and may cover `earliest` to `latest`. Its doses are
    `step` days apart (NaN: irregular), were `taken` or not, and are `placebo` or not. One that
    is `ongoing` ran at least `until` a day, or `outlasts_study`. `amount` is that of a dosing day.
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
        *(("DOSE", "dose"), ("DOSFRQ", "frequency"), ("OCCUR", "status")),
    ):
        context.use(table, table.find(domain + name), role)

    others = (column for column in table.columns if column not in context.roles[table.name])
    if foreign := [column for column in others if not re.fullmatch(_STANDARD, column.upper())]:
        context.notes.add("left out", f"Column(s) not used: {listed(foreign)}.", table)

    treatment, terms = variable(table, f"{domain}TRT"), variable(table, f"{domain}DOSFRQ")
    records["treatment"], records["category"] = treatment, variable(table, f"{domain}CAT")
    records["drug"] = treatment.map({name: drug_name(name) for name in treatment.unique()})
    records["step"], doses = _frequencies(table, terms, context)
    _add_other_ends(records, table, domain, dated, context)
    unending = records["last"].isna() & ~records["ongoing"]
    unending &= variable(table, f"{domain}ENDTC") == ""
    single = unending & ((terms == "ONCE") | (unending.all() and _are_single(records, terms)))
    if single.any():
        message = f"{single.sum():,} record(s) with no end date are read as doses on their one day."
        context.notes.add("assumed", message, table, single.index[single])
        records.loc[single, "last"] = records["earliest"]
        records.loc[single, "latest"] = records["first"]
    if (backwards := records["latest"] < records["earliest"]).any():
        message = f"{backwards.sum():,} record(s) end before they start. Their end is unknown."
        context.notes.add("flagged", message, table, backwards.index[backwards])
        records.loc[backwards, ["last", "latest"]] = np.nan

    dose, total = (number(table, domain + name, context) for name in ("DOSE", "DOSTOT"))
    records["amount"] = total.fillna(dose * doses)
    units = text(table, table.find(f"{domain}DOSU"))
    records["unit"] = units.map({unit: unit_name(unit) or unit for unit in units.unique()})
    no_strength = number(table, f"{domain}PSTRG", context) == 0
    placebo = treatment.str.contains(_PLACEBO) & ~treatment.str.contains(_NOT_ONLY_PLACEBO)
    records["placebo"] = placebo | no_strength
    occurred = variable(table, f"{domain}OCCUR")
    said = pd.Series(Event.TAKEN, table.cells.index)
    if column := table.find(f"{domain}OCCUR"):
        said = filled_statuses(table, column, context, {Event.UNKNOWN: "u"})
    records["taken"] = said != Event.NOT_TAKEN
    records["zero"] = records["taken"] & (dose == 0) & ~records["placebo"]
    # Asked and not answered.
    unanswered = (occurred == "") & (variable(table, f"{domain}PRESP") == "Y") & ~(dose > 0)
    records["doubtful"] = (
        (said >= Event.UNKNOWN) | unanswered | (variable(table, f"{domain}STAT") == "NOT DONE")
    )
    return records.assign(collected=domain == "EC", file=table.name, row=records.index), dated


def _add_other_ends(
    records: pd.DataFrame, table: SourceTable, domain: str, dated: bool, context: Context
) -> None:
    """What a duration (--DUR), or a timing relative to a day or to the study, says of the end."""
    records["until"], records["outlasts_study"], records["ongoing"] = np.nan, False, False
    if not table.find(*(domain + name for name in _OTHER_ENDS)):
        return
    length = variable(table, f"{domain}DUR").str.extract(r"^P([1-9]\d{0,3})([DW])$")
    days = length[0].astype(float) * np.where(length[1] == "W", 7, 1) - 1
    records["last"] = records["last"].fillna(records["earliest"] + days)
    records["latest"] = records["latest"].fillna(records["first"] + days)

    going_on = variable(table, f"{domain}ENRTPT").isin(("ONGOING", "AFTER"))
    point = variable(table, f"{domain}ENTPT")
    at_the_end = point.str.contains(r"END OF (?:THE )?(?:STUDY|TRIAL)|(?:STUDY|TRIAL) (?:END|EXIT)")
    to_study = variable(table, f"{domain}ENRF")
    records["outlasts_study"] = to_study.isin(("ONGOING", "AFTER")) | (going_on & at_the_end)
    records["ongoing"] = going_on | records["outlasts_study"] | (to_study == "DURING/AFTER")
    if dated and (known := going_on & point.str.match(r"\d{4}-\d\d")).any():
        column = str(table.find(f"{domain}ENTPT"))
        stated = with_column(table, column, point.where(known, ""))
        records["until"] = date_range(stated, column, context)[0]
    for name in _OTHER_ENDS:
        context.use(table, table.find(domain + name), "end")


def _are_single(records: pd.DataFrame, terms: pd.Series) -> bool:
    """Whether records that all lack an end are each one day's dose, and not open intervals."""
    starts = records.drop_duplicates(["patient_id", "drug", "first"]).sort_values("first")
    apart = starts.groupby(["patient_id", "drug"])["first"].diff() / starts["step"].fillna(1)
    return bool(
        (terms == "").all() or (apart.notna().any() and apart.median() <= _SINGLE_DOSES_APART)
    )


def _frequencies(
    table: SourceTable, terms: pd.Series, context: Context
) -> tuple[pd.Series, pd.Series]:
    """The days from one dosing day to the next, and the doses on each."""
    known = {term: frequency(term) for term in terms.unique()}
    if (unsaid := terms == "").any():
        message = f"{unsaid.sum():,} record(s) give no frequency, and are taken as daily."
        context.notes.add("assumed", message, table, terms.index[unsaid])
    if spaced := [term for term, said in known.items() if said.step > 1]:
        message = (
            f"At the frequency {listed(spaced)}, doses are counted from each record's first day. "
            "The days between are adherent, but not on active drug."
        )
        context.notes.add("assumed", message, table, terms.index[terms.isin(spaced)])
    if irregular := [term for term, said in known.items() if np.isnan(said.step)]:
        message = (
            f"The frequency {listed(irregular)} does not say on which days doses fell, so records "
            "of it that span several days are unknown."
        )
        context.notes.add("flagged", message, table, terms.index[terms.isin(irregular)])
    steps = terms.map({term: said.step for term, said in known.items()}).astype(float)
    return steps, terms.map({term: said.doses for term, said in known.items()}).astype(float)
