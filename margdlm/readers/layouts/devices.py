"""Lists of openings and the tables that go with them, read together into adherent days."""

from collections.abc import Callable, Sequence

from margdlm.readers.cells.context import Context
from margdlm.readers.layouts import adheretech, auxiliary, ecap, log_kinds, logs, mems, simplemed
from margdlm.readers.layouts.dose_log import DoseLog
from margdlm.readers.layouts.event_lists import ListReader
from margdlm.readers.layouts.fhir import administrations
from margdlm.readers.layouts.owners import FileOwners
from margdlm.readers.layouts.parts import Format, Parts
from margdlm.readers.layouts.plain.other_columns import note_unused
from margdlm.readers.layouts.plain.patients import read_patients
from margdlm.readers.table import SourceTable

_LISTS: dict[str, Callable[[SourceTable, ListReader], None]] = {
    "mems": mems.read,
    "adheretech": adheretech.read,
    "ecap": ecap.read,
    "simplemed": simplemed.read,
    "dose-log": logs.read,
    "openings": logs.read,
    "timestamps": logs.read_loosely,
}
_AUXILIARY: dict[str, Callable[[SourceTable, DoseLog, Context], None]] = {
    "regimen": auxiliary.read_regimen,
    "periods": auxiliary.read_periods,
    "gaps": auxiliary.read_gaps,
    "spans": auxiliary.read_spans,
    "corrections": auxiliary.read_corrections,
    "monitors": auxiliary.read_medications,
}


def read(tables: Sequence[SourceTable], context: Context) -> Parts:
    lists = [table for table in tables if table.format not in _AUXILIARY]
    others = [table for table in tables if table.format in _AUXILIARY]
    if not lists:
        return _without_openings(others, context)
    parts, log = Parts(), DoseLog()
    reader = ListReader(log, context, FileOwners(context))
    for table in lists:
        if table.format in _LISTS:
            _LISTS[table.format](table, reader)
    administrations.read([table for table in lists if table.format not in _LISTS], reader)
    for table in others:
        _AUXILIARY[table.format](table, log, context)
        if covariates := auxiliary.covariate_table(table, context):
            parts.patients.append(read_patients(covariates, list(covariates.columns), context))
    for table in tables:
        if table.format not in ("mems", "adheretech", "ecap", "simplemed", administrations.KEY):
            note_unused(table, context)
    parts.readings += reader.readings
    if log.events:
        log.file = lists[0].name if len(lists) == 1 else ""
        parts.dose_logs.append(log)
    return parts


def _without_openings(tables: Sequence[SourceTable], context: Context) -> Parts:
    parts = Parts()
    for table in tables:
        if auxiliary.covariate_table(table, context):
            message = "The input has no list of openings, so this is read as patients' covariates."
            context.notes.add("read", message, table)
            parts.patients.append(read_patients(table, list(table.columns), context))
        else:
            message = (
                "Regimens, monitored periods, gaps and corrections apply to lists of openings, and "
                "the input has none. In a table of daily adherence, leave unmonitored days empty."
            )
            context.notes.add("left out", message, table)
    return parts


_SPAN = auxiliary.SPAN_ROLES
VENDOR_FORMATS = (
    Format("mems", "MEMS openings", mems.recognises, read, roles=("patient_id", "date", "time")),
    Format("adheretech", "AdhereTech doses", adheretech.recognises, read, roles=("patient_id",)),
    Format("ecap", "eCAP openings", ecap.recognises, read, roles=("patient_id",)),
    Format("simplemed", "SimpleMed events", simplemed.recognises, read, roles=("patient_id",)),
)
DOSE_LOG = Format("dose-log", "A log of doses", log_kinds.is_dose_log, read, roles=logs.ROLES)
OPENING_FORMATS = (
    Format(
        "corrections",
        "Corrections to openings",
        auxiliary.is_corrections,
        read,
        roles=auxiliary.CORRECTION_ROLES,
    ),
    Format("openings", "Openings", log_kinds.recognises, read, roles=logs.ROLES),
    Format(
        "regimen", "Prescribed doses", auxiliary.is_regimen, read, roles=auxiliary.REGIMEN_ROLES
    ),
    Format("gaps", "Gaps in monitoring", auxiliary.is_gaps, read, roles=_SPAN),
    Format("periods", "Monitored periods", auxiliary.is_periods, read, roles=_SPAN),
    Format(
        "monitors", "Medication in each monitor", auxiliary.is_medications, read, roles=_SPAN[:3]
    ),
    Format("spans", "Spans of days, unexplained", auxiliary.is_spans, read, roles=_SPAN),
    Format(
        "timestamps",
        "Timestamps, taken for openings",
        log_kinds.recognises_loosely,
        read,
        fallback=True,
        roles=logs.ROLES,
    ),
)
