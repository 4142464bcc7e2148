"""Which of the plain form's tables a table is, and the reading of them all."""

from collections.abc import Sequence
from dataclasses import replace

from margdlm.readers import headers
from margdlm.readers.cells.context import Context
from margdlm.readers.headers import role_of, words
from margdlm.readers.layouts.owners import FileOwners
from margdlm.readers.layouts.parts import KEYS, Format, Parts
from margdlm.readers.layouts.plain.adherence import (
    dose_columns,
    has_doses,
    is_yes_no,
    read_adherence,
)
from margdlm.readers.layouts.plain.diary import has_several_medications
from margdlm.readers.layouts.plain.keys import has_date_in_parts, read_keys, when_column
from margdlm.readers.layouts.plain.other_columns import (
    is_label,
    is_numeric,
    is_row_names,
    note_unused,
)
from margdlm.readers.layouts.plain.patients import read_patients
from margdlm.readers.layouts.plain.readings import has_pressures, pressure_columns, read_readings
from margdlm.readers.layouts.plain.visits import has_visits, read_visits
from margdlm.readers.layouts.plain.wide import day_columns, is_wide, read_wide
from margdlm.readers.table import SourceTable

# A name such as patient_readings is of the kind that is listed first.
_NAMES = {
    "adherence": {"adherence", "doses", "dosing", "compliance"},
    "readings": {
        "readings",
        "reading",
        "bp",
        "pressure",
        "pressures",
        "vitals",
        "outcomes",
        "measurements",
    },
    "patients": {"patients", "subjects", "participants", "demographics", "baseline", "covariates"},
}
_OF_DOSES = frozenset(
    ["pill", "pills", "tablets", "dose", "doses", "bottle", "battery", "adherence"]
)


def kind_by_name(table: SourceTable) -> str | None:
    named = words(table.stem)
    return next((kind for kind, names in _NAMES.items() if not names.isdisjoint(named)), None)


def _is_daily(table: SourceTable) -> bool:
    """With no ids, only doses or pressures show that a table is a person's record."""
    keyed = _has_id(table) or has_doses(table) or has_pressures(table)
    return keyed and not _is_named_patients(table) and when_column(table) is not None


def _has_id(table: SourceTable) -> bool:
    return table.find(*headers.PATIENT_ID) is not None


def _has_one_row_each(table: SourceTable, share: float = 0.5) -> bool:
    """Whether most patients have one row. A few repeats are duplicates, for the report."""
    if (column := table.find(*headers.PATIENT_ID)) is None:
        return False
    ids = table.cells[column]
    return ids.nunique() > share * len(ids) or not len(ids)


def _is_named_patients(table: SourceTable) -> bool:
    return kind_by_name(table) == "patients" and _has_one_row_each(table)


def _is_wide(table: SourceTable) -> bool:
    """Among a patients' table's covariates, d1 and d2 are no days."""
    return is_wide(table) and (kind_by_name(table) != "patients" or day_columns(table)[1])


def _is_combined(table: SourceTable) -> bool:
    return has_doses(table) and has_pressures(table) and _is_daily(table)


def _is_adherence(table: SourceTable) -> bool:
    # The plain form may hold other daily inputs alone; an id and a time alone are openings.
    plain = table.stem.lower() == "adherence" and table.find("date", "day") is not None
    others = plain and any(role_of(column) is None for column in table.columns)
    return (has_doses(table) or others) and _is_daily(table)


def _is_readings(table: SourceTable) -> bool:
    return (kind_by_name(table) == "readings" or has_pressures(table)) and _is_daily(table)


def _is_visits(table: SourceTable) -> bool:
    return has_visits(table) and kind_by_name(table) != "patients"


def measurements(table: SourceTable) -> list[str]:
    """In a dated table that is no other kind, the columns that could be outcomes."""
    if not _is_daily(table):
        return []
    return [
        column
        for column in table.columns
        if role_of(column) is None
        and _OF_DOSES.isdisjoint(words(column))
        and not (is_label(column) or is_row_names(table, column))
        and is_numeric(cells := table.cells[column])
        and not (is_yes_no(cells) or cells.nunique() < 2)
    ]


