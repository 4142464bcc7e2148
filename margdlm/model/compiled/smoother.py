"""The Kalman filter and smoother, from row to row, at a cost linear in the rows.

Its state stacks blocks of one entry for each outcome: the model's states, then the patient's own
effects, which never change. The smoother is Bryson and Frazier's, which inverts no covariance, so
variances of zero do no harm. Of a symmetric matrix only the lower triangle is kept.

It also runs uncompiled, where `x = array[i]` is a view: never change such an `x` in place.
"""

from typing import Any, NamedTuple

import numpy as np

from margdlm.model.arrays import Dynamics, Indices, Rows, Runs, Terms, Wiring
from margdlm.model.compiled.lanes import as_lanes, broadcast, compiled, preparation, step, zeros
from margdlm.model.compiled.recursions import (
    begin,
    longest,
    respond,
    response_table,
    state_tables,
    wander,
)
from margdlm.model.distributions import Floats

_TINY = 1e-100


class Ends(NamedTuple):
    """The filter at one end of each patient's rows. An array with no patients is passed over.

    Attributes:
        mean: (patient, entry, block, lane).
        variance: (patient, entry, entry, block, lane).
        memory: (patient, response, stage, block, lane).
    """

    mean: Floats
    variance: Floats
    memory: Floats


class Answers(NamedTuple):
    """Each ends in (block, lane).

    Attributes:
        mean, covariance: (answer, outcome) and (answer, outcome, outcome).
        innovation, precision: (row, outcome), or no rows. A reading's surprises are independent.
    """

    mean: Floats
    covariance: Floats
    innovation: Floats
    precision: Floats


