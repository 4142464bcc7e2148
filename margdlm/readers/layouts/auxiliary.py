"""The tables that go with lists of openings: regimens, monitored periods, gaps and corrections.

They are the sheets of CleanADHdata's auxiliary workbook, under its names or under plainer ones.

Those sheets are Regimen, EMInfo (periods), NonMonitoredPeriods (gaps), AddedOpenings (corrections)
and EMCovariables (monitors). Where regimen rows overlap, the later start holds.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from margdlm.errors import InputError
from margdlm.readers import headers
from margdlm.readers.cells.context import Context, day_numbers
from margdlm.readers.cells.dates import spelled
from margdlm.readers.headers import PATIENT_ID, name_list, squashed
from margdlm.readers.layouts.columns import (
    DOSES,
    MEDICATION,
    MONITOR,
    counts,
    doses_column,
    doses_per_day,
    only,
    required,
    text,
    with_column,
)
from margdlm.readers.layouts.dose_log import DoseLog, joined
from margdlm.readers.layouts.plain.adherence import has_doses
from margdlm.readers.layouts.plain.readings import has_pressures
from margdlm.readers.layouts.plain.tables import kind_by_name
from margdlm.readers.layouts.plain.wide import is_wide
from margdlm.readers.layouts.prescriptions import as_needed, dose_amounts, is_daily_amount
from margdlm.readers.table import SourceTable

_MONITORED_FROM = name_list(
    """monitoring_start, monitor start, monitoring start date, start of monitoring, monitored from,
    first monitored day"""
)
_MONITORED_TO = name_list(
    """monitoring_end, monitor end, monitoring end date, end of monitoring, monitored to,
    monitored until, last monitored day"""
)
_GAP_FROM = name_list("gap start, admission date, admitted")
_GAP_TO = name_list("gap end, discharge date, discharged")
_START = name_list("start_date, start, from, from date, date from, valid from, first day, begin")
_END = name_list("end_date, end, to, until, to date, date to, valid to, last day, stop, stop date")
_ADDED = name_list("added_openings, openings added, correction")
_REMARKS = name_list("comment, comments, note, notes, reason")
_GAP_NAME = re.compile(r"(non|un|not)monitor|(?<![a-z])gaps?|gaps?$|hospital|admission|exclu")
_PERIOD_NAME = re.compile(r"eminfo|monitor|observationperiod|followup")

_NAMED = ("patient_id", "monitor", "medication")
SPAN_ROLES = (*_NAMED, "start_date", "end_date")
REGIMEN_ROLES = (*SPAN_ROLES, "doses_per_day", "on", "off", "monitoring_start", "monitoring_end")
CORRECTION_ROLES = (*_NAMED, "date", "added_openings")


def _is_about_patients(table: SourceTable) -> bool:
    measured = has_doses(table) or has_pressures(table) or is_wide(table)
    return table.find(*PATIENT_ID) is not None and not measured


def _has_span(table: SourceTable) -> bool:
    return bool(table.find(*_START) and table.find(*_END))


def is_corrections(table: SourceTable) -> bool:
    return bool(table.find(*_ADDED[:2])) and _is_about_patients(table)


def is_regimen(table: SourceTable) -> bool:
    return bool(doses_column(table)) and _is_about_patients(table)


def is_gaps(table: SourceTable) -> bool:
    named = _GAP_NAME.search(squashed(table.stem)) and table.find(*_START, *_GAP_FROM)
    said = table.find("gap start") or (table.find("reason") and _is_bare_spans(table))
    return bool(named or said) and _is_about_patients(table)


def is_periods(table: SourceTable) -> bool:
    named = _PERIOD_NAME.search(squashed(table.stem)) and table.find(*_START)
    said = table.find(*_MONITORED_FROM, *_MONITORED_TO)
    return bool(named or said) and _is_about_patients(table)


def is_medications(table: SourceTable) -> bool:
    paired = table.find(*MONITOR) and table.find(*MEDICATION) and not table.find(*headers.DATE)
    named = "emcovariables" in squashed(table.stem)
    return bool(paired or named) and _is_about_patients(table)


def is_spans(table: SourceTable) -> bool:
    """Whether the table lists spans of days without saying what they are."""
    return _is_bare_spans(table) and "patient" not in squashed(table.stem)


def _is_bare_spans(table: SourceTable) -> bool:
    known = table.find_all(*PATIENT_ID, *MONITOR, *MEDICATION, *_START, *_END, *_REMARKS)
    return _has_span(table) and len(known) == len(table.columns) and _is_about_patients(table)


def read_regimen(table: SourceTable, log: DoseLog, context: Context) -> None:
    column = doses_column(table) or required(table, DOSES, "the prescribed doses per day")
    whole, medication = table, table.find(*MEDICATION)
    unscheduled = as_needed(table, medication, context)
    if medication and unscheduled.any():
        log.as_needed.append(_names(only(table, unscheduled), context))
    table = only(table, ~unscheduled)
    rows = _spans(table, (*_START, *headers.DATE), _END, context)
    if (amounts := dose_amounts(table, medication, context)) is not None:
        log.amounts.append(
            rows.join(amounts).dropna(subset="amount").assign(daily=is_daily_amount(table))
        )
    rows["doses"] = doses_per_day(table, column, context)
    on, off = table.find("on", "days on"), table.find("off", "days off")
    rows["on"] = counts(table, on, "on", context, least=1) if on else np.nan
    rows["off"] = counts(table, off, "off", context) if off else np.nan
    cyclic = rows[["on", "off"]].notna().any(axis=1)
    if (partial := cyclic & rows[["on", "off", "first"]].isna().any(axis=1)).any():
        raise InputError(
            f"{table.name}, row {partial.idxmax()}: a cycle needs a start date, days on and days "
            "off. Fill in all three, or leave on and off empty for a daily regimen."
        )
    if (empty := rows["doses"].isna()).any():
        message = f"{empty.sum():,} row(s) give no doses per day, and are left out of the regimen."
        context.notes.add("left out", message, table, rows.index[empty])
    rows = rows[~empty].fillna({"on": 1, "off": 0})
    log.regimens.append(rows.assign(implied=False, listed=False))
    if is_periods(whole):
        read_periods(whole, log, context)
    if is_medications(whole):
        read_medications(whole, log, context)


def read_periods(table: SourceTable, log: DoseLog, context: Context) -> None:
    starts, ends = (*_MONITORED_FROM, *_START), (*_MONITORED_TO, *_END)
    if not table.find(*ends):
        required(table, starts, "the first monitored day")
    rows = _spans(table, starts, ends, context)
    log.periods.append(rows.assign(implied=False))
    if table.find(*MONITOR) and table.find(*MEDICATION):
        log.medications.append(rows)


def read_gaps(table: SourceTable, log: DoseLog, context: Context) -> None:
    starts, ends = (*_START, *_GAP_FROM), (*_END, *_GAP_TO)
    start = required(table, starts, "the first day of each gap")
    required(table, ends, "the last day of each gap")
    rows = _spans(table, starts, ends, context)
    if rows["first"].isna().any():
        raise table.error(rows["first"].isna().idxmax(), start, "is no first day. Fill it in.")
    if (unending := rows["last"].isna()).any():
        message = f"{unending.sum():,} gap(s) have no end, and last as long as the monitoring."
        context.notes.add("assumed", message, table, rows.index[unending])
    log.gaps.append(rows)


def read_spans(table: SourceTable, log: DoseLog, context: Context) -> None:
    """Take the spans for monitored periods if they hold the patients' openings, and else ask."""
    rows = _spans(table, _START, _END, context)
    events = joined(log.events, "time")
    middle = day_numbers(events["time"].astype("datetime64[s]")).groupby(events["patient_id"])
    usual = rows["patient_id"].map(middle.median()).astype(float)
    holds = (usual.notna() & ~(usual < rows["first"]) & ~(usual > rows["last"])).groupby(
        rows["patient_id"]
    )
    if not holds.any().sum() > rows["patient_id"][usual.notna()].nunique() / 2:
        raise InputError(
            f"{table.name} lists spans of days without saying whether they were monitored or are "
            "gaps. Name the file or sheet 'monitoring' or 'gaps', or say which in a mapping."
        )
    message = "These spans hold the patients' openings, and are taken for monitored periods."
    context.notes.add("assumed", message, table)
    log.periods.append(rows.assign(implied=False))


