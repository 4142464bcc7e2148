"""The likelihood's core: normal equations of the linear coefficients, for many draws at once.

With V the covariance of a patient's readings and Z their design, a Kalman filter that jumps from
reading to reading whitens the few columns of Z that vary within a patient, and y:

    [ first column, by outcome | second column, by outcome | ... | y ]

Their small Gram matrix Z'V⁻¹Z then takes in the patient's own effects, one rank-one update each,
and is spread over the covariates, which are constant within a patient. Every matrix is symmetric,
and only its lower triangle is kept. A failed square root gives NaN in that draw's lane alone.
"""

from typing import Any

import numpy as np

from margdlm.model.arrays import Dynamics, Indices, Rows, Runs, Terms, Wiring
from margdlm.model.compiled.lanes import as_lanes, broadcast, compiled, log, sqrt, step, zeros
from margdlm.model.compiled.recursions import (
    begin,
    longest,
    respond,
    response_table,
    state_tables,
    wander,
)
from margdlm.model.distributions import Floats

# A logarithm costs far more than a product, so this many factors share one.
_FACTORS_PER_LOG = 24
# Whitened rows wait until there are this many, since adding one alone costs nearly as much.
_ROWS_AT_ONCE = 4
_TINY = 1e-300


@compiled
def normal_equations(
    wiring: Wiring,
    runs: Runs,
    rows: Rows,
    terms: Terms,
    dynamics: Dynamics,
    imputation: Indices,
    equations_out: Floats,
    log_scale_out: Floats,
) -> None:
    """Add [Z y]'V⁻¹[Z y] over patients to `equations_out`, and set -log|V|/2.

    Args:
        imputation: (block, lane) which imputation each draw sees.
        equations_out: (block, coefficient + 1, coefficient + 1, lane).
    """
    outcomes, entries = rows.y.shape[1], len(dynamics.state_keep)
    width = wiring.source.size + 1
    potency, start = as_lanes(dynamics.potency), as_lanes(dynamics.state_start)
    error = as_lanes(dynamics.error)
    zero, one = broadcast(0.0), broadcast(1.0)

    memory = zeros((len(wiring.signal), 2), imputation)
    stops = longest(runs.stop_start[1:] - runs.stop_start[:-1])
    responses = zeros((stops, len(wiring.signal)), imputation)
    # The state's covariance, and for each column the filter's estimate of its part in the state.
    variance, explained = zeros((entries, entries), imputation), zeros((entries, width), imputation)
    # For each outcome of a reading: its covariances with the state, and with the other outcomes.
    gain, surprise = zeros((outcomes, entries), imputation), zeros((outcomes, outcomes), imputation)
    whitened = zeros((_ROWS_AT_ONCE + outcomes, width), imputation)
    gram, observed = zeros((width, width), imputation), np.zeros(outcomes, np.int64)
    longest_run, longest_gap = longest(runs.days), longest(rows.gap)

    for block in range(len(imputation)):
        table = response_table(dynamics, wiring.staged, longest_run, block)
        power, noise = state_tables(dynamics, longest_gap, block)
        loadings = _factors(dynamics.own, block)
        equations = as_lanes(equations_out[block])
        log_scale, product, factors = zero, one, 0
        for patient in range(len(rows.start) - 1):
            first, end = rows.start[patient], rows.start[patient + 1]
            if first == end:
                continue
            begin(runs, wiring, potency, imputation, patient, block, memory)
            respond(runs, wiring, table, potency, imputation, patient, block, memory, responses)
            for a in range(entries):
                for b in range(a + 1):
                    variance[a, b] = start[a, b, block]
            for c in range(width):
                for d in range(c + 1):
                    gram[c, d] = zero
            # The entries of the state that the rows so far still say something about.
            carried, waiting = 0, 0

            for row in range(first, end):
                if rows.gap[row] > 0:
                    wander(variance, power, noise, rows.gap[row])
                seen = 0
                for k in range(outcomes):
                    if np.isnan(rows.y[row, k]):
                        continue
                    observed[seen] = k
                    for a in range(entries):
                        total = zero
                        for b in range(k, entries, outcomes):
                            total += variance[max(a, b), min(a, b)]
                        gain[seen, a] = total
                    for s in range(seen + 1):
                        total = error[rows.error[row], k, observed[s], block] * rows.spread[row]
                        for b in range(observed[s], entries, outcomes):
                            total += gain[seen, b]
                        surprise[seen, s] = total
                    seen += 1

                # Take the reading's outcomes in turn, each given those before it.
                for s in range(seen):
                    scale = one / sqrt(surprise[s, s])
                    surprise[s, s] = scale
                    product *= scale
                    for a in range(entries):
                        gain[s, a] *= scale
                        for b in range(a + 1):
                            variance[a, b] -= gain[s, a] * gain[s, b]
                    for t in range(s + 1, seen):
                        surprise[t, s] *= scale
                        for a in range(entries):
                            gain[t, a] -= surprise[t, s] * gain[s, a]
                        for u in range(s + 1, t + 1):
                            surprise[t, u] -= surprise[t, s] * surprise[u, s]
                factors += seen
                if factors >= _FACTORS_PER_LOG:
                    log_scale, product, factors = log_scale + log(product), one, 0

                for s in range(seen):
                    k, at = observed[s], waiting + s
                    for c in range(width):
                        whitened[at, c] = zero
                    for c in range(len(wiring.source)):
                        whitened[at, c * outcomes + k] = _value(wiring, rows, responses, row, c, k)
                    whitened[at, width - 1] = broadcast(rows.y[row, k])
                    for a in range(k, carried, outcomes):
                        for c in range(width):
                            whitened[at, c] -= explained[a, c]
                    for t in range(s):
                        shared = surprise[s, t]
                        for c in range(width):
                            whitened[at, c] -= shared * whitened[waiting + t, c]
                    scale = surprise[s, s]
                    for c in range(width):
                        whitened[at, c] *= scale
                ahead = rows.gap[row + 1] if row + 1 < end else -1
                needed = 0 if ahead < 0 else entries if ahead == 0 else wiring.lasting * outcomes
                for a in range(needed):
                    decay = power[ahead, a]
                    for c in range(width):
                        total = explained[a, c] if a < carried else zero
                        for s in range(seen):
                            total += gain[s, a] * whitened[waiting + s, c]
                        explained[a, c] = total * decay
                carried, waiting = needed, waiting + seen
                if waiting >= _ROWS_AT_ONCE or row + 1 == end:
                    _add_squares(gram, whitened, waiting)
                    waiting = 0

            for effect in range(len(wiring.own)):
                for k in range(outcomes):
                    low = wiring.own[effect] * outcomes
                    product *= _take_in(gram, loadings, effect, k, low, whitened)
                    factors += 1
            _spread(equations, gram, terms, patient, outcomes)
        as_lanes(log_scale_out)[block] = log_scale + log(product)