@compiled
def run(
    wiring: Wiring,
    runs: Runs,
    rows: Rows,
    terms: Terms,
    dynamics: Dynamics,
    coefficients: Floats,
    imputation: Indices,
    smooth: bool,
    resumed: Ends,
    reached: Ends,
    answers: Answers,
) -> None:
    """Answer each row from the rows before it or, with `smooth`, from all of the patient's.

    Args:
        coefficients: (slot, outcome, block, lane).
        resumed: Where to carry on from, in place of day 1.
    """
    outcomes, moving = rows.y.shape[1], len(dynamics.state_keep)
    states = moving // outcomes
    blocks = states + len(wiring.own)
    size, columns = blocks * outcomes, len(wiring.source)
    potency, error = as_lanes(dynamics.potency), as_lanes(dynamics.error)
    slots, zero = as_lanes(coefficients), broadcast(0.0)
    means, covariances = as_lanes(answers.mean), as_lanes(answers.covariance)
    innovations, precisions = as_lanes(answers.innovation), as_lanes(answers.precision)

    memory = zeros((len(wiring.signal), 2), imputation)
    stops = longest(runs.stop_start[1:] - runs.stop_start[:-1])
    responses = zeros((stops, len(wiring.signal)), imputation)
    coefficient, value = zeros((columns, outcomes), imputation), zeros((columns,), imputation)
    mean, variance = zeros((size,), imputation), zeros((size, size), imputation)
    loading, expected = zeros((outcomes, blocks), imputation), zeros((outcomes,), imputation)
    errors, observed = zeros((outcomes, outcomes), imputation), np.zeros(outcomes, np.int64)
    # What the smoother needs of each row. The filter alone uses the first place over and over.
    places = longest(rows.start[1:] - rows.start[:-1]) if smooth else 1
    shared = zeros((places, outcomes, size), imputation)
    weights = zeros((places, outcomes, size), imputation)
    gains = zeros((places, outcomes, size), imputation)
    surprises = zeros((places, outcomes, 2), imputation)
    counts, bent = np.zeros(places, np.int64), zeros((size,), imputation)
    longest_run, longest_gap = longest(runs.days), longest(rows.gap)

    for block in range(len(imputation)):
        table = response_table(dynamics, wiring.staged, longest_run, block)
        power, noise = state_tables(dynamics, longest_gap, block)
        for patient in range(len(rows.start) - 1):
            first, end = rows.start[patient], rows.start[patient + 1]
            if len(resumed.mean):
                _restore(resumed, patient, block, mean, variance, memory)
            else:
                _first_day(dynamics, block, mean, variance)
                begin(runs, wiring, potency, imputation, patient, block, memory)
            respond(runs, wiring, table, potency, imputation, patient, block, memory, responses)
            for k in range(outcomes):
                for c in range(columns):
                    coefficient[c, k] = zero
                for e in range(terms.start[patient], terms.start[patient + 1]):
                    coefficient[terms.column[e], k] += (
                        slots[terms.slot[e], k, block] * terms.value[e]
                    )

            for row in range(first, end):
                place, answer = row - first if smooth else 0, rows.answer[row]
                if rows.gap[row] > 0:
                    wander(variance, power, noise, rows.gap[row])
                    for a in range(moving):
                        mean[a] *= power[rows.gap[row], a]
                for k in range(outcomes):
                    total = zero
                    for c in range(columns):
                        source = wiring.source[c, k]
                        if source < 0:
                            value[c] = broadcast(rows.fixed[row, -1 - source])
                        else:
                            value[c] = responses[rows.stop[row], source]
                        total = total + value[c] * coefficient[c, k]
                    expected[k] = total
                    for b in range(states):
                        felt = rows.reading[row] or wiring.state_in_mean[b]
                        loading[k, b] = broadcast(1.0 if felt else 0.0)
                    for b in range(states, blocks):
                        loading[k, b] = value[wiring.own[b - states]]

                if answer >= 0:
                    for k in range(outcomes):
                        total = expected[k]
                        for b in range(blocks):
                            total = total + loading[k, b] * mean[b * outcomes + k]
                        means[answer, k, block] = total
                        for a in range(size):
                            total = zero
                            for b in range(blocks):
                                e = b * outcomes + k
                                total = total + loading[k, b] * variance[max(a, e), min(a, e)]
                            shared[place, k, a] = total
                        for m in range(k + 1):
                            total = zero
                            for b in range(blocks):
                                total = total + loading[m, b] * shared[place, k, b * outcomes + m]
                            covariances[answer, k, m, block] = total
                            covariances[answer, m, k, block] = total

                seen = 0
                for k in range(outcomes):
                    if np.isnan(rows.y[row, k]):
                        continue
                    observed[seen] = k
                    for a in range(size):
                        weights[place, seen, a] = zero
                    for b in range(blocks):
                        weights[place, seen, b * outcomes + k] = loading[k, b]
                    surprises[place, seen, 0] = rows.y[row, k] - expected[k]
                    for s in range(seen + 1):
                        errors[seen, s] = (
                            error[rows.error[row], k, observed[s], block] * rows.spread[row]
                        )
                    seen += 1
                counts[place] = seen
                for s in range(seen):
                    # Free the later outcomes of this one's error, so that each is a step alone.
                    for t in range(s + 1, seen):
                        share = errors[t, s] / (errors[s, s] + _TINY)
                        surprises[place, t, 0] -= share * surprises[place, s, 0]
                        for a in range(size):
                            weights[place, t, a] -= share * weights[place, s, a]
                        for u in range(s + 1, t + 1):
                            errors[t, u] -= share * errors[u, s]
                    _update(mean, variance, weights, gains, surprises, place, s, errors[s, s], bent)
                    if len(innovations):
                        innovations[row, observed[s], block] = surprises[place, s, 0]
                        precisions[row, observed[s], block] = surprises[place, s, 1]
            _keep(reached, patient, block, mean, variance, memory)
            if not smooth:
                continue

            # What later readings say of the state: the slope and curvature of their log density.
            slope, curvature = mean, variance
            _clear(slope, curvature)
            for row in range(end - 1, first - 1, -1):
                place, answer = row - first, rows.answer[row]
                for s in range(counts[place] - 1, -1, -1):
                    _update_back(slope, curvature, weights, gains, surprises, place, s, bent)
                for k in range(outcomes if answer >= 0 else 0):
                    _times(curvature, shared, place, k, bent)
                    for m in range(k + 1):
                        total = covariances[answer, k, m, block]
                        for a in range(size):
                            total = total - bent[a] * shared[place, m, a]
                        covariances[answer, k, m, block] = total
                        covariances[answer, m, k, block] = total
                    for a in range(size):
                        means[answer, k, block] += slope[a] * shared[place, k, a]
                for b in range(moving if rows.gap[row] > 0 else 0):
                    decay = power[rows.gap[row], b]
                    slope[b] *= decay
                    for a in range(size):
                        curvature[max(a, b), min(a, b)] *= decay
                    curvature[b, b] *= decay