def read_corrections(table: SourceTable, log: DoseLog, context: Context) -> None:
    date, added = required(table, headers.DATE, "the date"), required(table, _ADDED, "the number")
    rows = _names(table, context)
    rows["first"] = context.days(table, date)
    rows["count"] = counts(table, added, "added_openings", context, least=-999)
    for name, column in (("first", date), ("count", added)):
        if rows[name].isna().any():
            raise table.error(rows[name].isna().idxmax(), column, "is not usable. Fill it in.")
    log.corrections.append(rows)


def read_medications(table: SourceTable, log: DoseLog, context: Context) -> None:
    rows = _names(table, context)
    log.medications.append(rows[rows["medication"] != ""])


def covariate_table(table: SourceTable, context: Context) -> SourceTable | None:
    """What is left of a table with a row for each patient, once its dosing columns are read."""
    who = required(table, PATIENT_ID, "the patient's id")
    roles = context.roles.get(table.name, {})
    # A patient's dose is also a covariate.
    used = {column for column, role in roles.items() if role not in ("dose", "dose unit")}
    used |= set(table.find_all(*_REMARKS, *_START, *_END))
    if kind_by_name(table) == "patients":
        used -= set(table.find_all(*MEDICATION))
    elif (
        table.format not in ("regimen", "periods")
        or not table.cells.drop_duplicates()[who].is_unique
    ):
        return None
    rest = [column for column in table.columns if column not in (who, *used)]
    return replace(table, cells=table.cells[[who, *rest]]) if rest else None


