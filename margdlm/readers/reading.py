"""Files or DataFrames to a cohort: containers, cells, layouts, doses to days, and assembly."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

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
from margdlm.readers.layouts.recognition import KNOWN_FORMATS, place, readable
from margdlm.readers.notes import Notes
from margdlm.readers.options import ReadOptions
from margdlm.readers.table import SourceTable, listed

__all__ = [
    "ReadOptions",
    "Source",
    "Upload",
    "cohort_from_frames",
    "read_cohort",
    "read_one_patient",
    "read_tables",
]


@dataclass
class ReadingTrail:
    """How far a reading came, for the user to see even if it failed.

    Attributes:
        placed: Each opened table as it was recognised.
        roles: By table, what each column was taken for.
        owners: By table, the patient of one that has no ids.
    """

    placed: list[SourceTable | InputError] = field(default_factory=list)
    roles: dict[str, dict[str, str]] = field(default_factory=dict)
    owners: dict[str, str] = field(default_factory=dict)
    parts: Parts = field(default_factory=Parts)


def read_cohort(sources: Source | Sequence[Source], options: ReadOptions | None = None) -> Cohort:
    """Read any mix of files, folders, zips and uploads."""
    options = options or ReadOptions()
    if isinstance(sources, str | os.PathLike | Upload):
        sources = [sources]
    with within_memory():
        return read_tables(open_tables(sources, options.encoding), options)


def read_one_patient(
    sources: Source | Sequence[Source], options: ReadOptions | None = None
) -> Cohort:
    """Read one person's readings, doses or both. The files need no id."""
    cohort = read_cohort(sources, options)
    if len(ids := cohort.patients["patient_id"].tolist()) > 1:
        raise InputError(
            f"These files are of {len(ids):,} people ({listed(ids, 4)}), going by their ids or "
            "their names. Give one person's files. If they are all one person's, give them the "
            "same id, or put the same name in each file's name."
        )
    return cohort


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


def read_tables(opened: Opened, options: ReadOptions, trail: ReadingTrail | None = None) -> Cohort:
    trail, notes, options = trail or ReadingTrail(), Notes(), options.answered()
    trail.placed = place(opened, options.mapping)
    tables = readable(trail.placed, opened, options.mapping, notes)
    context = Context(tables, options)
    context.roles, context.owners = trail.roles, trail.owners
    context.notes.extend(notes.report().findings + opened.findings)
    context.text_columns = opened.stated.text if opened.stated else ()
    by_reader = defaultdict(list)
    for table in tables:
        by_reader[KNOWN_FORMATS[table.format].read].append(table)
    parts = trail.parts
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
