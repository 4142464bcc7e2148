"""Adverse events, which are recognised so that they never pass for openings or covariates."""

from collections.abc import Sequence

from margdlm.readers.cells.context import Context
from margdlm.readers.layouts.parts import Format, Parts
from margdlm.readers.layouts.plain.adherence import has_doses
from margdlm.readers.layouts.plain.readings import has_pressures
from margdlm.readers.table import SourceTable


def _recognises(table: SourceTable) -> bool:
    listed = table.has("adverse event", "adverse event grade", "date")
    return listed and not (has_doses(table) or has_pressures(table))


def _read(tables: Sequence[SourceTable], context: Context) -> Parts:
    for table in tables:
        context.notes.add("left out", "Adverse events play no part in the model.", table)
    return Parts()


FORMAT = Format("adverse-events", "Adverse events (not used)", _recognises, _read)
