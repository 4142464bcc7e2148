"""Files or DataFrames to a cohort: containers, cells, layouts, doses to days, and assembly."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd

from margdlm.data.cohort import Cohort
from margdlm.errors import InputError
from margdlm.readers.assembly.assemble import assemble
from margdlm.readers.cells.context import Context
from margdlm.readers.containers.opening import Opened, open_tables
from margdlm.readers.containers.sources import Source, Upload
from margdlm.readers.containers.typed import table_from_frame
from margdlm.readers.days.judging import judge_days
from margdlm.readers.layouts.parts import Parts
from margdlm.readers.layouts.plain.wide import is_wide
from margdlm.readers.layouts.recognition import KNOWN_FORMATS, recognise
from margdlm.readers.notes import Notes
from margdlm.readers.options import ReadOptions

__all__ = ["ReadOptions", "Source", "Upload", "cohort_from_frames", "read_cohort", "read_tables"]

Roles = dict[str, dict[str, str]]


def read_cohort(sources: Source | Sequence[Source], options: ReadOptions | None = None) -> Cohort:
    """Read any mix of files, folders, zips and uploads."""
    options = options or ReadOptions()
    if isinstance(sources, str | os.PathLike | Upload):
        sources = [sources]
    with within_memory():
        return read_tables(open_tables(sources, options.encoding), options)


def cohort_from_frames(
    patients: pd.DataFrame | None = None,
    adherence: pd.DataFrame | None = None,
    readings: pd.DataFrame | None = None,
    *,
    options: ReadOptions | None = None,
    simulated: bool = False,
) -> Cohort:
    """Read the plain form's tables, with every check that files get. Rows count from 1."""
    notes, opened = Notes(), Opened(simulated=simulated)
    for kind, frame in (("patients", patients), ("adherence", adherence), ("readings", readings)):
        if frame is None:
            continue
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"{kind} is a {type(frame).__name__}. Give a pandas DataFrame.")
        indexed = [name for name in frame.index.names if name and name not in frame.columns]
        table = table_from_frame(kind, frame.reset_index(indexed) if indexed else frame, notes)
        wide = kind == "adherence" and is_wide(table)
        opened.tables.append(replace(table, format="wide" if wide else kind))
    opened.findings = notes.report().findings
    return read_tables(opened, options or ReadOptions())


def read_tables(opened: Opened, options: ReadOptions, roles: Roles | None = None) -> Cohort:
    """`roles` is filled with what each table's columns were taken for, even if reading fails."""
    notes = Notes()
    tables = recognise(opened, options.mapping, notes)
    context = Context(tables, options)
    context.roles = {} if roles is None else roles
    context.notes.extend(notes.report().findings + opened.findings)
    context.text_columns = opened.stated.text if opened.stated else ()
    by_reader = defaultdict(list)
    for table in tables:
        by_reader[KNOWN_FORMATS[table.format].read].append(table)
    parts = Parts()
    for read, own in by_reader.items():
        parts.add(read(own, context))
    parts.adherence += judge_days(parts, context)
    return assemble(parts, context.notes, options.exclude_flagged, opened.simulated, opened.stated)


@contextmanager
def within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(
            "The input is too large for this machine's memory. Keep only the patients, period "
            "and columns that you need."
        ) from None
