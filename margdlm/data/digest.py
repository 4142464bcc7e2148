"""A fingerprint of a cohort's every cell, from which no cell can be read back."""

import hashlib
import json

import numpy as np
import pandas as pd

from margdlm.data.cohort import READING_DETAILS, Cohort


def cohort_digest(cohort: Cohort) -> str:
    """Of all but the details, which came after the first saved fits."""
    daily = cohort.adherence.drop(columns=list(cohort.derived_amounts), errors="ignore")
    readings = cohort.readings.drop(columns=list(READING_DETAILS), errors="ignore")
    return _digest(b"dated" if cohort.dated else b"numbered", cohort.patients, daily, readings)


def details_digest(cohort: Cohort) -> str:
    """Of the readings' settings and times, and the prescribed amounts."""
    amounts = [name for name in cohort.adherence if name == "dose" or name.startswith("dose_")]
    details = [name for name in READING_DETAILS if name in cohort.readings]
    return _digest(b"details", cohort.adherence[amounts], cohort.readings[details])


def _digest(start: bytes, *tables: pd.DataFrame) -> str:
    digest = hashlib.sha256(start)
    for table in tables:
        digest.update(json.dumps([len(table), *map(str, table.columns)]).encode())
        for _, column in table.items():
            if pd.api.types.is_numeric_dtype(column):
                values = column.to_numpy("<f8", na_value=np.nan)
                # NaN and zero each have more than one bit pattern.
                digest.update(np.where(np.isnan(values), np.inf, values + 0.0).tobytes())
            else:
                codes, levels = pd.factorize(column)
                digest.update(json.dumps([str(level) for level in levels]).encode())
                digest.update(codes.astype("<i8").tobytes())
    return digest.hexdigest()
