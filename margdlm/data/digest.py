"""A fingerprint of a cohort's every cell, from which no cell can be read back."""

import hashlib
import json

import numpy as np
import pandas as pd

from margdlm.data.cohort import Cohort


def cohort_digest(cohort: Cohort) -> str:
    digest = hashlib.sha256(b"dated" if cohort.dated else b"numbered")
    daily = cohort.adherence.drop(columns=list(cohort.derived_amounts), errors="ignore")
    for table in (cohort.patients, daily, cohort.readings):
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
