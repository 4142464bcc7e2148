"""The checks that span tables, and the cohort's default columns."""

from collections import defaultdict
from dataclasses import replace

import pandas as pd

from margdlm.data.cohort import Cohort, Columns
from margdlm.errors import InputError
from margdlm.readers.assembly.adherence import assemble_adherence
from margdlm.readers.assembly.amounts import in_common_units
from margdlm.readers.assembly.defaults import default_columns, why_no_covariate
from margdlm.readers.assembly.ids import join_ids
from margdlm.readers.assembly.patients import assemble_patients
from margdlm.readers.assembly.readings import assemble_readings
from margdlm.readers.assembly.stack import stack
from margdlm.readers.labels import Stated
from margdlm.readers.layouts.parts import Parts, Piece
from margdlm.readers.notes import Notes


def assemble(
    parts: Parts,
    notes: Notes,
    exclude_flagged: bool = False,
    simulated: bool = False,
    stated: Stated | None = None,
) -> Cohort:
    daily, units, derived = in_common_units(parts.adherence, stated, notes)
    kinds = [
        [keyed for piece in pieces if len((keyed := _with_keys(piece, notes)).frame)]
        for pieces in (parts.patients, daily, parts.readings)
    ]
    given, kept = (sum(len(p.frame) for p in pieces) for pieces in (parts.readings, kinds[2]))
    notes.readings_left_out["No usable id or date"] += given - kept
    dated = _is_dated(kinds[1] + kinds[2])
    ids, positions = join_ids(kinds[0], kinds[1], kinds[2], notes)
    if ids.empty:
        raise _nothing_left(notes)
    each = iter(positions)
    people, days, measured = (stack(pieces, [next(each) for _ in pieces], ids) for pieces in kinds)
    patients = assemble_patients(people, notes)
    adherence = assemble_adherence(days, notes)
    readings = assemble_readings(measured, exclude_flagged, notes)
    if len(days) and len(measured) and set(days.patient).isdisjoint(measured.patient):
        message = "No patient has both doses and readings. Check that the files use the same ids."
        notes.add("flagged", message)
    chosen = stated.defaults if stated else None
    defaults = _defaults(parts, chosen, patients, adherence, readings, notes)
    named = {name for piece in daily for name in piece.medications or ("",)}
    sole = named.pop() if len(named) == 1 else ""
    report = notes.report()
    return Cohort(
        patients, adherence, readings, dated, defaults, report, simulated, units, derived, sole
    )


def _with_keys(piece: Piece, notes: Notes) -> Piece:
    """Whoever made a day unknown has said why, so only rows with no id are reported here."""
    frame = piece.frame
    nameless = (frame["patient_id"].isna() | (frame["patient_id"] == "")).to_numpy()
    if nameless.any():
        message = f"{nameless.sum():,} row(s) have no patient's id, and are left out."
        notes.add("left out", message, piece.file, frame.index[nameless])
    kept = ~nameless & frame["day"].notna().to_numpy() if "day" in frame else ~nameless
    return piece if kept.all() else replace(piece, frame=frame[kept])


def _is_dated(pieces: list[Piece]) -> bool:
    files = {piece.dated: piece.file or "another table" for piece in pieces}
    if len(files) > 1:
        raise InputError(
            f"{files[True]} has dates, but {files[False]} has day numbers, and nothing says which "
            "date is day 1. Give every table a 'date' column, or every table a 'day' column."
        )
    return False not in files


def _nothing_left(notes: Notes) -> InputError:
    reasons = [f for f in notes.report().findings if f.kind == "left out"][:3]
    why = "".join(f" {f.file}: {f.message}" if f.file else f" {f.message}" for f in reasons)
    return InputError(
        f"The input holds no row of data that can be used.{why} Give files with a row for each "
        "dose day or reading; docs/data.md shows their layout."
    )


def _defaults(
    parts: Parts,
    stated: Columns | None,
    patients: pd.DataFrame,
    adherence: pd.DataFrame,
    readings: pd.DataFrame,
    notes: Notes,
) -> Columns:
    usual = default_columns(patients, adherence, readings)
    offered = {
        name
        for piece in parts.patients
        for name in (piece.frame.columns if piece.covariates is None else piece.covariates)
    }
    inputs = parts.inputs or ()
    if stated is not None:
        offered, inputs = set(stated.covariates), stated.inputs
    unused: dict[str, list[str]] = defaultdict(list)
    for name in patients.columns[1:]:
        if name not in usual.covariates:
            unused[why_no_covariate(name, patients[name]) or ""].append(name)
        elif name not in offered:
            unused["not among this cohort's default columns"].append(name)
    for reason, names in unused.items():
        notes.add("assumed", f"Not a covariate unless chosen, being {reason}: {', '.join(names)}.")
    outcomes = tuple(name for name in (stated.outcomes if stated else ()) if name in readings)
    return Columns(
        outcomes or usual.outcomes,
        tuple(name for name in inputs if name in adherence) or usual.inputs,
        tuple(name for name in usual.covariates if name in offered),
    )