@step
def _value(wiring: Wiring, rows: Rows, responses: Any, row: int, column: int, k: int) -> Any:
    source = wiring.source[column, k]
    if source < 0:
        return broadcast(rows.fixed[row, -1 - source])
    return responses[rows.stop[row], source]


@step
def _factors(covariances: Floats, block: int) -> Any:
    """(matrix, k, k) upper triangular U with U'U = covariance. It allows sds of 0."""
    given = as_lanes(covariances)
    count, size = given.shape[0], given.shape[1]
    factor = zeros((count, size, size), covariances)
    for n in range(count):
        for k in range(size):
            for m in range(k, size):
                total = given[n, k, m, block]
                for j in range(k):
                    total -= factor[n, j, k] * factor[n, j, m]
                factor[n, k, m] = total
            scale = 1.0 / sqrt(factor[n, k, k] + _TINY)
            for m in range(k, size):
                factor[n, k, m] *= scale
    return factor


@step
def _add_squares(gram: Any, whitened: Any, count: int) -> None:
    at = 0
    while at + 4 <= count:
        for c in range(len(gram)):
            w, x = whitened[at, c], whitened[at + 1, c]
            y, z = whitened[at + 2, c], whitened[at + 3, c]
            for d in range(c + 1):
                total = gram[c, d] + w * whitened[at, d] + x * whitened[at + 1, d]
                gram[c, d] = total + y * whitened[at + 2, d] + z * whitened[at + 3, d]
        at += 4
    for rest in range(at, count):
        for c in range(len(gram)):
            w = whitened[rest, c]
            for d in range(c + 1):
                gram[c, d] += w * whitened[rest, d]