def _is_patients(table: SourceTable) -> bool:
    if kind_by_name(table) == "patients":
        return _has_id(table) and (_has_one_row_each(table) or not _is_daily(table))
    return (
        kind_by_name(table) is None
        and _has_one_row_each(table, 0.9 if _is_daily(table) else 0.5)
        and not has_doses(table)
    )


def _read(tables: Sequence[SourceTable], context: Context) -> Parts:
    parts = Parts()
    daily = [t for t in tables if t.format in ("adherence", "readings", "combined")]
    # Where some tables have only day numbers, those that have both must use them too.
    numbered = [t for t in daily if t.find(*headers.DAY) and not has_date_in_parts(t)]
    prefer_days = len(numbered) == len(daily) and not all(t.find(*headers.DATE) for t in daily)
    apart = has_several_medications([t for t in daily if t.format != "readings"], context)
    owners = FileOwners(context)
    for table in tables:
        used = context.roles.setdefault(table.name, {})
        if table.format == "patients":
            parts.patients.append(read_patients(table, list(table.columns), context))
        elif table.format in ("wide", "wide-readings"):
            if table.format == "wide":
                parts.adherence.append(read_wide(table, context))
            else:
                parts.readings += read_visits(table, context)
            if rest := [column for column in table.columns if column not in used]:
                parts.patients.append(read_patients(table, rest, context))
        else:
            _read_daily(owners.owned(table), prefer_days, apart, parts, context)
        note_unused(table, context)
    return parts


def _read_daily(
    table: SourceTable, prefer_days: bool, apart: bool, parts: Parts, context: Context
) -> None:
    keys = read_keys(table, context, prefer_days)
    columns = [column for column in table.columns if column not in keys.columns]
    if table.format == "adherence":
        parts.adherence.append(read_adherence(table, keys, columns, context, apart))
    elif table.format == "readings":
        parts.readings += read_readings(table, keys, columns, context)
    else:
        doses = list(dose_columns(table))
        parts.adherence.append(read_adherence(table, keys, doses, context, apart))
        others = [column for column in columns if column not in doses]
        alone = table.name in context.owners
        fixed = [] if alone else _same_for_each_patient(table, keys.columns[0], others)
        (piece,) = read_readings(table, keys, [c for c in others if c not in fixed], context)
        values = piece.frame.columns.difference(KEYS)
        measured = piece.frame.dropna(subset=values, how="all")
        parts.readings.append(replace(piece, frame=measured))
        if fixed:
            firsts = replace(table, cells=table.cells.drop_duplicates([keys.columns[0], *fixed]))
            parts.patients.append(read_patients(firsts, fixed, context))


def _same_for_each_patient(table: SourceTable, who: str, columns: list[str]) -> list[str]:
    """In one table of everything, the columns that are baseline covariates."""
    candidates = [
        c for c in columns if c not in pressure_columns(table) + table.find_all(*headers.UNIT)
    ]
    counts = table.cells[candidates].replace("", None).groupby(table.cells[who]).nunique()
    return [column for column in candidates if counts[column].max() == 1]


_KEYS = ("patient_id", "date", "day", "time")
_DOSES = ("adherent", "missed", "prescribed", "medication")
_PRESSURES = ("sbp", "dbp", "bp", "unit", "setting")
PLAIN_FORMATS = (
    Format(
        "wide",
        "Adherence, a column for each day",
        _is_wide,
        _read,
        roles=("patient_id", "start date"),
    ),
    Format(
        "combined",
        "Daily adherence with readings",
        _is_combined,
        _read,
        roles=(*_KEYS, *_DOSES, *_PRESSURES),
    ),
    Format("adherence", "Daily adherence", _is_adherence, _read, roles=(*_KEYS, *_DOSES)),
    Format(
        "wide-readings",
        "Readings, columns for each visit",
        _is_visits,
        _read,
        roles=("patient_id",),
    ),
    Format("readings", "Readings", _is_readings, _read, roles=(*_KEYS, *_PRESSURES)),
    Format("patients", "Patients' covariates", _is_named_patients, _read, roles=("patient_id",)),
)
# Any other table with a row for each patient, once no export format has claimed it.
LAST_RESORT = replace(PLAIN_FORMATS[-1], recognises=_is_patients)
