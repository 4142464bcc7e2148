"""One row of covariates for each patient."""

from typing import Any

import numpy as np
import pandas as pd

from margdlm.readers.assembly.stack import Stack
from margdlm.readers.containers.typed import cell_text
from margdlm.readers.notes import Notes


def assemble_patients(rows: Stack, notes: Notes) -> pd.DataFrame:
    columns: dict[str, Any] = {"patient_id": rows.ids}
    clashing = np.zeros(len(rows), dtype=bool)
    repeated = pd.Series(rows.patient).duplicated().any()
    for name in rows.frame.columns if len(rows.files) else ():
        values = _one_type(rows.frame[name])
        if repeated:
            clash = (values.groupby(rows.patient).transform("nunique") > 1).to_numpy()
            what = f"row(s) contradict another on the same patient's {name}, which is left unknown."
            rows.note(notes, "left out", clash & values.notna(), what)
            clashing |= clash
            values = values.where(~clash)
        first = values.groupby(rows.patient).first() if repeated else values.set_axis(rows.patient)
        columns[name] = first.reindex(range(len(rows.ids))).array
    again = pd.DataFrame({"piece": rows.piece, "patient": rows.patient}).duplicated()
    rows.note(notes, "left out", again & ~clashing, "row(s) repeat a patient, who counts once.")
    if len(rows) and len(absent := rows.ids.delete(np.unique(rows.patient))):
        message = (
            f"{len(absent):,} patient(s) are not in the patients' table. They are kept, with their "
            "covariates unknown."
        )
        notes.add("flagged", message, patients=absent)
    return pd.DataFrame(columns)


def _one_type(values: "pd.Series[Any]") -> "pd.Series[Any]":
    """Float, or else text: one file may have numbers where another has words."""
    if values.dtype == object:
        values = values.infer_objects()
    if pd.api.types.is_numeric_dtype(values) or values.isna().all():
        return values.astype(float)
    return values.map(cell_text, na_action="ignore").astype("str")