@step
def _take_in(gram: Any, loadings: Any, effect: int, k: int, low: int, scratch: Any) -> Any:
    """Integrate out a unit normal on the columns from `low`. Returns its factor in 1/sqrt|V|."""
    outcomes = loadings.shape[1]
    for c in range(len(gram)):
        total = broadcast(0.0)
        for m in range(k, outcomes):
            total += gram[max(c, low + m), min(c, low + m)] * loadings[effect, k, m]
        scratch[0, c] = total
    total = broadcast(1.0)
    for m in range(k, outcomes):
        total += scratch[0, low + m] * loadings[effect, k, m]
    scale = 1.0 / sqrt(total)
    for c in range(len(gram)):
        projected = scratch[0, c] * scale
        scratch[0, c] = projected
        for d in range(c + 1):
            gram[c, d] -= projected * scratch[0, d]
    return scale


@step
def _spread(equations: Any, gram: Any, terms: Terms, patient: int, outcomes: int) -> None:
    """Add a patient's Gram matrix, which is by column, to the equations, which are by slot."""
    y, last = len(gram) - 1, len(equations) - 1
    for c in range(0, y, outcomes):
        for k in range(outcomes):
            for m in range(k):
                gram[c + m, c + k] = gram[c + k, c + m]
    for a in range(terms.start[patient], terms.start[patient + 1]):
        x, row, c = terms.value[a], terms.slot[a] * outcomes, terms.column[a] * outcomes
        for b in range(terms.start[patient], a + 1):
            both = broadcast(x * terms.value[b])
            column, d = terms.slot[b] * outcomes, terms.column[b] * outcomes
            for k in range(outcomes):
                for m in range(outcomes):
                    equations[row + k, column + m] += gram[c + k, d + m] * both
        for k in range(outcomes):
            equations[last, row + k] += gram[y, c + k] * x
    equations[last, last] += gram[y, y]


@compiled
def integrate(
    equations_in: Floats,
    prior_mean: Floats,
    prior_sd: Floats,
    log_density_out: Floats,
    normals_in_draws_out: Floats,
) -> None:
    """Integrate the coefficients out under their normal prior, and draw from their posterior.

    Args:
        equations_in: From `normal_equations`.
        prior_sd: (coefficient, block, lane).
        log_density_out: (block, lane), set to the part of the log density that the prior touches.
        normals_in_draws_out: As `prior_sd`. Unit normals, replaced by draws. No rows, no draw.
    """
    sd, draws = as_lanes(prior_sd), as_lanes(normals_in_draws_out)
    size = len(prior_mean)
    factor, scale = zeros((size + 1, size + 1), prior_sd), zeros((size,), prior_sd)
    for block in range(len(equations_in)):
        equations = as_lanes(equations_in[block])
        log_density, product, misfit = broadcast(0.0), broadcast(1.0), equations[size, size]
        for j in range(size):
            root = 1.0 / sd[j, block]
            pull = root * root * prior_mean[j]
            pivot = equations[j, j] + root * root
            for m in range(j):
                pivot -= factor[j, m] * factor[j, m]
            scale[j] = 1.0 / sqrt(pivot)
            for i in range(j + 1, size + 1):
                total = equations[i, j] + pull if i == size else equations[i, j]
                for m in range(j):
                    total -= factor[i, m] * factor[j, m]
                factor[i, j] = total * scale[j]
            misfit += pull * prior_mean[j] - factor[size, j] * factor[size, j]
            product *= scale[j] * root
            if j % 8 == 7:
                log_density, product = log_density + log(product), broadcast(1.0)
        as_lanes(log_density_out)[block] = log_density + log(product) - 0.5 * misfit
        for j in range(len(draws) - 1, -1, -1):
            total = factor[size, j] + draws[j, block]
            for i in range(j + 1, size):
                total -= factor[i, j] * draws[i, block]
            draws[j, block] = total * scale[j]
