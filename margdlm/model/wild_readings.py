"""Weights that keep a wild reading from dragging the mean, while the model stays Gaussian.

A reading's weight is its expected precision under `WildReadings`, given where the other readings
put it. An ordinary reading keeps a weight of exactly 1, so the error's sd keeps its meaning.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from margdlm.data.timeline import gather, owners
from margdlm.model.components.measurement import WildReadings
from margdlm.model.distributions import Floats
from margdlm.model.filtering import run_filter, with_readings
from margdlm.model.layout import Layout
from margdlm.model.records import Occasions, Records
from margdlm.model.system import System

_ROUNDS, _FULL_STEPS = 6, 2
# A patient is done when no weight changes by more than this, in logs.
_SETTLED = 0.2
# A reading with a smaller chance of being wild is ordinary.
_NEGLIGIBLE = 0.05
# Were more than a tenth wild, it is the model that would be wrong.
_SHARE_ROUNDS, _LARGEST_SHARE = 10, 0.1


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
    typical, timeline = system.typical, records.timeline
    spread, unsettled = np.ones(len(timeline.values)), np.flatnonzero(timeline.reading_counts)
    for attempt in range(_ROUNDS):
        so_far, moved = replace(records, spread=spread.copy()), np.zeros(len(spread), bool)
        for patients in records.batches(unsettled):
            own = gather(timeline.reading_start, patients)[1]
            evidence = _evidence(typical, wild, so_far.select(patients), in_turn, exact)
            chance = expit(evidence + logit(wild.share))
            wanted = np.where(chance < _NEGLIGIBLE, 1, 1 / (1 - chance + chance / wild.times**2))
            moved[own] = np.abs(np.log(wanted / spread[own])) > _SETTLED
            # Of two readings that disagree, each blames the other, so weights end by small steps.
            if attempt >= _FULL_STEPS and not in_turn:
                wanted = np.where(wanted == 1, 1, wanted**0.7 * spread[own] ** 0.3)
            spread[own] = wanted
        if not len(unsettled := np.unique(owners(timeline.reading_start)[moved])):
            break
    return replace(records, spread=spread)


def _evidence(
    typical: System, wild: WildReadings, records: Records, in_turn: bool, exact: bool
) -> Floats:
    """The log of how much likelier each reading is if wild, given the others and their spreads."""
    y = typical.layout.modelled(records.timeline.values)
    error = reading_errors(typical, Occasions.of_readings(records.timeline))[..., 0]
    packed = with_readings(typical.layout, records)
    found = run_filter(typical, packed, smooth=not in_turn, may_interpret=not exact)
    residual, unsure = y - found.mean[..., 0], found.covariance[..., 0]
    if not in_turn:
        residual, unsure = left_out(residual, unsure, error * records.spreads[:, None, None])
    # Readings recorded twice can drive the error to zero, and these covariances past rounding.
    with np.errstate(invalid="ignore"):
        as_wild = normal_log_density(residual, unsure + error * wild.times**2)
        odds = as_wild - normal_log_density(residual, unsure + error)
    return np.where(np.isnan(odds), -np.inf, odds)


def weighed_at(layout: Layout, point: Mapping[str, float], records: Records) -> Records:
    """As a fit weighed them. An empty `point` means that it did not."""
    return weighed(_system_at(layout, point), records, exact=True) if point else records


def with_wild_share(layout: Layout, point: Mapping[str, float], records: Records) -> Layout:
    """With the share of wild readings that these weighed records show, by EM.

    The usual share counts as one wild reading among as many as that takes.
    """
    if not (wild := layout.find(WildReadings)):
        return layout
    system, share = _system_at(layout, point), wild.share
    parts = [_evidence(system, wild, records.select(p), False, True) for p in records.batches()]
    evidence = np.concatenate(parts)
    for _ in range(_SHARE_ROUNDS):
        share = (expit(evidence + logit(share)).sum() + 1) / (len(evidence) + 1 / wild.share)
    found = replace(wild, share=float(f"{min(share, _LARGEST_SHARE):.2g}"))
    return replace(layout, components=tuple(found if c is wild else c for c in layout.components))


def _system_at(layout: Layout, point: Mapping[str, float]) -> System:
    return System(layout, {name: np.array([value]) for name, value in point.items()})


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
