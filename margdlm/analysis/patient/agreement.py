"""How well patients' readings, taken together, agree with what a fit expects of them."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from margdlm.data.timeline import Timeline
from margdlm.model.arrays import Indices
from margdlm.model.distributions import Floats
from margdlm.model.filtering import run_filter
from margdlm.model.packing import Packed
from margdlm.model.system import System

# Whether readings fit is judged on one draw in this many, which is ample for a yes or no.
_JUDGED = 16


class Agreement(NamedTuple):
    """Of one patient.

    Attributes:
        level_chance: The chance that a patient's readings sit this far from expectation.
        scatter: Their mean squared surprise, which should be near 1.
        scatter_chance: The chance of more than that.
    """

    level_chance: float
    scatter: float
    scatter_chance: float


def judged_draws(system: System) -> Indices:
    return np.arange(0, system.draws, _JUDGED)


def agreements(system: System, timeline: Timeline, readings: Packed) -> list[Agreement]:
    gram = _gram(system, timeline, readings)
    counts = _totals(~np.isnan(timeline.values), timeline)
    score = gram[:, 0, 1:].mean(axis=-1)
    apart = gram[:, 0, 1:] - score[..., None]
    variance = gram[:, 1:, 1:].mean(axis=-1) + apart @ apart.swapaxes(1, 2) / gram.shape[-1]
    # An outcome that was never measured adds nothing to the distance.
    measured = counts > 0
    score = score * measured
    variance = np.where(measured[:, None] & measured[..., None], variance, np.eye(score.shape[1]))
    distance = (score * np.linalg.solve(variance, score[..., None])[..., 0]).sum(axis=1)
    count, total = np.maximum(counts.sum(axis=1), 1), gram[:, 0, 0]
    columns = (
        chdtrc(np.maximum(measured.sum(axis=1), 1), distance),
        total.mean(axis=1) / count,
        chdtrc(count[:, None], total).mean(axis=1),
    )
    return list(map(Agreement._make, np.column_stack(columns).tolist()))


def _gram(system: System, timeline: Timeline, readings: Packed) -> Floats:
    """(patient, 1 + outcome, 1 + outcome, some draws) Z'V⁻¹Z, where Z's first column is the
    readings less their expectation, and the others are a lasting shift of 1 in each outcome."""
    judged, columns = judged_draws(system), 1 + len(timeline.outcomes)
    shifted = system.take(judged).with_shifts()
    found = run_filter(shifted, readings, np.tile(judged, columns), innovations=True)
    white = found.innovation * np.sqrt(found.precision)
    white = white.reshape(-1, columns - 1, columns, len(judged))
    white[:, :, 1:] = white[:, :, :1] - white[:, :, 1:]
    return _totals(np.einsum("rkad,rkbd->rabd", white, white), timeline)


def _totals(by_reading: np.ndarray, timeline: Timeline) -> Floats:
    totals, read = np.zeros((len(timeline), *by_reading.shape[1:])), timeline.reading_counts > 0
    totals[read] = np.add.reduceat(by_reading, timeline.reading_start[:-1][read], dtype=float)
    return totals
