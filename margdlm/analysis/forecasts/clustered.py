"""Standard errors that treat the patient, not the reading, as the independent unit."""

from typing import NamedTuple

import numpy as np

from margdlm.model.arrays import Indices
from margdlm.model.distributions import Floats


class ClusteredMean(NamedTuple):
    value: float
    se: float


def clustered_mean(values: Floats, patient: Indices) -> ClusteredMean:
    """The mean over readings, passing over NaN. With fewer than two patients it has no error."""
    seen = ~np.isnan(values)
    if not seen.any():
        return ClusteredMean(np.nan, np.nan)
    mean, count = float(values[seen].mean()), len(np.unique(patient[seen]))
    if count < 2:
        return ClusteredMean(mean, np.nan)
    totals = np.bincount(patient[seen], values[seen] - mean)
    return ClusteredMean(mean, float(np.sqrt(totals @ totals * count / (count - 1)) / seen.sum()))
