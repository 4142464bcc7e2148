"""Weights that keep a wild reading from dragging the mean, while the model stays Gaussian.

A reading's weight is its expected precision under `WildReadings`, given where the other readings
put it. An ordinary reading keeps a weight of exactly 1, so the error's sd keeps its meaning.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import expit

from margdlm.model.components.measurement import WildReadings
from margdlm.model.distributions import Floats
from margdlm.model.filtering import run_filter, with_readings
from margdlm.model.layout import Layout
from margdlm.model.records import Occasions, Records
from margdlm.model.system import System

_ROUNDS = 6
# A reading with a smaller chance of being wild is ordinary.
_NEGLIGIBLE = 0.05


def weighed(
    system: System, records: Records, *, in_turn: bool = False, exact: bool = False
) -> Records:
    """The records with their `spread`, found at the system's typical draw.

    Args:
        in_turn: Judge each reading by those before it alone, as a forecast must.
        exact: Give the same last digit whatever ran before, as a fit must.
    """
    wild = system.layout.find(WildReadings)
    if wild is None or not len(records.timeline.values):
        return records
    typical, y = system.typical, system.layout.modelled(records.timeline.values)
    packed = with_readings(system.layout, replace(records, spread=None))
    error = reading_errors(typical, Occasions.of_readings(records.timeline))[..., 0]
    spread = np.ones(len(y))
    for _ in range(_ROUNDS):
        packed = packed._replace(rows=packed.rows._replace(spread=spread))
        found = run_filter(typical, packed, smooth=not in_turn, may_interpret=not exact)
        residual, unsure = y - found.mean[..., 0], found.covariance[..., 0]
        if not in_turn:
            residual, unsure = left_out(residual, unsure, error * spread[:, None, None])
        # Readings recorded twice can drive the error to zero, and these covariances past rounding.
        with np.errstate(invalid="ignore"):
            as_wild = normal_log_density(residual, unsure + error * wild.times**2)
            odds = as_wild - normal_log_density(residual, unsure + error)
        chance = np.nan_to_num(expit(odds + np.log(wild.share / (1 - wild.share))))
        wanted = np.where(chance < _NEGLIGIBLE, 1, 1 / (1 - chance + chance / wild.times**2))
        if (wanted == spread).all():
            break
        # Of two readings that disagree, each blames the other, so weights go only part of the way.
        spread = wanted if in_turn else np.where(wanted == 1, 1, wanted**0.7 * spread**0.3)
    return replace(records, spread=spread)


def weighed_at(layout: Layout, point: Mapping[str, float], records: Records) -> Records:
    """As a fit weighed them. An empty `point` means that it did not."""
    if not point:
        return records
    columns = {name: np.array([value]) for name, value in point.items()}
    return weighed(System(layout, columns), records, exact=True)


def reading_errors(system: System, at: Occasions) -> Floats:
    """(occasion, outcome, outcome, draw) the covariance of an ordinary reading's error."""
    errors = system.dynamics.error
    return np.asarray(errors[at.clinic * (len(errors) - 1)])


def left_out(residual: Floats, smoothed: Floats, error: Floats) -> tuple[Floats, Floats]:
    """A reading's residual and the covariance of its mean, given the other readings alone.

    With R the error's covariance, and V and e the smoothed covariance and residual, leaving it out
    gives the residual R(R - V)⁻¹e, with covariance R(R - V)⁻¹R. Outcomes are the last axes.
    """
    measured = ~np.isnan(residual)
    both = measured[..., None] & measured[..., None, :]
    error = np.where(both, error, np.eye(residual.shape[-1]))
    widening = np.linalg.solve(error - np.where(both, smoothed, 0), error)
    apart = (np.nan_to_num(residual)[..., None] * widening).sum(axis=-2)
    return np.where(measured, apart, np.nan), error @ widening - error


def normal_log_density(error: Floats, cov: Floats) -> Floats:
    """(...) of errors (..., outcome) with covariance (..., outcome, outcome), passing over NaN."""
    total = np.zeros(error.shape[:-1])
    for k in range(error.shape[-1]):
        seen = ~np.isnan(error[..., k])
        own, variance = np.where(seen, error[..., k], 0), np.where(seen, cov[..., k, k], 1)
        total -= 0.5 * seen * (np.log(2 * np.pi * variance) + own**2 / variance)
        gain = seen[..., None] * cov[..., k] / variance[..., None]
        error = error - gain * own[..., None]
        cov = cov - gain[..., None] * cov[..., k, None, :]
    return total
