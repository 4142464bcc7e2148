"""Filter and smoother for one patient, from reading to reading, at a cost linear in both.

The smoother is Bryson and Frazier's, which inverts no covariance, so variances of zero do no harm.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margdlm.analysis.patient.mixture import Mixture
from margdlm.analysis.patient.state_space import State, StateSpace
from margdlm.model.distributions import Floats

# The smoother filters again from checkpoints this many stops apart, so memory stays flat.
_STOPS_PER_CHECKPOINT = 32
# Whether readings fit is judged on one draw in this many, which is ample for a yes or no.
JUDGED = slice(None, None, 16)


@dataclass(frozen=True, eq=False)
class Record:
    """One patient's data. Days count from 0.

    Attributes:
        x: (term,).
        inputs: (day, input, draw or 1), with unknown days filled in.
        reading_day: (reading,) ascending.
        values: (reading, outcome), NaN where not measured.
    """

    x: Floats
    inputs: Floats
    reading_day: NDArray[np.int64]
    values: Floats

    @property
    def stops(self) -> list[int]:
        """The days that the filter visits: the first, the last, and those with a reading."""
        return sorted({0, len(self.inputs) - 1, *self.reading_day.tolist()})


@dataclass(frozen=True, eq=False)
class Filtered:
    """The last day's state given every reading, and how well the readings fit.

    Attributes:
        gram: (1 + outcome, 1 + outcome, some draws), Z'V⁻¹Z. Z's first column is the readings less
            their expectation, and the others are a lasting shift of one unit in each outcome.
    """

    state: State
    gram: Floats


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Means given every reading.

    Attributes:
        means: (day, outcome).
        covariances: (reading, some draws, outcome, outcome), of the means on each reading's day.
    """

    means: Mixture
    covariances: Floats


class _Update(NamedTuple):
    weights: Floats
    gain: Floats
    innovation: Floats
    precision: Floats


def filter_record(space: StateSpace, record: Record) -> Filtered:
    k = space.outcomes
    state = space.first_day(record.x)
    judged = len(range(space.draws)[JUDGED])
    gram, columns = np.zeros((1 + k, 1 + k, judged)), np.empty((1 + k, judged))
    # The part of each shift that the filter has not yet absorbed, as a state.
    shifts = np.zeros((k, space.size, judged))
    shifts[:, k : 2 * k] = np.eye(k)[..., None]
    for reached, updates in _visit(space, record, state, record.stops):
        gap, state = reached.day - state.day, reached
        shifts[:, :k] *= space.tables(gap).power[gap, :, JUDGED]
        for update in updates:
            columns[0] = update.innovation[JUDGED]
            columns[1:] = np.einsum("ksd,sd->kd", shifts, update.weights[:, JUDGED])
            shifts -= columns[1:, None] * update.gain[:, JUDGED]
            gram += columns[:, None] * (columns * update.precision[JUDGED])
    return Filtered(state, gram)


def smooth_record(space: StateSpace, record: Record) -> Smoothed:
    k, days = space.outcomes, len(record.inputs)
    means, variances = np.empty((2, days, k, space.draws))
    # What later readings say of the state: the slope and curvature of their log density.
    slope = np.zeros((space.size, space.draws))
    curvature = np.zeros((space.size, space.size, space.draws))
    covariances = np.empty((len(record.values), len(range(space.draws)[JUDGED]), k, k))
    end = days
    for state, updates in _visit_backwards(space, record):
        gap = end - state.day
        power, noise, _ = space.tables(gap)
        slope_ahead, curvature_ahead = slope[:k].copy(), curvature[range(k), range(k)]
        slope[:k] *= power[gap]
        curvature[:k] *= power[gap][:, None]
        product = np.einsum("abd,bcd->acd", state.covariance, curvature)
        coupling = np.einsum("bkkd->bkd", product[:, :k].reshape(space.blocks, k, k, -1)).copy()
        curvature[:, :k] *= power[gap]
        product[:, :k] *= power[gap]
        smoothed = replace(
            state,
            mean=state.mean + np.einsum("abd,bd->ad", state.covariance, slope),
            covariance=state.covariance - np.einsum("abd,bcd->acd", product, state.covariance),
        )
        if updates:
            first, last = np.searchsorted(record.reading_day, (state.day, state.day + 1))
            covariances[first:last] = space.joint(smoothed).covariances.T[JUDGED]
        responses = space.responses(state.response, record.inputs[state.day + 1 : end])
        found = space.project(smoothed, responses)
        means[state.day : end], variances[state.day : end] = found.means, found.variances
        if gap > 1:
            # Noise that enters within the gap also reaches the next stop, whose readings reveal it.
            shared = noise[:gap] * power[gap:0:-1]
            through_state = np.einsum("tbkd,bkd->tkd", space.loadings(responses), coupling)
            means[state.day : end] += shared * slope_ahead
            variances[state.day : end] -= shared * (2 * through_state + shared * curvature_ahead)

        for weights, gain, innovation, precision in reversed(updates):
            slope += weights * (innovation * precision - (gain * slope).sum(axis=0))
            bent = np.einsum("abd,bd->ad", curvature, gain)
            bent -= weights * ((gain * bent).sum(axis=0) + precision) / 2
            change = weights[:, None] * bent
            curvature -= change
            curvature -= change.swapaxes(0, 1)
        end = state.day
    return Smoothed(Mixture(means, np.maximum(variances, 0, out=variances)), covariances)


def _visit(
    space: StateSpace, record: Record, state: State, stops: list[int]
) -> Iterator[tuple[State, list[_Update]]]:
    """The filtered state at each stop, and the updates that the stop's readings made."""
    for day in stops:
        state = space.advance(state, record.inputs[state.day + 1 : day + 1])
        updates = []
        first, end = np.searchsorted(record.reading_day, (day, day + 1))
        if first < end:
            observation, offset = space.observation(state)
        for values in record.values[first:end]:
            measured = ~np.isnan(values)
            rows, errors = space.whitener(measured)
            residual = np.where(measured, values, 0)[:, None] - offset
            for row, error in zip(rows, errors, strict=True):
                weights = np.einsum("kd,ksd->sd", row, observation)
                spread = np.einsum("abd,bd->ad", state.covariance, weights)
                variance = np.einsum("sd,sd->d", weights, spread) + error
                precision = 1 / np.where(variance > 0, variance, np.inf)
                innovation = np.einsum("kd,kd->d", row, residual)
                innovation -= np.einsum("sd,sd->d", weights, state.mean)
                gain = spread * precision
                # `advance` made these arrays anew, so nothing else sees them change.
                np.add(state.mean, gain * innovation, out=state.mean)
                np.subtract(state.covariance, gain[:, None] * spread, out=state.covariance)
                updates.append(_Update(weights, gain, innovation, precision))
        yield state, updates


def _visit_backwards(space: StateSpace, record: Record) -> Iterator[tuple[State, list[_Update]]]:
    stops = record.stops
    edges = [*range(0, len(stops), _STOPS_PER_CHECKPOINT), len(stops)]
    stretches = [stops[a:b] for a, b in pairwise(edges)]
    checkpoints = [space.first_day(record.x)]
    for stretch in stretches[:-1]:
        *_, (last, _) = _visit(space, record, checkpoints[-1], stretch)
        checkpoints.append(last)
    for checkpoint, stretch in zip(checkpoints[::-1], stretches[::-1], strict=True):
        yield from reversed(list(_visit(space, record, checkpoint, stretch)))
