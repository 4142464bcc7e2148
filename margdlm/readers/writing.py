"""A cohort to the plain form, which reads back as the same cohort.

`cohort.json` is written only where the tables alone would read back differently. It names the
default columns, and the covariates that are text though they look like numbers. Text that a
spreadsheet would run as a formula is written after an apostrophe, which reading removes.
"""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from margdlm.data.cohort import Cohort
from margdlm.errors import InputError
from margdlm.files import write_files, zipped
from margdlm.readers.assembly.defaults import default_columns
from margdlm.readers.cells.covariates import may_pass_for_numbers
from margdlm.readers.containers.typed import cell_text
from margdlm.readers.labels import (
    DEFAULTS_FILE,
    SIMULATED_FILE,
    SIMULATED_TEXT,
    Stated,
    stated_json,
)

TABLES = ("patients", "adherence", "readings")
# A spreadsheet would run these as formulas. Reading takes one apostrophe off again.
_FORMULA = re.compile(r"'*\s*[=+\-@]|'+0\d+$")
_SIGNED_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")


def plain_frames(cohort: Cohort) -> dict[str, pd.DataFrame]:
    """The three tables, with `date` in place of `day` if the cohort has dates, and HH:MM."""
    frames = {name: getattr(cohort, name).copy() for name in TABLES}
    if "time" in (readings := frames["readings"]):
        readings["time"] = clock_text(readings["time"])
    for name in TABLES[1:] if cohort.dated else ():
        dates = frames[name]["day"].to_numpy().astype("datetime64[D]")
        frames[name] = frames[name].assign(day=dates).rename(columns={"day": "date"})
    return frames


def clock_text(minutes: "pd.Series[float]") -> "pd.Series[str]":
    clocks = {m: f"{m // 60:02.0f}:{m % 60:02.0f}" for m in minutes.dropna().unique()}
    return minutes.map(clocks).astype("str")


def plain_files(cohort: Cohort) -> dict[str, bytes]:
    """Each file's name and content. A table with no rows has no file."""
    files = {
        f"{name}.csv": _csv(frame) for name, frame in plain_frames(cohort).items() if len(frame)
    }
    text = cohort.patients.iloc[:, 1:].select_dtypes(exclude="number")
    stated = Stated(
        cohort.defaults,
        tuple(name for name in text if may_pass_for_numbers(text[name])),
        dict(cohort.dose_units),
        cohort.derived_amounts,
    )
    if stated != Stated(default_columns(cohort.patients, cohort.adherence, cohort.readings)):
        files[DEFAULTS_FILE] = stated_json(stated).encode()
    if cohort.simulated:
        files[SIMULATED_FILE] = SIMULATED_TEXT.encode()
    return files


def write_cohort(cohort: Cohort, folder: Path | str) -> None:
    """Refuses a folder with files of another cohort that would be read along with this one."""
    files = plain_files(cohort)
    for name in (*(f"{table}.csv" for table in TABLES), DEFAULTS_FILE, SIMULATED_FILE):
        if name not in files and os.path.lexists(Path(folder, name)):
            raise InputError(
                f"{Path(folder, name)} is from another cohort, and would be read as part of this "
                "one. Move it away, or choose another folder."
            )
    write_files(Path(folder), files)


def cohort_zip(cohort: Cohort) -> bytes:
    return zipped(plain_files(cohort))


def _csv(frame: pd.DataFrame) -> bytes:
    """Each distinct value is spelled once, which makes millions of rows quick."""
    columns = []
    for name, values in frame.items():
        codes, distinct = pd.factorize(values)
        texts = pa.array([_cell(name), "", *map(_cell, distinct)], pa.large_string())
        columns.append(texts.take(np.concatenate([[0], codes + 2])))
    comma, end, nothing = (pa.scalar(text, pa.large_string()) for text in (",", "\n", ""))
    lines = pc.binary_join_element_wise(pc.binary_join_element_wise(*columns, comma), nothing, end)
    return lines.buffers()[2].to_pybytes()[: pc.sum(pc.binary_length(lines)).as_py()]


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return cell_text(value)
    if _FORMULA.match(value) and not _SIGNED_NUMBER.fullmatch(value):
        value = "'" + value
    return '"' + value.replace('"', '""') + '"' if re.search(r'[",;|\t\n\r]', value) else value