@step
def _times(matrix: Any, vectors: Any, place: int, s: int, product: Any) -> None:
    for a in range(len(matrix)):
        total = broadcast(0.0)
        for b in range(len(matrix)):
            total = total + matrix[max(a, b), min(a, b)] * vectors[place, s, b]
        product[a] = total


@step
def _update(
    mean: Any,
    variance: Any,
    weights: Any,
    gains: Any,
    surprises: Any,
    place: int,
    s: int,
    error: Any,
    spread: Any,
) -> None:
    """Take in one number. Its residual in `surprises` becomes its innovation and precision."""
    _times(variance, weights, place, s, spread)
    total, innovation = error + _TINY, surprises[place, s, 0]
    for a in range(len(mean)):
        total = total + weights[place, s, a] * spread[a]
        innovation = innovation - weights[place, s, a] * mean[a]
    precision = 1.0 / total
    surprises[place, s, 0], surprises[place, s, 1] = innovation, precision
    for a in range(len(mean)):
        gain = spread[a] * precision
        gains[place, s, a] = gain
        mean[a] += gain * innovation
        for b in range(a + 1):
            variance[a, b] -= gain * spread[b]


@step
def _update_back(
    slope: Any,
    curvature: Any,
    weights: Any,
    gains: Any,
    surprises: Any,
    place: int,
    s: int,
    bent: Any,
) -> None:
    _times(curvature, gains, place, s, bent)
    news, sharpness = surprises[place, s, 0] * surprises[place, s, 1], surprises[place, s, 1]
    for a in range(len(slope)):
        news = news - gains[place, s, a] * slope[a]
        sharpness = sharpness + gains[place, s, a] * bent[a]
    for a in range(len(slope)):
        weight = weights[place, s, a]
        slope[a] += weight * news
        bent[a] -= 0.5 * sharpness * weight
        for b in range(a + 1):
            curvature[a, b] -= weight * bent[b] + bent[a] * weights[place, s, b]


@step
def _clear(mean: Any, variance: Any) -> None:
    for a in range(len(mean)):
        mean[a] = broadcast(0.0)
        for b in range(a + 1):
            variance[a, b] = broadcast(0.0)


@preparation
def _first_day(dynamics: Dynamics, block: int, mean: Any, variance: Any) -> None:
    start, own = as_lanes(dynamics.state_start), as_lanes(dynamics.own)
    _clear(mean, variance)
    for a in range(len(start)):
        for b in range(a + 1):
            variance[a, b] = start[a, b, block]
    for effect in range(len(own)):
        low = len(start) + effect * own.shape[1]
        for k in range(own.shape[1]):
            for m in range(k + 1):
                variance[low + k, low + m] = own[effect, k, m, block]


@preparation
def _restore(ends: Ends, patient: int, block: int, mean: Any, variance: Any, memory: Any) -> None:
    means, variances, memories = as_lanes(ends.mean), as_lanes(ends.variance), as_lanes(ends.memory)
    _clear(mean, variance)
    for a in range(len(mean)):
        mean[a] = means[patient, a, block]
        for b in range(a + 1 if len(variances) else 0):
            variance[a, b] = variances[patient, a, b, block]
    for q in range(len(memory)):
        for stage in range(2):
            memory[q, stage] = memories[patient, q, stage, block]


@preparation
def _keep(ends: Ends, patient: int, block: int, mean: Any, variance: Any, memory: Any) -> None:
    means, variances, memories = as_lanes(ends.mean), as_lanes(ends.variance), as_lanes(ends.memory)
    for a in range(len(mean) if len(means) else 0):
        means[patient, a, block] = mean[a]
        for b in range(a + 1 if len(variances) else 0):
            variances[patient, a, b, block] = variance[a, b]
            variances[patient, b, a, block] = variance[a, b]
    for q in range(len(memory) if len(memories) else 0):
        for stage in range(2):
            memories[patient, q, stage, block] = memory[q, stage]