def _names(table: SourceTable, context: Context) -> pd.DataFrame:
    who = required(table, PATIENT_ID, "the patient's id")
    rows = pd.DataFrame({"patient_id": context.ids(table, who)})
    if (blank := rows["patient_id"] == "").any():
        raise table.error(blank.idxmax(), who, "is no patient's id. Fill it in, or delete the row.")
    for name, synonyms in (("monitor", MONITOR), ("medication", MEDICATION)):
        context.use(table, column := table.find(*synonyms), name)
        rows[name] = text(table, column)
    for column in table.find_all(*_REMARKS):
        context.use(table, column, "remark")
    return rows.assign(file=table.name, row=rows.index)


def _spans(
    table: SourceTable, starts: tuple[str, ...], ends: tuple[str, ...], context: Context
) -> pd.DataFrame:
    rows = _names(table, context)
    for name, role, synonyms in (("first", "start_date", starts), ("last", "end_date", ends)):
        column = table.find(*synonyms)
        rows[name] = _span_days(table, column, context) if column else np.nan
        monitoring = table.find_all(*_MONITORED_FROM, *_MONITORED_TO)
        context.use(table, column, synonyms[0] if column in monitoring else role)
    if (backwards := rows["last"] < rows["first"]).any():
        problem = "comes before the row's start. Correct one of the two dates."
        raise table.error(backwards.idxmax(), str(table.find(*ends)), problem)
    return rows


def _span_days(table: SourceTable, column: str, context: Context) -> pd.Series:
    """NaN for an open end, which databases write as the year 9999. Other lost dates are slips."""
    written = text(table, column)
    unending = [said for said in written.unique() if (day := spelled(said)) and day.year == 9999]
    written = written.mask(written.isin(unending), "")
    days = context.days(with_column(table, column, written), column)
    if (lost := days.isna() & written.str.contains(r"\d")).any():
        raise table.error(lost.idxmax(), column, "is not a possible date. Correct it.")
    return days
